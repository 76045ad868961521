"""Every figure for speed and scale, each as a ratio to a baseline from the same run.

Run it on an idle machine: python -m benchmarks.scale
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

from benchmarks import processes
from benchmarks.processes import Figure
from covey.inline import simulate
from covey_core.scenario.model import Policy
from covey_core.summary import Summary

ARRIVAL_TIME = 20.0  # s; enough for the largest swarm to gather within max_speed


class Flight(NamedTuple):
    summary: Summary
    microseconds: float  # of CPU time for each agent-step, broker and clock included
    bytes: float  # broadcast, for each agent-step

    def __str__(self) -> str:
        summary = self.summary
        finish = f"{summary.finish_time:.1f} s" if summary.finish_time else "not formed"
        return (
            f"{summary.agents:4} agents: {self.microseconds:4.0f} µs and {self.bytes:4.0f} bytes an"
            f" agent-step, {summary.energy_ratio:.3f} × central, {finish},"
            f" {summary.collisions} collisions"
        )


def fly(count: int) -> Flight:
    policy = Policy(arrival_time=ARRIVAL_TIME)
    scenario = processes.swarm(count).model_copy(update={"policy": policy})
    start = time.process_time()
    summary = simulate(scenario)
    spent, agent_steps = time.process_time() - start, count * summary.duration / scenario.clock.step
    return Flight(summary, 1e6 * spent / agent_steps, summary.messages.bytes / agent_steps)


@contextmanager
def unbounded() -> Iterator[None]:
    """Agents relay every claim at once, and solve Problem 1 whenever there is news."""
    with (
        patch("agentd.policies.robust.relay.RELAYED_PER_STEP", 10**6),
        patch("agentd.policies.robust.negotiation.SOLVED_PER_STEP", 10**6),
    ):
        yield


def main() -> None:
    for figure in processes.figures():
        print(figure, flush=True)
    small, large = fly(50), fly(500)
    name = "an agent-step at 500 agents / at 50"
    print(Figure(name, large.microseconds, small.microseconds, "µs", 4))
    print(f"\n{small}\n{fly(200)}\n{large}", flush=True)
    with unbounded():
        print(f"{fly(200)}, without the bounds on relaying and solving")


if __name__ == "__main__":
    main()
