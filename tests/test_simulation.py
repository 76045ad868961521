"""Whole swarms drawn from seeds. Replay one with: python -m tests.support.simulation SEED"""

import pytest

from agentd.core import Agent
from agentd.policies import POLICIES
from tests.support.simulation import fly


@pytest.mark.parametrize("seed", range(36))
def test_a_drawn_swarm_keeps_the_invariant_and_forms(seed):
    outcome = fly(seed)
    assert outcome.breaches == outcome.summary.collisions == 0
    assert outcome.summary.formed or not outcome.formable


def test_without_the_guard_the_same_check_finds_collisions():
    unguarded = POLICIES["robust"]._replace(guarded=False)
    outcomes = (fly(seed, lambda briefing: Agent(briefing, unguarded)) for seed in (29, 20, 8, 13))
    assert any(outcome.breaches and outcome.summary.collisions for outcome in outcomes)
