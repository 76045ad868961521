"""What both drone formats check before real drones fly a run: the ground, and clearances."""

from math import ceil, floor

import numpy as np
from scipy.interpolate import PPoly

from covey.exports.clip import Clip
from covey.exports.least_gap import least_gap_between_drones
from covey.exports.output import ExportRefused
from covey_core.maths.extremes import Extreme
from covey_core.runs.measure.separation import OVERLAP
from covey_core.trajectory import Trajectory
from covey_core.world.clearance import downwash_scale
from covey_core.world.geometry import world_box

# The ellipsoid round each drone in Crazyswarm's collision check: 0.125 by 0.125 by 0.375 m.
CRAZYFLIE_RADIUS = 0.125  # m
CRAZYFLIE_DOWNWASH = 3.0

GROUND_TOLERANCE = 1e-3  # m: what the polynomial fit aims for
AT_REST = 0.01  # m/s
HEIGHT_SAMPLES = 200  # times at which to look for a drone that is off the ground
ROOM_TO_SPARE = 5  # m between the flight and the walls that are suggested with a floor


def check_above_ground(clip: Clip, ground: float) -> None:
    """Raise `ExportRefused`, naming what to set, if a drone ever goes under z = `ground` (m)."""
    lowest = [_lowest_point(path) for path in clip.paths]
    agent = min(range(clip.agent_count), key=lambda agent: lowest[agent].value)
    depth = ground - (lowest[agent].value + clip.lift)
    if depth > GROUND_TOLERANCE:
        raise ExportRefused(
            f"unsafe to fly, so nothing was written: {clip.run.names[agent]} goes "
            f"{depth * 100:,.1f} cm below the ground at t={lowest[agent].time:.2f} s. "
            f"{_ground_remedy(clip, ground)}. If the ground is not at z = {ground:g}, give --ground"
        )


def flight_warnings(clip: Clip, ground: float) -> list[str]:
    """Lines that a pilot must read before flying, given the height (m) of the ground."""
    warnings = _clearance_warnings(clip)
    positions, velocities, _ = clip.run.sample(np.linspace(clip.start, clip.end, HEIGHT_SAMPLES))
    if positions[..., 2].max() + clip.lift <= ground + GROUND_TOLERANCE:
        warnings.append(f"the whole flight is at z = {ground:g}; --height lifts a planar run")
    for moment, frame in (("start", velocities[0]), ("end", velocities[-1])):
        speed = np.linalg.norm(frame, axis=1).max()
        if speed > AT_REST:
            warnings.append(f"drones are not at rest at the {moment} (up to {speed:.2g} m/s)")
    return [f"warning: {warning}" for warning in warnings]


def _lowest_point(path: Trajectory) -> Extreme:
    height = PPoly(path.coefficients[:, ::-1, 2].T, path.times)
    turns = height.derivative().roots(extrapolate=False)
    times = np.append(path.times, turns[np.isfinite(turns)])  # a level piece gives NaN
    heights = height(times)
    return Extreme(float(heights.min()), float(times[heights.argmin()]))


def _ground_remedy(clip: Clip, ground: float) -> str:
    """What to change so that the flight stays above z = `ground` (m)."""
    if clip.is_planar:
        return "Lift it with --height"
    positions = clip.run.arrays().positions
    goals = np.vstack([clip.goals(clip.start), clip.goals(clip.end)])
    if min(positions[0, :, 2].min(), goals[:, 2].min()) < ground - GROUND_TOLERANCE:
        return "Its starts or goals are below the ground: raise agents.centre or formation.centre"
    low, high = world_box(clip.run.scenario.world)
    if low[2] >= ground:
        return "Its floor is kept by policy.name = robust, with policy.constrained = true"
    low = np.where(np.isinf(low), floor(positions.min()) - ROOM_TO_SPARE, low)
    high = np.where(np.isinf(high), ceil(positions.max()) + ROOM_TO_SPARE, high)
    return (
        f"Fly it again with a floor: --set 'world.min={[*low[:2].tolist(), ground]}' "
        f"--set 'world.max={high.tolist()}'"
    )


def _clearance_warnings(clip: Clip) -> list[str]:
    """A warning if Crazyswarm would count a collision, whatever size the run took bodies to be."""
    crazyflies = clip.fleet._replace(
        radius=np.full(clip.agent_count, CRAZYFLIE_RADIUS),
        downwash_scale=downwash_scale(CRAZYFLIE_DOWNWASH),
    )
    least = least_gap_between_drones(clip.paths, crazyflies)
    if least is None or least.gap >= -OVERLAP:
        return []
    first, second = (
        clip.paths[a].state_at(least.time).position for a in (least.agent, least.other)
    )
    x, y, z = second - first
    keys = []
    if clip.fleet.radius.min() < CRAZYFLIE_RADIUS:
        keys.append(f"agents.radius = {CRAZYFLIE_RADIUS:g}")
    if clip.run.scenario.agents.downwash < CRAZYFLIE_DOWNWASH and not clip.is_planar:
        keys.append(f"agents.downwash = {CRAZYFLIE_DOWNWASH:g}")
    remedy = f"Fly it again with {' and '.join(keys)}" if keys else "They collided in the run too"
    return [
        f"{least.who(clip.run.names)} pass {np.hypot(x, y):.3f} m apart sideways and {abs(z):.3f} "
        f"m in height at t={least.time:.2f} s, which Crazyswarm counts as a collision: Crazyflies "
        f"need {least.contact:g} m sideways or {least.contact * CRAZYFLIE_DOWNWASH:g} m in height. "
        f"{remedy}"
    ]
