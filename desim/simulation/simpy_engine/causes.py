"""Events that strike several units at once."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import simpy

from desim.model.coupling import CommonCause, Exposure
from desim.model.protection import Call
from desim.model.rules import NONE
from desim.results import rows
from desim.simulation.simpy_engine.chance import Stream
from desim.simulation.simpy_engine.timing import TRANSITIONS, Alarm

if TYPE_CHECKING:
    from desim.simulation.simpy_engine.plant import Plant
    from desim.simulation.simpy_engine.unit import Unit


class Cause:
    """It comes after the units' own transitions, and all whom it strikes move before anything else happens."""

    def __init__(self, plant: "Plant", who: int, name: str, spec: CommonCause | Call) -> None:
        self.name, self._plant, self._env, self._who = name, plant, plant.env, who
        self.targets: list[tuple[Unit, Exposure, Stream]] = []
        self._retired = False
        if spec.time is not None:
            self._env.process(self._recur(spec, plant.dice.streams_of(plant.replication, name)("after")))

    def _recur(self, spec: CommonCause | Call, stream: Stream) -> Generator[simpy.Event, Any, None]:
        while spec.time is not None and not self._retired:
            yield Alarm(self._env, self._env.now + stream.draw(spec.time.law), TRANSITIONS + self._who, [self._strike])

    def trigger(self) -> None:
        Alarm(self._env, self._env.now, TRANSITIONS + self._who, [self._strike])

    def retire(self) -> None:
        self._retired = True

    def _strike(self, _: simpy.Event) -> None:
        if self._retired:
            return
        self._plant.record(rows.pack(self._env.now, 0.0, 0.0, self._who, rows.COMMON_CAUSE, NONE, NONE))
        for unit, exposure, stream in self.targets:
            if stream.choose(exposure.struck):
                unit.strike(exposure.effect, stream)
