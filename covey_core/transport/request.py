"""One request to the broker's first port, and its answer."""

from dataclasses import dataclass
from typing import Annotated

import zmq
from pydantic import Field, TypeAdapter

from covey_core.errors import ServiceError, WireError
from covey_core.transport.address import Address
from covey_core.transport.keys import KeyPair
from covey_core.transport.reactor import Reactor, Socket
from covey_core.transport.sockets import HANDSHAKE_FAILED, connect
from covey_core.wire.codec import decode, encode
from covey_core.wire.session import Accepted, Join, LiveChange, Refused, Welcome

Answer = Welcome | Accepted | Refused
ANSWER: TypeAdapter[Answer] = TypeAdapter(Annotated[Answer, Field(discriminator="kind")])

MAX_FAILED_HANDSHAKES = 3  # one may be a broker that was just starting or stopping


async def ask(
    request: Join | LiveChange, broker: Address, own: KeyPair, broker_public: str, wait: float
) -> Answer:
    """Send `request` under the key `own`, and return the broker's answer. Raises ServiceError.

    It waits for up to `wait` (s), so the broker need not have started yet.
    """
    with Reactor[Answer]() as reactor:
        socket = reactor.socket(zmq.DEALER)
        socket.linger = 0
        socket.immediate = True  # or a failed handshake takes the request with it
        call = _Call(reactor, socket, broker, request)
        events = HANDSHAKE_FAILED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        reactor.monitor(socket, events, call.on_event)
        connect(socket, broker, own, broker_public)
        reactor.read(socket, call.on_answer)
        reactor.after(wait, lambda: call.give_up(wait))
        return await reactor.outcome


@dataclass
class _Call:
    """Sends the request once the socket is connected, and says why if no answer comes."""

    reactor: Reactor[Answer]
    socket: Socket
    broker: Address
    request: Join | LiveChange
    connected: bool = False
    failed_handshakes: int = 0

    def on_event(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.connected = True
            self.socket.send(encode(self.request), zmq.NOBLOCK)
            self.reactor.drain(self.socket)
        elif event == zmq.EVENT_DISCONNECTED:
            self.reactor.drain(self.socket)  # the answer may have come just before
            if self.connected:
                raise ServiceError(f"the broker at {self.broker} went away without answering")
        else:
            self.failed_handshakes += 1
            # ZeroMQ does not connect again after a protocol or authentication failure.
            final = event != zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
            if final or self.failed_handshakes >= MAX_FAILED_HANDSHAKES:
                raise ServiceError(
                    f"{self.broker} refuses the handshake: the broker there has a different "
                    "secret, or it is not a Covey broker"
                )

    def on_answer(self, socket: Socket) -> None:
        try:
            self.reactor.finish(decode(socket.recv(), ANSWER))
        except WireError as error:
            raise ServiceError(f"cannot understand the broker at {self.broker}: {error}") from None

    def give_up(self, wait: float) -> None:
        if not self.connected:
            raise ServiceError(f"no broker answered at {self.broker} within {wait:g} s")
        if isinstance(self.request, Join):
            raise ServiceError(f"no clock joined the broker at {self.broker} within {wait:g} s")
        raise ServiceError(f"the run did not answer within {wait:g} s")
