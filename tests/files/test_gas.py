"""The tables of IEEE C57.104-1991 at their boundaries."""

import pytest

import desim

PUBLISHED = {
    "H2": (100, 700, 1800),
    "CH4": (120, 400, 1000),
    "C2H2": (35, 50, 80),
    "C2H4": (50, 100, 200),
    "C2H6": (65, 100, 150),
    "CO": (350, 570, 1400),
    "CO2": (2500, 4000, 10000),
    "total": (720, 1920, 4630),
}


@pytest.mark.parametrize("gas", PUBLISHED)
def test_a_limit_belongs_to_the_condition_below_it(gas):
    for number, limit in enumerate(PUBLISHED[gas], 1):
        assert desim.gas_condition(**{gas: limit}).condition == f"C{number}"
        assert desim.gas_condition(**{gas: limit + 0.1}).condition == f"C{number + 1}"


@pytest.mark.parametrize(
    ("total", "slow", "middle", "fast"),
    [
        (720, "1 year", "3 months", "1 month"),
        (1920, "3 months", "1 month", "1 month"),
        (4630, "1 month", "1 week", "1 week"),
        (4631, "1 week", "1 day", "1 day"),
    ],
)
def test_the_next_sample(total, slow, middle, fast):
    found = [desim.gas_condition(total=total, rise=rise).next_sample for rise in (None, -40, 9.9, 10, 30, 30.1)]
    assert found == [slow, slow, slow, middle, middle, fast]


def test_the_total_leaves_out_carbon_dioxide():
    found = desim.gas_condition(H2=100, CH4=120, C2H2=35, C2H4=50, C2H6=65, CO=350, CO2=2500)
    assert (found.condition, found.total, found.missing) == ("C1", 720, ())


@pytest.mark.parametrize("reading", [{}, {"H2": -1}, {"O2": 5}, {"H2": 500, "total": 100}, {"H2": "much"}])
def test_a_bad_reading_is_refused(reading):
    with pytest.raises(desim.InputError):
        desim.gas_condition(**reading)
