"""The runs that a sweep has finished, kept as they come in, so that it can resume."""

import fcntl
import json
from functools import cache
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from covey.sweeps.cases import Case, as_toml
from covey.sweeps.fingerprint import fingerprint as fingerprint
from covey_core.errors import InputError
from covey_core.runs.folder import writing
from covey_core.runs.summary import Scalar

NAME = "journal.jsonl"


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
    """Holds `folder` against any other sweep until it is closed."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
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
        """Those written whole. A line that a kill cut short is dropped, and its run repeated."""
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
