"""Detours from the free cubic whose control is continuous, and linear between knots."""

from functools import lru_cache

import numpy as np

from agentd.planning.scaled import DERIVATIVES, POWERS
from covey_core.trajectory import Array, Trajectory
from covey_core.world.clearance import Indices

_MOST_PIECES = 56  # the QP is dense, so its cost grows steeply with more
# Even knots s move to s − _GRADING·sin(2πs), since the control is largest near the ends. The end
# pieces are then about END_PIECE of an even piece: 1 − 2π·_GRADING.
_GRADING = 0.1
END_PIECE = 0.4


class Spline:
    """A basis of detours that leave both end states alone.

    It is orthonormal in ∫u², and orthogonal to the free cubic, so the path with weights z
    (basis, 3) spends ½‖z‖² more than the free one.
    """

    def __init__(self, knots: Array) -> None:
        self.knots = knots
        self._step = step = knots[1:] - knots[:-1]
        # ∫u² = uᵀ·mass·u for the control u at the knots.
        self._mass = np.zeros((len(knots), len(knots)))
        entries, stride = self._mass.ravel(), len(knots) + 1
        entries[1::stride] = entries[stride - 1 :: stride] = step / 6
        entries[::stride] = 2 * self._mass.sum(1)
        root = np.linalg.cholesky(self._mass).T
        # The end states stay if ∫u = ∫s·u = 0, that is, if u is orthogonal to every line.
        lines = root @ knots[:, None] ** POWERS[:2]
        self._controls = np.linalg.solve(root, np.linalg.qr(lines, "complete").Q[:, 2:])
        self._derivatives = DERIVATIVES[:, None] @ _integrate(self._controls, step[:, None])
        # The free cubic's pieces are this matrix times its coefficients.
        self._split_free = Trajectory(knots[[0, -1]], np.eye(4)[None]).cubics_at(knots[:-1])

    @property
    def size(self) -> int:
        """The number of basis detours: a control at each knot, less two end conditions."""
        return len(self.knots) - 2

    def path(self, free: Trajectory, weights: Array) -> Trajectory:
        """The free cubic plus the detour with these weights."""
        detour = self._derivatives[0] @ weights
        return Trajectory(self.knots, self._split_free @ free.coefficients[0] + detour)

    def response(self, order: Indices, times: Array) -> Array:
        """The `order`-th derivative of every basis detour at each of `times`: (times, basis)."""
        piece = self.knots[1:-1].searchsorted(times)
        powers = (times - self.knots[piece])[:, None] ** POWERS
        response: Array = (powers[:, None] @ self._derivatives[order, piece])[:, 0]
        return response

    def refined(self, weights: Array, tolerance: float) -> tuple["Spline", Array] | None:
        """The same detour on more knots, or None if no piece wastes `tolerance` in energy.

        A jump J in jerk that belongs inside a piece of length h wastes about J²h³/400.
        """
        controls = self._controls @ weights
        jerks = (controls[1:] - controls[:-1]) / self._step[:, None]
        jumps = np.zeros(len(self.knots))
        jumps[1:-1] = ((jerks[1:] - jerks[:-1]) ** 2).sum(1)
        waste = (jumps[:-1] + jumps[1:]) * self._step**3 / 400
        worst = (-waste).argsort(kind="stable")[: max(_MOST_PIECES - len(waste), 0)]
        coarse = worst[waste[worst] > tolerance]
        if not len(coarse):
            return None
        knots = np.concatenate([self.knots, self.knots[coarse] + self._step[coarse] / 2])
        controls = np.concatenate([controls, (controls[coarse] + controls[coarse + 1]) / 2])
        order = knots.argsort()
        finer = Spline(knots[order])
        return finer, finer._controls.T @ (finer._mass @ controls[order])


@lru_cache(maxsize=16)
def graded_spline(pieces: int, early: int, late: int) -> Spline:
    """A spline whose knots are closer together towards the ends.

    Its first piece is then cut at a third of its length, `early` times over, and its last piece
    likewise `late` times.
    """
    even = np.linspace(0.0, 1.0, pieces + 1)
    knots = even - _GRADING * np.sin(2 * np.pi * even)
    cuts = [knots[1] / 3.0 ** np.arange(1, times + 1) for times in (early, late)]
    return Spline(np.concatenate([[0.0], cuts[0][::-1], knots[1:-1], 1 - cuts[1], [1.0]]))


def _integrate(controls: Array, step: Array) -> Array:
    """The cubics (pieces, 4, basis) that each column of `controls` flies from rest."""
    first, last = controls[:-1], controls[1:]
    cubics = np.zeros((len(step), 4, controls.shape[1]))
    cubics[1:, 1] = (step * (first + last) / 2).cumsum(0)[:-1]
    cubics[1:, 0] = (step * (cubics[:, 1] + step * (first / 3 + last / 6))).cumsum(0)[:-1]
    cubics[:, 2] = first / 2
    cubics[:, 3] = (last - first) / (6 * step)
    return cubics
