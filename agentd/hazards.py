"""Things to keep clear of, and the test of whether a course does."""

from typing import NamedTuple

from agentd.course import Course
from agentd.planning import Disc
from agentd.priority import Priority
from agentd.situation import Situation
from covey_core.extremes import closest_approach
from covey_core.geometry import obstacle_path


class Hazard(NamedTuple):
    name: str
    course: Course
    contact: float  # m between centres at which the bodies touch
    is_agent: bool

    @property
    def is_open_ended(self) -> bool:
        """Whether it could meet an agent that is parked. Goals keep apart; nothing else need."""
        return self.course.goal is None

    def disc(self, clearance: float, start_time: float, end_time: float) -> Disc:
        end_time = min(end_time, self.course.expires)
        motion = self.course.motion(start_time, end_time)
        if motion.end_time > self.course.expires:
            motion = motion.between(start_time, end_time)
        return Disc(motion, clearance, self.name)


def obstacle_hazards(situation: Situation) -> list[Hazard]:
    now, no_priority = situation.now, Priority(0, 0.0, 0)
    return [
        Hazard(
            f"obstacle {index}",
            Course(situation.formation, None, obstacle_path(obstacle, now - 1, now), no_priority),
            obstacle.radius + situation.body.radius,
            is_agent=False,
        )
        for index, obstacle in enumerate(situation.obstacles)
    ]


def clash_time(
    course: Course, hazard: Hazard, clearance: float, now: float, during: tuple[float, float]
) -> float | None:
    """When the two are closest, if that is closer than `clearance`."""
    start, end = during[0], min(during[1], hazard.course.expires)
    if end <= start:
        return None
    mine, theirs = course.motion(now, end), hazard.course.motion(now, end)
    distance, time = closest_approach(mine, theirs, clearance, (start, end))
    return time if distance < clearance else None
