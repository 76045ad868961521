"""Poses Problem 1 from the claims that an agent holds, and reads off its own goal."""

import numpy as np

from agentd import tuning
from agentd.assignment import column_for, energies_by_one_deadline
from agentd.policies.robust.bans import Bans
from agentd.policies.robust.claims import GOAL, ClaimTable
from agentd.policies.robust.route_prices import RoutePrices
from agentd.situation import SILENCE, Situation
from covey_core.trajectory import Array, State
from covey_core.world.clearance import Indices

# A forbidden pairing costs this many times the costliest assignment. It is not infinite, so that
# there is always a solution, in which an agent that gets such a pairing is spare.
_FORBIDDEN = 1e3


class GoalChoice:
    """Agents that call `solve` at one step, with the same claims, get different goals."""

    def __init__(self, situation: Situation, table: ClaimTable, bans: Bans) -> None:
        self._situation = situation
        self._table = table
        self._bans = bans
        self._route_prices = RoutePrices(situation)
        self.agent_count = 0  # in the latest problem

    def solve(self, deadline: float, occupants: dict[int, int], *, sticky: bool) -> int | None:
        """This agent's goal in the cheapest assignment for `deadline`; None if it is spare.

        The goals in `occupants` stay with the agents on them. If `sticky`, leaving a claimed goal
        costs extra.
        """
        situation, duration = self._situation, deadline - self._situation.now
        settled = self._bans.immovable() | occupants
        agents, states = self._contenders(set(settled.values()))
        self.agent_count = len(agents)

        goals = situation.formation.states(deadline)
        costs = energies_by_one_deadline(states, goals, duration)
        unreachable = self._route_prices.add_to(costs, agents, states, goals, duration)
        if sticky and len(situation.formation) > 1:
            self._favour_present_goals(costs, agents, duration)

        forbidden = _FORBIDDEN * len(agents) * (np.abs(costs).max() or 1.0)
        costs[unreachable] = forbidden
        costs[:, list(settled)] = forbidden
        rows = {agent: row for row, agent in enumerate(agents.tolist())}
        for loser, goal in self._bans.winners:
            if loser in rows:
                costs[rows[loser], goal] = forbidden
        chosen = column_for(rows[situation.me], costs)
        return None if chosen is None or costs[rows[situation.me], chosen] == forbidden else chosen

    def _contenders(self, settled: set[int]) -> tuple[Indices, State]:
        """Agents with a standing claim, and moving neighbours that have none, in order of id."""
        situation, table = self._situation, self._table
        claimants = [agent for agent in table.standing().tolist() if agent not in settled]
        states = table.expected_states(np.array(claimants, int), situation.now)
        # Everyone starts at rest, but a silent body that stays so is taken for a wreck.
        early = situation.now - situation.formation.since < tuning.START_GRACE * situation.lookahead
        noise = tuning.VELOCITY_SIGMAS * situation.estimate_sigmas[1]
        moving = np.linalg.norm(situation.estimates.velocity, axis=1) > noise
        unheard = [
            row
            for row, agent in enumerate(situation.neighbours)
            if not table.knows(agent) and agent not in settled and (early or moving[row])
        ]
        agents = claimants + [situation.neighbours[row] for row in unheard]
        parts = [states, State(*(sensed[unheard] for sensed in situation.bodies))]
        if situation.me not in claimants:
            agents.append(situation.me)
            parts.append(situation.own)
        order = np.argsort(agents)
        position, velocity = (np.vstack(part)[order] for part in zip(*parts, strict=True))
        return np.array(agents)[order], State(position, velocity)

    def _favour_present_goals(self, costs: Array, agents: Indices, duration: float) -> None:
        """Hysteresis: each claimed goal is made cheaper, and more so the older the news is.

        The unit is 6d²/τ³, the energy of a move from rest to rest by the goals' spacing d.
        """
        situation, table = self._situation, self._table
        holders = np.isin(agents, table.standing(0)).nonzero()[0]
        one_move = 6 * situation.formation.spacing**2 / duration**3
        # Under heavy loss, news takes about two hops of one silence each.
        age = max(situation.hop_delay, 2 * SILENCE * situation.is_mostly_unheard())
        staleness = age * situation.step / duration
        extra = one_move * (tuning.SWITCH_COST + tuning.STALE_COST * staleness**2)
        costs[holders, table.rows[agents[holders], GOAL].astype(int)] -= extra
