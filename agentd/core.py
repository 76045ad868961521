"""One agent's decisions, free of I/O: a Tick comes in, a Reply goes out."""

from itertools import starmap
from math import isfinite
from operator import index
from typing import Annotated

import numpy as np
from pydantic import Field, TypeAdapter

from agentd.course import Aim, Course
from agentd.guard import FilteredControl, Guard
from agentd.negotiation import FixedGoal, Negotiation
from agentd.policies import POLICIES, ROBUST, Parts
from agentd.processor import shared
from agentd.situation import RESEND_PERIOD, Situation
from agentd.steering import Steering
from agentd.steering.direct import NoSteering
from agentd.tracking import Tracker
from covey_core.errors import PolicyError, WireError
from covey_core.maths.vectors import norms
from covey_core.wire.codec import decode, encode
from covey_core.wire.custom import Custom
from covey_core.wire.gossip import Claims, Gossip, Stance
from covey_core.wire.messages import Briefing, Reply, Tick

_PAYLOAD = TypeAdapter[Gossip | Custom](Annotated[Gossip | Custom, Field(discriminator="kind")])


class Agent:
    """A whole agent: a negotiation chooses its goal, a steering plans, and a guard may filter."""

    def __init__(
        self,
        briefing: Briefing,
        parts: Parts | None = None,
        *,
        negotiation: type[Negotiation] | None = None,
        steering: type[Steering] | None = None,
        guarded: bool | None = None,
    ) -> None:
        """`parts` default to those of the scenario's policy if it is built in, or else `robust`'s.

        Each keyword replaces one part. The scenario's `policy.guard` overrules `guarded`.
        """
        policy = briefing.policy
        parts = parts or POLICIES.get(policy.name, ROBUST)
        self._make_negotiation = negotiation or parts.negotiation
        self._make_steering = steering or parts.steering
        self._situation = Situation(briefing)
        self._tracker = Tracker(self._situation)
        guarded = next(each for each in (policy.guard, guarded, parts.guarded) if each is not None)
        self._guard = Guard(self._situation) if guarded and policy.constrained else None
        if policy.constrained and hasattr(self._make_steering, "prepare"):  # a factory may lack it
            self._make_steering.prepare(self._situation)
        self._guarded_at = -RESEND_PERIOD
        self._course: Course | None = None
        self._arrived_at: int | None = None

    def handle(self, tick: Tick) -> Reply:
        """Answer one round: sense and listen, choose a goal, plan, fly, and tell the neighbours.

        Raises PolicyError if a part returns something that cannot be flown or sent.
        """
        situation = self._situation
        situation.sense(tick)
        if tick.formation and tick.formation.epoch != situation.epoch:
            situation.adopt(tick.formation)
            text = f"is given a new formation of {len(situation.formation)} goals"
            situation.say("formation", text)
            self._course = None
        if self._course is None:
            self._begin_formation()
        rejected = len(tick.mail) - sum(starmap(self._hear, tick.mail))

        before = self._course
        self._course = situation.course = course = self._next_course(before)
        changed = course is not before
        filtered = self._fly(course) if changed or situation.opens_step else None
        broadcasts = (*self._speak(course, changed), *map(encode, situation.outbox))

        situation.outbox = []
        notes, situation.notes = situation.notes, []
        return Reply(
            tick=tick.tick,
            round=tick.round,
            control=filtered and filtered.control,
            guarded=bool(filtered and filtered.cause),
            broadcasts=broadcasts,
            notes=tuple(notes),
            rejected=rejected + len(situation.unreadable),
        )

    def _next_course(self, course: Course | None) -> Course:
        if (aim := self._negotiation.decide(course)) is not None:
            aim = self._checked(aim)
            self._announce(aim)
            course = self._steering.set_out(aim)
        elif course is None:
            raise PolicyError("decide must return an Aim while there is no course yet")
        else:
            course = self._steering.keep_clear(course, self._tracker.drift)
        if not isinstance(course, Course):
            raise PolicyError(f"set_out and keep_clear must return a Course, not {course!r}")
        return course

    def _begin_formation(self) -> None:
        situation, policy = self._situation, self._situation.policy
        deadline = situation.formation_due
        if deadline <= situation.now and situation.tick and policy.time_allowed:  # a late restart
            deadline = situation.now + policy.extension
        if _is_on_patrol(situation):  # a later deadline would let it cut the corners until then
            deadline = situation.now
        negotiation = FixedGoal if policy.assignment == "fixed" else self._make_negotiation
        self._negotiation = negotiation(situation, max(deadline, situation.now + situation.step))
        steering = self._make_steering if policy.constrained else NoSteering
        self._steering = steering(situation)
        self._arrived_at = None

    def _hear(self, sender: int, payload: bytes) -> bool:
        """Pass a neighbour's message to the parts. Returns whether it was valid."""
        situation = self._situation
        try:
            gossip = _read_payload(payload)
            if gossip.kind == "custom":
                if gossip.epoch == situation.epoch:
                    situation.inbox.append((sender, gossip))
                situation.heard_at[sender] = situation.tick
                return True
            if gossip.epoch == situation.epoch:
                route, goals = gossip.route, len(situation.formation)
                routes = ((sender, route), *gossip.relayed) if route else gossip.relayed
                for _, route in routes:
                    if (route.goal or 0) >= goals:
                        raise WireError("a route leads to a goal that does not exist")
                self._negotiation.hear(sender, gossip)
                for owner, route in routes:
                    if owner != situation.me and situation.learn(owner, route):
                        self._steering.hear(owner, sender, route)
        except WireError:
            return False
        if gossip.sent is not None:
            situation.hop_delay = max(situation.tick - gossip.sent, 0)
        situation.heard_at[sender] = situation.tick
        return True

    def _checked(self, aim: Aim) -> Aim:
        """The aim, with a numpy goal made a plain int. Raises PolicyError if it is invalid."""
        if not isinstance(aim, Aim):
            raise PolicyError(f"decide must return an Aim or None, not {aim!r}")
        goal, goals = None if aim.goal is None else index(aim.goal), len(self._situation.formation)
        if not (0 <= (goal or 0) < goals and isfinite(aim.deadline)):
            raise PolicyError(f"{aim} needs a goal from 0 to {goals - 1}, and a finite deadline")
        return aim._replace(goal=goal)

    def _announce(self, aim: Aim) -> None:
        situation, step = self._situation, self._situation.step
        deadline = max(aim.deadline, situation.now + step)
        if aim.goal is None:
            why = f": {aim.reason}" if aim.reason else ""
            situation.say("spare", f"has no goal, so idles and keeps clear{why}")
        elif aim.looking:
            text = f"goes to see whether goal {aim.goal} is still held: {aim.reason}"
            situation.say("looking", text)
        else:
            is_asap = not situation.policy.time_allowed and deadline < situation.now + 1.5 * step
            due = "as soon as it can" if is_asap else f"due at t={deadline:.2f}"
            text = f"heads for goal {aim.goal}, {due}"
            text += f": {aim.reason}" if aim.reason else ""
            situation.say("goal", text, goal=aim.goal, deadline=deadline)

    def _fly(self, course: Course) -> FilteredControl:
        situation = self._situation
        planned = self._tracker.follow(course)
        control = self._steering.adjust(planned)
        filtered = self._guard.filter(control) if self._guard else FilteredControl(control)
        if filtered.cause or control is not planned:
            self._tracker.disturbed()
        if filtered.cause:
            # One line for an episode, not one for each step.
            if situation.tick - self._guarded_at >= RESEND_PERIOD:
                text = f"is held back by its guard, for {filtered.cause}"
                situation.say("guard", text, cause=filtered.cause)
            self._guarded_at = situation.tick
        self._note_arrival(course)
        return filtered

    def _note_arrival(self, course: Course) -> None:
        situation = self._situation
        is_due = course.deadline < situation.now + 1.5 * situation.step  # by this step's end
        parked_on = course.goal if is_due else None
        if parked_on != self._arrived_at and self._tracker.drift < situation.policy.tolerance:
            self._arrived_at = parked_on
            if parked_on is not None:
                situation.say("arrived", f"arrives at goal {parked_on}", goal=parked_on)

    def _speak(self, course: Course, changed: bool) -> tuple[bytes, ...]:
        """This round's gossip, if there is news or a repeat is due."""
        situation = self._situation
        repeat = situation.is_resend_step or (situation.opens_step and bool(situation.newcomers))
        said = self._negotiation.speak(course, repeat)
        if said is not None and type(said) not in (Stance, Claims):
            situation.send(said)
            said = None
        relayed = self._steering.speak()
        if not situation.may_be_heard or not (said or relayed or changed or repeat):
            return ()
        is_news = changed or relayed or (isinstance(said, Claims) and said.rows)
        gossip = Gossip(
            epoch=situation.epoch,
            sent=situation.tick if is_news else None,  # repeats stay alike, and so are read once
            route=course.to_route(situation.now, situation.build) if changed or repeat else None,
            relayed=relayed,
            stance=said if isinstance(said, Stance) else None,
            claims=said if isinstance(said, Claims) else None,
        )
        return (encode(gossip),)


@shared(128, for_each_agent=2)
def _read_payload(payload: bytes) -> Gossip | Custom:
    """Cached, because most payloads are repeats of the sender's last."""
    return decode(payload, _PAYLOAD)


def _is_on_patrol(situation: Situation) -> bool:
    """Whether the agent is already on a goal that it may take, and that follows waypoints."""
    formation, policy = situation.formation, situation.policy
    if not formation.waypoint_motion:
        return False
    goals, own = formation.states(situation.now), situation.own
    misses = np.maximum(norms(goals.position - own.position), norms(goals.velocity - own.velocity))
    on = np.flatnonzero(misses <= policy.tolerance)
    return situation.me in on if policy.assignment == "fixed" else bool(len(on))
