"""What the two end states alone tell: that a problem is hopeless, or where it needs fine knots."""

from collections.abc import Iterator
from math import hypot, log
from typing import NamedTuple

import numpy as np

from agentd.planning.box import surface_distance
from agentd.planning.check import Checker, PathCheck, Violation
from agentd.planning.scaled import LIMIT_TOLERANCE, PathConstraint, ScaledProblem

_FINEST_GRADE = 6
_INSTANT = 1e-5  # of the horizon: no plan turns round in less
_END = 1 - 1e-12
_FAULTS = {
    "disc": "is too close to",
    "box": "is too close to",
    "wall": "is beyond",
    "limit": "breaks",
}


class EndGap(NamedTuple):
    """How one end state stands against one constraint."""

    name: str
    gap: float
    closing: float  # how fast the gap shrinks, going inwards from that end


def why_hopeless(scaled: ScaledProblem, free: PathCheck, violations: list[Violation]) -> str | None:
    """Why no trajectory can exist, if that is plain. `violations` are the free cubic's."""
    limited = False
    for index in {violation.constraint: None for violation in violations}:
        constraint = scaled.constraints[index]
        limited = limited or constraint.kind == "limit"
        for end in _ends(free, index, constraint) if constraint.order < 2 else ():
            if end.gap < -constraint.tolerance:
                return f"the {end.name} {_FAULTS[constraint.kind]} {constraint.name}"
            if end.closing > 0.0 and _cannot_turn(scaled, constraint, end):
                return f"the {end.name} is too near {constraint.name} for its velocity"
    if not scaled.open_axes:
        return "the walls leave no room to dodge"
    return _out_of_reach(scaled) if limited else None


def _ends(free: PathCheck, index: int, constraint: PathConstraint) -> Iterator[EndGap]:
    """The start and the end, if the constraint lasts until them."""
    rows = free.stretches_of(index)
    for name, row, f in (("start", rows.start, 0.0), ("end", rows.stop - 1, 1.0)):
        span = free.span.item(row)
        if not 0.0 < free.begin.item(row) + f * span < _END:
            offset, drift = free.offset_at(row, f)
            distance, normal = surface_distance(np.array(offset), np.array(constraint.half_size))
            gap = constraint.side * (float(distance) - constraint.radius)
            widening = constraint.side * float(normal @ drift)
            yield EndGap(name, gap, widening if f else -widening)


def _cannot_turn(scaled: ScaledProblem, constraint: PathConstraint, end: EndGap) -> bool:
    """Whether an end closes too fast: to stop from w in a gap g takes 2g/w, and u = w²/2g."""
    room = 2 * (end.gap + constraint.tolerance)
    if constraint.kind == "wall" and end.closing**2 > room * scaled.max_accel:
        return True
    is_touching = end.gap < _INSTANT * constraint.scale
    return constraint.order == 0 and is_touching and room < end.closing * _INSTANT


def _out_of_reach(scaled: ScaledProblem) -> str | None:
    _, linear, square, cubic = scaled.free.coefficients[0]
    if hypot(*(linear + square + cubic)) > scaled.max_speed * (1 + LIMIT_TOLERANCE):
        return "the end is too far for max_speed"
    # No control within the limit a strays by more than a/4 from the mean of the two velocities.
    if scaled.most_excess < 0 or hypot(*cubic) / 2 > scaled.max_accel / 4:
        return "the end is out of reach at max_accel"
    return None


def grades(checker: Checker, free: PathCheck, piece: float) -> list[int]:
    """How many times to cut the first and the last `piece` in three, to meet what comes soonest.

    A path that closes on a ball at speed w from a gap g turns within 3g/w. One whose mean speed is
    a share c of max_speed gets up to speed in 3(1 − c)/2.
    """
    scaled = checker.scaled
    cruise = hypot(*scaled.free.coefficients[0].sum(0)) / scaled.max_speed
    found = []
    for rows, f in ((free.begin == 0, 0.0), (free.begin + free.span > _END, 1.0)):
        rows &= checker.order[free.constraint] == 0
        constraint, cubics = free.constraint[rows], free.offsets[rows]
        offset = np.array((1.0, f, f, f)) @ cubics
        rate = np.array((0.0, 1.0, 2 * f, 3 * f)) @ cubics / free.span[rows, None]
        distance, normal = surface_distance(offset, checker.half_size[constraint])
        gap = checker.side[constraint] * (distance - checker.radius[constraint])
        closing = (2 * f - 1) * checker.side[constraint] * np.vecdot(normal, rate)
        urgency = (closing / (3 * np.maximum(gap, 0) + 1e-7)).max(initial=0.0)
        urgency = max(urgency, 1 / (1.5 * abs(1 - cruise) + 1e-9))
        found.append(max(0, min(int(log(urgency * piece, 3) + 2), _FINEST_GRADE)))
    return found
