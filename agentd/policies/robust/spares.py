"""What an agent with no goal can do to fill one that a crash or a lost claim has left empty."""

from math import inf

import numpy as np

from agentd.course import Aim
from agentd.policies.robust.claims import DEADLINE, GOAL, ClaimBook
from agentd.policies.robust.lookout import Lookout
from agentd.situation import Situation


def errand(situation: Situation, book: ClaimBook, lookout: Lookout) -> Aim | None:
    """Take the nearest unclaimed goal; or else go and look at the nearest doubtful one.

    A goal is doubtful if it has not been seen since its holder was due, or for a long time.
    Looking makes no claim, so a live holder is not disturbed.
    """
    now, extension = situation.now, situation.policy.extension
    claims = book.rows[book.standing(0)]
    due = np.full(len(situation.formation), -inf)  # when each goal should have an agent on it
    np.maximum.at(due, claims[:, GOAL].astype(int), claims[:, DEADLINE] + extension / 10)
    vacant = due == -inf
    vacant[list(lookout.occupants)] = False
    doubtful = (due < now) & (lookout.seen_at < np.maximum(due, now - 4 * extension))
    offsets = situation.formation.states(now).position - situation.own.position
    distances = np.linalg.norm(offsets, axis=1)
    for goals, looking in ((vacant, False), (doubtful, True)):
        if goals.any():
            return Aim(int(np.where(goals, distances, inf).argmin()), now + extension, looking)
    return None
