"""The breaker, protection and line models of Elmakias (ed.), 2008, sections 4.2 to 4.4.

The expected figures were computed from the chains' generator matrices, apart from desim.
"""

import pytest

import desim

BREAKER = {
    "in-service": 0.9995692,
    "equipment-repair": 6.5530e-6,
    "short-repair": 1.3693e-4,
    "equipment-and-stuck-repair": 2.9342e-7,
    "false-trip-repair": 2.1908e-4,
    "equipment-and-short-repair": 9.3212e-10,
    "equipment-and-false-trip-repair": 1.4914e-9,
    "stuck-repair": 1.7605e-6,
    "stuck-on-fault": 3.4232e-7,
    "shorted": 2.2821e-5,
    "fault-in-short-repair": 9.3786e-10,
    "fault-cleared": 6.5040e-6,
    "short-in-equipment-repair": 1.4961e-10,
    "false-trip-in-equipment-repair": 2.3938e-10,
    "fault-in-false-trip-repair": 1.5006e-9,
    "false-trip": 3.6514e-5,
}
STUCK = {"count.isolate-stuck": 1.49935e-3, "count.finish-stuck": 1.28516e-3}
# The chance of a miss within 1 and 10 years, and the mean years to the first.
MISSES = {"differential": (6.08998e-4, 6.07715e-3, 1640.39), "distance": (4.16499e-4, 4.15986e-3, 2398.75)}
FROM_MODULES = {
    "differential": (
        {"differential": 0.249205, "differential_repair": 1419.10, "distance": 0.083395, "ct": 0.002807},
        6.12357e-4,
    ),
    "distance": ({"relay": 0.045204, "channel": 0.167219, "channel_repair": 1399.87}, 4.16560e-4),
}
LINE_STATES = [
    ["both-in"],
    ["a-in-repair", "b-in-repair"],
    ["both-in-repair"],
    ["a-faulted-b-tripped", "b-faulted-a-tripped"],
    ["joint-fault"],
    ["double-fault"],
    ["a-in-repair-b-off", "b-in-repair-a-off"],
]
# The chances of those states, then the chance and the frequency of both circuits being out.
LINES = {
    ("separate", 100): ([0.999068, 4.62699e-4, 2.0087e-7, 2.8354e-6, 4.61663e-7, 2.00666e-7], 8.63199e-7, 6.05672e-3),
    ("shared", 100): (
        [0.999059, 4.62695e-4, 2.00868e-7, 2.83538e-6, 4.61659e-7, 2.00664e-7, 4.67368e-6],
        1.021055e-5,
        6.99140e-3,
    ),
    ("shared", 60): (
        [0.999053, 4.62692e-4, 2.00866e-7, 2.83536e-6, 4.61656e-7, 2.00663e-7, 7.78942e-6],
        1.644203e-5,
        6.99135e-3,
    ),
}


def to_digits(expected, digits=6):
    return pytest.approx(expected, rel=5 * 10.0**-digits, abs=0)


def outages(result, subject):
    return 1 - result.estimate(subject, "availability").value, result.estimate(subject, "failure_frequency").value


def assert_near(result, subject, exact):
    for metric, value in exact.items():
        estimate = result.estimate(subject, metric)
        assert abs(estimate.value - value) < 4 * estimate.stderr, estimate


def one(component, system=None, **parameters):
    components = {"c": desim.load_component(component, **parameters)}
    keys = {"system": system} if system else {}
    return desim.Scenario(horizon="5000 years", components=components, units={"U": {"component": "c"}}, **keys)


def test_the_breaker_has_its_16_probabilities_and_the_frequencies_of_sticking():
    result = desim.solve(one("breaker-16-state"))
    assert {state: result.estimate("U", f"time_in.{state}").value for state in BREAKER} == to_digits(BREAKER, 5)
    assert {metric: result.estimate("U", metric).value for metric in STUCK} == to_digits(STUCK)


def test_the_simulated_breaker_agrees():
    result = desim.run(one("breaker-16-state"), replications=200, seed=1)
    assert_near(result, "U", {f"time_in.{state}": p for state, p in BREAKER.items() if p > 1e-7} | STUCK)


def test_the_breaker_drops_its_neighbour_only_while_stuck_or_shorted():
    network = {
        "sources": "grid",
        "nodes": ["bus"],
        "switches": {"incomer": "breaker", "isolator": "disconnector"},
        "links": [["grid", "incomer", "bus", "isolator", "U"]],
        "loads": {"own": {"at": "U"}, "neighbour": {"at": "bus"}},
    }
    result = desim.run(one("breaker-16-state", {"network": network}), replications=100, seed=1)
    tripped = sum(BREAKER[state] for state in ("stuck-on-fault", "shorted", "short-in-equipment-repair"))
    assert_near(result, "neighbour", {"availability": 1 - tripped})
    assert_near(result, "own", {"availability": BREAKER["in-service"]})


@pytest.mark.parametrize(("years", "place"), [(1, 0), (10, 1)])
def test_the_chance_of_a_missed_fault_with_rates_that_span_11_orders(years, place):
    result = desim.solve("line-protection", at=f"{years} years")
    for scheme, figures in MISSES.items():
        assert result.estimate(scheme, "failure_probability").value == to_digits(figures[place])
        assert result.estimate(scheme, "mttff").value == to_digits(figures[2])


@pytest.mark.parametrize("scheme", FROM_MODULES)
def test_the_same_with_block_rates_summed_from_the_modules(scheme):
    rates, chance = FROM_MODULES[scheme]
    scenario = one(f"line-protection-{scheme}", **{name: f"{rate}/year" for name, rate in rates.items()})
    assert desim.solve(scenario, at="1 year").estimate("U", "failure_probability").value == to_digits(chance)


def test_the_simulated_protection_agrees():
    result = desim.run(desim.load("line-protection").replace(mttff_replications=1000), replications=1000, seed=1)
    for scheme, figures in MISSES.items():
        assert_near(result, scheme, {"mttff": figures[2]})


@pytest.mark.parametrize(("towers", "switch_on"), LINES)
def test_two_circuits_have_the_figures_of_example_4_4(towers, switch_on):
    result = desim.solve(desim.load("two-circuits", switch_on=f"{switch_on}/year"))
    chances, *both_out = LINES[towers, switch_on]
    for states, chance in zip(LINE_STATES, chances, strict=False):
        assert [result.estimate(towers, f"time_in.{state}").value for state in states] == to_digits(
            [chance] * len(states)
        )
    assert list(outages(result, towers)) == to_digits(both_out)


def test_wrong_trips_can_count_as_failures():
    result = desim.solve(desim.load("two-circuits", wrong_trip_status="failed"))
    assert outages(result, "separate") == to_digits((6.53401e-6, 0.0899784))


def test_the_simulated_circuits_agree():
    result = desim.run("two-circuits", replications=2000, seed=1)
    for towers in ("separate", "shared"):
        _, chance, frequency = LINES[towers, 100]
        assert_near(result, towers, {"availability": 1 - chance, "failure_frequency": frequency})


def test_a_load_above_one_circuit_needs_both():
    both_in = LINES["shared", 100][0][0]
    in_a_structure = desim.solve(one("double-circuit-line", {"structure": "U", "demand": 1500}))
    assert in_a_structure.estimate("system", "availability").value == pytest.approx(both_in, abs=5e-7)
    network = {"sources": "grid", "links": [["grid", "U", "town"]], "loads": {"town": {"demand": 1500}}}
    in_a_network = desim.run(one("double-circuit-line", {"network": network}), replications=20, seed=1)
    assert_near(in_a_network, "town", {"availability": both_in})
