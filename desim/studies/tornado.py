"""How one figure moves with each parameter in turn."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from desim.model.choices import Vary
from desim.model.faults import InputError, refuse
from desim.model.scenario import Scenario
from desim.results.result import Result
from desim.results.sweeps import figure_text
from desim.results.table import Estimate, table_of
from desim.simulation.sampling import Progress
from desim.studies.points import Method, gathered, labelled, unknown_like

SIDES = {"low": -1, "high": 1}


@dataclass(frozen=True)
class Move:
    """`scenario` is None if the parameter cannot take this value, and `why` gives the reason."""

    parameter: str
    side: str
    setting: Any
    scenario: Scenario | None
    why: str = ""


def _move(scenario: Scenario, name: str, side: str, setting: Any) -> Move:
    try:
        return Move(name, side, setting, scenario.with_parameters(**{name: setting}))
    except InputError as error:
        return Move(name, side, setting, None, f"not possible: {error.faults[0].cause}")


def _steps(scenario: Scenario, name: str, step: float) -> list[Move]:
    """A share down and up, or at least one if only whole numbers will do. Nothing for a name, or for 0."""
    present = scenario.parameters[name]
    with suppress(InputError):
        scale = Vary.of(name, [present, None])
        if not math.isfinite(number := scale.number(present)):
            return []
        if type(present) is int and _move(scenario, name, "high", present + 0.5).scenario is None:
            by = max(round(abs(present) * step), 1)
            return [_move(scenario, name, side, present + sign * by) for side, sign in SIDES.items()]
        ends = {side: scale.written(number + sign * step * abs(number)) for side, sign in SIDES.items()}
        return [_move(scenario, name, side, end) for side, end in ends.items() if number]
    return []


def _ends(scenario: Scenario, vary: Vary) -> list[Move]:
    if len(vary.options) > len(SIDES):
        raise refuse(f"a tornado tries two values of {vary.name!r}, not {len(vary.options)}", "Give the two ends.")
    ends = [vary.at(0), vary.at(1)]
    ends = ends[::-1] if vary.number(ends[0]) > vary.number(ends[1]) else ends
    return [_move(scenario, vary.name, side, end) for side, end in zip(SIDES, ends, strict=True)]


def tornado_of(
    scenario: Scenario, ranges: Sequence[Vary], step: float, method: Method, progress: Progress | None
) -> Result:
    """Move each of `ranges` to its ends, or else every parameter by `step`."""
    moves = [move for vary in ranges for move in _ends(scenario, vary)]
    moves = moves or [move for name in scenario.parameters for move in _steps(scenario, name, step)]
    if not (possible := [move for move in moves if move.scenario]):
        mend = "Put numbers under 'parameters' and write $name where they apply, or give ranges with --vary."
        raise refuse("the scenario has no number or time among its parameters to move", mend)
    method.check_size(scenario, len(possible) + 1)
    base, *others = method.points([scenario, *(move.scenario for move in possible if move.scenario)], progress)
    if math.isnan(base.figure.value):
        raise refuse(f"{method.target} has no value: {base.figure.note}", "Choose another --metric or method.")
    found = iter(others)
    changes = [
        (move, next(found).minus(base) if move.scenario else unknown_like(base.figure, move.why)) for move in moves
    ]
    changes = _widest_first(changes)
    columns = {key: [getattr(move, key) for move, _ in changes] for key in ("parameter", "side", "setting")}
    columns["present"] = [scenario.parameters[name] for name in columns["parameter"]]
    left_out = [] if ranges else [name for name in scenario.parameters if name not in columns["parameter"]]
    about = {"step": None if ranges else step, "left_out": left_out}
    findings = list(_findings(base.figure, changes, None if ranges else step, left_out))
    labels = {key: ["", *(getattr(move, key) for move in possible)] for key in ("parameter", "setting")}
    extra = {"tornado": labelled(table_of(change for _, change in changes), columns)}
    return gathered(scenario, [base, *others], labels, about | {"findings": findings}, extra)


def _widest_first(changes: list[tuple[Move, Estimate]]) -> list[tuple[Move, Estimate]]:
    reach: dict[str, list[float]] = {}
    for move, change in changes:
        reach.setdefault(move.parameter, [0.0]).append(0.0 if math.isnan(change.value) else change.value)
    return sorted(changes, key=lambda pair: min(reach[pair[0].parameter]) - max(reach[pair[0].parameter]))


def _findings(
    base: Estimate, changes: Sequence[tuple[Move, Estimate]], step: float | None, left_out: Sequence[str]
) -> Iterator[str]:
    name = f"{base.subject}.{base.metric}"
    clear = list(dict.fromkeys(move.parameter for move, change in changes if change.low > 0 or change.high < 0))
    if clear:
        yield f"{name} moves most with {clear[0]}" + f", then {' and '.join(clear[1:3])}" * (len(clear) > 1) + "."
    if unclear := list(dict.fromkeys(move.parameter for move, _ in changes if move.parameter not in clear)):
        yield f"No effect on {name} could be shown for {', '.join(unclear)}."
    yield f"With the present values it is {figure_text(base)}."
    if step is None:
        yield "Each parameter moves alone, to the ends of its range."
    else:
        yield f"Each parameter moves alone, {100 * step:g} % down and up; a count moves by at least one."
    if left_out:
        yield f"Left out, for being 0 or no number or time: {', '.join(left_out)}. Give their values with --vary."
