import itertools
import subprocess
import sys

import pandas as pd
import pytest

import desim
from desim.report.costs import fleet_costs


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def spans(ax, name):
    (bands,) = [bands for bands in ax.collections if bands.get_label() == f"_{name}"]
    return sorted({(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in bands.get_paths()})


def test_a_curve_and_its_band_are_those_of_the_result(fleet, ax):
    assert desim.plot_curve(fleet, "reliability", "T", ax) is ax
    rows = fleet.curves.query("subject == 'T' and curve == 'reliability'")
    assert ax.lines[0].get_xydata() == pytest.approx(rows[["time", "value"]].to_numpy())
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*rows["low"], *rows["high"]}
    assert ax.get_xlabel() == "Time (years)"


def test_the_chances_of_the_states_sum_to_one(fleet, ax):
    desim.plot_states(fleet, ax=ax)
    assert legend(ax) == list(fleet.scenario.equipment["T"].states)
    assert sum(line.get_ydata() for line in ax.lines) == pytest.approx(1)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (desim.plot_curve, {"curve": "reliabilty"}, "Did you mean 'reliability'"),
        (desim.plot_curve, {"subjects": ["sytem"]}, "Did you mean 'system'"),
        (desim.plot_states, {"subject": "system"}, "no state curves"),
        (desim.plot_timeline, {"units": ["T#99"]}, "unknown unit"),
        (desim.plot_timeline, {"replication": 40}, "0 to 39"),
        (desim.plot_diagram, {}, "needs a component"),
    ],
)
def test_a_wrong_name_is_refused(fleet, ax, plot, options, message):
    with pytest.raises(desim.InputError, match=message):
        plot(fleet, ax=ax, **options)


def test_costs_count_every_copy(run):
    costs = {cost.metric: cost.value for cost in fleet_costs(run())}
    assert costs == pytest.approx(dict.fromkeys(["Repair", "Total"], 3 * 2 * 10 * 8760 / 300))


def test_the_categories_add_up_to_the_total(fleet):
    *parts, total = fleet_costs(fleet)
    assert sum(part.value for part in parts) == pytest.approx(total.value)
    assert parts[0].high == pytest.approx(12 * fleet.estimate("T", "cost.inspection").high)


def test_a_category_of_several_subjects_has_its_own_interval(run, clockwork, ax):
    pump = clockwork["components"]["pump"] | {"transitions": [{"from": "running", "to": "broken", "rate": "0.1/h"}]}
    result = run(components={"pump": pump}, units={name: {"component": "pump"} for name in "PQ"}, replications=20)
    repair, total = fleet_costs(result)
    assert (repair.low, repair.high) == pytest.approx((total.low, total.high))
    assert repair.stderr < sum(result.estimate(name, "cost").stderr for name in "PQ")
    desim.plot_costs(result, ax)
    assert len(ax.lines) == 2


def test_a_timeline_shows_what_happened(run, ax):
    desim.plot_timeline(run(), units="P#2", ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["system", "P#2"]
    assert spans(ax, "In running") == [(0, 100), (101, 201), (202, 300)]
    assert spans(ax, "In broken") == spans(ax, "Down") == [(100, 101), (201, 202)]
    marks = {line.get_label(): sorted(set(line.get_xdata())) for line in ax.lines}
    assert marks == {"_Repair": [101, 202], "_Failure": [100, 201]}
    assert "Only" not in ax.get_title("left")


def test_a_timeline_shows_the_replication_asked_for(fleet, ax):
    desim.plot_timeline(fleet, 3, "T#1", ax)
    rows = fleet.events.query("replication == 3 and unit == 'T#1' and event == 'finish' and category == 'inspection'")
    assert ax.lines[0].get_xdata() == pytest.approx(rows["time"].to_numpy() / 8760)


def test_a_timeline_says_what_it_leaves_out(run, ax):
    desim.plot_timeline(run(horizon="10 years", units={"P": {"component": "pump", "count": 100}}), ax=ax)
    assert "16 of 100 units. Only the first" in ax.get_title("left")
    assert spans(ax, "In broken")[-1][1] > 0.9 * ax.get_xlim()[1]


@pytest.mark.filterwarnings("ignore::desim.InputWarning")
def test_field_records_do_not_show_a_system_that_is_always_up(clockwork, ax):
    rows = [(500, "P#2", "end", None), (0, "P#2", "begin", "running"), (400, "P#2", "transition", "broken")]
    records = pd.DataFrame(rows, columns=["time", "unit", "event", "state"])
    desim.plot_timeline(desim.analyze(records, desim.Scenario.read(clockwork)), ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["P#2"]
    assert spans(ax, "In broken") == [(400, 500)]


def component(pairs):
    states = {f"s{number}": {} for number in sorted({*itertools.chain(*pairs)})}
    after = {"dist": "weibull", "shape": 2, "mean": "123 h"}
    transitions = [{"from": f"s{a}", "to": f"s{b}", "after": after} for a, b in pairs]
    return desim.Component.read({"states": states, "transitions": transitions})


@pytest.mark.parametrize(
    "pairs",
    [
        [(0, 0), (0, 1)],
        list(itertools.permutations(range(4), 2)),
        [pair for leaf in range(1, 10) for pair in ((0, leaf), (leaf, 0))],
        [(number, (number + 1) % 16) for number in range(16)],
    ],
)
def test_every_transition_is_labelled_and_no_labels_overlap(pairs, ax):
    desim.plot_diagram(component(pairs), ax).figure.draw_without_rendering()
    assert sum(text.get_text().count("123") for text in ax.texts) == len(pairs)
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_jobs_have_their_own_arrows(ax):
    desim.plot_diagram(desim.load("tests/cases/two-failure-modes.yaml").equipment["G"], ax)
    assert {"boiler", "turbine", "weld", "reblade", "Weibull\nmean 2000 h"} <= {text.get_text() for text in ax.texts}
    assert legend(ax) == ["Up", "Failed", "By itself", "Result of a job"]


def test_a_huge_diagram_drops_its_labels_and_says_so(ax):
    desim.plot_diagram(component([(number, number + 1) for number in range(299)]), ax)
    assert "300 states and 299 arrows" in ax.texts[0].get_text().replace("\xa0", " ")


def test_matplotlib_is_left_as_it_was():
    script = """
import sys, matplotlib
before = dict(dict.items(matplotlib.rcParams))
import desim
from desim.report.page import render
render(result := desim.run("tests/cases/one-crew.yaml", replications=2))
assert "matplotlib.pyplot" not in sys.modules and dict(dict.items(matplotlib.rcParams)) == before
matplotlib.use("agg")
assert desim.plot_curve(result).figure.number == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_diagram_shows_thresholds_and_the_chance_that_a_job_works():
    component = desim.Component(
        degradation={"model": "gamma", "shape": "1/year", "scale": 1},
        states={"good": {}, "worn": {"above": 3}, "burnt": {"above": 6.5, "status": "failed"}},
        repairs={"mend": {"when": "burnt", "takes": "1 h", "works": 0.9, "result": "new"}},
    )
    assert {"level ≥ 3", "level ≥ 6.5", "mend (90 %)"} <= {
        text.get_text() for text in desim.plot_diagram(component).texts
    }
