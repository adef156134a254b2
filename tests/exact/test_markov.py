import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import desim
from desim.exact.explore import explore
from desim.exact.graph import START
from desim.exact.markov import MarkovSolution
from desim.exact.parts import parts_of
from desim.results.layout import Layout


@pytest.fixture(scope="module")
def graph():
    """Fails at 0.1 an hour, is mended at 0.3, and is looked at twice an hour while it works."""
    unit = desim.from_generator([[0, 0.1], [0.3, 0]], time_unit="h", failed=1)
    unit = unit.replace(inspections={"look": {"rate": "2/h"}})
    scenario = desim.Scenario(horizon="1 year", components={"c": unit}, units={"U": {"component": "c"}})
    return explore(parts_of(scenario.fleet)[0], Layout(scenario))


def flows(graph, usage):
    return dict(zip(zip(graph.source.tolist(), graph.target.tolist(), strict=True), usage.flow, strict=True))


def test_every_edge_has_its_flow(graph):
    solution = MarkovSolution(graph)
    assert flows(graph, solution.long_run()) == pytest.approx(
        {(START, 0): 0, (0, 0): 1.5, (0, 1): 0.075, (1, 0): 0.075}
    )
    down = (5 - (1 - math.exp(-2)) / 0.4) / 4
    expected = {(START, 0): 1, (0, 0): 2 * (5 - down), (0, 1): 0.1 * (5 - down), (1, 0): 0.3 * down}
    assert flows(graph, solution.between(0, 5)) == pytest.approx(expected)
    assert flows(graph, solution.between(1, 5))[START, 0] == 0
    assert solution.mean_time_to_exit() == math.inf


def test_a_cut_edge_has_flow_but_leads_nowhere(graph):
    cut = graph.target == 1
    solution = MarkovSolution(graph, cut)
    assert solution.mean_time_to_exit() == pytest.approx(10)
    assert solution.between(0, 10).flow[cut] == pytest.approx(1 - math.exp(-1))
    assert_allclose(solution.at(np.array([10.0])).time, [[math.exp(-1), 0]])
    assert not solution.long_run().time.any()


def test_a_cut_start_is_an_exit_at_once(graph):
    cut = graph.source == START
    solution = MarkovSolution(graph, cut)
    assert solution.mean_time_to_exit() == 0
    assert_allclose(solution.between(0, 10).flow, cut)
    assert not solution.long_run().time.any()
