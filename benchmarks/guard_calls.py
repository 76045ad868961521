"""Records the calls that a flight makes to the guard, and times them. `benchmarks.guard` runs it.

It runs in today's code and in the release's, so it uses only what both have.

    python guard_calls.py record CALLS.pickle
    python guard_calls.py time    # for each line `FLIGHT CALLS.pickle` it reads, prints a line
"""

import pickle
import sys
import tomllib
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from agentd.core import Agent
from agentd.guard import Guard
from agentd.situation import Situation
from covey import load_scenario
from covey.inline import Swarm, simulate
from covey_core.wire.messages import Briefing, Reply, Tick, pack_rows

Control = tuple[tuple[float, ...], ...]
Call = tuple[int, list[float], bytes, Control]  # agent, its state, `Tick.bodies`, planned control
Tables = dict[str, Any]
FILTER = "filter" if hasattr(Guard, "filter") else "vet"  # the release has the second name


class Rammer:
    """Flies flat out at the nearest body, through the guard."""

    def __init__(self, briefing: Briefing) -> None:
        self._situation = Situation(briefing)
        self._filter = getattr(Guard(self._situation), FILTER)
        self._random = np.random.default_rng(briefing.agent)

    def handle(self, tick: Tick) -> Reply:
        situation = self._situation
        situation.sense(tick)
        offsets = situation.bodies.position - situation.own.position
        push = offsets[np.linalg.norm(offsets, axis=1).argmin()]
        push[:2] += self._random.normal(0, 0.1, 2)
        push *= situation.body.max_accel / np.linalg.norm(push)
        control = self._filter(((situation.step, *push.tolist(), *push.tolist()),)).control
        return Reply(tick=tick.tick, control=control)


class Workload(NamedTuple):
    tables: Tables
    agent: type[Agent | Rammer] = Agent


def flights() -> dict[str, Workload]:
    def ring(count: int, radius: float) -> list[list[float]]:
        angles = np.arange(count) * 2 * np.pi / count
        return list((radius * np.c_[np.cos(angles), np.sin(angles)]).tolist())

    paper = tomllib.loads(Path("configs/paper.toml").read_text())
    paper["policy"]["name"] = "robust"
    crowd = {
        "agents": {"positions": ring(12, 2.0), "radius": 0.15, "sensing_radius": 3.0},
        "formation": {"positions": ring(12, -2.0)},
        "policy": {"assignment": "fixed"},
        "clock": {"max_time": 20.0},
    }
    arena = {
        "agents": {"positions": ring(8, 0.9)},
        "formation": {"positions": ring(8, 1.0)},
        "world": {"min": [-1.1, -1.1], "max": [1.1, 1.1]},
        "obstacles": [{"position": [0, 0], "radius": 0.2}],
        "clock": {"max_time": 4.0},
    }
    return {"paper": Workload(paper), "crowd": Workload(crowd), "ramming": Workload(arena, Rammer)}


def record(flight: Workload) -> list[Call]:
    calls: list[Call] = []
    original = getattr(Guard, FILTER)

    def recorded(guard: Guard, planned: Control) -> object:
        seen = guard._situation
        bodies = pack_rows(np.column_stack([seen.neighbours, *seen.bodies]))
        calls.append((seen.me, np.hstack(seen.own).tolist(), bodies, planned))
        return original(guard, planned)

    with patch.object(Guard, FILTER, recorded):
        simulate(load_scenario(flight.tables), flight.agent)
    return calls


def replay(tables: Tables, calls: list[Call]) -> tuple[float, int]:
    """The CPU time (s) spent in the guard, and how many of the controls it changed."""
    swarm = Swarm(load_scenario(tables))
    situations = [Situation(swarm.broker.briefing(i)) for i in range(len(swarm.agents))]
    filters = [getattr(Guard(situation), FILTER) for situation in situations]
    spent, changed = 0.0, 0
    for agent, own, bodies, planned in calls:
        situations[agent].sense(Tick(tick=0, own=own, bodies=bodies))
        before, start = process_time(), process_time()
        filtered = filters[agent](planned)
        spent += process_time() - start - (start - before)  # less the cost of reading the clock
        changed += filtered.cause is not None
    return spent, changed


def main(action: str, file: str = "") -> None:
    if action == "record":
        recorded = {name: (each.tables, record(each)) for name, each in flights().items()}
        Path(file).write_bytes(pickle.dumps(recorded))
        print(*recorded)
        return
    for line in sys.stdin:
        flight, file = line.rstrip("\n").split(" ", 1)
        tables, calls = pickle.loads(Path(file).read_bytes())[flight]
        print(*replay(tables, calls), len(calls), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
