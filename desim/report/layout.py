"""Where the states, arrows and labels of one process go. Lengths are in points."""

import math
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from desim.report.arrows import Arrow

Points = NDArray[np.float64]
WIDTH = 630.0
LABEL_SIZE, NAME_SIZE = 7.5, 9.0
MOST_IN_ROW, MOST_NAMED, MOST_LABELLED = 5, 24, 60
_STEPS = np.linspace(0, 1, 81)[:, None]


@dataclass(frozen=True)
class Box:
    centre: Points
    half: Points

    def covers(self, points: Points, margin: Points | float = 0.0) -> NDArray[np.bool_]:
        return np.asarray((np.abs(points - self.centre) < self.half + margin).all(axis=-1))


def half_size(text: str, size: float) -> Points:
    """An estimate, since the reader's browser picks the font."""
    lines = text.split("\n")
    width = max(sum(1.0 if unicodedata.east_asian_width(c) in "WF" else 0.59 for c in line) for line in lines)
    return np.array([width * size / 2, 0.6 * len(lines) * size])


def place_states(names: Mapping[int, str], arrows: Sequence[Arrow]) -> dict[int, Box]:
    """A few states go in a row. More go on a ring, around the one that most arrows touch if it makes a star."""
    count = len(names)
    if count <= MOST_IN_ROW:
        gap = min((WIDTH - 70) / max(count - 1, 1), 260)
        centres = {state: ((n - (count - 1) / 2) * gap, 0.0) for n, state in enumerate(names)}
    else:
        pairs = {frozenset((arrow.source, arrow.target)) for arrow in arrows if arrow.source != arrow.target}
        busiest = Counter(state for pair in pairs for state in sorted(pair)).most_common(1)
        centres = {hub: (0.0, 0.0) for hub, degree in busiest if degree >= 0.6 * count and len(pairs) < 2 * count}
        ring = [state for state in names if state not in centres]
        for n, state in enumerate(ring):
            angle = math.pi - 2 * math.pi * n / len(ring)
            centres[state] = ((WIDTH / 2 - 45) * math.cos(angle), min(80 + 15 * count, 240) * math.sin(angle))
    if count > MOST_NAMED:
        return {state: Box(np.array(centres[state]), np.full(2, min(500 / count, 5))) for state in names}
    halves = {state: np.maximum(half_size(name, NAME_SIZE) + 5, (20, 13)) for state, name in names.items()}
    return {state: Box(np.array(centres[state]), halves[state]) for state in names}


def route(arrows: Sequence[Arrow], boxes: Mapping[int, Box]) -> list[Points]:
    """Each arrow bows to its left, so that the ways there and back stay apart."""
    ways = Counter(frozenset((arrow.source, arrow.target)) for arrow in arrows)
    natural = {(arrow.source, arrow.target) for arrow in arrows if not arrow.by_job}
    paths = []
    for arrow in arrows:
        span = abs(arrow.target - arrow.source)
        outer = arrow.by_job and (arrow.source, arrow.target) in natural
        alone = ways[frozenset((arrow.source, arrow.target))] == 1
        if len(boxes) <= MOST_IN_ROW:
            straight = span == 1 and alone and not arrow.by_job
            bow = 0 if straight else 48 * span - 22 + 27 * outer
        else:
            bow = 0 if alone else 20 + 24 * outer
        paths.append(_path(boxes[arrow.source], boxes[arrow.target], bow))
    return paths


def _path(start: Box, end: Box, bow: float) -> Points:
    if start is end:
        turn = 2 * math.pi * _STEPS
        points = start.centre + np.hstack([-15 * np.sin(turn), (start.half[1] + 30) * (1 - np.cos(turn)) / 2])
    else:
        along = end.centre - start.centre
        left = np.array([-along[1], along[0]]) / np.hypot(*along)
        points = start.centre + _STEPS * along + 4 * bow * _STEPS * (1 - _STEPS) * left
    outside = points[~(start.covers(points, 1.0) | end.covers(points, 1.0))]
    return np.asarray(outside if len(outside) > 1 else points)


def place_labels(
    arrows: Sequence[Arrow], paths: Sequence[Points], states: Sequence[Box]
) -> tuple[list[tuple[Arrow, str, Box]], list[str]]:
    """Each label sits on its arrow. One that finds no room becomes a number, explained in the list returned."""
    taken, placed, keys = list(states), [], list[str]()
    for number, (arrow, path) in enumerate(zip(arrows, paths, strict=True)):
        others = np.vstack([np.empty((0, 2)), *paths[:number], *paths[number + 1 :]])
        text = arrow.text
        box, free = _best_spot(text, path, taken, others)
        if not free:
            text = f"[{len(keys) + 1}]"
            keys.append(f"{text} {' '.join(arrow.text.split())}")
            box, _ = _best_spot(text, path, taken, others)
        taken.append(box)
        placed.append((arrow, text, box))
    return placed, keys


def _best_spot(text: str, path: Points, taken: Sequence[Box], others: Points) -> tuple[Box, bool]:
    half = half_size(text, LABEL_SIZE) + 1
    spots = path[np.linspace(0.15 * len(path), 0.85 * len(path), 21).astype(int)]
    clashes = sum(
        (box.covers(spots, half + 1) for box in taken), Box(path[-1], np.full(2, 5.0)).covers(spots, half) * 1
    )
    crossed = (np.abs(others[None] - spots[:, None]) < half).all(axis=-1).sum(axis=1)
    best = int(np.argmin(1000 * clashes + crossed + np.abs(np.linspace(-4, 4, len(spots)))))
    return Box(spots[best], half), not clashes[best]
