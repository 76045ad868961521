"""The paper's Problem 1, from timed states: on time if that can be, and then the cheapest."""

import numpy as np

from agentd import tuning
from agentd.assignment import cheapest_assignment, energies_by_one_deadline, least_times
from agentd.policies.robust.claims import ACCEL, GOAL, NO_CLAIM, SPEED, ClaimTable
from agentd.policies.robust.route_prices import RoutePrices
from agentd.situation import Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State, free_energy
from covey_core.words import counted
from covey_core.world.clearance import Indices

# Being late by all the time allowed, or having no route, costs this many times whatever matters
# less. It is not infinite, so that there is always a solution.
_OUTWEIGHS = 1e3
_TIE = 1e-9  # of the dearest pairing: more than rounding, and less than anything that matters
_DEADLINES_TRIED = 16


class GoalChoice:
    """Agents that `solve` from the same states get the same assignment, and the same `deadline`."""

    def __init__(self, situation: Situation, table: ClaimTable, first_deadline: float) -> None:
        self._situation = situation
        self._table = table
        self._first_deadline = first_deadline
        self._route_prices = RoutePrices(situation)
        self._first_tick = situation.tick
        self._lateness_cost = 0.0  # J/kg for each second; it is set by the first assignments
        self.description = ""  # of the latest assignment, for the log

    def solve(self, agents: Indices, held: list[int], horizon: float) -> dict[int, int]:
        """The agent for each goal that is not `held`, if all are to be there by `horizon`."""
        situation, table, formation = self._situation, self._table, self._situation.formation
        doubt = tuning.NEWS_HOPS * situation.hop_delay * situation.step
        times, states = table.states(agents, situation.now - doubt, situation.step)
        # Past the first deadline, goals are taken to coast, so that staying on one is free.
        due, durations = max(self._first_deadline, situation.now), horizon - times
        position, velocity = formation.states(due)
        ends = State(position + velocity * (horizon - due), velocity)
        energies = energies_by_one_deadline(states, ends, durations)
        detours = self._route_prices.find(agents, states, ends, durations)
        # Of two pairings that tie, everyone takes the one that keeps agents and goals in order.
        every_goal = np.arange(len(formation))
        tie = _TIE * (energies.max() or 1.0) / ((agents[-1] + 1) * len(formation))
        costs = energies + detours.energies + (tie * agents[:, None] + tie) * (every_goal[::-1] + 1)
        # Ids run from 0, so a gap in the table is an agent that it will not hear of in time.
        if is_cut_off := table.known < len(table.rows) and not situation.heard_at:
            savings = self._cost_to_strangers(horizon)
            costs += savings.max() - savings
        free = np.delete(every_goal, held) if held else every_goal

        def cheapest(costs: Array) -> tuple[Indices, Indices]:
            if detours.no_route.any():
                costs = costs + detours.no_route * _OUTWEIGHS * len(agents) * costs.max()
            rows, columns = cheapest_assignment(costs[:, free] if held else costs)
            has_route = ~detours.no_route[rows, free[columns]]
            return rows[has_route], free[columns[has_route]]

        def lateness(rows: Indices, goals: Indices) -> Array:
            """By what share of its time each agent would be late on each goal."""
            speed, accel = (table.rows[agents[rows], limit] for limit in (SPEED, ACCEL))
            start, end = State(*(s[rows] for s in states)), State(*(e[goals] for e in ends))
            limits = tuning.SPEED_SHARE * speed, tuning.ACCEL_SHARE * accel
            needed = least_times(start, end, *limits, detours.lengths[rows, goals])
            return np.asarray(np.maximum(needed / durations[rows] - 1, 0.0))

        rows, goals = first = cheapest(costs)
        if lateness(rows, goals).any():
            late = lateness(np.arange(len(agents))[:, None], every_goal)
            late = np.minimum(late, _OUTWEIGHS**2)  # so that no claim can make it overflow
            rows, goals = cheapest(costs + late * (1 + late) * _OUTWEIGHS * costs[first].sum())
        best = "cheapest" if np.array_equal(first, (rows, goals)) else "most punctual"
        known = f"{counted(len(agents), 'agent')} that it knows of"
        unseen = ", leaving far goals to those unseen" if is_cut_off else ""
        self.description = f"the {best} assignment for the {known}{unseen}"
        if situation.tick <= self._first_tick + 1:
            mean_energy = float(energies[rows, goals].sum()) / max(len(rows), 1)
            self._lateness_cost = tuning.LATENESS_COST * mean_energy / (horizon - situation.now)
        return dict(zip(goals.tolist(), agents[rows].tolist(), strict=True))

    def deadline(self, takers: dict[int, int], horizon: float) -> float:
        """When those who change goals are to arrive, from the first deadline up to `horizon`.

        It minimises their energy, plus a price for each second.
        """
        situation, (goals, agents) = self._situation, np.array(list(takers.items())).T
        claimed = self._table.rows[agents, GOAL]
        moves = (agents == situation.me) | ((claimed != goals) & (claimed != NO_CLAIM))
        earliest = min(max(self._first_deadline, situation.plan_due + situation.step), horizon)
        deadlines = np.linspace(earliest, horizon, _DEADLINES_TRIED)[:, None]
        states = self._table.states(agents[moves], situation.now, situation.step)[1]
        ends = situation.formation.goal_states(goals[moves], deadlines)
        energies = free_energy(states, ends, deadlines - situation.plan_due).sum(1)
        return float(deadlines[(energies + self._lateness_cost * deadlines[:, 0]).argmin(), 0])

    def _cost_to_strangers(self, horizon: float) -> Array:
        """The least (J/kg) that each goal costs an agent unseen: 6d²/τ³, if it lies d inside sight.

        Such agents must fill whatever goals are left over, so that is saved by taking one.
        """
        situation, now = self._situation, self._situation.now
        distances = norms(situation.formation.states(now).position - situation.own.position)
        depths = np.maximum(situation.body.sensing_radius - distances, 0.0)
        return np.asarray(6 * depths**2 / (horizon - now) ** 3)
