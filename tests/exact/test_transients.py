import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from desim.exact import transients
from desim.exact.chains import mean_time_to_exit
from desim.exact.graph import Unsolvable
from desim.exact.transients import occupancy, propagate


@pytest.fixture(params=["squaring", "uniformisation"])
def either_method(request, monkeypatch):
    if request.param == "uniformisation":
        monkeypatch.setattr(transients, "MOST_SQUARED", 0)


def line_protection():
    """Elmakias, section 4.3, the scheme with distance and differential relays; per year. A missed trip is the exit."""
    l1, l2, l3, d, o = 0.24782, 0.08201, 0.00281, 3.5, 3.1536e8
    moves = {(0, 1): l1, (0, 5): l2, (0, 4): l3, (0, 3): d, (1, 0): 1419, (3, 0): o, (3, 6): l2, (3, 7): l3}
    moves |= {(4, 0): 1460, (4, 7): d, (5, 0): 1460, (5, 6): d, (6, 0): o, (7, 0): o}
    rates = np.zeros((8, 8))
    rates[tuple(zip(*moves, strict=True))] = list(moves.values())
    return rates, np.array([0, d, 0, l1, 0, 0, l1 + l3, l1 + l2]), np.eye(8)[0]


def test_rates_eleven_orders_apart():
    rates, exits, start = line_protection()
    chances = propagate(rates, exits, start, [10, 1, 1e-9, 1e5])
    assert_allclose(1 - chances[:2].sum(axis=1), [6.07715e-3, 6.08998e-4], rtol=1e-6)
    assert mean_time_to_exit(rates, exits, start) == pytest.approx(1640.39, abs=0.005)
    assert occupancy(rates, exits, start, 0, 1e6).sum() == pytest.approx(1640.39, abs=0.005)
    with mpmath.workdps(60):
        matrix = mpmath.matrix(rates.tolist())
        for state in range(8):
            matrix[state, state] = -mpmath.fsum([*rates[state], exits[state]])
        expected = [[float(p) for p in mpmath.expm(matrix * t)[0, :]] for t in (10, 1, 1e-9, 1e5)]
    assert_allclose(chances, expected, rtol=1e-11)


def test_two_states_at_many_times(either_method):
    fails, mends, leaves = 1e-10, 0.1, 1e-5
    times = np.append(10 ** np.random.default_rng(1).uniform(-6, 6, 2000), 0)
    down = fails / (fails + mends) * -np.expm1(-(fails + mends) * times) * np.exp(-leaves * times)
    assert_allclose(propagate([[0, fails], [mends, 0]], [leaves] * 2, [1, 0], times)[:, 1], down, rtol=1e-10)


@pytest.mark.parametrize("discount", [0, 1e-5, -3e-6, 0.5])
@pytest.mark.parametrize(("t0", "t1"), [(0, 0.01), (5, 40), (20, 1e6)])
def test_discounted_hours(either_method, t0, t1, discount):
    def integral(rate):
        return np.exp(-rate * t0) * -np.expm1(-rate * (t1 - t0)) / rate

    down = (integral(discount + 1e-6) - integral(discount + 1e-6 + 0.4)) / 4
    hours = occupancy([[0, 0.1], [0.3, 0]], [1e-6] * 2, [1, 0], t0, t1, discount)
    assert hours[1] == pytest.approx(down, rel=1e-10, abs=0)


def test_a_large_pool_of_units_is_binomial():
    count, times = 2100, np.array([5.0, 0.1, 1e7])
    down = np.arange(count)
    rates = sparse.diags_array([(count - down) * 1e-3, (down + 1) * 0.1], offsets=[1, -1])
    chances = propagate(rates, np.zeros(count + 1), np.eye(1, count + 1)[0], times)
    expected = stats.binom.pmf(np.arange(count + 1), count, -np.expm1(-0.101 * times[:, None]) / 101)
    assert_allclose(chances, expected, rtol=1e-8, atol=1e-25)


def test_a_chain_that_stands_still(either_method):
    assert_allclose(propagate([[0.0]], [0], [1], [0, 7]), 1)
    assert_allclose(occupancy([[0.0]], [0], [1], 2, 7), 5)


def test_too_much_work_is_refused(monkeypatch):
    monkeypatch.setattr(transients, "MOST_SQUARED", 0)
    monkeypatch.setattr("desim.exact.uniformisation.TRIAL_WORK", 1e7)
    with pytest.raises(Unsolvable, match="the limit for this chain"):
        propagate(*line_protection(), [1.0])
