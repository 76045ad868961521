"""Which key may connect to which socket: the broker's ZAP handler (ZeroMQ RFC 27).

pyzmq's authenticators name a client by its key alone and answer from a task or a thread of their
own. This one answers on the broker's reactor, so a key is void from the moment it is revoked.
"""

from collections.abc import Callable
from typing import Any

import zmq
from zmq.utils import z85

from covey_core.transport.reactor import Reactor, Socket

ENDPOINT = "inproc://zeromq.zap.01"


def authenticate(reactor: Reactor[Any], admits: Callable[[str, str], bool]) -> None:
    """Admit a connection if `admits(domain, key)`. Its frames then carry the key as User-Id."""

    def answer(socket: Socket) -> None:
        version, request, domain, _address, _identity, mechanism, *keys = socket.recv_multipart()
        key = z85.encode(keys[0]) if mechanism == b"CURVE" else b""
        status = b"200" if key and admits(domain.decode(), key.decode()) else b"400"
        socket.send_multipart([version, request, status, b"", key, b""])

    socket = reactor.socket(zmq.REP)
    socket.bind(ENDPOINT)
    reactor.read(socket, answer)
