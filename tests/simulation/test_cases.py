"""Scenarios whose answers are known exactly; cases/expected.csv has them."""

import pandas as pd
import pytest

import desim
from desim.cli.session import parameters
from tests.stories import CASES, assert_near

EXPECTED = dict(list(pd.read_csv(CASES / "expected.csv", keep_default_na=False).groupby(["case", "set"])))


def load(case, settings):
    return desim.load(CASES / f"{case}.yaml", **parameters([part for part in settings.split(";") if part]))


@pytest.mark.parametrize(("case", "settings"), EXPECTED)
def test_reference_values(case, settings):
    result = desim.run(load(case, settings))
    for row in EXPECTED[case, settings].itertuples():
        assert_near(result.estimate(row.subject, row.metric), row.value)


@pytest.mark.parametrize(("case", "settings"), EXPECTED)
def test_simpy_gives_the_same_numbers(case, settings):
    fast, simpy = (desim.run(load(case, settings), engine=name, replications=2, events=1) for name in ("fast", "simpy"))
    pd.testing.assert_frame_equal(fast.results, simpy.results, check_exact=True)
    pd.testing.assert_frame_equal(fast.events, simpy.events, check_exact=True)
