"""A swarm's motion as the page draws it: states, least separation and energy, frame by frame."""

from base64 import b64encode

import numpy as np
from scipy.spatial import KDTree

from covey_core.geometry import start_states
from covey_core.pieces import COLUMNS, Indices, Pieces
from covey_core.scenario.model import Scenario
from covey_core.timeline import readable
from covey_core.trajectory import Array, State, free_cubic

Json = dict[str, object]

MOST_STATES = 320_000  # of agents and goals together: about 10 MB of page
MOST_FRAMES = 12_000
BATCH_STATES = 8192


class Frames:
    """Keeps every step at first, and every second, fourth… once that would be too many."""

    def __init__(self, scenario: Scenario, origin: Array) -> None:
        self.origin = origin
        self._step = scenario.clock.step
        self._last = np.hstack(start_states(scenario.agents))
        self.spent = np.zeros(len(self._last))  # J/kg, by each agent so far
        self.goals = len(scenario.formation.positions)  # the most in any formation so far
        self.steps = 0
        self._batch: list[bytes] = []
        self._stride = 1
        self._ticks = np.zeros(1, int)
        self._states = self._last[None]
        self._gaps = _least_gaps(self._states, self._states, self._step)
        self._energy = np.zeros(1)

    def add(self, motion: bytes) -> None:
        self._batch.append(motion)
        if len(self._batch) * len(self._last) >= BATCH_STATES:
            self._measure_batch()

    def take(self) -> tuple[list[float], Json]:
        """The frames since the last call: their times, and their part of a stretch."""
        self._measure_batch()
        times = [readable(tick * self._step) for tick in self._ticks.tolist()]
        has_pairs = len(self._last) > 1
        part: Json = {
            "agents": {"times": times, "states": packed(self._states, self.origin)},
            "separation": np.column_stack([times, self._gaps]).tolist() if has_pairs else [],
            "energy": np.column_stack([times, self._energy]).tolist(),
            "spent": self.spent.tolist(),
        }
        self._ticks, self._states = self._ticks[:0], self._states[:0]
        self._gaps, self._energy, self._stride = self._gaps[:0], self._energy[:0], 1
        return times, part

    def _measure_batch(self) -> None:
        if not self._batch:
            return
        count, steps = len(self._last), len(self._batch)
        pieces = Pieces.unpack(b"".join(self._batch))
        step_of = np.arange(steps).repeat([len(rows) // (8 * COLUMNS) for rows in self._batch])
        final_rows = np.zeros((steps, count), np.intp)
        np.maximum.at(final_rows, (step_of, pieces.agents), np.arange(len(pieces)))
        ends = np.hstack(pieces[final_rows.ravel()].end_states()).reshape(steps, count, 6)
        starts = np.concatenate([self._last[None], ends[:-1]])
        energies = pieces.energies(pieces.durations)
        totals = self.spent.sum() + np.bincount(step_of, energies).cumsum()

        self._ticks = np.append(self._ticks, self.steps + 1 + np.arange(steps))
        self._states = np.concatenate([self._states, ends])
        self._gaps = np.append(self._gaps, _least_gaps(starts, ends, self._step))
        self._energy = np.append(self._energy, totals)
        self.spent += np.bincount(pieces.agents, energies, count)
        self.steps += steps
        self._last = ends[-1]
        self._batch.clear()
        self._thin()

    def _thin(self) -> None:
        room = min(MOST_FRAMES, MOST_STATES // (len(self._last) + self.goals))
        while np.ptp(self._ticks) > room * self._stride:
            self._stride *= 2
        is_kept = (self._ticks % self._stride == 0) | (self._ticks == self.steps)
        kept = np.flatnonzero(is_kept)
        # A frame answers for the dropped ones before it, so that no close pass is lost.
        self._gaps = np.minimum.reduceat(self._gaps, np.append(0, kept[:-1] + 1))
        self._ticks, self._states = self._ticks[kept], self._states[kept]
        self._energy = self._energy[kept]


def packed(states: Array, origin: Array) -> str:
    """States (…, 6) in float32. Measuring from `origin` keeps them exact far from (0, 0, 0)."""
    return b64encode((states - np.append(origin, [0, 0, 0])).astype("<f4").tobytes()).decode()


def _least_gaps(starts: Array, ends: Array, step: float) -> Array:
    """For each step, the least distance (m) between agents that are neighbours at either end.

    Each pair is measured on its cubic, at the moment when straight-line motion would be closest.
    """
    if starts.shape[1] < 2:
        return np.full(len(starts), np.inf)
    nearest = np.hstack([_nearest(starts[..., :3]), _nearest(ends[..., :3])])[..., None]
    first, last = (
        np.tile(s, (1, 2, 1)) - np.take_along_axis(s, nearest, 1) for s in (starts, ends)
    )
    chord = last[..., :3] - first[..., :3]
    share = -np.vecdot(first[..., :3], chord) / np.maximum(np.vecdot(chord, chord), 1e-300)
    cubic = free_cubic(State(*np.split(first, 2, -1)), State(*np.split(last, 2, -1)), step)
    powers = (step * share.clip(0, 1))[..., None, None] ** np.arange(4)
    return np.asarray(np.linalg.norm((powers @ cubic)[..., 0, :], axis=-1).min(1))


def _nearest(positions: Array) -> Indices:
    """Each agent's nearest other in each frame. A fourth axis lets one tree serve all frames."""
    frames, count, _ = positions.shape
    spacing = 2 * np.ptp(positions, axis=1).max() + 1
    places = np.column_stack([positions.reshape(-1, 3), spacing * np.arange(frames).repeat(count)])
    two = np.asarray(KDTree(places, balanced_tree=False).query(places, 2)[1])
    is_itself = two[:, 1] == np.arange(len(places))  # possible when two agents coincide
    return np.asarray(np.where(is_itself, two[:, 0], two[:, 1]).reshape(frames, count) % count)
