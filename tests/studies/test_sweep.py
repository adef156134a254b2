"""Sweeps and tornadoes, against the closed forms of a repaired unit and of age replacement."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.results import sweeps

PUMP = """
horizon: 20 years
replications: 400
seed: 3
parameters: {life: 2 years, value: 1000, crews: 1, idle: 0}
components:
  pump:
    states: {up: {}, down: {status: failed}}
    transitions:
      - {from: up, to: down, after: {dist: exponential, mean: $life}, cost: $value}
      - {from: down, to: up, after: {dist: exponential, mean: 0.1 year}, cost: $idle}
units: {P: {component: pump}}
crews: {team: {count: $crews}}
"""
AGED = """
horizon: 100 years
parameters: {age: 5 years}
components:
  part:
    states: {up: {}, down: {status: failed}}
    transitions:
      - {from: up, to: down, after: {dist: weibull, shape: 3, scale: 10 years}}
    maintenance:
      replace: {every: $age, result: new, cost: 1000}
    repairs:
      renew: {when: down, result: new, cost: 5000}
units: {P: {component: part}}
"""


@pytest.fixture
def pump(tmp_path):
    (path := tmp_path / "pump.yaml").write_text(PUMP)
    return path


def failures(life, repair=0.1, horizon=20):
    """A year, averaged over the horizon, for a unit that starts up."""
    rate, steady = 1 / life + 1 / repair, life / (life + repair)
    return (steady + (1 - steady) * (1 - math.exp(-rate * horizon)) / (rate * horizon)) / life


def test_a_long_run_sweep_follows_the_renewal_reward_formula(tmp_path):
    (path := tmp_path / "aged.yaml").write_text(AGED)
    result = desim.sweep(path, "age=1 year..16 years, 5 points, log", long_run=True)
    ages = np.array([1, 2, 4, 8, 16])
    lasts = np.exp(-((ages / 10) ** 3))
    cycle = np.array([integrate.quad(lambda t: math.exp(-((t / 10) ** 3)), 0, age)[0] for age in ages])
    parts = {name: [row.value for row in rows] for name, rows in sweeps.cost_parts(result).items()}
    assert parts["Maintenance"] == pytest.approx(1000 * lasts / cycle, rel=1e-4)
    assert parts["Repair"] == pytest.approx(5000 * (1 - lasts) / cycle, rel=1e-4)
    assert np.sum(list(parts.values()), axis=0) == pytest.approx([row.value for row in sweeps.target(result)])
    assert result.about["best"] == {"age": "4 years"}
    assert "Keep the present values" in " ".join(result.about["findings"])  # the optimum is near 5 years


def test_a_grid_holds_what_run_gives_and_pairs_its_points(pump):
    result = desim.sweep(pump, {"life": "1 year,2 years", "value": [500, 1000]})
    assert result.keys == ["life", "parameter.value"]
    alone = desim.run(pump).estimate("total", "cost")
    assert sweeps.target(result)[3] == alone
    assert result.about["best"] == {"life": "2 years", "value": 500}
    gaps = result.extra["differences"]
    truth = np.array([price * failures(life) for life in (1, 2) for price in (500, 1000)]) - 500 * failures(2)
    assert (abs(gaps["value"] - truth) <= 4 * gaps["stderr"]).all()
    assert gaps["stderr"][3] == pytest.approx(alone.stderr / 2)  # the same failures at half the price
    assert list(gaps["verdict"]) == ["worse", "worse", "best", "worse"]


def test_close_points_cannot_be_told_apart(pump):
    result = desim.sweep(pump, "life=1 year,2 years,2.0001 years", metric="P.failure_frequency", replications=50)
    assert sorted(result.extra["differences"]["verdict"]) == ["best", sweeps.TIED, "worse"]


def test_availability_is_maximised_where_nothing_has_a_cost(pump):
    result = desim.sweep(desim.load(pump, value=0), "life=1 year..3 years", points=3, method="exact")
    assert (result.about["metric"], result.about["best"]) == ("availability", {"life": "3 years"})
    assert [row.value for row in sweeps.target(result)] == pytest.approx([n * failures(n) for n in (1, 2, 3)])
    assert "end of its range" in result.about["findings"][-1]


@pytest.mark.parametrize("exact", [False, True])
def test_a_tornado_moves_each_parameter(pump, exact):
    result = desim.sweep(pump, tornado=True, step="10%", method="exact" if exact else "simulate")
    table = result.extra["tornado"].set_index(["parameter", "side"])
    assert list(table["setting"]) == ["900", "1100", "1.8 years", "2.2 years", "0", "2"]  # swings of 95, 92 and 0
    truth = [-100 * failures(2), 100 * failures(2)] + [1000 * (failures(life) - failures(2)) for life in (1.8, 2.2)]
    assert (abs(table["value"][:4] - truth) <= 4 * table["stderr"][:4] + 1e-4).all()
    assert result.about["left_out"] == ["idle"]


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ("life=1..5", {}, "'life' cannot be"),
        ("lfe=1 year..2 years", {}, "no parameter 'lfe'"),
        ("value=1,2", {"metric": "P.mtff"}, "mttff"),
        (["value=1..2", "idle=1..2"], {"points": 100}, "10,000 points is too large"),
        ("value=1..2", {"points": 2000, "replications": 1_000_000}, "histories"),
        (None, {}, "one or two parameters"),
        (None, {"tornado": True, "step": "150%"}, "step"),
        ("value=1,2", {"method": "exact", "seed": 1}, "no replications or seed"),
    ],
)
def test_bad_input_is_refused_before_any_work(pump, vary, options, words):
    heard = []
    with pytest.raises(desim.InputError, match=words):
        desim.sweep(pump, vary, **options, progress=lambda *done: heard.append(done))
    assert not heard


@pytest.mark.parametrize("words", [["--tornado"], ["--vary", "life=1 year,2 years", "--vary", "value=1,2.5"]])
def test_the_command_writes_a_report(pump, tmp_path, words):
    done = CliRunner().invoke(app, ["sweep", str(pump), *words, "-n", "20", "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    findings = json.loads((tmp_path / "out/results.json").read_text())["findings"]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert findings[0] in done.output
    assert page.index(findings[0]) < page.index("<svg")


def test_a_curve_is_drawn_against_the_parameter_in_its_unit(pump):
    result = desim.sweep(pump, "life=6 months..2 years, 3 points, log", long_run=True)
    ax = desim.plot_sweep(result, "P.mttff", Figure().add_subplot())
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "life (years)")
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[0.5, 0.5], [1, 1], [2, 2]]))
