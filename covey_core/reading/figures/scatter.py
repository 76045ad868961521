"""Random points that keep their distance."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from covey_core.errors import InputError
from covey_core.maths.gaps import nearest_gaps
from covey_core.trajectory import Array

# Draws come in batches. A change to these numbers moves the starts of every seeded scenario.
_LARGEST_BATCH = 1024
_DRAWS_PER_POINT, _SPARE_DRAWS = 16, 64  # in a smaller batch
_FEWEST_BATCHES, _POINTS_PER_BATCH = 20, 50  # before giving up: 20, and one for each 50 points
_DECIMALS = 9  # so that a resolved scenario is not written with 17 digits
_EASY_FILL = 0.6  # of the spacing of a square lattice with as many points


def scatter(low: Array, high: Array, count: int, spacing: float, seed: int) -> Array:
    """`count` uniform draws from the box, leaving out each within `spacing` of an earlier one.

    Raises InputError if the box fills before that many are found.
    """
    random = np.random.default_rng(seed)
    kept = np.empty((0, len(low)))
    batch = min(_LARGEST_BATCH, _DRAWS_PER_POINT * count + _SPARE_DRAWS)
    for _ in range(_FEWEST_BATCHES + count // _POINTS_PER_BATCH):
        draws = random.uniform(low, high, (batch, len(low))).round(_DECIMALS)
        draws = draws[KDTree(kept).query(draws)[0] > spacing]
        kept = np.vstack([kept, draws[apart(draws, spacing)]])
        if len(kept) >= count:
            return kept[:count]
    raise InputError(
        f"only {len(kept)} of {count} points could be scattered {spacing:g} m apart; "
        "enlarge area, or lower count or spacing"
    )


def easy_spacing(low: Array, high: Array, count: int) -> float:
    """A spacing (m) at which random draws readily fit `count` points in the box."""
    sides = np.sort(high - low)[::-1]
    # A thin box holds as many as its largest face or its longest edge does.
    return _EASY_FILL * max(
        float((sides[:n].prod() / count) ** (1 / n)) for n in range(1, len(sides) + 1)
    )


def apart(points: Array, spacing: float) -> NDArray[np.bool_]:
    """Which points are left once each, in order, has removed the later ones within `spacing`."""
    tree = KDTree(points)
    keep = np.ones(len(points), bool)
    for index in np.flatnonzero(nearest_gaps(points) <= spacing).tolist():
        if keep[index]:
            keep[tree.query_ball_point(points[index], spacing)] = False
            keep[index] = True
    return keep
