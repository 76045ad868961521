"""The least gap between two bodies in each step of a run, for the separation chart."""

import numpy as np
from scipy.spatial import KDTree

from covey_core.trajectory import Array, State, free_cubic
from covey_core.world.clearance import Fleet, Indices


def contact_distance(fleet: Fleet) -> float:
    """2R (m) if every pair touches at that distance in every direction; otherwise 0."""
    is_uniform = not np.ptp(fleet.radius) and (fleet.downwash_scale == 1).all()
    return 2 * float(fleet.radius[0]) if is_uniform else 0.0


def least_gaps(fleet: Fleet, starts: Array, ends: Array, step: float) -> Array:
    """The least gap (m) in each step, between states (steps, agents, 6) that are `step` apart.

    It looks at the pairs that are closest at either end. Each is measured on its cubic, at the
    moment when straight-line motion would be closest.
    """
    steps, count, _ = starts.shape
    if count < 2:
        return np.full(steps, np.inf)
    partners = np.hstack([_closest_partners(fleet, s[..., :3]) for s in (starts, ends)])
    first, last = (
        np.tile(s, (1, 2, 1)) - np.take_along_axis(s, partners[..., None], 1)
        for s in (starts, ends)
    )
    origin = first[..., :3] * fleet.downwash_scale
    chord = last[..., :3] * fleet.downwash_scale - origin
    share = -np.vecdot(origin, chord) / np.maximum(np.vecdot(chord, chord), 1e-300)
    cubic = free_cubic(State(*np.split(first, 2, -1)), State(*np.split(last, 2, -1)), step)
    powers = (step * share.clip(0, 1))[..., None, None] ** np.arange(4)
    gaps = fleet.gaps(np.tile(np.arange(count), 2), partners, (powers @ cubic)[..., 0, :])
    return np.asarray(gaps.min(1))


def _closest_partners(fleet: Fleet, positions: Array) -> Indices:
    """A partner for each agent in each frame, such that the frame's closest pair is among them.

    With mixed radii that pair need not be nearest neighbours. Its larger agent i finds it within
    gap + 2Rᵢ, so each agent looks at more and more neighbours until it has seen that far.
    """
    frames, count, _ = positions.shape
    scaled = positions * fleet.downwash_scale
    # A fourth axis keeps the frames apart, so that one tree serves them all.
    spacing = 2 * np.ptp(scaled, axis=1).max() + 1
    frame, agent = np.divmod(np.arange(frames * count), count)
    places = np.column_stack([scaled.reshape(-1, 3), spacing * frame])
    tree = KDTree(places, balanced_tree=False)
    partners, least = np.zeros(len(places), np.intp), np.full(frames, np.inf)
    rows, neighbours = np.arange(len(places)), 2
    while len(rows):
        distances, found = map(np.asarray, tree.query(places[rows], min(neighbours, count)))
        own = fleet.radius[agent[rows], None]
        gaps = np.where(
            found == rows[:, None], np.inf, distances - (own + fleet.radius[agent[found]])
        )
        partners[rows] = agent[found[np.arange(len(rows)), gaps.argmin(1)]]
        np.minimum.at(least, frame[rows], gaps.min(1))
        may_miss = distances[:, -1] - 2 * own[:, 0] < least[frame[rows]]
        rows, neighbours = rows[may_miss & (neighbours < count)], 4 * neighbours
    return partners.reshape(frames, count)
