"""Where two runs diverge: the first decision that differs, and the first path that does."""

from collections import defaultdict
from itertools import zip_longest
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from covey_core.runs.recording import Moment, Recording, TimedNote
from covey_core.world.formation import ON_GOAL

# These notes tell what happened to an agent, and not what it chose.
NOT_DECISIONS = {"arrived", "formation"}
# Two decisions are the same if these agree. Their words and reasons may differ.
DEFINING_DETAILS = ("goal", "deadline", "winner")
SAMPLES_AT_ONCE = 100_000  # positions, which bounds the memory


class Divergence(NamedTuple):
    """An agent's first decision that is not the same in both runs."""

    time: float
    order: int  # in its run's record, which within a step is the order of cause and effect
    agent: int
    shared: TimedNote | None  # its last decision before that
    # What it decided next in each run; None if it decided nothing more. One is at `time`.
    decisions: tuple[TimedNote | None, TimedNote | None]


class _Decision(NamedTuple):
    order: int  # among all the notes of its run
    note: TimedNote


def first_divergence(first: Recording, second: Recording) -> Divergence | None:
    """Among the agents and in the time that both runs have. None if all decisions agree."""
    end = min(first.duration, second.duration)
    logs = _decisions(first), _decisions(second)
    agents = range(min(len(first.names), len(second.names)))
    found = [_divergence_of(agent, logs[0][agent], logs[1][agent]) for agent in agents]
    earliest = min(filter(None, found), key=attrgetter("time", "order"), default=None)
    return earliest if earliest and earliest.time < end else None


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


def _divergence_of(
    agent: int, first: list[_Decision], second: list[_Decision]
) -> Divergence | None:
    """Where one agent's decisions in the two runs first differ, if they do."""
    shared = None
    for one, other in zip_longest(first, second):
        if _identity(one) != _identity(other):
            time, order = min((each.note.time, each.order) for each in (one, other) if each)
            return Divergence(time, order, agent, shared, (one and one.note, other and other.note))
        shared = one.note
        if shared.text != other.note.text:  # one choice, two reasons: they follow the colon
            shared = shared._replace(text=shared.text.partition(": ")[0])
    return None


def _decisions(run: Recording) -> defaultdict[int, list[_Decision]]:
    """By agent."""
    logs = defaultdict(list)
    for order, note in enumerate(run.notes):
        if note.event not in NOT_DECISIONS:
            logs[note.agent].append(_Decision(order, note))
    return logs


def _identity(decision: _Decision | None) -> object:
    """What two decisions must share to count as the same."""
    if decision is None:
        return None
    note = decision.note
    return note.time, note.event, *map(note.details.get, DEFINING_DETAILS)
