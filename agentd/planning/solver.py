"""Solves a problem by the cheapest means that works."""

from agentd.planning.course import Course
from agentd.planning.ends import grades, why_hopeless
from agentd.planning.plan import Plan
from agentd.planning.problem import NoPlan, Problem
from agentd.planning.search import QUICK, THOROUGH
from agentd.planning.spline import graded_spline
from agentd.planning.spline_search import SplineSearch
from agentd.planning.survey import Surveyor
from agentd.planning.touch_search import TouchSearch


def solve(problem: Problem, *, thorough: bool = True) -> Plan:
    """The minimum-energy plan, verified in continuous time. Raises `NoPlan` if none is found.

    Without `thorough`, the search is short, and may settle for a few percent more energy.
    """
    if not problem.duration > 0:
        raise NoPlan(problem, "the deadline has passed")
    course = Course(problem)
    if not course.rules:
        return course.plan(course.free, 0.0, ())
    surveyor = Surveyor(course)
    free = surveyor.survey(course.free)
    breaches = free.breaches()
    if not breaches:
        return course.plan(course.free, 0.0, ())
    if reason := why_hopeless(course, breaches):
        raise NoPlan(problem, reason)
    effort = THOROUGH if thorough else QUICK
    touching = TouchSearch(surveyor, free)
    found = touching.run(breaches, effort)
    if found is None or (thorough and not found.proven and touching.doubt < found.excess):
        spline = graded_spline(
            effort.pieces, *grades(surveyor, free, breaches, 0.4 / effort.pieces)
        )
        found = SplineSearch(surveyor, effort).run(spline, found)
    if found is None:
        raise NoPlan(problem, f"found no way to respect {course.rules[breaches[0].rule].name}")
    return course.plan(found.path, found.excess, found.contacts)
