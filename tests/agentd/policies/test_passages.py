"""A jammed group agrees on one search over the radio, and flies its answer; or else it rests."""

import pytest

from covey.outcome import describe_outcome
from covey_core.checks.advice import warnings
from covey_core.reading.load import resolve
from covey_core.wire.calls import Call, Member, Presence
from tests.support.puzzles import draw_puzzle, puzzle
from tests.support.swarms import fly

TEE = [".....", "##.##", "##.##"]
AISLE = ["........", "#.######"]


def dead_end(**tables):
    scenario = puzzle(TEE, [(3, 0), (4, 0)], [(4, 0), (3, 0)], due=15.0)
    for name, table in tables.items():
        scenario[name] = scenario.get(name, {}) | table
    return scenario


def with_cart(scenario, x):
    scenario["obstacles"].append({"position": [x, 0], "size": [1.2, 0.8], "velocity": [-1, 0]})
    return scenario


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"link": {"latency": 0.3}, "agents": {"think_time": 0.5}},
        pytest.param({"link": {"latency": 0.3, "loss": 0.3}}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_two_swap_in_a_dead_end_after_one_search_each(tables):
    flight = fly(dead_end(**tables))
    assert flight.summary.succeeded
    assert flight.summary.finish_time < 16
    assert flight.summary.total_energy < 3
    assert sorted(agent for _, agent, _ in flight.said("passage")) == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 11])
def test_a_drawn_puzzle_forms(seed):
    summary = fly(draw_puzzle(seed)).summary
    assert summary.succeeded
    assert summary.guard_interventions == 0


def test_with_no_way_past_the_run_ends_and_the_verdict_says_who_and_where():
    scenario = resolve(puzzle(["......"], [(0, 0), (2, 0), (4, 0)], [(2, 0), (0, 0), (5, 0)], 9.0))
    summary = fly(scenario).summary
    assert (summary.formed, summary.partial, summary.goals) == (False, False, (None, None, 2))
    assert summary.duration < 12
    assert summary.total_energy < 0.1
    assert [each.stuck for each in summary.unplaced] == ["no_way", "no_way"]
    text = describe_outcome(summary, scenario, {})
    assert "with agents 0, 1 stuck" in text
    assert summary.unplaced[1].position == pytest.approx((2, 0, 0), abs=0.05)
    assert f"agent 1 rests at ({summary.unplaced[1].position[0]:.3g}, 0)" in text
    assert "there is no way past agent 0" in text


@pytest.mark.slow
def test_behind_a_wreck_it_tries_for_a_while_and_then_gives_up():
    scenario = puzzle(["....", "###."], [(0, 0), (1, 0)], [(3, 0), (3, 1)], 20.0)
    flight = fly(scenario | {"events": [{"at": 0.5, "crash": [1]}]})
    assert [each.stuck for each in flight.summary.unplaced] == ["gave_up"]
    assert 30 < flight.summary.duration < 120
    assert flight.summary.total_energy < 1
    assert not flight.summary.collisions


@pytest.mark.parametrize(("x", "warned"), [(12, False), (28, True)])
def test_the_check_minds_a_cart_only_if_it_passes_a_goal_near_the_deadline(x, warned):
    lines = warnings(resolve(with_cart(puzzle(AISLE, [(3, 0)], [(7, 0)], due=22.0), x)))
    assert any("goal 0" in line for line in lines) == warned


def test_an_agent_backs_into_a_bay_for_a_cart():
    summary = fly(with_cart(puzzle(AISLE, [(3, 0)], [(7, 0)], due=22.0), 12)).summary
    assert summary.succeeded
    assert summary.finish_time <= 22.1


@pytest.mark.slow
def test_a_parked_agent_sets_off_in_time_for_a_distant_bay():
    scenario = with_cart(puzzle(AISLE, [(6, 0)], [(7, 0)], due=3.0), 24)
    scenario["clock"]["min_time"] = 30.0
    assert fly(scenario).summary.succeeded


@pytest.mark.slow
def test_the_log_warns_of_a_cart_that_cannot_be_escaped():
    scenario = with_cart(puzzle(["...."], [(0, 0)], [(3, 0)], due=10.0), 8)
    scenario["clock"]["max_time"] = 10.0
    flight = fly(scenario)
    (hit, *_), ((time, _, note), *_) = flight.summary.overlaps, flight.said("no_escape")
    assert time < 1 < 3 < hit.time
    assert hit.other == f"obstacle {note.details['obstacle']}"


def test_a_call_names_each_member_once():
    body = Presence(agent=0, position=(0, 0, 0), velocity=(0, 0, 0), radius=0.1)
    member = Member(body=body, max_speed=1, max_accel=1, goal=0)
    with pytest.raises(ValueError, match="each member once"):
        Call(start=1, deadline=2, lookahead=1, sensing_error=(0,) * 5, members=(member, member))


@pytest.mark.slow_except(0)
@pytest.mark.parametrize(("latency", "think_time"), [(2.0, 0.5), (2.0, 0.0), (1.0, 1.0)])
def test_two_swap_in_a_dead_end_though_their_plans_cross_before_a_call_is_heard(
    latency, think_time
):
    ends = [[1.5, 0], [2.6, 0]]
    walls = [{"position": [1.5, side * 0.675], "size": [3, 1]} for side in (-1, 1)]
    tables = {
        "agents": {"positions": ends, "radius": 0.1, "think_time": think_time},
        "formation": {"positions": ends[::-1]},
        "policy": {"assignment": "fixed"},
        "world": {"min": [-1.5, -1], "max": [2.9, 1]},
    }
    summary = fly(tables | {"obstacles": walls, "link": {"latency": latency}}).summary
    assert summary.succeeded and summary.finish_time < 17 and summary.energy < 2.5
