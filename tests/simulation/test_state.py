import json

import numpy as np
import pytest

from desim.simulation.state import restored, state_of
from desim.studies.precision import Aim


def test_an_accumulator_that_nobody_listed_is_kept():
    old, new = Aim(), Aim()
    shared = new.sums = np.zeros(2)
    old.sums, old.pieces = np.array([0.1, np.inf]), [np.ones((2, 3)), np.ones((0, 3))]
    old.mixed = {("a", 1): [2**70, 0.1 + 0.2, np.int32(7)]}
    tree, arrays = state_of(old)
    restored(new, json.loads(json.dumps(tree)), arrays)
    assert shared.tolist() == [0.1, np.inf]
    assert [piece.shape for piece in new.pieces] == [(2, 3), (0, 3)]
    assert new.mixed == old.mixed


def test_what_cannot_be_kept_is_not_passed_over():
    with pytest.raises(TypeError, match="cannot hold a set"):
        state_of([{1}])
