"""The question of what to build, and the choice among three ways of searching its plans."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from desim.model.choices import Limit, Target
from desim.model.expansion import Offer, Plan, offer_of, with_counts
from desim.model.faults import Fault, InputError, refuse
from desim.model.scenario import Scenario
from desim.model.spec import raise_any
from desim.results.table import Estimate
from desim.studies.optimize.genetic import EFFORT, Rank, evolve
from desim.studies.optimize.judges import Judge, Trial
from desim.studies.optimize.question import INVESTMENT, Policy, Question, aim, checked_limits, limit_texts, units_of

EXHAUSTIVE, BOUNDED, GENETIC = "exhaustive", "branch and bound", "genetic"
FEW = 30  # plans, which are all shown even where they could be bounded


@dataclass(frozen=True)
class Building(Question):
    """A policy holds the `count` of each entry that may be built or is retired."""

    offer: Offer
    fullest: Scenario  # with the most of every candidate
    _latest: dict[str, Scenario] = field(default_factory=dict, init=False)

    @classmethod
    def asked(
        cls,
        scenario: Scenario,
        goal: tuple[str | None, str | None],
        subject_to: str | Iterable[str] | None,
        long_run: bool | None,
    ) -> "Building":
        written = scenario.optimize
        assert written is not None
        (target, sign), texts = aim(written, goal), limit_texts(written, subject_to)
        long_run = written.long_run if long_run is None else long_run
        budget = _budget(target, sign, list(map(Limit.parse, texts)))
        try:
            offer = offer_of(scenario, budget)
            fullest = _fullest(scenario, offer)
        except InputError as error:
            raise scenario.source.error(*error.faults) from None
        if target != INVESTMENT and math.isinf(budget) and any(any(own.costs) for own in offer.candidates):
            mend = (
                f"Add a budget, such as --subject-to '{INVESTMENT} <= 100000', or minimize {INVESTMENT} under a target."
            )
            raise refuse(f"prices are paid once and are no part of {target}, so they would count for nothing", mend)
        faults: list[Fault] = []
        (units := units_of(fullest))["total"][INVESTMENT.metric] = ""
        limits = checked_limits(target, texts, units, long_run, faults)
        raise_any(faults)
        return cls(scenario, [], target, sign, limits, long_run, None, offer, fullest)

    @property
    def present(self) -> Policy:
        names = (*(own.name for own in self.offer.candidates), *self.offer.retired)
        return {name: len(self.scenario.fleet.by_name[name].copies) for name in names}

    def known(self, policy: Policy) -> dict[Target, Estimate]:
        cost = self.offer.cost(self.offer.plan_of(policy))
        return {INVESTMENT: Estimate(INVESTMENT.subject, INVESTMENT.metric, cost, "", 0.0, cost, cost)}

    @property
    def targets(self) -> list[Target]:
        return list(dict.fromkeys([*super().targets, INVESTMENT]))

    def additions(self, plan: Plan) -> str:
        counts = zip(self.offer.candidates, plan, strict=True)
        return ", ".join(f"{count} × {own.name}" for own, count in counts if count) or "nothing"

    def named(self, policy: Policy) -> str:
        return f"{self.additions(self.offer.plan_of(policy))} built"

    def under(self, policy: Policy) -> Scenario:
        if (key := repr(policy)) not in self._latest:
            self._latest.clear()
            self._latest[key] = with_counts(self.scenario, policy)
        return self._latest[key]


def _budget(target: Target, sign: int, limits: list[Limit]) -> float:
    budgets = [limit for limit in limits if limit.target == INVESTMENT]
    for limit in budgets:
        if limit.at_least or limit.bound("") < 0:
            raise refuse(f"the limit {limit} is no budget", "Write the most that may be spent, with '<='.")
    if target == INVESTMENT and (sign < 0 or len(budgets) == len(limits)):
        mend = "Minimize it under a target, such as --subject-to 'system.lolp <= 0.01'."
        raise refuse(f"{INVESTMENT} alone decides nothing", mend)
    return min((limit.bound("") for limit in budgets), default=math.inf)


def _fullest(scenario: Scenario, offer: Offer) -> Scenario:
    try:
        fullest = with_counts(scenario, offer.counts([own.most for own in offer.candidates]))
    except InputError as error:
        fault = error.faults[0]
        raise refuse(f"with everything built, {fault.cause}", fault.mend, "optimize", "build") from None
    fleet = fullest.fleet
    for own in offer.candidates if fleet.system else ():
        if own.most and fleet.by_name[own.name].copies[-1] not in fleet.system_units:
            cause = f"a new unit of {own.name!r} would stand nowhere in the system"
            raise refuse(
                cause, "Name the entry in the structure or the links, without '#'.", "optimize", "build", own.name
            )
    return fullest


class Plans:
    """`search` names the way that is taken. `unsound` holds the plans that make no scenario, and why."""

    def __init__(self, question: Building, effort: int | None, may_solve: bool) -> None:
        from desim.studies.optimize.line import line_of

        self.question, self.offer, self.effort = question, question.offer, effort or EFFORT
        self.unsound: dict[Plan, str] = {}
        self._all = sorted(islice(self.offer.plans(), self.effort + 1), key=self.offer.cost)
        self.line = line_of(question) if may_solve and len(self._all) > min(FEW, self.effort) else None
        self.search = BOUNDED if self.line else EXHAUSTIVE if len(self._all) <= self.effort else GENETIC
        self.count = len(self._all)
        self.planned = 1 if self.line else min(self.count, self.effort)
        self.finished, self.kept = self.search != GENETIC, False  # `kept`: the line's winner keeps the limits

    @property
    def typical(self) -> Policy:
        middle = (plan for plan in self._all[self.count // 2 :] if self._sound(self.question, plan))
        return self.offer.counts(plan) if (plan := next(middle, None)) else self.question.present

    def _sound(self, question: Question, plan: Plan) -> bool:
        try:
            question.under(self.offer.counts(plan))
        except InputError as error:
            self.unsound[plan] = error.faults[0].cause
        return plan not in self.unsound

    def best(self, judge: Judge) -> Trial:
        """Of plans that are as good, the cheaper."""
        offer, trials = self.offer, list[Trial]()

        def rank(plan: Plan) -> Rank:
            if not self._sound(judge.question, plan):
                return len(judge.question.limits) + 1, math.inf
            trials.append(judge(offer.counts(plan)))
            return trials[-1].rank

        if self.line:
            plan, self.kept, self.finished = self.line.best()
            rank(plan)
        elif self.search == GENETIC:
            sizes = [own.most + 1 for own in offer.candidates]
            evolve(sizes, rank, self.effort, self.question.scenario.seed, offer.trimmed)
        else:
            enough = math.inf
            for plan in self._all:
                if offer.cost(plan) <= enough and not rank(plan)[0] and self.question.target == INVESTMENT:
                    enough = offer.cost(plan)  # no dearer plan can win
        if not trials:
            cause = f"no plan that was tried makes a valid scenario: {next(iter(self.unsound.values()))}"
            raise refuse(cause, "Raise the budget or the caps.")
        trials.sort(key=lambda trial: trial.rows[INVESTMENT].value)
        best = judge.winner(trials)
        return best if judge.noisy else next(t for t in trials if t is best or not judge.beats(best, t))
