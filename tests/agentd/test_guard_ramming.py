"""Whole flights of agents that try to collide."""

from unittest.mock import patch

import numpy as np
import pytest

from agentd.guard import Guard
from agentd.situation import Situation
from covey.inline import Swarm, simulate
from covey_core.maths.control import braking, constant
from covey_core.reading.load import resolve
from covey_core.wire.messages import Reply
from covey_core.world.geometry import safe_speeds
from covey_core.world.sensing_error import SensingError
from tests.support.guarded import STEP, briefing, controlled_path, safety_is_proved, show
from tests.support.simulation import invariant_holds
from tests.support.swarms import fly, ring


class Rammer:
    """Flies flat out at the nearest body or the middle, and now and then gives no control."""

    def __init__(self, briefing):
        self.situation = Situation(briefing)
        self.guard = Guard(self.situation)
        self.rng = np.random.default_rng(briefing.agent)

    def handle(self, tick):
        situation = self.situation
        situation.sense(tick)
        offsets = np.vstack([situation.bodies.position, [0, 0, 0]]) - situation.own.position
        push = offsets[np.linalg.norm(offsets, axis=1).argmin()]
        if np.isfinite(situation.walls).any() and situation.me % 3 == 0:  # or at a wall
            push = situation.own.position.copy()
        push += self.rng.normal(0, 0.05, 3) * [1, 1, not situation.planar]
        control = self.decide(push * situation.body.max_accel / np.linalg.norm(push))
        return Reply(tick=tick.tick, control=None if self.rng.random() < 0.05 else control)

    def decide(self, accel):
        return self.guard.filter((constant(accel, STEP),)).control


class UnguardedRammer(Rammer):
    def decide(self, accel):
        return (constant(accel, STEP),)


MIXED = {
    "radius": [0.03, 0.12, 0.05, 0.08, 0.1, 0.04],
    "max_accel": [6, 0.8, 2, 4, 1.2, 3],
    "max_speed": [2, 0.6, 1, 1.5, 3, 1],
}
SPIRAL = [[x, y, 0.35 * (i % 3 - 1)] for i, (x, y) in enumerate(ring(6, 0.7))]
STACK = [[0.02 * (i % 2), 0, 0.7 * i - 1.7] for i in range(6)]
ROOM = {
    "world": {"min": [-0.9, -0.9], "max": [0.9, 0.9]},
    "obstacles": [
        {"position": [0, 0], "size": [0.7, 0.02], "rotate_degrees": 30},
        {"position": [0, -0.4], "radius": 0.1},
    ],
}
ARENAS = {
    "alike": ({}, {}),
    "short sight": ({"sensing_radius": 0.25}, {}),
    "mixed": (MIXED, {}),
    "mixed in 3D": ({**MIXED, "positions": SPIRAL}, {}),
    "downwash": ({"positions": STACK, "downwash": 3}, {}),
    "mixed, downwash and short sight": (
        {**MIXED, "positions": STACK, "downwash": 2, "sensing_radius": 0.6},
        {},
    ),
    "boxes and walls": (MIXED, ROOM),
}


def arena(agents, tables):
    return resolve(
        {
            "agents": {"positions": ring(6, 0.7), **agents},
            "formation": {"positions": ring(6, 0.8)},
            "clock": {"min_time": 3.0, "max_time": 3.0},
            **tables,
        }
    )


@pytest.mark.slow_except(5, 6)
@pytest.mark.parametrize("name", ARENAS)
def test_agents_that_try_to_collide_cannot(name):
    scenario = arena(*ARENAS[name])
    assert safety_is_proved(scenario)
    swarm, caps = Swarm(scenario, Rammer), safe_speeds(scenario)
    for frame in swarm:
        assert invariant_holds(frame.states, scenario.agents, samples=200)
        assert (np.linalg.norm(frame.states.velocity, axis=1) <= caps + 1e-9).all()
        assert not scenario.world or np.abs(frame.states.position).max() <= 0.9 + 1e-9
    summary = swarm.summary()
    assert summary.collisions == summary.corrections == 0


@pytest.mark.slow_except(5, 6)
@pytest.mark.parametrize("name", ARENAS)
def test_the_same_agents_do_collide_without_the_guard(name):
    assert fly(arena(*ARENAS[name]), UnguardedRammer).summary.collisions


def duel(sensing, downwash, seed):
    """The least gap (m) between two that ram head on, each misled as far as the bounds allow."""
    rng, lag = np.random.default_rng(seed), round(sensing.get("delay", 0) / STEP)
    builds = np.c_[rng.uniform(0.04, 0.15, 2), [2, 2], rng.uniform(1, 4, 2)]
    line = np.array([0, 0, 1.0] if downwash > 1 else [1.0, 0, 0])
    settings = {"sensing": sensing, "downwash": downwash, "planar": False}
    situations = [
        Situation(briefing(radius=radius, max_speed=speed, max_accel=accel, **settings))
        for radius, speed, accel in builds.tolist()
    ]
    guards, least = [Guard(situation) for situation in situations], np.inf
    history = [np.array([np.zeros(6), [*line * downwash * rng.uniform(0.8, 1), 0, 0, 0]])] * (
        lag + 1
    )
    for _ in range(50):
        now, flown = history[-1], []
        for me, towards in enumerate([line, -line]):
            # The other seems further off than it was, and seems to close more slowly.
            reading = history[-1 - lag][1 - me] + np.tile(towards, 2) * 5 * sensing.get("noise", 0)
            show(situations[me], now[me], [reading], [builds[1 - me]])
            control = guards[me].filter((constant(towards * builds[me, 2], STEP),)).control
            if rng.random() < 0.02:
                control = braking(now[me, 3:], builds[me, 2], STEP)
            flown.append(controlled_path(now[me], control, builds[me, 2], np.linspace(0, STEP, 20)))
        (first, second), ends = zip(*flown, strict=True)
        history.append(np.array(ends))
        apart = np.linalg.norm((second - first) / [1, 1, downwash], axis=1).min()
        least = min(least, apart - builds[:, 0].sum())
    return least


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sensing", "downwash"),
    [
        ({"delay": 0.2}, 1),
        ({"delay": 0.3}, 2),
        ({"noise": 0.01}, 1),
        ({"noise": 0.02}, 3),
        ({"delay": 0.1, "noise": 0.005}, 1),
    ],
    ids=str,
)
def test_errors_at_their_bounds_cause_collisions_only_without_the_allowance(sensing, downwash):
    assert all(0 <= duel(sensing, downwash, seed) < 0.4 for seed in range(3))
    with patch.object(SensingError, "worst_case", return_value=SensingError()):
        assert any(duel(sensing, downwash, seed) < -1e-4 for seed in range(3))


def test_with_exact_sensing_a_duel_ends_in_a_touch():
    assert -1e-9 < duel({}, 1, 0) < 2e-3


@pytest.mark.slow_except(1)
@pytest.mark.parametrize("sensing", [{"delay": 0.12}, {"delay": 0.05, "noise": 0.005}], ids=str)
def test_the_brokers_own_late_and_noisy_readings_are_within_the_allowance(sensing):
    scenario = arena(MIXED, {"sensing": sensing})
    assert safety_is_proved(scenario)
    swarm = Swarm(scenario, Rammer)
    assert all(invariant_holds(frame.states, scenario.agents, samples=200) for frame in swarm)
    assert swarm.summary().collisions == 0


def test_a_convoy_far_inside_its_stopping_distance_passes_untouched():
    """At 6 m/s each takes 9 m to stop, and they fly 3 m apart."""
    line = [[3 * k, 0] for k in range(5)]
    body = {"radius": 0.3, "max_speed": 8, "max_accel": 2, "velocities": [[6, 0]] * 5}
    tables = {
        "agents": {"positions": line, **body},
        "formation": {"positions": line, "velocity": [6, 0]},
        "clock": {"min_time": 2},
    }
    summary = simulate(resolve(tables))
    assert (summary.formed, summary.guard_interventions, summary.safety) == (True, 0, "proved")
    assert summary.total_energy < 1e-9
