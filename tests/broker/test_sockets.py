"""What holds over real sockets, whatever a member does with its own."""

import asyncio
import socket
from contextlib import ExitStack, suppress
from dataclasses import replace

import msgpack
import pytest
import zmq
from zmq.utils.monitor import parse_monitor_message

from covey_core.errors import ServiceError
from covey_core.reading.load import load_scenario
from covey_core.transport.address import Address
from covey_core.transport.channel import join
from covey_core.transport.keys import KeyPair, RunKeys
from covey_core.transport.reactor import MAX_FRAME_BYTES
from covey_core.transport.request import ANSWER, ask
from covey_core.transport.sockets import HANDSHAKE_FAILED, connect
from covey_core.wire.codec import VERSION, decode
from covey_core.wire.messages import MAX_REPLY_BYTES, Reply, Truth, unpack_rows
from covey_core.wire.session import Heartbeat, Join, LiveChange
from tests.support.processes import free_port, log_lines
from tests.support.rig import KEYS, in_a_row, rigged


@pytest.fixture
async def rig(tmp_path):
    async with rigged(tmp_path / "run") as rig:
        yield rig


async def handshake(sock, start):
    """Whether the connection that `start` opens is accepted."""
    feed = sock.get_monitor_socket(HANDSHAKE_FAILED | zmq.EVENT_HANDSHAKE_SUCCEEDED)
    start()
    event = parse_monitor_message(await feed.recv_multipart())["event"]
    sock.disable_monitor()
    feed.close()
    return event == zmq.EVENT_HANDSHAKE_SUCCEEDED


async def test_out_of_range_hears_nothing_by_any_subscription(rig):
    await rig.start_broker()
    clock = rig.clock(in_a_row(0, 1, 9))
    speaker, near, far = [await rig.puppet(agent) for agent in range(3)]
    spy = rig.socket(zmq.SUB)
    spy.subscribe(b"")
    theirs = near.admission.welcome.inbox
    assert not await handshake(spy, lambda: far.admission.connect(spy, theirs))

    _, heard_near, heard_far = await asyncio.gather(
        speaker.play({2: b"hello"}), near.play(), far.play()
    )

    assert heard_near == [(2, 0, b"hello")]
    assert heard_far == []
    assert unpack_rows(near.ticks[0].bodies, 7)[:, 0].tolist() == [0]
    assert len(far.ticks) == 10 and not any(tick.bodies for tick in far.ticks)
    assert not await spy.poll(0)
    assert (await clock).messages.dropped == {"unauthorised": 1}


async def test_nobody_speaks_under_another_id(rig):
    await rig.start_broker()
    clock = rig.clock(in_a_row(0, 1, 1.5))
    liar, victim, listener = [await rig.puppet(agent) for agent in range(3)]
    tick = await liar.next_tick()
    claimed = Reply(tick=0, broadcasts=(b"forged",)).model_dump() | {"agent": 1}
    await liar.send(msgpack.packb((VERSION, claimed)))
    await liar.send(Truth(tick=1, states=bytes(3 * 48)))  # nor as the clock
    await liar.answer(tick, b"this is agent 1")

    *_, heard = await asyncio.gather(liar.play(), victim.play(), listener.play())

    assert heard == [(0, 0, b"this is agent 1")]
    assert (await clock).messages.dropped == {"malformed": 2}


@pytest.mark.parametrize(
    ("latency", "ticks"), [(0.0, 0), (0.001, 1), (0.05, 1), (0.051, 2), (0.15, 3)]
)
async def test_a_message_arrives_at_the_first_tick_at_or_after_it_is_due(rig, latency, ticks):
    await rig.start_broker()
    rig.clock(in_a_row(0, 1, link={"latency": latency}))
    speaker, listener = [await rig.puppet(agent) for agent in range(2)]
    _, heard = await asyncio.gather(speaker.play({3: b"now"}), listener.play())
    assert heard == [(3 + ticks, 0, b"now")]


async def test_without_the_secret_nobody_joins_listens_or_changes_the_run(rig):
    await rig.start_broker()
    clock = rig.clock(in_a_row(0))
    member = await rig.puppet(0)
    other = RunKeys.from_secret("some other run's secret")
    with pytest.raises(ServiceError, match="different secret"):
        await join(replace(rig.context, keys=other), rig.address, 0)
    with pytest.raises(ServiceError, match="different secret"):  # even knowing the broker's key
        await ask(LiveChange(crash=(0,)), rig.address, other.live_control, KEYS.broker.public, 10)
    welcome = member.admission.welcome
    stranger = replace(member.admission, key=KeyPair.random())
    inbox, uplink, plain = rig.socket(zmq.SUB), rig.socket(zmq.XPUB), rig.socket(zmq.SUB)
    assert not await handshake(inbox, lambda: stranger.connect(inbox, welcome.inbox))
    assert not await handshake(uplink, lambda: stranger.connect(uplink, welcome.uplink))
    assert not await handshake(plain, lambda: plain.connect(f"tcp://127.0.0.1:{welcome.inbox}"))

    await member.play()

    summary = await clock
    assert not summary.crashed and summary.messages.dropped["unauthorised"] >= 4


async def test_the_live_control_key_cannot_join(rig):
    await rig.start_broker()
    request = Join(agent=None, key=KeyPair.random().public)
    answer = await ask(request, rig.address, KEYS.live_control, KEYS.broker.public, 10)
    assert "only make live changes" in answer.reason


async def test_bad_messages_are_counted_and_the_run_goes_on(rig):
    await rig.start_broker()
    clock = rig.clock(in_a_row(0, 1))
    rig.agent(1)
    puppet = await rig.puppet(0)
    tick = await puppet.next_tick()
    not_finite = {"kind": "reply", "tick": 0, "control": [[0.05, float("nan"), 0, 0, 0, 0, 0]]}
    for bad in (b"", b"\xc1", msgpack.packb((VERSION, not_finite)), bytes(MAX_REPLY_BYTES + 1)):
        await puppet.send(bad)
    await puppet.send(Reply(tick=7))
    await puppet.answer(tick)
    await puppet.answer(tick)

    await puppet.play()

    summary = await clock
    assert summary.messages.dropped == {"malformed": 3, "oversized": 1, "stale": 2}
    assert not summary.partial and not summary.crashed


async def test_a_frame_too_large_to_read_is_counted(rig):
    logged = asyncio.Event()
    rig.context = replace(rig.context, echo=lambda line: "cut_off" in line and logged.set())
    await rig.start_broker()
    clock = rig.clock(in_a_row(0))
    puppet = await rig.puppet(0)
    await puppet.send(bytes(MAX_FRAME_BYTES + 1))
    await logged.wait()
    await puppet.play()
    assert (await clock).messages.dropped == {"cut_off": 1}


async def test_a_flood_starves_nobody_and_is_logged_once(rig):
    await rig.start_broker()
    clock = rig.clock(in_a_row(0, 9))
    flooder, quiet = [await rig.puppet(agent) for agent in range(2)]
    first = await flooder.next_tick()
    for _ in range(20_000):
        await flooder.send(b"noise")
    await flooder.answer(first)

    await ask(
        LiveChange(link={"loss": 0.0}), rig.address, KEYS.live_control, KEYS.broker.public, 30
    )
    await asyncio.gather(flooder.play(), quiet.play())

    assert len(quiet.ticks) == 10
    assert (await clock).messages.dropped == {"malformed": 20_000}
    assert [line["event"] for line in log_lines(rig.folder.broker_log)].count("dropped") == 1


async def test_an_agent_with_heartbeats_that_never_answers_is_given_up(rig, monkeypatch):
    monkeypatch.setattr("broker.registry.STALL_TIMEOUTS", 2)
    await rig.start_broker(agent_timeout=1.0)
    clock = rig.clock(in_a_row(0, 1))
    rig.agent(1)
    stalled = await rig.puppet(0)
    await stalled.next_tick()
    ending = rig.spawn(stalled.next_tick())
    while not (await asyncio.wait([ending], timeout=0.1))[0]:
        await stalled.send(Heartbeat())

    assert "stalled on one step for 2 s" in stalled.stop.failure
    assert (await clock).crashed == (0,)


async def test_dying_between_two_rounds_is_recorded_with_its_round(rig):
    await rig.start_broker()
    clock = rig.clock(in_a_row(0, 1))
    rig.agent(1)  # it says hello at once, which opens a second round
    puppet = await rig.puppet(0)
    await puppet.answer(await puppet.next_tick())
    assert (await puppet.next_tick()).round == 1
    puppet.inbox.close()
    await clock
    (event,) = load_scenario(rig.folder.scenario).events
    assert (event.at, event.crash, event.round) == (0.0, (0,), 1)


async def test_the_run_fails_when_no_agent_is_left(rig):
    await rig.start_broker()
    clock = rig.clock(in_a_row(0))
    puppet = await rig.puppet(0)
    await puppet.next_tick()
    puppet.inbox.close()
    with pytest.raises(ServiceError, match="no agent is left"):
        await clock


async def test_another_wire_version_is_named(rig):
    await rig.start_broker()
    requests = rig.socket(zmq.DEALER)
    connect(requests, rig.address, KEYS.joining, KEYS.broker.public)
    await requests.send(msgpack.packb((VERSION + 1, {"kind": "join"})))
    assert f"wire version {VERSION + 1}" in decode(await requests.recv(), ANSWER).reason


async def test_a_broker_of_another_wire_version_is_named(rig):
    requests = rig.socket(zmq.ROUTER)
    requests.curve_server, requests.curve_secretkey = True, KEYS.broker.private.encode()
    joining = rig.spawn(
        join(rig.context, Address(port=requests.bind_to_random_port("tcp://127.0.0.1")), 0)
    )
    route, _ = await requests.recv_multipart()
    await requests.send_multipart([route, msgpack.packb((VERSION + 1, {}))])
    with pytest.raises(ServiceError, match=f"wire version {VERSION + 1}"):
        await joining


async def test_duplicate_and_unknown_ids_are_named(rig):
    await rig.start_broker(agent_timeout=2.0)
    rig.clock(in_a_row(0, 1))
    twins = [rig.agent(0), rig.agent(0)]
    (refused,), _ = await asyncio.wait(twins, return_when=asyncio.FIRST_COMPLETED)
    assert "duplicate id: agent 0 is already running" in str(refused.exception())
    with pytest.raises(ServiceError, match="no agent 2: this swarm's ids are 0 to 1"):
        await rig.agent(2)
    with pytest.raises(ServiceError, match="the clock is already running"):
        await rig.clock(in_a_row(0, 1))


async def test_the_handshake_names_whoever_is_missing(rig):
    await rig.start_broker(agent_timeout=1.0)
    present = [rig.agent(0), rig.agent(2)]
    rig.context = replace(rig.context, wait=2.0)
    with pytest.raises(ServiceError, match="agents 1, 3 did not join within 2 s"):
        await rig.clock(in_a_row(0, 1, 2, 3))
    for agent in present:
        with pytest.raises(ServiceError, match="agents 1, 3 did not join"):
            await agent


async def test_a_missing_broker_or_clock_is_named(rig):
    hasty = replace(rig.context, wait=0.5)
    with pytest.raises(ServiceError, match=r"no broker answered at 127\.0\.0\.1"):
        await join(hasty, Address(port=free_port()), 0)
    rig.context = hasty
    await rig.start_broker()
    with pytest.raises(ServiceError, match=r"no clock joined within 0\.5 s"):
        await rig.broker


async def test_a_taken_inbox_port_is_worked_round(rig):
    await rig.start_broker(port=free_port())
    own = rig.address.port + 3
    with ExitStack() as stack:
        with suppress(OSError):  # it is taken already
            stack.enter_context(socket.create_server(("127.0.0.1", own)))
        rig.clock(in_a_row(0))
        puppet = await rig.puppet(0)
        await puppet.play()
    assert puppet.admission.welcome.inbox != own and len(puppet.ticks) == 10
