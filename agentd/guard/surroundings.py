"""Picks out the few neighbours, obstacles and walls that a command could come too near."""

from math import sqrt

import numpy as np

from agentd.guard.barriers import Neighbours, PlaneBarrier
from agentd.situation import Situation
from covey_core.clearance import Indices
from covey_core.trajectory import Array
from covey_core.vectors import norms

_INWARD = np.vstack([np.eye(3), -np.eye(3)])  # from each of the world's six walls
LEAST_SHARE = 0.15  # of a pair's room; with less, a body at rest could hardly set off


def near_neighbours(situation: Situation, shift: float) -> tuple[list[int], Neighbours | None]:
    """Those whose condition some Δ no longer than `shift` (m) could break, and their ids."""
    if not situation.neighbours:
        return [], None
    body, (position, velocity) = situation.body, situation.own
    bodies, error = situation.guarded_bodies()
    offsets, accels = bodies.position - position, situation.sensed_max_accels
    speed, speeds = sqrt(velocity.dot(velocity)), norms(bodies.velocity)
    contacts = widened = situation.sensed_radii + body.radius
    # A gap of 2Δ·C/R, over the share, is always enough.
    enough: float | Array = 2 * shift / LEAST_SHARE
    if not error.is_zero:
        widened = contacts + error.bound(speeds, accels)
        enough = 4 * shift * widened / contacts
    distances = norms(offsets * situation.downwash_scale)
    stops = speeds * speeds / accels + speed**2 / body.max_accel
    rows, shares = [], []
    for row in (distances - stops / 2 < widened + enough).nonzero()[0].tolist():
        # Plain floats from here: few rows are left, and numpy would take longer.
        distance, contact, wide, accel = (
            float(a[row]) for a in (distances, contacts, widened, accels)
        )
        towards = offsets[row] * situation.downwash_scale**2 / (distance or 1.0)
        mine = max(float(towards.dot(velocity)), 0.0)
        theirs = max(-float(towards.dot(bodies.velocity[row])), 0.0)
        least = distance - (mine * speed / body.max_accel + theirs * float(speeds[row]) / accel) / 2
        share = 0.5
        if error.is_zero:  # both then work out the same split, and the one that closes gets more
            mine, theirs = mine + body.max_accel * situation.step, theirs + accel * situation.step
            share = min(max(mine / (mine + theirs), LEAST_SHARE), 1 - LEAST_SHARE)
        room = share * (least**2 - wide**2) * contact / (2 * wide)
        if least <= wide or (least + wide - contact) * shift >= room:
            rows.append(row)
            shares.append(share)
    if not rows:
        return [], None
    near = np.array(rows)
    parts = offsets[near], bodies.velocity[near], accels[near], contacts[near], np.array(shares)
    return [situation.neighbours[row] for row in rows], Neighbours(*parts, error.of_rows(near))


class FixedSurroundings:
    """The obstacles that do not move, and the world's walls. A moving one would not brake."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._is_empty = not (len(situation.obstacle_map) or np.isfinite(situation.walls).any())
        self._clear = np.zeros(3), -np.inf  # a ball that is known to hold nothing

    def near(self, reach: float) -> tuple[Indices, Indices] | None:
        """The obstacles and the walls that the body could touch by moving `reach` (m)."""
        situation, (centre, clear) = self._situation, self._clear
        position, obstacles = situation.own.position, situation.obstacle_map
        if self._is_empty or norms(position - centre) + reach < clear:
            return None
        radius = situation.body.radius
        sight = 4 * (reach + radius)
        which = obstacles.near(position, position, sight + radius)
        which = which[~obstacles.is_moving[which]]
        gaps = obstacles.distances(position, which).distance - radius if len(which) else np.empty(0)
        wall_gaps = self._wall_gaps()
        self._clear = position, min(gaps.min(initial=sight), wall_gaps.min())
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
