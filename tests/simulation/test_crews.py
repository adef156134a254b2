"""Shifts and pre-emption, as stories worked out by hand."""

import pytest

import desim
from tests.stories import scenario, story

PAIR = """horizon: 60 h
components:
  looked:
    states: {{ok: {{}}}}
    inspections: {{look: {{every: 99 h, calendar: true, first: {first}, takes: 5 h, offline: true, crew: team}}}}
  failing:
    states: {{ok: {{}}, F: {{status: failed}}, mended: {{}}}}
    transitions: [{{from: ok, to: F, after: {fails}}}]
    repairs: {{fix: {{when: F, takes: {takes}, crew: team, result: {{F: mended}}}}}}
units: {{A: {{component: looked}}, B: {{component: failing}}}}
crews: {{team: {{{crew}}}}}"""
DAY = "shift: {from: 08:00, to: 16:00}"


def pair(crew, first="99 h", fails="never", takes="4 h"):
    return PAIR.format(crew=crew, first=first, fails=fails, takes=takes)


@pytest.mark.parametrize(("crew", "ends"), [("preemptive: true", ["22 B", "25 A"]), ("", ["5 A", "25 B"])])
def test_a_repair_takes_the_crew_from_an_inspection_which_resumes(engine, crew, ends):
    found = story(pair(crew, first=0, fails="2 h", takes="20 h"), engine, "finish")
    assert [" ".join(line.split()[:2]) for line in found] == ends


def test_a_preempted_unit_stays_down_and_the_crew_travels_back(engine):
    text = pair("preemptive: true, travel: 1 h, cost: 1/h", first=0, fails="2 h")
    expected = ["1 A down", "2 B down", "2 A preempt look", "7 B up", "12 A up"]
    assert story(text, engine, "down", "up", "preempt") == expected
    assert desim.run(scenario(text), engine=engine).estimate("total", "present_cost").value == 12


@pytest.mark.parametrize(("least", "back"), [(0, 24 + 11.75), ("15 min", 24 + 11.75), ("1 h", 24 + 12)])
def test_a_late_failure_is_mended_the_next_morning(engine, least, back):
    assert story(pair(f"{DAY}, least_time: {least}", fails="15.75 h"), engine, "up") == [f"{back:g} B up"]


def test_work_that_just_fits_does_not_wait_for_the_morning(engine):
    assert story(pair(f"{DAY}, travel: 20 min", fails="12 h", takes="220 min"), engine, "up") == ["16 B up"]


def test_a_crew_that_arrives_at_the_end_of_its_shift_starts_the_next_morning(engine):
    assert story(pair(f"{DAY}, travel: 1 h", first="15 h"), engine, "down", "up") == ["32 A down", "37 A up"]


def test_a_night_shift_belongs_to_the_day_it_starts(engine):
    text = pair("shift: {days: [sun, tue], from: 22:00, to: 06:00}", fails="3 h")
    assert story(text, engine, "start", "up") == ["3 B start fix", "47 B up"]
    assert desim.run(scenario(text), engine=engine).estimate("team", "utilization").value == pytest.approx(4 / 14)


def test_a_failure_a_preemption_and_the_end_of_a_shift_at_one_instant(engine):
    text = pair(f"{DAY}, preemptive: true", first="13 h", fails="16 h")
    assert story(text, engine, "failure", "pause", "resume", "preempt", "finish") == [
        *("16 B failure", "16 A pause look", "32 A resume look", "32 A preempt look"),
        *("36 B finish fix", "38 A finish look"),
    ]


@pytest.mark.parametrize(
    ("crew", "message"),
    [
        ("shift: {days: [mon, thr]}", "Did you mean 'thu'"),
        ("shift: {from: 8}", "not a time of day"),
        (f"{DAY}, least_time: 9 h", "no shift is this long"),
        ("least_time: 1 h", "Add 'shift'"),
    ],
)
def test_bad_shifts_are_named(crew, message):
    with pytest.raises(desim.InputError, match=message):
        scenario(pair(crew))
