"""How the studies show their runs: lines in a figure, and cells in a Markdown table."""

from collections.abc import Iterable, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.tables import number
from covey.sweeps.plots import NO_EXPONENT, POLICY_STYLES
from covey.sweeps.results import Row
from covey.sweeps.spread import Metric
from covey_core.scenario.model import Scenario

SPREAD_NOTE = "Median, quartiles (band) and range (whiskers)"

GAP = Metric("gap", "Least separation (cm)", lambda row: 100 * row["min_separation"])
OUTCOMES = ("Collided", "Not formed", GAP.label)


class Method(NamedTuple):
    """A method that is compared, and how it is drawn."""

    name: str
    colour: str
    marker: str


ROBUST = Method("robust", *POLICY_STYLES["robust"])
PAPER = Method("paper", *POLICY_STYLES["paper"])


def curve(
    axes: Axes, points: Sequence[Sequence[Row]], metric: Metric, method: Method, nudge: float = 0.0
) -> None:
    """The spread of each point's runs, at x = 0, 1, 2...; `nudge` moves it off another curve."""
    lowest, low, middle, high, highest = np.array([metric.spread(rows) for rows in points]).T
    at = np.arange(len(points)) + nudge
    axes.fill_between(at, low, high, color=method.colour, alpha=0.18, lw=0)
    axes.vlines(at, lowest, highest, color=method.colour, alpha=0.45, lw=0.7)
    axes.plot(at, middle, color=method.colour, marker=method.marker, ms=3.5, lw=1.4)


def legend(figure: Figure, methods: Sequence[Method], size: float = 9) -> None:
    marks = [Line2D([], [], color=each.colour, marker=each.marker, ls="") for each in methods]
    figure.legend(
        marks,
        [each.name for each in methods],
        loc="outside upper center",
        ncols=len(methods),
        fontsize=size,
        markerscale=1.4,
        handletextpad=0.1,
    )


def touching_cm(scenario: Scenario) -> float:
    """The separation at which two of its equal bodies touch."""
    return 100 * 2 * scenario.agents.body(0).radius


def label_plainly(axis: Axis) -> None:
    """Number a logarithmic axis without exponents, at 1, 2 and 5 if it is short."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 50 else (1,), numticks=12))
    axis.set(major_formatter=NO_EXPONENT, minor_formatter=NullFormatter())


def median(metric: Metric, rows: Iterable[Row]) -> str:
    return number(metric.spread(rows).middle)


def with_worst(metric: Metric, rows: Iterable[Row]) -> str:
    """The median, and the highest in brackets."""
    spread = metric.spread(rows)
    return "–" if isnan(spread.middle) else f"{number(spread.middle)} ({number(spread.highest)})"


def outcomes(rows: Sequence[Row]) -> list[str]:
    """The cells under `OUTCOMES`."""
    collided = sum(bool(row["collisions"]) for row in rows)
    unformed = sum(not row["formed"] for row in rows)
    counts = [f"**{count}**" if count else "0" for count in (collided, unformed)]
    return [*counts, f"{GAP.spread(rows).lowest:.1f}"]
