"""A run as a pandas table. Only this module needs pandas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from covey_core.trajectory import Array

if TYPE_CHECKING:
    from pandas import DataFrame

_MOTION = ("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")


def data_frame(
    names: tuple[str, ...], times: Array, goals: Array, motion: Sequence[Array]
) -> DataFrame:
    """A row for each agent at each time. Raises ImportError without pandas.

    `goals` is (time, agent), with NaN for none. `motion` is the positions, velocities and
    accelerations, each (time, agent, 3).
    """
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas: pip install pandas") from error
    columns = np.concatenate(motion, axis=2).reshape(-1, len(_MOTION)).T
    return pd.DataFrame(
        {
            "time": times.repeat(len(names)),
            "agent": np.tile(np.arange(len(names)), len(times)),
            "name": pd.Categorical(names * len(times)),
            "goal": pd.Series(goals.ravel()).astype("Int64"),
            **dict(zip(_MOTION, columns, strict=True)),
        }
    )
