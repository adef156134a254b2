"""The findings of docs/studies/breaker-overhauls.md."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

study = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "breaker_overhauls.py")))
# The best interval once lost load is priced, what it saves against 11 years, and the standard error of that.
PAGE = {"overhauls-single-bus": ("14 years", 6020, 360), "overhauls-breaker-and-a-half": ("8 years", 550, 63)}


def extra_costs(scheme, replications, **changes):
    table = study.compared(scheme, PAGE[scheme][0], replications, **changes).extra["differences"]
    return table.query("subject == 'total' and metric == 'cost'").set_index("policy")


@pytest.mark.parametrize("scheme", PAGE)
def test_the_price_lengthens_the_interval_on_a_single_bus_and_shortens_it_with_a_breaker_and_a_half(scheme):
    (_, saving, error), costs = PAGE[scheme], extra_costs(scheme, 150)
    gap, never = costs.loc["priced"], costs.loc["never"]
    assert gap["value"] < -3 * gap["stderr"]
    assert abs(gap["value"] + saving) < 4 * np.hypot(gap["stderr"], error)
    assert never["value"] > 3 * never["stderr"]


@pytest.mark.parametrize("scheme", PAGE)
def test_without_the_price_the_same_move_costs_more(scheme):
    gap = extra_costs(scheme, 60, value_of_lost_load=0).loc["priced"]
    assert gap["value"] > 3 * gap["stderr"]
