"""The fast planner: start from the free cubic, add a touch at the worst violation, and repeat."""

from collections.abc import Callable
from functools import partial
from math import copysign, dist

from agentd.planning.beam import compliance
from agentd.planning.check import Checker, PathCheck, Violation
from agentd.planning.search import OPTIMISM, Branch, Outcome, Solution
from agentd.planning.sides import Way, ways_round
from agentd.planning.touches import STRAIGHT, Bend, Touch, bend_to, margin_at, settle
from agentd.planning.track import Track

_MOST_TOUCHES = 10
_REPRICE = 1.2  # times its floor: a branch that now looks costlier goes back in the queue
# Two bends are the same within these: a share of the energy, of the horizon and of the top force.
_SAME_ENERGY, _SAME_TIME, _SAME_FORCE = 0.01, 0.01, 0.2


class TouchSearch:
    """Branches whose paths only touch. One that needs more than that goes to `hand_over`."""

    def __init__(
        self, checker: Checker, free: PathCheck, hand_over: Callable[[Bend], Outcome]
    ) -> None:
        self._checker, self._scaled, self._free = checker, checker.scaled, free
        self._hand_over = hand_over
        self._tracks: dict[int, Track] = {}
        self._seen: list[Bend] = []

    def start(self, violations: list[Violation]) -> Outcome:
        constraints = self._scaled.constraints
        if not all(constraints[each.constraint].has_exact_touches for each in violations):
            return self._hand_over(STRAIGHT)
        return self._fork([STRAIGHT], violations)

    def _fork(self, lineage: list[Bend], violations: list[Violation]) -> Outcome:
        """A branch for each way round the violation that costs most to mend."""
        constraints, bend = self._scaled.constraints, lineage[-1]
        # Each constraint's deepest violation comes last, and so is the one that stays.
        deepest = {each.constraint: each for each in reversed(violations)}
        touchable = [
            each for index, each in deepest.items() if constraints[index].has_exact_touches
        ]
        if not touchable or len(bend.touches) == _MOST_TOUCHES:
            return self._later(bend, bend.excess)
        violation = max(touchable, key=lambda v: v.depth**2 / (compliance(v.time) + 1e-300))
        track = self._track(violation.constraint)
        if not track.first - 1e-12 <= violation.time <= track.last + 1e-12:
            return self._later(bend, bend.excess)
        if track.constraint.kind == "wall":
            x, y, z = map(
                copysign,
                track.constraint.frame.diagonal().tolist(),
                (-along for along in violation.offset),
            )
            ways = [Way((x, y, z), violation.depth)]
        else:
            ways = ways_round(violation, self._scaled)
        price = OPTIMISM / (2 * compliance(violation.time))
        branches = []
        for normal, push in ways:
            floor = bend.excess + price * push * push
            touch = Touch(track, margin_at(track, violation.time, floor), violation.time, normal)
            branches.append(Branch(floor, partial(self._price, lineage, touch, floor)))
        return Outcome(None, branches)

    def _price(self, lineage: list[Bend], touch: Touch, floor: float) -> Outcome:
        """Adds the touch. If that costs much more than `floor`, the branch is queued again."""
        parent = lineage[-1]
        rough = bend_to([*parent.touches, touch], self._scaled.mask)
        if rough is None:
            return Outcome()
        fairer = parent.excess + (rough.excess - parent.excess) / 2
        if fairer > _REPRICE * floor:
            return Outcome(None, [Branch(fairer, partial(self._explore, lineage, rough, fairer))])
        return self._explore(lineage, rough, floor)

    def _explore(self, lineage: list[Bend], rough: Bend, floor: float) -> Outcome:
        bend = settle(rough, self._scaled.mask)
        if bend is None or any(_same(bend, earlier) for earlier in lineage):
            return self._later(rough, floor)
        if any(_same(bend, other) for other in self._seen):
            return Outcome()
        self._seen.append(bend)
        path = bend.path(self._scaled.free)
        if violations := self._checker.check(path).violations():
            return self._fork([*lineage, bend], violations)
        contacts = [(touch.track.index, touch.time, touch.time) for touch in bend.touches]
        return Outcome(Solution(bend.excess, path, contacts, bend.is_global()))

    def _later(self, bend: Bend, floor: float) -> Outcome:
        return Outcome(None, [Branch(floor, partial(self._hand_over, bend))])

    def _track(self, index: int) -> Track:
        if index not in self._tracks:
            self._tracks[index] = Track(index, self._scaled.constraints[index], self._free)
        return self._tracks[index]


def _same(a: Bend, b: Bend) -> bool:
    """Whether two bends put nearly the same forces on the path, at nearly the same times."""
    if len(a.loads) != len(b.loads) or abs(a.excess - b.excess) > _SAME_ENERGY * a.excess:
        return False
    pairs = zip(sorted(a.loads), sorted(b.loads), strict=True)
    return all(
        abs(p[0] - q[0]) < _SAME_TIME and dist(p[1:], q[1:]) < _SAME_FORCE * max(a.sizes)
        for p, q in pairs
    )
