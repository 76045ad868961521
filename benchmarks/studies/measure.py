"""Measures another method's flight with the code that measures Covey's own."""

import numpy as np

from covey_core.runs.entries import Step
from covey_core.runs.measure.tally import Tally
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Scenario
from covey_core.trajectory import Array, State, free_cubic
from covey_core.wire.messages import pack_rows
from covey_core.world.formation import Formation
from covey_core.world.geometry import start_states


def ends(scenario: Scenario) -> tuple[Array, Array]:
    """Each agent's start and goal, both (agents, 3). The other methods fly from rest to rest."""
    return start_states(scenario.agents).position, Formation(scenario.formation).states(0).position


def measure(scenario: Scenario, flight: State) -> Summary:
    """`flight` holds the states at every tick, (ticks, agents, axes), and cubics join them."""
    p, v = (np.pad(part, [(0, 0), (0, 0), (0, 3 - part.shape[2])]) for part in flight)
    step, agents = scenario.clock.step, np.arange(p.shape[1])
    tally = Tally(scenario)
    for tick, cubics in enumerate(free_cubic(State(p[:-1], v[:-1]), State(p[1:], v[1:]), step)):
        span = np.tile([tick * step, step], (len(agents), 1))
        rows = np.column_stack([agents, span, cubics.reshape(len(agents), -1)])
        tally.add(Step(tick=tick, motion=pack_rows(rows)))
    return tally.summary(partial=False)
