"""One drone's flight: RotorPy's Crazyflie, following a path under its SE(3) controller."""

from importlib.util import find_spec
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from covey.rehearsal.wind import wind_samples
from covey_core.errors import InputError
from covey_core.trajectory import Array, State, Trajectory

CONTROL_RATE = 100  # Hz: RotorPy's default


class FlightTask(NamedTuple):
    """All that a worker process needs for one flight."""

    path: Trajectory
    wind: float  # m/s, the mean speed
    seed: int
    agent: int


def require_rotorpy() -> None:
    """Raise `InputError`, saying how to install RotorPy, if it is missing."""
    if find_spec("rotorpy") is None:
        raise InputError(
            "a rehearsal needs RotorPy, which comes with the extra covey[rehearse]. "
            "In Covey's source folder, run: pip install '.[rehearse]'"
        )


def control_times(path: Trajectory) -> Array:
    """Evenly spaced times (s) over the whole of `path`, at `CONTROL_RATE` or just over."""
    steps = ceil((path.end_time - path.start_time) * CONTROL_RATE)
    return np.linspace(path.start_time, path.end_time, steps + 1)


def track_path(task: FlightTask) -> Trajectory:
    """The path that the drone really takes. It starts on `task.path`, level, at hover thrust."""
    from rotorpy.controllers.quadrotor_control import SE3Control
    from rotorpy.vehicles.crazyflie_params import quad_params
    from rotorpy.vehicles.multirotor import Multirotor

    vehicle, controller = Multirotor(quad_params), SE3Control(quad_params)
    times = control_times(task.path)
    period = times[1] - times[0]
    positions, velocities, accelerations = task.path.sample(times)
    winds = wind_samples(task.wind, task.seed, task.agent, len(times), period)

    hover = sqrt(vehicle.mass * vehicle.g / (vehicle.num_rotors * vehicle.k_eta))  # rad/s
    state = {
        "x": positions[0],
        "v": velocities[0],
        "q": np.array([0.0, 0.0, 0.0, 1.0]),
        "w": np.zeros(3),
        "rotor_speeds": np.full(vehicle.num_rotors, hover),
    }
    flown = State(positions.copy(), velocities.copy())
    for k, time in enumerate(times[:-1]):
        wanted = {"x": positions[k], "x_dot": velocities[k], "x_ddot": accelerations[k]}
        command = controller.update(time, state, wanted | {"yaw": 0.0, "yaw_dot": 0.0})
        state = vehicle.step(state | {"wind": winds[k]}, command, period)
        flown.position[k + 1], flown.velocity[k + 1] = state["x"], state["v"]
    return Trajectory.through(times, flown)
