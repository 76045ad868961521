"""The least gap between drones, and between a drone and an obstacle, in continuous time."""

from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from covey_core.maths.extremes import closest_approach, top_speed
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, Trajectory
from covey_core.world.clearance import Fleet, Indices, ObstacleMap

PRECISION = 1e-7  # m: a tenth of the least overlap that counts as a collision
SEARCH_FRAMES = 300  # more frames leave fewer pairs to solve for; the answer is the same
PIECES_AT_ONCE = 256  # of one path, so that memory stays small among many obstacles


class LeastGap(NamedTuple):
    """Where a drone comes nearest to touching another drone, or an obstacle."""

    distance: float  # m, from its centre to the other's centre, or to the obstacle's surface
    contact: float  # m: the distance at which they touch
    time: float  # s
    agent: int
    kind: Literal["agent", "obstacle"]
    other: int

    @property
    def gap(self) -> float:
        """In metres. Negative if they overlap."""
        return self.distance - self.contact

    def who(self, names: Sequence[str]) -> str:
        """Such as "cf1 and cf2", or "cf1 and obstacle 0"."""
        other = names[self.other] if self.kind == "agent" else f"obstacle {self.other}"
        return f"{names[self.agent]} and {other}"


def least_gap_between_drones(paths: Sequence[Trajectory], fleet: Fleet) -> LeastGap | None:
    """The least gap of any pair, over paths that share one span of time. None for a lone path.

    Each pair has its own radii, and a difference in height is divided by the downwash factor.
    """
    if len(paths) < 2:
        return None
    scaled = [Trajectory(path.times, path.coefficients * fleet.downwash_scale) for path in paths]
    least, candidates = _search_frames(scaled, fleet.radius)
    for a, b in candidates:
        contact = float(fleet.radius[a] + fleet.radius[b])
        approach = closest_approach(scaled[a], scaled[b], below=max(least.gap + contact, 0.0))
        if approach.value - contact < least.gap:
            least = LeastGap(approach.value, contact, approach.time, a, "agent", b)
    return least


def least_gap_to_obstacles(
    paths: Sequence[Trajectory], fleet: Fleet, obstacles: ObstacleMap
) -> LeastGap | None:
    """The least gap of any drone to any obstacle, within `PRECISION`. None with no obstacle."""
    if not len(obstacles):
        return None
    least = LeastGap(inf, 0.0, 0.0, 0, "obstacle", 0)
    for agent, path in enumerate(paths):
        radius = float(fleet.radius[agent])
        for first in range(0, len(path.coefficients), PIECES_AT_ONCE):
            knots = path.times[first : first + PIECES_AT_ONCE + 1]
            distance, time, obstacle = _nearest_surface(path, knots, obstacles, least.gap + radius)
            if distance - radius < least.gap:
                least = LeastGap(distance, radius, time, agent, "obstacle", obstacle)
    return least


def _search_frames(paths: list[Trajectory], radii: Array) -> tuple[LeastGap, list[tuple[int, int]]]:
    """A small gap seen in evenly spaced frames, and every pair that could have a smaller one."""
    times, period = np.linspace(paths[0].start_time, paths[0].end_time, SEARCH_FRAMES, retstep=True)
    trees = [KDTree(frame) for frame in np.stack([p.sample(times)[0] for p in paths], axis=1)]
    seen = []
    for time, tree in zip(times.tolist(), trees, strict=True):
        distances, nearest = map(np.asarray, tree.query(tree.data, 2))
        # Where two drones coincide, a drone may be listed second to the other.
        others = np.where(nearest[:, 1] == np.arange(len(paths)), nearest[:, 0], nearest[:, 1])
        contacts = radii + radii[others]
        a = int((distances[:, 1] - contacts).argmin())
        first, second = sorted((a, int(others[a])))
        seen.append(
            LeastGap(float(distances[a, 1]), float(contacts[a]), time, first, "agent", second)
        )
    least = min(seen, key=lambda found: found.gap)
    # Every moment is within half a period of a frame, in which time two drones close by this much.
    drift = max(top_speed(path).value for path in paths) * float(period)
    reach = least.gap + 2 * float(radii.max()) + drift + PRECISION
    return least, sorted(set().union(*(tree.query_pairs(reach) for tree in trees)))


def _nearest_surface(
    path: Trajectory, knots: Array, obstacles: ObstacleMap, below: float
) -> tuple[float, float, int]:
    """The least distance over `knots`, its time and its obstacle; infinite if not under `below`.

    Distance to a convex body lies above its tangent plane. So within h of a time at which it is d,
    with normal n and the path Σ cₖsᵏ, it is at least d − |n·(c₁ − v)|h − ‖c₂‖h² − ‖c₃‖h³, for an
    obstacle of velocity v. Intervals that this bound cannot rule out are halved.
    """
    middles, halves = (knots[:-1] + knots[1:]) / 2, np.diff(knots) / 2
    cubics = path.cubics_at(middles)
    travel = (norms(cubics[:, 1:]) * halves[:, None] ** np.arange(1, 4)).sum(1).max()
    low, high = cubics[:, 0].min(0) - travel, cubics[:, 0].max(0) + travel
    near = obstacles.near(low, high, max(below, 0.0), (knots[0], knots[-1]))
    which: Indices = np.tile(near, len(middles))
    middles, halves = middles.repeat(len(near)), halves.repeat(len(near))

    best = (inf, 0.0, 0)
    while len(which):
        cubics = path.cubics_at(middles)
        distances, normals = obstacles.distances(cubics[:, 0], which, middles)
        if distances[k := distances.argmin()] < below:
            best = (float(distances[k]), float(middles[k]), int(which[k]))
            below = best[0]
        closing = np.abs((normals * (cubics[:, 1] - obstacles.velocities[which])).sum(1))
        dip = (closing + (norms(cubics[:, 2]) + norms(cubics[:, 3]) * halves) * halves) * halves
        undecided = distances - dip < below - PRECISION
        middles, halves = middles[undecided], halves[undecided] / 2
        middles = np.concatenate([middles - halves, middles + halves])
        halves, which = np.tile(halves, 2), np.tile(which[undecided], 2)
    return best
