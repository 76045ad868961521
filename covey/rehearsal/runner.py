"""Flies a run once for each seed, in parallel, and works out the radius to plan with."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from covey.exports.safety import CRAZYFLIE_RADIUS
from covey.rehearsal.quadrotor import FlightTask, require_rotorpy, track_path
from covey.rehearsal.trial import RehearsalTrial
from covey.sweeps.processes import Failure, map_on_processes
from covey_core.errors import InputError, ServiceError
from covey_core.runs.recording import Recording
from covey_core.trajectory import Array, Trajectory
from covey_core.world.clearance import Fleet

HEADROOM = 1.25  # on the worst error seen, since other seeds bring other gusts
LOST_DISTANCE = (
    1.0  # m: a drone this far from its path is not following it, and no radius would help
)


@dataclass(frozen=True)
class Rehearsal:
    """A run's trials, one for each seed, and what follows from them."""

    run: Recording
    bodies: Fleet  # with their true radii; the run's own may include a margin
    wind: float  # m/s, the mean speed
    trials: list[RehearsalTrial]  # in order of seed

    @property
    def worst_trial(self) -> RehearsalTrial:
        """The one with the greatest tracking error."""
        return max(self.trials, key=lambda trial: trial.worst_error)

    @property
    def lost_a_drone(self) -> bool:
        return self.worst_trial.worst_error > LOST_DISTANCE

    @property
    def passed(self) -> bool:
        return not self.lost_a_drone and not any(trial.touched for trial in self.trials)

    @property
    def planned_radius(self) -> Array:
        """Each drone's radius (m) in the run."""
        return Fleet.of(self.run.scenario.agents).radius

    @property
    def radius_is_enough(self) -> bool:
        """Whether every drone stayed inside the radius that the run was planned with."""
        margins = self.planned_radius - self.bodies.radius
        return bool(margins.min() >= self.worst_trial.worst_error)

    @property
    def advised_radius(self) -> Array:
        """Each drone's radius (m) to plan with: the run's own, if that is enough.

        Otherwise it is the true radius plus the worst error and its headroom, rounded up to a
        millimetre. It does not depend on the run's radius, so it does not grow with each new plan.
        """
        if self.radius_is_enough:
            return self.planned_radius
        return np.ceil(1000 * (self.bodies.radius + HEADROOM * self.worst_trial.worst_error)) / 1000


def true_bodies(run: Recording, radius: Sequence[float] | None = None) -> Fleet:
    """The run's fleet with its true `radius` (m): one for all drones, or one for each.

    By default, a fleet of one size is taken to be Crazyflies, so whatever the run's radius has
    beyond theirs is margin. A mixed fleet cannot be that, and keeps the run's radii.
    Raises `InputError` for a list of the wrong length.
    """
    fleet = Fleet.of(run.scenario.agents)
    count = len(fleet.radius)
    if radius is None:
        is_mixed = np.ptp(fleet.radius) > 0
        return fleet if is_mixed else fleet._replace(radius=fleet.radius.clip(0, CRAZYFLIE_RADIUS))
    if len(radius) not in (1, count):
        raise InputError(
            f"--body-radius has {len(radius)} numbers: give one, or one for each drone ({count})"
        )
    return fleet._replace(radius=np.broadcast_to(np.array(radius, float), count))


def rehearse_run(
    run: Recording,
    bodies: Fleet,
    wind: float,
    seeds: Sequence[int],
    jobs: int | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Rehearsal:
    """Fly every drone of `run` in `wind` (m/s) once for each seed, on `jobs` processes.

    `on_progress` is told how many flights are done, and of how many. Raises `InputError` if
    RotorPy is missing or the run is empty, and `ServiceError` if a worker process fails.
    """
    require_rotorpy()
    if run.duration == 0:
        raise InputError("there is no flight to rehearse: the run lasts 0 s")
    paths = run.trajectories
    tasks = (
        ((seed, agent), FlightTask(path, wind, seed, agent))
        for seed in seeds
        for agent, path in enumerate(paths)
    )
    unmeasured: defaultdict[int, dict[int, Trajectory]] = defaultdict(dict)
    trials = []
    on_progress(0, len(seeds) * len(paths))
    with closing(map_on_processes(track_path, tasks, jobs)) as flights:
        for done, ((seed, agent), flown) in enumerate(flights, 1):
            if isinstance(flown, Failure):
                raise ServiceError(f"RotorPy could not fly {run.names[agent]}: {flown.reason}")
            unmeasured[seed][agent] = flown
            if len(unmeasured[seed]) == len(paths):
                swarm = [path for _, path in sorted(unmeasured.pop(seed).items())]
                trials.append(RehearsalTrial.measure(run, bodies, seed, swarm))
            on_progress(done, len(seeds) * len(paths))
    return Rehearsal(run, bodies, wind, sorted(trials, key=lambda trial: trial.seed))
