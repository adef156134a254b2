"""Which states are failures, and which transitions may happen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from desim.estimation.panel.visits import Visits
from desim.estimation.records import Wishes
from desim.files.tables import Table
from desim.model.faults import refuse, shown, suggest


@dataclass(frozen=True)
class Diagram:
    """`failed` marks states. The n-th transition leads from `source[n]` to `target[n]`."""

    names: list[str]
    failed: Any
    source: Any
    target: Any

    @property
    def labels(self) -> list[str]:
        return [f"{self.names[a]}->{self.names[b]}" for a, b in zip(self.source, self.target, strict=True)]

    @property
    def new(self) -> int:
        return int(np.argmin(self.failed))

    def generator(self, rates: Any) -> tuple[Any, Any]:
        """The generator in two parts: what may pass unseen, and the entries to failure, which never do."""
        moves = np.zeros((len(self.names),) * 2)
        moves[self.source, self.target] = rates
        return moves * ~self.failed - np.diag(moves.sum(1)), moves * self.failed


def reachable(moves: Any) -> Any:
    return np.linalg.matrix_power((moves > 0) | np.eye(len(moves), dtype=bool), len(moves))


def _state(name: str, names: list[str]) -> int:
    if name not in names:
        raise refuse(f"the state {shown(name)} is not in the records", suggest(name, names))
    return names.index(name)


def _failures(visits: Visits, wishes: Wishes) -> tuple[Any, str]:
    if wishes.failed:
        failed = np.isin(range(len(visits.names)), [_state(str(name), visits.names) for name in wishes.failed])
    else:
        failed = (visits.moves.sum(1) == 0) & (visits.moves.sum(0) > 0)
        failed &= ~_named(wishes.transitions, visits.names).any(1)
    if failed.all():
        raise refuse("every state is named as failed", "Name only the failures with --failed.")
    if not failed.any():
        return failed, "No state was taken as a failure, so there is no MTTFF. Name one with --failed."
    why = "" if wishes.failed else ", since no row ever follows (--failed changes this)"
    return failed, f"Taken as failed, and as entered exactly at the time of the row{why}: {_listed(visits, failed)}."


def _listed(visits: Visits, marked: Any) -> str:
    return ", ".join(visits.names[state] for state in np.flatnonzero(marked))


def _usual(visits: Visits, failed: Any) -> Any:
    stages = np.flatnonzero(~failed)
    between = visits.moves[np.ix_(stages, stages)]
    allowed = (visits.moves > 0) & failed
    allowed[stages[:-1], stages[1:]] = np.triu(between, 1).any()
    allowed[stages[1:], stages[:-1]] = np.tril(between, -1).any()
    allowed[stages[-1]] &= visits.left[stages[-1]]
    for state in np.flatnonzero(failed):  # a repair leads to the earliest stage that is seen after it
        allowed[state, stages[visits.moves[state, stages] > 0][:1]] = True
    np.fill_diagonal(allowed, False)
    return allowed


def _named(transitions: tuple[str, ...], names: list[str]) -> Any:
    allowed = np.zeros((len(names),) * 2, bool)
    for text in transitions:
        ends = [end.strip() for end in text.split("->")]
        if len(ends) != 2 or ends[0] == ends[1]:
            raise refuse(f"{shown(text)} is not a transition", "Write two different states, like 'D1->D2'.")
        allowed[_state(ends[0], names), _state(ends[1], names)] = True
    return allowed


def _check_paths(diagram: Diagram, visits: Visits, table: Table) -> None:
    unseen, entries = diagram.generator(1.0)
    paths = reachable(unseen)
    before, after, _ = visits.intervals
    wrong = ~(paths | (paths @ entries > 0))[before, after]
    pairs = dict(zip(visits.row[visits.later[wrong]], zip(before[wrong], after[wrong], strict=True), strict=True))
    table.check(
        np.isin(np.arange(len(table)), list(pairs)),
        lambda row: "no allowed transitions lead from {} to {}".format(*(shown(visits.names[n]) for n in pairs[row])),
        "Add the missing one to --transitions, or correct the state.",
    )


def choose_diagram(visits: Visits, order: str, wishes: Wishes, table: Table) -> tuple[Diagram, list[str]]:
    failed, finding = _failures(visits, wishes)
    allowed = _named(wishes.transitions, visits.names) if wishes.transitions else _usual(visits, failed)
    diagram = Diagram(visits.names, failed, *np.nonzero(allowed))
    _check_paths(diagram, visits, table)
    rule = (
        "moves between neighbouring stages in each direction in which any movement is seen, and to a failure from "
        "each stage that it follows (--transitions changes this)"
    )
    findings = [
        finding,
        f"The stages, ordered {order}, are {_listed(visits, ~failed)}; a new unit is in the first.",
        f"Allowed are {'the transitions asked for' if wishes.transitions else rule}: {', '.join(diagram.labels)}.",
    ]
    for state in np.flatnonzero(~visits.left):
        findings.append(f"State {visits.names[state]} is never left in the records, so its mean sojourn is unknown.")
    return diagram, findings
