"""Logs: JSON lines in the run folder, and plain text for people.

Each line has `t` (simulated seconds), `event`, `text`, and any details of that event.
"""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from covey_core.runs.folder import RunFolder, writing
from covey_core.wire.messages import Note
from covey_core.world.timeline import readable

Echo = Callable[[str], object]


class Line(NamedTuple):
    """One line of a log. As text, it has its control characters escaped."""

    time: float
    source: str  # "agent 3", "broker" or "clock"
    text: str

    def __str__(self) -> str:
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in self.text)
        return f"t={self.time:.2f} {self.source} {text}"


class Log:
    """One service's log, which opens with its pid. `echo` gets each line as plain text.

    The file is open only while it is written, so one process can keep hundreds of logs.
    """

    def __init__(
        self, path: Path, text: str = "starts", *, time: float = 0.0, echo: Echo | None = None
    ) -> None:
        self._path = path
        self._echo = echo
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        self.write(time, "start", text, pid=os.getpid())

    def write(self, time: float, event: str, text: str, **details: object) -> None:
        """Add a line. `text` is the rest of a sentence that starts with the service's name."""
        self._append(time, [(event, text, details)])

    def _append(
        self, time: float, entries: Iterable[tuple[str, str, Mapping[str, object]]]
    ) -> None:
        lines = ""
        for event, text, details in entries:
            fields = {"t": readable(time), "event": event, "text": text}
            # These three keys come first, and a detail of the same name cannot replace them.
            lines += json.dumps({**fields, **details, **fields}) + "\n"
            if self._echo:
                self._echo(str(Line(time, _source_of(self._path), text)))
        with writing(self._path), self._path.open("a", encoding="utf-8") as file:
            file.write(lines)


class AgentLog(Log):
    """An agent's log, which has a line for each of its notes."""

    def __init__(
        self,
        folder: RunFolder,
        agent: int,
        name: str | None = None,
        *,
        time: float = 0.0,
        echo: Echo | None = None,
    ) -> None:
        text = f"starts, as {name}" if name else "starts"
        super().__init__(folder.agent_log(agent), text, time=time, echo=echo)

    def add(self, time: float, notes: Iterable[Note]) -> None:
        if entries := [(note.event, note.text, note.details) for note in notes]:
            self._append(time, entries)


class LogReader:
    """Reads one log as it grows. A line that was cut short or damaged is passed over."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0

    def new_lines(self) -> list[Line]:
        if self._path.stat().st_size <= self._offset:
            return []
        with self._path.open("rb") as file:
            file.seek(self._offset)
            whole, newline, _ = file.read().rpartition(b"\n")
        self._offset += len(whole) + len(newline)
        return [line for text in whole.splitlines() if (line := self._parse(text))]

    def _parse(self, text: bytes) -> Line | None:
        try:
            fields = json.loads(text)
            words = fields.get("text", fields["event"])
            return Line(float(fields["t"]), _source_of(self._path), str(words))
        except (ValueError, LookupError, TypeError, AttributeError):
            return None


def _source_of(path: Path) -> str:
    """Whose log it is: "agent 3" for agent-3.jsonl."""
    return path.stem.replace("-", " ")
