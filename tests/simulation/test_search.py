"""The search for first failures past the horizon."""

import math

import pytest

import desim
from tests.stories import CASES, assert_near, scenario

LONG_LIVED = """horizon: 1 year\nreplications: 400
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, after: {dist: exponential, mean: 100 years}}]
  inspections: {look: {every: 1 year}}"""
REDUNDANT = """horizon: 10 years\nreplications: 500
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, rate: 0.1/year}, {from: F, to: ok, rate: 1000/year}]
units: {U: {component: c, count: 4}}
system: {structure: {parallel: [U]}}"""


def test_mttff_does_not_depend_on_the_horizon():
    model = desim.load(CASES / "age-replacement.yaml").replace(warmup=0)
    short, long = (desim.run(model.replace(horizon=h)).estimate("T", "mttff") for h in ("1 day", "300 years"))
    assert short == long


def test_a_small_budget_gives_a_lower_bound_and_names_the_setting(engine):
    result = desim.run(scenario(LONG_LIVED, mttff_budget=90), engine=engine, events=400)
    mttff = result.estimate("U", "mttff")
    restricted = 100 * (1 - math.exp(-0.31))  # an inspection is three events, so the search stops at 31 years
    assert mttff.is_lower_bound
    assert restricted - 6 * mttff.stderr < mttff.value < restricted + 2 * mttff.stderr
    assert "lower bound" in mttff.note
    assert "mttff_budget" in mttff.note
    assert result.events["event"].isin(["first_failure", "search_stopped"]).sum() == 400


def test_a_hopeless_search_gives_up_early_and_leaves_the_others_alone():
    result = desim.run(scenario(REDUNDANT), events=500)
    assert (result.events["event"] == "search_stopped").sum() == 4
    assert 1e5 < result.estimate("system", "mttff").value < 1 / (4 * 1000 * 1e-4**4)
    assert result.estimate("system", "mttff").is_lower_bound
    assert_near(result.estimate("U", "mttff"), 10)
    assert "first" not in result.estimate("U", "mttff").note


def test_a_costly_search_uses_fewer_replications_and_says_so():
    costly = scenario(LONG_LIVED.replace("every: 1 year", "every: 1 day"))
    mttff = desim.run(costly).estimate("U", "mttff")
    assert_near(mttff, 100)
    assert "mttff_replications" in mttff.note
    assert "first 10 " in desim.run(costly.replace(mttff_replications=10)).estimate("U", "mttff").note


@pytest.mark.parametrize(
    ("transitions", "note"),
    [
        ("[]", "it cannot fail"),
        ("[{from: ok, to: F, rate: 0/year}]", "it cannot fail"),
        ("[{from: ok, to: {F: 0.9, retired: 0.1}, rate: 1/year}]", "can never fail"),
    ],
)
def test_what_need_not_fail_has_no_mttff(engine, transitions, note):
    text = f"""replications: 100\nsystem: {{structure: U}}
unit:
  states: {{ok: {{}}, retired: {{}}, F: {{status: failed}}}}
  transitions: {transitions}
  inspections: {{look: {{every: 1 month}}}}"""
    result = desim.run(scenario(text), engine=engine)
    for subject in ("U", "system"):
        assert math.isnan(result.estimate(subject, "mttff").value)
        assert note in result.estimate(subject, "mttff").note


def test_a_start_in_failure_is_a_first_failure_and_a_planned_start_is_not(engine):
    text = """system: {structure: U}
unit:
  states: {ok: {}, F: {status: failed}, P: {status: planned}}
  transitions: [{from: ok, to: F, after: 1 year}, {from: P, to: ok, after: 1 year}]
units: {U: {component: c, initial: {state: STATE}}}"""
    for state, years in (("F", 0), ("P", 2)):
        result = desim.run(scenario(text.replace("STATE", state)), engine=engine)
        assert [result.estimate(subject, "mttff").value for subject in ("U", "system")] == [years, years]
