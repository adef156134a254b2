"""Groups, the ranking and the budget, against lives that are exponential or fixed."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import desim
from desim.cli.tables import print_result

RATES = {"a": 0.02, "b": 0.1, "c": 0.4}  # a year
PART = {
    "parameters": {"rate": "0.1 / year"},
    "states": {"ok": {}, "broken": {"status": "failed"}},
    "transitions": [{"from": "ok", "to": "broken", "rate": "$rate"}],
    "repairs": {"fix": {"when": "broken", "takes": "1 h", "cost": 100, "result": "new"}},
}


def register(rates=RATES, **keys):
    units = {name: {"component": "p", "group": "g", "with": {"rate": f"{r} / year"}} for name, r in rates.items()}
    usual = {"horizon": "5 years", "start": "2030-07-02", "components": {"p": PART}, "units": units}
    return desim.Scenario(**usual | keys)


@pytest.fixture(scope="module")
def result():
    return desim.run(register(), replications=2000)


def test_assets_and_their_group_meet_the_closed_forms(result):
    chances = {name: -math.expm1(-5 * rate) for name, rate in RATES.items()}
    truths = {(name, "failure_probability"): chance for name, chance in chances.items()}
    truths["g", "failure_probability"] = sum(chances.values()) / 3
    truths["g", "mttff"] = sum(1 / rate for rate in RATES.values()) / 3
    truths |= {("g", "total_failure_frequency"): 0.52, ("g", "total_cost"): 52, ("g", "count.fix"): 0.52 / 3}
    for key, truth in truths.items():
        assert abs(result.estimate(*key).value - truth) < 4 * result.estimate(*key).stderr, key
    assert result.estimate("total", "cost.repair").value == pytest.approx(result.estimate("g", "total_cost").value)
    curve = result.curves.query("curve == 'reliability'")
    assert set(curve["subject"]) == {"g"}
    assert curve["value"].iloc[-1] == pytest.approx(1 - result.estimate("g", "failure_probability").value)


def test_an_asset_has_the_exact_binomial_interval(result):
    found = result.estimate("a", "failure_probability")
    exact = stats.binomtest(round(found.value * 2000), 2000).proportion_ci()
    assert (found.low, found.high) == pytest.approx(tuple(exact))


def test_a_groups_interval_covers_a_rare_chance():
    scenario, truth = register(dict.fromkeys("abc", 0.005), mttff_budget=0), -math.expm1(-0.025)
    runs = (desim.run(scenario, replications=30, seed=seed, workers=1) for seed in range(100))
    found = [run.estimate("g", "failure_probability") for run in runs]
    assert sum(f.low <= truth <= f.high for f in found) >= 95 - 3 * math.sqrt(100 * 0.05 * 0.95)


def test_ranks_and_their_ties():
    result = desim.run(register({"safe": 1e-9, "soon": 20, "sooner": 80, "maybe": 0.1}), replications=100)
    assert result.risk["asset"].tolist() == ["sooner", "soon", "maybe", "safe"]
    assert result.risk[["best_rank", "worst_rank"]].to_numpy().tolist() == [[1, 2], [1, 2], [3, 3], [4, 4]]
    assert result.estimate("safe", "failure_probability").high == pytest.approx(1 - 0.05**0.01)
    assert result.estimate("soon", "failure_probability").low == pytest.approx(0.05**0.01)


def test_yearly_failures_are_poisson_and_partial_years_are_marked(result):
    table = result.yearly.query("metric == 'failures'")
    covered = np.array([183 / 365, 1, 1, 1, 1, 182 / 365])
    assert table["year"].tolist() == list(range(2030, 2036))
    assert table["covered"].tolist() == pytest.approx(covered)
    assert table["partial"].tolist() == (covered < 1).tolist()
    assert (abs(table["value"] - 0.52 * covered) < 4 * table["stderr"]).all()
    assert table["p95"].tolist() == stats.poisson.ppf(0.95, 0.52 * covered).tolist()
    spend = result.yearly.query("metric == 'cost'")["value"].sum()
    assert spend == pytest.approx(result.estimate("total", "present_cost").value)


def test_a_running_cost_is_split_between_years():
    part = {"states": {"ok": {"cost": "365 / year"}}}
    scenario = desim.Scenario(
        horizon="2 years", start="2030-12-02", warmup="1 year", components={"p": part}, units={"u": {"component": "p"}}
    )
    table = desim.run(scenario, replications=2).yearly.query("metric == 'cost'")
    for column in ("value", "low", "high", "p5", "p95_high"):
        assert table[column].tolist() == pytest.approx([30, 365, 335])


def test_analyze_gives_the_same_and_knows_what_a_short_log_cannot_tell():
    run = desim.run(register(), replications=40, events=40)
    again = desim.analyze(run.events)
    for name in ("results", "yearly", "risk", "curves"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(run, name))
    with pytest.warns(desim.InputWarning):
        short = desim.analyze(run.events, register(horizon="9 years"))
    assert math.isnan(short.estimate("g", "failure_probability").value)
    assert not short.tables


def test_precision_judges_the_group_and_not_its_assets():
    result = desim.run(register({f"u{n}": 0.1 for n in range(50)}), precision="10%")
    group, asset = result.estimate("g", "mttff"), result.estimate("u0", "mttff")
    assert (group.high - group.low) / group.value < 0.2 < (asset.high - asset.low) / asset.value


def test_the_folder_the_page_and_the_terminal_hold_the_ranking(result, tmp_path, capsys):
    desim.save(result, tmp_path)
    assert pd.read_csv(tmp_path / "risk.csv")["asset"].tolist() == ["c", "b", "a"]
    assert len(json.loads((tmp_path / "results.json").read_text())["yearly"]) == len(
        pd.read_csv(tmp_path / "yearly.csv")
    )
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("Assets at risk", "Spend by year", "2030 (50.1 % of it)", "Group g"))
    print_result(result, False)
    assert "Likeliest to fail within 5 years" in capsys.readouterr().out


def test_a_reused_part_is_checked_against_its_own_components_names():
    other = {**PART, "states": {"ok": {}, "dead": {"status": "failed"}}}
    with pytest.raises(desim.InputError, match="unknown state 'broken'"):
        register(components={"p": PART, "q": other})
