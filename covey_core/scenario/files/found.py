"""What every reader of points returns."""

from typing import NamedTuple

from covey_core.errors import InputError
from covey_core.limits import MAX_AGENTS, MAX_NUMBER


class Point(NamedTuple):
    where: str  # such as "line 7"
    position: tuple[float, ...]
    name: str = ""


def refuse_too_many(count: int) -> None:
    if count > MAX_AGENTS:
        raise InputError(f"has more points than the limit of {MAX_AGENTS:,}")


def point(where: str, position: tuple[float, ...], name: str = "") -> Point:
    if len(position) not in (2, 3):
        raise InputError(f"{where}: a position has two or three numbers, not {len(position)}")
    for value in position:
        if not abs(value) <= MAX_NUMBER:
            raise InputError(f"{where}: {value} is not a finite number within ±{MAX_NUMBER:g}")
    return Point(where, position, " ".join(name.split()))
