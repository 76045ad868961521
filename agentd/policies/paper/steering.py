"""The paper's avoidance: plan round the published plans of higher priority, with no margin."""

from agentd.course import Aim, Course
from agentd.hazards import Hazard
from agentd.planning import Limits, Plan
from agentd.policies.paper.negotiation import current_priority
from agentd.situation import Situation
from agentd.steering import Steering
from covey_core.formation import PATH_ERROR
from covey_core.trajectory import State


class ExactSteering(Steering):
    thorough = True

    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._just_met: list[int] = []

    def _steer(self, aim: Aim | None, drift: float) -> Course:
        situation, course = self._situation, self.course
        # What a newcomer published long ago is stale, and its present plan is a round away.
        self._unchecked.update(self._just_met)
        self._just_met = situation.newcomers if situation.opens_step else []
        if aim is not None:
            draft = self._draft(aim, None)
        else:
            assert course is not None
            self._look_for_clashes(course)
            threatened = any(
                time >= situation.now and self._must_avoid(course, hazard)
                for hazard, time in self._clashes.values()
            )
            if not (threatened or self._outdated or drift > situation.body.radius):
                return course
            draft = self._draft(Aim(course.goal, course.deadline), course)
        course = self._replan(draft, self._all_hazards())
        self._unchecked.update(
            agent
            for agent in situation.neighbours
            if (other := self._expected_course(agent)) and not self._yields(course, other)
        )
        return course

    def _expected_course(self, agent: int) -> Course | None:
        return None if agent in self._just_met else self._situation.courses.get(agent)

    def _yields(self, mine: Course, theirs: Course) -> bool:
        if mine.insists != theirs.insists:
            return theirs.insists
        return current_priority(self._situation, theirs) > current_priority(self._situation, mine)

    def _margin(self, mine: Course, hazard: Hazard, time: float | None = None) -> float:
        """Only what covers the error in two agents' cubic copies of a goal's path."""
        return PATH_ERROR if hazard.is_agent else 0.0

    def _plan(self, draft: Course, hazards: list[Hazard]) -> Plan | None:
        discs = []
        for hazard in hazards:
            margin = self._fitted(self._margin(draft, hazard), draft, hazard)
            discs.append(
                hazard.disc(self._clearance(hazard, margin), self._situation.now, draft.deadline)
            )
        return self._solve(draft, discs)

    def _limits(self, end: State) -> Limits:
        body = self._situation.body
        return Limits(body.max_speed, body.min_speed, body.max_accel, *self._situation.walls)
