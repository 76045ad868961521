"""An agent's shell: Ticks from its inbox go to the core, and the core's Replies go up.

Plans run on a second thread, so the agent goes on answering while it thinks.
"""

import sys
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Annotated, TypeVar

from pydantic import Field, TypeAdapter

from agentd.loading import load_policy
from agentd.processor import Processor
from agentd.user_policy import AgentCore, MakeAgent
from covey_core.errors import AgentFault, CoveyError, InputError
from covey_core.runs.log import AgentLog
from covey_core.scenario.model import Policy
from covey_core.scenario.policy_keys import CodeName
from covey_core.transport.address import Address
from covey_core.transport.channel import Admission, Channel, join
from covey_core.transport.lifecycle import ServiceContext
from covey_core.transport.reactor import Reactor
from covey_core.wire.messages import Briefing, Tick
from covey_core.wire.session import Heartbeat, Stop

T = TypeVar("T")
R = TypeVar("R")

# How long (s) a plan may hold the interpreter while a step waits. Python's own is 5 ms.
SWITCH_INTERVAL = 0.0005

ToAgent = Tick | Briefing | Heartbeat | Stop
TO_AGENT: TypeAdapter[ToAgent] = TypeAdapter(Annotated[ToAgent, Field(discriminator="kind")])


async def serve(
    context: ServiceContext,
    broker: Address,
    agent: int,
    name: str | None = None,
    make_core: MakeAgent | None = None,
    policy: Policy | None = None,
) -> None:
    """Fly one agent until the run ends.

    It flies `policy`, or else any built-in one, and raises InputError if briefed for another.
    `make_core` flies in place of whichever that is.
    """
    if make_core is None:
        make_core = partial(_make_if_briefed_for, policy, load_policy(policy or Policy()))
    admission = await join(context, broker, agent)
    log = AgentLog(context.folder, agent, name, time=admission.welcome.time, echo=context.echo)
    sys.setswitchinterval(SWITCH_INTERVAL)
    worker = ThreadPoolExecutor(1, "plans")
    try:
        with Reactor[Stop]() as reactor:
            shell = _AgentShell(reactor, admission, log, agent, make_core, Processor(worker))
            await shell.channel.run(log, lambda: shell.time)
    finally:
        worker.shutdown(wait=False, cancel_futures=True)


def _make_if_briefed_for(own: Policy | None, make: MakeAgent, briefing: Briefing) -> AgentCore:
    """Make the core, if the briefing asks for the policy that this process was started with.

    The briefing came over the wire, so the name in it is only compared, and never loaded.
    """
    wanted = briefing.policy
    matches = _bare_name(own) == _bare_name(wanted) if own else wanted.is_built_in
    if matches:
        return make(briefing)
    started = f"with --policy {own.name}" if own else "without --policy"
    raise InputError(
        f"the run's policy is {wanted.name}, but this agent was started {started}, "
        "and loads only the code that its own command line names"
    )


def _bare_name(policy: Policy) -> str:
    """The policy's name without its file's folder, which may differ from host to host."""
    return policy.name if policy.is_built_in else CodeName.parse(policy.name).bare


class _AgentShell:
    def __init__(
        self,
        reactor: Reactor[Stop],
        admission: Admission,
        log: AgentLog,
        agent: int,
        make_core: MakeAgent,
        processor: Processor,
    ) -> None:
        self.time = admission.welcome.time
        self.channel = Channel(reactor, admission, TO_AGENT, self._handle, Heartbeat())
        self._log = log
        self._make_core = partial(processor.boot, make_core)
        self._processor = processor
        self._agent = agent
        self._core: AgentCore | None = None
        self._step = 0.0

    def _handle(self, message: ToAgent) -> None:
        if type(message) is Tick and self._core:
            self.time = message.tick * self._step
            reply = self._call_core(partial(self._processor.step, self._core.handle), message)
            if reply.notes:
                self._log.add(self.time, reply.notes)
            self.channel.send(reply, timing=self._processor.timing)
        elif type(message) is Briefing:  # at the start, and again at each restart
            self._core, self._step = self._call_core(self._make_core, message), message.step
        else:
            self.channel.dropped["unexpected"] += 1

    def _call_core(self, decide: Callable[[T], R], message: T) -> R:
        """Return `decide(message)`. If that fails, log the traceback and raise AgentFault."""
        try:
            return decide(message)
        except CoveyError:
            raise
        except Exception as error:
            error.add_note(f"raised by agent {self._agent} at t={self.time:.2f}")
            reason, trace = f"{type(error).__name__}: {error}", traceback.format_exc()
            self._log.write(self.time, "exception", f"raises {reason}", traceback=trace)
            raise AgentFault(reason, trace) from error
