"""The radio's measures as the page charts them: one value for each frame that is kept."""

import numpy as np

from covey.viewer.frames import Json
from covey_core.runs.measure.radio import RadioSeries
from covey_core.trajectory import Array
from covey_core.world.clearance import Indices


class RadioCharts:
    """Cuts a growing `RadioSeries` into the chunks that a page is sent."""

    def __init__(self, step: float) -> None:
        self._step = step
        self._taken = 0  # steps
        self._contested = 0.0  # s so far

    def take(self, series: RadioSeries | None, frames: list[float]) -> Json:
        """Rows of time and value for the steps since the last call, which end at `frames`.

        A frame sums up the steps since the frame before. It has no row if they measured nothing.
        """
        if series is None or len(series.times) == self._taken:
            return {}
        times = np.array([time for time in frames if time > 0])
        ends = np.rint(times / self._step).astype(int) - self._taken
        starts = np.append(0, ends[:-1])
        new = RadioSeries._make(column[self._taken :] for column in series)
        contested = self._contested + self._step * np.cumsum(new.contested_goals > 0)
        self._taken, self._contested = len(series.times), contested[-1]
        columns = {
            "age.mean": _means(new.mean_message_age, starts),
            "age.max": np.fmax.reduceat(new.max_message_age, starts),
            "error.mean": _means(new.mean_plan_error, starts),
            "error.max": np.fmax.reduceat(new.max_plan_error, starts),
            "contested": contested[ends - 1],
        }
        return {
            name: np.column_stack([times, values])[~np.isnan(values)].tolist()
            for name, values in columns.items()
        }


def _means(values: Array, starts: Indices) -> Array:
    """The mean of each group that begins at one of `starts`, ignoring NaN."""
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=float)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)
