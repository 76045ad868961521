"""First courses: to a goal round the fixed obstacles, by a deadline that the limits allow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agentd import tuning
from agentd.course import Course
from agentd.routing.navigator import Navigator
from agentd.routing.timing import along_route, through_points
from agentd.situation import Situation
from agentd.steering.idling import resting_state
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State, Trajectory, free_energy
from covey_core.world.reachability import earliest_arrival
from covey_core.world.roadmap import route_length


class Drafts:
    def __init__(self, situation: Situation, navigator: Navigator) -> None:
        self._situation = situation
        self._navigator = navigator

    def to_goal(self, goal: int, deadline: float) -> Course | None:
        """None if no route leads there. The deadline is later if the limits forbid this one."""
        situation = self._situation
        deadline = max(deadline, situation.now + situation.step)
        end = situation.formation.goal_states(goal, deadline)
        corners = self._navigator.route(situation.own.position, end.position)
        if corners is None:
            return None
        deadline = self.feasible_deadline(goal, deadline, route_length(corners))
        return self._along(goal, corners, deadline, situation.formation.goal_states(goal, deadline))

    def resumed(self, course: Course) -> Course | None:
        """The same trip from where the agent really is; None if it has no goal, or no route."""
        situation, now, deadline = self._situation, self._situation.now, course.deadline
        if course.goal is None:
            return None
        if deadline < now + situation.lookahead / 4:
            deadline = now + situation.lookahead
        drift = norms(course.state_at(now, now).position - situation.own.position)
        if deadline > course.deadline or drift > 2 * situation.body.radius:
            draft = self.to_goal(course.goal, deadline)
            return draft and replace(draft, priority=course.priority, rank=course.rank)
        length = route_length(course.path.positions_at(np.linspace(now, deadline, 33)))
        deadline = self.feasible_deadline(
            course.goal, deadline, length * (course.pieces_left(now) > tuning.PIECES)
        )
        return self.retimed(course, deadline, situation.own)

    def to_rest(self, others: Sequence[Course]) -> Course:
        """To the nearest place that is in nobody's way."""
        situation, own = self._situation, self._situation.own
        start = situation.now + situation.lookahead
        spot = resting_state(situation, others, (start, start + 3 * situation.lookahead)).position
        corners = self._navigator.route(own.position, spot)
        if corners is None:
            corners = np.array([own.position, own.position])
        stopping = 3 * float(norms(own.velocity)) / situation.body.max_accel
        duration = max(
            situation.lookahead, stopping, 2 * route_length(corners) / situation.safe_speed
        )
        return self._along(None, corners, situation.now + duration, State(corners[-1], np.zeros(3)))

    def feasible_deadline(self, goal: int, deadline: float, length: float) -> float:
        """`deadline`, if a route of `length` (m) can be flown by then; else about the earliest."""
        situation, now = self._situation, self._situation.now
        line = situation.formation.goal_states(goal, deadline).position - situation.own.position
        limits = (
            tuning.SPEED_SHARE * situation.safe_speed,
            tuning.ACCEL_SHARE * situation.body.max_accel,
        )
        detour = max(length - float(norms(line)), 0.0)
        earliest = earliest_arrival(
            situation.own, now, situation.formation, goal, limits, deadline, detour
        )
        if earliest is None:  # it can only chase the goal
            return max(deadline, now + situation.lookahead)
        return deadline if earliest == deadline else now + (earliest - now) * tuning.DEADLINE_SLACK

    def retimed(self, course: Course, deadline: float, start: State | None = None) -> Course:
        """The rest of any agent's course, flown by another deadline or from another state."""
        now, formation = self._situation.now, course.formation
        start = start or course.state_at(now, now)
        end = (
            course.arrival if course.goal is None else formation.goal_states(course.goal, deadline)
        )
        pieces = course.pieces_left(now)
        if course.deadline <= now or len(course.path.coefficients) == 1:
            return replace(course, path=Trajectory.free(now, start, deadline, end))
        points = course.path.positions_at(
            np.linspace(now, course.deadline, max(pieces, tuning.PIECES) + 1)
        )
        return replace(course, path=through_points(points, now, start, deadline, end))

    def _along(self, goal: int | None, corners: Array, deadline: float, end: State) -> Course:
        situation, now, own = self._situation, self._situation.now, self._situation.own
        path = Trajectory.free(now, own, deadline, end)
        if not self._navigator.is_clear(path):
            pieces = min(
                tuning.PIECES + tuning.PIECES_PER_TURN * (len(corners) - 2), tuning.MOST_PIECES
            )
            points = along_route(corners, pieces, situation.safe_speed * (deadline - now))
            path = through_points(points, now, own, deadline, end)
        priority = situation.priority(float(free_energy(own, end, deadline - now)))
        return Course(situation.formation, goal, path, priority, situation.version)
