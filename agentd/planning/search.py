"""The general planner: a best-first search over which way to pass each ball."""

from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count
from math import inf

import numpy as np

from agentd.planning.descent import Descent, Iterate
from agentd.planning.sides import ways_round
from agentd.planning.survey import Breach, Probes, Survey, Vector

_DEEP = 0.5  # share of a radius


@dataclass(frozen=True, eq=False)
class Node:
    iterate: Iterate
    passed: frozenset[int] = frozenset()
    change: float = inf
    margin: float = 1e-4


def search(descent: Descent, root: Node, steps: int, precision: float) -> Node | None:
    surveyor = descent.surveyor
    course = surveyor.course
    order = count()
    queue = [(0.0, next(order), root)]
    best = None
    budget = steps
    while queue and steps > 0:
        rank, _, node = heappop(queue)
        if best is not None and (rank >= best.iterate.excess or steps < budget / 2):
            break
        excess = node.iterate.excess
        survey = surveyor.survey(descent.spline.path(node.iterate.weights))
        breaches = survey.breaches()
        settled = node.change <= precision * (excess + course.free_energy)
        if not breaches:
            if best is None or excess < best.iterate.excess:
                best = node
            if settled:
                continue
        margin = min(node.margin * 2, 0.01) if settled else node.margin
        for passed, probes in _choices(descent, node, survey, breaches):
            steps -= 1
            iterate = descent.step(node.iterate, probes, margin)
            if iterate is None:
                continue
            change = abs(iterate.excess - excess)
            child = replace(node, iterate=iterate, passed=passed, change=change, margin=margin)
            rank = max(iterate.excess - 2 * change, 0.8 * iterate.excess)
            if steps < budget / 2 and best is None:
                rank = -1 / (1 + rank / (excess + 1e-300)) - (budget - steps) // 2
            heappush(queue, (rank, next(order), child))
    return best


def _choices(
    descent: Descent, node: Node, survey: Survey, breaches: list[Breach]
) -> list[tuple[frozenset[int], Probes]]:
    surveyor = descent.surveyor
    rules = surveyor.course.rules
    probes = survey.probes()
    heeded = surveyor.side < 0
    heeded[list(node.passed)] = True
    keep = heeded[probes.rule] & (
        (surveyor.side[probes.rule] < 0) | (probes.gap > -_DEEP * surveyor.radius[probes.rule])
    )
    for breach in breaches:
        rule = rules[breach.rule]
        if rule.side > 0 and (breach.rule not in node.passed or breach.depth > _DEEP * rule.radius):
            keep &= (probes.rule != breach.rule) | (breach.rule in node.passed)
            kept = Probes(*(column[keep] for column in probes))
            return [
                (node.passed | {breach.rule}, _pushed(kept, breach, rule.radius, way))
                for way in ways_round(breach, surveyor.course.open_axes())
            ]
    return [(node.passed, Probes(*(column[keep] for column in probes)))]


def _pushed(probes: Probes, breach: Breach, radius: float, way: Vector) -> Probes:
    offset, along = np.array(breach.offset), np.array(way)
    across = offset - (offset @ along) * along
    normal = (across + along * np.sqrt(max(radius**2 - across @ across, 0.0))) / radius
    push = (breach.rule, breach.time, normal @ offset - radius, normal)
    return Probes(*(np.concatenate([old, [new]]) for old, new in zip(probes, push, strict=True)))
