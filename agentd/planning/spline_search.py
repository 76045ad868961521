"""The general planner, for contact arcs and limits: descents on a spline, and a search of sides."""

from functools import cached_property, partial
from math import inf
from typing import NamedTuple

import numpy as np

from agentd.planning.beam import compliance
from agentd.planning.descent import NO_CUTS, Iterate, descend, is_global
from agentd.planning.ends import grades
from agentd.planning.search import OPTIMISM, Branch, Effort, Found, Outcome
from agentd.planning.sides import Way, lingers, ways_round
from agentd.planning.spline import Spline, graded_spline
from agentd.planning.survey import Breach, Probes, Survey, Surveyor
from agentd.planning.touches import Bend

_DEEP = 0.25  # of a radius: deeper in a ball than this, the nearest way out says little
_SWING = 0.6  # share of the missing speed that a first weave makes up
_FIRST_MARGIN, _WIDEST_MARGIN = 1e-4, 1e-2
_LONGEST_DESCENT = 25


class Node(NamedTuple):
    iterate: Iterate
    passed: frozenset[int]  # the balls to stay out of whose side has been chosen
    refinements: int  # still allowed
    margin: float = _FIRST_MARGIN
    steady: bool = False  # the last step hardly changed the energy
    age: int = 0  # steps since the last choice of side


class SplineSearch:
    """Branches whose paths are splines. Exploring one takes one step of descent."""

    def __init__(self, surveyor: Surveyor, free: Survey, effort: Effort) -> None:
        self._surveyor, self._course, self._effort = surveyor, surveyor.course, effort
        self._free = free

    @cached_property
    def _first_spline(self) -> Spline:
        pieces = self._effort.pieces
        return graded_spline(pieces, *grades(self._surveyor, self._free, 0.4 / pieces))

    @cached_property
    def _convex(self) -> dict[int, float]:
        return {index: -inf for index, rule in enumerate(self._course.rules) if rule.side < 0}

    def start(self, bend: Bend) -> Outcome:
        """Carries on from the nearest spline to `bend`, on the sides that it has chosen."""
        spline, loads = self._first_spline, np.array(bend.loads).reshape(-1, 4)
        weights = spline.response(np.zeros(len(loads), np.intp), loads[:, 0]).T @ loads[:, 1:]
        iterate = Iterate(spline, weights, float((weights**2).sum()) / 2, NO_CUTS)
        passed = frozenset(t.track.index for t in bend.touches if t.track.rule.kind == "disc")
        return self._review(Node(iterate, passed, self._effort.refinements))

    def _step(self, node: Node, probes: Probes) -> Outcome:
        last = node.iterate
        iterate = descend(self._surveyor, last, probes, node.margin, node.steady)
        if iterate is None:  # perhaps only the knots are in the way
            finer = self._refined(node)
            retry = [Branch(1.5 * last.excess, partial(self._step, finer, probes))] if finer else []
            return Outcome(None, retry)
        steady = max(abs(iterate.excess - last.excess), iterate.strain) <= 2 * self._enough(iterate)
        # What still breaks a rule while the energy stays put is ripple between the probes.
        margin = min(2 * node.margin, _WIDEST_MARGIN) if steady and node.steady else node.margin
        return self._review(node._replace(iterate=iterate, margin=margin, steady=steady))

    def _review(self, node: Node) -> Outcome:
        """Checks the node's path, and offers the steps that could follow."""
        iterate = node.iterate
        path = iterate.spline.path(self._course.free, iterate.weights)
        survey = self._surveyor.survey(path)
        breaches = survey.breaches()
        if fork := self._fork_at(node, breaches):
            return Outcome(None, self._fork(node, survey, fork))
        enough, gain = self._enough(iterate), 2 * iterate.strain
        finer = self._refined(node) if gain <= 30 * enough and self._are_slight(breaches) else None
        settled = gain <= enough and finer is None
        found = None
        if not breaches:
            proven = settled and is_global(self._surveyor, iterate)
            found = Found(iterate.excess, path, _contacts(iterate), proven)
        if (found and settled) or node.age == _LONGEST_DESCENT:
            return Outcome(found)
        after = (finer or node)._replace(age=node.age + 1)
        hope = 2 * gain + (100 * enough if finer else 0.0)  # what further steps might save
        floor = max(iterate.excess - hope, 0.0) if node.age else OPTIMISM * iterate.excess
        onward = Branch(floor, lambda: self._step(after, survey.probes(self._depths(node))))
        return Outcome(found, [onward])

    def _enough(self, iterate: Iterate) -> float:
        """A change in energy too small to be worth another step."""
        return self._effort.precision * (iterate.excess + self._course.free_energy)

    def _are_slight(self, breaches: list[Breach]) -> bool:
        """If not, the path has yet to take shape, and new knots would go to the wrong places."""
        rules = self._course.rules
        return all(breach.depth < 0.05 * rules[breach.rule].radius for breach in breaches)

    def _fork_at(self, node: Node, breaches: list[Breach]) -> Breach | None:
        """The worst breach of a ball whose side is still to be chosen."""
        for breach in breaches:
            rule = self._course.rules[breach.rule]
            if rule.side > 0 and (
                breach.rule not in node.passed or breach.depth > _DEEP * rule.radius
            ):
                return breach
        return None

    def _fork(self, node: Node, survey: Survey, breach: Breach) -> list[Branch]:
        probes, rule = survey.probes(self._depths(node)), self._course.rules[breach.rule]
        after = node._replace(passed=node.passed | {breach.rule}, steady=False, age=0)
        s, ways = breach.time, ways_round(breach, self._course)
        # How far a unit force at s moves the position there, or a unit couple the velocity.
        give = s * (1 - s) * (1 - 3 * s * (1 - s)) if rule.order else compliance(s)
        price = OPTIMISM / (2 * give + 1e-300)
        floors = [0.9 * node.iterate.excess + price * way.push**2 for way in ways]
        branches = [
            Branch(floor, partial(self._push, after, probes, breach, way))
            for floor, way in zip(floors, ways, strict=True)
        ]
        if rule.order and breach.rule not in node.passed and lingers(breach, rule.radius):
            branches += [
                Branch(floors[0], partial(self._weave, after, breach, w)) for w in ways[2:4]
            ]
        return branches

    def _push(self, node: Node, probes: Probes, breach: Breach, way: Way) -> Outcome:
        extra = zip(probes, (breach.rule, breach.time, -way.push, way.normal), strict=True)
        return self._step(node, Probes(*(np.concatenate([old, [new]]) for old, new in extra)))

    def _weave(self, node: Node, breach: Breach, way: Way) -> Outcome:
        """Keeps up min_speed by swinging out to one side and back, which no one push would do."""
        spline, weights, excess, binding, _ = node.iterate
        s, radius = breach.time, self._course.rules[breach.rule].radius
        sideways = _SWING * (radius * np.array(way.normal) - breach.offset)
        fastest = (s * (1 - s)) ** 2 / 4 + 1e-300  # about the top speed of a unit force's detour
        swing = spline.response(np.zeros(1, np.intp), np.array([s])).T * sideways / fastest
        node = node._replace(iterate=Iterate(spline, weights + swing, excess, binding))
        survey = self._surveyor.survey(spline.path(self._course.free, node.iterate.weights))
        return self._step(node, survey.probes(self._depths(node) | {breach.rule: -inf}))

    def _depths(self, node: Node) -> dict[int, float]:
        """The rules that hold the path, each with the least gap at which a probe is believed."""
        rules = self._course.rules
        return {index: -_DEEP * rules[index].radius for index in node.passed} | self._convex

    def _refined(self, node: Node) -> Node | None:
        if not node.refinements:
            return None
        spline, weights, excess, binding, _ = node.iterate
        # Against a limit, the control cannot ring round a kink, so a misplaced one costs more.
        stiffness = 10 if self._surveyor.order[binding.rule].any() else 3
        finer = spline.refined(weights, self._enough(node.iterate) / stiffness)
        if finer is None:
            return None
        iterate = Iterate(*finer, excess, binding)
        return node._replace(iterate=iterate, refinements=node.refinements - 1, steady=False)


def _contacts(iterate: Iterate) -> list[tuple[int, float, float]]:
    """Binding cuts of one rule make one contact, unless two whole pieces lie between them."""
    rule, time = iterate.binding[:2]
    pieces = iterate.spline.knots.searchsorted(time)
    contacts: list[tuple[int, float, float]] = []
    last_piece = 0
    for index, when, piece in sorted(
        zip(rule.tolist(), time.tolist(), pieces.tolist(), strict=True)
    ):
        if contacts and contacts[-1][0] == index and piece <= last_piece + 2:
            contacts[-1] = (index, contacts[-1][1], when)
        else:
            contacts.append((index, when, when))
        last_piece = piece
    return contacts
