"""Sweeps and comparisons of networks."""

import pytest

import desim
from desim.results import verdicts

# A fuse that clears more faults can only help.
FUSES = {"fuse_success": [0.5, 1]}


@pytest.fixture(scope="module")
def swept():
    return desim.sweep("radial-feeder", FUSES, metric="system.asai", replications=20)


def test_a_higher_asai_is_better(swept):
    assert swept.about["best"] == {"fuse_success": 1}
    result = desim.compare("radial-feeder", {"sure": {"fuse_success": 1}}, metric="system.asai", replications=20)
    assert result.about["best"] == "sure"


def test_a_sweep_reports_lost_load_and_the_customer_indices(swept, tmp_path):
    desim.save(swept, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "SAIDI" in page
    bars = desim.plot_sweep(swept, split=True).containers[-1]
    totals = [swept.estimate("total", "cost", fuse_success=chance).value for chance in FUSES["fuse_success"]]
    assert [bar.get_y() + bar.get_height() for bar in bars] == pytest.approx(totals)


def test_a_comparison_leads_with_the_units_that_its_policies_affect():
    result = desim.compare("overhauls-single-bus", {"never": {"interval": "never"}}, replications=5)
    shown = verdicts.headline_rows(result, verdicts.beside_differences(result))
    assert {subject for subject, _ in shown} == {"total", "breaker", "system"}


def test_a_comparison_shows_the_supply_before_single_units():
    result = desim.compare("radial-feeder", {"no-tie": {"tie": False}}, replications=5)
    subjects = [subject for subject, _ in verdicts.headline_rows(result, verdicts.beside_differences(result))]
    assert subjects[:2] == ["total", "system"]


def test_the_best_reserve_factor_is_the_greatest():
    swept = desim.sweep("transformer-overload", {"rating": [50, 80]}, metric="station.reserve_factor", long_run=True)
    assert swept.about["best"] == {"rating": 80}
