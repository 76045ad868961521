"""Vectors as arrays. Users write two or three numbers, but inside Covey every vector has three."""

from collections.abc import Iterable, Sequence

import numpy as np

from covey_core.trajectory import Array

TINY = 1e-300  # added to a divisor that may be zero, or its least value, so that 0 / 0 gives 0
_ONES = np.ones(3)  # a product with these sums short rows three times as fast as sum() does


def xyz(vector: Sequence[float]) -> Array:
    """The vector with three numbers. A missing z is 0."""
    return np.array((*vector, 0.0)[:3], float)


def points(vectors: Iterable[Sequence[float]]) -> Array:
    """The vectors as rows (n, 3). A missing z is 0."""
    return np.array([(*vector, 0.0)[:3] for vector in vectors], float).reshape(-1, 3)


def norms(vectors: Array) -> Array:
    """The length of each vector, along the last axis."""
    lengths: Array = np.sqrt((vectors * vectors) @ _ONES[: vectors.shape[-1]])
    return lengths
