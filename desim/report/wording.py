"""Rows of the results table in words for people who have not read the manual."""

import math
from collections.abc import Iterable

from desim.report.sections import Card, Table
from desim.results.table import Estimate

METRICS = {
    "availability": "Availability",
    "unavailability": "Unavailability",
    "reliability": "Chance of no failure yet",
    "failure_frequency": "Failures",
    "failure_probability": "Chance of a failure by the horizon",
    "total_failure_frequency": "Failures, whole group",
    "total_cost": "Cost, whole group",
    "outage_frequency": "Outages, planned or not",
    "mttff": "Mean time to first failure",
    "mean_down_time": "Mean down time per outage",
    "mean_capacity": "Mean capacity",
    "lole": "Loss of load expectation",
    "energy_not_supplied": "Energy not supplied",
    "lolp": "Loss of load probability",
    "lole_days": "Days whose peak is not served",
    "saifi": "Interruptions per customer (SAIFI)",
    "saidi": "Time off per customer (SAIDI)",
    "caidi": "Length of an interruption (CAIDI)",
    "asai": "Share of customer hours served (ASAI)",
    "cost.unsupplied": "Cost of energy not supplied",
    "cost.stations": "Cost of load shed at stations",
    "hot_spot.all_in": "Highest hot spot, all in service",
    "hot_spot.one_out": "Highest hot spot, one out",
    "hot_spot.relieved": "Highest hot spot, one out and relieved",
    "reserve_factor": "Reserve factor",
    "life_consumed": "Insulation life consumed",
    "life_per_outage": "Life consumed in one outage",
    "outage_hours": "Time with a transformer out",
    "blackout_hours": "Time with all transformers out",
    "energy_curtailed": "Energy curtailed",
    "utilization": "Share of working hours in use",
    "mean_wait": "Mean wait",
    "fill_rate": "Share of requests met at once",
    "cost": "Cost",
    "cost.other": "Cost of states and transitions",
    "cost.spares": "Cost of holding spares",
    "present_cost": "Present cost, mean",
    "present_cost.p50": "Present cost, median",
}
FAMILIES = {
    "time_in.at_least_": "Share of time with at least {}",
    "count.at_least_": "Outages with at least {}",
    "years_above.": "Share of years with over {}",
    "lolp_gain.": "Fall in the system’s loss of load probability from {} more here",
    "energy_gain.": "Energy saved by {} more here",
    "least_rating.": "Least rating for N−1 at {} °C",
    "least_reserve_factor.": "Least reserve factor for N−1 at {} °C",
    "hours_above.": "Time above {} °C",
    "outage_hours_above.": "Time above {} °C within outages",
    "outages_above.": "Outages that pass {} °C",
    "share_above.": "Share of outages that pass {} °C",
    "time_in.": "Share of time in {}",
    "count.": "Jobs done: {}",
    "cost.": "Cost of {}",
    "present_cost.p": "Present cost, {}th percentile",
}
UNITS = {
    "1/year": "per year",
    "year": "years",
    "h": "hours",
    "%/year": "% per year",
    "h/year": "hours per year",
    "days/year": "days per year",
    "MWh/year": "MWh per year",
}


def _rest(metric: str, family: str) -> str:
    """Names of states and jobs stay as they were written."""
    rest = metric.removeprefix(family)
    return rest.replace("_lost", " loads lost").replace("_", " ") if "least" in family or "years" in family else rest


def metric_name(metric: str) -> str:
    families = (text.format(_rest(metric, key)) for key, text in FAMILIES.items() if metric.startswith(key))
    return METRICS.get(metric) or next(families, metric)


def card(estimate: Estimate, solved: bool = False) -> Card:
    interval = estimate.interval_text
    if interval == "unknown":
        interval = "interval not known"
    elif " to " in interval:
        interval = f"{'Numerical error' if solved else '95 %'}: {interval}"
    unit = "" if math.isnan(estimate.value) else UNITS.get(estimate.unit, estimate.unit)
    return Card(metric_name(estimate.metric), estimate.value_text, unit, interval, estimate.note)


def estimate_table(estimates: Iterable[Estimate], title: str = "", solved: bool = False) -> Table:
    rows = [
        (metric_name(row.metric), row.value_text, UNITS.get(row.unit, row.unit), row.interval_text, row.note)
        for row in estimates
    ]
    return Table(("Figure", "Value", "Unit", "Error" if solved else "95 % interval", "Note"), rows, (1, 3), title)
