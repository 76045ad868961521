"""Things to keep clear of, and the test of whether a course does."""

from typing import NamedTuple

from agentd.course import Course
from agentd.planning import Disc
from agentd.priority import Priority
from agentd.situation import Situation
from covey_core.extremes import Extreme, closest_approach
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

    def disc(self, clearance: float, now: float, end_time: float, delay: float = 0.0) -> Disc:
        """The constraint that it puts on a plan, which binds only after `delay`."""
        end_time = max(min(end_time, self.course.expires), now + delay + 1e-6)
        motion = self.course.motion(now, end_time)
        if delay or motion.end_time > self.course.expires:
            motion = motion.between(now + delay, end_time)
        return Disc(motion, clearance, self.name)


def agent_name(agent: int) -> str:
    return f"agent {agent}"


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


def encounter(
    course: Course, hazard: Hazard, within: float, now: float, during: tuple[float, float]
) -> Extreme | None:
    """How close (m) the two come and when, if that is closer than `within`."""
    start, end = during[0], min(during[1], hazard.course.expires)
    if end <= start:
        return None
    mine, theirs = course.motion(now, end), hazard.course.motion(now, end)
    closest = closest_approach(mine, theirs, within, (start, end))
    return closest if closest.value < within else None
