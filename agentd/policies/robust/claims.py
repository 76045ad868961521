"""The newest claim heard from each agent, and what still has to be passed on."""

import numpy as np

from agentd.priority import Priority
from covey_core.errors import WireError
from covey_core.scenario.limits import MAX_AGENTS
from covey_core.trajectory import Array, State, free_cubic, shifted
from covey_core.wire.gossip import CLAIM_COLUMNS, LARGEST_NUMBER
from covey_core.world.clearance import Indices
from covey_core.world.formation import Formation

# The columns of a claim. Position and velocity are the claimant's at TIME.
AGENT, VERSION, GOAL, DEADLINE, TIME, NEIGHBOURS, ENERGY = 0, 1, 2, 3, 4, 11, 12
POSITION, VELOCITY = slice(5, 8), slice(8, 11)
# In place of a goal: the agent has none; or there is evidence that it no longer holds it.
SPARE, LAPSED = -1, -2
_VERSIONS = 2**48  # a float holds each one exactly, and their sum fits in 64 bits

Contest = tuple[int, int, int]  # the loser, the goal and the winner


class ClaimTable:
    """Row i is agent i's claim, and version 0 means that none has been heard.

    Owners issue even versions. A witness lapses a claim by adding one, so any later claim by its
    owner still wins.
    """

    def __init__(self, formation: Formation) -> None:
        self._formation = formation
        self.rows = np.zeros((0, CLAIM_COLUMNS))
        self._unsent = np.zeros(0, bool)
        self.has_unsent = False
        self.known = 0  # agents heard of

    def merge(self, claims: Array) -> bool:
        """Keep each claim that is newer than the one held. Returns whether any was."""
        self._make_room(int(claims[:, AGENT].max()))
        newer = claims[claims[:, VERSION] > self.rows[claims[:, AGENT].astype(int), VERSION]]
        if not len(newer):
            return False
        newer = newer[newer[:, VERSION].argsort(kind="stable")]  # of repeats, the last is kept
        agents = newer[:, AGENT].astype(int)
        self.rows[agents] = newer
        self._unsent[agents] = self.has_unsent = True
        self.known = int(np.count_nonzero(self.rows[:, VERSION]))
        return True

    def check(self, claims: Array) -> None:
        """Raises WireError unless the rows are claims on this formation."""
        least, most = claims.min(0).tolist(), claims.max(0).tolist()
        if not (least[AGENT] >= 0 and most[AGENT] < MAX_AGENTS and most[VERSION] < _VERSIONS):
            raise WireError("a claim's agent or version is out of range")
        if not (least[GOAL] >= LAPSED and most[GOAL] <= len(self._formation) - 1):
            raise WireError("a claim names a goal that does not exist")
        if max(*most, -min(least)) > LARGEST_NUMBER or least[ENERGY] < 0:
            raise WireError("a claim holds a number that is out of range")

    def issue(
        self, version: int, goal: int, deadline: float, now: float, state: State, priority: Priority
    ) -> None:
        """Enter a new claim by this agent, whose id is in `priority`."""
        head = [priority.agent, version, goal, deadline, now]
        self.merge(np.concatenate([head, *state, [priority.neighbours, priority.energy]])[None])

    def lapse(self, agent: int) -> None:
        """Mark another agent's claim as given up, for everyone to hear."""
        claim = self.rows[agent].copy()
        claim[VERSION] += 1
        claim[GOAL] = LAPSED
        self.merge(claim[None])

    def knows(self, agent: int) -> bool:
        return agent < len(self.rows) and bool(self.rows[agent, VERSION])

    def goal_of(self, agent: int) -> int:
        return int(self.rows[agent, GOAL]) if self.knows(agent) else LAPSED

    def priority_of(self, agent: int) -> Priority:
        return Priority(int(self.rows[agent, NEIGHBOURS]), float(self.rows[agent, ENERGY]), agent)

    def standing(self, least_goal: int = SPARE) -> Indices:
        """Agents whose claims have not lapsed; with `least_goal` 0, only those that name a goal."""
        return ((self.rows[:, VERSION] > 0) & (self.rows[:, GOAL] >= least_goal)).nonzero()[0]

    def contests(self) -> list[Contest]:
        """One for each agent that claims a goal which a higher priority claims too."""
        claims = self.rows[self.standing(0)]
        order = np.lexsort((*-claims[:, [AGENT, ENERGY, NEIGHBOURS]].T, claims[:, GOAL]))
        agents, goals = claims[order][:, [AGENT, GOAL]].astype(int).T
        winners = agents[goals.searchsorted(goals)]
        lost = agents != winners
        return list(
            zip(agents[lost].tolist(), goals[lost].tolist(), winners[lost].tolist(), strict=True)
        )

    def expected_states(self, agents: Indices, now: float) -> State:
        """Where claimants should be by now, had they flown the free cubic to their goals."""
        claims = self.rows[agents]
        goals, deadlines = claims[:, GOAL].astype(int), claims[:, DEADLINE]
        flying = goals >= 0
        ends = self._formation.goal_states(np.maximum(goals, 0), np.maximum(deadlines, now))
        starts = State(claims[:, POSITION], claims[:, VELOCITY])
        cubics = free_cubic(starts, ends, np.maximum(deadlines - claims[:, TIME], 1e-9))
        position, velocity = shifted(cubics, now - claims[:, TIME])[:, :2].transpose(1, 0, 2)
        parked = deadlines <= now
        position[parked], velocity[parked] = ends.position[parked], ends.velocity[parked]
        position[~flying], velocity[~flying] = starts.position[~flying], 0.0
        return State(position, velocity)

    def take_unsent(self, most: int) -> Array:
        """Up to `most` claims to pass on, the newest first."""
        agents = self._unsent.nonzero()[0]
        self.has_unsent = len(agents) > most
        if self.has_unsent:
            agents = agents[np.argsort(-self.rows[agents, VERSION], kind="stable")[:most]]
        self._unsent[agents] = False
        return self.rows[agents]

    def resend_newer_than(self, versions: Array) -> None:
        """Pass on again whatever a neighbour that holds `versions` lacks."""
        theirs = np.zeros(len(self.rows))
        theirs[: len(versions)] = versions[: len(theirs)]
        self._unsent |= self.rows[:, VERSION] > theirs
        self.has_unsent = bool(self._unsent.any())

    @property
    def digest(self) -> int:
        """Tables with different digests differ. Versions only grow, so few that differ match."""
        return int(self.rows[:, VERSION].sum())

    def _make_room(self, agent: int) -> None:
        if (missing := agent + 1 - len(self.rows)) > 0:
            self.rows = np.vstack([self.rows, np.zeros((missing, CLAIM_COLUMNS))])
            self._unsent = np.concatenate([self._unsent, np.zeros(missing, bool)])
