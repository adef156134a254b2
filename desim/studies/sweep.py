"""The verb `sweep`."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

from desim.files.scenarios import Location, as_scenario
from desim.model import choices, quantities
from desim.model.choices import Choices, Vary, varied
from desim.model.faults import InputError, refuse, shown
from desim.model.scenario import Scenario
from desim.results.intervals import MISS
from desim.results.result import Result
from desim.results.sweeps import BEST, TIED, UNKNOWN, WORSE, figure_text, negated, setting_text
from desim.results.table import COLUMNS, Estimate, table_of
from desim.results.verdicts import higher_is_better
from desim.simulation.cluster import Scheduler, using
from desim.simulation.sampling import Progress
from desim.studies.pairing import same_model
from desim.studies.points import Method, Point, gathered, labelled, target_of, unknown_like, variant
from desim.studies.run import EngineName, check_engine, checked_options
from desim.studies.tornado import tornado_of

USUAL_STEP, MOST_NAMED = 0.2, 6
Setting = Mapping[str, Any]


def sweep(
    scenario: Scenario | Location,
    vary: Choices | None = None,
    *,
    metric: str | None = None,
    points: int | None = None,
    tornado: bool = False,
    step: float | str | None = None,
    method: Literal["auto", "exact", "simulate"] = "auto",
    long_run: bool = False,
    engine: EngineName = "auto",
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Result:
    """Every figure over a grid of one or two parameters, such as "age=1 year..20 years" or {"crews": [1, 2, 3]}.

    Points are judged by `metric`, and simulated on common random numbers; `method="exact"` solves them, and
    `long_run` solves for the long run.
    A `tornado` moves each parameter alone, by `step` (20 %) or to the ends in `vary`.
    """
    if method not in choices.METHODS:
        raise refuse(f"unknown method {shown(method)}", "Write 'auto', 'exact' or 'simulate'.")
    if long_run and method == "simulate":
        raise refuse(
            "a sweep solves the long run, and does not simulate it", "Give the scenario a long horizon instead."
        )
    if ((exact := method == "exact") or long_run) and (replications, seed) != (None, None):
        raise refuse("an exact sweep has no replications or seed", "Leave them out, or simulate.")
    if step is not None and (vary or not tornado):
        raise refuse("--step is for a tornado of all parameters", "Use it with --tornado, and without --vary.")
    if points is not None and (tornado or type(points) is not int or not 2 <= points <= choices.MOST_POINTS):
        raise refuse(f"--points cannot be {shown(points)} here", "Give a whole number from 2 up, and no --tornado.")
    check_engine(engine)
    checked_options(None, workers, None)
    scenario = as_scenario(scenario).with_settings(replications=replications, seed=seed)
    ranges = varied(scenario, vary or ())
    if not (tornado or 1 <= len(ranges) <= 2):
        mend = "Give --vary once or twice, as in 'age=1 year..20 years'. For more, use --tornado or optimize."
        raise refuse(f"a sweep varies one or two parameters, not {len(ranges)}", mend)
    ends = [variant(scenario, {vary.name: vary.at(1)}) for vary in ranges]
    how = Method(target_of(scenario, metric, ends), exact, long_run, engine, workers)
    with using(scheduler):
        if tornado:
            return tornado_of(scenario, ranges, _step(step), how, progress)
        how.check_size(scenario, math.prod(vary.count(points) for vary in ranges))
        return _grid(scenario, [_axis(vary, points) for vary in ranges], how, progress)


def _step(step: float | str | None) -> float:
    with suppress(ValueError, TypeError):
        share = USUAL_STEP if step is None else quantities.share(step) if "%" in str(step) else float(step)
        if 1e-4 <= share < 1:
            return share
    raise refuse(f"the step {shown(step)} is not from 0.01 % to below 100 %", "Write a percentage such as 20%.")


def _axis(vary: Vary, points: int | None) -> dict[str, Any]:
    """`numbers` is empty if a value is a name."""
    numbers = [vary.number(value) for value in vary.values(points)]
    return {
        "name": vary.name,
        "column": f"parameter.{vary.name}" if vary.name in (*COLUMNS, "verdict") else vary.name,
        "values": vary.values(points),
        "numbers": numbers if (numeric := all(map(math.isfinite, numbers))) else [],
        "unit": vary.unit.replace("/", "per ") * numeric,
        "log": vary.log,
    }


def _grid(scenario: Scenario, axes: Sequence[dict[str, Any]], method: Method, progress: Progress | None) -> Result:
    names = [axis["name"] for axis in axes]
    grid = [dict(zip(names, values, strict=True)) for values in itertools.product(*(axis["values"] for axis in axes))]
    variants = [variant(scenario, setting) for setting in grid]
    points = list(method.points(variants, progress))
    sign = -1 if higher_is_better(method.target.metric) else 1
    if not (known := [number for number, point in enumerate(points) if not math.isnan(point.figure.value)]):
        cause = f"{method.target} has no value at any point: {points[0].figure.note}"
        raise refuse(cause, "Choose another --metric, or simulate.")
    best = min(known, key=lambda number: sign * points[number].figure.value)
    # The best was picked from many, so the intervals have to hold together.
    gaps = [point.minus(points[best], MISS / max(len(known) - 1, 1)) for point in points]
    verdicts = [BEST if number == best else _verdict(gap, sign) for number, gap in enumerate(gaps)]
    labels = {axis["column"]: [setting[axis["name"]] for setting in grid] for axis in axes}
    extra = {"differences": labelled(table_of(gaps), labels).assign(verdict=verdicts)}
    tied = [setting for setting, verdict in zip(grid, verdicts, strict=True) if verdict == TIED]
    word = "lowest" if sign > 0 else "highest"
    findings = [f"Of {len(grid):,} points, {method.target} is {word} at {setting_text(grid[best])}."]
    if same_model(scenario, variants[best]):
        findings.append(f"That is the present policy, with {figure_text(points[best].figure)}.")
    else:
        rows = _gain(scenario, variants[best], points[best], method, sign, progress, len(grid))
        extra["gain"] = labelled(table_of(rows), {"of": ["present", "best", "gain"]})
        findings += _gain_in_words(rows, points[best].sample is not None)
    findings += _doubts(tied, verdicts.count(UNKNOWN), points[best])
    findings += _edges(axes, grid[best]) if WORSE in verdicts else ()
    about = {"vary": list(axes), "best": grid[best], "tied": tied, "findings": findings}
    return gathered(scenario, points, labels, about, extra)


def _verdict(gap: Estimate, sign: int) -> str:
    behind = gap if sign > 0 else negated(gap)
    return WORSE if behind.low > 0 else TIED if behind.low <= 0 else UNKNOWN


def _gain(
    scenario: Scenario,
    winner: Scenario,
    best: Point,
    method: Method,
    sign: int,
    progress: Progress | None,
    earlier: int,
) -> list[Estimate]:
    """The present figure, the best, and the gain: on fresh random numbers, for the old ones flatter their winner."""
    if best.sample:
        seed = (scenario.seed + 1) % 2**64
        present, best = method.points([each.with_settings(seed=seed) for each in (scenario, winner)], progress, earlier)
    else:
        try:
            present = method.point(scenario)
        except InputError as error:
            present = replace(best, figure=unknown_like(best.figure, error.faults[0].cause))
    return [present.figure, best.figure, present.minus(best) if sign > 0 else best.minus(present)]


def _gain_in_words(rows: Sequence[Estimate], simulated: bool) -> Iterator[str]:
    present, best, gain = rows
    fresh = "On fresh random numbers it" if simulated else "It"
    yield f"{fresh} gives {figure_text(best)}, against {figure_text(present)} with the present values."
    if gain.low > 0:
        yield f"That {'saves' if 'cost' in gain.metric else 'is better by'} {figure_text(gain)}."
    elif gain.high < 0:
        yield f"Keep the present values: they are better by {figure_text(negated(gain))}."
    elif math.isnan(gain.low + gain.high):
        yield f"The gain is not known: {gain.note}."
    else:
        yield f"No gain could be shown: it is {figure_text(gain)}."


def _doubts(tied: Sequence[Setting], unknown: int, best: Point) -> Iterator[str]:
    if tied:
        named = "; ".join(map(setting_text, tied[:MOST_NAMED]))
        more = f"; and {len(tied) - MOST_NAMED:,} more" * (len(tied) > MOST_NAMED)
        at = f" at {best.sample.replications:,} replications" if best.sample else ""
        yield f"These cannot be told from the best{at}: {named}{more}."
    if unknown:
        yield f"{unknown:,} of the points cannot be ranked, and one of them may be better; the results' notes say why."


def _edges(axes: Sequence[Mapping[str, Any]], best: Setting) -> Iterator[str]:
    for axis in axes:
        if len(numbers := axis["numbers"]) > 2:
            number = numbers[axis["values"].index(best[axis["name"]])]
            if number in (min(numbers), max(numbers)) and number:
                yield f"The best {axis['name']} is at an end of its range, so a better one may lie beyond."
