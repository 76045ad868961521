"""Flies a run inline, and times each agent as if it had a process to itself.

An agent's time covers its start, reading each Tick, deciding, and writing each Reply. It has its
own copy of every cache in `agentd`. Sockets, logs and garbage collection are not counted.
"""

import gc
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

from agentd.core import Agent
from benchmarks.tables import number
from covey.inline import simulate
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Scenario
from covey_core.wire.codec import decode, encode
from covey_core.wire.messages import Briefing, Reply, Tick

CPU_COLUMNS = ("CPU, mean (%)", "CPU, worst agent (%)", "Slowest step (ms)")

CachedFunction = tuple[ModuleType, str, Any]  # where it is named, the name, and the function


class TimedRun(NamedTuple):
    summary: Summary
    mean_share: float  # an agent's CPU time over the flight's duration
    worst_share: float
    slowest_step: float  # s of CPU time that one agent took over one step, all rounds together

    def cpu_cells(self, target_share: float, step: float) -> list[str]:
        """The cells under `CPU_COLUMNS`. The mean and the step are in bold if they are over."""
        mean, slowest = f"{100 * self.mean_share:.1f}", number(1e3 * self.slowest_step)
        return [
            f"**{mean}**" if self.mean_share > target_share else mean,
            f"{100 * self.worst_share:.1f}",
            f"**{slowest}**" if self.slowest_step > step else slowest,
        ]


class TimedAgent:
    """An agent that has its own copies of the `shared` caches, and counts its CPU time."""

    def __init__(self, briefing: Briefing, shared: list[CachedFunction]) -> None:
        self._shared = shared
        self._copies = {
            cached: lru_cache(**cached.cache_parameters())(cached.__wrapped__)
            for _, _, cached in shared
        }
        self.seconds: dict[int | None, float] = defaultdict(float)  # by tick; None is its start
        with self._timing(None):
            self._agent = Agent(briefing)

    def handle(self, tick: Tick) -> Reply:
        data = encode(tick)
        with self._timing(tick.tick):
            reply = self._agent.handle(decode(data, Tick))
            encode(reply)
        return reply

    @contextmanager
    def _timing(self, tick: int | None) -> Iterator[None]:
        self._install(self._copies.__getitem__)
        gc.disable()  # a collection would charge the whole swarm's objects to this agent
        start = time.process_time()
        try:
            yield
        finally:
            self.seconds[tick] += time.process_time() - start
            gc.enable()
            self._install(lambda cached: cached)

    def _install(self, version_of: Callable[[Any], Any]) -> None:
        for module, name, cached in self._shared:
            setattr(module, name, version_of(cached))


def cached_functions() -> list[CachedFunction]:
    """Every name in `agentd` for a function that functools caches."""
    return [
        (module, name, value)
        for module_name, module in sys.modules.items()
        if module_name.startswith("agentd.")
        for name, value in vars(module).items()
        if hasattr(value, "cache_parameters")
    ]


def fly_timed(scenario: Scenario) -> TimedRun:
    """Fly `scenario` under its built-in policy."""
    shared, agents = cached_functions(), []

    def make_agent(briefing: Briefing) -> TimedAgent:
        agents.append(TimedAgent(briefing, shared))
        return agents[-1]

    summary = simulate(scenario, make_agent)
    shares = [sum(agent.seconds.values()) / summary.duration for agent in agents]
    steps = (spent for each in agents for tick, spent in each.seconds.items() if tick is not None)
    return TimedRun(summary, sum(shares) / summary.agents, max(shares), max(steps))
