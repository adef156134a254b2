import mpmath
import numpy as np
import pytest
from scipy import stats

from desim.model import laws
from desim.simulation import samplers, streams
from desim.simulation.law_table import LawTable
from desim.simulation.native import native

KEY, DRAWS = 20_240_229, 20_000
CONTINUOUS = [
    (laws.Exponential(3), stats.expon(scale=3)),
    (laws.Weibull(2.5, 4, 1), stats.weibull_min(2.5, 1, 4)),
    (laws.Weibull(0.6, 4), stats.weibull_min(0.6, 0, 4)),
    (laws.Normal(2, 3), stats.truncnorm(-2 / 3, np.inf, 2, 3)),
    (laws.Lognormal(3, 0.7), stats.lognorm(0.7, scale=3)),
    (laws.Gamma(3.5, 1), stats.gamma(3.5)),
    (laws.Gamma(0.3, 9), stats.gamma(0.3, scale=9)),
    (laws.Uniform(1, 8), stats.uniform(1, 7)),
    (laws.Gompertz(0.05, 0.4), stats.gompertz(0.05, scale=2.5)),
    (laws.Triangular(1, 3, 9), stats.triang(0.25, 1, 8)),
    (laws.Scipy("fisk", (("c", 3.0),), 4.0), stats.fisk(3, scale=4)),
    (laws.Scipy("beta", (("a", 2.0), ("b", 0.8), ("loc", 0.1)), 8.0), stats.beta(2, 0.8, 0.8, 8)),
    (laws.Scipy("logistic", (("loc", 1.0),), 2.0), stats.logistic(2, 2)),
]


def draws(law, age, count=DRAWS):
    table = LawTable()
    number, sample = table.number(law), native(samplers.sample, release_gil=False)
    tables = table.tables()
    return np.array([sample(tables, number, KEY, n, age) for n in range(count)])


def uniforms(count, key=KEY):
    return np.array([native(streams.uniform, release_gil=False)(key, n) for n in range(count)])


@pytest.mark.parametrize("age", [0.0, 2.0, 6.5])
@pytest.mark.parametrize(("law", "reference"), CONTINUOUS)
def test_draws_follow_the_conditional_distribution(law, reference, age):
    assert stats.kstest(draws(law, age), lambda t: 1 - reference.sf(age + t) / reference.sf(age)).pvalue > 1e-4


@pytest.mark.parametrize(("law", "reference"), CONTINUOUS[-3:])
def test_a_tabulated_inverse_is_close_to_scipy(law, reference):
    assert draws(law, 0.0, 2000) == pytest.approx(reference.isf(uniforms(2000) * reference.sf(0)), rel=1e-6)


@pytest.mark.parametrize(
    ("law", "age", "survival"),
    [
        (laws.Weibull(3, 1), 1e4, lambda t: mpmath.exp(-(t**3))),
        (laws.Normal(10, 1), 110.0, lambda t: mpmath.ncdf(10 - t)),
        (laws.Lognormal(1, 0.1), 500.0, lambda t: mpmath.ncdf(-10 * mpmath.log(t))),
        (laws.Gamma(4.5, 1), 300.0, lambda t: mpmath.gammainc(4.5, t)),
        (laws.Gamma(4.5, 1), 5000.0, lambda t: mpmath.gammainc(4.5, t)),
    ],
)
def test_draws_stay_accurate_where_the_survival_underflows(law, age, survival):
    with mpmath.workdps(60):
        left = [float(survival(mpmath.mpf(age) + t) / survival(mpmath.mpf(age))) for t in draws(law, age, 30)]
    assert left == pytest.approx(uniforms(30), rel=1e-8)


def test_a_mixture_is_reweighted_by_age():
    law = laws.mixture([laws.Exponential(1), laws.Discrete((2.0,)), laws.Weibull(2, 6)], [0.5, 0.2, 0.3])

    def survival(t):
        return 0.5 * np.exp(-t) + 0.3 * np.exp(-((t / 6) ** 2))

    assert stats.kstest(draws(law, 2.5), lambda t: 1 - survival(2.5 + t) / survival(2.5)).pvalue > 1e-4
    assert stats.binomtest(int((draws(law, 1.0) == 1).sum()), DRAWS, 0.2 / (0.2 + survival(1))).pvalue > 1e-4


def test_listed_times_already_passed_are_not_drawn():
    law = laws.Discrete((1.0, 5.0, 5.0, 9.0))
    assert set(draws(law, 5.0, 50)) == {4.0}
    assert set(draws(law, 9.0, 50)) == {0.0}
    assert stats.binomtest(int((draws(law, 2.0) == 3).sum()), DRAWS, 2 / 3).pvalue > 1e-4


def test_the_generator_is_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]  # for the seed 1234567
    assert list(uniforms(3, 1234567)) == [((bits >> 12) + 0.5) / 2**52 for bits in published]
