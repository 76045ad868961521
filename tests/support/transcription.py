"""Section 3 of the paper, written down plainly for unconstrained flight. All agents act at once.

It shares no code with the agents, and reads only plain numbers from the scenario. Its loop
is: assign, compare, ban, repeat. `test_paper_transcription.py` holds unconstrained `paper` to its
goals, deadlines and bans at every step. The two can differ in three ways:

- Passes overlap. No agent can wait for the whole swarm, so in a step of several passes it may act
  on one ban before it hears of another.
- Rounding decides, when a distance equals h or two assignments tie.
- Assumption 3 fails. The transcription then raises ValueError, where `paper` lifts a ban.
"""

from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment


class TranscribedStep(NamedTuple):
    goals: np.ndarray  # of each agent
    deadlines: np.ndarray
    passes: list[set[tuple[int, int]]]  # the (agent, goal) bans of each pass that made any
    energies: np.ndarray  # J/kg that each agent spends in this step
    near: np.ndarray  # whether each pair is within h


def goals_at(formation, t):
    """Positions and velocities (goals, 2): a drift, and a sway whose velocity is a cosine."""
    v = np.tile(np.array(formation.velocity[:2], float), (len(formation.positions), 1))
    p = np.array(formation.positions)[:, :2] + v * t
    for sway in formation.sway:
        w, peak = sway.angular_frequency, np.array(sway.velocity[:2])
        p[list(sway.goals)] += peak * np.sin(w * t) / w
        v[list(sway.goals)] += peak * np.cos(w * t)
    return p, v


def control(p, v, goal_p, goal_v, tau):
    """a and b of u = a·t + b, which reaches the goal in tau, and its energy ∫½‖u‖²."""
    a = 6 * (v + goal_v) / tau**2 - 12 * (goal_p - p) / tau**3
    b = (goal_v - v) / tau - a * tau / 2
    return a, b, integral(a, b, tau)


def integral(a, b, tau):
    return (a * a * tau**3 / 3 + a * b * tau**2 + b * b * tau).sum(-1) / 2


def transcribe(scenario):
    """Yields each step, without end. T is the paper's."""
    formation, dt, T = scenario.formation, scenario.clock.step, scenario.policy.extension
    p = np.array(scenario.agents.positions, float)[:, :2]
    v, agents = np.zeros_like(p), range(len(p))
    goal, deadline = np.full(len(p), -1), np.full(len(p), scenario.policy.arrival_time)
    banned = np.zeros((len(p), len(formation.positions)), bool)
    near = np.zeros((len(p), len(p)), bool)
    for t in (dt * step for step in count()):
        before = near
        near = np.linalg.norm(p[:, None] - p, axis=2) <= scenario.agents.sensing_radius
        solving, bans = (near != before).any(1), []
        while solving.any():
            due = np.maximum(deadline, t + dt)
            energy = np.array(
                [control(p[i], v[i], *goals_at(formation, due[i]), due[i] - t)[2] for i in agents]
            )
            for i in np.flatnonzero(solving):  # Problem 1; it raises if Assumption 3 fails
                _, goals = linear_sum_assignment(np.where(banned, np.inf, energy)[near[i]])
                if goal[i] != (chosen := goals[near[i, :i].sum()]):
                    goal[i], deadline[i] = chosen, due[i]
            left = np.where(deadline > t + 1e-9, energy[agents, goal], 0)
            rank = [(near[i].sum(), left[i], i) for i in agents]  # Definition 3
            rivals = near & (goal[:, None] == goal)  # Definition 6
            losers = [
                i for i in agents if max(rank[j] for j in np.flatnonzero(rivals[i])) > rank[i]
            ]
            bans += [{(i, int(goal[i])) for i in losers}] if losers else []
            banned[losers, goal[losers]], deadline[losers] = True, t + T
            solving = near[losers].any(0)
        spent = np.zeros(len(p))
        for due in np.unique(deadline):  # after its deadline, an agent follows its goal
            these, end = deadline == due, max(due, t + dt)
            ends = (each[goal[these]] for each in goals_at(formation, end))
            a, b, _ = control(p[these], v[these], *ends, end - t)
            p[these] += v[these] * dt + b * dt**2 / 2 + a * dt**3 / 6
            v[these] += b * dt + a * dt**2 / 2
            spent[these] = integral(a, b, dt)
        yield TranscribedStep(goal.copy(), deadline.copy(), bans, spent, near)
