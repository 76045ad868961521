import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agentd.policies.robust.claims import AGENT, LAPSED, ClaimTable
from agentd.priority import Priority
from covey_core.scenario.model import FormationSpec
from covey_core.trajectory import State, Trajectory
from covey_core.world.formation import Formation

FORMATION = Formation(FormationSpec(positions=((0, 0), (1, 0), (2, 0)), velocity=(0.0, 0.2)))
START = State(np.array([3.0, 1.0, 0.0]), np.array([0.1, 0.0, 0.0]))


def table_of(*claims):
    """Each claim is (agent, version, goal, neighbours)."""
    table = ClaimTable(FORMATION)
    for agent, version, goal, neighbours in claims:
        table.issue(version, goal, 10.0, 2.0, START, Priority(neighbours, 1.0, agent))
    return table


@settings(derandomize=True, deadline=None)
@given(st.permutations([(0, 2, 0, 1), (0, 6, 1, 1), (0, 4, 2, 1), (5, 2, 2, 1), (5, 8, 0, 1)]))
def test_the_newest_claim_wins_in_whatever_order_they_come(claims):
    table = table_of(*claims)
    assert (table.goal_of(0), table.goal_of(5), table.known) == (1, 0, 2)


def test_a_lapse_beats_the_claim_and_loses_to_the_owners_next():
    table = table_of((1, 4, 2, 1))
    table.lapse(1)
    assert not table.merge(table_of((1, 4, 2, 1)).rows[1:])
    assert table.goal_of(1) == LAPSED
    assert table.merge(table_of((1, 6, 2, 1)).rows[1:])
    assert table.goal_of(1) == 2


def test_a_shared_goal_goes_to_the_highest_priority():
    table = table_of((0, 2, 1, 4), (1, 2, 1, 3), (2, 2, 0, 1), (3, 2, 1, 3))
    assert sorted(table.contests()) == [(1, 1, 0), (3, 1, 0)]


def test_relaying_is_bounded_and_repair_sends_only_what_is_missing():
    table = table_of(*[(agent, 2 + 2 * agent, 0, 1) for agent in range(5)])
    assert [len(table.take_unsent(3)) for _ in range(3)] == [3, 2, 0]
    table.resend_newer_than(np.array([2.0, 2.0, 6.0]))
    assert table.take_unsent(9)[:, AGENT].tolist() == [1, 3, 4]


@pytest.mark.parametrize("now", [2.0, 6.5, 14.0])
def test_a_claimant_is_expected_on_the_free_cubic_and_then_on_its_goal(now):
    expected = table_of((0, 2, 1, 1)).expected_states(np.array([0]), now)
    cubic = Trajectory.free(2.0, START, 10.0, FORMATION.goal_states(1, 10.0))
    truth = cubic.state_at(now) if now < 10 else FORMATION.goal_states(1, now)
    np.testing.assert_allclose(np.array(expected)[:, 0], truth, atol=1e-12)
