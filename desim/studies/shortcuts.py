"""What the usual modelling shortcuts do to the answers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

import desim
from desim.model.faults import InputError
from desim.model.scenario import Scenario
from desim.model.shortcuts import by_true_state, exponential
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of

HORIZON = "over the horizon"
METRICS = ("availability", "reliability", "failure_frequency", "mttff", "lole", "energy_not_supplied", "cost")
COLUMNS = (
    *("shortcut", "subject", "metric", "unit", "question", "method"),
    *("as_written", "as_written_low", "as_written_high", "value", "value_low", "value_high"),
    *("change", "stderr", "low", "high", "relative", "note"),
)
MEANINGS = {
    "exponential": "Every time, fixed ones and schedules included, is exponential with the same mean. Left alone: "
    "degradation, times of 0, 'never' and other times without a finite mean, shifts, seasons, first due dates, "
    "switching times and load profiles.",
    "true state": "Inspection intervals that follow the latest finding follow the true state, which no operator knows. "
    "A state takes the interval of the finding of its name, or else of its likeliest finding "
    "(where a level is read, the finding at the state's threshold).",
    "both": "The two together.",
}
IDLE = {
    "exponential": "Changes nothing: no time is left to make exponential.",
    "true state": "Changes nothing: no inspection interval follows the findings.",
}
Rows = Mapping[tuple[str, str], Estimate]


def _rows(result: Result) -> Rows:
    return {(row.subject, row.metric): row for row in estimates_of(result.overview)}


def _holds(rows: Rows, key: tuple[str, str]) -> bool:
    return key in rows and not math.isnan(rows[key].value)


class _Answers:
    """One model's figures, each worked out only if it is needed."""

    def __init__(self, scenario: Scenario, asked: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        self.scenario, self._asked, self._options = scenario, asked, options

    def _solved(self, **question: Any) -> Rows:
        from desim.exact.graph import Unsolvable

        try:
            return _rows(desim.solve(self.scenario, **question))
        except Unsolvable:
            return {}

    @cached_property
    def asked(self) -> Rows:
        return self._solved(**self._asked)

    @cached_property
    def exact(self) -> Rows:
        return self.asked if self._asked.get("over_horizon") else self._solved(over_horizon=True)

    @cached_property
    def simulated(self) -> Rows:
        return _rows(desim.run(self.scenario, **self._options))

    def over_horizon(self, key: tuple[str, str]) -> tuple[Estimate, str]:
        if _holds(self.exact, key):
            return self.exact[key], "solved"
        unknown = Estimate(*key, math.nan, stderr=math.nan, note="there is no exact method, and a run does not give it")
        return self.simulated.get(key, unknown), "simulated"


def with_shortcuts(result: Result, at: str | None = None, **options: Any) -> Result:
    """Add the table `shortcuts` to a result of `solve` or `run`. `options` are for any runs that it takes.

    Each figure is solved if it can be, and otherwise simulated on the scenario's seed. The two sides of
    a change always answer one question: where one has to be simulated, both are taken over the horizon.
    """
    scenario, question = result.scenario, result.about.get("question", HORIZON)
    asked = {"at": at, "over_horizon": question == HORIZON}
    written = _Answers(scenario, asked, options)
    if result.about["command"] == "run":
        written.simulated = _rows(result)
    else:
        written.asked = _rows(result)
    memoryless, all_seeing = exponential(scenario), by_true_state(scenario)
    models = {"exponential": memoryless, "true state": all_seeing}
    if memoryless is not scenario and all_seeing is not scenario:
        models["both"] = exponential(all_seeing)
    meanings = {name: IDLE[name] if model is scenario else MEANINGS[name] for name, model in models.items()}
    records = []
    for name, model in models.items():
        if model is not scenario:
            short = _Answers(model, asked, options)
            try:
                records += [{"shortcut": name, **_compared(key, written, short, question)} for key in _keys(result)]
            except InputError as error:
                meanings[name] += f" That model could not be worked out: {error.faults[0].cause}."
    table = pd.DataFrame(records, columns=list(COLUMNS))
    return replace(
        result, about={**result.about, "shortcut_notes": meanings}, extra={**result.extra, "shortcuts": table}
    )


def _keys(result: Result) -> Iterator[tuple[str, str]]:
    shared = {*result.scenario.crews, *result.scenario.spares}
    for key, row in _rows(result).items():
        free = row.metric.endswith("cost") and row.value == row.high == 0
        headline = row.metric in (*METRICS, "present_cost") and row.subject not in shared
        if headline and not free and not math.isnan(row.value):
            yield key


def _compared(key: tuple[str, str], written: _Answers, short: _Answers, question: str) -> dict[str, Any]:
    if question != HORIZON and _holds(short.asked, key):
        (before, first), (after, second) = (written.asked[key], "solved"), (short.asked[key], "solved")
    else:
        (before, first), (after, second), question = written.over_horizon(key), short.over_horizon(key), HORIZON
    method = first if first == second else f"{first}, then {second}"
    notes = [row.note.split("; ")[0] for row in (before, after) if not row.note.startswith(("for one", "for all"))]
    change = math.nan if before.is_lower_bound or after.is_lower_bound else after.value - before.value
    if method == "simulated" and not math.isnan(change):
        notes.append("the two errors are added, which holds however the shared seed ties the runs")
    figures = (before.value, before.low, before.high, after.value, after.low, after.high)
    errors = (before.stderr + after.stderr, after.low - before.high, after.high - before.low)
    cells = (
        *(*key, before.unit, question, method, *figures, change),
        *((math.nan,) * 3 if math.isnan(change) else errors),
        change / before.value if before.value else math.nan,
        "; ".join(dict.fromkeys(filter(None, notes))),
    )
    return dict(zip(COLUMNS[1:], cells, strict=True))
