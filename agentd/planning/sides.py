"""The ways round a ball."""

from math import hypot

from agentd.planning.survey import Breach, Vector

_TIE = 1e-6  # an offset under this share of the depth is rounding, and picks no side


def ways_round(breach: Breach, open_axes: list[int]) -> list[Vector]:
    """Directions in which to push the path out of the ball, the shortest way first.

    A dead-centre tie goes to the right of the relative motion, seen from above, so two agents
    that meet head-on choose opposite ways.
    """
    mx, my, mz = (float(axis in open_axes) for axis in range(3))
    x, y, z = breach.offset
    near = (x * mx, y * my, z * mz)
    if hypot(*near) <= _TIE * breach.depth:
        near = _right_of(breach.drift, open_axes)
    x, y, z = _unit(near)
    return [(x, y, z), (-x, -y, -z)]


def _right_of(drift: Vector, open_axes: list[int]) -> Vector:
    right = [0.0, 0.0, 0.0]
    if len(open_axes) > 1:
        first, second = open_axes[:2]
        right[first], right[second] = drift[second], -drift[first]
    if hypot(*right) <= _TIE * hypot(*drift):  # straight up, straight down, or not moving
        right = [0.0, 0.0, 0.0]
        right[open_axes[0]] = -1.0 if drift[2] < 0 else 1.0
    return right[0], right[1], right[2]


def _unit(vector: Vector) -> Vector:
    x, y, z = vector
    length = hypot(x, y, z)
    return x / length, y / length, z / length
