"""Moves deadlines, a little at a time, until the paths that are short of time come clear.

Each trial goes on from the last one's paths, so it takes only a few iterations. It drops the
multipliers: those of a jam are so large that they would keep it going.
"""

from collections.abc import Callable, Collection

import numpy as np

from agentd import tuning
from agentd.refinement.group import Group
from agentd.refinement.solver import Refinement, solved
from covey_core.trajectory import Trajectory

MotionOf = Callable[[int, float], Trajectory]  # an agent's first path and its tail, up to a time


def solved_in_time(
    posed: Refinement,
    stiffening: float,
    motion_of: MotionOf,
    may_wait: Collection[int],
    hurried: set[int],
) -> tuple[Refinement, set[int]]:
    """The solution, with later deadlines if those help; and the agents that needed them.

    Only agents that `may_wait` are delayed. If any of those is `hurried`, delays begin sooner: it
    has no deadline to defend, and a jam is harder to undo once it has stiffened.
    """
    first = solved(posed, stiffening, tuning.HURRIED_ITERATIONS if hurried else None)
    trial, needy = first, set[int]()
    # A coarse path that only breaks a limit may yet keep its deadline in finer pieces, unless it
    # has been delayed already.
    limits_count = bool(hurried) or posed.pieces >= 2 * tuning.PIECES
    for share in tuning.DELAY_SHARES:
        if not (late := trial.short_of_time(limits_count or bool(needy)).intersection(may_wait)):
            break
        needy |= late
        delayed = _in_step(trial.group, late, may_wait, hurried)
        later = _posed_again(trial, motion_of, delayed, 1 + share)
        trial = solved(later, 1.0, tuning.DELAY_ITERATIONS)
    if needy and (trial.worst_excess > max(1.0, first.worst_excess / 2) or _is_shut_out(trial)):
        trial, needy = first, set()
    # It gets the iterations that it was spared. A plan that only just stands would soon be made
    # again, by a few agents at a time, and each time the deadline could creep on.
    if (hurried or needy) and trial.worst_excess > tuning.CONVERGED_EXCESS:
        spared = tuning.MOST_ITERATIONS - tuning.HURRIED_ITERATIONS
        trial = solved(_posed_again(trial, motion_of), tuning.WARM_STIFFNESS, spared)
    return trial, needy


def _is_shut_out(trial: Refinement) -> bool:
    """Whether a path still touches a body that is held. That one needs room, and not time."""
    group = trial.group
    held = set(group.agents[group.movable :].tolist())
    return any(held.intersection(trial.broken(member).agents) for member in range(group.movable))


def _in_step(
    group: Group, late: set[int], may_wait: Collection[int], hurried: set[int]
) -> set[int]:
    """The `late`, and all who are due with them: a crowd keeps its order if it slows as one."""
    deadlines = {member.agent: member.deadline for member in group.members}
    due = {deadlines[agent] for agent in late}
    together = {agent for agent in may_wait if deadlines[agent] in due}
    return together | hurried if together & hurried else together


def _posed_again(
    last: Refinement, motion_of: MotionOf, late: Collection[int] = (), stretch: float = 1.0
) -> Refinement:
    """From the last solution, with the `late` agents' paths flown in `stretch` times as long."""
    group, now = last.group, float(last.group.times[0])
    horizon = now + (float(group.times[-1]) - now) * stretch
    members = [
        member._replace(
            path=motion_of(member.agent, horizon),
            deadline=now + (member.deadline - now) * stretch
            if member.agent in late
            else member.deadline,
        )
        for member in group.members
    ]
    later = Group(members, group.space, np.linspace(now, horizon, len(group.times)))
    return Refinement(later, last.pieces, last)
