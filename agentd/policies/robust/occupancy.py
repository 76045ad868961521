"""What an agent's own eyes say about the goals, which holds when the radio says nothing."""

from math import inf

import numpy as np
from scipy.spatial.distance import cdist

from agentd import tuning
from agentd.policies.robust.claims import DEADLINE, GOAL, ClaimBook
from agentd.situation import Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array
from covey_core.world.formation import ON_GOAL


class GoalOccupancy:
    def __init__(self, situation: Situation, book: ClaimBook) -> None:
        self._situation = situation
        self._book = book
        self._covered_since: dict[int, float] = {}
        self.occupants: dict[int, int] = {}  # goals last seen under a silent body, and whose
        self.seen_at = np.full(len(situation.formation), -inf)

    def survey(self) -> bool:
        """Look at every goal in sight. Returns whether that changed what the agent believes."""
        situation, contact = self._situation, 2 * self._situation.body.radius
        goals = situation.formation.states(situation.now)
        distances = np.linalg.norm(goals.position - situation.own.position, axis=1)
        # A goal is in sight when any body that covers it would be sensed, or nearly any.
        sight = max(situation.body.sensing_radius - contact, 0.75 * situation.body.sensing_radius)
        in_sight = (distances <= sight).nonzero()[0]
        self.seen_at[in_sight] = situation.now

        occupants = {g: a for g, a in self.occupants.items() if distances[g] > sight}
        covered_since = {}
        silent = [row for row, a in enumerate(situation.neighbours) if situation.is_silent(a)]
        if silent and len(in_sight):
            scale, bodies = situation.downwash_scale, situation.estimates.position[silent]
            contacts = situation.sensed_radii[silent] + situation.body.radius
            gaps = cdist(goals.position[in_sight] * scale, bodies * scale)
            for index in np.flatnonzero((gaps < contacts).any(1)).tolist():
                goal, row = int(in_sight[index]), silent[int(gaps[index].argmin())]
                if self._is_settled(row, goal, goals.velocity[goal]):
                    covered_since[goal] = self._covered_since.get(goal, situation.now)
                    agent, lead = situation.neighbours[row], distances[goal] - gaps[index].min()
                    if self._wins(agent, lead, covered_since[goal]):
                        occupants[goal] = agent
        changed = occupants != self.occupants
        self.occupants, self._covered_since = occupants, covered_since
        return self._lapse_absentees() or changed

    def _is_settled(self, row: int, goal: int, goal_velocity: Array) -> bool:
        """Whether a body is staying with a goal, rather than one of the two passing the other."""
        situation = self._situation
        position, velocity = (part[row] for part in situation.estimates)
        noise = tuning.VELOCITY_SIGMAS * situation.estimate_sigmas[1]
        contact = situation.body.radius + situation.sensed_radii[row]
        if situation.formation.top_speed > noise and norms(velocity) <= ON_GOAL + noise:
            soon = situation.now + situation.lookahead * np.linspace(0, 4, 17)
            offsets = situation.formation.goal_states(goal, soon).position - position
            return bool(norms(offsets * situation.downwash_scale).max() < contact)
        return bool(norms(velocity - goal_velocity) < 2 * contact / situation.lookahead + noise)

    def _wins(self, rival: int, lead: float, since: float) -> bool:
        """Silent rivals rank by distance to the goal, then id. One that never moves wins too."""
        situation = self._situation
        if situation.now - since > tuning.SETTLING * situation.lookahead:
            return True
        return lead > 0 if abs(lead) > situation.body.radius / 4 else rival > situation.me

    def _lapse_absentees(self) -> bool:
        """A claim lapses once its goal is seen, after its deadline, without its silent owner."""
        situation, book = self._situation, self._book
        agents = book.standing(0)
        goals = book.rows[agents, GOAL].astype(int)
        overdue = book.rows[agents, DEADLINE] + tuning.GRACE * situation.lookahead < situation.now
        watched = overdue & (self.seen_at[goals] == situation.now)
        absent = [
            (agent, goal)
            for agent, goal in zip(agents[watched].tolist(), goals[watched].tolist(), strict=True)
            if agent != situation.me
            and situation.is_silent(agent)
            and self.occupants.get(goal) != agent
        ]
        for agent, goal in absent:
            book.lapse(agent)
            text = f"sees goal {goal} without agent {agent}, whose claim lapses"
            situation.say("lapse", text, goal=goal, owner=agent)
        return bool(absent)
