"""`robust` in forests and mazes, with each agent's CPU; and what distant obstacles add to a run.

Exits 1 if a run collides or does not form, or if a figure is over its target.

    python -m benchmarks.rooms [--rooms 6]
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import covey
from benchmarks.agent_cpu import CPU_COLUMNS, fly_timed
from benchmarks.tables import finish, markdown, markdown_row, number, ratio
from covey_core.scenario.model import Obstacle, Scenario
from covey_core.scenario.write import to_toml
from tests.support.rooms import draw_room

CONFIGS = Path(__file__).parents[1] / "configs"
CPU_TARGET = 0.1  # of the flight, on average over the agents
OBSTACLES_TARGET = 1.3  # the greatest ratio of CPU time, with distant obstacles / without
REPEATS = 3
AMONG_OBSTACLES = ("robust.toml", "ring-swap.toml", "paper.toml")
TITLE = (
    "CPU is one agent's, as a share of the flight. "
    f"In bold: a mean over {CPU_TARGET:.0%}, or a step that takes longer than `clock.step`."
)
COLUMNS = ("Room", "Agents", "Latency (s)", "Due (s)", "Finish (s)", "Energy (J/kg)")


def rooms(drawn: int) -> Iterator[tuple[str, Scenario]]:
    yield "`maze.toml`", covey.load_scenario(CONFIGS / "maze.toml")
    for seed in range(drawn):
        yield f"{'maze' if seed % 2 else 'forest'}, seed {seed}", draw_room(seed)


def report_rooms(drawn: int) -> bool:
    """Print their table, and return whether all meet the targets."""
    print(markdown(TITLE, [*COLUMNS, *CPU_COLUMNS], []), flush=True)
    met = True
    for name, scenario in rooms(drawn):
        run = fly_timed(scenario)
        summary = run.summary
        cells = [name, str(summary.agents), f"{scenario.link.latency:.2g}"]
        cells += f"{scenario.policy.arrival_time:g}", finish(summary), number(summary.energy)
        print(markdown_row(cells + run.cpu_cells(CPU_TARGET, scenario.clock.step)), flush=True)
        met &= summary.succeeded and run.mean_share <= CPU_TARGET
    return met


def distant_obstacles(count: int = 1000) -> tuple[Obstacle, ...]:
    """Spheres and boxes in turn, in rows that begin 50 m from the origin."""
    places = [(50.0 + 2 * (k % 40), 50.0 + 2 * (k // 40)) for k in range(count)]
    return tuple(
        Obstacle(position=place, size=(0.6, 0.4)) if k % 2 else Obstacle(position=place, radius=0.3)
        for k, place in enumerate(places)
    )


def least_seconds(fly: Callable[[Path], object], scenarios: Sequence[Scenario]) -> list[float]:
    """The least CPU time, children's included, that `fly` takes on each scenario's file."""
    with TemporaryDirectory(prefix="covey-") as folder:
        paths = [Path(folder, f"{k}.toml") for k in range(len(scenarios))]
        for path, scenario in zip(paths, scenarios, strict=True):
            path.write_text(to_toml(scenario))
        times = [[_cpu_seconds(fly, path) for path in paths] for _ in range(REPEATS)]
    return [min(repeats) for repeats in zip(*times, strict=True)]


def _cpu_seconds(fly: Callable[[Path], object], path: Path) -> float:
    start = sum(os.times()[:4])
    fly(path)
    return sum(os.times()[:4]) - start


def _run_command(path: Path) -> None:
    with TemporaryDirectory(prefix="covey-") as out:
        command = [sys.executable, "-m", "covey", "run", str(path), "--inline", "--out", out]
        subprocess.run(command, check=True, capture_output=True)


_load_once = cache(covey.load_scenario)

# From the whole of what a user waits for, down to the flight alone.
WAYS: dict[str, Callable[[Path], object]] = {
    "`covey run --inline`": _run_command,
    "`covey.simulate` of the file": covey.simulate,
    "`covey.simulate`, already loaded": lambda path: covey.simulate(_load_once(path)),
}


def report_distant_obstacles() -> bool:
    """Print their table, and return whether it meets the target."""
    columns = ["Scenario", "Flown by", "As it is", "With 1,000 distant obstacles", "Ratio"]
    print(markdown("CPU time (s).", columns, []))
    worst = 0.0
    for name, (way, fly) in product(AMONG_OBSTACLES, WAYS.items()):
        scenario = covey.load_scenario(CONFIGS / name)
        cluttered = scenario.model_copy(update={"obstacles": distant_obstacles()})
        without, among = least_seconds(fly, [scenario, cluttered])
        worst = max(worst, among / without)
        cells = f"`{name}`", way, number(without), number(among)
        print(markdown_row([*cells, ratio(among / without, OBSTACLES_TARGET)]), flush=True)
    return worst <= OBSTACLES_TARGET


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.rooms", description=__doc__)
    parser.add_argument("--rooms", type=int, default=6, help="random rooms, besides maze.toml")
    rooms_met = report_rooms(parser.parse_args().rooms)
    print()
    return int(not (report_distant_obstacles() and rooms_met))


if __name__ == "__main__":
    sys.exit(main())
