"""Competing clocks: each transition is fitted with every other way out of its state censored."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from desim.estimation.records import DRAWS
from desim.estimation.sojourns.chain import unknown
from desim.estimation.sojourns.component import Draft
from desim.estimation.sojourns.spells import Log, counted
from desim.estimation.survival import FAMILIES, FamilyFit, NoEstimate, Sample, fit_family
from desim.model.component import Process, Transition
from desim.results.table import Estimate

FEW = 10  # changes give only rough intervals
FINE = 2000  # steps of the integral that gives a fitted kernel


def no_estimate(route: str, family: str, why: str) -> list[Estimate]:
    return [unknown(route, metric, why) for metric in (*FAMILIES[family].parameters(1.0, 1.0), "log_likelihood")]


class Clocks:
    """Fitting gathers `estimates` and `findings`, and gives the component."""

    def __init__(self, log: Log, family: str | None, random: np.random.Generator) -> None:
        self.log, self.family, self.random, self.draft = log, family, random, Draft(log)
        self.estimates, self.findings = list[Estimate](), list[str]()
        self._fits: dict[int, dict[tuple[int, ...], FamilyFit]] = {}

    def _clock(self, source: int, targets: Sequence[int], family: str) -> dict[str, Any] | None:
        """Its time as a file writes it, or None if it never rang."""
        spells, route = self.log.stays[source].timed, self.log.route(source, *targets)
        rang = np.isin(spells.own_to, targets)
        if not (changes := int(rang.sum())):
            self.estimates += no_estimate(route, family, "this transition is never seen")
            return None
        sample = Sample(spells.exit, np.where(rang, spells.exit, math.inf), spells.entry, 1.0)
        try:
            fitted = fit_family(family, sample)
        except NoEstimate as why:
            cause = f"no {FAMILIES[family].title} estimate exists: {why}"
            self.estimates += no_estimate(route, family, cause)
            self.findings.append(f"For {route}, {cause}. The component gives it a constant rate instead.")
            fitted = fit_family("exponential", sample)
            self.estimates += [row for row in fitted.estimates(route, self.log.time_unit) if row.metric == "rate"]
        else:
            self.estimates += fitted.estimates(route, self.log.time_unit)
        if changes < FEW:
            self.findings.append(f"{route} rests on only {counted(changes, 'change')}, so its intervals are rough.")
        self._fits.setdefault(source, {})[tuple(targets)] = fitted
        return self.draft.time(route, fitted.name, fitted.parameters, fitted.draws(self.random, DRAWS))

    def _choice(self, source: int, targets: Sequence[int]) -> dict[str, str]:
        """The chances with which one clock leads to each of its targets, with Jeffreys' intervals."""
        from scipy.special import betaincinv

        counts = np.array([(self.log.stays[source].own_to == target).sum() for target in targets])
        total, draws, choice = counts.sum(), self.random.dirichlet(counts + 0.5, DRAWS).T, {}
        for target, count, drawn in zip(targets, counts, draws, strict=True):
            route, share = self.log.route(source, target), float(count / total)
            low, high = betaincinv(count + 0.5, total - count + 0.5, [0.025, 0.975]).tolist()
            bounds = min(low, share), max(high, share)
            self.estimates.append(Estimate(route, "probability", share, "", float(drawn.std()), *bounds))
            choice[self.log.states[target]] = self.draft.parameter(route, "probability", share, drawn)
        return choice

    def _refit(self, process: Process, transition: Transition, written: dict[str, Any]) -> str:
        """Mends `written`, or says why it stays as it is."""
        source, *targets = (self.log.states.index(name) for name in (transition.from_, *transition.to))
        rivals = [other for other in process.transitions if other.from_ == transition.from_ and other is not transition]
        if transition.time.law.certain:
            return "its time is not random"
        if any(set(other.to) & set(transition.to) for other in rivals):
            return "the log cannot tell it from another transition to the same state"
        own = getattr(transition.time, "dist", "")
        family = self.family or (own if own in FAMILIES and own != "exponential" else "weibull")
        if (after := self._clock(source, targets, family)) is None:
            return "it is never seen in this log"
        written.pop("rate", None)
        written["after"] = after
        if len(targets) > 1:
            written["to"] = self._choice(source, targets)
        return ""

    def _refitted(self) -> dict[str, Any]:
        original, body = self.log.original, copy.deepcopy(self.log.written)
        assert original is not None
        assert body is not None
        for name, process in original.all_processes.items():
            listed = (body["processes"][name] if original.processes else body).get("transitions") or ()
            for transition, written in zip(process.transitions, listed, strict=True):
                if why := self._refit(process, transition, written):
                    route = f"{transition.from_}->{'|'.join(transition.to)}"
                    self.findings.append(f"{route} was not fitted and stays as in the scenario: {why}.")
            if process.degradation:
                self.findings.append(f"The degradation of {name!r} was not fitted and stays as in the scenario.")
        if original.jobs:
            self.findings.append("The component keeps the jobs of the scenario as they are.")
        return body

    def _transitions(self) -> Iterator[dict[str, Any]]:
        for source, spells in enumerate(self.log.stays):
            for target in spells.targets:
                if after := self._clock(source, [target], self.family or "weibull"):
                    yield {"from": self.draft.names[source], "to": self.draft.names[target], "after": after}

    def fit(self) -> dict[str, Any] | None:
        body = self._refitted() if self.log.original else self.draft.process(list(self._transitions()))
        return self.draft.component(body, "Competing clocks") if self.draft.values else None

    def kernel(self, source: int, target: int, times: Any) -> Any:
        """The fitted chance of having left for the target by these times; NaN unless fitted clocks explain it."""
        fits = self._fits.get(source, {})
        if sorted(fits) != [(each,) for each in self.log.stays[source].targets] or (target,) not in fits:
            return math.nan
        grid = np.union1d(times, np.linspace(0, times.max(), FINE))
        hazards = {targets: -np.diff(fitted.log_sf(grid), prepend=0) for targets, fitted in fits.items()}
        total = np.sum(list(hazards.values()), axis=0)
        leaving = -np.diff(np.exp(-np.cumsum(total)), prepend=1)
        return np.interp(times, grid, np.cumsum(leaving * hazards[target,] / np.maximum(total, 1e-300)))
