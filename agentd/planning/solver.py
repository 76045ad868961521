"""The planner's entry point, which tries the quickest methods first."""

from math import isfinite

import numpy as np

from agentd.planning.branch_and_bound import QUICK, THOROUGH, branch_and_bound
from agentd.planning.check import Checker
from agentd.planning.ends import why_infeasible
from agentd.planning.plan import Plan
from agentd.planning.problem import NoPlan, Problem, SolverFailure
from agentd.planning.scaled import ScaledProblem
from agentd.planning.spline_search import SplineSearch
from agentd.planning.touch_search import TouchSearch

_NOT_FINITE = "a number in the problem is not finite"


def solve(problem: Problem, *, thorough: bool = True) -> Plan:
    """The minimum-energy plan, verified in continuous time.

    Without `thorough`, the search is short, and may settle for a few percent more energy. Raises
    `NoPlan` if none is found, and its subclass `SolverFailure` if the numerics break down.
    """
    try:
        plan = _solve(problem, thorough)
    except NoPlan:
        raise
    except Exception as error:  # DAQP and LAPACK do not say what they may raise
        reason = f"the solver failed with {type(error).__name__}: {error}"
        raise SolverFailure(problem, reason) from error
    # A NaN compares as clear of everything, so the check of the constraints would pass it.
    if not (isfinite(plan.energy) and np.isfinite(plan.trajectory.coefficients).all()):
        raise SolverFailure(problem, "the solver failed with a result that is not finite")
    return plan


def _solve(problem: Problem, thorough: bool) -> Plan:
    if not problem.duration > 0:
        raise NoPlan(problem, "the deadline has passed")
    scaled = ScaledProblem(problem)
    if not isfinite(scaled.free_energy):
        raise NoPlan(problem, _NOT_FINITE)
    if not scaled.constraints:
        return scaled.plan(scaled.free, 0.0, ())
    checker = Checker(scaled)
    if not checker.is_finite():
        raise NoPlan(problem, _NOT_FINITE)
    free = checker.check(scaled.free)
    violations = free.violations()
    if not violations:
        return scaled.plan(scaled.free, 0.0, ())
    if reason := why_infeasible(scaled, free, violations):
        raise NoPlan(problem, reason)
    settings = THOROUGH if thorough else QUICK
    splines = SplineSearch(checker, free, settings)
    root = TouchSearch(checker, free, splines.start).start(violations)
    solution = branch_and_bound(root, settings, scaled)
    if solution is None:
        worst = scaled.constraints[violations[0].constraint]
        raise NoPlan(problem, f"found no way to respect {worst.name}")
    return scaled.plan(solution.path, solution.excess, solution.contacts)
