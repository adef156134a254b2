import math

import pytest

import desim
from desim.model import laws
from desim.model.shortcuts import by_true_state, exponential
from tests.stories import CASES

YEAR = 8760


def moved(result, shortcut, subject, metric):
    return result.extra["shortcuts"].set_index(["shortcut", "subject", "metric"]).loc[shortcut, subject, metric]


@pytest.mark.parametrize("verb", [desim.solve, desim.run])
def test_the_true_state_flatters_the_transformer(verb):
    row = moved(verb(CASES / "transformer-what-is-known.yaml", shortcuts=True), "true state", "T", "mttff")
    assert (row["as_written"], row["value"]) == pytest.approx((36.3203951, 98), rel=1e-7)
    assert row["stderr"] == 0


def wearing(**component):
    component = {
        "states": {"up": {}, "down": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "down", "after": {"dist": "uniform", "low": 0, "high": "20 years"}}],
        "maintenance": {"renew": {"every": "5 years", "result": "new", "cost": 1}},
        "repairs": {"fix": {"when": "down", "result": "new", "cost": 10}},
        **component,
    }
    return {"horizon": "50 years", "components": {"c": component}, "units": {"U": {"component": "c"}}}


def test_exponential_times_make_replacement_useless():
    result = desim.solve(desim.Scenario(**wearing()), shortcuts=True)
    row = moved(result, "exponential", "U", "mttff")
    assert (row["as_written"], row["value"]) == pytest.approx(((5 - 25 / 40) / 0.25, 10), rel=1e-6)
    assert moved(result, "exponential", "U", "cost")["value"] == pytest.approx(1 / 5 + 10 / 10)
    assert result.about["shortcut_notes"]["true state"].startswith("Changes nothing")


def test_what_cannot_be_solved_is_simulated():
    scenario = desim.load(CASES / "crew-shift.yaml").replace(replications=20)
    result = desim.run(scenario, shortcuts=True)
    rows = result.extra["shortcuts"].query("method == 'simulated' and metric == 'availability'")
    row, short = rows.iloc[0], desim.run(exponential(scenario))
    before, after = (side.estimate(row["subject"], "availability") for side in (result, short))
    assert row["change"] == after.value - before.value
    assert row["stderr"] >= math.hypot(before.stderr, after.stderr)


def test_every_time_keeps_its_mean():
    scenario = desim.load("transformer-fleet")
    units = {**scenario.written["units"]}
    units["S"] = {**units["T"], "count": 1, "with": {**units["T"]["with"], "routine": "2 years"}}
    scenario = scenario.replace(units=units)

    def times(model):
        found = [model.crews["field"].travel.law, model.spares["yard"].lead_time.law]
        for rules in (component.rules for component in model.equipment.values()):
            found += [exit.law for state in rules.states for exit in state.exits]
            found += [law for job in rules.jobs for law in (job.takes, *job.intervals)]
        return found

    for before, after in zip(times(scenario), times(exponential(scenario)), strict=True):
        assert after.mean == pytest.approx(before.mean, rel=1e-12)
        assert isinstance(after, laws.Exponential) == (0 < before.mean < math.inf)


def test_degradation_is_left_alone():
    scenario = desim.load(CASES / "breaker-competing.yaml")
    for name, component in exponential(scenario).equipment.items():
        for key, process in component.all_processes.items():
            assert process.degradation == scenario.equipment[name].all_processes[key].degradation


def test_a_state_takes_the_interval_of_its_likeliest_finding():
    states = {"up": {}, "worn": {}, "down": {"status": "failed"}}
    routes = [{"from": "up", "to": "worn", "rate": "1/year"}, {"from": "worn", "to": "down", "rate": "1/year"}]
    finds = {"up": {"good": 0.9, "poor": 0.1}, "worn": {"good": 0.3, "poor": 0.7}}
    test = {"rate": {"good": "1/year", "poor": "4/year"}, "finds": finds}
    scenario = by_true_state(desim.Scenario(**wearing(states=states, transitions=routes, inspections={"test": test})))
    job = next(job for job in scenario.equipment["U"].rules.jobs if job.name == "test")
    assert [job.by_state[state].mean for state in (0, 1)] == pytest.approx([YEAR, YEAR / 4])
    assert by_true_state(scenario) is scenario
