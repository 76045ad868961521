"""Distances among many points, without comparing every pair."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from covey_core.trajectory import Array


class Pair(NamedTuple):
    """The indices of two points, their distance, and when (s) it is so, if they move."""

    first: int
    second: int
    distance: float
    time: float = 0.0


def nearest_gaps(points: Array) -> Array:
    """The distance from each point to the nearest other; infinite for a lone point."""
    return np.ravel(KDTree(points).query(points, [2])[0])


def closest_pair(points: Array) -> Pair:
    """The two nearest points. For a lone point, the distance is infinite."""
    if len(points) == 1:
        return Pair(0, 0, np.inf)
    distances, neighbours = map(np.asarray, KDTree(points).query(points, [1, 2]))
    first = int(distances[:, 1].argmin())
    # Among points that coincide, a point need not come first in its own list.
    second = next(int(k) for k in neighbours[first] if k != first)
    return Pair(min(first, second), max(first, second), float(distances[first, 1]))


def overlapping_pair(points: Array, radii: Array) -> Pair | None:
    """Two points nearer than the sum of their radii, if any; the closest pair, if it is such."""
    pair = closest_pair(points)
    if pair.distance < radii[pair.first] + radii[pair.second]:
        return pair
    if pair.distance >= 2 * radii.max():
        return None
    # Of two that overlap, the larger has the other within its own diameter.
    tree = KDTree(points)
    for larger in np.flatnonzero(nearest_gaps(points) < 2 * radii).tolist():
        near = np.array(tree.query_ball_point(points[larger], 2 * radii[larger]))
        distances = np.linalg.norm(points[near] - points[larger], axis=1)
        for k in np.flatnonzero((distances < radii[near] + radii[larger]) & (near != larger)):
            other = int(near[k])
            return Pair(min(larger, other), max(larger, other), float(distances[k]))
    return None
