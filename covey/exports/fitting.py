"""Fit a flown path with a few polynomials of degree 7, as the Crazyflie's firmware wants them.

The fit is a least-squares spline, continuous in position, velocity and acceleration, with the
path's own position and velocity at both ends. Knots are added where the error is largest.
"""

from math import factorial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, PPoly
from scipy.linalg import solve

from covey_core.trajectory import Array, Trajectory

DEGREE = 7
KNOT_REPEATS = DEGREE - 2  # leaves two continuous derivatives
FEWEST_PIECES = 2  # Crazyswarm's loader fails on a file of one
PIECE_CAPACITY = 31  # 4096 bytes of trajectory memory, at 132 a piece
SAMPLES_PER_PIECE = 24  # three for each coefficient, and the path's own knots besides
REBALANCINGS = 8  # tries at moving the breaks, once there is no room for more
LEAST_WEIGHT = 1e-3  # of the worst error, so that a piece that fits exactly keeps some length


class _Fit(NamedTuple):
    breaks: Array
    spline: BSpline
    errors: Array  # the largest on each piece, in metres


def fit(path: Trajectory, tolerance: float) -> PPoly:
    """Pieces within `tolerance` (m) of `path`, or else the best found that fit the memory."""
    best = _least_squares(path, np.linspace(path.start_time, path.end_time, FEWEST_PIECES + 1))
    while best.errors.max() > tolerance and len(best.errors) < PIECE_CAPACITY:
        best = _least_squares(path, _split_worst(best, tolerance))
    trial = best
    for _ in range(REBALANCINGS):
        if best.errors.max() <= tolerance:
            break
        trial = _least_squares(path, _rebalanced(trial))
        best = min(best, trial, key=lambda candidate: candidate.errors.max())
    starts = best.breaks[:-1]
    powers = [best.spline(starts, order) / factorial(order) for order in range(DEGREE, -1, -1)]
    return PPoly(np.array(powers), best.breaks)


def subdivided(breaks: Array, parts: int) -> Array:
    """`breaks`, with each interval cut into `parts` equal ones."""
    places = np.arange((len(breaks) - 1) * parts + 1) / parts
    return np.asarray(np.interp(places, np.arange(len(breaks)), breaks))


def _least_squares(path: Trajectory, breaks: Array) -> _Fit:
    """The spline with pieces between `breaks` (s) that is nearest to `path`."""
    times = np.union1d(subdivided(breaks, SAMPLES_PER_PIECE), path.times)
    positions, velocities, _ = path.sample(times)
    repeats = np.full(len(breaks), KNOT_REPEATS)
    repeats[[0, -1]] = DEGREE + 1
    knots = np.repeat(breaks, repeats)
    basis = BSpline.design_matrix(times, knots, DEGREE)

    # The two outer control points at each end fix the position and velocity there.
    controls = np.zeros((basis.shape[1], 3))
    first, last = np.diff(breaks)[[0, -1]] / DEGREE
    controls[:2] = positions[0], positions[0] + first * velocities[0]
    controls[-2:] = positions[-1] - last * velocities[-1], positions[-1]
    controls[2:-2] = positions[0]  # solving for offsets keeps a constant height exact
    offsets = (positions - positions[0]) - basis @ (controls - positions[0])
    normal = (basis.T @ basis).toarray()[2:-2, 2:-2]
    controls[2:-2] += solve(normal, (basis.T @ offsets)[2:-2], assume_a="pos")

    misses = np.linalg.norm(basis @ controls - positions, axis=1)
    errors = np.maximum.reduceat(misses, times.searchsorted(breaks[:-1]))
    return _Fit(breaks, BSpline(knots, controls, DEGREE), errors)


def _split_worst(current: _Fit, tolerance: float) -> Array:
    """Halve the pieces whose error is near the largest, as far as there is room."""
    worst_first = current.errors.argsort()[::-1][: PIECE_CAPACITY - len(current.errors)]
    chosen = worst_first[current.errors[worst_first] > max(tolerance, current.errors.max() / 2)]
    return np.union1d(current.breaks, (current.breaks[chosen] + current.breaks[chosen + 1]) / 2)


def _rebalanced(current: _Fit) -> Array:
    """Move the breaks towards an equal error on every piece, given that error ∝ length⁸."""
    weights = np.maximum(current.errors / current.errors.max(), LEAST_WEIGHT) ** (1 / (DEGREE + 1))
    shares = np.concatenate([[0.0], weights.cumsum()])
    return np.asarray(np.interp(np.linspace(0, shares[-1], len(shares)), shares, current.breaks))
