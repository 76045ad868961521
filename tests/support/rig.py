"""The services on real loopback sockets within one event loop, and members worked by hand."""

import asyncio
from contextlib import asynccontextmanager

import zmq
import zmq.asyncio

import agentd.service
import broker.service
import sim_clock.service
from covey_core.runs.folder import RunFolder
from covey_core.transport.address import Address
from covey_core.transport.channel import join
from covey_core.transport.keys import RunKeys
from covey_core.transport.lifecycle import ServiceContext
from covey_core.wire.codec import decode, encode
from covey_core.wire.messages import Reply, Tick
from covey_core.wire.session import Heartbeat, Stop
from tests.support.simple_agents import Beeline, scenario_of

KEYS = RunKeys.from_secret("a secret for the tests alone")
STEP = 0.05


def in_a_row(*xs, steps=10, **tables):
    """Agents along x, with a sensing radius of 2 m, in a run of exactly `steps` steps."""
    return scenario_of(
        [[x, 0] for x in xs],
        [[x, 1] for x in xs],
        agents={"sensing_radius": 2.0},
        clock={"step": STEP, "max_time": steps * STEP},
        **tables,
    )


class Rig:
    def __init__(self, path, wait):
        self.folder = RunFolder.create(path)
        self.context = ServiceContext(self.folder, KEYS, wait)
        self.zmq_context = zmq.asyncio.Context()
        self.tasks = []
        self.sockets = []

    def spawn(self, coroutine):
        self.tasks.append(asyncio.ensure_future(coroutine))
        return self.tasks[-1]

    async def start_broker(self, agent_timeout=30.0, port=0):
        listening = asyncio.Future()
        serving = broker.service.serve(
            self.context, Address(port=port), agent_timeout, listening.set_result
        )
        self.broker = self.spawn(serving)
        self.address = await listening

    def clock(self, scenario):
        return self.spawn(sim_clock.service.serve(self.context, self.address, scenario))

    def agent(self, agent, core=Beeline):
        return self.spawn(agentd.service.serve(self.context, self.address, agent, make_core=core))

    def socket(self, kind):
        self.sockets.append(self.zmq_context.socket(kind))
        self.sockets[-1].linger = 0
        return self.sockets[-1]

    async def puppet(self, agent):
        puppet = Puppet(self, await join(self.context, self.address, agent))
        await puppet.uplink.recv()  # the broker's subscription
        await puppet.send(Heartbeat())
        return puppet


class Puppet:
    """An agent with sockets of its own, which says only what the test has it say."""

    def __init__(self, rig, admission):
        self.admission = admission
        self.inbox = rig.socket(zmq.SUB)
        self.inbox.subscribe(b"")
        admission.connect(self.inbox, admission.welcome.inbox)
        self.uplink = rig.socket(zmq.XPUB)
        self.uplink.sndhwm = 0
        admission.connect(self.uplink, admission.welcome.uplink)
        self.ticks = []

    async def send(self, message):
        await self.uplink.send(message if isinstance(message, bytes) else encode(message))

    async def next_tick(self):
        """None once the broker says stop."""
        while True:
            message = decode(await self.inbox.recv(), agentd.service.TO_AGENT)
            if isinstance(message, Stop):
                self.stop = message
                return None
            if isinstance(message, Tick):
                self.ticks.append(message)
                return message

    async def answer(self, tick, *broadcasts):
        await self.send(Reply(tick=tick.tick, round=tick.round, broadcasts=broadcasts))

    async def play(self, say=None):
        """Answer to the end, broadcasting `say[tick]`. Returns (tick, sender, payload) heard."""
        while tick := await self.next_tick():
            payload = (say or {}).get(tick.tick) if tick.round == 0 else None
            await self.answer(tick, *([payload] if payload else []))
        return [(tick.tick, *message) for tick in self.ticks for message in tick.mail]


@asynccontextmanager
async def rigged(path, wait=30.0):
    rig = Rig(path, wait)
    try:
        async with asyncio.timeout(60):
            yield rig
    finally:
        for task in rig.tasks:
            task.cancel()
        await asyncio.gather(*rig.tasks, return_exceptions=True)
        rig.zmq_context.destroy(linger=0)
