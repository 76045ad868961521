"""Lets a safe control through, and replaces any other by the nearest that is safe."""

from itertools import accumulate
from math import ceil, hypot, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from agentd.guard.barriers import AgentBarrier, Neighbours, PlaneBarrier, bezier_points
from agentd.guard.surroundings import FixedSurroundings, near_neighbours
from agentd.situation import Situation
from covey_core.maths.control import Control, braking, braking_states, constant
from covey_core.maths.qp import solve_qp
from covey_core.maths.vectors import TINY, norms, xyz
from covey_core.trajectory import Array, State
from covey_core.world.clearance import Indices

SLACK_TOLERANCE = 1e-12  # m, and relative on the limits
CHORD_ERROR = 0.01  # of R: how far a braking path may bend between knots; the margin covers it
MOST_KNOTS = 24  # bounds the work; with fewer knots than a path needs, the margin grows instead
MOST_PROGRAMS = 4  # quadratic programs solved for the nearest safe control, before the agent brakes
INSET = 2e-3  # of max_accel: how far inside each condition they aim, since it is not linear
CLIMB_TOLERANCE = 1e-9  # of max_accel: a climb that is only rounding
DIFFERENCE_STEP = 1e-5  # of max_accel, for derivatives by finite differences


class FilteredControl(NamedTuple):
    """The control to fly, and why it is not the planned one."""

    control: Control
    cause: str | None = None  # what the planned control would have come too near, if anything


class _Nearby(NamedTuple):
    agents: list[int]
    neighbours: Neighbours | None
    fixed: tuple[Indices, Indices] | None  # obstacles and walls


class Guard:
    """One agent's safety filter. Pass every control through `filter`."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._step = situation.step
        self._fixed = FixedSurroundings(situation)

    @property
    def _accel(self) -> float:
        return self._situation.body.max_accel

    def filter(self, planned: Control) -> FilteredControl:
        """The planned control if it is allowed; otherwise the nearest that is, or else braking."""
        situation, peak_accel = self._situation, 0.0
        for _, ax, ay, az, bx, by, bz in planned:
            peak_accel = max(peak_accel, hypot(ax, ay, az), hypot(bx, by, bz))
        cause, conditions = self._broken_limit(planned, peak_accel), None
        if cause is None and (nearby := self._nearby(peak_accel)):
            conditions = _Conditions(situation, self._fixed, nearby, planned)
            cause = conditions.broken_by(planned)
        if cause is None:
            return FilteredControl(planned)
        # Braking has Δ = 0, so it is always allowed.
        brake = braking(situation.own.velocity, self._accel, self._step)
        return FilteredControl(self._nearest_allowed(planned, conditions) or brake, cause)

    def _broken_limit(self, control: Control, peak_accel: float) -> str | None:
        if peak_accel > self._accel * (1 + SLACK_TOLERANCE) or not isfinite(sum(map(sum, control))):
            return "max_accel"
        # In a plane the safe speed leaves no room for downwash, so nobody may climb out of it.
        if self._situation.planar and self._situation.body.downwash > 1:
            climb = max(max(abs(thrust[3]), abs(thrust[6])) for thrust in control)
            if climb > CLIMB_TOLERANCE * self._accel:
                return "the formation's height"
        cap = self._situation.safe_speed
        if self._situation.readings.speed + peak_accel * self._step <= cap:
            return None
        # Over each thrust the velocity is a Bézier curve, with these control points.
        thrusts = np.array(control)
        halves = (thrusts[:, 1:] * thrusts[:, :1] / 2).reshape(-1, 3)
        fastest = norms(self._situation.own.velocity + halves.cumsum(0)).max()
        return "the safe speed" if fastest > cap * (1 + SLACK_TOLERANCE) else None

    def _nearby(self, peak_accel: float) -> _Nearby | None:
        """All that a control of at most `peak_accel` (m/s²) could come too near."""
        speed, step = self._situation.readings.speed, self._step
        fastest = speed + peak_accel * step
        reach = (speed + fastest) / 2 * step + fastest**2 / (2 * self._accel)
        agents, neighbours = near_neighbours(self._situation, peak_accel)
        fixed = self._fixed.near(reach)
        return _Nearby(agents, neighbours, fixed) if agents or fixed else None

    def _nearest_allowed(self, planned: Control, broken: "_Conditions | None") -> Control | None:
        """The constant control nearest to the planned mean, by sequential quadratic programs.

        The first program reuses the conditions that the planned control has `broken`. A result is
        accepted only by conditions built on its own knots. None if there is no such result.
        """
        situation, axes = self._situation, 2 if self._situation.planar else 3
        thrusts = np.array(planned)
        too_fast = situation.readings.speed > situation.safe_speed * (1 + SLACK_TOLERANCE)
        if too_fast or not np.isfinite(thrusts).all():
            return None
        wanted = thrusts[:, 0] @ (thrusts[:, 1:4] + thrusts[:, 4:]) / (2 * self._step)
        wanted[axes:] = 0.0
        nearby, accel = self._nearby(self._accel), wanted
        offsets = np.vstack([np.zeros(3), DIFFERENCE_STEP * self._accel * np.eye(axes, 3)])
        for attempt in range(MOST_PROGRAMS + 1):
            accel = accel * min(1.0, self._accel / max(float(norms(accel)), TINY))
            control, trials = (constant(accel, self._step),), accel + offsets
            speeds = norms(situation.own.velocity + trials * self._step)
            slack = [self._accel - norms(trials), situation.safe_speed - speeds]
            if broken:
                slack += broken.slack_of_constants(trials)
            elif nearby:
                conditions = _Conditions(situation, self._fixed, nearby, control)
                slack += conditions.slack_of_constants(trials)
            table = np.column_stack(slack)
            if not broken and table[0].min() >= -SLACK_TOLERANCE:
                return control
            broken = None
            if attempt == MOST_PROGRAMS:
                break
            change = _least_change(table, (wanted - accel)[:axes] / self._accel)
            if change is None:
                break
            accel = accel + xyz(change.tolist()) * self._accel
        return None


def _least_change(slack: Array, wanted: Array) -> Array | None:
    """The change nearest to `wanted` that meets the linearised conditions, in units of max_accel.

    `slack` has a row for the present control, then one for a DIFFERENCE_STEP along each axis.
    """
    slopes = (slack[1:] - slack[0]).T / DIFFERENCE_STEP
    sizes = norms(slopes)
    # No change is longer than 2, the diameter of the allowed controls.
    matter = (slack[0] < 2 * sizes) & (sizes > SLACK_TOLERANCE / DIFFERENCE_STEP)
    lower = INSET - slack[0, matter] / sizes[matter]
    rows = np.ascontiguousarray(slopes[matter] / sizes[matter, None])
    optimum = solve_qp(np.eye(len(wanted)), -wanted, rows, lower)
    return optimum.point if optimum else None


class _Conditions:
    """All the barriers, built on the knots of one control."""

    def __init__(
        self, situation: Situation, fixed: FixedSurroundings, nearby: _Nearby, control: Control
    ) -> None:
        self._situation, self._nearby = situation, nearby
        self._knots = knots = _knots(situation, nearby.neighbours, control)
        self._braking = braking_states(situation.own.velocity, situation.body.max_accel, knots)
        self._barriers: list[AgentBarrier | PlaneBarrier] = []
        if nearby.neighbours:
            own = self._braking, situation.body.max_accel, knots, situation.downwash_scale
            self._barriers.append(AgentBarrier(nearby.neighbours, *own))
        if nearby.fixed:
            self._barriers.append(fixed.barrier(*nearby.fixed, bezier_points(self._braking, knots)))

    def broken_by(self, control: Control) -> str | None:
        """The name of what the control comes too near, if anything."""
        velocity, start = self._situation.own.velocity, 0.0
        moved = np.zeros((1, len(self._knots), 3))
        velocities = moved + velocity
        for duration, *accels in control:
            first, last = np.array(accels[:3]), np.array(accels[3:])
            s = np.clip(self._knots - start, 0, duration)[:, None]
            rise = (last - first) * (s / (6 * duration)) if duration else 0.0
            moved += (velocities + (first / 2 + rise) * s) * s
            velocities += (first + 3 * rise) * s
            start += duration
        slack = self._slack(moved, velocities)
        if all(each.min() >= -SLACK_TOLERANCE for each in slack):
            return None
        least = np.concatenate([each[0].min((1, 2)) for each in slack])
        obstacles, walls = self._nearby.fixed or ((), ())
        names = [f"agent {agent}" for agent in self._nearby.agents]
        names += [f"obstacle {index}" for index in obstacles] + ["the world's edge"] * len(walls)
        return names[int(least.argmin())]

    def slack_of_constants(self, accels: Array) -> list[Array]:
        """Tables (control, condition), for controls that each hold one of `accels` all step."""
        velocity = self._situation.own.velocity
        s = np.minimum(self._knots, self._situation.step)[:, None]
        gained = accels[:, None] * s
        slack = self._slack((velocity + gained / 2) * s, velocity + gained)
        return [each.reshape(len(accels), -1) for each in slack]

    def _slack(self, moved: Array, velocities: Array) -> list[Array]:
        """From the states (control, knot, 3) at each knot, or at the step's end for later ones."""
        situation, knots = self._situation, self._knots
        after = np.maximum(knots - situation.step, 0.0)
        then = braking_states(velocities, situation.body.max_accel, after)
        shift = moved + then.position - self._braking.position
        points = bezier_points(State(shift, then.velocity - self._braking.velocity), knots)
        return [barrier.slack(points) for barrier in self._barriers]


def _knots(situation: Situation, near: Neighbours | None, control: Control) -> Array:
    """Times from now until all are at rest, including each jump in this agent's acceleration.

    Knots δ apart leave a chord error of aδ²/8, which sets their spacing.
    """
    body, velocity = situation.body, situation.own.velocity.tolist()
    x, y, z = velocity
    for duration, ax, ay, az, bx, by, bz in control:
        half = duration / 2
        x, y, z = x + (ax + bx) * half, y + (ay + by) * half, z + (az + bz) * half
    stops = hypot(*velocity) / body.max_accel, situation.step + hypot(x, y, z) / body.max_accel
    end = max(*stops, *(norms(near.velocities) / near.max_accels).tolist() if near else ())
    count = min(ceil(end / sqrt(8 * CHORD_ERROR * body.radius / body.max_accel)), MOST_KNOTS)
    jumps = *accumulate(thrust[0] for thrust in control[:-1]), situation.step, *stops
    return np.array(sorted({*jumps, end, *(end * k / count for k in range(count))}))
