"""A run as a pandas table. Only this module needs pandas."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from covey_core.timeline import first_tick, readable
from covey_core.trajectory import Array

if TYPE_CHECKING:
    from pandas import DataFrame

    from covey_core.recording import Recording

_MOTION = ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")


def data_frame(run: Recording, rate: float | None) -> DataFrame:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    times, *motion = run.arrays(rate)
    times, agents = times.round(9), len(run.names)
    columns = np.concatenate(motion, axis=2).reshape(-1, len(_MOTION)).T
    return pd.DataFrame(
        {
            "time": times.repeat(agents),
            "agent": np.tile(np.arange(agents), len(times)),
            "name": pd.Categorical(run.names * len(times)),
            "goal": pd.Series(_goals(run, times).ravel()).astype("Int64"),
            **dict(zip(_MOTION, columns, strict=True)),
        }
    )


def _goals(run: Recording, times: Array) -> Array:
    """(time, agent): the goal that it last said it was heading for, or ended on; or else NaN."""
    step, everyone = run.scenario.clock.step, slice(None)
    starts = [readable(first_tick(each.since, step) * step) for each in run.formations]
    changes: list[tuple[float, int | slice, float | str | None]] = [
        (time, everyone, None) for time in starts
    ]
    for note in run.notes:
        if note.event in ("goal", "spare", "looking"):
            goal = note.details.get("goal") if note.event == "goal" else None
            changes.append((note.time, note.agent, goal))
    changes += [(time, agent, None) for time, agent in run.crashes]
    ends = zip(run.summary.arrival_times, run.summary.goals, strict=True)
    changes += [(time, agent, goal) for agent, (time, goal) in enumerate(ends) if time is not None]
    goals = np.full((len(times), len(run.names)), np.nan)
    for time, who, goal in sorted(changes, key=lambda change: change[0]):
        goals[times.searchsorted(time) :, who] = goal if type(goal) is int else np.nan
    return goals
