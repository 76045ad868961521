"""The exact optimum when the path touches discs and walls only at single instants.

At such a touch point the jerk jumps along the contact normal, by a Lagrange multiplier (see
`greens_function`). At the optimum each multiplier is positive, the path lies on the ball there,
and the path is tangent to it. `solve_multipliers` meets the first two conditions for given times
and normals, and `optimise_touch_points` moves those until the third holds too.

The paper has a formula for its multiplier ν, which divides by s·v. That can be zero, so the
multipliers are solved for instead. All is in plain floats, which beat arrays at this size.
"""

from itertools import pairwise
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from agentd.planning.greens_function import compliance, green
from agentd.planning.relative_motion import SHORTEST_PIECE, Kinematics, RelativeMotion
from agentd.planning.scaled import CONVEXITY_SLACK, Float3
from covey_core.trajectory import Trajectory

_NEWTON_STEPS = 16  # after these, the contact is probably an arc, and is left to a spline
_MARGIN_SHARE = 1.5e-4  # of the furthest that the path could move; see `margin_at`
# Touch points that nearly repeat or oppose each other make the Gram matrix singular. Its diagonal
# then grows by this share.
_REGULARISATION = 0.02
# Newton's step has two divisors. Each is kept above this share of its value for a straight pass
# with no multiplier, so that the step stays bounded and goes downhill.
_LEAST_DIVISOR = 0.2
_LARGEST_TILT = 0.5  # trust region for a normal: the tangent of the angle that it turns in a step
# Newton's method has converged once its errors cost less than the margin gives:
_NORMAL_TOLERANCE = 10.0  # the offset across the normal, squared, over margin·radius
_MARGIN_TOLERANCE = 3.0  # the margin in use, over the one that suits the new time and energy
_LEAST_SQUARED_SPEED = 1e-100  # keeps a division finite when there is no relative motion


class TouchPoint(NamedTuple):
    """An instant at which the path touches a disc or a wall."""

    motion: RelativeMotion
    margin: float  # m to stand off by, so that the path is clear before Newton's method is exact
    time: float
    normal: Float3


class TouchDetour(NamedTuple):
    """The cheapest detour from the free cubic through some touch points.

    The lists have one entry for each touch point.
    """

    touches: list[TouchPoint]
    multipliers: list[float]
    jerk_jumps: list[tuple[float, float, float, float]]  # time; multiplier·normal on the open axes
    free_offsets: list[Kinematics]  # of the free cubic from the constraint's centre
    excess: float  # energy over the free cubic's
    is_regularised: bool = False  # if so, the path falls a little short of its touch points

    def knots(self) -> list[float]:
        """Where the jerk jumps, and both ends. Touch points at one instant share a knot."""
        return sorted({0.0, *(jump[0] for jump in self.jerk_jumps), 1.0})

    def path(self, free: Trajectory) -> Trajectory:
        """The free cubic plus the detour, built from its states so that both ends are exact."""
        times = self.knots()
        _, (x1, y1, z1), (x2, y2, z2), (x3, y3, z3) = free.coefficients[0].tolist()
        states = []
        for s in times:
            x, vx = s * (x1 + s * (x2 + s * x3)), x1 + s * (2.0 * x2 + 3.0 * s * x3)
            y, vy = s * (y1 + s * (y2 + s * y3)), y1 + s * (2.0 * y2 + 3.0 * s * y3)
            z, vz = s * (z1 + s * (z2 + s * z3)), z1 + s * (2.0 * z2 + 3.0 * s * z3)
            states.append(self.added_to((x, y, z, vx, vy, vz, 0.0, 0.0, 0.0), s))
        cubics = []
        for (begin, first), (end, last) in pairwise(zip(times, states, strict=True)):
            rate = 1.0 / (end - begin)
            for axis in range(3):
                p0, v0, v1 = first[axis], first[axis + 3], last[axis + 3]
                mean = (last[axis] - p0) * rate
                square, cubic = (
                    (3.0 * mean - 2.0 * v0 - v1) * rate,
                    (v0 + v1 - 2.0 * mean) * rate**2,
                )
                cubics += [p0, v0, square, cubic]
        return Trajectory(np.array(times), np.array(cubics).reshape(-1, 3, 4).transpose(0, 2, 1))

    def added_to(self, free: Kinematics, time: float) -> Kinematics:
        """`free` plus the detour's position, velocity and control at `time`."""
        x, y, z, vx, vy, vz, ax, ay, az = free
        for jump_time, jx, jy, jz in self.jerk_jumps:
            g, dg, ddg = green(time, jump_time)
            x, y, z = x + jx * g, y + jy * g, z + jz * g
            vx, vy, vz = vx + jx * dg, vy + jy * dg, vz + jz * dg
            ax, ay, az = ax + jx * ddg, ay + jy * ddg, az + jz * ddg
        return x, y, z, vx, vy, vz, ax, ay, az

    def is_global(self) -> bool:
        """Whether the Lagrangian is convex, which proves that no other choice of sides costs less.

        It is if diag(radius/multiplier) − G is positive semidefinite over the discs' touch points.
        """
        discs = [
            (touch.time, CONVEXITY_SLACK * touch.motion.constraint.radius / multiplier)
            for touch, multiplier in zip(self.touches, self.multipliers, strict=True)
            if touch.motion.constraint.kind == "disc"
        ]
        matrix = [[-green(s, t)[0] for t, _ in discs] for s, _ in discs]
        for k, (_, diagonal) in enumerate(discs):
            matrix[k][k] += diagonal
        return solve_definite(matrix, [0.0] * len(discs), 0.0) is not None


NO_DETOUR = TouchDetour([], [], [], [], 0.0)


def margin_at(motion: RelativeMotion, time: float, excess: float) -> float:
    """A touch point's margin (m): a small share of the furthest that `excess` could move it."""
    return _MARGIN_SHARE * min(sqrt(2.0 * excess * compliance(time)), motion.constraint.radius)


def solve_multipliers(touches: list[TouchPoint], axis_mask: Float3) -> TouchDetour | None:
    """The detour that puts each touch point on its ball, or None if there is none.

    It solves Σₗ G(tₖ, tₗ)·(nₖ·nₗ)·λₗ = shiftₖ. A touch point whose multiplier λ is not positive is
    inactive, and is left out.
    """
    mx, my, mz = axis_mask
    offsets, shifts, directions = [], [], []
    for motion, margin, time, (nx, ny, nz) in touches:
        offset = motion.at(time)
        offsets.append(offset)
        along_normal = nx * offset[0] + ny * offset[1] + nz * offset[2]
        shifts.append(motion.constraint.side * motion.constraint.radius + margin - along_normal)
        directions.append((time, nx * mx, ny * my, nz * mz))
    gram = [
        [green(s, t)[0] * (x * ox + y * oy + z * oz) for t, ox, oy, oz in directions]
        for s, x, y, z in directions
    ]
    multipliers = solve_definite(gram, shifts, _REGULARISATION / 2)
    is_regularised = multipliers is None
    if is_regularised:
        for k, row in enumerate(gram):
            row[k] *= 1 + _REGULARISATION
        multipliers = solve_definite(gram, shifts, 0.0)
    if not multipliers:
        return None
    if min(multipliers) <= 0:
        inactive = multipliers.index(min(multipliers))
        return solve_multipliers(touches[:inactive] + touches[inactive + 1 :], axis_mask)
    jumps, twice_excess = [], 0.0
    for multiplier, shift, (time, x, y, z) in zip(multipliers, shifts, directions, strict=True):
        jumps.append((time, multiplier * x, multiplier * y, multiplier * z))
        twice_excess += multiplier * shift
    return TouchDetour(touches, multipliers, jumps, offsets, twice_excess / 2, is_regularised)


def optimise_touch_points(detour: TouchDetour, axis_mask: Float3) -> TouchDetour | None:
    """Moves the touch points to a local optimum. None if they reach none, as on a contact arc."""
    inactive: list[TouchPoint] = []
    for _ in range(_NEWTON_STEPS):
        touches, converged = [], not detour.is_regularised
        for touch, multiplier, free in zip(
            detour.touches, detour.multipliers, detour.free_offsets, strict=True
        ):
            offset = detour.added_to(free, touch.time)
            moved, has_converged = _newton_step(touch, multiplier, offset, detour.excess)
            touches.append(moved)
            converged = converged and has_converged
        if inactive:
            inactive, violated = _recheck(inactive, detour)
            touches, converged = touches + violated, converged and not violated
        if converged:
            apart = all(b - a > SHORTEST_PIECE for a, b in pairwise(detour.knots()[1:-1]))
            return detour if apart else None
        following = solve_multipliers(touches, axis_mask)
        if following is None:
            break
        detour = following
        if len(detour.touches) < len(touches):
            inactive += [touch for touch in touches if touch not in detour.touches]
    return None


def _recheck(
    inactive: list[TouchPoint], detour: TouchDetour
) -> tuple[list[TouchPoint], list[TouchPoint]]:
    """Moves inactive touch points towards the closest approach: the clear, and the violated."""
    clear: list[TouchPoint] = []
    violated: list[TouchPoint] = []
    for touch in inactive:
        offset = detour.added_to(touch.motion.at(touch.time), touch.time)
        (nx, ny, nz), constraint = touch.normal, touch.motion.constraint
        along_normal = nx * offset[0] + ny * offset[1] + nz * offset[2]
        moved, _ = _newton_step(touch, 0.0, offset, detour.excess)
        (violated if along_normal < constraint.side * constraint.radius else clear).append(moved)
    return clear, violated


def _newton_step(
    touch: TouchPoint, multiplier: float, offset: Kinematics, excess: float
) -> tuple[TouchPoint, bool]:
    """A step in one touch point's time s and normal n, and whether it had already converged.

    With r the offset, the path is tangent where normal_speed = n·r′ is zero. That changes with s
    at the rate `stiffness` = n·r″ + multiplier·s(1 − s)/4, since the jump in jerk moves with s.
    """
    motion, margin, s, (nx, ny, nz) = touch
    _, _, _, vx, vy, vz, ax, ay, az = offset
    normal_speed, normal_accel = nx * vx + ny * vy + nz * vz, nx * ax + ny * ay + nz * az
    stiffness = normal_accel + multiplier * s * (1.0 - s) / 4.0
    if motion.constraint.kind == "wall":
        time, _ = motion.advance(s, -normal_speed / stiffness if stiffness > 0.0 else 1.0)
        normal, converged = touch.normal, normal_speed * normal_speed <= margin * abs(normal_accel)
    else:
        time, normal, converged = _newton_step_on_disc(
            touch, multiplier, offset, normal_speed, normal_accel, stiffness
        )
    new_margin = margin_at(motion, time, excess)
    converged = converged and margin < _MARGIN_TOLERANCE * new_margin
    return TouchPoint(motion, new_margin, time, normal), converged


def _newton_step_on_disc(
    touch: TouchPoint,
    multiplier: float,
    offset: Kinematics,
    normal_speed: float,
    normal_accel: float,
    stiffness: float,
) -> tuple[float, Float3, bool]:
    """The new time and normal, and whether the old ones had converged.

    The normal n tilts by a vector θ as the time moves by δs. With e and v the parts of r and r′
    across n, and lever = n·r − multiplier·G(s, s):

        v·δs − lever·θ = −e                    (the offset lies along the normal)
        stiffness·δs + v·θ = −normal_speed     (the path is tangent)
    """
    motion, margin, s, (nx, ny, nz) = touch
    x, y, z, vx, vy, vz, _, _, _ = offset
    radius, along_normal = motion.constraint.radius, nx * x + ny * y + nz * z
    ex, ey, ez = x - along_normal * nx, y - along_normal * ny, z - along_normal * nz
    vx, vy, vz = vx - normal_speed * nx, vy - normal_speed * ny, vz - normal_speed * nz
    v_dot_v = vx * vx + vy * vy + vz * vz + _LEAST_SQUARED_SPEED
    e_dot_v = ex * vx + ey * vy + ez * vz
    lever = along_normal - multiplier * compliance(s)
    divisor = max(v_dot_v + stiffness * lever, _LEAST_DIVISOR * v_dot_v)
    time, at_bound = motion.advance(s, -(normal_speed * lever + e_dot_v) / divisor)
    converged = ex * ex + ey * ey + ez * ez <= _NORMAL_TOLERANCE * margin * radius
    # θ = per_e·e + per_v·v
    per_e = 1.0 / max(lever, _LEAST_DIVISOR * radius)
    if at_bound:  # the disc begins or ends here, so the path need not be tangent
        per_v, converged = (time - s) * per_e, converged and time == s
    else:
        per_v = -(normal_speed + stiffness * (time - s) + e_dot_v * per_e) / v_dot_v
        # ½‖r‖² has this slope and curvature, so it falls by a further slope²/(2·curvature).
        slope, curvature = e_dot_v + radius * normal_speed, v_dot_v + radius * normal_accel
        converged = converged and slope * slope <= margin * radius * abs(curvature)
    tx, ty, tz = per_e * ex + per_v * vx, per_e * ey + per_v * vy, per_e * ez + per_v * vz
    weight = max(1.0, hypot(tx, ty, tz) / _LARGEST_TILT)
    nx, ny, nz = weight * nx + tx, weight * ny + ty, weight * nz + tz
    length = hypot(nx, ny, nz)
    return time, (nx / length, ny / length, nz / length), converged


def solve_definite(
    matrix: list[list[float]], right_side: list[float], least_pivot: float
) -> list[float] | None:
    """matrix⁻¹·right_side by Gauss-Jordan elimination, for a small symmetric matrix.

    Returns None if a pivot falls to the share `least_pivot` of its diagonal entry. With a share of
    zero, that means that the matrix is not positive definite.
    """
    size = len(right_side)
    rows = [[*row, value] for row, value in zip(matrix, right_side, strict=True)]
    for k, pivot in enumerate(rows):
        if pivot[k] <= least_pivot * abs(matrix[k][k]):
            return None
        for row in rows:
            if row is not pivot:
                factor = row[k] / pivot[k]
                for column in range(k + 1, size + 1):
                    row[column] -= factor * pivot[column]
    return [row[size] / row[k] for k, row in enumerate(rows)]
