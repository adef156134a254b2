"""What a result records of a search: the question, how it was answered, and what was tried."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from desim.model.quantities import spell
from desim.results.result import Result
from desim.results.table import NUMBERS
from desim.studies.optimize.judges import Judge, Simulated, Trial
from desim.studies.optimize.question import Question


def asked(question: Question) -> dict[str, Any]:
    return {
        "vary": [str(vary) for vary in question.vary],
        "objective": str(question.target),
        "goal": "minimize" if question.sign > 0 else "maximize",
        "subject_to": [str(limit) for limit in question.limits],
        "long_run": question.long_run,
        "against": question.against and str(question.against),
    }


def how(judge: Judge, final: Result, why: str, tried: str = "policies", one: str = "policy") -> Iterator[str]:
    question, scenario = judge.question, judge.question.scenario
    period = "in the long run" if question.long_run else f"over the horizon of {spell(scenario.horizon)}"
    if not isinstance(judge, Simulated):
        yield f"{len(judge.trials):,} {tried} were solved exactly, {period}, so no figure depends on random numbers."
        return
    yield f"{len(judge.trials):,} {tried} were simulated {period}, {why.rstrip('.')}."
    if question.long_run:
        yield (
            f"To stand for the long run, the horizon is {spell(scenario.horizon)}, "
            f"with a warm-up of {spell(scenario.warmup)}; both are lengthened where the scenario's are too short."
        )
    more = f", and close contenders up to {judge.raced:,}" * (judge.raced > judge.replications)
    yield f"Each had {judge.replications:,} replications on common random numbers (seed {scenario.seed}){more}."
    yield (
        f"The figures reported are from {final.about['replications']:,} fresh replications (seed "
        f"{final.about['seed']}) of the winner and of the present {one}, paired, with 95 % intervals."
    )


def table(question: Question, trials: Iterable[Trial]) -> pd.DataFrame:
    """A row for each policy: its values as a file writes them, and each figure of the search with its error."""
    records = []
    for trial in trials:
        record = {
            f"set.{name}": value if isinstance(value, int | float) else str(value)
            for name, value in trial.policy.items()
        }
        for target in question.targets:
            for part in NUMBERS:
                record[f"{target}{f'.{part}' * (part != 'value')}"] = getattr(trial.rows[target], part)
        records.append(record | {"feasible": trial.feasible})
    return pd.DataFrame(records)
