"""First courses: to a goal round the fixed obstacles, by a deadline that the limits allow."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, sqrt

import numpy as np

from agentd import tuning
from agentd.course import Aim, Course
from agentd.routing.navigator import Navigator
from agentd.routing.timing import along_route, through_points
from agentd.situation import Situation
from agentd.steering.direct import direct_course
from agentd.steering.idling import resting_state
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State, Trajectory, free_energy
from covey_core.world.lone_flight import lone_flight
from covey_core.world.reachability import earliest_arrival
from covey_core.world.roadmap import route_length

_SAG = 0.25  # of the obstacle margin: how far a chord may cut inside a bend
_LENGTH_SAMPLES = 33  # points by which a path's length is measured


class Drafts:
    """Makes courses that ignore the other agents, for refinement to start from."""

    def __init__(self, situation: Situation, navigator: Navigator) -> None:
        self._situation = situation
        self._navigator = navigator

    def direct(self, goal: int, deadline: float) -> Course:
        """The free cubic to the goal, whatever is in the way; later if the limits call for it."""
        situation, now = self._situation, self._situation.now
        deadline, soonest = self._feasible(goal, max(deadline, now + situation.step), 0.0)
        return replace(direct_course(situation, Aim(goal, deadline)), soonest=soonest)

    def to_goal(self, goal: int, deadline: float) -> Course | None:
        """A course to the goal, later if the limits forbid `deadline`; None if it has no route."""
        situation = self._situation
        deadline = max(deadline, situation.now + situation.step)
        end = situation.formation.goal_states(goal, deadline)
        corners = self._navigator.route(situation.own.position, end.position)
        if corners is None:
            return None
        deadline, soonest = self._feasible(goal, deadline, route_length(corners))
        end = situation.formation.goal_states(goal, deadline)
        return replace(self._along(goal, corners, deadline, end), soonest=soonest)

    def resumed(self, course: Course) -> Course | None:
        """The same trip from where the agent really is; None if it has no goal, or no route."""
        situation, now, deadline = self._situation, self._situation.now, course.deadline
        if course.goal is None:
            return None
        if deadline < now + tuning.SHORTEST_SPELL * situation.lookahead:
            deadline = now + situation.lookahead
        drift = norms(course.state_at(now, now).position - situation.own.position)
        if deadline > course.deadline or drift > tuning.REROUTE_DRIFT * situation.body.radius:
            draft = self.to_goal(course.goal, deadline)
            return draft and replace(draft, priority=course.priority)
        length = 0.0  # in the open, refinement can straighten the path
        if course.pieces_left(now) > tuning.PIECES:
            times = np.linspace(now, deadline, _LENGTH_SAMPLES)
            length = route_length(course.path.positions_at(times))
        deadline, soonest = self._feasible(course.goal, deadline, length)
        draft = self.retimed(course, deadline, situation.own)
        return replace(draft, soonest=soonest or course.soonest)

    def to_rest(self, others: Sequence[Course]) -> Course:
        """A course to the nearest place that is in nobody's way."""
        situation, own = self._situation, self._situation.own
        start = situation.now + situation.lookahead
        during = start, start + tuning.FORESIGHT * situation.lookahead
        spot = resting_state(situation, others, during).position
        corners = self._navigator.route(own.position, spot)
        if corners is None:
            corners = np.array([own.position, own.position])
        stopping = tuning.STOPPING_TIME * float(norms(own.velocity)) / situation.body.max_accel
        flying = route_length(corners) / (tuning.IDLE_SPEED * situation.safe_speed)
        duration = max(situation.lookahead, stopping, flying)
        return self._along(None, corners, situation.now + duration, State(corners[-1], np.zeros(3)))

    def _feasible(self, goal: int, deadline: float, length: float) -> tuple[float, float | None]:
        """`deadline`, if a route of `length` (m) can be flown by then, or else a later one.

        With it comes the soonest arrival, if that is the formation's own deadline, moved.
        """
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
            return max(deadline, now + situation.lookahead), None
        if earliest == deadline:
            return deadline, None
        soonest = now + (earliest - now) * tuning.DEADLINE_SLACK
        is_the_groups = deadline <= max(situation.formation_due, now + 1.5 * situation.step)
        return soonest, soonest if is_the_groups else None

    def retimed(self, course: Course, deadline: float, start: State | None = None) -> Course:
        """The rest of any agent's course, flown by another deadline or from another state."""
        now, formation = self._situation.now, course.formation
        start = start or course.state_at(now, now)
        goal, pieces = course.goal, max(course.pieces_left(now), tuning.PIECES)
        end = course.arrival if goal is None else formation.goal_states(goal, deadline)
        if course.deadline <= now or len(course.path.coefficients) == 1:
            return replace(course, path=Trajectory.free(now, start, deadline, end))
        points = course.path.positions_at(np.linspace(now, course.deadline, pieces + 1))
        return replace(course, path=through_points(points, now, start, deadline, end))

    def _along(self, goal: int | None, corners: Array, deadline: float, end: State) -> Course:
        """The free cubic if it clears the obstacles; otherwise a path along the route."""
        situation, now, own = self._situation, self._situation.now, self._situation.own
        path = Trajectory.free(now, own, deadline, end)
        if not self._navigator.is_clear(path):
            path = self._round_corners(corners, deadline, end)
        priority = situation.priority(float(free_energy(own, end, deadline - now)))
        return Course(situation.formation, goal, path, priority, situation.version)

    def _round_corners(self, corners: Array, deadline: float, end: State) -> Trajectory:
        """A rough path will do for a short route. Refinement's steps cannot mend a long one."""
        situation, now, own = self._situation, self._situation.now, self._situation.own
        is_long = route_length(corners) > tuning.LONG_ROUTE * situation.body.radius
        if is_long and (path := self._cheapest_flight(corners, deadline, end)):
            return path
        turns = len(corners) - 2
        pieces = min(tuning.PIECES + tuning.PIECES_PER_TURN * turns, tuning.MOST_PIECES)
        points = along_route(corners, pieces, situation.safe_speed * (deadline - now))
        return through_points(points, now, own, deadline, end)

    def _cheapest_flight(self, corners: Array, deadline: float, end: State) -> Trajectory | None:
        """With refinement's margin, and in pieces so short that its chords keep that margin too."""
        situation, airspace = self._situation, self._navigator.airspace
        margin = tuning.OBSTACLE_MARGIN * airspace.radius
        room = float(np.clip(airspace.gaps(corners[:-1], corners[1:]).min(), 0.0, margin))
        wider = airspace._replace(radius=airspace.radius + room)
        ends, during = (situation.own, end), (situation.now, deadline)
        path = lone_flight(wider, corners, ends, during, tuning.SPEED_SHARE * situation.safe_speed)
        if path is None:
            return None
        pieces = len(path.coefficients)
        chord_time = (deadline - situation.now) / (pieces * tuning.CHORDS_PER_PIECE)
        sag = norms(path.sample(path.times)[2]).max() * chord_time**2 / 8
        splits = np.clip(ceil(sqrt(sag / (_SAG * margin))), 1, tuning.MOST_PIECES // pieces)
        knots = np.linspace(*during, splits * pieces + 1)
        return Trajectory.through(knots, State(*path.sample(knots)[:2]))
