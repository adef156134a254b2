import numpy as np
import pytest

import desim

LIVES = np.linspace(50, 150, 41)


def fitted(lives=LIVES, **unit):
    component = {
        "parameters": {"life": "100 h"},
        "uncertainty": {"life": [f"{life} h" for life in lives]},
        "states": {"up": {}, "down": {"status": "failed"}},
        "transitions": [
            {"from": "up", "to": "down", "after": {"dist": "exponential", "mean": "$life"}},
            {"from": "down", "to": "up", "after": "10 h"},
        ],
    }
    units = {"pump": {"component": "pump", **unit}}
    return desim.Scenario(horizon="20000 h", replications=200, components={"pump": component}, units=units)


def doubt(scenario):
    return desim.run(scenario, uncertainty=True, workers=1).tables["uncertainty"].set_index(["subject", "metric"])


def test_the_error_of_the_fit_is_the_spread_of_the_closed_form():
    found = doubt(fitted()).loc["pump", "availability"]
    true = LIVES / (LIVES + 10)
    between_blocks = true.std() / np.sqrt(2) / len(LIVES)  # the standard error from centring two blocks apart
    assert abs(found["fit_stderr"] - true.std(ddof=1)) < 4 * np.hypot(between_blocks, found["stderr"])
    assert found["fit_low"] < np.quantile(true, 0.1) < np.quantile(true, 0.9) < found["fit_high"]
    assert found["value"] == desim.run(fitted()).estimate("pump", "availability").value


def test_a_parameter_that_is_set_is_certain():
    found = doubt(fitted(**{"with": {"life": "80 h"}})).loc["pump", "availability"]
    assert found["fit_stderr"] == 0


def test_a_bad_draw_is_named():
    with pytest.raises(desim.InputError, match="with a draw from 'uncertainty'"):
        doubt(fitted([100, -1]))


def test_nothing_to_carry_is_refused():
    with pytest.raises(desim.InputError, match="no component has an 'uncertainty'"):
        desim.run("transformer-fleet", uncertainty=True)
