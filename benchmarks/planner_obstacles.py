"""What 1,000 obstacles far from the flight cost `paper`, as a ratio of CPU times.

python -m benchmarks.planner_obstacles
"""

from time import process_time

from covey.inline import simulate
from covey.shipped import shipped_scenarios
from covey_core.reading.load import load_scenario
from covey_core.scenario.model import Scenario

_REPEATS = 3


def _cpu_time(scenario: Scenario) -> float:
    began = process_time()
    simulate(scenario)
    return process_time() - began


def main() -> None:
    shapes: list[dict[str, object]] = [{"radius": 0.3}, {"size": [0.5, 0.5]}]
    far = [{"position": [20 + k % 40, k // 40], **shapes[k % 2]} for k in range(1000)]
    pair = [load_scenario(shipped_scenarios()["paper"], {"obstacles": each}) for each in ([], far)]
    times = [[_cpu_time(scenario) for scenario in pair] for _ in range(_REPEATS)]
    empty, cluttered = map(min, zip(*times, strict=True))
    print(f"none: {empty:.2f} s; 1,000: {cluttered:.2f} s; ratio: {cluttered / empty:.2f}")


if __name__ == "__main__":
    main()
