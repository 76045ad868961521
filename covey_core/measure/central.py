"""The yardstick for energy: what a central planner would spend, with no constraint."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from covey_core.formation import Formation
from covey_core.geometry import start_states
from covey_core.scenario.model import Scenario
from covey_core.trajectory import Array, State, free_energy


def central_energies(scenario: Scenario) -> Array:
    """Each agent's share (J/kg) of the cheapest way into the first formation at `arrival_time`."""
    duration = scenario.policy.arrival_time
    goals = Formation(scenario.formation).states(duration)
    starts = zip(*start_states(scenario.agents), strict=True)
    costs = np.array([free_energy(State(*start), goals, duration) for start in starts])
    if scenario.policy.assignment == "fixed":
        agents = chosen = np.arange(min(costs.shape))
    else:
        agents, chosen = linear_sum_assignment(costs)
    shares = np.zeros(len(costs))
    shares[agents] = costs[agents, chosen]
    return shares
