"""Generation adequacy against published indices, closed forms and the simulation."""

import math
import random

import numpy as np
import pytest
from scipy import integrate

import desim
from desim.model.quantities import YEAR

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")
PASS = 8736 / YEAR  # the published indices are for one pass of the profile
AREAS = ("area-1", "area-2", "area-3")


def printed(text):
    """Good to 1 in its last digit."""
    digits, _, power = text.partition("e")
    return pytest.approx(float(text), abs=10.0 ** (int(power or 0) - len(digits.partition(".")[2])))


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def system(scenario, **question):
    rows = desim.solve(scenario, **question).results.query("subject == 'system'")
    return dict(zip(rows["metric"], rows["value"], strict=True))


def generator(capacity, mttf, mttr, count=1):
    own = {"capacity": capacity, "mttf": f"{mttf} h", "mttr": f"{mttr} h"}
    return {"component": "generator", "count": count, "with": own}


def model(units, system, components=(), **settings):
    components = {"generator": desim.load_component("generator"), **dict(components)}
    given = {"horizon": "500 h", "components": components, "units": units, "system": system}
    return desim.Scenario.read(given | settings)


def area(units, demand, components=(), cost=0, **settings):
    structure = {"parallel": [name for name in units if name != "L"]}
    return model(units, {"structure": structure, "demand": demand, "cost": cost}, components, **settings)


def with_demand(name, demand):
    scenario = desim.load(name)
    return scenario.replace(system={"structure": {"parallel": list(scenario.units)}, "demand": demand})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rts-79", "9.394175489 1.368862906 1176.298460 2.019674696 4.651330983 0.347423035"),
        ("rbts", "1.091560473 0.146946121 9.861350704 0.228206732 4.783208914 0.053003811"),
    ],
)
def test_the_test_systems(name, expected):
    """Allan, Billinton and Abdel-Gawad (1986) and Billinton et al. (1990), to more digits."""
    found, (*yearly, duration, by_failure) = system(name), expected.split()
    for metric, value in zip(("lole", "lole_days", "energy_not_supplied", "failure_frequency"), yearly, strict=True):
        assert found[metric] * PASS == printed(value)
    assert found["mean_down_time"] == printed(duration)
    # A profile that rises once, and very slowly, leaves the shortfalls that units begin.
    slow = {"values": sorted(desim.load(name).fleet.loads.points[0].megawatts), "step": "1e9 h"}
    assert system(with_demand(name, slow))["failure_frequency"] * PASS == printed(by_failure)


@pytest.mark.parametrize(
    ("name", "peak", "expected"),
    [("rts-79", 2850, "0.084578061 14.69367795 19.51239757"), ("rbts", 185, "0.008341607 0.093978943 2.844420837")],
)
def test_the_test_systems_at_their_peaks(name, peak, expected):
    found = system(with_demand(name, {"peak": peak}))
    figures = [found["lolp"], found["energy_not_supplied"] / YEAR, found["failure_frequency"] * PASS]
    assert figures == list(map(printed, expected.split()))


def test_the_capacity_table_of_the_rts():
    table = (result := desim.solve("rts-79")).tables["capacity"]
    assert (len(table), table["probability"].iloc[-1]) == (3180, printed("0.236395119"))
    assert result.estimate("system", "mean_capacity").value == close(3196.37)
    assert "a load with a profile" in result.estimate("system", "mttff").note


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("rts-79", {"uncertainty": "2%"}, "10.019622 1.451098 1270.7085"),
        ("rts-79", {"peak": 2850.000001}, "9.418253 1.380681"),  # now a load equal to the capacity is not served
        ("rts-79-derated", {}, "5.6659 0.88258 650.75"),
    ],
)
def test_variants_of_the_rts(name, parameters, expected):
    found = system(desim.load(name, **parameters))
    for metric, value in zip(("lole", "lole_days", "energy_not_supplied"), expected.split(), strict=False):
        assert found[metric] * PASS == printed(value)


def test_loads_are_not_rounded():
    whole = np.round(desim.load("rts-79").fleet.loads.points[0].megawatts.round(9))
    found = system(with_demand("rts-79", {"values": whole.tolist(), "step": "1 h"}))
    assert found["lole"] * PASS == printed("9.367832")


def test_derated_units_against_levels():
    """Lisnianski and Levitin's example 3.2."""

    def unit(chances):
        states = {f"s{size}": {"capacity": size} if size else {"status": "failed"} for size in chances}
        rates = ((a, b, chance) for a in chances for b, chance in chances.items() if a != b)
        return {
            "states": states,
            "transitions": [{"from": f"s{a}", "to": f"s{b}", "rate": f"{p}/h"} for a, b, p in rates],
        }

    units = {
        "a": {50: 0.98, 0: 0.02},
        "b": {100: 0.96, 50: 0.02, 0: 0.02},
        "c": {150: 0.94, 100: 0.02, 50: 0.01, 0: 0.03},
    }
    components, load = (
        {name: unit(own) for name, own in units.items()},
        {"levels": [240, 110], "probabilities": [0.6, 0.4]},
    )
    found = system(area({name: {"component": name} for name in units}, load, components, cost=10))
    assert [found["lolp"], found["energy_not_supplied"] / YEAR, found["mean_capacity"]] == close(
        [0.0370112, 2.488912, 289.5]
    )
    assert found["cost.unsupplied"] == close(24.88912 * YEAR)
    assert math.isnan(found["outage_frequency"])


def three_areas(kind, demands):
    scenario = desim.load("three-area" if kind == "A" else "three-area-markov")
    links = [[f"G{n}", f"area-{n}"] for n in (1, 2, 3)] + [
        ["area-1", "tie#1", "area-2", "tie#2", "area-3", "tie#3", "area-1"]
    ]
    loads = {name: {"demand": demand} for name, demand in zip(AREAS, demands, strict=True)}
    return scenario.replace(system={"network": {"sources": ["G1", "G2", "G3"], "links": links, "loads": loads}})


@pytest.mark.parametrize(
    ("kind", "load", "expected"),
    [
        ("A", 500, "0.9718525 320.00000"),
        ("A", 400, "0.4089157 73.034837"),
        ("A", 300, "0.03390999 4.367158"),
        ("A", 200, "0.00106031 0.1140754"),
        ("B", 500, "0.7823709 145.45455 0.3482066"),
        ("B", 400, "0.05131320 6.519065 0.1593112"),
        ("B", 300, "3.450966e-4 0.03803119 2.109422e-3"),
        ("B", 200, "1.735371e-6 1.760972e-4 1.321200e-5"),
        ("B", None, "0.06268134 10.897397 0.1514358"),
    ],
)
def test_three_areas(kind, load, expected):
    """The system of Jirutitijaroen (2007), appendix C."""
    found = system(three_areas(kind, (load, load + 100, load)) if load else "three-area-markov")
    figures = [found["lolp"], found["energy_not_supplied"] / YEAR, found["outage_frequency"] / 365]
    assert figures[: len(expected.split())] == list(map(printed, expected.split()))


@pytest.mark.parametrize(("kind", "expected"), [("A", "0.1551135 31.084415"), ("B", "0.03638450 5.921382")])
def test_three_areas_with_the_printed_probabilities(kind, expected):
    chances = [0.028257, 0.275288, 0.436651, 0.259803]
    demands = [{"levels": [top - 100 * n for n in range(4)], "probabilities": chances} for top in (500, 600, 500)]
    found, total = system(three_areas(kind, demands)), sum(chances)  # the figures are for these, not normalised
    assert [found["lolp"] * total, found["energy_not_supplied"] / YEAR * total] == list(map(printed, expected.split()))


def test_the_gain_from_extra_capacity():
    result = desim.solve("three-area")
    for extra, expected in {100: "0.2219234 0.2165155 0.2219234", 200: "0.1289975 0.1141974 0.1289975"}.items():
        gains = [result.estimate(name, f"lolp_gain.{extra}MW").value for name in AREAS]
        assert [result.estimate("system", "lolp").value - gain for gain in gains] == list(
            map(printed, expected.split())
        )


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize(("start", "end"), [(0, 100), (2.5, 71), (7, 3000)])
def test_the_start_up_is_integrated(start, end, network):
    """One unit of 100 MW. It is short of 120 MW always, of 80 MW when it is out, and of 0 MW never."""
    units, load = {"G": generator(100, 30, 10)}, {"values": [0, 80, 120], "step": "7 h"}
    settings = {"warmup": f"{start} h", "horizon": f"{end} h", "discount_rate": "50%"}
    if network:  # a source that is always there keeps the load of 0 live
        given = {"sources": ["G", "H"], "links": [["G", "A", "H"]], "loads": {"A": {"demand": load, "cost": 3}}}
        tiny = {"tiny": {"capacity": 1e-11, "states": {"on": {}}}}
        scenario = model(units | {"H": {"component": "tiny"}}, {"network": given}, tiny, **settings)
    else:
        scenario = area(units, load, cost=3, **settings)

    def out(time):
        return 0.25 * -math.expm1(-time * 4 / 30)

    def total(by_step, start=start, discount=0.0):
        pieces = ((by_step[n % 3], max(7 * n, start), min(7 * n + 7, end)) for n in range(math.ceil(end / 7)))
        return sum(
            integrate.quad(lambda t, f=f: f(out(t)) * math.exp(-discount * t), a, b)[0] for f, a, b in pieces if a < b
        )

    lacks = [lambda q: 0, lambda q: 80 * q, lambda q: 20 + 100 * q]
    rises = sum([0, out(7 * n), 1 - out(7 * n)][n % 3] for n in range(end) if start < 7 * n <= end)
    result = desim.solve(scenario, over_horizon=True)
    for metric, expected in {
        "lole": total([lambda q: 0, lambda q: q, lambda q: 1]),
        "energy_not_supplied": total(lacks),
        "failure_frequency": rises + total([lambda q: 0, lambda q: (1 - q) / 30, lambda q: 0]),
    }.items():
        row = result.estimate("system", metric)
        assert (row.value, row.stderr) == (close(expected * YEAR / (end - start)), 0)
    assert result.estimate("total", "present_cost").value == close(3 * total(lacks, 0, math.log(1.5) / YEAR))
    assert system(scenario, at="10 h")["lolp"] == close(out(10))


def test_a_load_that_grows():
    """Two units serve 90 and 99 MW unless both are out; from the third year, each is needed."""
    scenario = area({"G": generator(100, 9, 1, 2)}, {"peak": 90, "growth": "10%"}, warmup="1 year", horizon="3.5 years")
    assert "a load that grows has no long run" in desim.solve(scenario).estimate("system", "lolp").note
    assert [system(scenario, at=at)["lolp"] for at in ("1.5 years", "2 years")] == close([0.01, 0.19])
    found = system(scenario, over_horizon=True)
    assert found["lolp"] == close((0.01 + 1.5 * 0.19) / 2.5)
    assert found["failure_frequency"] == close((YEAR * (0.02 + 1.5 * 0.18) + 0.18) / 2.5)


def test_a_priced_constant_load_keeps_its_mttff_and_cut_sets():
    result = desim.solve(area({"G": generator(100, 100, 10, 2)}, 100, cost=5))
    assert result.estimate("system", "mttff").value * YEAR == close((3 * 0.01 + 0.1) / (2 * 0.01**2))
    assert len(result.tables["cut_sets"]) == 1


def test_the_mttff_of_a_network_with_capacities():
    """The load needs two of three units, one of which is beyond a junction."""
    network = {
        "sources": ["G"],
        "links": [["G#1", "a", "b", "G#3"], ["G#2", "a"]],
        "nodes": ["b"],
        "loads": {"a": {"demand": 150}},
    }
    found = system(model({"G": generator(100, 100, 10, 3)}, {"network": network}))
    assert found["mttff"] * YEAR == close((5 * 0.01 + 0.1) / (6 * 0.01**2))


def test_what_is_refused():
    yearly = {"capacity": 100, "states": {"up": {}}, "maintenance": {"overhaul": {"every": "48 h", "takes": "6 h"}}}
    units, load = {"G": generator(100, 90, 10), "M": {"component": "yearly"}}, {"values": [50, 150], "step": "12 h"}
    assert "in step with the load" in desim.solve(area(units, load, {"yearly": yearly})).estimate("system", "lolp").note
    large = desim.load("three-area", new_1=100, new_2=100, new_3=100)
    note = desim.solve(large).estimate("system", "lolp").note
    assert "joint states, and the limit is 1,000,000" in note
    assert "desim sample" in note


def random_system(seed):
    """Derated states, planned outages, shared crews, lines with limits, and each kind of load in turn."""
    draw = random.Random(seed)

    def time(low, high):
        return {"dist": "exponential", "mean": f"{draw.uniform(low, high)} h"}

    def component(size, crew=None):
        states = {"full": {}, "half": {"capacity": size / 2}, "out": {"status": "failed"}}
        moves = [("full", "half"), ("half", "out"), ("full", "out")]
        return {
            "capacity": size,
            "states": states,
            "transitions": [{"from": a, "to": b, "after": time(20, 60)} for a, b in moves],
            "repairs": {
                "fix": {"when": "out", "takes": time(2, 8), "result": "new"} | ({"crew": crew} if crew else {})
            },
            "maintenance": {"care": {"every": time(40, 90), "takes": time(1, 4)}} if not crew else {},
        }

    def demand(size):
        sizes = [size * draw.choice([0.5, 0.75, 1, 1.25]) for _ in range(3)]
        return [
            {"peak": size},
            {"values": [*sizes, 0], "step": "6 h"},
            {"levels": sizes, "probabilities": [0.5, 0.3, 0.2]},
            {"unit": "L", "states": dict(zip("xyz", sizes, strict=True))},
            {"values": sizes, "step": "8 h", "uncertainty": "10%"},
        ][seed % 5]

    moves = [{"from": a, "to": b, "after": time(3, 9)} for a, b in ("xy", "yz", "zx", "yx")]
    components = {"L": {"states": {name: {} for name in "xyz"}, "transitions": moves}}
    components |= {"G": component(40, "team"), "H": component(60), "K": component(80), "T": component(40)}
    units = {name: {"component": name, "count": 2 if name in "GHT" else 1} for name in components}
    settings = {"horizon": "200 h", "warmup": f"{seed % 2 * 24} h", "crews": {"team": {}}, "seed": seed}
    if seed < 5:
        structure = {"parallel": ["G", "H", {"series": ["K", {"parallel": ["T"]}]}]}
        return model(units, {"structure": structure, "demand": demand(160), "cost": 7}, components, **settings)
    loads = {name: {"demand": demand(draw.choice([40, 60])), "cost": draw.choice([1, 2])} for name in "abc"}
    links = [["G", "a", "T#1", "b", "T#2", "c", "K"], ["H#1", "b"], ["H#2", draw.choice(["c", "T#2"])]]
    network = {"sources": ["G", "H", "K"], "links": links, "loads": loads, "extra_capacity": [20]}
    return model(units, {"network": network}, components, **settings)


@pytest.mark.parametrize("seed", [1, 2, 3, 6, 7, 8, 9])
def test_random_systems_agree_with_run(seed):
    result = desim.validate(random_system(seed).with_settings(mttff_replications=200), replications=2000)
    assert result.about["agrees"], result.about["verdict"]
    rows = result.results.query("metric in ('lole', 'energy_not_supplied', 'energy_gain.20MW')")
    assert set(rows["verdict"]) == {"agrees"}


def test_a_shaped_load_that_needs_only_a_path():
    line = {
        "states": {"up": {}, "out": {"status": "failed"}},
        "transitions": [{"from": "up", "to": "out", "rate": "1/h"}, {"from": "out", "to": "up", "rate": "9/h"}],
    }
    loads = {
        "a": {"demand": {"values": [1, 3], "step": "12 h"}},
        "b": {"demand": {"values": [8, 2], "step": "12 h"}, "cost": 2},
    }
    network = {"sources": ["grid"], "links": [["grid", "T#1", "a", "T#2", "b"]], "loads": loads}
    found = system(model({"T": {"component": "line", "count": 2}}, {"network": network}, {"line": line}))
    assert [
        found[name] for name in ("energy_not_supplied", "cost.unsupplied", "lole_days", "outage_frequency")
    ] == close([YEAR * (0.1 * 2 + 0.19 * 5), YEAR * 0.19 * 10, 365 * 0.19, YEAR * 0.81 * 2])
