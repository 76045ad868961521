"""Tells, step by step and cheaply, whether the swarm has formed."""

import numpy as np

from covey_core.formation import ON_GOAL, Formation
from covey_core.measure.standing import NO_GOAL, Standing, standing
from covey_core.scenario.model import Scenario
from covey_core.timeline import Situation
from covey_core.trajectory import State

_AHEAD = 64  # ticks of goal motion worked out at a time, which costs little more than one


class Lookout:
    def __init__(self, scenario: Scenario, situation: Situation) -> None:
        self._scenario = scenario
        self._situation = situation
        self._formation: Formation | None = None
        self._ticks = range(0)
        self._track = State(np.empty(0), np.empty(0))
        self._straggler: int | None = None  # an agent that was last seen on no goal

    def standing(self, tick: int, bodies: State) -> Standing:
        now = standing(self._scenario, bodies, self._goals(tick), self._situation.crashed)
        self._straggler = int(now.goals.argmin()) if now.goals.min() == NO_GOAL else None
        return now

    def is_formed(self, tick: int, bodies: State) -> bool:
        goals = self._goals(tick).position
        all_are_needed = not self._situation.crashed and len(goals) >= len(bodies.position)
        if all_are_needed and self._straggler is not None:
            offsets = goals - bodies.position[self._straggler]
            if np.vecdot(offsets, offsets).min() > ON_GOAL**2:
                return False
        return self.standing(tick, bodies).formed

    def _goals(self, tick: int) -> State:
        formation = self._situation.formation
        if formation is not self._formation or tick not in self._ticks:
            self._formation, self._ticks = formation, range(tick, tick + _AHEAD)
            times = self._scenario.clock.step * np.array(self._ticks)[:, None]
            self._track = formation.goal_states(np.arange(len(formation)), times)
        row = tick - self._ticks.start
        return State(self._track.position[row], self._track.velocity[row])
