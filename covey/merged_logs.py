"""The logs of a run, merged by simulated time."""

import json
import time
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path

from covey_core.errors import InputError
from covey_core.runs.folder import RunFolder
from covey_core.runs.log import Line, LogReader
from covey_core.runs.record import RecordReader

_POLL_PERIOD = 0.1  # s between looks at files that another process, or host, is writing
_WAIT_FOR_LAST_LINES = 0.3  # s: the broker and the agents stop just after the record closes
_WAIT_TO_BEGIN = 60.0  # s for a run to begin


class MergedLogs:
    """The logs of `agents`, given by id or by name; or with none, every log."""

    def __init__(self, folder: RunFolder, agents: Sequence[str] = ()) -> None:
        self._folder = folder
        self._chosen = {folder.agent_log(self._identify(agent)) for agent in agents}
        self._readers: dict[Path, LogReader] = {}

    def new_lines(self) -> list[Line]:
        """What has been written since the last call."""
        lines: list[Line] = []
        for path in sorted(self._folder.logs.glob("*.jsonl"), key=_causes_first):
            if path in self._chosen or not self._chosen:
                lines += self._readers.setdefault(path, LogReader(path)).new_lines()
        return sorted(lines, key=attrgetter("time"))

    def follow(self) -> Iterator[list[Line]]:
        """New lines as they come, until the run ends or its writer dies."""
        give_up = time.monotonic() + _WAIT_TO_BEGIN

        def may_grow() -> bool:
            return self._folder.is_live if self._folder.has_begun else time.monotonic() < give_up

        while may_grow():
            yield self.new_lines()
            time.sleep(_POLL_PERIOD)
        time.sleep(_WAIT_FOR_LAST_LINES)
        yield self.new_lines()

    def caveat(self) -> str | None:
        """Why the logs may not be whole, or None if they are."""
        if self._folder.is_live:
            return "this run is still going, so its logs are partial; -f follows them"
        try:
            if not json.loads(self._folder.summary.read_bytes())["partial"]:
                return None
        except (OSError, ValueError, LookupError, TypeError):
            pass  # a run that was killed leaves no summary
        return "this run is partial: it was stopped before its end"

    def _identify(self, agent: str) -> int:
        """The id that "3", "agent-3" or a name stands for. Raises InputError."""
        scenario = RecordReader(self._folder.record).read_header()
        count = len(scenario.agents.positions) if scenario else None
        names = (scenario.agents.names if scenario else None) or ()
        number = agent.removeprefix("agent-")
        if number.isdecimal() and (count is None or int(number) < count):
            return int(number)
        if agent in names:
            return names.index(agent)
        known = f": its ids are 0 to {count - 1}" if count else ""
        raise InputError(f"--agent: this run has no agent {agent!r}{known}")


def _causes_first(path: Path) -> tuple[int, int, str]:
    """The order of lines with equal times: the clock's, the broker's, then the agents' by id."""
    return {"clock": 0, "broker": 1}.get(path.stem, 2), len(path.stem), path.stem
