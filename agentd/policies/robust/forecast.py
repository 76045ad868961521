"""Where neighbours are going: as they say, while sensing bears that out, and else by a guess."""

from dataclasses import replace
from math import inf

import numpy as np

from agentd import tuning
from agentd.course import Course
from agentd.priority import Priority
from agentd.routing.navigator import Navigator
from agentd.situation import RESEND_PERIOD, Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State, Trajectory
from covey_core.world.geometry import quiet_gap

REVIEW_PERIOD = RESEND_PERIOD // 2  # steps between comparisons of a forecast with what is sensed


class Forecasts:
    def __init__(self, situation: Situation, navigator: Navigator) -> None:
        self._situation = situation
        self._navigator = navigator
        self._guesses: dict[int, Course] = {}
        self._doubted: dict[int, Course | None] = {}  # the published course that a guess replaces
        self._still_since: dict[int, float] = {}
        self._pressing: dict[int, tuple[float, float]] = {}  # when to give way; the next wait
        position_sigma, velocity_sigma = situation.estimate_sigmas
        self._blur = tuning.POSITION_SIGMAS * position_sigma  # m
        self._creep = situation.body.radius / situation.lookahead  # m/s; slower is at rest
        self._creep += tuning.VELOCITY_SIGMAS * velocity_sigma

    def of(self, agent: int) -> Course | None:
        published = self._situation.courses.get(agent)
        if agent in self._guesses and self._doubted[agent] is published:
            return self._guesses[agent]
        return published

    def expect(self, agent: int, path: Trajectory) -> None:
        """A silent agent is taken to fly the share that this agent has worked out for it."""
        self._guesses[agent] = replace(self._guesses[agent], path=path)

    def review(self, own: Course) -> list[int]:
        """Guess afresh wherever a forecast has failed. Returns the agents concerned."""
        situation, changed = self._situation, []
        for agent in situation.leavers:
            self._guesses.pop(agent, None)
        if situation.tick % REVIEW_PERIOD:
            return []
        # A plan that has just been heard is the one being flown, unless the radio is slow.
        is_prompt = situation.hop_delay <= REVIEW_PERIOD or situation.tick % (2 * RESEND_PERIOD)
        current = situation.tick - RESEND_PERIOD if is_prompt else inf
        for row, agent in enumerate(situation.neighbours):
            published, forecast = situation.courses.get(agent), self.of(agent)
            if agent in situation.newcomers:
                continue  # its plan may be only a round away
            was_just_heard = situation.heard_at.get(agent, -inf) >= current
            if published and forecast is published and was_just_heard:
                continue
            sensed = State(*(part[row] for part in situation.estimates))
            if (revised := self._revised(agent, forecast, sensed, own)) is forecast:
                continue
            changed.append(agent)
            if revised is published:
                del self._guesses[agent]
            else:
                self._guesses[agent], self._doubted[agent] = revised, published
        return changed

    def _revised(self, agent: int, forecast: Course | None, sensed: State, own: Course) -> Course:
        situation = self._situation
        if forecast and forecast.guessed and forecast.insists and forecast.expires > situation.now:
            return forecast
        if own.deadline <= situation.now and self._is_pressing(agent, forecast, sensed.position):
            return self._way_through(agent, sensed.position)
        for course in (situation.courses.get(agent), forecast):
            if course and self._holds(course, sensed.position):
                return course
        return self._guess(agent, sensed, own.deadline)

    def _holds(self, course: Course, position: Array) -> bool:
        now, lookahead = self._situation.now, self._situation.lookahead
        error = course.motion(now, now, ahead=lookahead).state_at(now).position - position
        radii = tuning.GUESS_TOLERANCE if course.guessed else 1.0
        tolerance = radii * self._situation.body.radius + self._blur
        return error.dot(error) < tolerance**2 and course.expires > now + lookahead / 2

    def _is_pressing(self, agent: int, forecast: Course | None, position: Array) -> bool:
        """Whether a body with no plan to show has stayed up against this agent for a while.

        It may be blocked, or a wreck; so each time that it is given way, it must wait longer.
        """
        situation, now, body = self._situation, self._situation.now, self._situation.body
        if not (forecast and forecast.guessed):
            return False
        speed = situation.formation.top_speed
        near = tuning.PRESSING * (body.radius + situation.radius_of(agent))
        near += quiet_gap(speed, situation.step)
        near += float(situation.sensing_error.bound(speed, body.max_accel))
        parked = forecast.goal is not None and forecast.deadline <= now
        if parked or norms((position - situation.own.position) * situation.downwash_scale) > near:
            return False
        first = now + tuning.GRACE * situation.lookahead, situation.lookahead
        due, patience = self._pressing.setdefault(agent, first)
        if now >= due:
            self._pressing[agent] = now + 4 * patience, 2 * patience
        return now >= due

    def _way_through(self, agent: int, position: Array) -> Course:
        """The course that a blocked body would like: slowly on, through this agent's place."""
        situation, now, own = self._situation, self._situation.now, self._situation.own
        target = own.position
        if (goal := self._known_goal(agent)) is not None:
            target = situation.formation.goal_states(goal, now).position
        heading = (target - position) / (np.linalg.norm(target - position) or 1.0)
        duration = 2 * situation.lookahead
        velocity = own.velocity + heading * tuning.GIVE_WAY_BY * situation.body.radius / duration
        guess = self._coasting(agent, None, State(position, velocity), now, now + duration)
        return replace(guess, insists=True)

    def _guess(self, agent: int, sensed: State, own_deadline: float) -> Course:
        """It stays on the goal that it is on, stays at rest, heads for its goal, or coasts."""
        situation, now, lookahead = self._situation, self._situation.now, self._situation.lookahead
        goals = situation.formation.states(now)
        gaps = norms(goals.position - sensed.position)
        nearest, goal = int(gaps.argmin()), self._known_goal(agent)
        slip = norms(goals.velocity[nearest] - sensed.velocity)
        is_on_it = gaps[nearest] < (situation.body.radius + self._blur) / 4 and slip < self._creep
        if is_on_it and goal in (None, nearest):
            return self._coasting(agent, nearest, sensed, now, inf)
        if norms(sensed.velocity) >= self._creep:
            self._still_since.pop(agent, None)
        elif goal is None or now > situation.formation.since + lookahead / 2:
            # The longer it has lain still, the longer it is expected to.
            expires = now + lookahead + 4 * (now - self._still_since.setdefault(agent, now))
            return self._coasting(agent, None, State(sensed.position, np.zeros(3)), now, expires)
        if goal is not None:
            cubic_time = 1.5 * float(gaps[goal]) / situation.build_of(agent)[1]  # at its top speed
            deadline = max(own_deadline, now + lookahead / 2, now + cubic_time)
            end = situation.formation.goal_states(goal, deadline)
            path, priority = Trajectory.free(now, sensed, deadline, end), Priority(0, 0.0, agent)
            if self._navigator.is_clear(path):
                return Course(situation.formation, goal, path, priority, guessed=True)
        return self._coasting(agent, None, sensed, now + lookahead, now + lookahead)

    def _known_goal(self, agent: int) -> int | None:
        situation = self._situation
        fixed = situation.policy.assignment == "fixed" and agent < len(situation.formation)
        return agent if fixed else None

    def _coasting(
        self, agent: int, goal: int | None, sensed: State, deadline: float, expires: float
    ) -> Course:
        situation, now = self._situation, self._situation.now
        before = State(sensed.position - sensed.velocity * situation.step, sensed.velocity)
        path = Trajectory.coasting(now - situation.step, before, deadline)
        priority = Priority(0, 0.0, agent)
        return Course(situation.formation, goal, path, priority, guessed=True, expires=expires)


def is_at_rest(course: Course) -> bool:
    """Whether this is the guess for a body that lies still, and may be a wreck."""
    return course.guessed and course.goal is None and not course.arrival.velocity.any()
