"""Time parameterisation of a line of points. The results are rough: refinement smooths them."""

import numpy as np

from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State, Trajectory


def through_points(
    points: Array, now: float, start: State, deadline: float, end: State
) -> Trajectory:
    """A path that is at `points` at even times, moved gradually to finish in `end`."""
    times = np.linspace(now, deadline, len(points))
    points = points + np.linspace(0, 1, len(points))[:, None] ** 2 * (end.position - points[-1])
    points[0] = start.position
    velocities = np.gradient(points, times[1] - times[0], axis=0)
    velocities[0], velocities[-1] = start.velocity, end.velocity
    return Trajectory.through(times, State(points, velocities))


def along_route(corners: Array, pieces: int, reach: float) -> Array:
    """Points at even times for a flight that speeds up, cruises and slows down.

    `reach` is how far (m) it could go at top speed; the less to spare, the shorter the ramps.
    """
    lengths = np.append(0.0, norms(np.diff(corners, axis=0)).cumsum())
    ramp = np.clip(1 - lengths[-1] / reach, 1 / pieces, 1 / len(corners))
    middles = (np.arange(pieces) + 0.5) / pieces
    flown = np.append(0.0, np.minimum(np.minimum(middles, 1 - middles), ramp).cumsum())
    flown *= lengths[-1] / flown[-1]
    return np.column_stack([np.interp(flown, lengths, axis) for axis in corners.T])
