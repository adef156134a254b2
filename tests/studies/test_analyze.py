import ast
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import desim
from desim.files.folders import write_folder
from desim.files.logs import write_log

CASES = sorted((Path(__file__).parents[1] / "cases").glob("*.yaml"))
PUMP = {
    "states": {"ok": {}, "worn": {}, "broken": {"status": "failed"}},
    "transitions": [
        {"from": "ok", "to": "worn", "rate": "2/year"},
        {"from": "worn", "to": "broken", "rate": "2/year", "cost": 7},
    ],
    "repairs": {
        "fix": {"when": "broken", "takes": "10 h", "cost": 100, "crew": "team", "spare": "kit", "result": "new"}
    },
}
RECORDS = """time,unit,event,state,job,cost,waited
0,P#1,begin,worn,,,
0,P#2,begin,ok,,,
100,P#1,transition,broken,,,
120,P#1,start,,fix,,
150,P#1,result,ok,,,
150,P#1,finish,,fix,,
1000,P#1,end,,,,
1000,P#2,end,,,,
"""
pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")


def pumps(component=PUMP, **changes):
    data = {
        "horizon": "2 years",
        "replications": 8,
        "components": {"pump": component},
        "units": {"P": {"component": "pump", "count": 2}},
        "crews": {"team": {"count": 1}},
        "spares": {"kit": {"stock": 1, "lead_time": "3 months"}},
        "system": {"structure": {"parallel": ["P"]}},
    }
    return desim.Scenario.read(data | changes)


def analyzed(text, folder, **changes):
    (path := folder / "records.csv").write_text(text)
    return desim.analyze(path, pumps(**changes))


def assert_same(found, run, exact=True):
    pd.testing.assert_frame_equal(found.results, run.results, check_exact=exact, rtol=1e-9)
    pd.testing.assert_frame_equal(found.curves, run.curves, check_exact=True)


@pytest.fixture(scope="module")
def run():
    return desim.run(pumps(), events=8)


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.stem)
def test_the_log_of_each_case_gives_the_runs_results(case):
    run = desim.run(case, replications=3, events=3)
    assert_same(desim.analyze(run.events), run)


@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
def test_files_give_the_runs_results(run, tmp_path, name):
    assert_same(desim.analyze(write_log(run.log.frames(8), tmp_path / name)), run)


def test_a_folder_gives_the_runs_results_also_with_its_scenario_named(run, tmp_path):
    folder = write_folder(run, tmp_path / "out")
    assert_same(desim.analyze(folder), run)
    assert_same(desim.analyze(folder, folder / "scenario.yaml"), run)


def test_files_from_pandas_give_the_runs_results(run, tmp_path):
    run.events.to_csv(tmp_path / "a.csv")
    run.events.to_parquet(tmp_path / "a.parquet")
    run.events.to_csv(tmp_path / "b.csv", sep=";", decimal=",", index=False)
    for name in ("a.csv", "a.parquet", "b.csv"):
        assert_same(desim.analyze(tmp_path / name), run)
    run.events.to_excel(tmp_path / "a.xlsx")
    assert_same(desim.analyze(tmp_path / "a.xlsx"), run, exact=False)


@pytest.mark.parametrize("names", [("007", "1", "2"), ("NA", "=A1", "é")])
def test_names_outlast_pandas(names, tmp_path):
    text = str(PUMP)
    for old, new in zip(("ok", "worn", "broken"), names, strict=True):
        text = text.replace(repr(old), repr(new))
    run = desim.run(pumps(ast.literal_eval(text)), events=8)
    again = pd.read_csv(write_log(run.events, tmp_path / "log.csv"))
    again.to_csv(tmp_path / "again.csv")
    assert_same(desim.analyze(tmp_path / "log.csv"), run)
    for log in (again, tmp_path / "again.csv"):
        assert_same(desim.analyze(log), run, exact=False)  # pandas reads floats to within a last digit


def test_a_part_of_a_run_says_so(run):
    with pytest.warns(desim.InputWarning, match="holds 3 of the run's 8 replications"):
        found = desim.analyze(run.events.query("replication < 3"))
    assert (found.about["replications"], found.about["replications_run"]) == (3, 8)


def test_a_log_cut_within_a_replication_is_refused(run):
    for rows in np.flatnonzero(run.events["replication"] == 7)[1:]:
        with pytest.raises(desim.InputError, match="row"):
            desim.analyze(run.events[:rows])


def test_first_failures_of_another_scenario_are_not_taken_over(run):
    with pytest.warns(desim.InputWarning, match="another scenario"):
        found = desim.analyze(run.events, pumps(system={"structure": {"series": ["P"]}}))
    failures = run.events.query("event == 'transition' and state == 'broken'")
    first = failures.groupby("replication")["time"].min().reindex(range(8), fill_value=17520)
    assert found.estimate("system", "mttff").value == pytest.approx(first.mean() / 8760)


def test_field_records_give_the_figures_worked_by_hand(tmp_path):
    found = analyzed(RECORDS, tmp_path)
    assert found.estimate("P", "availability").value == pytest.approx(1 - 50 / 2000)
    assert found.estimate("P", "cost").value == pytest.approx(107 / 2000 * 8760)
    assert found.estimate("total", "cost").value == pytest.approx(107 / 1000 * 8760)
    assert found.estimate("P", "mttff").is_lower_bound
    for subject, metric in (("team", "utilization"), ("kit", "fill_rate"), ("total", "present_cost")):
        assert math.isnan(found.estimate(subject, metric).value)


def test_staggered_records_give_no_figures_for_the_whole(tmp_path):
    found = analyzed(RECORDS.replace("0,P#2,begin", "500,P#2,begin"), tmp_path)
    assert found.estimate("P", "availability").value == pytest.approx(1 - 50 / 1500)
    assert found.results.query("subject in ['system', 'total']")["value"].isna().all()
    assert found.curves.empty


def test_one_replication_for_each_asset_with_dates(tmp_path):
    text = """Replication;Date;Unit;Event;State
North;01/03/2020;P#1;Begin;worn
North;21/03/2020;P#1;Transition;broken
North;31/03/2020;P#1;End;
South;01/01/2021;P#2;Begin;ok
South;11/01/2021;P#2;End;
"""
    found = analyzed(text, tmp_path)
    assert found.estimate("P", "availability").value == pytest.approx(30 / 40)
    assert math.isnan(found.estimate("total", "cost").value)
    assert_same(desim.analyze(write_folder(found, tmp_path / "out")), found)


def test_a_warmup_is_told_of_or_refused(tmp_path):
    with pytest.warns(desim.InputWarning, match="leave out the scenario's warmup"):
        found = analyzed(RECORDS, tmp_path, warmup="125 h")
    assert found.estimate("P", "availability").value == pytest.approx(1 - 25 / 1750)
    with pytest.raises(desim.InputError, match="ends within the scenario's warmup"):
        analyzed(RECORDS, tmp_path, warmup="1 year")


def test_an_unforeseen_transition_and_an_unused_column_are_told_of(tmp_path):
    with pytest.warns(desim.InputWarning, match="line 4: the scenario has no transition from 'ok' to 'broken'"):
        analyzed(RECORDS.replace("worn", "ok"), tmp_path)
    with pytest.warns(desim.InputWarning, match="not used: 'price'"):
        analyzed(RECORDS.replace("cost", "price"), tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("150,P#1,finish,,fix,,\n", "", "line 6: this 'result' of 'P#1' has no 'finish'"),
        ("150,P#1,result,ok,,,\n", "", "line 6: this job changes the state"),
        ("120,P#1,start,,fix,,\n", "", "line 6: this job of 'P#1' has not started"),
        ("0,P#1,begin,worn,,,\n", "", "line 3: 'P#1' has not begun"),
        ("1000,P#2,end,,,,\n", "", "line 3: the history of 'P#2' stops here"),
        ("1000,P#1,end", "130,P#1,end", "line 6: 'P#1' has an event after"),
        ("0,P#2,begin", "0,P#1,begin", "line 3: 'P#1' has begun already"),
        ("0,P#2,begin", "0,P#3,begin", "line 3: unknown unit 'P#3'"),
        ("0,P#2,begin", "0,kit,begin", "line 3: 'kit' cannot have a 'begin'"),
        ("0,P#2,begin", "0,system,delivery", "line 3: 'system' cannot have"),
        ("transition,broken", "transition,brokn", "line 4: unknown state 'brokn'. Did you mean 'broken'"),
        ("start,,fix", "start,,", "line 5: no job is given"),
        ("120,P#1", "-1,P#1", "line 5: the time is -1"),
        ("120,P#1", ",P#1", "line 5: no 'time' is given"),
        ("start,,fix,,", "start,,fix,5,", "line 5: this event cannot have a cost"),
        ("120,", "110,P#1,start,,fix,,\n120,", "line 6: the job of 'P#1' before this one"),
        ("120,", "110,P#2,crew_assigned,,fix,,0\n120,", "line 6: this job of 'P#1' has no crew"),
        ("120,", "1,P#2,crew_assigned,,fix,,0\n110,P#1,crew_assigned,,fix,,0\n120,", "line 6: more crews"),
        ("120,", "110,P#1,spare_issued,,fix,,0\n120,", "line 5: this job of 'P#1' is not waiting"),
        ("120,", "110,P#1,spare_returned,,fix,,\n120,", "line 5: this job of 'P#1' has no spare"),
    ],
)
def test_faulty_records_are_refused_by_line(tmp_path, old, new, message):
    with pytest.raises(desim.InputError, match=f"records.csv, {message}"):
        analyzed(RECORDS.replace(old, new, 1), tmp_path)


def test_a_frames_faults_name_the_row():
    frame = pd.read_csv(io.StringIO(RECORDS)).assign(from_state=[None, None, "ok", *[None] * 5])
    with pytest.raises(desim.InputError, match="row 2: the from_state is not the state"):
        desim.analyze(frame, pumps())
