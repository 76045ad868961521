"""Find and read the source of a user's policy, without running any of it."""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from covey_core.errors import InputError
from covey_core.reading.files.textfile import named_path
from covey_core.scenario.model import Policy
from covey_core.scenario.policy_keys import CodeName

OWN_PACKAGES = {"agentd", "broker", "covey", "covey_core", "sim_clock"}


class PolicySource(NamedTuple):
    """A policy's file or top-level package, and the modules beside it that it imports."""

    folder: Path
    files: dict[str, bytes]  # by path from `folder`

    @property
    def digest(self) -> str:
        """A short hash of the files' names and contents."""
        return sha256(repr(sorted(self.files.items())).encode()).hexdigest()[:16]


def locate(policy: Policy) -> Path:
    """The file that a user's policy names, or its module's top-level file or package.

    Raises InputError if there is none.
    """
    code, folder = CodeName.parse(policy.name), Path(policy.folder or "").absolute()
    if code.is_file:
        path = named_path(code.module, folder)
        with suppress(OSError):
            if path.is_file():
                return path
        raise InputError(f"policy.name: there is no file {path}")
    top = code.module.partition(".")[0]
    if top == "__main__":
        raise InputError(
            f"policy.name: {policy.name} lived in the script or notebook that flew it. "
            'Put it in a file of its own, and name it as in "mine.py:make"'
        )
    if found := installed_module(top) or _module_in(folder, top):
        return found
    raise InputError(f"policy.name: no module {top} is installed, on PYTHONPATH or in {folder}")


def read_source(policy: Policy) -> PolicySource:
    """The files of a user's policy. Raises InputError if they cannot be found or read."""
    start = locate(policy)
    folder, files, unread = start.parent, dict[str, bytes](), [start]
    # An installed package lies beside every other one, and those are no part of it.
    has_own_folder = folder.name not in ("site-packages", "dist-packages")
    while unread:
        place = unread.pop()
        for path in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            if (name := path.relative_to(folder).as_posix()) not in files:
                files[name] = _read(path)
                imported = set(_imports(files[name])) - OWN_PACKAGES if has_own_folder else ()
                unread += filter(None, (_module_in(folder, top) for top in imported))
    return PolicySource(folder, files)


def installed_module(top: str) -> Path | None:
    """The file or folder that a new interpreter with this one's path would import as `top`."""
    for finder in sys.meta_path:
        if hasattr(finder, "find_spec") and (spec := finder.find_spec(top, None)):
            places = [*(spec.submodule_search_locations or ()), spec.has_location and spec.origin]
            return Path(places[0]).absolute() if places[0] else None
    return None


def _module_in(folder: Path, top: str) -> Path | None:
    return next((p for p in (folder / f"{top}.py", folder / top) if p.exists()), None)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"policy.name: cannot read {path}: {error.strerror}") from None


def _imports(source: bytes) -> Iterator[str]:
    """The top-level names that a module imports. None if it is not Python: loading says why."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
