"""The sides on which a path may pass a ball that it cuts through, and the rule for a tie."""

from math import hypot, sqrt
from typing import NamedTuple

from agentd.planning.check import Violation
from agentd.planning.scaled import Float3, ScaledProblem

_NEGLIGIBLE = 1e-6  # a length under this share of another is rounding, and chooses no side


class PassingSide(NamedTuple):
    """One side on which to pass a ball."""

    normal: Float3  # of the ball, where the path is to touch it
    shift: float  # how far along `normal` the path must move


def passing_sides(violation: Violation, scaled: ScaledProblem) -> list[PassingSide]:
    """The nearest side, the opposite one, and then the pairs at right angles that are worth trying.

    The search keeps the first of two equal paths, so this order breaks ties. A path through the
    very centre passes on the right of the relative motion, seen from above. If that motion is
    vertical, it passes towards +x going up, and −x going down. So two agents that meet head-on
    choose opposite sides.
    """
    radius, axes = scaled.constraints[violation.constraint].radius, scaled.open_axes
    x, y, z = violation.offset
    nearest = (x * (0 in axes), y * (1 in axes), z * (2 in axes))
    if hypot(*nearest) <= _NEGLIGIBLE * violation.depth:
        nearest = _right_of(violation.velocity, axes)
    lines = [_unit(nearest)]
    is_slow = is_slow_pass(violation, radius)
    if len(axes) == 3:
        across = _cross(lines[0], violation.velocity)
        if hypot(*across) <= _NEGLIGIBLE * radius:
            across = _right_of(lines[0], axes)
        lines.append(_unit(across))
        if is_slow:
            lines.append(_cross(*lines))
    elif len(axes) == 2 and is_slow:
        lines.append(_unit(_right_of(lines[0], axes)))
    return [_side_along(violation.offset, line, sign, radius) for line in lines for sign in (1, -1)]


def is_slow_pass(violation: Violation, radius: float) -> bool:
    """Whether the relative motion covers less than `radius` in the time to the nearer end.

    In a quicker pass, a shift along the motion would only change when the two meet.
    """
    return hypot(*violation.velocity) * min(violation.time, 1.0 - violation.time) < radius


def _side_along(offset: Float3, line: Float3, sign: int, radius: float) -> PassingSide:
    """Where the offset leaves the ball if it moves along sign·`line`."""
    (x, y, z), (lx, ly, lz) = offset, line
    along, square = x * lx + y * ly + z * lz, x * x + y * y + z * z
    if abs(along) <= _NEGLIGIBLE * (radius - sqrt(square)):
        along = 0.0  # so that rounding cannot rank the two sides
    along_at_exit = sign * sqrt(max(radius * radius - square, 0.0) + along * along)
    move = along_at_exit - along
    normal = _unit((x + move * lx, y + move * ly, z + move * lz))
    return PassingSide(normal, move * along_at_exit / radius)


def _right_of(motion: Float3, axes: list[int]) -> Float3:
    """A vector to the right of `motion`, within the open `axes`."""
    right = [0.0, 0.0, 0.0]
    if len(axes) > 1:
        right[axes[0]], right[axes[1]] = motion[axes[1]], -motion[axes[0]]
    if hypot(*right) <= _NEGLIGIBLE * hypot(*motion):  # straight up, straight down, or not moving
        right = [0.0, 0.0, 0.0]
        right[axes[0]] = -1.0 if motion[2] < 0 else 1.0
    return right[0], right[1], right[2]


def _cross(a: Float3, b: Float3) -> Float3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _unit(vector: Float3) -> Float3:
    x, y, z = vector
    length = hypot(x, y, z)
    return x / length, y / length, z / length
