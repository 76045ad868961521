"""Points from a file of any kind that Covey reads, told apart by its suffix."""

from pathlib import Path
from typing import Literal, NamedTuple

from covey_core.errors import InputError
from covey_core.limits import MAX_POINTS_BYTES
from covey_core.scenario.files.crazyswarm import parse_fleet
from covey_core.scenario.files.found import Point
from covey_core.scenario.files.mission import parse_mission
from covey_core.scenario.files.table import parse_table
from covey_core.scenario.files.textfile import UNREADABLE, read_text


class Points(NamedTuple):
    positions: tuple[tuple[float, ...], ...]
    names: tuple[str, ...] | None


def read_points(path: Path, role: Literal["start", "goal"]) -> Points:
    """A mission holds both starts and goals, and `role` picks. Only starts have names."""
    text = read_text(path, MAX_POINTS_BYTES)
    try:
        match path.suffix.lower():
            case ".yaml" | ".yml":
                found = parse_fleet(text)
            case ".json":
                found = parse_mission(text, role)
            case _:
                found = parse_table(text)
        if not found:
            raise InputError("holds no points")
        return Points(tuple(p.position for p in found), _names(found) if role == "start" else None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _names(found: list[Point]) -> tuple[str, ...] | None:
    if not any(point.name for point in found):
        return None
    named: dict[str, Point] = {}
    for index, point in enumerate(found):
        name = point.name or f"agent-{index}"
        if UNREADABLE in name:
            raise InputError(
                f"{point.where}: cannot tell the name's encoding; save the file as UTF-8"
            )
        if name in named:
            raise InputError(f"{point.where}: the name {name!r} is taken, by {named[name].where}")
        named[name] = point
    return tuple(named)
