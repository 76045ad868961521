"""Which goals are filled and needed, and above all that no wreck makes a false success."""

import numpy as np
import pytest

from covey.inline import simulate
from covey_core.runs.measure.standing import standing
from covey_core.trajectory import State
from covey_core.world.timeline import WorldState
from tests.support.simple_agents import Beeline, scenario_of


def on_a_line(xs):
    return [(x, 0) for x in xs]


def stand(bodies, goals, crashed, time=0.0, speed=0.0, **tables):
    scenario = scenario_of(bodies, goals, events=[{"at": 0, "crash": crashed}], **tables)
    world = WorldState(scenario)
    world.apply(scenario.events[0])
    positions = np.array([(*body, 0)[:3] for body in bodies], float)
    states = State(positions, np.full_like(positions, speed))
    return standing(scenario, world, time, states, world.formation.states(time))


@pytest.mark.parametrize(
    ("bodies", "goals", "crashed", "assignment", "expected"),
    [
        ([0, 1], [1, 0], (), "negotiated", (2, 2, True)),
        ([0, 1], [1, 0], (), "fixed", (0, 2, False)),
        ([0, 1.0011], [0, 1], (), "negotiated", (1, 2, False)),
        ([0, 0], [0, 1], (), "negotiated", (1, 2, False)),
        ([5, 1], [1], (), "negotiated", (1, 1, True)),
        ([5, 1], [1], (), "fixed", (0, 1, False)),
        ([1, 1], [1], (), "fixed", (1, 1, True)),
        ([1], [0, 1, 2], (), "negotiated", (1, 1, True)),
        ([0, 1.09, 5], [0, 1], (1,), "negotiated", (1, 1, True)),
        ([0, 1.11, 5], [0, 1], (1,), "negotiated", (1, 2, False)),
        ([0, 5], [0, 1], (0,), "negotiated", (0, 1, False)),
        ([0, 1], [0, 1], (0, 1), "negotiated", (0, 0, False)),
        ([7, 8], [0, 1], (0, 1), "fixed", (0, 0, False)),
        ([0, 5], [0], (0,), "negotiated", (0, 0, False)),
        ([1, 5, 2], [0, 1, 2], (0,), "fixed", (1, 2, False)),
        ([*range(99), 200], range(100), (), "negotiated", (99, 100, False)),
    ],
)
def test_which_goals_are_filled_and_needed(bodies, goals, crashed, assignment, expected):
    now = stand(on_a_line(bodies), on_a_line(goals), crashed, policy={"assignment": assignment})
    assert (now.filled, now.needed, now.formed) == expected


def sway(amplitude):
    return {"sway": [{"goals": [1], "velocity": (0, 5 * amplitude), "angular_frequency": 5}]}


THERE_AND_BACK = {"waypoints": [{"at": 5, "offset": (0, 1)}, {"at": 10, "offset": (0, 0)}]}


@pytest.mark.parametrize(
    ("motion", "time", "is_free"),
    [
        ({}, 0, False),
        ({"velocity": (0.001, 0)}, 0, True),
        (sway(0.099), 0, False),
        (sway(0.101), 0, True),
        ({"spin": {"angular_velocity": 0.01, "centre": (1, 0)}}, 0, False),
        ({"spin": {"angular_velocity": 0.01, "centre": (0.94, 0)}}, 0, True),
        (THERE_AND_BACK, 0, True),
        (THERE_AND_BACK, 9.9, False),
    ],
)
def test_a_goal_under_a_wreck_is_free_if_it_will_ever_move_clear(motion, time, is_free):
    now = stand(on_a_line([5, 1, 6]), on_a_line([0, 1]), (1,), time, formation=motion)
    assert now.needed == 1 + is_free


def test_a_sliding_wreck_neither_covers_a_goal_nor_fills_one():
    bodies, goals = on_a_line([5, 1, 6]), on_a_line([0, 1])
    assert stand(bodies, goals, (1,), speed=0.1)[1:] == (0, 2)
    drift = {"velocity": (0.1, 0.1, 0.1)}
    assert stand(bodies, goals, (1,), speed=0.1, formation=drift)[1:] == (0, 2)


@pytest.mark.parametrize(
    ("wreck", "agents", "assignment", "is_free"),
    [
        ((1.34, 0), {"radius": (0.2, 0.3, 0.05)}, "negotiated", False),
        ((1.36, 0), {"radius": (0.2, 0.3, 0.05)}, "negotiated", True),
        ((1.34, 0), {"radius": (0.3, 0.05, 0.3)}, "negotiated", False),
        ((1.36, 0), {"radius": (0.2, 0.3, 0.05)}, "fixed", False),
        ((1, 0, 0.29), {"downwash": 3}, "negotiated", False),
        ((1, 0, 0.31), {"downwash": 3}, "negotiated", True),
    ],
)
def test_sizes_and_downwash_decide_what_a_wreck_covers(wreck, agents, assignment, is_free):
    bodies, policy = [(5, 0), wreck, (6, 0)], {"assignment": assignment}
    assert (
        stand(bodies, on_a_line([1, 3]), (1,), agents=agents, policy=policy).needed == 1 + is_free
    )


def test_a_goal_that_passes_over_a_wreck_does_not_end_the_run():
    scenario = scenario_of(
        [(0, 0), (0.35, 1), (1, -20)],
        [(0, 0), (0, 1)],
        formation={"velocity": (0.1, 0)},
        policy={"arrival_time": 2},
        events=[{"at": 0, "crash": [1]}],
        clock={"max_time": 3.5},
    )
    summary = simulate(scenario, Beeline)
    assert (summary.formed, summary.duration, summary.goals) == (False, 3.5, (0, None, None))
    assert [each.agent for each in summary.unplaced] == [2]


def test_a_run_waits_for_its_wrecks_and_fails_if_they_are_all_that_is_left():
    scenario = scenario_of(
        [(0, 0), (0.3, 0)],
        [(0, 0)],
        agents={"velocities": [(0, 0), (-1, 0)]},
        events=[{"at": 0, "crash": [1]}],
    )
    summary = simulate(scenario, Beeline)
    assert (summary.duration, summary.collisions, summary.succeeded) == (0.5, 1, False)
    summary = simulate(scenario_of([(0, 0)], [(0, 0)], events=[{"at": 1, "crash": [0]}]), Beeline)
    assert (summary.formed, summary.finish_time, summary.duration) == (False, None, 1.05)


def test_an_unplaced_agent_is_measured_against_the_goal_that_it_chose():
    scenario = scenario_of(
        [(0, 0), (2, 0.06)],
        [(2, 0), (5, 5)],
        policy={"arrival_time": 4},
        events=[{"at": 0, "crash": [1]}],
        clock={"max_time": 2},
    )
    (agent,) = simulate(scenario, Beeline).unplaced
    assert (agent.agent, agent.goal, agent.occupant) == (0, 0, 1)
    assert (agent.distance, agent.speed) == pytest.approx((1, 0.75))
    assert (agent.last_decision, agent.decided_at) == ("takes goal 0", 0)


def test_an_unplaced_agents_speed_is_relative_to_its_goal():
    scenario = scenario_of(
        [(0, 0)],
        [(1, 0)],
        agents={"velocities": [(0.2, 0)]},
        formation={"velocity": (0.2, 0)},
        clock={"max_time": 5},
    )
    (agent,) = simulate(scenario, Beeline).unplaced
    assert (agent.distance, agent.speed) == pytest.approx((0.5, 0.15))
    assert agent.occupant is None


def test_a_large_occupant_is_named_though_two_small_bodies_are_nearer_the_goal():
    scenario = scenario_of(
        [(-0.2, 0), (0.9, 0), (-0.3, 0.3)],
        [(0, 0), (5, 5)],
        agents={"radius": (0.05, 1.0, 0.05)},
        events=[{"at": 0, "crash": [1]}],
        clock={"max_time": 0.1},
    )
    assert simulate(scenario, Beeline).unplaced[0].occupant == 1
