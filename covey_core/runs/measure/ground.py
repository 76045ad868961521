"""Whether a swarm that took off from z = 0 went below it."""

import numpy as np

from covey_core.runs.pieces import Pieces
from covey_core.runs.summary import LowestPoint
from covey_core.scenario.model import Scenario
from covey_core.world.formation import ON_GOAL
from covey_core.world.geometry import start_states

_SAMPLES = np.linspace(0, 1, 33)  # of a piece; at 0.05 s and 10 m/s², good to 4 µm in height
_STANDING_HEIGHT = 0.1  # m: a drone's centre is no higher than this while it is on the ground


class Ground:
    """Keeps the `lowest` point in the motion that it is given."""

    def __init__(self, scenario: Scenario) -> None:
        lowest_start = start_states(scenario.agents).position[:, 2].min()
        self._started_on_it = -ON_GOAL <= lowest_start <= _STANDING_HEIGHT
        self.lowest: LowestPoint | None = None  # the deepest so far, if over a millimetre

    def add(self, pieces: Pieces) -> None:
        if not self._started_on_it or not pieces.cubics[..., 2].any():
            return
        deepest = self.lowest.depth if self.lowest else ON_GOAL
        low = pieces[pieces.reaches - pieces.cubics[:, 0, 2] > deepest]
        depths = -low.states(_SAMPLES).position[..., 2]
        if depths.max(initial=0) > deepest:
            row, sample = np.unravel_index(depths.argmax(), depths.shape)
            time = low.starts[row] + low.durations[row] * _SAMPLES[sample]
            self.lowest = LowestPoint(time=time, agent=int(low.agents[row]), depth=depths.max())
