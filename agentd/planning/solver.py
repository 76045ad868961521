"""Solves a problem by the cheapest means that works."""

from math import isfinite

import numpy as np

from agentd.planning.course import Course
from agentd.planning.ends import why_hopeless
from agentd.planning.plan import Plan
from agentd.planning.problem import NoPlan, Problem, SolverFailure
from agentd.planning.search import QUICK, THOROUGH, search
from agentd.planning.spline_search import SplineSearch
from agentd.planning.survey import Surveyor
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
    course = Course(problem)
    if not isfinite(course.free_energy):
        raise NoPlan(problem, _NOT_FINITE)
    if not course.rules:
        return course.plan(course.free, 0.0, ())
    surveyor = Surveyor(course)
    if not surveyor.is_finite():
        raise NoPlan(problem, _NOT_FINITE)
    free = surveyor.survey(course.free)
    breaches = free.breaches()
    if not breaches:
        return course.plan(course.free, 0.0, ())
    if reason := why_hopeless(course, free, breaches):
        raise NoPlan(problem, reason)
    effort = THOROUGH if thorough else QUICK
    splines = SplineSearch(surveyor, free, effort)
    root = TouchSearch(surveyor, free, splines.start).start(breaches)
    found = search(root, effort, course)
    if found is None:
        raise NoPlan(problem, f"found no way to respect {course.rules[breaches[0].rule].name}")
    return course.plan(found.path, found.excess, found.contacts)
