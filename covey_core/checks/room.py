"""Whether a stage leaves room for the margins that the guard's proof needs."""

from collections.abc import Iterator

import numpy as np

from covey_core.checks import survey
from covey_core.checks.stages import Stage
from covey_core.checks.survey import TOLERANCE
from covey_core.checks.wording import agents_named
from covey_core.maths.gaps import nearest_gaps, overlapping_pair
from covey_core.maths.vectors import norms
from covey_core.scenario.model import Scenario
from covey_core.trajectory import Array
from covey_core.wire.messages import Tube
from covey_core.world.clearance import Fleet, ObstacleMap
from covey_core.world.formation import Formation
from covey_core.world.geometry import quiet_gap, safe_speeds, world_box
from covey_core.world.sensing_error import SensingError

SPARE_ROOM = 1.25  # times the worst-case margin, which leaves an agent room to move into place
_GAP_SAMPLES = 9  # of a formation's motion, at which its least gap is looked for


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


def lacks_of_room(stage: Stage, references: Scenario, tube: Tube) -> Iterator[str]:
    """In words, each place where the worst sensing error and the `tube` do not fit."""
    sensing, agents = references.sensing, references.agents
    error = SensingError.worst_case(sensing, references.clock.step).widened(tube.stray)
    fleet, formation = Fleet.of(agents), stage.formation
    cruising = safe_speeds(references, stage.planar, sensing.delay, tube.stray[0])

    def margin(speed: Array | float) -> float:
        return float(error.bound(speed, fleet.max_accel).max())

    def no_room(where: str, needed: float) -> str:
        return f"{where} no room for the margin of {needed:.3g} m that the guard's proof needs"

    if stage.is_first:
        needed = margin(norms(stage.origins.velocity))
        radii = fleet.radius + SPARE_ROOM * needed / 2
        if pair := overlapping_pair(stage.origins.position * fleet.downwash_scale, radii):
            starts = f"the starts of {agents_named(agents, *pair[:2])} leave"
            yield no_room(starts, needed + 2 * tube.radius)
    needed = margin(formation.top_speed)
    widths = goal_room(references, formation, error) + (SPARE_ROOM - 1) * needed
    if pair := survey.meeting(formation, widths, stage.horizon, agents.downwash):
        goals = f"goals {pair.first} and {pair.second} of {stage.key} leave"
        yield no_room(goals, needed + 2 * tube.radius)
    if 2 * fleet.radius.max() + margin(cruising) > agents.sensing_radius:
        yield no_room("agents.sensing_radius leaves", margin(cruising) + 2 * tube.radius)
    if is_outrun(stage, cruising):
        yield (
            f"the guard's proof would hold agents to {cruising.min():.3g} m/s, too slow for "
            f"{stage.key} or the starts"
        )
    if tube.radius and gap_to_obstacles(stage) < tube.radius - TOLERANCE:
        yield no_room("an obstacle beside a start or a goal leaves", tube.radius)
    if tube.radius and _gap_to_walls(stage) < tube.radius - TOLERANCE:
        yield no_room("the world's edge beside a start or a goal leaves", tube.radius)


def is_outrun(stage: Stage, caps: Array) -> bool:
    """Whether these speeds (m/s), lower than the usual safe ones, are too low to catch a goal."""
    is_lowered = caps < safe_speeds(stage.scenario, stage.planar)
    return bool((is_lowered & (caps < SPARE_ROOM * stage.steady_speed)).any())


def gap_at_starts(stage: Stage) -> float:
    """The least gap (m) between two bodies as the run begins. A later stage has no known one."""
    return _least_gap(stage, stage.origins.position[None]) if stage.is_first else np.inf


def gap_at_goals(stage: Stage) -> float:
    """About the least gap (m) between two bodies that are on their goals."""
    places = stage.goal_places
    return _least_gap(stage, places[:: max(len(places) // _GAP_SAMPLES, 1)])


def gap_to_obstacles(stage: Stage) -> float:
    """The least gap (m) from a fixed obstacle to the largest body, on a start or a still goal."""
    obstacles = ObstacleMap(stage.scenario.obstacles)
    places = stage.origins.position if stage.is_first else np.empty((0, 3))
    # A moving goal may pass an obstacle before any agent is on it.
    if not stage.formation.top_speed:
        places = np.vstack([places, stage.formation.origins])
    fixed = np.flatnonzero(~obstacles.is_moving)
    gaps = (obstacles.distances(place, fixed).distance.min(initial=np.inf) for place in places)
    return float(min(gaps, default=np.inf) - Fleet.of(stage.scenario.agents).radius.max())


def _gap_to_walls(stage: Stage) -> float:
    (low, high), goals = world_box(stage.scenario.world), stage.goal_places.reshape(-1, 3)
    places = np.vstack([stage.origins.position, goals])  # no wall is moved in past one of these
    is_level = stage.planar and not any(stage.scenario.dynamics.disturbance[2:])
    gaps = np.minimum(places - low, high - places)[:, : 2 if is_level else 3]
    return float(gaps.min(initial=np.inf))


def _least_gap(stage: Stage, frames: Array) -> float:
    fleet = Fleet.of(stage.scenario.agents)
    least = min(nearest_gaps(places * fleet.downwash_scale).min() for places in frames)
    return float(least - 2 * fleet.radius.max())
