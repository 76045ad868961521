"""The guard's CPU time against the released guard's, on the same inputs.

Each version flies the paper's scenario, a crowd that swaps across a ring, and agents that ram each
other. Both guards then answer every call of every flight, since a guard has more to do in states
that it did not choose. Exits 1 if a flight's ratio is over the target.

    python -m benchmarks.guard
"""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.release import released_tree

TARGET = 1.5
REPEATS = 5  # the two guards take turns, so that both meet the same load on the machine
TODAY = Path(__file__).parents[1]


class Timing(NamedTuple):
    seconds: float
    changed: float  # controls
    calls: float


def start(tree: Path, *arguments: str) -> subprocess.Popen[str]:
    """Start guard_calls.py on the code in `tree`."""
    command = [sys.executable, "-P", str(TODAY / "benchmarks/guard_calls.py"), *arguments]
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=tree, env=environment, stdin=pipe, stdout=pipe, text=True)


def answer(worker: subprocess.Popen[str]) -> list[str]:
    assert worker.stdout
    if not (words := worker.stdout.readline().split()):
        raise SystemExit("guard_calls.py failed; its error is above.")
    return words


def timed(worker: subprocess.Popen[str], flight: str, file: Path) -> Timing:
    print(flight, file, file=worker.stdin, flush=True)
    return Timing(*map(float, answer(worker)))


def report(workers: list[subprocess.Popen[str]], flight: str, file: Path) -> float:
    """Print one line, and return the median of today's time over the release's."""
    turns = [[timed(worker, flight, file) for worker in workers] for _ in range(REPEATS)]
    old, new = map(min, zip(*turns, strict=True))
    ratio = median(today.seconds / release.seconds for release, today in turns)
    print(
        f"{flight:9}{file.stem:9}{old.calls:8.0f}{old.changed:9.0f}{new.changed:9.0f}"
        f"{1e6 * old.seconds / old.calls:9.1f}{1e6 * new.seconds / new.calls:9.1f}{ratio:8.2f}"
    )
    return ratio


def main() -> int:
    with released_tree() as release, ExitStack() as stack:
        trees = {release / "release.pickle": release, release / "today.pickle": TODAY}
        for file, tree in trees.items():
            with start(tree, "record", str(file)) as recorder:
                flights = answer(recorder)
        workers = [stack.enter_context(start(tree, "time")) for tree in trees.values()]
        print(f"{'':26}{'controls changed':>18}{'least µs a call':>18}")
        print(f"flight   flown by    calls{'  release    today' * 2}   ratio")
        ratios = [report(workers, flight, file) for flight in flights for file in trees]
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
