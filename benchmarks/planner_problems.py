"""The problems that the planner is tested and timed on."""

from collections.abc import Sequence

import numpy as np

from agentd.planning import Disc, Limits, Problem
from covey_core.trajectory import State, Trajectory

Numbers = Sequence[float]


def state(position: Numbers, velocity: Numbers | None = None) -> State:
    place = np.array(position, float)
    return State(place, np.zeros_like(place) if velocity is None else np.array(velocity, float))


def disc(position: Numbers, clearance: float, velocity: Numbers | None = None) -> Disc:
    return Disc(Trajectory.coasting(0.0, state(position, velocity), 100.0), clearance, "the disc")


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
