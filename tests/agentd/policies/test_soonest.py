"""A deadline that cannot be met moves to nearly the earliest that the group can fly."""

from unittest.mock import patch

import pytest

from agentd import tuning
from agentd.refinement.solver import Refinement
from benchmarks.crowd_scenarios import CROWDS
from benchmarks.mechanisms import SCENARIOS
from covey.inline import Swarm
from covey.policy import Agent, Aim, Negotiation
from covey_core.reading.load import resolve
from tests.support.swarms import fly, ring, swap


def due(scenario, arrival_time):
    return scenario | {"policy": scenario["policy"] | {"arrival_time": arrival_time}}


def least_time(distance, speed=1.0, accel=2.0):
    """From rest to rest, within the shares of the limits that a plan may use."""
    speed, accel = tuning.SPEED_SHARE * speed, tuning.ACCEL_SHARE * accel
    cruises = distance > speed**2 / accel
    return distance / speed + speed / accel if cruises else 2 * (distance / accel) ** 0.5


@pytest.mark.slow_except(0, 1)
@pytest.mark.parametrize("distance", [0.3, 3.0, 40.0])
def test_one_agent_is_within_five_percent_of_the_least_time(distance):
    summary = fly(due(swap([[0, 0]], [[distance, 0]]), "soonest")).summary
    assert summary.succeeded and not summary.corrections
    assert summary.finish_time == pytest.approx(least_time(distance), rel=0.05)


LANES = swap([[0, 0], [0, 1], [0, 2]], [[3, 0], [1.5, 1], [0.2, 2]])


@pytest.mark.parametrize("arrival_time", ["soonest", 1.0, 3.0])
def test_the_others_take_the_slowest_ones_time_and_say_so(arrival_time):
    run = fly(due(LANES, arrival_time))
    finish = run.summary.finish_time
    assert finish == pytest.approx(least_time(3.0), rel=0.05)
    assert run.summary.arrival_times == pytest.approx([finish] * 3, abs=0.05)
    reasons = {agent: note.text.partition(": ")[2] for _, agent, note in run.said("deadline")}
    assert reasons == {0: "its limits allow no sooner"} | dict.fromkeys(
        (1, 2), "agent 0 cannot arrive sooner"
    )


def test_they_speed_up_again_when_the_slowest_finds_a_nearer_goal():
    scenario = {
        "agents": {"positions": [[0, 0], [0, 1], [6, 0]], "sensing_radius": 1.2, "radius": 0.1},
        "formation": {"positions": [[1, 0], [1, 1], [6, 0]]},
        "policy": {"arrival_time": 2.5},
    }

    class FarAtFirst(Negotiation):
        def decide(self, course):
            me, tick = self.situation.me, self.situation.tick
            if course is None:
                return Aim(me or 2, self.first_deadline)
            if me == 0 and tick >= 6 and course.goal:
                return Aim(0, self.first_deadline)
            return None

    run = fly(scenario, lambda briefing: Agent(briefing, negotiation=FarAtFirst))
    moves = [note.details["deadline"] for _, agent, note in run.said("deadline") if agent == 1]
    assert moves == [pytest.approx(least_time(6.0), rel=0.05), 2.5]
    assert run.summary.succeeded and run.summary.finish_time <= 2.5


CROWD = swap(ring(10, 1.0), ring(10, -1.0))


@pytest.mark.slow_except(0)
@pytest.mark.parametrize("arrival_time", ["soonest", 1.0, 2.7])
def test_a_crowd_gets_only_the_time_that_it_needs(arrival_time):
    run = fly(due(CROWD, arrival_time))
    assert run.summary.succeeded and not run.summary.guard_interventions
    assert least_time(2.0) < run.summary.finish_time < 3.1
    assert "the traffic leaves too little time" in run.said("deadline")[-1][2].text


@pytest.mark.slow
def test_that_crowd_can_meet_a_deadline_that_is_a_little_later():
    run = fly(due(CROWD, 3.1))
    assert run.summary.succeeded and not run.said("deadline")


@pytest.mark.slow
def test_a_large_crowds_deadline_moves_once_for_the_traffic_and_does_not_creep_on():
    run = fly(CROWDS["hurried-32"]())
    assert run.summary.succeeded and run.summary.finish_time < 12.6
    assert len(run.said("deadline")) == 2 * 32  # for its limits, and then for the traffic


@pytest.mark.slow
def test_one_that_silent_parked_agents_shut_out_presses_them_and_does_not_wait_for_ever():
    summary = fly(SCENARIOS["latecomer, no radio"](1)).summary
    assert summary.succeeded and summary.finish_time < 45


def test_inline_agents_solve_a_common_problem_once():
    swarm = Swarm(resolve(swap(ring(6, 1.0), ring(6, -1.0), clock={"max_time": 0.1})))
    with patch.object(Refinement, "solve", autospec=True, side_effect=Refinement.solve) as solve:
        plans = [note for frame in swarm for _, note in frame.notes if note.event == "plan"]
    assert (solve.call_count, len(plans)) == (1, 6)
    assert solve.call_args.args[0].group.movable == 6
