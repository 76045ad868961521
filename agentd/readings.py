"""What an agent senses at one step."""

from collections.abc import Sequence
from functools import cached_property
from math import hypot
from struct import Struct

import numpy as np

from covey_core.trajectory import State
from covey_core.wire.messages import STATE_COLUMNS, unpack_rows

_ROW = Struct(f"<{1 + STATE_COLUMNS}d")  # of `Tick.bodies`


class Readings:
    """Most steps need only plain floats, which are quicker. So arrays are made when asked for."""

    def __init__(self, own: Sequence[float], bodies: bytes, delay: float) -> None:
        """`own` and `bodies` are as in a `Tick`. The bodies were sensed `delay` (s) ago."""
        self.own_row, self.speed = own, hypot(*own[3:])
        self.rows: list[Sequence[float]] = list(_ROW.iter_unpack(bodies))  # id, position, velocity
        self._packed, self._delay = bodies, delay

    @cached_property
    def own(self) -> State:
        own = np.array(self.own_row)
        return State(own[:3], own[3:])

    @cached_property
    def bodies(self) -> State:
        return State.of_rows(unpack_rows(self._packed, 1 + STATE_COLUMNS)[:, 1:])

    @cached_property
    def estimates(self) -> State:
        """With a noisy sensor, this is set from the filter instead."""
        return self.brought_to_now(self.bodies)

    def brought_to_now(self, sensed: State) -> State:
        return _coasted(sensed, self._delay) if self._delay else sensed

    def after(self, wait: float, own: State) -> "Readings":
        """What is expected `wait` (s) later, when the agent is at `own` and all others coast."""
        later = Readings(np.concatenate(own).tolist(), b"", self._delay)
        later.bodies, later.estimates = _coasted(self.bodies, wait), _coasted(self.estimates, wait)
        return later


def _coasted(states: State, time: float) -> State:
    return State(states.position + states.velocity * time, states.velocity)
