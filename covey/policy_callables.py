"""Policies given as Python callables, and the names by which other processes find them."""

import re
import sys
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path

from covey_core.errors import InputError
from covey_core.reading.policy_source import installed_module
from covey_core.scenario.model import Policy


def importable_name(policy: object) -> object:
    """The `policy.name` by which any process finds a callable. Anything else is returned as it is.

    Raises InputError for a callable that exists only in this process.
    """
    if not callable(policy):
        return policy
    if name := _name_if_importable(policy):
        return name
    raise InputError(
        f"policy: {_qualified_name(policy)} exists only in this process, and cannot reach others. "
        "Define it at the top of a file that you import, and give it its settings by "
        "policy.options; or fly it here, with covey.simulate or covey.run(..., inline=True)"
    )


def recorded_name(policy: object) -> str:
    """The name for the record of a run that flies the callable in this process."""
    return _name_if_importable(policy) or "__main__:" + re.sub(
        r"[^\w.]", "", _qualified_name(policy)
    )


def with_importable_name(settings: Mapping[str, object]) -> dict[str, object]:
    """A copy of `settings`, with a callable `policy.name` replaced by its importable name."""
    return {
        key: importable_name(value) if key == "policy.name" else value
        for key, value in settings.items()
    }


def refuse_replaced_built_in(policy: Policy) -> None:
    """Raise InputError if this process has changed `POLICIES`, since no other would know."""
    module = sys.modules.get("agentd.policies")
    if module and module.POLICIES.get(policy.name) != module.BUILT_IN.get(policy.name):
        raise InputError(
            f"POLICIES[{policy.name!r}] was changed in this process, and other processes would fly "
            'the built-in one. Name yours instead, as in policy.name = "mine.py:make"'
        )


def _qualified_name(policy: object) -> str:
    return str(getattr(policy, "__qualname__", type(policy).__qualname__))


def _name_if_importable(policy: object) -> str | None:
    """Such as "package.module:make" or "/path/mine.py:make"; None if no import leads to it."""
    module, name = sys.modules.get(getattr(policy, "__module__", "")), _qualified_name(policy)
    file = getattr(module, "__file__", None)
    if not (module and file) or module.__name__ == "__main__":
        return None
    try:
        if attrgetter(name)(module) != policy:
            return None
    except AttributeError:
        return None
    if installed_module(module.__name__.partition(".")[0]):
        return f"{module.__name__}:{name}"
    return f"{Path(file).absolute()}:{name}"
