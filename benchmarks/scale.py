"""Energy, speed and memory as the swarm grows, beside the released code's from the same run.

Both are measured by today's benchmark, in turn and in fresh processes. The figures for processes
are by the wall clock, so the machine should be idle. Exits 1 if any is over 20% worse.

    python -m benchmarks.scale [--agents 50 200 500] [--inline-only]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks import processes
from benchmarks.release import RELEASE, released_tree
from benchmarks.scale_probe import Figures
from benchmarks.tables import markdown, markdown_row, number, ratio

TREE = Path(__file__).parents[1]
TARGET = 1.2  # the greatest ratio to the release


def probe(tree: Path, measurement: str) -> Figures:
    """One measurement of the code in `tree`."""
    program = f"from benchmarks.scale_probe import main; main({measurement!r})"
    environment = {**os.environ, "PYTHONPATH": str(tree)}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tree, env=environment, stdout=subprocess.PIPE
    )
    if done.returncode:
        sys.exit(f"The measurement {measurement} failed in {tree}.")
    figures: Figures = json.loads(done.stdout)
    return figures


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.scale", description=__doc__)
    parser.add_argument(
        "--agents", type=int, nargs="+", default=[50, 200], help="sizes to fly inline"
    )
    parser.add_argument("--inline-only", action="store_true", help="start no swarm of processes")
    options = parser.parse_args()
    costs = [] if options.inline_only else [cost.__name__ for cost in processes.COSTS]

    print(markdown("Less is better.", ["Figure", "Today", RELEASE, "Ratio"], []), flush=True)
    worst = 0.0
    with released_tree() as released:
        shutil.copytree(TREE / "benchmarks", released / "benchmarks", dirs_exist_ok=True)
        for measurement in (*map(str, options.agents), *costs):
            today, before = probe(TREE, measurement), probe(released, measurement)
            for name, value in today.items():
                change = value / before[name]
                worst = max(worst, change)
                cells = name, number(value), number(before[name]), ratio(change, TARGET)
                print(markdown_row(cells), flush=True)
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
