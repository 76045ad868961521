"""A batch of clamped cubic B-splines, each with equal pieces from now to its own deadline.

A spline of K pieces has K + 3 control points. The first two and the last two fix its end states,
and the others are free. Any point on it depends on only four, which makes the Hessian banded.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from covey_core.trajectory import Array, Trajectory
from covey_core.world.clearance import Indices

_POWERS = np.arange(4)
_FALLING = np.array([[1, 1, 1, 1], [0, 1, 2, 3], [0, 0, 2, 6]])  # dⁿ/dsⁿ of sᵏ, at s = 1


class Basis(NamedTuple):
    """The B-spline basis, for pieces that each last one unit of time."""

    polynomials: Array  # (piece, power, 4): each piece from its four control points
    derivatives: list[Array]  # by order, 0 to 2: the same for a derivative, as (power, 4, piece)
    energy: Array  # (K + 3, K + 3): ∫½‖u‖² = ½·cᵀ·energy·c
    interpolation: Array  # control points from the positions at the knots and both end velocities


@cache
def basis(pieces: int) -> Basis:
    knots = np.clip(np.arange(-3.0, pieces + 4), 0, pieces)
    polynomials = np.array([_cox_de_boor(*(knots[p : p + 8] - p).tolist()) for p in range(pieces)])
    energy, conditions = np.zeros((2, pieces + 3, pieces + 3))
    for piece, polynomial in enumerate(polynomials):
        own = slice(piece, piece + 4)
        energy[own, own] += polynomial[2:].T @ np.array([[4, 6], [6, 12]]) @ polynomial[2:]
        conditions[piece, own] = polynomial[0]
    conditions[pieces, -4:] = _FALLING[0] @ polynomials[-1]
    conditions[pieces + 1, :4] = polynomials[0, 1]
    conditions[pieces + 2, -4:] = _FALLING[1] @ polynomials[-1]
    derivatives = [
        (polynomials * factors[:, None])[:, order:].transpose(1, 2, 0).copy()
        for order, factors in enumerate(_FALLING)
    ]
    return Basis(polynomials, derivatives, energy, np.asarray(np.linalg.inv(conditions), float))


@cache  # all pieces are alike, but for the three at each end
def _cox_de_boor(*eight_knots: float) -> Array:
    """The four cubics (power, 4) that are not zero between knots[3] = 0 and knots[4] = 1."""
    knots, curves = np.array(eight_knots), np.zeros((4, 7))
    curves[0, 3] = 1.0
    for degree in (1, 2, 3):
        spans = knots[degree:] - knots[:-degree]
        rising = (np.roll(curves, 1, 0) - knots[:-degree] * curves) / np.where(spans, spans, 1.0)
        curves = rising[:, :-1] + (curves - rising)[:, 1:]
    return curves


class Splines:
    """The shape of the batch. Its control points are kept by the caller."""

    def __init__(self, now: float, durations: Array, pieces: int) -> None:
        self.now = now
        self.pieces = pieces
        self.piece_times = durations / pieces  # s, for each spline
        self.basis = basis(pieces)
        self.knot_times = now + self.piece_times[:, None] * np.arange(pieces + 1)

    def through(self, positions: Array, first_velocity: Array, last_velocity: Array) -> Array:
        """Control points (spline, K + 3, 3) of the splines that have `positions` at the knots."""
        slopes = np.stack([first_velocity, last_velocity], 1) * self.piece_times[:, None, None]
        origins = positions[:, :1]  # so that large coordinates cost no precision
        return origins + self.basis.interpolation @ np.hstack([positions - origins, slopes])

    def weights(self, splines: Indices, times: Array, order: int = 0) -> tuple[Indices, Array]:
        """The first of four control points, and their weights in the `order`-th derivative.

        The weights are (4, ...), since numpy is far quicker along a long last axis.
        """
        piece_times = self.piece_times.take(splines)
        places = np.minimum((times - self.now) / piece_times, self.pieces)
        pieces = np.minimum(places.astype(np.intp), self.pieces - 1)
        s, (*lower, weights) = places - pieces, self.basis.derivatives[order].take(pieces, -1)
        for coefficients in reversed(lower):
            weights = weights * s + coefficients
        return pieces, weights / piece_times**order if order else weights

    def sampler(self, times: Array, order: int = 0) -> Array:
        """Matrices (spline, time, K + 3) from control points to a derivative at `times`."""
        splines = np.arange(len(self.piece_times))[:, None]
        pieces, weights = self.weights(splines, times, order)
        matrices = np.zeros((*pieces.shape, self.pieces + 3))
        np.put_along_axis(matrices, pieces[..., None] + _POWERS, np.moveaxis(weights, 0, -1), -1)
        return matrices

    def trajectory(self, spline: int, points: Array, deadline: float) -> Trajectory:
        windows = (points - points[0])[np.arange(self.pieces)[:, None] + _POWERS]
        cubics = self.basis.polynomials @ windows / (self.piece_times[spline] ** _POWERS)[:, None]
        cubics[:, 0] += points[0]
        return Trajectory(np.append(self.knot_times[spline, :-1], deadline), cubics)
