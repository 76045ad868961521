"""What an agent commands for one step: acceleration, piecewise linear in time."""

from math import hypot, sqrt

import numpy as np

from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State

# Duration (s), then acceleration (m/s²) at its start (x, y, z) and at its end (x, y, z).
Thrust = tuple[float, float, float, float, float, float, float]
# Consecutive thrusts whose durations add up to the step.
Control = tuple[Thrust, ...]

MAX_THRUSTS = 256  # in one control
_TIMING = 1e-7  # steps: how far a control's durations may miss the step
_ABSURD = 1e15  # m/s²: past this a control is invalid even without limits, so nothing overflows


def fills_step(control: Control, step: float) -> bool:
    """Whether the clock can fly it. With any other control, the body brakes."""
    total = 0.0
    for thrust in control:
        if not (thrust[0] >= 0 and hypot(*thrust) < _ABSURD):
            return False
        total += thrust[0]
    return abs(total - step) <= _TIMING * step and len(control) <= MAX_THRUSTS


def constant(accel: Array, duration: float) -> Thrust:
    """A thrust that holds `accel` (m/s²) for `duration` (s)."""
    x, y, z = accel.tolist()
    return (duration, x, y, z, x, y, z)


def braking(velocity: Array, max_accel: float, step: float) -> Control:
    """Full braking in a straight line, coming to rest mid-step if there is time."""
    speed = sqrt(velocity @ velocity)
    stopping_time = speed / max_accel
    if stopping_time < 1e-9 * step:  # what rounding left of an earlier stop
        return (constant(-velocity / step, step),)
    accel = velocity * (-max_accel / speed)
    if stopping_time >= step:
        return (constant(accel, step),)
    return constant(accel, stopping_time), constant(0 * accel, step - stopping_time)


def braking_states(velocity: Array, max_accel: float | Array, times: Array) -> State:
    """The displacement and velocity after braking fully for `times`. Batches broadcast."""
    speed = norms(velocity)
    braking = np.minimum(times, speed / max_accel)
    lost = braking * max_accel / np.maximum(speed, 1e-300)  # the share of its speed
    displacement = velocity * (braking * (1 - lost / 2))[..., None]
    return State(displacement, velocity * (1 - lost)[..., None])
