"""The findings of docs/studies/rts-ageing.md, against capacity tables worked out here."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

study = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "rts_ageing.py")))
HOURLY = study.RTS.fleet.loads.points[0].megawatts


def by_table(load=HOURLY, faster=1.0, away=()):
    """Hours of shortfall with failure rates `faster` times the published ones, and without the units `away`."""
    chances = np.ones(1)
    for name, unit in study.RTS.units.items():
        mttf, mttr = (float(unit.with_[key].split()[0]) for key in ("mttf", "mttr"))
        own = np.zeros(unit.with_["capacity"] + 1)
        own[[0, -1]] = np.array([mttr * faster, mttf]) / (mttr * faster + mttf)
        for _ in range(unit.count - list(away).count(name)):
            chances = np.convolve(chances, own)
    return np.append(0, np.cumsum(chances))[np.ceil(load - 1e-9).astype(int)].sum()


def levelled_by_table():
    starts = study.levelled(HOURLY).items()
    away = [[name for (name, _), first in starts if 0 <= week - first < study.WEEKS[name]] for week in range(52)]
    return sum(by_table(load, away=names) for load, names in zip(HOURLY.reshape(52, -1), away, strict=True))


def lole(case):
    return study.simulated(case, 2000).estimate("system", "lole")


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("Wear, repaired as new", lambda: 9.39418),
        ("Slow ageing, at 30 years", lambda: by_table(faster=(30 / 20) ** 0.5)),
        ("Overhauls that level the reserve", levelled_by_table),
    ],
)
def test_the_shape_of_wear_changes_nothing_but_age_and_overhauls_do(case, expected):
    found = lole(case)
    assert abs(found.value - expected()) < 4 * found.stderr


def test_all_three_together_treble_the_published_figure():
    found = lole("Levelled, wear, three crews")
    assert abs(found.value - 29.4) < 4 * found.stderr
