"""Covey beside ORCA and joint optimisation, in crowds, at the same finish."""

import sys
from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.crowd_scenarios import CROWDS, shaken
from benchmarks.studies import orca, present
from benchmarks.studies.command import StudyOptions, StudyReport, fly, main, shipped
from benchmarks.studies.orca import OrcaSettings
from benchmarks.studies.present import GAP, PAPER, ROBUST, Method, with_worst
from benchmarks.studies.trials import Trial, fly_all
from benchmarks.tables import markdown, number
from covey.sweeps.cases import Case
from covey.sweeps.plots import GREEN, PAGE_WIDTH, PINK, add_caption
from covey.sweeps.results import Row
from covey.sweeps.spread import FINISH, Metric, Spread
from covey_core.scenario.model import Scenario

SEEDS = 5
LATENCY = 0.3  # s
COMPARED = {name: CROWDS[name] for name in ("ring-8", "ring-20", "crossing-30", "blocks-32")}
MOST_PAPER_AGENTS = 8  # in larger crowds `paper` takes minutes
FINALISTS = 6  # of ORCA's settings, which fly every seed

JOINT = Method("joint optimisation", "black", "*")
STEADY = Method("ORCA, steady guide", PINK, "v")
SMOOTH = Method("ORCA, minimum-energy guide", GREEN, "^")
DELAYED = {
    method: method._replace(name=f"{method.name}, {1e3 * LATENCY:g} ms")
    for method in (ROBUST, PAPER)
}

# From rest to rest, flying the same paths k times as fast takes k³ times the energy.
RESCALED = Metric(
    "rescaled",
    "Energy at a 10 s finish (J/kg)",
    lambda row: row["energy"] * (row["finish_time"] / 10) ** 3 if row["formed"] else None,
)

Runs = dict[Method, list[Row]]  # of one crowd, by method


def study(
    options: StudyOptions,
    crowds: Mapping[str, Callable[[], Scenario]] = COMPARED,
    candidates: Callable[..., list[OrcaSettings]] = orca.candidates,
) -> StudyReport:
    """Two rings, a random crossing and two blocks, under Covey, ORCA and joint optimisation."""
    base = shipped("ring-swap")
    runs: dict[str, Runs] = {}
    chosen: dict[tuple[str, Method], OrcaSettings] = {}
    for name, make in crowds.items():
        scenarios = [shaken(make(), seed) for seed in base.seeds(options.seeds)]
        out = options.out / name
        runs[name] = fly(base, covey_cases(scenarios), options._replace(out=out / "covey"))
        for guide, method in (("smooth", SMOOTH), ("steady", STEADY)):
            tried, where = candidates(smooth=method is SMOOTH), options._replace(out=out / guide)
            chosen[name, method], runs[name][method] = tune_orca(tried, scenarios, where)
        plans = [Trial(each, None) for each in scenarios]
        runs[name][JOINT] = fly_all(plans, out / "joint", options.jobs)
    touching = present.touching_cm(base.scenario({}))
    tables = _table(runs, options.seeds), _settings(chosen)
    return StudyReport(_figure(runs, touching, options.seeds), "\n\n".join(tables))


def covey_cases(scenarios: Sequence[Scenario]) -> dict[Method, list[Case]]:
    """The shipped ring swap with these starts and goals, under each policy and each latency."""
    is_small = len(scenarios[0].agents.positions) <= MOST_PAPER_AGENTS
    policies = [ROBUST, PAPER] if is_small else [ROBUST]
    return {
        method: [
            {
                "agents.positions": [list(start) for start in each.agents.positions],
                "formation.positions": [list(goal) for goal in each.formation.positions],
                "formation.rotate_degrees": 0,
                "clock.max_time": each.clock.max_time,
                "policy.name": policy.name,
                "link.latency": latency,
                "seed": each.seed,
            }
            for each in scenarios
        ]
        for policy in policies
        for method, latency in ((policy, 0.0), (DELAYED[policy], LATENCY))
    }


class Score(NamedTuple):
    """Of one method's runs. Lower is better, and failures count first."""

    failures: int  # runs that collided or did not form
    energy: float  # J/kg: the median of `RESCALED`


def score(rows: Sequence[Row]) -> Score:
    failures = sum(bool(row["collisions"] or not row["formed"]) for row in rows)
    return Score(failures, RESCALED.spread(rows).middle if failures < len(rows) else inf)


def tune_orca(
    tried: Sequence[OrcaSettings], scenarios: Sequence[Scenario], options: StudyOptions
) -> tuple[OrcaSettings, list[Row]]:
    """ORCA's best settings, and their runs. They are tuned on the very runs that are reported.

    All settings fly the first scenario. The best few then fly all of them, and so do the next few
    for as long as none has formed every time without a collision.
    """
    trials = [Trial(scenarios[0], settings) for settings in tried]
    first = dict(zip(tried, fly_all(trials, options.out / "search", options.jobs), strict=True))
    ranked = sorted(tried, key=lambda settings: score([first[settings]]))
    successes = sum(not score([row]).failures for row in first.values())
    ranked = ranked[: max(successes, FINALISTS)]
    for count in range(FINALISTS, len(ranked) + FINALISTS, FINALISTS):
        trials = [Trial(each, settings) for settings in ranked[:count] for each in scenarios]
        rows = iter(fly_all(trials, options.out / "finalists", options.jobs))
        runs = {settings: [next(rows) for _ in scenarios] for settings in ranked[:count]}
        best = min(runs.items(), key=lambda item: score(item[1]))
        if not score(best[1]).failures:
            break
    return best


def _figure(runs: dict[str, Runs], touching: float, seeds: int) -> Figure:
    heights = list(map(len, runs.values()))
    figure = Figure(figsize=(PAGE_WIDTH, 0.9 + 0.31 * sum(heights)), layout="constrained")
    shape = {"height_ratios": heights, "width_ratios": [3, 2, 2]}
    panels = figure.subplots(
        len(runs), 3, sharex="col", sharey="row", squeeze=False, gridspec_kw=shape
    )
    metrics = (RESCALED, FINISH, GAP)
    for (name, methods), line in zip(runs.items(), panels, strict=True):
        for axes, metric in zip(line, metrics, strict=True):
            axes.set_xmargin(0.13)
            for place, (method, rows) in enumerate(methods.items()):
                _dot(axes, place, metric.spread(rows), method)
        line[0].set_yticks(range(len(methods)), [method.name for method in methods])
        line[0].set_ylim(len(methods) - 0.5, -0.8)
        line[0].set_ylabel(name, fontweight="bold", fontsize=10)
        line[2].axvline(touching, color="0.4", lw=0.7, ls="--", zorder=1)
    for axes, metric in zip(panels[-1], metrics, strict=True):
        axes.set_xlabel(metric.label)
    panels[0, 0].set_xscale("log")
    present.label_plainly(panels[0, 0].xaxis)
    figure.align_ylabels()
    note = f"{present.SPREAD_NOTE} over {seeds} seeds. Bodies touch at {touching:g} cm."
    add_caption(figure, note)
    return figure


def _dot(axes: Axes, place: int, spread: Spread, method: Method) -> None:
    axes.hlines(place, spread.lowest, spread.highest, method.colour, lw=0.8)
    axes.hlines(place, spread.low, spread.high, method.colour, lw=6, alpha=0.3)
    axes.plot(spread.middle, place, color=method.colour, marker=method.marker)
    text, where = number(spread.middle), (spread.middle, place)
    label = axes.annotate(text, where, (0, 5), textcoords="offset points", ha="center", size=8)
    label.set_bbox({"color": "white", "pad": 0})


def _table(runs: dict[str, Runs], seeds: int) -> str:
    def line(name: str, method: Method) -> list[str]:
        rows, optimum = runs[name][method], RESCALED.spread(runs[name][JOINT]).middle
        delayed = runs[name][DELAYED[method]] if method in DELAYED else []
        return [
            name,
            method.name,
            with_worst(RESCALED, rows),
            number(RESCALED.spread(rows).middle / optimum),
            number(RESCALED.spread(delayed).middle / optimum) if delayed else "–",
            with_worst(FINISH, rows + delayed),
            *present.outcomes(rows + delayed),
        ]

    header = ["Crowd", "Method", RESCALED.label, "÷ joint", f"÷ joint, at {1e3 * LATENCY:g} ms"]
    lines = [
        line(name, method)
        for name in runs
        for method in runs[name]
        if method not in DELAYED.values()
    ]
    title = (
        f"Median (worst) over {seeds} seeds. Only Covey sends messages, and its last four columns "
        "cover both latencies."
    )
    return markdown(title, [*header, "Finish (s)", *present.OUTCOMES], lines)


def _settings(chosen: dict[tuple[str, Method], OrcaSettings]) -> str:
    header = ["Crowd", "Method", "Horizon (s)", "Veer", "Padding", "Settle (s)"]
    lines = [
        [name, method.name, *(f"{value:g}" for value in settings[1:])]
        for (name, method), settings in chosen.items()
    ]
    return markdown("The settings that ORCA's search chose.", header, lines)


if __name__ == "__main__":
    sys.exit(main("peers", study, seeds=SEEDS))
