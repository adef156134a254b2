"""Failure modes and effects against published tables, closed forms and runs."""

import json
import math
import re

import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from tests.supply.test_networks import FEEDERS, feeder

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")

# Loads lost, class, probability and yearly frequency: examples 4.2 and 4.3 of Elmakias (ed.), 2008, recomputed.
CLASSES = {
    "breaker-and-a-half": """
    1 R 2.740e-6 1.200e-2
    1 S 1.370e-4 6.000e-1
    1 RR 6.354e-8 1.196e-4
    1 RS 1.076e-7 5.549e-4
    1 MR 6.607e-7 1.316e-3
    1 MS 2.544e-7 1.114e-3
    1 stuck_RR 1.909e-5 2.869e-2
    1 stuck_S 1.627e-5 7.125e-2
    1 false_S 5.004e-8 2.557e-4
    1 false_R 3.022e-8 1.552e-4
    1 total 1.763e-4 7.155e-1
    2 RR 2.502e-12 2.192e-8
    2 RS 2.581e-8 1.348e-4
    2 MR 1.601e-9 8.767e-6
    2 MS 1.001e-7 4.384e-4
    2 stuck_S 6.182e-6 2.708e-2
    2 total 6.309e-6 2.766e-2
    3 RR 1.877e-12 1.644e-8
    3 RS 6.380e-9 3.306e-5
    3 MR 8.007e-10 4.384e-6
    3 MS 3.753e-8 1.644e-4
    3 stuck_S 2.061e-6 9.025e-3
    3 total 2.105e-6 9.227e-3""",
    "double-bus": """
    1 R 4.137e-4 3.120e-1
    1 S 3.105e-5 1.360e-1
    1 RR 1.783e-7 2.950e-4
    1 RS 4.165e-8 2.139e-4
    1 MR 5.955e-7 1.178e-3
    1 MS 1.343e-7 5.883e-4
    1 stuck_R 3.022e-5 2.206e-2
    1 stuck_RR 3.771e-5 5.885e-2
    1 stuck_S 3.025e-6 1.325e-2
    1 false 1.096e-4 4.800e-1
    1 false_S 3.623e-8 1.895e-4
    1 false_R 6.105e-8 3.156e-4
    1 total 6.263e-4 1.025
    2 S 7.671e-5 3.360e-1
    2 RR 5.705e-8 8.605e-5
    2 RS 2.994e-8 1.579e-4
    2 MR 1.521e-7 2.849e-4
    2 MS 1.418e-7 6.212e-4
    2 stuck_RR 6.182e-6 9.025e-3
    2 stuck_S 7.398e-6 3.240e-2
    2 false_S 2.062e-8 1.075e-4
    2 false_R 1.001e-8 5.114e-5
    2 total 9.070e-5 3.787e-1
    3 S 2.283e-5 1.000e-1
    3 RR 1.921e-8 2.992e-5
    3 RS 9.718e-9 5.408e-5
    3 MR 5.585e-8 1.231e-4
    3 MS 7.840e-8 3.434e-4
    3 stuck_S 1.063e-5 4.657e-2
    3 false_S 1.001e-8 5.114e-5
    3 total 3.364e-5 1.472e-1""",
}
# What a fault does to each feeder: 1 until switched, 2 until repaired.
FAULTS = {
    "breaker-and-a-half": {"breaker#2": "100", "breaker#3": "100", "breaker#5": "010", "breaker#6": "010"}
    | {"breaker#7": "001", "breaker#8": "001"},
    "double-bus": {"bus#1": "110", "bus#2": "001", "breaker#1": "001", "breaker#2": "110", "breaker#3": "210"}
    | {"breaker#4": "120", "breaker#5": "002", "coupler": "111"},
}


@pytest.mark.parametrize("name", CLASSES)
def test_substations(name):
    tables = desim.effects(f"substation-{name}").tables
    expected = {(int(k), own): (float(p), float(f)) for k, own, p, f in map(str.split, CLASSES[name].splitlines()[1:])}
    found = {(row[0], row[1]): row[2:4] for row in tables["classes"].itertuples(index=False, name=None)}
    assert found.keys() == expected.keys()
    for key, figures in expected.items():
        assert found[key] == pytest.approx(figures, rel=5e-4), key  # four digits
    codes = {}
    for row in tables["effects"].query("mode == 'fault' and effect != 'none'").itertuples():
        for load in row.loads.split(", "):
            codes.setdefault(row.unit, ["0"] * 3)[int(load[-1]) - 1] = "2" if row.effect == "until repaired" else "1"
    own = {"feeder#1": "200", "feeder#2": "020", "feeder#3": "002"}
    assert {unit: "".join(code) for unit, code in codes.items()} == own | FAULTS[name]


def test_the_double_bus_trips_as_published_and_runs_near_its_sums():
    result = desim.effects("substation-double-bus")
    trips = result.tables["effects"].query("mode == 'fault'").set_index("unit")["trips"].to_dict()
    assert set(trips["bus#1"].split(", ")) == {"breaker#2", "breaker#3", "breaker#4", "coupler"}
    assert set(trips["breaker#1"].split(", ")) == {"breaker#5", "coupler"}
    assert_like_run(result, ["load-1", "load-3"], replications=50)


def assert_like_run(result, loads, metrics=("outage_frequency", "lole"), **how):
    """Overlaps, which the sums leave out, are worth under 1 % in these cases."""
    run = desim.run(result.scenario.replace(mttff_replications=2), **how)
    for load, metric in ((load, metric) for load in loads for metric in metrics):
        row, value = run.estimate(load, metric), result.estimate(load, metric).value
        assert abs(row.value - value) < 4 * row.stderr + 0.01 * value, (row, value)


@pytest.mark.parametrize("case", FEEDERS)
def test_the_radial_feeder(case):
    result, (hours, indices) = desim.effects(feeder(case)), FEEDERS[case]
    assert [result.estimate(f"load-{n}", "lole").value for n in range(1, 5)] == pytest.approx(hours, rel=1e-9)
    found = [result.estimate("system", metric).value for metric in ("saifi", "saidi", "caidi", "energy_not_supplied")]
    assert found == pytest.approx(indices, abs=5e-7)
    assert result.estimate("system", "asai").value == pytest.approx(1 - indices[1] / 8760, rel=1e-12)


def network(units, links, loads=None, components=None, **more):
    components = {"two-state": desim.load_component("two-state"), **(components or {})}
    system = {"network": {"sources": "grid", "links": links, "loads": loads or {"town": {}}, **more}}
    return desim.Scenario.read({"horizon": "400 years", "components": components, "units": units, "system": system})


def line(rate="1/year", repair="5 h", **more):
    return {"component": "two-state", "with": {"rate": rate, "repair": repair, **more}}


def test_an_ageing_unit_has_its_renewal_rate():
    """Replaced at age T, it fails F(T) / ∫R times for each year in service."""
    component = {
        "states": {"up": {}, "broken": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "broken", "after": {"dist": "weibull", "shape": 2, "scale": "10 years"}}],
        "repairs": {"mend": {"when": "broken", "takes": "20 h", "result": "new"}},
        "maintenance": {"renew": {"every": "5 years", "takes": "4 h", "result": "new"}},
    }
    result = desim.effects(network({"L": {"component": "c"}}, [["grid", "L", "town"]], components={"c": component}))
    served, survives = 10 * math.sqrt(math.pi) / 2 * math.erf(0.5), math.exp(-0.25)
    rows = result.tables["effects"]
    assert list(rows["mode"]) == ["quiet failure", "planned work"]
    assert list(rows["rate"]) == pytest.approx([(1 - survives) / served, survives / served], rel=1e-6)
    assert list(rows["hours"]) == pytest.approx([20, 4], rel=1e-6)


WEARING = {
    "states": {"good": {}, "stiff": {"clears": 0.5, "otherwise": "stuck"}, "stuck": {"status": "failed"}},
    "transitions": [{"from": "good", "to": "stiff", "rate": "0.5/year"}],
    "repairs": {"mend": {"when": "stuck", "takes": "9 h", "result": "new"}},
}
SEIZING = {
    "states": {"good": {}, "seized": {"status": "hidden"}},
    "transitions": [{"from": "good", "to": "seized", "rate": "0.5/year"}],
    "maintenance": {"oil": {"every": "2 years", "calendar": True, "result": {"seized": "good"}}},
}


# The first is stiff half of the time, since sticking at one call in two renews it. The second is oiled every 2 years.
@pytest.mark.parametrize(("breaker", "chance"), [(WEARING, 0.25), (SEIZING, math.exp(-1))])
def test_neglect_loses_the_neighbour(breaker, chance):
    links = [["grid", "main", "bus", "CB", "L", "town"], ["bus", "works"]]
    more = {"nodes": "bus", "switching": "1 h", "switches": {"main": "breaker", "CB": "breaker"}}
    units = {"L": line(), "CB": {"component": "c"}}
    result = desim.effects(network(units, links, {"town": {}, "works": {}}, {"c": breaker}, **more))
    assert result.estimate("works", "outage_frequency").value == pytest.approx(chance, rel=1e-6)
    assert_like_run(result, ["town", "works"], replications=50)


def test_capacity_curtails_the_cheaper_load():
    loads = {"works": {"at": "low", "demand": 15, "cost": 1}, "town": {"at": "low", "demand": 25, "cost": 8}}
    units = {"T": line(capacity=30) | {"count": 2}}
    result = desim.effects(network(units, [["grid", "T", "low"]], loads, nodes="low"))
    assert result.estimate("works", "energy_not_supplied").value == pytest.approx(2 * 5 * 10)
    assert result.estimate("town", "lole").value == 0
    both = result.tables["classes"].query("lost == 2").iloc[0]
    assert (both["class"], both["probability"]) == ("RR", pytest.approx((5 / 8760) ** 2))


def test_a_mesh_and_a_limit_on_pairs_are_cautioned():
    result = desim.effects("bridge")
    assert result.estimate("town", "lole").value == 0
    assert "No single failure cuts off town" in result.about["cautions"][0]
    cuts = 10 / 990 * 30 / 970 + 20 / 980 * 40 / 960
    assert result.tables["classes"]["probability"].iloc[-1] == pytest.approx(cuts)
    limited = desim.effects("bridge", pairs=4)
    assert "classes" not in limited.tables
    assert "the limit for pairs is 4" in limited.about["cautions"][-1]


SHIFT = {"days": ["mon", "tue", "wed", "thu", "fri"], "from": "08:00", "to": "16:00"}
LOST = {
    "states": {"up": {}, "gone": {"status": "failed"}},
    "transitions": [{"from": "up", "to": "gone", "rate": "1/year"}],
}


def wearing(keep_age, scale):
    life = {"dist": "weibull", "shape": 2, "scale": scale}
    return {
        "states": {"up": {}, "broken": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "broken", "after": life}],
        "repairs": {"mend": {"when": "broken", "takes": "20 h", "result": {"broken": "up"}, "keep_age": keep_age}},
    }


def test_a_unit_with_no_exact_long_run_is_simulated_alone():
    """A repair that waits for a shift changes no rate in service: once in the mean life, and work every 20 years."""
    component = wearing(0, "10 years")
    component["repairs"]["mend"]["crew"] = "day"
    component["maintenance"] = {"paint": {"every": "20 years", "takes": "4 h"}}
    scenario = network({"L": line()}, [["grid", "L", "town"]]).replace(
        components={"c": component}, units={"L": {"component": "c"}}, crews={"day": {"count": 1, "shift": SHIFT}}
    )
    result = desim.effects(scenario)
    fault, work = result.tables["effects"].itertuples()
    said = re.search(r"simulated alone for ([\d,]+) years.*'broken', \S+ a year ± (\S+) %", result.about["cautions"][0])
    life, years = 10 * math.gamma(1.5), float(said[1].replace(",", ""))
    stderr = math.sqrt((4 / math.pi - 1) * life / years)  # relative, of a renewal count
    assert fault.rate == pytest.approx(1 / life, rel=4 * stderr)
    assert float(said[2]) / 100 == pytest.approx(2 * stderr, rel=0.4)
    assert fault.hours > 20
    assert (work.mode, work.hours) == ("planned work", pytest.approx(4))
    assert "simulated" in result.estimate("system", "saifi").note


@pytest.mark.parametrize(
    ("unit", "demand", "cause"),
    [
        ({"component": "lost"}, 1, "'L' has no rates .* out for good"),
        (line(repair="0 h"), 1, "lasts no time"),
        ({"component": "worn"}, 1, "do not settle"),
        (line(capacity=1), 2, "'town' is not served in full even with all units up"),
    ],
)
def test_refusals(unit, demand, cause):
    components = {"lost": LOST, "worn": wearing(1, "100 years")}
    with pytest.raises(desim.InputError, match=cause):
        desim.effects(network({"L": unit}, [["grid", "L", "town"]], {"town": {"demand": demand}}, components))


def test_the_command(tmp_path):
    words = ["effects", "radial-feeder", "--set", "fuse_success=1"]
    done = CliRunner().invoke(app, [*words, "--json", "--out", str(tmp_path / "out")])
    rows = json.loads(done.stdout)["results"]
    assert rows[0]["value"] == pytest.approx(1.13)
    assert all(row["note"].startswith("first-order") and row["low"] is None for row in rows)
    assert {"effects.csv", "classes.csv"} < {path.name for path in (tmp_path / "out").iterdir()}
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "The scheme" in page
    assert ">exact<" not in page
    assert "exact" not in CliRunner().invoke(app, words).output.split()
    refused = CliRunner().invoke(app, ["effects", "two-of-three"])
    assert (refused.exit_code, "needs a network" in refused.output) == (2, True)
