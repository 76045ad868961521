"""How an agent or the clock is connected to the broker: an inbox, an uplink and an echo."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

import zmq
from pydantic import TypeAdapter

from covey_core.errors import CoveyError, ServiceError, WireError
from covey_core.runs.log import Log
from covey_core.transport.address import Address
from covey_core.transport.echo import start_echo
from covey_core.transport.keys import KeyPair
from covey_core.transport.lifecycle import ServiceContext, await_stop
from covey_core.transport.reactor import Reactor, Socket
from covey_core.transport.request import ask
from covey_core.transport.sockets import STOP_GRACE, SUBSCRIBED, UNSUBSCRIBED, connect, publish
from covey_core.wire.codec import decode, encode
from covey_core.wire.drops import DropCause
from covey_core.wire.messages import Message
from covey_core.wire.session import (
    BROKER_PATIENCE,
    HEARTBEATS_PER_TIMEOUT,
    Heartbeat,
    Join,
    Refused,
    Stop,
    Welcome,
)

M = TypeVar("M", bound=Message)


@dataclass(frozen=True)
class Admission:
    """All that it takes to use the sockets that the broker has granted."""

    broker: Address
    broker_public: str
    key: KeyPair
    welcome: Welcome

    def connect(self, socket: Socket, port: int) -> None:
        connect(socket, Address(self.broker.host, port), self.key, self.broker_public)


async def join(context: ServiceContext, broker: Address, agent: int | None) -> Admission:
    """Register a fresh key as an agent's, or (None) as the clock's. Raises ServiceError."""
    context.say(f"joining the broker at {broker}")
    keys, key = context.keys, KeyPair.random()
    request = Join(agent=agent, key=key.public)
    answer = await ask(request, broker, keys.joining, keys.broker.public, context.wait)
    if not isinstance(answer, Welcome):
        reason = answer.reason if isinstance(answer, Refused) else f"it answered {answer.kind}"
        raise ServiceError(f"cannot join the broker at {broker}: {reason}")
    return Admission(broker, keys.broker.public, key, answer)


class Channel(Generic[M]):
    """A member's sockets. It ends the reactor on a Stop, or when the broker is lost.

    `greeting` goes up as soon as the uplink is connected. What the broker sends is decoded as
    `incoming`, and all but Heartbeat and Stop goes to `on_message`.
    """

    def __init__(
        self,
        reactor: Reactor[Stop],
        admission: Admission,
        incoming: TypeAdapter[M],
        on_message: Callable[[M], None],
        greeting: Message,
    ) -> None:
        self.dropped: Counter[DropCause] = Counter()
        self._reactor = reactor
        self._broker = admission.broker
        self._incoming = incoming
        self._on_message = on_message
        self._greeting = greeting
        self._period = admission.welcome.timeout / HEARTBEATS_PER_TIMEOUT
        self._silent_periods = 0
        self._connected = False

        inbox = reactor.socket(zmq.SUB)
        inbox.linger = 0
        inbox.maxmsgsize = -1  # no limit: a Tick holds the mail of a whole neighbourhood
        inbox.subscribe(b"")
        admission.connect(inbox, admission.welcome.inbox)
        reactor.read(inbox, self._receive)

        self._uplink = reactor.socket(zmq.XPUB)
        self._uplink.xpub_nodrop = True
        self._uplink.immediate = True  # so that a broken connection reads as an unsubscription
        admission.connect(self._uplink, admission.welcome.uplink)

        echo = reactor.socket(zmq.DEALER)
        admission.connect(echo, admission.broker.port)
        start_echo(reactor.release(echo))

        reactor.loop.add_reader(self._uplink.fileno(), self._check_uplink)
        reactor.loop.call_soon(self._check_uplink)
        reactor.every(self._period, self._check_broker)

    async def run(self, log: Log, now: Callable[[], float]) -> None:
        """Wait for the end, and tell the broker and the log why it came. `now` gives the time (s).

        Raises as `await_stop` does.
        """

        def leave(stop: Stop) -> None:
            self._reactor.loop.remove_reader(self._uplink.fileno())
            self.send(stop)
            with suppress(CoveyError):  # the log may be what failed
                if self.dropped:
                    counts: dict[str, int] = dict(self.dropped.items())
                    text = ", ".join(f"{count} {cause}" for cause, count in counts.items())
                    log.write(now(), "dropped", f"dropped messages: {text}", **counts)
                if stop.failure:
                    log.write(now(), "stop", f"stops: {stop.failure}")

        await await_stop(self._reactor.outcome, leave)

    def send(self, message: Message, **changes: object) -> None:
        if not publish(self._uplink, encode(message, **changes)):
            self.dropped["overflow"] += 1

    def _receive(self, inbox: Socket) -> None:
        self._silent_periods = 0
        try:
            message = decode(inbox.recv(), self._incoming)
        except WireError:
            self.dropped["malformed"] += 1
            return
        if isinstance(message, Stop):
            self._reactor.finish(message)
        elif type(message) is not Heartbeat:
            self._on_message(message)

    def _check_uplink(self) -> None:
        """The broker's subscription shows that the uplink is open, and its end that it closed."""
        while self._uplink.poll(0):
            notice = self._uplink.recv()
            if notice == SUBSCRIBED and not self._connected:
                self.send(self._greeting)
                self._connected = True
            elif notice == UNSUBSCRIBED:
                self._reactor.after(STOP_GRACE, lambda: self._lose("its connection closed"))

    def _check_broker(self) -> None:
        """Raise if the broker is silent. It counts calls, so a long solve here is not silence."""
        self._check_uplink()  # see `Reactor.drain`
        self._silent_periods += 1
        if self._silent_periods > HEARTBEATS_PER_TIMEOUT * BROKER_PATIENCE:
            self._lose(f"silent for {(self._silent_periods - 1) * self._period:g} s")

    def _lose(self, cause: str) -> None:
        raise ServiceError(f"lost the broker at {self._broker}: {cause}")
