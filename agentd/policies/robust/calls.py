"""How a group agrees on what to search, with no leader.

Whoever finds no room publishes a *call*: where the members will be at a time a little ahead. It
holds no answer. Each member takes up the latest call that names it, and searches for itself.
"""

from collections.abc import Collection, Sequence
from math import ceil

import numpy as np

from agentd import tuning
from agentd.course import Course
from agentd.policies.robust.muster import flying_on, halted
from agentd.situation import VERSIONS_PER_STEP, Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State
from covey_core.wire.calls import Call, Member, Presence


class Calls:
    """Makes this agent's calls, and picks which of the others' to take up."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._heard: list[Call] = []

    def hear(self, call: Call) -> None:
        """Keep it, if it names this agent and goals that exist."""
        goals = len(self._situation.formation)
        if self._situation.me in call.goals and all((g or 0) < goals for g in call.goals.values()):
            self._heard.append(call)

    def take_up(self, own: Course, goal: int | None) -> Call | None:
        """The latest call heard, if it is news, is not long past, and has this agent's `goal`.

        If calls to different groups have crossed, it is a new one to them all.
        """
        if not self._heard:
            return None
        situation, heard, self._heard = self._situation, self._heard, []
        oldest = situation.plan_due - tuning.LATEST_ANSWER * situation.lookahead
        heard = [c for c in heard if c.start >= oldest and c.goals[situation.me] == goal]
        if not heard:
            return None
        calls = sorted([own.call, *heard] if own.call else heard, key=_precedence)
        pending = [call for call in calls if call.start > situation.now - situation.step / 2]
        everyone = {agent for call in pending for agent in call.goals}
        if len(calls[-1].members) < len(everyone) <= tuning.LARGEST_GROUP:
            return self._merged(pending)
        return None if calls[-1] == own.call else calls[-1]

    def make(
        self,
        own: Course,
        goal: int | None,
        deadline: float,
        others: Sequence[Course],
        rivals: Collection[int],
    ) -> Call:
        """A call to the `rivals`, those in their passages, and a few more that are in sight."""
        situation = self._situation
        silent = [c for c in others if c.guessed and not self._may_answer(c.priority.agent)]
        invited = self._invited(own, [c for c in others if c not in silent], rivals)
        now = situation.now
        start = self._start(np.array([c.state_at(now, now).position for c in (own, *invited)]))
        if not (states := flying_on(situation, own.flies_on or own, invited, start)):
            states = [halted(situation, course) for course in (own, *invited)]
            start += ceil(tuning.GRACE * situation.lookahead / situation.step) * situation.step
        members = [self._member(own, goal, states[0])]
        for course, state in zip(invited, states[1:], strict=True):
            wanted = wanted_goal(situation.courses[course.priority.agent])
            if any(member.goal == wanted for member in members):
                wanted = None  # a contest is for negotiation to settle
            members.append(self._member(course, wanted, state))
        error = situation.sensing_error
        return Call(
            start=start,
            deadline=max(deadline, start + situation.lookahead),
            lookahead=situation.lookahead,
            sensing_error=(float(error.position), float(error.velocity), *error[2:]),
            members=tuple(sorted(members, key=lambda member: member.body.agent)),
            bystanders=tuple(self._bystander(c, start) for c in silent),
        )

    def _merged(self, calls: list[Call]) -> Call:
        """A later call to all their members, who are taken to coast in the time that this adds."""
        places = np.array([member.body.position for call in calls for member in call.members])
        start = max(self._start(places), calls[-1].start + self._situation.step)
        members = {
            member.body.agent: member.model_copy(
                update={"body": _later(member.body, start - call.start)}
            )
            for call in calls
            for member in call.members
        }
        bystanders = {b.agent: _later(b, start - c.start) for c in calls for b in c.bystanders}
        changes = {
            "start": start,
            "deadline": max(call.deadline for call in calls),
            "members": tuple(members[agent] for agent in sorted(members)),
            "bystanders": tuple(bystanders[agent] for agent in sorted(bystanders.keys() - members)),
        }
        return calls[-1].model_copy(update=changes)

    def _may_answer(self, agent: int) -> bool:
        return agent in self._situation.courses and not self._situation.is_silent(agent)

    def _invited(self, own: Course, others: list[Course], rivals: Collection[int]) -> list[Course]:
        situation, needed = self._situation, set(rivals)
        for course in (own, *(other for other in others if other.priority.agent in rivals)):
            if course.call and course.follows_call(situation.now):
                needed.update(course.call.goals)
        nearest = sorted(others, key=self._distance_to)
        invited = [course for course in nearest if course.priority.agent in needed]
        in_sight = set(situation.neighbours) - needed
        extras = [course for course in nearest if course.priority.agent in in_sight]
        invited += extras[: max(tuning.USUAL_PASSAGE - 1 - len(invited), 0)]
        return invited[: tuning.LARGEST_GROUP - 1]

    def _distance_to(self, course: Course) -> float:
        now, own = self._situation.now, self._situation.own
        return float(norms(course.state_at(now, now).position - own.position))

    def _start(self, places: Array) -> float:
        """When (s) agents at `places` will have heard a call and any rival, and have thought."""
        situation, width = self._situation, float(norms(np.ptp(places, axis=0)))
        hops = max(ceil(width / (tuning.HOP_LENGTH * situation.radio.range)), 1)
        steps = 1 + (hops * (situation.hop_delay + 1) if len(places) > 1 else 0)
        return (situation.tick + steps + situation.think_steps) * situation.step

    def _member(self, course: Course, goal: int | None, state: State) -> Member:
        situation, agent = self._situation, course.priority.agent
        is_idle = goal is None and course.goal is None
        return Member(
            body=self._presence(agent, state),
            max_speed=situation.safe_speed_of(agent),
            max_accel=float(situation.build_of(agent)[2]),
            goal=goal,
            rest=tuple(course.arrival.position.tolist()) if is_idle else None,
        )

    def _bystander(self, course: Course, start: float) -> Presence:
        situation, agent = self._situation, course.priority.agent
        position, velocity = course.state_at(situation.now, start)
        if norms(velocity) < situation.body.radius / situation.lookahead:
            velocity = np.zeros(3)
        return self._presence(agent, State(position, velocity))

    def _presence(self, agent: int, state: State) -> Presence:
        position, velocity = (tuple(part.tolist()) for part in state)
        radius = self._situation.radius_of(agent)
        return Presence(agent=agent, position=position, velocity=velocity, radius=radius)


def is_settled_by_call(own: Course, other: Course, situation: Situation) -> bool:
    """Whether the two share a passage, or will once the other's answer is heard."""
    if other.guessed or not own.follows_call(situation.now):
        return False
    return other.call == own.call or is_yet_to_answer(other, own, situation)


def is_yet_to_answer(other: Course, own: Course, situation: Situation) -> bool:
    """Whether `other` is a fellow member's course from before their passage was to start."""
    if not (own.call and other.priority.agent in own.call.goals):
        return False
    return other.version // VERSIONS_PER_STEP * situation.step < own.call.start - situation.step / 2


def wanted_goal(course: Course) -> int | None:
    """One that rests at an impasse still wants the goal that it had in its call."""
    if course.goal is None and course.call:
        return course.call.goals.get(course.priority.agent)
    return course.goal


def _later(body: Presence, wait: float) -> Presence:
    position = np.add(body.position, np.multiply(body.velocity, wait))
    return body.model_copy(update={"position": tuple(position.tolist())})


def _precedence(call: Call) -> tuple[float, int, str]:
    """The same order for every agent: the later call, then the larger, then by its text."""
    return call.start, len(call.members), call.model_dump_json()
