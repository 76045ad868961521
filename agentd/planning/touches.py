"""The exact optimum when the path only touches discs and walls, at single instants.

Each touch is a force along the contact normal (see `beam`). At the optimum it pushes, the path
lies on the ball there, and the path is tangent to it. All in plain floats, for speed.
"""

from itertools import pairwise
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from agentd.planning.beam import compliance, green, solve_definite
from agentd.planning.scaled import Vector
from agentd.planning.track import EDGE, Motion, Track
from covey_core.trajectory import Trajectory

_ITERATIONS = 16  # Newton steps, before the touches are handed over to a spline
_MARGIN = 1.5e-4  # of the furthest that the path could move; see `margin_at`
_SOFTNESS = 0.02  # share of its push that a touch may give up when it fights the others


class Touch(NamedTuple):
    """An instant at which the path touches a disc or a wall."""

    track: Track
    margin: float  # m to stand off by, so that a nearly settled touch is already clear
    time: float
    normal: Vector


class Bend(NamedTuple):
    """Touches, and the force that each needs."""

    touches: list[Touch]
    sizes: list[float]  # along the normal
    loads: list[tuple[float, float, float, float]]  # time, and force on the open axes
    excess: float
    motions: list[Motion]  # of the free cubic, at each touch
    soft: bool = False  # the touches fight each other, so the forces fall short

    def knots(self) -> list[float]:
        """Where the jerk jumps, and both ends. Touches at one instant share a knot."""
        return sorted({0.0, *(load[0] for load in self.loads), 1.0})

    def path(self, free: Trajectory) -> Trajectory:
        """The free cubic plus the bend, built from its states so that both ends are exact."""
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
                p, v, later = first[axis], first[axis + 3], last[axis + 3]
                mean = (last[axis] - p) * rate
                cubics += [
                    p,
                    v,
                    (3.0 * mean - 2.0 * v - later) * rate,
                    (v + later - 2.0 * mean) * rate**2,
                ]
        return Trajectory(np.array(times), np.array(cubics).reshape(-1, 3, 4).transpose(0, 2, 1))

    def added_to(self, motion: Motion, time: float) -> Motion:
        x, y, z, vx, vy, vz, ax, ay, az = motion
        for when, fx, fy, fz in self.loads:
            g, rate, curve = green(time, when)
            x, y, z = x + fx * g, y + fy * g, z + fz * g
            vx, vy, vz = vx + fx * rate, vy + fy * rate, vz + fz * rate
            ax, ay, az = ax + fx * curve, ay + fy * curve, az + fz * curve
        return x, y, z, vx, vy, vz, ax, ay, az

    def is_global(self) -> bool:
        """Whether the Lagrangian is convex, which proves that no other way round costs less.

        It is if diag(radius/force) − G is positive semidefinite over the touches of discs.
        """
        discs = [
            (touch.time, 1.001 * touch.track.constraint.radius / size)
            for touch, size in zip(self.touches, self.sizes, strict=True)
            if touch.track.constraint.kind == "disc"
        ]
        matrix = [[-green(s, t)[0] for t, _ in discs] for s, _ in discs]
        for k, (_, own) in enumerate(discs):
            matrix[k][k] += own
        return solve_definite(matrix, [0.0] * len(discs), 0.0) is not None


STRAIGHT = Bend([], [], [], 0.0, [])


def settle(bend: Bend, mask: Vector) -> Bend | None:
    """Slides the touches to a local optimum. None if they find none, as on a contact arc."""
    idle: list[Touch] = []
    for _ in range(_ITERATIONS):
        touches, settled = [], not bend.soft
        for touch, size, motion in zip(bend.touches, bend.sizes, bend.motions, strict=True):
            moved, still = _slide(touch, size, bend.added_to(motion, touch.time), bend.excess)
            touches.append(moved)
            settled = settled and still
        if idle:
            idle, pressed = _follow(idle, bend)
            touches, settled = touches + pressed, settled and not pressed
        if settled:  # a sliver between two knots would turn rounding into a large control
            apart = all(b - a > EDGE for a, b in pairwise(bend.knots()[1:-1]))
            return bend if apart else None
        following = bend_to(touches, mask)
        if following is None:
            break
        bend = following
        if len(bend.touches) < len(touches):
            idle += [touch for touch in touches if touch not in bend.touches]
    return None


def _follow(idle: list[Touch], bend: Bend) -> tuple[list[Touch], list[Touch]]:
    """Moves touches that were let go to the closest approach: those still clear, and the rest."""
    clear: list[Touch] = []
    pressed: list[Touch] = []
    for touch in idle:
        motion = bend.added_to(touch.track.at(touch.time), touch.time)
        (nx, ny, nz), constraint = touch.normal, touch.track.constraint
        inside = (
            nx * motion[0] + ny * motion[1] + nz * motion[2] < constraint.side * constraint.radius
        )
        (pressed if inside else clear).append(_slide(touch, 0.0, motion, bend.excess)[0])
    return clear, pressed


def bend_to(touches: list[Touch], mask: Vector) -> Bend | None:
    """The forces that put each touch on its ball. A touch that would pull is let go."""
    mx, my, mz = mask
    motions, pushes, lines = [], [], []
    for track, margin, time, (nx, ny, nz) in touches:
        motion = track.at(time)
        motions.append(motion)
        reach = nx * motion[0] + ny * motion[1] + nz * motion[2]
        pushes.append(track.constraint.side * track.constraint.radius + margin - reach)
        lines.append((time, nx * mx, ny * my, nz * mz))
    gram = [
        [green(s, t)[0] * (x * ox + y * oy + z * oz) for t, ox, oy, oz in lines]
        for s, x, y, z in lines
    ]
    sizes = solve_definite(gram, pushes, _SOFTNESS / 2)
    soft = sizes is None
    if soft:
        for k, row in enumerate(gram):
            row[k] *= 1 + _SOFTNESS
        sizes = solve_definite(gram, pushes, 0.0)
    if not sizes:
        return None
    if min(sizes) <= 0:
        slack = sizes.index(min(sizes))
        return bend_to(touches[:slack] + touches[slack + 1 :], mask)
    loads, work = [], 0.0
    for size, push, (time, x, y, z) in zip(sizes, pushes, lines, strict=True):
        loads.append((time, size * x, size * y, size * z))
        work += size * push
    return Bend(touches, sizes, loads, work / 2, motions, soft)


def _slide(touch: Touch, force: float, motion: Motion, excess: float) -> tuple[Touch, bool]:
    """A Newton step in one touch's time and normal, and whether it was already still enough."""
    track, margin, s, (nx, ny, nz) = touch
    _, _, _, vx, vy, vz, ax, ay, az = motion
    closing, lift = nx * vx + ny * vy + nz * vz, nx * ax + ny * ay + nz * az
    curve = lift + force * s * (1.0 - s) / 4.0
    if track.constraint.kind == "wall":
        time, _ = track.advance(s, -closing / curve if curve > 0.0 else 1.0)
        normal, still = touch.normal, closing * closing <= margin * abs(lift)
    else:
        time, normal, still = _slide_on_disc(touch, force, motion, closing, lift, curve)
    fitting = margin_at(track, time, excess)
    return Touch(track, fitting, time, normal), still and margin < 3.0 * fitting


def _slide_on_disc(
    touch: Touch, force: float, motion: Motion, closing: float, lift: float, curve: float
) -> tuple[float, Vector, bool]:
    """The step on a disc, where the normal n tilts by θ as the time moves by δs.

    With r the offset, and e and v the parts of r and r′ across n:
        v·δs − lever·θ = −e          (the touch lies along the normal)
        curve·δs + v·θ = −closing    (the path is tangent)
    where lever = n·r − force·G(s, s), closing = n·r′, and curve = n·r″ + force·s(1 − s)/4.
    """
    track, margin, s, (nx, ny, nz) = touch
    x, y, z, vx, vy, vz, _, _, _ = motion
    radius, out = track.constraint.radius, nx * x + ny * y + nz * z
    ex, ey, ez = x - out * nx, y - out * ny, z - out * nz
    vx, vy, vz = vx - closing * nx, vy - closing * ny, vz - closing * nz
    square, ahead = vx * vx + vy * vy + vz * vz + 1e-100, ex * vx + ey * vy + ez * vz
    lever = out - force * compliance(s)
    newton = -(closing * lever + ahead) / max(square + curve * lever, 0.2 * square)
    time, cut_short = track.advance(s, newton)
    tilt = 1.0 / max(lever, 0.2 * radius)  # per metre of e: across the motion, that is all of θ
    still = ex * ex + ey * ey + ez * ez <= 10.0 * margin * radius
    if cut_short:  # the disc begins or ends here, so the path need not be tangent
        forward, still = (time - s) * tilt, still and time == s
    else:
        forward = -(closing + curve * (time - s) + ahead * tilt) / square
        slope = ahead + radius * closing  # of ½‖r‖², which dips by slope²/(2·its curvature)
        still = still and slope * slope <= margin * radius * abs(square + radius * lift)
    tx, ty, tz = tilt * ex + forward * vx, tilt * ey + forward * vy, tilt * ez + forward * vz
    keep = max(1.0, 2.0 * hypot(tx, ty, tz))  # at most half a radian at once
    nx, ny, nz = keep * nx + tx, keep * ny + ty, keep * nz + tz
    length = hypot(nx, ny, nz)
    return time, (nx / length, ny / length, nz / length), still


def margin_at(track: Track, time: float, excess: float) -> float:
    """A small share of the furthest that this much energy could move the path then."""
    return _MARGIN * min(sqrt(2.0 * excess * compliance(time)), track.constraint.radius)
