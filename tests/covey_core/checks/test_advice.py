import numpy as np
import pytest

from covey.inline import Swarm
from covey_core.checks.advice import warnings
from covey_core.checks.allowance import allowances
from covey_core.checks.guard_advice import proof_warnings
from covey_core.world.geometry import start_states
from tests.support.guarded import safety_is_proved
from tests.support.simulation import invariant_holds
from tests.support.small_scenario import pair_with, sway

PAPER = {"policy.name": "paper"}
ONWARDS = {"agents.velocities": [[0, 0], [1, 0]]}
NEAR = [[0, 2], [0.15, 2]]
TIGHT = {"formation.positions": NEAR}
QUICK = {"agents.max_speed": 2}
ROOM = {"world": {"min": [-1, -1], "max": [3, 3]}}
TALL = {"agents.downwash": 4}
CLIMB = {"events": [{"at": 15, "formation": {"positions": [[0, 2, 0], [1, 2, 1]]}}]}
STACKED = {"agents.positions": [[0, 0, 0], [0, 0, 1]]}
FAR_APART = {"agents.positions": [[0, 0], [9, 0]], "formation.positions": [[0, 2], [9, 2]]}

UNPROVED = [
    ({"policy.constrained": False}, "policy.constrained: false turns off"),
    ({"sensing.delay": 0.6}, "sensing.delay: the starts of agents 0 and 1 leave no room"),
    ({**TIGHT, "sensing.noise": 0.01}, "sensing.noise: goals 0 and 1 of formation leave no room"),
    (
        {"sensing.noise": 0.01, "events": [{"at": 15, "formation": {"positions": NEAR}}]},
        "goals 0 and 1 of events[0].formation leave no room",
    ),
    (
        {**FAR_APART, "sensing.delay": 0.5, "agents.sensing_radius": 1},
        "agents.sensing_radius leaves no room for the margin of 1.07 m",
    ),
    ({**TALL, **CLIMB, "agents.sensing_radius": 0.8}, "events[0].formation: leaves the plane"),
    ({**TALL, **STACKED, "agents.velocities": [[0, 0, 1.6], [0, 0, 0]], **QUICK}, "would touch"),
    ({"obstacles": [{"position": [5, 5], "velocity": [1, 0], "radius": 1}]}, "a moving obstacle"),
    ({**ONWARDS, "agents.sensing_radius": 0.5}, "agent 1 starts at 1 m/s, which is outside"),
    ({"agents.velocities": [[1, 0], [-1, 0]], "agents.max_accel": 1.1}, "agents 0 and 1 would"),
    ({**ONWARDS, "world": {"min": [0, 0], "max": [1.2, 2]}}, "agent 1 would leave the world"),
    ({**ONWARDS, "obstacles": [{"position": [1.5, 0], "radius": 0.25}]}, "would hit obstacle 0"),
    ({**ONWARDS, "obstacles": [{"position": [1.2, 0], "size": [0.01, 1]}]}, "hit obstacle 0 while"),
]

WARNED = [
    *UNPROVED,
    ({"formation.velocity": [0.9, 0], "agents.sensing_radius": 0.5}, "the guard holds agents to"),
    ({**TIGHT, "formation.velocity": [0.6, 0]}, "the guard needs about 0.16 m"),
    ({"formation.sway": [sway([1], [0, 0.5], 5)]}, "goal 1 accelerates at 2.5 m/s²"),
    ({"formation.waypoints": [{"at": 0.5, "offset": [0.2, 0]}]}, "accelerates at 4.8 m/s²"),
    ({**ROOM, "formation.velocity": [0.1, 0]}, "goal 1 is outside the world by t=2"),
    (
        {"formation.velocity": [0, 0.5], "obstacles": [{"position": [1, 7.3], "radius": 0.01}]},
        "goal 1 runs into obstacle 0",
    ),
    ({"formation.positions": [[0, 2], [500, 0]]}, "must cover 499 m"),
    ({"events": [{"at": 130, "crash": [0]}]}, "events[0].at: the run ends"),
    ({"events": [{"at": 115, "formation": {"shape": "ring"}}]}, "leaves only 5 s"),
    ({"events": [{"at": 1, "restart": [1]}]}, "agent 1 has not crashed"),
    ({"clock.min_time": 200}, "clock.min_time: the run ends sooner"),
    ({"clock.max_time": 5}, "policy.arrival_time: the run ends before"),
    ({"link.latency": 300}, "link.latency: no message takes less than 300 s"),
    ({"clock.step": 5}, "clock.step: 5 s leaves"),
    ({**PAPER, "link.latency": 0.2}, "link.latency: the paper policy assumes"),
    (
        {**PAPER, "agents.min_speed": 0.1, "agents.velocities": [[0.2, 0]] * 2},
        "goal 0 is slower than agents.min_speed",
    ),
]

QUIET = [
    {},
    TIGHT,
    ONWARDS,
    {"sensing.delay": 0.12, "sensing.noise": 0.01},
    {**TIGHT, "formation.velocity": [0.4, 0]},
    {**TALL, "agents.sensing_radius": 0.3},
    {**TALL, **CLIMB, "agents.sensing_radius": 1.1},
    {**STACKED, "agents.velocities": [[0, 0, 1.6], [0, 0, 0]], **QUICK},
    {"agents.velocities": [[3, 0], [3, 0]], "agents.max_speed": 3},
    {"agents.velocities": [[1, 0], [-1, 0]], "agents.max_accel": 1.12},
    {"link.latency": 3, "link.loss": 1},
    {**PAPER, "link.bandwidth": "unlimited"},
    {**PAPER, **TIGHT, "formation.velocity": [0.5, 0]},
    {
        **ROOM,
        "formation.velocity": [0.1, 0],
        "events": [{"at": 15, "formation": {"shape": "ring"}}],
    },
    {"events": [{"at": 2, "restart": [1]}, {"at": 1, "crash": [1]}]},
]


@pytest.mark.parametrize(("overrides", "said"), WARNED, ids=[said for _, said in WARNED])
def test_one_doubt_gives_one_warning_with_a_remedy(overrides, said):
    (warning,) = warnings(pair_with(overrides))
    assert said in warning
    assert "; " in warning


@pytest.mark.parametrize("overrides", QUIET, ids=str)
def test_a_sound_scenario_gives_none(overrides):
    assert warnings(pair_with(overrides)) == []


def test_very_noisy_sensing_needs_a_wider_formation_even_for_the_likely_margin():
    _, tight = warnings(pair_with({**TIGHT, "sensing.noise": 0.2}))
    assert "the guard needs about" in tight
    assert tight.endswith("lower sensing.delay and sensing.noise")


def reported_safety(scenario):
    """After the first step, in which any later formation is made to take effect."""
    events = tuple(event.model_copy(update={"at": 0.0}) for event in scenario.events)
    swarm = Swarm(scenario.model_copy(update={"events": events}))
    swarm.step()
    return swarm.summary().safety


@pytest.mark.parametrize(("overrides", "said"), UNPROVED, ids=[said for _, said in UNPROVED])
def test_safety_is_only_measured_if_a_condition_of_the_proof_fails(overrides, said):
    scenario = pair_with(overrides)
    assert not safety_is_proved(scenario)
    assert reported_safety(scenario) != "proved"
    assert allowances(scenario)[-1].is_worst_case == ("no room" not in said)


@pytest.mark.parametrize("overrides", QUIET, ids=str)
def test_otherwise_it_is_proved_for_the_policy_that_has_a_guard(overrides):
    scenario = pair_with(overrides)
    assert (reported_safety(scenario) == "proved") == (scenario.policy.name == "robust")


def test_a_fast_start_is_compared_with_far_agents_as_well_as_near_ones():
    """Each of the two has a hundred bystanders that are nearer than the other."""
    crowd = [[x, 1 + 0.2 * row] for x in np.r_[-1:1:10j, 19:21:10j].tolist() for row in range(10)]
    starts = [[0, 0], [20, 0], *crowd]
    settings = {"agents.positions": starts, "formation.positions": starts, "agents.max_speed": 10}
    velocities = [[10, 0]] + [[0, 0]] * 201
    (warning,) = proof_warnings(
        allowances(pair_with({**settings, "agents.velocities": velocities}))
    )
    assert "agents 0 and 1 would touch" in warning


def test_moving_starts_are_proved_just_when_their_braking_paths_stay_apart():
    rng, proved = np.random.default_rng(0), []
    starts = [[0.5 * x, 0.5 * y, 0.6 * z] for x in (0, 1) for y in (0, 1) for z in (0, 1)]
    for _ in range(60):
        agents = {
            "positions": starts,
            "velocities": (rng.normal(0, 0.5, (8, 3)) + rng.normal(0, 0.5, 3)).tolist(),
            "radius": rng.uniform(0.03, 0.14, 8).tolist(),
            "max_accel": rng.uniform(1, 3, 8).tolist(),
            "max_speed": 9,
            "downwash": 2,
        }
        scenario = pair_with({"agents": agents, "formation.positions": starts})
        proved.append(safety_is_proved(scenario))
        margin = 0 if proved[-1] else 0.005
        bodies = scenario.agents.model_copy(update={"radius": np.add(agents["radius"], margin)})
        assert invariant_holds(start_states(scenario.agents), bodies, samples=400) == proved[-1]
    assert 10 < sum(proved) < 50
