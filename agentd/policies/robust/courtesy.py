"""An agent with right of way still takes half of a sudden dodge.

A dodge costs in proportion to its size squared, so two halves cost half as much as one whole.
"""

from agentd.course import Course
from agentd.planning import Disc
from agentd.situation import Situation
from agentd.steering.hazards import Hazard, encounter


class Courtesies:
    def __init__(self, situation: Situation, sudden: float) -> None:
        self._situation = situation
        self._sudden = sudden  # s; with more notice than this, a whole dodge is cheap enough
        self._given: dict[str, Disc] = {}

    def offer(self, course: Course, hazard: Hazard, time: float, clearance: float) -> bool:
        """Undertake to go half way to `clearance`, once an encounter. Returns whether it did."""
        now, other = self._situation.now, hazard.course
        given = self._given.get(hazard.name)
        if other.guessed or other.goal == course.goal or (given and given.path.end_time > now):
            return False
        # Just before its own arrival, an agent has no time to step aside and back.
        if not 0 < time - now < min(self._sudden, (course.deadline - now) * 0.85):
            return False
        closest = encounter(course, hazard, clearance, now, (now, course.deadline))
        if closest is None:
            return False
        # The other's path as it is now: its own half of the dodge makes up the rest.
        until = min(2 * time - now, (time + course.deadline) / 2)
        path = other.motion(now, until).between(now, until)
        half_way = (closest.value + clearance) / 2
        self._given[hazard.name] = Disc(path, half_way, f"{hazard.name} half way")
        return True

    def discs(self) -> list[Disc]:
        return [disc for disc in self._given.values() if disc.path.end_time > self._situation.now]
