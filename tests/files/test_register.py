"""Registers give the units that one would write by hand."""

import json
import shutil
import warnings

import pandas as pd
import pytest

import desim
from desim.files.folders import write_folder
from desim.files.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::desim.InputWarning", "ignore:.*C57.104")
GASES = "H2,CH4,C2H2,C2H4,C2H6,CO,CO2"
YEAR = 8760


@pytest.fixture
def load(tmp_path):
    def load(table, keys="", rest="start: 2027-01-01", **parameters):
        (tmp_path / "a.csv").write_text(table, encoding="utf-8")
        register = f"register: {{file: a.csv, component: oil-transformer, {keys}}}"
        (tmp_path / "s.yaml").write_text(f"horizon: 5 years\nreplications: 5\n{register}\n{rest}\n")
        return desim.load(tmp_path / "s.yaml", **parameters)

    return load


def faults(load, *arguments):
    with pytest.raises(desim.InputError) as error, warnings.catch_warnings(action="ignore"):
        load(*arguments)
    return error.value.faults


def test_a_register_runs_as_its_units_written_out(load):
    table = (
        "Assets\n\nAsset ID;Age;Present State;Routine\uff08months\uff09;Failure cost\nA;12,5;d2;18;250.000\nB;3;;;\n"
    )
    read = load(table)
    own = {"routine": "18 months", "failure_cost": 250000}
    units = {"A": {"with": own, "initial": {"age": "12.5 years", "state": "D2"}}, "B": {"initial": {"age": "3 y"}}}
    written = read.replace(
        units={name: {"component": "oil-transformer", "group": "oil-transformer", **u} for name, u in units.items()}
    )
    assert read.units["A"].with_ == own
    pd.testing.assert_frame_equal(desim.run(read).results, desim.run(written).results)


def test_dates_count_from_the_start(load):
    units = load("name,commissioned,next oil-test\nA,1987,2028-01-01\nB,31/12/2026,\n").units
    assert (units["A"].initial.age, units["A"].initial.due, units["B"].initial.age) == (
        40 * YEAR,
        {"oil-test": YEAR},
        24,
    )
    (fault,) = faults(load, "name,commissioned\nA,1987\nB,1990\n", "", "")
    assert "start: " in fault.mend


def test_every_bad_row_is_named_at_once(load):
    rows = ["A,1,,,", "A,1,,,", "B,,2030-01-01,,", "C,5,1990-01-01,,", "D,1,,D9,", "E,1,,,3", ",1,,,", "F,-1,,,"]
    found = faults(load, "\n".join(["name,age,commissioned,state,routine", *rows]))
    said = {fault.line: fault.cause for fault in found if fault.file.endswith("a.csv")}
    words = ["repeated", "after the start", "5 years", "unknown state", "no unit", "no name", "negative"]
    assert len(found) == len(words)
    assert all(word in said[line] for line, word in enumerate(words, 3))


@pytest.mark.parametrize(
    ("row", "cause"),
    [("Total,9,", "row of sums"), ("B,1,$500", "currency"), ("B,1,#REF!", "not a number"), ("B.2,1,", "'.'")],
)
def test_what_a_spreadsheet_adds_is_refused(load, row, cause):
    (fault,) = faults(load, f"name,age,failure_cost\nA,1,\n{row}\n")
    assert fault.line == 3
    assert cause in fault.cause


def test_several_processes_and_registers(tmp_path):
    processes = {name: {"states": {f"{name}0": {}, f"{name}1": {}}} for name in "ab"}
    (tmp_path / "one.csv").write_text('name,age,state,state age (months)\nA,1,"a1, B1",6\n')
    (tmp_path / "two.csv").write_text("name,age,b state\nB,1,b1\n")
    registers = [{"file": name, "component": "c"} for name in ("one.csv", "two.csv")]
    data = {"horizon": "1 y", "components": {"c": {"processes": processes}}, "units": {"U": {"component": "c"}}}
    (tmp_path / "s.yaml").write_text(json.dumps({**data, "register": registers}))
    with warnings.catch_warnings(action="ignore"):
        units = desim.load(tmp_path / "s.yaml").units
    assert {name: unit.initial.state for name, unit in units.items()} == {"U": (), "A": ("a1", "b1"), "B": ("b1",)}
    assert units["A"].initial.state_age == YEAR / 2


def test_levels_by_process(load):
    table = "name,type,age,contacts level,level oil\nA,Oil breaker,9,3.5,2\n"
    scenario = load(table)
    assert scenario.units["A"].initial.written["level"] == {"contacts": 3.5, "oil": 2}


def test_a_fault_in_a_shared_value_is_said_once(load):
    (fault,) = faults(load, "name,age\nA,1\nB,2\n", "with: {oil-transformer: {crew: nobody}}")
    assert (fault.file[-6:], fault.line) == ("s.yaml", 3)


def test_knobs_reach_every_row_without_a_value_of_its_own(load):
    arguments = "name,age,routine\nA,1,\nB,1,1 year\n", "with: {oil-transformer: {routine: $r}}", "parameters: {r: 2 y}"
    for scenario in (load(*arguments, r="5 y"), load(*arguments).with_parameters(r="5 y")):
        assert [scenario.equipment[name].parameters["routine"] for name in "AB"] == ["5 y", "1 year"]


def test_a_parameter_that_steered_the_reading_cannot_be_set_later(load):
    scenario = load("name,commissioned\nA,2000\n", "", "start: $y\nparameters: {y: 2027}", y=2030)
    assert scenario.units["A"].initial.age == 30 * YEAR
    with pytest.raises(desim.InputError, match="no parameter 'y'"):
        scenario.with_parameters(y=2040)


def test_columns_are_mapped_ignored_or_named(load):
    with pytest.warns(desim.InputWarning, match="this column is not read: 'Site'"):
        scenario = load("Nr,Alter,Site,Owner\n007,4,x,y\n", "columns: {name: Nr, age: Alter}, ignore: owner")
    assert scenario.units["007"].initial.age == 4 * YEAR


def test_the_default_group_gives_way_to_other_names(load):
    assert load("name,age\nA,1\n", "", "crews: {oil-transformer: {}}").units["A"].group == "oil-transformer-assets"


def test_gas_gives_the_state_and_the_next_sample(load):
    table = f"name,age,{GASES},rise,sampled\nA,1,5,5,<1,5,5,5,5,0,2026-12-22\nB,1,701,5,ND,5,5,5,5,10,\nC,1,,,,,,,,,\n"
    with pytest.warns(UserWarning, match="IEEE C57.104-1991: 1 in C1"):
        units = load(table).units
    found = [(unit.initial.state, unit.initial.due) for unit in units.values()]
    assert found == [(("D1",), {"oil-test": YEAR - 240}), (("D3",), {"oil-test": 168}), ((), {})]


def test_what_gas_leaves_open_is_said(load):
    with pytest.warns(desim.InputWarning) as given:
        scenario = load("name,age,state,H2 (ppm)\nA,1,D1,701\n")
    said = " ".join(str(warning.message) for warning in given)
    assert all(part in said for part in ("D1 is kept", "no reading of CH4", "no rise"))
    assert scenario.units["A"].initial.state == ("D1",)


def test_a_workbook_and_a_frame_give_the_same(tmp_path):
    frame = pd.DataFrame(
        {"name": ["A", "B"], "commissioned": pd.to_datetime(["2020-01-01", None]), "age": [None, 1.125]}
    )
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    for source in (frame, tmp_path / "a.xlsx"):
        units = desim.load_register(source, start=2027, component="oil-transformer")
        assert [unit["initial"]["age"] for unit in units.values()] == ["2555 days", "1.125 years"]


@pytest.mark.parametrize("size", [2, 260])
def test_the_folder_reruns_without_the_register(load, tmp_path, size):
    result = desim.run(load("name,age\n=SUM(A1),9\n" + "".join(f"T{n},{n % 30}\n" for n in range(size))))
    moved = shutil.move(write_folder(result, tmp_path / "out"), tmp_path / "elsewhere")
    (tmp_path / "a.csv").unlink()
    assert ("units.json" in json.loads((moved / "results.json").read_text())["files"]) == (size > 250)
    pd.testing.assert_frame_equal(desim.run(moved / "scenario.yaml").results, result.results)
    assert '"\'=SUM(A1)"' in (moved / "results.csv").read_text(encoding="utf-8")
    assert "=SUM(A1)" in read_table(moved / "results.csv").text("subject")


def test_init_copies_the_table_and_overwrites_none(tmp_path):
    assert desim.load(desim.init("asset-register", tmp_path)).fleet.size == 200
    (tmp_path / "asset-register.csv").write_text("mine")
    with pytest.raises(desim.InputError, match="exists already"):
        desim.init("asset-register", tmp_path / "other.yaml")
    assert not (tmp_path / "other.yaml").exists()
