"""What follows from the kernel without a family: the embedded chain, mean sojourns, shares, availability and MTTFF."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.sojourns.kernel import FEWEST, Kernel, Resampling, kernel_of
from desim.estimation.sojourns.spells import OPEN, Log, counted
from desim.results.table import Estimate

SLIGHT = 0.02  # of stays may outlast the longest one seen before a figure loses its interval
MOST = 0.5  # and before the long run is unknown
FEW = 20  # histories give only rough intervals
TINY = 1e-12


def _closure(steps: Any) -> Any:
    """Which states can be reached from which, in any number of steps."""
    reach = steps | np.eye(steps.shape[-1], dtype=bool)
    for _ in range(steps.shape[-1].bit_length()):
        reach = reach @ reach
    return reach


def _solve(matrices: Any, right: Any) -> Any:
    """NaN for a resample that has no solution."""
    sound = np.isfinite(matrices).all(axis=(1, 2))
    sound[sound] = np.abs(np.linalg.det(matrices[sound])) > TINY
    found = np.full(right.shape, math.nan)
    found[sound] = np.linalg.solve(matrices[sound], right[sound, :, None])[..., 0]
    return found


class Chain:
    """The first axis of its arrays holds the estimate, and then the resamples."""

    def __init__(self, log: Log, random: np.random.Generator) -> None:
        self.log, self.resampling = log, Resampling(log.histories, random)
        self.kernels: dict[int, Kernel] = {
            state: kernel_of(spells, self.resampling) for state, spells in enumerate(log.stays) if len(spells)
        }
        size, samples = len(log.states), len(self.resampling.weights)
        self.reached, self.left_over = np.zeros((samples, size, size)), np.ones(size)
        self.elapsed, self.up = np.full((samples, size), math.nan), np.zeros((samples, size))
        for state, kernel in self.kernels.items():
            for target, curve in zip(kernel.targets, kernel.reached, strict=True):
                self.reached[:, state, target] = curve[:, -1]
            self.left_over[state], self.up[:, state] = kernel.left_over[0], kernel.up
            self.elapsed[:, state] = kernel.elapsed
        with np.errstate(invalid="ignore"):
            self.embedded = self.reached / self.reached.sum(axis=2, keepdims=True)
        self.steps = self.reached[0] > 0
        self.is_left = self.steps.any(axis=1)
        self.only_late = [((each.previous == OPEN) & (each.entry > 0)).all() and len(each) for each in log.stays]

    def _estimate(self, subject: str, metric: str, values: Any, timed: bool = False, note: str = "") -> Estimate:
        value = float(values[0])
        error, low, high = map(float, self.resampling.interval(values, share=not timed))
        if error <= TINY * value or (not timed and not TINY < value < 1 - TINY):
            error, low, high, note = math.nan, math.nan, math.nan, note or "no history shows anything else"
        elif math.isnan(low):
            note = "; ".join(filter(None, [note, "too few histories for an interval"]))
        return Estimate(subject, metric, value, (self.log.time_unit or "") * timed, error, low, high, note)

    def _cut_short(self, states: Sequence[int]) -> tuple[float, str]:
        """The greatest share of stays that outlast observation, and a note of it."""
        worst = max(states, key=lambda state: self.left_over[state])
        share, name = float(self.left_over[worst]), self.log.states[worst]
        note = f"restricted: the longest stay in {name} is censored, and {100 * share:.2g} % of stays last longer"
        return share, note * (share > TINY)

    def _unseen(self, states: Sequence[int]) -> str:
        for state in states:
            if not self.is_left[state]:
                return f"the state {self.log.states[state]} is never left in this log"
            if self.only_late[state]:
                return f"no stay in {self.log.states[state]} is seen from its start"
        return ""

    def _of_state(self, state: int) -> Iterator[Estimate]:
        log, name = self.log, self.log.states[state]
        if why := self._unseen([state]):
            yield unknown(name, "mean_sojourn", why if len(log.stays[state]) else f"no stay in {name} is seen")
            return
        kernel, (share, note) = self.kernels[state], self._cut_short([state])
        mean = self._estimate(name, "mean_sojourn", kernel.mean, timed=True, note=note)
        yield _at_least(mean) if share > SLIGHT else mean
        for target in kernel.targets:
            note = "among the stays that end within the longest one seen" * (share > SLIGHT)
            values = self.embedded[:, state, target]
            yield self._estimate(log.route(state, target), "embedded_probability", values, note=note)

    def _long_run(self, process: Sequence[int]) -> tuple[Any, list[int], str]:
        """The shares of time, and the states that recur; or why there are none."""
        reach = _closure(self.steps)
        seen = [state for state in process if state in self.kernels or self.steps[:, state].any()]
        lasting = [state for state in seen if (reach[:, state] >= reach[state]).all()]
        if why := self._unseen(lasting) if lasting else "no stay is seen":
            return None, [], why
        if not reach[np.ix_(lasting, lasting)].all():
            return None, [], "the states fall into groups that never lead to each other"
        if (cut := self._cut_short(lasting))[0] > MOST:
            return None, [], cut[1]
        balance = np.eye(len(lasting)) - self.embedded[:, lasting][:, :, lasting].transpose(0, 2, 1) + 1
        time = _solve(balance, np.ones(balance.shape[:2])) * self.elapsed[:, lasting]
        shares = np.zeros_like(self.up)
        shares[:, lasting] = time / time.sum(axis=1, keepdims=True)
        return shares, lasting, ""

    def _of_process(self, process: Sequence[int], with_availability: bool) -> Iterator[Estimate]:
        log, (shares, lasting, why) = self.log, self._long_run(process)
        wanted = [(log.states[state], "long_run_share") for state in process]
        wanted += [(log.subject, "availability")] * with_availability
        if why:
            yield from (unknown(*each, f"the long run is unknown: {why}") for each in wanted)
            return
        share, note = self._cut_short(lasting)
        for each, values in zip(wanted, [*shares.T[list(process)], (shares * self.up).sum(axis=1)], strict=False):
            estimate = self._estimate(*each, values, note=note)
            yield replace(estimate, stderr=math.nan, low=math.nan, high=math.nan) if share > SLIGHT else estimate

    def _ages_outlast_failure(self) -> bool:
        """Then the stays after a failure say little of the time to the first."""
        log, new = self.log, self.log.processes[0][0]
        kept = any(((each.previous != OPEN) & (each.entry > 0)).any() for each in log.stays)
        return kept and any(
            (np.isin(each.previous, list(log.failed)) & ((each.entry > 0) | (state != new))).any()
            for state, each in enumerate(log.stays)
            if state not in log.failed
        )

    def _mttff(self) -> Estimate:
        log, new = self.log, self.log.processes[0][0]
        works = ~np.isin(np.arange(len(log.states)), list(log.failed))
        reach = _closure(self.steps & works[:, None])
        before = np.flatnonzero(reach[new] & works).tolist()
        if len(log.processes) > 1 or self._ages_outlast_failure():
            cause = "several processes" if len(log.processes) > 1 else "ages that are kept through a failure"
            return unknown(log.subject, "mttff", f"it depends on {cause}; `desim analyze` gives it")
        if why := self._unseen(before) if before else "the new state is failed":
            return unknown(log.subject, "mttff", why)
        if not reach[before][:, ~works].any(axis=1).all():
            return unknown(log.subject, "mttff", "no way to a failed state is seen from some of the states")
        share, note = self._cut_short(before)
        steps = (self.reached if share > SLIGHT else self.embedded)[:, before][:, :, before]
        times = _solve(np.eye(len(before)) - steps, self.elapsed[:, before])[:, before.index(new)]
        estimate = self._estimate(log.subject, "mttff", times, timed=True, note=note)
        if math.isnan(estimate.value):
            return unknown(log.subject, "mttff", "failure is too rare in this log")
        return _at_least(estimate) if share > SLIGHT else estimate

    def estimates(self) -> Iterator[Estimate]:
        log = self.log
        judged = bool(log.failed or log.original)
        for state in range(len(log.states)):
            yield from self._of_state(state)
        busiest = max(log.processes, key=lambda process: sum(len(log.stays[state]) for state in process))
        for process in log.processes:
            yield from self._of_process(process, judged and process is busiest)
        if judged:
            yield self._mttff()
        else:
            why = "name the failed states with --failed"
            yield from (unknown(log.subject, metric, why) for metric in ("availability", "mttff"))

    def findings(self) -> Iterator[str]:
        log, histories = self.log, counted(self.log.histories, "history", "histories")
        stays, censored = sum(map(len, log.stays)), sum(int((each.to == OPEN).sum()) for each in log.stays)
        yield f"There are {counted(stays, 'stay')} in {histories}; {censored:,} are open at the end, and so censored."
        for state in np.flatnonzero(~self.is_left).tolist():
            if state in self.kernels or self.steps[:, state].any():
                yield f"The state {log.states[state]!r} is never left in this log, so no time in it can be estimated."
        if log.histories < FEWEST:
            yield f"With only {histories}, the figures from the embedded chain have no intervals: that takes {FEWEST}."
        elif log.histories < FEW:
            yield f"With only {histories} to resample, the intervals of the embedded chain's figures are rough."

    def table(self) -> pd.DataFrame:
        """The chance of having left a state for each other by a time, at up to 300 times."""
        columns, parts = ("from", "to", "time", "value", "low", "high"), []
        for state, kernel in self.kernels.items():
            for target, curve in zip(kernel.targets, kernel.reached, strict=True):
                names, bounds = (self.log.states[n] for n in (state, target)), self.resampling.interval(curve, True)
                parts.append(
                    pd.DataFrame(dict(zip(columns, (*names, kernel.times, curve[0], *bounds[1:]), strict=True)))
                )
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(columns))

    def counts(self) -> pd.DataFrame:
        log, found = self.log, []
        for state, spells in enumerate(log.stays):
            tally, forced = (np.bincount(spells.to + 1, weight) for weight in (None, spells.forced * 1.0))
            for to in np.flatnonzero(tally).tolist():
                name = log.states[to - 1] if to else None
                found.append((log.states[state], name, tally[to], int(forced[to]) if to else 0))
        return pd.DataFrame(found, columns=["from", "to", "count", "forced"])


def unknown(subject: str, metric: str, why: str) -> Estimate:
    return Estimate(subject, metric, math.nan, stderr=math.nan, note=why)


def _at_least(estimate: Estimate) -> Estimate:
    return replace(estimate, low=estimate.value, high=math.nan)
