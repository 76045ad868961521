"""The ways out of a ball that a path has cut through."""

from math import hypot, sqrt
from typing import NamedTuple

from agentd.planning.check import Violation
from agentd.planning.scaled import ScaledProblem, Vector

_TIE = 1e-6  # an offset under this share of the depth is rounding, and picks no side


class Way(NamedTuple):
    """One side on which to pass a ball."""

    normal: Vector  # of the ball, where the path is to touch it
    push: float  # how far along `normal` the path must move


def ways_round(violation: Violation, scaled: ScaledProblem) -> list[Way]:
    """The shortest way out, the way across the centre, and those square to both that differ.

    A dead-centre tie goes first to the right of the relative motion, seen from above, so two
    agents that meet head-on would choose opposite ways.
    """
    radius, axes = scaled.constraints[violation.constraint].radius, scaled.open_axes
    x, y, z = violation.offset
    near = (x * (0 in axes), y * (1 in axes), z * (2 in axes))
    if hypot(*near) <= _TIE * violation.depth:
        near = _right_of(violation.drift, axes)
    lines = [_unit(near)]
    slow = lingers(violation, radius)
    if len(axes) == 3:
        across = _cross(lines[0], violation.drift)
        if hypot(*across) <= _TIE * radius:
            across = _right_of(lines[0], axes)
        lines.append(_unit(across))
        if slow:
            lines.append(_cross(*lines))
    elif len(axes) == 2 and slow:
        lines.append(_unit(_right_of(lines[0], axes)))
    return [_way_out(violation.offset, line, sign, radius) for line in lines for sign in (1, -1)]


def lingers(violation: Violation, radius: float) -> bool:
    """False for a quick pass, where a push along the motion only changes when the two meet."""
    return hypot(*violation.drift) * min(violation.time, 1.0 - violation.time) < radius


def _way_out(offset: Vector, line: Vector, sign: int, radius: float) -> Way:
    """Where the offset leaves the ball if it slides along `line`."""
    (x, y, z), (lx, ly, lz) = offset, line
    along, square = x * lx + y * ly + z * lz, x * x + y * y + z * z
    if abs(along) <= _TIE * (radius - sqrt(square)):
        along = 0.0  # so that rounding cannot rank the two ways
    beyond = sign * sqrt(max(radius * radius - square, 0.0) + along * along)
    slide = beyond - along
    return Way(_unit((x + slide * lx, y + slide * ly, z + slide * lz)), slide * beyond / radius)


def _right_of(motion: Vector, axes: list[int]) -> Vector:
    right = [0.0, 0.0, 0.0]
    if len(axes) > 1:
        right[axes[0]], right[axes[1]] = motion[axes[1]], -motion[axes[0]]
    if hypot(*right) <= _TIE * hypot(*motion):  # straight up, straight down, or not moving
        right = [0.0, 0.0, 0.0]
        right[axes[0]] = -1.0 if motion[2] < 0 else 1.0
    return right[0], right[1], right[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _unit(vector: Vector) -> Vector:
    x, y, z = vector
    length = hypot(x, y, z)
    return x / length, y / length, z / length
