"""The conditions that a control must meet, as numbers that must not be negative.

Positions are relative to the agent's own. b(τ) is where braking now would take it, and Δ(τ) is how
far a control, followed by braking, moves it from there. Between two knots both are cubics, so
their Bézier control points enclose them, and a condition on those points holds at every instant.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from covey_core.maths.control import braking_states
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State
from covey_core.world.clearance import Indices
from covey_core.world.sensing_error import SensingError

_THIRDS = np.array([0.0, 1 / 3, -1 / 3, 0.0])[:, None]
_QUARTERS = np.linspace(0, 1, 5)


def bezier_points(states: State, knots: Array) -> Array:
    """(..., interval, 4, 3) from the states (..., knot, 3) of a path that is cubic between."""
    ends = _interval_ends(len(knots) - 1)
    spans = (knots[1:] - knots[:-1])[:, None, None] * _THIRDS
    return np.asarray(states.position.take(ends, -2) + states.velocity.take(ends, -2) * spans)


@cache
def _interval_ends(intervals: int) -> Indices:
    """(interval, 4): the knot that each control point is measured from."""
    return np.asarray(np.arange(intervals)[:, None] + (0, 0, 1, 1))


class Neighbours(NamedTuple):
    """The sensed bodies that are near enough to matter, a row each."""

    offsets: Array
    velocities: Array
    max_accels: Array
    contacts: Array  # m: D, the sum of the two radii
    shares: Array  # this agent's share of each pair's room
    error: SensingError


class AgentBarrier:
    """r·Δ ≤ share·(‖r‖² − D²)/2 at all τ, where r runs from b to the neighbour's braking path.

    If r is known only to within e, then with C = D + e this is enough:
    r·Δ + e‖Δ‖ ≤ share·max(0, ‖r‖² − C²)·D/2C. Between knots r is taken as straight, and how far
    braking can bend it is added to e.
    """

    def __init__(
        self, near: Neighbours, own: State, max_accel: float, knots: Array, scale: Array
    ) -> None:
        accels = near.max_accels[:, None]
        theirs = braking_states(near.velocities[:, None], accels, knots)
        spans, speeds = knots[1:] - knots[:-1], norms(theirs.velocity)
        errors = _chord_error(speeds[:, :-1], accels, spans)
        errors += _chord_error(norms(own.velocity[:-1]), max_accel, spans)
        if not near.error.is_zero:
            errors += near.error.bound(speeds[:, :1], accels, np.append(knots[1:-1], np.inf))
        offsets = (near.offsets[:, None] + theirs.position - own.position) * scale
        self._scale, self._errors = scale, errors[..., None]
        self._first, self._last = offsets[:, :-1, None], offsets[:, 1:, None]

        # ‖r‖² as a quartic in Bernstein form, to match the product r·Δ.
        pairs = offsets.take(_interval_ends(len(spans)), -2)
        quadratic = np.vecdot(pairs[:, :, :-1], pairs[:, :, 1:])
        contact = near.contacts[:, None, None]
        widened = contact + self._errors
        factor = near.shares[:, None, None] * contact / (2 * widened)
        room = (quadratic @ _TO_QUARTIC - widened**2) * factor
        self._room = room * (room.min(-1, keepdims=True) > 0)
        self._unit = widened

    def slack(self, shifts: Array) -> Array:
        """(control, neighbour, ...) in metres, for the control points (control, ...) of Δ."""
        shifts = (shifts * self._scale)[:, None]
        uncertainty = self._errors * norms(shifts)
        first = np.vecdot(self._first, shifts) + uncertainty
        last = np.vecdot(self._last, shifts) + uncertainty
        used = first @ _TIMES_FALLING + last @ _TIMES_RISING
        return np.asarray((self._room - used) / self._unit)


def _chord_error(speed: Array, max_accel: float | Array, span: Array) -> Array:
    """How far (m) a braking path strays from its chord: aδ²/8, and never more than it goes."""
    return np.minimum(max_accel * span**2 / 8, speed**2 / (2 * max_accel))


# Bernstein coefficients of a quadratic as a quartic; and of a cubic times 1 − s, and times s.
_TO_QUARTIC = np.array([[6, 3, 1, 0, 0], [0, 3, 4, 3, 0], [0, 0, 1, 3, 6]]) / 6
_TIMES_FALLING = np.eye(4, 5) * (1 - _QUARTERS)
_TIMES_RISING = np.eye(4, 5, 1) * _QUARTERS


class PlaneBarrier(NamedTuple):
    """Between two knots, the path stays in front of a plane that has an obstacle behind it."""

    normals: Array  # (obstacle, interval, 3)
    room: Array  # (obstacle, interval, 4): how far each of b's control points is in front

    def slack(self, shifts: Array) -> Array:
        """(control, obstacle, ...) in metres, for the control points (control, ...) of Δ."""
        return np.asarray(self.room + np.einsum("nki,ckmi->cnkm", self.normals, shifts))
