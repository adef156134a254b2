import pandas as pd
import pytest

import desim
from desim.studies.precision import relative_error
from tests.stories import CASES, scenario


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_the_numbers_do_not_depend_on_the_workers(engine):
    model = desim.load(CASES / "generator-reward.yaml")
    one, three = (desim.run(model, engine=engine, replications=300, workers=count) for count in (1, 3))
    assert_same(one.results, three.results)
    assert_same(one.curves, three.curves)


def test_adding_a_unit_leaves_the_others_luck_alone():
    model = desim.load(CASES / "transformer-oil-testing.yaml")
    more = model.replace(units={"first": {"component": "transformer"}, "T": {"component": "transformer"}})
    alone, beside = (desim.run(m, replications=5).results.query("subject == 'T'") for m in (model, more))
    assert_same(alone.reset_index(drop=True), beside.reset_index(drop=True))
    assert not desim.run(model, replications=5, seed=1).results.query("subject == 'T'").equals(alone)


def test_precision_is_reached_and_the_resolved_scenario_repeats_it():
    result = desim.run(desim.load(CASES / "age-replacement.yaml").replace(horizon="30 years", warmup=0), precision="1%")
    for key in (("T", "availability"), ("T", "mttff"), ("system", "mttff"), ("total", "cost")):
        assert relative_error(result.estimate(*key)) <= 0.01
    assert relative_error(result.estimate("T", "mttff")) > 0.005
    assert_same(desim.run(desim.Scenario(**result.scenario.resolved())).results, result.results)


def test_precision_out_of_reach_is_reported():
    with pytest.warns(desim.InputWarning, match=r"has not reached a precision of 0\.1% in 300 replications"):
        assert desim.run(CASES / "used-unit.yaml", precision=0.001, replications=300).about["replications"] == 300


@pytest.mark.parametrize(
    "option", [{"replications": 0}, {"seed": -1}, {"workers": 0}, {"events": -1}, {"precision": "5"}, {"engine": "x"}]
)
def test_bad_options_are_named(option):
    with pytest.raises(desim.InputError, match=next(iter(option))):
        desim.run(scenario("unit: {states: {ok: {}}}"), **option)
