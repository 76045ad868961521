"""The agents whose paths are refined together, and the space in which they fly."""

from collections.abc import Hashable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from agentd import tuning
from covey_core.trajectory import Array, Trajectory, positions_along
from covey_core.world.clearance import Indices, ObstacleMap
from covey_core.world.sensing_error import SensingError


class GroupMember(NamedTuple):
    """One agent in a group. The path of one that is not `movable` is only avoided."""

    agent: int
    path: Trajectory  # the first guess; it covers the whole time that is planned
    deadline: float  # the path keeps its states now and from this time on
    radius: float  # m
    max_speed: float  # m/s
    max_accel: float  # m/s²
    goal: int | None = None
    movable: bool = True
    expires: float = inf  # nothing is known of it after this time


class Space(NamedTuple):
    """What is the same for every member."""

    obstacles: ObstacleMap
    walls: tuple[Array, Array]  # the least and greatest corner for a centre
    downwash_scale: Array
    planar: bool
    step: float  # s between controls
    sensing_error: SensingError
    lookahead: float  # s


class Group:
    """Members as arrays, the movable ones first, with their paths sampled at common times."""

    def __init__(
        self,
        members: Sequence[GroupMember],
        space: Space,
        times: Array,
        positions: Array | None = None,
    ) -> None:
        order = sorted(
            range(len(members)), key=lambda k: (not members[k].movable, members[k].agent)
        )
        self.members = [members[k] for k in order]
        self.intervals = len(times) - 1
        self.space = space
        self.times = times
        self.interval = float(times[1] - times[0])  # s
        self.movable = sum(member.movable for member in members)
        self.agents = np.array([member.agent for member in self.members])
        # Members with no goal get numbers that match no other's.
        self.goals = np.array([-1 - m.agent if m.goal is None else m.goal for m in self.members])
        self.deadlines, self.expiries, self.radii, self.max_speeds, self.max_accels = np.array(
            [(m.deadline, m.expires, m.radius, m.max_speed, m.max_accel) for m in self.members]
        ).T
        if positions is None:
            positions = positions_along([member.path for member in members], times)
        self.positions = positions[order]
        # Whether any obstacle is so near that a refined path could reach it.
        low, high = self.positions.min((0, 1)), self.positions.max((0, 1))
        reach = float((high - low).max() + tuning.MOST_ITERATIONS * self.radii.max())
        self.has_obstacles = bool(
            len(space.obstacles.near(low, high, reach, (times[0], times[-1])))
        )
        # The scale (m) of a safe step for the solver: a longer one could jump over something.
        self.step_scales = self.radii
        if not self.has_obstacles:
            errors = space.sensing_error.bound(self.max_speeds / 2, self.max_accels)
            self.step_scales = self.radii + errors / 2

    def with_movable(self, agents: Sequence[int]) -> "Group":
        members = [member._replace(movable=member.agent in agents) for member in self.members]
        return Group(members, self.space, self.times, self.positions)

    def fingerprint(self) -> Hashable:
        """All that a solver reads of the group, apart from the movable members' own paths."""
        shared = (value for value in self.space if value is not self.space.walls)
        own = (value for value in vars(self).values() if isinstance(value, np.ndarray))
        values = self.movable, *own, *self.space.walls, *shared
        return tuple(each.tobytes() if isinstance(each, np.ndarray) else each for each in values)

    def node_at(self, times: Array) -> Indices:
        """The first of the common times that is not before each of `times`."""
        nodes = np.ceil((times - self.times[0]) / self.interval - 1e-6)
        return np.asarray(np.clip(nodes, 0, len(self.times) - 1), np.intp)
