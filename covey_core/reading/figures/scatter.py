"""Random points that keep their distance."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from covey_core.errors import InputError
from covey_core.maths.gaps import nearest_gaps
from covey_core.trajectory import Array

_BATCH = 1024
_EASY_FILL = 0.6  # of the spacing of a square lattice with as many points


def scatter(low: Array, high: Array, count: int, spacing: float, seed: int) -> Array:
    """`count` uniform draws from the box, leaving out each within `spacing` of an earlier one."""
    random = np.random.default_rng(seed)
    kept = np.empty((0, len(low)))
    for _ in range(20 + count // 50):
        draws = random.uniform(low, high, (min(_BATCH, 16 * count + 64), len(low))).round(9)
        draws = draws[KDTree(kept).query(draws)[0] > spacing]
        kept = np.vstack([kept, draws[apart(draws, spacing)]])
        if len(kept) >= count:
            return kept[:count]
    raise InputError(
        f"only {len(kept)} of {count} points could be scattered {spacing:g} m apart; "
        "enlarge area, or lower count or spacing"
    )


def easy_spacing(low: Array, high: Array, count: int) -> float:
    """A spacing at which the box fills well before random draws jam."""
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
