"""What wear, planned outages and few crews do to the LOLE of the IEEE Reliability Test System.

Usage: python analysis/rts_ageing.py
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import desim

YEAR, WEEK = 8760, 168
RTS = desim.load("rts-79")
WEEKS = dict(zip(RTS.units, (2, 2, 2, 3, 3, 4, 4, 5, 6), strict=True))  # of maintenance a year, as published
# The rest is illustrative. Outages may start in these windows, so that most end before the load rises.
LOW_LOAD = [{"from": "26 feb", "to": "1 apr"}, {"from": "30 jul", "to": "1 oct"}]
AT_ONCE = {("U12", "U20", "U50", "U76", "U100"): 4, ("U155", "U197"): 2, ("U350", "U400"): 1}
STEEPNESS = 150  # MW of reserve over which the risk falls by about e
PRIME = 20  # years of running at which a slowly ageing unit fails at its published rate
CASES: dict[str, dict[str, Any]] = {
    "Constant rates": {},
    "Wear, repaired as new": {"wear": "renewed"},
    "Slow ageing, at 10 years": {"wear": "slow", "age": 10},
    "Slow ageing, at 30 years": {"wear": "slow", "age": 30},
    "Three repair crews": {"crews": 3},
    "Two repair crews": {"crews": 2},
    "Overhauls at any time": {"overhauls": "any time"},
    "Overhauls in low-load seasons": {"overhauls": "seasons"},
    "Overhauls that level the reserve": {"overhauls": "levelled"},
    "Levelled, wear between overhauls": {"overhauls": "levelled", "wear": "minimal"},
    "Levelled, wear, every second year": {"overhauls": "levelled", "wear": "minimal", "years": 2},
    "Levelled, wear, three crews": {"overhauls": "levelled", "wear": "minimal", "crews": 3},
    "Seasons, wear, three crews": {"overhauls": "seasons", "wear": "minimal", "crews": 3},
    "Any time, wear, three crews": {"overhauls": "any time", "wear": "minimal", "crews": 3},
}


def life(name: str, wear: str) -> dict[str, Any]:
    """The time to failure, scaled so that the published MTTF holds: always, over one year, or at the prime."""
    mttf, mttr = (float(RTS.units[name].with_[key].split()[0]) for key in ("mttf", "mttr"))
    if wear == "minimal":
        running = (YEAR - WEEKS[name] * WEEK) * mttf / (mttf + mttr)
        return {"dist": "weibull", "shape": 2, "scale": f"{(running * mttf) ** 0.5} h"}
    if wear == "slow":
        return {"dist": "weibull", "shape": 1.5, "scale": f"{(1.5 * (PRIME * YEAR) ** 0.5 * mttf) ** (1 / 1.5)} h"}
    return {"dist": "weibull", "shape": 2 if wear else 1, "mean": f"{mttf} h"}


def component(name: str, wear: str, overhauls: str, years: int, crews: int) -> dict[str, Any]:
    own = RTS.units[name].with_
    repair: dict[str, Any] = {
        "when": "out",
        "takes": {"dist": "exponential", "mean": own["mttr"]},
        "result": {"out": "running"},
    }
    repair |= {"keep_age": int(wear in ("minimal", "slow")), "crew": "fitters" if crews else "none"}
    wandering = {"dist": "uniform", "low": "10 months", "high": "14 months"}
    overhaul: dict[str, Any] = {"every": wandering if overhauls == "any time" else f"{years} years", "calendar": True}
    overhaul |= {"takes": f"{WEEKS[name]} weeks", "result": "new"}
    return {
        "capacity": own["capacity"],
        "states": {"running": {}, "out": {"status": "failed"}},
        "transitions": [{"from": "running", "to": "out", "after": life(name, wear)}],
        "repairs": {"repair": repair},
        "maintenance": {"overhaul": overhaul} if overhauls else {},
    }


def levelled(hourly: list[float]) -> dict[tuple[str, int], int]:
    """The week in which each overhaul starts. The largest unit chooses first, where peak and outages are least."""
    needed, starts = np.reshape(hourly, (52, WEEK)).max(axis=1), {}
    for name, unit in reversed(list(RTS.units.items())):
        for copy in range(unit.count or 1):
            risks = np.convolve(np.exp(needed / STEEPNESS), np.ones(WEEKS[name]), "valid")
            starts[name, copy] = start = int(risks.argmin())
            needed[start : start + WEEKS[name]] += unit.with_["capacity"]
    return starts


def scenario(wear: str = "", overhauls: str = "", years: int = 1, crews: int = 0, age: int = 0) -> desim.Scenario:
    assert RTS.fleet.loads is not None
    hourly, units = RTS.fleet.loads.points[0].megawatts.tolist(), {}
    for place, ((name, copy), week) in enumerate(levelled(hourly).items()):
        first = (place % years) * YEAR + week * WEEK if overhauls == "levelled" else 0
        initial: dict[str, Any] = {"due": {"overhaul": f"{first} h"}} if overhauls in ("levelled", "seasons") else {}
        initial |= {"age": f"{age - 1.5} years"} if age else {}  # so that the year observed lies around that age
        units[f"{name}-{copy + 1}"] = {"component": name, "group": name, "initial": initial}
    groups = {names[0]: {"units": names, "at_most": most, "season": LOW_LOAD} for names, most in AT_ONCE.items()}
    return desim.Scenario(
        horizon="2 years" if age else "140 years",
        warmup="1 year" if age else "40 years",
        mttff_budget=0,
        components={name: component(name, wear, overhauls, years, crews) for name in RTS.units},
        units=units,
        crews={"fitters": {"count": crews}} if crews else {},
        outage_groups=groups if overhauls == "seasons" else {},
        # The last day comes twice. A profile of 364 days would drift against the seasons by a day a year.
        system={"structure": {"parallel": list(units)}, "demand": {"values": hourly + hourly[-24:], "step": "1 h"}},
    )


def simulated(case: str, years: int = 40_000) -> desim.Result:
    return desim.run(scenario(**CASES[case]), replications=years if "age" in CASES[case] else years // 100, seed=1)


if __name__ == "__main__":
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    ax = figure.subplots()
    for place, case in enumerate(CASES):
        result = simulated(case)
        lole, energy = (result.estimate("system", metric) for metric in ("lole", "energy_not_supplied"))
        print(f"{case}: {lole}; {energy}", flush=True)
        ax.barh(case, lole.value, 0.6, xerr=[[lole.value - lole.low], [lole.high - lole.value]], color="#9dbfdf")
        ax.text(max(lole.high, 9.4) + 1.5, place, f"{lole.value:.1f}", va="center")
    ax.axvline(9.394, color="grey", linestyle="--", linewidth=1, zorder=0, label="Published, at constant rates")
    ax.set(xlabel="Loss of load expectation (hours a year)", ylim=(len(CASES) - 0.4, -0.6))
    ax.margins(x=0.13)
    ax.legend(fontsize=9)
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "rts-ageing.png", dpi=90)
