"""Whether an agent can stay on its goal, and where it can rest if it has none."""

from collections.abc import Sequence
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from agentd import tuning
from agentd.course import Course
from agentd.situation import Situation
from covey_core.clearance import nearest_on_chords
from covey_core.geometry import quiet_gap
from covey_core.trajectory import Array
from covey_core.vectors import norms

_COMPASS = np.array([step for step in product((0.0, 1.0, -1.0), repeat=3) if any(step)])
_COMPASS /= norms(_COMPASS)[:, None]
_RINGS = 1.5 ** np.arange(10)  # in units of the room that an idle agent leaves
_GLANCES = np.linspace(0, 8, 65)  # in lookaheads


class Blockage(NamedTuple):
    cause: str
    until: float  # infinite if it does not end within sight


def blockage(
    situation: Situation, goal: int, during: tuple[float, float], courses: Sequence[Course]
) -> Blockage | None:
    """The first of `courses`, or of the obstacles, to pass over a goal at some time in `during`."""
    obstacles, body = situation.obstacle_map, situation.body
    anything_moves = situation.formation.top_speed or obstacles.is_moving.any()
    if not courses and not (len(obstacles) and anything_moves):
        return None
    times = during[0] + situation.lookahead * _GLANCES
    interval = times[1] - times[0]
    track = situation.formation.goal_states(goal, times).position
    steps, causes = np.diff(track, axis=0), np.full(len(times) - 1, "", object)
    for course in courses:
        agent = course.priority.agent
        offsets = course.motion(situation.now, times[-1]).positions_at(times) - track
        offsets *= situation.downwash_scale
        closing = np.diff(offsets, axis=0)
        contact = body.radius + situation.radius_of(agent)
        margin = norms(closing) * (2 * situation.step / interval)
        margin += contact * tuning.BASE_MARGIN / 2 * (margin > 1e-3 * contact)
        near = norms(nearest_on_chords(offsets[:-1], closing)[0]) < contact + margin
        still = not course.arrival.velocity.any()
        causes[near & (still | (times[:-1] < course.expires))] = f"agent {agent}"
    if len(obstacles) and anything_moves:
        reach = norms(steps) / 2 + 2 * body.radius
        rows, which = obstacles.within(track[:-1] + steps / 2, reach, times[:-1], interval)
        distances = obstacles.closest_on_chords(
            track[rows], track[rows + 1], which, times[rows], interval, rounds=3
        )[0]
        hit = distances < body.radius
        causes[rows[hit]] = [f"obstacle {index}" for index in which[hit]]
    first = int((causes != "").argmax())
    if not causes[first] or times[first] > during[1]:
        return None
    # There must be time to reach the goal and to leave it again, or one spell runs into the next.
    clear = (
        np.convolve(causes[first:] != "", np.ones(4), "full")[3:-3] == 0
        if first < len(causes) - 4
        else np.zeros(1, bool)
    )
    return Blockage(causes[first], float(times[first + clear.argmax()]) if clear.any() else inf)


def resting_spot(situation: Situation, courses: Sequence[Course]) -> Array:
    """The nearest place to stop that is in nobody's way; failing that, the one with the most room."""
    position, velocity = situation.own
    compass = _COMPASS[_COMPASS[:, 2] == 0] if situation.planar else _COMPASS
    sidesteps = (_RINGS[:, None, None] * compass).reshape(-1, 3) * _room(situation)
    cheapest = position + velocity * situation.lookahead / 2
    spots = np.clip(cheapest + np.vstack([np.zeros(3), sidesteps]), *situation.walls)
    gaps = _gaps(situation, courses, spots, situation.now + situation.lookahead)
    return np.asarray(spots[np.minimum(gaps, _room(situation)).argmax()])


def is_in_the_way(situation: Situation, own: Course, courses: Sequence[Course]) -> bool:
    """Whether a goal, a plan or an obstacle will soon pass over where an idle agent rests."""
    start = max(situation.now, own.deadline)
    return bool(
        _gaps(situation, courses, own.arrival.position[None], start)[0] < _room(situation) / 4
    )


def _room(situation: Situation) -> float:
    body, speed = situation.body, situation.formation.top_speed
    error = float(situation.sensing_error.bound(speed, body.max_accel))
    return 2 * body.radius + quiet_gap(speed, body, situation.step) + 4 * error


def _gaps(situation: Situation, courses: Sequence[Course], spots: Array, start: float) -> Array:
    """How near (m, surface to surface) anything comes to each spot in the three lookaheads from `start`."""
    formation, radius, scale = situation.formation, situation.body.radius, situation.downwash_scale
    times = start + situation.lookahead * np.linspace(0, 3, 60)
    goals = formation.goal_states(
        np.arange(len(formation)), times[: 60 if formation.top_speed else 1, None]
    )
    gaps: Array = cdist(spots * scale, goals.position.reshape(-1, 3) * scale).min(1) - 2 * radius
    for course in courses:
        passes = course.motion(situation.now, times[-1]).positions_at(
            np.minimum(times, max(course.expires, start))
        )
        contact = radius + situation.radius_of(course.priority.agent)
        gaps = np.minimum(gaps, cdist(spots * scale, passes * scale).min(1) - contact)
    obstacles = situation.obstacle_map
    for index in obstacles.near(
        spots.min(0), spots.max(0), radius + _room(situation), (start, times[-1])
    ):
        when = times if obstacles.is_moving[index] else times[:1]
        gaps = np.minimum(
            gaps, obstacles.distances(spots[:, None], index, when).distance.min(1) - radius
        )
    return gaps
