"""The conditions of the guard's proof that a scenario does not meet. See docs/guard.md."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from covey_core.checks import survey
from covey_core.checks.survey import TOLERANCE
from covey_core.checks.wording import agents_named
from covey_core.maths.control import braking_states
from covey_core.maths.gaps import overlapping_pair
from covey_core.maths.vectors import norms
from covey_core.scenario.model import Scenario
from covey_core.trajectory import Array, State
from covey_core.world.clearance import Fleet, ObstacleMap, nearest_on_chords
from covey_core.world.formation import Formation
from covey_core.world.geometry import is_planar, quiet_gap, safe_speeds, start_states, world_box
from covey_core.world.sensing_error import SensingError
from covey_core.world.timeline import formations

_UNPROVED = "is outside the guard's proof"
_SLOW_DOWN = "lower agents.velocities, raise agents.max_accel or move the start"
_CHORDS = 32  # along each braking path
_CHORD_ROUNDS = 30  # of `closest_on_chords`: many, since the proof rests on its result
_SPARE_ROOM = 1.25  # times the worst-case margin, which leaves an agent room to move into place


def safety_is_proved(scenario: Scenario) -> bool:
    """Whether the guard is on, and the scenario meets every condition of its proof."""
    return scenario.policy.traits.guarded and not any(proof_warnings(scenario))


def has_room_for_worst_case(scenario: Scenario) -> bool:
    """Whether starts and goals are far enough apart for the margins that the proof needs."""
    return _lack_of_room(scenario) is None


def proof_warnings(scenario: Scenario) -> Iterator[str]:
    """A warning for each condition of the proof that `scenario` does not meet."""
    if not scenario.policy.constrained:
        yield (
            "policy.constrained: false turns off avoidance, the limits and the guard, so agents "
            "may collide; set it to true"
        )
        return
    if lack := _lack_of_room(scenario):
        keys = [f"sensing.{key}" for key, value in scenario.sensing if value]
        yield (
            f"{keys[0]}: {lack}, so agents keep a smaller one, and safety is only measured, not "
            f"proved; make room, or lower {' and '.join(keys)}"
        )
    if moving := [k for k, obstacle in enumerate(scenario.obstacles) if any(obstacle.velocity)]:
        yield (
            f"obstacles[{moving[0]}].velocity: a moving obstacle {_UNPROVED}, since it never "
            "brakes; only the planner avoids it, so leave agents room to get out of its way"
        )
    if scenario.agents.downwash > 1 and is_planar(scenario):
        yield from _leaving_the_plane(scenario)
    if scenario.agents.velocities:
        yield from _moving_starts(scenario)


def goal_room(scenario: Scenario, formation: Formation, error: SensingError) -> Array | float:
    """The width (m) that each goal needs, for agents to hold theirs without the guard acting."""
    fleet, speed = Fleet.of(scenario.agents), formation.top_speed
    margin = quiet_gap(speed, scenario.clock.step)
    margin += float(error.bound(speed, fleet.max_accel).max())
    margin += speed**2 * float(np.ptp(1 / fleet.max_accel)) / 2  # unequal stopping distances
    if scenario.policy.assignment != "fixed":
        return 2 * float(fleet.radius.mean()) + margin
    spare = len(formation) - len(fleet.radius)
    return np.append(2 * fleet.radius + margin, np.zeros(spare))


def _lack_of_room(scenario: Scenario) -> str | None:
    """In words, where the margin for the worst sensing error does not fit; None if it does."""
    error = SensingError.worst_case(scenario.sensing, scenario.clock.step)
    if error.is_zero:
        return None
    agents, fleet = scenario.agents, Fleet.of(scenario.agents)

    def margin(speed: Array | float) -> float:
        return float(error.bound(speed, fleet.max_accel).max())

    def no_room(where: str, speed: Array | float) -> str:
        return (
            f"{where} no room for the margin of {margin(speed):.3g} m that the guard's proof needs"
        )

    starts = start_states(agents)
    speeds, cruising = norms(starts.velocity), safe_speeds(scenario)
    radii = fleet.radius + _SPARE_ROOM * margin(speeds) / 2
    if pair := overlapping_pair(starts.position * fleet.downwash_scale, radii):
        return no_room(f"the starts of {agents_named(agents, *pair[:2])} leave", speeds)
    for key, spec, _ in formations(scenario):
        formation = Formation(spec)
        speed = formation.top_speed
        needed = goal_room(scenario, formation, error) + (_SPARE_ROOM - 1) * margin(speed)
        end = survey.horizon(formation, scenario.clock.max_time)
        if pair := survey.meeting(formation, needed, end, agents.downwash):
            return no_room(f"goals {pair.first} and {pair.second} of {key} leave", speed)
    if 2 * fleet.radius.max() + margin(cruising) > agents.sensing_radius:
        return no_room("agents.sensing_radius leaves", cruising)
    return None


def _leaving_the_plane(scenario: Scenario) -> Iterator[str]:
    """Out of a plane, the safe speed must leave room for the height of each body."""
    heights = {key: Formation(spec).height for key, spec, _ in formations(scenario)}
    leaving = [key for key, height in heights.items() if height != heights["formation"]]
    if leaving and (safe_speeds(scenario, planar=False) < safe_speeds(scenario)).any():
        yield (
            f"{leaving[0]}: leaves the plane, where downwash lowers the safe speed at once, and an "
            f"agent that is still over it {_UNPROVED}; raise agents.sensing_radius, or lower "
            "agents.max_speed"
        )


def _moving_starts(scenario: Scenario) -> Iterator[str]:
    agents, states = scenario.agents, start_states(scenario.agents)
    speeds, caps = norms(states.velocity), safe_speeds(scenario)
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
