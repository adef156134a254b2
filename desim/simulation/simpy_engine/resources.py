"""Crews and spare pools as SimPy resources that serve in the order of rule 8."""

from bisect import insort
from collections.abc import Callable, Generator
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import simpy
from simpy.resources import base, container, resource

from desim.model import resources as model
from desim.model.rules import CATEGORIES, NONE
from desim.results import rows
from desim.simulation.simpy_engine.chance import Stream
from desim.simulation.simpy_engine.timing import HANDOUTS, JOBS, Alarm

if TYPE_CHECKING:
    from desim.simulation.simpy_engine.plant import Plant

Place = tuple[int, int]  # of a unit and its job in the file
OUTSIDER: Place = (1 << 31, 0)


class _Queue(list[Any]):
    def append(self, request: Any) -> None:
        insort(self, request, key=attrgetter("order"))


class _Ticket:
    """A place in a queue. desim's own jobs are told at once, through `served`; others through the event."""

    def take(self, now: float, rank: int, place: Place, served: Callable[[float], None] | None) -> None:
        self.order, self.place, self.asked_at, self.served = (rank, now, place), place, now, served


class CrewRequest(resource.Request, _Ticket):
    def __init__(self, crews: "Crews", rank: int, place: Place, served: Callable[[float], None] | None) -> None:
        self.take(crews._env.now, rank, place, served)
        super().__init__(crews)


class SpareRequest(container.ContainerGet, _Ticket):
    def __init__(self, pool: "Pool", rank: int, place: Place, served: Callable[[float], None] | None) -> None:
        self.take(pool._env.now, rank, place, served)
        super().__init__(pool, 1)
        pool.reorder()


class Dispatcher:
    """Rule 9: hands out spares, then crews, one at a time and only when nothing else is pending."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._offers: set[Crews | Pool] = set()
        self._armed = False

    def offer(self, source: "Crews | Pool") -> None:
        if source.next_served() is not None:
            self._offers.add(source)
            self._arm()

    def _arm(self) -> None:
        if not self._armed:
            self._armed = True
            Alarm(self._env, self._env.now, HANDOUTS, [self._hand_out])

    def _hand_out(self, _: simpy.Event) -> None:
        self._armed = False
        ready = [(source, request) for source in self._offers if (request := source.next_served()) is not None]
        self._offers.clear()
        if not ready:
            return
        source, request = min(ready, key=lambda pair: (pair[0].is_crew, pair[1].place, pair[0].name))
        source.serve(request)
        for other, _request in ready:
            self.offer(other)
        if request.served is None:
            request.succeed()
        else:
            request.served(self._env.now - request.asked_at)


class Crews(simpy.Resource):
    """Like crews. Use `request` as with any `simpy.Resource`; `count` is how many are busy."""

    PutQueue = _Queue
    is_crew = True

    def __init__(self, plant: "Plant", name: str, spec: model.Crew) -> None:
        base.BaseResource.__init__(self, plant.env, spec.count)  # which, unlike Resource, allows none
        self.users, self.queue = [], self.put_queue
        self.name, self.travel, self._dispatcher = name, spec.travel.law, plant.dispatcher

    def request(self, category: str = "maintenance") -> CrewRequest:
        """Queue as a `repair`, `maintenance` or `inspection` would."""
        if category not in CATEGORIES:
            raise ValueError(f"The category must be one of {', '.join(CATEGORIES)}.")
        return CrewRequest(self, CATEGORIES.index(category), OUTSIDER, None)

    def withdraw(self, request: CrewRequest) -> None:
        """Leave the queue, or send the crew back."""
        if request in self.users:
            self.users.remove(request)
            self._dispatcher.offer(self)
        else:
            self.put_queue.remove(request)

    def next_served(self) -> Any:
        return self.put_queue[0] if self.put_queue and len(self.users) < self._capacity else None

    def serve(self, request: CrewRequest) -> None:
        self.users.append(self.put_queue.pop(0))
        request.usage_since = self._env.now

    def _trigger_put(self, get_event: Any) -> None:
        self._dispatcher.offer(self)


class Pool(simpy.Container):
    """A spare pool. `level` is what is on the shelf, and `get()` takes one."""

    GetQueue = _Queue
    is_crew = False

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

    def serve(self, request: SpareRequest) -> None:
        self.get_queue.remove(request)
        self._level -= 1

    def _trigger_get(self, put_event: Any) -> None:
        self._plant.dispatcher.offer(self)
