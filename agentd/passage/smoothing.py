"""Refines a timetable into paths that can be flown, keeping its order of passage."""

from math import ceil, inf
from typing import NamedTuple

import numpy as np

from agentd import tuning
from agentd.passage.jam import Jam
from agentd.passage.timetable import Timetable
from agentd.refinement.group import Group, GroupMember
from agentd.refinement.solver import Refinement
from agentd.routing.timing import through_points
from covey_core.trajectory import Trajectory
from covey_core.world.roadmap import route_length


class Paths(NamedTuple):
    """A path for each traveller. All end together."""

    paths: list[Trajectory]
    faults: int  # travellers whose paths touch something, or break a limit
    is_hurried: bool  # whether any breaks a limit

    @property
    def energy(self) -> float:
        return sum(path.energy() for path in self.paths)


def smoothed(jam: Jam, timetable: Timetable) -> Paths:
    """A stiff refinement keeps the order. A finer one mends a fault; a soft one saves energy."""
    finish = jam.start + timetable.duration
    longest = max(route_length(each.points) for each in timetable.itineraries)
    pieces = ceil(max(longest, timetable.span) / (tuning.PIECE_LENGTH * jam.radii.min()))
    pieces = min(max(pieces, tuning.PIECES), tuning.MOST_PASSAGE_PIECES)
    shares = np.linspace(0, 1, pieces + 1)
    rough = [
        through_points(way.at(shares), jam.start, each.start, finish, jam.end_of(each, finish))
        for each, way in zip(jam.travellers, timetable.itineraries, strict=True)
    ]
    result = _refined(jam, rough, pieces, tuning.PASSAGE_STIFFNESS)
    if result.faults:
        finer = min(2 * pieces, tuning.MOST_PASSAGE_PIECES)
        return _refined(jam, result.paths, finer, tuning.PASSAGE_STIFFNESS)
    softer = _refined(jam, result.paths, pieces, stiffening=1.0)  # saves a third in a forest
    if softer.faults:
        softer = _refined(jam, softer.paths, pieces, tuning.PASSAGE_STIFFNESS)
    return result if softer.faults or softer.energy > result.energy else softer


def _refined(jam: Jam, paths: list[Trajectory], pieces: int, stiffening: float) -> Paths:
    finish = paths[0].end_time
    members = [
        GroupMember(
            each.agent, path, finish, each.radius, each.max_speed, each.max_accel, each.goal
        )
        for each, path in zip(jam.travellers, paths, strict=True)
    ]
    for body in jam.bystanders:
        path = Trajectory.coasting(jam.start, body.start, finish)
        expires = inf if body.is_at_rest else jam.start + jam.space.lookahead
        held = members[0]._replace(goal=None, movable=False, expires=expires)
        members.append(held._replace(agent=body.agent, path=path, radius=body.radius))
    chords = max(tuning.CHORDS_PER_PIECE * pieces, tuning.FEWEST_CHORDS)
    group = Group(members, jam.space, np.linspace(jam.start, finish, chords + 1))
    refinement, rows = Refinement(group, pieces), range(len(paths))
    refinement.solve(stiffening)
    broken = [refinement.broken(row) for row in rows]
    faults = sum(bool(each.agents) or not each.is_flyable for each in broken)
    return Paths(
        [refinement.path(row) for row in rows], faults, any(each.limits for each in broken)
    )
