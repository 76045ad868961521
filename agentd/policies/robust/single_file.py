"""Prioritised planning where only one fits: the lower rank waits or backs out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from agentd import tuning
from agentd.course import Course
from agentd.routing.navigator import Navigator
from agentd.routing.space_time import MovingBody, find_timed_route
from agentd.routing.timing import through_points
from agentd.situation import Situation
from covey_core.world.clearance import Indices

_PROMOTION = 0.25  # of the step between two goals' ranks: it passes one agent, and no more
_TRAFFIC_HORIZON = 4  # times the wait for those ahead to park: their tails are followed this long


class SingleFile:
    """Ranks the agents. One that cannot get out of another's way is promoted over it."""

    def __init__(self, situation: Situation, navigator: Navigator) -> None:
        self._situation = situation
        self._navigator = navigator

    def rank(self, course: Course) -> tuple[float, int]:
        """The higher goes first. A body that is not heard cannot be asked to wait."""
        if course.guessed:
            return inf, 0
        rank = course.rank
        if rank is None:
            rank = -1.0 if course.goal is None else float(self._goal_ranks[course.goal])
        return rank, course.priority.agent

    @cached_property
    def _goal_ranks(self) -> Indices:
        """In order along the formation's longest axis, so that those going one way go together."""
        goals = self._situation.formation.origins
        return np.lexsort(goals.T[np.ptp(goals, axis=0).argsort(kind="stable")]).argsort()

    def give_way(self, own: Course, others: Sequence[Course], deadline: float) -> Course | None:
        """A rough course that keeps clear of all who outrank it; None if there is no route."""
        situation, now, course = self._situation, self._situation.now, own
        ends = np.array([situation.own.position, own.arrival.position])
        roadmap = self._navigator.roadmap(ends)
        for _ in range(len(others) + 1):
            ahead = [other for other in others if self.rank(other) > self.rank(course)]
            quiet = max([deadline, *(other.deadline for other in ahead)])
            speed = self._speed_among(ahead)
            until = now + _TRAFFIC_HORIZON * (quiet - now)
            traffic = [self._traffic(other, until) for other in ahead]
            route = find_timed_route(roadmap, ends, (now, deadline, quiet), speed, traffic)
            if route is None:
                return None
            cornered_by = [o for o in ahead if o.priority.agent in route.blockers and not o.guessed]
            if not cornered_by:
                break
            lowest = min(cornered_by, key=self.rank)
            course = replace(course, rank=self.rank(lowest)[0] + _PROMOTION)
            text = f"cannot get out of agent {lowest.priority.agent}'s way, and so goes first"
            situation.say("insists", text)
        assert route
        end = own.arrival
        if own.goal is not None:
            end = situation.formation.goal_states(own.goal, route.arrival)
        path = through_points(route.points, now, situation.own, route.arrival, end)
        return replace(course, path=path, rank=self.rank(course)[0], insists=False)

    def _speed_among(self, ahead: Sequence[Course]) -> float:
        """A queue's pace (m/s), or more if it must keep out of a faster agent's way."""
        now, safe_speed = self._situation.now, self._situation.safe_speed
        fastest = max((other.top_speed for other in ahead if other.deadline > now), default=0.0)
        return min(max(tuning.QUEUE_SPEED * safe_speed, fastest), tuning.RETREAT_SPEED * safe_speed)

    def _traffic(self, other: Course, until: float) -> MovingBody:
        situation, agent = self._situation, other.priority.agent
        clearance = (situation.body.radius + situation.radius_of(agent)) * (1 + tuning.BASE_MARGIN)
        clearance += float(situation.sensing_error.bound(other.top_speed, situation.body.max_accel))
        return MovingBody(agent, other.motion(situation.now, until), clearance, other.expires)
