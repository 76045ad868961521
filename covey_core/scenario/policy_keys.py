"""What `policy.name` and `policy.options` may hold, and what a policy's name says about it."""

from collections.abc import Mapping
from math import isfinite
from typing import Any, NamedTuple, Self

MAX_OPTION_DEPTH = 16


class Traits(NamedTuple):
    """What scenario checks may take a policy to do. They never load its code."""

    guarded: bool = False  # the guard vets every command
    needs_perfect_link: bool = False  # it assumes instant messages and exact sensing
    has_ban_rule: bool = False  # it reads `policy.ban_rule`
    holds_every_claim: bool = False  # each agent comes to know every agent's claim on a goal


BUILT_IN_TRAITS = {
    "robust": Traits(guarded=True, holds_every_claim=True),
    "paper": Traits(needs_perfect_link=True, has_ban_rule=True),
}


class CodeName(NamedTuple):
    """The two halves of "mine.py:make" or "package.module:make"."""

    module: str
    attribute: str

    @classmethod
    def parse(cls, name: str) -> Self:
        """Raises ValueError if `name` has neither form."""
        module, _, attribute = name.rpartition(":")
        code = cls(module, attribute)
        if name.isprintable() and _is_dotted(attribute) and (code.is_file or _is_dotted(module)):
            return code
        if name.lower().endswith(".py"):
            raise ValueError(f'name the function too, as in "{name[:100]}:make"')
        raise ValueError(
            f"must be {', '.join(map(repr, BUILT_IN_TRAITS))}, or your own as 'mine.py:make' or "
            f"'package.module:make', not {name[:100]!r}"
        )

    @property
    def is_file(self) -> bool:
        return self.module.lower().endswith(".py")

    @property
    def bare(self) -> str:
        """The name as it reads from the file's own folder."""
        return self.module.replace("\\", "/").rpartition("/")[2] + ":" + self.attribute


def checked_name(name: str) -> str:
    """`name`, if it is a built-in policy's or names code. Raises ValueError."""
    if name not in BUILT_IN_TRAITS:
        CodeName.parse(name)
    return name


def checked_options(options: object) -> dict[str, Any]:
    """A copy with lists as tuples, which is how they come off the wire. Raises ValueError."""
    if not isinstance(options, Mapping):
        raise ValueError("must be a table, such as { gain = 2.0 }")
    table: dict[str, Any] = _option(options, ())
    return table


def _option(value: object, at: tuple[str, ...]) -> Any:
    if len(at) > MAX_OPTION_DEPTH:
        raise ValueError(f"{at[0]} is nested more than {MAX_OPTION_DEPTH} deep")
    match value:
        case Mapping() if all(isinstance(key, str) for key in value):
            return {key: _option(item, (*at, key)) for key, item in value.items()}
        case list() | tuple():
            return tuple(_option(item, (*at, str(k))) for k, item in enumerate(value))
        case str() | bool():
            return value
        case int() if abs(value) < 2**63:
            return value
        case float() if isfinite(value):
            return float(value)
    raise ValueError(
        f"{'.'.join(at) or 'it'} must be a finite number, text, true or false, or a list or a "
        f"table of those, not {repr(value)[:40]}"
    )


def _is_dotted(name: str) -> bool:
    return all(part.isidentifier() for part in name.split("."))
