import pytest

import desim
from desim.files import yaml


def test_a_keyword_reaches_the_catalogue_component():
    scenario = desim.load("transformer-fleet", routine="6 months")
    assert scenario.equipment["T"].inspections["oil-test"].every["good"].law.mean == 4380


def test_a_resolved_scenario_stands_alone(tmp_path):
    scenario = desim.load("transformer-fleet", routine=desim.Weibull(shape=2, mean="1 year")).replace(name="1e3")
    (tmp_path / "scenario.yaml").write_text(yaml.dump(scenario.resolved()), encoding="utf-8")
    again = desim.load(tmp_path)
    assert again == scenario and again.resolved() == scenario.resolved()
    assert "states" in again.resolved()["components"]["oil-transformer"]


def test_a_fault_in_a_used_file_is_placed_in_that_file(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "pump.yaml").write_text("states: {a: {}}\ncapacity: -1\n")
    (tmp_path / "s.yaml").write_text("horizon: 1\ncomponents: {p: {use: parts/pump.yaml}}\nunits: {P: {component: p}}")
    with pytest.raises(desim.InputError) as caught:
        desim.load(tmp_path / "s.yaml")
    places = {(fault.file, fault.line) for fault in caught.value.faults}
    assert places == {(str(tmp_path / "s.yaml"), 1), (str(tmp_path / "parts" / "pump.yaml"), 2)}


def test_a_wrong_name_is_explained():
    with pytest.raises(desim.InputError, match="Did you mean 'transformer-fleet'"):
        desim.load("transformer-flet")


def test_a_component_stands_for_one_new_unit():
    with pytest.warns(UserWarning, match="runs as one new unit for 2 years"):
        scenario = desim.load("relay", horizon="2 years")
    assert (scenario.horizon, scenario.fleet.size) == (17520, 1)


def test_init_copies_and_never_overwrites(tmp_path):
    path = desim.init("coal-unit", tmp_path)
    assert desim.load(path) == desim.load("coal-unit")
    with pytest.raises(desim.InputError, match="exists already"):
        desim.init("coal-unit", tmp_path)
