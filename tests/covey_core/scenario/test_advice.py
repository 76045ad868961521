import numpy as np
import pytest
from scipy.spatial.distance import cdist

from covey_core.scenario.advice import warnings
from covey_core.scenario.gaps import segment_gaps
from tests.support.small_scenario import pair_with, sway

PAPER = {"policy.name": "paper"}
ONWARDS = {"agents.velocities": [[0, 0], [1, 0]]}
TIGHT = {"formation.positions": [[0, 2], [0.15, 2]]}
ROOM = {"world": {"min": [-1, -1], "max": [3, 3]}}

WARNED = [
    ({"policy.constrained": False}, "policy.constrained: false turns off"),
    ({"sensing.delay": 0.05}, "sensing.delay: any delay is outside the guard's proof"),
    ({"sensing.noise": 0.001}, "sensing.noise: any noise is outside"),
    ({"obstacles": [{"position": [5, 5], "velocity": [1, 0], "radius": 1}]}, "a moving obstacle"),
    ({**ONWARDS, "agents.sensing_radius": 0.5}, "agent 1 starts at 1 m/s, which is outside"),
    ({"agents.velocities": [[1, 0], [-1, 0]], "agents.max_accel": 1.1}, "agents 0 and 1 would"),
    ({**ONWARDS, "world": {"min": [0, 0], "max": [1.2, 2]}}, "agent 1 would leave the world"),
    ({**ONWARDS, "obstacles": [{"position": [1.5, 0], "radius": 0.25}]}, "would hit obstacle 0"),
    ({"formation.velocity": [0.9, 0], "agents.sensing_radius": 0.5}, "the guard holds agents to"),
    ({**TIGHT, "formation.velocity": [0.5, 0]}, "the guard needs about 0.213 m"),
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
    {"agents.velocities": [[1, 0], [-1, 0]], "agents.max_accel": 1.12},
    {"link.latency": 3, "link.loss": 1},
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


def test_blurred_sensing_needs_a_wider_formation():
    _, tight = warnings(pair_with({**TIGHT, "sensing.noise": 0.02}))
    assert "the guard needs about 0.16 m" in tight


def test_gaps_between_segments_agree_with_dense_sampling():
    a0, a1, b0, b1 = np.random.default_rng(0).normal(size=(4, 40, 3))
    a1[:5] = a0[:5]
    b1[5:10] = b0[5:10] + a1[5:10] - a0[5:10]
    for k, gap in enumerate(segment_gaps(a0, a1, b0, b1)):
        sampled = cdist(np.linspace(a0[k], a1[k], 400), np.linspace(b0[k], b1[k], 400)).min()
        assert -1e-12 <= sampled - gap < 2e-3
