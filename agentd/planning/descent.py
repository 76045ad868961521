"""One step of sequential quadratic programming on a spline.

Each probe becomes a half-space on the weights. For a ball to stay out of, the half-space lies
wholly outside it, so a step keeps its side. For a ball to stay in, it holds the whole ball, so it
stays true, and is kept for as long as it binds.
"""

from math import inf
from typing import NamedTuple

import daqp
import numpy as np

from agentd.planning.check import Checker, Probes
from agentd.planning.scaled import Indices
from agentd.planning.spline import Spline
from covey_core.trajectory import Array

_QP_ITERATIONS = 400
_SOLVED = 1
_USABLE_TOLERANCE = 0.8  # of a constraint's tolerance that a cut may use; the rest is for rounding
_COSTLY_LIMITS = 5  # times the plan's energy: where the limits' price is higher, margins shrink


class Cuts(NamedTuple):
    """Half-spaces normal·d ≥ bound, on the constrained derivative of the detour d."""

    constraint: Indices
    time: Array
    normal: Array
    bound: Array
    force: Array  # the multiplier


NO_CUTS = Cuts(np.zeros(0, np.intp), np.zeros(0), np.zeros((0, 3)), np.zeros(0), np.zeros(0))


class Iterate(NamedTuple):
    """The detour after a step of descent, and the cuts that bind it."""

    spline: Spline
    weights: Array
    excess: float  # energy over the free cubic's
    binding: Cuts
    strain: float = inf  # what the cuts' being flat may have cost or saved; zero at an optimum


def descend(
    checker: Checker, last: Iterate, probes: Probes, margin: float, steady: bool
) -> Iterate | None:
    """The cheapest detour that clears every probe by `margin` of its size; None if none does."""
    axes = checker.scaled.open_axes
    cuts, response, reach = _cuts(checker, last, probes, steady)
    bounds = (cuts.bound + _spare(checker, last, cuts.constraint, reach, margin)) / reach
    scale = bounds.max(initial=0.0)  # the QP solver's tolerances are absolute
    weights = np.zeros((last.spline.size, 3))
    if scale <= 0:
        return Iterate(last.spline, weights, 0.0, NO_CUTS, 0.0)
    rows = (cuts.normal.take(axes, 1)[:, :, None] * response[:, None]).reshape(len(bounds), -1)
    hessian = _bending(checker, cuts, response, reach, rows)
    gradient = hessian.dot(last.weights.T[axes].ravel()) / -scale
    hessian.ravel()[:: len(hessian) + 1] += 1
    solution, _, status, info = daqp.solve(
        hessian,
        gradient,
        rows,
        np.full(len(bounds), 1e30),
        np.maximum(bounds / scale, -1e30),
        primal_tol=1e-9,
        iter_limit=_QP_ITERATIONS,
    )
    if status != _SOLVED:
        return None
    weights.T[axes] = scale * solution.reshape(len(axes), -1)
    active = info["lam"].nonzero()[0]
    reach = reach[active]
    forces = info["lam"][active] * -scale / reach
    binding = Cuts._make([*(column.take(active, 0) for column in cuts[:4]), forces])
    moves = response.take(active, 0).dot(weights - last.weights) * reach[:, None]
    excess = float(scale**2 * solution.dot(solution)) / 2
    return Iterate(last.spline, weights, excess, binding, _strain(checker, binding, moves))


def _strain(checker: Checker, binding: Cuts, moves: Array) -> float:
    """A move m along a cut leaves the ball by m²/(2·radius), which is worth force times that."""
    framed = (checker.frame[binding.constraint] @ moves[:, :, None])[:, :, 0]
    along = np.vecdot(framed, framed) - np.vecdot(moves, binding.normal) ** 2
    return float(binding.force.dot(along / (checker.scale[binding.constraint] + 1e-300))) / 2


def is_global(checker: Checker, iterate: Iterate) -> bool:
    """Whether the Lagrangian is convex, which proves that no other way round costs less."""
    cuts = iterate.binding
    outside = checker.side[cuts.constraint] > 0
    constraint, time, force = cuts.constraint[outside], cuts.time[outside], cuts.force[outside]
    # Outside a box is also outside the ball of its clearance that fits in it at each contact.
    if not checker.radius[constraint].all():
        return False
    response = iterate.spline.response(checker.order[constraint], time)
    softening = (response.T * (force / checker.radius[constraint])) @ response
    return bool(np.linalg.eigvalsh(softening)[-1] <= 1.001)


def _cuts(
    checker: Checker, last: Iterate, probes: Probes, steady: bool
) -> tuple[Cuts, Array, Array]:
    """New cuts and kept ones; the basis's response at each, made unit; and its former length."""
    kept = ((checker.side[last.binding.constraint] < 0) | steady).nonzero()[0]
    cuts = Cuts(
        probes.constraint, probes.time, probes.normal, -probes.gap, np.zeros(len(probes.gap))
    )
    if len(kept):
        both = zip(cuts, last.binding, strict=True)
        cuts = Cuts(*(np.concatenate([new, old.take(kept, 0)]) for new, old in both))
    response = last.spline.response(checker.order[cuts.constraint], cuts.time)
    reach = np.sqrt(np.vecdot(response, response))
    fresh = slice(len(probes.gap))
    cuts.bound[fresh] += np.vecdot(response[fresh].dot(last.weights), probes.normal)
    fixed = reach < 1e-12  # at the ends, nothing moves position or velocity
    reach[fixed], cuts.bound[fixed] = 1.0, -inf
    return cuts, response / reach[:, None], reach


def _spare(
    checker: Checker, last: Iterate, constraint: Indices, reach: Array, margin: float
) -> Array:
    """The room to leave at each cut, so that the path is also clear between the cuts.

    It is a share of the furthest that the detour could reach there. That is nothing next to an end,
    where only the tolerance gives room.
    """
    # With a limit that only just allows a plan, even a thin margin would cost much.
    price = last.binding.force.dot((checker.radius * (checker.order > 0))[last.binding.constraint])
    margin /= max(
        1.0, price / (_COSTLY_LIMITS * (last.excess + checker.scaled.free_energy) + 1e-300)
    )
    furthest = np.minimum(checker.scale[constraint], reach * (2 * last.excess) ** 0.5)
    spare: Array = margin * furthest - _USABLE_TOLERANCE * checker.tolerance[constraint]
    return spare


def _bending(checker: Checker, cuts: Cuts, response: Array, reach: Array, rows: Array) -> Array:
    """The limits' part of the Lagrangian's Hessian: Σ (force/radius)·(I − nnᵀ) ⊗ rrᵀ."""
    size, whole = response.shape[1], rows.shape[1]
    curved = (cuts.force * (checker.order * checker.side < 0)[cuts.constraint]).nonzero()[0]
    if not len(curved):
        return np.zeros((whole, whole))
    stiffness = abs(cuts.force[curved]) / checker.radius[cuts.constraint[curved]]
    root = (np.sqrt(stiffness) * reach[curved])[:, None]
    along, any_way = rows[curved] * root, response[curved] * root
    bending: Array = -along.T.dot(along)
    block = any_way.T.dot(any_way)
    for first in range(0, whole, size):
        bending[first : first + size, first : first + size] += block
    return bending
