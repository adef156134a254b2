"""What lies around the best policy: leaving jobs out, the range that is nearly as good, and the Pareto front."""

import math
from functools import partial
from typing import Any

from scipy import optimize

from desim.model.choices import Vary
from desim.results.verdicts import higher_is_better
from desim.studies.optimize.judges import Judge, Trial, value_of
from desim.studies.optimize.question import NEVER, Policy, size_of
from desim.studies.optimize.search import Axis, Space, descend, objective

NEAR = 0.01
FURTHER = (1.25, 1.6, 2, 3, 5, 10, 30)  # times the longest interval of a range
STRIDES = (0.04, 0.1, 0.2, 0.4, 1.0)
LEVELS = 6  # of reliability, at which the front is sought


def is_rate(vary: Vary) -> bool:
    return vary.unit.startswith("/")


def is_off(vary: Vary, value: Any) -> bool:
    return value == NEVER or (is_rate(vary) and vary.number(value) == 0)


def without_jobs(judge: Judge, best: Trial) -> tuple[Trial, Policy | None]:
    """Try `never` for each range of a job's interval, and keep a job only if it is shown to pay.

    If a rarer job than the range allows beats `never`, the range is at fault: that policy is returned as well.
    """
    question, beyond = judge.question, None
    ranges = [vary for vary in question.vary if vary.name in question.schedules and not vary.options]
    for group in [ranges] * (len(ranges) > 1) + [[vary] for vary in ranges]:
        if not (active := [vary for vary in group if not is_off(vary, best.policy[vary.name])]):
            continue
        off = {vary.name: vary.at(0) if is_off(vary, vary.at(0)) else NEVER for vary in active}
        idle = judge({**best.policy, **off})
        if not idle.feasible or judge.beats(best, idle):
            continue
        rarer = [judge({**best.policy, **{v.name: _rarer(v, times) for v in active}}) for times in FURTHER]
        if judge.beats(outside := min(rarer, key=lambda trial: trial.rank), idle):
            beyond = outside.policy
        else:
            best = idle
    return best, beyond


def _rarer(vary: Vary, times: float) -> Any:
    return vary.written(vary.low / times if is_rate(vary) else vary.high * times)


def _excess(judge: Judge, best: Trial, name: str, value: Any) -> float:
    """Above 0 if this one change is more than 1 % worse than the best, or breaks a limit."""
    trial = judge({**best.policy, name: value})
    if trial is best:
        return -NEAR
    return max([objective(judge.question, best)(trial)[0] - NEAR * _has_size(judge, best), *(-s for s in trial.slacks)])


def _has_size(judge: Judge, best: Trial) -> bool:
    return size_of(judge.question.target, best.rows[judge.question.target].value) > 0


def _edge(judge: Judge, best: Trial, axis: Axis, start: float, end: int) -> Any:
    def excess(place: float) -> float:
        return -NEAR if place == start else _excess(judge, best, axis.vary.name, axis.value(place))

    inside = start
    for stride in STRIDES:
        place = min(start + stride, 1) if end else max(start - stride, 0)
        if excess(place) > 0:
            found = optimize.brentq(excess, inside, place, xtol=0.005 if judge.noisy else 5e-4)
            return axis.value(start) if abs(found - start) < 2e-3 else _short(axis.vary, axis.value(found))
        inside = place
    return axis.value(end)


def _short(vary: Vary, value: Any) -> Any:
    narrow = vary.high - vary.low < 0.1 * abs(vary.high)
    return value if vary.whole or narrow else vary.written(float(f"{vary.number(value):.3g}"))


def nearly_best(space: Space, judge: Judge, best: Trial) -> dict[str, dict[str, Any]]:
    """How far each parameter may move, with the others held, for at most 1 % of the objective."""
    found: dict[str, dict[str, Any]] = {}
    for name, values in space.lists.items():
        found[name] = {"values": [value for value in values if _excess(judge, best, name, value) <= 0]}
    for axis in space.axes:
        name, value = axis.vary.name, best.policy[axis.vary.name]
        if value != NEVER:
            low, high = (_edge(judge, best, axis, axis.place(value), end) for end in (0, 1))
            found[name] = {"low": low, "high": high}
        elif _excess(judge, best, name, axis.value(rarest := int(not is_rate(axis.vary)))) <= 0:
            found[name] = {"low": _edge(judge, best, axis, rarest, 1 - rarest), "high": NEVER}
        else:
            found[name] = {"values": [NEVER]}
    return found


def _merit(judge: Judge, trial: Trial) -> float:
    """The front's other figure, such that more is better."""
    against = judge.question.against or judge.question.target
    return value_of(trial.rows[against]) * (1 if higher_is_better(against.metric) else -1)


def _undominated(judge: Judge, trials: list[Trial]) -> list[Trial]:
    front: list[Trial] = []
    for trial in sorted(trials, key=lambda trial: (trial.score, -_merit(judge, trial))):
        if _merit(judge, trial) > (_merit(judge, front[-1]) if front else -math.inf):
            front.append(trial)
    return front


def _at_level(judge: Judge, start: Trial, level: float, trial: Trial) -> list[float]:
    merit = _merit(judge, trial)
    size = size_of(judge.question.against or judge.question.target, abs(level)) + abs(merit - level)
    slack = (merit - level) / size if 0 < size < math.inf else 1.0 if merit >= level else -1.0
    return [objective(judge.question, start)(trial)[0], slack]


def pareto(space: Space, judge: Judge, best: Trial) -> list[Trial]:
    """The policies tried that no other beats on both figures, whatever the limits."""

    def front() -> list[Trial]:
        return _undominated(judge, [t for t in judge.trials.values() if t is best or space.holds(t.policy)])

    for base in space.combinations:
        for places in space.spread(2 if len(space.combinations) == 1 else 0):
            judge(space.policy(base, places))
    if len(space.axes) > 1:  # along one range, the spread is fine enough
        starts = [trial for trial in front() if space.holds(trial.policy) and math.isfinite(_merit(judge, trial))]
        for start in starts[:: max(len(starts) // LEVELS, 1)]:
            descend(space, judge, start, partial(_at_level, judge, start, _merit(judge, start)), rough=True)
    return front()
