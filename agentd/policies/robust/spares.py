"""What an agent with no goal can do to fill one that a crash or a lost claim has left empty."""

from math import inf

import numpy as np

from agentd import tuning
from agentd.course import Aim
from agentd.policies.robust.claims import DEADLINE, GOAL, ClaimTable
from agentd.policies.robust.occupancy import GoalOccupancy
from agentd.situation import Situation


def aim_for_spare(situation: Situation, table: ClaimTable, occupancy: GoalOccupancy) -> Aim | None:
    """Take the nearest unclaimed goal; or else go and look at the nearest doubtful one.

    A goal is doubtful if it has not been seen since its holder was due, or for a long time.
    Looking makes no claim, so a live holder is not disturbed.
    """
    now, lookahead = situation.now, situation.lookahead
    claims = table.rows[table.standing(0)]
    due = np.full(len(situation.formation), -inf)  # when each goal should have an agent on it
    np.maximum.at(due, claims[:, GOAL].astype(int), claims[:, DEADLINE] + tuning.GRACE * lookahead)
    vacant = due == -inf
    vacant[list(occupancy.occupants)] = False
    doubtful = (due < now) & (
        occupancy.seen_at < np.maximum(due, now - tuning.REVISIT_PERIOD * lookahead)
    )
    offsets = situation.formation.states(now).position - situation.own.position
    distances = np.linalg.norm(offsets, axis=1)
    for goals, looking in ((vacant, False), (doubtful, True)):
        if goals.any():
            goal = int(np.where(goals, distances, inf).argmin())
            reason = "its holder has not been seen on it" if looking else "nobody claims it"
            return Aim(goal, now + situation.policy.extension, looking, reason)
    return None
