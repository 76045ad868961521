"""What the broker and the clock cost for each step and each message, with no agent's work.

Swarms of several sizes drift at one density and radius, on replies made beforehand.

    python benchmarks/step_cost.py
"""

import time
from functools import cache

import numpy as np

from covey.inline import simulate
from covey_core.scenario.model import Scenario
from covey_core.wire.messages import Briefing, Reply, Tick

STEP, STEPS, REPEATS = 0.05, 200, 5
AREA = 0.9  # m² for each agent, as in the paper's scenario


@cache
def canned(tick: int, round: int, side: int, payloads: int) -> Reply:
    if round:
        return Reply(tick=tick, round=round)
    control = ((STEP, 0.002 * side, 0.01, 0.0, 0.002 * side, 0.01, 0.0),)
    return Reply(tick=tick, control=control, broadcasts=(bytes(200),) * payloads)


class Drifter:
    def __init__(self, briefing: Briefing, payloads: int) -> None:
        self._side, self._payloads = briefing.agent % 3 - 1, payloads

    def handle(self, tick: Tick) -> Reply:
        return canned(tick.tick, tick.round, self._side, self._payloads)


def cost(agents: int, payloads: int) -> tuple[float, int]:
    """The least CPU time (µs) of a run, and the messages delivered in it."""
    columns = int(np.ceil(np.sqrt(agents)))
    starts = np.array([divmod(i, columns) for i in range(agents)]) * np.sqrt(AREA)
    scenario = Scenario.model_validate(
        {
            "agents": {"positions": starts.tolist(), "sensing_radius": 1.5},
            "formation": {"positions": (starts / 2).tolist(), "velocity": (0.15, 0.35)},
            "clock": {"step": STEP, "max_time": STEP * STEPS},
        }
    )
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        summary = simulate(scenario, lambda briefing: Drifter(briefing, payloads))
        times.append(time.process_time() - start)
    return 1e6 * min(times), summary.messages.delivered


def main() -> None:
    print("agents  µs a step  µs an agent-step  µs a delivered message")
    for agents in (10, 50, 500):
        (quiet, _), (talking, delivered) = cost(agents, 0), cost(agents, 1)
        step, message = quiet / STEPS, (talking - quiet) / delivered
        print(f"{agents:6} {step:10.0f} {step / agents:17.1f} {message:23.1f}")


if __name__ == "__main__":
    main()
