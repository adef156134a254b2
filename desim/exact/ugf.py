"""Universal generating functions: distributions of capacity, and how two independent ones combine.

Only sums and products of chances are taken, so small ones keep their digits. Each distribution remembers what it was
made of, so that a value put on its levels can be carried back to each part: its mean with that part held fixed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from desim.exact.blocks import Rule
from desim.exact.graph import Indices, Unsolvable
from desim.model.laws import Array

TOLERANCE = 1e-13  # the relative gap below which two levels are one
NEGLIGIBLE = 1e-100  # a level of many copies that is less likely than this is left out
MOST_PAIRS = 5_000_000
MOST_VALUES = 30_000_000
BATCH = 500_000


@dataclass(frozen=True, eq=False)
class Ugf:
    live: Indices  # members that have some capacity, counted up to the block's need
    levels: Array
    chances: Array  # levels by cases, such as times
    back: Callable[[Array], list[tuple["Ugf", Array]]] = lambda _: []


def _distinct(live: Indices, levels: Array) -> tuple[Indices, Array, Indices]:
    """The different pairs in their order, and where each of the given ones went."""
    order = np.lexsort((levels, live)) if live.any() else np.argsort(levels, kind="stable")
    live, levels, new = live[order], levels[order], np.ones(len(order), bool)
    new[1:] = (live[1:] != live[:-1]) | (levels[1:] > levels[:-1] * (1 + TOLERANCE))
    places = np.empty(len(order), np.intp)
    places[order] = new.cumsum() - 1
    return live[new], levels[new], places


def _adder(places: Indices, size: int) -> sparse.csc_array:
    return sparse.csc_array((np.ones(len(places)), places, np.arange(len(places) + 1)), shape=(size, len(places)))


def _batches(cases: int, each: int) -> Iterator[slice]:
    step = max(1, BATCH // each)
    return (slice(first, first + step) for first in range(0, cases, step))


def _check(count: int, most: int) -> None:
    if count > most:
        cause = f"combining the levels of capacity takes {count:,} values, and the limit is {most:,}"
        raise Unsolvable(cause, ("system", "structure"))


def relabelled(ugf: Ugf, live: Indices, levels: Array) -> Ugf:
    live, levels, places = _distinct(live, levels)
    return Ugf(live, levels, _adder(places, len(levels)) @ ugf.chances, lambda values: [(ugf, values[places])])


def combined(first: Ugf, second: Ugf, rule: Rule) -> Ugf:
    pairs, cases = len(first.levels) * len(second.levels), first.chances.shape[1]
    _check(pairs, MOST_PAIRS)
    live = np.minimum(np.add.outer(first.live, second.live), rule.need)
    levels = (np.minimum if rule.series else np.add).outer(first.levels, second.levels)
    shape, (live, levels, places) = levels.shape, _distinct(live.ravel(), levels.ravel())
    _check(len(levels) * cases, MOST_VALUES)
    adder, chances = _adder(places, len(levels)), np.empty((len(levels), cases))
    for batch in _batches(cases, pairs):
        chances[:, batch] = adder @ (first.chances[:, None, batch] * second.chances[:, batch]).reshape(pairs, -1)

    def back(values: Array) -> list[tuple[Ugf, Array]]:
        left, right = np.empty_like(first.chances), np.empty_like(second.chances)
        for batch in _batches(cases, pairs):
            paired = values[:, batch].take(places, axis=0).reshape(*shape, -1)
            left[:, batch] = np.einsum("ijc,jc->ic", paired, second.chances[:, batch])
            right[:, batch] = np.einsum("ijc,ic->jc", paired, first.chances[:, batch])
        return [(first, left), (second, right)]

    return Ugf(live, levels, chances, back)


def _trimmed(ugf: Ugf) -> Ugf:
    """It forgets what it was made of. Rounding would grow with each squaring if the sum were not put back to 1."""
    kept = (ugf.chances > NEGLIGIBLE).any(axis=1)
    return Ugf(ugf.live[kept], ugf.levels[kept], ugf.chances[kept] / ugf.chances.sum(axis=0))


def _joined(first: Ugf, second: Ugf, rule: Rule) -> Ugf:
    """Long runs of evenly spaced levels are convolved, which needs no table of their pairs."""
    if not rule.series and len(second.levels) > 30 and np.isfinite([first.levels.max(), second.levels.max()]).all():
        gaps = np.concatenate([np.diff(first.levels), np.diff(second.levels)])
        counted = [np.diff(own.live) for own in (first, second)]
        steady = (np.concatenate(counted) == (rule.need > 0)).all()
        if steady and np.ptp(gaps) <= TOLERANCE * first.levels.max() / 10:
            levels = np.append(first.levels + second.levels[0], first.levels[-1] + second.levels[1:])
            live = np.minimum(np.append(first.live + second.live[0], first.live[-1] + second.live[1:]), rule.need)
            chances = np.array(list(map(np.convolve, first.chances.T, second.chances.T))).T
            return _trimmed(Ugf(live, levels, chances))
    return _trimmed(combined(first, second, rule))


def power(ugf: Ugf, copies: int, rule: Rule) -> Ugf:
    """Independent copies, by squaring. Values are carried back to one of them."""
    if copies == 1:
        return ugf
    rest = one = _trimmed(ugf)
    for digit in f"{copies - 1:b}"[1:]:
        rest = _joined(rest, rest, rule)
        rest = _joined(rest, one, rule) if digit == "1" else rest
    return combined(ugf, rest, rule)


def carried_back(ugf: Ugf, values: Array) -> dict[Ugf, Array]:
    """For each of the distributions that it began with, the mean of `values` given each level of that one."""
    found, pending = {}, [(ugf, values)]
    while pending:
        ugf, values = pending.pop()
        if sources := ugf.back(values):
            pending += sources
        else:
            found[ugf] = values
    return found
