"""Against Medjoudj, Bediaf and Aissani (2017), §3.1, recomputed from their equations."""

import json
import math

import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import desim
from desim.cli.app import app

LIFE = {"dist": "weibull", "shape": 2.45, "scale": "4103.99 days"}
DOWN = {"maintenance_takes": "3.5 days", "repair_takes": "28 days"}
ACTIONS = {
    "minor": {"cost": 600, "restores": 0, "life_factor": 0.8},
    "major": {"cost": 1500, "restores": 0.9},
    "replace": {"cost": 8600, "restores": 1},
}


def interval(life):
    return desim.plan({"life": life, "availability": DOWN})


def asked(least, actions=ACTIONS):
    return {"life": LIFE, "threshold": {"reliability": least, "every": "715 days", "looks": 10, "actions": actions}}


def test_published_interval():
    result = interval(LIFE)
    assert result.estimate("interval", "best").value == pytest.approx(1506.74, abs=0.005)
    assert result.estimate("interval", "availability").value == pytest.approx(0.99609046, abs=5e-9)


def test_a_gamma_life_meets_the_condition_for_a_maximum():
    law = stats.gamma(4, scale=1000)
    root = optimize.brentq(lambda t: (t + 3.5) * law.pdf(t) / law.sf(t) + law.logsf(t) - 3.5 / 28, 100, 9000)
    result = interval({"dist": "gamma", "shape": 4, "scale": "1000 days"})
    assert result.estimate("interval", "best").value == pytest.approx(root, rel=1e-6)


@pytest.mark.parametrize("shape", [0.8, 1])
def test_no_finite_optimum(shape):
    result = interval(LIFE | {"shape": shape})
    assert math.isnan(result.estimate("interval", "best").value)
    assert result.about["findings"][0].startswith("No finite interval")


def test_an_earlier_peak_is_named():
    law = stats.fisk(4, scale=3000)
    root = optimize.brentq(lambda t: (t + 3.5) * law.pdf(t) / law.sf(t) + law.logsf(t) - 3.5 / 28, 100, 3000)
    result = interval({"dist": "scipy.fisk", "c": 4, "scale": 3000, "unit": "day"})
    assert result.estimate("interval", "local_best").value == pytest.approx(root, rel=0.002)


def test_simulation_of_the_policy_agrees():
    result = interval(LIFE)
    simulated = desim.run(result.scenario, seed=1).estimate("unit", "availability")
    assert simulated.stderr < 2e-5
    assert abs(simulated.value - result.estimate("interval", "availability.paused").value) < 4 * simulated.stderr


@pytest.mark.parametrize(("least", "looks"), [(0.8, [3, 6, 8]), (0.9, [2, 4, 6, 8, 10]), (0.95, range(1, 11))])
def test_plans(least, looks):
    best = desim.plan(asked(least)).about["best"]
    assert best["actions"] == [{"look": look, "action": "major"} for look in looks]
    assert best["holds"]


def test_reliabilities_and_gains():
    tables = desim.plan(asked(0.8)).tables
    assert list(tables["looks"]["next_without_action"][:3]) == pytest.approx([0.9272, 0.8155, 0.6618], abs=5e-5)
    assert list(tables["actions"]["gain_per_cost"][:3]) == pytest.approx([1.2669, 1.3055, 0.2355], abs=5e-5)


def test_a_missed_threshold_is_named():
    result = desim.plan(asked(0.8, ACTIONS | {"minor": ACTIONS["minor"] | {"cost": 100}}))
    assert not result.about["best"]["holds"]
    assert "At look 3, major or replace would hold it" in result.about["findings"][-1]


def test_faults_are_located(tmp_path):
    (path := tmp_path / "plan.yaml").write_text("life: 9 years\navailability:\n  maintenance_takes: 3\n  repair: 1 h\n")
    with pytest.raises(desim.InputError) as caught:
        desim.plan(path)
    assert {3, 4} <= {fault.line for fault in caught.value.faults}


def test_command_writes_a_report(tmp_path):
    (path := tmp_path / "plan.yaml").write_text(json.dumps(asked(0.8) | {"availability": DOWN}))
    done = CliRunner().invoke(app, ["plan", str(path), "--json", "--out", str(tmp_path / "out")])
    assert json.loads(done.stdout)["best"]["interval"].startswith("1506.7")
    assert "major at looks 3, 6, 8" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_parameter_that_nothing_uses_is_named():
    with pytest.warns(desim.InputWarning, match="nothing uses the parameter 'least'"):
        desim.plan({"parameters": {"least": 0.8}, **asked(0.8)}, least=0.9)


def test_a_plan_is_not_read_as_a_faulty_scenario(tmp_path):
    (path := tmp_path / "plan.yaml").write_text(json.dumps(asked(0.8)))
    with pytest.raises(desim.InputError, match="this is a plan, not a scenario"):
        desim.check(path)
