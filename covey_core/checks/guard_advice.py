"""The conditions of the guard's proof that a scenario does not meet. See docs/guard.md."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from covey_core.checks.allowance import Allowance
from covey_core.checks.survey import TOLERANCE
from covey_core.checks.wording import agents_named
from covey_core.maths.control import braking_states
from covey_core.maths.vectors import norms
from covey_core.scenario.model import Scenario
from covey_core.trajectory import State
from covey_core.world.clearance import Fleet, ObstacleMap, nearest_on_chords
from covey_core.world.geometry import start_states, world_box

_UNPROVED = "is outside the guard's proof"
_SLOW_DOWN = "lower agents.velocities, raise agents.max_accel or move the start"
_CHORDS = 32  # along each braking path
_CHORD_ROUNDS = 30  # of `closest_on_chords`: many, since the proof rests on its result


def proof_warnings(chosen: Sequence[Allowance]) -> Iterator[str]:
    """A warning for each condition of the proof that these stages, one after another, miss."""
    scenario = chosen[0].references
    if not scenario.policy.constrained:
        yield (
            "policy.constrained: false turns off avoidance, the limits and the guard, so agents "
            "may collide; set it to true"
        )
        return
    yield from filter(None, (each.shortfall for each in chosen))
    if moving := [k for k, obstacle in enumerate(scenario.obstacles) if any(obstacle.velocity)]:
        yield (
            f"obstacles[{moving[0]}].velocity: a moving obstacle {_UNPROVED}, since it never "
            "brakes; only the planner avoids it, so leave agents room to get out of its way"
        )
    for before, after in pairwise(chosen):
        yield from _leaving_the_plane(before, after)
    if scenario.agents.velocities and chosen[0].stage.is_first:
        yield from _moving_starts(chosen[0])


def _leaving_the_plane(before: Allowance, after: Allowance) -> Iterator[str]:
    """Out of a plane, the safe speed must leave room for the height of each body."""
    leaves = before.stage.planar and not after.stage.planar
    if leaves and after.is_worst_case and (after.safe_speeds < before.safe_speeds).any():
        yield (
            f"{after.stage.key}: leaves the plane, where downwash lowers the safe speed at once, "
            f"and an agent that is still over it {_UNPROVED}; raise agents.sensing_radius, or "
            "lower agents.max_speed"
        )


def _moving_starts(allowance: Allowance) -> Iterator[str]:
    scenario = allowance.references
    agents, states = scenario.agents, start_states(scenario.agents)
    speeds, caps = norms(states.velocity), allowance.safe_speeds
    if speeds[fastest := int((speeds - caps).argmax())] > caps[fastest] + TOLERANCE:
        yield (
            f"agents.velocities: {agents_named(agents, fastest)} starts at {speeds[fastest]:.3g} "
            f"m/s, which {_UNPROVED}: over {caps[fastest]:.3g} m/s it may not stop for an agent "
            "that it cannot yet sense; start slower, or raise agents.sensing_radius or "
            "agents.max_accel"
        )
    for who, what in _blocked_stops(scenario, states):
        yield (
            f"agents.velocities: {agents_named(agents, *who)} would {what} while braking from the "
            f"start, which {_UNPROVED}; {_SLOW_DOWN}"
        )


def _blocked_stops(scenario: Scenario, states: State) -> Iterator[tuple[list[int], str]]:
    """Who is concerned, and what their braking paths do wrong: one example of each kind."""
    fleet = Fleet.of(scenario.agents)
    starts = states.position
    stops = starts + braking_states(states.velocity, fleet.max_accel, np.array(np.inf)).position
    if pair := _pair_that_meets(fleet, states):
        yield pair, "touch"
    low, high = world_box(scenario.world)
    if (outside := ((stops < low - TOLERANCE) | (stops > high + TOLERANCE)).any(1)).any():
        yield [int(outside.argmax())], "leave the world"
    obstacles = ObstacleMap(scenario.obstacles)
    rows, which = obstacles.within((starts + stops) / 2, norms(stops - starts) / 2 + fleet.radius)
    rows, which = (each[~obstacles.is_moving[which]] for each in (rows, which))
    distances, _, _ = obstacles.closest_on_chords(
        starts[rows], stops[rows], which, rounds=_CHORD_ROUNDS
    )
    if (hit := distances < fleet.radius[rows] - TOLERANCE).any():
        yield [int(rows[hit.argmax()])], f"hit obstacle {which[hit.argmax()]}"


def _pair_that_meets(fleet: Fleet, states: State) -> list[int]:
    """Two agents that may touch if all brake at once."""
    starts, velocities = states
    span = float((norms(velocities) / fleet.max_accel).max()) / _CHORDS
    times = np.linspace(0.0, span * _CHORDS, _CHORDS + 1, dtype=float)[:, None]
    paths = starts + braking_states(velocities, fleet.max_accel, times).position
    # A path strays from its chord by at most δ²/8 times its acceleration.
    radii = fleet.radius + span**2 / 8 * fleet.max_accel * velocities.any(1) - TOLERANCE / 2
    for before, after in pairwise(paths * fleet.downwash_scale):
        moves = after - before
        reach = 2 * radii.max() + norms(moves - moves.mean(0)).max()  # from mid-chord
        i, j = KDTree((before + after) / 2).query_pairs(reach, output_type="ndarray").T
        nearest, _ = nearest_on_chords(before[i] - before[j], moves[i] - moves[j])
        if (touching := norms(nearest) < radii[i] + radii[j]).any():
            return [int(i[touching.argmax()]), int(j[touching.argmax()])]
    return []
