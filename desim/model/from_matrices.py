"""Components from the matrices of a Markov or a semi-Markov process."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from desim.model import distributions, names, quantities
from desim.model.component import Component
from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.laws import Array
from desim.model.spec import collecting, plain, raise_any

Move = tuple[str, str]


def from_generator(
    generator: Any, *, time_unit: str, states: Sequence[Any] | None = None, failed: Any = (), capacities: Any = None
) -> Component:
    """A Markov chain as a component. Rows are the state left, and the first is the new state.

    `generator` is a labelled frame, or an array whose rows are `states`. Its rates are per `time_unit`, such as
    'year'. `failed` names the failed states, and `capacities` gives the MW of the others.
    """
    quantities.hours_in(time_unit)
    labels, rates = _square(generator, states, "generator")
    raise_any(fault.under("generator") for fault in _generator_faults(labels, rates))
    transitions = [
        {"from": labels[row], "to": labels[column], "rate": f"{rates[row, column].item()!r}/{time_unit}"}
        for row, column in np.argwhere(rates > 0)
    ]
    return Component.read({"states": _states(labels, failed, capacities), "transitions": transitions})


def from_kernel(
    embedded: Any, sojourns: Any, *, states: Sequence[Any] | None = None, failed: Any = (), capacities: Any = None
) -> Component:
    """A semi-Markov process as a component: on entering a state, `embedded` picks the next, and then a time passes.

    `sojourns` gives that time as a scenario writes it, by state or by the pair (from, to); a frame is by pair.
    The other arguments are those of `from_generator`.
    """
    labels, chances = _square(embedded, states, "embedded")
    raise_any(fault.under("embedded") for fault in _chance_faults(labels, chances))
    nexts = {
        label: {labels[column]: row[column].item() for column in row.nonzero()[0]}
        for label, row in zip(labels, chances, strict=True)
    }
    return Component.read(_semi_markov(_states(labels, failed, capacities), nexts, _times(sojourns, nexts)))


def _square(matrix: Any, states: Sequence[Any] | None, key: str) -> tuple[list[str], Array]:
    try:
        values = np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=float)
    except (TypeError, ValueError):
        raise refuse("this is not a matrix of numbers", "Give a frame or an array, with 0 for no move.", key) from None
    if values.ndim != 2 or len(values) != values.shape[1] or not values.size:
        raise refuse(f"the shape {values.shape} is not square", "Give each state one row and one column.", key)
    rows = columns = [str(number) for number in range(len(values))]
    if hasattr(matrix, "columns"):
        rows, columns = list(map(str, matrix.index)), list(map(str, matrix.columns))
    labels = rows if states is None else list(map(str, states))
    if len(labels) != len(values):
        raise refuse(f"{len(labels)} names for {len(values)} rows", "Give one each.", "states")
    for label in (label for own in (rows, labels) for label, count in Counter(own).items() if count > 1):
        raise refuse(f"two rows are named {label!r}", "Give each state a name of its own.", key)
    if missing := [row for row in rows if row not in columns]:
        raise refuse(f"the row {missing[0]!r} has no column", "Label rows and columns with the same states.", key)
    if labels != rows and set(labels) == set(rows) and hasattr(matrix, "columns"):
        raise refuse("these are the frame's labels in another order", "Reorder the frame instead.", "states")
    values = values[:, [columns.index(row) for row in rows]]
    raise_any(
        Fault(
            f"{values[row, column]} is not a finite number", "Write 0 for no move.", (key, labels[row], labels[column])
        )
        for row, column in np.argwhere(~np.isfinite(values))
    )
    return labels, values


def _generator_faults(labels: list[str], rates: Array) -> Iterator[Fault]:
    """A diagonal that is 0 throughout has been left out."""
    moves = rates - np.diag(rates.diagonal())
    yield from _negatives(labels, moves)
    turned = np.allclose(moves.sum(axis=0), -rates.diagonal(), names.TOLERANCE, 0)
    for label, out, own in zip(labels, moves.sum(axis=1), rates.diagonal(), strict=True):
        if rates.diagonal().any() and not math.isclose(out, -own, rel_tol=names.TOLERANCE):
            mend = "The columns do: transpose the matrix." if turned else f"Its diagonal entry should be {-out:.9g}."
            yield Fault(f"the row sums to {out + own:.7g}, not 0", mend, (label,))


def _chance_faults(labels: list[str], chances: Array) -> Iterator[Fault]:
    yield from _negatives(labels, chances)
    turned = np.allclose(chances.sum(axis=0), 1, 0, names.TOLERANCE)
    for label, total in zip(labels, chances.sum(axis=1), strict=True):
        if total and abs(total - 1) > names.TOLERANCE:
            mend = "The columns do: transpose the matrix." if turned else "Give the chance of each next state."
            yield Fault(f"the row sums to {total:.7g}, not 1", mend, (label,))


def _negatives(labels: list[str], values: Array) -> Iterator[Fault]:
    for row, column in np.argwhere(values < 0):
        yield Fault(f"{values[row, column]:g} is negative", "Write 0 or more.", (labels[row], labels[column]))


def _by_state(values: Any, labels: list[str], key: str) -> dict[Any, Any]:
    """From a mapping or a series, or from a list in the order of the states."""
    if hasattr(values, "items"):
        return {tuple(map(str, at)) if isinstance(at, tuple) else str(at): value for at, value in values.items()}
    if not isinstance(values, list | tuple | np.ndarray) or len(values) != len(labels):
        raise refuse(f"{shown(values)} is not one for each state", f"Give a dict, or a list of {len(labels)}.", key)
    return dict(zip(labels, values, strict=True))


def _unknown(given: Sequence[str], labels: list[str], key: str) -> list[Fault]:
    return [Fault(f"unknown state {name!r}", suggest(name, labels), (key,)) for name in given if name not in labels]


def _states(labels: list[str], failed: Any, capacities: Any) -> dict[str, dict[str, Any]]:
    failed = list(map(str, [failed] if np.isscalar(failed) else failed))
    given = {} if capacities is None else _by_state(capacities, labels, "capacities")
    faults = _unknown(failed, labels, "failed") + _unknown(list(given), labels, "capacities")
    states: dict[str, dict[str, Any]] = {label: {"status": "failed"} if label in failed else {} for label in labels}
    for label in labels if given else ():
        with collecting(faults, "capacities", label):
            if label in failed and quantities.amount(given.get(label, 0)):
                raise refuse("a failed state has no capacity", "Write 0, or take it out of 'failed'.")
            if label not in failed and label not in given:
                raise refuse("this state has no capacity", "Give its MW, or list it under 'failed'.")
            states[label] = states[label] or {"capacity": quantities.amount(given[label])}
    raise_any(faults)
    return states


def _times(sojourns: Any, nexts: Mapping[str, Mapping[str, float]]) -> dict[Move, Any]:
    """The time of each move that can happen. A state that leads only to itself needs none."""
    labels = list(nexts)
    given = _by_state(sojourns.stack() if hasattr(sojourns, "columns") else sojourns, labels, "sojourns")
    faults = _unknown([name for at in given for name in (at if isinstance(at, tuple) else [at])], labels, "sojourns")
    times = {}
    for move in ((source, target) for source, row in nexts.items() for target in row):
        key = move if move in given else move[:1]
        with collecting(faults, "sojourns", *key):
            if (time := given.get(move, given.get(move[0]))) is not None:
                distributions.time(time)
                times[move] = plain(time)
            elif list(nexts[move[0]]) != [move[0]]:
                raise refuse(f"the time before a move to {move[1]!r} is missing", "Add it, such as '3 days'.")
    raise_any(faults)
    return times


def _semi_markov(
    states: Mapping[str, Any], nexts: Mapping[str, Mapping[str, float]], times: Mapping[Move, Any]
) -> dict[str, Any]:
    """A state whose time depends on the next one becomes a leg for each, which is picked on entering it."""
    split = [label for label, row in nexts.items() if len({repr(times.get((label, to))) for to in row}) > 1]
    entries = {
        label: {f"{label} to {to}": chance for to, chance in row.items()} if label in split else {label: 1.0}
        for label, row in nexts.items()
    }
    legs, transitions, first = dict[str, Any](), list[dict[str, Any]](), next(iter(states))
    if first in split:
        legs[f"entering {first}"] = states[first]
        transitions.append({"from": f"entering {first}", "to": entries[first], "after": 0})
    for label, row in nexts.items():
        for leg, targets in zip(entries[label], [{to: 1.0} for to in row] if label in split else [row], strict=True):
            if leg in legs or (label in split and leg in states):
                raise refuse(f"the name {leg!r} is needed for a part of another state", "Rename it.", "embedded")
            legs[leg] = states[label]
            if (move := (label, next(iter(targets), ""))) in times:
                onward = {to: chance * share for at, chance in targets.items() for to, share in entries[at].items()}
                transitions.append({"from": leg, "to": onward, "after": times[move]})
    process = {"states": legs, "transitions": transitions}
    if not split:
        return process
    whole: dict[str, Any] = {"elsewhere": {}} | {label: {"when": [[leg] for leg in entries[label]]} for label in split}
    return {"processes": {"legs": process, "whole": {"states": whole}}}
