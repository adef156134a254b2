"""Published examples: printed beside solved beside simulated. Usage: python analysis/semi_markov_validation.py

The generators are from Elmakias (ed.), New Computational Methods in Power System Reliability (Springer, 2008), 2.1.
The transformer is from Jirutitijaroen, PhD dissertation (Texas A&M, 2007), chapter VII.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import desim

FOLDER = Path(__file__).parent / "published"
Y1, Y2, Y3, REPAIR = 10.0, 7.0, 3.0, 0.25  # years; the repair time is illustrative
MAINTENANCE_COST, FAILURE_COST = 1000.0, 100_000.0
OFTEN = 1e7  # a year, standing for a limit
Line = tuple[str, str, desim.Estimate, desim.Estimate, str]  # figure, printed, solved, simulated, remark
Printed = Mapping[str, tuple[str, str]]  # "subject metric" to the printed value and a remark


def beside(title: str, solved: desim.Result, simulated: desim.Result, printed: Printed) -> Iterator[Line]:
    for figure, (value, remark) in printed.items():
        key = figure.split()
        yield f"{title} {figure}", value, solved.estimate(*key), simulated.estimate(*key), remark


def long_run(title: str, scenario: desim.Scenario, printed: Printed) -> Iterator[Line]:
    return beside(title, desim.solve(scenario), desim.run(scenario), printed)


def coal_unit() -> Iterator[Line]:
    printed = {
        "G time_in.full": ("0.854", "does not follow from the printed rates"),
        "G time_in.at-328": ("0.020", "nor does this"),
        "G time_in.at-303": ("0.004", ""),
        "system mean_capacity": ("", ""),
    }
    for hours, figures in ((744, printed), (24, dict.fromkeys(("G time_in.full", "system mean_capacity"), ("", "")))):
        # The average over the last minute stands for the value at its end.
        scenario = desim.load("coal-unit").replace(horizon=f"{hours} h", warmup=f"{60 * hours - 1} min")
        simulated = desim.run(scenario.replace(mttff_replications=10), replications=50_000)
        yield from beside(f"2.2 at {hours} h", desim.solve(scenario, at=f"{hours} h"), simulated, figures)


def semi_markov_generator() -> Iterator[Line]:
    scenario = desim.load(FOLDER / "generator-semi-markov.yaml")
    solved, simulated = desim.solve(scenario), desim.run(scenario)
    shares = {"full": "0.7528", "high": "0.1919", "half": "0.0484", "out": "0.0069"}
    printed = {f"G time_in.{state}": (share, "") for state, share in shares.items()}
    printed |= {"system availability": ("0.9447", ""), "system mean_capacity": ("91.13", "")}
    yield from beside("2.5", solved, simulated, printed)
    exact, sampled = (
        replace(row, value=row.value / 8760, stderr=row.stderr / 8760, low=row.low / 8760, high=row.high / 8760)
        for row in (result.estimate("system", "energy_not_supplied") for result in (solved, simulated))
    )
    yield "2.5 mean deficiency, MW", "0.50", exact, sampled, "a misprint"
    for time in ("1000 h", "4380 h", "8760 h"):
        short = desim.run(scenario.replace(horizon=time, warmup=0, mttff_replications=10), replications=100_000)
        row = short.estimate("system", "failure_probability")
        sampled = replace(row, value=1 - row.value, low=1 - row.high, high=1 - row.low)
        yield (
            f"2.5 reliability at {time}",
            "",
            desim.solve(scenario, at=time).estimate("system", "reliability"),
            sampled,
            "",
        )


def generators() -> Iterator[Line]:
    formulas = dict.fromkeys(("system availability", "system mttff"), ("", "the source gives formulas only"))
    yield from long_run("2.1", desim.load(FOLDER / "generator-markov.yaml"), formulas)
    yield from coal_unit()
    reward = {"G cost": ("13.14e6", "0.1 % high")}
    yield from long_run("2.3", desim.load(FOLDER / "generator-reward.yaml"), reward)
    failures = {"system failure_frequency": ("about 3.5", "its reward matrix omits or misplaces entries")}
    yield from long_run("2.4", desim.load(FOLDER / "generator-varying-demand.yaml"), failures)
    yield from semi_markov_generator()


def transformer(**rates: float) -> desim.Scenario:
    """Rates are per year. Those not given are 0."""
    every = dict.fromkeys(("mu21", "mu32", "mu31", "lambda13"), 0.0) | rates
    return desim.load(FOLDER / "transformer-equivalent.yaml", **{name: f"{rate}/year" for name, rate in every.items()})


def closed_forms(mu21: float, mu32: float) -> dict[str, float]:
    """With perfect maintenance, which moves the unit back one stage at these rates."""
    mttff = Y1 + Y2 + Y3 + mu21 * Y1 * Y2 + mu32 * Y2 * Y3 + mu21 * mu32 * Y1 * Y2 * Y3
    jobs = mu21 * Y2 * (1 + mu32 * Y3) + mu32 * Y3  # in one life: each rate times the time spent in its stage
    cycle = mttff + REPAIR
    return {"mttff": mttff, "cost.repair": FAILURE_COST / cycle, "cost.other": MAINTENANCE_COST * jobs / cycle}


def greatest_mttff(mu31: float, mu32: float, lambda13: float) -> float:
    """The limit as mu21 grows, when maintenance can also do harm."""
    return (1 + Y3 * (mu31 + mu32 + lambda13)) / lambda13


def break_even(only_d3: bool) -> float:
    """Very frequent maintenance pays when a failure costs more than this many times as much as one job."""
    return (REPAIR + Y1 + Y2 + Y3) / (Y2 if only_d3 else Y1)


def solved_break_even(only_d3: bool) -> float:
    """The same from solutions: jobs a year when maintaining without pause, over the failures that this saves."""
    never = desim.solve(transformer())
    always = desim.solve(transformer(mu32=OFTEN) if only_d3 else transformer(mu21=OFTEN))
    saved = never.estimate("T", "failure_frequency").value - always.estimate("T", "failure_frequency").value
    return always.estimate("T", "cost.other").value / MAINTENANCE_COST / saved


def transformers() -> Iterator[Line]:
    forms = {f"T {metric}": (f"{value:.7g}", "closed form") for metric, value in closed_forms(0.5, 1.0).items()}
    yield from long_run("VII", transformer(mu21=0.5, mu32=1.0), forms)


def main() -> None:
    print(f"{'figure':36}{'printed':>10}{'solved':>13}{'simulated':>12}{'z':>6}  remark")
    for figure, printed, solved, simulated, remark in (*generators(), *transformers()):
        z = (simulated.value - solved.value) / simulated.stderr
        print(f"{figure:36}{printed:>10}{solved.value:>13.8g}{simulated.value_text:>12}{z:>+6.1f}  {remark}".rstrip())
    harmed = desim.solve(transformer(mu21=OFTEN, mu32=1.0, mu31=0.4, lambda13=0.02)).estimate("T", "mttff").value
    print(f"\nGreatest MTTFF with harmful maintenance: {greatest_mttff(0.4, 1.0, 0.02):.3f} years; solved {harmed:.3f}")
    for only_d3, stage in ((False, "D2"), (True, "D3")):
        ratios = f"{break_even(only_d3):.4f}; solved {solved_break_even(only_d3):.4f}"
        print(f"Maintaining in {stage} pays above a cost ratio of {ratios}")


if __name__ == "__main__":
    main()
