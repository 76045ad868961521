"""A scenario's geometry as arrays. Every vector has three axes, planar runs included."""

import numpy as np
from numpy.typing import ArrayLike

from covey_core.formation import Formation
from covey_core.scenario.model import Agents, Body, Bounds, Obstacle, Scenario, Sensing
from covey_core.trajectory import Array, State, Trajectory
from covey_core.vectors import points, xyz


def start_states(agents: Agents) -> State:
    positions = points(agents.positions)
    return State(positions, points(agents.velocities) if agents.velocities else 0 * positions)


def world_box(bounds: Bounds | None) -> tuple[Array, Array]:
    """The least and greatest corner, infinite where there is no wall."""
    low, high = np.full(3, -np.inf), np.full(3, np.inf)
    if bounds:
        low[: len(bounds.min)], high[: len(bounds.max)] = bounds.min, bounds.max
    return low, high


def obstacle_path(obstacle: Obstacle, start_time: float, end_time: float) -> Trajectory:
    velocity = xyz(obstacle.velocity)
    start = State(xyz(obstacle.position) + velocity * start_time, velocity)
    return Trajectory.coasting(start_time, start, end_time)


def is_planar(scenario: Scenario) -> bool:
    """Whether the starts and the first formation share one height, and all stay at it."""
    starts = start_states(scenario.agents)
    height = starts.position[0, 2]
    climbing = starts.velocity[:, 2].any() or any(xyz(o.velocity)[2] for o in scenario.obstacles)
    level = (starts.position[:, 2] == height).all() and not climbing
    return bool(level and Formation(scenario.formation).height == height)


def stopping_distance(speed: ArrayLike, body: Body) -> Array:
    """v²/(2·max_accel), in metres."""
    return np.square(speed) / (2 * body.max_accel)


def safe_speed(body: Body, step: float) -> float:
    """The speed (m/s) up to which agents that cannot sense each other are sure to stop in time.

    It solves 2R + 2(v·step + v²/(2·max_accel)) = h, and is at most `max_speed`.
    """
    gain = body.max_accel * step
    room = body.sensing_radius - 2 * body.radius
    return min(body.max_speed, float(np.sqrt(gain**2 + body.max_accel * room)) - gain)


def quiet_gap(speed: float, body: Body, step: float) -> float:
    """The gap (m) between bodies at `speed` that keeps the guard out: v²/(2a) + 2v·step."""
    return speed**2 / (2 * body.max_accel) + 2 * speed * step


def sensing_doubt(body: Body, sensing: Sensing, speed: float) -> float:
    """How far (m) a body at `speed` may have strayed from the line on which it was sensed.

    Accelerating at u for a delay d moves the end of its stop segment by u·d²/2 + v·d·u/a, and a
    quarter of max_accel is allowed for. Noise σ on position and on velocity moves it by about
    σ(1 + v/a), of which three are allowed for.
    """
    late = (body.max_accel * sensing.delay**2 / 2 + speed * sensing.delay) / 4
    return late + 3 * sensing.noise * (1 + speed / body.max_accel)


def sensing_allowance(body: Body, sensing: Sensing, speed: float) -> float:
    """The further gap (m) that imperfect sensing calls for: the doubt, and the way flown since."""
    return sensing_doubt(body, sensing, speed) + speed * sensing.delay
