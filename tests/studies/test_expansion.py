"""What to build, against Jirutitijaroen (2007, section 5.4), Elmakias (2008, examples 3.6 to 3.8) and sums by hand."""

import itertools
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.studies.optimize.genetic import evolve

STAGES = ("feeder", "conveyor", "stacker", "second-feeder", "second-conveyor")
NEW, FINAL = {"retire": "old-*"}, {"levels": [1.6, 1.4, 1], "probabilities": [0.3, 0.45, 0.25]}
LOLP = {  # for the units added in each area: the price, and the figure at each load
    (0, 0, 0): (0, 0.9718525, 0.4089157, 0.03390999),
    (0, 0, 2): (8, 0.7101139, 0.1485234, 0.01153071),
    (0, 1, 1): (9, 0.6849678, 0.1157478, 0.005660126),
    (0, 2, 0): (10, 0.6883111, 0.1246544, 0.007078565),
    (1, 0, 1): (7, 0.7059828, 0.1354478, 0.009213073),
    (1, 1, 0): (8, 0.6950341, 0.1218804, 0.006059289),
    (2, 0, 1): (10, 0.5280026, 0.08368914, 0.007002014),
    (3, 0, 0): (9, 0.5958906, 0.1173511, 0.01047187),
}


@pytest.mark.parametrize(
    ("level", "best", "megawatts"), [(1, (2, 0, 1), 103.857830), (2, (2, 0, 1), 11.350690), (3, (0, 1, 1), 0.6478341)]
)
def test_the_best_plans_for_three_areas(level, best, megawatts):
    load = 600 - 100 * level
    scenario = desim.load("three-area", load_1=load, load_2=load + 100, load_3=load)
    energy = "system.energy_not_supplied"  # a limit that every plan keeps puts it in the table
    result = desim.optimize(scenario, subject_to=["total.investment <= 10", f"{energy} <= 1e7"])
    assert result.about["best"] == dict(zip(("new_1", "new_2", "new_3"), best, strict=True))
    assert (result.about["proved"], result.about["search"]) == (True, "exhaustive")
    assert result.scenario.units == scenario.with_parameters(**result.about["best"]).units
    trials = result.extra["trials"].set_index(["set.N1", "set.N2", "set.N3"])
    assert (trials[energy].idxmin(), trials[energy].min()) == (best, pytest.approx(megawatts * 8760, rel=1e-6))
    if level == 3:
        assert desim.optimize(scenario, minimize=energy).about["best"] == result.about["best"]
    assert len(trials) == 12
    for plan, row in LOLP.items():
        assert list(trials.loc[plan, ["total.investment", "system.lolp"]]) == pytest.approx([row[0], row[level]], 1e-6)


def spelt(plan):
    items = (
        (stage, item.split("*")) for stage, own in zip(STAGES, plan.split("/"), strict=True) for item in own.split()
    )
    return {f"{stage}-{version}": int(count) for stage, (count, version) in items}


@pytest.mark.parametrize(
    ("parameters", "target", "plan", "cost", "availability"),
    [
        (NEW | {"one_kind": True}, 0.99, "2*2/2*3/3*2/3*7/3*4", 17.05, 0.9937363),
        (NEW, 0.95, "2*4 1*7/2*3/1*1/3*7/1*2", 9.805, 0.9501226),
        (NEW, 0.97, "2*2/6*5/1*1/4*7/2*3 1*4", 10.586, 0.9700832),
        (NEW, 0.99, "2*4 1*6/2*3/2*2 1*3/3*7/3*4", 15.870, 0.9921154),
        ({}, 0.95, "/2*5//1*7/1*4", 0.630, 0.9502920),
        ({}, 0.97, "1*6/1*4 1*5/1*4/1*7/1*4", 3.244, 0.9709717),
        ({}, 0.99, "1*6/1*5/1*3/1*7/1*4", 4.358, 0.9902237),
        (FINAL, 0.95, "1*7/4*5/2*3/2*7/2*4", 8.660, 0.9515489),
        (FINAL, 0.97, "1*4/1*3 2*4/2*3/2*7/2*4", 8.895, 0.9704655),
        (FINAL, 0.99, "2*6 1*7/5*5/1*2 1*3/2*7/2*4", 10.192, 0.9905512),
    ],
)
def test_the_optima_of_the_coal_line(parameters, target, plan, cost, availability):
    result = desim.optimize(desim.load("coal-supply", **parameters, target=f"system.availability >= {target}"))
    assert (result.about["proved"], result.about["search"]) == (True, "branch and bound")
    assert result.estimate("total", "investment").value == cost
    assert result.estimate("system", "availability").value == pytest.approx(availability, abs=6e-8)
    assert result.about["build"] == spelt(plan)


def test_the_books_plan_for_97_percent_meets_it_only_after_rounding():
    scenario, counts = desim.load("coal-supply"), spelt("2*2/6*5/1*1/6*9/3*3")
    units = {name: unit.replace(count=counts.get(name, 0)) for name, unit in scenario.units.items()}
    result = desim.solve(scenario.replace(units=units))
    assert result.estimate("system", "availability").value == pytest.approx(0.9699007, abs=6e-8)


KINDS = {"A": (60, 0.9), "B": (35, 0.8), "C": (50, 0.95), "D": (100, 0.85)}  # MW and availability
PRICES = {"A": lambda n: n * (5 if n < 3 else 3), "B": lambda n: 2 * n, "C": lambda n: 3.3 * n, "D": lambda n: 4.6 * n}
LOADS = [40, 95, 120, 95]


def line(**changes):
    """A and B side by side, and then C and D. One A is there."""
    units = {
        name: {
            "component": "g",
            "count": int(name == "A"),
            "with": {"capacity": mw, "mttf": f"{up} h", "mttr": f"{1 - up} h"},
        }
        for name, (mw, up) in KINDS.items()
    }
    build = {"A": {"price": {1: 5, 3: 3}}, "B": {"price": 2}, "C": {"price": 3.3}, "D": {"price": 4.6}}
    caps = [{"among": ["A", "B"], "at_most": 3}, {"among": ["C", "D"], "at_most": 3}]
    structure = {"series": [{"parallel": ["A", "B"]}, {"parallel": ["C", "D"]}]}
    return desim.Scenario(
        horizon="100 h",
        warmup="10 h",
        components={"g": desim.load_component("generator")},
        units=units,
        system={"structure": structure, "demand": {"values": LOADS, "step": "1 h"}},
        optimize={"build": build, "build_limits": caps, "long_run": True} | changes,
    )


def by_hand():
    """For every plan, its price, LOLP and MWh a year."""
    for plan in (p for p in itertools.product(range(4), repeat=4) if max(sum(p[:2]), sum(p[2:])) <= 3):
        counts, lolp, energy = (plan[0] + 1, *plan[1:]), 0, 0
        for up in itertools.product(*(range(count + 1) for count in counts)):
            shares = zip(counts, up, KINDS.values(), strict=True)
            chance = math.prod(math.comb(n, k) * a**k * (1 - a) ** (n - k) for n, k, (_, a) in shares) / len(LOADS)
            capacity = min(60 * up[0] + 35 * up[1], 50 * up[2] + 100 * up[3])
            lolp += chance * sum(capacity < load for load in LOADS)
            energy += chance * 8760 * sum(max(load - capacity, 0) for load in LOADS)
        yield sum(price(n) for price, n in zip(PRICES.values(), plan, strict=True)), lolp, energy


PLANS = list(by_hand())


@pytest.mark.parametrize("budget", [13.2, 18.2])
def test_bounding_finds_the_least_loss_within_a_budget(budget):
    for column, metric in ((1, "lolp"), (2, "energy_not_supplied")):
        result = desim.optimize(
            line(), minimize=f"system.{metric}", subject_to=f"total.investment <= {budget}", effort=2
        )
        least = min(row[column] for row in PLANS if row[0] <= budget + 1e-9)
        assert result.about["search"] == "branch and bound"
        assert result.estimate("system", metric).value == pytest.approx(least)


def test_bounding_keeps_two_targets_or_says_that_nothing_does():
    limits = ["system.lole <= 900", "system.energy_not_supplied <= 20000"]
    result = desim.optimize(line(), minimize="total.investment", subject_to=limits)
    least = min(price for price, lolp, energy in PLANS if lolp * 8760 <= 900 and energy <= 20000)
    assert result.estimate("total", "investment").value == pytest.approx(least)
    result = desim.optimize(line(), minimize="total.investment", subject_to="system.lolp <= 1e-6")
    assert result.about["best"] is None
    assert result.about["findings"][0].startswith("Nothing is feasible")
    assert result.estimate("system", "lolp").value == pytest.approx(min(row[1] for row in PLANS))


def test_a_cap_across_blocks_takes_the_genetic_search_which_keeps_the_budget():
    scenario = line(
        build_limits={"among": "*", "at_most": 5}, minimize="system.lolp", subject_to="total.investment <= 14"
    )
    result = desim.optimize(scenario, effort=40)
    assert (result.about["search"], result.about["proved"]) == ("genetic", False)
    assert len(result.extra["trials"]) <= 40
    assert result.extra["trials"]["total.investment"].max() <= 14
    assert result.estimate("system", "lolp").value == pytest.approx(min(row[1] for row in PLANS if row[0] <= 14))


def test_the_genetic_search_finds_the_optimum_of_elmakias_example_2_23():
    centre = np.array([3.4, 1.8, 7.7, 3.1, 2.8, 8.8]) - 1
    for seed in range(5):
        found = evolve([9] * 6, lambda genes: (0, ((genes - centre) ** 2).sum()), 300, seed)
        assert [gene + 1 for gene in found] == [3, 2, 8, 3, 3, 9]


def pumps(**keys):
    unit = {"component": "g", "count": "$n", "with": {"mttf": "9 h", "mttr": "1 h"}}
    components, system = {"g": desim.load_component("generator")}, {"structure": {"parallel": ["P"]}}
    keys = {"parameters": {"n": 1}, "units": {"P": unit}, "system": system} | keys
    return desim.Scenario(horizon="1000 h", warmup="20 h", components=components, **keys)


def test_a_plan_exactly_on_its_target_keeps_it_but_a_simulated_one_must_show_that_it_does():
    for most in (4, 50):
        scenario = pumps(optimize={"build": {"P": {"price": 7, "at_most": most}}, "minimize": "total.investment"})
        assert desim.optimize(scenario, subject_to="system.availability >= 0.99", long_run=True).about["best"] == {
            "n": 2
        }
    result = desim.optimize(scenario, subject_to="system.availability >= 0.995", method="simulate", replications=100)
    row = result.estimate("system", "availability")
    assert (result.about["best"], result.about["proved"], result.about["seed"]) == ({"n": 3}, False, 1)
    assert abs(row.value - 0.999) < 4 * row.stderr


def test_too_many_combinations_of_parameters_take_the_genetic_search():
    unit = {"component": "g", "count": "$n", "with": {"mttf": "$life", "mttr": "$repair"}}
    scenario = pumps(parameters={"n": 1, "life": "9 h", "repair": "1 h"}, units={"P": unit})
    hours = [f"{number} h" for number in (3, 1, 4, 5, 2)]
    vary = {"n": "1..3", "life": hours, "repair": hours}
    result = desim.optimize(scenario, vary, maximize="system.availability", long_run=True, effort=45)
    assert result.about["best"] == {"n": 3, "life": "5 h", "repair": "1 h"}
    assert any("not proved best" in text for text in result.about["findings"])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"build": {"Z": {"price": 1}}, "build_limits": []}, "unknown unit 'Z'"),
        ({"build_limits": {"among": "X*", "at_most": 1}}, "'build' has no entry"),
        ({"build_limits": []}, "nothing holds the number of 'A'"),
        ({"build": {"A": {"price": {2: 1}}}}, "no price for a single unit"),
        ({"retire": "A"}, "both retired and built"),
        ({"subject_to": []}, "alone decides nothing"),
        ({"subject_to": "total.investment >= 3"}, "is no budget"),
        ({"minimize": "system.lolp"}, "would count for nothing"),
        ({"pareto": True}, "cannot be combined with 'build'"),
    ],
)
def test_refused(changes, reason):
    with pytest.raises(desim.InputError, match=reason):
        desim.optimize(line(**{"minimize": "total.investment", "subject_to": "system.lolp <= 0.1"} | changes))


@pytest.mark.filterwarnings("error::desim.InputWarning")
def test_the_folder_holds_the_plan_as_a_scenario(tmp_path):
    done = CliRunner().invoke(app, ["optimize", "coal-supply", "--out", str(tmp_path / "plan")])
    assert done.stdout.startswith("Build 1 × feeder-6, 1 × conveyor-5")
    assert "proved best" in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")
    built = desim.solve(tmp_path / "plan" / "scenario.yaml")
    assert built.estimate("system", "availability").value == pytest.approx(0.9902237, abs=6e-8)
