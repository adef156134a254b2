"""Switches and upgrades on a feeder: against Elmakias (2008) §5.2 to §5.4, brute force, and simulation."""

import json
import math
import random
from itertools import product

import pytest
from scipy import stats
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.exact.placement.outages import mean_up_to
from desim.model import laws
from desim.model.spec import plain

ENERGY = "system.energy_not_supplied"
pytestmark = pytest.mark.filterwarnings("ignore:.*the state .faulted. cannot be reached")  # at a rate of 0


def solved(scenario, **asked):
    return desim.optimize(scenario, method="exact", **asked)


def figures(result, name):
    row = result.extra["first_order"].set_index("figure").loc[name]
    return row["best"], row["present"]


def sections(result, action):
    return [int(name.split("-")[1]) for name in result.about["best"][action]]


def assert_simulation_agrees(result):
    """Overlapping outages move these figures by about 0.1 %, far less than the standard errors."""
    for name, _, *values in result.extra["first_order"].itertuples(index=False):
        for table, value in zip((result.results, result.extra["present_results"]), values, strict=True):
            if value and name not in ("total.investment", "system.cost.switches"):
                row = table[table["subject"] + "." + table["metric"] == name].iloc[0]
                assert abs(row["value"] - value) < 4 * row["stderr"] < 0.06 * value, name
    assert result.about["findings"][-1].startswith("Simulated")


@pytest.mark.parametrize(
    ("parameters", "best", "cost"),
    [
        ({}, [3, 4, 6, 8, 10, 24], 14869.2),
        ({"faults": "0.1/year", "clears": 0.99}, [3, 4, 6, 8, 24], 19544.125),
        ({"faults": "0.25/year", "clears": 0.995}, [3, 6, 24], 27007.4575),
        ({"faults": 0, "yearly_cost": 0, "count": 3}, [3, 6, 24], 14628.5),
        ({"faults": 0, "yearly_cost": 0, "count": 3, "tie": True}, [1, 2, 24], 10093.5),
    ],
)
def test_sectionalizers_go_where_example_5_1_has_them(parameters, best, cost):
    result = solved(desim.load("feeder-sectionalizers", **parameters))
    assert sections(result, "install") == best
    assert figures(result, "total.cost") == pytest.approx((cost, 36420), rel=1e-10)
    assert result.about["proved"]


@pytest.mark.parametrize(
    ("there", "before", "saving", "price", "best"),
    [
        ([], 6753.41, 1545.324, 99900, [2, 21, 22, 23, 25]),
        (["tie"], 6179.65, 1471.906, 100000, [14, 16, 18, 21, 22, 23, 25]),
        (["switch_24", "tie"], 4245.41, 856.161, 99850, [3, 7, 9, 14, 15]),
        (["switch_2", "tie"], 3660.89, 885.358, 99800, [7, 16, 18, 21, 23]),
        (["switch_2", "switch_24", "tie"], 2765.03, 622.545, 99850, [3, 7, 15, 16, 23]),
        (["switch_2", "switch_24"], 4823.49, 1164.093, 99850, [1, 7, 14, 15, 18, 20]),
    ],
)
def test_the_sections_of_example_5_3_are_insulated(there, before, saving, price, best):
    result = solved(desim.load("feeder-insulation", **dict.fromkeys(there, True)))
    assert sections(result, "upgrade") == best
    assert figures(result, ENERGY) == pytest.approx(((before - saving) / 1000, before / 1000), rel=1e-9)
    assert figures(result, "total.investment") == (price, 0)


def test_a_target_is_reached_at_the_least_price():
    result = solved("feeder-insulation", minimize="total.investment", subject_to=f"{ENERGY} <= 5.75341")
    assert sections(result, "upgrade") == [16, 21, 23]
    assert figures(result, "total.investment")[0] == 62150
    assert figures(result, ENERGY)[0] == pytest.approx(6.75341 - 1.008858)


def test_a_budget_is_not_overrun_within_the_solvers_tolerance():
    result = solved(desim.load("feeder-insulation", tie=True), subject_to="total.investment <= 99999.99999")
    assert figures(result, "total.investment")[0] < 100000


def test_a_target_out_of_reach_is_said_to_be():
    result = solved("feeder-insulation", minimize="total.investment", subject_to=f"{ENERGY} <= 0.1")
    assert result.about["best"] is None
    assert result.about["findings"][0].startswith("Nothing is feasible")
    assert result.about["findings"][1].startswith(f"The least {ENERGY} of any plan is")


class RandomFeeder:
    """Seven sections with all kinds of choice. `cost` works a plan out fault by fault and load by load."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.parent = [None] + [draw.randrange(max(0, n - 3), n) for n in range(1, 8)]
        self.rate, self.mw = ([draw.randint(1, 9) / 10 for _ in range(8)] for _ in range(2))
        self.kind = [draw.choice(["recloser", "recloser", "disconnector"]) for _ in range(8)]
        self.sticks = [draw.choice([0, 0.1, 0.4]) * (kind == "recloser") for kind in self.kind]
        self.fixed, *self.offered = draw.sample(range(1, 8), 6)
        self.ties = dict(zip(draw.sample(range(1, 8), 2), (0.5, 2.0), strict=True))
        self.better = {n: draw.randint(1, 9) * 100 for n in draw.sample(range(1, 8), 2)}
        self.names = [f"S{n}" for n in self.offered] + [f"T{n}" for n in self.ties] + [f"L{n}" for n in self.better]

    def scenario(self):
        units, switches, links = {}, {"CB": "breaker"}, [["grid", "CB", "N0"]]
        for n in range(1, 8):
            units[f"L{n}"] = {"component": "line", "with": {"rate": f"{self.rate[n]}/year", "repair": "3 h"}}
            links.append([f"N{self.parent[n]}", *[f"S{n}"] * (n in (self.fixed, *self.offered)), f"L{n}", f"N{n}"])
        for n in (self.fixed, *self.offered):
            switches[f"S{n}"] = {"kind": self.kind[n], "cost": "400/year", "installed": n == self.fixed}
            if self.sticks[n]:
                own = {"clears": 1 - self.sticks[n], "rate": 0}
                units[f"S{n}"] = {"component": "device", "count": int(n == self.fixed), "with": own}
        for n, after in self.ties.items():
            switches[f"T{n}"] = {"kind": "tie", "after": f"{after} h", "cost": "900/year", "installed": False}
            links.append([f"N{n}", f"T{n}", "other"])
        loads = {f"P{n}": {"at": f"N{n}", "demand": self.mw[n], "cost": 1000} for n in range(8)}
        nodes = [f"N{n}" for n in range(8)]
        network = {"sources": ["grid", "other"], "nodes": nodes, "links": links, "switches": switches, "loads": loads}
        change = {"rate": "0.05/year", "repair": "6 h"}
        search = {
            "install": [{"among": self.names[:5], "at_most": 3, "price": 100}, {"among": "T*"}],
            "upgrade": {f"L{n}": {"price": price, "with": change} for n, price in self.better.items()},
            "subject_to": "total.investment <= 900",
        }
        components = {"line": desim.load_component("feeder-section"), "device": desim.load_component("sectionalizer")}
        system = {"network": network}
        return desim.Scenario(horizon="1 year", components=components, units=units, system=system, optimize=search)

    def path(self, n):
        return [n, *self.path(self.parent[n])] if n else []

    def dark(self, fault, opened, ties):
        top = next((n for n in self.path(fault) if n in opened), 0)
        backed = {n for tie in ties for n in self.path(tie) if n in opened and n not in self.path(fault)}
        below = (n for n in range(8) if not top or top in self.path(n))
        return sum(self.mw[n] for n in below if backed.isdisjoint(self.path(n)))

    def cost(self, plan):
        there = {self.fixed, *(n for n in self.offered if f"S{n}" in plan)}
        tripping, ties = {n for n in there if self.kind[n] == "recloser"}, [n for n in self.ties if f"T{n}" in plan]
        quick, total = [n for n in ties if self.ties[n] < 1], 400 * len(there) + 900 * len(ties)
        for n in range(1, 8):
            rate, repair = (0.05, 6) if f"L{n}" in plan else (self.rate[n], 3)
            first = next((m for m in self.path(n) if m in tripping), None)
            sticks = self.sticks[first] if first else 0
            cases = ((1 - sticks, tripping), (sticks, tripping - {first}))
            lost = sum(
                0.5 * chance * self.dark(n, opened, closed) for chance, opened in cases for closed in ([], quick)
            )
            total += 1000 * rate * (lost + self.dark(n, there, quick) + (repair - 1) * self.dark(n, there, ties))
        return total

    def plans(self):
        for taken in product((False, True), repeat=len(self.names)):
            plan = {name for name, chosen in zip(self.names, taken, strict=True) if chosen}
            price = 100 * sum(taken[:5]) + sum(price for n, price in self.better.items() if f"L{n}" in plan)
            if sum(taken[:5]) <= 3 and price <= 900:
                yield plan


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_brute_force(seed):
    feeder = RandomFeeder(seed)
    result = solved(feeder.scenario())
    best, least = (
        {*result.about["best"]["install"], *result.about["best"]["upgrade"]},
        min(map(feeder.cost, feeder.plans())),
    )
    assert best in list(feeder.plans())
    assert feeder.cost(best) == pytest.approx(least, rel=1e-10)
    assert figures(result, "total.cost") == pytest.approx((least, feeder.cost(set())), rel=1e-10)
    rises = [feeder.cost(best ^ {name}) - least for name in result.extra["choices"]["name"]]
    assert list(result.extra["choices"]["rise_if_reversed"]) == pytest.approx(rises, abs=1e-7)


def radial(**changes):
    scenario = desim.load("radial-feeder", disconnectors=False, tie=False)
    return scenario.replace(**{"optimize": {"install": {"among": ["D*", "tie"]}}, **changes})


def test_switching_fuses_and_a_late_tie_give_the_hand_figures():
    result = desim.optimize(radial(), replications=100)
    assert result.about["best"]["install"] == ["D1", "D2", "D3", "tie"]
    best = [figures(result, name)[0] for name in (ENERGY, "system.saifi", "system.saidi")]
    assert best == pytest.approx([9.6655, 1.212, 2.677])
    assert_simulation_agrees(result)


def test_a_choice_that_does_no_good_is_not_made():
    result = solved(radial(), minimize="system.saidi", subject_to="system.saifi <= 2")
    assert len(result.about["best"]["install"]) == 4
    upgrade = {"main-1": {"price": 1, "with": {"repair": "2 h"}}, "main-2": {"price": 1, "with": {"rate": "0.1/year"}}}
    search = {"install": {"among": "D*"}, "upgrade": upgrade, "subject_to": "total.investment <= 5"}
    result = solved(radial(optimize=search), minimize="system.saifi")
    assert result.about["best"] == {"install": [], "upgrade": ["main-2"]}


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("feeder-sectionalizers", {"faults": "0.1/year", "clears": 0.8}),
        ("feeder-sectionalizers", {"faults": 0, "count": 3, "tie": True}),
        ("feeder-insulation", {"tie": True}),
    ],
)
def test_the_simulation_agrees(name, parameters):
    assert_simulation_agrees(desim.optimize(desim.load(name, **parameters), replications=100))


def test_a_tie_between_two_feeders_with_random_repairs_agrees_with_simulation():
    line = {
        "component": "line",
        "with": {"rate": "1/year", "repair": {"dist": "exponential", "mean": "3 h"}, "cost": 9},
    }
    network = {
        "sources": "grid",
        "switching": "1 h",
        "switches": {"A": "breaker", "B": "breaker", "D": "disconnector", "E": "disconnector"}
        | {"T": {"kind": "tie", "after": "2 h", "installed": False, "cost": "10/year"}},
        "links": [["grid", "A", "a1", "D", "a2", "T", "b2", "E", "b1", "B", "grid"]],
        "loads": {f"at-{at}": {"at": at, "demand": 1, "cost": 100} for at in ("a2", "b2")},
    }
    scenario = desim.Scenario(
        horizon="100 years",
        components={"line": desim.load_component("two-state")},
        units=dict.fromkeys(("a1", "a2", "b1", "b2"), line),
        system={"network": network},
        optimize={"install": {"among": "T"}},
    )
    result = desim.optimize(scenario, replications=100)
    assert figures(result, ENERGY) == pytest.approx((2 * (3 + 3 * (1 - math.exp(-2 / 3))), 12))
    assert_simulation_agrees(result)


def test_random_stages_are_added_up():
    stages = [laws.Exponential(1.0), laws.Discrete((0.5,)), laws.Exponential(1.0)]
    exact = 0.5 + 2 * stats.gamma(3).cdf(2) + 2 * stats.gamma(2).sf(2)
    assert mean_up_to(stages, 2.5) == pytest.approx(exact, rel=1e-6)


def test_a_tie_feeds_beyond_a_sectionalizer_while_the_zone_before_it_is_tripped():
    scenario = desim.load("feeder-insulation", switch_24=True, tie=True)
    assert_simulation_agrees(desim.optimize(scenario, replications=100))


def test_the_command_writes_a_scenario_that_runs_to_the_same_figures(tmp_path):
    done = CliRunner().invoke(app, ["optimize", "feeder-insulation", "-n", "20", "--out", str(tmp_path / "plan")])
    assert done.stdout.startswith("Upgrade line-2, line-21, line-22, line-23, line-25.")
    stored = json.loads((tmp_path / "plan" / "results.json").read_text())
    value = next(r["value"] for r in stored["results"] if f"{r['subject']}.{r['metric']}" == ENERGY)
    assert desim.run(tmp_path / "plan").estimate("system", "energy_not_supplied").value == value
    assert "which is an approximation" in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")


def relinked(*links):
    system = plain(radial().written["system"])
    system["network"]["links"] += links
    return radial(system=system)


def with_unit(name, **unit):
    components = plain(radial().written["components"]) | {"oil": desim.load_component("oil-transformer")}
    return radial(components=components, units={**radial().written["units"], name: unit})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: relinked(["main-1", "main-4"]), "not radial"),
        (lambda: with_unit("main-1", component="oil"), "'main-1' has the planned job"),
        (lambda: with_unit("stray", component="two-state"), "'stray' is not in the network"),
        (lambda: with_unit("main-1", component="two-state", **{"with": {"capacity": 2}}), "'capacity'"),
        (lambda: with_unit("fuse", component="fuse", count=4, **{"with": {"stuck": "2 h"}}), "stays stuck for 2 h"),
        (lambda: radial(optimize={"install": {"among": "breaker"}}), "no breaker or fuse that is there in every plan"),
        (lambda: radial(optimize={"install": {"among": "X*"}}), "no switch 'X"),
        (lambda: radial(optimize={"install": {"among": "D*", "count": 4}}), "among 3"),
        (lambda: radial(optimize={"install": {"among": "D*", "price": 5}}), "would count for nothing"),
        (lambda: radial(optimize={"install": {"among": "D*"}, "maximize": "system.asai"}), "'maximize' cannot be"),
        (lambda: radial(optimize={"install": {"among": "D*"}, "minimize": "system.caidi"}), "no figure system.caidi"),
        (lambda: radial(optimize={"upgrade": {"main-1": {"price": 0, "with": {"rat": 0}}}}), "Did you mean 'rate'"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(build, message):
    with pytest.raises(desim.InputError, match=message):
        solved(build())


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        (".csv", "\n3,2,", "\n3,99,", "csv, line 4: the parent '99' is no section"),
        (".csv", "\n3,2,", "\n3,4,", "csv, line 4: the parents of '3' go round in a loop"),
        (".csv", "\n5,4,", "\n25,4,", "csv, line 26: the section '25' is listed twice"),
        (".csv", "\n3,2,0.16", "\n3,2,", "csv, line 4: 'faults_per_year' is blank"),
        (".csv", "\n3,2,0.16", "\n3,2,-1", "csv, line 4: faults_per_year: .*negative"),
        (".yaml", "at: bus", "at: buss", r"yaml, line \d+: feeder.at: unknown node 'buss'"),
        (".yaml", "arrival: 1 h", "arrival: 1", r"yaml, line \d+: feeder.line.with.arrival: .*no unit"),
        (".yaml", "column: cost_per_h", "column: kw", "no column 'kw'"),
    ],
)
def test_a_fault_in_a_feeders_table_is_placed(tmp_path, suffix, old, new, message):
    path = desim.init("feeder-sectionalizers", tmp_path)
    path.with_suffix(suffix).write_text(path.with_suffix(suffix).read_text().replace(old, new))
    with pytest.raises(desim.InputError, match=message) as error:
        desim.load(path)
    assert len(error.value.faults) < 10  # not one for each of the 25 rows
