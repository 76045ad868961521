"""Measures a run again, from its record alone."""

from itertools import islice
from pathlib import Path

from covey_core.measure.tally import Tally
from covey_core.record import RecordReader, scenario_of


def measure_record(path: Path, steps: int | None = None, *, keep_series: bool = False) -> Tally:
    """The tally of a record's first `steps`, or of all that are whole."""
    reader = RecordReader(path)
    tally = Tally(scenario_of(reader), keep_series=keep_series)
    for step in islice(reader.steps(), steps):
        tally.add(step)
    return tally
