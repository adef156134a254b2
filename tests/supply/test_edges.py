"""Coincidences, and things that are left out, with answers worked by hand."""

import math

import pandas as pd
import pytest

import desim
from tests.stories import assert_near, scenario
from tests.supply.test_networks import LINES

pytestmark = pytest.mark.filterwarnings("ignore::desim.InputWarning")


def totals(result, subject, *metrics):
    return [result.estimate(subject, metric).value * result.scenario.horizon / 8760 for metric in metrics]


@pytest.mark.parametrize("after", [3, 0.5])
def test_a_fault_trips_across_a_closed_tie_that_it_makes_useless(after, engine):
    """B is out from 5 h to 35 h. C, which the tie feeds, faults at 9 h, and A at 12 h."""
    text = LINES % ("{fails: 12 h}", "{fails: 5 h, repair: 30 h}", "{fails: 9 h}", "{}")
    result = desim.run(scenario(text.replace("after: 3 h", f"after: {after} h")), engine=engine)
    assert totals(result, "v", "lole", "outage_frequency") == pytest.approx([1, 1])
    assert totals(result, "c", "lole") == pytest.approx([max(after, 1) + 10 + after])


SYSTEMS = [
    "{structure: {parallel: [U, base]}, demand: %s}",
    "{network: {sources: [U, base], links: [[U, town], [base, town]], loads: {town: {demand: %s}}}}",
]


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize(
    ("values", "hours", "outages", "failures"),
    [
        ([20, 100, 100, 100], 0, 0, 0),  # both are back just as the load rises
        ([50, 100, 100, 120], 46, 4, 4),  # short from 18:00, and on through the night's work
        ([50, 100, 100, 40], 22, 4, 0),
    ],
)
def test_work_that_keeps_to_the_steps_of_a_load(system, values, hours, outages, failures, engine):
    text = (
        """
    components:
      cleaned:
        capacity: 40
        states: {running: {}}
        maintenance: {clean: {every: 1 day, calendar: true, takes: 6 h}}
      steady: {capacity: 30, states: {running: {}}}
    units: {U: {component: cleaned, count: 2}, base: {component: steady}}
    system: """
        + system % f"{{values: {values}, step: 6 h}}"
    )
    result = desim.run(scenario(text, mttff_budget=100), engine=engine, events=1)
    found = totals(result, "system", "lole", "outage_frequency", "failure_frequency")
    assert found == pytest.approx([hours, outages, failures])
    pd.testing.assert_frame_equal(desim.analyze(result.events).results, result.results)


@pytest.mark.parametrize("system", SYSTEMS)
def test_yearly_work_does_not_hide_that_growth_fails_the_system(system, engine):
    """95 MW passes 110 after two years, just as work begins. A year before, the work alone made it short."""
    text = (
        """
    components:
      cleaned: {capacity: 80, states: {running: {}}, maintenance: {clean: {every: 1 year, calendar: true, takes: 6 h}}}
      steady: {capacity: 30, states: {running: {}}}
    units: {U: {component: cleaned}, base: {component: steady}}
    system: """
        + system % "{peak: 95, growth: 10%}"
    )
    result = desim.run(scenario(text, mttff_budget=100), engine=engine)
    assert result.estimate("system", "mttff").value == pytest.approx(2)


def test_a_year_with_just_so_many_hours_is_not_above_them():
    """Poisson tails: more than 10 MWh takes two outages, and more than 1 h four."""
    text = """
    unit:
      states: {up: {}, down: {status: failed}}
      transitions: [{from: up, to: down, rate: 1/year}, {from: down, to: up, after: 20 min}]
    system: {network: {sources: grid, links: [[grid, U, town]], loads: {town: {demand: 30}}}}
    """
    result = desim.run(scenario(text, horizon="2 years", replications=20_000))
    assert_near(result.estimate("system", "years_above.10_MWh"), 1 - 2 / math.e)
    assert_near(result.estimate("system", "years_above.1_h"), 1 - 8 / 3 / math.e)


@pytest.mark.parametrize("order", ["a: {demand: 1}, b: {demand: %s}", "b: {demand: %s}, a: {demand: 1}"])
def test_a_rise_of_any_load_is_a_failure(order):
    text = """
    components:
      works: {states: {low: {}, purge: {status: planned}}, transitions: [{from: low, to: purge, after: 60 h}]}
      steady: {capacity: 30, states: {running: {}}}
    units: {L: {component: works}, G: {component: steady}}
    system: {network: {sources: G, links: [[G, a, b]], loads: {%s}}}
    """ % (order % "{unit: L, states: {low: 5, purge: 50}}")
    assert totals(desim.run(scenario(text)), "system", "lole", "failure_frequency") == pytest.approx([40, 1])


FORK = """
unit:
  capacity: 50
  states: {up: {}, down: {status: failed}}
  transitions: [{from: up, to: down, after: 60 h}]
units: {U: {component: c}, W: {component: c, count: 0, group: wind}}
system:
  network: %s
"""


def test_an_empty_group_is_no_boundless_source():
    network = "{sources: [U, wind], links: [[U, town, wind]], loads: {town: {demand: 10}}}"
    assert totals(desim.run(scenario(FORK % network)), "town", "lole") == pytest.approx([40])


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (  # leaving the breaker out would otherwise spare b
            "{sources: grid, links: [[grid, CB, b, U, a]], loads: {a: {}, b: {}}, switching: 1 h,"
            " switches: {CB: {kind: breaker, installed: false}}}",
            "no device can clear a fault on 'U'",
        ),
        ("{sources: [grid, u], links: [[grid, a, U]], loads: {a: {}}}", "'u' is in no link"),
    ],
)
def test_refusals(network, message):
    with pytest.raises(desim.InputError, match=message):
        desim.run(scenario(FORK % network))


def test_a_state_without_capacity_cuts_off_loads_without_a_size():
    text = """
    unit: {states: {up: {}, idle: {capacity: 0}}, transitions: [{from: up, to: idle, after: 1 year}]}
    system: {network: {sources: grid, links: [[grid, U, town]], loads: {town: {}}}}
    """
    assert desim.run(scenario(text)).estimate("system", "mttff").value == pytest.approx(1)
