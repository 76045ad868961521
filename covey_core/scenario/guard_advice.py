"""The conditions of the guard's proof that a scenario does not meet. See docs/guard.md."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from covey_core.geometry import safe_speed, start_states, stopping_distance, world_box
from covey_core.scenario.checks import agents_named
from covey_core.scenario.gaps import distance_to_segments, segment_gaps
from covey_core.scenario.model import Scenario
from covey_core.scenario.survey import TOUCH, speeds
from covey_core.trajectory import Array
from covey_core.vectors import xyz

_UNPROVED = "is outside the guard's proof"
_SLOW_DOWN = "lower agents.velocities, raise agents.max_accel or move the start"
_NEIGHBOURS = 64  # of each start, the nearest whose stop segments are compared with its own


def safety_is_proved(scenario: Scenario) -> bool:
    """Whether the guard is on, and the scenario meets every condition of its proof."""
    return scenario.policy.name == "robust" and not any(proof_warnings(scenario))


def has_room_for_worst_case(scenario: Scenario) -> bool:
    """Whether starts and goals are far enough apart for the margins that the proof needs."""
    return not (scenario.sensing.delay or scenario.sensing.noise)


def proof_warnings(scenario: Scenario) -> Iterator[str]:
    if not scenario.policy.constrained:
        yield (
            "policy.constrained: false turns off avoidance, the limits and the guard, so agents "
            "may collide; set it to true"
        )
        return
    for key, value in scenario.sensing:
        if value:
            yield (
                f"sensing.{key}: any {key} {_UNPROVED}; agents keep a wider berth, so safety is "
                "measured, not proved; set it to 0 for the proof to hold"
            )
    if moving := [k for k, obstacle in enumerate(scenario.obstacles) if any(obstacle.velocity)]:
        yield (
            f"obstacles[{moving[0]}].velocity: a moving obstacle {_UNPROVED}, since it never "
            "brakes; only the planner avoids it, so leave agents room to get out of its way"
        )
    if scenario.agents.velocities:
        yield from _moving_starts(scenario)


def _moving_starts(scenario: Scenario) -> Iterator[str]:
    agents = scenario.agents
    states = start_states(agents)
    speed = speeds(states)
    fastest, cap = int(speed.argmax()), safe_speed(agents, scenario.clock.step)
    if speed[fastest] > cap + TOUCH:
        yield (
            f"agents.velocities: {agents_named(agents, fastest)} starts at {speed[fastest]:.3g} "
            f"m/s, which {_UNPROVED}: over {cap:.3g} m/s it may not stop for an agent that it "
            "cannot yet sense; start slower, or raise agents.sensing_radius or agents.max_accel"
        )
    lengths = stopping_distance(speed, agents) / np.where(speed > 0, speed, 1.0)
    starts, stops = states.position, states.position + states.velocity * lengths[:, None]
    for who, what in _blocked_stops(scenario, starts, stops):
        yield (
            f"agents.velocities: {agents_named(agents, *who)} would {what} while braking from the "
            f"start, which {_UNPROVED}; {_SLOW_DOWN}"
        )


def _blocked_stops(
    scenario: Scenario, starts: Array, stops: Array
) -> Iterator[tuple[list[int], str]]:
    """Who is concerned, and what their stop segments do wrong: one example of each kind."""
    radius = scenario.agents.radius
    if pair := _crossing_pair(starts, stops, 2 * radius - TOUCH):
        yield pair, f"use paths under {2 * radius:g} m apart"
    low, high = world_box(scenario.world)
    if (outside := ((stops < low - TOUCH) | (stops > high + TOUCH)).any(1)).any():
        yield [int(outside.argmax())], "leave the world"
    for index, obstacle in enumerate(scenario.obstacles):
        gaps = distance_to_segments(xyz(obstacle.position), starts, stops)
        if not any(obstacle.velocity) and gaps.min() < obstacle.radius + radius - TOUCH:
            yield [int(gaps.argmin())], f"hit obstacle {index}"
            break


def _crossing_pair(starts: Array, stops: Array, distance: float) -> list[int]:
    middles = (starts + stops) / 2
    reach = distance + np.linalg.norm(stops - starts, axis=1).max()
    gaps, near = KDTree(middles).query(middles, _NEIGHBOURS, distance_upper_bound=reach)
    own, rank = np.nonzero(np.isfinite(gaps) & (near != np.arange(len(starts))[:, None]))
    other = np.asarray(near)[own, rank]
    apart = segment_gaps(starts[own], stops[own], starts[other], stops[other])
    if not (apart < distance).any():
        return []
    return sorted([int(own[apart.argmin()]), int(other[apart.argmin()])])
