from itertools import count

from broker.roster import CLOCK, STALL_TIMEOUTS, Applicant, Roster
from covey_core.wire.session import BEATS_PER_TIMEOUT, BROKER_PATIENCE


def seated(*members):
    roster = Roster(timeout=5.0)
    roster.count = 200
    for member in members:
        roster.seat(Applicant(member, f"key {member}", b""))
        roster.seats[member].listening = roster.seats[member].greeted = True
    return roster


def beats_survived(roster, working=()):
    """Those who are `working` have a pulse, and never answer."""
    tasks = dict.fromkeys(working, "one tick")
    for beats in count():
        if roster.beat(tasks):
            return beats
        for agent in working:
            roster.seats[agent].silent_beats = 0
    raise AssertionError


def test_silence_is_borne_longer_from_the_clock():
    assert beats_survived(seated(0)) == BEATS_PER_TIMEOUT
    assert beats_survived(seated(CLOCK)) == BEATS_PER_TIMEOUT * BROKER_PATIENCE


def test_agents_that_work_at_once_get_longer():
    alone = STALL_TIMEOUTS * BEATS_PER_TIMEOUT
    assert beats_survived(seated(0), {0}) == alone
    assert beats_survived(seated(0, 1, 2, 3), {0, 1, 2, 3}) == 4 * alone


def test_each_tick_starts_the_allowance_afresh():
    roster = seated(0)
    for _ in range(3 * STALL_TIMEOUTS * BEATS_PER_TIMEOUT):
        assert not roster.beat({0: object()})
        roster.seats[0].silent_beats = 0


def test_a_second_claim_waits_until_the_holder_shows_life_or_goes():
    roster, claim = seated(0), Applicant(0, "new key", b"")
    assert roster.verdict(claim) is False
    roster.seats[0].heard += 1
    assert "duplicate id" in roster.verdict(claim)
    roster.vacate(0)
    assert roster.verdict(claim) is True
