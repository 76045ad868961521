"""Markdown tables, and the numbers in them."""

from collections.abc import Iterable, Sequence
from math import isnan

from covey_core.runs.summary import Summary


def number(value: float) -> str:
    """Three significant figures, with no exponent; a dash if no run has the figure."""
    if isnan(value):
        return "–"
    rounded = float(f"{value:.3g}")
    if rounded >= 100 or not rounded:
        return f"{rounded:,.0f}"
    return f"{rounded:#.3g}" if rounded >= 0.1 else f"{rounded:.3f}"


def ratio(value: float, target: float) -> str:
    """In bold if it is over the target."""
    return f"**{value:.2f}**" if value > target else f"{value:.2f}"


def markdown(title: str, header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    """A table under a line of `title`. More rows can be printed after it, by `markdown_row`."""
    head, *body = map(markdown_row, (header, *lines))
    return "\n".join([title, "", head, "|---" * len(header) + "|", *body])


def markdown_row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def finish(summary: Summary) -> str:
    """The finish time (s), or in bold what went wrong."""
    if summary.collisions:
        return "**collided**"
    return "**not formed**" if summary.finish_time is None else f"{summary.finish_time:.1f}"
