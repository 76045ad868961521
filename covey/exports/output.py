"""Where exports go. A file appears whole or not at all, and replaces another only when asked."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from covey_core.errors import CoveyError, InputError
from covey_core.runs.folder import RunFolder

LONGEST_STEM = 64  # characters, well within any file system's limit
# Windows allows no file of these names, whatever its suffix.
WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class ExportRefused(CoveyError):
    """The run cannot be flown safely or faithfully in this format."""

    exit_code = 1


def check_free(path: Path, run: RunFolder, *, is_folder: bool, force: bool) -> None:
    """Raise `InputError` if `path` is of the wrong kind, or holds something that would be lost."""
    if not path.exists():
        return
    own = (run.record, run.scenario, run.summary, *run.logs.glob("*.jsonl"))
    if any(file.exists() and file.samefile(path) for file in own):
        raise InputError(f"{path} is one of the run's own files: choose another --out")
    if path.is_dir() != is_folder:
        found, wanted = ("a file", "a folder") if is_folder else ("a folder", "a file")
        raise InputError(f"{path} is {found}, and this format writes {wanted}")
    occupied = any(path.iterdir()) if is_folder else path.is_file() and path.stat().st_size
    if occupied and not force:
        raise InputError(f"{path} already exists: choose another --out, or add --force")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its name only once all is written."""
    if path.exists() and not path.is_file():  # a pipe or a device: there is nothing to replace
        with path.open("wb") as stream:
            yield stream
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".covey-{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write every file before any takes its name, so that a full disk leaves no mixed fleet."""
    with ExitStack() as drafts:
        for name, content in files.items():
            draft = drafts.enter_context(whole_file(folder / name))
            draft.write(content)
            draft.close()


def file_stems(names: Sequence[str]) -> list[str]:
    """Drones' names as ASCII file stems that differ even on a disk that ignores case."""
    stems = [_ascii_stem(name) or f"agent-{agent}" for agent, name in enumerate(names)]
    taken: set[str] = set()
    # Names that were safe already choose first, so that they keep their spelling.
    for agent in sorted(range(len(names)), key=lambda agent: stems[agent] != names[agent]):
        while stems[agent].lower() in taken or WINDOWS_DEVICES.fullmatch(stems[agent]):
            stems[agent] += f"-{agent}"
        taken.add(stems[agent].lower())
    return stems


def _ascii_stem(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w-]+", "_", letters).strip("_-")[:LONGEST_STEM]
