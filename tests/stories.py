"""Short scenarios in YAML, and their logs as text."""

import warnings
from pathlib import Path

import desim
from desim.files import yaml

CASES = Path(__file__).parent / "cases"


def scenario(text, **defaults):
    """A scenario in which `unit:` may stand for the component of a single unit U."""
    data = {"horizon": "100 h", "replications": 1, **defaults, **yaml.parse(text, "story").data}
    if "unit" in data:
        data["components"] = {"c": data.pop("unit")}
        data.setdefault("units", {"U": {"component": "c"}})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", desim.InputWarning)
        return desim.Scenario(**data)


def story(text, engine, *kinds):
    """Each event of these kinds as 'time unit event name'."""
    events = desim.run(scenario(text), engine=engine, events=1).events
    events = events[events["event"].isin(kinds)]
    names = events["state"].astype(object).fillna(events["job"].astype(object).fillna(""))
    rows = zip(events["time"], events["unit"], events["event"], names, strict=True)
    return [f"{time:g} {unit} {event} {name}".strip() for time, unit, event, name in rows]


def assert_near(estimate, truth):
    """Within 4.5 standard errors, which are small enough to mean something."""
    size = min(truth, 1 - truth) if estimate.metric == "availability" else abs(truth)
    assert abs(estimate.value - truth) <= max(4.5 * estimate.stderr, 1e-8 * abs(truth)), (estimate, truth)
    assert estimate.stderr <= 0.15 * size, estimate
