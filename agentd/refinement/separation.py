"""The constraint that keeps two refined paths apart.

A crowd has thousands of rows, so vectors are kept as (axis, row): numpy is several times quicker
along a long last axis than along a short one.
"""

from functools import cached_property

import numpy as np

from agentd import tuning
from agentd.refinement.constraints import PAIR_BASE, Constraint, Excess, Rows
from agentd.refinement.splines import Splines
from covey_core.maths.vectors import TINY
from covey_core.trajectory import Array
from covey_core.world.clearance import Indices, Mask


class AgentSeparation(Constraint):
    """Between two members, with the margin that keeps their guards quiet."""

    is_mutual = True
    stiffening_power = 1.0

    def select(self, values: Array, reach: float) -> None:
        group, nodes = self.group, values.shape[1]
        scaled = self._scaled(values)
        steps = np.zeros_like(scaled)  # the last node has none
        steps[..., :-1] = scaled[..., 1:] - scaled[..., :-1]
        half_steps = _lengths(steps) / 2
        speeds = half_steps * (2 / group.interval)
        errors = group.space.sensing_error.bound(speeds, group.max_accels[:, None])
        stop_times = speeds / (2 * group.max_accels[:, None])
        extents = (group.radii + reach * group.step_scales)[:, None] + half_steps + errors
        extents += speeds * (stop_times + group.space.step)
        i, j, k = _overlapping((scaled + steps / 2)[..., :-1], extents[:, :-1], self._at_stake)
        if not len(i):
            self.rows = Rows(i, j, k, np.empty(0))
            return

        first, second, pair = i * nodes + k, j * nodes + k, i * len(values) + j
        scaled, steps = scaled.reshape(3, -1), steps.reshape(3, -1)
        first_step, second_step = steps.take(first, 1), steps.take(second, 1)
        offset, _ = _nearest(
            scaled.take(first, 1) - scaled.take(second, 1), first_step - second_step
        )
        distance, contact = _lengths(offset), group.radii[i] + group.radii[j]
        base = tuning.BASE_MARGIN * contact
        margin = base + np.maximum(errors.take(first), errors.take(second))
        closing = _dots(first_step + second_step, offset) / (2 * group.interval * distance + TINY)
        lag = stop_times.take(second) - stop_times.take(first)
        speed = np.maximum(speeds.take(first), speeds.take(second))
        margin += self._guard_gap(closing, lag, speed, contact)
        last, first_gaps, last_gaps = self._ends
        gaps = first_gaps.take(pair), last_gaps.take(pair)
        clearance = contact + self._margin_near_ends(margin, contact, k, gaps, last.take(pair))
        near = distance < clearance + reach * (group.step_scales[i] + group.step_scales[j])
        keep = near.nonzero()[0]
        self.rows = Rows(i[keep], j[keep], k[keep], base[keep])
        self._clearance, self._times = clearance[keep], group.times[self.rows.nodes]
        first, second = first[keep], second[keep]
        self._chord_ends = np.array([first, second, first + 1, second + 1])

    def measure(self, values: Array) -> Excess:
        ends = self._scaled(values).reshape(3, -1).take(self._chord_ends, 1)
        start = ends[:, 0] - ends[:, 1]
        motion = ends[:, 2] - ends[:, 3] - start
        push, share = _nearest(start, motion)
        excess = self._clearance - _lengths(push)
        # A bias to the right makes a roundabout of a crowd, and hardly moves a glancing pass.
        # The small term in z gives a side to two that meet vertically.
        right = np.array([motion[1] + 1e-3 * motion[2], -motion[0]])
        overlap = np.maximum(excess, 0)
        bias = tuning.RIGHT_BIAS * overlap**2 / (self._clearance * _lengths(right) + TINY)
        push[:2] += right * bias
        push /= _lengths(push) + TINY
        push *= self.group.space.downwash_scale[:, None]
        return Excess(excess, self._times + share * self.group.interval, push)

    def stiffness(self, splines: Splines, times: Array) -> Array:
        """Each row's first ρ: the stiffness of its two paths. At 0.15 of that, crowds overlap.

        A unit force, a from one end and b from the other, moves a path by (ab/(a + b))³/3.
        """
        group, compliance = self.group, np.zeros(len(times))
        for members in self.rows[:2]:
            piece = splines.piece_times.take(members, mode="clip")
            ends = times - group.times[0], group.deadlines[members] - times
            # A path with many pieces winds among obstacles, which hold it as its ends do.
            before, after = (np.clip(end, piece / 2, piece * tuning.PIECES / 2) for end in ends)
            compliance += (members < group.movable) * (before * after / (before + after)) ** 3 / 3
        return np.asarray(1 / compliance)

    def most_force(self, splines: Splines) -> Array:
        """Bounded, so that the limits win where two cannot get clear. A force is a jump in jerk."""
        members = self.rows.members
        return np.asarray(self.group.max_accels[members] / splines.piece_times[members])

    def pairs(self) -> Indices:
        first, second = (self.group.agents[members] for members in self.rows[:2])
        return np.asarray(np.minimum(first, second) * PAIR_BASE + np.maximum(first, second))

    def _scaled(self, values: Array) -> Array:
        """Positions as (axis, member, node), with heights shrunk so that bodies are balls."""
        by_axis = np.ascontiguousarray(values.transpose(2, 0, 1))
        return np.asarray(by_axis * self.group.space.downwash_scale[:, None, None])

    @cached_property
    def _at_stake(self) -> Mask:
        """(chord, i, j): whether a movable member i and a later member j must keep apart on it."""
        group, count = self.group, self.group.movable
        members = np.arange(len(group.members))
        free_until = np.where(members < count, group.deadlines, 0.0)
        until = np.minimum(
            np.maximum(free_until[:count, None], free_until),
            np.minimum(group.expiries[:count, None], group.expiries),
        )
        # A shared goal is for negotiation to settle: no detour would help.
        counts = (members[:count, None] < members) & (group.goals[:count, None] != group.goals)
        return np.asarray(group.times[:-1, None, None] < np.where(counts, until, -np.inf))

    @cached_property
    def _ends(self) -> tuple[Indices, Array, Array]:
        """For each (i, j): the node by which both have arrived, and their gaps (m) now and then."""
        group, scaled = self.group, self._scaled(self.group.positions)
        i, j = np.arange(group.movable)[:, None], np.arange(len(group.members))
        last = group.node_at(np.maximum(group.deadlines[i], group.deadlines[j]))
        first_gap, last_gap = (
            _lengths(scaled[:, i, n] - scaled[:, j[None], n]) - group.radii[i] - group.radii[j]
            for n in (0, last)
        )
        return last, first_gap, last_gap

    def _guard_gap(self, closing: Array, lag: Array, speed: Array, contact: Array) -> Array:
        """The gap (m) that the guard asks of two bodies as they pass.

        `closing` is their mean velocity from j towards i, `lag` half of the time that j takes more
        to stop, and `speed` the greater of theirs. The one behind needs a step's flight, and what
        its braking takes more than the other's. Two abreast need 2(vδ)²/(Rᵢ + Rⱼ), as the line
        between them turns in that step.
        """
        space = self.group.space
        notice = space.step * (1 if space.sensing_error.is_zero else 2)
        in_line = np.abs(closing) * notice + np.maximum(closing * lag, 0)
        step_length = speed * space.step
        abreast = 2 * step_length * np.minimum(step_length / contact, 1)
        return np.asarray(np.maximum(in_line, abreast))


def _overlapping(centres: Array, extents: Array, among: Mask) -> tuple[Indices, Indices, Indices]:
    """(i, j, chord) wherever the balls of two members overlap, `among` (chord, i, j)."""
    centres = centres - centres[:, :1, :1]  # so that large coordinates cost no precision
    # ‖a − b‖² < (r + s)² is one inner product: (a, r, −α, 1)·(b, s, 1, −β) > 0, 2α = ‖a‖² − r².
    own, ones = (extents**2 - _dots(centres, centres)) / 2, np.ones_like(extents)
    left, right = np.array([*centres, extents, own, ones]), np.array([*centres, extents, ones, own])
    products = left.T[:, : among.shape[1]].copy() @ right.transpose(2, 0, 1).copy()
    k, pair = np.divmod(np.flatnonzero((products > 0) & among), among[0].size)
    i, j = np.divmod(pair, len(extents))
    return i, j, k


def _nearest(starts: Array, motions: Array) -> tuple[Array, Array]:
    """The point of each chord that is nearest the origin, and its share of the way along."""
    along = -_dots(starts, motions) / (_dots(motions, motions) + TINY)
    shares = np.minimum(np.maximum(along, 0.0), 1.0)
    return starts + motions * shares, shares


def _dots(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("i...,i...->...", first, second))


def _lengths(vectors: Array) -> Array:
    return np.sqrt(_dots(vectors, vectors))
