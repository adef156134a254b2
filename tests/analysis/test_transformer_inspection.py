"""The findings of docs/studies/transformer-inspection.md."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import desim

study = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "transformer_inspection.py")))


def exact(unit, **parameters):
    result = desim.solve(desim.load(study.MODEL, **parameters))
    return [result.estimate(unit, metric).value for metric in ("mttff", "cost")]


def test_the_model_has_the_reference_values():
    """From tests/cases/expected.csv; the optimum was computed independently too."""
    assert exact("by-stage") == pytest.approx([340.186911, 1057.38257])
    assert exact("by-stage", **study.PUBLISHED_BEST)[1] == pytest.approx(582.650, abs=1e-3)


@pytest.mark.parametrize(("substages", "mttff"), [(1, [351, 281, 204]), (3, [351, 542, 369])])
def test_testing_in_d1_lengthens_life_only_with_substages_and_never_pays(substages, mttff):
    values = study.against_rate("i1", [0, 4, 12], substages)["value"]
    assert list(values["mttff"]) == pytest.approx(mttff, abs=0.5)
    assert values["cost"].is_monotonic_increasing


def test_mttff_saturates_in_i2():
    values = study.against_rate("i2", [12, 100, 1000], 1)["value"]
    assert list(values["mttff"]) == pytest.approx([1082, 1396, 1449], abs=0.5)
    assert values["cost"].is_monotonic_decreasing


@pytest.mark.parametrize(("substages", "slope"), [(1, 141), (3, 162)])
def test_mttff_is_linear_in_i3(substages, slope):
    values = study.against_rate("i3", [0, 1, 100], substages)["value"]
    assert np.diff(values["mttff"]) / [1, 99] == pytest.approx([slope, slope], abs=0.5)
    assert values["cost"].is_monotonic_decreasing


def test_following_the_last_finding_needs_the_routine_test():
    assert exact("by-finding", **study.SAME_RATES) == pytest.approx([110, 1614], abs=0.5)
    assert exact("by-finding") == pytest.approx([226, 1201], abs=0.5)
    assert exact("by-finding", routine="never") == pytest.approx([10 + 7 + 3, 100000 / 20.25])


@pytest.mark.parametrize(
    ("stages", "years", "cost", "error"),
    [
        ("Exponential (exact)", [1, 1.5, 3], 1184, 0.1),
        ("Weibull, maintenance undoes wear", [1.5, 3, 5], 696, 3.8),
        ("Weibull, wear stays", [3, 5, 8], 2247, 6.0),
    ],
)
def test_the_best_interval_depends_on_the_stages_and_three_years_is_near_it(stages, years, cost, error):
    costs = study.against_interval(stages, years, replications=100).loc["cost"]
    best = costs.loc[years[1]]
    assert abs(best["value"] - cost) < 4 * np.hypot(best["stderr"], error)
    assert (costs.drop(years[1])["low"] > best["high"]).all()
    assert costs.loc[3, "low"] < 1.15 * best["high"]
