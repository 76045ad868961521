"""Watches where an agent is to end up, its goal or its resting place, for what may come by."""

from collections.abc import Callable
from functools import partial
from math import inf

from agentd import tuning
from agentd.course import Aim, Course
from agentd.policies.robust.blockage import (
    Blockage,
    first_blockage,
    impact_on,
    is_hemmed_in,
    passes_over,
)
from agentd.policies.robust.joint import JointPlanner
from agentd.policies.robust.patience import Patience
from agentd.policies.robust.plans import Plan, Plans
from agentd.policies.robust.prediction import is_at_rest
from agentd.policies.robust.replanning import NoRoom
from agentd.policies.robust.schedule import PlanningSchedule
from agentd.situation import Situation
from agentd.steering.idling import is_in_the_way


class Watch:
    """Lasts for one aim. `others` gives the expected courses of the agents that it follows."""

    def __init__(
        self,
        situation: Situation,
        aim: Aim,
        schedule: PlanningSchedule,
        others: Callable[[], list[Course]],
    ) -> None:
        self._situation, self._aim, self._schedule, self._others = situation, aim, schedule, others
        self._joint = JointPlanner(situation)
        self.patience = Patience(situation, aim.goal)

    def wants(self, course: Course) -> Plan | NoRoom | None:
        """The plan or the call that is needed, if any is."""
        return self._idle(course) if course.goal is None else self._make_way(course)

    def _idle(self, course: Course) -> Plan | NoRoom | None:
        """Go on to a goal that has come free, or else keep out of everything's way."""
        situation, goal, lookahead = self._situation, self._aim.goal, self._situation.lookahead
        deadline = max(self._aim.deadline, situation.plan_due + lookahead)
        if self.patience.impasse:
            return self._stir(course)
        if goal is not None and course.deadline <= situation.now:
            blockage = self._blockage(goal, deadline, deadline)
            if not blockage or blockage.until < inf:
                self._schedule.count(1)
                return lambda plans, _: plans.alone(deadline)
        start = max(situation.plan_due, course.deadline)
        # Half as long as a new place must stay clear, so that it can rest there.
        during = start, start + tuning.FORESIGHT / 2 * lookahead
        if is_in_the_way(situation, course.arrival.position, self._others(), during):
            return Plans.aside
        return None

    def _stir(self, course: Course) -> NoRoom | None:
        """Leave an impasse to try again, or to get out of the way of a vehicle."""
        situation, lookahead = self._situation, self._situation.lookahead
        until = situation.plan_due + tuning.FORESIGHT * lookahead
        if impact := impact_on(situation, course, until):
            return NoRoom(impact.time + lookahead)
        return NoRoom() if self.patience.would_retry else None

    def _make_way(self, course: Course) -> Plan | NoRoom | None:
        """Leave the goal, or reach it later, if something is to pass over it."""
        situation, goal = self._situation, course.goal
        assert goal is not None
        due, lookahead = situation.plan_due, situation.lookahead
        start = max(course.deadline, due)
        if start > due + tuning.FORESIGHT * lookahead:
            return None
        if not self._joint.can_swerve(course) and (passing := self._passing(course, goal)):
            return NoRoom(rivals=passing)
        # It arrives if it can stay even for a moment, and then leaves again in good time.
        notice = tuning.SHORTEST_SPELL * lookahead if course.deadline > due else lookahead
        if situation.obstacle_map.any_moves and is_hemmed_in(situation, course.arrival.position):
            notice = lookahead if course.deadline > due else tuning.FORESIGHT * lookahead
        if blockage := self._blockage(goal, start, start + notice):
            return partial(Plans.after, blockage=blockage)
        return None

    def _passing(self, course: Course, goal: int) -> list[int]:
        """Those whose passages, planned without this agent, lead over its goal."""
        situation = self._situation
        return [
            other.priority.agent
            for other in self._others()
            if other.call
            and other.call != course.call
            and self._joint.can_swerve(other)
            and passes_over(situation, other, goal)
        ]

    def _blockage(self, goal: int, start: float, end: float) -> Blockage | None:
        """Others keep clear of a parked agent, unless they insist or cannot move."""
        unyielding = [other for other in self._others() if other.insists or is_at_rest(other)]
        return first_blockage(self._situation, goal, (start, end), unyielding)
