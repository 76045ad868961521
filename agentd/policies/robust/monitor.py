"""Notices when a course has stopped being clear, comparing it only with what has changed."""

from collections.abc import Callable, Iterable

from agentd.course import Course
from agentd.policies.robust.calls import is_settled_by_call
from agentd.policies.robust.joint import JointPlanner
from agentd.situation import Situation


class ConflictMonitor:
    """Keeps the conflicts of this agent's course with the others' expected courses."""

    def __init__(self, situation: Situation, joint: JointPlanner) -> None:
        self._situation = situation
        self._joint = joint
        self._unchecked: set[int] = set()
        self._partners: dict[int, int | None] = {}  # those that it swerves for, and their goals
        self._clear_of: dict[int, Course] = {}  # the courses that it has been found clear of
        self.conflicts: dict[int, float] = {}  # with whom, and when first
        self.has_needless_detour = False  # one that it swerves for has changed its goal

    def begin(self, partners: Iterable[Course], unchecked: Iterable[int]) -> None:
        """Watch a new course, which swerves for `partners` and is clear of all but `unchecked`."""
        self._partners = {course.priority.agent: course.goal for course in partners}
        self._unchecked, self.conflicts, self.has_needless_detour = set(unchecked), {}, False
        self._clear_of = {}

    def recheck(self, agents: Iterable[int]) -> None:
        """Those agents' expected courses have changed."""
        self._unchecked.update(agents)

    def hear(self, agent: int, goal: int | None) -> None:
        """That agent has published a new plan."""
        self._unchecked.add(agent)
        self.has_needless_detour |= self._partners.get(agent, goal) != goal

    def check(self, own: Course, predictions: Callable[[set[int]], list[Course]]) -> None:
        """Bring `conflicts` up to date."""
        if not (self.conflicts or self._unchecked):
            return
        past = self._situation.now - self._situation.step
        self.conflicts = {
            agent: time
            for agent, time in self.conflicts.items()
            if time > past and agent not in self._unchecked
        }
        if self._unchecked and self._joint.can_swerve(own):
            others = [each for each in predictions(self._unchecked) if self._must_heed(own, each)]
            others = [c for c in others if self._clear_of.get(c.priority.agent) is not c]
            self.conflicts |= (found := self._joint.conflicts(own, others))
            self._clear_of |= {c.priority.agent: c for c in others if c.priority.agent not in found}
        self._unchecked.clear()

    def _must_heed(self, own: Course, other: Course) -> bool:
        """One in a passage leaves it to those who are free to swerve."""
        now = self._situation.now
        if not own.follows_call(now) or other.guessed:
            return True
        is_free = self._joint.can_swerve(other) and not other.follows_call(now)
        return not (is_free or is_settled_by_call(own, other, self._situation))
