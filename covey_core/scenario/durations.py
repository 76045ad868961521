"""Durations and shares as people type them."""

import re
from contextlib import suppress
from math import isfinite

from covey_core.errors import InputError

_DURATION = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(ms|s|min)?", re.IGNORECASE)


def parse_duration(text: str) -> float:
    """Seconds from "0.2", "200ms", "1.5s" or "2min". Raises InputError."""
    if match := _DURATION.fullmatch(text.strip()):
        number, unit = float(match[1]), (match[2] or "s").lower()
        seconds = {"ms": number / 1000, "s": number, "min": number * 60}[unit]
        if isfinite(seconds) and seconds >= 0:
            return seconds
    raise InputError(f"{text[:40]!r} is not a duration of 0 or more, such as 0.2, 200ms or 1.5s")


def parse_share(text: str) -> float:
    """A share from "0.3" or "30%". Raises InputError."""
    number, per_cent, rest = text.strip().partition("%")
    with suppress(ValueError):
        if not rest:
            return float(number) / (100 if per_cent else 1)
    raise InputError(f"{text[:40]!r} is not a share, such as 0.3 or 30%")
