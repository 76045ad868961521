"""The table of claims and states, and the prices that Problem 1 is posed with."""

from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from agentd.assignment import cheapest_assignment, energies_by_one_deadline, least_times
from agentd.policies.robust import claim_gossip
from agentd.policies.robust.claim_gossip import ClaimGossip
from agentd.policies.robust.claims import AGENT, NO_CLAIM, NOBODY, POSITION, TIME, ClaimTable
from covey_core.scenario.model import FormationSpec
from covey_core.trajectory import State, Trajectory, free_energy
from covey_core.wire.gossip import CLAIM_COLUMNS, Claims
from covey_core.wire.messages import pack_rows, unpack_rows
from covey_core.world.formation import Formation
from covey_core.world.reachability import can_reach

FORMATION = Formation(FormationSpec(positions=((0, 0), (1, 0), (2, 0)), velocity=(0.0, 0.2)))
START = State(np.array([3.0, 1.0, 0.0]), np.array([0.1, 0.0, 0.0]))


def row(agent, version, goal, neighbours=1, deadline=10.0, time=2.0, state=START):
    claim = [agent, version, goal, deadline, neighbours, 1.0, 1.0, 2.0]
    return np.concatenate([claim, [time], *state])


def table_of(*rows):
    table = ClaimTable(FORMATION)
    for each in rows:
        table.merge(each[None])
    return table


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.permutations([(0, 2, 0, 5.0), (0, 6, 1, 3.0), (0, 4, 2, 1.0), (5, 8, 0, 2.0)]))
def test_the_newest_claim_and_the_freshest_state_win_in_whatever_order_they_come(news):
    rows = [row(*claim, time=t, state=State(np.full(3, t), np.zeros(3))) for *claim, t in news]
    at_once = ClaimTable(FORMATION)
    at_once.merge(np.array(rows))
    for table in (table_of(*rows), at_once):
        assert (table.goal_of(0), table.goal_of(5), table.known) == (1, 0, 2)
        assert [table.rows[0, TIME], *table.rows[0, POSITION]] == [5.0] * 4


def gossip_of(table):
    situation = SimpleNamespace(
        formation=FORMATION, now=2.0, tick=40, opens_step=True, newcomers=[]
    )
    return ClaimGossip(situation, table)


def test_a_lapse_beats_the_claim_and_loses_to_the_owners_next():
    table = table_of(row(1, 4, 2))
    gossip_of(table).lapse(1)
    assert not len(table.merge(row(1, 4, 2)[None]))
    assert table.goal_of(1) == NO_CLAIM
    assert table.merge(row(1, 6, 2)[None]).tolist() == [1]
    assert table.goal_of(1) == 2


def test_a_shared_goal_goes_to_whoever_is_due_there_and_else_by_priority():
    table = table_of(row(0, 2, 1, 4), row(1, 2, 1, 3, deadline=8), row(2, 2, 0), row(3, 2, 0))
    assert table.first_claimants(5.0).tolist() == [3, 0, NOBODY]
    assert table.first_claimants(9.0).tolist() == [3, 1, NOBODY]


def test_relaying_is_bounded_and_repair_sends_only_what_is_missing(monkeypatch):
    monkeypatch.setattr(claim_gossip, "RELAYED_PER_STEP", 3)
    gossip = gossip_of(ClaimTable(FORMATION))

    def sent_in_a_step():
        gossip.collect()
        said = gossip.speak(repeat=False)
        return unpack_rows(said.rows if said else b"", CLAIM_COLUMNS)[:, AGENT].tolist()

    gossip.hear(
        Claims(rows=pack_rows(np.array([row(a, 2 + 2 * a, 0, time=a / 4) for a in range(5)])))
    )
    assert [sent_in_a_step() for _ in range(3)] == [[4, 3, 2], [0, 1], []]
    gossip.hear(Claims(versions=pack_rows(np.array([2.0, 2.0, 6.0]))))
    assert sent_in_a_step() == [1, 3, 4]


@pytest.mark.parametrize("until", [0.5, 6.5, 14.0])
def test_only_an_old_state_is_carried_along_its_claim(until):
    table = table_of(row(0, 2, 1), row(1, 1, NO_CLAIM))
    times, states = table.states(np.array([0, 1]), until, 0.05)
    cubic = Trajectory.free(2.0, START, 10.0, FORMATION.goal_states(1, 10.0))
    truth = cubic.state_at(max(until, 2.0)) if until < 10 else FORMATION.goal_states(1, until)
    assert times.tolist() == [max(until, 2.0), 2.0]
    np.testing.assert_allclose(np.array(states).swapaxes(0, 1), [truth, START], atol=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_an_assignment_that_is_being_flown_stays_the_best_however_old_each_state_is(seed):
    rng, far = np.random.default_rng(seed), [5e5, 5e6, 0]
    starts, goals = (State(far + rng.normal(size=(5, 3)), rng.normal(size=(5, 3))) for _ in "ab")

    def best(costs):
        return min(permutations(range(5)), key=lambda order: costs[range(5), order].sum())

    first, times = best(energies_by_one_deadline(starts, goals, 10.0)), rng.uniform(0, 9, 5)
    paths = [
        Trajectory.free(0.0, State(*np.array(starts)[:, i]), 10.0, State(*np.array(goals)[:, j]))
        for i, j in enumerate(first)
    ]
    seen = np.array([path.state_at(time) for path, time in zip(paths, times, strict=True)])
    costs = energies_by_one_deadline(State(seen[:, 0], seen[:, 1]), goals, 10 - times)
    slowly = free_energy(State(seen[:, :1], seen[:, 1:]), goals, 10 - times[:, None])
    np.testing.assert_allclose(costs, slowly, rtol=1e-6)
    assert best(costs) == first


def test_the_least_time_is_when_a_straight_trip_first_comes_within_reach():
    rng, along = np.random.default_rng(0), np.array([0.6, 0.0, 0.8])
    speed, accel = rng.uniform(0.5, 5, (2, 200))
    v0, v1 = rng.uniform(-0.4, 0.4, (2, 200, 1)) * along
    start, end = State(np.zeros(3), v0), State(rng.uniform(0.5, 20, (200, 1)) * along, v1)
    times = least_times(start, end, speed, accel, np.zeros(200))
    assert can_reach(start, end, times * 1.001, speed, accel).all()
    assert not can_reach(start, end, times * 0.999, speed, accel).any()


@pytest.mark.parametrize("shape", [(210, 210), (205, 220), (220, 205)], ids=str)
def test_a_large_problem_has_the_same_answer_once_it_is_made_easier(shape):
    rng = np.random.default_rng(0)
    costs = cdist(rng.uniform(0, 9, (shape[0], 2)), rng.uniform(6, 9, (shape[1], 2))) ** 2
    np.testing.assert_array_equal(cheapest_assignment(costs), linear_sum_assignment(costs))
