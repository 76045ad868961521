"""Study 3. Covey beside ORCA and joint optimisation, where every straight path crosses the rest."""

import sys
from collections.abc import Callable, Sequence
from math import inf

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.studies import orca, present
from benchmarks.studies.present import GAP, JOULES, PAPER, ROBUST, Look, median, with_worst
from benchmarks.studies.rivals import Trial, fly_all
from benchmarks.studies.shell import Options, Report, fly, main, shipped
from covey.sweeps.cases import Base, Case
from covey.sweeps.results import Row
from covey.sweeps.spread import FINISH, Metric, Spread
from covey_core.scenario.model import Scenario

SIZES = (8, 20)
JOINT = Look("joint optimisation", "black", "*")
STEADY = Look("ORCA, steady guide", "#CC79A7", "v")
SMOOTH = Look("ORCA, smooth guide", "#009E73", "^")

# Flying the same paths k times as fast takes k³ times the energy.
_RESCALED = Metric(
    "rescaled",
    "Energy if scaled to 10 s",
    lambda row: row["energy"] * (row["finish_time"] / 10) ** 3 if row["formed"] else None,
)
_JOINT_AGENTS = 8  # at most
_SHAKE = 0.02  # m: the most that a seed moves a start along each axis
_SEARCH_SEEDS = 3

Runs = dict[tuple[int, Look], list[Row]]  # by size and method
Chosen = dict[tuple[int, Look], orca.Settings]


def study(
    options: Options,
    sizes: Sequence[int] = SIZES,
    candidates: Callable[..., list[orca.Settings]] = orca.candidates,
) -> Report:
    """Ring swaps of 8 and 20 under both policies, ORCA and joint optimisation."""
    base = shipped("ring-swap")
    seeds = base.seeds(options.seeds)
    cases = {
        (size, policy): [{**ring(base, size, seed), "policy.name": policy.name} for seed in seeds]
        for size in sizes
        for policy in (ROBUST, PAPER)
    }
    runs: Runs = fly(base, cases, options)
    chosen: Chosen = {}
    for size in sizes:
        rings = [base.scenario(ring(base, size, seed)) for seed in seeds]
        for look in (STEADY, SMOOTH):
            tried = candidates(smooth=look is SMOOTH)
            folder = options.out / f"search-{size}-{'smooth' if look is SMOOTH else 'steady'}"
            chosen[size, look] = _best(tried, rings[:_SEARCH_SEEDS], options._replace(out=folder))
        looks = [STEADY, SMOOTH, *[JOINT] * (size <= _JOINT_AGENTS)]
        trials = [Trial(each, chosen.get((size, look))) for look in looks for each in rings]
        rows = iter(fly_all(trials, options.out / f"rivals-{size}", options.jobs))
        runs |= {(size, look): [next(rows) for _ in rings] for look in looks}
    runs = dict(sorted(runs.items(), key=lambda item: item[0][0]))
    touching = 200 * base.scenario({}).agents.radius  # cm
    tables = [_table(runs, options.seeds), _settings(chosen)]
    return Report(_figure(runs, sizes, touching, options.seeds), "\n\n".join(tables))


def ring(base: Base, size: int, seed: int) -> Case:
    """The shipped swap with its starts shaken, so that no method meets an exact tie."""
    starts = np.array(base.scenario({"agents.count": size}).agents.positions)[:, :2]
    starts += np.random.default_rng(seed).uniform(-_SHAKE, _SHAKE, starts.shape)
    return {"agents.positions": starts.round(6).tolist(), "formation.centre": [0, 0], "seed": seed}


def score(rows: Sequence[Row]) -> float:
    """Lower is better, and dawdling gains nothing. One collision or stall rules it out."""
    if any(row["collisions"] or not row["formed"] for row in rows):
        return inf
    return _RESCALED.spread(rows).middle


def _best(tried: list[orca.Settings], rings: list[Scenario], options: Options) -> orca.Settings:
    trials = [Trial(each, settings) for settings in tried for each in rings]
    rows = iter(fly_all(trials, options.out, options.jobs))
    scores = {settings: score([next(rows) for _ in rings]) for settings in tried}
    return min(scores, key=scores.__getitem__)


def _figure(runs: Runs, sizes: Sequence[int], touching: float, seeds: int) -> Figure:
    figure = Figure(figsize=(present.PAGE, 3.7), layout="constrained")
    methods = [[look for count, look in runs if count == size] for size in sizes]
    shape = {"height_ratios": list(map(len, methods))}
    panels = figure.subplots(
        len(sizes), 3, sharex="col", sharey="row", squeeze=False, gridspec_kw=shape
    )
    metrics = (JOULES, FINISH, GAP)
    for size, looks, line in zip(sizes, methods, panels, strict=True):
        for axes, metric in zip(line, metrics, strict=True):
            axes.set_xmargin(0.13)
            for place, look in enumerate(looks):
                _dot(axes, place, metric.spread(runs[size, look]), look)
        line[0].set_yticks(range(len(looks)), [look.name for look in looks])
        line[0].set_ylim(len(looks) - 0.5, -0.8)
        line[0].set_ylabel(f"{size} agents", fontweight="bold", fontsize=10)
        line[2].axvline(touching, color="0.4", lw=0.7, ls="--", zorder=1)
    for axes, metric in zip(panels[-1], metrics, strict=True):
        axes.set_xlabel(metric.label)
    panels[0, 0].set_xscale("log")
    present.label_plainly(panels[0, 0].xaxis)
    figure.align_ylabels()
    note = f"{present.SPREAD_NOTE} over {seeds} seeds. Bodies touch at {touching:g} cm."
    figure.supxlabel(note, fontsize=8, color="0.35")
    return figure


def _dot(axes: Axes, place: int, spread: Spread, look: Look) -> None:
    axes.hlines(place, spread.lowest, spread.highest, look.colour, lw=0.8)
    axes.hlines(place, spread.low, spread.high, look.colour, lw=6, alpha=0.3)
    axes.plot(spread.middle, place, color=look.colour, marker=look.marker)
    text, where = present.number(spread.middle), (spread.middle, place)
    label = axes.annotate(text, where, (0, 5), textcoords="offset points", ha="center", size=8)
    label.set_bbox({"color": "white", "pad": 0})


def _table(runs: Runs, seeds: int) -> str:
    def line(size: int, look: Look) -> list[str]:
        rows = runs[size, look]
        costs = [with_worst(JOULES, rows), with_worst(FINISH, rows), median(_RESCALED, rows)]
        return [str(size), look.name, *costs, *present.outcomes(rows)]

    header = ["Agents", "Method", JOULES.label, "Finish (s)", _RESCALED.label, *present.OUTCOMES]
    title = f"Median (worst) over {seeds} runs."
    return present.markdown(title, header, [line(*point) for point in runs])


def _settings(chosen: Chosen) -> str:
    header = ["Agents", "Method", "Horizon (s)", "Veer", "Padding", "Settle (s)"]
    lines = [
        [str(size), look.name, *(f"{value:g}" for value in settings[1:])]
        for (size, look), settings in chosen.items()
    ]
    return present.markdown("The settings that ORCA's search chose.", header, lines)


if __name__ == "__main__":
    sys.exit(main("peers", study))
