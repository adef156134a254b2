"""Independent parts combined, against published examples, closed forms, one joint chain and the simulation."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import desim
from desim.exact.explore import explore
from desim.exact.graph import Member, Unsolvable
from desim.exact.solver import Solver, solution_of
from desim.exact.system import SystemSolver
from desim.model.quantities import YEAR

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")
FIGURES = ("down", "outages", "failures", "capacity", "unserved")


def exponential(hours):
    return {"dist": "exponential", "mean": f"{hours} h"}


def two_state(capacity, life, repair, **more):
    life, repair = (exponential(time) if isinstance(time, int | float) else time for time in (life, repair))
    return {
        "states": {"up": {"capacity": capacity} if capacity else {}, "out": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "out", "after": life}, {"from": "out", "to": "up", "after": repair}],
        **more,
    }


def levels(rates):
    """Rates per year between capacities, the first of which is the start."""
    states = {f"s{c}".replace(".", "_"): {"capacity": c} for pair in rates for c in pair}
    names = {state["capacity"]: name for name, state in states.items()}
    moves = [{"from": names[a], "to": names[b], "rate": f"{rate}/year"} for (a, b), rate in rates.items()]
    return {"states": states, "transitions": moves}


def model(components, structure, demand=None, counts=None, **more):
    units = {name: {"component": name} for name in components}
    units |= {name: {"component": name, "count": count} for name, count in (counts or {}).items()}
    system = {"structure": structure} | ({} if demand is None else {"demand": demand})
    return desim.Scenario(**{"horizon": "200 h", "components": components, "units": units, "system": system, **more})


def system(*arguments, **more):
    return Solver(model(*arguments, **more)).system()


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def test_elmakias_example_2_18():
    components = {
        "A": levels({(1.5, 0): 7, (0, 1.5): 100}),
        "B": levels({(2, 0): 10, (0, 2): 80}),
        "C": levels({(4, 1.8): 10, (1.8, 0): 7, (0, 1.8): 120, (1.8, 4): 110}),
    }
    solver = system(components, {"series": [{"parallel": ["A", "B"]}, "C"]}, 1)
    found = solver.at(np.array([0.01, 0.02, 0.05, 0.1]) * YEAR)
    assert 1 - found.down == pytest.approx([0.99555562, 0.99136564, 0.98814830, 0.98793059], abs=1e-8)
    assert found.capacity == pytest.approx([3.21101438, 3.10843417, 3.04981933, 3.04621723], abs=1e-8)
    capacities, chances = solver.distribution(None)
    assert capacities.tolist() == [0, 1.5, 1.8, 2, 3.5]
    assert chances == pytest.approx([0.012071382, 0.103339814, 0.073715734, 0.053047771, 0.7578253], abs=1e-9)


def test_elmakias_example_3_5():
    data = zip("ABCDEFG", (5, 3, 5, 4, 3, 6, 3), (9, 8, 9, 7, 6, 8, 8), strict=True)
    components = {name: two_state(capacity, up, 10 - up) for name, capacity, up in data}
    inner = {"parallel": [{"series": ["B", "C", "D"]}, "E"]}
    solver = system(components, {"parallel": [{"series": ["A", inner, "F"]}, "G"]}, 5)
    assert solver.distribution(None)[1] == close([0.0845696, 0.4101632, 0.0435456, 0.2875392, 0.1741824])
    assert (solver.long_run().down, solver.long_run().capacity) == close((0.4947328, 4.566912))


@pytest.mark.parametrize(
    ("count", "need", "life"), [(2, 1, 1e6), (5, 3, 1e5), (10_000, 10_000, 1e3), (10_000, 9900, 1e3), (3000, 2900, 1e3)]
)
@pytest.mark.parametrize("by_demand", [True, False])
def test_many_copies_are_binomial_however_rare_the_outage_or_the_supply(count, need, life, by_demand):
    structure = {"parallel": ["A"]} if by_demand else {"at_least": need, "of": ["A"]}
    found = system({"A": two_state(0.1, life, 10)}, structure, need * 0.1 if by_demand else None, {"A": count})
    out = stats.binom(count, 10 / (life + 10))
    assert found.long_run().down == close(out.sf(count - need))
    assert found.long_run().failures == close(out.pmf(count - need) * need / life)


def test_a_long_series_with_no_limit_on_capacity():
    solver = system({"A": two_state(None, 1e6, 10)}, {"series": ["A"]}, None, {"A": 10_000})
    assert solver.long_run().outages == close((1 + 1e-5) ** -10_000 / 100)
    assert solver.long_run().capacity == math.inf
    assert solver.first_failure().mean_time_to_exit() == close(100)
    assert solver.first_failure().at(np.array([50.0])).time.sum() == close(math.exp(-0.5))


def test_a_series_of_weibull_lives_has_a_weibull_life():
    unit = two_state(None, {"dist": "weibull", "shape": 2, "scale": "1000 h"}, "10 h")
    first = system({"A": unit}, {"series": ["A"]}, None, {"A": 25}).first_failure()
    assert first.mean_time_to_exit() == close(200 * special.gamma(1.5), 1e-6)


def test_a_bridge_written_as_paths():
    paths = [{"series": list(path)} for path in ("AC", "BD", "AED", "BEC")]
    found = system(dict.fromkeys("ABCDE", two_state(None, 90, 10)), {"parallel": paths}).long_run()
    q = 0.1
    assert found.down == close(2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5)
    assert found.outages == close((4 * q + 6 * q**2 - 20 * q**3 + 10 * q**4) * (1 - q) / 90)


def test_the_first_failure_of_a_pair():
    first = system({"A": two_state(None, 1000, 10)}, {"parallel": ["A"]}, None, {"A": 2}).first_failure()
    assert first.mean_time_to_exit() == close((3e-3 + 0.1) / 2e-6)


def serviced(takes, **more):
    return {"maintenance": {"service": {"every": exponential(40), "takes": takes, **more}}}


MIXED = {
    "A": two_state(10, 50, 8, **serviced(exponential(5))),
    "B": two_state(15, 70, 0.5)
    | {"transitions": two_state(15, 70, {"dist": "mixture", "of": [0, exponential(9)]})["transitions"]},
    "C": levels({(30, 12): 200, (12, 0): 300, (12, 30): 900, (0, 30): 1500}),
    "L": levels({(5, 20): 400, (20, 5): 700}),
}
STRUCTURES = [
    {"series": [{"parallel": ["A", "B"]}, "C"]},
    {"at_least": 3, "of": ["A", "B", "B", {"series": ["C"]}]},
    {"parallel": [{"series": ["A", "B"]}, {"series": ["C", {"parallel": ["A"]}]}]},
    {"parallel": [{"series": ["A#1", "C"]}, "A#2", "B"]},
]


@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_parts_combined_equal_their_joint_chain(structure):
    solver = Solver(model(MIXED, structure, {"unit": "L"}, {"A": 2}))
    members = [Member(m.entry, m.units, len(m.units)) for part in solver.parts for m in part.members]
    graph = explore(members, solver.layout)
    both = solver.system(), SystemSolver(solver.layout, [(graph, solution_of(graph))], solution_of)
    for ask in (lambda s: s.long_run(), lambda s: s.at(np.array([0.0, 7.0])), lambda s: s.between(3.0, 500.0)):
        combined, joint = map(ask, both)
        assert combined.error < 1e-7
        for name in FIGURES:
            assert getattr(combined, name) == close(getattr(joint, name)), name
    assert both[0].first_failure().mean_time_to_exit() == close(both[1].first_failure().mean_time_to_exit())


def assert_agrees_with_run(scenario, metrics):
    exact, simulated = desim.solve(scenario, over_horizon=True), desim.run(scenario, workers=1)
    for metric in metrics:
        known, found = exact.estimate("system", metric), simulated.estimate("system", metric)
        assert abs(known.value - found.value) <= 4 * found.stderr + known.stderr, (known, found)


@pytest.mark.parametrize("structure", STRUCTURES[:3])
def test_against_the_simulation(structure):
    scenario = model(MIXED, structure, {"unit": "L"}, {"A": 2}, replications=4000)
    assert_agrees_with_run(scenario, ("availability", "failure_frequency", "energy_not_supplied", "mttff"))


def test_general_times_against_the_simulation():
    unit = two_state(10, {"dist": "weibull", "shape": 2, "scale": "60 h"}, "8 h")
    scenario = model({"A": unit}, {"parallel": ["A"]}, 20, {"A": 3}, replications=4000)
    assert_agrees_with_run(scenario, ("availability", "failure_frequency", "energy_not_supplied"))


@pytest.mark.parametrize("count", [1, 3])
def test_a_failure_at_time_zero_counts_from_zero_only(count):
    unit = two_state(None, {"dist": "mixture", "of": [0, exponential(1e15)]}, 1e15)
    solver = system({"A": unit, "B": two_state(None, 1e15, 1)}, {"series": ["A", "B"]}, None, {"A": count})
    assert solver.between(0.0, 1.0).failures == close(1 - 0.5**count)
    assert solver.between(0.5, 1.0).failures < 1e-12
    assert not solver.starts_failed
    assert solver.first_failure().at(np.ones(1)).time.sum() == close(0.5**count)


def test_units_tested_together_are_not_averaged_apart():
    relay = {
        "states": {"ok": {}, "dead": {"status": "hidden"}},
        "transitions": [{"from": "ok", "to": "dead", "rate": "0.01/h"}],
        "maintenance": {"test": {"every": "20 h", "calendar": True, "result": "new"}},
    }
    solver = system({"A": relay}, {"parallel": ["A"]}, None, {"A": 2})
    assert solver.between(0.0, 200.0).down == close(
        10 * integrate.quad(lambda t: np.expm1(-t / 100) ** 2, 0, 20)[0], 1e-5
    )
    assert solver.between(0.0, 200.0).failures == close(10 * math.expm1(-0.2) ** 2, 1e-5)
    with pytest.raises(Unsolvable, match="in step"):
        solver.long_run()


def test_units_replaced_by_age_drift_apart():
    unit = two_state(None, {"dist": "weibull", "shape": 2, "scale": "60 h"}, "8 h")
    del unit["transitions"][1]
    unit["maintenance"] = {"retire": {"every": "40 h", "takes": "2 h", "result": "new"}}
    unit["repairs"] = {"replace": {"when": "out", "takes": "8 h", "result": "new"}}
    one, two = (system({"A": unit}, {"parallel": ["A"]}, None, {"A": count}).long_run().down for count in (1, 2))
    assert two == close(one**2)


def test_the_limits_are_stated():
    unit = two_state(1, 90, 10)
    with pytest.raises(Unsolvable, match="4,096 joint states"):
        system({"A": unit}, {"parallel": ["A", {"series": ["A"]}]}, None, {"A": 13}).long_run()
    with pytest.raises(Unsolvable, match="250,000 states"):
        system(dict.fromkeys("ABC", unit), {"parallel": list("ABC")}, 200, dict.fromkeys("ABC", 70)).first_failure()
