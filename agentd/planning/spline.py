"""Detours from the free cubic whose control is continuous, and linear between knots."""

import numpy as np

from agentd.planning.course import POWERS, Indices
from covey_core.trajectory import Array, Trajectory

_DERIVATIVES = np.array([np.linalg.matrix_power(np.diag(POWERS[1:], 1), n) for n in range(3)])


class Spline:
    """A basis of detours that leave both end states alone.

    It is orthonormal in ∫u², and orthogonal to the free cubic, so the path with weights z
    (basis, 3) spends ½‖z‖² more than the free one.
    """

    def __init__(self, knots: Array, free: Trajectory) -> None:
        self.knots = knots
        self._free = free.cubics_at(knots[:-1])
        step = np.diff(knots)
        # ∫u² = uᵀ·mass·u for the control u at the knots.
        self._mass = np.diag(np.append(step, 0) / 3 + np.append(0, step) / 3)
        self._mass += np.diag(step / 6, 1) + np.diag(step / 6, -1)
        root = np.linalg.cholesky(self._mass).T
        # The end states stay if ∫u = ∫s·u = 0, that is, if u is orthogonal to every line.
        lines = root @ np.stack([np.ones_like(knots), knots], 1)
        self._controls = np.linalg.solve(root, np.linalg.qr(lines, "complete").Q[:, 2:])
        self._cubics = _integrate(self._controls, step[:, None])
        self._derivatives = _DERIVATIVES[:, None] @ self._cubics

    def path(self, weights: Array) -> Trajectory:
        return Trajectory(self.knots, self._free + self._cubics @ weights)

    def weights_of(self, path: Trajectory) -> Array:
        """The weights of a path whose knots are all among these."""
        weights: Array = self._controls.T @ self._mass @ path.sample(self.knots)[2]
        return weights

    def response(self, order: Indices, times: Array) -> Array:
        """The `order`-th derivative of every basis detour at each of `times`: (times, basis)."""
        piece = self.knots[1:-1].searchsorted(times)
        powers = (times - self.knots[piece])[:, None] ** POWERS
        response: Array = (powers[:, None] @ self._derivatives[order, piece])[:, 0]
        return response


def _integrate(controls: Array, step: Array) -> Array:
    """The cubics (pieces, 4, basis) that each column of `controls` flies from rest."""
    first, last = controls[:-1], controls[1:]
    cubics = np.zeros((len(step), 4, controls.shape[1]))
    cubics[1:, 1] = (step * (first + last) / 2).cumsum(0)[:-1]
    cubics[1:, 0] = (step * (cubics[:, 1] + step * (first / 3 + last / 6))).cumsum(0)[:-1]
    cubics[:, 2] = first / 2
    cubics[:, 3] = (last - first) / (6 * step)
    return cubics
