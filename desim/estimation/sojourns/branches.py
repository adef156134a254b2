"""The other form of a semi-Markov model: a branch is picked on entering a state, and then its sojourn passes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from desim.estimation.records import DRAWS
from desim.estimation.sojourns import mixture
from desim.estimation.sojourns.chain import unknown
from desim.estimation.sojourns.clocks import no_estimate
from desim.estimation.sojourns.component import Draft
from desim.estimation.sojourns.spells import Log
from desim.estimation.survival import FAMILIES, FamilyFit, NoEstimate, Z
from desim.results.table import Estimate

FEWEST = 3  # different sojourns; with fewer, a narrow peak on one of them makes the likelihood unbounded


class Branches:
    """Fitting gathers `estimates` and `findings`, and gives the component."""

    def __init__(self, log: Log, family: str | None, random: np.random.Generator) -> None:
        self.log, self.family, self.random, self.draft = log, family or "weibull", random, Draft(log)
        self.estimates, self.findings = list[Estimate](), list[str]()
        self._fits: dict[tuple[int, int], tuple[float, FamilyFit]] = {}
        self._legs: dict[int, dict[int, tuple[Any, Any]]] = {}  # the chance and the time, as a file writes them

    def _families(self, source: int) -> Iterator[str]:
        spells = self.log.stays[source].timed
        for target in spells.targets:
            few = len(np.unique(spells.exit[spells.own_to == target])) < FEWEST and FAMILIES[self.family].has_form
            if few:
                route, why = self.log.route(source, target), f"it has fewer than {FEWEST} different sojourns"
                self.findings.append(f"The sojourn of {route} was taken as exponential: {why}.")
            yield "exponential" if few else self.family

    def _probability(self, route: str, best: mixture.Maximum, branch: int) -> Estimate:
        chances = mixture.chances_of(best.point)
        if (chance := float(chances[branch])) == 1:
            return Estimate(route, "probability", 1.0, stderr=math.nan, note="no other branch is seen")
        slope = ((np.arange(len(chances)) == branch) - chances) / (1 - chance)  # of the logit
        error = math.sqrt(slope @ best.covariance[::3, ::3] @ slope)
        bounds = special.expit(special.logit(chance) + Z * error * np.array([-1, 1])).tolist()
        return Estimate(route, "probability", chance, "", error * chance * (1 - chance), *bounds)

    def _state(self, source: int) -> None:
        log, families, name = self.log, list(self._families(source)), self.log.states[source]
        best = mixture.maximum(spells := log.stays[source].timed, families, self.random)
        points = self.random.multivariate_normal(best.point.ravel(), best.covariance, DRAWS).reshape(DRAWS, -1, 3)
        for branch, (target, family) in enumerate(zip(spells.targets, families, strict=True)):
            route, own = log.route(source, target), slice(3 * branch + 1, 3 * branch + 2 + FAMILIES[family].has_form)
            fitted = FamilyFit(family, best.point.ravel()[own], best.covariance[own, own], math.nan)
            probability = self._probability(route, best, branch)
            self.estimates += [probability, *fitted.estimates(route, log.time_unit)[:-1]]
            drawn = [FAMILIES[family].parameters(*row) for row in np.exp(points[:, branch, 1:]).tolist()]
            draws = {key: [each[key] for each in drawn] for key in fitted.parameters}
            chances = mixture.chances_of(points)[:, branch]
            chance = self.draft.parameter(route, "probability", probability.value, chances) if families[1:] else 1.0
            time = self.draft.time(route, family, fitted.parameters, draws)
            self._legs.setdefault(source, {})[target] = chance, time
            self._fits[source, target] = probability.value, fitted
        value = best.log_likelihood
        self.estimates.append(Estimate(name, "log_likelihood", value, "", 0.0, value, value))
        if best.others:
            others = ", ".join(f"{other:.4f}" for other in best.others[:5])
            close = " That is too close to choose, so the intervals are too narrow." * (value - best.others[0] < 2)
            self.findings.append(
                f"In {name!r}, the best of {mixture.STARTS} starts has a log-likelihood of {value:.4f}; "
                f"others stopped at lower maxima: {others}.{close}"
            )

    def _body(self) -> dict[str, Any]:
        """As in `from_kernel`, a state with several branches becomes a leg for each, which is picked on entering it."""
        names, order = self.draft.names, self.log.processes[0]
        split = [state for state in order if len(self._legs.get(state, ())) > 1]

        def leg(state: int, target: int) -> str:
            return f"{names[state]} to {names[target]}" if state in split else names[state]

        def entering(state: int) -> Any:
            return {leg(state, to): p for to, (p, _) in self._legs[state].items()} if state in split else names[state]

        states, transitions = dict[str, Any](), list[dict[str, Any]]()
        if order[0] in split:
            states[first := f"entering {names[order[0]]}"] = self.draft.state(order[0])
            transitions.append({"from": first, "to": entering(order[0]), "after": 0})
        for state in order:
            states |= {leg(state, target): self.draft.state(state) for target in self._legs.get(state, [state])}
            for target, (_, time) in self._legs.get(state, {}).items():
                transitions.append({"from": leg(state, target), "to": entering(target), "after": time})
        legs = {"states": states, "transitions": transitions}
        whole = {names[state]: {"when": [[name] for name in entering(state)]} for state in split}
        return {"processes": {"legs": legs, "whole": {"states": {"elsewhere": {}} | whole}}} if split else legs

    def fit(self) -> dict[str, Any] | None:
        log, whole = self.log, True
        for source, targets in enumerate(spells.timed.targets for spells in log.stays):
            try:
                if targets:
                    self._state(source)
            except NoEstimate as why:
                whole = False
                for route in (log.route(source, target) for target in targets):
                    self.estimates += [unknown(route, "probability", str(why))]
                    self.estimates += no_estimate(route, self.family, str(why))[:-1]
                self.findings.append(f"No component is given: in {log.states[source]!r}, {why}. Try --form clocks.")
        if log.original and (log.original.jobs or len(log.processes) > 1):
            self.findings.append("No component is given: only --form clocks keeps the scenario's jobs and processes.")
            return None
        return self.draft.component(self._body(), "Branches and sojourns") if whole and self._legs else None

    def kernel(self, source: int, target: int, times: Any) -> Any:
        """The fitted chance of having left for the target by these times."""
        if (source, target) not in self._fits:
            return math.nan
        chance, fitted = self._fits[source, target]
        return -chance * np.expm1(fitted.log_sf(times))
