"""`solve` against published values and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import desim
from tests.simulation.test_cases import EXPECTED, load
from tests.stories import CASES, scenario

SOLVABLE = [key for key, rows in EXPECTED.items() if (rows["solvable"] == "yes").all()]


def value(result, subject, metric):
    estimate = result.estimate(subject, metric)
    assert estimate.stderr == 0, estimate
    return estimate.value


@pytest.mark.parametrize(("case", "settings"), SOLVABLE)
def test_reference_values(case, settings):
    result = desim.solve(load(case, settings))
    for row in EXPECTED[case, settings].itertuples():
        size = min(row.value, 1 - row.value) if row.metric == "availability" else row.value
        assert abs(value(result, row.subject, row.metric) - row.value) <= 1e-7 * size + 2e-9, row


@pytest.mark.parametrize(
    ("time", "full", "capacity"), [("24 h", 0.92511822, 345.824117), ("744 h", 0.84897287, 317.608905)]
)
def test_the_coal_unit_at_a_time(time, full, capacity):
    result = desim.solve("coal-unit", at=time)
    assert result.tables["capacity"]["probability"].iloc[-1] == pytest.approx(full, abs=1e-8)
    assert value(result, "system", "mean_capacity") == pytest.approx(capacity, abs=1e-6)


@pytest.mark.parametrize(("hours", "reliability"), [(1000, 0.919414), (4380, 0.671344), (8760, 0.446657)])
def test_the_semi_markov_generators_reliability(hours, reliability):
    result = desim.solve(CASES / "generator-semi-markov.yaml", at=f"{hours} h")
    assert result.about["method"] == "semi-Markov process"
    assert result.estimate("system", "reliability").value == pytest.approx(reliability, abs=1e-6)


def test_one_crew_with_normal_repairs_follows_takacs():
    repair, rate = stats.truncnorm(-5, np.inf, 100, 20), 1e-3
    transforms = [repair.expect(lambda t, k=k: np.exp(-k * rate * t), ub=400) for k in range(1, 8)]
    terms = [math.comb(7, n) * math.prod((1 - g) / g for g in transforms[:n]) for n in range(8)]
    busy = 1 - 1 / (1 + 8 * rate * repair.mean() * sum(terms))
    assert value(desim.solve(CASES / "one-crew.yaml"), "mechanics", "utilization") == pytest.approx(busy, rel=1e-8)


def test_a_weibull_relay_with_imperfect_proof_tests():
    text = """unit:
  states: {ok: {}, dead: {status: hidden}}
  transitions: [{from: ok, to: dead, after: {dist: weibull, shape: 0.8, scale: 3 years}}]
  inspections: {test: {every: 1 year, finds: {dead: {dead: 0.7, ok: 0.3}}, then: {dead: swap}}}
  repairs: {swap: {result: new}}"""
    life = stats.weibull_min(0.8, scale=3)
    cycle = life.sf(np.arange(2000)).sum() + 0.3 / 0.7
    assert value(desim.solve(scenario(text)), "U", "availability") == pytest.approx(life.mean() / cycle, rel=1e-8)


def test_jumps_count_exactly_up_to_the_horizon():
    text = """horizon: 3 years\ndiscount_rate: 10%
unit:
  states: {ok: {}, dead: {status: hidden}}
  transitions: [{from: ok, to: dead, rate: 0.5/year}]
  inspections: {test: {every: 1 year, cost: 100, result: new}}"""
    result = desim.solve(scenario(text), over_horizon=True)
    assert value(result, "U", "count.test") == pytest.approx(1)
    assert value(result, "U", "availability") == pytest.approx(-math.expm1(-0.5) / 0.5)
    assert value(result, "total", "present_cost") == pytest.approx(100 * (1 / 1.1 + 1 / 1.21 + 1 / 1.331))
    curve = result.curves.query("curve == 'availability' and time < 3")
    assert list(curve["value"]) == pytest.approx(np.exp(-0.5 * (curve["time"] % 1)))
    assert math.isnan(desim.solve(scenario(text), at="2 years").estimate("U", "count.test").value)


def test_the_renewal_function_of_a_gamma_life():
    text = """horizon: 3 years
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, after: {dist: gamma, shape: 1.5, scale: 1 year}}]
  repairs: {fix: {when: F, result: new}}"""
    estimate = desim.solve(scenario(text), over_horizon=True).estimate("U", "failure_frequency")
    assert estimate.value == pytest.approx(special.gammainc(1.5 * np.arange(1, 60), 3).sum() / 3, rel=1e-7)


def test_an_inspection_clock_that_pauses_for_a_repair_and_goes_on():
    text = """unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, rate: 3/year}]
  inspections: {look: {every: 1 year}}
  repairs: {fix: {when: F, takes: {dist: uniform, low: 0, high: 0.2 years}, result: {F: ok}}}"""
    assert value(desim.solve(scenario(text)), "U", "count.look") == pytest.approx(1 / 1.3)


def test_a_blurred_jump_at_the_horizon_is_not_called_exact():
    text = """horizon: 60 h
unit:
  states: {ok: {}, worn: {}}
  transitions: [{from: ok, to: worn, after: {dist: uniform, low: 0, high: 9 h}}, {from: worn, to: ok, rate: 1/h}]
  inspections: {look: {every: 10 h}}"""
    looks = desim.solve(scenario(text), over_horizon=True).estimate("U", "count.look")
    assert looks.note.startswith("numerical")
    assert abs(looks.value - 876) < 1.2 * looks.stderr < 100


def test_a_pool_that_no_job_can_reach_is_held_once():
    text = """spares: {kit: {stock: 2, lead_time: 1 h, holding_cost: 1/year}}\nunits: {U: {component: c, count: 3}}
unit: {states: {ok: {}}, repairs: {fix: {spare: kit}}}"""
    assert value(desim.solve(scenario(text)), "total", "cost") == pytest.approx(2)


def test_a_used_unit_in_erlang_stages():
    text = """units: {U: {component: c, initial: {age: 7 years}}}
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, after: {dist: gamma, shape: 4, scale: 2 years}}]"""
    life, result = stats.gamma(4, scale=2), desim.solve(scenario(text))
    assert result.about["method"] == "Markov chain"
    assert value(result, "U", "mttff") == pytest.approx(integrate.quad(life.sf, 7, np.inf)[0] / life.sf(7))


def test_an_unavailability_of_1e_minus_10_keeps_its_digits():
    text = """unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, rate: 0.01/year}]
  repairs: {fix: {when: F, takes: {dist: exponential, rate: 1e8/year}, result: new}}"""
    assert value(desim.solve(scenario(text)), "U", "time_in.F") == pytest.approx(1e-10, rel=1e-9, abs=0)


def test_spares_follow_palms_theorem():
    result = desim.solve(load("transformer-bank-spares", "refill={dist: exponential, mean: 3 months}"))
    for row in EXPECTED["transformer-bank-spares", ""].itertuples():  # which do not depend on the lead time's shape
        assert value(result, row.subject, row.metric) == pytest.approx(row.value, rel=1e-8)


def test_what_is_exact_is_given_and_the_rest_is_named():
    result = desim.solve(CASES / "two-failure-modes.yaml")
    assert value(result, "G", "mttff") == pytest.approx(0.226890659)
    assert math.isnan(result.estimate("G", "availability").value)
    assert "neither exponential nor fixed" in result.estimate("G", "availability").note


@pytest.mark.parametrize(
    ("case", "obstacle"),
    [("breaker-competing", "line 11: .*degradation"), ("crew-shift", "shifts"), ("imperfect-overhaul", "keep_age")],
)
def test_what_has_no_method_points_to_run(case, obstacle):
    with pytest.raises(desim.InputError, match=f"{obstacle}.*desim run"):
        desim.solve(CASES / f"{case}.yaml")


@pytest.mark.parametrize("units", [12, 30])
def test_too_many_states_are_refused(units):
    model = desim.load(CASES / "one-crew.yaml", repair={"dist": "exponential", "mean": "1 h"})
    result = desim.solve(model.replace(units={f"G{n}": {"component": "generator"} for n in range(units)}))
    assert "over 250,000 states" in result.estimate("G0", "availability").note
    assert "desim run" in result.estimate("G0", "availability").note
