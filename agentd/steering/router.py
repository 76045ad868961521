"""Poses the paper's Problem 2, moves the deadline when no plan meets it, and stops if none can."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agentd.course import Aim, Course
from agentd.planning import Box, Disc, NoPlan, Plan, Problem, SolverFailure, solve
from agentd.steering.direct import direct_course
from agentd.steering.hazards import Hazard, agent_name
from agentd.steering.rules import Rules
from agentd.steering.watch import Clash
from covey_core.trajectory import Array, State, Trajectory, free_cubic

ATTEMPTS = 4  # deadlines tried before the agent asks others to make way
_STRETCHES = 1.15 ** np.arange(1, 64)  # of the time left, in search of a deadline that can be met
_MOST_DOUBLINGS = 2  # of the time that a blocked agent allows for its trip
_WAITS_PER_EXTENSION = 10  # the shortest wait or postponement is policy.extension over this
_WAITS_PER_NOTICE = 4  # after something passes its goal, it waits the time until then over this
_EASY_SPEED, _EASY_ACCEL = 1.001, 0.8  # of the limits, within which a direct path counts as easy
_LONGEST_POSTPONEMENT = 4  # times the sum of the next duration to try and the trip's cruising time


class PlannedCourse(NamedTuple):
    course: Course
    plan: Plan


class Blocked(NamedTuple):
    """A trip that the agent has stopped short of, and will try again."""

    goal: int | None
    duration: float  # s that it was first given
    failures: int


class Router:
    """A draft is the direct course for a goal and a deadline; a route is its planned form."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._situation = rules.situation
        self._shortest_wait = rules.situation.policy.extension / _WAITS_PER_EXTENSION  # s
        self._latest: Course | None = None
        self._blocked: Blocked | None = None
        self._obstruction = ""  # why the last deadline tried would not do

    def draft(self, aim: Aim) -> Course:
        self._blocked = None
        return self._direct(aim)

    def redraft(self, course: Course, deadline: float) -> Course:
        """The same trip from where the agent is now. After a stop, the trip that it broke off."""
        if course.goal is None and self._blocked:
            goal, duration, failures = self._blocked
            duration *= 2 ** min(failures - 1, _MOST_DOUBLINGS)
            return self._direct(Aim(goal, self._situation.now + duration))
        return self._retimed(course, deadline)

    def route(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash] = (), why: str = ""
    ) -> tuple[Course, Plan | None]:
        """A course round the hazards, and round any other obstacle that its detour comes upon.

        Failing that, it asks the agents among them to make way. With no plan even so, it flies
        direct if that is clear, and otherwise stops. `why` says, for the log, what prompted this.
        """
        while True:
            found = self._search_or_insist(draft, hazards, clashes)
            course = found.course if found else self._postponed(replace(draft, insists=True))
            known = {hazard.name for hazard in hazards}
            near = self._rules.obstacles_near(course, 0.0)
            if not (further := [hazard for hazard in near if hazard.name not in known]):
                break
            hazards = hazards + further
        if found is None and not self._is_clear(course):
            return self._stop(draft), None
        if found is None:
            text = f"finds no plan ({self._obstruction}), so flies direct, which is clear"
            self._situation.say("no_plan", text)
        self._explain(draft, course, found.plan if found else None, why)
        self._latest, self._blocked = course, None
        return course, found.plan if found else None

    def brake(self, goal: int | None, deadline: float) -> Course:
        """Straight to rest at max_accel, and then a wait that doubles with each failure in a row.

        It asks nothing of any solver. `redraft` takes up the trip to `goal` again.
        """
        situation, (position, velocity) = self._situation, self._situation.own
        now, extension = situation.now, situation.policy.extension
        before = self._blocked or Blocked(goal, max(deadline - now, extension), 0)
        self._blocked = before._replace(failures=before.failures + 1)
        braking = max(float(np.linalg.norm(velocity)) / situation.body.max_accel, situation.step)
        rest = State(position + velocity * braking / 2, np.zeros(3))
        retry = now + braking + self._shortest_wait * 2**before.failures
        path = Trajectory.free(now, situation.own, now + braking, rest)
        path = path.then(Trajectory.coasting(now + braking, rest, retry))
        priority = situation.priority(0.0)
        return Course(situation.formation, None, path, priority, situation.version, insists=True)

    def _search_or_insist(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash]
    ) -> PlannedCourse | None:
        found = self._search(replace(draft, insists=False), hazards, clashes)
        obstacles = [hazard for hazard in hazards if not hazard.is_agent]
        if found or len(obstacles) == len(hazards):
            return found
        insisting = replace(draft, insists=True)
        return self._search(insisting, hazards, clashes) or self._search(insisting, obstacles, ())

    def _stop(self, draft: Course) -> Course:
        """The first that is clear of: braking, a planned stop, and the path that it was flying."""
        situation, latest, obstruction = self._situation, self._latest, self._obstruction
        course, how = self.brake(draft.goal, draft.deadline), "stops"
        if not self._is_clear(course):
            aside = replace(self._direct(Aim(None, course.deadline)), insists=True)
            found = self._search(aside, self._rules.hazards(aside), ())
            if found and self._is_clear(found.course):
                course, how = found.course, "moves aside"
            elif latest and latest.deadline > situation.now:
                old_path = replace(latest, goal=None, version=situation.version, insists=True)
                if self._is_clear(old_path):
                    course, how = old_path, "keeps to its old path"
        text = f"finds no plan ({obstruction}), so {how} and tries again at t={course.deadline:.2f}"
        situation.say("no_plan", text)
        self._latest = course
        return course

    def _is_clear(self, course: Course) -> bool:
        rules, now = self._rules, self._situation.now
        avoided = (hazard for hazard in rules.hazards(course) if rules.must_avoid(course, hazard))
        return all(rules.clash_time(course, hazard, now) is None for hazard in avoided)

    def _explain(self, draft: Course, course: Course, plan: Plan | None, why: str) -> None:
        say = self._situation.say
        if plan and course.insists:
            say("insists", "finds no way round its neighbours, and asks them to make way")
        if self._blocked and course.goal is not None:
            text = f"heads for goal {course.goal} again, due at t={course.deadline:.2f}"
            say("goal", f"{text}: it now has a way", goal=course.goal, deadline=course.deadline)
        elif course.deadline > draft.deadline and course.goal is not None:
            text = f"moves its deadline from t={draft.deadline:.2f} to t={course.deadline:.2f}"
            say("deadline", f"{text}: {self._obstruction}", deadline=course.deadline)
        if plan and (plan.contacts or why):
            text = self._in_words(plan) if plan.contacts else "flies direct"
            say("plan", f"{text}: {why}" if why else text, energy=plan.energy)

    def _in_words(self, plan: Plan) -> str:
        situation, parts = self._situation, []
        ages = {agent_name(agent): situation.news_age(agent) for agent in situation.courses}
        for contact in plan.contacts:
            name = contact.name
            if name in ages:
                name += f" (whose plan is {ages[name]:.2f} s old)"
            if contact.kind == "limit":
                parts.append(f"flies at {name} {contact.when}")
            else:
                verb = "keeps inside" if contact.kind == "wall" else "steers round"
                parts.append(f"{verb} {name}, closest {contact.when}")
        return f"{'; '.join(parts)}, for {plan.extra_energy}"

    def _direct(self, aim: Aim) -> Course:
        situation = self._situation

        def others() -> list[Course]:
            courses = map(self._rules.expected_course, self._rules.others())
            return [course for course in courses if course]

        return direct_course(situation, aim, others)

    def _retimed(self, course: Course, deadline: float) -> Course:
        """A new draft of the same trip, with the priority that it set out with."""
        draft = self._direct(Aim(course.goal, deadline))
        return replace(draft, priority=course.priority, insists=course.insists)

    def _search(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash]
    ) -> PlannedCourse | None:
        """A plan for the first of several deadlines that admits one."""
        for _ in range(ATTEMPTS):
            draft = self._once_goal_is_clear(draft, hazards, clashes)
            avoided = [hazard for hazard in hazards if self._rules.must_avoid(draft, hazard)]
            if plan := self._plan(draft, avoided):
                return PlannedCourse(replace(draft, path=plan.trajectory), plan)
            draft = self._postponed(draft)
        return None

    def _plan(self, draft: Course, hazards: list[Hazard]) -> Plan | None:
        """Problem 2 for the draft's goal and deadline."""
        rules, situation, end, shapes = self._rules, self._situation, draft.arrival, []
        for hazard in hazards:
            margin = rules.fitted(rules.margin(draft, hazard), draft, hazard)
            clearance = rules.clearance(hazard, margin)
            shapes.append(hazard.shape(clearance, situation.now, draft.deadline))
        discs = tuple(shape for shape in shapes if isinstance(shape, Disc))
        boxes = tuple(shape for shape in shapes if isinstance(shape, Box))
        constraints = discs, rules.limits(end), situation.planar, boxes
        problem = Problem(situation.now, draft.deadline, situation.own, end, *constraints)
        try:
            return solve(problem)
        except NoPlan as refusal:
            self._obstruction = refusal.reason
            if isinstance(refusal, SolverFailure):
                text = f"cannot plan for t={draft.deadline:.2f}: {refusal.reason}"
                situation.say("solver_failure", text)
            return None

    def _once_goal_is_clear(
        self, draft: Course, hazards: list[Hazard], clashes: Sequence[Clash]
    ) -> Course:
        """The draft, put off until all has passed its goal: once there, it could not dodge."""
        rules, situation = self._rules, self._situation
        for _ in range(ATTEMPTS if draft.goal is not None else 0):
            passes = [(time, h.name) for h, time in clashes if rules.must_avoid(draft, h)]
            passes += [
                (rules.clash_time(draft, hazard, draft.deadline) or 0.0, hazard.name)
                for hazard in hazards
                if rules.must_avoid(draft, hazard)
            ]
            last, name = max(passes, default=(0.0, ""))
            if last < draft.deadline:
                break
            self._obstruction = f"{name} passes too near its goal at t={last:.2f}"
            wait = max((last - situation.now) / _WAITS_PER_NOTICE, self._shortest_wait)
            draft = self._retimed(draft, last + wait)
        return draft

    def _postponed(self, draft: Course) -> Course:
        """The draft with a later deadline: if there is one, the first that is easy to meet."""
        situation = self._situation
        left, least = draft.deadline - situation.now, self._shortest_wait
        duration = self._easy_duration(draft, np.asarray(left * _STRETCHES + least, float))
        return self._retimed(draft, situation.now + (duration or 2 * left + least))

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
        easy = (speed <= _EASY_SPEED * limits.max_speed) & (accel <= _EASY_ACCEL * limits.max_accel)
        # A goal near the speed limit is never easy to catch, and waiting would not make it so.
        longest = _LONGEST_POSTPONEMENT * (durations[0] + self._cruising_time(draft))
        worth_it = easy & (durations < longest)
        return float(durations[worth_it.argmax()]) if worth_it.any() else None

    def _cruising_time(self, draft: Course) -> float:
        """A rough time (s) for the trip flat out: the distance at top speed, plus getting to it."""
        limits = self._rules.limits(draft.arrival)
        distance = np.linalg.norm(draft.arrival.position - self._situation.own.position)
        return float(distance / limits.max_speed + limits.max_speed / limits.max_accel)
