import math

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import desim
from desim.estimation import panel
from desim.estimation.panel.likelihood import Exponentials
from desim.estimation.records import Records, Wishes
from desim.files.tables import Table
from desim.model.faults import InputError

TRUE = {"1->2": 0.3, "2->3": 0.3, "3->F": 0.3}  # equal rates: the generator is defective


def records(rows, unit="years"):
    frame = pd.DataFrame(rows, columns=list(panel.ROLES))
    return Records(Table.from_frame(frame), {role: role for role in panel.ROLES}, unit)


def fit(rows, unit="years", **wishes):
    fitted = panel.fit(records(rows, unit), Wishes(**wishes))
    return fitted, {(row.subject, row.metric): row for row in fitted.estimates}


def histories(*states):
    return [(unit, time, state) for unit, seen in enumerate(states) for time, state in enumerate(seen)]


def simulated(seed, units=100):
    rows = []
    for unit, changes in enumerate(np.random.default_rng(seed).exponential(1 / 0.3, (units, 3)).cumsum(1)):
        rows += [(unit, time, str(1 + (changes < time).sum())) for time in range(0, 13, 2) if time < changes[-1]]
        rows += [(unit, changes[-1], "F")] * int(changes[-1] < 12)
    return rows


@pytest.mark.outside_data
def test_cav_matches_msm(outside):
    fitted, found = fit(pd.read_csv(outside("cav/cav.csv")).to_numpy(object).tolist())
    published = {
        "1->2": (0.12787, 0.11135, 0.14684, 0.06799),
        "1->4": (0.04250, 0.03412, 0.05294, 0.04933),
        "2->1": (0.22512, 0.16755, 0.30247, 0.11682),
        "2->3": (0.34261, 0.27317, 0.42970, 0.13713),
        "2->4": (0.04021, 0.01129, 0.14324, 0.12190),
        "3->2": (0.13062, 0.07952, 0.21457, 0.04908),
        "3->4": (0.30648, 0.23822, 0.39429, 0.20766),
    }
    assert found["markov", "minus_2_log_likelihood"].value == pytest.approx(3968.797881, abs=1e-5)
    for label, _, _, dated in fitted.tables["rates"].itertuples(index=False):
        row = found[label, "rate"]
        assert (row.value, row.low, row.high, dated) == pytest.approx(published.pop(label), abs=2e-4)
    assert not published
    assert [found[n, "mean_sojourn"].value for n in "123"] == pytest.approx([5.869552, 1.644897, 2.287819], rel=2e-4)


def test_exponentials_and_their_gradient_for_a_defective_generator():
    generator, times = np.array([[-2.0, 2, 0], [0, -2, 2], [0, 0, 0]]), np.array([1e-3, 1, 20])
    found = Exponentials(generator, times)
    np.testing.assert_allclose(found.values, [expm(generator * time) for time in times], atol=1e-13)
    slopes = np.random.default_rng(1).random((3, 3, 3))
    change = np.random.default_rng(2).random((3, 3))
    exact = (slopes * [expm((generator + 1e-20j * change) * time).imag * 1e20 for time in times]).sum()
    assert (found.pull_back(slopes) * change).sum() == pytest.approx(exact)


def test_intervals_cover_the_truth():
    truth = {(label, "rate"): rate for label, rate in TRUE.items()} | {("markov", "mttff"): 10}
    fits = [fit(simulated(seed), transitions=tuple(TRUE))[1] for seed in range(40)]
    for key, value in truth.items():
        covered = np.mean([found[key].low < value < found[key].high for found in fits])
        assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(fits))
        errors = np.array([(found[key].value - value) / found[key].stderr for found in fits])
        assert abs(errors.mean()) < 3 / math.sqrt(len(fits))
        assert abs(errors.std() - 1) < 3 / math.sqrt(2 * len(fits))


def test_units_of_time_and_dates_change_only_the_scale():
    rows, wishes = simulated(0), {"transitions": tuple(TRUE)}
    fitted, years = fit(rows, **wishes)
    hours = fit([(unit, time * 8760, state) for unit, time, state in rows], "hours", **wishes)[1]
    start = pd.Timestamp("2001-01-01")
    dates = fit([(u, start + pd.Timedelta(seconds=round(t * 8760 * 3600)), s) for u, t, s in rows], None, **wishes)[1]
    for key in [(label, "rate") for label in TRUE]:
        assert [hours[key].high * 8760, dates[key].high] == pytest.approx([years[key].high] * 2, rel=1e-5)
    assert len(desim.Component.read(fitted.component).transitions) == 3


def test_a_state_never_left_and_the_binomial_closed_form():
    fitted, found = fit(histories(*["111"] * 6, *["122"] * 4), None)
    assert found["1->2", "rate"].value == pytest.approx(-math.log(12 / 16))
    assert "never left" in found["2", "mean_sojourn"].note
    assert fitted.component is None
    assert "--time-unit" in fitted.findings[-1]


def test_a_rate_on_the_boundary_has_a_profile_bound():
    row = fit(histories("111", "11F", "222"), transitions=("1->F", "2->F"))[1]["2->F", "rate"]
    assert (row.value, row.low, row.high) == pytest.approx((0, 0, 3.841459 / 2 / 2), rel=2e-3)
    assert "boundary" in row.note


@pytest.mark.parametrize("seen", [["122"] * 5, ["1212", "2121", "1122"]], ids=["always left", "no memory"])
def test_a_rate_that_cannot_be_determined_is_named(seen):
    fitted, found = fit(histories(*seen))
    assert math.isnan(found["1->2", "rate"].value)
    assert "cannot determine this rate; it is above" in found["1->2", "rate"].note
    assert fitted.component is None


def test_a_repaired_failure_is_never_passed_unseen():
    found = fit(histories("11FF1", "1F11"), failed=("F",))[1]
    a, b = found["1->F", "rate"].value, found["F->1", "rate"].value
    repaired = b * (math.exp(-a) - math.exp(-b)) / (b - a)
    assert found["markov", "log_likelihood"].value == pytest.approx(2 * math.log(a * repaired) - 4 * a - b)


@pytest.mark.parametrize(
    ("rows", "wishes", "message"),
    [
        ([(1, 0, "1"), (1, 0, "2")], {}, "row 1: .* two states at the same time"),
        ([(1, 0, "1"), (1, None, "2")], {}, "row 1: the time is missing"),
        (histories("121"), {"transitions": ("1->2",)}, "row 2: no allowed transitions lead from '2' to '1'"),
        (histories("12"), {"failed": ("X",)}, "'X' is not in the records"),
        (histories("11"), {}, "never left"),
    ],
)
def test_bad_records_are_named(rows, wishes, message):
    with pytest.raises(InputError, match=message):
        fit(rows, **wishes)


def test_repeated_states_tell_visits_from_a_log():
    assert [panel.recognise(records(histories(seen))) for seen in ("1123", "1233")] == [0.8, 0.3]


def test_three_rates_from_two_shares_lie_on_a_ridge():
    seen = histories(*["11"] * 20, *["12"] * 10, *["13"] * 5, "33")
    found = fit(seen, transitions=("1->2", "2->1", "2->3"))[1]
    assert all("cannot determine" in found[label, "rate"].note for label in ("1->2", "2->1", "2->3"))
