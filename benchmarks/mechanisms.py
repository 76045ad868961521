"""Scenarios that exercise `robust`, and how to switch off each of its mechanisms in one."""

from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agentd.policies.robust.bans import Bans
from benchmarks.crowd_scenarios import ring, shaken, shuffle
from benchmarks.studies.assumption import TEN, THIRTY, Swarm
from covey import load_scenario
from covey_core.scenario.model import Scenario

_ROBUST = Path(__file__).parents[1] / "configs" / "robust.toml"
_POLICY = "agentd.policies.robust"


class Mechanism(NamedTuple):
    name: str
    scenario: str  # a key of SCENARIOS
    target: str  # the dotted name of a constant or a method
    stand_in: object  # what takes its place


def _returning(value: object) -> Callable[..., object]:
    return lambda *_: value


def _review_without_bans(
    bans: Bans, patience: float, is_final: bool, review: Callable[..., None] = Bans.review
) -> None:
    review(bans, inf, is_final=False)


def _crowd(scenario: Scenario, **settings: object) -> Callable[[int], Scenario]:
    return lambda seed: load_scenario(shaken(scenario, seed), _dotted(settings))


def _negotiated(swarm: Swarm = TEN, **settings: object) -> Callable[[int], Scenario]:
    keys = {"clock.min_time": 0, "clock.max_time": 60, **swarm.settings, **_dotted(settings)}
    return lambda seed: load_scenario(_ROBUST, {**keys, "seed": seed})


def _dotted(tables: dict[str, Any]) -> dict[str, object]:
    return {f"{name}.{key}": each for name, table in tables.items() for key, each in table.items()}


def _room(
    starts: list[Any], goals: list[Any], walls: list[Any], due: float, assignment: str = "fixed"
) -> Scenario:
    """Agents of radius 0.1 m. A wall is its centre and its size."""
    return load_scenario(
        {
            "agents": {"positions": starts, "radius": 0.1, "sensing_radius": 3.0},
            "formation": {"positions": goals},
            "policy": {"assignment": assignment, "arrival_time": due},
            "obstacles": [{"position": centre, "size": size} for centre, size in walls],
            "clock": {"max_time": 30},
        }
    )


def _latecomer() -> Scenario:
    """Eight park in a square too tight to enter, before the agent for its centre is in range."""
    square = [(0.3 * x, 0.3 * y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y]
    starts = [(1.5 * x, 1.5 * y) for x, y in square]
    return _room([*starts, (7, 1)], [*square, (0, 0)], [], due=3)


def _spare() -> Scenario:
    """A spare agent idles in the others' way, and then takes the goal of one that crashes."""
    agents = {"positions": [(0, 0), (0.5, 0), (0.25, -0.5), (0.3, 0.6)], "sensing_radius": 0.8}
    formation = {"positions": [(-1, 2), (1.5, 2)], "velocity": (0, 0.05)}
    events = [{"at": 4, "crash": [0]}]
    tables = {"formation": formation, "events": events, "clock": {"max_time": 45}}
    return load_scenario({"agents": agents, **tables})


def _wreck() -> Scenario:
    """The only goal sways to and fro over a wreck."""
    sway = {"goals": [0], "velocity": (0, 0.4), "angular_frequency": 0.8}
    agents = {"positions": [(0, 0.5), (2, 0)], "radius": 0.1}
    formation = {"positions": [(0, 0)], "sway": [sway]}
    events = [{"at": 0, "crash": [0]}]
    return load_scenario({"agents": agents, "formation": formation, "events": events})


def _fast_and_slow() -> Scenario:
    """The cheaper pairing sends the slow agent 20 m."""
    agents = {"positions": [(0, 0), (0, 1)], "radius": 0.2, "sensing_radius": 30}
    limits = {"max_speed": [5.0, 0.3], "max_accel": [4.0, 0.5]}
    tables = {"formation": {"positions": [(20, 1), (0, -1)]}, "clock": {"max_time": 120}}
    return load_scenario({"agents": agents | limits, **tables})


def _deaf() -> Scenario:
    """Agent 0 talks, and hears nothing. So it keeps the goal that Problem 1 gives to agent 1."""
    agents = {"positions": [(-0.4, 2), (0.5, -1)], "sensing_radius": 0.5}
    link = {"range": 10, "paths": [{"from": [1], "to": [0], "loss": 1.0}]}
    tables = {"formation": {"positions": [(-1.5, 0), (0, 0)]}, "clock": {"max_time": 40}}
    return load_scenario({"agents": agents, "link": link, **tables})


def _cup() -> Scenario:
    walls = [((1, 0), (0.2, 3.2)), ((0, 1.5), (2, 0.2)), ((0, -1.5), (2, 0.2))]
    return _room([(0, -0.3), (0, 0.3)], [(3, -0.3), (3, 0.3)], walls, due=20)


def _wall() -> Scenario:
    """By the straight line, each agent's cheapest goal is across the wall."""
    starts, goals = [(-0.5, -1), (0.5, 1)], [(0.5, -1), (-0.5, 1)]
    return _room(starts, goals, [((0, 0), (0.2, 6))], due=20, assignment="negotiated")


def _corridor() -> Scenario:
    """Two from each end of a corridor 2 m long and one body wide."""
    left, right = ([(x, -0.3), (x, 0.3)] for x in (-2, 2))
    walls = [((0, side * 2.17), (2, 4)) for side in (-1, 1)]
    return _room(left + right, right + left, walls, due=15)


# Each makes its scenario for a seed.
SCENARIOS: dict[str, Callable[[int], Scenario]] = {
    "ring of 16": _crowd(ring(16)),
    "ring of 16, 300 ms": _crowd(ring(16), link={"latency": 0.3}),
    "ring of 12, 1.5 m range": _crowd(ring(12), agents={"sensing_radius": 1.5}),
    "ring of 12, small and fast": _crowd(ring(12, radius=0.04, due=6.5)),
    "crossing of 10, no radio": _crowd(shuffle(10, (2.5, 2.5), 0.1, due=10), link={"loss": 1.0}),
    "ring of 8, no radio": _crowd(ring(8), link={"loss": 1.0}),
    "ring of 8, no radio, 2 cm of noise": _crowd(
        ring(8), link={"loss": 1.0}, sensing={"noise": 0.02}
    ),
    "latecomer": _crowd(_latecomer()),
    "latecomer, no radio": _crowd(_latecomer(), link={"loss": 1.0}, clock={"max_time": 90}),
    "spare agents and a crash": _crowd(_spare()),
    "a goal over a wreck": _crowd(_wreck()),
    "cup": _crowd(_cup()),
    "wall": _crowd(_wall()),
    "corridor": _crowd(_corridor()),
    "fast and slow": _crowd(_fast_and_slow()),
    "a deaf agent": _crowd(_deaf()),
    "paper's, 0.5 m range": _negotiated(agents={"sensing_radius": 0.5}),
    "paper's, no radio": _negotiated(link={"loss": 1.0}),
    "thirty, 2 s late": _negotiated(THIRTY, link={"latency": 2.0}),
}

MECHANISMS = (
    Mechanism("A bias to the right", "ring of 16", "agentd.tuning.RIGHT_BIAS", 0.0),
    Mechanism(
        "Moving the others' paths too",
        "ring of 16, 300 ms",
        f"{_POLICY}.joint.JointPlanner._linked",
        lambda planner, _: [planner._situation.me],
    ),
    Mechanism(
        "Relaying plans",
        "ring of 12, 1.5 m range",
        f"{_POLICY}.trajectory_gossip.TrajectoryGossip._relays_for",
        _returning(set()),
    ),
    Mechanism("Waiting for news of paths", "ring of 16, 300 ms", "agentd.tuning.NEWS_WAIT", 0.0),
    Mechanism(
        "The guard's gap in the margin",
        "ring of 12, small and fast",
        "agentd.refinement.separation.AgentSeparation._guard_gap",
        _returning(0.0),
    ),
    Mechanism(
        "Guessing a silent agent's fixed goal",
        "ring of 8, no radio",
        f"{_POLICY}.prediction.Predictions._known_goal",
        _returning(None),
    ),
    Mechanism(
        "Parked agents making way",
        "latecomer",
        f"{_POLICY}.replanning.Replanner._is_parked",
        _returning(False),
    ),
    Mechanism(
        "Making way for a silent body",
        "latecomer, no radio",
        f"{_POLICY}.prediction.Predictions._is_pressing",
        _returning(False),
    ),
    Mechanism(
        "Routes",
        "cup",
        "agentd.routing.navigator.Navigator.route",
        lambda _, start, goal: np.array([start, goal]),
    ),
    Mechanism(
        "Pricing goals by route",
        "wall",
        "agentd.routing.navigator.Navigator.detours",
        _returning(None),
    ),
    Mechanism(
        "Passages",
        "corridor",
        f"{_POLICY}.steering.JointSteering._call",
        _returning(None),
    ),
    # A filter that expects any manoeuvre takes each reading as it comes, and the margins follow.
    Mechanism(
        "The noise filter",
        "ring of 8, no radio, 2 cm of noise",
        "covey_core.maths.estimation.MANOEUVRE",
        1e6,
    ),
    Mechanism("Goals: doubting old claims", "thirty, 2 s late", "agentd.tuning.NEWS_HOPS", 0),
    Mechanism(
        "Goals: leaving far ones to those unseen",
        "paper's, no radio",
        f"{_POLICY}.goal_choice.GoalChoice._cost_to_strangers",
        _returning(np.zeros(1)),
    ),
    Mechanism(
        "Goals: more time after a late change",
        "paper's, 0.5 m range",
        "agentd.tuning.LATENESS_COST",
        1e9,
    ),
    Mechanism(
        "Goals: pricing lateness",
        "fast and slow",
        f"{_POLICY}.goal_choice.least_times",
        lambda start, end, speed, accel, detour: 0 * detour,
    ),
    Mechanism(
        "Goals: bans",
        "a deaf agent",
        f"{_POLICY}.bans.Bans.review",
        _review_without_bans,
    ),
    Mechanism(
        "Goals: occupants and lapses",
        "spare agents and a crash",
        f"{_POLICY}.occupancy.GoalOccupancy.survey",
        lambda _, is_final: False,
    ),
)
