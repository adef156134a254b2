"""The verb `check`."""

from desim.files.scenarios import Location, as_scenario
from desim.model.faults import Fault, InputError
from desim.model.scenario import Scenario
from desim.model.spec import raise_any
from desim.simulation.engines import FastEngine

TRIAL_EVENTS = 1_000_000


def under_policies(scenario: Scenario) -> dict[str, Scenario]:
    """The scenario under each of its policies. Raises the faults of all of them."""
    faults: list[Fault] = []
    found = {}
    for name in scenario.policies:
        try:
            found[name] = scenario.with_policy(name)
        except InputError as error:
            faults += (Fault(fault.cause, fault.mend, ("policies", name)) for fault in error.faults)
    source = scenario.source  # a policy from the command line has no place in the file
    raise_any(source.locate(fault) if fault.key in source.places else fault for fault in dict.fromkeys(faults))
    return found


def check(scenario: Scenario | Location) -> Scenario:
    """Read a scenario and try the start of one history, which shows loops and runs too large to end.

    Raises `InputError` with every fault, and gives an `InputWarning` for each doubt.
    """
    scenario = as_scenario(scenario)
    under_policies(scenario)
    events = 0
    for _, rows in FastEngine(scenario).log(range(1), searched_until=0):
        if (events := events + len(rows)) > TRIAL_EVENTS + 200 * scenario.fleet.size:
            break
    return scenario
