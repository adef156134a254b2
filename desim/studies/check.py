"""The verb `check`."""

from desim.files.scenarios import Location, as_scenario
from desim.model.scenario import Scenario
from desim.simulation.engines import FastEngine

TRIAL_EVENTS = 1_000_000


def check(scenario: Scenario | Location) -> Scenario:
    """Read a scenario and try the start of one history, which shows loops and runs too large to end.

    Raises `InputError` with every fault, and gives an `InputWarning` for each doubt.
    """
    scenario = as_scenario(scenario)
    events = 0
    for _, rows in FastEngine(scenario).log(range(1), searched_until=0):
        if (events := events + len(rows)) > TRIAL_EVENTS + 200 * scenario.fleet.size:
            break
    return scenario
