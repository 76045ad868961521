"""Branch and bound over the sides on which to pass each obstacle, in a bounded number of steps.

Branches are ranked and pruned by estimates of their energy, which are not strict lower bounds. So
a result is known to be the global optimum only when its Lagrangian is convex.
"""

from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from agentd.planning.scaled import ActiveSpan, ScaledProblem
from covey_core.trajectory import Trajectory

# A branch's estimate is this share of what its first move costs, since the cost falls once the
# contact's time and normal are optimised.
ESTIMATE_DISCOUNT = 0.75
# A path replaces the best only if it costs under this share of it, so the first found wins a tie.
_IMPROVEMENT = 1 - 1e-6


class SearchSettings(NamedTuple):
    """How hard to search. Shares are of the plan's whole energy."""

    steps: int  # the most branches to expand
    steps_after_first: int  # the most of those that may follow the first valid path
    optimality_gap: float  # a branch is pruned unless it may save this share
    dive_ratio: float  # go depth first until a branch costs this many times the cheapest other
    sqp_tolerance: float  # SQP has converged when a step changes the energy by under this share
    pieces: int  # of the first spline
    refinements: int  # times that its pieces may be halved


THOROUGH = SearchSettings(
    steps=300,
    steps_after_first=120,
    optimality_gap=1e-3,
    dive_ratio=1.5,
    sqp_tolerance=6e-4,
    pieces=14,
    refinements=4,
)
QUICK = SearchSettings(
    steps=48,
    steps_after_first=6,
    optimality_gap=0.03,
    dive_ratio=3.0,
    sqp_tolerance=1e-2,
    pieces=10,
    refinements=2,
)


class Solution(NamedTuple):
    """A valid path, in the scaled frame."""

    excess: float  # energy over the free cubic's
    path: Trajectory
    contacts: list[ActiveSpan]
    is_global: bool  # whether it is proved to be the global optimum


class Branch(NamedTuple):
    """A step of the search that has not been taken yet."""

    estimate: float  # of the excess energy that it leads to, on the low side
    expand: Callable[[], "Expansion"]


class Expansion(NamedTuple):
    """What one step gives: perhaps a valid path, and the steps that could follow."""

    solution: Solution | None = None
    branches: Iterable[Branch] = ()


def branch_and_bound(
    root: Expansion, settings: SearchSettings, scaled: ScaledProblem
) -> Solution | None:
    """The cheapest valid path found, if any. It dives for a first path, then tries the rest."""
    queue: list[tuple[float, int, Branch]] = []
    order = count()
    best: Solution | None = None
    cutoff = scaled.most_excess
    (solution, branches), steps_left = root, settings.steps
    while True:
        if solution and (best is None or solution.excess < _IMPROVEMENT * best.excess):
            if best is None:
                steps_left = min(steps_left, settings.steps_after_first)
            best = solution
            cutoff = best.excess - settings.optimality_gap * (best.excess + scaled.free_energy)
        if not steps_left or (solution and solution.is_global):
            return best
        children = sorted((b.estimate, next(order), b) for b in branches if b.estimate < cutoff)
        # With half the steps gone and no path yet, any path is better than none.
        must_dive = best is None and 2 * steps_left < settings.steps
        dive = bool(children) and (
            must_dive or not queue or children[0][0] <= settings.dive_ratio * queue[0][0]
        )
        for entry in children[1:] if dive else children:
            heappush(queue, entry)
        if not dive and not (queue and queue[0][0] < cutoff):
            return best
        steps_left -= 1
        _, _, branch = children[0] if dive else heappop(queue)
        solution, branches = branch.expand()
