import numpy as np
import pandas as pd
import pytest

import desim

RATES = [[-1, 1], [2, -2]]


def test_columns_are_matched_by_their_labels():
    frame = pd.DataFrame([[24, -24], [-48, 48]], ["up", "down"], ["down", "up"])
    unit = desim.from_generator(frame, time_unit="day", failed="down", capacities={"up": 50})
    assert [(move.from_, move.time.law.mean) for move in unit.transitions] == [("up", 1), ("down", 0.5)]
    assert (unit.states["up"].capacity, unit.states["down"].status) == (50, "failed")


def test_a_frame_of_times_is_by_pair():
    unit = desim.from_kernel([[0, 1], [1, 0]], pd.DataFrame([[None, "2 h"], ["3 h", None]]))
    assert [move.time.law.mean for move in unit.transitions] == [2, 3]


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[-1, 2], [1, -2]], {}, "transpose"),
        ([[-1, 1], [2, -3]], {}, "generator.1: the row sums to -1, not 0. Its diagonal entry should be -2"),
        ([[0.9, 0.1], [0.2, 0.8]], {}, "sums to 1, not 0"),
        ([[0, -1], [2, 0]], {}, "generator.0.1: -1 is negative"),
        ([[0, np.nan], [2, 0]], {}, "not a finite number"),
        ([[0, 1, 2]], {}, "not square"),
        ("Q", {}, "not a matrix"),
        (pd.DataFrame(RATES, ["a", "b"]), {}, "has no column"),
        (pd.DataFrame(RATES, ["a", "b"], ["a", "b"]), {"states": ["b", "a"]}, "another order"),
        (RATES, {"states": ["a", "a"]}, "two rows"),
        (RATES, {"states": ["up", "down"], "failed": "dwn"}, "Did you mean 'down'"),
        (RATES, {"capacities": {0: 5}}, "this state has no capacity"),
        (RATES, {"capacities": [5, 3], "failed": 1}, "a failed state has no capacity"),
        (RATES, {"time_unit": "yeer"}, "not a unit of time"),
    ],
)
def test_faults_of_a_generator(matrix, options, message):
    with pytest.raises(desim.InputError, match=message):
        desim.from_generator(matrix, **{"time_unit": "year", **options})


@pytest.mark.parametrize(
    ("matrix", "times", "message"),
    [
        ([[0, 0.9], [1, 0]], ["1 h", "2 h"], "sums to 0.9, not 1"),
        ([[0, 1], [1, 0]], {0: "1 h"}, "sojourns.1: the time before a move to '0' is missing"),
        ([[0, 1], [1, 0]], [3, "1 h"], "has no unit"),
        ([[0, 1], [1, 0]], "1 h", "one for each state"),
    ],
)
def test_faults_of_a_kernel(matrix, times, message):
    with pytest.raises(desim.InputError, match=message):
        desim.from_kernel(matrix, times)
