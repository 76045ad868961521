"""Piecewise-cubic motion: the form of every plan, and of every flown path.

A double integrator under piecewise-linear acceleration moves along cubics, so nothing here is
approximate. Units are metres and seconds, and each piece keeps its own local time.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class State(NamedTuple):
    """Position (m) and velocity (m/s). The last axis is space; any before it are a batch."""

    position: Array
    velocity: Array

    @classmethod
    def of_rows(cls, rows: Array) -> State:
        """Views of a table (n, 6) that has a position and a velocity in each row."""
        return cls(rows[:, :3], rows[:, 3:])


def free_energy(start: State, end: State, duration: float | Array) -> Array:
    """The least ∫½‖u‖² between two states with no constraint, in J/kg. Batches broadcast.

    E = 6‖Δp − (v₀ + v₁)τ/2‖²/τ³ + ‖v₁ − v₀‖²/(2τ)
    """
    tau = np.asarray(duration)[..., None]
    miss = end.position - start.position - (start.velocity + end.velocity) * tau / 2
    change = end.velocity - start.velocity
    energy: Array = (6 * miss**2 / tau**3 + change**2 / (2 * tau)).sum(-1)
    return energy


def free_cubic(start: State, end: State, duration: float | Array) -> Array:
    """Coefficients (..., 4, axes) of the cubic that spends `free_energy`. Batches broadcast."""
    tau = np.asarray(duration)[..., None]
    mean_velocity = (end.position - start.position) / tau
    cubic = np.empty((*mean_velocity.shape[:-1], 4, mean_velocity.shape[-1]))
    cubic[..., 0, :] = start.position
    cubic[..., 1, :] = start.velocity
    cubic[..., 2, :] = (3 * mean_velocity - 2 * start.velocity - end.velocity) / tau
    cubic[..., 3, :] = (start.velocity + end.velocity - 2 * mean_velocity) / tau**2
    return cubic


def shifted(cubics: Array, by: Array) -> Array:
    """The same cubics (n, 4, axes), with each one's local time starting `by` (n,) later."""
    s = by[:, None]
    c0, c1, c2, c3 = cubics.transpose(1, 0, 2)
    result = np.empty_like(cubics)
    cubic_term = c3 * s
    result[:, 0] = c0 + (c1 + (c2 + cubic_term) * s) * s
    result[:, 1] = c1 + (2 * c2 + 3 * cubic_term) * s
    result[:, 2] = c2 + 3 * cubic_term
    result[:, 3] = c3
    return result


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Piece k runs from `times[k]` to `times[k + 1]`: p = Σₙ coefficients[k, n]·(t − times[k])ⁿ.

    Outside its span, a trajectory continues along its first or last piece.
    """

    times: Array  # (pieces + 1,), increasing
    coefficients: Array  # (pieces, 4, axes)

    @classmethod
    def free(cls, start_time: float, start: State, end_time: float, end: State) -> Trajectory:
        """The minimum-energy path between two states."""
        cubic = free_cubic(start, end, end_time - start_time)
        return cls(np.array([start_time, end_time]), cubic[None])

    @classmethod
    def through(cls, times: Array, states: State) -> Trajectory:
        """The minimum-energy path that has each of `states` at its time."""
        p, v = states
        return cls(times, free_cubic(State(p[:-1], v[:-1]), State(p[1:], v[1:]), np.diff(times)))

    @classmethod
    def coasting(cls, start_time: float, start: State, end_time: float) -> Trajectory:
        """A straight line at constant velocity."""
        cubic = np.zeros((1, 4, len(start.position)))
        cubic[0, :2] = start
        return cls(np.array([start_time, end_time]), cubic)

    @cached_property
    def knots(self) -> list[float]:
        """`times` as plain floats, which are quicker to search one at a time."""
        knots: list[float] = self.times.tolist()
        return knots

    @cached_property
    def cubics(self) -> list[list[list[float]]]:
        """`coefficients` as plain floats, which are quicker to use one piece at a time."""
        cubics: list[list[list[float]]] = self.coefficients.tolist()
        return cubics

    @property
    def start_time(self) -> float:
        return self.knots[0]

    @property
    def end_time(self) -> float:
        return self.knots[-1]

    def piece_at(self, time: float) -> int:
        """The index of the piece that holds `time`; at a knot, the later one."""
        return bisect_right(self.knots, time, 1, len(self.knots) - 1) - 1

    def state_at(self, time: float) -> State:
        piece = self.piece_at(time)
        s = time - self.knots[piece]
        powers = np.array(((1.0, s, s * s, s * s * s), (0.0, 1.0, 2 * s, 3 * s * s)))
        both = powers.dot(self.coefficients[piece])
        return State(both[0], both[1])

    def cubics_at(self, times: Array) -> Array:
        """The cubic that starts at each of `times`: p, v, u/2 and jerk/6, as (n, 4, axes)."""
        pieces = self.times[1:-1].searchsorted(times, side="right")
        return shifted(self.coefficients[pieces], times - self.times[pieces])

    def positions_at(self, times: Array) -> Array:
        """The position at each of `times`, (n, axes). It is quicker than `sample`."""
        pieces = self.times[1:-1].searchsorted(times, side="right")
        return _positions(self.coefficients[pieces], times - self.times[pieces])

    def sample(self, times: ArrayLike) -> tuple[Array, Array, Array]:
        """Position, velocity and acceleration, each (n, axes)."""
        cubics = self.cubics_at(np.atleast_1d(np.asarray(times, float)))
        return cubics[:, 0], cubics[:, 1], 2 * cubics[:, 2]

    def between(self, start_time: float, end_time: float) -> Trajectory:
        """The same motion over another span of time."""
        inner = self.times[1:-1]
        inner = inner[(inner > start_time) & (inner < end_time)]
        times = np.concatenate([[start_time], inner, [end_time]])
        return Trajectory(times, self.cubics_at(times[:-1]))

    def then(self, later: Trajectory) -> Trajectory:
        """This trajectory followed by one that starts where it ends."""
        return Trajectory(
            np.concatenate([self.times, later.times[1:]]),
            np.concatenate([self.coefficients, later.coefficients]),
        )

    def energy(self) -> float:
        """∫½‖u‖² in J/kg. On a piece, that is τ(‖u₀‖² + u₀·u₁ + ‖u₁‖²)/6."""
        tau = np.diff(self.times)[:, None]
        u0 = 2 * self.coefficients[:, 2]
        u1 = u0 + 6 * self.coefficients[:, 3] * tau
        return float((tau * (u0 * u0 + u0 * u1 + u1 * u1)).sum() / 6)


def positions_along(paths: Sequence[Trajectory], times: Array) -> Array:
    """Every path's `positions_at` at once, (path, n, axes). `times` is (n,) or (path, n)."""
    times = np.broadcast_to(times, (len(paths), times.shape[-1]))
    pieces = np.zeros(times.shape, np.intp)
    for row, path in enumerate(paths):
        if len(path.times) > 2:
            pieces[row] = path.times[1:-1].searchsorted(times[row], side="right")
    pieces += np.array([0, *accumulate(len(path.coefficients) for path in paths[:-1])])[:, None]
    # Each path has one time more than it has pieces.
    starts = np.concatenate([path.times for path in paths])[pieces + np.arange(len(paths))[:, None]]
    cubics = np.concatenate([path.coefficients for path in paths]).take(pieces, 0)
    return _positions(cubics, times - starts)


def _positions(cubics: Array, elapsed: Array) -> Array:
    s, c0, c1, c2, c3 = elapsed[..., None], *(cubics[..., power, :] for power in range(4))
    positions: Array = c0 + (c1 + (c2 + c3 * s) * s) * s
    return positions
