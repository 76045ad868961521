"""Decides when to plan again: together with the others, once news has had time to reach them all."""

from dataclasses import replace
from math import ceil, inf, log2

import numpy as np

from agentd import tuning
from agentd.course import Aim, Course
from agentd.policies.robust.forecast import Forecasts, is_at_rest
from agentd.policies.robust.joint import Share
from agentd.policies.robust.parking import blockage, is_in_the_way, resting_spot
from agentd.policies.robust.replanning import Replanner
from agentd.policies.robust.trajectory_gossip import TrajectoryGossip
from agentd.routing.navigator import Navigator
from agentd.situation import RESEND_PERIOD, Situation
from agentd.steering import Steering
from covey_core.vectors import norms
from covey_core.wire.gossip import Route
from covey_core.words import listed


class JointSteering(Steering):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        navigator = Navigator(situation)
        self._forecasts = Forecasts(situation, navigator)
        self._gossip = TrajectoryGossip(situation)
        self._planner = Replanner(situation, navigator)
        self._aim = Aim(None, 0.0)
        self._unchecked: set[int] = set()
        self._conflicts: dict[int, float] = {}
        self._partners: dict[int, int | None] = {}
        self._outdated = False
        self._planned_at = -(10**9)
        self._busy_until = situation.tick  # when its recent plans would be done, at one a period

    def hear(self, owner: int, teller: int, route: Route) -> None:
        self._unchecked.add(owner)
        self._outdated |= self._partners.get(owner, route.goal) != route.goal
        self._gossip.hear(owner, teller, route)

    def speak(self) -> tuple[tuple[int, Route], ...]:
        return self._gossip.speak()

    def set_out(self, aim: Aim) -> Course:
        """Others may be changing goals in this very step, so they are dealt with in the next."""
        self._aim = aim
        course = self._alone(aim.deadline)
        self._gossip.review(course)
        return course

    def keep_clear(self, course: Course, drift: float) -> Course:
        situation = self._situation
        self._gossip.review(course)
        if not situation.opens_step:
            return course
        self._unchecked.update(self._forecasts.review(course), situation.newcomers)
        if self._busy_until - situation.tick >= tuning.BURST * RESEND_PERIOD:
            return course
        if situation.is_resend_step and (moved := self._make_room(course)):
            return moved
        rested = situation.tick - self._planned_at >= RESEND_PERIOD
        if rested and drift > tuning.DRIFT * situation.body.radius:
            return self._rejoin(course, drift)
        self._check(course)
        if (
            (self._conflicts or self._outdated)
            and self._planner.joint.can_swerve(course)
            and self._is_time()
        ):
            return self._refine(course, course.deadline)
        return course

    def _others(self) -> list[Course]:
        return [c for c in map(self._forecasts.of, self._gossip.followed) if c]

    def _alone(self, deadline: float) -> Course:
        situation, goal, drafts = self._situation, self._aim.goal, self._planner.drafts
        self._conflicts, self._partners, self._outdated = {}, {}, False
        self._unchecked = set(self._gossip.followed)
        course = None if goal is None else drafts.to_goal(goal, deadline)
        if course is None:
            if goal is not None:
                situation.say("no_plan", f"finds no route to goal {goal}, and waits")
            course = drafts.to_rest(resting_spot(situation, self._others()))
        if not self._planner.joint.is_feasible_alone(course):
            course = self._planner.together(course, (), deadline).course
        self._note_deadline(course, deadline, "its limits do not allow")
        return course

    def _note_deadline(self, course: Course, before: float, why: str) -> None:
        if (
            course.goal is not None
            and course.deadline > max(before, self._situation.now + self._situation.step) + 1e-9
        ):
            text = f"moves its deadline to t={course.deadline:.2f}: {why} t={before:.2f}"
            self._situation.say("deadline", text, deadline=course.deadline)

    def _make_room(self, course: Course) -> Course | None:
        """Leave a goal, or arrive on it later, if something is to pass over it; or move an idle agent."""
        situation, now, goal = self._situation, self._situation.now, self._aim.goal
        rank = self._planner.single_file.rank
        parked = not self._planner.joint.can_swerve(course)
        if goal is None or course.goal is None:
            if (
                goal is not None
                and not self._blockage(goal, now + situation.lookahead, 0.0)[0]
                and parked
            ):
                return self._counted(
                    self._alone(max(self._aim.deadline, now + situation.lookahead))
                )
            if is_in_the_way(situation, course, self._others()):
                spot = resting_spot(situation, self._others())
                if norms(spot - course.arrival.position) > situation.body.radius / 2:
                    self._unchecked = set(self._gossip.followed)
                    return self._refine(self._planner.drafts.to_rest(spot), inf)
            return None
        if course.deadline > now + 4 * situation.lookahead:
            return None
        queued = [c for c in self._others() if c.rank is not None and rank(c) > rank(course)]
        start = max(course.deadline, now)
        if queued and parked and blockage(situation, goal, (start, inf), queued):
            share = self._planner.in_single_file(course, self._others(), now + situation.lookahead)
            return share and self._adopt(
                share, course.deadline, "others must pass, so it cannot keep"
            )
        blocked, pushers = self._blockage(
            goal, start, max(now + situation.lookahead - start, situation.lookahead / 4)
        )
        if not blocked:
            return None
        if blocked.until == inf:
            situation.say("no_plan", f"waits, since {blocked.cause} is on goal {goal}")
            return self._refine(
                replace(
                    self._planner.drafts.to_rest(resting_spot(situation, self._others())),
                    priority=course.priority,
                ),
                inf,
            )
        deadline = max(
            blocked.until + situation.lookahead / 2,
            now + situation.lookahead,
            *(c.deadline for c in pushers if f"agent {c.priority.agent}" == blocked.cause),
        )
        draft = self._planner.drafts.retimed(course, deadline, situation.own)
        return self._refine(draft, course.deadline, f"{blocked.cause} passes over its goal after")

    def _blockage(self, goal, start, span):
        pushers = [c for c in self._others() if (c.insists or is_at_rest(c))]
        return blockage(self._situation, goal, (start, start + span), pushers), pushers

    def _rejoin(self, course: Course, drift: float) -> Course:
        situation, now, drafts = self._situation, self._situation.now, self._planner.drafts
        deadline = course.deadline
        if course.goal is None:
            return self._refine(drafts.to_rest(resting_spot(situation, self._others())), inf)
        if (
            deadline < now + situation.lookahead / 4
            or drift > 2 * situation.body.radius
            or not self._planner.joint.can_swerve(course)
        ):
            deadline = (
                deadline if deadline >= now + situation.lookahead / 4 else now + situation.lookahead
            )
            draft = drafts.to_goal(course.goal, deadline)
            if draft is None:
                return self._counted(self._alone(deadline))
            draft = replace(draft, priority=course.priority, rank=course.rank)
        else:
            points = course.path.positions_at(np.linspace(now, deadline, 33))
            deadline = drafts.feasible_deadline(
                course.goal,
                deadline,
                float(norms(np.diff(points, axis=0)).sum())
                if len(course.path.coefficients) > 1
                else 0.0,
            )
            draft = drafts.retimed(course, deadline, situation.own)
        return self._refine(draft, course.deadline, "it was held back, and cannot meet")

    def _check(self, course: Course) -> None:
        situation = self._situation
        if self._conflicts:
            self._conflicts = {
                a: t for a, t in self._conflicts.items() if t > situation.now - situation.step
            }
        if not self._unchecked or situation.tick % self._check_period:
            return
        agents = sorted(self._unchecked.intersection(self._gossip.followed))
        self._conflicts = {a: t for a, t in self._conflicts.items() if a not in self._unchecked}
        self._unchecked.clear()
        others = [c for c in map(self._forecasts.of, agents) if c]
        if course.rank is not None or any(c.rank is not None for c in others):
            rank = self._planner.single_file.rank
            others = [
                c
                for c in others
                if (course.rank is None and c.rank is None) or rank(c) > rank(course)
            ]
        self._conflicts |= self._planner.joint.conflicts(course, others)

    @property
    def _check_period(self) -> int:
        return min(2 ** int(log2(max(self._situation.hop_delay, 1))), 4)

    def _is_time(self) -> bool:
        """Agents that solve at one step from plans of one age get one answer."""
        situation, tick = self._situation, self._situation.tick
        rivals = [c for c in map(self._forecasts.of, self._conflicts) if c]
        now = situation.now
        farthest = max(
            (float(norms(c.state_at(now, now).position - situation.own.position)) for c in rivals),
            default=0.0,
        )
        wait = situation.hop_delay * max(ceil(farthest / (0.8 * situation.radio.range)), 1)
        if not rivals or any(c.guessed for c in rivals):
            wait = max(wait, RESEND_PERIOD)
        notice = (
            (min(self._conflicts.values(), default=inf) - now) / situation.step / tuning.PATIENCE
        )
        wait = max(min(wait, notice), 1)
        period = 2 ** int(log2(min(wait, situation.hop_delay or wait)))
        settled = self._gossip.knows_all or tick - self._gossip.grew_at > min(
            situation.hop_delay if situation.heard_at else 2 * RESEND_PERIOD, notice
        )
        overdue = (
            tick - self._planned_at > 2 * wait
            and (now - situation.formation.since) / situation.step > notice
        )
        return tick % period == 0 and tick - self._planned_at >= wait and (settled or overdue)

    def _refine(
        self,
        draft: Course,
        deadline_before: float,
        why: str = "its limits and the traffic do not allow",
    ) -> Course:
        others, planner, asked_for = (
            self._others(),
            self._planner,
            max(self._aim.deadline, self._situation.now + self._situation.lookahead),
        )
        share = None
        if draft.rank is not None or any(
            c.rank is not None for c in others if c.priority.agent in self._conflicts
        ):
            share = planner.in_single_file(draft, others, asked_for)
        share = share or planner.together(draft, others, asked_for)
        if share.course.rank is not None:
            why = "it must wait its turn, and cannot meet"
        return self._adopt(share, deadline_before, why)

    def _adopt(self, share: Share, deadline_before: float, why: str) -> Course:
        situation, course = self._situation, share.course
        for agent, path in share.expected.items():
            self._forecasts.expect(agent, path)
        partners = [c for c in map(self._forecasts.of, share.partners) if c]
        self._partners = {c.priority.agent: c.goal for c in partners}
        self._unchecked, self._conflicts, self._outdated = set(), {}, False
        self._unchecked.update(share.faults.agents)
        self._note_deadline(course, deadline_before, why)
        if partners:
            energy = course.path.energy()
            situation.say(
                "plan",
                f"plans with {listed(share.partners)}: {energy:.3g} J/kg to go",
                energy=energy,
            )
        return self._counted(course)

    def _counted(self, course: Course) -> Course:
        self._planned_at = tick = self._situation.tick
        self._busy_until = max(self._busy_until, tick) + RESEND_PERIOD
        return course
