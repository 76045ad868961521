"""What one seed's flights show: how far the drones strayed, and how near they came to touching."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from covey.exports.least_gap import LeastGap, least_gap_between_drones, least_gap_to_obstacles
from covey.rehearsal.quadrotor import control_times
from covey_core.maths.vectors import norms
from covey_core.runs.measure.separation import OVERLAP
from covey_core.runs.recording import Recording
from covey_core.trajectory import Array, Trajectory
from covey_core.world.clearance import Fleet, ObstacleMap
from covey_core.world.geometry import world_box

DRAWN_EVERY = 5  # control steps: curves at 20 Hz are smooth enough, and small


@dataclass(frozen=True)
class RehearsalTrial:
    """The whole swarm, flown once. Lengths are in metres and times in seconds."""

    seed: int
    worst_error: float  # the greatest distance of any drone from its recorded position
    worst_agent: int
    worst_time: float
    between_drones: LeastGap | None
    to_obstacles: LeastGap | None
    outside_world: float  # the furthest that a centre went past a wall, floor or ceiling
    # The rest is for drawing.
    times: Array  # (samples,)
    positions: Array  # (samples, agents, 3)
    errors: Array  # (samples,), the greatest of any drone
    gaps: Array  # (samples,), the least of any drone; infinite if there is nothing to touch

    @classmethod
    def measure(cls, run: Recording, bodies: Fleet, seed: int, flown: Sequence[Trajectory]) -> Self:
        """Compare each drone's `flown` path with the run's, for drones the size of `bodies`."""
        times = control_times(flown[0])
        positions = np.stack([path.sample(times)[0] for path in flown], axis=1)
        errors = norms(positions - run.sample(times)[0])
        sample, agent = np.unravel_index(errors.argmax(), errors.shape)
        obstacles = ObstacleMap(run.scenario.obstacles)
        low, high = world_box(run.scenario.world)
        drawn = np.union1d(np.arange(0, len(times), DRAWN_EVERY), len(times) - 1)
        return cls(
            seed=seed,
            worst_error=float(errors[sample, agent]),
            worst_agent=int(agent),
            worst_time=float(times[sample]),
            between_drones=least_gap_between_drones(flown, bodies),
            to_obstacles=least_gap_to_obstacles(flown, bodies, obstacles),
            outside_world=float(np.maximum(low - positions, positions - high).max(initial=0.0)),
            times=times[drawn],
            positions=positions[drawn],
            errors=errors[drawn].max(1),
            gaps=sampled_gaps(times[drawn], positions[drawn], bodies, obstacles),
        )

    @property
    def least_gap(self) -> LeastGap | None:
        """The smaller of the two kinds, or None for one drone in an empty world."""
        found = filter(None, (self.between_drones, self.to_obstacles))
        return min(found, key=lambda least: least.gap, default=None)

    @property
    def touched(self) -> bool:
        return self.least_gap is not None and self.least_gap.gap < -OVERLAP


def sampled_gaps(times: Array, positions: Array, bodies: Fleet, obstacles: ObstacleMap) -> Array:
    """The least gap (m) of any drone at each of `times`, given `positions` (times, agents, 3)."""
    least = np.full(len(times), np.inf)
    for agent in range(1, positions.shape[1]):
        offsets = positions[:, :agent] - positions[:, agent, None]
        least = np.minimum(least, bodies.gaps(np.arange(agent), agent, offsets).min(1))
    for obstacle in range(len(obstacles)):
        distances = obstacles.distances(positions, obstacle, times[:, None]).distance
        least = np.minimum(least, (distances - bodies.radius).min(1))
    return least
