"""Networks against published tables, and against histories worked out by hand."""

import pytest

import desim
from tests.stories import assert_near, scenario


def test_the_bridge():
    result = desim.run("bridge", replications=200)
    assert_near(result.estimate("system", "availability"), 1 - 0.001147284)
    assert_near(result.estimate("town", "energy_not_supplied"), 10 * 8760 * 0.001147284)


# The chance and the yearly frequency of 1, 2 and 3 feeders lost, and of the first, from the schemes' Markov chains.
STATIONS = [
    ("single-bus", {}, [(1.3655e-3, 1.7227), (5.229e-4, 0.9338), (5.016e-4, 0.9331), (7.967e-4, 1.1965)]),
    ("ring", {}, [(1.407e-4, 0.5137), (3.217e-5, 0.1400), (2.500e-6, 0.01100), (5.691e-5, 0.2151)]),
    ("breaker-and-a-half", {}, [(1.713e-4, 0.6476), (9.581e-6, 0.04216), (2.578e-6, 0.01134), (6.070e-5, 0.2317)]),
    (
        "breaker-and-a-half",
        {"clears": 1, "false_trips": 0},
        [(1.427e-4, 0.6121), (1.556e-7, 8.52e-4), None, (4.761e-5, 0.2043)],
    ),
]


@pytest.mark.filterwarnings("ignore::desim.InputWarning")
@pytest.mark.parametrize(("name", "parameters", "table"), STATIONS)
def test_substations(name, parameters, table):
    station = desim.load(f"substation-{name}", **parameters).replace(mttff_replications=2)
    result = desim.run(station, replications=200)
    for subject, (chance, frequency) in (("system", table[0]), ("load-1", table[3])):
        assert_near(result.estimate(subject, "availability"), 1 - chance)
        assert_near(result.estimate(subject, "outage_frequency"), frequency)
    for lost, row in enumerate(table[1:3], 2):
        for metric, value in zip(("time_in", "count"), row or (), strict=False):
            assert_near(result.estimate("system", f"{metric}.at_least_{lost}_lost"), value)


def feeder(case):
    success = 0.9 if case == "E" else 1
    base = desim.load("radial-feeder", tie=case in "DE", disconnectors=case in "CDE", fuse_success=success)
    network = base.written["system"]["network"]
    switches = {name: kind for name, kind in network["switches"].items() if (name, case) != ("fuse", "A")}
    return base.replace(system={"network": {**network, "switches": switches}})


FEEDERS = {  # hours off for each load; SAIFI, SAIDI, CAIDI and MWh
    "A": ([7.55] * 4, [1.95, 7.55, 3.871795, 26.425]),
    "B": ([4.7, 5.15, 5.6, 4.85], [1.13, 5.09, 4.504425, 17.710]),
    "C": ([2.1, 3.75, 4.6, 4.85], [1.13, 3.4, 3.008850, 13.890]),
    "D": ([2.1, 3.05, 2.85, 2.75], [1.13, 2.595, 2.296460, 9.375]),
    "E": ([2.195, 3.13, 2.915, 2.84], [1.212, 2.677, 2.208746, 9.6655]),
}


@pytest.mark.filterwarnings("ignore::desim.InputWarning")
@pytest.mark.parametrize("case", FEEDERS)
def test_the_radial_feeder(case):
    """The sums take one fault at a time, and overlaps take up to 0.5 % off them."""
    result, (hours, indices) = desim.run(feeder(case), replications=1000), FEEDERS[case]
    rows = {(f"load-{number}", "lole"): value for number, value in enumerate(hours, 1)}
    names = ("saifi", "saidi", "caidi", "energy_not_supplied")
    rows |= {("system", name): value for name, value in zip(names, indices, strict=True)}
    for row, value in {
        **rows,
        ("total", "cost"): 5000 * indices[3],
        ("total", "cost.unsupplied"): 5000 * indices[3],
    }.items():
        estimate = result.estimate(*row)
        assert abs(estimate.value - value) < 4.5 * estimate.stderr + 0.005 * value, estimate
    assert result.estimate("system", "asai").value == pytest.approx(1 - result.estimate("system", "saidi").value / 8760)


LINES = """
components:
  line:
    parameters: {fails: never, serviced: never, repair: 10 h}
    states: {sound: {}, broken: {status: failed}, mended: {}}
    transitions: [{from: sound, to: broken, after: $fails}]
    maintenance: {service: {every: $serviced, takes: 4 h}}
    repairs: {fix: {when: broken, takes: $repair, result: {broken: mended}}}
  device:
    parameters: {seizes: never, wears: never}
    states: {sound: {}, seized: {status: hidden}, worn: {clears: 0, otherwise: stuck}, stuck: {status: failed}}
    transitions:
      - {from: sound, to: seized, after: $seizes}
      - {from: sound, to: worn, after: $wears}
      - {from: stuck, to: sound, after: 20 h}
units:
  A: {component: line, with: %s}
  B: {component: line, with: %s}
  C: {component: line, with: %s}
  R: {component: device, with: %s}
system:
  network:
    sources: [grid, other]
    switching: 1 h
    switches: {CB: breaker, R: recloser, D: disconnector, T: {kind: tie, after: 3 h, cost: 1/h}, far: breaker}
    nodes: village
    links: [[grid, CB, A, R, B, D, C, T, village, far, other]]
    loads: {a: {at: A}, b: {at: B}, c: {at: C}, v: {at: village}}
"""


@pytest.mark.parametrize(
    ("units", "hours"),
    [
        ({"A": "{fails: 5 h}"}, [10, 3, 3, 0]),
        ({"B": "{fails: 5 h}"}, [0, 10, 3, 0]),
        ({"C": "{fails: 5 h}"}, [0, 1, 10, 0]),
        ({"B": "{fails: 5 h, repair: 2 h}"}, [0, 2, 2, 0]),  # back before the tie closes
        ({"A": "{serviced: 60 h}"}, [4, 0, 0, 0]),  # planned work is switched beforehand
        ({"B": "{fails: 5 h}", "R": "{seizes: 1 h}"}, [1, 10, 3, 0]),  # a hidden failure conducts, and does not open
        ({"B": "{fails: 5 h}", "R": "{wears: 1 h}"}, [1, 10, 3, 0]),  # it sticks; once B is back, the tie feeds that
        ({"A": "{fails: 5 h}", "R": "{wears: 1 h}"}, [10, 3, 3, 0]),  # no fault current passes it
        ({"A": "{fails: 5 h}", "B": "{fails: 9 h}"}, [10, 13, 4, 1]),  # a fault across the closed tie
    ],
)
def test_hours_without_supply(units, hours, engine):
    result = desim.run(scenario(LINES % tuple(units.get(name, "{}") for name in "ABCR")), engine=engine)
    assert [result.estimate(load, "lole").value / 87.6 for load in "abcv"] == pytest.approx(hours)
    assert result.estimate("total", "cost").value == pytest.approx(8760)


def test_planned_work_is_no_failure():
    result = desim.run(scenario(LINES % ("{serviced: 60 h}", "{}", "{}", "{}"), mttff_budget=50))
    frequencies = [
        result.estimate(name, f"{kind}_frequency").value for name in ("a", "system") for kind in ("outage", "failure")
    ]
    assert frequencies == pytest.approx([87.6, 0, 87.6, 0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[grid, CB, A, R, B, D, C, T, village, far, other]",
            "[grid, CB, A, R, B], [B, D, C, T, village, far, othr]",
            "unknown node 'othr'. Did you mean 'other'",
        ),
        ("sources: [grid, other]", "sources: grid\n    extra_capacity: 5", "extra capacity needs loads with a size"),
        ("far, other]", "far, grid#2]", "unknown node 'grid#2'"),
        ("sources: [grid, other]\n    switching: 1 h", "sources: [grid, other]", "how long a fault on 'A' takes"),
        ("CB: breaker", "CB: disconnector", "no device can clear a fault on 'A': 'grid' feeds it directly"),
        ("D: disconnector", "D: tie", "the load 'c' has no path to a source"),
        ("v: {at: village}", "v: {at: village, customers: 3}", "other loads have 'customers'"),
        ("v: {at: village}", "A: {at: village}", "'A' is a name under 'units' too"),
        ("R: recloser", "R: {kind: recloser, installed: false}", "its unit would still age"),
    ],
)
def test_faults_are_named_before_the_run(old, new, message):
    with pytest.raises(desim.InputError, match=message):
        scenario((LINES % ("{fails: 5 h}", "{}", "{}", "{}")).replace(old, new))
