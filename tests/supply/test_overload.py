"""Stations, against closed forms, values by quadrature, and a small-step integration of the log."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import desim
from desim.report.page import render
from desim.results.overload import building
from desim.studies import resuming
from tests import stories
from tests.stories import assert_near

pytestmark = pytest.mark.filterwarnings("ignore::desim.model.faults.Notice")
LOAD, AMBIENT, RATINGS = [60, 150, 110, 95], [-15, 5, 30], {"A": 40, "B": 63, "C": 40}
BUSY = {
    "transformers": list(RATINGS),
    "rating": RATINGS,
    "load": {"values": LOAD, "step": "3 h", "growth": "10%"},
    "power_factor": 0.95,
    "ambient": {"values": AMBIENT, "step": "10 h"},
    "thermal": {"time_constant": "2.5 h", "hot_spot_factor": 1.3},
    "limits": [90, 117.5],
    "cap": 1.15,
    "cost": 7,
    "blackout_cost": 20,
    "transfer": {"load": 25, "after": "1.5 h"},
}


def scenario(text, **keys):
    return stories.scenario(text, components=desim.load("transformer-overload").components, **keys)


def unit(rate, repair="12 h"):
    return {"component": "two-state", "with": {"rate": rate, "repair": {"dist": "exponential", "mean": repair}}}


def busy(**keys):
    units = {name: unit("0.003/h", "150 h") for name in RATINGS}
    return scenario("{horizon: 10000 h, warmup: 505 h, discount_rate: 20%}", units=units, stations={"S": BUSY}, **keys)


def pair(top=None, **keys):
    station = {"transformers": "T", "rating": 50, "load": 50, "ambient": 20} | keys
    data = {"units": {"T": unit("0/year") | {"count": 2}}, "stations": {"S": station}}
    return scenario("{horizon: 1 year}", **data | (top or {}))


def values(result, subject="S"):
    return result.results[result.results["subject"] == subject].set_index("metric")["value"]


@pytest.mark.parametrize(("loading", "hot_spot"), [(0.5, 49.482), (1, 97.0), (1.5, 167.383)])
def test_steady_hot_spots(loading, hot_spot):
    found = values(desim.solve(pair(load=50 * loading, limits=[98, 120, 140])))
    assert found["hot_spot.one_out"] == pytest.approx(hot_spot, abs=5e-4)
    allowed = [50 * loading / found[f"least_rating.{limit}"] for limit in (98, 120, 140)]
    assert allowed == pytest.approx([1.00838, 1.18103, 1.32277], abs=5e-6)


@pytest.mark.parametrize(("hot_spot", "hours"), [(98, 252_265), (110, 65_020), (140, 3095)])
def test_life_at_a_steady_hot_spot(hot_spot, hours):
    found = values(desim.run(pair(load=100, ambient=hot_spot - 77, limits=100)))
    assert 100 * 8760 / found["life_consumed"] == pytest.approx(hours, abs=0.5)
    assert found["hours_above.100"] == 8760 * (hot_spot > 100)


def test_the_example_without_chance():
    solved = desim.solve("transformer-overload")
    found = values(solved, "station")
    assert found[["hot_spot.all_in", "hot_spot.one_out"]].tolist() == pytest.approx([72.187, 173.769], abs=5e-4)
    least = found[["least_reserve_factor.120", "least_reserve_factor.140"]]
    assert least.tolist() == pytest.approx([1.6301, 1.4550], abs=5e-5)
    assert "stations.station" in solved.estimate("station", "hours_above.98").note
    healthy = desim.run(solved.scenario.replace(units={"T": unit("0/year") | {"count": 2}}), replications=2)
    assert healthy.estimate("station", "life_consumed").value == pytest.approx(0.03782, abs=5e-6)
    assert healthy.estimate("station", "hot_spot.one_out") == solved.estimate("station", "hot_spot.one_out")
    curve = desim.plot_hot_spot(solved).lines[0].get_xydata()
    assert curve[curve[:, 1].argmax(), 0] == 20
    assert curve[0, 1] - 20 - 22 * (55 / 125) ** 1.6 == pytest.approx(29.586, abs=5e-4)  # the oil at midnight


def test_the_examples_random_outages():
    result = desim.run("transformer-overload")
    table = {98: (0.8336, 0.2101, 2.104), 120: (0.7089, 0.1786, 1.532), 140: (0.5646, 0.1423, 0.992)}
    for limit, row in table.items():
        for metric, truth in zip(("share_above", "outages_above", "outage_hours_above"), row, strict=True):
            assert_near(result.estimate("station", f"{metric}.{limit}"), truth)
    assert_near(result.estimate("station", "life_per_outage"), 0.650)
    capped = desim.run(desim.load("transformer-overload", cap=1.3, price=10))
    assert_near(capped.estimate("station", "energy_curtailed"), 15.21)
    assert_near(capped.estimate("total", "cost"), 152.1)


def integrated(events):
    """BUSY by the midpoint rule, in steps of 3 minutes that also end at each event."""
    rows = events[events["event"].isin(["down", "up"])]
    changes = dict(zip(rows["time"], rows["unit"], strict=True))
    times = sorted({*(np.arange(-2400, 200_001) / 20).tolist(), *changes, *(time + 1.5 for time in changes)})
    rise, out, began, passed, sums = dict.fromkeys(RATINGS, 0.0), set(), math.inf, set(), {"present": 0.0}

    def add(name, amount):
        sums[name] = sums.get(name, 0.0) + amount * (start >= 505) * 8760 / 9495

    for start, end in pairwise(times[: times.index(10_000) + 1]):
        if start in changes:
            if not out:
                began, passed = start, set()
                add("outage_frequency", 1)
            out ^= {changes[start]}
        middle, hours, serving = (start + end) / 2, end - start, RATINGS.keys() - out
        load = LOAD[int(middle // 3) % 4] * (1.1 if middle > 8760 else 1) - 25 * bool(out and middle > began + 1.5)
        most = 0.95 * sum(RATINGS[name] for name in serving)
        k, shed = min(load / most, 1.15) if serving else 0, max(load - 1.15 * most, 0) * hours
        add("energy_curtailed" if serving else "energy_not_supplied", shed)
        add("cost", cost := shed * (7 if serving else 20))
        sums["present"] += cost * 1.2 ** (-middle / 8760) * (start >= 0)
        hottest = peak = -math.inf
        for name in RATINGS:
            goal = 55 * ((1 + 5.5 * k * k) / 6.5) ** 0.9 * (name in serving)
            halfway = rise[name] + (goal - rise[name]) / 2.5 * hours / 2
            rise[name] += (goal - halfway) / 2.5 * hours
            if name in serving:
                hottest = max(hottest, hot := AMBIENT[int(middle // 10) % 3] + halfway + 26 * k**1.6)
                peak = max(peak, hot + abs(rise[name] - halfway))  # at either end of the step
                add("life_consumed", (life := 100 * hours / math.exp(-30.834 + 16054 / (hot + 273))) / 3)
                add("outage_life", life / len(serving) * bool(out))
        for limit in (limit for limit in (90, 117.5) if peak > limit):
            add(f"hours_above.{limit}", hours * (hottest > limit))
            add(f"outage_hours_above.{limit}", hours * (hottest > limit) * bool(out))
            add(f"outages_above.{limit}", bool(out) and began > 505 and limit not in passed)
            passed.add(limit)
    sums["life_per_outage"] = sums.pop("outage_life") / sums["outage_frequency"]
    return sums


def test_a_history_agrees_with_small_steps():
    result = desim.run(busy(), events=1)
    truth, found = integrated(result.events), values(result)
    assert result.estimate("total", "present_cost").value == pytest.approx(truth.pop("present"), rel=1e-7)
    assert len(truth) == 12
    for metric, value in truth.items():
        stepped = 5e-3 if "hours_above" in metric else 1e-3 if "life" in metric else 1e-9
        assert value > 0
        assert found[metric] == pytest.approx(value, rel=stepped), metric
    assert result.estimate("total", "cost").value == pytest.approx(truth["cost"])


@pytest.mark.parametrize("limits", [{"MOST_CELLS": 300}, {"MOST_CELLS": 1}, {"MOST_YEARS": 1}])
def test_leaps_change_nothing(limits, monkeypatch):
    usual = values(desim.run(busy(replications=5)))
    for name, value in limits.items():
        monkeypatch.setattr(building, name, value)
    assert values(desim.run(busy(replications=5))).tolist() == pytest.approx(usual.tolist(), rel=1e-6)


def test_both_engines_and_the_log_agree():
    fast = desim.run(busy(replications=6), engine="fast", events=6)
    pd.testing.assert_frame_equal(desim.run(fast.scenario, engine="simpy").results, fast.results, check_exact=True)
    pd.testing.assert_frame_equal(desim.analyze(fast.events).results, fast.results, check_exact=True)


def test_a_broken_run_resumes(tmp_path, monkeypatch):
    def progress(done, _):
        if done > 3:
            raise KeyboardInterrupt

    monkeypatch.setattr("desim.report.saving.render", lambda result: "a page")
    for name, value in {"LEAST_SECONDS": 0, "MOST_SECONDS": 0, "SHARE_WRITING": 1e9}.items():
        monkeypatch.setattr(resuming, name, value)
    model = busy(replications=60)
    with pytest.raises(KeyboardInterrupt):
        desim.run(model, out=tmp_path / "out", progress=progress, workers=1)
    with pytest.warns(UserWarning, match="Resuming after"):
        resumed = desim.run(model, out=tmp_path / "out", resume=True)
    assert resumed.results.equals(desim.run(model).results)


def test_a_transformer_that_is_cut_off_is_out():
    """The fault on L darkens T#1 as well for the 2 h of switching, and ends with T#2 isolated for 10 h in all."""
    model = scenario(
        """
        components:
          steady: {states: {ok: {}}}
          line:
            states: {ok: {}, F: {status: failed}, mended: {}}
            transitions: [{from: ok, to: F, after: 30 h}, {from: F, to: mended, after: 10 h}]
        units: {L: {component: line}, T: {component: steady, count: 2}}
        system:
          network:
            sources: grid
            switching: 2 h
            switches: {CB: breaker, a: disconnector, b: disconnector, c: disconnector}
            nodes: bus
            links: [[grid, CB, bus], [bus, a, T#1, town], [bus, b, L, T#2, c, town]]
            loads: {town: {}}
        stations: {S: {transformers: T, rating: 50, load: 80, ambient: 20, cap: 1.2}}
        """
    )
    found = values(desim.run(model)) / 87.6
    wanted = {"outage_frequency": 1, "outage_hours": 10, "blackout_hours": 2, "energy_curtailed": 8 * 20}
    assert found[list(wanted)].tolist() == pytest.approx(list(wanted.values()))


def test_solve_keeps_the_total_cost_unless_a_station_has_a_price():
    units = {"T": {"component": "two-state", "count": 2, "with": {"rate": "1/year", "repair": "0 h", "cost": 50}}}
    free, priced = (desim.solve(pair({"units": units}, cap=1, cost=cost), over_horizon=True) for cost in (0, 1))
    assert free.estimate("total", "cost").value == pytest.approx(100)
    for metric in ("cost", "present_cost"):
        assert math.isnan(priced.estimate("total", metric).value)
        assert "stations.S" in priced.estimate("total", metric).note


def test_figures_that_do_not_exist_say_why():
    cold = desim.solve(pair(load=1e-9, ambient=-40)).estimate("S", "hot_spot.all_in")
    assert cold.value == cold.low == pytest.approx(-40 + 55 / 6.5**0.9)
    assert "with no load" in desim.solve(pair(limits=25)).estimate("S", "least_rating.25").note
    assert "only one" in desim.run(pair(transformers="T#1")).estimate("S", "hot_spot.one_out").note


def test_policies_are_compared_on_a_station():
    policies = {"now": {}, "same": {"parameters": {"rating": 62.5}}, "larger": {"parameters": {"rating": 75}}}
    model = desim.load("transformer-overload").replace(policies=policies)
    result = desim.compare(model, replications=100, metric="station.hours_above.120")
    assert result.about["best"] == "larger"


def test_profiles_come_from_tables_and_reach_the_page(tmp_path):
    (tmp_path / "air.csv").write_text("C\n-5\n30\n")
    (tmp_path / "s.yaml").write_text(
        "horizon: 1 year\nunits: {T: {component: two-state, count: 2}}\nstations:\n"
        "  <b>: {transformers: T, rating: 50, load: 50, ambient: {file: air.csv, column: C, step: 6 months}}\n"
    )
    result = desim.solve(tmp_path / "s.yaml")
    assert result.estimate("<b>", "hot_spot.one_out").value == pytest.approx(107)
    assert "Hot spot at &lt;b&gt;" in render(result)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"load": {"levels": [1, 2], "probabilities": [0.5, 0.5]}}, "cannot have 'levels'"),
        ({"load": {"unit": "T#1"}}, "cannot have 'unit'"),
        ({"load": {"peak": 5, "uncertainty": "2%"}}, "cannot have 'uncertainty'"),
        ({"load": 50_000}, "500 times the rating"),
        ({"ambient": 293}, "°C"),
        ({"ambient": {"values": [1, 2]}}, "needs 'step'"),
        ({"transformers": ["T", "T#1"]}, "already a transformer"),
        ({"transformers": "X"}, "unknown unit"),
        ({"rating": {"U": 5}}, "'T' has no rating"),
        ({"cap": 130}, "per unit"),
        ({"limits": [120, 120]}, "twice"),
        ({"thermal": {"time_constant": 0}}, "from a minute"),
        ({"load": {"values": [1] * 8736, "step": "1 h"}, "ambient": {"values": [1, 2], "step": "6 months"}}, "repeat"),
    ],
)
def test_bad_stations_are_refused(keys, words):
    with pytest.raises(desim.InputError, match=words):
        pair(**keys)


def test_rare_refuses_stations():
    with pytest.raises(desim.InputError, match="stations"):
        desim.rare(pair({"system": {"structure": {"parallel": ["T"]}}}))
