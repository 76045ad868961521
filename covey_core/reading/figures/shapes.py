"""Named shapes of any number of points, about the origin and at no particular scale."""

from collections.abc import Callable
from math import ceil, sqrt

import numpy as np

from covey_core.trajectory import Array


def ring(count: int) -> Array:
    """Anticlockwise from +x."""
    angles = np.arange(count) * 2 * np.pi / count
    return _flat(np.cos(angles), np.sin(angles))


def grid(count: int) -> Array:
    """As near square as can be, row by row from the least y; the last row may be short."""
    rows, columns = np.divmod(np.arange(count, dtype=float), ceil(sqrt(count)))
    return centred(_flat(columns, rows))


def line(count: int) -> Array:
    """Along x."""
    return centred(_flat(np.arange(count, dtype=float), np.zeros(count)))


def wedge(count: int) -> Array:
    """A V of 60° that points along +x: the tip, then left and right by turns."""
    order = np.arange(count)
    ranks = (order + 1) // 2
    return centred(_flat(-ranks * sqrt(3) / 2, np.where(order % 2, 0.5, -0.5) * ranks))


def sphere(count: int) -> Array:
    """A Fibonacci lattice: equal steps in height, and the golden angle from each to the next."""
    order = np.arange(count)
    z = 1 - (2 * order + 1) / count
    angles, radii = order * np.pi * (3 - sqrt(5)), np.sqrt(1 - z * z)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), z])


SHAPES: dict[str, Callable[[int], Array]] = {
    shape.__name__: shape for shape in (ring, grid, line, wedge, sphere)
}
ROUND = ("ring", "sphere")  # their size is a diameter, wherever their points happen to fall


def middle(points: Array) -> Array:
    """The centre of the box that bounds them."""
    centre: Array = (points.min(0) + points.max(0)) / 2
    return centre


def centred(points: Array) -> Array:
    """The points moved so that their `middle` is the origin."""
    return points - middle(points)


def _flat(x: Array, y: Array) -> Array:
    return np.column_stack([x, y, np.zeros_like(x)])
