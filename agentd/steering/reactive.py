"""Avoidance that corrects the velocity a step at a time, as ORCA and potential fields do."""

from abc import abstractmethod
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from agentd.course import Aim, Course
from agentd.steering import Steering
from agentd.steering.direct import direct_course
from covey_core.errors import PolicyError
from covey_core.maths.control import Control, constant
from covey_core.maths.vectors import norms, xyz
from covey_core.trajectory import Array

_SAME_VELOCITY = 1e-5  # of max_speed: the rounding of a library that works in single precision
_LIMIT_SHARE = 0.5  # of its limits that a course may take, which leaves the rest for dodging


class ReactiveSteering(Steering):
    """Follows the minimum-energy cubic to the goal, except as `avoid` says otherwise."""

    @abstractmethod
    def avoid(self, preferred: Array) -> ArrayLike:
        """The velocity (m/s) to have at the end of this step, given the one that the course has.

        Return two or three finite numbers. The change is cut down to what max_accel allows.
        """

    def set_out(self, aim: Aim) -> Course:
        deadline = max(aim.deadline, self.situation.now + self._time_needed(aim.goal))
        return direct_course(self.situation, aim._replace(deadline=deadline))

    def keep_clear(self, course: Course, drift: float) -> Course:
        if self.situation.opens_step and drift > self.situation.body.radius:
            return self.set_out(Aim(course.goal, course.deadline))
        return course

    def adjust(self, planned: Control) -> Control:
        body, step = self.situation.body, self.situation.step
        thrusts, velocity = np.array(planned), self.situation.own.velocity
        # Each row has a duration, and the first and last acceleration of a linear ramp.
        preferred = velocity + thrusts[:, 0] @ (thrusts[:, 1:4] + thrusts[:, 4:]) / 2
        chosen = np.asarray(self.avoid(preferred.copy()), float)
        if chosen.shape not in ((2,), (3,)) or not np.isfinite(chosen).all():
            raise PolicyError(f"avoid must return two or three finite numbers, not {chosen}")
        chosen = xyz(chosen.tolist())
        if norms(chosen - preferred) < _SAME_VELOCITY * body.max_speed:
            return planned
        accel = (chosen - velocity) / step
        share = body.max_accel / max(float(norms(accel)), body.max_accel)
        return (constant(share * accel, step),)

    def _time_needed(self, goal: int | None) -> float:
        """The shortest time (s) to the goal within `_LIMIT_SHARE` of the limits.

        From rest to rest over d in T, a cubic peaks at a speed of 1.5d/T and a u of 6d/T².
        """
        situation = self.situation
        if goal is None:
            return 0.0
        target = situation.formation.goal_states(goal, situation.now).position
        distance = float(norms(target - situation.own.position))
        speed, accel = _LIMIT_SHARE * situation.safe_speed, _LIMIT_SHARE * situation.body.max_accel
        return max(1.5 * distance / speed, sqrt(6 * distance / accel))
