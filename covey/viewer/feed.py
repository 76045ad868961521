"""Follows a growing record for one live page."""

from covey.viewer.frames import Json
from covey.viewer.replay import Replay
from covey_core.reading.figures.shapes import SHAPES
from covey_core.runs.folder import RunFolder
from covey_core.runs.record import RecordReader


class Feed:
    """Starts at the run's beginning, however late the page was opened."""

    def __init__(self, folder: RunFolder) -> None:
        self.ended = False
        self._folder = folder
        self._reader = RecordReader(folder.record)
        self._replay: Replay | None = None

    def new_events(self) -> list[tuple[str, Json]]:
        """What has been recorded since the last call, as named events for page/live.js."""
        scenario = self._reader.read_header()
        if scenario is None:
            return []
        events: list[tuple[str, Json]] = []
        if self._replay is None:
            self._replay = Replay(scenario)
            steerable = self._folder.live_access.exists()  # an inline run has none
            controls = {"steerable": steerable, "shapes": [*SHAPES]}
            events.append(("setup", self._replay.setup() | controls))
        was_live = self._folder.is_live  # asked before reading, so that no last step is missed
        has_frames = bool(events)  # the first chunk holds the starts, even with no step
        for step in self._reader.steps():
            self._replay.add(step)
            has_frames = True
        if has_frames:
            events.append(("chunk", self._replay.take()))
        if self._reader.ended or not was_live:
            self.ended = True
            summary = self._reader.summary or self._replay.summary_so_far()
            events.append(("ending", self._replay.ending(summary)))
        return events
