"""Picks out the few neighbours, obstacles and walls that a control could come too near."""

from math import dist, hypot, inf

import numpy as np

from agentd.guard.barriers import Neighbours, PlaneBarrier
from agentd.situation import Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array
from covey_core.world.clearance import Indices

_INWARD = np.vstack([np.eye(3), -np.eye(3)])  # from each of the world's six walls
LEAST_SHARE = 0.15  # of a pair's room; with less, a body at rest could hardly set off
SEARCH_RANGE = 16  # times a control's reach: the further it looks for obstacles, the less often


def near_neighbours(situation: Situation, peak_accel: float) -> tuple[list[int], Neighbours | None]:
    """The neighbours (ids, rows) whose condition a control up to `peak_accel` (m/s²) might break.

    Coasting for a step makes Δ a multiple of v, from 0 to vδ. Braking never widens a difference in
    velocity, so the control's thrust moves Δ at most `swerve` from that.
    """
    if not situation.neighbours:
        return [], None
    body, step, downwash = situation.body, situation.step, situation.body.downwash
    (px, py, pz, vx, vy, vz), speed = situation.readings.own_row, situation.readings.speed
    stopping = speed / body.max_accel  # s
    swerve = peak_accel * step * (step / 2 + stopping + peak_accel * step / body.max_accel)
    vz /= downwash
    # Between braking paths, a gap of 2‖Δ‖/share is always enough.
    enough = body.radius + speed * stopping / 2 + 2 * (speed * step + swerve) / LEAST_SHARE

    readings, error = situation.guarded_readings()
    is_exact, margins = error.is_zero, [0.0] * len(readings)
    if not is_exact:
        speeds = norms(np.array(readings)[:, 4:])
        margins = error.bound(speeds, situation.sensed_max_accels).tolist()
    # In plain floats: this runs at every step, and for a few dozen rows numpy takes longer.
    rows, shares, builds = [], [], situation.neighbour_builds
    for row, (_, x, y, z, wx, wy, wz) in enumerate(readings):
        x, y, z, (radius, _, accel), margin = x - px, y - py, z - pz, builds[row], margins[row]
        distance, its_speed = hypot(x, y, z / downwash), hypot(wx, wy, wz)
        its_stopping = its_speed / accel
        if distance - its_speed * its_stopping / 2 - radius - margin >= enough:
            continue
        z, wz = z / downwash, wz / downwash
        ahead = x * vx + y * vy + z * vz
        mine, theirs = ahead / (distance or inf), -(x * wx + y * wy + z * wz) / (distance or inf)
        # With errors, the two might not work out the same split from their closing speeds.
        share = _share(mine, theirs, body.max_accel, accel, step) if is_exact else 0.5
        # Over all τ and all errors: the least that ‖r‖ can be, and the most that r·v can be.
        least = distance - _most_closing(mine, stopping, theirs, its_stopping) - margin
        ahead += max(wx * vx + wy * vy + wz * vz, 0.0) * its_stopping / 2 + margin * speed
        used = min(max(ahead, 0.0), least * speed) * step + least * swerve
        contact = body.radius + radius
        if least <= contact or used > share * (least**2 - contact**2) / 2:
            rows.append(row)
            shares.append(share)
    if not rows:
        return [], None
    table = np.array([(*readings[row], *builds[row]) for row in rows])
    offsets, (radii, _, accels) = table[:, 1:4] - (px, py, pz), table[:, 7:].T
    parts = offsets, table[:, 4:7], accels, radii + body.radius
    ids = [situation.neighbours[row] for row in rows]
    return ids, Neighbours(*parts, np.array(shares), error.of_rows(np.array(rows)))


def _share(mine: float, theirs: float, my_accel: float, their_accel: float, step: float) -> float:
    """This agent's share of a pair's room: more if it closes faster. The two shares sum to 1."""
    mine, theirs = max(mine, 0.0) + my_accel * step, max(theirs, 0.0) + their_accel * step
    return min(max(mine / (mine + theirs), LEAST_SHARE), 1 - LEAST_SHARE)


def _most_closing(
    speed: float, stopping: float, other_speed: float, other_stopping: float
) -> float:
    """The most (m) by which two close along a line, as each one's closing speed falls evenly to 0.

    That is at the start, at the end, or where their sum passes 0 before the first has stopped.
    """
    if stopping > other_stopping:
        return _most_closing(other_speed, other_stopping, speed, stopping)
    at_first = speed + other_speed
    if at_first > 0 > other_speed:
        at_first_stop = other_speed * (1 - stopping / other_stopping)
        return at_first**2 * stopping / (2 * (at_first - at_first_stop))
    return max(speed * stopping + other_speed * other_stopping, 0.0) / 2


class FixedSurroundings:
    """The obstacles that do not move, and the world's walls. A moving one would not brake."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._is_empty = not (len(situation.obstacle_map) or np.isfinite(situation.walls).any())
        self._clear = [0.0] * 3, -inf  # a ball that is known to hold nothing

    def near(self, reach: float) -> tuple[Indices, Indices] | None:
        """The obstacles and the walls that the body could touch by moving `reach` (m)."""
        if self._is_empty:
            return None
        situation, (centre, clear) = self._situation, self._clear
        if dist(situation.readings.own_row[:3], centre) + reach < clear:
            return None
        position, obstacles = situation.own.position, situation.obstacle_map
        radius = situation.body.radius
        sight = SEARCH_RANGE * (reach + radius)
        which = obstacles.near(position, position, sight + radius)
        which = which[~obstacles.is_moving[which]]
        gaps = obstacles.distances(position, which).distance - radius if len(which) else np.empty(0)
        wall_gaps = self._wall_gaps()
        self._clear = position.tolist(), min(gaps.min(initial=sight), wall_gaps.min())
        if reach < self._clear[1]:
            return None
        return which[gaps <= reach], (wall_gaps <= reach).nonzero()[0]

    def barrier(self, which: Indices, walls: Indices, braking: Array) -> PlaneBarrier:
        """Planes for the control points (interval, 4, 3) of the braking path."""
        situation = self._situation
        normals = np.broadcast_to(_INWARD[walls, None], (len(walls), len(braking), 3))
        # A start may overlap by a rounding error, which must not hold the agent there.
        fronts = np.broadcast_to(np.maximum(self._wall_gaps()[walls, None], 0), normals.shape[:2])
        if len(which):
            middles = (braking[:, 0] + braking[:, 3]) / 2
            places = situation.own.position + np.vstack([middles, np.zeros(3)])
            distance, normal = situation.obstacle_map.distances(places, which[:, None])
            gaps = distance[:, :-1] - np.minimum(distance[:, -1:], situation.body.radius)
            fronts = np.vstack([gaps - (normal[:, :-1] * middles).sum(-1), fronts])
            normals = np.vstack([normal[:, :-1], normals])
        return PlaneBarrier(
            normals, fronts[..., None] + np.einsum("nki,kmi->nkm", normals, braking)
        )

    def _wall_gaps(self) -> Array:
        (low, high), position = self._situation.walls, self._situation.own.position
        return np.concatenate([position - low, high - position])
