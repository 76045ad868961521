"""The problems that the planner is tested and timed on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agentd.planning import Box, Disc, Limits, Problem
from covey_core.maths.extremes import least_speed, top_accel, top_speed
from covey_core.trajectory import Array, State, Trajectory

Numbers = Sequence[float]


def state(position: Numbers, velocity: Numbers | None = None) -> State:
    """At rest, unless it is given a velocity."""
    place = np.array(position, float)
    return State(place, np.zeros_like(place) if velocity is None else np.array(velocity, float))


def disc(position: Numbers, clearance: float, velocity: Numbers | None = None) -> Disc:
    return Disc(Trajectory.coasting(0.0, state(position, velocity), 100.0), clearance, "the disc")


def box(
    position: Numbers,
    size: Numbers,
    clearance: float = 0.1,
    degrees: float = 0.0,
    velocity: Numbers | None = None,
) -> Box:
    path = Trajectory.coasting(0.0, state(position, velocity), 100.0)
    return Box(path, clearance, "the box", tuple(size), degrees)


def dash(*discs: Disc, limits: Limits | None = None) -> Problem:
    """4 m along x in 10 s, from rest to rest."""
    return Problem(0.0, 10.0, state([0, 0]), state([4, 0]), discs, limits or Limits())


# One problem for each way in which constraints can bind.
NAMED = {
    "free": dash(),
    "disc ahead": dash(disc([2, 0], 0.6)),
    "disc offset": dash(disc([1.2, 0.15], 0.6)),
    "head-on": dash(disc([5, 0], 0.4, [-0.6, 0])),
    "crossing": dash(disc([2, -2], 0.4, [0, 0.4])),
    "sphere": Problem(0.0, 10.0, state([0, 0, 1]), state([4, 0, 2]), (disc([2, 0.1, 1.4], 0.7),)),
    "slalom": dash(disc([1, 0.2], 0.45), disc([2, -0.25], 0.45), disc([3, 0.2], 0.45)),
    "contact arc": Problem(
        0.0, 6.0, state([-1.15, 0], [0, 0.6]), state([1.15, 0], [0, -0.6]), (disc([0, 0], 1.1),)
    ),
    "max_speed": dash(limits=Limits(max_speed=0.48)),
    "max_accel": dash(limits=Limits(max_accel=0.18)),
    "min_speed": Problem(
        0.0, 10.0, state([0, 0], [0.5, 0]), state([3, 0.3], [0.5, 0]), (), Limits(min_speed=0.4)
    ),
    "disc and limits": dash(disc([2, 0.1], 0.6), limits=Limits(max_speed=0.52, max_accel=0.26)),
}


def free_path(problem: Problem) -> Trajectory:
    return Trajectory.free(problem.start_time, problem.start, problem.deadline, problem.end)


def among_discs(seed: int) -> Problem:
    """1 to 4 moving discs, each aimed at the free path. One problem in four is in 3D."""
    random = np.random.default_rng(seed)
    axes = 3 if seed % 4 == 3 else 2
    moving = random.integers(2, size=2)
    start = State(np.zeros(axes), moving[0] * random.normal(0, 0.3, axes))
    end = State(
        random.uniform(3, 6) * direction(random, axes), moving[1] * random.normal(0, 0.3, axes)
    )
    problem = Problem(0.0, random.uniform(6, 12), start, end)
    discs = [_disc_in_the_way(random, problem, f"agent {k}") for k in range(random.integers(1, 5))]
    return replace(problem, discs=tuple(discs))


def within_limits(seed: int) -> Problem:
    """Up to two discs, and a limit or walls that the free path breaks or comes close to."""
    random = np.random.default_rng([seed, 1])
    problem = among_discs(seed)
    free = free_path(problem)
    ends = [float(np.linalg.norm(end.velocity)) for end in (problem.start, problem.end)]
    speed = max(top_speed(free).value * random.uniform(0.85, 1.0), *ends)
    accel = top_accel(free).value * random.uniform(0.85, 1.3)
    corners = np.array([problem.start.position, problem.end.position])
    limits = [
        Limits(max_speed=speed),
        Limits(max_accel=accel),
        Limits(max_speed=speed, max_accel=1.5 * accel),
        Limits(low=corners.min(0) - 0.2, high=corners.max(0) + 0.2),
        Limits(min_speed=0.5),
    ][seed % 5]
    if limits.min_speed:
        cruising = [State(p, 0.6 * direction(random, len(p))) for p in corners]
        problem = replace(problem, start=cruising[0], end=cruising[1])
        limits = Limits(min_speed=min(0.58, least_speed(free_path(problem)).value + 0.2))
    discs = [_disc_in_the_way(random, problem, f"agent {k}") for k in range(random.integers(3))]
    return replace(problem, discs=tuple(discs), limits=limits)


def among_boxes(seed: int) -> Problem:
    """1 to 3 boxes or walls aimed at the free path, some moving. One problem in four is in 3D.

    Some have a disc too, with downwash, and some have limits.
    """
    random = np.random.default_rng([seed, 4])
    problem = among_discs(seed)
    clearance = random.choice([0.0, 0.05, 0.2])
    boxes = [_box_in_the_way(random, problem, clearance) for _ in range(random.integers(1, 4))]
    discs = [replace(problem.discs[0], downwash=random.uniform(1, 3))] * (seed % 3 == 0)
    limits = Limits(2 * top_speed(free_path(problem)).value, 0, 2.0) if seed % 5 < 2 else Limits()
    return replace(problem, discs=tuple(discs), boxes=tuple(boxes), limits=limits)


def _box_in_the_way(random: np.random.Generator, problem: Problem, clearance: float) -> Box:
    """Still or on a straight line, and clear of both of the problem's ends."""
    axes, ends = len(problem.start.position), [problem.start.position, problem.end.position]
    while True:
        time = random.uniform(0.15, 0.85) * problem.duration
        size = [random.choice([0.01, 0.2, 1.0]), *random.uniform(0.3, 3, random.integers(1, axes))]
        velocity = random.choice([0, 0, 0.3]) * direction(random, axes)
        place = free_path(problem).state_at(time).position + random.normal(0, 0.3, axes)
        found = box(place - time * velocity, size, clearance, random.uniform(0, 360), velocity)
        offsets = ends - found.path.sample([0, problem.deadline])[0]
        beyond = np.abs(offsets[:, :2] @ found.axes[:2, :2].T) - np.divide(size[:2], 2)
        if beyond.max(1).min() > clearance + 0.2:
            return found


def _disc_in_the_way(random: np.random.Generator, problem: Problem, name: str) -> Disc:
    """On a straight line or a plan of two cubics, and clear of both of the problem's ends."""
    free, duration, axes = free_path(problem), problem.duration, len(problem.start.position)
    while True:
        clearance = random.uniform(0.2, 0.6)
        times = np.array([0.0, random.uniform(0.15, 0.85), 1.0]) * duration
        aim = random.uniform(0, 1.1) * clearance * direction(random, axes)
        velocity = random.uniform(0.05, 0.7) * direction(random, axes)
        places = free.state_at(times[1]).position + aim + np.outer(times - times[1], velocity)
        velocities = np.tile(velocity, (3, 1))
        if random.integers(2):
            places[[0, 2]] += random.normal(0, 0.5, (2, axes))
            velocities[[0, 2]] = 0
        ends = places[[0, 2]] - [problem.start.position, problem.end.position]
        if np.linalg.norm(ends, axis=1).min() > 1.2 * clearance:
            return Disc(Trajectory.through(times, State(places, velocities)), clearance, name)


def direction(random: np.random.Generator, axes: int) -> Array:
    """A random unit vector."""
    vector = random.normal(size=axes)
    return vector / float(np.linalg.norm(vector))
