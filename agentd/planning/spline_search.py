"""The general planner, for contact arcs and limits: descents on a spline, and a search of sides."""

from functools import cached_property, partial
from math import inf
from typing import NamedTuple

import numpy as np

from agentd.planning.beam import compliance
from agentd.planning.check import Checker, PathCheck, Probes, Violation
from agentd.planning.descent import NO_CUTS, Iterate, descend, is_global
from agentd.planning.ends import grades
from agentd.planning.search import OPTIMISM, Branch, Effort, Outcome, Solution
from agentd.planning.sides import Way, lingers, ways_round
from agentd.planning.spline import Spline, graded_spline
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

    def __init__(self, checker: Checker, free: PathCheck, effort: Effort) -> None:
        self._checker, self._scaled, self._effort = checker, checker.scaled, effort
        self._free = free

    @cached_property
    def _first_spline(self) -> Spline:
        pieces = self._effort.pieces
        return graded_spline(pieces, *grades(self._checker, self._free, 0.4 / pieces))

    @cached_property
    def _convex(self) -> dict[int, float]:
        return {
            index: -inf
            for index, constraint in enumerate(self._scaled.constraints)
            if constraint.side < 0
        }

    def start(self, bend: Bend) -> Outcome:
        """Carries on from the nearest spline to `bend`, on the sides that it has chosen."""
        spline, loads = self._first_spline, np.array(bend.loads).reshape(-1, 4)
        weights = spline.response(np.zeros(len(loads), np.intp), loads[:, 0]).T @ loads[:, 1:]
        iterate = Iterate(spline, weights, float((weights**2).sum()) / 2, NO_CUTS)
        passed = frozenset(t.track.index for t in bend.touches if t.track.constraint.kind == "disc")
        return self._review(Node(iterate, passed, self._effort.refinements))

    def _step(self, node: Node, probes: Probes) -> Outcome:
        last = node.iterate
        iterate = descend(self._checker, last, probes, node.margin, node.steady)
        if iterate is None:  # perhaps only the knots are in the way
            finer = self._refined(node)
            retry = [Branch(1.5 * last.excess, partial(self._step, finer, probes))] if finer else []
            return Outcome(None, retry)
        steady = max(abs(iterate.excess - last.excess), iterate.strain) <= 2 * self._enough(iterate)
        # What still breaks a constraint while the energy stays put is ripple between the probes.
        margin = min(2 * node.margin, _WIDEST_MARGIN) if steady and node.steady else node.margin
        return self._review(node._replace(iterate=iterate, margin=margin, steady=steady))

    def _review(self, node: Node) -> Outcome:
        """Checks the node's path, and offers the steps that could follow."""
        iterate = node.iterate
        path = iterate.spline.path(self._scaled.free, iterate.weights)
        check = self._checker.check(path)
        violations = check.violations()
        if fork := self._fork_at(node, violations):
            return Outcome(None, self._fork(node, check, fork))
        enough, gain = self._enough(iterate), 2 * iterate.strain
        finer = (
            self._refined(node) if gain <= 30 * enough and self._are_slight(violations) else None
        )
        settled = gain <= enough and finer is None
        found = None
        if not violations:
            proven = settled and is_global(self._checker, iterate)
            found = Solution(iterate.excess, path, _contacts(iterate), proven)
        if (found and settled) or node.age == _LONGEST_DESCENT:
            return Outcome(found)
        after = (finer or node)._replace(age=node.age + 1)
        hope = 2 * gain + (100 * enough if finer else 0.0)  # what further steps might save
        floor = max(iterate.excess - hope, 0.0) if node.age else OPTIMISM * iterate.excess
        onward = Branch(floor, lambda: self._step(after, check.probes(self._depths(node))))
        return Outcome(found, [onward])

    def _enough(self, iterate: Iterate) -> float:
        """A change in energy too small to be worth another step."""
        return self._effort.precision * (iterate.excess + self._scaled.free_energy)

    def _are_slight(self, violations: list[Violation]) -> bool:
        """If not, the path has yet to take shape, and new knots would go to the wrong places."""
        constraints = self._scaled.constraints
        return all(
            violation.depth < 0.05 * constraints[violation.constraint].radius
            for violation in violations
        )

    def _fork_at(self, node: Node, violations: list[Violation]) -> Violation | None:
        """The worst violation of a ball whose side is still to be chosen."""
        for violation in violations:
            constraint = self._scaled.constraints[violation.constraint]
            if constraint.side > 0 and (
                violation.constraint not in node.passed
                or violation.depth > _DEEP * constraint.radius
            ):
                return violation
        return None

    def _fork(self, node: Node, check: PathCheck, violation: Violation) -> list[Branch]:
        probes, constraint = (
            check.probes(self._depths(node)),
            self._scaled.constraints[violation.constraint],
        )
        after = node._replace(passed=node.passed | {violation.constraint}, steady=False, age=0)
        s, ways = violation.time, ways_round(violation, self._scaled)
        # How far a unit force at s moves the position there, or a unit couple the velocity.
        give = s * (1 - s) * (1 - 3 * s * (1 - s)) if constraint.order else compliance(s)
        price = OPTIMISM / (2 * give + 1e-300)
        floors = [0.9 * node.iterate.excess + price * way.push**2 for way in ways]
        branches = [
            Branch(floor, partial(self._push, after, probes, violation, way))
            for floor, way in zip(floors, ways, strict=True)
        ]
        if (
            constraint.order
            and violation.constraint not in node.passed
            and lingers(violation, constraint.radius)
        ):
            branches += [
                Branch(floors[0], partial(self._weave, after, violation, w)) for w in ways[2:4]
            ]
        return branches

    def _push(self, node: Node, probes: Probes, violation: Violation, way: Way) -> Outcome:
        extra = zip(
            probes, (violation.constraint, violation.time, -way.push, way.normal), strict=True
        )
        return self._step(node, Probes(*(np.concatenate([old, [new]]) for old, new in extra)))

    def _weave(self, node: Node, violation: Violation, way: Way) -> Outcome:
        """Keeps up min_speed by swinging out to one side and back, which no one push would do."""
        spline, weights, excess, binding, _ = node.iterate
        s, radius = violation.time, self._scaled.constraints[violation.constraint].radius
        sideways = _SWING * (radius * np.array(way.normal) - violation.offset)
        fastest = (s * (1 - s)) ** 2 / 4 + 1e-300  # about the top speed of a unit force's detour
        swing = spline.response(np.zeros(1, np.intp), np.array([s])).T * sideways / fastest
        node = node._replace(iterate=Iterate(spline, weights + swing, excess, binding))
        check = self._checker.check(spline.path(self._scaled.free, node.iterate.weights))
        return self._step(node, check.probes(self._depths(node) | {violation.constraint: -inf}))

    def _depths(self, node: Node) -> dict[int, float]:
        """The constraints to probe, each with the least gap at which a probe is believed."""
        constraints = self._scaled.constraints
        return {index: -_DEEP * constraints[index].radius for index in node.passed} | self._convex

    def _refined(self, node: Node) -> Node | None:
        if not node.refinements:
            return None
        spline, weights, excess, binding, _ = node.iterate
        # Against a limit, the control cannot ring round a kink, so a misplaced one costs more.
        stiffness = 10 if self._checker.order[binding.constraint].any() else 3
        finer = spline.refined(weights, self._enough(node.iterate) / stiffness)
        if finer is None:
            return None
        iterate = Iterate(*finer, excess, binding)
        return node._replace(iterate=iterate, refinements=node.refinements - 1, steady=False)


def _contacts(iterate: Iterate) -> list[tuple[int, float, float]]:
    """Binding cuts of one constraint make one contact, unless two whole pieces lie between them."""
    constraint, time = iterate.binding[:2]
    pieces = iterate.spline.knots.searchsorted(time)
    contacts: list[tuple[int, float, float]] = []
    last_piece = 0
    for index, when, piece in sorted(
        zip(constraint.tolist(), time.tolist(), pieces.tolist(), strict=True)
    ):
        if contacts and contacts[-1][0] == index and piece <= last_piece + 2:
            contacts[-1] = (index, contacts[-1][1], when)
        else:
            contacts.append((index, when, when))
        last_piece = piece
    return contacts
