"""Covey's estimate of a run's memory, beside the peak that the run really reaches.

Each run is flown inline, in a fresh process. Exits 1 if an estimate is off by over a factor of 2.

    python -m benchmarks.memory
"""

import resource
import sys
from math import inf

from benchmarks.gathering import gathering
from covey.inline import simulate
from covey.memory import estimate
from covey.sweeps.processes import Failure, map_on_processes
from covey_core.scenario.model import Scenario

# Agents, sensing radius (m) and policy.
RUNS = [(400, 1.3, "robust"), (400, 1.3, "paper"), (150, inf, "robust"), (120, inf, "paper")]
TOLERANCE = 2  # the factor by which an estimate may be too high or too low
FLIGHT = 0.1  # s: long enough for claims to have crossed the swarm


def swarm(agents: int, sensing_radius: float, policy: str) -> Scenario:
    varied = {"agents.sensing_radius": sensing_radius, "policy.name": policy}
    return gathering(agents, {**varied, "formation.spacing": 0.9, "clock.max_time": FLIGHT})


def growth(scenario: Scenario) -> int:
    """The bytes by which flying `scenario` raises this process's peak. Linux only."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    simulate(scenario)
    return 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)


def main() -> int:
    from benchmarks.memory import growth  # by a name that a worker can import

    print("agents  sensing radius  policy  estimate (MB)  peak (MB)  ratio")
    ratios = []
    for agents, radius, policy in RUNS:
        scenario = swarm(agents, radius, policy)
        [(_, peak)] = map_on_processes(growth, [(None, scenario)])
        assert not isinstance(peak, Failure), peak
        need = estimate(scenario)
        expected = need.agents + need.services
        ratios.append(expected / peak)
        sizes = f"{expected / 1e6:14.0f} {peak / 1e6:10.0f} {ratios[-1]:6.2f}"
        print(f"{agents:6} {radius:15g} {policy:>7} {sizes}")
    return int(not all(1 / TOLERANCE <= ratio <= TOLERANCE for ratio in ratios))


if __name__ == "__main__":
    sys.exit(main())
