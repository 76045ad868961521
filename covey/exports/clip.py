"""The stretch of a run that is exported, and the times at which it is sampled."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from covey_core.errors import InputError
from covey_core.recording import Recording
from covey_core.timeline import Situation
from covey_core.trajectory import Array, Trajectory
from covey_core.vectors import xyz

MOST_ROWS = 10**9
BATCH_ROWS = 100_000
SAME_SAMPLE = 1e-4  # of a period: a sample this near the end gives way to the end itself
LEVEL = 1e-6  # m: a run whose heights differ by no more is planar


@dataclass(frozen=True)
class Clip:
    run: Recording
    start: float
    end: float
    lift: float = 0.0  # added to every z

    @classmethod
    def of(
        cls,
        run: Recording,
        start: float = 0.0,
        end: float | None = None,
        height: float | None = None,
    ) -> "Clip":
        """`run` from `start` to `end`, moved up to `height` if it is planar."""
        last = run.duration if end is None else min(end, run.duration)
        if not 0 <= start <= last:
            raise InputError(
                f"--start and --end must be in order, within the run: 0 to {run.duration:g} s"
            )
        if height is None:
            return cls(run, start, last)
        heights = np.concatenate([path.sample(path.times)[0][:, 2] for path in run.trajectories])
        if np.ptp(heights) > LEVEL:
            raise InputError(
                "--height is for planar runs, and this one flies between "
                f"z = {heights.min():.3g} and {heights.max():.3g} m"
            )
        return cls(run, start, last, height - float(heights[0]))

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def agents(self) -> int:
        return len(self.run.trajectories)

    def sample_count(self, rate: float) -> int:
        periods = self.duration * rate
        if periods * self.agents > MOST_ROWS:
            raise InputError(f"--rate {rate:g} gives over {MOST_ROWS:,} rows: choose a lower one")
        return max(ceil(periods - SAME_SAMPLE), int(periods > 0)) + 1

    def batches(self, rate: float) -> Iterator[Array]:
        """Times from the start at `rate`, and then the end, in batches that bound the memory."""
        count, size = self.sample_count(rate), max(BATCH_ROWS // self.agents, 1)
        for first in range(0, count, size):
            samples = np.arange(first, min(first + size, count))
            yield np.where(samples == count - 1, self.end, self.start + samples / rate)

    def times(self, rate: float) -> Array:
        return np.concatenate(list(self.batches(rate)))

    def path(self, agent: int) -> Trajectory:
        return self.rebased(self.run.trajectories[agent].between(self.start, self.end))

    def goals(self, time: float) -> Array:
        """Where the goals in force are at `time`, (goals, 3)."""
        formation = next(f for f in reversed(self.run.formations) if f.since <= time)
        return formation.states(time).position

    def crashed(self, time: float) -> tuple[int, ...]:
        situation = Situation(self.run.scenario)
        for event in self.run.events:
            if event.at <= time and (event.crash or event.restart):
                situation.apply(event)
        return situation.crashed

    def obstacles(self, time: float) -> list[tuple[Array, float]]:
        """The centre and the radius of each at `time`."""
        obstacles = self.run.scenario.obstacles
        return [(xyz(o.position) + xyz(o.velocity) * time, o.radius) for o in obstacles]

    def rebased(self, path: Trajectory) -> Trajectory:
        """`path` lifted, and on a clock that reads 0 at the clip's start."""
        cubics = path.coefficients.copy()
        cubics[:, 0, 2] += self.lift
        return Trajectory(path.times - self.start, cubics)
