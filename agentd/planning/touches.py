"""The exact optimum when the path only touches discs and walls, at single instants.

Each touch is a force along the contact normal (see `beam`). At the optimum it pushes, the path
lies on the ball there, and the path is tangent to it. All in plain floats, for speed.
"""

from bisect import bisect_right
from itertools import pairwise
from math import hypot
from typing import NamedTuple

import numpy as np

from agentd.planning.beam import compliance, green, solve_definite
from agentd.planning.course import Rule, Vector
from agentd.planning.survey import Survey
from covey_core.trajectory import Trajectory

_ITERATIONS = 16
_SOFTNESS = 0.02  # share of its push that a touch may give up when it fights the others
_EDGE = 1e-5  # of the horizon: no touch is closer than this to an end, or to another touch

Motion = tuple[float, float, float, float, float, float, float, float, float]  # r, r′ and r″


class Track:
    """The free cubic's offset from one rule's centre, over time."""

    def __init__(self, index: int, rule: Rule, free: Survey) -> None:
        self.index, self.rule = index, rule
        rows = free.stretches_of(index)
        self._begins: list[float] = free.begin[rows].tolist()
        self._spans: list[float] = free.span[rows].tolist()
        self._cubics: list[list[list[float]]] = free.offsets[rows].tolist()
        self.first = max(self._begins[0], _EDGE)
        self.last = min(self._begins[-1] + self._spans[-1], 1 - _EDGE)

    def at(self, time: float) -> Motion:
        piece = bisect_right(self._begins, time, 1) - 1
        rate = 1.0 / self._spans[piece]
        f, twice = (time - self._begins[piece]) * rate, 2.0 * rate * rate
        (x0, y0, z0), (x1, y1, z1), (x2, y2, z2), (x3, y3, z3) = self._cubics[piece]
        g = 3.0 * f
        return (
            x0 + f * (x1 + f * (x2 + f * x3)),
            y0 + f * (y1 + f * (y2 + f * y3)),
            z0 + f * (z1 + f * (z2 + f * z3)),
            rate * (x1 + f * (2.0 * x2 + g * x3)),
            rate * (y1 + f * (2.0 * y2 + g * y3)),
            rate * (z1 + f * (2.0 * z2 + g * z3)),
            twice * (x2 + g * x3),
            twice * (y2 + g * y3),
            twice * (z2 + g * z3),
        )


class Touch(NamedTuple):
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

    def path(self, free: Trajectory) -> Trajectory:
        """The free cubic plus the bend, built from its states so that both ends are exact."""
        times = sorted([0.0, *(load[0] for load in self.loads), 1.0])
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
            (touch.time, 1.001 * touch.track.rule.radius / size)
            for touch, size in zip(self.touches, self.sizes, strict=True)
            if touch.track.rule.kind == "disc"
        ]
        matrix = [[own * (s == t) - green(s, t)[0] for t, _ in discs] for s, own in discs]
        return solve_definite(matrix, [0.0] * len(discs), 0.0) is not None


STRAIGHT = Bend([], [], [], 0.0, [])


def settle(bend: Bend, mask: Vector) -> Bend | None:
    """Slides the touches to a local optimum. None if they find none, as on a contact arc."""
    idle: list[Touch] = []
    for _ in range(_ITERATIONS):
        touches, settled = [], not bend.soft
        for touch, size, motion in zip(bend.touches, bend.sizes, bend.motions, strict=True):
            moved, still = _slide(touch, size, bend.added_to(motion, touch.time))
            touches.append(moved)
            settled = settled and still
        if idle:
            idle, pressed = _follow(idle, bend)
            touches, settled = touches + pressed, settled and not pressed
        if settled:
            apart = all(b - a > _EDGE for a, b in pairwise(sorted(t.time for t in touches)))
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
        (nx, ny, nz), rule = touch.normal, touch.track.rule
        inside = nx * motion[0] + ny * motion[1] + nz * motion[2] < rule.side * rule.radius
        (pressed if inside else clear).append(_slide(touch, 0.0, motion)[0])
    return clear, pressed


def bend_to(touches: list[Touch], mask: Vector) -> Bend | None:
    """The forces that put each touch on its ball. A touch that would pull is let go."""
    mx, my, mz = mask
    motions, pushes, lines = [], [], []
    for track, margin, time, (nx, ny, nz) in touches:
        motion = track.at(time)
        motions.append(motion)
        reach = nx * motion[0] + ny * motion[1] + nz * motion[2]
        pushes.append(track.rule.side * track.rule.radius + margin - reach)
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


def _slide(touch: Touch, force: float, motion: Motion) -> tuple[Touch, bool]:
    """A Newton step in one touch's time and normal, and whether it was already still enough.

    With n the normal, v the offset's rate across n, e its miss across n, and θ the tilt of n:
        v·δs − lever·θ = −e        (the touch lies along the normal)
        curve·δs + v·θ = −n·r′     (the path is tangent)
    where lever = radius − force·G(s, s), and curve = n·r″ + force·s(1 − s)/4.
    """
    track, margin, s, (nx, ny, nz) = touch
    x, y, z, vx, vy, vz, ax, ay, az = motion
    closing, lift = nx * vx + ny * vy + nz * vz, nx * ax + ny * ay + nz * az
    curve = lift + force * s * (1.0 - s) / 4.0
    longest = 0.4 * min(s, 1.0 - s)
    if track.rule.kind == "wall":
        step = max(-longest, min(-closing / curve, longest)) if curve > 0 else longest
        time = max(track.first, min(s + step, track.last))
        return Touch(track, margin, time, touch.normal), closing * closing <= margin * abs(lift)
    radius, out = track.rule.radius, nx * x + ny * y + nz * z
    ex, ey, ez = x - out * nx, y - out * ny, z - out * nz
    vx, vy, vz = vx - closing * nx, vy - closing * ny, vz - closing * nz
    square, ahead = vx * vx + vy * vy + vz * vz + 1e-300, ex * vx + ey * vy + ez * vz
    lever = out - force * compliance(s)
    step = -(closing * lever + ahead) / max(square + curve * lever, 0.2 * square)
    step = max(-longest, min(step, longest))
    time = max(track.first, min(s + step, track.last))
    # Square to the motion, the first equation alone tilts the normal.
    sideways = 1.0 / max(lever, 0.2 * radius)
    miss = ex * ex + ey * ey + ez * ez
    still = miss <= 10.0 * margin * radius
    if time != s + step:  # the disc begins or ends here, so the path need not be tangent
        forward, still = (time - s) * sideways, still and time == s
    else:
        forward = -(closing + curve * step + ahead * sideways) / square
        bowl = abs(square + radius * lift)
        still = still and (ahead + radius * closing) ** 2 <= margin * radius * bowl
    tx, ty, tz = (
        sideways * ex + forward * vx,
        sideways * ey + forward * vy,
        sideways * ez + forward * vz,
    )
    keep = max(1.0, 2 * hypot(tx, ty, tz))  # at most half a radian at once
    nx, ny, nz = keep * nx + tx, keep * ny + ty, keep * nz + tz
    length = hypot(nx, ny, nz)
    return Touch(track, margin, time, (nx / length, ny / length, nz / length)), still
