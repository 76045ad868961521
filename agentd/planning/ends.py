"""What the two end states alone tell: that a problem is hopeless, or where it needs fine knots."""

from math import hypot, inf, log, sqrt

import numpy as np

from agentd.planning.course import LIMIT_TOLERANCE, Course
from agentd.planning.survey import Breach, Survey, Surveyor

_FINEST_GRADE = 6


def why_hopeless(course: Course, breaches: list[Breach]) -> str | None:
    """A proof, in words, that no trajectory exists. `breaches` are the free cubic's."""
    limited = False
    for breach in breaches:
        rule = course.rules[breach.rule]
        limited = limited or rule.kind == "limit"
        if rule.order < 2 and not 1e-12 < breach.time < 1 - 1e-12:
            fault = {"disc": "is too close to", "wall": "is beyond", "limit": "breaks"}[rule.kind]
            return f"the {'start' if breach.time < 0.5 else 'end'} {fault} {rule.name}"
    if not course.open_axes:
        return "the walls leave no room to dodge"
    return _out_of_reach(course) if limited else None


def _out_of_reach(course: Course) -> str | None:
    problem = course.problem
    (p0, v0), (p1, v1), duration = problem.start, problem.end, problem.duration
    speed = problem.limits.max_speed * (1 + LIMIT_TOLERANCE)
    accel = problem.limits.max_accel * (1 + LIMIT_TOLERANCE)
    distance = hypot(*(p1 - p0))
    if distance > speed * duration:
        return "the end is too far for max_speed"
    # No control within the limit spends more than a²τ/2, or strays from the mean of the two
    # velocities by more than aτ²/4.
    if (
        course.free_energy / duration**3 > accel**2 * duration / 2
        or hypot(*(p1 - p0 - (v0 + v1) * duration / 2)) > accel * duration**2 / 4
    ):
        return "the end is out of reach at max_accel"
    return None


def grades(surveyor: Surveyor, free: Survey, piece: float) -> list[int]:
    """How many times to cut the first and the last `piece` in three, to meet what comes soonest.

    A path that closes on a ball at speed w from a gap g must turn within 3g/w. One that cruises
    at max_speed for a share c of the time gets up to speed in 3(1 − c)/2.
    """
    course = surveyor.course
    cruise = hypot(*course.free.coefficients[0].sum(0)) / (
        course.problem.limits.max_speed * course.problem.duration
    )
    found = []
    for rows, fraction, sign in (
        (free.begin == 0, 0.0, 1.0),
        (free.begin + free.span > 1 - 1e-12, 1.0, -1.0),
    ):
        rows &= surveyor.order[free.rule] == 0
        rule, cubics = free.rule[rows], free.offsets[rows]
        offset = np.array((1.0, fraction, fraction, fraction)) @ cubics
        rate = np.array((0.0, 1.0, 2 * fraction, 3 * fraction)) @ cubics / free.span[rows, None]
        distance = np.sqrt((offset * offset).sum(1)) + 1e-300
        gap = surveyor.side[rule] * (distance - surveyor.radius[rule])
        closing = -sign * surveyor.side[rule] * (offset * rate).sum(1) / distance
        urgency = (closing / (3 * np.maximum(gap, 0) + 1e-7)).max(initial=0.0)
        urgency = max(urgency, 1 / (1.5 * (1 - cruise) + 1e-9), 1e-9)
        found.append(max(0, min(int(log(urgency * piece, 3) + 2), _FINEST_GRADE)))
    return found
