"""The common finish of a group that cannot meet its deadline.

An agent whose limits forbid the deadline is *hurried*, and says in its plan how soon it could
arrive. The formation is not whole before the latest of those times, so the others take that one
too. To arrive sooner would only cost energy, and put parked agents in the slowest one's way.
"""

from typing import NamedTuple

from agentd import tuning
from agentd.course import Course
from agentd.situation import Situation


class Pace(NamedTuple):
    """A finish for the group."""

    finish: float  # s
    agent: int | None  # who cannot arrive before then; None if it is this agent's own aim

    def would_slow(self, course: Course, situation: Situation) -> bool:
        """Whether an agent on this course will take the later finish.

        One that is on time does so only in the first half of its trip, after which it saves little.
        """
        due, since = situation.plan_due, situation.formation.since
        may_change = course.soonest is not None or due - since < course.deadline - due
        is_later = self.finish > course.deadline + _tolerance(course, situation)
        return may_change and is_later and _is_under_way(course, situation)

    def would_change(self, own: Course, situation: Situation) -> bool:
        """Whether this agent takes it. It speeds up again only if the group alone had slowed it."""
        if self.agent not in (None, situation.me) and self.would_slow(own, situation):
            return True
        least = _tolerance(own, situation)
        is_sooner = situation.plan_due + least < self.finish < own.deadline - least
        return is_sooner and own.pace == own.deadline and _is_under_way(own, situation)


class PaceWatch:
    """Keeps up with how soon the hurried agents could arrive."""

    def __init__(self) -> None:
        self._soonest: dict[int, float] = {}  # by agent

    def hear(self, agent: int, soonest: float | None) -> None:
        if soonest is None:
            self._soonest.pop(agent, None)
        else:
            self._soonest[agent] = soonest

    def pace(self, own: Course, wanted: float) -> Pace | None:
        """The latest of those times, its own, and the deadline that it `wanted`.

        None if nobody is hurried, and nobody has slowed this agent.
        """
        if not self._soonest and own.soonest is None and own.pace is None:
            return None
        times = [Pace(time, agent) for agent, time in self._soonest.items()]
        if own.soonest is not None:
            times.append(Pace(own.soonest, own.priority.agent))
        if times and (latest := max(times)).finish > wanted:
            return latest
        return Pace(wanted, None) if own.pace == own.deadline else None


def _is_under_way(course: Course, situation: Situation) -> bool:
    """Whether it is bound for a goal, on a published plan that it is free to change."""
    is_free = not (course.guessed or course.follows_call(situation.now))
    return course.goal is not None and is_free and course.deadline > situation.plan_due


def _tolerance(course: Course, situation: Situation) -> float:
    return tuning.PACE_TOLERANCE * max(course.deadline - situation.plan_due, situation.lookahead)
