"""Where an agent with no goal comes to rest: the nearest place that is in nobody's way."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from agentd.course import Course
from agentd.situation import Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State
from covey_core.world.geometry import quiet_gap

# Spots are tried in 26 directions, or 8 in the plane, at ten distances that grow geometrically.
_DIRECTIONS = np.array([step for step in product((0.0, 1.0, -1.0), repeat=3) if any(step)])
_DIRECTIONS /= norms(_DIRECTIONS)[:, None]
_DISTANCES = 1.5 ** np.arange(10)  # in units of the room that an idle agent leaves
_SAMPLES = 60  # of each motion that might pass over a place

Window = tuple[float, float]  # from when to when (s)


def resting_state(situation: Situation, others: Sequence[Course], during: Window) -> State:
    """Where to be from the start of `during`: at rest, or coasting if `min_speed` forbids that."""
    position, velocity = situation.own
    duration = during[0] - situation.now
    if situation.body.min_speed:
        return State(position + velocity * duration, velocity)
    directions = _DIRECTIONS[_DIRECTIONS[:, 2] == 0] if situation.planar else _DIRECTIONS
    sidesteps = (_DISTANCES[:, None, None] * directions).reshape(-1, 3) * _room(situation)
    cheapest_stop = position + velocity * duration / 2
    spots = np.clip(cheapest_stop + np.vstack([np.zeros(3), sidesteps]), *situation.walls)
    gaps = _gaps(situation, spots, others, during)
    # The first spot with room enough is the nearest; failing that, the one with the most.
    return State(spots[np.minimum(gaps, _room(situation)).argmax()], np.zeros(3))


def is_in_the_way(
    situation: Situation, spot: Array, others: Sequence[Course], during: Window
) -> bool:
    """Whether a goal, an obstacle or one of `others` comes near `spot` in that time."""
    # Half the room, so that a spot that has just been chosen is not given up at once.
    return bool(_gaps(situation, spot[None], others, during)[0] < _room(situation) / 2)


def _widest_contact(situation: Situation) -> float:
    """The distance (m) at which it would touch the largest agent in sight."""
    radius = situation.body.radius
    return radius + float(situation.sensed_radii.max(initial=radius))


def _room(situation: Situation) -> float:
    """The gap (m) to leave round a resting place, so that those who pass need not dodge."""
    body, speed = situation.body, situation.formation.top_speed
    error = float(situation.sensing_error.bound(speed, body.max_accel))
    return _widest_contact(situation) + quiet_gap(speed, situation.step) + 2 * error


def _gaps(situation: Situation, spots: Array, others: Sequence[Course], during: Window) -> Array:
    """How near (m, surface to surface) anything comes to each spot."""
    formation, radius, scale = situation.formation, situation.body.radius, situation.downwash_scale
    times = np.linspace(*during, _SAMPLES)
    moving = times if formation.top_speed else times[:1]
    goals = formation.goal_states(np.arange(len(formation)), moving[:, None]).position
    gaps: Array = cdist(spots * scale, goals.reshape(-1, 3) * scale).min(1)
    gaps -= _widest_contact(situation)
    for course in others:
        known = np.minimum(times, max(course.expires, times[0]))
        passes = course.motion(situation.now, known[-1]).positions_at(known)
        contact = radius + situation.radius_of(course.priority.agent)
        gaps = np.minimum(gaps, cdist(spots * scale, passes * scale).min(1) - contact)
    obstacles = situation.obstacle_map
    for index in obstacles.near(spots.min(0), spots.max(0), radius + _room(situation), during):
        moving = times if obstacles.is_moving[index] else times[:1]
        gaps = np.minimum(
            gaps, obstacles.distances(spots[:, None], index, moving).distance.min(1) - radius
        )
    return gaps
