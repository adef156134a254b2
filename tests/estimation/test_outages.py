import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app
from desim.estimation.outages import intervals

COLUMNS = ["unit", "start", "end", "type", "MW", "rating"]
PERIOD = ("2024-01-01", "2024-01-11")
MESSY = [
    ("A", "2023-12-30 00:00", "2024-01-01 05:00", "Forced", 100, 100),
    ("A", "2024-01-02 00:00", "2024-01-02 06:00", "Forced", 100, 100),
    ("A", "2024-01-02 00:00", "2024-01-02 06:00", "Forced", 100, 100),
    ("A", "2024-01-02 04:00", "2024-01-02 08:00", "Forced", 100, 100),
    ("A", "2024-01-02 08:00", "2024-01-02 10:00", "Unplanned", 100, 100),
    ("A", "2024-01-02 09:00", "2024-01-02 20:00", "Planned", 100, 100),
    ("A", "2024-01-04 00:00", "2024-01-04 10:00", "Forced", 20, 100),
    ("A", "2024-01-04 05:00", "2024-01-04 10:00", "Forced", 30, 100),
    ("A", "2024-01-10 21:00", None, "Forced", 100, 100),
    ("B", "2024-02-01 00:00", "2024-02-02 00:00", "Forced", 50, 50),
]
CAISO = {
    "BUCKBL_2_PL1X3": (12, 675.28),
    "EASTWD_7_UNIT": (37, 1058.60),
    "ELSEGN_2_UN2021": (33, 618.28),
    "HELMPG_7_UNIT 1": (12, 266.72),
    "HIDSRT_2_UNITS": (8, 385.58),
    "MOSSLD_2_PSP1": (19, 140.85),
    "MOSSLD_2_PSP2": (13, 82.72),
    "PALOMR_2_PL1X3": (8, 191.08),
}


def frame(rows=MESSY):
    return pd.DataFrame(rows, columns=COLUMNS)


def assert_values(result, subject, **expected):
    assert {metric: result.estimate(subject, metric).value for metric in expected} == pytest.approx(expected)


def test_a_messy_list_worked_by_hand():
    result = desim.analyze(frame(), period=PERIOD, total=3)
    assert_values(result, "records", duplicate_rows=1, merged_rows=3, derating_rows=2, planned_outage_rows=1)
    assert_values(result, "records", open_spells=1, spells_running_at_start=1, rows_outside_period=1, period=240)
    assert_values(result, "A", forced_outages=3, forced_outage_hours=18, planned_outage_hours=10, derated_hours=10)
    assert_values(result, "A", availability=212 / 240, equivalent_availability=208.5 / 240, mean_down_time=14)
    assert_values(result, "A", failure_frequency=73, outage_frequency=73)
    assert_values(result, "fleet", availability=1 - 28 / 720, failure_frequency=73 / 3)
    assert result.estimate("B", "failure_frequency").high == pytest.approx(-np.log(0.025) * 36.5)
    assert (result.results["note"][result.results["value"].isna()] != "").all()


def test_deratings_of_one_ticket_do_not_add_up():
    result = desim.analyze(frame(MESSY[6:8]).assign(ticket=7), period=PERIOD)
    assert_values(result, "A", availability=1, equivalent_availability=1 - 2.5 / 240)


def test_thresholds_on_a_constructed_log():
    rows = [(1, 10, 0.05, "a"), (1, 10, 0.3, "a"), (1, 200, 6, "b"), (2, 50, 0.6, "a"), (2, 50, 0.2, "a")]
    rows += [(3, 400, 2, "a"), (3, 600, 12, "c"), (4, 700, 0.5, "b")]
    log = pd.DataFrame(rows, columns=["unit", "day", "hours", "cause"])
    tables = desim.analyze(log, period="0,730", total=5, durations=[0.1, 0.5, 5], frequencies="0.1,0.2,0.5").tables
    assert list(tables["by_duration"]["value"]) == pytest.approx([1.643836e-3, 1.369863e-3, 5.479452e-4])
    assert list(tables["by_frequency"]["value"]) == pytest.approx([2.471461e-4, 1.101598e-4, 3.595890e-5])


def test_thresholds_for_fifty_breakers():
    def analysed(lengths, causes, **thresholds):
        days = np.arange(len(lengths))
        log = pd.DataFrame({"unit": days % 40, "day": days, "hours": lengths, "cause": causes})
        return desim.analyze(log, period=(0, 1825), total=50, **thresholds).tables

    table = analysed([0.2] * 40 + [1] * 7 + [6] * 3, "a", durations="0.1,0.5,5")["by_duration"]
    assert list(table["value"]) == pytest.approx([5.4795e-4, 1.0959e-4, 3.2877e-5], rel=1e-4)
    lengths, causes = [0.4] * 125 + [8] * 25 + [250] * 3, ["a"] * 125 + ["b"] * 25 + ["c"] * 3
    table = analysed(lengths, causes, frequencies="0.01,0.1,0.5")["by_frequency"]
    assert list(table["value"]) == pytest.approx([4.5662e-4, 1.1416e-4, 2.2831e-5], rel=1e-4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("A", "2024-01-05", "2024-01-04", "forced", 1, 1), "ends before it starts"),
        (("A", None, "2024-01-04", "forced", 1, 1), "no start"),
        (("A", "2024-01-03", "2024-01-04", "odd", 1, 1), "'odd' is not known"),
        (("A", "2024-01-03", "2024-01-04", "forced", -1, 1), "negative"),
        ((None, "2024-01-03", "2024-01-04", "forced", 1, 1), "no unit"),
    ],
)
def test_a_bad_row_is_named(row, message):
    with pytest.raises(desim.InputError, match=f"row 1: .*{message}"):
        desim.analyze(frame([MESSY[1], row]))


@pytest.mark.parametrize(
    "option", [{"total": 1}, {"period": "2024-01-01"}, {"period": "a,b"}, {"period": PERIOD[::-1]}, {"durations": "x"}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(desim.InputError, match=next(iter(option))):
        desim.analyze(frame(), **option)


def test_a_period_without_outages():
    result = desim.analyze(frame().assign(cause="a"), period="2020-01-01,2021-01-01")
    assert_values(result, "fleet", availability=1, forced_outages=0)
    assert desim.fit(frame(), period="2020-01-01,2021-01-01").fitted is None


def test_an_outage_never_left_gives_no_component():
    with pytest.raises(desim.InputError, match="return from 'forced'"):
        _ = desim.fit(frame(MESSY[6:9]), period=PERIOD).component


def test_an_outage_never_entered_gives_no_component():
    with pytest.raises(desim.InputError, match="rate of failure cannot be estimated"):
        _ = desim.fit(frame([MESSY[0], MESSY[6]]), period=PERIOD).component


def test_intervals_cover():
    random, trials = np.random.default_rng(1), 1000
    hits = np.zeros(2)
    for _ in range(trials):
        down = random.exponential(50, 20)
        share = intervals.share(down, down.sum() + random.exponential(450, 20).sum())
        mean = intervals.mean_length(down, np.ones(20, bool))
        hits += [share.low < 0.1 < share.high, mean.low < 50 < mean.high]
    assert (hits / trials > 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)).all()


def test_rates_are_changes_over_exposure():
    result = desim.fit(frame(MESSY[1:8]), period=PERIOD)
    assert_values(result, "full->forced", rate=8760 / 210)
    assert_values(result, "forced->planned", rate=876)
    assert_values(result, "derated2", capacity=50)
    assert_values(result, "model", availability=220 / 240, mean_capacity=100 * 216.5 / 240)


@pytest.mark.parametrize("verb", ["analyze", "fit"])
def test_the_commands(verb, tmp_path):
    frame().assign(cause="<b>").to_csv(file := tmp_path / "outages.csv", index=False)
    words = [verb, str(file), "--period", ",".join(PERIOD), "--json", "--out", str(tmp_path / "out")]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert any(row["metric"] == "forced_outages" for row in json.loads(done.stdout)["results"])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "Outages and deratings" in page
    assert "<td><b>" not in page


@pytest.mark.outside_data
def test_caiso(outside):
    result = desim.analyze(outside("caiso_generator_outages/outages_2024.csv"))
    assert_values(result, "records", duplicate_rows=22)
    for name, (spells, hours) in CAISO.items():
        assert result.estimate(name, "forced_outages").value == spells
        assert result.estimate(name, "forced_outage_hours").value == pytest.approx(hours, abs=0.005)


@pytest.mark.outside_data
def test_a_caiso_generator_solves_to_its_records(outside):
    fitted = desim.fit(outside("caiso_generator_outages/outages_2024.csv"), unit=(name := "HIDSRT_2_UNITS"))
    data = {"horizon": "1 year", "components": {"g": fitted.component}, "units": {"G": {"component": "g"}}}
    solved = desim.solve(desim.Scenario.read(data | {"system": {"structure": "G"}}))
    for subject, metric in (("G", "availability"), ("G", "failure_frequency"), ("system", "mean_capacity")):
        assert solved.estimate(subject, metric).value == pytest.approx(fitted.estimate(name, metric).value)
