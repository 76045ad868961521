"""Where an agent with no goal comes to rest: the nearest place that is in nobody's way."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from agentd.situation import Situation
from agentd.steering.hazards import Hazard
from covey_core.geometry import quiet_gap
from covey_core.trajectory import Array, State

_COMPASS = np.array([step for step in product((0.0, 1.0, -1.0), repeat=3) if any(step)])
_COMPASS /= np.linalg.norm(_COMPASS, axis=1, keepdims=True)
_RINGS = 1.5 ** np.arange(10)  # in units of the room that an idler leaves


def resting_state(situation: Situation, hazards: list[Hazard], deadline: float) -> State:
    """At rest, or still coasting if `min_speed` forbids that."""
    position, velocity = situation.own
    duration = deadline - situation.now
    if situation.body.min_speed:
        return State(position + velocity * duration, velocity)
    compass = _COMPASS[_COMPASS[:, 2] == 0] if situation.planar else _COMPASS
    sidesteps = (_RINGS[:, None, None] * compass).reshape(-1, 3) * _room(situation)
    cheapest_stop = position + velocity * duration / 2
    spots = np.clip(cheapest_stop + np.vstack([np.zeros(3), sidesteps]), *situation.walls)
    gaps = _gaps(situation, hazards, spots, deadline)
    # The first spot with room enough is the nearest; failing that, the one with the most.
    return State(spots[np.minimum(gaps, _room(situation)).argmax()], np.zeros(3))


def is_in_the_way(situation: Situation, spot: Array) -> bool:
    """Whether a goal will soon pass over `spot`."""
    return bool(_gaps(situation, [], spot[None], situation.now)[0] < _room(situation) / 2)


def search_radius(situation: Situation) -> float:
    """How far (m) from its cheapest stop an agent looks for a place."""
    return float(_RINGS[-1] + 1) * _room(situation)


def _widest_contact(situation: Situation) -> float:
    """The distance (m) at which it would touch the largest agent in sight."""
    radius = situation.body.radius
    return radius + float(situation.sensed_radii.max(initial=radius))


def _room(situation: Situation) -> float:
    body = situation.body
    return _widest_contact(situation) + quiet_gap(
        situation.formation.top_speed, body, situation.step
    )


def _gaps(situation: Situation, hazards: list[Hazard], spots: Array, start_time: float) -> Array:
    """How near (m, surface to surface) a goal or a hazard comes to each spot within T."""
    formation, end_time = situation.formation, start_time + situation.policy.extension
    travel = formation.top_speed * (end_time - start_time)
    times = np.linspace(start_time, end_time, min(2 + int(travel / _room(situation)), 100))
    goals = formation.goal_states(np.arange(len(formation)), times[:, None]).position
    scale = situation.downwash_scale
    gaps: Array = cdist(spots * scale, goals.reshape(-1, 3) * scale).min(1)
    gaps -= _widest_contact(situation)
    for hazard in hazards:
        times = np.linspace(start_time, max(start_time, min(end_time, hazard.course.expires)), 100)
        passes = hazard.course.motion(situation.now, times[-1]).sample(times)[0]
        offsets = spots[:, None] - np.unique(passes, axis=0)
        gaps = np.minimum(gaps, hazard.distance(offsets).min(1) - hazard.contact)
    return gaps
