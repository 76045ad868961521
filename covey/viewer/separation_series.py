"""The least gap between two bodies in each step of a run, for the separation chart."""

import numpy as np
from scipy.spatial import KDTree

from covey_core.trajectory import Array, State, free_cubic
from covey_core.world.clearance import Fleet, Indices, nearest_on_chords


def contact_distance(fleet: Fleet) -> float:
    """2R (m) if every pair touches at that distance in every direction; otherwise 0."""
    is_uniform = not np.ptp(fleet.radius) and (fleet.downwash_scale == 1).all()
    return 2 * float(fleet.radius[0]) if is_uniform else 0.0


def least_gaps(fleet: Fleet, states: Array, step: float) -> Array:
    """The least gap (m) in each step between `states` (steps + 1, agents, 6), `step` (s) apart.

    This is an estimate, good enough to draw. It looks at the pairs that are closest at either end
    of a step, and measures each on its cubic, at the moment when straight motion would be closest.
    """
    steps, count = len(states) - 1, states.shape[1]
    if count < 2:
        return np.full(steps, np.inf)
    closest = _closest_partners(fleet, states[..., :3])
    agents, partners = np.tile(np.arange(count), 2), np.hstack([closest[:-1], closest[1:]])
    # Each agent's state relative to its partner's, as each step starts and as it ends.
    first, last = (
        each[:, agents] - np.take_along_axis(each, partners[..., None], 1)
        for each in (states[:-1], states[1:])
    )
    start, end = ((each[..., :3] * fleet.downwash_scale).reshape(-1, 3) for each in (first, last))
    _, shares = nearest_on_chords(start, end - start)
    cubics = free_cubic(State(*np.split(first, 2, -1)), State(*np.split(last, 2, -1)), step)
    powers = (step * shares).reshape(steps, -1, 1, 1) ** np.arange(4)
    return np.asarray(fleet.gaps(agents, partners, (powers @ cubics)[..., 0, :]).min(1))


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
