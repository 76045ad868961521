"""The paper's avoidance: plan round the published plans of higher priority, with no margin."""

from collections.abc import Sequence

from agentd.course import Aim, Course
from agentd.planning import Limits
from agentd.policies.paper.negotiation import current_priority
from agentd.situation import Situation
from agentd.steering import NUMERICAL_ERRORS, Steering
from agentd.steering.hazards import Hazard
from agentd.steering.router import Router
from agentd.steering.rules import Rules
from agentd.steering.watch import Clash, Watch
from covey_core.trajectory import State
from covey_core.wire.gossip import Route
from covey_core.world.formation import PATH_ERROR


class PaperRules(Rules):
    """The lower priority plans round the published plan of the higher."""

    def others(self) -> list[int]:
        """The neighbours, less any just met: their present plans come only in the next round."""
        situation = self.situation
        just_met = situation.newcomers if situation.opens_step else ()
        return [agent for agent in situation.neighbours if agent not in just_met]

    def expected_course(self, agent: int) -> Course | None:
        return self.situation.courses.get(agent)

    def yields(self, mine: Course, theirs: Course) -> bool:
        if mine.insists != theirs.insists:
            return theirs.insists
        return current_priority(self.situation, theirs) > current_priority(self.situation, mine)

    def margin(self, mine: Course, hazard: Hazard, time: float | None = None) -> float:
        """Only what covers the error in two agents' cubic copies of a goal's path."""
        return PATH_ERROR if hazard.is_agent else 0.0

    def limits(self, end: State) -> Limits:
        body = self.situation.body
        return Limits(body.max_speed, body.min_speed, body.max_accel, *self.situation.walls)


class ExactSteering(Steering):
    """Solves Problem 2 for each new aim, and again whenever the course breaks `PaperRules`."""

    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._rules = PaperRules(situation)
        self._watch = Watch(self._rules)
        self._router = Router(self._rules)

    def hear(self, owner: int, teller: int, route: Route) -> None:
        self._watch.notice(owner)

    def set_out(self, aim: Aim) -> Course:
        try:
            return self._route(self._router.draft(aim), (), "")
        except NUMERICAL_ERRORS as error:
            return self._brake(aim.goal, aim.deadline, error)

    def keep_clear(self, course: Course, drift: float) -> Course:
        try:
            clashes = self._watch.clashes(course)
            if self.situation.opens_step:
                self._watch.check(self.situation.newcomers)
            if why := self._reason_to_plan(course, clashes, drift):
                return self._route(self._router.redraft(course, course.deadline), clashes, why)
        except NUMERICAL_ERRORS as error:
            return self._brake(course.goal, course.deadline, error)
        return course

    def _reason_to_plan(self, course: Course, clashes: list[Clash], drift: float) -> str:
        """Empty if the course is still good."""
        for hazard, _ in clashes:
            if self._rules.must_avoid(course, hazard):
                reason = f"its last plan would have met {hazard.name}"
                return f"{reason}, which has right of way" if hazard.is_agent else reason
        if drift > self.situation.body.radius:
            return f"it was {drift:.2f} m off its last plan"
        return self._watch.why_outdated

    def _brake(self, goal: int | None, deadline: float, error: Exception) -> Course:
        course = self._router.brake(goal, deadline)
        text = f"stops, and tries again at t={course.deadline:.2f}"
        text += f": the check of its course failed with {type(error).__name__}: {error}"
        self.situation.say("solver_failure", text)
        self._watch.begin(course, None)
        return course

    def _route(self, draft: Course, clashes: Sequence[Clash], why: str) -> Course:
        situation = self.situation
        course, plan = self._router.route(draft, self._rules.hazards(draft), clashes, why)
        self._watch.begin(course, plan)
        # Priorities shift with time, so clashes that are now the other's to mend are watched too.
        self._watch.check(situation.newcomers)
        self._watch.check(
            agent
            for agent in situation.neighbours
            if agent in situation.courses
            and not self._rules.yields(course, situation.courses[agent])
        )
        return course
