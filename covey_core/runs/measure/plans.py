"""Which plan each agent last heard of each other agent, and how far from the truth it is.

Steps come in batches. In each, a grid with a row for each step and a column for each pair of a
hearer and an owner holds the newest plan heard by then.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from covey_core.maths.vectors import norms
from covey_core.runs.summary import Belief
from covey_core.scenario.limits import MAX_NUMBER
from covey_core.trajectory import Array, shifted
from covey_core.wire.gossip import CUBIC_COLUMNS
from covey_core.wire.messages import NUMBER_BYTES, Deliveries, PublishedPlan, unpack_rows
from covey_core.world.clearance import Indices, Mask
from covey_core.world.formation import Formation
from covey_core.world.timeline import readable

# A cell of the grid is a plan's place in order of version, times this, plus the tick at which its
# owner sent it. So the greatest is the newest plan, and of that plan the latest news.
_TICKS = 1 << 32
_UNHEARD = -1
_HEARD_COLUMNS = 4  # of `Deliveries.heard`


class PlanErrors(NamedTuple):
    """Each plan that was held of a live neighbour, at each step of a batch."""

    steps: Indices  # counted from the batch's first
    errors: Array  # m
    holders: Indices  # how many live agents held it


class HeldPlans:
    """The plans that agents hold of each other, during one formation."""

    def __init__(
        self, formation: Formation, agents: int, sensing_radius: float, step: float
    ) -> None:
        self._formation = formation
        self._count = agents
        self._sensing_radius = sensing_radius
        self._step = step
        self._plans: list[PublishedPlan] = []  # in order of owner and version
        self._last_reported: dict[int, PublishedPlan] = {}  # by owner; it may be heard again
        self._pairs: Indices = np.empty(0, np.intp)  # hearer × agents + owner, in order
        self._grid: Indices = np.empty((1, 0), np.intp)
        self._first_tick = 0
        self._positions = np.empty((0, agents, 3))

    def forget(self, hearers: Sequence[int]) -> None:
        """Drop every plan that `hearers` hold, since they have restarted."""
        kept = ~np.isin(self._pairs // self._count, hearers)
        self._pairs, self._grid = self._pairs[kept], self._grid[:, kept]

    def add(
        self,
        first_tick: int,
        deliveries: Sequence[Deliveries],
        positions: Array,
        crashed: Sequence[int],
    ) -> PlanErrors:
        """Take in a batch of steps, with the true `positions` (steps, agents, 3) as each began."""
        self._first_tick, self._positions = first_tick, positions
        self._fill_grid(deliveries)
        hearers, owners = np.divmod(self._pairs, self._count)
        counted = self._grid != _UNHEARD
        if self._sensing_radius < inf:
            squares = np.zeros(self._grid.shape)
            for axis in positions.transpose(2, 0, 1):
                squares += (axis.take(hearers, 1) - axis.take(owners, 1)) ** 2
            counted &= squares <= self._sensing_radius**2
        if crashed:
            counted &= ~(np.isin(hearers, crashed) | np.isin(owners, crashed))
        # Many agents hold the same plan, so each is worked out once a step.
        length = len(positions)
        cells = (self._grid // _TICKS * length + np.arange(length)[:, None])[counted]
        holders = np.bincount(cells)
        plans, steps = np.divmod(np.flatnonzero(holders), length)
        return PlanErrors(steps, self._errors(plans, steps), holders[holders > 0])

    def belief(self, hearer: int, owner: int, time: float) -> Belief:
        """What `hearer` held of `owner` at `time`, which lies in the latest batch."""
        step = min(max(int(time / self._step) - self._first_tick, 0), len(self._grid) - 1)
        column = self._pairs.searchsorted(pair := hearer * self._count + owner)
        if pair not in self._pairs[column : column + 1] or self._grid[step, column] == _UNHEARD:
            return Belief(agent=hearer, about=owner)
        plan, sent = divmod(int(self._grid[step, column]), _TICKS)
        _, _, goal, times, _ = self._plans[plan]
        # A plan that was passed on bears no sending time, but is no older than its own start.
        sent_at = min(max(sent * self._step, unpack_rows(times, 1)[0, 0]), time)
        (error,) = self._errors(np.array([plan]), np.array([step]))
        return Belief(
            agent=hearer, about=owner, goal=goal, age=readable(time - sent_at), error=error
        )

    def _fill_grid(self, deliveries: Sequence[Deliveries]) -> None:
        """Replace the grid with this batch's, which goes on from the last row of the one before."""
        held = self._grid[-1]
        packed = [each.heard for each in deliveries]
        heard = np.frombuffer(b"".join(packed), "<i8").reshape(-1, _HEARD_COLUMNS)
        if not len(heard):
            self._grid = np.broadcast_to(held, (len(deliveries), len(held)))
            return
        owners, versions, sent, counts = heard.T
        held, places = self._renew_plans(held, [p for each in deliveries for p in each.plans])
        plans = np.array(
            [places[key] for key in zip(owners.tolist(), versions.tolist(), strict=True)]
        )
        row_bytes = _HEARD_COLUMNS * heard.itemsize
        steps = np.arange(len(deliveries)).repeat([len(rows) // row_bytes for rows in packed])
        hearers = np.frombuffer(b"".join([each.receivers for each in deliveries]), "<u2")
        pairs = hearers.astype(np.intp) * self._count + owners.repeat(counts)
        # Each pair that is new gets a column. Each cell takes the newest plan heard in its step,
        # and the running maximum then carries that plan on to later steps.
        self._pairs, columns = np.unique(np.append(self._pairs, pairs), return_inverse=True)
        grid = np.full((len(deliveries), len(self._pairs)), _UNHEARD)
        grid[0, columns[: len(held)]] = held
        cells = steps.repeat(counts) * len(self._pairs) + columns[len(held) :]
        np.maximum.at(grid.ravel(), cells, (plans * _TICKS + sent).repeat(counts))
        others = self._pairs % (self._count + 1) != 0  # an agent's own plan may come back to it
        self._pairs, self._grid = self._pairs[others], np.maximum.accumulate(grid)[:, others]

    def _renew_plans(
        self, held: Indices, reported: list[PublishedPlan]
    ) -> tuple[Indices, dict[tuple[int, int], int]]:
        """Add the `reported` plans, and forget those that nobody holds or may yet hear.

        Returns the cells `held`, renumbered, and each plan's new place by its owner and version.
        """
        in_use, sent = np.divmod(held, _TICKS)
        used = np.flatnonzero(np.bincount(in_use)).tolist()
        kept = [self._plans[place] for place in used]
        by_key = {plan[:2]: plan for plan in (*reported, *self._last_reported.values(), *kept)}
        self._last_reported |= {plan[0]: plan for plan in reported}
        places = {key: place for place, key in enumerate(sorted(by_key))}
        renumbered = np.zeros(len(self._plans), np.intp)
        renumbered[used] = [places[plan[:2]] for plan in kept]
        self._plans = [by_key[key] for key in places]
        return renumbered[in_use] * _TICKS + sent, places

    def _errors(self, plans: Indices, steps: Indices) -> Array:
        """How far (m) each of `plans` is from its owner, at the matching one of `steps`."""
        if not len(plans):
            return np.empty(0)
        first = plans.min()
        some = self._plans[first : plans.max() + 1]
        owners = np.array([plan[0] for plan in some])[plans - first]
        times: Array = (self._first_tick + steps).astype(float) * self._step
        with np.errstate(all="ignore"):  # a user's agent may publish any numbers
            expected = _positions(some, plans - first, times, self._formation)
            return np.fmin(norms(expected - self._positions[steps, owners]), MAX_NUMBER)


def _positions(
    plans: Sequence[PublishedPlan], which: Indices, times: Array, formation: Formation
) -> Array:
    """Where plans put their owners: on the path, and after it on the goal, or else coasting."""
    _, _, goals, packed_knots, packed_cubics = zip(*plans, strict=True)
    knots = unpack_rows(b"".join(packed_knots), 1)[:, 0]
    cubics = unpack_rows(b"".join(packed_cubics), CUBIC_COLUMNS).reshape(-1, 4, 3)
    sizes = np.array([len(packed) // NUMBER_BYTES for packed in packed_knots])
    last = (sizes.cumsum() - 1)[which]
    goal = np.array([-1 if goal is None else goal for goal in goals])[which]
    parked: Mask = (times >= knots[last]) & (goal >= 0)
    positions = np.empty((len(which), 3))
    positions[parked] = formation.goal_states(goal[parked], times[parked]).position

    which, times, last = which[~parked], times[~parked], last[~parked]
    on_path = np.minimum(times, knots[last])
    # Complex numbers sort by their real part first, so one search serves every plan.
    keys = np.arange(len(plans)).repeat(sizes) + 1j * knots
    knot = (keys.searchsorted(which + 1j * on_path, "right") - 1).clip(
        last - sizes[which] + 1, last - 1
    )
    states = shifted(cubics[knot - which], on_path - knots[knot])
    positions[~parked] = states[:, 0] + states[:, 1] * (times - on_path)[:, None]
    return positions
