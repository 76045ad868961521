"""Where neighbours are going: as they say, while sensing bears that out, and else by a guess."""

from dataclasses import replace
from math import sqrt

import numpy as np

from agentd.course import Course
from agentd.priority import Priority
from agentd.situation import Situation
from covey_core.geometry import quiet_gap, sensing_allowance
from covey_core.trajectory import Array, State, Trajectory

REVIEW = 5  # steps between comparisons of each forecast with what is sensed


class Forecasts:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._guesses: dict[int, Course] = {}
        self._doubted: dict[int, Course | None] = {}  # the published course that a guess replaces
        self._still_since: dict[int, float] = {}
        self._pressing: dict[int, tuple[float, float]] = {}  # when to give way; the next wait
        still = sensing_allowance(situation.body, situation.sensing, 0.0)
        speed = situation.formation.top_speed
        self._pressing_distance = (
            2.25 * situation.body.radius + still + quiet_gap(speed, situation.body, situation.step)
        )
        self.tolerance = situation.body.radius + 5 * situation.sensing.noise  # m
        self.lookahead = situation.policy.extension / 3  # s for which a guess is worth acting on

    def of(self, agent: int) -> Course | None:
        published = self._situation.courses.get(agent)
        if agent in self._guesses and self._doubted[agent] is published:
            return self._guesses[agent]
        return published

    def review(self, parked: bool) -> list[int]:
        """Guess afresh wherever a forecast has failed. Returns the agents concerned."""
        situation, changed = self._situation, []
        for agent in situation.leavers:
            self._guesses.pop(agent, None)
        if situation.tick % REVIEW:
            return []
        positions = situation.present_positions()
        for row, agent in enumerate(situation.neighbours):
            if agent in situation.newcomers:
                continue  # its plan may be only a round away
            published, forecast = situation.courses.get(agent), self.of(agent)
            if forecast and forecast.guessed and forecast.insists:
                if forecast.expires > situation.now:
                    continue
            elif parked and self._is_pressing(agent, forecast, positions[row]):
                self._guesses[agent] = self._way_through(agent, positions[row])
                changed.append(agent)
                continue
            if published and self._holds(published, positions[row]):
                if forecast is not published:
                    del self._guesses[agent]
                    changed.append(agent)
            elif not (forecast and forecast.guessed and self._holds(forecast, positions[row])):
                sensed = State(positions[row], situation.bodies.velocity[row])
                self._guesses[agent], self._doubted[agent] = self._guess(agent, sensed), published
                changed.append(agent)
        return changed

    def _holds(self, course: Course, position: Array) -> bool:
        now = self._situation.now
        motion = course.motion(now, now, ahead=self._situation.policy.extension)
        error = motion.state_at(now).position - position
        return error.dot(error) < self.tolerance**2 and course.expires > now + self.lookahead / 2

    def _is_pressing(self, agent: int, forecast: Course | None, position: Array) -> bool:
        """Whether a body with no plan to show has stayed up against this agent for a while.

        It may be blocked, or a wreck; so each time that it is given way, it must wait longer.
        """
        situation, now = self._situation, self._situation.now
        if not (forecast and forecast.guessed and forecast.goal is None):
            return False
        if np.linalg.norm(position - situation.own.position) > self._pressing_distance:
            self._pressing.pop(agent, None)
            return False
        due, patience = self._pressing.setdefault(agent, (now + self.lookahead / 3, self.lookahead))
        if now >= due:
            self._pressing[agent] = now + 4 * patience, 2 * patience
        return now >= due

    def _way_through(self, agent: int, position: Array) -> Course:
        """The course that a blocked body would like: on through this agent, at a walk."""
        situation, now, own = self._situation, self._situation.now, self._situation.own
        target = own.position
        if situation.policy.assignment == "fixed" and agent < len(situation.formation):
            target = situation.formation.goal_states(agent, now).position
        heading = (target - position) / (np.linalg.norm(target - position) or 1.0)
        duration = 2 * self.lookahead
        velocity = own.velocity + heading * 6 * situation.body.radius / duration
        guess = self._coasting(agent, None, State(position, velocity), now + duration)
        return replace(guess, insists=True)

    def _guess(self, agent: int, sensed: State) -> Course:
        """It stays on the goal that it is on; or stays at rest; or coasts for a while."""
        situation, now = self._situation, self._situation.now
        creep = situation.body.radius / self.lookahead + 4 * situation.sensing.noise  # m/s
        goals = situation.formation.states(now)
        gaps = np.linalg.norm(goals.position - sensed.position, axis=1)
        goal: int | None = int(gaps.argmin())
        slip = goals.velocity[gaps.argmin()] - sensed.velocity
        expires = now + self.lookahead
        if gaps.min() < self.tolerance / 4 and sqrt(slip.dot(slip)) < creep:
            expires = np.inf
        elif sqrt(sensed.velocity.dot(sensed.velocity)) < creep:
            # The longer it has lain still, the longer it is expected to.
            goal, sensed = None, State(sensed.position, np.zeros(3))
            expires += 4 * (now - self._still_since.setdefault(agent, now))
        else:
            goal = None
            self._still_since.pop(agent, None)
        return self._coasting(agent, goal, sensed, expires)

    def _coasting(self, agent: int, goal: int | None, sensed: State, expires: float) -> Course:
        situation, now = self._situation, self._situation.now
        before = State(sensed.position - sensed.velocity * situation.step, sensed.velocity)
        path = Trajectory.coasting(now - situation.step, before, now)
        priority = Priority(0, 0.0, agent)
        return Course(situation.formation, goal, path, priority, guessed=True, expires=expires)
