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
_PACE = 10  # moves: the cost of lagging the whole route behind an even pace, all the way
_FEWEST_MOVES = 3  # onto the roadmap, along it, and off it
_SPARE_MOVES = 8  # beyond the route there and back, for stepping aside
_SAMPLES = np.linspace(-0.5, 0.5, 5)  # when, round each move, the others' positions are looked at


class MovingBody(NamedTuple):
    """Another agent, whose path must be kept clear of until it `expires`."""

    agent: int
    path: Trajectory
    clearance: float  # m between centres
    expires: float


class TimedRoute(NamedTuple):
    """Points to be at, evenly spaced in time from now to `arrival`. A repeated one is a wait."""

    points: Array  # one for each move, from the start to the goal
    arrival: float
    blockers: list[int]  # those whose way it could not keep out of


def find_timed_route(
    roadmap: Roadmap,
    ends: Array,
    times: tuple[float, float, float],
    speed: float,
    traffic: Sequence[MovingBody],
) -> TimedRoute | None:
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
    due = max(ceil((deadline - now) / period), _FEWEST_MOVES)
    period = (deadline - now) / due if due > _FEWEST_MOVES else period
    there_and_back = 2 * ceil(length / roadmap.spacing) + _SPARE_MOVES
    moves = min(max(due, ceil((quiet - now) / period)) + there_and_back, MOST_MOVES)
    due = min(due, moves)
    blocker = _blockers(roadmap, now + period * np.arange(moves), period, traffic)
    exit_node = int(last[to_goal.argmin()])
    # Once there, the agent stays, so nobody may come by later.
    due = max(due, _last_pass(blocker[:, exit_node] >= 0) + 2)

    costs = np.full(len(nodes), np.inf)
    costs[first] = (from_start / roadmap.spacing) ** 4  # steep, so that it joins at a near node
    to_go = np.minimum(remaining, 2 * length) / (length + roadmap.spacing)
    if not (path := _cheapest_path(roadmap, costs, to_go, blocker >= 0, (exit_node, due))):
        return None
    met = blocker[np.arange(3, len(path) + 1), path[2:]]
    points = np.vstack([ends[0], nodes[path], ends[1]])
    arrival = now + period * (len(points) - 1)
    arrival = deadline if abs(arrival - deadline) < period / 2 else arrival
    return TimedRoute(points, arrival, sorted(set(met[met >= 0].tolist())))


def _cheapest_path(
    roadmap: Roadmap, costs: Array, to_go: Array, blocked: Mask, end: tuple[int, int]
) -> list[int]:
    """A node for each move, from the `costs` of the first; empty if the end cannot be reached.

    `end` is the last node, and the move by which it is wanted. `to_go` is the share of the route
    that is left at each node. The path ends as soon as waiting would avoid no more blocked nodes.
    """
    (last_node, due), nodes, neighbours = end, roadmap.nodes, roadmap.neighbours
    move_costs = (norms(nodes[neighbours] - nodes[:, None]) / roadmap.spacing) ** 2
    rows, came_from = np.arange(len(nodes)), []
    fewest_blocked, length = np.inf, 0
    for move in range(2, len(blocked)):
        options = costs[neighbours] + move_costs
        choices = options.argmin(1)
        came_from.append(neighbours[rows, choices])
        # A slight pull to an even pace decides when to wait, where nothing else does.
        pace = (to_go - max(1 - move / due, 0.0)) ** 2 * (_PACE / due)
        costs = options[rows, choices] + pace + _BLOCKED * blocked[move]
        if move + 1 >= min(due, len(blocked)) and costs[last_node] < np.inf:
            fewest_blocked, length = min(
                (fewest_blocked, length), (costs[last_node] // _BLOCKED, move)
            )
            if fewest_blocked <= costs.min() // _BLOCKED:
                break
    path = [last_node] if length else []
    for table in reversed(came_from[: max(length - 1, 0)]):
        path.append(table[path[-1]])
    return path[::-1]


def _blockers(
    roadmap: Roadmap, times: Array, period: float, traffic: Sequence[MovingBody]
) -> Indices:
    """For each (move, node), an agent that passes too near it, or else −1."""
    blocker = np.full((len(times), len(roadmap.nodes)), -1)
    samples = np.maximum(times[:, None] + period * _SAMPLES, times[0]).ravel()
    for agent, path, clearance, expires in traffic:
        if len(known := samples[samples <= expires]):
            rows, nodes = roadmap.nodes_near(path.positions_at(known), clearance)
            blocker[rows // len(_SAMPLES), nodes] = agent
    return blocker


def _last_pass(blocked: Mask) -> int:
    """The last move at which a node is blocked; 0 if it never is, or never stops being."""
    return 0 if blocked[-1] else int(blocked.nonzero()[0].max(initial=0))
