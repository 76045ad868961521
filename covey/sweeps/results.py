"""A sweep's table: one row a run."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covey.sweeps.cases import as_toml
from covey_core.runs.folder import replace_text

# The varied keys, `seed`, the summary's scalars, `error` and `command`. A failed run has an
# `error` and no figures.
Row = dict[str, Any]


@dataclass(frozen=True)
class Results:
    """What a sweep returns: its rows, and where its table and plots are."""

    folder: Path
    keys: tuple[str, ...]  # those varied, without `seed`
    rows: list[Row]  # in the order of the cases
    resumed: int  # how many an earlier sweep had already flown
    outdated: int  # how many of those were flown before Covey's code last changed
    radius: float | None  # the agents', if it is the same in every run
    traceback: str = ""  # of the first run whose code raised
    has_obstacles: bool = False  # in any run

    @property
    def table(self) -> Path:
        return self.folder / "results.csv"

    @property
    def plots(self) -> Path:
        return self.folder / "plots"

    @property
    def failed(self) -> list[Row]:
        """The rows that have an `error`. A collision is a result, and not an error."""
        return [row for row in self.rows if row["error"]]


def write_table(path: Path, rows: Sequence[Row]) -> None:
    """Write `rows` as CSV, with the columns of the first. Raises ServiceError."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    replace_text(path, text.getvalue())


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else as_toml(value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
