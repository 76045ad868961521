from itertools import count

from broker.registry import CLOCK, STALL_TIMEOUTS, PendingJoin, Registry
from covey_core.wire.session import BROKER_PATIENCE, HEARTBEATS_PER_TIMEOUT


def registered(*members):
    registry = Registry(timeout=5.0)
    registry.agent_count = 200
    for member in members:
        registry.add(PendingJoin(member, f"key {member}", b""))
        registry.sessions[member].listening = registry.sessions[member].greeted = True
    return registry


def periods_survived(registry, working=()):
    """Those who are `working` have a heartbeat, and never answer."""
    tasks = dict.fromkeys(working, "one tick")
    for periods in count():
        if registry.count_period(tasks):
            return periods
        for agent in working:
            registry.sessions[agent].silent_periods = 0
    raise AssertionError


def test_silence_is_allowed_longer_from_the_clock():
    assert periods_survived(registered(0)) == HEARTBEATS_PER_TIMEOUT
    assert periods_survived(registered(CLOCK)) == HEARTBEATS_PER_TIMEOUT * BROKER_PATIENCE


def test_agents_that_work_at_once_get_longer():
    alone = STALL_TIMEOUTS * HEARTBEATS_PER_TIMEOUT
    assert periods_survived(registered(0), {0}) == alone
    assert periods_survived(registered(0, 1, 2, 3), {0, 1, 2, 3}) == 4 * alone


def test_each_tick_starts_the_allowance_afresh():
    registry = registered(0)
    for _ in range(3 * STALL_TIMEOUTS * HEARTBEATS_PER_TIMEOUT):
        assert not registry.count_period({0: object()})
        registry.sessions[0].silent_periods = 0


def test_a_second_claim_waits_until_the_holder_shows_life_or_goes():
    registry, claim = registered(0), PendingJoin(0, "new key", b"")
    assert not registry.refusal(claim) and not registry.is_free(0)
    registry.sessions[0].heard += 1
    assert "duplicate id" in registry.refusal(claim)
    registry.remove(0)
    assert not registry.refusal(claim) and registry.is_free(0)


def test_agents_wait_for_the_clock():
    registry = Registry(timeout=5.0)
    assert not registry.refusal(PendingJoin(7, "key", b""))
    assert registry.is_free(CLOCK) and not registry.is_free(7)
