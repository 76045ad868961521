"""Where the goals are at any time."""

from functools import cached_property
from math import ceil, floor, inf

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from covey_core.scenario.model import FormationSpec
from covey_core.trajectory import Array, State, Trajectory
from covey_core.vectors import points, xyz

ON_GOAL = 1e-3  # m and m/s: an agent this near in both is on its goal
PATH_ERROR = ON_GOAL / 10  # m/s: how far a goal's cubic path may stray from its true motion


class Formation:
    """The goals of `spec`, whose own time starts at `since` on the run's clock."""

    def __init__(self, spec: FormationSpec, since: float = 0.0) -> None:
        self.spec = spec
        self.since = since
        self._origins = points(spec.positions)
        self._drift = xyz(spec.velocity)
        self._sways: list[tuple[Array, float]] = []  # each goal's peak velocity; rad/s
        for sway in spec.sway:
            peaks = np.zeros_like(self._origins)
            peaks[list(sway.goals)] = xyz(sway.velocity)
            self._sways.append((peaks, sway.angular_frequency))

    def __len__(self) -> int:
        return len(self._origins)

    def states(self, time: float) -> State:
        """Every goal's state, (goals, 3)."""
        return self.goal_states(np.arange(len(self)), time)

    def goal_states(self, goals: int | NDArray[np.intp], times: ArrayLike) -> State:
        """The states of `goals` at `times`, which broadcast against each other."""
        t = np.asarray(times, float)[..., None] - self.since
        position = self._origins[goals] + self._drift * t
        velocity = np.zeros_like(position) + self._drift
        for peaks, rate in self._sways:
            position += peaks[goals] * (np.sin(rate * t) / rate)
            velocity += peaks[goals] * np.cos(rate * t)
        return State(position, velocity)

    def path(self, goal: int, start_time: float, end_time: float) -> Trajectory:
        """One goal's motion as cubics, within `PATH_ERROR`, and exact at both ends."""
        times = np.array([start_time, *self._knots(start_time, end_time), end_time])
        return Trajectory.through(times, self.goal_states(goal, times))

    @cached_property
    def spacing(self) -> float:
        """The median distance (m) from a goal to the next; infinite if there is only one."""
        return float(np.median(KDTree(self._origins).query(self._origins, [2])[0]))

    @cached_property
    def height(self) -> float | None:
        """The z that every goal keeps for ever, if there is one."""
        climbs = self._drift[2] or any(peaks[:, 2].any() for peaks, _ in self._sways)
        heights = self._origins[:, 2]
        return None if climbs or np.ptp(heights) else float(heights[0])

    def _knots(self, start_time: float, end_time: float) -> list[float]:
        interval = self._knot_interval
        if interval == inf:
            return []
        first, last = floor(start_time / interval + 1.25), ceil(end_time / interval - 0.25)
        return [k * interval for k in range(first, last)]

    @cached_property
    def _knot_interval(self) -> float:
        """A cubic through states δ apart is off in velocity by at most 0.008·δ³·‖p⁗‖."""
        snap = sum(np.linalg.norm(peaks, axis=1).max() * rate**3 for peaks, rate in self._sways)
        # An end piece may be a quarter longer than the rest, so that none is a sliver.
        return float((PATH_ERROR / (0.008 * snap)) ** (1 / 3) / 1.25) if snap else inf
