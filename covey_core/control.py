"""What an agent commands for one step: acceleration, piecewise linear in time."""

from math import sqrt

from covey_core.trajectory import Array

# Duration (s), then acceleration (m/s²) at its start (x, y, z) and at its end (x, y, z).
Thrust = tuple[float, float, float, float, float, float, float]
# Consecutive thrusts whose durations add up to the step.
Control = tuple[Thrust, ...]


def constant(accel: Array, duration: float) -> Thrust:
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
