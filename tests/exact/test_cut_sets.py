"""Cut sets and importance, against the list of all states and against models with a perfect unit."""

import pytest
from matplotlib.figure import Figure

import desim
from desim.exact.logic import ranking
from desim.model.quantities import YEAR
from desim.report.importance import weak_points
from desim.report.sections import Table
from tests.exact.networks import RandomNetwork, lattice, model, unit
from tests.exact.test_networks import BRIDGE, close, lines, switched
from tests.exact.test_system import levels, two_state
from tests.exact.test_system import model as structure

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")


def test_the_bridge():
    tables = desim.solve("bridge").tables
    cuts = tables["cut_sets"]
    assert [*zip(cuts["units"], cuts["order"], strict=True)] == [
        ("b + d", 2),
        ("a + c", 2),
        ("b + c + e", 3),
        ("a + d + e", 3),
    ]
    assert list(cuts["share"] * 0.001147284) == close([8e-4, 3e-4, 3e-5, 2e-5])
    # The middle line matters when just one way across it is left.
    middle = 0.99 * 0.02 * 0.03 * 0.96 + 0.01 * 0.98 * 0.97 * 0.04
    row = tables["importance"].iloc[-1]
    assert (row["unit"], row["birnbaum"], row["energy_saved"]) == ("e", close(middle), close(0.05 * middle * 10 * YEAR))


@pytest.mark.parametrize("seed", range(5))
def test_random_graphs_against_all_their_states(seed):
    network = RandomNetwork(seed)
    tables, lost = desim.solve(network.scenario).tables, network.lost
    for load, rows in tables["cut_sets"].groupby("load"):
        minimal = [s for s in lost if load in lost[s] and not any(load in lost[s - {name}] for name in s)]
        chances = {cut: close(sum(network.chance(state) for state in lost if cut <= state)) for cut in minimal}
        assert (
            dict(zip((frozenset(own.split(" + ")) for own in rows["units"]), rows["probability"], strict=True))
            == chances
        )
        assert rows["probability"].is_monotonic_decreasing
    assert set(tables.get("cut_sets", {"load": ()})["load"]) == set().union(*lost.values())
    for row in tables["importance"].itertuples():
        decides = [state for state in lost if lost[state | {row.unit}] and not lost[state - {row.unit}]]
        assert row.birnbaum == close(sum(map(network.chance, decides)))
        spared = ((state, load) for state in lost for load in lost[state] - lost[state - {row.unit}])
        assert row.energy_saved == close(YEAR * sum(network.chance(s) * network.loads[n]["demand"] for s, n in spared))


def test_a_slight_importance_keeps_its_digits():
    links = [["grid", "a", "bus"], *(["bus", name, "town"] for name in "bcde")]
    table = desim.solve(model(lines(0.01, *[1e-7] * 4), links, {"town": {}})).tables["importance"]
    assert list(table["birnbaum"][1:]) == close([0.99e-21] * 4)


def test_what_a_perfect_unit_saves_where_faults_trip_zones():
    scenario = switched(1)
    before, perfect = desim.solve(scenario), {"states": {"up": {}}}
    for row in before.tables["importance"][::2].itertuples():
        units, kinds = ({**scenario.written[key]} for key in ("units", "components"))
        after = desim.solve(
            scenario.replace(units=units | {row.unit: {"component": "new"}}, components=kinds | {"new": perfect})
        )
        saved = before.estimate("system", "saidi").value - after.estimate("system", "saidi").value
        assert row.saidi_saved == pytest.approx(saved, abs=1e-9)


def test_units_that_wait_for_one_crew():
    units = {name: unit(0.1, 1, crew="gang") for name in "ab"}
    links = [["grid", name, "town"] for name in "ab"]
    tables = desim.solve(model(units, links, {"town": {}}, crews={"gang": {"count": 1}})).tables
    assert list(tables["cut_sets"]["probability"]) == close([0.02 / 1.22])
    assert set(tables["importance"]["note"]) == {ranking.SHARED}


def test_a_list_that_is_cut_says_so(monkeypatch):
    links = lattice(3, 3)
    units = {chain[1]: unit(0.01 * number, 1) for number, chain in enumerate(links, 1)}
    scenario = model(units, links, {"town": {"at": "n2-2"}}, "n0-0")
    whole = desim.solve(scenario)
    assert (len(whole.tables["cut_sets"]), whole.about.get("ranking_notes")) == (30, None)
    monkeypatch.setattr(ranking, "MOST_EACH", 7)
    cut = desim.solve(scenario)
    assert cut.tables["cut_sets"].equals(whole.tables["cut_sets"][:7])
    assert cut.about["ranking_notes"] == ["Of 30 minimal cut sets, only the likeliest 7 are listed."]


def test_a_reserve_branch():
    """Two of three carry the load: Reguly (1965), section 2.5."""
    branches = {name: two_state(5, 100 - hours, hours) for hours, name in enumerate("abc", 1)}
    for system in (
        structure(branches, {"at_least": 2, "of": [*"abc"]}),
        structure(branches, {"parallel": [*"abc"]}, 10),
    ):
        result = desim.solve(system)
        assert result.estimate("system", "availability").value == close(0.998912)
        assert list(result.tables["cut_sets"]["units"]) == ["b + c", "a + c", "a + b"]
        assert result.tables["importance"].set_index("unit")["birnbaum"]["a"] == close(0.02 * 0.97 + 0.98 * 0.03)


def test_a_derating_is_named():
    units = {"A": levels({(10, 5): 1, (5, 10): 9}), "B": two_state(5, 99, 1)}
    cuts = desim.solve(structure(units, {"parallel": ["A", "B"]}, 10)).tables["cut_sets"]
    assert (list(cuts["units"]), list(cuts["probability"])) == (["A (at 5 MW) + B"], close([0.001]))


def test_the_report_shows_them():
    result = desim.solve("bridge")
    assert [label.get_text() for label in desim.plot_importance(result, Figure().add_subplot()).get_yticklabels()] == [
        *"bdcae"
    ]
    assert ("town", "b + d", "2", "0.0008", "69.7 %") in [p for p in weak_points(result) if isinstance(p, Table)][
        1
    ].rows


def test_at_a_time():
    scenario = model(lines(0.01, 0.02, 0.03, 0.04, 0.05), BRIDGE, {"town": {}})
    assert desim.solve(scenario, at="0 h").tables["cut_sets"]["probability"].max() == 0
    assert desim.solve(scenario, at="99 h").tables["cut_sets"]["probability"].max() == close(8e-4, 1e-9)
