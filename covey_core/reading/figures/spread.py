"""Space points evenly along strokes, with one on each end, corner and join where there is room.

The pitch is the distance along a stroke from one point to the next. Ends, corners and joins are
together called marks.
"""

from math import cos, radians

import numpy as np
from numpy.typing import NDArray

from covey_core.errors import InputError
from covey_core.maths.gaps import nearest_gaps
from covey_core.reading.figures.scatter import apart
from covey_core.trajectory import Array

_CORNER = cos(radians(30))  # a stroke that turns by more than this has a corner
_CROWDED = 0.55  # of the pitch: no two points are nearer than this
_MOST_HALVINGS = 8  # of the pitch, in the search for one that gives enough points
_WIDEST_PITCH = 4  # times the length of all the strokes: so wide that one point is left
_PITCH_TOLERANCE = 1e-7  # relative; the bisection ends here
_DECIMALS = 9  # in the unit square: vertices that agree this far are one place
_STAGGER = 1e-3  # equal stretches differ by up to this share, so gain their points one at a time


def spread(strokes: list[Array], count: int) -> Array:
    """Exactly `count` points, (count, 2), on `strokes`, scaled to fit a unit square.

    Raises InputError if the strokes are too short for that, as a lone dot is.
    """
    track = _JoinedStrokes(strokes)
    fine, coarse = track.length / count, _WIDEST_PITCH * max(track.length, 1.0)
    for _ in range(_MOST_HALVINGS):
        if len(best := track.points(fine)) >= count:
            break
        fine /= 2
    else:
        raise InputError(f"has too little line to hold {count} points")
    # Bisect for the widest pitch that still gives enough points.
    while len(best) > count and coarse > fine * (1 + _PITCH_TOLERANCE):
        pitch = (fine * coarse) ** 0.5
        if len(found := track.points(pitch)) >= count:
            fine, best = pitch, found
        else:
            coarse = pitch
    while len(best) > count:  # no pitch gives that very number, so drop the most crowded
        gaps = nearest_gaps(best)
        best = np.delete(best, len(best) - 1 - gaps[::-1].argmin(), axis=0)
    return best


class _JoinedStrokes:
    """All the strokes end to end, so that one distance along them names any point."""

    def __init__(self, strokes: list[Array]) -> None:
        whole = np.vstack(strokes)
        low, extent = whole.min(0), np.ptp(whole, axis=0).max() or 1.0
        strokes = [_without_repeats(((s - low) / extent).round(_DECIMALS)) for s in strokes]
        self._vertices = np.vstack(strokes)
        self._stroke = np.repeat(np.arange(len(strokes)), [len(s) for s in strokes])
        steps = np.linalg.norm(np.diff(self._vertices, axis=0), axis=1)
        drawn = np.diff(self._stroke) == 0
        self._along = np.append(0.0, np.where(drawn, steps, 1.0).cumsum())
        self.length = float(steps[drawn].sum()) or 1.0
        turns = np.concatenate([_turn_cosines(s) for s in strokes])
        _, place, visits = np.unique(
            self._vertices, axis=0, return_inverse=True, return_counts=True
        )
        self._ends = np.flatnonzero(np.isinf(turns))
        marks = np.flatnonzero((turns < _CORNER) | (visits[place.ravel()] > 1))
        self._marks = marks[turns[marks].argsort(kind="stable")]  # ends, then the sharpest
        self._place = place.ravel()

    def points(self, pitch: float) -> Array:
        """The marks that have room, and points about `pitch` apart between them, as drawn."""
        kept = self._marks[apart(self._vertices[self._marks], _CROWDED * pitch)]
        stops = np.union1d(self._ends, np.flatnonzero(np.isin(self._place, self._place[kept])))
        along = np.concatenate([self._along[kept], self._between(stops, pitch)])
        found = np.column_stack([np.interp(along, self._along, axis) for axis in self._vertices.T])
        keep = apart(found, _CROWDED * pitch)
        ordered: Array = found[keep][along[keep].argsort()]
        return ordered

    def _between(self, stops: NDArray[np.intp], pitch: float) -> Array:
        """Distances along the strokes that divide each stretch between two `stops` evenly."""
        same_stroke = np.diff(self._stroke[stops]) == 0
        starts, lengths = (
            self._along[stops[:-1]][same_stroke],
            np.diff(self._along[stops])[same_stroke],
        )
        stagger = 1 - _STAGGER * np.linspace(0, 1, len(lengths))
        inner = np.maximum(np.rint(lengths * stagger / pitch).astype(int) - 1, 0)
        stretch = np.repeat(np.arange(len(inner)), inner)
        rank = np.arange(len(stretch)) - (inner.cumsum() - inner)[stretch] + 1
        along: Array = starts[stretch] + lengths[stretch] * rank / (inner[stretch] + 1)
        return along


def _without_repeats(stroke: Array) -> Array:
    return np.delete(stroke, np.flatnonzero(~np.diff(stroke, axis=0).any(axis=1)), axis=0)


def _turn_cosines(stroke: Array) -> Array:
    """The cosine of the turn at each vertex; −∞ at the ends."""
    steps = np.diff(stroke, axis=0)
    headings = steps / np.linalg.norm(steps, axis=1, keepdims=True)
    cosines = np.full(len(stroke), -np.inf)
    cosines[1:-1] = (headings[1:] * headings[:-1]).sum(1)
    return cosines
