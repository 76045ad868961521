"""Seeded wind: a steady, level part that all drones share, and gusts of each drone's own."""

from math import cos, exp, pi, sin, sqrt

import numpy as np

from covey_core.trajectory import Array

# Strong turbulence, as near the ground. These two define the test; they are not fitted to data.
GUST_SHARE = np.array([0.5, 0.5, 0.25])  # standard deviation along x, y and z, over the mean speed
GUST_TIME = 1.0  # s for a gust's correlation to fall to 1/e


def wind_samples(speed: float, seed: int, agent: int, count: int, period: float) -> Array:
    """The wind (count, 3), in m/s, that `agent` meets at times `period` (s) apart.

    The seed draws the heading of the steady part, whose size is `speed`. Gusts are a stationary
    Gauss-Markov process, gₖ = a·gₖ₋₁ + σ√(1 − a²)·nₖ, with a = exp(−period / GUST_TIME) and n
    standard normal. They are independent between drones, so they do push neighbours together.
    """
    heading = np.random.default_rng(seed).uniform(0, 2 * pi)
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(agent,)))
    kept = exp(-period / GUST_TIME)
    gusts = random.standard_normal((count, 3))
    gusts[1:] *= sqrt(1 - kept**2)
    for k in range(1, count):  # importing scipy's lfilter would cost each worker more than this
        gusts[k] += kept * gusts[k - 1]
    return np.asarray(speed * (np.array([cos(heading), sin(heading), 0.0]) + GUST_SHARE * gusts))
