"""What an agent does with mail that it cannot use."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covey.inline import Swarm
from covey_core.reading.load import resolve
from covey_core.wire.codec import encode
from covey_core.wire.gossip import Claims, Gossip, Route, Stance
from covey_core.wire.messages import Tick, pack_rows
from tests.support.swarms import ring

NEIGHBOUR = pack_rows(np.array([[1.0, 0.5, 0, 0, 0, 0, 0]]))


def replies_to(payload, policy="robust"):
    """To the payload, and to the steps after it."""
    tables = {"agents": {"positions": ring(2, 1)}, "formation": {"positions": ring(2, 2)}}
    agent = Swarm(resolve({**tables, "policy": {"name": policy}})).agents[0]
    return [
        agent.handle(
            Tick(tick=tick, own=(0.0,) * 6, bodies=NEIGHBOUR, mail=((1, payload),) * (tick == 1))
        )
        for tick in range(12)
    ][1:]


def route(goal=0, times=(0.0, 10.0), cubics=(0.5, *[0.0] * 11)):
    packed = {"times": pack_rows(np.array(times)), "cubics": pack_rows(np.array(cubics))}
    valid = {"times": pack_rows(np.arange(2.0)), "cubics": pack_rows(np.zeros(12))}
    return Route(version=2, goal=goal, neighbours=2, energy=0.0, **valid).model_copy(update=packed)


def claims(agent=1, goal=0, limits=(1, 1), time=0, numbers=(0,) * 9):
    row = [agent, 2, goal, *numbers[:3], *limits, time, *numbers[3:]]
    return Claims(rows=pack_rows(np.array(row, float)))


@pytest.mark.parametrize(
    ("policy", "part"),
    [
        ("robust", {"route": route(goal=2)}),
        ("robust", {"route": route(times=(3.0, 3.0))}),
        ("robust", {"relayed": ((5, route(goal=9)),)}),
        ("robust", {"claims": claims(goal=7)}),
        ("robust", {"claims": claims(agent=1e9)}),
        ("robust", {"claims": claims(limits=(0, 1))}),
        ("robust", {"claims": claims(time=60)}),
        ("paper", {"route": route(cubics=[1e200] * 12)}),
        ("paper", {"stance": Stance(version=2, neighbours=2, bans=((4, 0.0),))}),
    ],
)
def test_gossip_that_makes_no_sense_is_counted_and_dropped(policy, part):
    replies = replies_to(encode(Gossip.model_construct(epoch=0, **part)), policy)
    assert [reply.rejected for reply in replies] == [1] + [0] * 10


def test_sound_gossip_is_not_dropped():
    assert replies_to(encode(Gossip(epoch=0, route=route(), claims=claims())))[0].rejected == 0


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.binary(max_size=60))
def test_arbitrary_bytes_change_nothing(payload):
    reply, *_ = replies_to(payload)
    assert reply.rejected == 1
    assert reply.control == replies_to(b"")[0].control


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.floats(-1e12, 1e12), min_size=22, max_size=22),
    st.sampled_from(["paper", "robust"]),
)
def test_wild_but_well_formed_numbers_never_stop_an_agent(numbers, policy):
    claim = claims(limits=np.abs(numbers[:2]), time=-abs(numbers[12]), numbers=numbers[13:])
    wild = {"route": route(goal=1, cubics=numbers[:12]), "claims": claim}
    for reply in replies_to(encode(Gossip.model_construct(epoch=0, **wild)), policy):
        assert np.isfinite(reply.control).all()
