"""For `effects`: the long run of a unit that has no exact one, from a simulation of that unit alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from desim.exact.effects.episodes import IN_SERVICE, PLANNED_WORK, Episode, LongRun, NoRates, continued, kind_of
from desim.model.fleet import Entry
from desim.model.laws import Array
from desim.model.quantities import YEAR
from desim.model.rules import HELD
from desim.model.scenario import Scenario
from desim.studies.run import run

WARMUP, SPAN = 200 * YEAR, 1000 * YEAR
PILOT = 10 * YEAR
FEWEST, MOST, EVENTS = 20, 200, 600_000  # histories, and the events that they aim at
DRIFT = 5.0  # standard errors between the halves of the histories
FEW = 30  # outages
BEGUN, HOURS, HELD_HOURS = range(3)
READ = ("begin", "transition", "result", "down", "up", "end")
Row = Sequence[Any]  # replication, time, event, state


def _alone(scenario: Scenario, entry: Entry, horizon: float) -> Scenario:
    unit = {**scenario.resolved()["units"][entry.name], "count": None, "group": None}
    others: dict[str, Any] = {key: {} for key in ("stations", "outage_groups", "common_causes", "policies")}
    return scenario.replace(
        units={entry.name: unit}, system=None, optimize=None, warmup="0 h", horizon=f"{horizon:.0f} h", **others
    ).with_settings(mttff_budget=0)


def _stays(entry: Entry, rows: Iterator[Row], trips: dict[int, int]) -> Iterator[tuple[float, float, int, list[int]]]:
    """The start, end, kind and states of each stretch of one history in which nothing changes."""
    rules, states, down, since = entry.rules, list(entry.rules.new), False, 0.0
    failing = False
    for _, time, event, state in rows:
        if time > since:
            if (kind := kind_of(entry, states, down, trips)) < 0 and failing:
                raise NoRates("one of its failed states lasts no time")
            yield since, time, kind, states
            since, failing = time, False
        if event in ("down", "up"):
            down = event == "down"
        elif event == "end":
            return
        else:
            rule = rules.states[number := rules.state_numbers[state]]
            states[rule.process], failing = number, failing or rule.faulty


@dataclass
class _Sums:
    """For each kind of episode, by history and half of the span: how many began, their hours, and those held."""

    entry: Entry
    trips: dict[int, int]
    histories: int
    kinds: dict[int, Array] = field(init=False)
    serving: Array = field(init=False)  # hours, by state

    def __post_init__(self) -> None:
        self.kinds = defaultdict(lambda: np.zeros((3, self.histories, 2)))
        self.serving = np.zeros(len(self.entry.rules.states))

    def add(self, history: int, rows: Iterator[Row]) -> None:
        episode = old = IN_SERVICE
        for start, end, kind, states in _stays(self.entry, rows, self.trips):
            before, episode = episode, continued(episode, old, kind, self.trips)
            begins, old = episode != before or (kind in self.trips and old not in self.trips), kind
            for half in (0, 1):
                low, high = WARMUP + half * SPAN / 2, WARMUP + (half + 1) * SPAN / 2
                if (hours := min(end, high) - max(start, low)) > 0:
                    held = hours * (self.trips.get(kind) == HELD)
                    self.kinds[episode][:, history, half] += begins and start >= low, hours, held
                    if episode == IN_SERVICE:
                        self.serving[states] += hours

    def check(self) -> None:
        for kind, sums in self.kinds.items():
            if kind != IN_SERVICE and (sums[HOURS, :, 1] > 0.999 * SPAN / 2).any():
                raise NoRates("it may be out for good in the long run")
            change = sums[BEGUN, :, 1] - sums[BEGUN, :, 0]
            noise = max(change.std(ddof=1) * self.histories**0.5, sums[BEGUN].sum() ** 0.5)
            if abs(change.sum()) > DRIFT * noise:
                raise NoRates("its outages do not settle to a steady rate")

    def error(self, top: Array, bottom: Array) -> float:
        """The relative half-width of a 95 % interval for the ratio of their totals."""
        from scipy.special import stdtrit

        residuals = top.sum(axis=1) / top.sum() - bottom.sum(axis=1) / bottom.sum()
        return float(stdtrit(self.histories - 1, 0.975) * residuals.std(ddof=1) * self.histories**0.5)


class LoneUnits:
    """`cautions` says which units were simulated, and how well."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.cautions = scenario, list[str]()

    def _simulate(self, entry: Entry, trips: dict[int, int]) -> _Sums:
        pilot = run(_alone(self._scenario, entry, PILOT), replications=2, events=2).events
        each = len(pilot) / 2 * (WARMUP + SPAN) / PILOT
        if each * FEWEST > 5 * EVENTS:
            raise NoRates("it has no exact long run, and too many events for a quick simulation")
        sums = _Sums(entry, trips, min(max(int(EVENTS / each), FEWEST), MOST))
        log = run(
            _alone(self._scenario, entry, WARMUP + SPAN), replications=sums.histories, events=sums.histories
        ).events
        log = log[(log["unit"] == entry.name) & log["event"].isin(READ)]
        rows = zip(*(log[name].tolist() for name in ("replication", "time", "event", "state")), strict=True)
        for history, own in groupby(rows, key=itemgetter(0)):
            sums.add(history, own)
        sums.check()
        return sums

    def long_run(self, entry: Entry, trips: dict[int, int], why: str) -> LongRun:
        sums = self._simulate(entry, trips)
        serving, episodes, said = sums.kinds[IN_SERVICE][HOURS], {}, []
        for kind in sorted(sums.kinds, key=lambda kind: (kind < 0, kind)):
            begun, hours, held = sums.kinds[kind]
            if kind == IN_SERVICE or not (count := begun.sum()):
                continue
            own = episodes[kind] = Episode(
                *map(float, (count / serving.sum(), hours.sum() / count, held.sum() / count))
            )
            name = "planned work" if kind == PLANNED_WORK else f"state {entry.rules.states[kind].name!r}"
            spread = sums.error(hours, begun) if own.hours else 0.0
            said.append(
                f"{name}, {own.rate * YEAR:.3g} a year ± {sums.error(begun, serving):.1%}, for {own.hours:.3g} h"
                + (f" ± {spread:.1%}" * (spread > 1e-9) if count >= FEW else f" (only {count:.0f} seen)")
            )
        if all(kind < 0 for kind in episodes) and any(entry.rules.states[n].faulty for n in entry.reach.states):
            said.append("no failure was seen, so none is listed")
        self.cautions.append(
            f"{entry.name}, and any unit like it, was simulated alone for {sums.histories * SPAN / YEAR:,.0f} years "
            f"with seed {self._scenario.seed}, because {why}. With 95 % intervals: "
            f"{'; '.join(said).replace('%', ' %') or 'no outage was seen'}. The tables and sums carry that error too."
        )
        return LongRun(episodes, sums.serving / serving.sum())
