"""Both engines give one history, and its log gives back the run's metrics."""

import pandas as pd
import pytest

import desim
from desim.model import limits
from tests import generated

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")
GROUPS, EACH = 10, 30


def outcome(data, engine):
    try:
        return desim.run(desim.Scenario(**data), engine=engine, workers=1, events=3)
    except desim.InputError as error:
        assert "in zero time" in str(error)
        return None


@pytest.mark.parametrize("group", range(GROUPS))
def test_generated_scenarios(group, monkeypatch):
    monkeypatch.setattr(limits, "EVENTS_AT_ONE_INSTANT", 2000)
    compared = 0
    for seed in range(group * EACH, (group + 1) * EACH):
        data = generated.scenario(seed)
        fast, simpy = outcome(data, "fast"), outcome(data, "simpy")
        assert (fast is None) == (simpy is None), seed
        if fast is not None:
            pd.testing.assert_frame_equal(fast.events, simpy.events, check_exact=True, obj=f"log of {seed}")
            pd.testing.assert_frame_equal(fast.results, simpy.results, check_exact=True, obj=f"results of {seed}")
            again = desim.analyze(fast.events)
            pd.testing.assert_frame_equal(fast.results, again.results, check_exact=True, obj=f"analysis of {seed}")
            pd.testing.assert_frame_equal(fast.curves, again.curves, check_exact=True, obj=f"curves of {seed}")
            assert (fast.events.groupby("replication")["time"].diff().dropna() >= 0).all(), seed
            compared += 1
    assert compared > EACH / 2


@pytest.mark.parametrize(
    "life",
    [
        {"dist": "exponential", "mean": "90 h"},
        {"dist": "weibull", "shape": 1.7, "scale": "100 h"},
        {"dist": "lognormal", "median": "80 h", "sigma": 0.6},
    ],
)
def test_draws_worked_out_ahead_are_the_same(life):
    """A long history, in which one stream is drawn at age 0 after a renewal, and at other ages after a repair."""
    machine = {
        "states": {"running": {}, "out": {"status": "failed"}},
        "transitions": [{"from": "running", "to": "out", "after": life}],
        "repairs": {"fix": {"when": "out", "takes": life, "result": {"out": "running"}, "keep_age": 0.5}},
        "maintenance": {"swap": {"every": "70 h", "takes": "1 h", "result": "new"}},
    }
    data = {"horizon": "20000 h", "replications": 3, "components": {"machine": machine}}
    data["units"] = {"M": {"component": "machine", "count": 2}}
    fast, simpy = outcome(data, "fast"), outcome(data, "simpy")
    assert len(fast.events) > 3000
    pd.testing.assert_frame_equal(fast.events, simpy.events, check_exact=True)
