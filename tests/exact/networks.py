"""Networks to solve, and their figures by listing every state."""

import math
import random
from itertools import product

import networkx as nx

import desim

LINE = {
    "parameters": {"rate": "1/h", "repair": "1 h", "crew": "none"},
    "states": {"up": {}, "out": {"status": "failed"}},
    "transitions": [{"from": "up", "to": "out", "rate": "$rate"}],
    "repairs": {"repair": {"when": "out", "takes": "$repair", "crew": "$crew", "result": "new"}},
}


def unit(rate, repair, **more):
    """Per hour, and in hours."""
    return {"component": "line", "with": {"rate": f"{rate}/h", "repair": exponential(repair), **more}}


def exponential(hours):
    return {"dist": "exponential", "mean": f"{hours} h"}


def model(units, links, loads, sources="grid", network=None, **more):
    named = {name for chain in links for name in chain}
    own = {*([sources] if isinstance(sources, str) else sources), *loads, *(network or {}).get("switches", ())}
    nodes = sorted(name for name in named - own if name.partition("#")[0] not in units)
    network = {"sources": sources, "nodes": nodes, "links": links, "loads": loads, **(network or {})}
    usual = {"horizon": "100 h", "components": {"line": LINE}, "units": units, "system": {"network": network}}
    return desim.Scenario(**usual | more)


def lattice(rows, columns):
    """Each line, and the two junctions that it joins."""
    edges = nx.grid_2d_graph(rows, columns).edges
    return [[f"n{a}-{b}", f"L{number}", f"n{c}-{d}"] for number, ((a, b), (c, d)) in enumerate(edges)]


class RandomNetwork:
    """Any vertex may be a unit, a source, or carry a load."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.graph = nx.relabel_nodes(nx.random_labeled_tree(11, seed=seed), "v{}".format)
        self.graph.add_edges_from(draw.sample(sorted(self.graph), 2) for _ in range(seed % 5))
        names = sorted(self.graph)
        self.rates = {name: (10 ** draw.uniform(-5, -1), draw.uniform(0.05, 1)) for name in draw.sample(names, 7)}
        self.sources = draw.sample(names, 1 + seed % 3)
        self.loads = {
            f"p{n}": {"at": draw.choice(names), "customers": draw.randint(1, 9), "demand": n + 1, "cost": 7}
            for n in range(4)
        }
        units = {name: unit(fails, 1 / mends) for name, (fails, mends) in self.rates.items()}
        self.scenario = model(units, list(map(list, self.graph.edges)), self.loads, self.sources)
        states = (
            frozenset(n for n, out in zip(self.rates, outs, strict=True) if out) for outs in product((0, 1), repeat=7)
        )
        self.lost = {state: self._lost(state) for state in states}

    def _lost(self, state):
        left = self.graph.subgraph(set(self.graph) - state)
        live = {name for own in nx.connected_components(left) if own.intersection(self.sources) for name in own}
        return {name for name, load in self.loads.items() if load["at"] not in live}

    def chance(self, state):
        return math.prod(rates[name not in state] / sum(rates) for name, rates in self.rates.items())

    def spell(self, holds):
        """The chance of something about the loads that are lost, and how often an hour it begins."""
        chance = sum(self.chance(state) for state, lost in self.lost.items() if holds(lost))
        return chance, sum(
            self.chance(state) * fails
            for state, lost in self.lost.items()
            for name, (fails, _) in self.rates.items()
            if not holds(lost) and holds(self.lost[state | {name}])
        )
