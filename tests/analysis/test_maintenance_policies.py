"""The findings of docs/studies/maintenance-policies.md."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import desim

study = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "maintenance_policies.py")))
COSTS = {"run-to-failure": (152150, 270), "age": (69720, 190), "block": (72660, 200), "condition": (53420, 150)}


def compared(policies=None, **changes):
    return desim.compare(desim.load(study.SCENARIO, **changes), policies, baseline="age", replications=20, workers=1)


def against_age(result):
    table = result.extra["differences"].query("subject == 'total' and metric == 'cost'")
    return table.set_index("policy").eval("value / stderr")


@pytest.fixture(scope="module")
def result():
    return compared()


@pytest.mark.parametrize("policy", COSTS)
def test_each_policy_costs_what_the_page_says(result, policy):
    (cost, error), estimate = COSTS[policy], result.estimate("total", "cost", policy=policy)
    assert abs(estimate.value - cost) < 4 * np.hypot(estimate.stderr, error)


def test_condition_beats_age_and_age_beats_block(result):
    errors = against_age(result)
    assert errors["condition"] < -3
    assert 3 < errors["block"] < errors["run-to-failure"]


def test_blocks_swamp_the_crew(result):
    age, block = (result.estimate("field", "mean_wait", policy=policy) for policy in ("age", "block"))
    assert block.low > 20 * age.high


def test_a_weak_oil_test_loses_to_age_replacement():
    assert against_age(compared(["condition"], **study.WHAT_IFS["a weak oil test"]))["condition"] > 3


def test_tuned_again_a_weak_oil_test_has_almost_no_lead():
    policies = {"again": {"transformer_test": "4 months", "breaker_test": "2 years"}}
    table = compared(policies, **study.WHAT_IFS["a weak oil test"]).extra["differences"]
    gap = table.query("subject == 'total' and metric == 'cost'").iloc[0]
    assert abs(gap["value"] + 760) < 4 * np.hypot(gap["stderr"], 250)


def test_the_bars_add_up_to_the_totals(result):
    last = study.plot(result).axes[0].containers[-1]
    totals = [result.estimate("total", "cost", policy=policy).value for policy in result.about["policies"]]
    assert [bar.get_x() + bar.get_width() for bar in last] == pytest.approx(totals)
