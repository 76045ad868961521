"""Study 2. The paper's Assumption 1 is perfect sensing and instant messages: take them away."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.studies import present
from benchmarks.studies.present import PAPER, ROBUST, Look
from benchmarks.studies.shell import Options, Report, fly, main, shipped
from covey.sweeps.cases import Case, grid
from covey.sweeps.results import Row
from covey.sweeps.spread import ENERGY, FINISH, Metric


class Fault(NamedTuple):
    key: str
    name: str
    unit: str
    levels: tuple[float, ...]  # in that unit
    scale: float = 1.0  # from the unit to the key's own

    def setting(self, level: float) -> dict[str, list[float]]:
        """Empty at zero, so that every fault shares the same faultless runs."""
        return {self.key: [round(level * self.scale, 9)]} if level else {}


FAULTS = (
    Fault("link.latency", "Message latency", "s", (0, 0.05, 0.1, 0.3, 0.5, 1, 2, 3)),
    Fault("link.loss", "Message loss", "%", (0, 10, 30, 50, 70, 90, 100), scale=0.01),
    Fault("sensing.delay", "Sensing delay", "s", (0, 0.1, 0.2, 0.3, 0.5)),
)
POLICIES = (PAPER, ROBUST)

COLLIDED = Metric("collided", "Runs that\ncollide (%)", lambda row: row["collisions"] > 0, True)
UNFORMED = Metric("unformed", "Not formed\nin 60 s (%)", lambda row: not row["formed"], True)

Point = tuple[Fault, float, Look]
Runs = dict[Point, list[Row]]


def study(options: Options, faults: Sequence[Fault] = FAULTS) -> Report:
    """Latency, loss and sensing delay, one at a time, under both policies."""
    base = shipped("paper")
    seeds = base.seeds(options.seeds)
    cases: dict[Point, list[Case]] = {
        (fault, level, policy): grid({"policy.name": [policy.name], **fault.setting(level)}, seeds)
        for fault in faults
        for level in fault.levels
        for policy in POLICIES
    }
    runs = fly(base, cases, options)
    return Report(_figure(runs, faults, options.seeds), _table(runs, faults, options.seeds))


def _figure(runs: Runs, faults: Sequence[Fault], seeds: int) -> Figure:
    figure = Figure(figsize=(present.PAGE, 5.4), layout="constrained")
    shape = {
        "height_ratios": [1.2, 0.95, 1.1, 1.1],
        "width_ratios": [len(f.levels) for f in faults],
    }
    panels = figure.subplots(
        4, len(faults), sharex="col", sharey="row", squeeze=False, gridspec_kw=shape
    )
    for fault, (collided, unformed, finish, energy) in zip(faults, panels.T, strict=True):
        for side, policy in zip((-1, 1), POLICIES, strict=True):
            points = [runs[fault, level, policy] for level in fault.levels]
            _bars(collided, points, COLLIDED, policy, side)
            _bars(unformed, points, UNFORMED, policy, side)
            present.curve(finish, points, FINISH, policy, 0.07 * side)
            present.curve(energy, points, ENERGY, policy, 0.07 * side)
        collided.set_title(f"{fault.name} ({fault.unit})", fontsize=11, fontweight="bold")
        energy.set_xticks(range(len(fault.levels)), [f"{level:g}" for level in fault.levels])
        for axes in (collided, unformed, finish):
            axes.tick_params(labelbottom=True)
        energy.set_xlabel(f"{fault.name} ({fault.unit})")
        present.mark_level(energy, 1)
    labels = (COLLIDED.label, UNFORMED.label, "Finish\ntime (s)", "Energy /\ncentral energy")
    for axes, label in zip(panels[:, 0], labels, strict=True):
        axes.set_ylabel(label, fontsize=10)
    for axes, share in zip(panels[:2, 0], (COLLIDED, UNFORMED), strict=True):
        tallest = max(share.spread(rows).middle for rows in runs.values())
        axes.set_ylim(0, 1.1 * tallest + 6)  # with room for its label
    panels[2, 0].set_ylim(bottom=0)
    panels[3, 0].set_yscale("log")
    present.label_plainly(panels[3, 0].yaxis)
    figure.align_ylabels()
    names = ("paper: the algorithm as published", "robust: Covey's default")
    present.legend(figure, [p._replace(name=n) for p, n in zip(POLICIES, names, strict=True)], 11)
    note = f"Ten agents, {seeds} seeds a point. {present.SPREAD_NOTE} of the runs that formed."
    figure.supxlabel(note, fontsize=8, color="0.35")
    return figure


def _bars(axes: Axes, points: Sequence[list[Row]], share: Metric, look: Look, side: int) -> None:
    """Each carries its value, since a bar of nothing would otherwise look like missing data."""
    heights = [share.spread(rows).middle for rows in points]
    at = [place + 0.21 * side for place in range(len(points))]
    bars = axes.bar(at, heights, 0.42, color=look.colour)
    labels = axes.bar_label(bars, fmt="%.0f", color=look.colour, fontsize=7.5, padding=1)
    for label, height in zip(labels, heights, strict=True):
        if height:
            label.set(fontsize=10, fontweight="bold")
    axes.xaxis.grid(False)


def _table(runs: Runs, faults: Sequence[Fault], seeds: int) -> str:
    def line(name: str, fault: Fault, level: float) -> list[str]:
        both = [runs[fault, level, policy] for policy in POLICIES]
        cells = [
            [
                *present.outcomes(rows),
                present.median(FINISH, rows),
                present.with_worst(ENERGY, rows),
            ]
            for rows in both
        ]
        return [name, *map(" / ".join, zip(*cells, strict=True))]

    lines = [line("None", faults[0], 0)]
    for fault in faults:
        lines += [
            line(f"{fault.name} {x:g} {fault.unit}".replace(" %", "%"), fault, x)
            for x in fault.levels
            if x
        ]
    title = f"Each cell is `paper` / `robust`, over {seeds} runs each."
    header = ["Fault", *present.OUTCOMES, "Finish (s)", "Energy ratio (worst)"]
    return present.markdown(title, header, lines)


if __name__ == "__main__":
    sys.exit(main("assumption", study))
