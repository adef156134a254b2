"""The search: every combination of the listed choices, and scipy's COBYQA along the ranges."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.stats import qmc

from desim.model.choices import Vary
from desim.model.faults import refuse
from desim.studies.optimize.genetic import EFFORT, evolve
from desim.studies.optimize.judges import Judge, Trial
from desim.studies.optimize.question import Policy, Question, size_of

Array = NDArray[np.float64]
Measure = Callable[[Trial], Sequence[float]]  # what to minimise, then what must stay at 0 or above
MOST_LISTED, MOST_TRIALS, MOST_AXES = 40, 5000, 8
REFINED = 6  # combinations of listed choices whose ranges are searched closely
MARGIN = 2e-5  # inside a limit, so that the rounded values still keep it
HUGE = 1e6
MOST_WHOLE, STEPS = 2, 64  # long ranges of whole numbers that a descent can manage; a range's steps as a gene
DIGITS, MOST_ROUNDINGS = 3, 8  # of a simulated optimum


@dataclass(frozen=True)
class Axis:
    """A range laid on 0 to 1, with more room for small values: intervals and rates act by their ratios."""

    vary: Vary

    @property
    def bend(self) -> float:
        low, high = self.vary.low, self.vary.high
        return math.log(high / low) if low > 0 else 3.0 if low == 0 else 1e-6

    def value(self, place: float) -> Any:
        share = math.expm1(self.bend * place) / math.expm1(self.bend)
        return replace(self.vary, log=False).at(0 if place < 1e-4 else 1 if place > 1 - 1e-4 else share)

    def place(self, value: Any) -> float:
        """NaN for what is no number in the range."""
        share = (self.vary.number(value) - self.vary.low) / (self.vary.high - self.vary.low)
        inside = -1e-5 <= share <= 1 + 1e-5
        return math.log1p(min(max(share, 0), 1) * math.expm1(self.bend)) / self.bend if inside else math.nan

    def round_values(self, value: Any) -> list[Any]:
        """The round values on either side, the nearer first. A narrow range gets more digits; an end stays."""
        vary, number = self.vary, self.vary.number(value)
        if vary.whole or not number or not vary.low < number < vary.high or value in (vary.at(0), vary.at(1)):
            return [value]
        size = min(abs(number), 10 * (vary.high - vary.low))
        step = 10.0 ** (math.floor(math.log10(size)) + 1 - DIGITS)
        steps = round(number / step, 6)
        sides = sorted({math.floor(steps), math.ceil(steps)}, key=lambda side: abs(side - steps))
        return [vary.written(side * step) for side in sides if vary.low <= side * step <= vary.high] or [value]


class Space:
    """All the policies that may be chosen. If they are too many to try, a `genetic` search tries `effort` of them."""

    def __init__(self, question: Question, effort: int | None = None) -> None:
        ranges = [v for v in question.vary if not (v.options or v.points) and (v.continuous or v.count() > MOST_LISTED)]
        ranges += [v for v in question.vary if v.whole and v.log and not v.points and v not in ranges]
        listed = [vary for vary in question.vary if vary not in ranges]
        self.axes, self._names = [Axis(vary) for vary in ranges], [vary.name for vary in question.vary]
        count, size = math.prod(vary.count() for vary in listed), len(ranges)
        self.planned = count * len(self.spread()) + min(count, REFINED) * 20 * size + 10 * size
        whole, self.effort = sum(vary.whole for vary in ranges), effort or EFFORT
        crowded = self.planned > (effort or MOST_TRIALS) or whole > MOST_WHOLE
        self.genetic = crowded and len(listed) + whole > 1
        if self.genetic:
            self.planned = self.effort + 30 * size
        if size - whole * self.genetic > MOST_AXES:
            raise refuse(f"{size} ranges are too many to search at once", f"Vary at most {MOST_AXES}.")
        if self.planned > max(effort or 0, MOST_TRIALS) and not self.genetic:
            cause = f"this search would try about {self.planned:,} policies, and the limit is {MOST_TRIALS:,}"
            raise refuse(cause, "Shorten the lists, or write ranges without a count of points.")
        self.lists = {vary.name: vary.values() for vary in listed}
        rows = [[values[len(values) // 2]] if self.genetic else values for values in self.lists.values()]
        self.combinations = [dict(zip(self.lists, row, strict=True)) for row in itertools.product(*rows)]

    def spread(self, more: int = 0) -> Array:
        """Places all over the ranges; each `more` doubles them."""
        if (size := len(self.axes)) < 2:
            return np.linspace(0, 1, 8 * 2**more + 1)[:, None] if size else np.zeros((1, 0))
        return np.vstack([qmc.Sobol(size, scramble=False).random_base2(min(size + 1, 6) + more), np.ones(size)])

    def policy(self, base: Policy, places: Any) -> Policy:
        values = {**base, **{a.vary.name: a.value(float(p)) for a, p in zip(self.axes, places, strict=True)}}
        return {name: values[name] for name in self._names}

    def places(self, policy: Policy) -> Array:
        return np.array([axis.place(policy[axis.vary.name]) for axis in self.axes])

    def holds(self, policy: Policy) -> bool:
        listed = all(policy[name] in values for name, values in self.lists.items())
        return listed and not np.isnan(self.places(policy)).any()


def objective(question: Question, near: Trial) -> Measure:
    """The score on a scale of about 1, and the slack in each limit."""
    size = size_of(question.target, near.rows[question.target].value) or 1.0
    origin = near.score if math.isfinite(near.score) else 0.0
    return lambda trial: [min(max((trial.score - origin) / size, -HUGE), HUGE), *(s - MARGIN for s in trial.slacks)]


def _minimum(measure: Callable[[Array], Any], start: Array, bounds: Any, method: str, **options: Any) -> Array:
    limits = [optimize.NonlinearConstraint(lambda x: measure(x)[1:], 0, np.inf)] * (len(measure(start)) > 1)
    search: Any = optimize.minimize
    found = search(lambda x: measure(x)[0], start, method=method, bounds=bounds, constraints=limits, options=options)
    return np.asarray(np.clip(found.x, 0, 1))


def descend(space: Space, judge: Judge, start: Trial, measure: Measure, rough: bool = False) -> Trial:
    size, rough = len(space.axes), rough or judge.noisy
    found = _minimum(
        lambda x: np.array(measure(judge(space.policy(start.policy, np.clip(x, 0, 1))))),
        space.places(start.policy),
        [(0, 1)] * size,
        "COBYQA",
        initial_tr_radius=0.1 if size == 1 else 0.2,
        final_tr_radius=0.02 if rough else 2e-4,
        maxfev=(10 if rough else 60) * size + 5,
    )
    return judge(space.policy(start.policy, found))


def _smoothed(space: Space, judge: Judge, centre: Trial) -> Trial:
    """The best of quadratics fitted around a policy, which averages out the noise that misleads a descent."""
    size, middle = len(space.axes), space.places(centre.policy)
    reach = np.array([min(0.15, 0.4 / axis.bend) for axis in space.axes])
    low, high = np.maximum(middle - reach, 0), np.minimum(middle + reach, 1)
    if size <= 3:
        design = np.array(list(itertools.product(np.linspace(0, 1, 7 if size == 1 else 3), repeat=size)))
    else:
        design = qmc.Sobol(size, scramble=False).random_base2(6 + (size > 6))
    places, measure = low + design * (high - low), objective(judge.question, centre)

    def terms(x: Array) -> Array:
        padded = np.append(1.0, (x - middle) / reach)
        return np.asarray(np.outer(padded, padded)[np.triu_indices(size + 1)])

    seen = [measure(judge(space.policy(centre.policy, place))) for place in places]
    weights = np.linalg.lstsq(np.array([terms(place) for place in places]), np.array(seen))[0]
    found = _minimum(lambda x: terms(x) @ weights, middle, list(zip(low, high, strict=True)), "SLSQP", ftol=1e-9)
    return judge(space.policy(centre.policy, found))


def _stepped(space: Space, judge: Judge, trial: Trial) -> Trial:
    """Finish a long range of whole numbers one at a time."""
    while True:
        steps = (
            {**trial.policy, vary.name: trial.policy[vary.name] + step}
            for vary in (axis.vary for axis in space.axes if axis.vary.whole)
            for step in (-1, 1)
        )
        best = min([trial, *map(judge, filter(space.holds, steps))], key=lambda each: each.rank)
        if best is trial:
            return trial
        trial = best


def _starts(space: Space, judge: Judge, trials: list[Trial]) -> list[Trial]:
    """The best so far and, without noise, the best of another region, for there may be two valleys."""
    first, *others = sorted(trials, key=lambda trial: trial.rank)
    far = [t for t in others if np.abs(space.places(t.policy) - space.places(first.policy)).max() > 0.3]
    if len(space.axes) == 1:
        dips = [
            t for n, t in enumerate(trials) if all(t.rank < o.rank for o in trials[max(n - 1, 0) : n + 2] if o != t)
        ]
        far = [trial for trial in others if trial in dips]
    return [first, *far[: 0 if judge.noisy else 1]]


def _evolved(space: Space, judge: Judge) -> Trial:
    """A gene is a place in a list, or a step along a range."""
    lists = space.lists.items()
    steps = [min(axis.vary.count(), 16 * STEPS) if axis.vary.whole else STEPS for axis in space.axes]

    def policy(genes: Sequence[int]) -> Policy:
        base = {name: values[gene] for (name, values), gene in zip(lists, genes, strict=False)}
        return space.policy(base, np.divide(genes[len(lists) :], np.subtract(steps, 1)))

    sizes = [*(len(values) for _, values in lists), *steps]
    return judge(policy(evolve(sizes, lambda g: judge(policy(g)).rank, space.effort, judge.question.scenario.seed)))


def search(space: Space, judge: Judge) -> Trial:
    """The best policy in the space."""
    question, found = judge.question, []
    if space.genetic:
        spreads = [[_evolved(space, judge)]]
    else:
        spreads = [[judge(space.policy(base, places)) for places in space.spread()] for base in space.combinations]
    if space.holds(question.present):
        judge(question.present)
    spreads.sort(key=lambda trials: min(trial.rank for trial in trials))
    for trials in spreads[:REFINED] if space.axes else ():
        for start in _starts(space, judge, trials):
            if space.genetic and all(axis.vary.whole for axis in space.axes):
                found.append(_stepped(space, judge, start))
                continue
            trial = descend(space, judge, start, objective(question, start))
            found.append(_stepped(space, judge, _smoothed(space, judge, trial) if judge.noisy else trial))
    found.sort(key=lambda trial: trial.rank)
    best = judge.winner([*found, *(trial for trial in judge.trials.values() if space.holds(trial.policy))])
    return _on_bounds(space, judge, best)


def _on_bounds(space: Space, judge: Judge, best: Trial) -> Trial:
    """A search stops short of a bound where the slope is slight. Take the bound, unless that is worse."""
    for axis in space.axes:
        place = axis.place(best.policy[axis.vary.name])
        if 0 < abs(place - round(place)) < 0.05:
            edge = judge({**best.policy, axis.vary.name: axis.value(round(place))})
            best = best if judge.beats(best, edge) else edge
    return best


def rounded(space: Space, judge: Judge, best: Trial) -> Trial:
    """Without the digits that are only noise, unless every rounding is further outside a limit."""
    moved = [axis for axis in space.axes if best.policy[axis.vary.name] != judge.question.present[axis.vary.name]]
    sides = {axis.vary.name: axis.round_values(best.policy[axis.vary.name]) for axis in moved}
    for values in itertools.islice(itertools.product(*sides.values()), MOST_ROUNDINGS):
        trial = judge({**best.policy, **dict(zip(sides, values, strict=True))})
        if trial.rank[0] <= best.rank[0]:
            return trial
    return best
