"""The general planner, for contact arcs and limits: descents on a spline, and a search of sides."""

from functools import cached_property, partial
from math import hypot, inf
from typing import NamedTuple

import numpy as np

from agentd.planning.beam import compliance
from agentd.planning.check import Checker, PathCheck, Probes, Violation
from agentd.planning.descent import NO_CUTS, Iterate, descend, is_global
from agentd.planning.ends import grades
from agentd.planning.scaled import DISTANCE_TOLERANCE
from agentd.planning.search import OPTIMISM, Branch, Effort, Outcome, Solution
from agentd.planning.sides import Way, lingers, ways_round
from agentd.planning.spline import Spline, graded_spline
from agentd.planning.touches import Bend

_DEEP = 0.25  # of a constraint's scale: deeper than this, the nearest way out says little
_SWING = 0.6  # share of the missing speed that a first weave makes up
_FIRST_MARGIN, _WIDEST_MARGIN = 1e-4, 1e-2  # of a constraint's scale, left clear at each cut
_LONGEST_DESCENT = 25  # steps on one choice of sides
_BOX_OPTIMISM = 0.3  # a path that is moved past a box saves much more once its timing adapts
_UNLIMITED_STEPS = 3  # for its timing to adapt, before the limits apply
_SLIGHT = 0.05  # of a constraint's scale: a violation this shallow leaves the path's shape as it is
_KEPT_EXCESS = 0.9  # of a path's excess energy, that a branch from it is expected to keep
_RETRY_COST = 1.5  # times the last excess: the price put on trying a failed step with finer knots
# In units of the least change in energy that is worth a step (see `_enough`):
_SHAPED_GAIN = 30  # with less than this left to gain, the path is ready for finer knots
_REFINING_GAIN = 100  # what finer knots may save
_SPLIT_AT_LIMIT, _SPLIT_ELSEWHERE = 10, 3  # a piece is halved if it wastes one over this


class Node(NamedTuple):
    """How far one descent has come."""

    iterate: Iterate
    passed: frozenset[int]  # the balls to stay out of whose side has been chosen
    refinements: int  # still allowed
    margin: float = _FIRST_MARGIN
    steady: bool = False  # the last step hardly changed the energy
    age: int = 0  # steps since the last choice of side
    unlimited_steps: int = 0  # still to take without the limits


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
        return dict.fromkeys(np.flatnonzero(self._checker.side < 0).tolist(), -inf)

    def start(self, bend: Bend) -> Outcome:
        """Carries on from the nearest spline to `bend`, on the sides that it has chosen."""
        spline, loads = self._first_spline, np.array(bend.loads).reshape(-1, 4)
        weights = spline.response(np.zeros(len(loads), np.intp), loads[:, 0]).T @ loads[:, 1:]
        iterate = Iterate(spline, weights, float((weights**2).sum()) / 2, NO_CUTS)
        passed = frozenset(t.track.index for t in bend.touches if t.track.constraint.kind == "disc")
        return self._review(Node(iterate, passed, self._effort.refinements))

    def _step(self, node: Node, probes: Probes) -> Outcome:
        last = node.iterate
        if node.unlimited_steps:
            probes = probes.where(self._checker.order[probes.constraint] == 0)
        iterate = descend(self._checker, last, probes, node.margin, node.steady)
        if iterate is None:  # perhaps only the knots are in the way
            finer = self._refined(node)
            retry = (
                [Branch(_RETRY_COST * last.excess, partial(self._step, finer, probes))]
                if finer
                else []
            )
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
            fork_round = (
                self._fork_round_box if self._checker.is_box[fork.constraint] else self._fork
            )
            return Outcome(None, fork_round(node, check, fork))
        enough, gain = self._enough(iterate), 2 * iterate.strain
        has_shape = gain <= _SHAPED_GAIN * enough and self._are_slight(violations)
        finer = self._refined(node) if has_shape else None
        settled = gain <= enough and finer is None
        found = None
        if not violations:
            proven = settled and is_global(self._checker, iterate)
            found = Solution(iterate.excess, path, _contacts(iterate), proven)
        if (found and settled) or node.age == _LONGEST_DESCENT:
            return Outcome(found)
        unlimited_steps = max(node.unlimited_steps - 1, 0)
        after = (finer or node)._replace(age=node.age + 1, unlimited_steps=unlimited_steps)
        hope = 2 * gain + (
            _REFINING_GAIN * enough if finer else 0.0
        )  # what further steps might save
        floor = max(iterate.excess - hope, 0.0) if node.age else OPTIMISM * iterate.excess
        onward = Branch(floor, lambda: self._step(after, check.probes(self._depths(node))))
        return Outcome(found, [onward])

    def _enough(self, iterate: Iterate) -> float:
        """A change in energy too small to be worth another step."""
        return self._effort.precision * (iterate.excess + self._scaled.free_energy)

    def _are_slight(self, violations: list[Violation]) -> bool:
        """Whether all are shallow. Until then, new knots would go to the wrong places."""
        scale = self._checker.scale
        return all(each.depth < _SLIGHT * scale[each.constraint] for each in violations)

    def _fork_at(self, node: Node, violations: list[Violation]) -> Violation | None:
        """The worst violation of a ball or a box whose side is still to be chosen."""
        for violation in violations:
            constraint = self._scaled.constraints[violation.constraint]
            is_deep = violation.depth > _DEEP * constraint.scale
            if constraint.side > 0 and (is_deep or violation.constraint not in node.passed):
                return violation
        return None

    def _fork(self, node: Node, check: PathCheck, violation: Violation) -> list[Branch]:
        """A branch for each way round a ball."""
        index, s = violation.constraint, violation.time
        ball, probes = self._scaled.constraints[index], check.probes(self._depths(node))
        after = node._replace(passed=node.passed | {index}, steady=False, age=0)
        # How far a unit force at s moves the position there, or a unit couple the velocity.
        give = s * (1 - s) * (1 - 3 * s * (1 - s)) if ball.order else compliance(s)
        price = OPTIMISM / (2 * give + 1e-300)
        ways, branches = ways_round(violation, self._scaled), []
        for way in ways:
            normal = way.normal @ ball.frame
            push = Probes(*(np.array([each]) for each in (index, s, -way.push, normal)))
            # Where downwash flattens the normal, the path must move further for the same gain.
            move = way.push if ball.frame[2, 2] == 1 else way.push / hypot(*normal)
            floor = _KEPT_EXCESS * node.iterate.excess + price * move**2
            branches.append(Branch(floor, partial(self._step, after, probes.plus(push))))
        if ball.order and index not in node.passed and lingers(violation, ball.radius):
            weaves = [partial(self._weave, after, violation, way) for way in ways[2:4]]
            branches += [Branch(branches[0].floor, weave) for weave in weaves]
        return branches

    def _fork_round_box(self, node: Node, check: PathCheck, violation: Violation) -> list[Branch]:
        """A branch for each face to pass.

        The path is moved sideways on its old timing, which may break limits that a better timing
        would keep. So the first steps leave the limits out.
        """
        index, probes = violation.constraint, check.probes(self._depths(node))
        clearance, axes = self._scaled.constraints[index].radius, self._scaled.open_axes
        after = node._replace(passed=node.passed | {index}, steady=False, age=0)
        if violation.depth > _DEEP * self._checker.scale[index]:
            unbound = node.iterate._replace(binding=NO_CUTS)
            after = after._replace(iterate=unbound, unlimited_steps=_UNLIMITED_STEPS)
        branches = []
        for planes in check.box_pass(index).ways_round(violation.time, clearance, axes):
            pushes = check.box_probes(index, planes)
            costs = [
                gap * gap / (2 * compliance(s) + 1e-300)
                for s, gap in zip(pushes.time.tolist(), pushes.gap.tolist(), strict=True)
                if gap < -2 * DISTANCE_TOLERANCE
            ]
            floor = _KEPT_EXCESS * node.iterate.excess + _BOX_OPTIMISM * max(costs, default=0.0)
            branches.append(Branch(floor, partial(self._step, after, probes.plus(pushes))))
        return branches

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
        return {index: -_DEEP * self._checker.scale[index] for index in node.passed} | self._convex

    def _refined(self, node: Node) -> Node | None:
        if not node.refinements:
            return None
        spline, weights, excess, binding, _ = node.iterate
        # Against a limit, the control cannot ring round a kink, so a misplaced one costs more.
        at_limit = self._checker.order[binding.constraint].any()
        stiffness = _SPLIT_AT_LIMIT if at_limit else _SPLIT_ELSEWHERE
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
