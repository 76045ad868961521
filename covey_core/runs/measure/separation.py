"""Least separation and collisions between agents, in continuous time.

Work narrows in three stages: a k-d tree finds the pieces that pass near each other, a bound on
their relative motion rules out most of those, and only the rest have their roots found.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from covey_core.maths.extremes import Extreme, closest_approach
from covey_core.maths.gaps import nearest_gaps
from covey_core.maths.vectors import norms
from covey_core.runs.pieces import Pieces, in_unit_time
from covey_core.scenario.model import Scenario
from covey_core.trajectory import Array, State, Trajectory, shifted
from covey_core.world.clearance import Fleet, Indices
from covey_core.world.geometry import start_states

OVERLAP = 1e-6  # m: bodies must overlap by more than this to collide
_PRECISION = 1e-9  # m: pairs that only tie with the least separation need no roots


class Collision(NamedTuple):
    time: float  # in the first piece of motion in which the two overlap
    agent: int
    other: int  # an agent or an obstacle


class _Encounters(NamedTuple):
    """Stretches of time in which an agent's offset from another is one cubic."""

    agents: Indices
    others: Indices
    starts: Array
    durations: Array
    offsets: Array  # (n, 4, 3), in time scaled to [0, 1]

    def nearer_than(self, distance: float) -> "_Encounters":
        """Those that the triangle inequality cannot keep `distance` apart."""
        sizes = norms(self.offsets)
        return self.only(np.flatnonzero(2 * sizes[:, 0] - sizes.sum(1) < distance))

    def only(self, rows: Indices) -> "_Encounters":
        return _Encounters._make(column[rows] for column in self)

    def closest(self, below: float) -> Extreme:
        """The least distance under `below`, or inf, and when.

        The encounters are laid end to end as one trajectory, so that one search serves them all.
        """
        count = len(self.agents)
        if not count:
            return Extreme(inf, 0.0)
        origin = Trajectory.coasting(0.0, State(np.zeros(3), np.zeros(3)), count)
        value, place = closest_approach(
            Trajectory(np.arange(count + 1.0), self.offsets), origin, below
        )
        row = min(int(place), count - 1)
        return Extreme(value, float(self.starts[row] + (place - row) * self.durations[row]))


class Separation:
    """Keeps the `least` distance between any two centres so far, and finds collisions."""

    def __init__(self, scenario: Scenario) -> None:
        starts = start_states(scenario.agents).position
        self.least = float(nearest_gaps(starts).min())  # m, between centres
        self._collided: set[tuple[int, int]] = set()
        self._fleet = fleet = Fleet.of(scenario.agents)
        self._widest_contact = 2 * fleet.radius.max() / fleet.downwash_scale.min()

    def add(self, pieces: Pieces, ticks: Indices) -> list[Collision]:
        """Take in some whole steps, and return the pairs that collide in them for the first time.

        `ticks` says which step each piece belongs to.
        """
        if self.least == inf:  # a lone agent
            return []
        to_beat = max(self.least - _PRECISION, 0.0)
        wanted = max(to_beat, self._widest_contact)
        near = _between_agents(pieces, ticks, wanted).nearer_than(wanted)
        self.least = min(self.least, near.closest(to_beat).value)
        return self._new_collisions(near) if self.least < self._widest_contact else []

    def _new_collisions(self, near: _Encounters) -> list[Collision]:
        radius = self._fleet.radius
        contact = np.maximum(radius[near.agents] + radius[near.others] - OVERLAP, _PRECISION)
        # In these units, every pair touches at a distance of 1.
        offsets = near.offsets * self._fleet.downwash_scale / contact[:, None, None]
        near = near._replace(offsets=offsets).nearer_than(1.0)
        if near.closest(1.0).value == inf:
            return []
        found = []
        for row in near.starts.argsort(kind="stable").tolist():
            pair = int(near.agents[row]), int(near.others[row])
            if pair not in self._collided:
                distance, time = near.only(np.array([row])).closest(1.0)
                if distance < 1:
                    self._collided.add(pair)
                    found.append(Collision(time, *pair))
        return found


def _between_agents(pieces: Pieces, ticks: Indices, distance: float) -> _Encounters:
    """Every two pieces that share some time and could come within `distance`."""
    radius = distance + 2 * float(pieces.reaches.max()) + _PRECISION
    # A fourth axis keeps the steps apart, so that one tree serves them all.
    places = np.column_stack([pieces.cubics[:, 0], 2 * radius * ticks])
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    i, j = tree.query_pairs(radius, output_type="ndarray").T
    agents, starts, ends = pieces.agents, pieces.starts, pieces.starts + pieces.durations
    start, end = np.maximum(starts[i], starts[j]), np.minimum(ends[i], ends[j])
    shared = (end > start) & (agents[i] != agents[j])
    i, j, start, duration = i[shared], j[shared], start[shared], (end - start)[shared]
    offsets = shifted(pieces.cubics[i], start - starts[i])
    offsets -= shifted(pieces.cubics[j], start - starts[j])
    lower, higher = np.minimum(agents[i], agents[j]), np.maximum(agents[i], agents[j])
    return _Encounters(lower, higher, start, duration, in_unit_time(offsets, duration))
