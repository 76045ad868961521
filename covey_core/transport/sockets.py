"""Encrypted sockets: the broker listens, and everyone else connects."""

import resource
from socket import gethostbyname

import zmq

from covey_core.errors import InputError, ServiceError
from covey_core.transport.address import MAX_PORT, Address
from covey_core.transport.keys import KeyPair
from covey_core.transport.reactor import NOBLOCK, Socket

AMPLE_FILES = 10_240  # open files to ask for where there is no hard limit, as on macOS
BACKLOG = 1024  # connections that may wait to be accepted: a whole swarm connects at once
STOP_GRACE = 0.25  # s after one connection closes, in which a Stop may still come by the other
SUBSCRIBED, UNSUBSCRIBED = b"\x01", b"\x00"  # what an XPUB reads as its subscriber comes and goes
HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)


def listen(socket: Socket, address: Address, broker: KeyPair, domain: str) -> int:
    """Bind, admitting the keys of one ZAP domain. Returns the port; 0 asks for any free one."""
    if address.port > MAX_PORT:
        raise ServiceError(f"cannot listen on {address}: choose a lower first port")
    socket.curve_server = True
    socket.curve_secretkey = broker.private.encode()
    socket.zap_domain = domain.encode()
    socket.backlog = BACKLOG
    try:
        socket.bind(f"tcp://{gethostbyname(address.host)}:{address.port}")
    except zmq.ZMQError as error:
        raise ServiceError(
            f"cannot listen on {address}: {zmq.strerror(error.errno or 0)}"
        ) from None
    except (OSError, UnicodeError):
        raise ServiceError(f"cannot listen on {address}: no such host") from None
    return Address.parse(socket.getsockopt_string(zmq.LAST_ENDPOINT)).port


def connect(socket: Socket, address: Address, own: KeyPair, broker_public: str) -> None:
    """Connect under the key `own`, to a server that must hold the broker's key."""
    socket.curve_serverkey = broker_public.encode()
    socket.curve_publickey = own.public.encode()
    socket.curve_secretkey = own.private.encode()
    try:
        socket.connect(f"tcp://{address}")
    except zmq.ZMQError:
        raise InputError(f"{address} is not an address to connect to") from None


def publish(socket: Socket, frame: bytes) -> bool:
    """Send without blocking. False if the subscriber's queue is full, given XPUB_NODROP."""
    try:
        socket.send(frame, NOBLOCK)
    except zmq.Again:
        return False
    return True


def raise_file_limit(needed: int = 0) -> None:
    """Lift the soft limit on open files, since libzmq aborts the process if it runs out.

    Raises ServiceError if the hard limit is under `needed`.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return
    ceiling = max(needed, AMPLE_FILES) if hard == resource.RLIM_INFINITY else hard
    if ceiling < needed:
        raise ServiceError(
            f"this swarm needs {needed} open files and the hard limit is {hard}: "
            "raise it (`ulimit -Hn`), or run with --inline"
        )
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, ceiling), hard))
