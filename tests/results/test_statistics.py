import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import desim
from desim.results import intervals
from desim.results.table import Estimate
from tests import generated
from tests.stories import assert_near, scenario

REPAIRABLE = """horizon: 2 years\nwarmup: 1 year\nreplications: 60
unit:
  states: {ok: {}, F: {status: failed}}
  transitions: [{from: ok, to: F, rate: RATE/year}, {from: F, to: ok, rate: 50/year, cost: 100}]
units: {U: {component: c, count: 2}}"""
RUNS = 400


def repairable(rate, **settings):
    return scenario(REPAIRABLE.replace("RATE", str(rate))).replace(**settings)


@pytest.mark.parametrize("rate", [0.2, 5])
def test_intervals_cover_the_truth_95_times_in_100(rate):
    availability, model = 50 / (50 + rate), repairable(rate)
    truth = {"availability": availability, "failure_frequency": rate * availability, "mttff": 1 / rate}
    truth |= {"mean_down_time": 8760 / 50, "cost": 100 * rate * availability}
    rows = pd.concat(desim.run(model, seed=seed, workers=1).results for seed in range(RUNS)).query("subject == 'U'")
    for metric, value in truth.items():
        own = rows[rows["metric"] == metric]
        covered = ((own["low"] <= value) & (value <= own["high"])).mean()
        assert abs(covered - 0.95) < 3.5 * math.sqrt(0.95 * 0.05 / RUNS), (metric, covered)


def test_no_event_seen_gives_a_bound():
    result = desim.run(repairable(1e-7))
    frequency, availability, cost = (result.estimate("U", m) for m in ("failure_frequency", "availability", "cost"))
    assert (frequency.value, frequency.high) == (0, pytest.approx(2.9957 / 120, rel=1e-4))  # the rule of three
    assert math.isnan(frequency.stderr)
    assert availability.low == pytest.approx(0.05 ** (1 / 60))
    assert cost.high == pytest.approx(100 * frequency.high)
    assert result.estimate("U", "mean_down_time").note.startswith("no outage was seen")
    assert result.estimate("U", "cost.repair").interval_text == "exact"


def test_one_replication_has_no_error_estimate():
    frequency = desim.run(repairable(5), replications=1).estimate("U", "failure_frequency")
    assert frequency.value > 0
    assert math.isnan(frequency.stderr)
    assert "single replication" in frequency.note


def test_curves_follow_the_closed_forms():
    curves = desim.run(repairable(5), replications=4000).curves.query("time > 0")
    truths = {"availability": lambda t: (50 + 5 * np.exp(-55 * t)) / 55, "reliability": lambda t: np.exp(-5 * t)}
    for name, truth in truths.items():
        curve = curves[(curves["curve"] == name) & (curves["time"] < 1)]
        assert (abs(curve["value"] - truth(curve["time"])) < 4.5 * curve["stderr"]).all()
        assert ((curve["low"] < curve["value"]) & (curve["value"] < curve["high"])).all()


def test_percentiles_of_cost():
    text = """horizon: 1 year\nreplications: 5000
unit:
  states: {ok: {cost: 1/h}, done: {}}
  transitions: [{from: ok, to: done, after: {dist: uniform, low: 0, high: 1000 h}}]"""
    result = desim.run(scenario(text))
    for percent in (5, 50, 95):
        assert_near(result.estimate("total", f"present_cost.p{percent}"), 10 * percent)


def test_the_lower_bound_of_a_mean_is_clopper_and_pearsons_for_coin_tosses():
    tosses = np.array([1.0] * 7 + [0.0] * 3)
    exact = stats.binomtest(7, 10, alternative="greater").proportion_ci().low
    assert intervals.least_mean(0.7, stats.sem(tosses), 10, 1.0) == pytest.approx(exact)
    assert intervals.least_mean(8.0, 0.0, 4, 8.0) == pytest.approx(8 * 0.05**0.25)


@pytest.mark.filterwarnings("ignore::desim.InputWarning")
@pytest.mark.parametrize("seed", range(25))
def test_metrics_equal_plain_sums_over_the_log(seed):
    data = generated.scenario(seed) | {"warmup": 0, "replications": 5}
    try:
        result = desim.run(desim.Scenario(**data), events=5)
    except desim.InputError as error:
        pytest.skip(str(error))
    log = result.events.query("unit == unit and unit.str.startswith('A') and time <= 150")
    hours = 150 * (log["event"] == "end").sum()
    down = 0.0
    for _, history in log.groupby(["replication", "unit"], observed=True):
        states, offline, since, is_down, working, kept = {}, False, 0.0, False, None, None
        for row in history.itertuples():
            down, since = down + is_down * (row.time - since), row.time
            if row.event in ("begin", "transition", "result"):
                states[row.process] = row.status
            elif row.event == "start":
                working, job = row.job, result.scenario.equipment["A"].jobs[row.job][1]
                offline = job.offline and job.takes.law.mean > 0
            elif row.event == "kept_down":
                kept = row.job
            elif row.event in ("finish", "interrupt", "drop") and row.job == working:
                offline, working, kept = kept is not None, kept, None
            is_down = offline or set(states.values()) != {"up"}
    assert result.estimate("A", "availability").value == pytest.approx(1 - down / hours)
    repairs = log.query("event == 'finish' and category == 'repair'")["cost"].sum()
    assert result.estimate("A", "cost.repair").value == pytest.approx(repairs * 8760 / hours)


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((0.99926565, 0.99921, 0.99932), "0.999266 (0.999210 to 0.999320)"),
        ((13124378.1, 12.9e6, 13.35e6), "13,120,000 (12,900,000 to 13,350,000)"),
        ((3.1234e-8, 2.8e-8, 3.5e-8), "3.12e-08 (2.80e-08 to 3.50e-08)"),
        ((0.275, 0.275, 0.275), "0.275 (exact)"),
        ((4567.8, 4567.8, math.nan), "≥ 4,560 (lower bound)"),
    ],
)
def test_figures_show_the_digits_that_their_intervals_support(figures, text):
    value, low, high = figures
    assert str(Estimate("T", "x", value, "", 0.1, low, high)) == f"T x: {text}"
