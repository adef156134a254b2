"""From some units and their rules to the graph of all that can happen to them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import sparse

from desim.exact.graph import MOST_STATES, START, Clock, Graph, Label, Member, Signature, Standing, Unsolvable
from desim.exact.instant import Branch, Found, Instant, Line, Moment, Pool, joined
from desim.exact.life import Life
from desim.exact.stages import RIPE, Stages
from desim.model import laws
from desim.model.fleet import Fleet
from desim.model.laws import Law
from desim.results import books as at
from desim.results.layout import Layout

State = tuple[Line, tuple[Pool, ...]]
Name = tuple[int, int]
Entries = Sequence[tuple[int, int, float]]
MOST_CLOCKED_STATES = 2000
MOST_TIED = 6  # fixed times that may end together


@lru_cache(maxsize=1)  # each part asks
def scarce_crews(fleet: Fleet) -> Mapping[str, int]:
    """Those that have fewer crews than units that call on them."""
    users = dict.fromkeys(fleet.crews, 0)
    for entry in fleet.entries:
        for crew in {entry.rules.jobs[job].crew for job in entry.reach.jobs} - {None}:
            users[str(crew)] += len(entry.copies)
    return {name: crew.count for name, crew in fleet.crews.items() if crew.count < users[name]}


def too_many_states() -> Unsolvable:
    return Unsolvable(f"the chain has over {MOST_STATES:,} states, which is the limit", ("units",))


def explore(members: Sequence[Member], layout: Layout, until_failure_of: int | None = None) -> Graph:
    """With `until_failure_of`, an edge on which that member fails leads nowhere new, and must be cut."""
    return _Explorer(members, layout, until_failure_of).graph()


class _Explorer:
    def __init__(self, members: Sequence[Member], layout: Layout, until_failure_of: int | None) -> None:
        self._members, self._layout, self._until = tuple(members), layout, until_failure_of
        self._instant = Instant(members, layout, scarce_crews(layout.fleet), until_failure_of)
        self._locals, self._views = self._instant.locals, self._instant.views
        self._states: list[State] = []
        self._numbers: dict[State, int] = {}
        self._labels: dict[Label, int] = {}
        self._edges: list[tuple[int, int, float, int, bool]] = []
        self._clocks: dict[int, tuple[Clock, ...]] = {}
        self._rings: dict[tuple[int, frozenset[Name]], range] = {}

    def graph(self) -> Graph:
        self._refuse_the_hopeless()
        self._add_edges(START, self._first_moments(), 1.0, False)
        for number, state in enumerate(self._states):  # the list grows
            if number & (number + 1) == 0 and number > 50:  # at each doubling
                self._refuse_long_queues()
            self._leave_by_stages(number, Moment(*state))
            if number in self._clocks:
                self._leave_by_clocks(number, Moment(*state))
        if not self._states:  # it fails at time 0
            self._states.append((((self._blank(0), 1),), tuple(Pool(0, ()) for _ in self._instant.spares)))
        source, target, weight, label, exponential = map(np.array, zip(*self._edges, strict=True))
        signatures: dict[Signature, int] = {}
        blank = tuple((self._blank(index), member.size) for index, member in enumerate(self._members))
        lines = (*(line for line, _ in self._states), blank)
        signature = np.array([signatures.setdefault(self._signature(line), len(signatures)) for line in lines])
        return Graph(
            *(self._members, len(self._states), source, target, weight, label, list(self._labels)),
            *(signature, list(signatures), self._clocks, self._rings, self._first_ages(), exponential),
            rewards=self._rewards(),
            names=self._name,
        )

    def _refuse_the_hopeless(self) -> None:
        """A quick count of ways to spread the units over the states that last for sure."""
        ways = 1.0
        for member in self._members:
            rules, reach = member.entry.rules, member.entry.reach
            states = [rules.states[state] for state in reach.states if rules.states[state].process == 0]
            instant = {n for n, job in enumerate(rules.jobs) if job.takes == laws.AT_ONCE and not job.spare}
            lasting = sum(all(e.law != laws.AT_ONCE for e in s.exits) and instant.isdisjoint(s.calls) for s in states)
            ways *= math.comb(member.size + max(lasting, 1) - 1, member.size) if self._until is None else 1
            if ways > MOST_STATES:
                raise too_many_states()

    def _refuse_long_queues(self) -> None:
        """The orders in which units can wait, in the local states seen so far, soon outnumber everything else."""
        queues: dict[tuple[object, ...], Counter[int]] = {}
        for local in {local for line, _ in self._states for local, _ in line if self._views[local].requests}:
            queues.setdefault(self._views[local].place, Counter())[self._views[local].member] += 1
        for (_, _, resource, _), kinds in queues.items():
            sizes = {member: self._members[member].size for member in kinds}
            crew = self._layout.fleet.crews.get(str(resource))
            served = min(crew.count if crew else 0, sum(sizes.values()))
            orders = math.lgamma(sum(sizes.values()) - served + 1) - served * math.log(max(kinds.values()))
            orders += sum(size * math.log(kinds[member]) - math.lgamma(size + 1) for member, size in sizes.items())
            orders += math.lgamma(max(sizes.values()) + 1) - math.lgamma(max(max(sizes.values()) - served, 0) + 1)
            if orders > math.log(2 * MOST_STATES):
                raise too_many_states()

    def _blank(self, member: int) -> int:
        return self._locals.number(member, self._locals.lives[member].blank)

    def _first_moments(self) -> Iterator[Branch]:
        found: Found = {Moment((), tuple(Pool(spec.stock, ()) for spec in self._instant.spares)): (1.0, {})}
        for index, member in enumerate(self._members):
            outcomes = self._locals.step(self._blank(index), Life.commission)
            together = len(outcomes) == 1 and not self._views[outcomes[0].local].requests
            for _ in range(1 if together else member.size):
                found = self._instant.added(found, outcomes, member.size if together else 1)
                if len(found) > 1 and len(found) * member.size > MOST_STATES:
                    raise too_many_states()
        for moment, (chance, marks) in found.items():
            yield chance, moment, tuple((column, amount / chance) for column, amount in marks.items())

    def _first_ages(self) -> dict[Name, float]:
        return {
            (index, timer): age for index, life in enumerate(self._locals.lives) for timer, age in life.first_ages()
        }

    def _leave_by_stages(self, number: int, moment: Moment) -> None:
        instant = self._instant
        for run, (local, count) in enumerate(moment.line):
            view = self._views[local]
            positions = count if view.requests else 1  # in a queue, it matters which one it is
            for timer, rate, last in view.stages:
                outcomes = self._locals.step(local, Life.act if last else Life.advance, timer)
                for position in range(positions):
                    self._add_edges(
                        number, instant.branches(moment, run, position, outcomes), rate * count / positions, True
                    )
        for index, pool in enumerate(moment.pools):
            for timer, count in pool.orders:  # type: ignore[assignment]
                if isinstance(timer, Stages):
                    following = timer._replace(left=timer.left - 1) if timer.left > 1 else RIPE
                    advanced = instant.order_advanced(moment, index, timer, following)
                    self._add_edges(number, iter([(1.0, advanced, ())]), count / timer.mean, True)

    def _leave_by_clocks(self, number: int, moment: Moment) -> None:
        running = [clock for clock in self._clocks[number] if clock.running]
        fixed = [clock for clock in running if isinstance(clock.law, laws.Discrete)]
        if len(fixed) > MOST_TIED:
            raise Unsolvable(f"over {MOST_TIED} fixed times run at once", fixed[0].key)
        tied = (group for size in range(2, len(fixed) + 1) for group in combinations(fixed, size))
        for group in (*((clock,) for clock in running), *tied):
            rung, first = moment, len(self._edges)
            for clock in group:
                rung = self._rung(rung, clock)
            self._add_edges(number, iter([(1.0, rung, ())]), 1.0, False)
            self._rings[number, frozenset(clock.name for clock in group)] = range(first, len(self._edges))

    def _rung(self, moment: Moment, clock: Clock) -> Moment:
        if clock.name[0] < 0:
            return self._instant.order_advanced(moment, clock.name[1], clock.law, RIPE)
        run = next(run for run, (local, _) in enumerate(moment.line) if clock in self._views[local].clocks)
        outcomes = self._locals.step(moment.line[run][0], Life.advance, clock.name[1])
        return next(self._instant.branches(moment, run, 0, outcomes))[1]

    def _add_edges(self, source: int, first: Iterator[Branch], weight: float, exponential: bool) -> None:
        views = self._views
        for moment, (chance, marks) in self._instant.ends(first).items():
            line, kept = moment.line, frozenset[Name]()
            if any(views[local].is_fresh for local, _ in line):
                runs = [(self._locals.rested(local), count) for local, count in line]
                line = joined(sorted(runs, key=lambda run: views[run[0]].place))
            if self._until in moment.failed:
                target = max(source, 0)
            elif (target := self._number((line, moment.pools))) in self._clocks:
                wound = {(views[n].member, timer) for n, _ in moment.line for timer in views[n].local.just_wound}
                wound |= {(-1, pool) for pool in moment.ordered}
                kept = frozenset(clock.name for clock in self._clocks[target]) - wound
            gained = tuple((column, amount / chance) for column, amount in marks.items() if amount)
            label = self._labels.setdefault(Label(gained, moment.steps, kept, moment.failed), len(self._labels))
            self._edges.append((source, target, weight * chance, label, exponential))

    def _number(self, state: State) -> int:
        if (number := self._numbers.setdefault(state, len(self._states))) == len(self._states):
            self._states.append(state)
            if number == MOST_STATES:
                raise too_many_states()
            if clocks := self._clocks_of(state):
                self._clocks[number] = clocks
                if len(self._clocks) > MOST_CLOCKED_STATES:
                    cause = (
                        f"over {MOST_CLOCKED_STATES:,} states have times that are not exponential, which is the limit"
                    )
                    raise Unsolvable(cause, clocks[0].key)
        return number

    def _clocks_of(self, state: State) -> tuple[Clock, ...]:
        clocks = [clock for local, count in state[0] for clock in self._views[local].clocks * min(count, 2)]
        for index, pool in enumerate(state[1]):
            key = "spares", self._instant.pools[index], "lead_time"
            clocks += (
                Clock((-1, index), law, True, key) for law, n in pool.orders if isinstance(law, Law) for _ in range(n)
            )
        names = [clock.name for clock in clocks]
        for clock in (clock for clock in clocks if names.count(clock.name) > 1):
            raise Unsolvable("this time is not exponential, and several copies of it can run at once", clock.key)
        return tuple(sorted(clocks, key=lambda clock: clock.name))

    def _signature(self, line: Line) -> Signature:
        counts: dict[tuple[int, Standing], int] = {}
        for local, count in line:
            key = self._views[local].member, self._views[local].standing
            counts[key] = counts.get(key, 0) + count
        return tuple(sorted((*key, count) for key, count in counts.items()))

    def _rewards(self) -> sparse.csr_array:
        """A state's are the sum of those of its units and of its spares on hand."""
        layout, locals_ = self._layout, len(self._views)
        counts = [(number, local, count) for number, (line, _) in enumerate(self._states) for local, count in line]
        each = [(local, *reward) for local in {count[1] for count in counts} for reward in self._locals.rewards(local)]
        for index, (name, spec) in enumerate(zip(self._instant.pools, self._instant.spares, strict=True)):
            counts += [
                (number, locals_ + index, pools[index].on_hand) for number, (_, pools) in enumerate(self._states)
            ]
            each += [
                (locals_ + index, layout.columns[name] + at.HELD_HOURS, 1.0),
                (locals_ + index, at.SPENT, spec.holding_cost),
            ]
        kinds, width = (
            locals_ + len(self._instant.pools),
            layout.width + len(layout.fleet.crews) + len(layout.fleet.spares),
        )
        return _product(counts, each, (len(self._states), kinds, width))

    def _name(self, number: int) -> str:
        line, pools = self._states[number]
        alone, parts = sum(member.size for member in self._members) == 1, []
        for local, count in line:
            life = self._locals.lives[self._views[local].member]
            name = life.name(self._views[local].local)
            parts.append(name if alone else f"{count} {life.entry.name} {name}")
        for name, pool in zip(self._instant.pools, pools, strict=True):
            stages = "".join(f", {n} at {t.left}" for t, n in pool.orders if isinstance(t, Stages) and t.left > 1)
            parts.append(f"{name} {pool.on_hand} on hand, {sum(count for _, count in pool.orders)} on order{stages}")
        return "; ".join(parts)


def _product(left: Entries, right: Entries, shape: tuple[int, int, int]) -> sparse.csr_array:
    """Of two matrices given by their entries. Small ones are quicker dense."""
    factors = []
    for entries, size in ((left, shape[:2]), (right, shape[1:])):
        rows, columns, values = map(np.array, zip(*entries, strict=True))
        if math.prod(shape) < 100_000:
            factors.append(np.bincount(rows * size[1] + columns, values, math.prod(size)).reshape(size))
        else:
            factors.append(sparse.csr_array((values.astype(float), (rows, columns)), shape=size))
    return sparse.csr_array(factors[0] @ factors[1])
