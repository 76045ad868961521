"""Whole swarms drawn from seeds. Replay one with: python -m tests.support.simulation SEED"""

import pytest

from agentd.core import Agent
from agentd.policies import POLICIES
from tests.support.rooms import draw_room
from tests.support.simulation import fly

SPARE_LEFT_BEHIND = 693  # out of range and with old news, it must keep a vacant goal
HERD = 1286  # at 1.7 s of latency, all chase the same goals unless they solve at common steps


@pytest.mark.parametrize("seed", [*range(30, 54), SPARE_LEFT_BEHIND, HERD])
def test_a_drawn_swarm_keeps_the_invariant_and_forms(seed):
    flight = fly(seed)
    assert not flight.is_unsafe
    assert flight.summary.formed or not flight.formable


@pytest.mark.parametrize("seed", range(4))
def test_a_drawn_room_is_crossed_with_no_deadlock(seed):
    flight = fly(seed, draw=draw_room)
    assert not flight.is_unsafe
    assert flight.summary.formed


def test_without_the_guard_the_same_check_finds_collisions():
    unguarded = POLICIES["robust"]._replace(guarded=False)
    flights = (fly(seed, lambda briefing: Agent(briefing, unguarded)) for seed in (54, 16, 22, 86))
    assert any(flight.breaches and flight.summary.collisions for flight in flights)
