"""A scenario's units, crews and spares, placed in a SimPy environment."""

from typing import TYPE_CHECKING, Any

import numpy as np
import simpy

from desim.model.faults import InputError
from desim.model.scenario import Scenario
from desim.results.rows import CHUNK, Row
from desim.simulation.guards import loop_error
from desim.simulation.simpy_engine.causes import Cause
from desim.simulation.simpy_engine.chance import Dice
from desim.simulation.simpy_engine.resources import Crews, Dispatcher, Permits, Pool
from desim.simulation.simpy_engine.unit import Unit

if TYPE_CHECKING:
    import pandas as pd


class Plant:
    """One replication of a scenario, living in `env`, whose time is in hours and starts at 0.

    `units`, `crews` and `spares` map names to SimPy processes and resources that other processes may use.
    """

    def __init__(self, env: simpy.Environment, scenario: Scenario, replication: int = 0) -> None:
        if env.now != 0:
            raise ValueError("A plant starts at time 0: place it in the environment before running that.")
        self.env, self.scenario, self.replication = env, scenario, replication
        self.dice = Dice.of(scenario)
        self.emitted = bytearray()
        self.record = self.emitted.extend
        self.dispatcher = Dispatcher(env)
        self.crews = {name: Crews(self, name, crew) for name, crew in scenario.crews.items()}
        self.spares = {
            name: Pool(self, name, pool, self.dice.streams_of(replication, name)("lead_time"))
            for name, pool in scenario.spares.items()
        }
        self.permits = [Permits(self, name, group) for name, group in scenario.outage_groups.items()]
        causes = enumerate(scenario.fleet.causes.items(), scenario.fleet.size + 1 + len(self.spares))
        self.causes = [Cause(self, who, name, cause) for who, (name, cause) in causes]
        places = enumerate(zip(scenario.fleet.unit_names, scenario.fleet.entry_of, strict=True))
        self.units = {name: Unit(self, who, name, entry) for who, (name, entry) in places}

    def _rows(self) -> Any:
        return np.frombuffer(bytes(self.emitted), Row.dtype)

    def loop_error(self) -> InputError:
        return loop_error(self.scenario, self._rows()[-CHUNK:])

    def events(self) -> "pd.DataFrame":
        """The event log until now. It holds what desim's units did, and nothing of other processes."""
        from desim.results.replay import log_of_rows

        return log_of_rows(self.scenario, self.replication, self._rows(), self.env.now)
