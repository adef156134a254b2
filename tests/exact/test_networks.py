"""Networks against closed forms, the list of all their states, and the simulation."""

import math
import random

import numpy as np
import pytest
from scipy import integrate

import desim
from desim.exact.supply import connection, frontier
from desim.model.quantities import YEAR
from tests.exact.networks import RandomNetwork, exponential, lattice, model, unit

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")
BRIDGE = [["grid", "a", "north", "b", "town"], ["grid", "c", "south", "d", "town"], ["north", "e", "south"]]


def close(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def values(result):
    return {(row.subject, row.metric): row.value for row in result.results.itertuples()}


def lines(*chances):
    return {name: unit(q / (1 - q), 1) for name, q in zip("abcde", chances, strict=False)}


@pytest.mark.parametrize(
    ("links", "chances", "expected"),
    [
        ([["grid", "a", "b", "town"]], (0.01, 0.02), 0.0298),
        ([["grid", "a", "town"], ["grid", "b", "town"]], (0.01, 0.02), 0.0002),
        ([["grid", "a", "b", "town"], ["a", "c", "town"]], (0.01, 0.02, 0.03), 0.010594),
        (BRIDGE, (0.01, 0.02, 0.03, 0.04, 0.05), 0.001147284),
        (BRIDGE, (0.1,) * 5, 0.02152),
        (BRIDGE, (1e-9,) * 5, 2e-18 + 2e-27),
    ],
)
def test_static_networks(links, chances, expected):
    """The formulas of Reguly (1965), section 2."""
    assert desim.solve(model(lines(*chances), links, {"town": {}})).estimate("town", "lole").value == close(
        YEAR * expected
    )


def test_the_bundled_bridge():
    result = desim.solve("bridge")
    assert 1 - result.estimate("system", "availability").value == close(0.001147284)
    assert "spread of years" in result.estimate("system", "years_above.0_h").note


@pytest.mark.parametrize("seed", range(10))
def test_random_graphs_against_all_their_states(seed):
    network = RandomNetwork(seed)
    found, loads = values(desim.solve(network.scenario)), network.loads
    spells = {name: network.spell(lambda lost, name=name: name in lost) for name in loads}
    for name, (chance, rate) in {**spells, "system": network.spell(bool)}.items():
        assert [found[name, "lole"], found[name, "failure_frequency"]] == close([chance * YEAR, rate * YEAR])
    for least in (2, 3, 4):
        chance, rate = network.spell(lambda lost, least=least: len(lost) >= least)
        assert [found["system", f"{kind}.at_least_{least}_lost"] for kind in ("time_in", "count")] == close(
            [chance, rate * YEAR]
        )
    saidi, saifi = YEAR * np.average([*spells.values()], 0, [load["customers"] for load in loads.values()])
    energy = YEAR * sum(spells[name][0] * load["demand"] for name, load in loads.items())
    assert [found["system", name] for name in ("saidi", "saifi", "energy_not_supplied")] == close(
        [saidi, saifi, energy]
    )
    assert found["total", "cost"] == close(7 * energy)


def test_two_lines_through_time():
    fails, mends, discount = 0.01, 0.1, math.log(1.5) / YEAR
    pair = {"L": {"component": "line", "count": 2}}
    line = {
        "states": {"up": {}, "out": {"status": "failed", "trips": False}},
        "transitions": [{"from": "up", "to": "out", "rate": "0.01/h"}, {"from": "out", "to": "up", "rate": "0.1/h"}],
    }
    links = [["grid", "D", "L", "E", "town"]]
    network = {"switches": {"D": {"kind": "disconnector", "cost": "2/h"}, "E": "disconnector"}}
    scenario = model(pair, links, {"town": {"demand": 3, "cost": 10}}, "grid", network, components={"line": line})
    scenario = scenario.replace(discount_rate="50%", warmup="20 h")

    def out(time):
        return -fails / (fails + mends) * math.expm1(-(fails + mends) * time)

    def begins(time):
        return 2 * out(time) * (1 - out(time)) * fails

    at, over = values(desim.solve(scenario, at="12 h")), values(desim.solve(scenario, over_horizon=True))
    assert [at["town", "lole"], at["system", "saifi"]] == close([YEAR * out(12) ** 2, YEAR * begins(12)], 1e-10)
    assert over["system", "saifi"] == close(YEAR * integrate.quad(begins, 20, 100)[0] / 80, 1e-9)
    assert over["total", "cost"] == close(YEAR * integrate.quad(lambda t: 2 + 30 * out(t) ** 2, 20, 100)[0] / 80, 1e-9)
    present = integrate.quad(lambda t: (2 + 30 * out(t) ** 2) * math.exp(-discount * t), 0, 100)[0]
    assert over["total", "present_cost"] == close(present, 1e-9)
    assert over["system", "mttff"] == close((3 * fails + mends) / (2 * fails**2) / YEAR, 1e-10)


def test_a_long_feeder():
    size, q = 1200, 1e-4 / (1 + 1e-4)  # deeper than Python recurses
    sections = [f"S#{n + 1}" for n in range(size)]
    loads = {f"p{n}": {"at": sections[n]} for n in range(0, size, 10)}
    found = values(desim.solve(model({"S": unit(1e-4, 1) | {"count": size}}, [["grid", *sections]], loads)))
    assert found["p500", "lole"] == close(-YEAR * math.expm1(501 * math.log1p(-q)))
    assert found["system", "count.at_least_6_lost"] == close(YEAR * 1141 * 1e-4 * (1 - q) ** 1141)
    assert found["system", "mttff"] == close(1 / (1191 * 1e-4) / YEAR, 1e-8)


def mesh(rows, columns, loads):
    links = lattice(rows, columns)
    return model({chain[1]: unit(1, 1) for chain in links}, links, loads, "n0-0")


def test_a_mesh_that_is_its_own_dual():
    """It is crossed exactly when its dual is not, so half the time if each line is out half the time."""
    links = lattice(5, 4) + [
        [end, f"{end}{n}", f"n{n}-{at}"] for n in range(5) for end, at in (("grid", 0), ("town", 3))
    ]
    units = {chain[1]: unit(1, 1) for chain in links}
    result = desim.solve(model(units, links, {"town": {}}))
    assert (len(units), result.estimate("town", "availability").value) == (41, close(0.5))
    assert "which is the limit" in result.estimate("system", "mttff").note


def test_limits_are_named(monkeypatch):
    scenario = mesh(3, 3, {"a": {"at": "n2-2"}, "b": {"at": "n1-1"}})
    monkeypatch.setattr(connection, "MOST_COUNTING_STEPS", 5)
    monkeypatch.setattr(connection, "MOST_JOINT_STATES", 5)
    result = desim.solve(scenario)
    assert "lost together takes over 5 steps" in result.estimate("system", "time_in.at_least_2_lost").note
    assert result.estimate("system", "saidi").stderr == 0
    monkeypatch.setattr(frontier, "MOST_STATES", 20)
    assert "too meshed" in desim.solve(scenario).estimate("system", "saidi").note


def component(**states):
    """Each state has its keys, and the hours after which it passes to each other state."""
    moves = [{"from": a, "to": b, "after": exponential(h)} for a, (_, to) in states.items() for b, h in to.items()]
    return {"states": {name: keys for name, (keys, _) in states.items()}, "transitions": moves}


FAILED = {"status": "failed"}
KINDS = {
    "plain": component(up=({}, {"out": 40}), out=(FAILED, {"up": 5})),
    "serviced": component(
        up=({}, {"out": 60, "off": 30}), out=(FAILED, {"up": 5}), off=({"status": "planned"}, {"up": 6})
    ),
    "held": component(up=({}, {"hit": 40}), hit=(FAILED | {"trips": True}, {"out": 4}), out=(FAILED, {"up": 5})),
    "seizing": component(up=({}, {"hid": 15}), hid=({"status": "hidden"}, {"out": 15}), out=(FAILED, {"up": 3})),
}


def switched(seed):
    """Lines in a random mesh, with a switch between any two."""
    draw, quiet = random.Random(seed), seed % 3 == 0
    kinds = [kind for kind in KINDS if not (quiet and kind == "held")]
    units = {f"L{n}": {"component": draw.choice(kinds)} for n in range(4)} | {"G": {"component": "serviced"}}
    ends = [("grid", "L0"), ("G", "L3"), *((f"L{draw.randrange(n)}", f"L{n}") for n in (1, 2, 3)), ("L1", "L3")]
    switches = {f"S{n}": "breaker" if n < 2 else draw.choice(["breaker", "disconnector", "fuse"]) for n in range(6)}
    switches["S5"] = "tie" if quiet else switches["S5"]
    units |= {name: {"component": draw.choice(kinds)} for name in draw.sample(sorted(switches), 2)}
    links = [[a, name, b] for (a, b), name in zip(ends, switches, strict=True)]
    switches.pop(draw.choice(["S2", "S3", "S4"]))
    loads = {f"p{n}": {"at": f"L{n}", "demand": n + 1, "cost": 3} for n in range(4)}
    loads["p2"]["moved_during"] = draw.sample(sorted(units), 2 * (seed % 2))
    network = {"switches": switches, "switching": "never" if seed % 3 == 1 else 0}
    return model(
        units,
        links,
        loads,
        ["grid", "G"],
        network,
        components=KINDS,
        replications=10_000,
        mttff_replications=1000,
        discount_rate="90%",
    )


def assert_agrees(scenario, *rows):
    result = desim.validate(scenario, workers=1)
    verdicts = result.results.set_index(["subject", "metric"])["verdict"]
    assert result.about["agrees"], result.about["verdict"]
    assert [verdicts[row] for row in rows] == ["agrees"] * len(rows)


@pytest.mark.parametrize("seed", range(5))
def test_switching_that_follows_the_present_states(seed):
    assert_agrees(switched(seed), ("system", "saifi"), ("p2", "failure_frequency"), ("total", "present_cost"))


def test_a_shared_crew():
    units = {name: unit(0.05, 8, crew="gang" if name in "abc" else "none") for name in "abcde"}
    units["a"]["count"] = 2
    scenario = model(
        units, BRIDGE, {"town": {}, "hill": {"at": "north"}}, crews={"gang": {"count": 1}}, replications=4000
    )
    assert_agrees(scenario, ("system", "saidi"), ("system", "count.at_least_2_lost"), ("system", "mttff"))


def test_units_that_age():
    line = {
        "states": {"up": {}, "out": FAILED},
        "transitions": [{"from": "up", "to": "out", "after": {"dist": "weibull", "shape": 2, "mean": "30 h"}}],
        "repairs": {"fix": {"when": "out", "takes": "6 h", "result": "new"}},
    }
    links = [[f"L#{'abcde'.index(name) + 1}" if len(name) == 1 else name for name in chain] for chain in BRIDGE]
    scenario = model({"L": {"component": "line", "count": 5}}, links, {"town": {}}, components={"line": line})
    q = 6 / 36
    assert desim.solve(scenario).estimate("town", "lole").value == close(
        YEAR * (2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5), 1e-8
    )
    assert_agrees(scenario.replace(replications=4000), ("system", "saidi"), ("system", "saifi"))


@pytest.mark.parametrize(
    ("network", "more", "note"),
    [
        ({"switching": "1 h"}, {}, "system.network.switching: a fixed time to isolate a fault"),
        (
            {"switches": {"B": "breaker", "T": {"kind": "tie", "after": "1 h"}}},
            {},
            "switches.T: a tie that closes after",
        ),
        ({"switching": "never"}, {}, "switches.T: a tie beside faults"),
        ({}, {"B": {"component": "sticking"}}, "system.network.switches.B: a device that may stick"),
    ],
)
def test_what_stands_in_the_way_is_named(network, more, note):
    sticking = component(up=({"clears": 0.9, "otherwise": "out"}, {}), out=(FAILED, {"up": 5}))
    scenario = model(
        {"L": {"component": "plain"}, **more},
        [["grid", "B", "L", "town", "T", "other"]],
        {"town": {"demand": 1, "cost": 1}},
        ["grid", "other"],
        {"switches": {"B": "breaker", "T": {"kind": "tie", "after": 0}}, "switching": 0, **network},
        components={**KINDS, "sticking": sticking},
        discount_rate="5%",
    )
    result = desim.solve(scenario)
    assert result.estimate("L", "availability").value == close(40 / 45)
    for row in (("system", "saidi"), ("town", "availability"), ("total", "cost"), ("total", "present_cost")):
        assert math.isnan((found := result.estimate(*row)).value)
        assert note in found.note
        assert "Use desim run, or desim effects" in found.note


def test_a_fault_that_outlasts_its_state_is_refused():
    staged = component(up=({}, {"hit": 40}), hit=(FAILED, {"out": 4}), out=(FAILED, {"up": 5}))
    network = {"switches": {"B": "breaker"}, "switching": "never"}
    scenario = model(
        {"L": {"component": "c"}}, [["grid", "B", "L", "town"]], {"town": {}}, "grid", network, components={"c": staged}
    )
    assert "depends on its past" in desim.solve(scenario).estimate("town", "lole").note


def test_optimize_weighs_lost_supply():
    line = KINDS["plain"] | {"states": {"up": {"cost": "1/h"}, "out": FAILED | {"cost": "1/h"}}}
    units, loads = {"L": {"component": "line", "count": "$lines"}}, {"town": {"demand": 1, "cost": 1000}}
    scenario = model(units, [["grid", "L", "town"]], loads, components={"line": line}, parameters={"lines": 1})
    result = desim.optimize(scenario, vary="lines=1,2,3,4,5,6", minimize="total.cost", long_run=True)
    assert result.about["best"] == {"lines": min(range(1, 7), key=lambda n: n + 1000 / 9**n)}
