"""Predicts each neighbour: by its published plan while sensing agrees, and else by a guess."""

from dataclasses import replace
from math import inf

import numpy as np

from agentd import tuning
from agentd.course import Course
from agentd.policies.robust.calls import is_yet_to_answer
from agentd.priority import Priority
from agentd.routing.navigator import Navigator
from agentd.situation import RESEND_PERIOD, Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import Array, State, Trajectory, free_energy
from covey_core.world.geometry import quiet_gap

REVIEW_PERIOD = RESEND_PERIOD // 2  # steps between comparisons of a prediction with what is sensed


class Predictions:
    """The expected course of each other agent. Call `review` once a step."""

    def __init__(self, situation: Situation, navigator: Navigator) -> None:
        self._situation = situation
        self._navigator = navigator
        self._guesses: dict[int, Course] = {}
        self._replaced: dict[int, Course | None] = {}  # the published course that a guess replaces
        self._still_since: dict[int, float] = {}
        self._pressing: dict[int, tuple[float, float]] = {}  # when to give way; the wait after
        position_sigma, velocity_sigma = situation.estimate_sigmas
        self._position_noise = tuning.POSITION_SIGMAS * position_sigma  # m
        self._rest_speed = situation.body.radius / situation.lookahead  # m/s; slower is at rest
        self._rest_speed += tuning.VELOCITY_SIGMAS * velocity_sigma

    def of(self, agent: int) -> Course | None:
        """None if it has published no plan, and has not been guessed at."""
        published = self._situation.courses.get(agent)
        if agent in self._guesses and self._replaced[agent] is published:
            return self._guesses[agent]
        return published

    def expect(self, agent: int, path: Trajectory) -> None:
        """A silent agent is taken to fly the share that this agent has worked out for it."""
        self._guesses[agent] = replace(self._guesses[agent], path=path)

    def review(self, own: Course) -> list[int]:
        """Guess afresh wherever a prediction has failed. Returns the agents concerned."""
        situation, changed = self._situation, []
        for agent in situation.leavers:
            self._guesses.pop(agent, None)
        if situation.tick % REVIEW_PERIOD:
            return []
        # A plan that has just been heard is the one being flown, unless the radio is slow.
        is_prompt = situation.hop_delay <= REVIEW_PERIOD or situation.tick % (2 * RESEND_PERIOD)
        current = situation.tick - RESEND_PERIOD if is_prompt else inf
        for row, agent in enumerate(situation.neighbours):
            published, prediction = situation.courses.get(agent), self.of(agent)
            if agent in situation.newcomers:
                continue  # its plan may be only a round away
            is_awaited = published and is_yet_to_answer(published, own, situation)
            if is_awaited and not situation.is_silent(agent):
                continue  # its share of their passage is on the air
            was_just_heard = situation.heard_at.get(agent, -inf) >= current
            if published and prediction is published and was_just_heard:
                continue
            sensed = State(*(part[row] for part in situation.estimates))
            if (revised := self._revised(agent, prediction, sensed, own)) is prediction:
                continue
            changed.append(agent)
            if revised is published:
                del self._guesses[agent]
            else:
                self._guesses[agent], self._replaced[agent] = revised, published
        return changed

    def _revised(self, agent: int, prediction: Course | None, sensed: State, own: Course) -> Course:
        """The first that fits what is sensed: its plan, the present guess, or a new guess."""
        situation = self._situation
        is_let_through = prediction and prediction.guessed and prediction.insists
        if prediction and is_let_through and prediction.expires > situation.now:
            return prediction
        if own.deadline <= situation.now and self._is_pressing(agent, prediction, sensed.position):
            return self._way_through(agent, sensed.position)
        for course in (situation.courses.get(agent), prediction):
            if course and self._holds(course, sensed.position):
                return course
        return self._guess(agent, sensed, own.deadline)

    def _holds(self, course: Course, position: Array) -> bool:
        """Whether a body at `position` is on the course, and that will stay valid for a while."""
        now, lookahead = self._situation.now, self._situation.lookahead
        error = course.motion(now, now, ahead=lookahead).state_at(now).position - position
        radii = tuning.GUESS_TOLERANCE if course.guessed else 1.0
        tolerance = radii * self._situation.body.radius + self._position_noise
        lasts = course.expires > now + tuning.SHORTEST_GUESS * lookahead
        return error.dot(error) < tolerance**2 and lasts

    def _is_pressing(self, agent: int, prediction: Course | None, position: Array) -> bool:
        """Whether a body with no plan to show has stayed up against this agent for a while.

        It may be blocked, or a wreck; so each time that it is given way, it must wait longer.
        """
        situation, now, body = self._situation, self._situation.now, self._situation.body
        if not (prediction and prediction.guessed):
            return False
        speed = situation.formation.top_speed
        near = tuning.BLOCKED_DISTANCE * (body.radius + situation.radius_of(agent))
        near += quiet_gap(speed, situation.step)
        near += float(situation.sensing_error.bound(speed, body.max_accel))
        parked = prediction.goal is not None and prediction.deadline <= now
        if parked or norms((position - situation.own.position) * situation.downwash_scale) > near:
            return False
        lookahead = situation.lookahead
        first = now + tuning.GRACE * lookahead, tuning.FORESIGHT * lookahead
        due, wait = self._pressing.setdefault(agent, first)
        if now >= due:
            self._pressing[agent] = now + wait, 2 * wait
        return now >= due

    def _way_through(self, agent: int, position: Array) -> Course:
        """A guess for a blocked body: it moves slowly on, so that this agent must step aside."""
        situation, now, own = self._situation, self._situation.now, self._situation.own
        target = own.position
        if (goal := self._known_goal(agent)) is not None:
            target = situation.formation.goal_states(goal, now).position
        heading = (target - position) / (np.linalg.norm(target - position) or 1.0)
        duration = tuning.GIVE_WAY_TIME * situation.lookahead
        velocity = own.velocity + heading * tuning.GIVE_WAY_BY * situation.body.radius / duration
        guess = self._coasting(agent, None, State(position, velocity), now, now + duration)
        return replace(guess, insists=True)

    def _guess(self, agent: int, sensed: State, own_deadline: float) -> Course:
        """It stays on the goal that it is on, stays at rest, heads for its goal, or coasts."""
        situation, now, lookahead = self._situation, self._situation.now, self._situation.lookahead
        goals = situation.formation.states(now)
        gaps = norms(goals.position - sensed.position)
        nearest, goal = int(gaps.argmin()), self._known_goal(agent)
        speed_error = norms(goals.velocity[nearest] - sensed.velocity)
        is_on_it = gaps[nearest] < tuning.SAME_PLACE * (
            situation.body.radius + self._position_noise
        )
        if is_on_it and speed_error < self._rest_speed and goal in (None, nearest):
            return self._coasting(agent, nearest, sensed, now, inf)
        shortest = tuning.SHORTEST_GUESS * lookahead
        if norms(sensed.velocity) >= self._rest_speed:
            self._still_since.pop(agent, None)
        elif goal is None or now > situation.formation.since + shortest:
            still_for = now - self._still_since.setdefault(agent, now)
            expires = now + lookahead + tuning.STAYS_STILL * still_for
            return self._coasting(agent, None, State(sensed.position, np.zeros(3)), now, expires)
        if situation.policy.assignment != "fixed":  # its motion shows its goal
            due = max(own_deadline, now + shortest)
            goal = int(free_energy(sensed, situation.formation.states(due), due - now).argmin())
        if goal is not None:
            # A cubic from rest to rest peaks at 1.5 times its mean speed.
            cubic_time = 1.5 * float(gaps[goal]) / situation.build_of(agent)[1]
            deadline = max(own_deadline, now + shortest, now + cubic_time)
            end = situation.formation.goal_states(goal, deadline)
            path, priority = Trajectory.free(now, sensed, deadline, end), Priority(0, 0.0, agent)
            if self._navigator.is_clear(path):
                return Course(situation.formation, goal, path, priority, guessed=True)
        return self._coasting(agent, None, sensed, now + lookahead, now + lookahead)

    def _known_goal(self, agent: int) -> int | None:
        """Under fixed assignment, everyone knows everyone's goal without a word."""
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
