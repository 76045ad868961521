"""The paper's table of sensing radii, flown again on a reconstruction of its scenario."""

import sys
from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.studies import present
from benchmarks.studies.command import StudyOptions, StudyReport, fly, main, shipped
from benchmarks.studies.present import GAP, PAPER, ROBUST, Method, median, with_worst
from benchmarks.tables import markdown
from covey.sweeps.cases import Case
from covey.sweeps.plots import GREEN, PAGE_WIDTH, PINK, add_caption, mark_level
from covey.sweeps.results import Row
from covey.sweeps.spread import BANS, ENERGY_AT_FINISH, FINISH, Metric, value_label


class Published(NamedTuple):
    """One unconstrained run."""

    separation: float  # cm
    energy: float  # J/kg
    finish: float  # s; never under 20, since every run lasted that long
    bans: int


PUBLISHED = {
    inf: Published(25.25, 0.85, 20, 0),
    1.6: Published(1.64, 1.10, 20, 4),
    1.5: Published(1.60, 1.17, 20, 24),
    1.4: Published(2.01, 1.96, 23.3, 31),
    1.3: Published(0.33, 1670, 26.05, 36),
    1.2: Published(0.65, 866, 25.35, 34),
    1.1: Published(1.05, 5370, 26.85, 40),
    1.0: Published(1.96, 7609, 30.65, 35),
    0.95: Published(3.12, 3149, 25.05, 27),
    0.75: Published(1.37, 6.87, 20, 35),
    0.5: Published(0.27, 692, 26.65, 35),
}
AS_PUBLISHED = Method("published (one run)", "black", "x")
CONFIRMED = Method("confirmed bans", GREEN, "D")
IMMEDIATE = Method("immediate bans", PINK, "^")
_UNCONSTRAINED: Case = {"policy.name": "paper", "policy.constrained": False}
BAN_RULES: dict[Method, Case] = {
    CONFIRMED: _UNCONSTRAINED,
    IMMEDIATE: {**_UNCONSTRAINED, "policy.ban_rule": "immediate"},
}
POLICIES: dict[Method, Case] = {PAPER: {"policy.name": "paper"}, ROBUST: {"policy.name": "robust"}}
# Runs with avoidance cost several times as much, and have no published figure to stand beside.
AVOIDANCE_RADII = (inf, 1.3, 1.0, 0.75, 0.5)
BLOW_UP = 100.0  # J/kg; the published runs lie under 7 or over 690

# Runs that never form count too, since they are the likeliest to blow up.
JOULES = Metric("energy", "Energy (J/kg)", lambda row: row["energy"])

Runs = dict[tuple[Method, float], list[Row]]  # by method and sensing radius


def study(options: StudyOptions, radii: Sequence[float] = tuple(PUBLISHED)) -> StudyReport:
    """The paper's sensing radii, unconstrained under both ban rules; and some with avoidance."""
    base = shipped("paper")
    avoidance_radii = [radius for radius in radii if radius in AVOIDANCE_RADII]
    cases = {
        (method, radius): [
            {"agents.sensing_radius": radius, **settings, "seed": seed}
            for seed in base.seeds(options.seeds)
        ]
        for methods, their_radii in ((BAN_RULES, radii), (POLICIES, avoidance_radii))
        for method, settings in methods.items()
        for radius in their_radii
    }
    runs = fly(base, cases, options)
    touching = present.touching_cm(base.scenario({}))
    figure = _figure(runs, sorted(radii), sorted(avoidance_radii), touching, options.seeds)
    tables = [_costs(runs, radii), _beside_published(runs, radii), _totals(runs)]
    return StudyReport(figure, "\n\n".join(tables))


def _figure(
    runs: Runs,
    radii: Sequence[float],
    avoidance_radii: Sequence[float],
    touching: float,
    seeds: int,
) -> Figure:
    metrics = (ENERGY_AT_FINISH, FINISH, JOULES, BANS, GAP)
    figure = Figure(figsize=(PAGE_WIDTH, 8.5), layout="constrained")
    panels = figure.subplots(5, 2, sharex="col", sharey="row", width_ratios=[2, 1])
    columns: Mapping[str, tuple[Mapping[Method, Case], Sequence[float]]] = {
        "paper, unconstrained": (BAN_RULES, radii),
        "With avoidance": (POLICIES, avoidance_radii),
    }
    for (title, (methods, their_radii)), column in zip(columns.items(), panels.T, strict=True):
        for axes, metric in zip(column, metrics, strict=True):
            for nudge, method in zip((-0.08, 0.08), methods if their_radii else (), strict=False):
                present.curve(axes, [runs[method, h] for h in their_radii], metric, method, nudge)
        mark_level(column[0], 1)
        mark_level(column[-1], touching)
        column[0].set_title(title, fontweight="bold")
        column[-1].set_xticks(range(len(their_radii)), map(value_label, their_radii))
        column[-1].set_xlabel("Sensing radius h (m)")
    published = [(p.finish, p.energy, p.bans, p.separation) for p in (PUBLISHED[h] for h in radii)]
    for axes, values in zip(panels[1:, 0], zip(*published, strict=True), strict=True):
        axes.plot(values, ls="", color=AS_PUBLISHED.colour, marker=AS_PUBLISHED.marker, mew=1.2)
    for axes, metric in zip(panels[:, 0], metrics, strict=True):
        axes.set_ylabel(metric.label.replace(", ", ",\n"))
    for axes, limits in ((panels[0, 0], (0.8, 30)), (panels[2, 0], (None, None))):
        axes.set(yscale="log", ylim=limits)  # a blow-up would flatten every other ratio
        present.label_plainly(axes.yaxis)
    panels[1, 0].set_ylim(bottom=0)
    figure.align_ylabels()
    present.legend(figure, [AS_PUBLISHED, *BAN_RULES, *POLICIES])
    note = (
        f"{present.SPREAD_NOTE} over {seeds} seeds, on a reconstructed scenario.\n"
        f"Bodies touch at {touching:g} cm. A published finish of 20 s means 20 s or less."
    )
    add_caption(figure, note)
    return figure


def _costs(runs: Runs, radii: Sequence[float]) -> str:
    def cell(rows: list[Row] | None) -> str:
        return f"{with_worst(ENERGY_AT_FINISH, rows)} in {median(FINISH, rows)} s" if rows else ""

    methods = [*BAN_RULES, *POLICIES]
    header = ["h (m)", *map(_name, methods)]
    lines = [[value_label(h), *(cell(runs.get((method, h))) for method in methods)] for h in radii]
    title = (
        "Energy over a central plan with the same finish: median (worst), in median finish time."
    )
    return markdown(title, header, lines)


def _beside_published(runs: Runs, radii: Sequence[float]) -> str:
    def bans(rows: list[Row]) -> str:
        spread = BANS.spread(rows)
        return f"{spread.middle:g} ({spread.highest:g})"

    def line(radius: float) -> list[str]:
        published, both = PUBLISHED[radius], [runs[rule, radius] for rule in BAN_RULES]
        figures = [
            (published.finish, [median(FINISH, rows) for rows in both]),
            (published.energy, [with_worst(JOULES, rows) for rows in both]),
            (published.bans, [bans(rows) for rows in both]),
            (published.separation, [median(GAP, rows) for rows in both]),
        ]
        return [value_label(radius), *(" / ".join([f"{one:,g}", *ours]) for one, ours in figures)]

    header = ["h (m)", "Finish (s)", "Energy (J/kg)", "Bans", "Separation (cm)"]
    title = "Unconstrained: the published run / confirmed bans / immediate bans, median (worst)."
    return markdown(title, header, map(line, radii))


def _totals(runs: Runs) -> str:
    lines = []
    for method in (*BAN_RULES, *POLICIES):
        rows = [row for (flown_by, _), group in runs.items() if flown_by == method for row in group]
        blown_up = sum(row["energy"] > BLOW_UP for row in rows)
        if rows:
            lines.append([_name(method), str(len(rows)), str(blown_up), *present.outcomes(rows)])
    header = ["Method", "Runs", f"Over {BLOW_UP:g} J/kg", *present.OUTCOMES]
    return markdown("All radii together.", header, lines)


def _name(method: Method) -> str:
    return f"paper, unconstrained, {method.name}" if method in BAN_RULES else method.name


if __name__ == "__main__":
    sys.exit(main("table", study))
