"""Notices when a course has stopped being clear, comparing it only with what has changed."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from agentd.course import Course
from agentd.planning import Plan
from agentd.steering.hazards import Hazard, agent_name
from agentd.steering.idling import is_in_the_way
from agentd.steering.rules import Rules

# A course with no goal is checked only one policy.extension ahead, so the check is repeated this
# many times in each.
_REVIEWS_PER_EXTENSION = 4


class Conflict(NamedTuple):
    """A hazard that the course passes too closely, and when they are closest."""

    hazard: Hazard
    time: float


class ConflictDetector:
    """Call `begin` with each new course, and `conflicts` in each round."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._situation = rules.situation
        self._unchecked: set[int] = set()
        self._conflicts: dict[str, Conflict] = {}
        self._detours: dict[str, float] = {}  # what the course goes round, and until when
        self._next_review = 0.0
        self._retry_at = inf
        self.why_outdated = ""  # set once the course was chosen for a reason that no longer holds

    def begin(self, course: Course, plan: Plan | None) -> None:
        """Start on a new course, which is known to be clear of all that it yields to."""
        self._unchecked.clear()
        self._conflicts.clear()
        self._detours = {each.name: each.end_time for each in plan.contacts} if plan else {}
        self._retry_at = course.deadline if plan is None and course.goal is None else inf
        self.why_outdated = ""
        self._schedule_review(course)

    def recheck(self, agents: Iterable[int]) -> None:
        """Compare the course with these agents' in the next call of `conflicts`."""
        self._unchecked.update(agents)

    def course_changed(self, agent: int) -> None:
        """That agent's expected course has changed."""
        self._unchecked.add(agent)
        if self._detours.get(agent_name(agent), 0.0) > self._situation.now:
            self.why_outdated = f"{agent_name(agent)}, which it was steering round, has a new plan"

    def conflicts(self, course: Course) -> list[Conflict]:
        """The conflicts that are still to come, whichever of the two must give way."""
        now = self._situation.now
        if now >= self._retry_at:
            self.why_outdated = "it had found no plan"
        for hazard in self._changed() + (self._review(course) if now >= self._next_review else []):
            if (time := self._rules.conflict_time(course, hazard, now)) is None:
                self._conflicts.pop(hazard.name, None)
            else:
                self._conflicts[hazard.name] = Conflict(hazard, time)
        return [conflict for conflict in self._conflicts.values() if conflict.time >= now]

    def _changed(self) -> list[Hazard]:
        """The agents that are due to be checked. Their old conflicts are forgotten."""
        if not self._unchecked:
            return []
        for agent in self._unchecked:
            self._conflicts.pop(agent_name(agent), None)
        agents = sorted(self._unchecked.intersection(self._rules.others()))
        self._unchecked.clear()
        return [hazard for hazard in map(self._rules.hazard, agents) if hazard]

    def _review(self, course: Course) -> list[Hazard]:
        """The hazards to check again, since with no goal a course is known only a little ahead."""
        self._schedule_review(course)
        situation, hazards = self._situation, self._rules.hazards(course)
        if course.goal is not None:
            return [hazard for hazard in hazards if hazard.is_open_ended]
        is_idle = self._retry_at == inf and not situation.body.min_speed
        soon = situation.now, situation.now + situation.policy.extension
        if is_idle and is_in_the_way(situation, course.arrival.position, (), soon):
            self.why_outdated = "a goal will pass over its resting place"
        return hazards

    def _schedule_review(self, course: Course) -> None:
        now = self._situation.now
        self._next_review = now + self._situation.policy.extension / _REVIEWS_PER_EXTENSION
        if now < course.deadline:
            self._next_review = min(self._next_review, course.deadline)
