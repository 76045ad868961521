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
from covey.sweeps.results import Row
from covey.sweeps.spread import Metric

PAGE = 7.2  # inches
SPREAD_NOTE = "Median, quartiles (band) and range (whiskers)"

GAP = Metric("gap", "Least separation (cm)", lambda row: 100 * row["min_separation"])


class Look(NamedTuple):
    name: str
    colour: str
    marker: str


# Okabe and Ito's colours. A policy looks the same in every figure.
ROBUST = Look("robust", "#0072B2", "o")
PAPER = Look("paper", "#D55E00", "s")


def curve(
    axes: Axes, points: Sequence[Sequence[Row]], metric: Metric, look: Look, nudge: float = 0.0
) -> None:
    """One point's runs at each whole x. `nudge` keeps its whiskers off another curve's."""
    lowest, low, middle, high, highest = np.array([metric.spread(rows) for rows in points]).T
    at = np.arange(len(points)) + nudge
    axes.fill_between(at, low, high, color=look.colour, alpha=0.18, lw=0)
    axes.vlines(at, lowest, highest, color=look.colour, alpha=0.45, lw=0.7)
    axes.plot(at, middle, color=look.colour, marker=look.marker, ms=3.5, lw=1.4)


def legend(figure: Figure, looks: Sequence[Look], size: float = 9) -> None:
    marks = [Line2D([], [], color=each.colour, marker=each.marker, ls="") for each in looks]
    figure.legend(
        marks,
        [each.name for each in looks],
        loc="outside upper center",
        ncols=len(looks),
        fontsize=size,
        markerscale=1.4,
        handletextpad=0.1,
    )


def mark_level(axes: Axes, level: float) -> None:
    axes.axhline(level, color="0.4", lw=0.7, ls="--", zorder=1)


def label_plainly(axis: Axis) -> None:
    """Number a logarithmic axis without exponents, at 1, 2 and 5 if it is short."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 50 else (1,), numticks=12))
    axis.set(major_formatter="{x:,.10g}", minor_formatter=NullFormatter())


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


OUTCOMES = ("Collided", "Not formed", "Least separation (cm)")
