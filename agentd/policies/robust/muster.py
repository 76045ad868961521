"""Where the members of a call are to be when their passage starts.

They fly on, if their courses show where that leads. Otherwise they are called to a halt, since a
search from the wrong places would only lead to another call.
"""

import numpy as np

from agentd.course import Course
from agentd.situation import Situation
from agentd.tracking import expected_state
from covey_core.maths.control import braking_states
from covey_core.maths.vectors import norms
from covey_core.trajectory import State, Trajectory
from covey_core.wire.calls import Call


def flying_on(
    situation: Situation, own: Course, others: list[Course], start: float
) -> list[State] | None:
    """Their states at `start`, its own first; None if their courses are no guide to those."""
    now, delay = situation.now, situation.hop_delay * situation.step
    if delay and any(each.call and each.call.start > now - delay for each in (own, *others)):
        return None  # the shares of that call will be flown by then, and are not known yet
    times = np.linspace(now, start, round((start - now) / situation.step) + 1)
    mine = [situation.own, *(expected_state(situation, own, time) for time in times[1:])]
    theirs = (np.stack(course.motion(now, start).sample(times)[:2], 1) for course in others)
    states = np.array([mine, *theirs])  # agent, time, position or velocity, axis
    radii = np.array([situation.radius_of(course.priority.agent) for course in (own, *others)])
    places = states[:, :, 0] * situation.downwash_scale
    touches = norms(places[:, None] - places) < (radii[:, None] + radii)[..., None]
    if touches.sum(1).max() > 1:  # each touches itself; any other two would be stopped by guards
        return None
    return [State(*path[-1]) for path in states]


def halted(situation: Situation, course: Course) -> State:
    """At rest, where its owner would stop by braking now. Guards keep such places apart."""
    agent, now = course.priority.agent, situation.now
    if agent in situation.neighbours:
        state = State(*(part[situation.neighbours.index(agent)] for part in situation.estimates))
    else:
        state = situation.own if agent == situation.me else course.state_at(now, now)
    braked = braking_states(state.velocity, situation.build_of(agent)[2], np.array(np.inf))
    return State(state.position + braked.position, np.zeros(3))


def until_start(course: Course, call: Call, situation: Situation) -> Course:
    """What a member flies until the passage: its course, unless the call has everyone at rest."""
    bodies = {member.body.agent: member.body for member in call.members}
    is_halt = not any(any(body.velocity) for body in bodies.values())
    if not is_halt or call.start < situation.now + 1.5 * situation.step:
        return course
    place = State(np.array(bodies[situation.me].position), np.zeros(3))
    path = Trajectory.free(situation.now, situation.own, call.start, place)
    return Course(course.formation, None, path, course.priority)
