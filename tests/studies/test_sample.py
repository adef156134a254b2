"""State sampling. The generation cases are from Jirutitijaroen (2007) and Elmakias (2008), with exact values."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.exact.sampling import draws

METHODS = ("plain", "lhs", "discrete-lhs")
UP_DOWN = {"up": {}, "out": {"status": "failed"}}


def generator(capacity, outage_rate, count=1):
    times = {"mttf": f"{100 * (1 - outage_rate)} h", "mttr": f"{100 * outage_rate} h"}
    return {"component": "generator", "count": count, "with": {"capacity": capacity, **times}}


def scenario(units, system, components=None, **more):
    components = {"generator": desim.load_component("generator"), **(components or {})}
    return desim.Scenario.read({"horizon": "1 year", "components": components, "units": units, "system": system} | more)


def station(units, demand, components=None, **more):
    return scenario(units, {"structure": {"parallel": list(units)}, "demand": demand}, components, **more)


def cycle(chances):
    """A unit that goes round these capacities, and stays at each for its share of the time."""
    names = [f"at{n}" for n in range(len(chances))]
    moves = zip(names, [*names[1:], names[0]], chances.values(), strict=True)
    return {
        "states": {n: {"capacity": mw} if mw else {"status": "failed"} for n, mw in zip(names, chances, strict=True)},
        "transitions": [
            {"from": a, "to": b, "after": {"dist": "exponential", "mean": f"{100 * p} h"}} for a, b, p in moves
        ],
    }


def assert_near(row, truth):
    assert abs(row.value - truth) <= 4.5 * row.stderr, (row, truth)


SIX = station({"G": generator(100, 0.2, 6)}, 400)
NINE = station({"A": generator(200, 0.2, 3), "B": generator(150, 0.1, 2), "C": generator(100, 0.15, 4)}, 1000)


@pytest.mark.parametrize(("method", "deviation"), [("plain", 0.009439), ("lhs", 0.000325), ("discrete-lhs", 0.0070)])
def test_spread_of_one_batch(method, deviation):
    row = desim.sample(SIX, method=method, samples=1000, batches=1000).estimate("system", "lolp")
    assert_near(row, 0.09888)
    kurtosis = 6.5 if method == "lhs" else 3  # it returns 0.098 or 0.099, with chances of 0.12 and 0.88
    assert row.stderr * 1000**0.5 == pytest.approx(deviation, rel=4.5 * math.sqrt((kurtosis - 1) / 4000))


@pytest.mark.parametrize("method", METHODS)
def test_nine_units(method):
    result = desim.sample(NINE, method=method, samples=2000, batches=100)
    assert_near(result.estimate("system", "lolp"), 0.22377524)
    assert_near(energy := result.estimate("system", "energy_not_supplied"), 34.7044248 * 8760)
    if method == "plain":
        assert energy.stderr / 8760 * 200_000**0.5 == pytest.approx(80.335430, rel=4.5 / 200**0.5)


@pytest.mark.parametrize("method", METHODS)
def test_derated_states_and_levels(method):
    kinds = {
        "a": {50: 0.98, 0: 0.02},
        "b": {100: 0.96, 50: 0.02, 0: 0.02},
        "c": {150: 0.94, 100: 0.02, 50: 0.01, 0: 0.03},
    }
    units, demand = {k.upper(): {"component": k} for k in kinds}, {"levels": [240, 110], "probabilities": [0.6, 0.4]}
    model = station(units, demand, {name: cycle(own) for name, own in kinds.items()})
    result = desim.sample(model, method=method, samples=4321, batches=50)
    assert_near(result.estimate("system", "lolp"), 0.0370112)
    assert_near(result.estimate("system", "energy_not_supplied"), 2.488912 * 8760)
    above = result.tables["shortfall"].set_index("above").loc[40]  # a shortfall of just 40 MW is not above it
    truth = 0.6 * (0.000012 + 0.000604 + 0.001372 + 0.029388) + 0.4 * (0.000012 + 0.000604)
    assert abs(above["probability"] - truth) <= 4.5 * above["stderr"]


@pytest.mark.parametrize("counting", [draws.stratified, draws.rounded])
def test_fractions_are_rounded_without_bias(counting):
    chances, chance = np.array([0.013, 0.004, 0.25, 0.733]), np.random.default_rng(1)
    counts = np.array([counting(chances, 10, chance) for _ in range(3000)])
    assert (counts.sum(axis=1) == 10).all()
    assert (abs(counts - 10 * chances) < (1 if counting is draws.rounded else 2)).all()
    assert (abs(counts.mean(axis=0) - 10 * chances) <= 4.5 * stats.sem(counts)).all()


def test_a_batch_in_several_hands_keeps_its_counts():
    deck = draws.Deck(np.array([3, 0, 90, 7]), np.random.default_rng(1))
    assert np.bincount(np.concatenate([deck.deal(size) for size in (40, 40, 20)])).tolist() == [3, 0, 90, 7]


@pytest.mark.parametrize(
    ("method", "error", "hours", "days", "energy"),
    [("lhs", "0%", 9.394175, 1.368863, 1176.298), ("discrete-lhs", "2%", 10.019622, 1.451098, 1270.7085)],
)
def test_rts(method, error, hours, days, energy):
    result = desim.sample(desim.load("rts-79", uncertainty=error), method=method)
    for metric, truth in {"lole": hours, "lole_days": days, "energy_not_supplied": energy}.items():
        assert_near(result.estimate("system", metric), truth * 8760 / 8736)


@pytest.mark.parametrize("method", METHODS)
def test_three_areas(method):
    result = desim.sample("three-area", method=method, samples=4000, batches=40)
    assert_near(result.estimate("system", "lolp"), 0.4089157)
    assert_near(result.estimate("system", "energy_not_supplied"), 73.034837 * 8760)
    for area, extra, left in [(1, 100, 0.2219234), (2, 100, 0.2165155), (3, 200, 0.1289975), (2, 200, 0.1141974)]:
        assert_near(result.estimate(f"area-{area}", f"lolp_gain.{extra}MW"), 0.4089157 - left)


@pytest.mark.parametrize("method", METHODS)
def test_intervals_cover(method):
    truths, seeds = {"lolp": 0.22377524, "energy_not_supplied": 34.7044248 * 8760}, 80
    results = [desim.sample(NINE, method=method, samples=500, batches=5, seed=seed) for seed in range(seeds)]
    for metric, truth in truths.items():
        covered = sum(row.low <= truth <= row.high for row in (own.estimate("system", metric) for own in results))
        assert covered >= stats.binom.ppf(0.0005, seeds, 0.95)


def test_batches_that_agree_claim_no_certainty():
    row = desim.sample(station({"G": generator(100, 0.25)}, 50), samples=1000, batches=10).estimate("system", "lolp")
    assert row.value == 0.25
    assert row.stderr == pytest.approx(math.sqrt(0.25 * 0.75 / 9990))
    assert "all batches gave the same" in row.note


def test_nothing_seen_gives_a_bound():
    with pytest.warns(desim.InputWarning, match="few or none of the 10,000 states"):
        result = desim.sample(station({"G": generator(100, 0.001, 4)}, 50), samples=1000, batches=10)
    row = result.estimate("system", "lolp")
    assert (row.value, row.high) == (0, pytest.approx(1 - 0.05 ** (1 / 10_000)))
    assert math.isnan(row.stderr)
    assert result.estimate("system", "energy_not_supplied").high == pytest.approx(row.high * 50 * 8760)


def test_precision():
    result = desim.sample(NINE, method="plain", samples=500, precision="2%")
    row = result.estimate("system", "energy_not_supplied")
    assert (row.high - row.low) / 2 <= 0.02 * row.value
    assert result.results.equals(
        desim.sample(NINE, method="plain", samples=500, batches=result.about["batches"]).results
    )
    with pytest.warns(desim.InputWarning, match="has not reached a precision of 2% in 25 batches"):
        desim.sample(NINE, method="plain", samples=500, precision="2%", batches=25)


def machine(life, crew=None, **more):
    repair = {"when": "out", "takes": {"dist": "exponential", "mean": "30 h"}, "result": "new"}
    return {
        "capacity": 100,
        "states": UP_DOWN,
        "transitions": [{"from": "up", "to": "out", "after": life}],
        "repairs": {"fix": repair | ({"crew": crew} if crew else {})},
    } | more


SHARING = machine({"dist": "exponential", "mean": "200 h"}, "team")
WEARING = machine({"dist": "weibull", "shape": 2.5, "scale": "150 h"})


def test_a_shared_crew_is_one_variable():
    model = station({"G": {"component": "m", "count": 40}}, 700, {"m": SHARING}, crews={"team": {}})
    running = stats.poisson(200 / 30)  # cut off at 40, which changes no digit here
    assert_near(desim.sample(model, samples=5000).estimate("system", "lolp"), running.cdf(6))


@pytest.mark.parametrize("method", ["lhs", "discrete-lhs"])
@pytest.mark.parametrize("demand", [None, 150, {"unit": "L"}])
def test_structures_agree_with_solve(method, demand):
    units = {"S": {"component": "m", "count": 3}, "W": {"component": "w", "count": 3}, "G": generator(250, 0.1, 2)}
    structure = {
        "series": [{"parallel": ["S#1", {"at_least": 2, "of": ["W", "S#2"]}]}, "G", {"parallel": ["S", "W#1"]}]
    }
    components = {"m": SHARING, "w": WEARING, "load": cycle({90: 0.7, 210: 0.3})}
    system = {"structure": structure} | ({"demand": demand} if demand else {})
    model = scenario(units | {"L": {"component": "load"}}, system, components, crews={"team": {}})
    result, exact = desim.sample(model, method=method, samples=5000), desim.solve(model)
    for metric in ["availability", *["energy_not_supplied"] * bool(demand)]:
        assert_near(result.estimate("system", metric), exact.estimate("system", metric).value)


def assert_as_run(model):
    result, run = desim.sample(model, samples=10_000), desim.run(model, workers=1)
    compared = result.results.merge(run.results, on=["subject", "metric"]).dropna(subset=["stderr_x", "stderr_y"])
    assert set(compared["subject"]) == {"system", *model.system.network.loads}
    assert (compared["unit_x"] == compared["unit_y"]).all()
    gaps = abs(compared["value_x"] - compared["value_y"]) / np.hypot(compared["stderr_x"], compared["stderr_y"])
    assert gaps.max() < 4.5, compared.loc[gaps.idxmax()]
    return set(compared["metric"])


LONG = {"horizon": "1 year", "warmup": "30 days", "replications": 200, "mttff_replications": 1}


def test_each_area_agrees_with_run():
    units = {"A": {"component": "w", "count": 3}, "B": {"component": "m", "count": 4}, "T": generator(60, 0.1, 3)}
    loads = {
        "a": {"demand": {"values": [100, 260, 180, 90], "step": "6 h", "uncertainty": "5%"}, "cost": 100},
        "b": {"demand": {"values": [150, 120, 280, 90], "step": "6 h"}, "cost": 900, "moved_during": ["A#1"]},
        "c": {"demand": {"unit": "L", "states": {"at0": 80, "at1": 20}}},
    }
    links = [["A", "a", "T#1", "b", "T#2", "c", "T#3", "a"], ["B", "b"]]
    network = {"sources": ["A", "B"], "links": links, "loads": loads, "extra_capacity": [50]}
    service = {"service": {"every": {"dist": "exponential", "mean": "300 h"}, "takes": "20 h", "result": "new"}}
    components = {"m": SHARING, "w": WEARING | {"maintenance": service}, "load": cycle({1: 0.3, 2: 0.7})}
    model = scenario(units | {"L": {"component": "load"}}, {"network": network}, components, crews={"team": {}}, **LONG)
    assert assert_as_run(model) >= {"lole", "lole_days", "cost", "cost.unsupplied", "energy_gain.50MW", "saidi"}


def feeder(**more):
    line = {"component": "line", "count": 3, "with": {"rate": "30/year", "repair": "20 h"}}
    network = {
        "sources": ["grid", "other"],
        "switches": {"B": "breaker", "D1": "disconnector", "D2": "disconnector", "T": "tie"},
        "links": [["grid", "B", "M#1", "a", "D1", "M#2", "b", "D2", "M#3", "c", "T", "other"]],
        "loads": {name: {"customers": 10 * n, "demand": n} for n, name in enumerate("abc", 1)},
    }
    if more.get("switching") == "never":
        network["switches"]["T"] = {"kind": "tie", "installed": False}
    return scenario({"M": line}, {"network": network | more}, {"line": desim.load_component("two-state")}, **LONG)


@pytest.mark.parametrize("switching", ["0 h", "never"])
def test_a_switched_feeder_agrees_with_run(switching):
    assert assert_as_run(feeder(switching=switching)) >= {"availability", "energy_not_supplied", "asai"}


CALENDAR = {"capacity": 100, "states": {"on": {}, "off": {"status": "planned"}}}
CALENDAR["transitions"] = [{"from": "on", "to": "off", "after": "18 h"}, {"from": "off", "to": "on", "after": "6 h"}]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: feeder(switching="1 h"), "a fixed time to isolate a fault"),
        (lambda: desim.load("rts-79", growth="1%"), "a load that grows"),
        (lambda: station({"G": {"component": "c", "count": 2}}, 50, {"c": CALENDAR}), "several units .* in step"),
        (lambda: station({"G": {"component": "c"}}, {"values": [0, 50], "step": "12 h"}, {"c": CALENDAR}), "profile"),
    ],
)
def test_what_needs_chronology_is_refused(make, words):
    with pytest.raises(desim.InputError, match=f"{words}.*desim run"):
        desim.sample(make())


@pytest.mark.parametrize("options", [{"method": "sobol"}, {"samples": 0}, {"batches": 1}, {"precision": "2"}])
def test_bad_options(options):
    with pytest.raises(desim.InputError, match=next(iter(options))):
        desim.sample(SIX, **options)


def test_command(tmp_path):
    words = ["sample", "three-area", "--samples", "500", "--set", "new_1=1", "--seed", "3", "--json", "--out", tmp_path]
    found = json.loads(CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout)
    again = desim.sample(tmp_path / "scenario.yaml", samples=500)
    assert [row["value"] for row in found["results"]] == again.results["value"].tolist()
    assert "no frequency or duration" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "shortfall.csv").exists()
    drawn = desim.plot_shortfall(again, Figure().add_subplot()).lines[0].get_ydata()
    assert drawn[0] == again.estimate("system", "lolp").value
