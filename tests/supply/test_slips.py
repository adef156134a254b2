"""The slips that people make in a network or a load, and fixed repair times, which most feeders have."""

import pytest

import desim
from tests.supply.test_effects import line, network

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")

CHAIN = [["grid", "L", "town"]]


def warnings(scenario):
    return [fault.cause for fault in scenario.warnings()]


def test_a_unit_that_is_in_no_link_gets_a_warning():
    assert warnings(network({"L": line(), "M": line()}, CHAIN)) == ["'M' is in no link, so its outages cut off no load"]
    assert "'L#2'" in warnings(network({"L": line() | {"count": 2}}, [["grid", "L#1", "town"]]))[0]


def test_a_load_in_kilowatts_gets_a_warning():
    assert "25,000 MW" in warnings(network({"L": line(capacity=30)}, CHAIN, {"town": {"demand": 25_000}}))[0]
    assert not warnings(network({"L": line()}, CHAIN, {"town": {"demand": 25_000}}))
    assert "at most 240 MW" in warnings(desim.load("rbts", peak=185_000))[0]


def test_power_with_a_unit_is_turned_into_megawatts_in_the_message():
    with pytest.raises(desim.InputError, match=r"in MW, with no unit: 0\.5\."):
        network({"L": line()}, CHAIN, {"town": {"demand": "500 kW"}})


def test_a_misspelt_node_is_one_fault():
    with pytest.raises(desim.InputError) as caught:
        network({"L": line()}, [["grid", "CB", "l", "town"]], switches={"CB": "breaker"}, switching="1 h")
    assert [fault.cause for fault in caught.value.faults] == ["unknown node 'l'"]


def test_a_fixed_repair_time_is_not_an_exact_mean_down_time():
    """Over a horizon H, the last outage may be cut short: the mean is r - r²/2H."""
    result = desim.validate(network({"L": line()}, CHAIN), replications=10)
    row = result.estimate("L", "mean_down_time")
    assert row.low < 5 - 25 / (2 * 400 * 8760) < row.high
    assert result.about["agrees"]


def test_a_plan_keeps_no_parameter_that_only_its_search_used():
    assert not warnings(desim.optimize("feeder-sectionalizers", method="exact").scenario)


def test_the_feeders_switching_time_can_be_set():
    """Load 1 waits for the switching after 0.65 faults a year further down the trunk."""
    quick, slow = (desim.effects(desim.load("radial-feeder", switching=s, fuse_success=1)) for s in ("30 min", "1 h"))
    assert slow.estimate("load-1", "lole").value - quick.estimate("load-1", "lole").value == pytest.approx(0.325)


def test_a_fuse_that_sticks_for_good_gets_a_warning():
    assert "once 'fuse' sticks, it stays out for good" in warnings(desim.load("radial-feeder", switching="never"))
    assert not warnings(desim.load("radial-feeder", switching="never", fuse_success=1))
