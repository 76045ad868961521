"""The mission files of the LSC planner: {"agents": [{"start": [x, y, z], "goal": [x, y, z]}]}."""

import json

from covey_core.errors import InputError
from covey_core.scenario.files.found import Point, point, refuse_too_many


def parse_mission(text: str, role: str) -> list[Point]:
    try:
        mission = json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None
    agents = _entry(mission, "agents")
    if not isinstance(agents, list):
        raise InputError('has no list of "agents", each with a "start" and a "goal"')
    refuse_too_many(len(agents))
    return [_point(_entry(agent, role), f"agents[{k}].{role}") for k, agent in enumerate(agents)]


def _entry(table: object, key: str) -> object:
    return {k.lower(): v for k, v in table.items()}.get(key) if isinstance(table, dict) else None


def _point(vector: object, where: str) -> Point:
    if not isinstance(vector, list) or not all(isinstance(value, float) for value in vector):
        raise InputError(f"{where}: must be a list of numbers")
    return point(where, tuple(vector[:3]))  # a fourth number is the yaw
