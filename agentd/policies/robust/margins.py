"""The gap that a plan leaves round a hazard so that the guard has no cause to step in."""

from math import inf, sqrt

from agentd.course import Course
from agentd.hazards import Hazard
from agentd.situation import Situation
from covey_core.geometry import quiet_gap, sensing_allowance

AT_REST = 0.15  # of R: the margin that is left when nothing moves
FOR_A_GUESS = 0.4  # the same, round a body whose course is only guessed
CUSHION = 0.15  # of the widest margin, kept whichever way two bodies pass


def passing_margin(situation: Situation, mine: Course, hazard: Hazard, time: float | None) -> float:
    """In metres, if the two are closest at `time`; without one, the widest that could be needed."""
    body = situation.body
    speed = min(max(mine.top_speed, hazard.course.top_speed), body.max_speed)
    gap = quiet_gap(speed, body, situation.step)
    if time is not None:
        gap = min(gap, _gap_for_passing(situation, mine, hazard, time) + CUSHION * gap)
    if hazard.is_agent:
        gap += sensing_allowance(body, situation.sensing, speed)
    return gap + body.radius * (FOR_A_GUESS if hazard.course.guessed else AT_REST)


def _gap_for_passing(situation: Situation, mine: Course, hazard: Hazard, time: float) -> float:
    """A stop segment points forwards, so bodies side by side need little room, and in line most.

    Each adds its quiet gap times the cosine between its heading and the other body.
    """
    me, it = (each.motion(situation.now, time).state_at(time) for each in (mine, hazard.course))
    offset = it.position - me.position
    if (apart := sqrt(offset.dot(offset))) < 1e-3 * hazard.contact:
        return inf  # dead centre, so the side on which it will pass is not known yet
    gap = 0.0
    for velocity, towards in ((me.velocity, offset), (it.velocity, -offset)):
        if (closing := velocity.dot(towards) / apart) > 0:
            speed = sqrt(velocity.dot(velocity))
            gap += quiet_gap(speed, situation.body, situation.step) * closing / speed
    return gap
