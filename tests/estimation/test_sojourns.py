import math

import numpy as np
import pandas as pd
import pytest

import desim
from desim.estimation import sojourns
from desim.estimation.records import Wishes
from desim.estimation.sojourns import own_log
from desim.model.faults import InputError
from desim.report.fits.sojourns import sections
from desim.report.sections import document
from desim.studies.fit import read_records

YEAR = 8760


def rows_of(result):
    return result.results.set_index(["subject", "metric"]).sort_index()


def said(result):
    return " ".join(result.about["findings"])


def near(row, truth):
    return abs(row["value"] - truth) < 3.5 * row["stderr"]


def weibull(shape, years):
    return {"dist": "weibull", "shape": shape, "scale": f"{years} years"}


def pumps(seed=1, units=60, shape=2.0):
    random, rows = np.random.default_rng(seed), []
    for unit in range(units):
        day, state = 0.0, "up"
        while day < 1000:
            rows.append((unit, day, state))
            day += 100 * random.weibull(shape) if state == "up" else random.exponential(10)
            state = "down" if state == "up" else "up"
        rows.append((unit, 1000, rows[-1][2]))
    return pd.DataFrame(rows, columns=["unit", "days", "state"])


def simulated(component, replications=40, seed=1, unit=None, **more):
    scenario = {
        "horizon": "60 years",
        "components": {"c": component},
        "units": {"T": {"component": "c", **(unit or {})}},
    }
    run = desim.run(desim.Scenario.read(scenario | more), replications=replications, events=replications, seed=seed)
    return run.events


STAGES = {
    "states": {"A": {}, "B": {}, "F": {"status": "failed"}},
    "transitions": [
        {"from": "A", "to": "B", "after": weibull(2, 3)},
        {"from": "B", "to": {"F": 0.7, "A": 0.3}, "after": weibull(1.5, 2)},
    ],
    "maintenance": {"overhaul": {"every": "$gap", "takes": "6 months", "result": {"B": "A"}, "keep_age": 0.5}},
    "repairs": {"fix": {"when": "F", "takes": "3 months", "result": "new"}},
}


@pytest.mark.outside_data
def test_asthma_as_competing_clocks(outside):
    result = desim.fit(outside("asthma/asthma.csv"), time_unit="years")
    rows = rows_of(result)
    assert rows["value"]["1->2"][["shape", "scale"]].tolist() == pytest.approx([0.559013, 12.13569], rel=1e-4)
    assert rows["stderr"]["1->2", "scale"] == pytest.approx(2.8053, rel=1e-3)
    assert rows["value"][:, "log_likelihood"].sum() == pytest.approx(-1269.4946, abs=1e-3)
    assert "Markov is not enough" in said(result)
    assert "restricted" in rows["note"]["1", "mean_sojourn"]


@pytest.mark.outside_data
def test_asthma_as_branches(outside):
    result = desim.fit(outside("asthma/asthma.csv"), time_unit="years", form="branches")
    rows = rows_of(result)
    assert rows["value"][:, "log_likelihood"].tolist() == pytest.approx([-367.1543, -384.3569, -390.4694], abs=1e-3)
    found = rows.loc["2->1"].loc[["probability", "shape", "scale"]]
    assert found["value"].tolist() == pytest.approx([0.40043, 1.04302, 0.47511], rel=1e-4)
    assert found["stderr"].tolist() == pytest.approx([0.0296, 0.0686, 0.0472], abs=1e-4)
    assert "-410.5689" in said(result)
    assert result.component is not None


def test_the_kernel_by_hand():
    table = pd.DataFrame({"from": "A", "to": ["B", None, "C", "B"], "duration": [1, 2, 3, 4]})
    result = desim.fit(table)
    values = rows_of(result)["value"]
    assert values["A->B", "embedded_probability"] == pytest.approx(1 / 4 + 3 / 8)
    assert values["A", "mean_sojourn"] == pytest.approx(1 + 2 * 3 / 4 + 3 / 8)
    assert "'B' is never left" in said(result)
    assert "--time-unit" in said(result)
    assert (result.results["value"].notna() | (result.results["note"] != "")).all()


def test_a_users_log_gives_the_closed_forms():
    result = desim.fit(pumps(), failed="down")
    rows, life = rows_of(result), 100 * math.gamma(1.5)
    assert near(rows.loc["up->down", "shape"], 2)
    assert near(rows.loc["unit", "availability"], life / (life + 10))
    assert near(rows.loc["unit", "mttff"], life)
    assert "--kind panel" in said(result)
    assert "Markov is not enough" in said(result)
    assert "Leaving up" in document("", "", sections(result))


def test_intervals_cover_and_the_test_keeps_its_level():
    trials, covered, rejected = 60, 0, 0
    for seed in range(trials):
        result = desim.fit(pumps(seed, 25, 1.0), failed="down")
        row = rows_of(result).loc["unit", "availability"]
        covered += row["low"] < 100 / 110 < row["high"]
        rejected += "Markov is not enough" in said(result)
    slack = 3 * math.sqrt(trials * 0.05 * 0.95)
    assert covered > 0.95 * trials - slack
    assert rejected < 0.05 * trials + slack


def test_the_previous_state_is_noticed():
    random = np.random.default_rng(2)
    means = {"A": 1, "B": 3}
    legs = [leg for first in "AB" * 100 for leg in ((first, 1), ("C", means[first]), ("D", 1))]
    rows = [(place // 3, state, random.exponential(mean)) for place, (state, mean) in enumerate(legs)]
    result = desim.fit(pd.DataFrame(rows, columns=["unit", "state", "duration"]))
    assert "Semi-Markov is not enough: the previous state affects C->D" in said(result)


def test_dates_and_the_end_of_observation():
    rows = [("P", "2020-01-01", "up"), ("P", "2020-01-11", "down"), ("Q", "2020-01-01", "up")]
    table = pd.DataFrame(rows, columns=["unit", "date", "state"])
    assert "No end of observation is known for 1 unit" in said(desim.fit(table))
    result = desim.fit(table, dist="exponential", period="2020-01-03,2020-01-31")
    assert rows_of(result)["value"]["up->down", "mean"] == pytest.approx(8 + 28)


def test_repeated_states_are_inspections():
    table = pd.DataFrame({"unit": 1, "time": range(5), "state": list("AABBC")})
    assert sojourns.recognise(read_records(table, "log")[1]) == 0.3
    assert "halves the rates" in said(desim.fit(table, kind="log"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"from": "A", "to": "B", "time": [1, -2]}, "row 1: the time is blank or negative"),
        ({"from": "A", "to": "B", "time": [1, 0]}, "row 1: the sojourn takes no time"),
        ({"unit": 1, "state": list("ABC"), "time": [1, 2, 2]}, "row 2: the unit has another state"),
        ({"unit": 1, "from": list("AB" * 15), "to": list("BA" * 15), "time": range(1, 31)}, "lengths of sojourns"),
    ],
)
def test_bad_rows_are_named(table, message):
    with pytest.raises(InputError, match=message):
        desim.fit(pd.DataFrame(table), kind="log")


def test_ages_leave_out_standing_still():
    """A fixed time has to end at exactly that age, whatever stopped the unit meanwhile."""
    wear = {"states": {"A": {}, "B": {}}, "transitions": [{"from": "A", "to": "B", "after": "2 years"}]}
    wear["transitions"].append({"from": "B", "to": "A", "after": "1 year", "keep_age": 0.25})
    trip = {"states": {"on": {}, "F": {"status": "failed"}}, "transitions": [{"from": "on", "to": "F", "rate": "1/y"}]}
    component = {
        "processes": {"wear": wear, "trip": trip},
        "inspections": {"look": {"every": "5 months", "takes": "1 month", "offline": False, "crew": "team"}},
        "maintenance": {
            "oil": {"every": "7 months", "takes": "2 months", "crew": "team"},
            "paint": {"every": "1 year", "takes": "1 month", "crew": "team", "opportunity": "6 months"},
        },
        "repairs": {"fix": {"when": "F", "takes": "1 month", "crew": "team", "result": {"F": "on"}}},
    }
    component["inspections"]["look"]["process"] = "wear"
    unit = {"count": 3, "initial": {"age": "1 year"}}
    events = simulated(component, 5, unit=unit, crews={"team": {"count": 1, "preemptive": True}})
    log = own_log.read(read_records(events)[1], Wishes())
    spells = log.stays[0]
    assert log.histories == 5
    assert spells.exit[spells.own_to == 1] == pytest.approx(2 * YEAR)
    assert set(spells.entry.round()) == {YEAR, YEAR / 2}


def test_recovery_from_the_own_log():
    causes = {"storm": {"rate": "0.2/year", "units": "T", "result": "F"}}
    events = simulated(STAGES, unit={"count": 3}, parameters={"gap": "2 years"}, common_causes=causes)
    result = desim.fit(events, time_unit="years")
    rows = rows_of(result)
    truths = {("A->B", "shape"): 2, ("A->B", "scale"): 3, ("B->F|A", "scale"): 2, ("B->F", "probability"): 0.7}
    assert all(near(rows.loc[key], truth) for key, truth in truths.items())
    assert list(result.component.jobs) == ["overhaul", "fix"]


def test_a_component_with_crews_stands_alone():
    result = desim.fit(desim.run("transformer-fleet", replications=10, events=10).events)
    assert "with: {crew: field" in said(result)
    assert all(job.crew is None for _, job in result.component.jobs.values())


def test_a_log_without_changes_still_has_a_report():
    result = desim.fit(pd.DataFrame({"from": "A", "to": "A", "days": [1, 2, 3]}))
    assert "no component is given" in said(result)
    assert "cannot be told" in document("", "", sections(result))
