"""Write a resolved scenario, so that reading it again gives the very same one."""

import json
from math import inf
from typing import Any

import tomli_w

from covey_core.scenario.model import Scenario


def to_toml(scenario: Scenario) -> str:
    """The scenario as TOML, with every position explicit and every default filled in."""
    return "\n".join(_lines(scenario.model_dump(exclude_none=True), "")).lstrip() + "\n"


def to_json(scenario: Scenario) -> str:
    """Strict JSON, which has no infinity: an unlimited sensing radius is null."""
    tables = scenario.model_dump(exclude_none=True)
    if scenario.agents.sensing_radius == inf:
        tables["agents"]["sensing_radius"] = None
    return json.dumps(tables, allow_nan=False)


def _lines(table: dict[str, Any], prefix: str) -> list[str]:
    """The lines of `table`. tomli-w is not used, as it gives every number a line of its own."""
    own, nested = [], []
    for key, value in table.items():
        name = prefix + key
        if name == "policy.options":  # a user's keys, which may need quotes
            own += [f"{key} = {_value(value)}"] if value else []
        elif isinstance(value, dict):
            nested += ["", f"[{name}]", *_lines(value, f"{name}.")]
        elif value and isinstance(value, tuple) and isinstance(value[0], dict):
            for item in value:
                nested += ["", f"[[{name}]]", *_lines(item, f"{name}.")]
        elif value != () or not _empty_by_default(name):
            own.append(f"{key} = {_value(value)}")
    return own + nested


def _empty_by_default(name: str) -> bool:
    """Whether an empty list can be left out. In an event's link it cannot: it ends a fault."""
    key = name.rpartition(".")[2]
    return name == "link.paths" or key in ("obstacles", "events", "sway", "waypoints")


def _value(value: object) -> str:
    if type(value) in (int, float):
        return repr(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()) + "}"
    if not isinstance(value, tuple):
        return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
    if value and isinstance(value[0], tuple | str):
        return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
    return f"[{', '.join(map(_value, value))}]"
