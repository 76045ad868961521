"""Keeps an agent's course clear of whatever it must yield to: the part that policies share.

A policy says who yields to whom and by how much. This class notices clashes, poses Problem 2,
and moves the deadline when no plan meets it.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from math import sqrt

import numpy as np

from agentd.course import Aim, Course
from agentd.hazards import Hazard, encounter, obstacle_hazards
from agentd.idling import is_in_the_way, resting_state
from agentd.planning import Disc, Limits, NoPlan, Plan, Problem, solve
from agentd.situation import Situation
from covey_core.trajectory import State, Trajectory, free_cubic, free_energy
from covey_core.wire.gossip import Route

ATTEMPTS = 4  # deadlines tried before the agent asks others to make way
FIT = 0.8  # the share of a tight gap that a margin may take
CLASH = 0.75  # the share of its margin under which a course must be planned again
_STRETCHES = 1.15 ** np.arange(1, 64)  # of the time left, in search of a deadline that can be met


class Steering(ABC):
    """Lasts for one formation."""

    thorough: bool  # whether plans must be optimal, or only quick and good

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._obstacles = obstacle_hazards(situation)
        self._unchecked: set[int] = set()  # neighbours whose course is yet to be compared
        self._clashes: dict[str, tuple[Hazard, float]] = {}
        self._shaped_by: set[str] = set()
        self._outdated = False  # the course detours round a course that has since changed
        self._next_survey = 0.0
        self.course: Course | None = None

    def steer(self, aim: Aim | None, drift: float) -> Course:
        """The course for this round, given any new aim and how far (m) off course the agent is."""
        if self._situation.policy.constrained:
            self.course = self._steer(aim, drift)
        elif aim is not None:
            self.course = self._draft(aim, None)
        assert self.course is not None, "the first round of a formation always has an aim"
        return self.course

    @abstractmethod
    def _steer(self, aim: Aim | None, drift: float) -> Course:
        """The same, when there is avoidance to do."""

    @abstractmethod
    def _expected_course(self, agent: int) -> Course | None:
        """Where a neighbour is taken to be going, if anywhere."""

    @abstractmethod
    def _yields(self, mine: Course, theirs: Course) -> bool:
        """Whether an agent on the first course must plan round one on the second."""

    @abstractmethod
    def _margin(self, mine: Course, hazard: Hazard, time: float | None = None) -> float:
        """The gap (m) to leave if the two are closest at `time`; without one, the widest."""

    @abstractmethod
    def _limits(self, end: State) -> Limits: ...

    def hear(self, owner: int, teller: int, route: Route) -> None:
        """`owner` has a new route, which is already among the situation's courses."""
        self._notice(owner)

    def speak(self) -> tuple[tuple[int, Route], ...]:
        """Other agents' routes to pass on."""
        return ()

    def _others(self) -> list[int]:
        """The agents to keep clear of."""
        return self._situation.neighbours

    def _notice(self, agent: int) -> None:
        """That agent's expected course has changed."""
        self._unchecked.add(agent)
        self._outdated |= f"agent {agent}" in self._shaped_by

    def _hazard(self, agent: int) -> Hazard | None:
        course = self._expected_course(agent)
        return course and Hazard(f"agent {agent}", course, 2 * self._situation.body.radius, True)

    def _must_avoid(self, mine: Course, hazard: Hazard) -> bool:
        if not hazard.is_agent:
            return True
        # A shared goal is for negotiation to settle: no detour would help.
        rivals = mine.goal is not None and mine.goal == hazard.course.goal
        return not rivals and self._yields(mine, hazard.course)

    def _look_for_clashes(self, course: Course) -> None:
        """Compare the course with all that has changed, and now and then look further ahead."""
        situation, hazards = self._situation, []
        if situation.now >= self._next_survey:
            self._schedule_survey(course)
            for hazard in self._all_hazards():
                if hazard.is_open_ended or course.goal is None:
                    self._clashes.pop(hazard.name, None)
                    hazards.append(hazard)
            if course.goal is None and not situation.body.min_speed:
                self._outdated |= is_in_the_way(situation, course.arrival.position)
        others = set(self._others()) if self._unchecked else set()
        for agent in sorted(self._unchecked):
            self._clashes.pop(f"agent {agent}", None)
            if agent in others and (hazard := self._hazard(agent)):
                hazards.append(hazard)
        self._unchecked.clear()
        for hazard in hazards:
            if (time := self._clash_time(course, hazard, situation.now)) is not None:
                self._clashes[hazard.name] = hazard, time

    def _schedule_survey(self, course: Course) -> None:
        now = self._situation.now
        self._next_survey = now + self._situation.policy.extension / 4
        if now < course.deadline:
            self._next_survey = min(self._next_survey, course.deadline)

    def _clash_time(self, course: Course, hazard: Hazard, start_time: float) -> float | None:
        now, end_time = self._situation.now, max(course.deadline, hazard.course.deadline)
        if hazard.is_open_ended or course.goal is None:
            # Before arrival, only what would leave no time to dodge afterwards matters.
            dodge = 4 * sqrt(hazard.contact / self._situation.body.max_accel)
            parked = now >= course.deadline
            end_time = max(end_time, now + self._situation.policy.extension * parked) + dodge
        if end_time <= start_time:
            return None
        widest = hazard.contact + self._margin(course, hazard)
        closest = encounter(course, hazard, widest, now, (start_time, end_time))
        if closest is None:
            return None
        margin = self._fitted(self._margin(course, hazard, closest.time), course, hazard)
        # Plans leave the whole margin and a clash takes less, so a fresh plan does not clash.
        clear = closest.value > self._clearance(hazard, margin, CLASH) - 5e-7
        return None if clear else closest.time

    def _clearance(self, hazard: Hazard, margin: float, share: float = 1.0) -> float:
        """Contact plus a share of the margin, which shrinks to fit at the start."""
        at_start = self._distance_now(hazard)
        margin = min(margin, FIT * (at_start - hazard.contact))
        return min(hazard.contact + share * max(margin, 0.0), at_start)

    def _fitted(self, margin: float, course: Course, hazard: Hazard) -> float:
        """The margin, shrunk to fit at the goal."""
        now = self._situation.now
        end_time = max(course.deadline, now)
        if end_time > hazard.course.expires:
            return margin
        ends = (each.motion(now, end_time).state_at(end_time) for each in (course, hazard.course))
        gap = _distance(*ends) - hazard.contact
        return min(margin, FIT * gap) if gap >= 0 else margin  # then only a later deadline helps

    def _distance_now(self, hazard: Hazard) -> float:
        now = self._situation.now
        return _distance(self._situation.own, hazard.course.motion(now, now).state_at(now))

    def _draft(self, aim: Aim, like: Course | None, insists: bool = False) -> Course:
        """The unconstrained course for an aim. It keeps the priority of `like`, if given."""
        situation = self._situation
        now, deadline = situation.now, max(aim.deadline, situation.now + situation.step)
        if aim.goal is None:
            deadline = max(deadline, now + situation.policy.extension / 2)
            end = resting_state(situation, self._all_hazards(), deadline)
        else:
            end = situation.formation.goal_states(aim.goal, deadline)
        energy = float(free_energy(situation.own, end, deadline - now))
        priority = like.priority if like else situation.priority(energy)
        path = Trajectory.free(now, situation.own, deadline, end)
        return Course(situation.formation, aim.goal, path, priority, situation.version, insists)

    def _all_hazards(self) -> list[Hazard]:
        agents = (self._hazard(agent) for agent in self._others())
        return self._obstacles + [hazard for hazard in agents if hazard]

    def _replan(self, draft: Course, hazards: list[Hazard]) -> Course:
        """Plan round the hazards; failing that, ask the agents among them to make way."""
        for insists in (False, True):
            asking = replace(draft, insists=insists)
            if found := self._search(asking, hazards):
                return self._adopt(draft, *found)
            if not any(hazard.is_agent for hazard in hazards):
                break
        if len(hazards) > len(self._obstacles) and (found := self._search(asking, self._obstacles)):
            return self._adopt(draft, *found)
        self._situation.say("no_plan", "finds no plan by any deadline that it tried; flies direct")
        return self._adopt(draft, self._postponed(asking), None)

    def _search(self, draft: Course, hazards: list[Hazard]) -> tuple[Course, Plan] | None:
        """A plan for the first of several deadlines that admits one."""
        for _ in range(ATTEMPTS):
            draft = self._past_tail_clashes(draft, hazards)
            avoided = [hazard for hazard in hazards if self._must_avoid(draft, hazard)]
            if plan := self._plan(draft, avoided):
                return replace(draft, path=plan.trajectory), plan
            draft = self._postponed(draft)
        return None

    @abstractmethod
    def _plan(self, draft: Course, hazards: list[Hazard]) -> Plan | None:
        """Problem 2 for the draft's goal and deadline."""

    def _solve(self, draft: Course, discs: list[Disc]) -> Plan | None:
        situation, now = self._situation, self._situation.now
        limits = self._limits(draft.arrival)
        problem = Problem(
            now,
            draft.deadline,
            situation.own,
            draft.arrival,
            tuple(discs),
            limits,
            situation.planar,
        )
        try:
            return solve(problem, thorough=self.thorough)
        except NoPlan:
            return None

    def _past_tail_clashes(self, draft: Course, hazards: list[Hazard]) -> Course:
        """An agent cannot dodge while it tracks its goal, so it arrives once the way is clear."""
        known = [time for hazard, time in self._clashes.values() if self._must_avoid(draft, hazard)]
        for _ in range(ATTEMPTS if draft.goal is not None else 0):
            times = [
                self._clash_time(draft, hazard, draft.deadline)
                for hazard in hazards
                if self._must_avoid(draft, hazard)
            ]
            last = max((time for time in times + known if time is not None), default=0.0)
            if last < draft.deadline:
                break
            wait = max((last - self._situation.now) / 4, self._situation.policy.extension / 10)
            draft = self._draft(Aim(draft.goal, last + wait), draft, draft.insists)
        return draft

    def _postponed(self, draft: Course) -> Course:
        """The draft with a later deadline: one whose free path is within the limits, if any is."""
        situation, limits = self._situation, self._limits(draft.arrival)
        left = draft.deadline - situation.now
        durations = left * _STRETCHES + situation.policy.extension / 10
        duration = 2 * left + situation.policy.extension / 10
        if draft.goal is not None:
            ends = situation.formation.goal_states(draft.goal, situation.now + durations)
            _, v, b, c = free_cubic(situation.own, ends, durations).transpose(1, 0, 2)
            s = (np.linspace(0, 1, 9)[:, None] * durations)[..., None]
            speed = np.linalg.norm(v + (2 * b + 3 * c * s) * s, axis=-1).max(0)
            accel = np.linalg.norm(2 * b + 6 * c * s, axis=-1).max(0)
            easy = (speed <= limits.max_speed * 1.001) & (accel <= limits.max_accel * 0.8)
            if easy[:24].any() or (left < situation.policy.extension and easy.any()):
                duration = float(durations[easy.argmax()])
        return self._draft(Aim(draft.goal, situation.now + duration), draft, draft.insists)

    def _adopt(self, draft: Course, course: Course, plan: Plan | None) -> Course:
        say = self._situation.say
        if course.deadline > draft.deadline and course.goal is not None:
            moved = f"moves its deadline to t={course.deadline:.2f}"
            say(
                "deadline",
                f"{moved}: no good plan meets t={draft.deadline:.2f}",
                deadline=course.deadline,
            )
        if course.insists:
            say("insists", "finds no way round its neighbours, and asks them to make way")
        if plan and plan.contacts:
            say("plan", plan.describe(), energy=plan.energy)
        self._shaped_by = {contact.name for contact in plan.contacts} if plan else set()
        self._outdated = False
        self._clashes.clear()
        self._unchecked.clear()
        self._schedule_survey(course)
        return course


def _distance(first: State, second: State) -> float:
    offset = first.position - second.position
    return sqrt(offset.dot(offset))
