"""How much each constant in agentd/tuning.py matters: the same runs with it halved, and doubled.

python -m benchmarks.sensitivity NAME ... [--seeds 1]

A constant is tried only in those of the ablation's scenarios that read it.
"""

import argparse
import sys
from collections.abc import Sequence
from functools import cache
from math import nan
from statistics import geometric_mean
from types import ModuleType
from typing import NamedTuple
from unittest.mock import patch

from agentd import tuning
from benchmarks.mechanisms import SCENARIOS
from benchmarks.tables import markdown, markdown_row, number
from covey.inline import simulate
from covey_core.runs.summary import Summary

COLUMNS = ("Constant", "Value", "Formed", "Energy ×", "Worst energy ×", "Finish ×")
CONSTANTS = [name for name, value in vars(tuning).items() if isinstance(value, int | float)]


class Baseline(NamedTuple):
    summary: Summary
    constants_read: set[str]


@cache
def baseline(scenario: str, seed: int) -> Baseline:
    """The run with every constant as shipped."""
    read: set[str] = set()

    class Watched(ModuleType):
        def __getattribute__(self, name: str) -> object:
            read.add(name)
            return super().__getattribute__(name)

    tuning.__class__ = Watched
    try:
        return Baseline(simulate(SCENARIOS[scenario](seed)), read)
    finally:
        tuning.__class__ = ModuleType


def changed_by(name: str, value: float, seeds: int) -> list[str]:
    """Runs formed, and energy and finish time as multiples of the baseline's, where both formed."""
    runs = [(scenario, seed) for scenario in SCENARIOS for seed in range(seeds)]
    runs = [run for run in runs if name in baseline(*run).constants_read]
    before = [baseline(*run).summary for run in runs]
    with patch.object(tuning, name, value):
        after = [simulate(SCENARIOS[scenario](seed)) for scenario, seed in runs]
    energies, finishes = [], []
    for old, new in zip(before, after, strict=True):
        if old.finish_time and new.finish_time:
            energies.append(new.energy / old.energy)
            finishes.append(new.finish_time / old.finish_time)
    formed = " → ".join(str(sum(run.succeeded for run in each)) for each in (before, after))
    figures = geometric_mean(energies or [nan]), max(energies or [nan])
    return [f"{formed} of {len(runs)}", *map(number, (*figures, geometric_mean(finishes or [nan])))]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.sensitivity", description=__doc__)
    parser.add_argument("names", nargs="+", choices=CONSTANTS, metavar="NAME")
    parser.add_argument("--seeds", type=int, default=1, help="runs of each scenario (default: 1)")
    options = parser.parse_args(argv)

    print(markdown("Geometric means, as multiples of the shipped value's.", COLUMNS, []))
    for name in options.names:
        shipped = getattr(tuning, name)
        for value in (type(shipped)(shipped / 2), 2 * shipped):
            cells = changed_by(name, value, options.seeds)
            print(markdown_row([name, f"{shipped:g} → {value:g}", *cells]), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
