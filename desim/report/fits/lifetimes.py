"""Fitted lives beside the survival that was observed."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from desim.estimation.survival import FAMILIES
from desim.report import style
from desim.report.sections import Part, Plot, Section
from desim.results.result import Result

MOST_POINTS, MOST_GROUPS = 500, 12
PERCENTS = (0.001, 0.01, 0.1, 1, 5, 10, 25, 50, 75, 90, 99, 99.9)
PAPER = "A Weibull life is a straight line on these axes. Points that bend away from a curve speak against that family."


def _tables(result: Result, group: str) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    observed, fitted = result.tables["observed_survival"], result.tables.get("fitted_survival")
    observed = observed[observed.group == group]
    if len(observed) > MOST_POINTS:
        observed = observed.iloc[np.linspace(0, len(observed) - 1, MOST_POINTS).astype(int)]
    return observed, {} if fitted is None else dict(list(fitted[fitted.group == group].groupby("family", sort=False)))


def _curves(ax: Axes, curves: dict[str, pd.DataFrame], height: Any) -> list[Any]:
    """In order of AIC, the best in bold."""
    entries = []
    for rank, (family, curve) in enumerate(curves.items()):
        look: dict[str, Any] = style.line(rank) | {"linewidth": 1.0 if rank else 2.0}
        entries.append((ax.plot(curve.time, height(curve.survival), **look)[0], FAMILIES[family].title))
    return entries


def _age(result: Result) -> str:
    return f"Age ({unit})" if (unit := result.about["time_unit"]) else "Age"


def _survival(result: Result, group: str, ax: Axes | None) -> Axes:
    ax, (observed, curves) = style.axes(ax), _tables(result, group)
    method = observed.method.iloc[0]
    start = min((curve.time.min() for curve in curves.values()), default=0.0)
    if method == "Turnbull":  # it says nothing between its points
        (drawn,) = ax.plot(observed.time, observed.survival, "o", color=style.INK, markersize=3)
    else:
        oldest = max([observed.time.max(), *(curve.time.max() for curve in curves.values())])
        observed = pd.concat([observed, observed.tail(1).assign(time=oldest)])
        (drawn,) = ax.step([start, *observed.time], [1, *observed.survival], where="post", color=style.INK, lw=1.2)
        ax.fill_between(observed.time, observed.low, observed.high, step="post", color=style.GRID)
    style.legend(ax, [(drawn, method), *_curves(ax, curves, np.asarray)])
    notes = [
        "Grey: 95 % interval at each age." * (method != "Turnbull"),
        f"Of units that reach {start:.4g}." * bool(start),
    ]
    style.label(ax, _age(result), "Share surviving", " ".join(filter(None, notes)))
    ax.xaxis.set_major_formatter(style.plain_numbers())
    return ax


def _paper(survival: Any) -> Any:
    share = np.asarray(survival, float)
    return np.log(-np.log(np.where((share > 0) & (share < 1), share, np.nan)))


def _probability(result: Result, group: str, ax: Axes) -> Axes:
    ax, (observed, curves) = style.axes(ax, 3.8), _tables(result, group)
    shares = observed.survival.to_numpy()
    if observed.method.iloc[0] != "Turnbull":  # the middle of each step
        shares = (shares + np.append(1.0, shares[:-1])) / 2
    heights = _paper(np.where(shares < 1 - 1e-7, shares, np.nan))
    if np.isnan(heights).all():
        return style.say_empty(ax, "There are too few failures to plot.")
    (drawn,) = ax.plot(observed.time, heights, "o", color=style.INK, markersize=3)
    style.legend(ax, [(drawn, observed.method.iloc[0]), *_curves(ax, curves, _paper)])
    ax.set_xscale("log")
    ax.set_yticks(_paper(1 - np.array(PERCENTS) / 100), [f"{percent:g} %" for percent in PERCENTS])
    ax.set(ylim=(np.nanmin(heights) - 0.7, np.nanmax(heights) + 0.7), xlim=(observed.time.min() / 1.5, None))
    low, high = ax.get_xlim()
    ax.xaxis.set_major_formatter(style.plain_numbers())
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(color=style.GRID)
    style.label(ax, _age(result), "Share failed")
    return ax


def _groups(result: Result) -> list[str]:
    """Those with a failure."""
    return list(result.tables["observed_survival"].group.unique()) if "observed_survival" in result.tables else []


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """The observed survival and each family's; with groups, each group's and its best family's."""
    if not (groups := _groups(result)):
        return style.say_empty(style.axes(ax), "No unit failed.")
    if len(groups) == 1:
        return _survival(result, groups[0], ax)
    ax, entries = style.axes(ax), []
    for number, group in enumerate(groups):
        (observed, curves), look = _tables(result, group), style.line(number)
        (drawn,) = ax.step(observed.time, observed.survival, where="post", color=look["color"], linewidth=0.8)
        for curve in list(curves.values())[:1]:
            (drawn,) = ax.plot(curve.time, curve.survival, **look)
        entries.append((drawn, group))
    style.legend(ax, entries[:MOST_GROUPS])
    style.label(ax, _age(result), "Share surviving", "Steps are observed; curves are each group's best family.")
    return ax


def sections(result: Result) -> list[Section]:
    groups = _groups(result)
    parts: list[Part] = []
    if len(groups) > 1:
        caption = f"Only the first {MOST_GROUPS} groups are named and shown apart." * (len(groups) > MOST_GROUPS)
        parts.append(Plot(partial(plot, result), "Survival by group", caption))
    for group in groups[:MOST_GROUPS]:
        whose = f": {group}" if group else ""
        parts.append(Plot(partial(_survival, result, group), f"Survival{whose}", "Families are in order of AIC."))
        parts.append(Plot(partial(_probability, result, group), f"Probability plot{whose}", PAPER))
    return [Section("The fit beside the records", parts)]
