"""What a sweep flies: a scenario, and for each run the keys that differ."""

import json
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, Self

from covey_core.errors import InputError
from covey_core.reading.load import read_raw, resolve
from covey_core.reading.overrides import parse_setting, plain
from covey_core.scenario.limits import MAX_SWEEP_RUNS
from covey_core.scenario.model import Scenario
from covey_core.scenario.write import to_toml

Case = Mapping[str, object]  # by dotted key, `seed` included

# A quoted string, or else any one character. The ' in a word such as IT'S opens no string.
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|.""", re.DOTALL)
_DEPTH = {"[": 1, "{": 1, "]": -1, "}": -1}


@dataclass(frozen=True)
class Base:
    """The scenario file that every case starts from, and the settings that all of them share."""

    path: Path
    tables: dict[str, Any]
    settings: Case = field(default_factory=dict)
    unsaved: str | None = None  # the file's text, if the sweep is to write it

    @classmethod
    def read(cls, path: str | Path, settings: Case | None = None) -> Self:
        """From a scenario file. Raises InputError if it cannot be read."""
        return cls(Path(path).absolute(), read_raw(path), plain(settings or {}))

    @classmethod
    def of(cls, scenario: Scenario, path: Path, settings: Case | None = None) -> Self:
        """From a scenario that has no file yet. The sweep will save it as `path`."""
        return cls(path.absolute(), plain(scenario), plain(settings or {}), to_toml(scenario))

    def seeds(self, count: int) -> range:
        """`count` seeds, from the scenario's own upwards. Raises InputError."""
        first = self.settings.get("seed", self.tables.get("seed", 0))
        if not isinstance(first, int):
            raise InputError(f"seed: must be a whole number, not {first!r}")
        if not 1 <= count <= MAX_SWEEP_RUNS:
            raise InputError(f"--seeds: must be from 1 to {MAX_SWEEP_RUNS:,}, not {count:,}")
        return range(first, first + count)

    def scenario(self, case: Case) -> Scenario:
        """The checked scenario of one run. Raises InputError."""
        return resolve(self.tables, self.path.parent, {**self.settings, **case})

    def command(self, case: Case) -> str:
        """The shell command that flies `case` as real processes."""
        words = ["covey", "run", str(self.path)]
        for key, value in {**self.settings, **case}.items():
            is_bare_text = isinstance(value, str) and parse_setting(f"{key}={value}")[1] == value
            words += ["--set", f"{key}={value if is_bare_text else as_toml(value)}"]
        return shlex.join(words)


def grid(vary: Mapping[str, Iterable[object]], seeds: Sequence[int]) -> list[Case]:
    """Every combination of the values in `vary`, each with every seed. Raises InputError."""
    axes = {key: _distinct(key, values) for key, values in vary.items()}
    if "seed" in axes and len(seeds) > 1:
        raise InputError("give --seeds or --vary seed=..., not both")
    axes["seed"] = axes.pop("seed", list(seeds))
    check_size(prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def check_size(runs: int) -> None:
    """Raise InputError if that is too many runs for one sweep."""
    if runs > MAX_SWEEP_RUNS:
        raise InputError(f"this sweep has {runs:,} runs, and the limit is {MAX_SWEEP_RUNS:,}")


def parse_vary(options: Iterable[str]) -> dict[str, list[object]]:
    """The keys and values of options such as "link.latency=0,100ms,1s"."""
    vary: dict[str, list[object]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        items = _split(text.removesuffix(","))
        if not key or not all(items):
            raise InputError(f"--vary {option!r} is not KEY=A,B,..., such as link.loss=0,0.1,0.5")
        vary.setdefault(key, []).extend(parse_setting(f"{key}={item}")[1] for item in items)
    return vary


def as_toml(value: object) -> str:
    """`value` on one line, as --set reads it back. Raises InputError if no key could hold it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_toml(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    if value is None or isinstance(value, str | int):
        return json.dumps(value, ensure_ascii=False)
    raise InputError(f"a {type(value).__name__} cannot be a value in a scenario: {value}")


def _distinct(key: str, values: Iterable[object]) -> list[object]:
    """The values to try for `key`, without repeats."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{key}: give a list of values to try, not {values!r}")
    try:  # numbers are compared as numbers, since 1 and 1.0 are the same setting
        distinct = {v if isinstance(v, int | float) else as_toml(v): v for v in map(plain, values)}
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not distinct:
        raise InputError(f"{key}: there is no value to try")
    return list(distinct.values())


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += _DEPTH.get(token, 0)
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]
