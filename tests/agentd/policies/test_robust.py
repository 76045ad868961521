"""The `robust` policy: what it costs, and that it gets through where a swarm could stick."""

import numpy as np
import pytest

from tests.support.swarms import experiment, fly, ring, swap

RADIO_OFF = {"loss": 1.0}


@pytest.mark.parametrize(
    ("settings", "ratio", "finish"),
    [
        ({"agents__sensing_radius": np.inf}, 1.001, 10.06),
        ({"agents__sensing_radius": 0.75}, 1.2, 20),
        ({"agents__sensing_radius": 0.5}, 1.3, 30),
        ({"link__latency": 0.3}, 1.3, 22),
        ({"link__latency": 1.0, "link__jitter": 0.5, "link__loss": 0.3}, 1.5, 35),
        ({"link__latency": 3.0}, np.inf, 60),
        ({"link__loss": 0.9, "seed": 4}, np.inf, 60),
        ({"link__loss": 1.0}, np.inf, 120),
        ({"sensing__delay": 0.05, "sensing__noise": 0.005}, 1.3, 22),
        ({"sensing__delay": 0.3}, 1.3, 22),
    ],
    ids=str,
)
def test_the_papers_experiment_forms_safely_on_near_central_energy(settings, ratio, finish):
    summary = fly(experiment("robust", **settings)).summary
    assert summary.succeeded
    assert summary.energy_ratio <= ratio
    assert summary.finish_time <= finish
    assert summary.corrections == summary.missed_commands == 0


def test_every_change_of_goal_gets_time():
    switches = [
        (t, n)
        for t, _, n in fly(experiment("robust", agents__sensing_radius=0.75)).said("goal")
        if t > 0.06
    ]
    assert switches
    assert all(note.details["deadline"] >= time + 10 - 1e-9 for time, note in switches)


def test_claims_reach_agents_that_are_out_of_range():
    """Each sees only the next in line, yet all shift along by one, as the central plan does."""
    line = [[float(x), 0.0] for x in range(6)]
    goals = [[x + 1, 0.5] for x, _ in line]
    agents = {"positions": line, "sensing_radius": 1.2}
    summary = fly({"agents": agents, "formation": {"positions": goals}}).summary
    assert list(summary.goals) == list(range(6))
    assert summary.finish_time <= 10.06


def test_a_symmetric_ring_swaps_with_the_guard_quiet():
    summary = fly(swap(ring(8, 2), ring(8, -2))).summary
    assert summary.succeeded
    assert summary.total_energy <= 1.25
    assert summary.guard_interventions == 0


def test_routes_are_relayed_so_a_wide_ring_dodges_early():
    scenario = swap(ring(12, 5), ring(12, -5))
    scenario["policy"]["arrival_time"] = 20
    summary = fly(scenario).summary
    assert summary.succeeded
    assert summary.energy_ratio <= 1.5


WALL = [[2.0, 0.3 * y] for y in range(-2, 3)]
ROOM = {"min": [-1, -0.6], "max": [5, 0.6]}
AWKWARD = {
    "ring with the radio off": swap(ring(8, 2), ring(8, -2), link=RADIO_OFF),
    "touching and swapping": swap([[0, 0], [0.2001, 0]], [[2, 0], [-2, 0]]),
    "behind a parked wall": swap([[0, 0], *WALL], [[4, 0], *WALL], world=ROOM),
    "behind a silent wall": swap([[0, 0], *WALL], [[4, 0], *WALL], world=ROOM, link=RADIO_OFF),
    "narrow corridor": swap(
        [[0, 0], [4, 0]], [[4, 0], [0, 0]], world={"min": [-0.5, -0.12], "max": [4.5, 0.12]}
    ),
    "far from the origin": swap([[5e5, 5e6], [5e5 + 4, 5e6]], [[5e5 + 4, 5e6], [5e5, 5e6]]),
    "an obstacle crosses the formation": swap(
        [[0, 0]],
        [[1, 0]],
        obstacles=[{"position": [1, -7], "velocity": [0, 0.5], "radius": 0.5}],
        clock={"min_time": 20},
    ),
    "the next formation leaves the plane": swap(
        ring(4, 1),
        ring(4, 2),
        events=[{"at": 3, "formation": {"positions": ring(4, -1, (0, 0, 1))}}],
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_nobody_stays_stuck(name):
    summary = fly(AWKWARD[name]).summary
    assert summary.succeeded
    assert summary.finish_time < 40


def test_a_spare_agent_finds_and_takes_a_dead_agents_goal():
    flight = fly(
        {
            "agents": {"positions": [[0, 0], [0.5, 0], [0.25, -0.5]], "sensing_radius": 0.8},
            "formation": {"positions": [[-1, 2], [1.5, 2]]},
            "events": [{"at": 2, "crash": [0]}],
        }
    )
    assert flight.summary.succeeded
    assert flight.summary.goals[2] == 0
    assert [(agent, n.details["owner"]) for _, agent, n in flight.said("lapse")] == [(2, 0)]


def test_a_goal_under_a_wreck_is_given_up():
    flight = fly(
        {
            "agents": {"positions": [[0, 0], [0.3, 0]]},
            "formation": {"positions": [[0.05, 0], [3, 0]]},
            "events": [{"at": 0, "crash": [0]}],
        }
    )
    assert flight.summary.succeeded
    assert flight.summary.goals[1] == 1


def test_nothing_is_tuned_to_one_scale():
    """Lengths 64 times greater give the same flight, on 64² times the energy."""

    def scaled(k):
        agents = {"radius": 0.025 * k, "sensing_radius": 0.5 * k, "max_speed": k, "max_accel": k}
        starts, goals = (np.array(ring(3, radius, (0, 0.01))) * k for radius in (0.5, -0.4))
        return fly({**swap([], goals.tolist()), "agents": {**agents, "positions": starts.tolist()}})

    table, sky = scaled(1), scaled(64)
    assert table.summary.succeeded
    assert table.said("plan")
    assert sky.summary.total_energy == pytest.approx(64**2 * table.summary.total_energy, rel=1e-3)
