"""What an agent commands for one step: acceleration, piecewise linear in time."""

from math import hypot, sqrt

import numpy as np

from covey_core.maths.vectors import TINY, norms
from covey_core.trajectory import Array, State

# Duration (s), then acceleration (m/s²) at its start (x, y, z) and at its end (x, y, z).
Thrust = tuple[float, float, float, float, float, float, float]
# Consecutive thrusts whose durations add up to the step.
Control = tuple[Thrust, ...]

MAX_THRUSTS = 256  # in one control
_STEP_TOLERANCE = 1e-7  # steps: how far a control's durations may miss the step
_MAX_MAGNITUDE = 1e15  # m/s²: more is invalid even without limits, so that nothing overflows
_AT_REST = 1e-9  # steps: a stop that takes less is only what rounding left of an earlier one


def fills_step(control: Control, step: float) -> bool:
    """Whether `control` is finite and lasts one `step` (s). If not, the clock brakes the body."""
    total = 0.0
    for thrust in control:
        if not (thrust[0] >= 0 and hypot(*thrust) < _MAX_MAGNITUDE):
            return False
        total += thrust[0]
    return abs(total - step) <= _STEP_TOLERANCE * step and len(control) <= MAX_THRUSTS


def constant(accel: Array, duration: float) -> Thrust:
    """A thrust that holds `accel` (m/s²) for `duration` (s)."""
    x, y, z = accel.tolist()
    return (duration, x, y, z, x, y, z)


def braking(velocity: Array, max_accel: float, step: float) -> Control:
    """Full braking in a straight line, coming to rest mid-step if there is time."""
    speed = sqrt(velocity @ velocity)
    stopping_time = speed / max_accel
    if stopping_time < _AT_REST * step:
        return (constant(-velocity / step, step),)
    accel = velocity * (-max_accel / speed)
    if stopping_time >= step:
        return (constant(accel, step),)
    return constant(accel, stopping_time), constant(0 * accel, step - stopping_time)


def braking_states(velocity: Array, max_accel: float | Array, times: Array) -> State:
    """The displacement and velocity after braking fully for `times`. Batches broadcast."""
    speed = norms(velocity)
    duration = np.minimum(times, speed / max_accel)
    lost = duration * max_accel / np.maximum(speed, TINY)  # the share of its speed
    displacement = velocity * (duration * (1 - lost / 2))[..., None]
    return State(displacement, velocity * (1 - lost)[..., None])
