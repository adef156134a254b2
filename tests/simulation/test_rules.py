"""Each rule of time as a story without chance, worked out by hand."""

import pytest

import desim
from tests.stories import scenario, story

FAILS_AT_10 = """
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, after: 10 h}]
"""


def test_an_inspection_does_not_redraw_a_clock(engine):
    text = "unit:" + FAILS_AT_10 + "  inspections: {look: {every: 3 h}}"
    expected = ["3 U finish look", "6 U finish look", "9 U finish look", "10 U transition F"]
    assert story(text, engine, "finish", "transition") == expected


def test_kept_age_shortens_the_next_life(engine):
    text = (
        "horizon: 30 h\nunit:" + FAILS_AT_10 + "  repairs: {fix: {when: F, takes: 1 h, result: {F: ok}, keep_age: 0.6}}"
    )
    assert story(text, engine, "failure") == [f"{time} U failure" for time in (10, 15, 20, 25, 30)]


def test_a_clock_past_all_its_times_fires_at_once(engine):
    text = "units: {U: {component: c, initial: {age: 15 h}}}\nunit:" + FAILS_AT_10
    assert story(text, engine, "failure") == ["0 U failure"]


def test_offline_work_pauses_clocks_and_schedules_but_not_the_calendar(engine):
    text = f"""horizon: 14 h\nunit:{FAILS_AT_10}
  maintenance: {{service: {{every: 6 h, takes: 3 h}}}}
  inspections: {{look: {{every: 8 h}}, visit: {{every: 7 h, calendar: true}}}}"""
    expected = ["6 U due service", "7 U due visit", "11 U due look", "13 U transition F", "14 U due visit"]
    assert story(text, engine, "due", "transition") == expected


def test_a_hidden_failure_stops_nothing(engine):
    text = """horizon: 13 h
unit:
  states: {ok: {}, dead: {status: hidden}}
  transitions: [{from: ok, to: dead, after: 5 h}]
  inspections: {test: {every: 4 h, then: {dead: swap}}}
  repairs: {swap: {takes: 2 h, result: new}}"""
    assert story(text, engine, "down", "up", "failure") == ["5 U down", "5 U failure", "10 U up"]


def test_repairs_go_before_maintenance_and_that_before_inspections(engine):
    text = """horizon: 14 h
unit:
  states: {ok: {}}
  inspections: {look: {every: 20 h, calendar: true, first: 2 h, takes: 1 h}}
  maintenance:
    young: {every: 20 h, calendar: true, first: 4 h, takes: 1 h}
    old: {every: 20 h, calendar: true, first: 3 h, takes: 1 h}
    long: {every: 20 h, calendar: true, first: 1 h, takes: 9 h}
  repairs: {fix: {every: 20 h, calendar: true, first: 5 h, takes: 1 h}}"""
    expected = ["1 U start long", "10 U start fix", "11 U start old", "12 U start young", "13 U start look"]
    assert story(text, engine, "start") == expected


def test_a_failure_interrupts_work_which_starts_over_and_is_charged_once(engine):
    text = f"""horizon: 18 h\ncrews: {{team: {{cost: 1/h}}}}\nunit:{FAILS_AT_10}
  inspections: {{look: {{every: 8 h, takes: 5 h, crew: team, cost: 100}}}}
  repairs: {{fix: {{when: F, takes: 2 h, crew: team, result: {{F: ok}}}}}}"""
    expected = ["8 U start look", "10 U interrupt look", "10 U start fix", "12 U start look"]
    assert story(text, engine, "start", "interrupt") == expected
    assert desim.run(scenario(text), engine=engine).estimate("total", "present_cost").value == 100 + 2 + 2 + 5


def test_renewal_drops_waiting_jobs_and_returns_their_spares(engine):
    text = f"""horizon: 13 h\ncrews: {{nobody: {{count: 0}}}}
spares: {{kit: {{stock: 1, lead_time: never}}}}\nunit:{FAILS_AT_10}
  maintenance:
    service: {{every: 4 h, crew: nobody, spare: kit}}
    visit: {{every: 50 h, first: 5 h, calendar: true, crew: nobody}}
  repairs: {{fix: {{when: F, takes: 2 h, result: new}}}}"""
    expected = ["4 U spare_issued service", "12 U drop service", "12 U spare_returned service"]
    assert story(text, engine, "spare_issued", "drop", "spare_returned") == expected


def test_a_job_is_dropped_when_its_state_is_left(engine):
    text = """horizon: 9 h
unit:
  states: {ok: {}, hot: {}, cool: {}}
  transitions: [{from: ok, to: hot, after: 2 h}, {from: hot, to: cool, after: 3 h}]
  maintenance: {fan: {when: hot, takes: 5 h, offline: false, cost: 9}}"""
    assert story(text, engine, "start", "drop", "finish") == ["2 U start fan", "5 U drop fan"]


def test_spare_then_crew_then_travel_then_work(engine):
    text = f"""horizon: 24 h\nunit:{FAILS_AT_10}
  repairs: {{fix: {{when: F, takes: 4 h, crew: team, spare: kit, result: new}}}}
units: {{A: {{component: c}}, B: {{component: c}}}}
crews: {{team: {{travel: 1 h}}}}
spares: {{kit: {{stock: 1, lead_time: 7 h, holding_cost: 1/h}}}}"""
    assert story(text, engine, "spare_issued", "crew_assigned", "start", "finish") == [
        *("10 A spare_issued fix", "10 A crew_assigned fix", "11 A start fix", "15 A finish fix"),
        *("17 B spare_issued fix", "17 B crew_assigned fix", "18 B start fix", "22 B finish fix"),
    ]
    result = desim.run(scenario(text), engine=engine)
    figures = [("kit", "fill_rate"), ("kit", "mean_wait"), ("team", "utilization"), ("total", "present_cost")]
    assert [result.estimate(*key).value for key in figures] == pytest.approx([0.5, 3.5, 10 / 24, 10 + 7])


def test_a_crew_is_handed_out_last_so_a_repair_at_the_same_instant_wins(engine):
    text = """horizon: 15 h
components:
  looked: {states: {ok: {}}, inspections: {look: {every: 10 h, takes: 1 h, crew: team}}}
  failing:
    states: {ok: {}, F: {status: failed}}
    transitions: [{from: ok, to: F, after: 10 h}]
    repairs: {fix: {when: F, takes: 2 h, crew: team, result: new}}
units: {A: {component: looked}, B: {component: failing}}
crews: {team: {}}"""
    assert story(text, engine, "start") == ["10 B start fix", "12 A start look"]


def test_a_transition_wins_a_tie_with_a_schedule(engine):
    text = "horizon: 10 h\nunit:" + FAILS_AT_10 + "  maintenance: {retire: {every: 10 h, result: new}}"
    assert story(text, engine, "failure", "finish") == ["10 U failure"]


@pytest.mark.parametrize(("by", "times"), [("finding", [4, 8, 9, 10]), ("state", [4, 6, 7, 8, 9, 10])])
def test_intervals_follow_the_finding_or_the_state(engine, by, times):
    text = f"""horizon: 10 h
unit:
  states: {{ok: {{}}, worn: {{}}}}
  transitions: [{{from: ok, to: worn, after: 5 h}}]
  inspections: {{look: {{every: {{ok: 4 h, worn: 1 h}}, schedule_by: {by}}}}}"""
    assert story(text, engine, "finish") == [f"{time} U finish look" for time in times]


def test_a_used_unit_is_retired_by_its_age(engine):
    text = """horizon: 50 h
unit: {states: {ok: {}}, maintenance: {retire: {every: 30 h, result: new}}}
units: {A: {component: c, initial: {age: 20 h}}, B: {component: c, initial: {age: 45 h}}}"""
    expected = ["0 B finish retire", "10 A finish retire", "30 B finish retire", "40 A finish retire"]
    assert story(text, engine, "finish") == expected


def test_the_system_tells_planned_outages_from_failures(engine):
    text = """horizon: 20 h
components:
  derating:
    states: {full: {capacity: 60}, half: {capacity: 30}}
    transitions: [{from: full, to: half, after: 12 h}, {from: half, to: full, after: 3 h}]
  serviced:
    capacity: 40
    states: {ok: {}}
    maintenance: {service: {every: 4 h, calendar: true, first: 18 h, takes: 1 h}}
units: {A: {component: derating}, B: {component: serviced}}
system: {structure: {parallel: [A, B]}, demand: 100}"""
    result = desim.run(scenario(text), engine=engine)
    expected = {"availability": 0.8, "failure_frequency": 438, "outage_frequency": 876, "mean_down_time": 2}
    expected |= {"mttff": 12 / 8760, "mean_capacity": 100 - 130 / 20, "energy_not_supplied": 130 * 438, "lole": 4 * 438}
    assert {metric: result.estimate("system", metric).value for metric in expected} == pytest.approx(expected)


def test_capacity_equal_to_the_demand_serves_it(engine):
    text = """unit: {capacity: 0.1, states: {ok: {}}}
units: {U: {component: c, count: 100}}
system: {structure: {parallel: [U]}, demand: 10}"""
    assert desim.run(scenario(text), engine=engine).estimate("system", "availability").value == 1


def test_costs_are_discounted_from_time_0_and_averaged_after_the_warmup(engine):
    text = """horizon: 3 years\nwarmup: 1 year\ndiscount_rate: 10%
unit: {states: {ok: {cost: 50/year}}, inspections: {look: {every: 1 year, cost: 100}}}"""
    result = desim.run(scenario(text), engine=engine)
    annuity = (1 - 1.1**-3) / 0.09531017980432493
    assert result.estimate("total", "present_cost").value == pytest.approx(
        100 * (1 / 1.1 + 1 / 1.21 + 1 / 1.331) + 50 * annuity
    )
    assert result.estimate("total", "cost").value == pytest.approx(150)


def test_a_loop_that_only_shows_while_running_is_named(engine):
    text = "unit:" + FAILS_AT_10 + "  repairs: {fix: {when: F, result: {F: ok}, keep_age: 1}}"
    with pytest.raises(desim.InputError, match=r"loops in zero time: at 10 h, U keeps repeating .*ok -> F"):
        desim.run(scenario(text), engine=engine)


def test_a_run_that_could_never_end_is_refused():
    text = "horizon: 1000 years\nreplications: 1000\nunit: {states: {ok: {}}, inspections: {look: {every: 1 s}}}"
    with pytest.raises(desim.InputError, match=r"about 9e\+13 events.*job look"):
        desim.check(scenario(text))
