"""Draws the README's picture. Usage: python analysis/readme_picture.py"""

from pathlib import Path

from matplotlib.figure import Figure

import desim

if __name__ == "__main__":
    result = desim.run("transformer-fleet")
    figure = Figure(figsize=(11, 2.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    desim.plot_costs(result, ax=left)
    desim.plot_curve(result, "reliability", ax=right)
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "transformer-fleet.png", dpi=110)
