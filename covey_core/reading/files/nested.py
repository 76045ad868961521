"""Lists of points in JSON or YAML, as `json.dump`, pandas and MATLAB write them, made a table."""

from collections.abc import Iterator
from typing import TypeAlias

from covey_core.errors import InputError
from covey_core.reading.files.columns import IN_DEGREES
from covey_core.reading.files.found import refuse_too_many
from covey_core.reading.files.numbers import readings
from covey_core.reading.files.sheet import Sheet, SheetRow, quoted, trimmed
from covey_core.reading.files.titles import AXES, parse_title, role_of, words

Nested: TypeAlias = str | list["Nested"] | dict[str, "Nested"]  # scalars stay as text

_LIST_KEYS = {"points", "positions", "coordinates", "coords", "agents", "robots", "drones", "data"}
_MAX_DEPTH = 4  # levels of keys that are searched


def as_sheet(data: Nested, role: str, doubts: list[str], key: str = "", depth: int = 0) -> Sheet:
    """A row for each point in `data`, which lies at `key`. Raises InputError if it lists none."""
    if isinstance(data, list):
        return _listed([(f"{key}[{k}]", "", item) for k, item in enumerate(data)])
    if isinstance(data, str) or depth > _MAX_DEPTH:
        raise InputError(f"{key or 'the file'} is not a list of points, such as [[0, 0], [1, 0]]")
    if data.get("type") in ("FeatureCollection", "Feature", "MultiPoint", "LineString"):
        raise InputError(f"is GeoJSON; {IN_DEGREES}, and list them as [[x, y], ...]")
    if isinstance(titles := data.get("columns"), list) and isinstance(data.get("data"), list):
        if {"x", "y"} <= {parse_title(_text(title)).quantity for title in titles}:
            return as_sheet([titles, *data["data"]], role, doubts, "data")
        return as_sheet(data["data"], role, doubts, "data")
    if _holds_columns(data):
        return _from_columns(data)
    prefix = key and f"{key}."
    if (inner := _list_key(data, role, doubts)) is not None:
        rows = as_sheet(data[inner], role, doubts, prefix + inner, depth + 1).rows
        units = [_text(value) for name, value in data.items() if name.lower() in ("unit", "units")]
        return Sheet([*(SheetRow(prefix + "units", [f"# units: {unit}"]) for unit in units), *rows])
    if data and not any(isinstance(value, str) for value in data.values()):
        return _listed([(prefix + name, name, item) for name, item in data.items()])
    raise InputError(
        f"{key and f'{key} '}has no list of points, such as [[0, 0], [1, 0]]"
        + f", under {quoted(data)}" * bool(data)
    )


def _text(value: Nested) -> str:
    return value if isinstance(value, str) else "[...]"


def _axis_title(title: str) -> str:
    """`title`, or x, y or z for the 0, 1 or 2 that pandas calls a column with no name."""
    return AXES[int(title)] if title in ("0", "1", "2") else title


def _is_vector(value: Nested) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _holds_columns(data: dict[str, Nested]) -> bool:
    """{"x": [0, 1], "y": [0, 0]}, or pandas' default of {"x": {"0": 0, "1": 1}, ...}."""
    columns = {key: value for key, value in data.items() if not isinstance(value, str)}
    if {"x", "y"} <= {parse_title(key).quantity for key in columns}:
        return True
    return list(data) in (["0", "1"], ["0", "1", "2"]) and all(
        isinstance(value, dict) and all(map(str.isdecimal, value)) for value in data.values()
    )


def _from_columns(data: dict[str, Nested]) -> Sheet:
    records: dict[str, dict[str, Nested]] = {}
    for title, column in data.items():
        if isinstance(column, list):
            column = {str(k): value for k, value in enumerate(column)}
        for label, value in column.items() if isinstance(column, dict) else ():
            records.setdefault(label, {})[_axis_title(title)] = value
    shared = {key: value for key, value in data.items() if isinstance(value, str)}
    shared.pop("name", None)
    return _listed([(f"[{label}]", label, record | shared) for label, record in records.items()])


def _list_key(data: dict[str, Nested], role: str, doubts: list[str]) -> str | None:
    """The key that holds the points, or None if each key is a point's name."""

    def holds_many(value: Nested) -> bool:
        if isinstance(value, dict):
            return _holds_columns(value) or any(
                not isinstance(v, str) and (not _is_vector(v) or not _is_record(value))
                for v in value.values()
            )
        return isinstance(value, list) and not _is_vector(value)

    holders = [key for key, value in data.items() if holds_many(value)]
    usual = [key for key in data if key.lower() in _LIST_KEYS and not isinstance(data[key], str)]
    in_role = [key for key in holders if role_of(key) == role]
    unmarked = [key for key in holders if not role_of(key)]
    if all(isinstance(data[key], dict) and _is_record(data[key]) for key in holders):
        unmarked = holders = []
    keys = in_role or usual or unmarked or holders
    if len(keys) > 1:
        doubts.append(f'{keys[0]!r} is read, and not {quoted(keys[1:])}; to choose, use "{role}s"')
    return keys[0] if keys else None


def _is_record(value: Nested) -> bool:
    """Whether it describes one point."""
    return {"x", "y"} <= {
        title.quantity for key, _ in _flattened(value) if not (title := parse_title(key)).rest
    }


def _listed(items: list[tuple[str, str, Nested]]) -> Sheet:
    """A row for each of `items`: its place in the file, its key there (if any), and its value."""
    refuse_too_many(len(items) - 1)  # one may be a header
    if not items:
        raise InputError("holds no points")
    for where, _, item in items:
        if isinstance(item, str):
            raise InputError(f"{where}: {item[:40]!r} is not a point, such as [0, 1.5]")
    vectors = [item for _, _, item in items if isinstance(item, list) and _is_vector(item)]
    if len(vectors) == len(items) and not all(
        len(vector) in (2, 3) and readings(_text(vector[0])) for vector in vectors
    ):  # rows as in CSV, perhaps with names or a header
        rows = [trimmed(where, map(_text, item)) for where, _, item in items]
        return Sheet([row for row in rows if row.cells])
    return _from_records(items)


def _from_records(items: list[tuple[str, str, Nested]]) -> Sheet:
    """A header of all the keys that `items` have, and then a row for each item."""
    spellings: dict[str, str] = {}  # of each title, the first: their letter case may differ
    records = [
        {spellings.setdefault(title.lower(), title): cell for title, cell in _flattened(item)}
        for _, _, item in items
    ]
    for record, (_, name, _) in zip(records, items, strict=True):
        if name and not name.isdecimal():
            record.setdefault("name", name)
    titles = list(dict.fromkeys(title for record in records for title in record))
    # As in a scenario, a missing z is 0.
    absent = ["0" if parse_title(title).quantity == "z" else "" for title in titles]
    rows = [
        SheetRow(where, list(map(record.get, titles, absent)))
        for record, (where, _, _) in zip(records, items, strict=True)
    ]
    quantities = {parse_title(title).quantity for title in titles}
    if not ({"x", "y"} <= quantities or {"latitude", "east"} & quantities):
        fault = f"has no x and y or position, only {quoted(titles)}" if titles else "is not a point"
        raise InputError(f"{rows[0].where}: {fault}")
    return Sheet([SheetRow(rows[0].where, titles), *rows])


def _flattened(item: Nested, title: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """Titles and cells: {"start": [1, 2]} gives ("start x", "1") and ("start y", "2")."""
    if isinstance(item, str):
        yield _axis_title(title), item
    elif depth > _MAX_DEPTH:
        return
    elif isinstance(item, dict):
        for key, value in item.items():
            yield from _flattened(value, f"{title} {key}".strip(), depth + 1)
    elif _is_vector(item) and 2 <= len(item) <= 4:  # a fourth number is the yaw
        stem = " ".join(word for word in words(title) if word not in ("xy", "xyz"))
        for axis, value in zip(AXES, item, strict=False):
            yield f"{stem} {axis}".strip(), _text(value)
    elif not title and len(item) == 2:  # [name, point], or [start, goal]
        named = isinstance(item[0], str)
        for part, value in zip(("name", "") if named else ("start", "goal"), item, strict=True):
            yield from _flattened(value, part, depth + 1)
