"""The closed forms of Jirutitijaroen (2007), chapter VII, and the script that sets the published examples out."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import desim

ROOT = Path(__file__).parent.parent
script = SimpleNamespace(**runpy.run_path(str(ROOT / "analysis" / "semi_markov_validation.py")))


@pytest.mark.parametrize(("mu21", "mu32"), [(0, 0), (0.5, 1), (12, 0), (0, 4), (50, 50)])
def test_perfect_maintenance(mu21, mu32):
    result = desim.solve(script.transformer(mu21=mu21, mu32=mu32))
    for metric, value in script.closed_forms(mu21, mu32).items():
        assert result.estimate("T", metric).value == pytest.approx(value, rel=1e-9)


def test_harmful_maintenance_caps_the_mttff():
    result = desim.solve(script.transformer(mu21=1e9, mu32=1, mu31=0.4, lambda13=0.02))
    assert result.estimate("T", "mttff").value == pytest.approx((1 + 3 * 1.42) / 0.02, rel=1e-6)


@pytest.mark.parametrize(("only_d3", "ratio"), [(False, 20.25 / 10), (True, 20.25 / 7)])
def test_when_maintenance_pays(only_d3, ratio):
    assert script.break_even(only_d3) == ratio
    assert script.solved_break_even(only_d3) == pytest.approx(ratio, rel=1e-5)


def test_inspection_that_changes_nothing_only_costs():
    bare = script.transformer()
    component = {**bare.written["components"]["transformer"], "inspections": {"look": {"rate": "3/year", "cost": 100}}}
    result = desim.solve(bare.replace(components={"transformer": component}))
    assert result.estimate("T", "mttff").value == pytest.approx(20)
    assert result.estimate("T", "cost.inspection").value == pytest.approx(300 * 20 / 20.25)


def test_the_examples_agree_and_the_manual_shows_them():
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    for figure, _, solved, simulated, _ in (*script.generators(), *script.transformers()):
        assert abs(simulated.value - solved.value) < 4 * simulated.stderr, figure
        (line,) = (line for line in page.splitlines() if line.startswith(f"{figure} "))
        assert float(line[46:59]) == pytest.approx(solved.value, rel=1e-5)
