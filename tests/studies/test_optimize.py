"""Optima against closed forms."""

import json
import math
from pathlib import Path

import pytest
from scipy import integrate
from scipy import optimize as solver
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.model.choices import Limit, Vary

AGES = "age=2 years..30 years"
RTE = Path(__file__).parents[3] / "shared" / "data" / "relife" / "power_transformer.csv"


def renewal(shape=2.5, failure=5000, old="0 years", **keys):
    component = {
        "states": {"up": {}, "down": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "down", "after": {"dist": "weibull", "shape": shape, "scale": "10 y"}}],
        "maintenance": {"renew": {"every": "$age", "cost": 1000, "result": "new"}},
        "repairs": {"replace": {"when": "down", "cost": failure, "result": "new"}},
    }
    units = {"T": {"component": "c", "initial": {"age": old}}}
    parts = {"parameters": {"age": "12 years"}, "components": {"c": component}, "units": units}
    return desim.Scenario.read({"horizon": "40 years", **parts, **keys})


def survival(age):
    return math.exp(-((age / 10) ** 2.5))


def cost(age):
    return (5000 - 4000 * survival(age)) / integrate.quad(survival, 0, age)[0]


def mttff(age):
    return integrate.quad(survival, 0, age)[0] / (1 - survival(age))


def years(value):
    return float(value.removesuffix(" years"))


LEAST = solver.minimize_scalar(cost, bounds=(2, 30)).fun


@pytest.fixture(scope="module")
def exact():
    return desim.optimize(renewal(old="9 years"), AGES, long_run=True, pareto=True)


def test_exact_optimum_range_and_saving(exact):
    about = exact.about
    assert about["method"] == "exact"
    assert cost(years(about["best"]["age"])) == pytest.approx(LEAST, rel=1e-5)
    assert about["saving"]["value"] == pytest.approx(cost(12) - LEAST, rel=1e-4)
    assert [cost(years(end)) / LEAST for end in about["within_1_percent"]["age"].values()] == pytest.approx(
        [1.01, 1.01], abs=5e-4
    )
    assert any("Already past" in text and "T (9 years)" in text for text in about["findings"])


def test_front_trades_cost_for_life(exact):
    front = exact.extra["pareto"]
    assert len(front) > 8
    assert front["total.cost"].is_monotonic_increasing
    assert front["T.mttff"].is_monotonic_increasing


def test_page_leads_with_the_recommendation(exact, tmp_path):
    page = (desim.save(exact, tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert page.index(exact.about["findings"][0]) < page.index("Beside the present policy") < page.index("Warm-up")
    assert "age, years" in page


def test_simulated_winner_is_reported_on_fresh_numbers():
    result = desim.optimize(renewal(), AGES, long_run=True, method="simulate", workers=1)
    true, row = cost(age := years(result.about["best"]["age"])), result.estimate("total", "cost")
    assert true < 1.01 * LEAST
    assert abs(row.value - true) < 4 * row.stderr
    assert abs(result.about["saving"]["value"] - (cost(12) - cost(age))) < 4 * result.about["saving"]["stderr"]
    assert result.about["seed"] != renewal().seed
    assert desim.run(result.scenario, workers=1).estimate("total", "cost") == row


def test_a_limit_binds_and_the_file_may_ask():
    asked = {"vary": {"age": "2 years..30 years"}, "subject_to": "T.mttff >= 60 years", "long_run": True}
    age = years(desim.optimize(renewal(optimize=asked)).about["best"]["age"])
    assert 60 <= mttff(age) < 60.05


def test_nothing_feasible():
    about = desim.optimize(renewal(), AGES, subject_to="T.mttff >= 5000 years", long_run=True).about
    assert (about["best"], about["closest"]) == (None, {"age": "2 years"})


@pytest.mark.parametrize(("shape", "failure", "method"), [(0.8, 5000, "exact"), (2.5, 1000, "simulate")])
def test_run_to_failure(shape, failure, method):
    result = desim.optimize(renewal(shape, failure), AGES, long_run=True, method=method, workers=1)
    row = result.estimate("total", "cost")
    assert (result.about["best"], result.about["run_to_failure"]) == ({"age": "never"}, True)
    assert row.value == pytest.approx(failure / 10 / math.gamma(1 + 1 / shape), rel=1e-6, abs=4 * row.stderr)


def test_a_range_that_stops_short_is_not_run_to_failure():
    assert cost(1.5) > cost(100) > LEAST
    about = desim.optimize(renewal(), "age=1 year..1.5 years", long_run=True).about
    assert (about["best"], about["on_bound"], about["run_to_failure"]) == ({"age": "1.5 years"}, {"age": "high"}, False)


def test_whole_numbers_and_names():
    """One of n units is needed, each down a tenth or a hundredth of the time."""
    component = {
        "states": {"up": {"cost": "90/year"}, "down": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "down", "after": {"dist": "exponential", "mean": "9 years"}}],
        "repairs": {"mend": {"when": "down", "takes": {"dist": "exponential", "mean": "$repair"}, "result": "new"}},
    }
    parts = {"components": {"c": component}, "units": {"T": {"component": "c", "count": "$n"}}}
    parts |= {"parameters": {"n": 1, "repair": "1 year"}, "system": {"structure": {"parallel": ["T"]}}}
    scenario, vary = desim.Scenario.read({"horizon": "9 years", **parts}), ["n=1..5", "repair=9 years,1 year"]
    result = desim.optimize(scenario, vary, subject_to="system.availability >= 99.5%", long_run=True)
    assert result.about["best"] == {"n": 3, "repair": "1 year"}
    assert result.estimate("total", "cost").value == pytest.approx(3 * 0.9 * 90)


@pytest.mark.parametrize(
    ("vary", "keys", "reason"),
    [
        ("age=1..20", {}, "has no unit"),
        ("aeg=1 year..2 years", {}, "Did you mean 'age'"),
        ("age=3 years..2 years", {}, "does not rise"),
        ("age=1/year..2/year", {}, "is a rate"),
        ("age=1 year..9 years, 9000 points", {}, "the limit is"),
        (AGES, {"minimize": "total.cots"}, "Did you mean 'cost'"),
        (AGES, {"subject_to": "T.mttff >= 500"}, "has no unit"),
        (AGES, {"subject_to": "T.availability >= 99"}, "between 0 and 1"),
        (AGES, {"minimize": "total.present_cost", "long_run": True}, "no long-run value"),
        (None, {}, "nothing is varied"),
    ],
)
def test_refused_before_any_work(vary, keys, reason):
    with pytest.raises(desim.InputError, match=reason):
        desim.optimize(renewal(), vary, **keys, progress=lambda *_: pytest.fail("work began"))


def test_ranges_and_limits_convert_units():
    assert Vary.parse("age=6 months..2 years, 3 points log").values() == ["0.5 years", "1 year", "2 years"]
    assert Limit.parse("total.cost <= 100/month").bound("per year") == pytest.approx(1200)


@pytest.mark.outside_data
@pytest.mark.skipif(not RTE.exists(), reason="RTE's records are not here")
def test_replacement_age_of_real_transformers(tmp_path):
    desim.save(desim.fit(RTE, dist="weibull", time_unit="years"), tmp_path / "fit")
    words = ["optimize", str(tmp_path / "fit" / "component.yaml"), "--set", "planned_cost=1", "--set", "failure_cost=5"]
    done = CliRunner().invoke(app, [*words, "--vary", "age=10 years..100 years", "--long-run", "--json"])
    assert years(json.loads(done.stdout)["best"]["age"]) == pytest.approx(42.2155, abs=0.05)


def test_a_parameter_of_the_component_not_chosen_is_not_idle():
    states = {"up": {}, "down": {"status": "failed"}}
    components = {
        name: {"states": states, "transitions": [{"from": "up", "to": "down", "rate": f"${name}"}]} for name in "ab"
    }
    data = {"horizon": "1 year", "components": components, "units": {"U": {"component": "$kind"}}}
    scenario = desim.Scenario.read(data | {"parameters": {"kind": "a", "a": "1/year", "b": "2/year"}})
    assert not [fault for fault in scenario.warnings() if "nothing uses" in fault.cause]


def test_a_customer_availability_is_judged_by_the_time_lost():
    """With two hours' repair at most, the best ASAI is 1 less 2 h a year; all the others lie within 1 % of 1."""
    line = {"component": "line", "with": {"rate": "1/year", "repair": "$repair"}}
    scenario = desim.Scenario(
        horizon="20 years",
        parameters={"repair": "8 h"},
        components={"line": desim.load_component("two-state")},
        units={"L": line},
        system={"network": {"sources": "grid", "links": [["grid", "L", "town"]], "loads": {"town": {}}}},
    )
    about = desim.optimize(scenario, "repair=2 h,4 h,8 h", maximize="system.asai", method="simulate").about
    assert about["best"] == {"repair": "2 h"}
    assert "8 h" not in str(about["within_1_percent"])
