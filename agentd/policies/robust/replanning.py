"""Finds a clear course: by joint refinement, and where that fails, by each remedy in turn."""

from collections.abc import Sequence
from dataclasses import replace

from agentd import tuning
from agentd.course import Course
from agentd.policies.robust.drafts import Drafts
from agentd.policies.robust.joint import JointPlanner, OwnShare
from agentd.policies.robust.single_file import SingleFile
from agentd.routing.navigator import Navigator
from agentd.situation import Situation
from covey_core.words import listed


class Replanner:
    """In order: parked agents make way, single file, a finer path, and a later deadline."""

    def __init__(self, situation: Situation, navigator: Navigator) -> None:
        self._situation = situation
        self.drafts = Drafts(situation, navigator)
        self.joint = JointPlanner(situation)
        self.single_file = SingleFile(situation, navigator)

    def alone(self, draft: Course) -> Course:
        """The draft, refined to keep its limits and to clear the obstacles."""
        if self.joint.is_feasible_alone(draft):
            return draft
        return self._within_limits(self.joint.refine(draft, ()), ()).course

    def together(self, own: Course, others: Sequence[Course], asked_for: float) -> OwnShare:
        """The course, refined jointly with the others'.

        `asked_for` is the deadline to return to, if waiting has made the present one later.
        """
        share = self.joint.refine(replace(own, insists=False), others)
        blockers = (other for other in others if other.priority.agent in share.broken.agents)
        if parked := list(filter(self._is_parked, blockers)):
            share = self._with_parked_making_way(own, others, parked)
        if share.broken.agents and share.broken.is_confined:
            return self.in_single_file(own, others, asked_for) or share
        return self._within_limits(share, others)

    def in_single_file(
        self, own: Course, others: Sequence[Course], asked_for: float
    ) -> OwnShare | None:
        """Keep clear of those who go first, and leave the rest to keep clear of this agent."""
        rank = self.single_file.rank
        ahead = [other for other in others if rank(other) > rank(own)]
        if not self.joint.conflicts(own, ahead) and self.joint.can_swerve(own):
            ranked = replace(own, rank=rank(own)[0], insists=False)
            return self.joint.refine(ranked, ahead, together=False)
        if not (rough := self.single_file.give_way(own, others, asked_for)):
            return None
        ahead = [other for other in others if rank(other) > rank(rough)]
        return self.joint.refine(rough, ahead, together=False)

    def _is_parked(self, course: Course) -> bool:
        return not course.guessed and not self.joint.can_swerve(course)

    def _with_parked_making_way(
        self, own: Course, others: Sequence[Course], parked: list[Course]
    ) -> OwnShare:
        """Plan as if the parked could move. They will, once they hear that this one insists."""
        situation = self._situation
        back_by = max(own.deadline, situation.now + situation.lookahead)
        others = [self.drafts.retimed(c, back_by) if c in parked else c for c in others]
        who = listed([course.priority.agent for course in parked])
        situation.say("insists", f"finds no way round {who}, parked, and asks for room")
        return self.joint.refine(replace(own, insists=True), others)

    def _within_limits(self, share: OwnShare, others: Sequence[Course]) -> OwnShare:
        """A finer path may keep the deadline. A later one is taken only if it mends the fault."""
        if share.broken.is_flyable:
            return share
        pieces = len(share.course.path.coefficients)
        finer = 2 * (pieces if share.broken.obstacles else tuning.PIECES)
        if finer > pieces:
            share = self.joint.refine(share.course, others, least_pieces=finer)
        # A dodge that is too sudden for the limits is no easier with a later deadline.
        if share.broken.is_flyable or (share.broken.agents and not share.broken.too_fast):
            return share
        now, own, over_limits = self._situation.now, share.course, share.broken.over_limits
        for stretch in tuning.DEADLINE_STRETCHES:
            deadline = now + (own.deadline - now) * stretch + self._situation.step
            # Those who share the deadline and the jam will come to the same conclusion.
            later = [
                self.drafts.retimed(other, deadline)
                if other.priority.agent in over_limits and other.deadline < deadline
                else other
                for other in others
            ]
            trial = self.joint.refine(self.drafts.retimed(own, deadline), later)
            if trial.broken.is_flyable:
                return trial
        return share
