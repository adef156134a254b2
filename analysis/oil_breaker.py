"""An oil circuit breaker with and without maintenance. Usage: python analysis/oil_breaker.py"""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import desim

CONDITIONS = ["in.good", "in.fair", "in.poor"]

if __name__ == "__main__":
    result = desim.run("oil-breaker-upkeep")
    print(result)
    figure = Figure(figsize=(9, 7.5), layout="constrained")
    top, *others = figure.subplots(3, 1)
    desim.plot_curve(result, "reliability", ax=top)
    conditions = replace(result, curves=result.curves[result.curves["curve"].isin(CONDITIONS)])
    for subject, ax in zip(result.scenario.units, others, strict=True):
        desim.plot_states(conditions, subject, ax=ax)
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "oil-breaker.png", dpi=100)
