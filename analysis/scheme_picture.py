"""Draws the scheme in docs/effects.md. Usage: python analysis/scheme_picture.py"""

from pathlib import Path

from matplotlib.figure import Figure

import desim

if __name__ == "__main__":
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    desim.plot_network("substation-double-bus", ax=figure.add_subplot())
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "double-bus.png", dpi=100)
