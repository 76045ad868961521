"""How long `covey sweep` takes on two cores, as a share of its time on one. Linux only.

Each sweep is the whole command, start-up and plots included, held to its cores by affinity.
The machine should be otherwise idle.

    python benchmarks/sweep_speedup.py [--seeds 40]
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

SCENARIO = Path(__file__).parents[1] / "configs" / "paper.toml"
TARGET = 0.65  # 0.5 would be perfect, but start-up and the plots use one core


def timed_sweep(cores: list[int], seeds: int, out: Path) -> float:
    """The wall time (s) of one sweep on `cores`, which is also printed."""
    os.sched_setaffinity(0, cores)
    command = [sys.executable, "-m", "covey", "sweep", str(SCENARIO)]
    command += ["--vary", "link.latency=0,0.1,0.3", "--seeds", str(seeds), "--out", str(out)]
    start, used = time.perf_counter(), cpu_of_children()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wall, cpu = time.perf_counter() - start, cpu_of_children() - used
    print(f"{len(cores)} core(s): {wall:.1f} s, with {cpu / wall:.2f} cores busy on average")
    return wall


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=40, help="for each of three latencies")
    seeds = parser.parse_args().seeds
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        parser.error("this needs two cores")
    with TemporaryDirectory() as scratch:
        one, two = (timed_sweep(cores[:n], seeds, Path(scratch, str(n))) for n in (1, 2))
        same = len({Path(scratch, n, "results.csv").read_text() for n in "12"}) == 1
    print(f"ratio {two / one:.2f} (target {TARGET}); equal tables: {same}")
    return 0 if same and two / one <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
