"""What refined paths must keep to: apart from each other, off obstacles and walls, within limits.

Each kind picks the rows that could matter (`select`), and then measures them again at every
iteration (`measure`). Rows of position hold along each chord between two common times, because
fast bodies would pass through each other between point samples.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from agentd import tuning
from agentd.refinement.group import Group
from covey_core.clearance import Indices, nearest_on_chords
from covey_core.trajectory import Array
from covey_core.vectors import norms

_TINY = 1e-300  # keeps 0/0 at zero


class Rows(NamedTuple):
    members: Indices
    others: Indices  # the other member, obstacle or wall
    nodes: Indices  # where each row's chord begins
    tolerance: Array  # the excess that does no harm


class Excess(NamedTuple):
    amount: Array  # by how much each row is broken; negative where it holds
    time: Array
    push: Array  # (rows, 3): the direction in which the member mends it


class Constraint(ABC):
    order: ClassVar[int] = 0  # of the derivative of position that it bounds
    rows: Rows

    def __init__(self, group: Group) -> None:
        self.group = group

    @abstractmethod
    def select(self, values: Array, reach: float) -> None:
        """Keep the rows that are within `reach` (a share of their own scale) of being broken."""

    @abstractmethod
    def measure(self, values: Array) -> Excess:
        """`values` holds the derivative that it bounds, as (member, node, 3)."""

    def _fitted(
        self,
        margin: Array,
        contact: Array,
        nodes: Indices,
        gaps: tuple[Array, Array],
        last: Indices,
    ) -> Array:
        """The margin, shrunk near a start or an end (at node `last`) that has no room for it."""
        group = self.group
        opening = (contact + margin) * (group.interval / group.space.lookahead) ** 2
        for gap, away in zip(gaps, (nodes, np.maximum(last - nodes - 1, 0)), strict=True):
            margin = np.minimum(margin, gap - 0.1 * np.abs(gap) + opening * away**2)
        return margin


class Separation(Constraint):
    """Between two members, with the margin that keeps their guards quiet."""

    def select(self, values: Array, reach: float) -> None:
        group = self.group
        scaled = (values - values[0, 0]) * group.space.downwash_scale
        steps = np.diff(scaled, axis=1)
        half_steps = norms(steps) / 2
        speeds = half_steps * (2 / group.interval)
        errors = group.space.sensing_error.bound(speeds, group.max_accels[:, None])
        errors += group.doubts[:, None]
        stops = speeds * (speeds / (2 * group.max_accels[:, None]) + group.space.step)
        extents = group.radii[:, None] * (1 + reach) + half_steps + errors + stops
        i, j, k = _overlapping(scaled[:, :-1] + steps / 2, extents, group.movable)
        free_until = np.where(np.arange(len(values)) < group.movable, group.deadlines, 0.0)
        time = group.times[k]
        # A shared goal is for negotiation to settle: no detour would help.
        keep = (group.goals[i] != group.goals[j]) & (
            time < np.maximum(free_until[i], free_until[j])
        )
        keep &= time < np.minimum(group.expiries[i], group.expiries[j])
        i, j, k = i[keep], j[keep], k[keep]

        contact = group.radii[i] + group.radii[j]
        offset, _ = nearest_on_chords(scaled[i, k] - scaled[j, k], steps[i, k] - steps[j, k])
        distance = norms(offset)
        base = tuning.BASE_MARGIN * contact
        margin = base + np.maximum(errors[i, k], errors[j, k])
        margin += self._guard_gap(steps, speeds, (i, j, k), offset / (distance[:, None] + _TINY))
        last = group.node_at(np.maximum(group.deadlines[i], group.deadlines[j]))
        first_gap, last_gap = (norms(scaled[i, n] - scaled[j, n]) - contact for n in (0, last))
        clearance = contact + self._fitted(margin, contact, k, (first_gap, last_gap), last)
        keep = distance < clearance + reach * contact
        self.rows = Rows(i[keep], j[keep], k[keep], tuning.TOLERANCE * base[keep])
        self._clearance = clearance[keep]
        self._firsts, self._seconds = (m * values.shape[1] + self.rows.nodes for m in self.rows[:2])
        self._times = group.times[self.rows.nodes]

    def measure(self, values: Array) -> Excess:
        scale = self.group.space.downwash_scale
        flat = (values * scale).reshape(-1, 3)
        start = flat.take(self._firsts, 0) - flat.take(self._seconds, 0)
        motion = flat.take(self._firsts + 1, 0) - flat.take(self._seconds + 1, 0) - start
        offset, share = nearest_on_chords(start, motion)
        excess = self._clearance - norms(offset)
        # Leaning to the right makes a roundabout of a crowd, and hardly moves a glancing pass.
        right = np.zeros_like(motion)
        right[:, 0], right[:, 1] = motion[:, 1] + 1e-3 * motion[:, 2], -motion[:, 0]
        lean = tuning.LEAN * np.maximum(excess, 0) ** 2 / (self._clearance * norms(right) + _TINY)
        push = offset + right * lean[:, None]
        push *= scale / (norms(push)[:, None] + _TINY)
        return Excess(excess, self._times + share * self.group.interval, push)

    def _guard_gap(
        self, steps: Array, speeds: Array, rows: tuple[Indices, Indices, Indices], normal: Array
    ) -> Array:
        """The gap (m) that the guard asks of two bodies as they pass; `normal` points at i.

        The one behind needs a step's flight, and what its braking takes more than the other's.
        Bodies abreast need 2(vδ)²/2R, since the line between them turns during that step.
        """
        group, (i, j, k) = self.group, rows
        closing = np.einsum("ij,ij->i", steps[i, k] + steps[j, k], normal) / (2 * group.interval)
        lag = (speeds[j, k] / group.max_accels[j] - speeds[i, k] / group.max_accels[i]) / 2
        notice = group.space.step * (1 if group.space.sensing_error.is_zero else 2)
        in_line = np.abs(closing) * notice + np.maximum(closing * lag, 0)
        stride = np.maximum(speeds[i, k], speeds[j, k]) * group.space.step
        abreast = 2 * stride * np.minimum(stride / (group.radii[i] + group.radii[j]), 1)
        return np.asarray(np.maximum(in_line, abreast))


class ObstacleClearance(Constraint):
    def select(self, values: Array, reach: float) -> None:
        group, obstacles = self.group, self.group.space.obstacles
        paths = values[: group.movable]
        half_steps = norms(np.diff(paths, axis=1)) / 2
        extents = group.radii[: group.movable, None] * (1 + tuning.OBSTACLE_MARGIN + 2 * reach)
        middles = (paths[:, 1:] + paths[:, :-1]) / 2
        i, k = np.nonzero(group.times[:-1] < group.deadlines[: group.movable, None])
        rows, which = obstacles.within(
            middles[i, k], (extents + half_steps)[i, k], group.times[k], group.interval
        )
        i, k = i[rows], k[rows]
        radius, last = group.radii[i], group.node_at(group.deadlines[i])
        first_gap, last_gap = (
            obstacles.distances(values[i, n], which, group.times[n]).distance - radius
            for n in (0, last)
        )
        margin = tuning.OBSTACLE_MARGIN * radius
        self._clearance = radius + self._fitted(margin, radius, k, (first_gap, last_gap), last)
        self.rows = Rows(i, which, k, tuning.TOLERANCE * margin)

    def measure(self, values: Array) -> Excess:
        group, (i, which, k, _) = self.group, self.rows
        distance, normal, share = group.space.obstacles.closest_on_chords(
            values[i, k], values[i, k + 1], which, group.times[k], group.interval
        )
        return Excess(self._clearance - distance, group.times[k] + share * group.interval, normal)


class WorldBounds(Constraint):
    """The walls bound centres, and flat walls need no chords. Walls 0 to 2 are low, 3 to 5 high."""

    def select(self, values: Array, reach: float) -> None:
        group = self.group
        gaps = self._gaps(values[: group.movable])
        near = gaps < group.radii[: group.movable, None, None] * (
            tuning.OBSTACLE_MARGIN + 2 * reach
        )
        near &= (group.times < group.deadlines[: group.movable, None])[..., None]
        near[..., 2::3] &= not group.space.planar
        i, k, wall = np.nonzero(near)
        radius, last = group.radii[i], group.node_at(group.deadlines[i])
        margin = tuning.OBSTACLE_MARGIN * radius / 2
        self._margin = self._fitted(
            margin, radius, k, (gaps[i, 0, wall], gaps[i, last, wall]), last
        )
        self._push = np.vstack([np.eye(3), -np.eye(3)])[wall]
        self.rows = Rows(i, wall, k, tuning.TOLERANCE * margin)

    def measure(self, values: Array) -> Excess:
        i, wall, k, _ = self.rows
        gaps = self._gaps(values[i, k])[np.arange(len(i)), wall]
        return Excess(self._margin - gaps, self.group.times[k], self._push)

    def _gaps(self, positions: Array) -> Array:
        low, high = self.group.space.walls
        return np.concatenate([positions - low, high - positions], -1)


class Limit(Constraint):
    """A bound on the norm of a derivative, at each member's own `times` (member, node)."""

    def __init__(self, group: Group, times: Array, limits: Array) -> None:
        super().__init__(group)
        self.times = times
        self._limits = limits

    def select(self, values: Array, reach: float) -> None:
        i, k = np.nonzero(norms(values) > self._limits[:, None] * (1 - reach / 2))
        self.rows = Rows(i, np.zeros_like(i), k, 0.012 * self._limits[i])

    def measure(self, values: Array) -> Excess:
        i, _, k, _ = self.rows
        vectors = values[i, k]
        size = norms(vectors)
        return Excess(size - self._limits[i], self.times[i, k], -vectors / (size[:, None] + _TINY))


class SpeedLimit(Limit):
    order = 1


class AccelLimit(Limit):
    order = 2


def _overlapping(centres: Array, extents: Array, movable: int) -> tuple[Indices, Indices, Indices]:
    """(i, j, node) wherever the balls of a movable member i and a later member j overlap."""
    by_node, extents = centres.transpose(1, 0, 2), extents.T
    # ‖a − b‖² < (r + s)² is one inner product of two five-vectors, plus a term for each ball.
    left = np.dstack([by_node, extents])
    right = np.dstack([by_node, extents]).transpose(0, 2, 1)
    own = (np.einsum("kij,kij->ki", by_node, by_node) - extents**2) / 2
    k, i, j = np.nonzero(left[:, :movable] @ right > own[:, :movable, None] + own[:, None])
    later = j > i
    return i[later], j[later], k[later]
