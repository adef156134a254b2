import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.studies import pairing
from desim.studies.pairing import difference, sample

MACHINE = {
    "states": {"good": {}, "worn": {}, "out": {"status": "failed"}},
    "transitions": [{"from": "good", "to": "worn", "rate": "$wear"}, {"from": "worn", "to": "out", "rate": "1/year"}],
    "inspections": {"look": {"rate": "$looks", "cost": 10, "then": {"worn": "service"}}},
    "maintenance": {"service": {"cost": 100, "result": "new"}},
    "repairs": {
        "fix": {"when": "out", "takes": {"dist": "exponential", "mean": "20 days"}, "cost": "$price", "result": "new"}
    },
}
KEYS = [("total", "cost"), ("M", "availability"), ("M", "mttff"), ("M", "mean_down_time"), ("M", "failure_probability")]


@pytest.fixture(scope="module")
def machine():
    values = {"wear": "0.5/year", "looks": "1/year", "price": 1000}
    return desim.Scenario(
        horizon="5 years", parameters=values, components={"m": MACHINE}, units={"M": {"component": "m"}}
    )


def test_a_sample_in_steps_is_a_run(machine):
    assert sample(machine, 30).extend(200).result.results.equals(desim.run(machine, replications=200).results)


def test_paired_intervals_cover_the_exact_difference(machine, monkeypatch):
    """The first searches fewer histories for its MTTFF than the second, and bins hold several replications."""
    monkeypatch.setattr(pairing, "MOST_BINS", 128)
    other, trials = machine.with_parameters(looks="1.5/year").with_settings(mttff_replications=100), 80
    exact = [desim.solve(model, over_horizon=True) for model in (other, machine)]
    truth = np.array([exact[0].estimate(*key).value - exact[1].estimate(*key).value for key in KEYS])
    rows = []
    for seed in range(trials):
        a, b = (sample(model, 300, seed=seed, workers=1) for model in (other, machine))
        rows.append([(gap.value, gap.stderr, gap.low, gap.high) for gap in (difference(a, b, *key) for key in KEYS)])
    value, stderr, low, high = np.array(rows).transpose(2, 0, 1)
    assert (((low <= truth) & (truth <= high)).mean(axis=0) > 0.95 - 3 * math.sqrt(0.05 * 0.95 / trials)).all()
    assert np.sqrt((stderr**2).mean(axis=0)) / value.std(axis=0) == pytest.approx(1, abs=4 / math.sqrt(2 * trials))


def test_a_policy_differs_from_itself_by_exactly_zero(machine):
    result = desim.compare(machine, {"again": {"parameters": {"price": 1000}, "jobs": {"look": True}}}, replications=20)
    assert (result.extra["differences"][["value", "stderr", "low", "high"]].dropna() == 0).all().all()
    assert "exactly the same" in result.about["findings"][0]


def test_seeing_no_difference_does_not_prove_that_there_is_none(machine):
    rare = machine.with_parameters(wear="1e-7/year")
    gap = difference(sample(rare.with_parameters(price=5000), 50, mttff=False), sample(rare, 50, mttff=False), *KEYS[0])
    assert gap.low < gap.value == 0 < gap.high


def test_two_lower_bounds_have_no_known_difference(machine):
    rare = machine.with_parameters(wear="1e-7/year").with_settings(mttff_budget=10)
    result = desim.compare(rare, {"more": {"looks": "2/year"}}, metric="M.mttff", replications=20)
    assert result.about["best"] is None
    assert "lower bounds" in result.about["findings"][0]


@pytest.mark.parametrize("job", ["look", "m.service"])
def test_a_job_that_is_off_leaves_the_bare_life(machine, job):
    off = machine.replace(jobs={job: "off"}, policies={"on": {"jobs": {job.removeprefix("m."): "on"}}})
    assert desim.solve(off).estimate("M", "mttff").value == pytest.approx(2 + 1)
    assert desim.solve(off.with_policy("on")).estimate("M", "mttff").value == pytest.approx(5)


def test_the_conclusion_names_a_winner_only_when_it_is_clear(machine):
    policies = {"cheap": {"price": 500}, "twin": {"price": 500, "looks": "1.001/year"}}
    close = desim.compare(machine, policies, replications=200)
    assert (close.about["best"], set(close.about["contenders"])) == (None, set(policies))
    assert "cannot be told apart at this many replications" in close.about["findings"][0]
    clear = desim.compare(machine, {"cheap": policies["cheap"]}, precision="2%")
    gap = clear.extra["differences"].set_index(["subject", "metric"]).loc[KEYS[0]]
    assert (clear.about["best"], gap["verdict"]) == ("cheap", "lower")
    assert (gap["high"] - gap["low"]) / 2 <= 0.02 * clear.estimate(*KEYS[0], policy="present").value
    with pytest.raises(desim.InputError, match="policy='present'"):
        clear.estimate(*KEYS[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to compare"),
        ({"policies": {"a": {"prise": 1}}}, "Did you mean 'price'"),
        ({"policies": {"a": {"jobs": {"lok": False}}}}, "Did you mean 'look'"),
        ({"policies": {"a": {"looks": 2}}}, "policies.a"),
        ({"policies": {"a": {"price": 1}}, "metric": "M.mtff"}, "Did you mean 'M.mttff'"),
    ],
)
def test_bad_requests_are_refused(machine, options, message):
    with pytest.raises(desim.InputError, match=message):
        desim.compare(machine, **options)


def test_check_tries_each_policy(machine):
    with pytest.raises(desim.InputError, match=r"policies\.a"):
        desim.check(machine.replace(policies={"a": {"parameters": {"looks": "often"}}}))


def test_a_component_is_compared_from_the_command_line(tmp_path):
    words = ["compare", "oil-transformer", "--policy", "<b>: routine=1 year; filter-oil=off", "-n", "20"]
    done = CliRunner().invoke(app, [*words, "--json", "--out", str(tmp_path / "out")])
    counts = {r["policy"]: r["value"] for r in json.loads(done.stdout)["results"] if r["metric"] == "count.filter-oil"}
    assert counts["<b>"] == 0 < counts["present"]
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.filterwarnings("ignore:.*is a component")
def test_a_lone_component_keeps_its_doubt_until_a_parameter_is_set(tmp_path):
    values = {"wear": "0.5/year", "looks": "1/year", "price": 1000}
    draws = {"price": list(range(100, 2100, 100))}
    (path := tmp_path / "machine.yaml").write_text(json.dumps({**MACHINE, "parameters": values, "uncertainty": draws}))
    other = desim.load(path).with_parameters(looks="2/year")
    table = desim.run(other, replications=20, uncertainty=True).extra["uncertainty"].set_index(["subject", "metric"])
    repairs = table.loc[("unit", "count.fix"), "value"]
    assert table.loc[KEYS[0], "fit_stderr"] == pytest.approx(repairs * np.std(draws["price"]), rel=0.25)
    for certain in (other.with_parameters(price=500), desim.load(path, price=500)):
        assert not certain.components["component"].uncertainty


def test_a_job_that_is_off_loses_its_due_date(machine):
    due = machine.replace(units={"M": {"component": "m", "initial": {"due": {"look": "1 day"}}}}, jobs={"look": False})
    assert desim.run(due, replications=5).estimate("M", "count.look").high == 0
