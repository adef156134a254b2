"""Models built in Python."""

import pickle
from datetime import timedelta

import numpy as np
import pytest

import desim


@pytest.fixture
def scenario():
    pump = desim.Component(
        states={"working": desim.State(), "broken": desim.State(status="failed")},
        transitions=[desim.Transition(from_="working", to="broken", after=desim.Weibull(shape=2, mean="10 years"))],
        repairs={"fix": desim.Job(when="broken", takes=timedelta(days=1), crew="none", result="new")},
    )
    units = {"P": desim.Unit(component="pump", count=np.int64(2))}
    return desim.Scenario(horizon="1 year", components={"pump": pump}, units=units)


def test_values_are_held_in_hours(scenario):
    pump = scenario.components["pump"]
    assert (scenario.horizon, pump.repairs["fix"].takes.law.mean, pump.repairs["fix"].crew) == (8760, 24, None)
    assert pump.transitions[0].time.law.mean == pytest.approx(87600)
    assert scenario.fleet.unit_names == ["P#1", "P#2"]


def test_a_scenario_is_frozen_and_replace_makes_a_checked_copy(scenario):
    with pytest.raises(ValueError, match="frozen"):
        scenario.seed = 2
    with pytest.raises(TypeError, match="frozen"):
        scenario.units["Q"] = scenario.units["P"]
    with pytest.raises(desim.InputError, match="Did you mean 'horizon'"):
        scenario.replace(horizn="2 years")
    assert (scenario.replace(horizon="2 years").horizon, scenario.horizon) == (17520, 8760)


def test_a_scenario_survives_pickling(scenario):
    copy = pickle.loads(pickle.dumps(scenario))
    assert copy == scenario and hash(copy) == hash(scenario)
    assert copy.resolved() == scenario.resolved()


def test_changing_the_callers_dict_changes_no_model():
    states = {"a": {}}
    component = desim.Component(states=states)
    states["b"] = {}
    assert list(component.replace(name="other").states) == ["a"]


def test_python_gets_the_same_messages_as_files():
    with pytest.raises(desim.InputError, match="mean: the time 10 has no unit"):
        desim.Weibull(shape=2, mean=10)
    with pytest.warns(desim.InputWarning, match="moves its mean"):
        desim.Normal(mean="1 h", sd="1 h")
