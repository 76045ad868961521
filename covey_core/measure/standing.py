"""Who is on which goal at one moment, and whether that makes the formation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from covey_core.formation import ON_GOAL
from covey_core.pieces import Indices
from covey_core.scenario.model import Scenario
from covey_core.trajectory import Array, State

NO_GOAL = -1
_FEW_PAIRS = 4096  # up to here, trying every pair is quicker than building a tree


class Standing(NamedTuple):
    goals: Indices  # the goal that each body is on, crashed or not
    filled: int  # free goals with a live agent on them
    needed: int

    @property
    def formed(self) -> bool:
        return self.filled >= self.needed


def standing(scenario: Scenario, bodies: State, goals: State, crashed: tuple[int, ...]) -> Standing:
    count, goal_count = len(bodies.position), len(goals.position)
    if scenario.policy.assignment == "fixed":
        candidates = np.arange(count)
    else:
        candidates = _nearest(bodies.position, goals.position)
    targets = State(*[part.take(candidates, 0, mode="clip") for part in goals])
    held = np.where(is_on(bodies, targets), candidates, NO_GOAL)
    held[held >= goal_count] = NO_GOAL
    covered = _covered(goals.position, bodies.position, crashed, scenario.agents.radius)
    # A goal with a wreck on it is covered, so crashed bodies fill nothing.
    filled = set(held.tolist()) - covered - {NO_GOAL}
    return Standing(held, len(filled), min(count - len(crashed), goal_count - len(covered)))


def is_on(bodies: State, goals: State) -> NDArray[np.bool_]:
    miss, slip = bodies.position - goals.position, bodies.velocity - goals.velocity
    on: NDArray[np.bool_] = np.maximum(np.vecdot(miss, miss), np.vecdot(slip, slip)) <= ON_GOAL**2
    return on


def _nearest(points: Array, targets: Array) -> Indices:
    if len(points) * len(targets) <= _FEW_PAIRS:
        nearest: Indices = cdist(points, targets, "sqeuclidean").argmin(1)
        return nearest
    return np.asarray(KDTree(targets, balanced_tree=False).query(points)[1], np.intp)


def _covered(goals: Array, bodies: Array, crashed: tuple[int, ...], radius: float) -> set[int]:
    """The goals within 2R of a crashed body."""
    if not crashed:
        return set()
    wrecks = bodies[list(crashed)]
    gaps = np.linalg.norm(goals - wrecks[_nearest(goals, wrecks)], axis=1)
    return set(np.flatnonzero(gaps < 2 * radius).tolist())
