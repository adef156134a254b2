"""How often one unit goes out in each way, and for how long, from the long run of its own rules."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from desim.exact.explore import explore
from desim.exact.graph import START, Graph, Member, Unsolvable
from desim.exact.parts import check_features
from desim.exact.solver import solution_of
from desim.model import laws
from desim.model.fleet import Entry
from desim.model.laws import Array
from desim.model.reach import Reach
from desim.model.rules import HELD, HIDDEN, NONE, UP, Choice, Exit, StateRule
from desim.results import books as at
from desim.results.layout import Layout

IN_SERVICE, PLANNED_WORK = -1, -2  # any other episode is known by the state that begins it


class NoRates(Unsolvable):
    """The unit has no long-run rates, by any method."""


class Episode(NamedTuple):
    rate: float  # per hour in service
    hours: float  # on average, until the unit is up or another episode begins
    held: float  # those of them in states with 'trips: true'


@dataclass(frozen=True)
class LongRun:
    episodes: dict[int, Episode]
    shares: Array  # of the time in service, for each of the component's states


def _exit(state: StateRule, mean: float, to: int) -> Exit:
    return Exit("network", laws.Exponential(mean), Choice((to,), (1.0,)), 0.0, 0.0, state.key)


def _in_network(entry: Entry, switch: bool, calls: float) -> Entry:
    """The unit with what the network does to it written into its rules: faults call on it so often an hour."""
    states = []
    for state in entry.rules.states:
        exits = [_exit(state, 1 / (calls * (1 - state.clears)), state.otherwise)] if calls and state.clears < 1 else []
        exits += [_exit(state, 1.0, state.then)] if calls and state.then != NONE else []  # the fault sets the true time
        if switch and state.status == HIDDEN:  # it goes on conducting
            state = replace(state, status=UP, faulty=False, capacity=math.inf)
        states.append(replace(state, exits=(*state.exits, *exits)))
    rules = replace(entry.rules, states=tuple(states))
    return replace(entry, rules=rules, reach=Reach(rules, entry.reach.start))


def continued(episode: int, old: int, new: int, trips: dict[int, int]) -> int:
    """The episode that the unit is in after it has passed from one kind of state to another."""
    return episode if min(old, new) >= 0 and (old in trips or new not in trips) else new


def _split(graph: Graph, kinds: list[int], trips: dict[int, int]) -> tuple[Graph, list[tuple[int, int]]]:
    """The same process with each state once for every episode that passes through it, and those pairs."""

    def following(state: int, episode: int, target: int) -> int:
        return kinds[target] if state == START else continued(episode, kinds[state], kinds[target], trips)

    leaving: dict[int, list[int]] = {}
    for edge, source in enumerate(graph.source.tolist()):
        leaving.setdefault(source, []).append(edge)
    pairs, numbers, offsets = [(START, IN_SERVICE)], dict[tuple[int, int], int](), []
    edges: list[tuple[int, int, int]] = []
    for number, (state, episode) in enumerate(pairs, START):  # the list grows
        offsets.append(len(edges) - leaving.get(state, [0])[0])
        for edge in leaving.get(state, ()):
            pair = (target := int(graph.target[edge])), following(state, episode, target)
            if pair not in numbers:
                numbers[pair] = len(numbers)
                pairs.append(pair)
            edges.append((edge, number, numbers[pair]))
    old, sources, targets = map(np.array, zip(*edges, strict=True))
    states = [state for state, _ in numbers]
    rings = {
        (number, names): range(own.start + offsets[number + 1], own.stop + offsets[number + 1])
        for (rung, names), own in graph.rings.items()
        for number, state in enumerate(states)
        if state == rung
    }
    split = replace(
        graph,
        size=len(states),
        source=sources,
        target=targets,
        weight=graph.weight[old],
        label=graph.label[old],
        exponential=graph.exponential[old],
        signature=graph.signature[[*states, START]],
        clocks={number: graph.clocks[state] for number, state in enumerate(states) if state in graph.clocks},
        rings=rings,
        rewards=None,
    )
    return split, list(numbers)


def kind_of(entry: Entry, inside: list[int], down: bool, trips: dict[int, int]) -> int:
    faulty = [state for state in inside if entry.rules.states[state].faulty]
    return next(
        (state for state in (*filter(trips.__contains__, inside), *faulty)), PLANNED_WORK if down else IN_SERVICE
    )


def _refuse_instants(entry: Entry, graph: Graph, kinds: list[int], trips: dict[int, int]) -> None:
    unseen = (graph.labels[label].failed and kinds[to] < 0 for label, to in zip(graph.label, graph.target, strict=True))
    passing = (exit.law == laws.AT_ONCE for state in trips for exit in entry.rules.states[state].exits)
    if any(unseen) or any(passing):
        raise NoRates("one of its failed states lasts no time")


def long_run(entry: Entry, layout: Layout, trips: dict[int, int], switch: bool, calls: float) -> LongRun:
    """As if the unit had its crews and spares to itself. `trips` is as `Grid.trips` gives it."""
    check_features([Member(entry, (), 1)], layout.fleet)
    entry = _in_network(entry, switch, calls)
    graph = explore([Member(entry, (entry.copies[0],), 1)], layout)
    column, count = layout.columns[entry.name], len(entry.rules.states)
    rewards = graph.rewards[:, column : column + at.HEAD + count].toarray()
    inside = rewards[:, at.HEAD :]
    kinds = [kind_of(entry, row[at.HEAD :].nonzero()[0].tolist(), row[at.DOWN_HOURS] > 0, trips) for row in rewards]
    _refuse_instants(entry, graph, kinds, trips)
    split, pairs = _split(graph, kinds, trips)
    usage, (states, episode) = solution_of(split).long_run(), map(np.array, zip(*pairs, strict=True))
    serving = usage.time * (episode == IN_SERVICE)
    if not serving.sum() > 0:
        raise NoRates("it is out for good in the long run")
    trip = np.isin(kinds, list(trips))[states]
    begins = (episode[split.source] != episode[split.target]) | (trip[split.target] & ~trip[split.source])
    held = usage.time * np.isin(kinds, [state for state, how in trips.items() if how == HELD])[states]
    found = {}
    for kind in sorted(set(episode.tolist()) - {IN_SERVICE}, key=lambda kind: (kind < 0, kind)):
        own = episode == kind
        if (flow := usage.flow[begins & own[split.target] & (split.source != START)].sum()) > 0:
            found[kind] = Episode(*map(float, (flow / serving.sum(), usage.time @ own / flow, held @ own / flow)))
    if usage.time[~np.isin(episode, [IN_SERVICE, *found])].sum() > 0:
        raise NoRates("it may be out for good in the long run")
    return LongRun(found, serving @ inside[states] / serving.sum())
