"""Avoidance that trusts no plan which sensing belies, and plans at most once a step."""

from agentd.course import Aim, Course
from agentd.policies.robust.courtesy import Courtesies
from agentd.policies.robust.forecast import Forecasts
from agentd.policies.robust.hearsay import Hearsay
from agentd.policies.robust.router import ThriftyRouter
from agentd.policies.robust.rules import CautiousRules
from agentd.situation import BEAT, Situation
from agentd.steering import Steering
from agentd.steering.watch import Clash, Watch
from covey_core.wire.gossip import Route

BURST = 6  # plans that may follow each other closely; after those, one a beat
INSISTING = 4  # what a plan counts for when it is made after failing to find others


class CautiousSteering(Steering):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._forecasts = Forecasts(situation)
        self._hearsay = Hearsay(situation)
        self._courtesies = Courtesies(situation, sudden=self._forecasts.lookahead)
        self._rules = CautiousRules(situation, self._forecasts, self._hearsay)
        self._watch = Watch(self._rules)
        self._router = ThriftyRouter(self._rules, self._courtesies)
        self._planned_at = situation.tick
        self._busy_until = situation.tick  # by when its recent plans would be done, at one a beat

    def hear(self, owner: int, teller: int, route: Route) -> None:
        self._watch.notice(owner)
        self._hearsay.hear(owner, teller, route)

    def speak(self) -> tuple[tuple[int, Route], ...]:
        return self._hearsay.speak()

    def set_out(self, aim: Aim) -> Course:
        """Others may be changing goals in this very step, so they are dealt with in the next."""
        self._update(parked=False)
        course, plan = self._router.route(self._router.draft(aim), self._rules.obstacles)
        self._watch.begin(course, plan)
        self._watch.check(self._rules.others())
        return course

    def keep_clear(self, course: Course, drift: float) -> Course:
        situation = self._situation
        self._update(parked=course.deadline <= situation.now)
        if not situation.opens_step:
            return course
        if self._busy_until - situation.tick < BURST * BEAT:
            clashes = self._watch.clashes(course)
            if self._needs_new_plan(course, clashes, drift):
                course = self._plan_again(course, clashes)
        self._watch.check(situation.newcomers)
        return course

    def _update(self, parked: bool) -> None:
        self._rules.is_parked = parked
        self._watch.check(self._hearsay.review())
        if self._situation.opens_step:
            for agent in self._forecasts.review(parked):
                self._watch.notice(agent)

    def _needs_new_plan(self, course: Course, clashes: list[Clash], drift: float) -> bool:
        situation, rules = self._situation, self._rules
        # A guess or a drift can change with every step, so those wait a beat between plans.
        rested = situation.tick - self._planned_at >= BEAT
        needed = self._watch.outdated or (rested and drift > self._forecasts.tolerance / 2)
        horizon = max(course.deadline, situation.now + situation.policy.extension)
        for hazard, time in clashes:
            if rules.must_avoid(course, hazard):
                needed |= (rested or not hazard.course.guessed) and time < horizon
            else:
                clearance = rules.clearance(hazard, rules.margin(course, hazard, time))
                needed |= self._courtesies.offer(course, hazard, time, clearance)
        return needed

    def _plan_again(self, course: Course, clashes: list[Clash]) -> Course:
        draft, tick = self._router.redraft(course, course.deadline), self._situation.tick
        course, plan = self._router.route(draft, self._rules.hazards(), clashes)
        self._watch.begin(course, plan)
        self._planned_at = tick
        self._busy_until = max(self._busy_until, tick) + BEAT * (INSISTING if course.insists else 1)
        return course
