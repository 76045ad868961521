"""Plans that take time: each is flown `agents.think_time` after it is started. See docs/timing.md.

A plan is a function of an `Outlook` alone: what the agent knew when it started the plan, carried
forward to when that is due. It may run on another thread, so it must not touch what the control
step changes. A `Thinker` hands over its result at the step when it is due, and never sooner.
"""

from collections.abc import Callable
from concurrent.futures import Future
from copy import copy
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from agentd.course import Course
from agentd.processor import start_plan
from agentd.situation import Situation
from agentd.tracking import expected_state
from covey_core.trajectory import Trajectory

T = TypeVar("T")


class Outlook:
    """The `situation` that the agent expects when a plan that it starts now is due.

    With no time to think, that is the present one, and every course stays as it is.
    """

    def __init__(self, present: Situation, *, at_once: bool = False) -> None:
        """`at_once` is for work so quick that it fits in the control step."""
        self._present = self.situation = present
        if present.think_steps and not at_once:
            self._flown = _course_flown_on(present)
            self.situation = _carried_forward(present, self._flown)
            self.situation.courses = {agent: self.of(c) for agent, c in present.courses.items()}

    def of(self, course: Course) -> Course:
        """A copy of anyone's course that the plan may use, less what is flown by then."""
        if self.situation is self._present:
            return course
        path, first = course.path, course.path.piece_at(self.situation.now)
        return replace(course, path=Trajectory(path.times[first:], path.coefficients[first:]))

    def leading_to(self, course: Course) -> Course:
        """What to fly from now: the present course, and then this one, which starts when due."""
        if self.situation is self._present:
            return course
        now, due = self._present.now, self.situation.now
        path = self._flown.motion(now, due).between(now, due).then(course.path)
        return replace(course, path=path, version=self._present.version)

    def provisional(self, draft: Course) -> Course:
        """As `leading_to`, for a draft that shows the agent's intent until a plan replaces it."""
        return replace(self.leading_to(draft), flies_on=self._flown)

    def pass_on_notes(self) -> None:
        """Log what has been said in the outlook."""
        if self.situation is not self._present:
            self._present.notes += self.situation.notes


class _Pending(NamedTuple, Generic[T]):
    outlook: Outlook
    result: Future[T]


class Thinker(Generic[T]):
    """Works on one plan at a time. `start` it, and `take` its result once it `is_due`."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._pending: _Pending[T] | None = None

    @property
    def is_busy(self) -> bool:
        return self._pending is not None

    @property
    def is_due(self) -> bool:
        """With no time to think, a plan is due as soon as it is started."""
        pending = self._pending
        return pending is not None and pending.outlook.situation.tick <= self._situation.tick

    def start(self, outlook: Outlook, plan: Callable[[], T]) -> None:
        """Start a plan that reads only `outlook`, in place of any other."""
        self.abandon()
        self._pending = _Pending(outlook, start_plan(plan, beside=self._situation.think_steps > 0))

    def abandon(self) -> None:
        if self._pending:
            self._pending.result.cancel()
        self._pending = None

    def take(self) -> T:
        """The plan's result, or its exception. The run waits here if the machine is too slow."""
        assert self._pending and self.is_due
        (outlook, result), self._pending = self._pending, None
        try:
            return result.result()
        finally:
            outlook.pass_on_notes()


def _course_flown_on(present: Situation) -> Course:
    """What the agent flies while it thinks. Before its first course, it coasts."""
    if course := present.course:
        return course.flies_on or course
    path = Trajectory.coasting(present.now, present.own, present.now + present.step)
    return Course(present.formation, None, path, present.priority(0.0))


def _carried_forward(present: Situation, flown: Course) -> Situation:
    """A copy in which the agent has flown on, and the bodies that it senses have coasted."""
    later, wait = copy(present), present.plan_due - present.now
    for name, value in vars(present).items():
        if isinstance(value, dict | list | set):
            setattr(later, name, copy(value))
    later.tick, later.round, later.think_steps = present.tick + present.think_steps, 0, 0
    later.now = later.tick * later.step
    later.readings = present.readings.after(wait, expected_state(present, flown, later.now))
    later.newcomers = later.newcomers if present.opens_step else []
    later.course, later.notes = None, []
    return later
