import math

import pytest

from desim.model.distributions import time
from desim.model.faults import InputError

EFFECTS = {"load": {"value": 3, "coefficient": -0.3, "reference": 1}, "maker": {"value": "B", "levels": {"B": 0.2}}}


@pytest.mark.parametrize(
    "written",
    [
        {"dist": "exponential", "rate": "1/h"},
        {"dist": "weibull", "shape": 2, "scale": "3 h", "location": "1 h"},
        {"dist": "normal", "mean": "3 h", "sd": "2 h"},
        {"dist": "lognormal", "mean": "3 h", "sd": "2 h"},
        {"dist": "gompertz", "shape": 0.1, "rate": "1/h"},
        {"dist": "triangular", "low": "1 h", "mode": "2 h", "high": "4 h"},
        {"dist": "mixture", "of": ["2 h", {"dist": "gamma", "shape": 2, "mean": "5 h"}]},
        {"dist": "scipy.fisk", "c": 3, "unit": "h"},
    ],
)
def test_covariates_multiply_every_quantile(written):
    shares = [0.1, 0.5, 0.9]
    expected = math.exp(-0.4) * time(written).law.quantile(shares)
    assert time({**written, "covariates": EFFECTS}).law.quantile(shares) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("effect", "cause"),
    [
        ({"value": "C", "levels": {"A": 0}}, "unknown level"),
        ({"value": "high", "coefficient": 1}, "not a number"),
        ({"value": 1}, "do not fix"),
        ({"value": 900, "coefficient": 1}, "multiplies"),
    ],
)
def test_bad_covariates_are_refused(effect, cause):
    with pytest.raises(InputError, match=cause):
        time({"dist": "exponential", "mean": "1 h", "covariates": {"x": effect}})
