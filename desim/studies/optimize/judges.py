"""The two ways of putting figures on a policy: the exact solver, and simulation on common random numbers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from desim.exact.graph import Unsolvable
from desim.model.choices import Limit, Target
from desim.model.quantities import YEAR
from desim.model.scenario import Scenario
from desim.results.result import Result
from desim.results.table import Estimate
from desim.simulation.sampling import Progress
from desim.studies.optimize.question import Policy, Question, size_of
from desim.studies.pairing import Sample, difference, sample
from desim.studies.solve import figures_of

ROUGHEST = 0.005  # the numerical error, as a share of a figure, beyond which the solver is no judge
TIE = 1e-7
ON_LIMIT = 1e-10  # a figure this near its limit differs from it by rounding alone
SEARCH_ERROR, CLOSE = 0.004, 0.003  # shares of the objective: the standard error sought, and a gap that is no matter
PILOT, FEWEST, MOST = 32, 16, 50_000  # replications
SEARCH_EVENTS, RACE_EVENTS, FINAL_EVENTS = 150e6, 60e6, 15e6
HISTORY_EVENTS = 100  # what starting a history costs, in events
CONTENDERS = 5
WARMUP_LIVES, AVERAGED_LIVES, LONGEST_LIFE = 20, 200, 100 * YEAR


class InexactError(Exception):
    """The exact solver does not answer the question for some policy."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A policy and its figures. Less `score` is better; `slacks` are below 0 for the limits that it may break."""

    policy: Policy
    rows: dict[Target, Estimate]
    score: float
    slacks: tuple[float, ...]

    @property
    def feasible(self) -> bool:
        return all(slack >= 0 for slack in self.slacks)

    @property
    def rank(self) -> tuple[float, float]:
        return -sum(min(slack, 0) for slack in self.slacks), self.score


def value_of(row: Estimate) -> float:
    return math.inf if math.isnan(row.value) and row.note.startswith("infinite") else row.value


def slack_of(row: Estimate, limit: Limit, bound: float) -> float:
    """How far the cautious end of the interval is inside a limit, from -1 to 1."""
    end = value_of(row) if math.isnan(row.value) else row.low if limit.at_least else row.high
    if math.isnan(end):
        return -1.0
    inside = end - bound if limit.at_least else bound - end
    if math.isinf(inside):
        return math.copysign(1, inside)
    slack = inside / (size_of(limit.target, bound) + size_of(limit.target, end) or 1)
    return 0.0 if abs(slack) < ON_LIMIT else slack


class Judge(ABC):
    """Works out each policy once."""

    noisy = False

    def __init__(self, question: Question, planned: int, progress: Progress | None) -> None:
        self.question, self.planned, self._progress = question, planned, progress
        self.trials: dict[str, Trial] = {}
        self._proven: set[str] = set()

    def __call__(self, policy: Policy) -> Trial:
        if (key := repr(policy)) not in self.trials:
            self.trials[key] = self._trial(policy, self._result(policy))
            if self._progress:
                self._progress(len(self.trials), max(self.planned, len(self.trials) + 1))
        return self.trials[key]

    def _trial(self, policy: Policy, result: Result) -> Trial:
        question = self.question
        rows = {target: result.estimate(target.subject, target.metric) for target in question.measured}
        rows |= question.known(policy)
        score = question.sign * value_of(rows[question.target])
        slacks = tuple(slack_of(rows[limit.target], limit, bound) for limit, bound in question.limits.items())
        return Trial(policy, rows, math.inf if math.isnan(score) else score, slacks)

    @abstractmethod
    def _result(self, policy: Policy) -> Result: ...

    def winner(self, trials: list[Trial]) -> Trial:
        """Of equals, the first."""
        return min(trials, key=lambda trial: trial.rank)

    def proven(self, trial: Trial) -> bool:
        """Whether a closer look showed it to keep the limits."""
        return repr(trial.policy) in self._proven

    @abstractmethod
    def beats(self, one: Trial, other: Trial) -> bool:
        """Whether `one` is better beyond the error of the figures."""

    @abstractmethod
    def final(self, best: Policy) -> tuple[Result, Result, dict[Target, Estimate]]:
        """The results of the best and of the present policy, and the first's figures less the second's."""


class Exact(Judge):
    def _result(self, policy: Policy) -> Result:
        question = self.question
        try:
            result = figures_of(question.under(policy), over_horizon=not question.long_run)
        except Unsolvable as why:
            raise InexactError(f"with {question.named(policy)}, {why.faults[0].cause}") from None
        for target in question.measured:
            row = result.estimate(target.subject, target.metric)
            if math.isnan(value_of(row)) or row.stderr > ROUGHEST * size_of(target, row.value) + 1e-12:
                raise InexactError(f"with {question.named(policy)}, {target} is not solved ({row.note})")
        return result

    def beats(self, one: Trial, other: Trial) -> bool:
        if one.rank[0] != other.rank[0] or math.isinf(one.score) or math.isinf(other.score):
            return one.rank < other.rank
        target = self.question.target
        first, second = one.rows[target], other.rows[target]
        return other.score - one.score > first.stderr + second.stderr + TIE * size_of(target, second.value)

    def final(self, best: Policy) -> tuple[Result, Result, dict[Target, Estimate]]:
        new, old = self._result(best), self._result(self.question.present)
        changes = {}
        for target in self.question.measured:
            first, second = (result.estimate(target.subject, target.metric) for result in (new, old))
            gap, error = first.value - second.value, (first.stderr + second.stderr) * (first != second)
            changes[target] = replace(first, value=gap, stderr=error, low=gap - error, high=gap + error, note="")
        return new, old, changes


class Simulated(Judge):
    """Every policy meets the same random numbers, except in the final run."""

    noisy = True

    def start(self, typical: Policy, replications: int | None, engine: str, workers: int | None) -> "Simulated":
        """Choose the replications from a pilot: enough for a small error, within a budget of events."""
        self._engine, self._workers, self._given = engine, workers, replications
        self.replications = self.raced = replications or PILOT
        if replications is None:
            pilot = self._sample(typical)
            target = self.question.measured[0]
            row = pilot.estimate(target.subject, target.metric)
            size = size_of(target, row.value)
            needed = PILOT * (row.stderr / size / SEARCH_ERROR) ** 2 if size and row.stderr > 0 else MOST
            affordable = SEARCH_EVENTS / self.planned / _effort(pilot)
            self.replications = self.raced = int(max(min(max(needed, PILOT), affordable, MOST), FEWEST))
        return self

    def _sample(self, policy: Policy) -> Sample:
        mttff = any(target.metric == "mttff" for target in self.question.targets)
        scenario = self.question.under(policy)
        return sample(scenario, self.replications, engine=self._engine, workers=self._workers, mttff=mttff)

    def _result(self, policy: Policy) -> Result:
        return self._sample(policy).result

    def _race(self, trials: list[Trial], both_ways: bool = False) -> list[Trial]:
        """Double the replications of those that may be best, and return the last round's ranking.

        It ends when no rival can be much better than the leader; with `both_ways`, nor much worse.
        """
        runs = [(trial.policy, self._sample(trial.policy)) for trial in trials]
        spent, count = 0.0, self.replications
        while True:
            field = {self._trial(policy, run.result): run for policy, run in runs}
            leader = min(field, key=lambda trial: trial.rank)
            gaps = {trial: self._gap(field, trial, leader) for trial in field if trial is not leader}
            rivals = [trial for trial, (least, _) in gaps.items() if not least > 0 and self._may_be_feasible(trial)]
            close = CLOSE * size_of(self.question.target, leader.rows[self.question.target].value)
            runs = [(trial.policy, field[trial]) for trial in (leader, *rivals)]
            spent += count * sum(_effort(run) for _, run in runs)
            settled = all(gaps[t][0] >= -close and (gaps[t][1] <= close or not both_ways) for t in rivals)
            if settled or spent > RACE_EVENTS or count > 16 * MOST:
                return sorted(field, key=lambda trial: trial.rank)
            count *= 2
            self.raced = max(self.raced, count)
            for _, run in runs:
                run.extend(count)

    def _may_be_feasible(self, trial: Trial) -> bool:
        rows = ((trial.rows[limit.target], limit, bound) for limit, bound in self.question.limits.items())
        return not any(row.high < bound if limit.at_least else row.low > bound for row, limit, bound in rows)

    def _gap(self, runs: dict[Trial, Sample], one: Trial, other: Trial) -> tuple[float, float]:
        """The interval of how much worse `one` is."""
        if (target := self.question.target) not in self.question.measured:
            return one.score - other.score, one.score - other.score
        gap = difference(runs[one], runs[other], target.subject, target.metric)
        return (gap.low, gap.high) if self.question.sign > 0 else (-gap.high, -gap.low)

    def winner(self, trials: list[Trial]) -> Trial:
        """The first of `trials` always takes part."""
        ranked = sorted(trials, key=lambda trial: trial.rank)
        unproven = (t for t in ranked if not t.feasible and t.score < ranked[0].score and self._may_be_feasible(t))
        field = dict.fromkeys([trials[0], *ranked[:CONTENDERS], *list(unproven)[:2]])
        leader = self._race(list(field))[0]
        if leader.feasible:
            self._proven.add(repr(leader.policy))
        return self(leader.policy)

    def beats(self, one: Trial, other: Trial) -> bool:
        if not all(trial.feasible or self.proven(trial) for trial in (one, other)):
            return self.proven(one) or (not self.proven(other) and one.rank < other.rank)
        if one is other:
            return False
        first, second = self._race([other, one], both_ways=True)
        matters = CLOSE / 2 * size_of(self.question.target, first.rows[self.question.target].value)
        return first.policy == one.policy and (first.feasible > second.feasible or second.score - first.score > matters)

    def final(self, best: Policy) -> tuple[Result, Result, dict[Target, Estimate]]:
        question = self.question
        seed = (question.scenario.seed + 1) % 2**64
        new, old = (
            sample(question.under(policy), self.replications, seed=seed, engine=self._engine, workers=self._workers)
            for policy in (best, question.present)
        )
        wanted = max(question.scenario.replications, 4 * self.replications)
        count = self._given or int(min(wanted, 2 * FINAL_EVENTS / (_effort(new) + _effort(old))))
        for run in (new, old):
            run.extend(max(count, self.replications))
        return new.result, old.result, {t: difference(new, old, t.subject, t.metric) for t in question.measured}


def _effort(run: Sample) -> float:
    return run.events_each + HISTORY_EVENTS


def lengthened(scenario: Scenario) -> Scenario:
    """A warm-up that forgets the start, and a horizon over which the odd part of a cycle counts for little."""
    lives = []
    for component in {id(component): component for component in scenario.equipment.values()}.values():
        rules = component.rules
        stays = [min(exit.law.mean for exit in state.exits) for state in rules.states if state.exits]
        usual = min(scenario.horizon, LONGEST_LIFE) if any(rules.wear) or not stays else 0.0
        lives.append(min(max(sum(stay for stay in stays if stay < math.inf), usual, YEAR), LONGEST_LIFE))
    warmup = math.ceil(max(scenario.warmup, WARMUP_LIVES * max(lives)) / YEAR)
    span = math.ceil(max(scenario.horizon - scenario.warmup, AVERAGED_LIVES * max(lives)) / YEAR)
    return scenario.replace(warmup=f"{warmup} years", horizon=f"{warmup + span} years")
