"""The paper's Problem 1: one goal for each agent, at most one agent for each goal, least energy."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from covey_core.trajectory import Array, State, free_energy
from covey_core.world.formation import Formation


def energies_by_own_deadlines(
    agents: State, deadlines: Array, formation: Formation, now: float
) -> Array:
    """Unconstrained energy (J/kg) of each agent to each goal, each agent by its own deadline."""
    goals = formation.goal_states(np.arange(len(formation)), deadlines[:, None])
    starts = State(agents.position[:, None], agents.velocity[:, None])
    return free_energy(starts, goals, deadlines[:, None] - now)


def energies_by_one_deadline(agents: State, goals: State, duration: float) -> Array:
    """Unconstrained energy (J/kg) of each agent to each goal, when all have τ = `duration` left.

    It is a squared distance, which is far quicker to find than the general form:
    E = ‖a − b‖², with a = (k(p₀ + v₀τ/2), v₀/√(2τ)), b = (k(p₁ − v₁τ/2), v₁/√(2τ)), k² = 6/τ³.
    """

    def embedded(state: State, lead: float) -> Array:
        place = (state.position + state.velocity * lead) * np.sqrt(6 / duration**3)
        return np.hstack([place, state.velocity / np.sqrt(2 * duration)])

    return cdist(embedded(agents, duration / 2), embedded(goals, -duration / 2), "sqeuclidean")


def column_for(row: int, costs: Array) -> int | None:
    """One row's share of the cheapest assignment; None if there are too few columns for it.

    Rows go in order of agent id, so that agents who know the same break ties alike. Raises
    ValueError if infinite costs leave no assignment.
    """
    rows, columns = linear_sum_assignment(costs)
    mine = columns[rows == row]
    return int(mine[0]) if len(mine) else None
