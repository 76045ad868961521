"""Avoidance with a margin that keeps the guard quiet, trusting no plan that sensing belies."""

from math import inf, sqrt

from agentd.course import Aim, Course
from agentd.hazards import Hazard
from agentd.planning import Limits, Plan
from agentd.policies.robust.forecast import REVIEW, Forecasts
from agentd.priority import Priority
from agentd.situation import Situation
from agentd.steering import Steering
from covey_core.geometry import quiet_gap, safe_speed, sensing_allowance
from covey_core.trajectory import State

# Shares of the limits that plans may use. The rest is left for flying back onto a plan.
SPEED_SHARE, ACCEL_SHARE = 0.99, 0.95


class CautiousSteering(Steering):
    thorough = False

    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._forecasts = Forecasts(situation)
        self._cap = safe_speed(situation.body, situation.step)
        self._planned_at = situation.tick

    def _steer(self, aim: Aim | None, drift: float) -> Course:
        situation, course = self._situation, self.course
        if situation.opens_step:
            for agent in self._forecasts.review():
                self.notice(agent)
        elif situation.round == 1:
            self._unchecked.update(situation.newcomers)
        if aim is not None:
            # Goals may change again within this step, so neighbours are dealt with in the next.
            self._clashes.clear()
            course = self._replan(self._draft(aim, None), self._obstacles)
            self._next_survey = situation.now
            return course
        assert course is not None
        if situation.opens_step and self._needs_new_plan(course, drift):
            self._planned_at = situation.tick
            draft = self._draft(Aim(course.goal, course.deadline), course)
            return self._replan(draft, self._all_hazards())
        return course

    def _needs_new_plan(self, course: Course, drift: float) -> bool:
        situation = self._situation
        self._look_for_clashes(course, only_avoidable=True)
        self._unchecked.update(situation.newcomers)
        rested = situation.tick - self._planned_at >= 2 * REVIEW
        if rested and (self._outdated or drift > self._forecasts.tolerance / 2):
            return True
        return any(
            (rested or not hazard.course.guessed)
            and situation.now <= time < situation.now + situation.policy.extension
            for hazard, time in self._clashes.values()
        )

    def _expected_course(self, agent: int) -> Course | None:
        return self._forecasts.of(agent)

    def _yields(self, mine: Course, theirs: Course) -> bool:
        if not theirs.guessed:
            return _right_of_way(theirs) > _right_of_way(mine)
        if theirs.goal is not None or not theirs.arrival.velocity.any():
            return True
        # Two that both dodge a guess would mirror each other; and a mover can see who is parked.
        flying = self.course is not None and self.course.deadline > self._situation.now
        return flying and theirs.priority.agent > self._situation.me

    def _margin(self, mine: Course, hazard: Hazard) -> float:
        situation, body = self._situation, self._situation.body
        speed = min(max(mine.top_speed, hazard.course.top_speed), self._cap)
        margin = quiet_gap(speed, body, situation.step) + body.radius / 4
        if hazard.is_agent:
            margin += sensing_allowance(body, situation.sensing, speed)
        return margin + body.radius * hazard.course.guessed

    def _limits(self, end: State) -> Limits:
        situation = self._situation
        ends = (sqrt(velocity.dot(velocity)) for velocity in (situation.own.velocity, end.velocity))
        speed = max(SPEED_SHARE * self._cap, *ends)
        return Limits(speed, 0.0, ACCEL_SHARE * situation.body.max_accel, *situation.walls)

    def _solve(self, draft: Course, hazards: list[Hazard], share: float = 1.0) -> Plan | None:
        """A thin margin costs some help from the guard; a later deadline costs everyone time."""
        plan = super()._solve(draft, hazards, share)
        return plan or (super()._solve(draft, hazards, share / 2) if hazards else None)


def _right_of_way(course: Course) -> tuple[bool, float, Priority]:
    """Those who are blocked go first; then whoever has less time, so the parked stay parked."""
    return course.insists, -inf if course.goal is None else -course.deadline, course.priority
