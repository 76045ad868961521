"""Read a scenario, and resolve its files, shapes and scatters into explicit positions."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from covey_core.errors import InputError
from covey_core.limits import MAX_VALUES
from covey_core.scenario.checks import check, check_formation, check_goal_total
from covey_core.scenario.figures.shapes import middle
from covey_core.scenario.files.textfile import read_text
from covey_core.scenario.layout import Layout
from covey_core.scenario.model import Body, FormationSpec, Index, Scenario, Table
from covey_core.scenario.overrides import overridden, parse_setting, parse_value
from covey_core.scenario.placing import Placed, Setting, place
from covey_core.scenario.validation import Location, key_name, refuse_unknown_keys, validated
from covey_core.vectors import points

__all__ = ["load_formation", "load_scenario", "parse_setting", "parse_value", "read_raw", "resolve"]

_NONE: Mapping[str, object] = MappingProxyType({})


class _Seeded(Table):
    seed: Index


def load_scenario(source: str | Path, overrides: Mapping[str, object] = _NONE) -> Scenario:
    """The checked scenario in the file `source`, with `overrides` set by dotted key."""
    return resolve(read_raw(source), Path(source).parent, overrides)


def read_raw(source: str | Path) -> dict[str, Any]:
    """The tables of a TOML file, as written."""
    text = read_text(Path(source))
    if text.count(",") + text.count("=") > MAX_VALUES:
        raise InputError(f"{source} holds more values than the limit of {MAX_VALUES:,}")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{source} is not valid TOML: {error}{_quoted(text, error)}") from None
    except RecursionError:
        raise InputError(f"{source} nests its lists or tables too deeply") from None


def resolve(
    raw: Mapping[str, object], base_dir: Path = Path(), overrides: Mapping[str, object] = _NONE
) -> Scenario:
    """The checked scenario that `raw` describes. Its paths are relative to `base_dir`."""
    try:
        tables = overridden(raw, overrides)
    except RecursionError:
        raise InputError("the scenario nests its lists or tables too deeply") from None
    refuse_unknown_keys(tables, Scenario)
    _resolve_formations(tables, _resolve_agents(tables, base_dir))
    scenario = validated(Scenario, tables)
    check(scenario)
    return scenario


def load_formation(path: str | Path, scenario: Scenario) -> FormationSpec:
    """A checked formation for the swarm of `scenario`, from a points file, a drawing or TOML.

    The TOML holds a [formation] table, as any scenario does, or that table's keys alone.
    """
    path = Path(path)
    table: object = {"file": path.name}
    if path.suffix.lower() == ".toml":
        raw = read_raw(path)
        table = raw.get("formation", raw)
    at = ("formation",)
    refuse_unknown_keys(table, FormationSpec, at)
    starts = points(scenario.agents.positions)
    centre = tuple(middle(starts).tolist())
    setting = Setting(
        "goal", path.parent, scenario.agents.radius, scenario.seed + 1, len(starts), centre
    )
    spec = validated(FormationSpec, _resolved_formation(table, setting, at), at)
    check_formation(spec, scenario, "formation")
    return spec


def _quoted(text: str, error: ValueError) -> str:
    match = re.search(r"at line (\d+)", str(error))
    return "\n  " + text.split("\n")[int(match[1]) - 1].strip()[:100] if match else ""


def _resolve_agents(tables: dict[str, Any], base_dir: Path) -> Setting:
    """Make the starts explicit, and return what they mean for the goals."""
    at = ("agents",)
    agents = _table(tables.get("agents", {}), at)
    body = validated(Body, {k: v for k, v in agents.items() if k in Body.model_fields}, at)
    seed = validated(_Seeded, {"seed": tables.get("seed", 0)}).seed
    setting = Setting("start", base_dir, body.radius, seed)
    placed, tables["agents"] = _explicit(agents, setting, at)
    if placed.names:
        tables["agents"].setdefault("names", placed.names)
    return replace(setting, role="goal", count=len(placed.positions), centre=placed.centre)


def _resolve_formations(tables: dict[str, Any], setting: Setting) -> None:
    tables.setdefault("formation", {})
    holders: list[tuple[dict[str, Any], Location]] = [(tables, ())]
    if isinstance(events := tables.get("events"), list):
        holders += [
            (event, ("events", index))
            for index, event in enumerate(events)
            if isinstance(event, dict) and "formation" in event
        ]
    total = 0
    for number, (holder, at) in enumerate(holders, 1):
        # Each scatter has a seed of its own, or goals would land on the starts.
        own = replace(setting, seed=setting.seed + number)
        holder["formation"] = _resolved_formation(holder["formation"], own, (*at, "formation"))
        total += len(holder["formation"]["positions"])
        check_goal_total(total)


def _resolved_formation(table: object, setting: Setting, at: Location) -> dict[str, Any]:
    placed, formation = _explicit(_table(table, at), setting, at)
    if "spin" in formation:
        spin = formation["spin"]
        spin = spin if isinstance(spin, dict) else {"angular_velocity": spin}
        formation["spin"] = {"centre": placed.centre, **spin}
    return formation


def _explicit(
    table: dict[str, Any], setting: Setting, at: Location
) -> tuple[Placed, dict[str, Any]]:
    """The table's points, and the table with their positions in place of its layout."""
    layout = validated(Layout, {k: v for k, v in table.items() if k in Layout.model_fields}, at)
    placed = place(layout, setting, key_name(at))
    rest = {k: v for k, v in table.items() if k not in Layout.model_fields}
    return placed, {"positions": placed.positions, **rest}


def _table(value: object, at: Location) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{key_name(at)}: must be a table, such as [{at[-1]}]")
    return value
