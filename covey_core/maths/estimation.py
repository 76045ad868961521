"""A Kalman filter for each sensed body, so that an agent does not chase its sensor's noise."""

import numpy as np

from covey_core.trajectory import Array, State

# Bodies are modelled as driven by white acceleration of this density, in max_accel² · s.
MANOEUVRE = 0.01
_SETTLED = 200  # readings, after which the gain no longer changes


class BodyFilter:
    """Estimates bodies' states from readings with `noise` (m and m/s), one in each `step` (s).

    On each axis, x = (p, v) moves as x' = Fx + w, and is read as z = x + n. With δ = `step`:
    F = [[1, δ], [0, 1]], cov w = MANOEUVRE·max_accel²·[[δ³/3, δ²/2], [δ²/2, δ]], cov n = noise²·I.
    All axes of all bodies share this model, so a gain depends only on a count of readings.
    """

    def __init__(self, noise: float, max_accel: float, step: float) -> None:
        self._advance = np.array([[1.0, step], [0.0, 1.0]])
        drive = np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        drive *= MANOEUVRE * (max_accel / noise) ** 2
        # In units of the noise's variance, which makes each covariance equal to its gain.
        gains = [np.eye(2)]
        for _ in range(_SETTLED):
            predicted = self._advance @ gains[-1] @ self._advance.T + drive
            gains.append(predicted @ np.linalg.inv(predicted + np.eye(2)))
        self._gains = np.array(gains)
        self._sigmas = noise * np.sqrt(self._gains.diagonal(axis1=1, axis2=2))
        self._rows: dict[int, int] = {}
        self._states = np.empty((0, 2, 3))
        self._counts = np.empty(0, np.intp)

    def update(self, agents: list[int], readings: State) -> State:
        """Take in a step's readings, and return estimates. A body out of range is forgotten."""
        measured = np.stack(readings, 1)
        states, counts = measured.copy(), np.zeros(len(agents), np.intp)
        rows = np.array([self._rows.get(agent, -1) for agent in agents], np.intp)
        known = rows >= 0
        counts[known] = np.minimum(self._counts[rows[known]] + 1, _SETTLED)
        states[known] = self._advance @ self._states[rows[known]]
        self._states, self._counts = states + self._gains[counts] @ (measured - states), counts
        self._rows = {agent: row for row, agent in enumerate(agents)}
        return State(self._states[:, 0], self._states[:, 1])

    @property
    def sigmas(self) -> Array:
        """Standard deviations (body, 2) of the latest estimates' position and velocity."""
        return self._sigmas[self._counts]

    @property
    def settled_sigmas(self) -> Array:
        """Those two standard deviations for a body that has been in range for long."""
        return np.asarray(self._sigmas[-1])
