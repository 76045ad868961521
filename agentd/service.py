"""An agent's shell: Ticks from its inbox go to the core, and the core's Replies go up."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field, TypeAdapter

from agentd.core import Agent
from covey_core.log import AgentLog
from covey_core.transport.address import Address
from covey_core.transport.channel import Admission, Channel, join
from covey_core.transport.lifecycle import Site
from covey_core.transport.reactor import Reactor
from covey_core.wire.messages import Briefing, Tick
from covey_core.wire.session import Heartbeat, Stop

Incoming = Tick | Briefing | Heartbeat | Stop
INCOMING: TypeAdapter[Incoming] = TypeAdapter(Annotated[Incoming, Field(discriminator="kind")])

MakeCore = Callable[[Briefing], Agent]


async def serve(
    site: Site, broker: Address, agent: int, name: str | None = None, make_core: MakeCore = Agent
) -> None:
    """Fly one agent until the run ends."""
    admission = await join(site, broker, agent)
    log = AgentLog(site.folder, agent, name, time=admission.welcome.time, echo=site.echo)
    with Reactor[Stop]() as reactor:
        shell = _Shell(reactor, admission, log, make_core)
        await shell.channel.run(log, lambda: shell.time)


class _Shell:
    def __init__(
        self, reactor: Reactor[Stop], admission: Admission, log: AgentLog, make_core: MakeCore
    ) -> None:
        self.time = admission.welcome.time
        self.channel = Channel(reactor, admission, INCOMING, self._handle, Heartbeat())
        self._log = log
        self._make_core = make_core
        self._core: Agent | None = None
        self._step = 0.0

    def _handle(self, message: Incoming) -> None:
        if type(message) is Tick and self._core:
            self.time = message.tick * self._step
            reply = self._core.handle(message)
            if reply.notes:
                self._log.add(self.time, reply.notes)
            self.channel.send(reply)
        elif type(message) is Briefing:  # at the start, and again at each restart
            self._core, self._step = self._make_core(message), message.step
        else:
            self.channel.dropped["unexpected"] += 1
