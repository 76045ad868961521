"""Regions of the page, each the union of some closed outlines, and strokes cut to them."""

import numpy as np
from numpy.typing import NDArray

from covey_core.trajectory import Array

Region = list[Array]  # outlines, each (vertices, 2)

_SLACK = 0.005  # of a region's size: what is drawn along its edge counts as inside
# A stroke is tested at this many places along its length, or along each region's width of it.
_FEWEST_SAMPLES = 200
_MOST_SAMPLES = 20_000  # bounds the work on a stroke that is far larger than the region


def bounds(strokes: list[Array]) -> Array:
    """The lowest corner and the highest, (2, 2)."""
    vertices = np.vstack(strokes)
    return np.array([vertices.min(axis=0), vertices.max(axis=0)])


def area(outline: Array) -> float:
    """The area inside `outline`, by the shoelace formula."""
    x, y = (outline - outline[0]).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def contains(region: Region, vertices: Array, on_edge: bool = True) -> NDArray[np.bool_]:
    """Which of `vertices` lie in `region`. `on_edge` is the answer for those at its edge."""
    from matplotlib.path import Path  # slow to import

    inside = np.zeros(len(vertices), bool)
    for outline in region:
        path = Path(np.vstack([outline, outline[:1]]), closed=True)
        slack = 2 * _SLACK * np.ptp(outline, axis=0).max()
        # Whether a radius grows or shrinks a path depends on the way round that it was drawn.
        one, other = (path.contains_points(vertices, radius=r) for r in (slack, -slack))
        inside |= (one | other) if on_edge else (one & other)
    return inside


def cut(strokes: list[Array], region: Region, on_edge: bool = True) -> list[Array]:
    """The parts of `strokes` in `region`. A stroke that is wholly inside is returned itself."""
    parts = []
    for stroke in strokes if region else ():
        fine = _subdivided(stroke, float(np.ptp(bounds(region), axis=0).max()))
        inside = contains(region, fine, on_edge)
        if inside.all():
            parts.append(stroke)
            continue
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
        parts += [fine[first:last] for first, last in edges if last - first > 1]
    return parts


def _subdivided(stroke: Array, region_size: float) -> Array:
    along = np.append(0, np.linalg.norm(np.diff(stroke, axis=0), axis=1).cumsum())
    widths = along[-1] / (region_size or 1)
    count = np.clip(_FEWEST_SAMPLES * widths, _FEWEST_SAMPLES, _MOST_SAMPLES)
    stops = np.union1d(along, np.linspace(0, along[-1], int(count)))
    return np.column_stack([np.interp(stops, along, axis) for axis in stroke.T])
