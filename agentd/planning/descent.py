"""One step of sequential quadratic programming on a spline.

Each probe becomes a half-space on the weights. For a ball to stay out of, the half-space lies
wholly outside it, so a step keeps its side. For a ball to stay in, it holds the whole ball, so it
stays true and is kept for the next step.
"""

from dataclasses import dataclass
from typing import NamedTuple

import daqp
import numpy as np

from agentd.planning.course import Indices
from agentd.planning.spline import Spline
from agentd.planning.survey import Probes, Surveyor
from covey_core.trajectory import Array

_QP_ITERATIONS = 400


class Cuts(NamedTuple):
    """Half-spaces normalᵀ·zᵀ·response ≥ bound on the weights z, with ‖response‖ = 1."""

    rule: Indices
    time: Array
    normal: Array
    response: Array
    bound: Array
    bend: Array  # the ball's curvature as the weights see it; zero for one to stay out of


@dataclass(frozen=True, eq=False)
class Iterate:
    weights: Array
    excess: float  # energy over the free cubic's
    binding: Cuts | None = None
    forces: Array | None = None  # the multipliers of `binding`


class Descent:
    def __init__(self, surveyor: Surveyor, spline: Spline) -> None:
        self.surveyor, self.spline = surveyor, spline
        self._axes = surveyor.course.open_axes()

    def step(self, last: Iterate, probes: Probes, margin: float) -> Iterate | None:
        """The cheapest weights that clear every probe, by `margin` of the detour's size."""
        cuts = self._cuts(last, probes, margin)
        size = last.weights.shape[0] * len(self._axes)
        hessian, gradient = np.eye(size), np.zeros(size)
        if last.binding is not None and last.forces is not None and last.binding.bend.any():
            convex = self.surveyor.side[last.binding.rule] < 0
            cuts = Cuts(
                *(
                    np.concatenate([new, old[convex]])
                    for new, old in zip(cuts, last.binding, strict=True)
                )
            )
            bending = self._bending(last.binding, last.forces)
            hessian += bending
            gradient -= bending @ last.weights[:, self._axes].ravel()
        scale = cuts.bound.max(initial=0.0)  # the solver's tolerances are absolute
        weights = np.zeros_like(last.weights)
        if scale <= 0:
            return Iterate(weights, 0.0)
        solution, _, status, info = daqp.solve(
            hessian,
            gradient / scale,
            self._rows(cuts),
            np.full(len(cuts.bound), 1e30),
            cuts.bound / scale,
            np.zeros(len(cuts.bound), np.intc),
            primal_tol=1e-9,
            iter_limit=_QP_ITERATIONS,
        )
        if status != 1:
            return None
        weights[:, self._axes] = scale * solution.reshape(len(weights), -1)
        active = info["lam"].nonzero()[0]
        binding = Cuts(*(column[active] for column in cuts))
        return Iterate(
            weights, float((weights**2).sum()) / 2, binding, -scale * info["lam"][active]
        )

    def _cuts(self, last: Iterate, probes: Probes, margin: float) -> Cuts:
        surveyor = self.surveyor
        response = self.spline.response(surveyor.order[probes.rule], probes.time)
        reach = np.sqrt((response * response).sum(1))
        movable = reach > 1e-11  # at the ends, nothing moves position or velocity
        rule, time, gap, normal = (column[movable] for column in probes)
        reach = reach[movable]
        response = response[movable] / reach[:, None]
        radius = surveyor.radius[rule]
        spare = margin * np.minimum(radius / reach, np.sqrt(2 * last.excess))
        bound = (response.dot(last.weights) * normal).sum(1) - gap / reach + spare
        bend = (surveyor.side[rule] < 0) * reach / (radius + abs(gap) + 1e-300)
        return Cuts(rule, time, normal, response, bound, bend)

    def _rows(self, cuts: Cuts) -> Array:
        rows = cuts.response[:, :, None] * cuts.normal[:, None, self._axes]
        return np.ascontiguousarray(rows.reshape(len(rows), -1))

    def _bending(self, cuts: Cuts, forces: Array) -> Array:
        """The limits' part of the Lagrangian's Hessian: Σ force·bend·(rrᵀ ⊗ (I − nnᵀ))."""
        weight = forces * cuts.bend * (self.surveyor.order[cuts.rule] > 0)
        rows = self._rows(cuts)
        whole = (cuts.response.T * weight) @ cuts.response
        bending: Array = -(rows.T * weight) @ rows
        axes = len(self._axes)
        for axis in range(axes):
            bending[axis::axes, axis::axes] += whole
        return bending
