"""The `robust` policy's avoidance: it watches the agent's course, and has it planned again."""

from dataclasses import replace
from math import inf

from agentd import tuning
from agentd.course import Aim, Course
from agentd.policies.robust.blockage import Blockage, first_blockage
from agentd.policies.robust.joint import OwnShare
from agentd.policies.robust.monitor import ConflictMonitor
from agentd.policies.robust.prediction import Predictions, is_at_rest
from agentd.policies.robust.replanning import Replanner
from agentd.policies.robust.schedule import PlanningSchedule
from agentd.policies.robust.trajectory_gossip import TrajectoryGossip
from agentd.routing.navigator import Navigator
from agentd.situation import Situation
from agentd.steering import NUMERICAL_ERRORS, Steering
from agentd.steering.direct import direct_course
from agentd.steering.idling import is_in_the_way
from covey_core.maths.vectors import norms
from covey_core.wire.gossip import Route
from covey_core.words import listed


class JointSteering(Steering):
    """Plans alone on setting out, and then jointly with those whose plans come too near."""

    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        navigator = Navigator(situation)
        self._predictions = Predictions(situation, navigator)
        self._gossip = TrajectoryGossip(situation)
        self._planner = planner = Replanner(situation, navigator)
        self._monitor = ConflictMonitor(situation, planner.joint, planner.single_file)
        self._schedule = PlanningSchedule(situation)
        self._aim = Aim(None, 0.0)
        self._unreachable: int | None = None  # the goal, while there is no route to it

    def hear(self, owner: int, sender: int, route: Route) -> None:
        self._monitor.hear(owner, route.goal)
        self._gossip.hear(owner, sender, route)

    def speak(self) -> tuple[tuple[int, Route], ...]:
        return self._gossip.speak()

    def set_out(self, aim: Aim) -> Course:
        """A course that ignores the others, who may be changing goals in this very step."""
        self._aim = aim
        try:
            course = self._plan_alone(aim.deadline)
        except NUMERICAL_ERRORS as error:
            self._note_failure(error, "flies direct")
            course = direct_course(self.situation, aim)
        self._gossip.review(course)
        return course

    def keep_clear(self, course: Course, drift: float) -> Course:
        self._gossip.review(course)
        if not self.situation.opens_step:
            return course
        self._monitor.recheck(self._predictions.review(course) + self.situation.newcomers)
        if self._schedule.is_busy:
            return course
        try:
            return self._revised(course, drift) or course
        except NUMERICAL_ERRORS as error:
            self._note_failure(error, "keeps its course")
            return course

    def _revised(self, course: Course, drift: float) -> Course | None:
        """A new course, if the goal is blocked, the agent has drifted, or a conflict is due."""
        situation, monitor = self.situation, self._monitor
        if situation.is_resend_step:
            revise = self._idle if course.goal is None else self._make_way
            if revised := revise(course):
                return revised
        if drift > tuning.MOST_DRIFT * situation.body.radius and self._schedule.is_rested:
            drafts = self._planner.drafts
            draft = drafts.resumed(course) or drafts.to_rest(self._others())
            return self._refine(draft, course.deadline, "it was held back")
        monitor.check(course, self._others)
        if (monitor.conflicts or monitor.has_needless_detour) and self._is_due(course):
            return self._refine(course, course.deadline, "the traffic leaves too little time")
        return None

    def _is_due(self, course: Course) -> bool:
        situation, conflicts, now = self.situation, self._monitor.conflicts, self.situation.now
        rivals = self._others(set(conflicts))
        offsets = (rival.state_at(now, now).position - situation.own.position for rival in rivals)
        return self._planner.joint.can_swerve(course) and self._schedule.is_due(
            notice=min(conflicts.values(), default=course.deadline) - now,
            farthest=float(max(map(norms, offsets), default=0.0)),
            guessing=not rivals or any(rival.guessed for rival in rivals),
            news_at=None if self._gossip.knows_all else self._gossip.grew_at,
        )

    def _others(self, among: set[int] | None = None) -> list[Course]:
        """The expected courses of the agents that it follows."""
        agents = (agent for agent in self._gossip.followed if among is None or agent in among)
        return [course for course in map(self._predictions.of, agents) if course]

    def _plan_alone(self, deadline: float) -> Course:
        goal, planner = self._aim.goal, self._planner
        draft = None if goal is None else planner.drafts.to_goal(goal, deadline)
        if goal is not None and draft is None and self._unreachable != goal:  # said only once
            self.situation.say("no_plan", f"finds no route to goal {goal}, and waits")
        self._unreachable = None if draft else goal
        course = planner.alone(draft or planner.drafts.to_rest(self._others()))
        self._monitor.begin((), self._gossip.followed)
        self._note_deadline(course, deadline, "its limits allow no sooner")
        return course

    def _idle(self, course: Course) -> Course | None:
        """Go on to a goal that has come free, or else keep out of everything's way."""
        situation, goal, lookahead = self.situation, self._aim.goal, self.situation.lookahead
        deadline = max(self._aim.deadline, situation.now + lookahead)
        if goal is not None and course.deadline <= situation.now:
            blockage = self._blockage(goal, deadline, deadline)
            if not blockage or blockage.until < inf:
                self._schedule.count(1)
                return self._plan_alone(deadline)
        others, start = self._others(), max(situation.now, course.deadline)
        during = start, start + tuning.REST_NOTICE * lookahead
        if is_in_the_way(situation, course.arrival.position, others, during):
            draft = self._planner.drafts.to_rest(others)
            move = norms(draft.arrival.position - course.arrival.position)
            if move > tuning.LEAST_MOVE * situation.body.radius:
                return self._refine(draft)
        return None

    def _make_way(self, course: Course) -> Course | None:
        """Leave the goal, or reach it later, if something is to pass over it."""
        situation, planner, goal = self.situation, self._planner, course.goal
        assert goal is not None
        now, lookahead, rank = situation.now, situation.lookahead, planner.single_file.rank
        start = max(course.deadline, now)
        if start > now + tuning.BLOCKAGE_NOTICE * lookahead:
            return None
        if not planner.joint.can_swerve(course):
            ahead = [c for c in self._others() if c.rank is not None and rank(c) > rank(course)]
            if ahead and first_blockage(situation, goal, (now, inf), ahead):
                share = planner.in_single_file(course, self._others(), now + lookahead)
                return share and self._adopt(share, course.deadline, "it lets others pass")
        # It arrives if it can stay even for a moment, and then leaves again in good time.
        notice = tuning.SHORTEST_STAY * lookahead if course.deadline > now else lookahead
        if not (blockage := self._blockage(goal, start, start + notice)):
            return None
        if blockage.until == inf:
            situation.say("no_plan", f"waits, since {blockage.cause} is on goal {goal}")
            draft = planner.drafts.to_rest(self._others())
            return self._refine(replace(draft, priority=course.priority))
        deadline = max(blockage.until, now + lookahead)
        draft = planner.drafts.retimed(course, deadline, situation.own)
        return self._refine(draft, course.deadline, f"{blockage.cause} is to pass over its goal")

    def _blockage(self, goal: int, start: float, end: float) -> Blockage | None:
        """Others keep clear of a parked agent, unless they insist or cannot move."""
        unyielding = [other for other in self._others() if other.insists or is_at_rest(other)]
        return first_blockage(self.situation, goal, (start, end), unyielding)

    def _refine(self, draft: Course, old_deadline: float = inf, why_late: str = "") -> Course:
        """Adopt the draft, refined. If its deadline is after the old one, log `why_late`."""
        others, planner, share = self._others(), self._planner, None
        wanted = max(self._aim.deadline, self.situation.now + self.situation.lookahead)
        rivals = self._others(set(self._monitor.conflicts))
        if any(course.rank is not None for course in (draft, *rivals)):
            share = planner.in_single_file(draft, others, wanted)
        share = share or planner.together(draft, others, wanted)
        if share.course.rank is not None:
            why_late = "it waits its turn where only one fits"
        return self._adopt(share, old_deadline, why_late)

    def _adopt(self, share: OwnShare, old_deadline: float, why_late: str) -> Course:
        for agent, path in share.expected.items():
            self._predictions.expect(agent, path)
        partners = self._others(set(share.partners))
        self._monitor.begin(partners, share.broken.agents)
        self._schedule.count(self._planner.joint.take_solve_count())
        self._note_deadline(share.course, old_deadline, why_late)
        if partners:
            self._note_plan(share.course, partners)
        return share.course

    def _note_plan(self, course: Course, partners: list[Course]) -> None:
        situation, energy = self.situation, course.path.energy()
        text = f"swerves to pass {listed([each.priority.agent for each in partners])}"
        if heard := [situation.news_age(c.priority.agent) for c in partners if not c.guessed]:
            text += f", going by plans made up to {max(heard):.2f} s ago"
        if guessed := [each.priority.agent for each in partners if each.guessed]:
            text += f", with only a guess for {listed(guessed)}"
        situation.say("plan", f"{text}; {energy:.3g} J/kg to go", energy=energy)

    def _note_deadline(self, course: Course, old: float, why: str) -> None:
        situation = self.situation
        if course.goal is not None and course.deadline > max(old, situation.now + situation.step):
            text = f"moves its deadline from t={old:.2f} to t={course.deadline:.2f}: {why}"
            situation.say("deadline", text, deadline=course.deadline)

    def _note_failure(self, error: Exception, remedy: str) -> None:
        self._schedule.count(tuning.SOLVES_IN_A_BURST)
        text = f"{remedy}, under its guard: its solver failed ({type(error).__name__}: {error})"
        self.situation.say("solver_failure", text)
