"""The figures of two worked studies, against independent calculations."""

import pytest
from scipy import stats

from analysis import bank_spares, obsolete_fleet

BEST = [(5, 86.7779), (4, 74.6720), (2, 61.5328), (1, 49.0957), (1, 40.4053)]  # by the binomial formula


@pytest.mark.parametrize(("rates", "best"), list(zip(bank_spares.RATES, BEST, strict=True)))
def test_hot_spares(rates, best):
    fewer, chosen, more = (bank_spares.hot_cost(*rates, best[0] + step) for step in (-1, 0, 1))
    assert chosen == pytest.approx(best[1], abs=5e-5)
    assert chosen < min(fewer, more)


def test_cold_spares():
    """The orders outstanding form a loss system, so their long-run law needs only the mean lead time."""
    stock, weights = 3, [1.0]
    for orders in range(1, stock + 4):
        weights.append(weights[-1] * min(3, stock + 4 - orders) * 0.5 * 0.25 / orders)
    law = stats.rv_discrete(values=(range(len(weights)), [weight / sum(weights) for weight in weights]))
    down, on_hand = law.expect(lambda n: (n - stock).clip(0)), law.expect(lambda n: (stock - n).clip(0))
    expected = 200 * 8760 * down + 50_000 * 0.5 * (3 - down) + 10_000 * on_hand
    costs = bank_spares.cold_costs([2, 3, 4])
    assert abs(costs["value"][stock] - expected) < 4 * costs["stderr"][stock]
    assert costs["value"].idxmin() == stock


@pytest.mark.parametrize(
    ("damage", "trigger", "cost"), [(150, 0, 8410.13), (250, 400, 13385.19), (350, 450, 17333.01), (350, 500, 15445.69)]
)
def test_obsolete_fleet(damage, trigger, cost):
    assert obsolete_fleet.present_cost(damage, trigger) == pytest.approx(cost, abs=0.005)


def test_break_even():
    assert obsolete_fleet.break_even() == pytest.approx(241.95, abs=0.005)
