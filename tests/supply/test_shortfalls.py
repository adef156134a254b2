"""What the books find short, against a recount of each log, hour by hour, with networkx's maximum flow."""

import random
from functools import cache
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import desim
from tests.stories import assert_near, scenario

HORIZON = 300


def unit(size):
    repair = {"dist": "exponential", "mean": "15 h"}
    return {"component": "two-state", "with": {"rate": "0.02/h", "repair": repair, "capacity": size}}


def areas(seed):
    """Generators and ties, and loads whose profiles differ."""
    dice = random.Random(seed)
    names = list("abcd"[: dice.randint(2, 4)])
    sizes = {f"G{name}{n}": dice.choice([10, 20, 35]) for name in names for n in range(2)}
    ties = {f"T{one}{other}": dice.choice([5, 15]) for one, other in combinations(names, 2) if dice.random() < 0.8}
    profiles = {name: [dice.choice([0.5, 10, 15, 20, 35]) for _ in range(12)] for name in names}
    links = [[name, name[1]] for name in sizes] + [[name[1], name, name[2]] for name in ties]
    loads = {name: {"demand": {"values": values, "step": "2 h"}} for name, values in profiles.items()}
    network = {"sources": list(sizes), "links": links, "loads": loads, "extra_capacity": 7}
    units = {name: unit(size) for name, size in (sizes | ties).items()}
    return units, network, sizes | ties, profiles


def recount(events, sizes, profiles, extra_at=None):
    @cache
    def lack(out, step):
        graph = nx.DiGraph()
        for name, values in profiles.items():
            own = sum(size for key, size in sizes.items() if key[:2] == f"G{name}" and key not in out)
            graph.add_edge("source", name, capacity=own + 7 * (name == extra_at))
            graph.add_edge(name, "sink", capacity=values[step])
        for key in (key for key in sizes if key[0] == "T" and key not in out):
            graph.add_edges_from([key[1:], key[:0:-1]], capacity=sizes[key])
        return sum(values[step] for values in profiles.values()) - nx.maximum_flow_value(graph, "source", "sink")

    rows = events[events["event"].isin(["down", "up"]) & (events["unit"] != "system")]
    changes, out, found = dict(zip(rows["time"], rows["unit"], strict=True)), frozenset(), []
    for start, end in pairwise(sorted({*changes, *range(0, HORIZON + 1, 2)})):
        out ^= {changes[start]} if start in changes else set()
        found.append((end - start, lack(out, int(start // 2) % 12), int(start // 2) % 12))
    return np.array(found).T


@pytest.mark.parametrize("seed", range(4))
def test_areas(seed):
    units, network, sizes, profiles = areas(seed)
    components = {"two-state": desim.load_component("two-state")}
    model = desim.Scenario(
        horizon=f"{HORIZON} h", seed=seed, components=components, units=units, system={"network": network}
    )
    result = desim.run(model, replications=1, events=1)
    hours, lack, step = recount(result.events, sizes, profiles)

    def total(subject, metric):
        return result.estimate(subject, metric).value * HORIZON / 8760

    short, peak = lack > 0, np.sum(list(profiles.values()), axis=0).argmax()
    assert 0 < total("system", "lole") == pytest.approx(hours @ short)
    assert total("system", "energy_not_supplied") == pytest.approx(hours @ lack)
    assert sum(total(name, "energy_not_supplied") for name in profiles) == pytest.approx(hours @ lack)
    assert total("system", "lole_days") == pytest.approx(hours @ (short & (step == peak)) / 2)
    assert round(total("system", "outage_frequency")) - (short[1:] & ~short[:-1]).sum() in (0, 1)  # one at the horizon
    eased = recount(result.events, sizes, profiles, "b")[1]
    assert total("b", "energy_gain.7MW") == pytest.approx(hours @ (lack - eased))
    assert total("b", "lolp_gain.7MW") * 8760 == pytest.approx(hours @ (short & (eased == 0)))


PLANT = """
unit: {capacity: %s, states: {running: {}}}
system: {structure: U, demand: %s}
"""


def test_an_area_serves_itself_first_and_then_the_dearest_load():
    text = """
    unit: {capacity: 100, states: {running: {}}}
    system:
      network:
        sources: U
        links: [[U, home], [home, first], [home, second], [home, dear]]
        loads: {first: {demand: 30}, second: {demand: 30}, dear: {demand: 30, cost: 2}, home: {demand: 60}}
    """
    result = desim.run(scenario(text))
    lacks = [result.estimate(name, "energy_not_supplied").value / 8760 for name in ("home", "dear", "first", "second")]
    assert lacks == pytest.approx([0, 0, 20, 30])


def test_a_load_equal_to_the_capacity_is_served_after_scaling(engine):
    result = desim.run(
        scenario(PLANT % (0.3, "{values: [0.1, 1], step: 1 h, peak: 0.30000000000000004}")), engine=engine
    )
    assert result.estimate("system", "lole").value == 0


def test_growth_fails_a_system_after_its_horizon(engine):
    """Nothing happens to the unit, and 80 MW passes 100 in the fourth year, in its second step."""
    result = desim.run(scenario(PLANT % (100, "{values: [40, 80], step: 6 h, growth: 10%}")), engine=engine)
    assert result.estimate("system", "mttff").value == pytest.approx(3 + 6 / 8760)


def test_a_log_holds_more_shortfalls_than_events(engine):
    model = scenario(PLANT % (100, "{values: [90, 120], step: 1 h}"), horizon="2 years")
    result = desim.run(model, engine=engine, events=1)
    assert (result.events["event"] == "down").sum() == 8760
    assert result.estimate("system", "energy_not_supplied").value == pytest.approx(20 * 4380)
    assert [result.estimate("system", f"years_above.{rung}").value for rung in ("30000_MWh", "100000_MWh")] == [1, 0]
    pd.testing.assert_frame_equal(desim.analyze(result.events).results, result.results)


def test_forecast_error_is_drawn_for_each_history():
    """97 MW passes 100 from two standard deviations of 2 % on."""
    result = desim.run(scenario(PLANT % (100, "{peak: 97, uncertainty: 2%}"), replications=4000), events=4000)
    assert_near(result.estimate("system", "lolp"), 0.061 + 0.006)
    assert desim.analyze(result.events).estimate("system", "lolp") == result.estimate("system", "lolp")


def test_levels_have_a_chance_but_no_frequency():
    result = desim.run(scenario(PLANT % (100, "{levels: [130, 110, 100], probabilities: [0.1, 0.2, 0.7]}")))
    assert result.estimate("system", "lolp").value == pytest.approx(0.3)
    assert result.estimate("system", "energy_not_supplied").value == pytest.approx(5 * 8760)
    assert "no order in time" in result.estimate("system", "outage_frequency").note


def test_a_price_is_discounted():
    model = scenario((PLANT % (100, "110, cost: 3")), horizon="10 years", discount_rate="5%")
    result = desim.run(model)
    assert result.estimate("total", "present_cost").value == pytest.approx(30 * 8760 * (1 - 1.05**-10) / np.log(1.05))


@pytest.mark.parametrize("seed", range(12))
def test_meshes(seed):
    """With instant switching, a load is off just when no path joins it to a source that is up."""
    dice = random.Random(seed)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(12, dice.choice([2, 4]), 0.5, seed=seed), "U{}".format)
    graph.add_edges_from([("G", "U5"), ("U3", "tie"), ("tie", "U9")])
    network = {"sources": ["U0", "G"], "links": [list(edge) for edge in graph.edges], "switches": {"tie": "tie"}}
    network["loads"] = {f"on-{name}": {"at": name} for name in ("U2", "U4", "U7", "U9", "U11")}
    keys = {"components": {"two-state": desim.load_component("two-state")}, "system": {"network": network}}
    units = {name: unit(None) for name in graph if name != "tie"}
    result = desim.run(desim.Scenario(horizon=f"{HORIZON} h", seed=seed, units=units, **keys), replications=1, events=1)
    rows = result.events[result.events["event"].isin(["down", "up"]) & (result.events["unit"] != "system")]
    out, hours = set(), dict.fromkeys(network["loads"], 0.0)
    for name, span in zip(rows["unit"], np.diff([*rows["time"], HORIZON]), strict=True):
        out ^= {name}
        parts = nx.connected_components(graph.subgraph(graph.nodes - out))
        live = {node for part in parts if part & {"U0", "G"} for node in part}
        hours = {load: total + span * (load[3:] not in live) for load, total in hours.items()}
    assert {load: result.estimate(load, "lole").value * HORIZON / 8760 for load in hours} == pytest.approx(hours)
