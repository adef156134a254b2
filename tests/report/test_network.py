"""The one-line diagram, and the report's section on a network."""

from itertools import combinations

import networkx as nx
import pytest
from matplotlib.figure import Figure

import desim
from desim.report import style
from desim.report.arrows import arrows_of
from desim.report.page import render

STATIONS = [f"substation-{name}" for name in ("single-bus", "ring", "breaker-and-a-half", "double-bus")]


def drawn(scenario):
    ax = desim.plot_network(scenario, style.blank(Figure()))
    ax.figure.draw_without_rendering()
    return ax


def plain_network(links, loads, nodes, **more):
    network = {"sources": "grid", "nodes": nodes, "links": [*links, ["grid", "L", nodes[0]]], "loads": loads, **more}
    parts = {"components": {"c": desim.load_component("two-state")}, "units": {"L": {"component": "c"}}}
    return desim.Scenario.read({"horizon": "1 year", **parts, "system": {"network": network}})


def assert_legible(scenario):
    ax, grid = drawn(scenario), scenario.fleet.grid
    assert {text.get_text() for text in ax.texts} - {""} == {vertex.name for vertex in grid.vertices} | set(grid.at)
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


@pytest.mark.parametrize("name", ["radial-feeder", "bridge", *STATIONS])
def test_all_is_named_and_no_names_overlap(name):
    assert_legible(desim.load(name))


@pytest.mark.parametrize("seed", range(8))
def test_any_graph_is_drawn(seed):
    graph = nx.random_labeled_tree(9, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(9, seed // 2, seed=seed).edges)
    links = [[f"n{one}", f"n{other}"] for one, other in graph.edges]
    assert_legible(plain_network(links, {f"load{n}": {"at": f"n{n}"} for n in (2, 5, 7)}, [f"n{n}" for n in range(9)]))


def test_a_feeder_has_a_level_trunk_and_hanging_laterals():
    ax = drawn("radial-feeder")
    place = {text.get_text(): text.xy for text in ax.texts}
    assert len({place[name][1] for name in ("grid", "main-1", "main-4", "tie")}) == 1
    assert place["load-2"][0] == place["main-2"][0]
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["Source", "Unit", "Breaker", "Fuse", "Disconnector", "Open tie", "Load"]


def test_a_large_network_says_so():
    nodes = [f"n{n}" for n in range(300)]
    scenario = plain_network([nodes], {f"load{n}": {"at": f"n{n}"} for n in range(300)}, nodes)
    assert "too large to draw" in drawn(scenario).texts[0].get_text()


def test_the_page_of_a_run():
    result = desim.run("radial-feeder", replications=5)
    page, row = render(result), result.estimate("load-3", "lole")
    for text in ("The scheme", f"{row.value_text} ({row.interval_text})", "Hours without supply", "3 disconnectors"):
        assert text in page


def test_a_breaker_is_seen_to_stick():
    texts = {arrow.text for arrow in arrows_of(desim.load_component("substation-breaker"))}
    assert {"at a fault (5 %)", "fault isolated"} < texts
