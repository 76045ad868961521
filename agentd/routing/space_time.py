"""Where only one fits: a search in space and time round the plans of those who go first."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, Trajectory
from covey_core.world.clearance import Indices, Mask
from covey_core.world.roadmap import Roadmap

MOST_MOVES = 800  # in one search, which bounds its work
_BLOCKED = 1e6  # what a move into another's way costs, where any other costs about 1
_GLANCES = np.linspace(-0.5, 0.5, 5)  # when, round each move, the others' positions are looked at


class OtherBody(NamedTuple):
    agent: int
    path: Trajectory
    clearance: float  # m between centres
    expires: float


class Schedule(NamedTuple):
    points: Array  # one for each move, from the start to the goal
    arrival: float
    blockers: list[int]  # those whose way it could not keep out of


def search(
    roadmap: Roadmap,
    ends: Array,
    times: tuple[float, float, float],
    speed: float,
    traffic: Sequence[OtherBody],
) -> Schedule | None:
    """The shortest clear way from ends[0] to ends[1], by dynamic programming; None if no route.

    `times` are now, the deadline, and a time by which all `traffic` has come to rest. It arrives at
    the deadline if it can, and otherwise as soon after as `speed` (m/s) and the traffic allow.
    """
    (now, deadline, quiet), nodes = times, roadmap.nodes
    (first, last), (from_start, to_goal) = roadmap.entrances(ends)
    (remaining,), _ = roadmap.distances_to(ends[1:])
    if not np.isfinite(length := (from_start + remaining[first]).min(initial=np.inf)):
        return None
    period = roadmap.spacing / speed
    due = max(ceil((deadline - now) / period), 3)
    period = (deadline - now) / due if due > 3 else period
    moves = min(
        max(due, ceil((quiet - now) / period)) + 2 * ceil(length / roadmap.spacing) + 8, MOST_MOVES
    )
    due = min(due, moves)
    blocker = _blockers(roadmap, now + period * np.arange(moves), period, traffic)
    exit_node = last[to_goal.argmin()]
    # Once there, the agent stays, so nobody may come by later.
    due = max(due, _last_pass(blocker[:, exit_node] >= 0) + 2)

    neighbours, rows = roadmap.neighbours, np.arange(len(nodes))
    move_costs = (norms(nodes[neighbours] - nodes[:, None]) / roadmap.spacing) ** 2
    progress = np.minimum(remaining, 2 * length) / (length + roadmap.spacing)
    costs = np.full(len(nodes), np.inf)
    costs[first] = (from_start / roadmap.spacing) ** 4
    came_from, best = [], (np.inf, 0)
    for move in range(2, moves):
        options = costs[neighbours] + move_costs
        choices = options.argmin(1)
        came_from.append(neighbours[rows, choices])
        # A slight pull to an even pace decides when to wait, where nothing else does.
        pace = (progress - max(1 - move / due, 0.0)) ** 2 * (10 / due)
        costs = options[rows, choices] + pace + _BLOCKED * (blocker[move] >= 0)
        if move + 1 >= min(due, moves):
            best = min(
                best, (costs[exit_node] // _BLOCKED if costs[exit_node] < np.inf else np.inf, move)
            )
            if best[0] <= costs.min() // _BLOCKED:
                break
    if best[0] == np.inf:
        return None
    path = [exit_node]
    for table in reversed(came_from[: best[1] - 1]):
        path.append(table[path[-1]])
    path.reverse()
    met = blocker[np.arange(3, len(path) + 1), path[2:]]
    points = np.vstack([ends[0], nodes[path], ends[1]])
    arrival = now + period * (len(points) - 1)
    return Schedule(
        points,
        deadline if abs(arrival - deadline) < period / 2 else arrival,
        sorted(set(met[met >= 0].tolist())),
    )


def _blockers(
    roadmap: Roadmap, times: Array, period: float, traffic: Sequence[OtherBody]
) -> Indices:
    """For each (move, node), an agent that passes too near it, or else −1."""
    blocker = np.full((len(times), len(roadmap.nodes)), -1)
    glances = np.maximum(times[:, None] + period * _GLANCES, times[0]).ravel()
    for agent, path, clearance, expires in traffic:
        if len(known := glances[glances <= expires]):
            rows, nodes = roadmap.nodes_near(path.positions_at(known), clearance)
            blocker[rows // len(_GLANCES), nodes] = agent
    return blocker


def _last_pass(blocked: Mask) -> int:
    """The last move at which a node is blocked; 0 if it never is, or never stops being."""
    return 0 if blocked[-1] else int(blocked.nonzero()[0].max(initial=0))
