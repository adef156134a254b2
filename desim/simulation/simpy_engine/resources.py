"""Crews, spare pools and outage groups as SimPy resources that serve in the order of rule 8."""

from bisect import insort
from collections.abc import Callable, Generator
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Protocol

import simpy
from simpy.resources import base, container, resource

from desim.model import resources as model
from desim.model.coupling import OutageGroup
from desim.model.rules import CATEGORIES, MAINTENANCE, NONE, REPAIR
from desim.results import rows
from desim.simulation.simpy_engine.chance import Calendar, Stream
from desim.simulation.simpy_engine.timing import HANDOUTS, JOBS, Alarm

if TYPE_CHECKING:
    from desim.simulation.simpy_engine.plant import Plant

Place = tuple[int, int]  # of a unit and its job in the file
OUTSIDER: Place = (1 << 31, 0)


class Client(Protocol):
    """One of desim's units. It hears from a crew at once, where other processes hear through their request."""

    def may_take_crew(self) -> bool: ...

    def receive_crew(self, waited: float) -> None: ...

    def lose_crew(self) -> None: ...


class _Queue(list[Any]):
    def append(self, request: Any) -> None:
        insort(self, request, key=attrgetter("order"))


class CrewRequest(resource.Request):
    def __init__(self, crews: "Crews", order: tuple[int, float, Place], client: Client | None) -> None:
        self.order, self.client, self.since = order, client, crews._env.now
        super().__init__(crews)


class SpareRequest(container.ContainerGet):
    def __init__(self, pool: "Pool", rank: int, place: Place, served: Callable[[float], None] | None) -> None:
        self.order, self.served, self.since = (rank, pool._env.now, place), served, pool._env.now
        super().__init__(pool, 1)
        pool.reorder()


class PermitRequest(base.Put[Any]):
    def __init__(self, group: "Permits", place: Place, answered: Callable[[bool], None]) -> None:
        self.order, self.answered = (MAINTENANCE, group._env.now, place), answered
        super().__init__(group)


class Dispatcher:
    """Rule 9: hands out spares, then permits, then crews, one at a time and only when nothing else is pending."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._offers: set[Source] = set()
        self._alarms: dict[Source, float] = {}

    def offer(self, source: "Source") -> None:
        if source.next_served() is not None:
            if not self._offers:
                Alarm(self._env, self._env.now, HANDOUTS, [self._hand_out])
            self._offers.add(source)

    def _is_open(self, source: "Source") -> bool:
        """Outside its shift or season, a resource waits for the next."""
        now = self._env.now
        start = source.gate(now, source.least_time)[0] if source.gate else now
        if start > now and self._alarms.get(source) != start:
            self._alarms[source] = start
            Alarm(self._env, start, JOBS + OUTSIDER[0], [lambda _: self.offer(source)])
        return start == now

    def _hand_out(self, _: simpy.Event) -> None:
        ready = [source for source in self._offers if source.next_served() is not None and self._is_open(source)]
        self._offers.clear()
        if ready:
            min(ready, key=lambda source: (source.turn, source.next_served().order[2], source.name)).serve()
            for source in ready:
                self.offer(source)


class Pool(simpy.Container):
    """A spare pool. `level` is what is on the shelf, and `get()` takes one."""

    GetQueue = _Queue
    turn, gate, least_time = 0, None, 0.0

    def __init__(self, plant: "Plant", name: str, spec: model.Spare, stream: Stream) -> None:
        super().__init__(plant.env, init=spec.stock)
        self.name, self._plant, self._spec, self._stream = name, plant, spec, stream
        self._who = plant.scenario.fleet.size + 1 + plant.scenario.fleet.pool_numbers[name]
        self.on_order = 0

    def get(self, amount: int = 1, category: str = "maintenance") -> SpareRequest:  # type: ignore[override]
        if amount != 1 or category not in CATEGORIES:
            raise ValueError(f"Spares are taken one at a time, for one of {', '.join(CATEGORIES)}.")
        return SpareRequest(self, CATEGORIES.index(category), OUTSIDER, None)

    def reorder(self) -> None:
        if self._level + self.on_order - len(self.get_queue) < self._spec.stock:
            self.on_order += 1
            self._env.process(self._order(self._env.now + self._stream.draw(self._spec.lead_time.law)))

    def _order(self, arrival: float) -> Generator[simpy.Event, Any, None]:
        yield Alarm(self._env, arrival, JOBS + self._who, [])
        self.on_order -= 1
        self._plant.record(rows.pack(arrival, 0.0, 0.0, self._who, rows.DELIVERY, NONE, NONE))
        self.shelve()

    def shelve(self) -> None:
        self._level += 1
        self._plant.dispatcher.offer(self)

    def next_served(self) -> Any:
        return self.get_queue[0] if self.get_queue and self._level >= 1 else None

    def serve(self) -> None:
        request = self.get_queue.pop(0)
        self._level -= 1
        request.served(self._env.now - request.since) if request.served else request.succeed()

    def _trigger_get(self, put_event: Any) -> None:
        self._plant.dispatcher.offer(self)


class Permits(base.BaseResource[Any, Any]):
    """An outage group. `free` is how many more of its units may be out; failures can take it below 0."""

    PutQueue = _Queue
    turn, least_time = 1, 0.0

    def __init__(self, plant: "Plant", name: str, spec: OutageGroup) -> None:
        super().__init__(plant.env, spec.size)
        self.name, self.free, self._dispatcher = name, spec.size, plant.dispatcher
        self.counts_all, self._drops = spec.counts == "all", spec.blocked == "drop"
        self._season = plant.dice.calendar(spec.windows(plant.scenario.fleet.into_year))
        self.gate: Calendar | None = None if self._drops else self._season

    @property
    def in_season(self) -> bool:
        return self._season is None or self._season(self._env.now, 0.0)[0] == self._env.now

    def occupy(self, change: int) -> None:
        self.free -= change
        self._dispatcher.offer(self)

    def next_served(self) -> Any:
        return self.put_queue[0] if self.put_queue and (self.free > 0 or self._drops) else None

    def serve(self) -> None:
        self.put_queue.pop(0).answered(self.free > 0 and self.in_season)

    def _trigger_put(self, get_event: Any) -> None:
        self._dispatcher.offer(self)


class Crews(simpy.Resource):
    """Like crews. Use `request` as with any `simpy.Resource`; `count` is how many are assigned."""

    PutQueue = _Queue
    turn = 2

    def __init__(self, plant: "Plant", name: str, spec: model.Crew) -> None:
        base.BaseResource.__init__(self, plant.env, spec.count)  # which, unlike Resource, allows none
        self.users, self.queue = [], self.put_queue
        self.name, self.travel, self._dispatcher = name, spec.travel.law, plant.dispatcher
        self.gate, self.least_time, self._preemptive = (
            plant.dice.calendar(spec.windows),
            spec.least_time,
            spec.preemptive,
        )

    def request(self, category: str = "maintenance") -> CrewRequest:
        """Queue as a `repair`, `maintenance` or `inspection` would."""
        if category not in CATEGORIES:
            raise ValueError(f"The category must be one of {', '.join(CATEGORIES)}.")
        return CrewRequest(self, (CATEGORIES.index(category), self._env.now, OUTSIDER), None)

    def withdraw(self, request: CrewRequest) -> None:
        """Leave the queue, or send the crew back."""
        if request in self.users:
            self.users.remove(request)
            self._dispatcher.offer(self)
        else:
            self.put_queue.remove(request)

    def engage(self, request: CrewRequest) -> None:
        self.put_queue.remove(request)
        self.users.append(request)
        request.usage_since = self._env.now

    @property
    def repair_waits(self) -> bool:
        return bool(self.put_queue) and self.put_queue[0].order[0] == REPAIR

    def _victim(self) -> Any:
        """The inspection, or else the maintenance, that got its crew last."""
        users: list[Any] = self.users[::-1] if self._preemptive and self.repair_waits else []
        planned = (user for user in users if user.client and user.order[0] != REPAIR)
        return max(planned, key=lambda user: user.order[0], default=None)

    def next_served(self) -> Any:
        return self.put_queue[0] if self.put_queue and (len(self.users) < self._capacity or self._victim()) else None

    def serve(self) -> None:
        request = self.put_queue[0]
        if request.client is None or request.client.may_take_crew():
            if len(self.users) == self._capacity:
                self._victim().client.lose_crew()
            self.engage(request)
            request.client.receive_crew(self._env.now - request.since) if request.client else request.succeed()

    def _trigger_put(self, get_event: Any) -> None:
        self._dispatcher.offer(self)


Source = Pool | Permits | Crews
