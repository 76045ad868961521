"""Solves a problem by the cheapest means that works."""

from math import isfinite

from agentd.planning.course import Course
from agentd.planning.ends import why_hopeless
from agentd.planning.plan import Plan
from agentd.planning.problem import NoPlan, Problem
from agentd.planning.search import QUICK, THOROUGH, search
from agentd.planning.spline_search import SplineSearch
from agentd.planning.survey import Surveyor
from agentd.planning.touch_search import TouchSearch

_NOT_FINITE = "a number in the problem is not finite"


def solve(problem: Problem, *, thorough: bool = True) -> Plan:
    """The minimum-energy plan, verified in continuous time. Raises `NoPlan` if none is found.

    Without `thorough`, the search is short, and may settle for a few percent more energy.
    """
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
