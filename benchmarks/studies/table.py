"""Study 1. The paper's table of sensing radii, flown again on a reconstruction of its scenario."""

import sys
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.studies import present
from benchmarks.studies.present import GAP, JOULES, PAPER, ROBUST, Look, median, with_worst
from benchmarks.studies.shell import Options, Report, fly, main, shipped
from covey.sweeps.cases import Case
from covey.sweeps.results import Row
from covey.sweeps.spread import BANS, ENERGY, FINISH, as_text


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
UNCONSTRAINED = Look("paper, unconstrained", "#009E73", "D")
AS_PUBLISHED = Look("published (one run, unconstrained)", "black", "x")
POLICIES: dict[Look, Case] = {
    UNCONSTRAINED: {"policy.name": "paper", "policy.constrained": False},
    PAPER: {"policy.name": "paper"},
    ROBUST: {"policy.name": "robust"},
}
FORMATIONS: dict[str, Case] = {
    "Moving": {},
    "Static": {"formation.velocity": [0, 0], "formation.sway": []},
}

Runs = dict[tuple[str, Look, float], list[Row]]  # by formation, policy and radius


def study(options: Options, radii: Sequence[float] = tuple(PUBLISHED)) -> Report:
    """The paper's eleven sensing radii under three policies, on a moving and a static formation."""
    base = shipped("paper")
    cases = {
        (formation, policy, radius): [
            {"agents.sensing_radius": radius, **rules, **motion, "seed": seed}
            for seed in base.seeds(options.seeds)
        ]
        for formation, motion in FORMATIONS.items()
        for policy, rules in POLICIES.items()
        for radius in radii
    }
    runs = fly(base, cases, options)
    touching = 200 * base.scenario({}).agents.radius  # cm
    tables = [_beside_published(runs, radii), _costs(runs, radii), _totals(runs, radii)]
    return Report(_figure(runs, sorted(radii), touching, options.seeds), "\n\n".join(tables))


def _figure(runs: Runs, radii: Sequence[float], touching: float, seeds: int) -> Figure:
    metrics = (ENERGY, FINISH, GAP, BANS)
    figure = Figure(figsize=(present.PAGE, 7.0), layout="constrained")
    panels = figure.subplots(4, 2, sharex=True, sharey="row", height_ratios=[1.6, 1, 1, 1])
    for formation, column in zip(FORMATIONS, panels.T, strict=True):
        for axes, metric in zip(column, metrics, strict=True):
            for nudge, policy in zip((-0.14, 0, 0.14), POLICIES, strict=True):
                points = [runs[formation, policy, radius] for radius in radii]
                present.curve(axes, points, metric, policy, nudge)
        present.mark_level(column[0], 1)
        present.mark_level(column[2], touching)
        column[0].set_title(f"{formation} formation", fontweight="bold")
        column[-1].set_xticks(range(len(radii)), map(as_text, radii))
        column[-1].set_xlabel("Sensing radius h (m)")
    central = PUBLISHED[inf].energy
    published = [
        (p.energy / central, p.finish, p.separation, p.bans)
        for p in map(PUBLISHED.__getitem__, radii)
    ]
    for axes, metric, values in zip(
        panels[:, 0], metrics, zip(*published, strict=True), strict=True
    ):
        axes.plot(values, ls="", color=AS_PUBLISHED.colour, marker=AS_PUBLISHED.marker, mew=1.2)
        axes.set_ylabel(metric.label)
    panels[0, 0].set_yscale("log")
    present.label_plainly(panels[0, 0].yaxis)
    panels[1, 0].set_ylim(bottom=0)
    figure.align_ylabels()
    present.legend(figure, [AS_PUBLISHED, *POLICIES])
    note = (
        f"{present.SPREAD_NOTE} over {seeds} seeds, on a reconstructed scenario. Bodies touch at "
        f"{touching:g} cm.\nPublished energy is over its own value at h = ∞, and a published "
        "finish of 20 s means 20 s or less."
    )
    figure.supxlabel(note, fontsize=8, color="0.35")
    return figure


def _beside_published(runs: Runs, radii: Sequence[float]) -> str:
    def line(radius: float) -> list[str]:
        rows = runs["Moving", UNCONSTRAINED, radius]
        ours = [median(GAP, rows), with_worst(JOULES, rows), with_worst(FINISH, rows)]
        ours.append(f"{BANS.spread(rows).middle:g}")
        pairs = zip(PUBLISHED[radius], ours, strict=True)
        return [as_text(radius), *(cell for its, our in pairs for cell in (f"{its:,g}", our))]

    names = ("Separation (cm)", "Energy (J/kg)", "Finish (s)", "Bans")
    header = ["h (m)", *(cell for name in names for cell in (f"{name}: published", "here"))]
    title = (
        "The published run beside `paper`, unconstrained, on the moving formation: median (worst)."
    )
    return present.markdown(title, header, map(line, radii))


def _costs(runs: Runs, radii: Sequence[float]) -> str:
    def cell(rows: list[Row]) -> str:
        return f"{with_worst(ENERGY, rows)} in {median(FINISH, rows)} s"

    columns = [(formation, policy) for formation in FORMATIONS for policy in POLICIES]
    header = ["h (m)", *(f"{formation}: {policy.name}" for formation, policy in columns)]
    lines = [[as_text(h), *(cell(runs[*column, h]) for column in columns)] for h in radii]
    return present.markdown("Median energy ratio (worst), in median finish time.", header, lines)


def _totals(runs: Runs, radii: Sequence[float]) -> str:
    lines = []
    for formation in FORMATIONS:
        for policy in POLICIES:
            rows = [row for radius in radii for row in runs[formation, policy, radius]]
            lines.append([formation, policy.name, str(len(rows)), *present.outcomes(rows)])
    header = ["Formation", "Policy", "Runs", *present.OUTCOMES]
    return present.markdown("All radii together.", header, lines)


if __name__ == "__main__":
    sys.exit(main("table", study))
