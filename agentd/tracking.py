"""Trajectory tracking: the course's own control, plus a correction after a disturbance."""

from math import dist, sqrt

from agentd.course import Course
from agentd.situation import Situation
from covey_core.maths.control import Control
from covey_core.trajectory import Array, State, Trajectory, free_cubic

ON_COURSE = 1e-6  # m and m/s: an error under this is rounding
REJOIN_EFFORT = 0.3  # the share of max_accel that rejoining may take
FEWEST_REJOIN_STEPS = 4  # so that even a tiny error is mended gently
# A body that lags, or is measured with noise, never quite rejoins. Its horizon τ recedes, so the
# gains stay at 6/τ² and 4/τ: about 2 rad/s, and with 30° of phase margin left by any lag.
SHORTEST_HORIZON = 1.2  # s
HORIZON_LAGS = 6.0  # times the lag and the delay together


class Tracker:
    """Call `follow` for each step's control, and `disturbed` if another was flown."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._rejoin_by = 0.0
        self.drift = 0.0  # m from where the course says that the agent is

    def follow(self, course: Course) -> Control:
        """This step's control for `course`. It also brings `drift` up to date."""
        now, step = self._situation.now, self._situation.step
        motion = course.motion(now, now + step, ahead=self._situation.policy.extension)
        self.drift, speed_error = _error_sizes(self._situation, motion)
        if self.drift + speed_error < ON_COURSE:
            return _control_along(motion, now, step, None)
        return _control_along(motion, now, step, self._rejoining(_error(self._situation, motion)))

    def disturbed(self) -> None:
        """The control was not flown as given, so the way back must be timed afresh."""
        self._rejoin_by = 0.0

    def _rejoining(self, error: State) -> Array:
        """The cubic that takes the error to zero."""
        now, step = self._situation.now, self._situation.step
        if self._rejoin_by < now + step / 2 or self._situation.response_time is not None:
            self._rejoin_by = now + _time_to_rejoin(self._situation, error)
        zero = 0 * error.position
        return free_cubic(error, State(zero, zero), self._rejoin_by - now)


def expected_state(situation: Situation, course: Course, time: float) -> State:
    """Where the agent will be at `time`, if it follows `course` and is not disturbed again."""
    now, motion = situation.now, course.motion(situation.now, time)
    error, planned = _error(situation, motion), motion.state_at(time)
    rejoined = now + _time_to_rejoin(situation, error)
    if rejoined <= time:
        return planned
    zero = 0 * error.position
    left = Trajectory.free(now, error, rejoined, State(zero, zero)).state_at(time)
    return State(planned.position + left.position, planned.velocity + left.velocity)


def _error(situation: Situation, motion: Trajectory) -> State:
    own, planned = situation.own, motion.state_at(situation.now)
    return State(own.position - planned.position, own.velocity - planned.velocity)


def _error_sizes(situation: Situation, motion: Trajectory) -> tuple[float, float]:
    """The norms of `_error`, in plain floats. At most steps, that is all that is needed."""
    piece = motion.piece_at(situation.now)
    s, position, velocity = situation.now - motion.knots[piece], [], []
    for c0, c1, c2, c3 in zip(*motion.cubics[piece], strict=True):
        position.append(c0 + (c1 + (c2 + c3 * s) * s) * s)
        velocity.append(c1 + (2 * c2 + 3 * c3 * s) * s)
    own = situation.readings.own_row
    return dist(own[:3], position), dist(own[3:], velocity)


def _time_to_rejoin(situation: Situation, error: State) -> float:
    """The τ (s) at which 6e/τ² + 4ė/τ, which bounds the control that mends e, is affordable."""
    drift, speed_error = (sqrt(part.dot(part)) for part in error)
    accel, step = REJOIN_EFFORT * situation.body.max_accel, situation.step
    needed = (2 * speed_error + sqrt(4 * speed_error**2 + 6 * accel * drift)) / accel
    if situation.response_time is not None:
        needed = max(needed, SHORTEST_HORIZON, HORIZON_LAGS * (situation.response_time + step / 2))
    return step * max(FEWEST_REJOIN_STEPS, round(needed / step) + 1)


def _control_along(motion: Trajectory, now: float, step: float, extra: Array | None) -> Control:
    """The motion's own acceleration over one step, plus that of the cubic `extra`."""
    thrusts, elapsed, sliver = [], 0.0, 1e-9 * step
    while elapsed < step:
        piece = motion.piece_at(now + elapsed + sliver)
        until = motion.knots[piece + 1] - now
        if until > step - sliver or piece + 2 == len(motion.knots):
            until = step
        _, _, (bx, by, bz), (cx, cy, cz) = motion.cubics[piece]
        s = now + elapsed - motion.knots[piece]
        x, y, z = 2 * bx + 6 * cx * s, 2 * by + 6 * cy * s, 2 * bz + 6 * cz * s
        if extra is not None:
            dx, dy, dz = (2 * extra[2] + 6 * extra[3] * elapsed).tolist()
            x, y, z = x + dx, y + dy, z + dz
            cx, cy, cz = (extra[3] + (cx, cy, cz)).tolist()
        rise = 6 * (until - elapsed)
        thrusts.append((until - elapsed, x, y, z, x + cx * rise, y + cy * rise, z + cz * rise))
        elapsed = until
    return tuple(thrusts)
