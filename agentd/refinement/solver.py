"""Minimises a group's energy under its constraints, by an augmented Lagrangian.

A row that is broken by g pushes with force f = max(0, λ + ρ·g). In each iteration every path takes
one damped Gauss-Newton step with the others held, then λ ← f, and the stiffness ρ grows. Work is
bounded by counts, so the same problem always gives the same answer.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbsv

from agentd import tuning
from agentd.refinement.constraints import (
    AccelLimit,
    Constraint,
    Excess,
    Limit,
    ObstacleClearance,
    Separation,
    SpeedLimit,
    WorldBounds,
)
from agentd.refinement.group import Group
from agentd.refinement.splines import Splines
from covey_core.clearance import Indices
from covey_core.trajectory import Array, Trajectory
from covey_core.vectors import norms

_REACH = 0.75


class Multipliers(NamedTuple):
    """The forces of one kind of constraint, named so that they outlast a choice of rows."""

    pairs: Indices  # the agent and the other, as one number
    times: Array
    forces: Array


WarmStart = dict[type[Constraint], Multipliers]


class Faults(NamedTuple):
    """What one member's refined path still breaks."""

    agents: list[int]  # those that it would touch
    obstacles: bool  # or walls
    limits: bool
    worst: float  # the greatest excess, in tolerances
    hemmed_in: bool  # whether an obstacle or a wall presses on it
    hurried: list[int]  # every agent whose path breaks its limits

    @property
    def any(self) -> bool:
        return bool(self.agents or self.obstacles or self.limits)


class _Loads(NamedTuple):
    """Forces on members, each with its stiffness and the four control points that take it."""

    members: Indices
    first_points: Indices
    weights: Array
    push: Array
    force: Array
    stiffness: Array


class _Term:
    """One kind of constraint, with its multipliers."""

    def __init__(self, constraint: Constraint, splines: Splines, known: Multipliers | None) -> None:
        self.constraint = constraint
        self.splines = splines
        self._known = known
        self.count = 0

    def select(self, values: Array) -> None:
        known = self.multipliers()
        self.constraint.select(values, _REACH)
        self.count = len(self.constraint.rows.members)
        self._known = None
        if not self.count:
            return
        self.excess = self.constraint.measure(values)
        self._forces = self._inherited(known) if known else np.zeros(self.count)
        self._pushed = np.zeros(self.count, bool)
        self._stiffness = self._natural_stiffness()

    def multipliers(self) -> Multipliers | None:
        if not self.count:
            return self._known
        held = self._forces > 0
        return Multipliers(self._pairs()[held], self.excess.time[held], self._forces[held])

    def measure(self, values: Array, hardness: float) -> None:
        """Only a row that took part in the last step tells by its excess what its force is."""
        self.excess = self.constraint.measure(values)
        self.stiffness = self._stiffness * self._hardness(hardness)
        change = np.where(self._pushed, tuning.RATE * self.stiffness * self.excess.amount, 0.0)
        self._forces = np.maximum(self._forces + change, 0.0)

    def loads(self) -> _Loads:
        group, rows = self.constraint.group, self.constraint.rows
        force = self._forces + self.stiffness * self.excess.amount
        self._pushed = force > 0
        self._forces[~self._pushed] = 0.0
        on = (self._pushed | (self.excess.amount > -tuning.NEAR * rows.tolerance)).nonzero()[0]
        force = np.maximum(force, 0.0)
        members, push, stiffness = rows.members[on], self.excess.push[on], self.stiffness[on]
        if isinstance(self.constraint, Separation):
            both = rows.others[on] < group.movable
            stiffness = stiffness * (1 + both)  # or each would mend the whole of it
            members = np.concatenate([members, rows.others[on[both]]])
            push, stiffness = np.vstack([push, -push[both]]), np.append(stiffness, stiffness[both])
            on = np.concatenate([on, on[both]])
        first, weights = self.splines.weights(members, self.excess.time[on], self.constraint.order)
        return _Loads(members, first, weights, push, force[on], stiffness)

    def worst(self) -> float:
        return float((self.excess.amount / self.constraint.rows.tolerance).max())

    def _hardness(self, hardness: float) -> float:
        return hardness if isinstance(self.constraint, Separation) else hardness**0.5

    def _natural_stiffness(self) -> Array:
        group, rows, order = self.constraint.group, self.constraint.rows, self.constraint.order
        piece = self.splines.piece_times[rows.members]
        if not isinstance(self.constraint, Separation):
            return tuning.WALL_STIFFNESS * piece ** (2.0 * order - 3)
        compliance = np.zeros(self.count)
        for members in rows[:2]:
            piece = self.splines.piece_times.take(members, mode="clip")
            ends = self.excess.time - group.times[0], group.deadlines[members] - self.excess.time
            before, after = (np.clip(end, piece / 2, piece * tuning.PIECES / 2) for end in ends)
            compliance += (members < group.movable) * (before * after / (before + after)) ** 3 / 3
        return tuning.FIRST_STIFFNESS / compliance

    def _pairs(self) -> Indices:
        group, rows = self.constraint.group, self.constraint.rows
        agents, others = group.agents[rows.members], rows.others
        if isinstance(self.constraint, Separation):
            others = group.agents[others]
            agents, others = np.minimum(agents, others), np.maximum(agents, others)
        return np.asarray(agents * 2**20 + others)

    def _inherited(self, known: Multipliers) -> Array:
        """Each known force goes to the row of the same pair that is nearest in time, if one is."""
        group = self.constraint.group
        span = len(group.times) + 2
        keys = self._pairs() * span + (self.excess.time - group.times[0]) / group.interval
        wanted = (
            known.pairs * span
            + (known.times - group.times[0]).clip(-2 * group.interval) / group.interval
        )
        order = keys.argsort(kind="stable")
        keys = keys[order]
        nearest = np.searchsorted((keys[1:] + keys[:-1]) / 2, wanted)
        found = np.abs(keys[nearest] - wanted) < 1
        return np.bincount(order[nearest[found]], known.forces[found], self.count).astype(float)


class Refinement:
    def __init__(self, group: Group, pieces: int, warm_start: WarmStart) -> None:
        self.group = group
        now, count = float(group.times[0]), group.movable
        self._splines = splines = Splines(now, group.deadlines[:count] - now, pieces)
        samples = np.array(
            [m.path.cubics_at(t) for m, t in zip(group.members, splines.knot_times, strict=False)]
        )
        self._points = splines.through(samples[:, :, 0], samples[:, 0, 1], samples[:, -1, 1])
        self._axes = 2 if group.space.planar else 3
        self._flying = (group.times < group.deadlines[:count, None])[..., None]
        halves = now + splines.piece_times[:, None] * np.arange(0.5, pieces, 0.5)
        end_speeds = norms(samples[:, [0, -1], 1]).max(1)
        speeds = np.maximum(tuning.SPEED_SHARE * group.max_speeds[:count], end_speeds)
        accels = tuning.ACCEL_SHARE * group.max_accels[:count]
        self._samplers = [
            splines.sampler(times, order)
            for order, times in enumerate((group.times, halves, splines.knot_times))
        ]
        constraints: list[Constraint] = [
            SpeedLimit(group, halves, speeds),
            AccelLimit(group, splines.knot_times, accels),
        ]
        if len(group.members) > 1:
            constraints.append(Separation(group))
        if len(group.space.obstacles):
            constraints.append(ObstacleClearance(group))
        if np.isfinite(group.space.walls).any():
            constraints.append(WorldBounds(group))
        self._terms = [_Term(each, splines, warm_start.get(type(each))) for each in constraints]
        self._system = _BandedSystem(splines, self._axes)
        self.iterations = 0

    def solve(self, hardness: float = 1.0) -> None:
        iterations = tuning.MOST_ITERATIONS
        group = self.group
        trust = group.radii[: group.movable] * _REACH
        damping, travel, moved = np.zeros(group.movable), np.inf, np.inf
        for iteration in range(iterations + 1):
            self._measure(hardness, select=travel > 1.5)
            travel = 0.0 if travel > 1.5 else travel
            terms = [term for term in self._terms if term.count]
            self.worst = max((term.worst() for term in terms), default=0.0)
            if iteration == iterations or (self.worst < 1 and moved < tuning.SETTLED):
                break
            step = self._system.step(self._points, [term.loads() for term in terms], damping)
            sizes = norms(step).max(1) / trust
            self._points[..., : self._axes] += step / np.maximum(sizes, 1.0)[:, None, None]
            moved = float(sizes.max())
            moved = min(moved, 1.0)
            travel += moved
            hardness *= tuning.STIFFENING
            self.iterations += 1

    def _measure(self, hardness: float, select: bool) -> None:
        group = self.group
        values: dict[int, Array] = {}
        for term in self._terms:
            if not (select or term.count):
                continue
            order = term.constraint.order
            if order not in values:
                values[order] = self._samplers[order] @ self._points
                if order == 0:
                    np.copyto(group.positions[: group.movable], values[0], where=self._flying)
                    values[0] = group.positions
            if select:
                if term.count:
                    term.measure(values[order], hardness)
                term.select(values[order])
            if term.count:
                term.measure(values[order], hardness)

    def faults(self, member: int) -> Faults:
        agents, hurried, worst = set(), set(), 0.0
        obstacles = hemmed_in = False
        for term in (term for term in self._terms if term.count):
            rows, ratios = term.constraint.rows, term.excess.amount / term.constraint.rows.tolerance
            broken, own = ratios > tuning.FAILURE, rows.members == member
            if isinstance(term.constraint, Separation):
                own |= rows.others == member
                agents = set(
                    self.group.agents[(rows.members + rows.others - member)[own & broken]].tolist()
                )
            elif isinstance(term.constraint, Limit):
                hurried |= set(self.group.agents[rows.members[broken]].tolist())
            else:
                obstacles |= bool((own & broken).any())
                hemmed_in |= bool((own & (term._forces > 0)).any())
            worst = max(worst, float(ratios[own].max(initial=0.0)))
        limits = int(self.group.agents[member]) in hurried
        return Faults(
            sorted(agents), obstacles, limits, round(worst, 1), hemmed_in, sorted(hurried)
        )

    def partners(self, member: int) -> list[int]:
        for term in self._terms:
            if isinstance(term.constraint, Separation) and term.count:
                i, j = term.constraint.rows[:2]
                own = ((i == member) | (j == member)) & (term._forces > 0)
                return sorted(set(self.group.agents[(i + j - member)[own]].tolist()))
        return []

    def warm_start(self) -> WarmStart:
        known = {type(term.constraint): term.multipliers() for term in self._terms}
        return {kind: each for kind, each in known.items() if each}

    def path(self, member: int) -> Trajectory:
        return self._splines.trajectory(member, self._points[member], self.group.deadlines[member])


class _BandedSystem:
    """Every path's Newton equations as one banded system, in which the paths do not interact."""

    def __init__(self, splines: Splines, axes: int) -> None:
        self._axes = axes
        self._energy = splines.basis.energy
        self._scales = splines.piece_times[:, None, None] ** -3.0
        self._free = np.ones(splines.pieces + 3)
        self._free[[0, 1, -2, -1]] = 0.0
        free_energy = self._energy * self._free * self._free[:, None] + np.diag(1 - self._free)
        band = np.zeros((splines.pieces + 3, axes, 4 * axes))
        for lag in range(4):
            band[: len(band) - lag, :, lag * axes] = np.diagonal(free_energy, lag)[:, None]
        self._band = band * self._scales[..., None]  # (member, point, axis, diagonal)

    def step(self, points: Array, all_loads: list[_Loads], damping: Array) -> Array:
        axes, width = self._axes, 4 * self._axes
        pull = -(self._energy @ (points - points[:, :1])[..., :axes]) * self._scales
        pull *= self._free[:, None]
        band, pull = self._band.ravel(), pull.ravel()
        if all_loads:
            loads = _Loads(*map(np.concatenate, zip(*all_loads, strict=True)))
            weights = loads.weights * self._free[loads.first_points[:, None] + np.arange(4)]
            slopes = (weights[:, :, None] * loads.push[:, None, :axes]).reshape(-1, width)
            first = (loads.members * len(self._free) + loads.first_points)[:, None] * axes
            pull = pull + np.bincount(
                (first + np.arange(width)).ravel(),
                (slopes * loads.force[:, None]).ravel(),
                pull.size,
            )
            lower, upper, places = _triangle(width)
            products = (slopes * loads.stiffness[:, None])[:, lower] * slopes[:, upper]
            band = band + np.bincount((first * width + places).ravel(), products.ravel(), band.size)
        _, step, failure = dpbsv(band.reshape(-1, width).T, pull, lower=1)
        if failure or not np.isfinite(step).all():
            raise ArithmeticError("the refinement's equations have no solution")
        return np.asarray(step).reshape(len(points), -1, axes)


@cache
def _triangle(width: int) -> tuple[Indices, Indices, Indices]:
    """The entries of a block's lower triangle, and where LAPACK's band storage keeps each."""
    lower, upper = np.tril_indices(width)
    return lower, upper, upper * width + lower - upper
