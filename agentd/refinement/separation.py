"""The constraint that keeps two refined paths apart."""

import numpy as np

from agentd import tuning
from agentd.refinement.constraints import PAIR_BASE, Constraint, Excess, Rows
from agentd.refinement.splines import Splines
from covey_core.maths.vectors import TINY, norms
from covey_core.trajectory import Array
from covey_core.world.clearance import Indices, nearest_on_chords


class AgentSeparation(Constraint):
    """Between two members, with the margin that keeps their guards quiet."""

    is_mutual = True
    stiffening_power = 1.0

    def select(self, values: Array, reach: float) -> None:
        group = self.group
        scaled = (values - values[0, 0]) * group.space.downwash_scale
        steps = np.diff(scaled, axis=1)
        half_steps = norms(steps) / 2
        speeds = half_steps * (2 / group.interval)
        errors = group.space.sensing_error.bound(speeds, group.max_accels[:, None])
        stops = speeds * (speeds / (2 * group.max_accels[:, None]) + group.space.step)
        extents = (group.radii + reach * group.step_scales)[:, None] + half_steps + errors + stops
        i, j, k = _overlapping(scaled[:, :-1] + steps / 2, extents, group.movable)
        free_until = np.where(np.arange(len(values)) < group.movable, group.deadlines, 0.0)
        time = group.times[k]
        # A shared goal is for negotiation to settle: no detour would help.
        keep = group.goals[i] != group.goals[j]
        keep &= time < np.maximum(free_until[i], free_until[j])
        keep &= time < np.minimum(group.expiries[i], group.expiries[j])
        i, j, k = i[keep], j[keep], k[keep]
        if not len(i):
            self.rows = Rows(i, j, k, np.empty(0))
            return

        contact = group.radii[i] + group.radii[j]
        offset, _ = nearest_on_chords(scaled[i, k] - scaled[j, k], steps[i, k] - steps[j, k])
        distance = norms(offset)
        base = tuning.BASE_MARGIN * contact
        margin = base + np.maximum(errors[i, k], errors[j, k])
        margin += self._guard_gap(steps, speeds, (i, j, k), offset / (distance[:, None] + TINY))
        last = group.node_at(np.maximum(group.deadlines[i], group.deadlines[j]))
        first_gap, last_gap = (norms(scaled[i, n] - scaled[j, n]) - contact for n in (0, last))
        clearance = contact + self._margin_near_ends(
            margin, contact, k, (first_gap, last_gap), last
        )
        keep = distance < clearance + reach * (group.step_scales[i] + group.step_scales[j])
        self.rows = Rows(i[keep], j[keep], k[keep], base[keep])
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
        # A bias to the right makes a roundabout of a crowd, and hardly moves a glancing pass.
        # The small term in z gives a side to two that meet vertically.
        right = np.zeros_like(motion)
        right[:, 0], right[:, 1] = motion[:, 1] + 1e-3 * motion[:, 2], -motion[:, 0]
        overlap = np.maximum(excess, 0)
        bias = tuning.RIGHT_BIAS * overlap**2 / (self._clearance * norms(right) + TINY)
        push = offset + right * bias[:, None]
        push *= scale / (norms(push)[:, None] + TINY)
        return Excess(excess, self._times + share * self.group.interval, push)

    def stiffness(self, splines: Splines, times: Array) -> Array:
        """Each row's first ρ, in proportion to the stiffness of its two paths.

        A unit force, a from one end and b from the other, moves a path by (ab/(a + b))³/3.
        """
        group, compliance = self.group, np.zeros(len(times))
        for members in self.rows[:2]:
            piece = splines.piece_times.take(members, mode="clip")
            ends = times - group.times[0], group.deadlines[members] - times
            # A path with many pieces winds among obstacles, which hold it as its ends do.
            before, after = (np.clip(end, piece / 2, piece * tuning.PIECES / 2) for end in ends)
            compliance += (members < group.movable) * (before * after / (before + after)) ** 3 / 3
        return np.asarray(tuning.FIRST_STIFFNESS / compliance)

    def most_force(self, splines: Splines) -> Array:
        """Bounded, so that the limits win where two cannot get clear. A force is a jump in jerk."""
        members = self.rows.members
        jerks: Array = self.group.max_accels[members] / splines.piece_times[members]
        return tuning.MOST_FORCE * jerks

    def pairs(self) -> Indices:
        first, second = (self.group.agents[members] for members in self.rows[:2])
        return np.asarray(np.minimum(first, second) * PAIR_BASE + np.maximum(first, second))

    def _guard_gap(
        self, steps: Array, speeds: Array, rows: tuple[Indices, Indices, Indices], normal: Array
    ) -> Array:
        """The gap (m) that the guard asks of two bodies as they pass; `normal` points at i.

        The one behind needs a step's flight, and what its braking takes more than the other's.
        Two abreast need 2(vδ)²/(Rᵢ + Rⱼ), as the line between them turns in that step.
        """
        group, (i, j, k) = self.group, rows
        closing = np.einsum("ij,ij->i", steps[i, k] + steps[j, k], normal) / (2 * group.interval)
        lag = (speeds[j, k] / group.max_accels[j] - speeds[i, k] / group.max_accels[i]) / 2
        notice = group.space.step * (1 if group.space.sensing_error.is_zero else 2)
        in_line = np.abs(closing) * notice + np.maximum(closing * lag, 0)
        step_length = np.maximum(speeds[i, k], speeds[j, k]) * group.space.step
        abreast = 2 * step_length * np.minimum(step_length / (group.radii[i] + group.radii[j]), 1)
        return np.asarray(np.maximum(in_line, abreast))


def _overlapping(centres: Array, extents: Array, movable: int) -> tuple[Indices, Indices, Indices]:
    """(i, j, node) wherever the balls of a movable member i and a later member j overlap."""
    by_node, extents = centres.transpose(1, 0, 2), extents.T
    # ‖a − b‖² < (r + s)² is one inner product of two four-vectors, plus a term for each ball.
    balls = np.dstack([by_node, extents])
    own = (np.einsum("kij,kij->ki", by_node, by_node) - extents**2) / 2
    k, i, j = np.nonzero(
        balls[:, :movable] @ balls.transpose(0, 2, 1) > own[:, :movable, None] + own[:, None]
    )
    later = j > i
    return i[later], j[later], k[later]
