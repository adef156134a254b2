import pytest
from matplotlib.figure import Figure

import desim


@pytest.fixture
def ax():
    return Figure(figsize=(9, 6), layout="constrained").add_subplot()


@pytest.fixture(scope="session")
def clockwork():
    """Three pumps that fail after 100 h and take 1 h to fix, so that every figure can be worked out by hand."""
    pump = {
        "states": {"running": {}, "broken": {"status": "failed"}},
        "transitions": [{"from": "running", "to": "broken", "after": "100 h"}],
        "repairs": {"fix": {"when": "broken", "takes": "1 h", "cost": 10, "result": "new"}},
    }
    return {
        "horizon": "300 h",
        "replications": 2,
        "components": {"pump": pump},
        "units": {"P": {"component": "pump", "count": 3}},
        "system": {"structure": {"series": ["P"]}},
    }


@pytest.fixture(scope="session")
def run(clockwork):
    return lambda **changes: desim.run(desim.Scenario.read(clockwork | changes))


@pytest.fixture(scope="session")
def fleet():
    return desim.run("transformer-fleet", replications=40)
