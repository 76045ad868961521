"""The paper's avoidance: plan round the published plans of higher priority, with no margin."""

from collections.abc import Sequence

from agentd.course import Aim, Course
from agentd.planning import Limits
from agentd.policies.paper.negotiation import current_priority
from agentd.situation import Situation
from agentd.steering import Steering
from agentd.steering.hazards import Hazard
from agentd.steering.router import Router
from agentd.steering.rules import Rules
from agentd.steering.watch import Clash, Watch
from covey_core.formation import PATH_ERROR
from covey_core.trajectory import State
from covey_core.wire.gossip import Route


class PaperRules(Rules):
    def others(self) -> list[int]:
        """What a newcomer published long ago is stale, and its present plan is a round away."""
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
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._rules = PaperRules(situation)
        self._watch = Watch(self._rules)
        self._router = Router(self._rules)

    def hear(self, owner: int, teller: int, route: Route) -> None:
        self._watch.notice(owner)

    def set_out(self, aim: Aim) -> Course:
        return self._route(self._router.draft(aim), ())

    def keep_clear(self, course: Course, drift: float) -> Course:
        situation = self._situation
        clashes = self._watch.clashes(course)
        if situation.opens_step:
            self._watch.check(situation.newcomers)
        threatened = any(self._rules.must_avoid(course, clash.hazard) for clash in clashes)
        if threatened or self._watch.outdated or drift > situation.body.radius:
            return self._route(self._router.redraft(course, course.deadline), clashes)
        return course

    def _route(self, draft: Course, clashes: Sequence[Clash]) -> Course:
        situation = self._situation
        course, plan = self._router.route(draft, self._rules.hazards(), clashes)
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
