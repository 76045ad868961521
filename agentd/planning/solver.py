"""Solves a problem by the cheapest means that works."""

import numpy as np

from agentd.planning.course import Course
from agentd.planning.descent import Descent, Iterate
from agentd.planning.plan import Plan
from agentd.planning.problem import NoPlan, Problem
from agentd.planning.search import Node, search
from agentd.planning.spline import Spline
from agentd.planning.survey import Surveyor


def solve(problem: Problem, *, thorough: bool = True) -> Plan:
    """The minimum-energy plan, verified in continuous time. Raises `NoPlan` if none is found."""
    if not problem.duration > 0:
        raise NoPlan(problem, "the deadline has passed")
    course = Course(problem)
    if not course.rules:
        return course.plan(course.free, 0.0, ())
    surveyor = Surveyor(course)
    breaches = surveyor.survey(course.free).breaches()
    if not breaches:
        return course.plan(course.free, 0.0, ())
    for breach in breaches:
        rule = course.rules[breach.rule]
        if rule.order < 2 and breach.time in (0.0, 1.0):
            raise NoPlan(problem, f"an end breaks {rule.name}")
    pieces = 18 if thorough else 12
    spline = Spline((1 - np.cos(np.linspace(0, np.pi, pieces + 1))) / 2, course.free)
    root = Node(Iterate(np.zeros((pieces - 1, 3)), 0.0))
    found = search(Descent(surveyor, spline), root, *((200, 3e-4) if thorough else (40, 1e-2)))
    if found is None:
        raise NoPlan(problem, f"found no way to respect {course.rules[breaches[0].rule].name}")
    spans: dict[int, list[float]] = {}
    if found.iterate.binding is not None:
        for index, time in zip(*(c.tolist() for c in found.iterate.binding[:2]), strict=True):
            spans.setdefault(index, []).append(time)
    binding = [(index, min(times), max(times)) for index, times in spans.items()]
    return course.plan(spline.path(found.iterate.weights), found.iterate.excess, binding)
