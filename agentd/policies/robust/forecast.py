"""Where neighbours are going: as they say, while sensing bears that out, and else by a guess."""

from math import sqrt

import numpy as np

from agentd.course import Course
from agentd.priority import Priority
from agentd.situation import Situation
from covey_core.trajectory import Array, State, Trajectory

REVIEW = 5  # steps between comparisons of each forecast with what is sensed


class Forecasts:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._guesses: dict[int, Course] = {}
        self._doubted: dict[int, Course | None] = {}  # the published course that a guess replaces
        self._still_since: dict[int, float] = {}
        self.tolerance = situation.body.radius + 5 * situation.sensing.noise  # m
        self.lookahead = situation.policy.extension / 3  # s for which a guess is worth acting on

    def of(self, agent: int) -> Course | None:
        published = self._situation.courses.get(agent)
        if agent in self._guesses and self._doubted[agent] is published:
            return self._guesses[agent]
        return published

    def review(self) -> list[int]:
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
        before = State(sensed.position - sensed.velocity * situation.step, sensed.velocity)
        path = Trajectory.coasting(now - situation.step, before, now)
        priority = Priority(0, 0.0, agent)
        return Course(situation.formation, goal, path, priority, guessed=True, expires=expires)
