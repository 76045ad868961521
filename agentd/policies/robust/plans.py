"""The `robust` steering's plans: every search that is too long for a control step."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from agentd import tuning
from agentd.course import Aim, Course
from agentd.passage.solver import Impasse
from agentd.policies.robust.answers import answer
from agentd.policies.robust.blockage import Blockage, impact_on
from agentd.policies.robust.joint import OwnShare
from agentd.policies.robust.pace import Pace
from agentd.policies.robust.replanning import NoRoom, Replanner
from agentd.routing.navigator import Navigator
from agentd.thinking import Outlook
from covey_core.maths.vectors import norms
from covey_core.wire.calls import Call
from covey_core.words import listed


class Revision(NamedTuple):
    """What a plan has found."""

    course: Course
    share: OwnShare | None = None  # None if it took no account of the others
    partners: Sequence[Course] = ()  # those that it swerves for
    impasse: Impasse | None = None  # why it is to rest, if a search has found it no way


Finding = Revision | NoRoom | None  # None: the course is as good as any
Plan = Callable[["Plans", Course], Finding]  # given the course that it is to replace


class Plans:
    """The plans that can be made from one outlook. They read nothing else, and so can run aside.

    Here `situation.now` is the time at which the plan will be flown.
    """

    def __init__(
        self,
        outlook: Outlook,
        navigator: Navigator,
        aim: Aim,
        others: Sequence[Course],
        rivals: Collection[int],
    ) -> None:
        """`others` are the expected courses. The agent's own conflicts with those of `rivals`."""
        self.outlook = outlook
        self._situation = outlook.situation
        self.navigator = navigator.seeing(outlook.situation)
        self.planner = Replanner(outlook.situation, self.navigator)
        self._aim = aim
        self._others = [outlook.of(other) for other in others]
        self._rivals = [other for other in self._others if other.priority.agent in rivals]

    def direct(self) -> Course | None:
        """The free cubic to the aim's goal, if it has one. This needs no search."""
        goal, deadline = self._aim[:2]
        return None if goal is None else self.planner.drafts.direct(goal, deadline)

    def alone(self, deadline: float) -> Finding:
        """To the aim's goal, as if there were no others; or to rest, if it has no way there."""
        goal, drafts = self._aim.goal, self.planner.drafts
        draft = None if goal is None else drafts.to_goal(goal, deadline)
        found = self.planner.alone(draft or drafts.to_rest(self._others))
        return found if isinstance(found, NoRoom) else self.lone(found, deadline)

    def lone(self, course: Course, deadline: float) -> Revision:
        """A course that ignores the others, and was wanted by `deadline`."""
        self._note_deadline(course, deadline, "its limits allow no sooner")
        return Revision(course)

    def through_traffic(self, course: Course) -> Finding:
        if course.call and not all(rival.guessed for rival in self._rivals):
            return NoRoom()
        return self._refine(course, course.deadline, "the traffic leaves too little time")

    def at_pace(self, course: Course, pace: Pace, changes: bool) -> Finding:
        """Through traffic that takes the group's finish, as this agent does if it `changes`."""
        situation, retimed = self._situation, self.planner.drafts.retimed
        if pace.agent is not None:
            self._others = [
                retimed(other, pace.finish) if pace.would_slow(other, situation) else other
                for other in self._others
            ]
        if changes:
            why = f"agent {pace.agent} cannot arrive sooner"
            why = "the others need no longer" if pace.finish < course.deadline else why
            text = f"moves its deadline from t={course.deadline:.2f} to t={pace.finish:.2f}: {why}"
            situation.say("deadline", text, deadline=pace.finish)
            course = replace(retimed(course, pace.finish, situation.own), pace=pace.finish)
        return self.through_traffic(course)

    def resumed(self, course: Course) -> Finding:
        """The same trip, from where the agent has been pushed to."""
        drafts = self.planner.drafts
        draft = drafts.resumed(course) or drafts.to_rest(self._others)
        return self._refine(draft, course.deadline, "it was held back")

    def aside(self, course: Course) -> Finding:
        """To a better resting place, if there is one."""
        draft = self.planner.drafts.to_rest(self._others)
        move = norms(draft.arrival.position - course.arrival.position)
        is_worthwhile = move > tuning.LEAST_MOVE * self._situation.body.radius
        return self._refine(draft) if is_worthwhile else None

    def passage(self, course: Course) -> Revision:
        """Its share of the answer to the course's call."""
        situation, call, me = self._situation, course.call, self._situation.me
        assert call
        paths, impasses = answer(call, situation)
        goal = None if me in impasses else call.goals[me]
        share = Course(
            situation.formation, goal, paths[me], course.priority, situation.version, call=call
        )
        if me not in impasses and (energy := round(share.path.energy(), 9)):
            partners = sorted(call.goals.keys() - {me})
            what = f"takes turns with {listed(partners)} where only one fits"
            what = what if partners else f"times its way round {self._in_the_way(course, call)}"
            situation.say("passage", f"{what}; {energy:.3g} J/kg to go", energy=energy)
            why = "it waits its turn where only one fits" if partners else "its way is blocked"
            self._note_deadline(share, max(course.deadline, self._aim.deadline), why)
        if impact := impact_on(situation, share, share.deadline + situation.lookahead / 2):
            text = f"finds no escape from obstacle {impact.obstacle}, which will hit it"
            situation.say("no_escape", f"{text} at about t={impact.time:.1f}", **impact._asdict())
        return Revision(share, impasse=impasses.get(me))

    def _in_the_way(self, course: Course, call: Call) -> str:
        """What a call with no other member was made for, in words."""
        if impact := impact_on(self._situation, course, call.deadline):
            return f"moving obstacle {impact.obstacle}"
        if call.bystanders:
            return f"{listed([each.agent for each in call.bystanders])}, unheard"
        return "what moves nearby"

    def after(self, course: Course, blockage: Blockage) -> Finding:
        """Onto its goal once something has passed over it; or to rest, if that stays there."""
        situation, drafts = self._situation, self.planner.drafts
        if blockage.until == inf:
            situation.say("no_plan", f"waits, since {blockage.cause} is on goal {course.goal}")
            return self._refine(replace(drafts.to_rest(self._others), priority=course.priority))
        deadline = max(blockage.until, situation.now + situation.lookahead)
        draft = drafts.retimed(replace(course, call=None), deadline, situation.own)
        found = self._refine(draft, course.deadline, f"{blockage.cause} is to pass over its goal")
        return found._replace(deadline=deadline) if isinstance(found, NoRoom) else found

    def _refine(self, draft: Course, old_deadline: float = inf, why_late: str = "") -> Finding:
        """The draft, refined. If its deadline is after the old one, log `why_late`."""
        share = self.planner.together(draft, self._others)
        if isinstance(share, NoRoom):
            return share
        partners = [other for other in self._others if other.priority.agent in share.partners]
        self._note_deadline(share.course, old_deadline, why_late)
        if partners:
            self._note_swerve(share.course, partners)
        return Revision(share.course, share, partners)

    def _note_swerve(self, course: Course, partners: list[Course]) -> None:
        situation, energy = self._situation, course.path.energy()
        text = f"swerves to pass {listed([each.priority.agent for each in partners])}"
        if heard := [situation.news_age(c.priority.agent) for c in partners if not c.guessed]:
            text += f", going by plans made up to {max(heard):.2f} s ago"
        if guessed := [each.priority.agent for each in partners if each.guessed]:
            text += f", with only a guess for {listed(guessed)}"
        situation.say("plan", f"{text}; {energy:.3g} J/kg to go", energy=energy)

    def _note_deadline(self, course: Course, old: float, why: str) -> None:
        situation = self._situation
        if course.goal is not None and course.deadline > max(old, situation.now + situation.step):
            was_set = situation.policy.time_allowed or old > situation.now + 1.5 * situation.step
            change = f"moves its deadline from t={old:.2f} to" if was_set else "aims for"
            text = f"{change} t={course.deadline:.2f}: {why}"
            situation.say("deadline", text, deadline=course.deadline)
