"""A link's settings, and what was heard over it, as they read in a sentence."""

from collections.abc import Callable
from math import inf
from typing import Any

from covey_core.runs.summary import Belief
from covey_core.scenario.model import Link, LinkChange, LinkPath
from covey_core.words import counted, listed

_MOST_PATHS = 3  # that are spelt out


def describe_link(link: Link) -> str:
    """Such as "latency 300 ms, loss 10%". Settings that are at their defaults are left out."""
    return _describe({key: value for key, value in link if value}) or "no delay and no loss"


def describe_change(change: LinkChange) -> str:
    """Every setting that `change` replaces."""
    return _describe({key: value for key, value in change if value is not None})


def describe_belief(belief: Belief) -> str:
    if belief.age is None or belief.error is None:
        return f"agent {belief.agent} had heard no plan of agent {belief.about}"
    doing = "idling" if belief.goal is None else f"heading for goal {belief.goal}"
    return (
        f"agent {belief.agent} believed agent {belief.about} was {doing}: "
        f"news {duration(belief.age)} old, and {belief.error:.3f} m off"
    )


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if 0 < seconds < 0.9995 else f"{seconds:.4g} s"


def _describe(settings: dict[str, Any]) -> str:
    return ", ".join(_WORDS[key](value) for key, value in settings.items())


def _limit(value: float, unit: str) -> str:
    return "unlimited" if value == inf else f"{value:,.10g} {unit}"


def _paths(paths: tuple[LinkPath, ...]) -> str:
    if not 0 < len(paths) <= _MOST_PATHS:
        return f"{counted(len(paths), 'path')} with settings of their own"
    return ", ".join(map(_path, paths))


def _path(path: LinkPath) -> str:
    start, end = ("everyone" if ids is None else listed(ids) for ids in (path.senders, path.to))
    settings = {key: value for key, value in path if key in _WORDS and value is not None}
    return f"from {start} to {end} ({_describe(settings)})"


_WORDS: dict[str, Callable[[Any], str]] = {
    "latency": lambda value: f"latency {duration(value)}",
    "jitter": lambda value: f"jitter {duration(value)}",
    "loss": lambda value: f"loss {100 * value:g}%",
    "burst": lambda value: f"losses in bursts of {duration(value)}" if value else "no bursts",
    "range": lambda value: f"range {_limit(value, 'm')}",
    "bandwidth": lambda value: f"bandwidth {_limit(value, 'bytes/s')}",
    "partitions": lambda groups: (
        f"cut off: {' | '.join(map(listed, groups))}" if groups else "no partition"
    ),
    "failed_radios": lambda ids: f"radio out on {listed(ids)}" if ids else "no failed radio",
    "paths": _paths,
}
