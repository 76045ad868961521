"""What the goals in sight show of silent agents: that one is there, or that it never came."""

from math import inf

import numpy as np

from agentd import tuning
from agentd.policies.robust.claim_gossip import ClaimGossip
from agentd.policies.robust.claims import DEADLINE, GOAL, ClaimTable
from agentd.situation import Situation
from covey_core.maths.vectors import norms
from covey_core.world.formation import ON_GOAL

_WATCH = np.linspace(0, 1, 17)  # shares of tuning.FORESIGHT at which a moving goal is looked at


class GoalOccupancy:
    """Finds silent bodies that stay on goals, and lapses the claims of those that are elsewhere."""

    def __init__(
        self, situation: Situation, table: ClaimTable, gossip: ClaimGossip, first_deadline: float
    ) -> None:
        self._situation = situation
        self._table = table
        self._gossip = gossip
        self._deadline = first_deadline
        self._rest_speed = ON_GOAL + tuning.VELOCITY_SIGMAS * situation.estimate_sigmas[1]  # m/s
        self._stays: dict[tuple[int, int], float] = {}  # (goal, agent): since when
        self._seen_at = np.full(len(situation.formation), -inf)  # when each goal was last in sight
        self.silent: set[int] = set()  # the neighbours that were so at the last survey
        self.wrecks: set[int] = set()  # those of them that lay still, on no goal
        self.occupants: dict[int, int] = {}  # goals last seen under a silent body, and whose

    def survey(self, *, is_final: bool) -> bool:
        """Look at every goal in sight. Returns whether the occupants have changed.

        Until `is_final`, an agent with no radio that has arrived may still move up for another.
        """
        situation, now, body = self._situation, self._situation.now, self._situation.body
        is_silent, due = self._gossip.is_silent, min(self._deadline, situation.formation_due)
        were_silent, self.silent = self.silent, set(filter(is_silent, situation.neighbours))
        if not (now > due or were_silent or self.silent or self.occupants):
            return False
        goals = situation.formation.states(now).position
        distances = norms(goals - situation.own.position)
        # A goal is in sight when any body that covers it would be sensed, or nearly any.
        reach = body.sensing_radius
        in_sight = distances <= max(reach - 2 * body.radius, tuning.LEAST_SIGHT * reach)
        self._seen_at[in_sight] = now

        occupants = {g: a for g, a in self.occupants.items() if not in_sight[g] and is_silent(a)}
        stays, wrecks = {}, set()
        for agent in sorted(self.silent):
            row = situation.neighbours.index(agent)
            gaps = norms((goals - situation.estimates.position[row]) * situation.downwash_scale)
            covers = gaps < situation.sensed_radii[row] + body.radius
            if not covers.any() and norms(situation.estimates.velocity[row]) <= self._rest_speed:
                wrecks.add(agent)
            for goal in np.flatnonzero(covers & in_sight).tolist():
                has_arrived = now >= self._deadline and (goal, agent) in self._stays
                if has_arrived or self._is_staying(row, goal):
                    since = stays[goal, agent] = self._stays.get((goal, agent), now)
                    is_fixed = is_final or agent in situation.heard_at or since < self._deadline
                    if is_fixed and self._wins(agent, distances[goal] - gaps[goal], now - since):
                        occupants[goal] = agent
        for agent in sorted(wrecks - self.wrecks):
            self._gossip.sight([agent])
            self._lapse(agent, f"only the still body of agent {agent}")
        overdue = self._table.rows[:, DEADLINE] < now - tuning.GRACE * situation.lookahead
        for agent in np.flatnonzero(overdue).tolist():
            goal = self._table.goal_of(agent)
            is_empty = goal >= 0 and in_sight[goal] and (goal, agent) not in stays
            if is_empty and agent != situation.me and is_silent(agent):
                self._lapse(agent, f"no sign of agent {agent}")
        changed = occupants != self.occupants
        self.occupants, self._stays, self.wrecks = occupants, stays, wrecks
        return changed

    def goal_to_visit(self, visiting: int | None) -> int | None:
        """The nearest goal that has not been seen since its holder was due, or for a long time."""
        situation, now, rows = self._situation, self._situation.now, self._table.rows
        if visiting is not None and self._seen_at[visiting] < now:
            return visiting
        claims, due = rows[rows[:, GOAL] >= 0], np.full(len(self._seen_at), self._deadline)
        np.maximum.at(due, claims[:, GOAL].astype(int), claims[:, DEADLINE])
        due += tuning.GRACE * situation.lookahead
        wanted_since = np.maximum(due, now - tuning.REVISIT_PERIOD * situation.lookahead)
        doubtful = (due < now) & (self._seen_at < wanted_since)
        distances = norms(situation.formation.states(now).position - situation.own.position)
        return int(np.where(doubtful, distances, inf).argmin()) if doubtful.any() else None

    def _is_staying(self, row: int, goal: int) -> bool:
        """Whether a body is staying with a goal, rather than one of the two passing the other."""
        situation, now, lookahead = self._situation, self._situation.now, self._situation.lookahead
        position, velocity = (part[row] for part in situation.estimates)
        contact = situation.body.radius + situation.sensed_radii[row]
        ahead = situation.formation.goal_states(goal, now + lookahead * tuning.FORESIGHT * _WATCH)
        if norms(velocity) <= self._rest_speed:
            offsets = (ahead.position - position) * situation.downwash_scale
            return bool(norms(offsets).max() < contact)
        # Nobody arrives early, so until the deadline a body that moves is on its way.
        slip = velocity - ahead.velocity[0]
        return now >= self._deadline and bool(norms(slip) < contact / lookahead + self._rest_speed)

    def _wins(self, rival: int, lead: float, stayed: float) -> bool:
        """Whether a silent rival, `lead` (m) nearer to the goal than this agent, gets to keep it.

        The nearer wins, then the higher id. So does one that has `stayed` (s) for long.
        """
        situation = self._situation
        is_tied = abs(lead) <= tuning.SAME_PLACE * situation.body.radius
        is_ahead = rival > situation.me if is_tied else lead > 0
        return is_ahead or stayed > tuning.SETTLING_TIME * situation.lookahead

    def _lapse(self, agent: int, sight: str) -> None:
        if (goal := self._table.goal_of(agent)) >= 0:
            text = f"sees {sight}, whose claim on goal {goal} lapses"
            self._situation.say("lapse", text, goal=goal, owner=agent)
        self._gossip.lapse(agent)
