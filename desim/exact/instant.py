"""One instant in the life of units that share crews and spares: all that follows an event in zero time.

Like units are lumped: a state says how many are in each local state, and in what order they wait.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from desim.exact.graph import Member, Step, Unsolvable
from desim.exact.life import JOBS, Life
from desim.exact.locals import Locals, Outcome
from desim.exact.stages import RIPE, Timer, timers_of
from desim.model.laws import Law
from desim.results.layout import Layout

Line = tuple[tuple[int, int], ...]  # runs of units: a local state, and how many
NEGLIGIBLE = 1e-18  # the chance at which a chain of retries in zero time is cut off
MOST_ROUNDS = 3000


class Pool(NamedTuple):
    on_hand: int
    orders: tuple[tuple[Timer | None, int], ...]  # how many are at each stage of delivery; None never comes


class Moment(NamedTuple):
    """A state, and what has happened in this instant on the way to it."""

    line: Line
    pools: tuple[Pool, ...]
    steps: tuple[Step, ...] = ()
    failed: frozenset[int] = frozenset()  # members
    ordered: frozenset[int] = frozenset()  # pools that started a clock


Branch = tuple[float, Moment, tuple[tuple[int, float], ...]]  # its chance, and its marks
Found = dict[Moment, tuple[float, dict[int, float]]]  # each moment's chance, and its marks times that chance


def with_order(pool: Pool, timer: Timer | None, change: int) -> Pool:
    orders = dict(pool.orders)
    orders[timer] = orders.get(timer, 0) + change
    return Pool(pool.on_hand, tuple(sorted(((key, n) for key, n in orders.items() if n), key=repr)))


class Instant:
    """`crews` gives the count of each crew that is shared here. Any other is never short.

    Nothing is followed past a failure of the member `last`.
    """

    def __init__(self, members: Sequence[Member], layout: Layout, crews: Mapping[str, int], last: int | None) -> None:
        self._last = last
        self.locals = Locals(members, layout)
        self.views, self._crews, self._alone = self.locals.views, crews, sum(m.size for m in members) == 1
        names = {member.entry.rules.jobs[job].spare for member in members for job in member.entry.reach.jobs}
        self.pools = [name for name in layout.fleet.spares if name in names]
        self.spares = [layout.fleet.spares[name] for name in self.pools]

    def placed(self, line: Line, run: int, position: int, outcome: Outcome) -> Line:
        """The line after the unit at this position of a run has had this outcome. A run of -1 adds a unit."""
        runs, view = list(line), self.views[outcome.local]
        if run >= 0:
            old, count = line[run]
            if view.requests and view.place == self.views[old].place and not outcome.queued:
                runs[run : run + 1] = (old, position), (outcome.local, 1), (old, count - position - 1)
                return joined(runs)
            runs[run] = old, count - 1
        index = len(runs)
        while index and self.views[runs[index - 1][0]].place > view.place:
            index -= 1
        if view.requests and not self._alone:
            self._check_queue(outcome.local, runs[:index], run < 0)
        runs.insert(index, (outcome.local, 1))
        return joined(runs)

    def _check_queue(self, local: int, ahead: list[tuple[int, int]], in_order: bool) -> None:
        view = self.views[local]
        name = self.locals.lives[view.member].entry.name
        if len(view.requests) > 1:
            raise Unsolvable(f"{name!r} can wait in two queues at once", ("units", name))
        for other in (self.views[number] for number, count in ahead[-3:] if count and number != local):
            if other.place == view.place and other.member >= view.member and not in_order:
                if (
                    other.local.just_asked
                    if view.requests[0].is_crew
                    else other.requests[0].job in other.local.just_due
                ):
                    cause = f"like units can join the queue for {view.requests[0].resource!r} at one instant"
                    raise Unsolvable(cause, ("units", name))

    def branches(self, moment: Moment, run: int, position: int, outcomes: list[Outcome]) -> Iterator[Branch]:
        for outcome in outcomes:
            failed = moment.failed | {self.views[outcome.local].member} if outcome.failed else moment.failed
            line = self.placed(moment.line, run, position, outcome)
            after = Moment(line, moment.pools, moment.steps + outcome.steps, failed, moment.ordered)
            if outcome.asked or outcome.returned:
                yield from ((outcome.chance * p, own, outcome.marks) for p, own in self._restocked(after, outcome))
            else:
                yield outcome.chance, after, outcome.marks

    def added(self, found: Found, outcomes: list[Outcome], count: int) -> Found:
        """Place another unit at time 0, or `count` of them if they have one outcome and ask for nothing."""
        result: Found = {}
        for moment, (chance, marks) in found.items():
            _gather(result, self.branches(moment, -1, 0, outcomes), chance, marks)
        if count == 1:
            return result
        local = outcomes[0].local
        return {
            m._replace(line=tuple((n, count if n == local else k) for n, k in m.line)): own for m, own in result.items()
        }

    def _restocked(self, moment: Moment, outcome: Outcome) -> list[tuple[float, Moment]]:
        for name in outcome.returned:
            moment = self._shelved(moment, self.pools.index(name), 1)
        found = [(1.0, moment)]
        for index, (name, spec) in enumerate(zip(self.pools, self.spares, strict=True)):
            pool = moment.pools[index]
            waiting = sum(
                n for local, n in moment.line for request in self.views[local].requests if request.resource == name
            )
            short = spec.stock + waiting - pool.on_hand - sum(count for _, count in pool.orders)
            for _ in range(min(short, outcome.asked.count(name))):
                options = list(zip(*timers_of(spec.lead_time.law), strict=True))
                found = [(p * q, self._ordered(own, index, timer)) for p, own in found for timer, q in options]
        return found

    def _with_pool(self, moment: Moment, index: int, pool: Pool) -> Moment:
        return moment._replace(pools=(*moment.pools[:index], pool, *moment.pools[index + 1 :]))

    def _shelved(self, moment: Moment, index: int, change: int) -> Moment:
        return self._with_pool(moment, index, Pool(moment.pools[index].on_hand + change, moment.pools[index].orders))

    def _ordered(self, moment: Moment, index: int, timer: Timer | None) -> Moment:
        moment = self._with_pool(moment, index, with_order(moment.pools[index], timer, 1))
        return moment._replace(ordered=moment.ordered | {index}) if isinstance(timer, Law) else moment

    def order_advanced(self, moment: Moment, index: int, timer: Timer, following: Timer) -> Moment:
        return self._with_pool(moment, index, with_order(with_order(moment.pools[index], timer, -1), following, 1))

    def _following(self, moment: Moment) -> Iterator[Branch] | None:
        """Rule 9: what happens next at this instant, if anything does."""
        first, run, views = None, 0, self.views
        if self._last in moment.failed:
            return None
        for index, (local, _) in enumerate(moment.line):
            if (ripe := views[local].ripe) is not None and (first is None or ripe < first):
                first, run = ripe, index
        for index, pool in enumerate(moment.pools if first is None or first[0] > JOBS else ()):
            if any(timer == RIPE for timer, _ in pool.orders):
                delivered = self._with_pool(moment, index, with_order(pool, RIPE, -1))
                return iter([(1.0, self._shelved(delivered, index, 1), ())])
        if first is not None:
            return self.branches(moment, run, 0, self.locals.step(moment.line[run][0], Life.act, first[2]))
        return self._handed_out(moment) if views[moment.line[-1][0]].requests else None

    def _handed_out(self, moment: Moment) -> Iterator[Branch] | None:
        free = dict(self._crews) | {name: pool.on_hand for name, pool in zip(self.pools, moment.pools, strict=True)}
        heads: dict[str, tuple[bool, int, int, int, str]] = {}
        for run, (local, count) in enumerate(moment.line):
            if (view := self.views[local]).crew in free:
                free[view.crew] -= count
            for request in view.requests:
                heads.setdefault(request.resource, (request.is_crew, view.member, request.job, run, request.resource))
        if not (served := [head for resource, head in heads.items() if free.get(resource, 1) > 0]):
            return None
        is_crew, _, job, run, resource = min(served)
        outcomes = self.locals.step(moment.line[run][0], Life.receive_crew if is_crew else Life.receive_spare, job)
        return self.branches(
            moment if is_crew else self._shelved(moment, self.pools.index(resource), -1), run, 0, outcomes
        )

    def ends(self, first: Iterator[Branch]) -> Found:
        """The moments at which time goes on."""
        branches, marks = list(first), dict[int, float]()
        for _ in range(8):  # most instants leave nothing to chance, and need no merging
            if len(branches) > 1:
                break
            _, moment, gained = branches[0]
            for column, amount in gained:
                marks[column] = marks.get(column, 0.0) + amount
            if (following := self._following(moment)) is None:
                return {moment: (1.0, marks)}
            branches = list(following)
        done: Found = {}
        pending: Found = {}
        _gather(pending, iter(branches), 1.0, marks)
        for _ in range(MOST_ROUNDS):
            current, pending = pending, {}
            for moment, (chance, marks) in current.items():
                if (following := self._following(moment)) is None:
                    _gather(done, iter([(1.0, moment, ())]), chance, marks)
                elif chance > NEGLIGIBLE or len(current) == 1:
                    _gather(pending, following, chance, marks)
            if not pending:
                return done
        raise Unsolvable(f"over {MOST_ROUNDS:,} steps follow each other in zero time", ("units",))


def _gather(into: Found, branches: Iterator[Branch], chance: float, marks: dict[int, float]) -> None:
    for share, moment, gained in branches:
        total, sums = into.get(moment) or (0.0, {})
        for column, amount in marks.items():
            sums[column] = sums.get(column, 0.0) + amount * share
        for column, amount in gained:
            sums[column] = sums.get(column, 0.0) + amount * share * chance
        into[moment] = total + chance * share, sums


def joined(runs: list[tuple[int, int]]) -> Line:
    line: list[tuple[int, int]] = []
    for local, count in runs:
        if line and line[-1][0] == local:
            line[-1] = local, line[-1][1] + count
        elif count:
            line.append((local, count))
    return tuple(line)
