"""Minimises a group's energy under its constraints, by an augmented Lagrangian.

In each iteration every path takes one Gauss-Newton step with the others held; then the multipliers
move, and the stiffness grows. Work is bounded by counts, so one problem always gives one answer.
"""

from typing import NamedTuple

import numpy as np

from agentd import tuning
from agentd.processor import shared
from agentd.refinement.banded import BandedSystem
from agentd.refinement.constraints import (
    AccelLimit,
    Constraint,
    NormLimit,
    ObstacleClearance,
    SpeedLimit,
    WorldBounds,
)
from agentd.refinement.group import Group
from agentd.refinement.penalty import Penalty
from agentd.refinement.separation import AgentSeparation
from agentd.refinement.splines import Splines
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, Trajectory
from covey_core.world.clearance import Mask

RESELECT_AFTER = 1.5  # trust radii; rows are chosen within two, so none is missed for long


class BrokenConstraints(NamedTuple):
    """What one member's refined path still breaks, margin and all."""

    agents: list[int]  # those that it would touch
    obstacles: bool  # or walls
    limits: bool  # on speed or acceleration
    too_fast: bool  # whether the limit that it breaks is on speed
    is_confined: bool  # whether an obstacle or a wall presses on it, broken or not
    over_limits: list[int]  # every agent whose path breaks its limits

    @property
    def is_flyable(self) -> bool:
        """Whether the path is good apart from the other agents."""
        return not (self.limits or self.obstacles)


class Refinement:
    """Call `solve`, then ask for each member's path. Members are numbered as in the group.

    Two are equal if they were posed with the same numbers, and so have the same solution.
    """

    def __init__(self, group: Group, pieces: int, earlier: "Refinement | None" = None) -> None:
        """It goes on from the paths and stiffness of `earlier`, a solution for the same members."""
        self.group, self.pieces = group, pieces
        now, count = float(group.times[0]), group.movable
        self._splines = splines = Splines(now, group.deadlines[:count] - now, pieces)
        knots = zip(group.members[:count], splines.knot_times, strict=True)
        cubics = np.array([member.path.cubics_at(times) for member, times in knots])
        places = earlier._knots_ending_at(cubics[:, -1, 0]) if earlier else cubics[:, :, 0]
        self._points = splines.through(places, cubics[:, 0, 1], cubics[:, -1, 1])
        self._axes = 2 if group.space.planar else 3
        self._flying = (group.times < group.deadlines[:count, None])[..., None]
        halves = now + splines.piece_times[:, None] * np.arange(0.5, pieces, 0.5)
        checked_at = group.times, halves, splines.knot_times  # position, velocity, acceleration
        self._samplers = [splines.sampler(times, order) for order, times in enumerate(checked_at)]

        end_speeds = norms(cubics[:, [0, -1], 1]).max(1)
        speeds = np.maximum(tuning.SPEED_SHARE * group.max_speeds[:count], end_speeds)
        accels = tuning.ACCEL_SHARE * group.max_accels[:count]
        constraints: list[Constraint] = [
            SpeedLimit(group, halves, speeds, 1 - tuning.SPEED_SHARE),
            AccelLimit(group, splines.knot_times, accels, 1 - tuning.ACCEL_SHARE),
        ]
        if len(group.members) > 1:
            constraints.append(AgentSeparation(group))
        if group.has_obstacles:
            constraints.append(ObstacleClearance(group))
        if np.isfinite(group.space.walls).any():
            constraints.append(WorldBounds(group))
        self._penalties = [Penalty(constraint, splines) for constraint in constraints]
        self._system = BandedSystem(splines, self._axes)
        self._stiffening: float = earlier._stiffening if earlier else 1.0
        self._problem = group.fingerprint(), cubics[:, :, :2].tobytes(), earlier

    def __hash__(self) -> int:
        return hash(self._problem)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Refinement) and self._problem == other._problem

    def solve(self, stiffening: float = 1.0, iterations: int | None = None) -> None:
        """Refine the paths. `stiffening` scales the first ρ. Raises ArithmeticError on overflow."""
        trust_radii = tuning.TRUST_RADIUS * self.group.step_scales[: self.group.movable]
        has_nothing_to_hit = all(isinstance(each.constraint, NormLimit) for each in self._penalties)
        if has_nothing_to_hit:
            trust_radii = trust_radii + np.ptp(self._points, 1).sum(1) / 4
        moved = travelled = np.inf  # in trust radii: in the last step, and since rows were chosen
        stiffest = stiffening * tuning.STIFFENING**tuning.MOST_ITERATIONS
        self._stiffening *= stiffening
        last_clear = None  # control points
        for left in range(iterations or tuning.MOST_ITERATIONS, -1, -1):
            is_stale = travelled > RESELECT_AFTER
            self._measure(select=is_stale)
            is_still, excess = moved < tuning.CONVERGED_STEP, self.worst_excess
            if not left or (is_still and excess < tuning.CONVERGED_EXCESS):
                break
            if excess < tuning.CONFLICT_DEPTH:
                last_clear = self._points.copy()
            forces = [each.forces(self._stiffening) for each in self._active]
            step = self._system.step(self._points, forces)
            sizes = norms(step).max(1) / trust_radii
            self._points[..., : self._axes] += step / np.maximum(sizes, 1.0)[:, None, None]
            moved = min(float(sizes.max()), 1.0)
            travelled = moved + (0.0 if is_stale else travelled)
            self._stiffening = min(self._stiffening * tuning.STIFFENING, stiffest)
        # A long path among obstacles swings in and out of them, and the count may end at any time.
        if last_clear is not None and self.worst_excess > 1:
            self._points = last_clear
            self._measure(select=True)

    @property
    def worst_excess(self) -> float:
        """The greatest share of its margin that any row lacks. Over 1, a true bound is broken."""
        return float(max((each.margins_used.max() for each in self._active), default=0.0))

    def short_of_time(self, limits_count: bool) -> set[int]:
        """The agents that touch something at top speed; or, if `limits_count`, only break a limit.

        A dodge that is too sudden is no easier with a later deadline, so it does not count.
        """
        touching, over, flat_out = (np.zeros(len(self.group.members), bool) for _ in range(3))
        for penalty in self._active:
            constraint, is_broken = penalty.constraint, penalty.margins_used > 1
            members, others = constraint.rows[:2]
            (over if isinstance(constraint, NormLimit) else touching)[members[is_broken]] = True
            if constraint.is_mutual:
                touching[others[is_broken]] = True
            elif isinstance(constraint, SpeedLimit):
                flat_out[members[penalty.lambdas > 0]] = True
        return set(self.group.agents[np.where(touching, flat_out, over & limits_count)].tolist())

    def path(self, member: int) -> Trajectory:
        return self._splines.trajectory(member, self._points[member], self.group.deadlines[member])

    def broken(self, member: int) -> BrokenConstraints:
        agents: list[int] = []
        over_limits: set[int] = set()
        obstacles = too_fast = is_confined = False
        for penalty in self._active:
            members, is_broken = penalty.constraint.rows.members, penalty.margins_used > 1
            if penalty.constraint.is_mutual:
                agents = self._others_in(penalty, member, is_broken)
            elif isinstance(penalty.constraint, NormLimit):
                over_limits.update(self.group.agents[members[is_broken]].tolist())
                if isinstance(penalty.constraint, SpeedLimit):
                    too_fast |= member in members[is_broken]
            else:
                obstacles |= member in members[is_broken]
                is_confined |= member in members[penalty.lambdas > 0]
        limits = int(self.group.agents[member]) in over_limits
        return BrokenConstraints(
            agents, obstacles, limits, too_fast, is_confined, sorted(over_limits)
        )

    def partners(self, member: int) -> list[int]:
        """The agents that this member swerves for."""
        for penalty in self._active:
            if penalty.constraint.is_mutual:
                return self._others_in(penalty, member, penalty.lambdas > 0)
        return []

    @property
    def _active(self) -> list[Penalty]:
        return [penalty for penalty in self._penalties if penalty.count]

    def _knots_ending_at(self, ends: Array) -> Array:
        """Each path's positions at its knots, moved gradually so as to finish at `ends`."""
        places = self._splines.sampler(self._splines.knot_times) @ self._points
        shares = np.linspace(0, 1, self.pieces + 1)[:, None] ** 2
        return np.asarray(places + shares * (ends[:, None] - places[:, -1:]))

    def _others_in(self, penalty: Penalty, member: int, chosen: Mask) -> list[int]:
        i, j = penalty.constraint.rows[:2]
        others = (i + j - member)[chosen & ((i == member) | (j == member))]
        return sorted(set(self.group.agents[others].tolist()))

    def _measure(self, select: bool) -> None:
        derivatives: dict[int, Array] = {}
        for penalty in self._penalties if select else self._active:
            order = penalty.constraint.order
            if order not in derivatives:
                derivatives[order] = self._derivative(order)
            if penalty.count:
                penalty.measure(derivatives[order])
            if select:
                penalty.select(derivatives[order])

    def _derivative(self, order: int) -> Array:
        """Positions of every member; or velocities or accelerations of the movable ones."""
        values = self._samplers[order] @ self._points
        if order:
            return values
        np.copyto(self.group.positions[: self.group.movable], values, where=self._flying)
        return self.group.positions


@shared(16)
def solved(
    refinement: Refinement, stiffening: float = 1.0, iterations: int | None = None
) -> Refinement:
    """The refinement, or an equal one, once solved. The agents of a crowd often pose the same."""
    refinement.solve(stiffening, iterations)
    return refinement
