"""The guard: safety from sensing alone, whatever the radio does. docs/guard.md has the proof.

An agent's stop segment runs from its position to where full braking would leave it. Each pair of
agents puts a plane midway between their segments, and a command is allowed only if the agent's
path and its next stop segment stay R short of every such plane. All positions here are relative
to the agent's own.
"""

from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from agentd.situation import Situation
from covey_core.control import Control, braking, constant
from covey_core.geometry import safe_speed, sensing_allowance, sensing_doubt
from covey_core.trajectory import Array
from covey_core.vectors import xyz

ROUNDING = 1e-12  # m, and relative on the limits


class Fence(NamedTuple):
    """The agent must keep normal·x ≤ reach."""

    normal: Array
    reach: float  # m
    name: str


class Verdict(NamedTuple):
    control: Control
    cause: str | None = None  # what the planned command would have come too near, if anything


class Guard:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._accel = situation.body.max_accel
        self._step = situation.step
        self._cap = safe_speed(situation.body, situation.step)
        allowance = sensing_allowance(situation.body, situation.sensing, situation.body.max_speed)
        self._widest_clearance = 2 * situation.body.radius + allowance
        self._pillars = [
            (xyz(obstacle.position), obstacle.radius, f"obstacle {index}")
            for index, obstacle in enumerate(situation.obstacles)
            if not any(obstacle.velocity)  # one that moves does not brake, so no fence holds it
        ]
        low, high = situation.walls
        self._walls = [
            (sign * np.eye(3)[axis], sign * corner[axis])
            for sign, corner in ((-1.0, low), (1.0, high))
            for axis in range(3)
            if np.isfinite(corner[axis])
        ]

    def vet(self, planned: Control) -> Verdict:
        """The planned command if it is allowed; otherwise the nearest that is."""
        velocity = self._situation.own.velocity
        speed = sqrt(velocity.dot(velocity))
        fences = self._fences(speed)
        cause = self._objection(planned, speed, fences)
        if cause is None:
            return Verdict(planned)
        if speed <= self._cap * (1 + ROUNDING):
            nearest = self._nearest_allowed(planned, fences)
            if self._objection(nearest, speed, fences) is None:
                return Verdict(nearest, cause)
        # Braking stays on the present stop segment, so it is always allowed.
        return Verdict(braking(velocity, self._accel, self._step), cause)

    def _fences(self, speed: float) -> list[Fence]:
        """Every fence that some command could reach in this step."""
        fastest = speed + self._accel * self._step
        farthest = fastest * self._step + fastest**2 / (2 * self._accel)
        position, velocity = self._situation.own
        stop = velocity * (speed / (2 * self._accel))
        fences = self._fences_to_agents(stop, farthest)
        for centre, radius, name in self._pillars:
            offset, contact = centre - position, radius + self._situation.body.radius
            if sqrt(offset.dot(offset)) - contact < farthest:
                normal = _across(offset, stop, 0 * stop)
                fences.append(_fence(normal, stop, normal.dot(offset) - contact, name))
        for normal, bound in self._walls:
            if (room := bound - normal.dot(position)) < farthest:
                fences.append(_fence(normal, stop, room, "the world's edge"))
        return fences

    def _fences_to_agents(self, stop: Array, farthest: float) -> list[Fence]:
        situation, body = self._situation, self._situation.body
        if not situation.neighbours:
            return []
        offsets = situation.bodies.position - situation.own.position
        velocities = situation.bodies.velocity
        squared_speeds = np.einsum("ij,ij->i", velocities, velocities)
        distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        matters = self._widest_clearance + sqrt(stop.dot(stop)) + 2 * farthest
        near = distances - squared_speeds / (2 * self._accel) < matters
        fences = []
        for row in near.nonzero()[0].tolist():
            other, offset = situation.neighbours[row], offsets[row]
            speed = sqrt(squared_speeds[row])
            # Sensed late, it is somewhere between where it was and where it would have got to.
            its_stop = velocities[row] * (speed / (2 * self._accel) + situation.sensing.delay)
            # Both agents do the same sums in the same order, so they get the very same plane.
            if situation.me < other:
                normal = _across(offset, stop, its_stop)
            else:
                normal = -_across(-offset, its_stop, stop)
            mine = max(0.0, normal.dot(stop))
            theirs = normal.dot(offset) + min(0.0, normal.dot(its_stop))
            kept = body.radius + sensing_doubt(body, situation.sensing, speed) / 2
            fences.append(_fence(normal, stop, (mine + theirs) / 2 - kept, f"agent {other}"))
        return fences

    def _objection(self, control: Control, speed: float, fences: list[Fence]) -> str | None:
        hardest = max(max(hypot(*thrust[1:4]), hypot(*thrust[4:])) for thrust in control)
        if not hardest <= self._accel * (1 + ROUNDING):
            return "max_accel"
        if not fences and speed + hardest * self._step <= self._cap:
            return None
        places, velocities = _hull(control, self._situation.own.velocity, self._accel)
        if (velocities**2).sum(1).max() > self._cap**2 * (1 + ROUNDING):
            return "the safe speed"
        for normal, reach, name in fences:
            if places.dot(normal).max() > reach + ROUNDING:
                return name
        return None

    def _nearest_allowed(self, planned: Control, fences: list[Fence]) -> Control:
        """The constant u nearest to the planned mean, within the limits and the fences.

        With v₁ = v₀ + u·δ, the next stop segment ends at v₀δ/2 + v₁(δ/2 + ‖v₁‖/2a). The problem
        is posed with a·δ as the unit of speed and δ as that of time, which makes a = δ = 1.
        """
        axes, unit = 2 if self._situation.planar else 3, self._accel * self._step
        thrusts = np.array(planned)
        wanted = thrusts[:, 0].dot(thrusts[:, 1:4] + thrusts[:, 4:])[:axes] / (2 * unit)
        v0, cap = self._situation.own.velocity[:axes] / unit, self._cap / unit
        normals = np.array([fence.normal[:axes] for fence in fences]).reshape(-1, axes)
        room = np.array([fence.reach for fence in fences]) / (unit * self._step) - normals @ v0 / 2

        def slack(u: Array) -> Array:
            v1 = v0 + u
            speed = sqrt(v1 @ v1)
            limits = [1 - u @ u, (cap**2 - speed**2) / cap]
            return np.concatenate([limits, room - normals @ v1 * (1 + speed) / 2]) - 1e-6

        def slack_gradient(u: Array) -> Array:
            v1 = v0 + u
            speed = sqrt(v1 @ v1)
            stop = normals * (1 + speed) + np.outer(normals @ v1, v1 / (speed or inf))
            return np.vstack([-2 * u, -2 * v1 / cap, -stop / 2])

        brake = -v0 / max(1.0, sqrt(v0 @ v0))

        def distance(u: Array) -> tuple[float, Array]:
            return float((u - wanted) @ (u - wanted)) / 2, u - wanted

        allowed = NonlinearConstraint(slack, 0.0, inf, jac=slack_gradient)
        found = minimize(
            distance,
            brake,
            jac=True,
            method="SLSQP",
            constraints=allowed,
            tol=1e-7,
            options={"maxiter": 20},
        )
        return (constant(xyz(found.x.tolist()) * self._accel, self._step),)


def _fence(normal: Array, stop: Array, reach: float, name: str) -> Fence:
    """An agent that is already past a fence may stay where it is, but go no further."""
    return Fence(normal, max(reach, 0.0, normal.dot(stop)), name)


def _across(offset: Array, first: Array, second: Array) -> Array:
    """The unit vector between the closest points of segments s·first and offset + t·second."""
    a, b, c = first.dot(first), first.dot(second), second.dot(second)
    d, e = first.dot(offset), second.dot(offset)

    def clipped(numerator: float, denominator: float) -> float:
        return min(max(numerator / denominator, 0.0), 1.0) if denominator > 0 else 0.0

    # Minimise over both lines, then over each segment in turn given the other's point.
    s = clipped(c * d - b * e, a * c - b * b)
    t = clipped(b * s - e, c)
    s = clipped(b * t + d, a)
    for gap in (offset + t * second - s * first, offset):  # the second, if the segments cross
        if (length := sqrt(gap.dot(gap))) > 0:
            return gap / length
    return np.array([1.0, 0.0, 0.0])


def _hull(control: Control, velocity: Array, max_accel: float) -> tuple[Array, Array]:
    """Points whose convex hulls hold the path with its next stop segment, and the velocity.

    They are the Bézier control points of each thrust.
    """
    place = 0 * velocity
    places, velocities = [], []
    for thrust in control:
        tau, first, last = thrust[0], np.array(thrust[1:4]), np.array(thrust[4:])
        velocities.append(velocity + first * (tau / 2))
        places.append(place + velocity * (tau / 3))
        places.append(places[-1] + velocities[-1] * (tau / 3))
        velocity = velocities[-1] + last * (tau / 2)
        place = places[-1] + velocity * (tau / 3)
        velocities.append(velocity)
        places.append(place)
    places.append(place + velocity * (sqrt(velocity.dot(velocity)) / (2 * max_accel)))
    return np.array(places), np.array(velocities)
