"""`robust` in each crowd: its finish, its energy beside the joint optimum, and each agent's CPU.

Exits 1 if a run collides or does not form, or if its agents' mean CPU time is over the target.

    python -m benchmarks.crowds [NAME ...] [--latency 0 0.3]
"""

import argparse
import sys
from collections.abc import Sequence
from math import nan

from benchmarks.agent_cpu import CPU_COLUMNS, fly_timed
from benchmarks.crowd_scenarios import CROWDS
from benchmarks.studies import joint
from benchmarks.tables import finish, markdown, markdown_row, number
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Link

CPU_TARGET = 0.04  # of the flight, on average over the agents
TITLE = (
    "The joint optimum is scaled to each run's finish. CPU is one agent's, as a share of the "
    f"flight. In bold: a mean over {CPU_TARGET:.0%}, or a step that takes longer than `clock.step`."
)
COLUMNS = ("Crowd", "Latency (s)", "Due (s)", "Finish (s)", "Energy (J/kg)", "÷ joint optimum")


def ratio_at_same_finish(run: Summary, reference: Summary) -> float:
    """From rest to rest, the same paths flown k times as fast take k³ times the energy."""
    if run.finish_time is None or reference.finish_time is None:
        return nan
    return run.energy / reference.energy * (run.finish_time / reference.finish_time) ** 3


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.crowds", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CROWDS)}")
    parser.add_argument("--latency", type=float, nargs="+", default=[0, 0.3], help="in seconds")
    options = parser.parse_args(argv)
    if unknown := [name for name in options.names if name not in CROWDS]:
        parser.error(f"there is no crowd {unknown[0]}; choose from {', '.join(CROWDS)}")
    if min(options.latency) < 0:
        parser.error("--latency cannot be negative")

    print(markdown(TITLE, [*COLUMNS, *CPU_COLUMNS], []), flush=True)
    met = True
    for name in options.names or CROWDS:
        scenario = CROWDS[name]()
        optimum = joint.fly(scenario)
        for latency in options.latency:
            run = fly_timed(scenario.model_copy(update={"link": Link(latency=latency)}))
            summary = run.summary
            cells = [name, f"{latency:g}", f"{scenario.policy.arrival_time:g}", finish(summary)]
            cells += number(summary.energy), number(ratio_at_same_finish(summary, optimum))
            print(markdown_row(cells + run.cpu_cells(CPU_TARGET, scenario.clock.step)), flush=True)
            met &= summary.succeeded and run.mean_share <= CPU_TARGET
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
