"""Coordinated outages, opportunities, common causes and jobs that may not work."""

import math

import pytest

import desim
from tests.stories import assert_near, scenario, story

BRANCHES = """horizon: 4010 years\nwarmup: 10 years\nreplications: 300
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, rate: 0.5/year}]
  maintenance: {service: {rate: 2/year, takes: {dist: exponential, mean: 48 h}}}
  repairs: {fix: {when: F, takes: {dist: exponential, mean: 24 h}, result: new}}
units: {U: {component: c, count: 2}}
system: {structure: {parallel: [U]}}"""
SERVICED = """unit:
  states: {ok: {}}
  maintenance: {service: {every: EVERY, takes: 4 h}}
  inspections: {look: {every: LOOK}}
units: {U: {component: c, count: 3}}
"""


@pytest.mark.parametrize(
    ("groups", "unavailability", "frequency", "hours"),
    [
        ({"pair": {"units": "U", "at_most": 1, "counts": "all", "blocked": "drop"}}, 2.135457e-5, 0.01202707, 15.5538),
        ({}, 1.483188e-4, 0.06015150, 21.6),
    ],
)
def test_a_pair_of_branches_matches_its_markov_chain(groups, unavailability, frequency, hours):
    result = desim.run(scenario(BRANCHES, outage_groups=groups))
    assert_near(result.estimate("system", "availability"), 1 - unavailability)
    assert_near(result.estimate("system", "outage_frequency"), frequency)
    assert_near(result.estimate("system", "mean_down_time"), hours)


@pytest.mark.parametrize(
    ("keys", "starts"),
    [
        ("at_most: 1", ["10 U#1", "14 U#2", "18 U#3"]),
        ("at_most: 2", ["10 U#1", "10 U#2", "14 U#3"]),
        ("at_most: 1, blocked: drop", ["10 U#1", "20 U#2"]),
    ],
)
def test_blocked_work_waits_its_turn_or_is_dropped(engine, keys, starts):
    text = SERVICED.replace("EVERY", "10 h").replace("LOOK", "never")
    text += f"horizon: 23 h\noutage_groups: {{g: {{units: U, {keys}}}}}"
    assert story(text, engine, "start") == [f"{start} start service" for start in starts]


@pytest.mark.parametrize(("start", "day"), [("2027-01-01", 90), ("2027-03-30", 2), ("2027-06-01", 304)])
def test_planned_work_waits_for_its_season_and_holds_nothing_up(engine, start, day):
    text = SERVICED.replace("EVERY", "1 day").replace("LOOK", "30 h")
    text += f"horizon: {day * 24 + 1} h\nstart: {start}\n"
    text += "outage_groups: {g: {units: U#1, season: {from: apr, to: may}}}"
    starts = [line for line in story(text, engine, "start") if "U#1" in line]
    assert starts[0] == "30 U#1 start look"
    assert [line for line in starts if "service" in line] == [f"{day * 24} U#1 start service"]


OPPORTUNE = """horizon: 30 h\ncrews: {team: {travel: 1 h}}
unit:
  states: {ok: {}, F: {status: failed}, mended: {}}
  transitions: [{from: ok, to: F, after: 10 h}]
  maintenance: {service: {every: 14 h, takes: 2 h, crew: team, opportunity: WITHIN}}
  repairs: {fix: {when: F, takes: 3 h, crew: team, result: {F: mended}}}"""


@pytest.mark.parametrize(
    ("within", "expected"),
    [
        ("4 h", ["10 U down", "14 U start service", "16 U up"]),
        ("3 h", ["10 U down", "14 U up", "19 U start service", "19 U down", "21 U up"]),
    ],
)
def test_a_job_that_is_nearly_due_shares_the_outage_and_the_journey(engine, within, expected):
    found = story(OPPORTUNE.replace("WITHIN", within), engine, "down", "up", "start")
    assert [line for line in found if "fix" not in line] == expected


def test_a_job_done_early_skips_its_date_in_the_calendar(engine):
    text = OPPORTUNE.replace("WITHIN", "5 h, calendar: true, first: 15 h").replace("14 h", "12 h")
    text = text.replace("takes: 2 h", "takes: 0")
    assert [line for line in story(text, engine, "finish") if "service" in line] == [
        f"{t} U finish service" for t in (14, 28)
    ]


def test_an_opportunity_lapses_if_the_job_needs_another_crew(engine):
    text = OPPORTUNE.replace("team, opportunity: WITHIN", "other, opportunity: 4 h").replace(
        "{team:", "{other: {}, team:"
    )
    assert story(text, engine, "drop", "down") == ["10 U down", "14 U drop service", "18 U down"]


def test_a_common_cause_strikes_each_unit_with_its_own_probability():
    text = """horizon: 100 years
unit: {states: {ok: {}, F: {status: failed}}, repairs: {fix: {when: F, result: new}}}
units: {A: {component: c}, B: {component: c}}
common_causes: {storm: {rate: 2/year, units: {A: 0.5, B: 0.2}, result: F}}
system: {structure: {parallel: [A, B]}}"""
    result = desim.run(scenario(text), replications=300)
    for subject, rate in {"A": 1, "B": 0.4, "system": 0.2}.items():
        assert_near(result.estimate(subject, "failure_frequency"), rate)
        assert_near(result.estimate(subject, "mttff"), 1 / rate)


def test_a_repair_that_does_not_work_is_tried_again():
    text = """horizon: 20 years
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, rate: 5/year}]
  repairs: {fix: {when: F, takes: 1 h, works: 0.25, result: new}}"""
    assert_near(desim.run(scenario(text), replications=300).estimate("U", "mean_down_time"), 4)


@pytest.mark.parametrize(("spares", "reliability"), list(enumerate([0.977968, 0.998810, 0.999037, 0.998968, 0.998896])))
def test_the_bank_with_coverage_and_common_cause(spares, reliability):
    model = desim.load("bank-with-coverage", units=3 + spares).replace(mttff_budget=0)
    failing = desim.run(model, replications=300_000).estimate("system", "failure_probability")
    assert_near(failing, 1 - reliability)
    assert not math.isnan(failing.high)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("outage_groups: {g: {units: [V], at_most: 1}}", "Did you mean|unknown unit 'V'"),
        ("outage_groups: {g: {units: U}}", "limits nothing"),
        ("outage_groups: {g: {units: U, at_most: 1}, h: {units: U, at_most: 1}}", "in two outage groups"),
        ("outage_groups: {g: {units: U, season: {from: 30 feb, to: may}}}", "no day of a year"),
        ("common_causes: {c: {rate: 1/year, units: U, result: brokn}}", "Did you mean 'broken'"),
        ("common_causes: {c: {units: U, result: broken}}", "needs 'rate'"),
    ],
)
def test_bad_couplings_are_named(keys, message):
    with pytest.raises(desim.InputError, match=message):
        scenario(keys + "\nunit: {states: {ok: {}, broken: {status: failed}}}")
