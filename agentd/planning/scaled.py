"""A problem in the planner's own frame, with all its constraints in one form.

The frame has three axes and its origin at the start, and its time s runs from 0 to 1. Lengths
stay in metres, so a speed is in metres per horizon. Every constraint says that the path's
position, velocity or control must stay outside, or inside, a ball. A box is a ball with flat sides.
"""

from collections.abc import Iterable, Iterator
from math import dist, inf, isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agentd.planning.plan import Contact, Kind, Plan
from agentd.planning.problem import Box, Disc, Problem
from covey_core.trajectory import Array, Trajectory, shifted

Indices = NDArray[np.intp]
Vector = tuple[float, float, float]

POWERS = np.arange(4.0)
DERIVATIVES = np.array([np.linalg.matrix_power(np.diag(POWERS[1:], 1), n) for n in range(3)])
OUTSIDE, INSIDE = 1.0, -1.0

# Half of what a plan promises, which leaves the rest to rounding in the caller's frame.
DISTANCE_TOLERANCE = 5e-8  # m
LIMIT_TOLERANCE = 5e-8  # of the limit
_NO_WALL = 1e6  # m from a lone wall to the one that stands in for its missing opposite
_UPRIGHT = np.eye(3)
_POINT = (0.0, 0.0, 0.0)
_BOX_SCALE = 0.1  # of a box's length, or of the trip if that is shorter


class PathConstraint(NamedTuple):
    """side·(distance − radius) ≥ −tolerance, where the distance is that of an offset from a box.

    The offset is frame·(p⁽ᵒʳᵈᵉʳ⁾(s) − centre(s)), and the box, of `half_size`, is a point unless
    the kind is "box". Two opposite walls make one ball, whose frame keeps only their axis.
    """

    name: str
    kind: Kind
    order: int
    side: float
    radius: float
    tolerance: float
    scale: float  # the length against which a gap counts as small or a violation as deep
    frame: Array = _UPRIGHT
    half_size: Vector = _POINT
    centre: float = 0.0  # of two walls; the centre of a disc or a box follows its path

    @property
    def is_round_disc(self) -> bool:
        return self.kind == "disc" and self.frame is _UPRIGHT

    @property
    def has_exact_touches(self) -> bool:
        """Whether `touches` can solve for it. The rest need a spline."""
        return self.is_round_disc or self.kind == "wall"


class CentrePieces(NamedTuple):
    """The constraints, one row for each stretch of time over which a centre is one cubic."""

    constraint: Indices
    begin: Array  # (pieces, 1)
    end: Array  # (pieces, 1)
    epoch: Array  # when the cubic's own time is zero
    centre: Array  # (pieces, 4, 3)


class ScaledProblem:
    """A problem's constraints, and the free cubic that a plan departs from as little as it can."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.dimensions = len(problem.start.position)
        duration = problem.duration
        self._per_horizon = np.array((1.0, duration, duration**2, duration**3))[:, None]
        self.free, self.free_energy = _free_cubic(problem)
        self.constraints = [_disc_constraint(disc) for disc in problem.discs]
        self.constraints += [_box_constraint(box, problem) for box in problem.boxes]
        self.min_speed = float(problem.limits.min_speed) * duration
        self.max_speed = float(problem.limits.max_speed) * duration
        self.max_accel = float(problem.limits.max_accel) * duration * duration
        self.constraints += self._limit_constraints()
        # The axes along which a plan may dodge.
        self.open_axes = [0, 1, 2][: 2 if problem.planar else self.dimensions]
        for wall in _wall_constraints(problem):
            self.constraints.append(wall)
            if wall.radius < DISTANCE_TOLERANCE:
                self.open_axes = [axis for axis in self.open_axes if not wall.frame[axis, axis]]
        self.mask = (
            float(0 in self.open_axes),
            float(1 in self.open_axes),
            float(2 in self.open_axes),
        )

    @property
    def most_excess(self) -> float:
        """No control within max_accel spends more than this over the free cubic's energy."""
        return self.max_accel * self.max_accel * (0.5 + 2 * LIMIT_TOLERANCE) - self.free_energy

    def _limit_constraints(self) -> Iterator[PathConstraint]:
        for name, order, side, radius, unset in (
            ("min_speed", 1, OUTSIDE, self.min_speed, 0.0),
            ("max_speed", 1, INSIDE, self.max_speed, inf),
            ("max_accel", 2, INSIDE, self.max_accel, inf),
        ):
            if radius != unset:
                yield PathConstraint(
                    name, "limit", order, side, radius, LIMIT_TOLERANCE * radius, radius
                )

    def pieces(self) -> CentrePieces:
        problem = self.problem
        paths = [disc.path for disc in problem.discs] + [box.path for box in problem.boxes]
        fixed = self.constraints[len(paths) :]
        counts = [len(path.coefficients) for path in paths] + [1] * len(fixed)
        constraint = np.arange(len(counts)).repeat(counts)
        times = np.concatenate(
            [path.times for path in paths] + [(problem.start_time, problem.deadline)] * len(fixed)
        )
        times = (times - problem.start_time) / problem.duration
        # Each constraint has one more time than it has pieces.
        first = np.arange(len(constraint)) + constraint
        epoch = times[first]
        centre = np.zeros((len(constraint), 4, 3))
        moving = len(constraint) - len(fixed)
        if paths:
            cubics = np.concatenate([path.coefficients for path in paths])
            cubics[:, 0] -= problem.start.position
            centre[:moving, :, : self.dimensions] = cubics * self._per_horizon
        for row, wall in enumerate(fixed, moving):
            centre[row, 0] = wall.centre
        return CentrePieces(
            constraint,
            np.maximum(epoch, 0.0)[:, None],
            np.minimum(times[1:][first], 1.0)[:, None],
            epoch,
            centre,
        )

    def plan(
        self, path: Trajectory, excess: float, binding: Iterable[tuple[int, float, float]]
    ) -> Plan:
        """`path` in the caller's frame. `binding` has a constraint and a span for each contact."""
        problem = self.problem
        start, duration = problem.start_time, problem.duration
        times = start + duration * path.times
        times[-1] = problem.deadline
        cubics = path.coefficients[:, :, : self.dimensions] / self._per_horizon
        if start and len(cubics) > 1:  # a late clock rounds the knots, so restart each cubic there
            cubics = shifted(cubics, (times - start - duration * path.times)[:-1])
        cubics[:, 0] += problem.start.position
        cubics[0, 1] = problem.start.velocity
        contacts = tuple(
            Contact(
                *self.constraints[constraint][:2], start + duration * first, start + duration * last
            )
            for constraint, first, last in sorted(binding, key=lambda contact: contact[1])
        )
        free = self.free_energy / duration**3
        return Plan(Trajectory(times, cubics), free + excess / duration**3, free, contacts)


def _free_cubic(problem: Problem) -> tuple[Trajectory, float]:
    """The path with no constraints, and its energy 6‖Δp − (v₀ + v₁)/2‖² + ‖v₁ − v₀‖²/2."""
    columns, energy = [(0.0, 0.0, 0.0, 0.0)] * 3, 0.0
    duration = problem.duration
    states = [vector.tolist() for vector in (*problem.start, *problem.end)]
    for axis, (p0, v0, p1, v1) in enumerate(zip(*states, strict=True)):
        move, first, last = p1 - p0, v0 * duration, v1 * duration
        miss, change = move - (first + last) / 2, last - first
        columns[axis] = (0.0, first, 3 * move - 2 * first - last, -2 * miss)
        energy += 6 * miss * miss + change * change / 2
    return Trajectory(np.array((0.0, 1.0)), np.array(columns).T[None]), energy


def _disc_constraint(disc: Disc) -> PathConstraint:
    radius = float(disc.clearance)
    frame = _UPRIGHT if disc.downwash == 1 else np.diag((1, 1, 1 / disc.downwash))
    return PathConstraint(disc.name, "disc", 0, OUTSIDE, radius, DISTANCE_TOLERANCE, radius, frame)


def _box_constraint(box: Box, problem: Problem) -> PathConstraint:
    radius, trip = float(box.clearance), dist(problem.start.position, problem.end.position)
    length = min(max(box.size[:2]), max(trip, min(box.size)))
    scale = max(radius, _BOX_SCALE * length)
    return PathConstraint(
        box.name, "box", 0, OUTSIDE, radius, DISTANCE_TOLERANCE, scale, box.axes, box.half_size
    )


def _wall_constraints(problem: Problem) -> Iterator[PathConstraint]:
    limits = problem.limits
    if limits.low is None and limits.high is None:
        return
    for axis, origin in enumerate(problem.start.position.tolist()):
        low = -inf if limits.low is None else float(limits.low[axis]) - origin
        high = inf if limits.high is None else float(limits.high[axis]) - origin
        if isfinite(low) or isfinite(high):
            low, high = max(low, -_NO_WALL), min(high, _NO_WALL)
            name, radius, centre = f"the {'xyz'[axis]} wall", (high - low) / 2, (high + low) / 2
            frame = np.diag(_UPRIGHT[axis])
            yield PathConstraint(
                name, "wall", 0, INSIDE, radius, DISTANCE_TOLERANCE, radius, frame, centre=centre
            )
