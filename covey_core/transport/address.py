"""Where a socket listens."""

from typing import NamedTuple, Self

from covey_core.errors import InputError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 24600
MAX_PORT = 65535


class Address(NamedTuple):
    host: str = LOOPBACK
    port: int = DEFAULT_PORT

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read HOST, HOST:PORT or :PORT. Raises InputError."""
        host, colon, port = text.strip().removeprefix("tcp://").partition(":")
        if colon and not (port.isascii() and port.isdigit() and int(port) <= MAX_PORT):
            raise InputError(f"{text!r} is not HOST:PORT, with a port from 0 to {MAX_PORT}")
        return cls(host or LOOPBACK, int(port) if colon else DEFAULT_PORT)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"
