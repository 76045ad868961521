"""Compares the planner's energy and CPU time with IPOPT's, on the same problems in one run.

    python -m benchmarks.planner [--problems 200] [--details]

The optimum is multi-start IPOPT on a fine grid. The time to beat is one IPOPT solve, from the start
that led there, on the coarsest grid whose energy is within 0.5% of it. Building IPOPT's model is
not timed. The speed-up is the median, over the problems, of IPOPT's time over the planner's.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from statistics import median
from time import process_time
from typing import NamedTuple

from agentd.planning import NoPlan, Plan, Problem, solve
from benchmarks.planner_ipopt import optimum, solve_from
from benchmarks.planner_problems import NAMED, among_discs, within_limits

_ACCURACY = 0.005  # of the energy
_GRIDS = (8, 12, 16, 20, 24, 32, 40, 56, 80, 120)  # IPOPT's intervals, from the coarsest
_REPEATS = 3  # each solver's quickest counts, so that other work on the machine matters little


class PlannerResult(NamedTuple):
    """One problem, solved both ways."""

    plan: Plan | None
    ipopt_energy: float  # infinite if IPOPT found no path
    speed_up: float | None  # None if either failed, or IPOPT is accurate on no grid

    @property
    def extra_energy(self) -> float:
        """The planner's energy over IPOPT's, less one. Infinite if it found no plan."""
        return self.plan.energy / self.ipopt_energy - 1 if self.plan else inf


def compare(problem: Problem) -> PlannerResult:
    plan, seconds = None, inf
    for _ in range(_REPEATS):
        began = process_time()
        with suppress(NoPlan):
            plan = solve(problem)
        seconds = min(seconds, process_time() - began)
    best = optimum(problem)
    for grid in _GRIDS if plan and best.energy < inf else ():
        if abs(solve_from(problem, best.guess, grid).energy / best.energy - 1) <= _ACCURACY:
            to_beat = min(solve_from(problem, best.guess, grid).seconds for _ in range(_REPEATS))
            return PlannerResult(plan, best.energy, to_beat / seconds)
    return PlannerResult(plan, best.energy, None)


def what_binds(plan: Plan) -> Iterator[str]:
    """The rows of the detailed table that a plan counts in."""
    discs = {contact.name for contact in plan.contacts if contact.kind == "disc"}
    others = {c.name if c.kind == "limit" else "walls" for c in plan.contacts if c.kind != "disc"}
    if others:
        yield "a disc, and a limit or wall" if discs else " and ".join(sorted(others))
        return
    yield ("nothing", "1 disc", "2 discs", "3 or 4 discs")[min(len(discs), 3)]
    if any(contact.end_time > contact.start_time for contact in plan.contacts):
        yield "discs, with a contact arc"


def print_table(title: str, groups: dict[str, list[PlannerResult]]) -> None:
    """In Markdown. A problem counts only if at least one of the two solves it."""
    print(f"| {title} | At most {_ACCURACY:.1%} over IPOPT's energy | Worst | Speed-up |")
    print("|---|---|---|---|")
    for name, results in groups.items():
        extras = [each.extra_energy for each in results if each.plan or each.ipopt_energy < inf]
        if not extras:
            continue
        agreeing = sum(extra <= _ACCURACY for extra in extras)
        worst = f"{max(extras):+.1%}" if max(extras) < inf else "no plan"
        speed_ups = [each.speed_up for each in results if each.speed_up]
        speed_up = f"{median(speed_ups):.1f}×" if speed_ups else "-"
        print(f"| {name} | {agreeing} of {len(extras)} | {worst} | {speed_up} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=200, help="and half as many with limits")
    parser.add_argument(
        "--details", action="store_true", help="add tables by what binds, and of named problems"
    )
    options = parser.parse_args()
    seeds = range(options.problems)
    families = {
        "Among 1 to 4 moving discs": [compare(among_discs(seed)) for seed in seeds],
        "With limits or walls": [compare(within_limits(seed)) for seed in seeds[: len(seeds) // 2]],
    }
    print_table("Problems", families)
    if options.details:
        by_what_binds = defaultdict(list)
        for result in (each for results in families.values() for each in results):
            for kind in what_binds(result.plan) if result.plan else ():
                by_what_binds[kind].append(result)
        print()
        print_table("What binds", dict(sorted(by_what_binds.items())))
        print()
        print_table("Named problem", {name: [compare(each)] for name, each in NAMED.items()})


if __name__ == "__main__":
    main()
