"""Refusals and warnings for mixed fleets, downwash and box obstacles."""

import json
import tomllib
import warnings
from itertools import combinations, permutations

import numpy as np
import pytest

from covey_core.checks import survey
from covey_core.errors import InputError
from covey_core.reading.input_warnings import InputWarning
from covey_core.reading.load import resolve
from covey_core.scenario.model import FormationSpec
from covey_core.scenario.write import to_json, to_toml
from covey_core.world.formation import Formation
from tests.support.small_scenario import pair_with, refusal, sway

pytestmark = pytest.mark.filterwarnings("error::covey_core.reading.input_warnings.InputWarning")

FIXED = {"policy.assignment": "fixed"}
TRIO = {"agents.positions": [[0, 0], [1, 0], [2, 0]], "agents.radius": [0.1, 0.1, 0.4]}
STACKED = [[0, 2, 1], [0, 2, 1.25]]
BEAM = {"position": [0.5, 1], "size": [3, 0.2]}
DOWNWASH = {"agents.downwash": 3}
SWAYING = {"formation.sway": [sway([0], [0, 0.6], 2)]}

REFUSED = [
    ({"agents.radius": [0.1]}, "agents.radius: has 1 entries for 2 agents; give one number"),
    ({"agents.max_accel": []}, "agents.max_accel: has 0 entries for 2 agents"),
    ({"agents.radius": []}, "agents.radius: has 0 entries for 2 agents"),
    ({"agents.downwash": 0.5}, "agents.downwash: must be at least 1, not 0.5"),
    ({"agents.radius": [0.3, 0.75]}, "start 1 m apart, under the sum of their radii (1.05 m)"),
    ({**DOWNWASH, "agents.positions": STACKED}, "0.0833333 m apart (with height divided by"),
    ({**DOWNWASH, "formation.positions": STACKED}, "goals 0 and 1 are 0.0833333 m apart"),
    ({"agents.radius": [0.1, 0.3], "agents.sensing_radius": 0.6}, "largest agents.radius (0.6 m)"),
    (
        {**DOWNWASH, "agents.sensing_radius": 0.25, "formation.positions.1": [1, 2, 1]},
        "agents.radius × agents.downwash (0.3 m)",
    ),
    (
        {
            **DOWNWASH,
            "agents.sensing_radius": 0.25,
            "events": [{"at": 1, "formation": {"positions": [[0, 0, 1]]}}],
        },
        "× agents.downwash",
    ),
    (
        {
            **DOWNWASH,
            "formation.positions": [[0, 2, 1], [0.25, 2, 1]],
            "formation.spin": {"angular_velocity": 0.1, "axis": [0, 1, 0]},
        },
        "s into their motion (with height divided",
    ),
    (
        {"agents.max_speed": [1, 0.4], "agents.velocities": [[0.5, 0]] * 2},
        "agent 1 starts at 0.5 m/s, over agents.max_speed (0.4 m/s)",
    ),
    (
        {**TRIO, **FIXED, "formation.positions": [[0, 2], [2, 2], [0.45, 2]]},
        "goals 0 and 2 are 0.45 m apart, under the sum of their agents' radii (0.5 m)",
    ),
    ({**TRIO, "formation.positions": [[0, 2], [0.19, 2], [2, 2]]}, "two smallest radii (0.2 m)"),
    ({**TRIO, "formation.positions": [[0, 2], [0.3, 2], [0.6, 2]]}, "no assignment fits"),
    ({**SWAYING, **FIXED, "agents.max_speed": [0.5, 1]}, "goal 0 outruns agents.max_speed (0.5"),
    ({**SWAYING, "agents.max_speed": [0.5, 0.55]}, "goal 0 outruns agents.max_speed (0.55"),
    ({"formation.velocity": [0.6, 0], "agents.max_speed": [0.5, 1]}, "no assignment fits"),
    ({"obstacles": [{"position": [5, 5]}]}, "obstacles[0]: give either radius"),
    ({"obstacles": [{**BEAM, "size": [1, 0]}]}, "obstacles[0].size[1]: must be more than 0"),
    ({"obstacles": [{**BEAM, "yaw": 3}]}, "did you mean rotate_degrees?"),
    (
        {"obstacles": [{**BEAM, "position": [0, 0, 50]}]},
        "agent 0 overlaps obstacle 0: it starts 0.1 m inside",
    ),
    ({"obstacles": [{**BEAM, "rotate_degrees": 63}]}, "agent 0 overlaps obstacle 0"),
    (
        {"obstacles": [{**BEAM, "position": [2, 2.14]}]},
        "goal 1 sits in obstacle 0: it is 0.04 m from",
    ),
    (
        {**FIXED, "agents.radius": [0.05, 0.45], "obstacles": [{**BEAM, "position": [0, 2.5]}]},
        "goal 1 sits",
    ),
    ({"world.obstacles": [1]}, "world.obstacles: must name a file"),
    ({"world.obstacles": "none.csv"}, "world.obstacles: cannot read none.csv"),
    ({"agents.radius": "file"}, 'agents.radius: is "file", but no agents.file gives'),
]

ACCEPTED = [
    {"agents.radius": [0.3, 0.7]},
    {**DOWNWASH, "agents.sensing_radius": 0.25},
    {"agents.downwash": 2.5, "formation.positions": STACKED},
    {"agents.downwash": 8, "formation": {"shape": "line", "upright": True, "rotate_degrees": 90}},
    {**TRIO, **FIXED, "formation.positions": [[0, 2], [0.2, 2], [0.7, 2]]},
    {**TRIO, "formation": {"shape": "ring"}},
    {**SWAYING, **FIXED, "agents.max_speed": [1, 0.5]},
    {"obstacles": [BEAM]},
    {"obstacles": [{"position": [0, 0, 1], "size": [9, 9, 1.8]}]},
]


@pytest.mark.parametrize(("overrides", "said"), REFUSED, ids=[said for _, said in REFUSED])
def test_a_refusal_holds_each_agent_to_its_own_figures(overrides, said):
    assert said in refusal(pair_with, overrides)


def test_a_bad_entry_is_reported_once():
    message = refusal(pair_with, {"agents.max_speed": [1, "fast"]})
    assert message == "agents.max_speed[1] (agent 1): must be a number, not 'fast'"


@pytest.mark.parametrize("overrides", ACCEPTED, ids=str)
def test_what_fits_runs_and_is_written_back_unchanged(overrides):
    scenario = pair_with(overrides)
    assert resolve(tomllib.loads(to_toml(scenario))) == scenario
    assert resolve(json.loads(to_json(scenario))) == scenario


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({**TRIO, "formation.positions": [[0, 2], [0.3, 2], [2, 2]]}, "do not fit side by side"),
        ({**SWAYING, "agents.max_speed": [0.5, 1]}, "goal 0 outruns agents.max_speed of agent 0"),
    ],
)
def test_goals_that_only_some_assignments_hold_are_warned_of(overrides, said):
    with pytest.warns(InputWarning, match=said):
        pair_with(overrides)


def test_goals_are_never_refused_if_some_assignment_fits():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(80):
        radii, goals = rng.uniform(0.05, 0.4, 4), rng.uniform(0, 1.5, (rng.integers(2, 6), 2))
        filled = min(4, len(goals))
        fits = any(
            all(
                np.linalg.norm(goals[g] - goals[h]) >= r + s
                for (g, r), (h, s) in combinations(zip(taken, order, strict=True), 2)
            )
            for order in permutations(radii, filled)
            for taken in combinations(range(len(goals)), filled)
        )
        agents = {"shape": "line", "count": 4, "radius": radii}
        try:
            with warnings.catch_warnings(action="ignore"):
                resolve({"agents": agents, "formation": {"positions": goals}})
        except InputError as error:
            # A spare goal must still be clear of the others.
            assert not fits or (len(goals) > 4 and "two smallest" in str(error))
            outcomes.add("no assignment" in str(error))
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(5))
def test_moving_goals_meet_where_dense_samples_say(seed):
    rng = np.random.default_rng(seed)
    sways = [sway([k], rng.normal(0, 0.2, 3).tolist(), 1.0) for k in range(5)]
    spec = FormationSpec(positions=rng.uniform(0, 3, (5, 3)).tolist(), sway=sways)
    goals, radii = Formation(spec), rng.uniform(0.1, 1, 5)
    frames = survey.all_states(goals, np.linspace(0, 7, 7001)).position * (1, 1, 1 / 3)
    room = min(
        np.linalg.norm(frames[:, i] - frames[:, j], axis=1).min() / (radii[i] + radii[j])
        for i, j in combinations(range(5), 2)
    )
    assert survey.meeting(goals, 2 * radii * room * 1.001, 7, downwash=3)
    assert not survey.meeting(goals, 2 * radii * room * 0.999, 7, downwash=3)
