"""Which goals are seen to be occupied. This needs no radio."""

from collections.abc import Iterator
from math import inf

import numpy as np
from scipy.spatial.distance import cdist

from agentd import tuning
from agentd.policies.robust.claims import DEADLINE, GOAL, ClaimTable
from agentd.situation import Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array
from covey_core.world.clearance import Indices
from covey_core.world.formation import ON_GOAL

_WATCH = np.linspace(0, 1, 17)  # shares of tuning.COVERED_FOR at which a moving goal is looked at


class GoalOccupancy:
    """Finds silent bodies on goals, and lapses the claims of those that never came."""

    def __init__(self, situation: Situation, table: ClaimTable) -> None:
        self._situation = situation
        self._table = table
        self._covered_since: dict[int, float] = {}
        self.occupants: dict[int, int] = {}  # goals last seen under a silent body, and whose
        self.seen_at = np.full(len(situation.formation), -inf)  # when each goal was last in sight

    def survey(self) -> bool:
        """Look at every goal in sight. Returns whether that changed what the agent believes."""
        situation, contact = self._situation, 2 * self._situation.body.radius
        goals = situation.formation.states(situation.now)
        distances = np.linalg.norm(goals.position - situation.own.position, axis=1)
        # A goal is in sight when any body that covers it would be sensed, or nearly any.
        reach = situation.body.sensing_radius
        sight = max(reach - contact, tuning.LEAST_SIGHT * reach)
        in_sight = (distances <= sight).nonzero()[0]
        self.seen_at[in_sight] = situation.now

        occupants = {g: a for g, a in self.occupants.items() if distances[g] > sight}
        covered_since = {}
        for goal, row, gap in self._silent_bodies_on(goals.position, in_sight):
            if self._is_settled(row, goal, goals.velocity[goal]):
                covered_since[goal] = self._covered_since.get(goal, situation.now)
                agent = situation.neighbours[row]
                if self._wins(agent, distances[goal] - gap, covered_since[goal]):
                    occupants[goal] = agent
        changed = occupants != self.occupants
        self.occupants, self._covered_since = occupants, covered_since
        return self._lapse_absentees() or changed

    def _silent_bodies_on(self, places: Array, goals: Indices) -> Iterator[tuple[int, int, float]]:
        """Each of `goals` that is blocked, with the nearest body's row and its distance (m)."""
        situation = self._situation
        silent = [row for row, a in enumerate(situation.neighbours) if situation.is_silent(a)]
        if silent and len(goals):
            scale, bodies = situation.downwash_scale, situation.estimates.position[silent]
            contacts = situation.sensed_radii[silent] + situation.body.radius
            gaps = cdist(places[goals] * scale, bodies * scale)
            for k in np.flatnonzero((gaps < contacts).any(1)).tolist():
                yield int(goals[k]), silent[int(gaps[k].argmin())], float(gaps[k].min())

    def _is_settled(self, row: int, goal: int, goal_velocity: Array) -> bool:
        """Whether a body is staying with a goal, rather than one of the two passing the other."""
        situation = self._situation
        position, velocity = (part[row] for part in situation.estimates)
        noise = tuning.VELOCITY_SIGMAS * situation.estimate_sigmas[1]
        contact = situation.body.radius + situation.sensed_radii[row]
        if situation.formation.top_speed > noise and norms(velocity) <= ON_GOAL + noise:
            soon = situation.now + situation.lookahead * tuning.COVERED_FOR * _WATCH
            offsets = situation.formation.goal_states(goal, soon).position - position
            return bool(norms(offsets * situation.downwash_scale).max() < contact)
        return bool(norms(velocity - goal_velocity) < 2 * contact / situation.lookahead + noise)

    def _wins(self, rival: int, lead: float, since: float) -> bool:
        """Whether a silent rival, `lead` (m) nearer to the goal than this agent, gets to keep it.

        The nearer wins, then the higher id. So does one that has covered it for long `since`.
        """
        situation = self._situation
        if situation.now - since > tuning.SETTLING_TIME * situation.lookahead:
            return True
        is_tied = abs(lead) <= tuning.SAME_PLACE * situation.body.radius
        return rival > situation.me if is_tied else lead > 0

    def _lapse_absentees(self) -> bool:
        """A claim lapses once its goal is seen, after its deadline, without its silent owner."""
        situation, table = self._situation, self._table
        agents = table.standing(0)
        goals = table.rows[agents, GOAL].astype(int)
        overdue = table.rows[agents, DEADLINE] + tuning.GRACE * situation.lookahead < situation.now
        watched = overdue & (self.seen_at[goals] == situation.now)
        absent = [
            (agent, goal)
            for agent, goal in zip(agents[watched].tolist(), goals[watched].tolist(), strict=True)
            if agent != situation.me
            and situation.is_silent(agent)
            and self.occupants.get(goal) != agent
        ]
        for agent, goal in absent:
            table.lapse(agent)
            text = f"sees goal {goal} without agent {agent}, whose claim lapses"
            situation.say("lapse", text, goal=goal, owner=agent)
        return bool(absent)
