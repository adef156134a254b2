import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import desim

SIGMA = math.sqrt(math.log(1.25))
FAMILIES = [
    (desim.Exponential(rate="0.1/h"), stats.expon(scale=10)),
    (desim.Weibull(shape=0.6, scale="10 h"), stats.weibull_min(0.6, scale=10)),
    (desim.Weibull(shape=2, mean="12 h", location="2 h"), stats.weibull_min(2, 2, 20 / math.sqrt(math.pi))),
    (desim.Normal(mean="10 h", sd="4 h"), stats.truncnorm(-2.5, np.inf, 10, 4)),
    (desim.Lognormal(mean="10 h", sd="5 h"), stats.lognorm(SIGMA, scale=10 / math.sqrt(1.25))),
    (desim.Lognormal(median="10 h", sigma=1.5), stats.lognorm(1.5, scale=10)),
    (desim.Gamma(shape=3.5, mean="7 h"), stats.gamma(3.5, scale=2)),
    (desim.Uniform(low="2 h", high="12 h"), stats.uniform(2, 10)),
    (desim.Gompertz(shape=0.05, rate="0.4/h"), stats.gompertz(0.05, scale=2.5)),
    (desim.Triangular(low="2 h", mode="5 h", high="12 h"), stats.triang(0.3, 2, 10)),
    (desim.Triangular(low="2 h", mode="2 h", high="12 h"), stats.triang(0, 2, 10)),
    (desim.Triangular(low="2 h", mode="12 h", high="12 h"), stats.triang(1, 2, 10)),
    (desim.Scipy(dist="scipy.fisk", c=3, scale=0.5, unit="day"), stats.fisk(3, scale=12)),
]


@pytest.mark.parametrize(("time", "other"), FAMILIES, ids=[str(time) for time, _ in FAMILIES])
@pytest.mark.parametrize("age", [0, 6])
def test_a_law_agrees_with_scipy(time, other, age):
    t, p, lasted = np.array([0.3, 1.1, 4.5, 9, 25]), np.array([0.001, 0.3, 0.5, 0.999]), other.sf(age)
    assert time.law.sf(t, age) == pytest.approx(other.sf(t + age) / lasted, rel=1e-9)
    assert time.law.pdf(t, age) == pytest.approx(other.pdf(t + age) / lasted, rel=1e-9)
    assert time.law.quantile(p, age) == pytest.approx(other.isf((1 - p) * lasted) - age, rel=1e-8)
    assert time.law.mean == pytest.approx(other.mean(), rel=1e-9)


def upper_gamma(shape, x):
    return mpmath.gammainc(shape, x, mpmath.inf)


TAILS = {
    "weibull": (desim.Weibull(shape=3, scale="10 h"), lambda t: mpmath.exp(-((t / 10) ** 3)), 200),
    "normal": (desim.Normal(mean="10 h", sd="1 h"), lambda t: mpmath.ncdf(10 - t), 100),
    "lognormal": (desim.Lognormal(median="1 h", sigma=0.1), lambda t: mpmath.ncdf(-10 * mpmath.log(t)), 500),
    "gamma": (desim.Gamma(shape=2.5, scale="1 h"), lambda t: upper_gamma(2.5, t), 5000),
    "narrow gamma": (desim.Gamma(shape=900.5, scale="1 h"), lambda t: upper_gamma(900.5, t), 2600),
    "mixture": (
        desim.Mixture(of=[desim.Exponential(mean="1 h"), desim.Exponential(mean="1.001 h")], weights=[0.9, 0.1]),
        lambda t: 0.9 * mpmath.exp(-t) + 0.1 * mpmath.exp(-t / 1.001),
        2000,
    ),
}


@pytest.mark.parametrize("name", TAILS)
def test_conditioning_holds_where_survival_underflows(name):
    time, survival, age = TAILS[name]
    assert time.law.sf(age) == 0
    with mpmath.workdps(50):
        hazard = float(-mpmath.log(survival(mpmath.mpf(age) + 0.125) / survival(mpmath.mpf(age))))
    assert -time.law.log_sf(0.125, age) == pytest.approx(hazard, rel=1e-9)
    assert time.law.time_of_hazard(hazard, age) == pytest.approx(0.125, rel=1e-8)


def test_small_early_probabilities_keep_their_digits():
    assert desim.Weibull(shape=3, scale="1 h").law.cdf(1e-10) == pytest.approx(1e-30, rel=1e-12, abs=0)
    assert desim.Gamma(shape=2, scale="1 h").law.cdf(1e-10) == pytest.approx(5e-21, rel=1e-9, abs=0)


def test_an_empirical_time_forgets_the_values_that_it_has_outlived():
    law = desim.Empirical(values=["4 h", "1 h", "2 h", "8 h"]).law
    assert law.sf([0.5, 1, 5], age=3) == pytest.approx([1, 0.5, 0])
    assert law.quantile(0.5, age=9) == 0


def test_a_scipy_family_is_truncated_at_zero():
    with pytest.warns(desim.InputWarning, match="truncated at 0"):
        law = desim.Scipy(dist="scipy.norm", loc=1, scale=1, unit="h").law
    other = stats.truncnorm(-1, np.inf, 1)
    assert (law.mean, law.sf(2)) == pytest.approx((other.mean(), other.sf(2)))
