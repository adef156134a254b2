"""What is bundled, against its sources."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import desim
from desim.files import yaml

EXAMPLES = desim.examples()


def alone(component, **parameters):
    scenario = {"horizon": "420 years", "warmup": "20 years", "replications": 100}
    components = {"c": desim.load_component(component, **parameters)}
    return desim.Scenario(**scenario, components=components, units={"U": {"component": "c"}})


@pytest.mark.filterwarnings("error::desim.InputWarning")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_each_loads_without_warning_and_is_documented(example, tmp_path):
    path = example.path
    if example.kind == "component":
        (path := tmp_path / "s.yaml").write_text(f"horizon: 1 year\nunits: {{U: {{component: {example.name}}}}}")
    assert desim.load(path).fleet.size > 0
    assert {"name", "description", "parameters"} <= yaml.read(example.path).data.keys()
    assert f"`{example.name}`" in (Path(__file__).parents[2] / "docs" / "catalogue.md").read_text(encoding="utf-8")


def point_values(component, hours):
    """The state probabilities and the mean capacity of a component with constant rates."""
    states = desim.load_component(component).rules.states
    rates = np.zeros((len(states), len(states)))
    for number, state in enumerate(states):
        for exit in state.exits:
            rates[number, exit.to.options[0]] += 1 / exit.law.mean
    shares = expm((rates - np.diag(rates.sum(axis=1))) * hours)[0]
    return shares, shares @ [state.capacity for state in states]


def test_the_coal_unit_has_the_rates_of_elmakias_example_2_2():
    shares, capacity = point_values("coal-360", 744)
    assert [*shares[:3], capacity] == pytest.approx([0.84897287, 0.01883576, 0.00388533, 317.608905], abs=1e-6)
    assert point_values("coal-360", 24)[1] == pytest.approx(345.824117)


def test_the_markov_generator_has_the_rates_of_elmakias_example_2_1():
    shares, _ = point_values("markov-generator", 87600)
    assert shares == pytest.approx([0.974441945, 0.021819533, 0.00285189659, 0.000886625699])


# From tests/cases/expected.csv. For the coal unit, the share at full output is 1 / (1 + sum of MTTR / MTTF).
EXACT = {
    "coal-unit": {("G", "time_in.full"): 0.84895922, ("system", "mean_capacity"): 317.60378},
    "age-replacement": {("T", "cost"): 2730.10733, ("T", "availability"): 0.99584071},
    "relay-testing": {("main", "availability"): 0.941587996, ("backup", "cost"): 438.296102},
    "transformer-bank": {("system", "availability"): 0.947390555, ("yard", "fill_rate"): 0.702331962},
    "shared-crew": {("G", "availability"): 0.855194992, ("mechanics", "mean_wait"): 69.3239661},
}


def assert_agrees(result, exact):
    for row, value in exact.items():
        estimate = result.estimate(*row)
        assert abs(estimate.value - value) < 4 * estimate.stderr, estimate


@pytest.mark.parametrize("name", EXACT)
def test_a_scenario_gives_its_exact_figures(name):
    assert_agrees(desim.run(name, replications=100), EXACT[name])


def test_the_semi_markov_generator_gives_the_shares_of_elmakias_example_2_5():
    shares = {"full": 0.752816168, "high": 0.19190906, "half": 0.0483171083, "out": 0.0069576636}
    exact = {("U", f"time_in.{state}"): share for state, share in shares.items()}
    assert_agrees(desim.run(alone("semi-markov-generator")), exact)


def test_an_untested_transformer_lives_through_its_three_stages():
    assert_agrees(desim.run(alone("oil-transformer", routine="never")), {("U", "mttff"): 10 + 7 + 3})
