"""Follows a growing record for one live page."""

from covey.viewer.frames import Json
from covey.viewer.reel import Reel
from covey_core.record import RecordReader
from covey_core.recording import summarise
from covey_core.run_folder import RunFolder


class Feed:
    """Starts at the run's beginning, however late the page was opened."""

    def __init__(self, folder: RunFolder) -> None:
        self.ended = False
        self._folder = folder
        self._reader = RecordReader(folder.record)
        self._reel: Reel | None = None

    def news(self) -> list[tuple[str, Json]]:
        """What has been recorded since the last call, as the events of page/live.js."""
        scenario = self._reader.read_header()
        if scenario is None:
            return []
        news: list[tuple[str, Json]] = []
        if self._reel is None:
            self._reel = Reel(scenario)
            steerable = self._folder.ticket.exists()  # an inline run has no ticket
            news.append(("setup", self._reel.setup() | {"steerable": steerable}))
        was_live = self._folder.is_live  # asked before reading, so that no last step is missed
        has_frames = bool(news)
        for step in self._reader.steps():
            self._reel.add(step)
            has_frames = True
        if has_frames:
            news.append(("stretch", self._reel.take()))
        if self._reader.summary or not was_live:
            self.ended = True
            summary = self._reader.summary or summarise(self._folder, self._reel.frames.steps)
            news.append(("ending", self._reel.ending(summary)))
        return news
