"""Poses the paper's Problem 2, and moves the deadline when no plan meets it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agentd.course import Aim, Course
from agentd.planning import Disc, NoPlan, Plan, Problem, solve
from agentd.steering.direct import direct_course
from agentd.steering.hazards import Hazard
from agentd.steering.rules import Rules
from agentd.steering.watch import Clash
from covey_core.trajectory import Array, free_cubic

ATTEMPTS = 4  # deadlines tried before the agent asks others to make way
_STRETCHES = 1.15 ** np.arange(1, 64)  # of the time left, in search of a deadline that can be met


class Found(NamedTuple):
    course: Course
    plan: Plan


class Router:
    """A draft is the direct course for a goal and a deadline; a route is its planned form."""

    thorough = True  # whether plans must be optimal, or only quick and good

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._situation = rules.situation

    def draft(self, aim: Aim) -> Course:
        return direct_course(self._situation, aim, self._rules.hazards)

    def redraft(self, course: Course, deadline: float) -> Course:
        """The same trip from where the agent is now, with the priority that it set out with."""
        draft = self.draft(Aim(course.goal, deadline))
        return replace(draft, priority=course.priority, insists=course.insists)

    def route(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash] = ()
    ) -> tuple[Course, Plan | None]:
        """Plan round the hazards; failing that, ask the agents among them to make way."""
        say, obstacles = self._situation.say, self._rules.obstacles
        polite, insisting = replace(draft, insists=False), replace(draft, insists=True)
        found = self._search(polite, hazards, clashes)
        if not found and len(hazards) > len(obstacles):
            say("insists", "finds no way round its neighbours, and asks them to make way")
            found = self._search(insisting, hazards, clashes)
            found = found or self._search(insisting, obstacles, ())
        if not found:
            say("no_plan", "finds no plan by any deadline that it tried, so flies direct")
        course, plan = found or (self._postponed(insisting), None)
        if course.deadline > draft.deadline and course.goal is not None:
            text = f"moves its deadline to t={course.deadline:.2f}"
            text += f": no good plan meets t={draft.deadline:.2f}"
            say("deadline", text, deadline=course.deadline)
        if plan and plan.contacts:
            say("plan", plan.describe(), energy=plan.energy)
        return course, plan

    def _search(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash]
    ) -> Found | None:
        """A plan for the first of several deadlines that admits one."""
        for _ in range(ATTEMPTS):
            draft = self._once_goal_is_clear(draft, hazards, clashes)
            avoided = [hazard for hazard in hazards if self._rules.must_avoid(draft, hazard)]
            if plan := self._plan(draft, avoided):
                return Found(replace(draft, path=plan.trajectory), plan)
            draft = self._postponed(draft)
        return None

    def _plan(self, draft: Course, hazards: list[Hazard]) -> Plan | None:
        """Problem 2 for the draft's goal and deadline."""
        rules, discs = self._rules, []
        for hazard in hazards:
            margin = rules.fitted(rules.margin(draft, hazard), draft, hazard)
            clearance = rules.clearance(hazard, margin)
            discs.append(hazard.disc(clearance, self._situation.now, draft.deadline))
        return self._solve(draft, discs)

    def _solve(self, draft: Course, discs: list[Disc]) -> Plan | None:
        situation, end = self._situation, draft.arrival
        constraints = tuple(discs), self._rules.limits(end), situation.planar
        problem = Problem(situation.now, draft.deadline, situation.own, end, *constraints)
        try:
            return solve(problem, thorough=self.thorough)
        except NoPlan:
            return None

    def _once_goal_is_clear(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash]
    ) -> Course:
        """An agent cannot dodge while it tracks its goal, so it arrives after whatever passes."""
        rules, situation = self._rules, self._situation
        for _ in range(ATTEMPTS if draft.goal is not None else 0):
            times = [time for hazard, time in clashes if rules.must_avoid(draft, hazard)]
            for hazard in hazards:
                if rules.must_avoid(draft, hazard):
                    times.append(rules.clash_time(draft, hazard, draft.deadline) or 0.0)
            if (last := max(times, default=0.0)) < draft.deadline:
                break
            wait = max((last - situation.now) / 4, situation.policy.extension / 10)
            draft = self.redraft(draft, last + wait)
        return draft

    def _postponed(self, draft: Course) -> Course:
        """The draft with a later deadline: if there is one, the first that is easy to meet."""
        situation = self._situation
        left, least = draft.deadline - situation.now, situation.policy.extension / 10
        duration = self._easy_duration(draft, np.asarray(left * _STRETCHES + least, float))
        return self.redraft(draft, situation.now + (duration or 2 * left + least))

    def _easy_duration(self, draft: Course, durations: Array) -> float | None:
        """The first in which the direct path to the goal stays within the limits."""
        if draft.goal is None:
            return None
        situation, limits = self._situation, self._rules.limits(draft.arrival)
        ends = situation.formation.goal_states(draft.goal, situation.now + durations)
        _, v, b, c = free_cubic(situation.own, ends, durations).transpose(1, 0, 2)
        s = (np.linspace(0, 1, 9)[:, None] * durations)[..., None]
        speed = np.linalg.norm(v + (2 * b + 3 * c * s) * s, axis=-1).max(0)
        accel = np.linalg.norm(2 * b + 6 * c * s, axis=-1).max(0)
        easy = (speed <= 1.001 * limits.max_speed) & (accel <= 0.8 * limits.max_accel)
        # A goal near the speed limit is never easy to catch, and waiting would not make it so.
        worth_it = easy & (durations < 4 * durations[0] + 4 * self._cruising_time(draft))
        return float(durations[worth_it.argmax()]) if worth_it.any() else None

    def _cruising_time(self, draft: Course) -> float:
        """A rough time (s) for the trip flat out: the distance at top speed, plus getting to it."""
        limits = self._rules.limits(draft.arrival)
        distance = np.linalg.norm(draft.arrival.position - self._situation.own.position)
        return float(distance / limits.max_speed + limits.max_speed / limits.max_accel)
