"""What an agent knows of every other: its newest claim, and its freshest state."""

import numpy as np

from agentd.priority import Priority
from agentd.processor import shared
from covey_core.errors import WireError
from covey_core.scenario.limits import MAX_AGENTS
from covey_core.trajectory import Array, State, free_cubic, shifted
from covey_core.wire.gossip import CLAIM_COLUMNS, LARGEST_NUMBER
from covey_core.wire.messages import unpack_rows
from covey_core.world.clearance import Indices
from covey_core.world.formation import Formation

# A row has two halves. The claim goes by its VERSION, and the state by its TIME.
AGENT, VERSION, GOAL, DEADLINE, NEIGHBOURS, ENERGY, SPEED, ACCEL, TIME = range(9)
POSITION, VELOCITY = slice(9, 12), slice(12, 15)
_HALVES = (VERSION, slice(0, TIME)), (TIME, slice(TIME, None))
SPARE, NO_CLAIM = -1, -2  # in place of a goal: the agent wants none; or nobody knows what it wants
NOBODY = -1
_VERSIONS = 2**48  # a float holds each one exactly, and their sum fits in 64 bits
_UNKNOWN = np.array([0, 0, NO_CLAIM, 0, 0, 0, 0, 0, -np.inf, *[0] * 6])


class ClaimTable:
    """Row i is about agent i, and version 0 means that it is not known at all.

    An agent that has only been seen has version 1. A witness lapses a row by adding 1 to that, or
    to a claim's version, so any later claim by its owner still wins.
    """

    def __init__(self, formation: Formation) -> None:
        self._formation = formation
        self.rows = np.zeros((0, CLAIM_COLUMNS))
        self.known = 0  # agents

    def merge(self, rows: Array) -> Indices:
        """Keep each half that is newer than the one held. Returns whose claims were."""
        if (missing := int(rows[:, AGENT].max()) + 1 - len(self.rows)) > 0:
            self.rows = np.vstack([self.rows, np.tile(_UNKNOWN, (missing, 1))])
        agents = rows[:, AGENT].astype(int)
        updated: list[Indices] = []
        for stamp, half in _HALVES:
            newer = (rows[:, stamp] > self.rows[agents, stamp]).nonzero()[0]
            if len(newer):
                newer = newer[rows[newer, stamp].argsort(kind="stable")]  # the last is kept
                self.rows[agents[newer], half] = rows[newer, half]
            updated.append(agents[newer])
        self.known = int(np.count_nonzero(self.rows[:, VERSION]))
        return updated[0]

    def knows(self, agent: int) -> bool:
        return agent < len(self.rows) and self.rows.item(agent, VERSION) > 0

    def goal_of(self, agent: int) -> int:
        return int(self.rows.item(agent, GOAL)) if agent < len(self.rows) else NO_CLAIM

    def priority_of(self, agent: int) -> Priority:
        return Priority(int(self.rows[agent, NEIGHBOURS]), float(self.rows[agent, ENERGY]), agent)

    def first_claimants(self, now: float) -> Indices:
        """For each goal: the claimant that is due there already, else by priority; or NOBODY."""
        claims = self.rows[self.rows[:, GOAL] >= 0]
        order = np.lexsort((*claims[:, [AGENT, ENERGY, NEIGHBOURS]].T, claims[:, DEADLINE] <= now))
        first = np.full(len(self._formation), NOBODY)
        first[claims[order, GOAL].astype(int)] = claims[order, AGENT]
        return first

    def states(self, agents: Indices, unchanged_until: float, step: float) -> tuple[Array, State]:
        """Each agent's freshest state, and its time.

        Any change of claim before `unchanged_until` would have been heard by now. So a state that
        is older is carried forward to then, along the free cubic to the claimed goal.
        """
        rows = self.rows[agents]
        times, position, velocity = rows[:, TIME], rows[:, POSITION], rows[:, VELOCITY]
        is_old = times < unchanged_until - step / 2
        if (flying := is_old & (rows[:, GOAL] >= 0)).any():
            since, deadlines = times[flying], rows[flying, DEADLINE]
            goals = rows[flying, GOAL].astype(int)
            ends = self._formation.goal_states(goals, np.maximum(deadlines, unchanged_until))
            starts = State(position[flying], velocity[flying])
            cubics = free_cubic(starts, ends, np.maximum(deadlines - since, step / 2))
            on_the_way = shifted(cubics, unchanged_until - since).transpose(1, 0, 2)[:2]
            is_there = (deadlines <= unchanged_until)[:, None]
            position[flying], velocity[flying] = np.where(is_there, ends, on_the_way)
        velocity[is_old & (rows[:, GOAL] == SPARE)] = 0.0
        times[is_old & (rows[:, GOAL] != NO_CLAIM)] = unchanged_until
        return times, State(position, velocity)


@shared(16, for_each_agent=1)
def checked_rows(packed: bytes, goals: int, now: float) -> Array:
    """Raises WireError unless the rows could be about that many `goals`, up to `now`."""
    rows = unpack_rows(packed, CLAIM_COLUMNS)
    least, most = rows.min(0).tolist(), rows.max(0).tolist()
    is_named = least[AGENT] >= 0 and most[AGENT] < MAX_AGENTS
    is_versioned = least[VERSION] >= 1 and most[VERSION] < _VERSIONS
    has_goal = least[GOAL] >= NO_CLAIM and most[GOAL] <= goals - 1
    can_move = min(least[SPEED], least[ACCEL]) > 1 / LARGEST_NUMBER
    is_real = max(*most, -min(least)) <= LARGEST_NUMBER and most[TIME] <= now
    if not (is_named and is_versioned and has_goal and can_move and is_real):
        raise WireError("a claim holds a number that is out of range")
    return rows
