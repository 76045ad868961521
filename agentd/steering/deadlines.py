"""Chooses a later deadline for a trip that no plan can make in time."""

import numpy as np

from agentd.course import Course
from agentd.planning import Limits
from agentd.situation import Situation
from covey_core.trajectory import Array, free_cubic

_STRETCHES = 1.15 ** np.arange(1, 64)  # the durations to try, as multiples of the time left
# A duration is easy if the direct path stays within these shares of the limits. That leaves some
# control for detours, and allows for an agent that is already at max_speed.
_EASY_SPEED, _EASY_ACCEL = 1.001, 0.8
_SAMPLE_SHARES = np.linspace(0, 1, 9)  # of a direct path, at which the limits are checked
# Times the sum of the shortest duration to try and the trip's cruising time. A goal near the speed
# limit is never easy to catch, and a longer wait would not make it so.
_LONGEST_DURATION = 4


def later_deadline(situation: Situation, draft: Course, limits: Limits, least: float) -> float:
    """The first later deadline that is easy to meet, or else one that doubles the time left.

    Either way, `least` (s) is added, so that a deadline that has run out moves too.
    """
    left = draft.deadline - situation.now
    durations = np.asarray(left * _STRETCHES + least, float)
    return situation.now + (_first_easy(situation, draft, limits, durations) or 2 * left + least)


def _first_easy(
    situation: Situation, draft: Course, limits: Limits, durations: Array
) -> float | None:
    """The first of `durations` in which the direct path to the goal stays within the limits."""
    if draft.goal is None:
        return None
    ends = situation.formation.goal_states(draft.goal, situation.now + durations)
    _, c1, c2, c3 = free_cubic(situation.own, ends, durations).transpose(1, 0, 2)
    t = (_SAMPLE_SHARES[:, None] * durations)[..., None]
    speed = np.linalg.norm(c1 + (2 * c2 + 3 * c3 * t) * t, axis=-1).max(0)
    accel = np.linalg.norm(2 * c2 + 6 * c3 * t, axis=-1).max(0)
    easy = (speed <= _EASY_SPEED * limits.max_speed) & (accel <= _EASY_ACCEL * limits.max_accel)
    distance = np.linalg.norm(draft.arrival.position - situation.own.position)
    cruising_time = distance / limits.max_speed + limits.max_speed / limits.max_accel
    easy &= durations < _LONGEST_DURATION * (durations[0] + cruising_time)
    return float(durations[easy.argmax()]) if easy.any() else None
