"""Where two runs part: the first decision that differs, and the first path that does."""

from collections import defaultdict
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from covey_core.runs.recording import Moment, Recording, TimedNote
from covey_core.world.formation import ON_GOAL

# These notes tell what happened to an agent, and not what it chose.
NOT_DECISIONS = {"arrived", "formation"}
# Two decisions are the same if these agree. Their words and reasons may differ.
DEFINING_DETAILS = ("goal", "deadline", "winner")
SAMPLES_AT_ONCE = 100_000  # positions


class Parting(NamedTuple):
    """An agent's first decision that is not the same in both runs."""

    time: float
    agent: int
    shared: TimedNote | None  # its last decision before that
    # What it decided next in each run; None if it decided nothing more. One is at `time`.
    decisions: tuple[TimedNote | None, TimedNote | None]


def first_parting(first: Recording, second: Recording) -> Parting | None:
    """Among the agents and in the time that both runs have. None if all decisions agree."""
    end = min(first.duration, second.duration)
    logs = _decisions(first), _decisions(second)
    partings = []
    for agent in range(min(len(first.names), len(second.names))):
        shared = None
        for one, other in zip_longest(logs[0][agent], logs[1][agent]):
            if _identity(one) != _identity(other):
                # Within a step, the record's order is the order of cause and effect.
                time, order = min((note.time, order) for order, note in filter(None, (one, other)))
                decisions = (one and one[1], other and other[1])
                partings.append((time, order, Parting(time, agent, shared, decisions)))
                break
            shared = one[1]
            if shared.text != other[1].text:  # the same choice for other reasons, after a colon
                shared = shared._replace(text=shared.text.partition(": ")[0])
    earliest = min(partings, key=lambda entry: entry[:2], default=None)
    return earliest[2] if earliest and earliest[0] < end else None


def first_path_difference(first: Recording, second: Recording) -> Moment | None:
    """The first step at which an agent is over `ON_GOAL` from where it is in the other run."""
    agents = min(len(first.names), len(second.names))
    step = max(first.scenario.clock.step, second.scenario.clock.step)
    end = min(first.duration, second.duration)
    times = np.append(np.arange(0, end, step), end)
    for batch in np.array_split(times, min(len(times), len(times) * agents // SAMPLES_AT_ONCE + 1)):
        here, there = (run.sample(batch)[0][:, :agents] for run in (first, second))
        distances = np.linalg.norm(here - there, axis=-1)
        if len(apart := np.flatnonzero(distances.max(1) > ON_GOAL)):
            return Moment(float(batch[apart[0]]), int(distances[apart[0]].argmax()))
    return None


def _decisions(run: Recording) -> defaultdict[int, list[tuple[int, TimedNote]]]:
    """Each agent's decisions, numbered through the whole run."""
    logs = defaultdict(list)
    for order, note in enumerate(run.notes):
        if note.event not in NOT_DECISIONS:
            logs[note.agent].append((order, note))
    return logs


def _identity(numbered: tuple[int, TimedNote] | None) -> object:
    if numbered is None:
        return None
    _, note = numbered
    return note.time, note.event, *map(note.details.get, DEFINING_DETAILS)
