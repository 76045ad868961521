"""The fast search: start from the free cubic, add a touch point at the worst violation, repeat."""

from collections.abc import Callable
from functools import partial
from math import copysign, dist

from agentd.planning.branch_and_bound import ESTIMATE_DISCOUNT, Branch, Expansion, Solution
from agentd.planning.check import Checker, PathCheck, Violation
from agentd.planning.greens_function import compliance
from agentd.planning.relative_motion import RelativeMotion
from agentd.planning.scaled import TIME_ROUNDING, ActiveSpan
from agentd.planning.sides import PassingSide, passing_sides
from agentd.planning.touch_points import (
    NO_DETOUR,
    TouchDetour,
    TouchPoint,
    margin_at,
    optimise_touch_points,
    solve_multipliers,
)
from covey_core.maths.vectors import TINY

_MOST_TOUCHES = 10  # a path that needs more is probably following an arc
_REQUEUE_RATIO = 1.2  # a branch whose estimate grows by more than this goes back in the queue
# Two detours are the same optimum if they differ by less than these shares of the excess energy,
# of the horizon, and of the largest multiplier.
_SAME_ENERGY, _SAME_TIME, _SAME_JUMP = 0.01, 0.01, 0.2


class TouchSearch:
    """Makes the branches whose paths only touch. One that needs more goes on by `to_spline`.

    A branch's `ancestors` are the detours that led to it, from the free cubic to its parent.
    """

    def __init__(
        self, checker: Checker, free: PathCheck, to_spline: Callable[[TouchDetour], Expansion]
    ) -> None:
        self._checker, self._scaled, self._free = checker, checker.scaled, free
        self._to_spline = to_spline
        self._motions: dict[int, RelativeMotion] = {}
        self._seen: list[TouchDetour] = []

    def start(self, violations: list[Violation]) -> Expansion:
        """The root of the search, given the free cubic's violations."""
        constraints = self._scaled.constraints
        if not all(constraints[each.constraint].has_exact_touches for each in violations):
            return self._to_spline(NO_DETOUR)
        return self._branch([NO_DETOUR], violations)

    def _branch(self, ancestors: list[TouchDetour], violations: list[Violation]) -> Expansion:
        """A branch for each side of the violation that costs most to remove."""
        constraints, parent = self._scaled.constraints, ancestors[-1]
        # Each constraint's deepest violation comes last, and so is the one that stays.
        deepest = {each.constraint: each for each in reversed(violations)}
        touchable = [
            each for index, each in deepest.items() if constraints[index].has_exact_touches
        ]
        if not touchable or len(parent.touches) == _MOST_TOUCHES:
            return self._queue_spline(parent, parent.excess)
        violation = max(touchable, key=lambda v: v.depth**2 / (compliance(v.time) + TINY))
        motion, time = self._motion(violation.constraint), violation.time
        if not motion.first - TIME_ROUNDING <= time <= motion.last + TIME_ROUNDING:
            return self._queue_spline(parent, parent.excess)
        weight = ESTIMATE_DISCOUNT / (2 * compliance(time))
        branches = []
        for normal, shift in self._sides(violation):
            estimate = parent.excess + weight * shift * shift
            touch = TouchPoint(motion, margin_at(motion, time, estimate), time, normal)
            branches.append(Branch(estimate, partial(self._add_touch, ancestors, touch, estimate)))
        return Expansion(None, branches)

    def _sides(self, violation: Violation) -> list[PassingSide]:
        """A disc has several sides. A wall has one, which faces inwards."""
        constraint = self._scaled.constraints[violation.constraint]
        if constraint.kind != "wall":
            return passing_sides(violation, self._scaled)
        inwards = (-along for along in violation.offset)
        x, y, z = map(copysign, constraint.frame.diagonal().tolist(), inwards)
        return [PassingSide((x, y, z), violation.depth)]

    def _add_touch(
        self, ancestors: list[TouchDetour], touch: TouchPoint, estimate: float
    ) -> Expansion:
        """Optimises the parent's touch points and this one, unless they far exceed `estimate`."""
        parent = ancestors[-1]
        guess = solve_multipliers([*parent.touches, touch], self._scaled.axis_mask)
        if guess is None:
            return Expansion()
        revised = parent.excess + (guess.excess - parent.excess) / 2  # optimising may save half
        if revised > _REQUEUE_RATIO * estimate:
            later = Branch(revised, partial(self._optimise, ancestors, guess, revised))
            return Expansion(None, [later])
        return self._optimise(ancestors, guess, estimate)

    def _optimise(
        self, ancestors: list[TouchDetour], guess: TouchDetour, estimate: float
    ) -> Expansion:
        detour = optimise_touch_points(guess, self._scaled.axis_mask)
        # Coming back to an ancestor means that touch points alone cannot remove its violation.
        if detour is None or any(_same(detour, ancestor) for ancestor in ancestors):
            return self._queue_spline(guess, estimate)
        if any(_same(detour, other) for other in self._seen):
            return Expansion()
        self._seen.append(detour)
        path = detour.path(self._scaled.free)
        if violations := self._checker.check(path).violations():
            return self._branch([*ancestors, detour], violations)
        contacts = [ActiveSpan(each.motion.index, each.time, each.time) for each in detour.touches]
        return Expansion(Solution(detour.excess, path, contacts, detour.is_global()))

    def _queue_spline(self, detour: TouchDetour, estimate: float) -> Expansion:
        return Expansion(None, [Branch(estimate, partial(self._to_spline, detour))])

    def _motion(self, index: int) -> RelativeMotion:
        if index not in self._motions:
            constraint = self._scaled.constraints[index]
            self._motions[index] = RelativeMotion(index, constraint, self._free)
        return self._motions[index]


def _same(a: TouchDetour, b: TouchDetour) -> bool:
    """Whether two detours have nearly the same jumps in jerk, at nearly the same times."""
    if len(a.touches) != len(b.touches) or abs(a.excess - b.excess) > _SAME_ENERGY * a.excess:
        return False
    pairs = zip(sorted(a.jerk_jumps), sorted(b.jerk_jumps), strict=True)
    return all(
        abs(p[0] - q[0]) < _SAME_TIME and dist(p[1:], q[1:]) < _SAME_JUMP * max(a.multipliers)
        for p, q in pairs
    )
