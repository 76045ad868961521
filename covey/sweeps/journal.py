"""The runs that a sweep has finished, kept as they come in, so that it can resume."""

import fcntl
import json
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from covey.sweeps.cases import Case, as_toml
from covey_core.errors import InputError
from covey_core.runs.folder import writing
from covey_core.runs.summary import Scalar


class Entry(NamedTuple):
    """One finished run: a line of the journal."""

    case: str  # its `label`
    scenario: str  # its scenario's `fingerprint`
    code: str  # the `code_fingerprint` when it was flown
    figures: dict[str, Scalar]
    policy: str | None = None  # the digest of a user's policy's source


def label(case: Case) -> str:
    """The same text for any two cases with the same settings."""
    return as_toml(dict(sorted(case.items())))


@cache
def code_fingerprint() -> str:
    """Changes with any edit to the packages that decide a run."""
    digest = sha256()
    for package in ("agentd", "broker", "sim_clock", "covey_core"):
        for path in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class Journal:
    """A sweep's journal.jsonl. While it is open, no other sweep can use its folder."""

    def __init__(self, folder: Path) -> None:
        """Raises InputError if `folder` is in use, cannot be written, or holds something else."""
        self._path = folder / "journal.jsonl"
        try:
            if folder.exists() and not self._path.exists() and any(folder.iterdir()):
                raise InputError(f"{folder} is not empty and holds no sweep: choose another --out")
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot keep a sweep in {folder}: {error.strerror}") from None
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise InputError(f"another sweep is running in {folder}") from None

    def entries(self) -> list[Entry]:
        """The finished runs. A last line that was cut short is removed, so its run flies again."""
        text = self._path.read_bytes()
        whole = text[: text.rfind(b"\n") + 1]
        self._file.truncate(len(whole))
        try:
            return [Entry(**json.loads(line)) for line in whole.splitlines()]
        except (ValueError, TypeError):
            raise InputError(f"{self._path} is damaged: choose another --out") from None

    def add(self, entry: Entry) -> None:
        unwritten = json.dumps(entry._asdict()).encode() + b"\n"
        with writing(self._path):
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]

    def close(self) -> None:
        self._file.close()
