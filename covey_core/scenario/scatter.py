"""Random points that keep their distance."""

import numpy as np
from scipy.spatial import KDTree

from covey_core.errors import InputError
from covey_core.trajectory import Array

_BATCH = 1024


def scatter(low: Array, high: Array, count: int, spacing: float, seed: int) -> Array:
    """`count` uniform draws from the box, leaving out each within `spacing` of an earlier one."""
    random = np.random.default_rng(seed)
    kept = np.empty((0, len(low)))
    for _ in range(20 + count // 50):
        draws = random.uniform(low, high, (min(_BATCH, 16 * count + 64), len(low))).round(9)
        draws = draws[KDTree(kept).query(draws)[0] > spacing]
        kept = np.vstack([kept, _thinned(draws, spacing)])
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
    return 0.6 * max(float(sides[:n].prod() / count) ** (1 / n) for n in range(1, len(sides) + 1))


def _thinned(draws: Array, spacing: float) -> Array:
    keep = np.ones(len(draws), bool)
    for index, near in enumerate(KDTree(draws).query_ball_point(draws, spacing)):
        if keep[index]:
            keep[near] = False
            keep[index] = True
    return draws[keep]
