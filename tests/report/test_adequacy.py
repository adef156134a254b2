"""The page of an adequacy study, and the spread of years that it shows."""

import numpy as np
import pytest

import desim
from desim.report.adequacy import load_duration
from desim.report.page import render
from desim.results.adequacy import gains, installed, is_adequacy


@pytest.mark.parametrize(("name", "share"), [("rts-79", 0.43), ("rbts", 0.87)])
def test_share_of_years_without_loss(name, share):
    """The shares come from another program's 100,000 years, and are rounded to whole percent."""
    some = desim.run(desim.load(name), replications=100, seed=1).estimate("system", "years_above.0_h")
    assert abs(1 - some.value - share) < 0.005 + 3 * some.stderr


def test_load_duration_of_levels():
    demand = {"levels": [110, 240, 50], "probabilities": [0.3, 0.6, 0.1]}
    rts = desim.load("rts-79")
    loads = rts.replace(parameters={}, system={"structure": "U400#1", "demand": demand}).fleet.loads
    assert np.allclose(load_duration(loads), [[240, 110, 50], [0.6, 0.9, 1]])


def test_page_of_one_area():
    page = render(desim.run(desim.load("rts-79"), replications=5))
    for text in ("Installed, 3,405 MW", "margin is 19.5 %", "no shortfall at all", "8,736 steps of 1 h"):
        assert text in page
    assert "weekly" not in page


def test_page_of_three_areas():
    result = desim.run(desim.load("three-area"), replications=5)
    page = render(result)
    assert installed(result.scenario.fleet) == 1600  # without the ties
    assert [row[:2] for row in gains(result, 1)[2]] == [("100 MW", "area-2"), ("200 MW", "area-2")]
    assert "Fall in LOLP" in page
    assert "SAIFI" not in page


def test_a_feeder_is_no_adequacy_study():
    assert not is_adequacy(desim.load("radial-feeder"))
