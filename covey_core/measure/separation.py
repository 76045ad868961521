"""Least separation and collisions, in continuous time.

Work narrows in three stages: a k-d tree finds the pieces that pass near each other, a bound on
their relative motion rules out most of those, and only the rest have their roots found.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from covey_core.extremes import Extreme, closest_approach
from covey_core.geometry import start_states
from covey_core.pieces import Indices, Pieces
from covey_core.scenario.model import Scenario
from covey_core.summary import Overlap
from covey_core.trajectory import Array, State, Trajectory, shifted
from covey_core.vectors import xyz

OVERLAP = 1e-6  # m: bodies must overlap by more than this to collide
_PRECISION = 1e-9  # m: pairs that only tie with the least separation need no roots


class _Encounters(NamedTuple):
    """Stretches of time in which an agent's offset from another body is one cubic."""

    agents: Indices
    others: Indices
    starts: Array
    durations: Array
    offsets: Array  # (n, 4, 3), in time scaled to [0, 1]

    def nearer_than(self, distance: float) -> "_Encounters":
        """Those that the triangle inequality cannot keep `distance` apart."""
        sizes = _norms(self.offsets)
        return self.only(np.flatnonzero(2 * sizes[:, 0] - sizes.sum(1) < distance))

    def only(self, rows: Indices) -> "_Encounters":
        return _Encounters._make(column[rows] for column in self)

    def closest(self, below: float) -> Extreme:
        """The least distance under `below`, and when. They are searched laid end to end."""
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
    def __init__(self, scenario: Scenario) -> None:
        starts = start_states(scenario.agents).position
        self.least = float(np.min(KDTree(starts).query(starts, [2])[0]))  # m, between centres
        self.overlaps: list[Overlap] = []
        self._collided: set[tuple[int, str]] = set()
        self._radius = scenario.agents.radius
        self._obstacles = scenario.obstacles

    def add(self, pieces: Pieces, ticks: Indices) -> None:
        """Take in some whole steps. `ticks` says which step each piece belongs to."""
        reach = _norms(_scaled(pieces.cubics, pieces.durations)[:, 1:]).sum(1)
        if self.least < inf:
            contact = 2 * self._radius - OVERLAP
            wanted = max(self.least - _PRECISION, contact)
            near = _between_agents(pieces, ticks, reach, wanted).nearer_than(wanted)
            closest = near.closest(wanted).value
            self.least = min(self.least, closest)
            if closest < contact:
                self._find_overlaps(near, contact, "agent")
        for index in range(len(self._obstacles)):
            self._check_obstacle(pieces, reach, index)

    def _check_obstacle(self, pieces: Pieces, reach: Array, index: int) -> None:
        obstacle = self._obstacles[index]
        contact, velocity = obstacle.radius + self._radius - OVERLAP, xyz(obstacle.velocity)
        gaps = pieces.cubics[:, 0] - xyz(obstacle.position) - velocity * pieces.starts[:, None]
        could_touch = _norms(gaps) - reach - _norms(velocity) * pieces.durations < contact
        if not could_touch.any():
            return
        near = pieces[could_touch]
        offsets = near.cubics.copy()
        offsets[:, 0] = gaps[could_touch]
        offsets[:, 1] -= velocity
        others, scaled = np.full(len(near), index), _scaled(offsets, near.durations)
        encounters = _Encounters(near.agents, others, near.starts, near.durations, scaled)
        if encounters.closest(contact).value < contact:
            self._find_overlaps(encounters, contact, "obstacle")

    def _find_overlaps(self, encounters: _Encounters, contact: float, kind: str) -> None:
        near = encounters.nearer_than(contact)
        for row in near.starts.argsort(kind="stable").tolist():
            agent, other = int(near.agents[row]), f"{kind} {near.others[row]}"
            if (agent, other) in self._collided:
                continue
            distance, time = near.only(np.array([row])).closest(contact)
            if distance < contact:
                self._collided.add((agent, other))
                self.overlaps.append(Overlap(time=time, agent=agent, other=other))


def _between_agents(pieces: Pieces, ticks: Indices, reach: Array, distance: float) -> _Encounters:
    """Every two pieces that share some time and could come within `distance`."""
    radius = max(distance, 0.0) + 2 * float(reach.max()) + _PRECISION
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
    return _Encounters(lower, higher, start, duration, _scaled(offsets, duration))


def _scaled(cubics: Array, durations: Array) -> Array:
    return cubics * np.vander(durations, 4, increasing=True)[..., None]


def _norms(vectors: Array) -> Array:
    norms: Array = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return norms
