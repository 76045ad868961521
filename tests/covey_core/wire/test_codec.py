import struct
from contextlib import suppress

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from covey_core.errors import WireError
from covey_core.wire.codec import VERSION, VersionError, decode, encode
from covey_core.wire.messages import Commands, Note, Reply, Setup, Tick, Traffic, Truth, pack_rows
from sim_clock.core import Clock
from tests.support.simple_agents import scenario_of

CLOCK = Clock(scenario_of([(0, 0), (0.1 + 0.2, 1e-310)], [(1, 1), (2, 2)]))
NOTE = Note(event="ban", text="is banned → 7", details={"goal": 7, "cost": 1.0, "by": None})
CONTROL = ((0.05, 1 / 3, 0, 0, 0, 0, 0),)
MESSAGES = [
    CLOCK.setup(),
    CLOCK.truth(),
    Tick(tick=3, own=(1,) * 6, bodies=pack_rows(np.ones((2, 7))), mail=[(1, b"\xff")]),
    Reply(tick=3, control=CONTROL, broadcasts=[b""], notes=[NOTE]),
    Commands(
        tick=3, controls=[None, CONTROL], notes=[(1, NOTE)], traffic=Traffic(dropped={"a": 1})
    ),
]
ANY = TypeAdapter(Setup | Truth | Tick | Reply | Commands)
quick = settings(derandomize=True, max_examples=200, deadline=None)
values = st.recursive(
    st.none() | st.floats() | st.integers(-(2**63), 2**64 - 1) | st.text() | st.binary(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text() | st.integers(0, 9), inner),
    max_leaves=6,
)


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: message.kind)
def test_a_message_comes_back_the_same_and_no_part_of_it_passes(message):
    data = encode(message)
    assert decode(data, type(message)) == decode(data, ANY) == message
    for broken in [*(data[:length] for length in range(len(data))), data + b"\0"]:
        with pytest.raises(WireError):
            decode(broken, ANY)


@quick
@given(st.binary())
def test_arbitrary_bytes_are_refused(data):
    with pytest.raises(WireError):
        decode(data, ANY)


@quick
@given(st.sampled_from(MESSAGES), st.integers(0), st.binary(min_size=1, max_size=9), values)
def test_a_damaged_message_is_refused_or_still_valid(message, place, junk, value):
    data, fields = encode(message), message.model_dump()
    at, field = place % len(data), list(fields)[place % len(fields)]
    for damaged in (
        data[:at] + junk + data[at + len(junk) :],
        msgpack.packb([VERSION, fields | {field: value}]),
    ):
        with suppress(WireError):
            survivor = decode(damaged, ANY)
            assert decode(encode(survivor), ANY) == survivor


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf])
def test_a_number_that_is_not_finite_is_refused(bad):
    reply = {"tick": 0, "control": [[0.05, bad, 0, 0, 0, 0, 0]]}
    with pytest.raises(WireError, match=r"control\.0\.1"):
        decode(msgpack.packb([VERSION, reply]), Reply)
    truth = {"tick": 0, "states": struct.pack("<6d", 0, 0, 0, 0, 0, bad)}
    with pytest.raises(WireError, match="not finite"):
        decode(msgpack.packb([VERSION, truth]), Truth)


def test_another_version_is_named():
    with pytest.raises(VersionError, match=f"version 99, and this one version {VERSION}"):
        decode(msgpack.packb([99, {"anything": 1}]), Reply)


@pytest.mark.parametrize(
    "data", [b"\x91" * 100_000, b"\xdd\xff\xff\xff\xff", b"\xc6\xff\xff\xff\xff"], ids=len
)
def test_absurd_depth_or_length_is_refused(data):
    with pytest.raises(WireError):
        decode(data, Reply)
