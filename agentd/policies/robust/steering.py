"""The `robust` policy's avoidance: it watches the agent's course, and has it planned again.

All that happens here is part of the control step, and must be quick. Searches go in `plans`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from agentd import tuning
from agentd.course import Aim, Course
from agentd.passage.solver import Impasse
from agentd.policies.robust.calls import Calls, wanted_goal
from agentd.policies.robust.joint import JointPlanner
from agentd.policies.robust.monitor import ConflictMonitor
from agentd.policies.robust.muster import until_start
from agentd.policies.robust.pace import PaceWatch
from agentd.policies.robust.plans import Finding, Plan, Plans, Revision
from agentd.policies.robust.prediction import Predictions
from agentd.policies.robust.replanning import NoRoom
from agentd.policies.robust.schedule import PlanningSchedule
from agentd.policies.robust.trajectory_gossip import TrajectoryGossip
from agentd.policies.robust.watch import Watch
from agentd.routing.navigator import Navigator
from agentd.situation import Situation
from agentd.steering import NUMERICAL_ERRORS, Steering
from agentd.steering.direct import direct_course
from agentd.thinking import Outlook, Thinker
from covey_core.maths.vectors import norms
from covey_core.wire.calls import Call
from covey_core.wire.gossip import Route


class JointSteering(Steering):
    """Plans alone on setting out, and then jointly with those whose plans come too near."""

    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._navigator = navigator = Navigator(situation)
        self._predictions = Predictions(situation, navigator)
        self._gossip = TrajectoryGossip(situation)
        self._joint = JointPlanner(situation)
        self._calls = Calls(situation)
        self._owes_answer = False  # to the call that its course carries
        self._monitor = ConflictMonitor(situation, self._joint)
        self._paces = PaceWatch()
        self._schedule = PlanningSchedule(situation)
        self._thinker = Thinker[Finding](situation)
        self._aim = Aim(None, 0.0)
        self._watch = Watch(situation, self._aim, self._schedule, self._others)
        self._unreachable: int | None = None  # the goal, while there is no route to it
        self._changed: set[int] = set()  # whose courses have changed since the latest outlook
        self._solves = 0  # refinements that the schedule has yet to count

    @classmethod
    def prepare(cls, situation: Situation) -> None:
        Navigator(situation).prepare()

    def hear(self, owner: int, sender: int, route: Route) -> None:
        self._monitor.hear(owner, route.goal)
        self._gossip.hear(owner, sender, route)
        self._paces.hear(owner, route.soonest)
        self._changed.add(owner)
        if route.call:
            self._calls.hear(route.call)

    def speak(self) -> tuple[tuple[int, Route], ...]:
        return self._gossip.speak()

    def set_out(self, aim: Aim) -> Course:
        """A course that ignores the others, who may be changing goals in this very step."""
        self._aim, self._owes_answer = aim, False
        self._watch = Watch(self.situation, aim, self._schedule, self._others)
        self._thinker.abandon()
        try:
            course = self._first_course()
        except NUMERICAL_ERRORS as error:
            course = self._fly_direct(error)
        self._gossip.review(course)
        return course

    def keep_clear(self, course: Course, drift: float) -> Course:
        self._gossip.review(course)
        if not self.situation.opens_step:
            return course
        changed = self._predictions.review(course) + self.situation.newcomers
        self._monitor.recheck(changed)
        self._changed.update(changed)
        try:
            return self._revised(course, drift) or course
        except NUMERICAL_ERRORS as error:
            self._owes_answer = False
            if course.flies_on:
                return self._fly_direct(error)
            self._note_failure(error, "keeps its course")
            return self._with_call(course, None) if course.call else course

    def _first_course(self) -> Course:
        """The free cubic at once, if that will do. Otherwise it only stands in for a plan."""
        plans, deadline = self._look_ahead(at_once=True), self._aim.deadline
        if (direct := plans.direct()) and self._joint.is_feasible_alone(direct):
            return self._adopt(plans.lone(direct, deadline))
        plans = self._look_ahead()
        self._thinker.start(outlook := plans.outlook, partial(plans.alone, deadline))
        return self._finished() or outlook.provisional(
            plans.direct() or direct_course(outlook.situation, self._aim)
        )

    def _revised(self, course: Course, drift: float) -> Course | None:
        """The course that a plan has ready for this step, if any. It starts the next plan."""
        if call := self._calls.take_up(course, self._wanted_goal(course)):
            return self._awaiting(course, call)
        if self._owes_answer:
            return self._answered(course)
        self._watch.patience.report(course)
        was_thinking = self._thinker.is_busy
        if revised := self._finished():
            return revised
        if self._thinker.is_busy or self._schedule.is_busy:
            return None
        # A plan that found nothing is not repeated at once, or it would shut out all others.
        watches_goal = self.situation.is_resend_step and not was_thinking
        for plan in self._plans_wanted(course, drift, watches_goal):
            if isinstance(plan, NoRoom):
                return self._call(plan)
            self._start(plan, course)
            if (revised := self._finished()) or self._thinker.is_busy:
                return revised
        return None

    def _start(self, plan: Plan, course: Course) -> None:
        plans = self._look_ahead()
        own = plans.outlook.of(course)
        if own.call and not (self._owes_answer or own.follows_call(self.situation.plan_due)):
            own = replace(own, call=None)
        self._thinker.start(plans.outlook, partial(plan, plans, own))

    def _call(self, no_room: NoRoom) -> Course:
        """Call for a passage, and fly on until it starts."""
        course = no_room.course or self.situation.course
        assert course
        self._watch.patience.count_call()
        deadline = max(no_room.deadline, self._aim.deadline)
        rivals = {*no_room.rivals, *self._monitor.conflicts}
        call = self._calls.make(course, self._wanted_goal(course), deadline, self._others(), rivals)
        return self._awaiting(course, call)

    def _wanted_goal(self, course: Course) -> int | None:
        return None if self._watch.patience.is_spent else wanted_goal(course)

    def _awaiting(self, course: Course, call: Call) -> Course:
        """What it flies until the passage, published with the call, so that the call spreads."""
        self._thinker.abandon()
        self._owes_answer = True
        course = self._with_call(until_start(course, call, self.situation), call)
        return self._answered(course) or course

    def _with_call(self, course: Course, call: Call | None) -> Course:
        return replace(course, call=call, version=self.situation.version)

    def _answered(self, course: Course) -> Course | None:
        """Its share of the passage, once that starts. The search begins as late as it can."""
        assert course.call
        is_time = self.situation.plan_due > course.call.start - self.situation.step / 2
        if is_time and not self._thinker.is_busy:
            self._start(Plans.passage, course)
        return self._finished()

    def _plans_wanted(
        self, course: Course, drift: float, watches_goal: bool
    ) -> Iterator[Plan | NoRoom]:
        """In order: its goal or its resting place is blocked, it has drifted, a conflict is due."""
        monitor = self._monitor
        if watches_goal and (plan := self._watch.wants(course)):
            yield plan
        if drift > tuning.MOST_DRIFT * self.situation.body.radius and self._schedule.is_rested:
            yield Plans.resumed
        monitor.check(course, self._others)
        pace = self._paces.pace(course, self._aim.deadline)
        changes = bool(pace and pace.would_change(course, self.situation))
        is_outdated = changes or monitor.conflicts or monitor.has_needless_detour
        if is_outdated and self._is_due(course, is_sure=changes):
            at_pace = pace and partial(Plans.at_pace, pace=pace, changes=changes)
            yield at_pace or Plans.through_traffic

    def _is_due(self, course: Course, is_sure: bool) -> bool:
        situation, conflicts, now = self.situation, self._monitor.conflicts, self.situation.now
        rivals = self._others(set(conflicts))
        offsets = (rival.state_at(now, now).position - situation.own.position for rival in rivals)
        return self._joint.can_swerve(course) and self._schedule.is_due(
            notice=min(conflicts.values(), default=course.deadline) - situation.plan_due,
            farthest=float(max(map(norms, offsets), default=0.0)),
            guessing=not (rivals or is_sure) or any(rival.guessed for rival in rivals),
            news_at=None if self._gossip.knows_all else self._gossip.grew_at,
        )

    def _others(self, among: set[int] | None = None) -> list[Course]:
        """The expected courses of the agents that it follows."""
        agents = (agent for agent in self._gossip.followed if among is None or agent in among)
        return [course for course in map(self._predictions.of, agents) if course]

    def _look_ahead(self, *, at_once: bool = False) -> Plans:
        """What the next plan starts from."""
        self._changed.clear()
        outlook, rivals = Outlook(self.situation, at_once=at_once), self._monitor.conflicts
        self._plans = Plans(outlook, self._navigator, self._aim, self._others(), rivals)
        return self._plans

    def _finished(self) -> Course | None:
        """The course that the plan in hand has found, if it is due now and has found one."""
        if not self._thinker.is_due:
            return None
        try:
            found = self._thinker.take()
        finally:
            self._navigator = self._plans.navigator  # with the roadmap that it has built
            self._solves += self._plans.planner.joint.solves
        if isinstance(found, NoRoom):
            self._schedule.count(self._solves)
            self._solves = 0
            return self._call(found)
        return found and self._adopt(found)

    def _adopt(self, revision: Revision) -> Course:
        course, share, partners, impasse = revision
        if self._owes_answer:
            self._owes_answer = False
            self._monitor.begin((), self._gossip.followed)
            self._schedule.count(1)
            self._watch.patience.meet(
                Impasse("gave_up") if self._watch.patience.is_spent else impasse
            )
        elif share:
            for agent in share.expected.keys() - self._changed:
                self._predictions.expect(agent, share.expected[agent])
            self._monitor.begin(partners, share.broken.agents)
            self._schedule.count(self._solves)
            self._solves = 0
        else:
            self._monitor.begin((), self._gossip.followed)
            self._note_route(course)
        for other in self._others(self._changed):
            self._monitor.hear(other.priority.agent, other.goal)
        return course

    def _note_route(self, course: Course) -> None:
        """Say, only once, if the aim's goal has no route."""
        unreachable = self._aim.goal if course.goal is None else None
        if unreachable is not None and not self.situation.formation.top_speed:
            self._watch.patience.meet(Impasse("no_way"))
        elif unreachable not in (None, self._unreachable):
            self.situation.say("no_plan", f"finds no route to goal {unreachable}, and waits")
        self._unreachable = unreachable

    def _fly_direct(self, error: Exception) -> Course:
        self._note_failure(error, "flies direct")
        return direct_course(self.situation, self._aim)

    def _note_failure(self, error: Exception, remedy: str) -> None:
        self._schedule.count(tuning.SOLVES_IN_A_BURST)
        text = f"{remedy}, under its guard: its solver failed ({type(error).__name__}: {error})"
        self.situation.say("solver_failure", text)
