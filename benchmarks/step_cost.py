"""What the broker and the clock cost, and what the radio's measures and far obstacles add.

Real agents fly each run once. Their replies are then played back, so that the services are timed
alone on real traffic. Exits 1 if a ratio is over its target.

    python -m benchmarks.step_cost
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from agentd.core import Agent
from benchmarks.gathering import gathering
from broker.deliveries import DeliveryLog
from covey.inline import simulate
from covey_core.runs.measure.headings import Headings
from covey_core.runs.measure.tally import Tally
from covey_core.scenario.model import Obstacle, Scenario
from covey_core.wire.messages import Briefing, Reply, Tick

REPEATS = 3
MEASURES_TARGET, OBSTACLES_TARGET = 1.1, 1.3  # the greatest ratios of CPU time, with / without
# The methods that take the radio's measures.
MEASURES = (
    (DeliveryLog, "add"),
    (DeliveryLog, "take"),
    (Tally, "_measure_radio"),
    (Headings, "add"),
)
FAR_OBSTACLES = tuple(Obstacle(position=(100 + k, 100), radius=0.3) for k in range(1000))

Replies = dict[int, list[Reply]]  # by agent


class Recorded:
    """A real agent, whose replies are kept."""

    def __init__(self, briefing: Briefing, replies: Replies) -> None:
        self._agent, self._replies = Agent(briefing), replies[briefing.agent]

    def handle(self, tick: Tick) -> Reply:
        self._replies.append(self._agent.handle(tick))
        return self._replies[-1]


class PlayedBack:
    """Gives an agent's kept replies again, at no cost."""

    def __init__(self, briefing: Briefing, replies: Replies) -> None:
        self._replies = iter(replies[briefing.agent])

    def handle(self, tick: Tick) -> Reply:
        return next(self._replies)


def swarm(agents: int, latency: float) -> Scenario:
    formation = {"formation.spacing": 0.7, "formation.velocity": [0.15, 0.35]}
    clock = {"clock.min_time": 20, "clock.max_time": 20}
    return gathering(agents, {**formation, **clock, "link.latency": latency})


def cpu_time(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


@contextmanager
def time_in_measures() -> Iterator[list[float]]:
    """Yields the CPU time (s) of each call of `MEASURES`. A share of one run has little noise."""
    calls: list[float] = []

    def timed(method: Callable[..., object]) -> Callable[..., object]:
        def call(*arguments: object) -> object:
            start = time.process_time()
            result = method(*arguments)
            calls.append(time.process_time() - start)
            return result

        return call

    with ExitStack() as stack:
        for owner, name in MEASURES:
            stack.enter_context(patch.object(owner, name, timed(getattr(owner, name))))
        yield calls


def report(agents: int, latency: float) -> bool:
    """Print one line, and return whether it meets the targets."""
    scenario, replies = swarm(agents, latency), defaultdict(list)
    cluttered = scenario.model_copy(update={"obstacles": FAR_OBSTACLES})

    def services(scenario: Scenario) -> float:
        return cpu_time(lambda: simulate(scenario, lambda briefing: PlayedBack(briefing, replies)))

    with time_in_measures() as calls:
        whole = cpu_time(lambda: simulate(scenario, lambda briefing: Recorded(briefing, replies)))
    with time_in_measures() as calls_alone:
        alone = services(scenario)
    measures, measures_alone = whole / (whole - sum(calls)), alone / (alone - sum(calls_alone))
    times = [(services(scenario), services(cluttered)) for _ in range(REPEATS)]
    usual, among_obstacles = map(min, zip(*times, strict=True))
    obstacles = among_obstacles / usual
    step = 1e6 * usual * scenario.clock.step / scenario.clock.max_time
    print(
        f"{agents:6} {latency:8g} {step:10.0f} {measures:12.3f} {measures_alone:15.3f} "
        f"{obstacles:20.3f}"
    )
    return measures <= MEASURES_TARGET and obstacles <= OBSTACLES_TARGET


def main() -> int:
    print(f"{'':29}with the measures / without")
    print("agents  latency  µs a step   whole step  services alone  1,000 far obstacles")
    met = [report(agents, latency) for agents in (10, 50) for latency in (0, 0.3)]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
