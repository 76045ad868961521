"""Whether agents could fly in real time: each one's slowest step and plan, and its whole CPU time.

Every crowd and room is flown as processes with `--think-time`, and the figures are those of
`timing.json`. Beside them stands the last release, also as processes. It had no think time, and
gets each cylinder as four boxes.

Exits 1 if a run collides or does not form, a step is over `clock.step`, or a plan is over the think
time. Give scenario files to measure those instead, such as a peer's missions.

    python -m benchmarks.realtime [NAME or FILE ...] [--think-time 1] [--inline] [--no-release]
"""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from math import cos, nan, pi, sin
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import covey
from benchmarks.crowd_scenarios import CROWDS, forest
from benchmarks.release import LAST_RELEASE, output_in, released_tree
from benchmarks.tables import finish, markdown, markdown_row, number
from covey.inline import run_inline
from covey.launcher import launch
from covey_core.errors import CoveyError
from covey_core.runs.folder import RunFolder
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Scenario
from covey_core.wire.messages import Timing
from tests.support.rooms import draw_room

SCENARIOS: dict[str, Callable[[], Scenario]] = {
    **CROWDS,
    "forest-3d": forest,
    "maze": partial(covey.load_scenario, Path(__file__).parents[1] / "configs/maze.toml"),
    **{f"room-{seed}": partial(draw_room, seed) for seed in range(4)},
}
TITLE = "CPU is the mean over the agents, in ms for each second flown. In bold: too slow."
COLUMNS = (
    "Scenario",
    "Finish (s)",
    "Energy (J/kg)",
    "Slowest step (ms)",
    "Slowest plan (ms)",
    "CPU",
)
RELEASE_COLUMNS = (f"{LAST_RELEASE}: slowest step (ms)", "CPU", "CPU, today ÷ that")

# The release writes no timing.json, so its agents are wrapped in a policy that times them alike.
_TIMED_POLICY = """
import os, struct, time
from covey.policy import Agent

class Timed:
    def __init__(self, briefing):
        path = f"{briefing.policy.options['folder']}/{briefing.agent}.cpu"
        self.file = os.open(path, os.O_CREAT | os.O_WRONLY)
        start = time.thread_time()
        self.agent = Agent(briefing)
        self.cpu, self.slowest = time.thread_time() - start, 0.0

    def handle(self, tick):
        start = time.thread_time()
        reply = self.agent.handle(tick)
        spent = time.thread_time() - start
        self.cpu, self.slowest = self.cpu + spent, max(self.slowest, spent)
        os.pwrite(self.file, struct.pack("2d", self.cpu, self.slowest), 0)
        return reply
"""
_IN_THE_RELEASE = """
import json, sys, covey
tables = json.load(sys.stdin)
print(covey.run(tables, out=tables["policy"]["folder"] + "/run").summary.duration)
"""


class Cost(NamedTuple):
    share: float  # of the flight that an agent computes for, on average
    slowest_step: float  # s
    slowest_plan: float = nan


def measure(scenario: Scenario, inline: bool) -> tuple[Summary, Cost]:
    with TemporaryDirectory(prefix="covey-") as path:
        folder = RunFolder.create(path)
        summary = run_inline(scenario, folder) if inline else launch(scenario, folder)
        timings = [Timing(**each) for each in json.loads(folder.timing.read_text())["agents"]]
    cpu, steps, plans = zip(*timings, strict=True)
    return summary, Cost(fmean(cpu) / summary.duration, max(steps), max(plans))


def measure_release(tree: Path, scenario: Scenario) -> Cost:
    tables = scenario.model_dump(exclude_defaults=True)
    tables["agents"].pop("think_time", None)
    tables["obstacles"] = [box for each in tables.get("obstacles", ()) for box in as_boxes(each)]
    with TemporaryDirectory(prefix="covey-") as folder:
        Path(folder, "timed.py").write_text(_TIMED_POLICY)
        timed = {"name": "timed.py:Timed", "folder": folder, "options": {"folder": folder}}
        tables["policy"] = tables.get("policy", {}) | timed
        duration = float(output_in(tree, _IN_THE_RELEASE, json.dumps(tables)))
        cpu, steps = np.array([np.fromfile(each) for each in Path(folder).glob("*.cpu")]).T
    return Cost(cpu.mean() / duration, steps.max())


def as_boxes(obstacle: dict[str, Any]) -> list[dict[str, Any]]:
    """A cylinder as four crossed boxes, which make the octagon inside it. Others stay as given."""
    kept = {key: value for key, value in obstacle.items() if key != "shape"}
    if obstacle.get("shape") != "cylinder":
        return [kept]
    width, height = 2 * kept.pop("radius"), kept.pop("height", None)
    size = [width * cos(pi / 8), width * sin(pi / 8), *([height] if height else [])]
    return [kept | {"size": size, "rotate_degrees": angle} for angle in (0, 45, 90, 135)]


def _milliseconds(seconds: float, most: float = nan) -> str:
    return f"**{number(1e3 * seconds)}**" if seconds > most else number(1e3 * seconds)


def _load(name: str, think_time: float) -> Scenario:
    source = SCENARIOS[name]() if name in SCENARIOS else name
    return covey.load_scenario(source, {"agents.think_time": think_time})


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.realtime", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SCENARIOS)}")
    parser.add_argument("--think-time", type=float, default=1.0, help="in seconds")
    parser.add_argument("--inline", action="store_true", help="quicker, with warmer caches")
    parser.add_argument("--no-release", action="store_true", help="measure only today's code")
    options = parser.parse_args(argv)
    try:
        scenarios = {name: _load(name, options.think_time) for name in options.names or SCENARIOS}
    except CoveyError as error:
        parser.error(str(error))

    met = True
    with nullcontext() if options.no_release else released_tree(LAST_RELEASE) as tree:
        print(markdown(TITLE, COLUMNS + (RELEASE_COLUMNS if tree else ()), []), flush=True)
        for name, scenario in scenarios.items():
            summary, cost = measure(scenario, options.inline)
            limits = (scenario.clock.step, options.think_time) if options.think_time else (nan, nan)
            cells = [Path(name).stem, finish(summary), number(summary.energy)]
            cells += *map(_milliseconds, cost[1:], limits), _milliseconds(cost.share)
            if tree:
                before = measure_release(tree, scenario)
                cells += _milliseconds(before.slowest_step), _milliseconds(before.share)
                cells.append(number(cost.share / before.share))
            print(markdown_row(cells), flush=True)
            is_slow = cost.slowest_step > limits[0] or cost.slowest_plan > limits[1]
            met &= summary.succeeded and not is_slow
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
