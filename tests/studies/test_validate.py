import math
from dataclasses import replace

import pytest

import desim
from desim.studies import validate as module


def machine(rate="2/year", horizon="20 years", replications=400, **more):
    component = {
        "states": {"up": {}, "down": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "down", "rate": rate}],
        "repairs": {
            "fix": {"when": "down", "takes": {"dist": "exponential", "mean": "5 days"}, "cost": 1e5, "result": "new"}
        },
        **more,
    }
    units = {"U": {"component": "c"}}
    return desim.Scenario(horizon=horizon, replications=replications, components={"c": component}, units=units)


SERVICE = {"service": {"rate": "4/year", "takes": {"dist": "exponential", "mean": "1 h"}, "cost": 10}}


def solving(monkeypatch, scenario):
    """Makes `validate` compare with this scenario's solution."""
    solved = desim.solve(scenario, over_horizon=True)
    monkeypatch.setattr(module, "solve", lambda *_, **__: solved)
    return solved


def row(result, metric):
    return result.results.set_index(["subject", "metric"]).loc["U", metric]


def test_the_table_has_the_run_beside_the_closed_form():
    result, run = desim.validate(machine()), desim.run(machine())
    assert result.about["agrees"] is True
    assert result.results[run.results.columns].equals(run.results)
    failing, mending = 2, 73
    total = failing + mending
    down = failing / total * (1 - (1 - math.exp(-20 * total)) / (20 * total))
    found = row(result, "availability")
    assert found["exact"] == pytest.approx(1 - down, rel=1e-9)
    assert found["z"] == pytest.approx((found["value"] - found["exact"]) / found["stderr"], abs=0.05)
    assert result.results["verdict"].iloc[-1].startswith("not checked")  # a percentile


def test_a_rate_that_is_3_percent_off_is_caught(monkeypatch):
    solving(monkeypatch, machine("2.06/year"))
    result = desim.validate(machine(), replications=2000)
    assert result.about["agrees"] is False
    assert "DISAGREE" in result.about["verdict"]
    assert row(result, "failure_frequency")["verdict"] == "differs"
    assert row(result, "failure_frequency")["z"] < -5
    assert row(result, "mean_down_time")["verdict"] == "agrees"


@pytest.mark.parametrize("missing", ["simulated", "solved"])
def test_a_job_that_one_side_never_does_is_caught(monkeypatch, missing):
    models = [
        machine(maintenance=SERVICE),
        machine(maintenance={"service": {**SERVICE["service"], "rate": "1e-9/year"}}),
    ]
    solved, simulated = models if missing == "simulated" else models[::-1]
    solving(monkeypatch, solved)
    assert row(desim.validate(simulated), "count.service")["verdict"] == "differs"


@pytest.mark.parametrize(
    "scenario",
    [
        machine(replications=30),
        machine("0.005/year", replications=60, maintenance=SERVICE),  # six failures, which make most of the cost
        machine("0.0005/year", replications=20),  # mostly none
    ],
    ids=["common", "rare", "unseen"],
)
def test_false_alarms_are_rare(monkeypatch, scenario):
    """At a level of 0.1 %, two or more in 100 have a chance of 0.5 %."""
    solving(monkeypatch, scenario)
    scenario = scenario.replace(mttff_budget=2000)
    assert sum(not desim.validate(scenario, seed=seed, workers=1).about["agrees"] for seed in range(100)) <= 1


def test_what_was_not_seen_is_not_called_checked():
    result = desim.validate(machine("1e-7/year", maintenance=SERVICE).replace(mttff_budget=100))
    assert row(result, "failure_frequency")["verdict"] == "not checked: no event was seen"
    assert row(result, "mttff")["verdict"] == "not checked: the simulation gives only a lower bound"
    assert row(result, "count.service")["verdict"] == "agrees"


def test_numerical_error_is_allowed_for(monkeypatch):
    solved = solving(monkeypatch, machine("2.2/year"))
    table = solved.results
    rough = replace(solved, results=table.assign(low=0.8 * table["value"], high=1.2 * table["value"]))
    monkeypatch.setattr(module, "solve", lambda *_, **__: rough)
    assert desim.validate(machine()).about["agrees"]


def test_nothing_to_compare_is_an_error():
    with pytest.raises(desim.InputError, match="nothing was checked"):
        desim.validate(machine(), replications=1)


def test_the_plot_has_both_curves():
    from matplotlib.figure import Figure

    simulated, exact = desim.plot_validation(desim.validate(machine()), "reliability", ax=Figure().subplots()).lines
    assert list(exact.get_ydata()) == pytest.approx([math.exp(-2 * t) for t in exact.get_xdata()], abs=1e-8)
    assert simulated.get_label() == "Simulated"


def test_a_stations_planning_figures_are_no_evidence():
    table = desim.validate("transformer-overload", replications=20).results
    assert table.loc[table["subject"] == "station", "verdict"].str.startswith("not checked").all()


def test_a_folder_without_the_verdict_is_not_written(tmp_path):
    with pytest.raises(desim.InputError, match=r"desim\.save"):
        desim.validate(machine(), out=tmp_path / "checked")
