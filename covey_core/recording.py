"""A run read back from its folder, whether it ended, was cut short or is still going."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from covey_core.data_frame import data_frame
from covey_core.errors import InputError
from covey_core.formation import Formation
from covey_core.geometry import start_states
from covey_core.pieces import Pieces
from covey_core.record import RecordReader, Step
from covey_core.record import scenario_of as scenario_of
from covey_core.run_folder import RunFolder
from covey_core.scenario.model import Event
from covey_core.summary import Summary
from covey_core.timeline import first_tick, readable
from covey_core.trajectory import Array, State, Trajectory

if TYPE_CHECKING:
    from pandas import DataFrame

    from covey_core.measure.radio import RadioSeries


class TimedNote(NamedTuple):
    time: float
    agent: int
    event: str
    text: str
    details: dict[str, int | float | str | None]


class Moment(NamedTuple):
    time: float
    agent: int


class Samples(NamedTuple):
    times: Array  # (samples,), s
    positions: Array  # (samples, agents, 3), m
    velocities: Array  # m/s
    accelerations: Array  # m/s²


class Recording:
    """Everything in a record. Agents are numbered as in the scenario; times are in seconds."""

    def __init__(self, folder: RunFolder) -> None:
        reader = RecordReader(folder.record)
        self.folder = folder
        self.scenario = scenario_of(reader)  # live changes included
        self.duration = 0.0
        self.events: list[Event] = []  # those that took effect
        self.formations = [Formation(self.scenario.formation)]
        self.notes: list[TimedNote] = []
        self.guarded: list[Moment] = []  # each step in which an agent's guard stepped in
        self.crashes: list[Moment] = []
        self.restarts: list[Moment] = []
        self._motion = bytearray()
        self._steps = 0
        for step in reader.steps():
            self._add(step)
        self.scenario = scenario_of(reader)
        self.partial = not reader.ended
        self._reader = reader

    @classmethod
    def read(cls, folder: RunFolder | str | Path) -> Recording:
        return cls(RunFolder.existing(folder.path if isinstance(folder, RunFolder) else folder))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names that the fleet file gave, or else "agent-0" and so on."""
        agents = self.scenario.agents
        return agents.names or tuple(f"agent-{i}" for i in range(len(agents.positions)))

    @cached_property
    def summary(self) -> Summary:
        return self._reader.summary or summarise(self.folder, self._steps)

    @cached_property
    def radio_series(self) -> RadioSeries | None:
        """The measures of `summary.radio`, step by step. None if the record is too old for them."""
        from covey_core.measure.replay import measure_record  # loads scipy, which is slow

        return measure_record(self.folder.record, self._steps, keep_series=True).radio_series()

    @cached_property
    def trajectories(self) -> list[Trajectory]:
        """Each body's exact path, from 0 to `duration`."""
        if not self._steps:
            starts = zip(*start_states(self.scenario.agents), strict=True)
            return [Trajectory.coasting(0.0, State(*start), 0.0) for start in starts]
        pieces, bounds = Pieces.unpack(self._motion).by_agent()
        self._motion = bytearray()
        return [pieces[first:last].trajectory(self.duration) for first, last in pairwise(bounds)]

    def sample(self, times: ArrayLike) -> tuple[Array, Array, Array]:
        """Position (m), velocity (m/s) and acceleration (m/s²), each (time, agent, 3)."""
        moments = np.atleast_1d(np.asarray(times, float))
        cubics = np.stack([path.cubics_at(moments) for path in self.trajectories], axis=1)
        return cubics[:, :, 0], cubics[:, :, 1], 2 * cubics[:, :, 2]

    def arrays(self, rate: float | None = None) -> Samples:
        """Every body at `rate` (Hz; by default once a step), from 0 and with the end included."""
        if rate is not None and not 0 < rate < np.inf:
            raise InputError(f"rate: must be more than 0 Hz, not {rate}")
        period = 1 / rate if rate else self.scenario.clock.step
        times = np.append(period * np.arange(first_tick(self.duration, period)), self.duration)
        return Samples(times, *self.sample(times))

    def to_frame(self, rate: float | None = None) -> DataFrame:
        """A pandas table with a row for each agent at each of the times of `arrays(rate)`.

        Its columns are time, agent, name, goal, and x, y, z, vx, vy, vz, ax, ay, az.
        """
        return data_frame(self, rate)

    def _add(self, step: Step) -> None:
        time = self.duration
        self._motion += step.motion
        self._steps += 1
        self.duration = readable(self._steps * self.scenario.clock.step)
        self.notes += [TimedNote(time, a, n.event, n.text, n.details) for a, n in step.notes]
        self.guarded += _moments(time, step.guarded)
        for event in step.events:
            self.events.append(event)
            self.crashes += _moments(time, event.crash or ())
            self.restarts += _moments(time, event.restart or ())
            if event.formation:
                self.formations.append(Formation(event.formation, event.at))


def summarise(folder: RunFolder, steps: int | None = None) -> Summary:
    """Measure a run that was cut short, over its first `steps` or all that are whole."""
    from covey_core.measure.replay import measure_record  # loads scipy, which is slow

    return measure_record(folder.record, steps).summary(partial=True)


def _moments(time: float, agents: Iterable[int]) -> list[Moment]:
    return [Moment(time, agent) for agent in agents]
