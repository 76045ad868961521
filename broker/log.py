"""The broker's log: the state of the link, and what became of the messages."""

from covey_core.runs.folder import RunFolder
from covey_core.runs.link_words import describe_link
from covey_core.runs.log import Echo, Log
from covey_core.wire.messages import Setup, Traffic, Truth


class BrokerLog(Log):
    def __init__(self, folder: RunFolder, setup: Setup, *, echo: Echo | None = None) -> None:
        super().__init__(folder.broker_log, f"starts, with {describe_link(setup.link)}", echo=echo)
        self._step = setup.briefing.step

    def add(self, truth: Truth) -> None:
        """Log the link, if this step changes it."""
        if truth.link:
            text = f"now has {describe_link(truth.link)}"
            self.write(truth.tick * self._step, "link", text, **truth.link.model_dump())

    def finish(self, time: float, traffic: Traffic) -> None:
        fates = {"delivered": traffic.delivered, "lost": traffic.lost}
        fates |= {f"dropped ({cause})": count for cause, count in traffic.dropped.items()}
        fates["in flight"] = traffic.in_flight
        counts = ", ".join(f"{count} {fate}" for fate, count in fates.items())
        self.write(time, "end", f"stops after {traffic.sent} messages: {counts}", **dict(traffic))
