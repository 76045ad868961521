"""The paper's Assumption 1 is perfect sensing and instant messages: take them away."""

import sys
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.studies import present
from benchmarks.studies.command import StudyOptions, StudyReport, fly, main, shipped
from benchmarks.studies.present import PAPER, ROBUST, Method
from benchmarks.tables import markdown
from covey.sweeps.cases import Case, grid
from covey.sweeps.plots import PAGE_WIDTH, add_caption, mark_level
from covey.sweeps.results import Row
from covey.sweeps.spread import ENERGY_AT_FINISH, FINISH, Metric, value_label


class Fault(NamedTuple):
    """One key of the scenario, and the levels at which it is flown."""

    key: str
    name: str
    unit: str
    levels: tuple[float, ...]  # in that unit
    scale: float = 1.0  # from the unit to the key's own
    besides: tuple[tuple[str, float], ...] = ()  # other keys, held at these values

    def setting(self, level: float) -> dict[str, list[float]]:
        """Empty where there is no fault, so that every fault shares the same faultless runs."""
        keys = {self.key: round(level * self.scale, 9), **dict(self.besides)}
        return {key: [value] for key, value in keys.items()} if 0 < level < inf else {}

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})"


FAULTS = (
    Fault("link.latency", "Message latency", "s", (0, 0.05, 0.1, 0.3, 0.5, 1, 2, 3)),
    Fault("link.loss", "Message loss", "%", (0, 10, 30, 50, 70, 90, 100), scale=0.01),
    Fault("sensing.delay", "Sensing delay", "s", (0, 0.1, 0.2, 0.3, 0.5)),
    Fault("link.bandwidth", "Bandwidth", "kB/s", (inf, 30, 8, 2, 1, 0.5), scale=1000),
    # With bursts much shorter than a step, losses are as good as independent.
    Fault(
        "link.burst", "30% lost in bursts", "s", (0.01, 0.5, 2, 5), besides=(("link.loss", 0.3),)
    ),
)
POLICIES = (PAPER, ROBUST)
_LEVEL_WIDTH = 0.32  # inches

COLLIDED = Metric("collided", "Runs that\ncollide (%)", lambda row: row["collisions"] > 0, True)
UNFORMED = Metric("unformed", "Not formed\nin 60 s (%)", lambda row: not row["formed"], True)

Point = tuple[Fault, float, Method]
Runs = dict[Point, list[Row]]


def study(options: StudyOptions, faults: Sequence[Fault] = FAULTS) -> StudyReport:
    """Latency, loss, sensing delay, bandwidth and bursts, one at a time, under both policies."""
    base = shipped("paper")
    seeds = base.seeds(options.seeds)
    cases: dict[Point, list[Case]] = {
        (fault, level, policy): grid({"policy.name": [policy.name], **fault.setting(level)}, seeds)
        for fault in faults
        for level in fault.levels
        for policy in POLICIES
    }
    runs = fly(base, cases, options)
    return StudyReport(_figure(runs, faults, options.seeds), _table(runs, faults, options.seeds))


def _figure(runs: Runs, faults: Sequence[Fault], seeds: int) -> Figure:
    widths = [len(fault.levels) + 1 for fault in faults]
    size = (max(PAGE_WIDTH, _LEVEL_WIDTH * sum(widths)), 5.8)
    figure = Figure(figsize=size, layout="constrained")
    shape = {"height_ratios": [1.2, 1.2, 0.95, 0.95], "width_ratios": widths}
    panels = figure.subplots(
        4, len(faults), sharex="col", sharey="row", squeeze=False, gridspec_kw=shape
    )
    for fault, (energy, finish, collided, unformed) in zip(faults, panels.T, strict=True):
        for side, policy in zip((-1, 1), POLICIES, strict=True):
            points = [runs[fault, level, policy] for level in fault.levels]
            present.curve(energy, points, ENERGY_AT_FINISH, policy, 0.07 * side)
            present.curve(finish, points, FINISH, policy, 0.07 * side)
            _bars(collided, points, COLLIDED, policy, side)
            _bars(unformed, points, UNFORMED, policy, side)
        energy.set_title(fault.title, fontsize=11, fontweight="bold")
        mark_level(energy, 1)
        unformed.set_xticks(range(len(fault.levels)), [value_label(float(x)) for x in fault.levels])
        unformed.set_xlabel(fault.title)
        for axes in (energy, finish, collided):
            axes.tick_params(labelbottom=True)
    labels = (
        "Energy / central\nwith same finish",
        "Finish\ntime (s)",
        COLLIDED.label,
        UNFORMED.label,
    )
    for axes, label in zip(panels[:, 0], labels, strict=True):
        axes.set_ylabel(label, fontsize=10)
    for axes, share in zip(panels[2:, 0], (COLLIDED, UNFORMED), strict=True):
        tallest = max(share.spread(rows).middle for rows in runs.values())
        axes.set_ylim(0, 1.2 * tallest + 6)  # with room for its label
    panels[0, 0].set_yscale("log")
    present.label_plainly(panels[0, 0].yaxis)
    panels[1, 0].set_ylim(bottom=0)
    figure.align_ylabels()
    names = ("paper: the algorithm as published", "robust: Covey's default")
    present.legend(figure, [p._replace(name=n) for p, n in zip(POLICIES, names, strict=True)], 11)
    note = f"Ten agents, {seeds} seeds a point. {present.SPREAD_NOTE} of the runs that formed."
    add_caption(figure, note)
    return figure


def _bars(
    axes: Axes, points: Sequence[list[Row]], share: Metric, method: Method, side: int
) -> None:
    """Each carries its value, since a bar of nothing would otherwise method like missing data."""
    heights = [share.spread(rows).middle for rows in points]
    at = [place + 0.21 * side for place in range(len(points))]
    bars = axes.bar(at, heights, 0.42, color=method.colour)
    labels = axes.bar_label(bars, fmt="%.0f", color=method.colour, fontsize=7.5, padding=1)
    for label, height in zip(labels, heights, strict=True):
        if height:
            label.set(fontsize=10, fontweight="bold")
    axes.xaxis.grid(False)


def _table(runs: Runs, faults: Sequence[Fault], seeds: int) -> str:
    def line(name: str, fault: Fault, level: float) -> list[str]:
        both = [runs[fault, level, policy] for policy in POLICIES]
        cells = [
            [
                present.with_worst(ENERGY_AT_FINISH, rows),
                present.median(FINISH, rows),
                *present.outcomes(rows),
            ]
            for rows in both
        ]
        return [name, *map(" / ".join, zip(*cells, strict=True))]

    lines = [line("None", faults[0], 0)]
    for fault in faults:
        lines += [
            line(f"{fault.name} {x:g} {fault.unit}".replace(" %", "%"), fault, x)
            for x in fault.levels
            if fault.setting(x)
        ]
    title = f"Each cell is `paper` / `robust`, over {seeds} runs each."
    header = ["Fault", "Energy / central, same finish (worst)", "Finish (s)", *present.OUTCOMES]
    return markdown(title, header, lines)


if __name__ == "__main__":
    sys.exit(main("assumption", study))
