import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import desim
from desim.exact.transients import propagate

CASES = Path(__file__).parent.parent / "cases"


def alone(component, **unit):
    return desim.Scenario(horizon="1 year", components={"c": component}, units={"U": {"component": "c", **unit}})


def test_the_coal_unit_goes_in_and_comes_out():
    """Elmakias, example 2.2."""
    levels, rates = [360, 0, 124, 181, 204, 233, 255, 282, 303, 328], np.zeros((10, 10))
    rates[0, 1:] = 1 / np.array([749, 1219, 1022, 1120, 3187, 1389, 2221, 1464, 311])
    rates[1:, 0] = 1 / np.array([93.5, 4.3, 7.7, 6.4, 3.9, 7.8, 6.0, 6.7, 6.9])
    found = desim.matrices(
        alone(desim.from_generator(rates, time_unit="h", states=levels, failed=0, capacities=levels))
    )
    assert list(found.states) == list(map(str, levels))
    assert_allclose(found.generator, (rates - np.diag(rates.sum(axis=1))) * 8760, rtol=1e-14)
    chances = propagate(found.generator, np.zeros(10), found.start, np.array([24, 744]) / 8760)
    assert_allclose(chances @ levels, [345.824117, 317.608905], atol=1e-6)
    assert found.embedded_stationary["360"] == pytest.approx(0.5)
    assert found.stationary["0"] / found.stationary["360"] == pytest.approx(93.5 / 749)
    assert found.kernel("93.5 h").loc["0", "360"] == pytest.approx(1 - math.exp(-1))
    assert found.mean_sojourns["0"] == pytest.approx(93.5 / 8760)


def test_the_semi_markov_generator():
    """Elmakias, example 2.5."""
    found, repair = desim.matrices(CASES / "generator-semi-markov.yaml"), stats.norm(240, 16)
    shares = found.stationary[["full", "high", "half", "out"]]
    assert_allclose(shares, [0.752816168, 0.19190906, 0.0483171083, 0.0069576636], rtol=2e-8)
    mended = integrate.quad(lambda t: repair.pdf(t) * math.exp(-5e-4 * t), 100, 250)[0]
    assert found.kernel("250 h").loc["high", "full"] == pytest.approx(mended, rel=1e-10)
    assert found.embedded.loc["high", "full"] == pytest.approx(math.exp(-5e-4 * 240 + (5e-4 * 16) ** 2 / 2), rel=1e-10)
    with pytest.raises(desim.InputError, match="has no generator"):
        _ = found.generator


def test_fixed_times_ties_and_a_final_state():
    moves = [("b", {"after": "1 year"}), ("c", {"after": "1 year"}), ("d", {"rate": "1/year"})]
    transitions = [{"from": "a", "to": to, **time} for to, time in moves]
    found = desim.matrices(alone({"states": {name: {} for name in "abcd"}, "transitions": transitions}))
    assert found.kernel("364 days").loc["a", "b"] == 0
    assert found.kernel("1 year").loc["a"].to_dict() == pytest.approx({"a": 0, "b": 1 / math.e, "d": 1 - 1 / math.e})
    assert found.mean_sojourns.to_dict() == pytest.approx({"a": 1 - 1 / math.e, "b": math.inf, "d": math.inf})
    assert found.stationary["b"] == pytest.approx(1 / math.e)
    assert_allclose(found.embedded.sum(axis=1), 1)


def test_a_time_that_depends_on_the_next_state_keeps_the_states_whole():
    embedded = pd.DataFrame([[0, 0.25, 0.75], [1, 0, 0], [1, 0, 0]], list("abc"), list("abc"))
    times = {("a", "b"): desim.Weibull(shape=2, mean="40 h"), ("a", "c"): "8 h", "b": "4 h", "c": "4 h"}
    scenario = alone(desim.from_kernel(embedded, times, failed="b"))
    results = desim.solve(scenario).results.query("subject == 'U'").set_index("metric").value
    assert_allclose(results[["time_in.a", "time_in.b", "time_in.c", "availability"]], [0.8, 0.05, 0.15, 0.95])
    assert results["mttff"] * 8760 == pytest.approx(3 * 12 + 40)
    simulated = desim.run(scenario, engine="simpy", replications=20).results.set_index("metric").loc["time_in.a"]
    assert abs(simulated.value - 0.8) < 4 * simulated.stderr


def test_states_that_look_alike_are_numbered():
    parts = [{"dist": "exponential", "mean": mean} for mean in ("1 year", "3 years")]
    unit = desim.from_kernel([[0, 1], [1, 0]], [{"dist": "mixture", "of": parts}, parts[0]], states=["up", "down"])
    found = desim.matrices(alone(unit))
    assert found.states.is_unique
    assert_allclose(sorted(found.stationary), [1 / 6, 1 / 3, 1 / 2])


def test_refusals(monkeypatch):
    with pytest.raises(desim.InputError, match="not semi-Markov"):
        desim.matrices(CASES / "hidden-failure.yaml")
    with pytest.raises(desim.InputError, match="Name one"):
        desim.matrices(CASES / "generator-varying-demand.yaml")
    with pytest.raises(desim.InputError, match="unknown unit"):
        desim.matrices(CASES / "generator-markov.yaml", "nothing")
    monkeypatch.setattr("desim.exact.matrices.MOST_IN_FRAME", 1)
    with pytest.raises(desim.InputError, match="sparse_generator"):
        _ = desim.matrices(CASES / "generator-markov.yaml", "G").generator
