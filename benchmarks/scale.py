"""Energy, speed and memory as the swarm grows, beside the last release's from the same run.

Both are measured by today's benchmark, in fresh processes. Inline, they fly at once and share one
core, so that a change in the machine's speed slows both alike. Some figures for processes are by
the wall clock, so the machine should be idle. Exits 1 if any is over 20% worse.

    python -m benchmarks.scale [--agents 50 100 500] [--today-only 1000] [--inline-only]
"""

import argparse
import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import processes
from benchmarks.release import LAST_RELEASE, output_in, released_tree
from benchmarks.scale_probe import RING, Figures
from benchmarks.tables import markdown, markdown_row, number, ratio

TREE = Path(__file__).parents[1]
TARGET = 1.2  # the greatest ratio to the release


def probe(tree: Path, measurement: str) -> Figures:
    """One measurement of the code in `tree`."""
    program = f"from benchmarks.scale_probe import main; main({measurement!r})"
    figures: Figures = json.loads(output_in(tree, program))
    return figures


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.scale", description=__doc__)
    parser.add_argument("--agents", type=int, nargs="*", default=[50, 100], help="sizes to gather")
    parser.add_argument(
        "--today-only", type=int, nargs="*", default=[], help="more sizes, without the release"
    )
    parser.add_argument("--inline-only", action="store_true", help="start no swarm of processes")
    options = parser.parse_args()
    costs = [] if options.inline_only else [cost.__name__ for cost in processes.COSTS]

    print(markdown("Less is better.", ["Figure", "Today", LAST_RELEASE, "Ratio"], []), flush=True)
    worst = 0.0
    with released_tree(LAST_RELEASE) as released:
        shutil.copytree(TREE / "benchmarks", released / "benchmarks", dirs_exist_ok=True)
        for measurement in (RING, *map(str, options.agents), *costs):
            with ThreadPoolExecutor(1 if measurement in costs else 2) as pool:
                today, before = pool.map(probe, (TREE, released), [measurement] * 2)
            for name, value in today.items():
                change = value / before[name]
                worst = max(worst, change)
                cells = name, number(value), number(before[name]), ratio(change, TARGET)
                print(markdown_row(cells), flush=True)
    for count in options.today_only:
        for name, value in probe(TREE, str(count)).items():
            print(markdown_row([name, number(value), "–", "–"]), flush=True)
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
