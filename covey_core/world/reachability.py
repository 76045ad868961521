"""How soon a body can be on a goal, given its limits."""

import numpy as np

from covey_core.maths.vectors import TINY, norms
from covey_core.trajectory import Array, State
from covey_core.world.clearance import Mask
from covey_core.world.formation import Formation

# The durations that are tried, as multiples of the first: in steps of 2%, up to about 20,000.
_DURATION_FACTORS: Array = np.power(1.02, np.arange(500.0))


def can_reach(
    start: State,
    end: State,
    duration: Array,
    speed: float | Array,
    accel: float | Array,
    detour: float | Array = 0.0,
) -> Mask:
    """Whether the limits allow the trip; exact along a straight line. Batches broadcast.

    Acceleration: ‖Δp − (v₀ + v₁)τ/2‖ ≤ aτ²/4 − ‖v₁ − v₀‖²/4a. Speed, if there is time to reach
    it, along Δp: ‖Δp‖ ≤ vτ − (v − v₀)²/2a − (v − v₁)²/2a. A `detour` (m) adds to both distances.
    """
    trip = end.position - start.position
    miss = norms(trip - (start.velocity + end.velocity) * duration[..., None] / 2) + detour
    change = norms(end.velocity - start.velocity)
    length = norms(trip)
    heading = trip / np.maximum(length, TINY)[..., None]
    first, last = (np.maximum(speed - (s.velocity * heading).sum(-1), 0) for s in (start, end))
    cruising = speed * duration - (first**2 + last**2) / (2 * accel)
    by_speed = (length + detour <= cruising) | (accel * duration < first + last)
    return np.asarray(by_speed & (miss <= accel * duration**2 / 4 - change**2 / (4 * accel)))


def earliest_arrival(
    start: State,
    now: float,
    formation: Formation,
    goal: int,
    limits: tuple[float, float],
    not_before: float,
    detour: float = 0.0,
) -> float | None:
    """The first time (s), from `not_before` on, when a body in `start` at `now` can be on `goal`.

    `limits` are its speed (m/s) and acceleration (m/s²). The trip's duration is right to within 2%.
    None means that the goal is too fast to catch.
    """
    for factors in (_DURATION_FACTORS[:1], _DURATION_FACTORS):
        durations = (not_before - now) * factors
        ends = formation.goal_states(goal, now + durations)
        if (possible := can_reach(start, ends, durations, *limits, detour)).any():
            return not_before if possible[0] else now + float(durations[possible.argmax()])
    return None
