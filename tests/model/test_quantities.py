import pytest

from desim import InputError
from desim.model.quantities import duration, rate, share


@pytest.mark.parametrize(
    ("text", "hours"), [("30 min", 0.5), ("8h", 8), ("2 Weeks", 336), ("6 months", 4380), ("0.1 yr", 876), (0, 0)]
)
def test_durations(text, hours):
    assert duration(text) == hours


@pytest.mark.parametrize(
    ("text", "hourly"), [("1e-3/h", 0.001), ("2 per year", 2 / 8760), ("1/10 days", 1 / 240), ("0/year", 0)]
)
def test_rates(text, hourly):
    assert rate(text) == hourly


@pytest.mark.parametrize(
    ("read", "value", "cause"),
    [
        (duration, "1 m", "not a unit of time"),
        (duration, "1,5 years", "not a duration"),
        (duration, "1e999 h", "out of range"),
        (rate, "2 years", "a rate belongs here"),
        (rate, 0.5, "no unit"),
        (share, 4, "not between 0 and 1"),
    ],
)
def test_what_could_be_misread_is_refused(read, value, cause):
    with pytest.raises(InputError, match=cause):
        read(value)
