"""Compares the planner's energy and CPU time with IPOPT's, on the same problems in one run.

    python -m benchmarks.planner [--problems 200] [--cache FILE]

The optimum is multi-start IPOPT on a fine grid. The time to beat is one IPOPT solve, from the start
that led there, on the coarsest grid whose energy is within 0.5% of it.
"""

import argparse
import pickle
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any, NamedTuple

from agentd.planning import NoPlan, Plan, Problem, solve
from benchmarks.planner_ipopt import IpoptSolution, optimum, solve_from
from benchmarks.planner_problems import NAMED, among_discs, within_limits

ACCURACY = 0.005
GRIDS = (8, 12, 16, 20, 24, 32, 40, 56, 80, 120)
REPEATS = 3

Reference = tuple[IpoptSolution, int | None]  # the optimum, and the coarsest accurate grid


class PlannerResult(NamedTuple):
    error: float  # the planner's energy over IPOPT's, less one
    seconds: float
    ipopt_seconds: float | None  # None if IPOPT is accurate on no grid
    pieces: int


def reference(problem: Problem) -> Reference:
    best = optimum(problem)
    for grid in GRIDS if best.energy < inf else ():
        if abs(solve_from(problem, best.guess, grid).energy / best.energy - 1) <= ACCURACY:
            return best, grid
    return best, None


def compare(
    problem: Problem, best: IpoptSolution, grid: int | None
) -> tuple[Plan | None, PlannerResult]:
    """Takes each solver's quickest of a few runs."""
    plan, ours = None, []
    for _ in range(REPEATS):
        began = process_time()
        with suppress(NoPlan):
            plan = solve(problem)
        ours.append(process_time() - began)
    theirs = [solve_from(problem, best.guess, grid).seconds for _ in range(REPEATS) if grid]
    energy, pieces = (plan.energy, len(plan.trajectory.coefficients)) if plan else (inf, 0)
    error = 0.0 if energy == best.energy else energy / best.energy - 1
    return plan, PlannerResult(error, min(ours), min(theirs, default=None), pieces)


def kinds(plan: Plan) -> Iterator[str]:
    """The table's rows that a plan counts in, by what binds it."""
    discs = {contact.name for contact in plan.contacts if contact.kind == "disc"}
    others = {c.name if c.kind == "limit" else "walls" for c in plan.contacts if c.kind != "disc"}
    if others:
        yield "a disc and a limit or wall" if discs else " and ".join(sorted(others))
        return
    yield f"{len(discs)} active discs" if len(discs) < 3 else "3 or 4 active discs"
    if 1 <= len(discs) <= 2:
        yield "1 or 2 active discs"
    if any(contact.end_time > contact.start_time for contact in plan.contacts):
        yield "a contact arc"


def line(name: str, rows: list[PlannerResult]) -> str:
    timed = [(row.seconds, row.ipopt_seconds) for row in rows if row.ipopt_seconds] or [(inf, inf)]
    ours, theirs = (1e3 * median(seconds) for seconds in zip(*timed, strict=True))
    return (
        f"{name:28}{len(rows):6}{sum(row.error <= ACCURACY for row in rows):8}"
        f"{max(row.error for row in rows):+9.2%}{median(row.pieces for row in rows):8.0f}"
        f"{ours:12.2f}{theirs:10.2f}{median(b / a for a, b in timed):9.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=200, help="and half as many with limits")
    parser.add_argument("--cache", type=Path, help="keeps IPOPT's optima, not times, between runs")
    options = parser.parse_args()
    cached = options.cache and options.cache.exists()
    references = pickle.loads(options.cache.read_bytes()) if cached else {}
    families: dict[str, dict[Any, Problem]] = {
        "named": NAMED,
        "among discs": {seed: among_discs(seed) for seed in range(options.problems)},
        "within limits": {seed: within_limits(seed) for seed in range(options.problems // 2)},
    }
    table: dict[str, dict[str, list[PlannerResult]]] = defaultdict(lambda: defaultdict(list))
    for family, problems in families.items():
        for key, problem in problems.items():
            if (family, key) not in references:
                references[family, key] = reference(problem)
                if options.cache:
                    options.cache.write_bytes(pickle.dumps(references))
            plan, row = compare(problem, *references[family, key])
            if family == "named":
                table["Named problems"][str(key)].append(row)
                continue
            table["Random problems"][family].append(row)
            for kind in kinds(plan) if plan else ():
                table["The same, by what binds"][kind].append(row)
    for title, groups in table.items():
        print(f"\n{title:28} count  ≤ 0.5%    worst  pieces  planner ms  IPOPT ms  speed-up")
        print(*(line(name, groups[name]) for name in sorted(groups)), sep="\n")


if __name__ == "__main__":
    main()
