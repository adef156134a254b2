"""Generator lists, against hand calculations and published systems."""

import json
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app

DATA = Path(__file__).parents[3] / "shared" / "data"
SYSTEM = "system: {structure: {parallel: [generators]}, demand: 100}"
MIXED = "Unit,Count,PMax MW,FOR,MTTF Hr,MTTR Hr,Maint Weeks\nA,2,100,0.04,960,40,4\nsun,3,10.5,0,0,0,1\n"


@pytest.fixture
def load(tmp_path):
    def load(table, keys="", rest=SYSTEM):
        (tmp_path / "units.csv").write_text(table, encoding="utf-8")
        text = f"horizon: 2 years\nreplications: 20\ngenerators: {{file: units.csv, {keys}}}\n{rest}\n"
        (tmp_path / "list.yaml").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            scenario = desim.load(tmp_path / "list.yaml")
        load.said = "\n".join(str(each.message) for each in said)
        return scenario

    return load


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("PMax MW,FOR,MTTF Hr,MTTR Hr\n155,0.04,960,40", ""),
        ("capacity,forced_outage_rate,mttr_h\n155,0.04,40", ""),
        ("Size (kW),FOR (%),MTTF (days)\n155000,4,40", ""),
        ("PmaxMW;EFORd;MTTR\n155;4,0 %;40 h", ""),
        ("MW,failures_per_year,Repair rate (1/h)\n155,9.125,0.025", ""),
        ("MW,FOR,MTTR\n155,4,40", "outage_rate_in: percent, time_unit: h"),
        ("MW,FOR\n155,0.04", "mttr: 40 h"),
        ("Summer GW,Up days,Down h\n0.155,40,40", "columns: {capacity: Summer GW, mttf: Up days, mttr: Down h}"),
        ("MW,FOR,MTTF h,MTTR h\n155,0.10,960,40", "ignore: FOR"),
    ],
)
def test_any_two_figures_in_any_unit_give_the_same_unit(load, table, keys):
    (unit,) = load(table, keys).units.values()
    assert dict(unit.with_) == {"capacity": 155, "mttf": "960 h", "mttr": "40 h"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("MW,FOR,MTTF h,MTTR h\n5,0.04,960,40\n5,0.10,960,40", r"line 3.*rate of 0.04,.*of 360 h.*of 106.7 h"),
        ("MW,FOR,MTTF h,MTTR h\n5,0.1,940,60", "disagree"),
        ("MW,FOR,MTTF h,MTTR h\n5,0.020,976,24", "disagree"),
        ("MW,FOR,MTTF h,MTTR h\n5,0,960,40", "disagree"),
        ("MW,MTTF h,MTTR h,failures/yr\n5,960,40,2", "implies 4380 h"),
        ("MW,FOR,MTTF h,MTTR h\n5,0.1,0,40", "MTTF is 0"),
        ("MW,MTTF h,MTTR h\n5,0,0", "MTTF is 0"),
        ("MW,FOR,MTTR\n5,0.1,40", "have no unit"),
        ("MW,FOR,MTTR h\n5,4,40\n5,0.2,40", "percentages or fractions"),
        ("MW,FOR (%),MTTR h\n5,0.04,40", "percentages or fractions"),
        ("MW,FOR,MTTR h\n5,4%,40\n5,0.2,40", "percentages or fractions"),
        ("MW,FOR,MTTR h\n5,0.1,", "two of"),
        ("MW,FOR\n5,0.1", "no header is known for two of"),
        ("MW,FOR,MTTR h\n5 MVA,0.1,4", "does not suit"),
        ("MW,FOR,MTTR h\n-5,0.1,4", "0 or more"),
        ("MW,FOR,MTTR h,count\n5,0.1,4,1.5", "whole number"),
        ("name,MW,FOR,MTTR h\nA,5,0.1,4\nA,5,0.1,4", "repeated"),
        ("name,MW,FOR,MTTR h\nA,5,0.1,4\nTotal,5,0,0", "row of sums"),
    ],
)
def test_what_cannot_be_known_is_refused(load, table, message):
    with pytest.raises(desim.InputError, match=message):
        load(table)


def test_rounding_is_no_disagreement(load):
    load("MW,FOR,MTTF h,MTTR h\n5,0.03,967,33\n5,0.02,976,24")
    assert "line 3: the mean times are used" in load.said
    assert "'FOR' is the forced outage rate as a fraction" in load.said


def test_what_is_not_modelled_is_said_everywhere_and_the_folder_stands_alone(load, tmp_path):
    load(MIXED)
    first = CliRunner().invoke(app, ["run", str(tmp_path / "list.yaml"), "--out", str(out := tmp_path / "out")])
    (tmp_path / "units.csv").unlink()
    again = json.loads(CliRunner().invoke(app, ["run", str(out / "scenario.yaml"), "--json"]).stdout)
    assert again["results"] == json.loads((out / "results.json").read_text())["results"]
    for text in (first.stdout, " ".join(again["notes"]), (out / "report.html").read_text(encoding="utf-8")):
        assert "no forced outages are modelled for 3 units of 31.5 MW" in " ".join(text.split())
        assert "Maint Weeks" in text
    assert "lole" in first.stdout
    assert not {"risk", "yearly"} & again.keys()


@pytest.mark.parametrize(
    ("keys", "mean"),
    [
        ("", 192 + 31.5),
        ("without_outages: omit", 192),
        ("planned_outages: true", 192 * (1 - 4 * 168 / 8760) + 31.5 * (1 - 168 / 8760)),
    ],
)
def test_mean_capacity(load, keys, mean):
    assert desim.solve(load(MIXED, keys)).estimate("system", "mean_capacity").value == pytest.approx(mean)


def test_areas_are_groups_in_a_network(load):
    table = "area,MW,FOR,MTTR h\nnorth,100,0.1,10\nhills,100,0.2,10\nwest,7,0.2,10"
    network = (
        "{sources: [north-generators, hills], links: [[north-generators, north, hills]], loads: {north: {demand: 9}}}"
    )
    scenario = load(table, rest=f"system: {{network: {network}}}")
    assert "leaves out 1 unit of 7 MW" in load.said
    assert desim.solve(scenario).estimate("system", "lolp").value == pytest.approx(0.02)


def test_a_component_of_ones_own(load):
    own = """
components:
  worn:
    parameters: {capacity: 1, mttf: 1 h, mttr: 1 h, shape: 1}
    capacity: $capacity
    states: {good: {}, bad: {status: failed}}
    transitions:
      - {from: good, to: bad, after: {dist: weibull, shape: $shape, mean: $mttf}}
      - {from: bad, to: good, after: $mttr}"""
    assert load(MIXED, "component: worn, with: {shape: 3}", own).units["A"].with_["shape"] == 3
    with pytest.raises(desim.InputError, match="no parameter 'planned'"):
        load(MIXED, "component: worn, planned_outages: true", own)
    with pytest.raises(desim.InputError, match=r"generators\.with\.shape"):
        load(MIXED, "component: worn, with: {shape: -3}", own)


@pytest.mark.outside_data
@pytest.mark.skipif(not DATA.exists(), reason="the published lists are not here")
@pytest.mark.parametrize(
    ("file", "count", "installed", "mean"),
    [
        ("rts_gmlc/gen.csv", 94, 9276, 8911.095),
        ("rts79/units.csv", 32, 3405, 3196.37),
        ("rbts/units.csv", 11, 240, 234.8),
    ],
)
def test_published_lists_load_as_they_are(load, file, count, installed, mean):
    table = (DATA / file).read_text(encoding="utf-8")
    assert any("64 units of 5,273.8 MW" in note for note in load(table).notes) == (count == 94)
    scenario = load(table, "without_outages: omit")
    assert (scenario.fleet.size, scenario.fleet.capacity_bound(True)) == (count, installed)
    assert desim.solve(scenario).estimate("system", "mean_capacity").value == pytest.approx(mean)
