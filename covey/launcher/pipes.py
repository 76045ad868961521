"""Messages on the pipes between the launcher and its supervisor, each after its length."""

import os
from contextlib import suppress
from typing import IO, Annotated

from pydantic import BaseModel, Field, TypeAdapter

from covey_core.wire.codec import decode, encode
from covey_core.wire.messages import Progress
from covey_core.wire.session import Lost, Stop

News = Progress | Lost | Stop
_NEWS = TypeAdapter[News](Annotated[News, Field(discriminator="kind")])


def write_frame(pipe: int, message: BaseModel) -> None:
    """A reader that has died is no error here: the other pipe's closing tells of it."""
    frame = encode(message)
    unwritten = memoryview(len(frame).to_bytes(4) + frame)
    with suppress(BrokenPipeError):
        while unwritten:
            unwritten = unwritten[os.write(pipe, unwritten) :]


def read_frame(pipe: IO[bytes]) -> bytes | None:
    """None once the pipe has closed."""
    length = int.from_bytes(pipe.read(4))
    frame = pipe.read(length)
    return frame if len(frame) == length > 0 else None


def read_news(pipe: IO[bytes]) -> News | None:
    frame = read_frame(pipe)
    return decode(frame, _NEWS) if frame else None
