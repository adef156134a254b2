"""Rare failures, against closed forms, the exact solvers and plain runs."""

import json
import math
import warnings

import numpy as np
import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.simulation.rare.tally import Tally
from desim.simulation.rare.trees import Forest
from tests import generated
from tests.stories import assert_near, scenario

WEIBULL = "{dist: weibull, shape: 3, mean: 20 years}"
STATES = "states: {up: {}, F: {status: failed}}"
TWO_OF_THREE = "{at_least: 2, of: [U]}"


def poisson(mean):
    return f"{{dist: exponential, mean: {mean}}}"


def machine(life=poisson("20 years"), repair=poisson("10 h"), needs="", more=""):  # noqa: B008
    fix = f"fix: {{when: F, takes: {repair}, result: new, {needs}}}"
    return f"{{{STATES}, transitions: [{{from: up, to: F, after: {life}}}], repairs: {{{fix}}}, {more}}}"


def copies(unit, count, structure="{parallel: [U]}", more="horizon: 40 years"):
    units = f"units: {{U: {{component: c, count: {count}}}}}"
    return scenario(f"unit: {unit}\n{units}\nsystem: {{structure: {structure}}}\n{more}", replications=600)


def quietly(model, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", desim.InputWarning)
        return desim.rare(model, **options)


def solved(model):
    """The unavailability comes from the outages, which keep the digits that 1 less the availability loses."""
    exact = desim.solve(model, over_horizon=True)
    metrics = ("failure_frequency", "outage_frequency", "mean_down_time", "energy_not_supplied")
    figures = {metric: exact.estimate("system", metric).value for metric in metrics}
    figures["unavailability"] = figures["outage_frequency"] * figures["mean_down_time"] / 8760
    return {metric: value for metric, value in figures.items() if not math.isnan(value)}


HIDDEN = f"""{{states: {{up: {{}}, H: {{status: hidden}}}}, transitions: [{{from: up, to: H, rate: 1e-3/year}}],
  inspections: {{test: {{rate: 2/year, then: {{H: fix}}}}}},
  repairs: {{fix: {{takes: {poisson("8 h")}, result: new}}}}}}"""
DERATING = """{states: {up: {capacity: 50}, half: {capacity: 25}, F: {status: failed}}, transitions: [
  {from: up, to: {half: 0.7, F: 0.3}, rate: 0.2/year},
  {from: half, to: up, rate: 0.1/h}, {from: F, to: up, rate: 0.1/h}]}"""
MODELS = {
    "one crew": lambda: copies(machine(needs="crew: k"), 3, more="horizon: 40 years\ncrews: {k: {}}"),
    "one of four, after a warmup": lambda: copies(
        machine(WEIBULL, "8 h"), 4, more="horizon: 30 years\nwarmup: 9 years"
    ),
    "a mixture of lives": lambda: copies(
        machine(f"{{dist: mixture, of: [{WEIBULL}, {{dist: gamma, shape: 2, mean: 5 years}}], weights: [0.7, 0.3]}}"),
        3,
        TWO_OF_THREE,
    ),
    "units that hardly ever fail": lambda: copies(machine(poisson("1e7 years")), 2),
    "hidden failures": lambda: copies(HIDDEN, 3, more="horizon: 10 years"),
    "a spare": lambda: copies(
        machine(needs="spare: s"),
        2,
        more=f"horizon: 40 years\nspares: {{s: {{stock: 1, lead_time: {poisson('9 h')}}}}}",
    ),
    "deratings and a demand": lambda: copies(DERATING, 4, "{parallel: [U]}, demand: 120", "horizon: 5 years"),
    "nested blocks of unlike units": lambda: scenario(
        f"""
        components: {{a: {machine(poisson("2000 years"))}, b: {machine(poisson("1 year"), poisson("30 h"))}}}
        units: {{A: {{component: a, count: 2}}, B: {{component: b, count: 5}}}}
        system: {{structure: {{series: [{{parallel: [A]}}, {{parallel: [B]}}]}}}}
        """,
        horizon="2 years",
        replications=600,
    ),
    "a load that moves": lambda: scenario(
        f"""
        components:
          a: {machine(more="capacity: 50")}
          load:
            states: {{low: {{capacity: 45}}, high: {{capacity: 95}}}}
            transitions: [{{from: low, to: high, rate: 10/year}}, {{from: high, to: low, rate: 30/year}}]
        units: {{A: {{component: a, count: 3}}, L: {{component: load}}}}
        system: {{structure: {{parallel: [A]}}, demand: {{unit: L}}}}
        """,
        horizon="2 years",
        replications=600,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_the_exact_solution(name):
    model = MODELS[name]()
    result, exact = quietly(model), solved(model)
    assert exact["unavailability"] < 1e-7
    for metric, truth in exact.items():
        row = result.estimate("system", metric)
        assert abs(row.value - truth) < 4.5 * row.stderr < 0.5 * truth, row


def test_units_without_repair_give_the_closed_form():
    """Three of them are all out by the horizon with the cube of one's chance."""
    life = "{dist: weibull, shape: 2, scale: 1000 years}"
    model = copies(f"{{{STATES}, transitions: [{{from: up, to: F, after: {life}}}]}}", 3)
    assert_near(desim.rare(model).estimate("system", "failure_frequency"), (-math.expm1(-(0.04**2))) ** 3 / 40)


def test_a_rare_common_cause_is_hastened_too():
    """It takes both 1 time in 4, for the shorter of two repairs of 10 h. Coincidences add 2 x 10 h / (20 years)²."""
    cause = "common_causes: {flood: {rate: 2e-5/year, units: [U], probability: 0.5, result: F}}"
    result = desim.rare(copies(machine(), 2, more=f"horizon: 40 years\n{cause}"))
    frequency = 2e-5 / 4 + 2 * 10 / 8760 / 20**2
    assert_near(result.estimate("system", "failure_frequency"), frequency)
    assert_near(result.estimate("system", "unavailability"), frequency * 5 / 8760)


def test_it_agrees_with_plain_runs_on_tangled_models():
    """Shifts, pre-emption, opportunities, causes and ties, where outages are common enough to be counted plainly."""
    scores = []
    for seed in range(1000):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", desim.InputWarning)
                written = generated.scenario(seed)
                if "system" not in written or "weibull" not in str(written):
                    continue
                model = desim.Scenario(**written).with_settings(mttff_replications=1)
            hastened = quietly(model, replications=100, seed=seed).estimate("system", "availability")
        except desim.InputError:
            continue
        plain = desim.run(model, replications=300).estimate("system", "availability")
        if "trusted" not in hastened.note and hastened.stderr > 0 and plain.stderr > 0:
            scores.append((hastened.value - plain.value) / math.hypot(hastened.stderr, plain.stderr))
        if len(scores) == 5:
            break
    assert len(scores) == 5
    assert np.abs(scores).max() < 4


def test_the_intervals_cover():
    model = desim.load("two-of-three")
    forest, exact, covered = Forest(model), solved(model), []
    for first in range(0, 9_000, 60):
        tally = Tally(model)
        for tree in forest.batches(first, first + 60, 1):
            tally.add(tree)
        covered.append([row.low < exact[row.metric] < row.high for row in tally.estimates() if row.metric in exact])
    assert np.abs(np.mean(covered, axis=0) - 0.95).max() < 3 * math.sqrt(0.95 * 0.05 / len(covered))


def test_a_precision_is_reached_and_the_numbers_do_not_depend_on_the_steps_or_workers():
    result = desim.rare("two-of-three", precision="4%", workers=2)
    row = result.estimate("system", "unavailability")
    assert row.high - row.low <= 2 * 0.04 * row.value
    assert_near(row, solved(result.scenario)["unavailability"])
    assert result.results.equals(desim.rare(result.scenario, workers=1).results)


def test_a_precision_out_of_reach_is_said():
    with pytest.warns(desim.InputWarning, match="has not reached a precision of 0.1% in 300 replications"):
        desim.rare("two-of-three", precision="0.1%", replications=300)


def test_too_few_replications_are_said():
    with pytest.warns(desim.InputWarning) as caught:
        row = desim.rare("two-of-three", replications=10).estimate("system", "unavailability")
    assert "only 10 of the replications saw the event" in row.note
    assert "for the interval to be trusted" in str(caught[0].message)


def test_a_stock_that_never_ran_out_is_named():
    stock = "horizon: 40 years\nspares: {yard: {stock: 5, lead_time: 3 months}}"
    with pytest.warns(desim.InputWarning, match="seldom or never met: a wait for a spare from 'yard'"):
        row = desim.rare(copies(machine(needs="spare: yard"), 2, more=stock)).estimate("system", "unavailability")
    assert "may miss outages" in row.note


def test_a_stage_that_was_never_reached_gives_a_bound_and_no_figure():
    steps = "[{from: up, to: worn, rate: 1e-9/year}, {from: worn, to: F, rate: 1/year}]"
    model = copies(f"{{states: {{up: {{}}, worn: {{}}, F: {{status: failed}}}}, transitions: {steps}}}", 2)
    with pytest.warns(desim.InputWarning, match="the state 'worn' of U"):
        row = desim.rare(model).estimate("system", "unavailability")
    assert (row.value, row.high) == (0, pytest.approx(1 - 0.05 ** (1 / 600)))
    assert "no event was seen" in row.note


@pytest.mark.parametrize(
    ("unit", "named"),
    [
        (machine("{dist: empirical, values: [5 years, 9 years]}"), "a fixed or empirical time"),
        (
            "{degradation: {model: gamma, shape: 1/year, scale: 1}, states: {up: {}, F: {status: failed, above: 9}}}",
            "a degradation level",
        ),
    ],
)
def test_failures_without_a_hazard_rate_are_refused(unit, named):
    with pytest.raises(desim.InputError, match=named):
        desim.rare(copies(unit, 2))


def test_a_scenario_without_a_system_is_refused():
    with pytest.raises(desim.InputError, match="there is no system"):
        desim.rare(scenario(f"unit: {machine()}"))


def test_the_command_writes_a_folder_that_runs_again(tmp_path):
    words = ["rare", "two-of-three", "--set", "repair=6 h", "-n", "200", "--seed", "4", "--json"]
    done = CliRunner().invoke(app, [*words, "--out", str(tmp_path / "out")], catch_exceptions=False)
    rows = {row["metric"]: row["value"] for row in json.loads(done.stdout)["results"]}
    assert rows["mean_down_time"] == pytest.approx(3, rel=0.05)
    assert (
        desim.rare(tmp_path / "out" / "scenario.yaml").estimate("system", "unavailability").value
        == rows["unavailability"]
    )
    assert "Unavailability" in (tmp_path / "out" / "report.html").read_text()
