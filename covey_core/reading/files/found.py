"""What every reader of points is asked, and what it returns."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple
from unicodedata import normalize

from covey_core.errors import InputError
from covey_core.reading.input_warnings import warn
from covey_core.scenario.limits import MAX_AGENTS, MAX_NUMBER

Role = Literal["start", "goal"]
BODY_KEYS = ("radius", "max_speed", "max_accel")  # what a file may give for each agent


@dataclass(frozen=True)
class PointsRequest:
    """What is wanted of a file. Its reader adds to `doubts` whatever it had to guess."""

    role: Role = "start"
    body_keys: Collection[str] = ()  # to read from a table's columns, if it has them
    demanded_keys: Collection[str] = ()  # those of them that the scenario sets to "file"
    doubts: list[str] = field(default_factory=list)


class Point(NamedTuple):
    """A start or a goal as a file gives it, in metres."""

    where: str  # such as "line 7"
    position: tuple[float, ...]
    name: str = ""
    body: Mapping[str, float] = MappingProxyType({})  # by a key of BODY_KEYS


@contextmanager
def naming_file(path: Path, doubts: list[str]) -> Iterator[None]:
    """Name `path` in any InputError. If there is none, warn of each of `doubts` at the end."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith((str(path), "cannot read"))
        raise InputError(str(error) if named else f"{path}: {error}") from None
    for doubt in dict.fromkeys(doubts):
        warn(f"{path}: {doubt}")


def refuse_too_many(count: int) -> None:
    """Raise InputError if `count` points are over the limit."""
    if count > MAX_AGENTS:
        raise InputError(f"has more points than the limit of {MAX_AGENTS:,}")


def point(where: str, position: tuple[float, ...], name: str = "") -> Point:
    """A checked Point. Raises InputError, which begins with `where`."""
    if len(position) not in (2, 3):
        raise InputError(f"{where}: a position has two or three numbers, not {len(position)}")
    for value in position:
        if not abs(value) <= MAX_NUMBER:
            raise InputError(f"{where}: {value} is not a finite number within ±{MAX_NUMBER:g}")
    return Point(where, position, _tidy(name))


def _tidy(name: str) -> str:
    """The name as typed: spreadsheets make "7.0" of the id 7, and macOS stores accents apart."""
    return normalize("NFC", " ".join(re.sub(r"^(\d+)[.,]0$", r"\1", name).split()))
