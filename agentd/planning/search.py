"""Branch and bound over the ways round each ball, in a bounded number of steps."""

from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from agentd.planning.scaled import ScaledProblem
from covey_core.trajectory import Trajectory

OPTIMISM = 0.75  # a contact that slides costs less than the push that it starts as
_TIE = 1 - 1e-6  # of two paths that cost the same, the first one found stays


class Effort(NamedTuple):
    """How hard to look. Shares are of the plan's whole energy."""

    steps: int  # branches that one search may explore
    rival_steps: int  # of those, after the first valid path
    slack: float  # a branch must promise to save this share
    patience: float  # follow a branch until it costs this many times the cheapest other
    precision: float  # a descent has settled when a step changes less than this share
    pieces: int  # of a first spline
    refinements: int  # times that its pieces may be halved


THOROUGH = Effort(300, 120, 1e-3, 1.5, 6e-4, 14, 4)
QUICK = Effort(48, 6, 0.03, 3.0, 1e-2, 10, 2)


class Solution(NamedTuple):
    """A valid path, in the scaled frame."""

    excess: float  # energy over the free cubic's
    path: Trajectory
    contacts: list[tuple[int, float, float]]  # constraint, first time, last time
    proven: bool  # to be the global optimum


class Branch(NamedTuple):
    """A step of the search that has not been taken yet."""

    floor: float  # an optimistic guess at the excess energy that it leads to
    explore: Callable[[], "Outcome"]


class Outcome(NamedTuple):
    """What one step gives: perhaps a valid path, and the steps that could follow."""

    solution: Solution | None = None
    branches: Iterable[Branch] = ()


def search(root: Outcome, effort: Effort, scaled: ScaledProblem) -> Solution | None:
    """The cheapest path found. It dives for a first path, then tries the rivals."""
    queue: list[tuple[float, int, Branch]] = []
    order = count()
    best: Solution | None = None
    ceiling = scaled.most_excess
    outcome, steps = root, effort.steps
    while True:
        if outcome.solution and (best is None or outcome.solution.excess < _TIE * best.excess):
            if best is None:
                steps = min(steps, effort.rival_steps)
            best = outcome.solution
            ceiling = best.excess - effort.slack * (best.excess + scaled.free_energy)
        if not steps or (outcome.solution and outcome.solution.proven):
            return best
        fresh = [(b.floor, next(order), b) for b in outcome.branches if b.floor < ceiling]
        fresh.sort()
        hurried = best is None and 2 * steps < effort.steps
        dive = bool(fresh) and (
            hurried or not queue or fresh[0][0] <= effort.patience * queue[0][0]
        )
        for entry in fresh[1:] if dive else fresh:
            heappush(queue, entry)
        if not dive and not (queue and queue[0][0] < ceiling):
            return best
        steps -= 1
        outcome = (fresh[0] if dive else heappop(queue))[2].explore()
