"""Takes one of the measurements of `benchmarks.scale`, and prints its figures as JSON.

It also runs in the released code, so it may use only what that offers.
"""

import json
import os
import resource
import sys
import time

from benchmarks import processes
from benchmarks.crowd_scenarios import ring
from covey.inline import simulate
from covey_core.runs.measure.central import central_energies
from covey_core.scenario.model import Policy

ARRIVAL_TIME = 20.0  # s; enough for 1,000 agents to gather within max_speed
RING = "ring"

Figures = dict[str, float]  # by name; less is better in all of them


def inline_flight(count: int) -> Figures:
    """CPU time includes the broker's and the clock's. Exits unless the swarm forms safely."""
    policy = Policy(arrival_time=ARRIVAL_TIME)
    scenario = processes.swarm(count).model_copy(update={"policy": policy})
    start = time.process_time()
    summary = simulate(scenario)
    spent, agent_steps = time.process_time() - start, count * summary.duration / scenario.clock.step
    if summary.collisions or summary.finish_time is None:
        sys.exit(f"{count} agents: formed is {summary.formed}, {summary.collisions} collisions")
    same_finish = scenario.model_copy(update={"policy": Policy(arrival_time=summary.finish_time)})
    figures = {
        "energy / central at the same finish": summary.energy / central_energies(same_finish).sum(),
        "finish (s)": summary.finish_time,
        "CPU time for an agent-step (µs)": 1e6 * spent / agent_steps,
        "bytes broadcast in an agent-step": summary.messages.bytes / agent_steps,
        "peak memory (MB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
    }
    return {f"{count} agents inline: {name}": value for name, value in figures.items()}


def ring_flight() -> Figures:
    scenario, start = ring(20), time.process_time()
    if not simulate(scenario).succeeded:
        sys.exit("the ring of 20 collided, or did not form")
    return {"a ring of 20 inline: CPU time (s)": time.process_time() - start}


def process_cost(function: str) -> Figures:
    """The figures of the function of that name in `processes.COSTS`."""
    cost: processes.ProcessCost = getattr(processes, function)()
    return {cost.name: cost.ratio, f"… the first of those ({cost.unit})": cost.measured}


def main(measurement: str) -> None:
    """`measurement` is `RING`, a number of agents, or the name of one of `processes.COSTS`."""
    if sys.platform == "linux" and (measurement.isdigit() or measurement == RING):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    if measurement.isdigit():
        figures = inline_flight(int(measurement))
    else:
        figures = ring_flight() if measurement == RING else process_cost(measurement)
    print(json.dumps(figures))
