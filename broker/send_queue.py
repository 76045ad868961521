"""One radio's queue, when its bandwidth (bytes a second) is limited.

A queued broadcast leaves in the next step at the earliest, so none is instant. The link's latency
starts once its last byte has left.
"""

from collections import deque
from collections.abc import Iterator

MAX_BACKLOG = 1.0  # s of air time; a broadcast that finds this much ahead of it is dropped
_ROUNDING = 1e-9  # s: a payload that exactly fills a step must finish in it


class SendQueue:
    """First in, first out. A payload takes its length divided by the bandwidth to send."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[bytes, int]] = deque()  # each with the tick at which it came
        self._bytes = 0  # in all that is waiting
        self._begun = 0.0  # bytes of the first payload that have already been sent

    def __len__(self) -> int:
        return len(self._waiting)

    def offer(self, payload: bytes, tick: int, bandwidth: float) -> bool:
        """Queue a payload. Returns False, and queues nothing, if the queue is full."""
        if self._bytes - self._begun >= MAX_BACKLOG * bandwidth:
            return False
        self._waiting.append((payload, tick))
        self._bytes += len(payload)
        return True

    def drain(self, duration: float, bandwidth: float) -> Iterator[tuple[bytes, int, float]]:
        """Send for `duration` (s). Yields each finished payload, its tick, and the time left."""
        while self._waiting:
            payload, tick = self._waiting[0]
            air_time = (len(payload) - self._begun) / bandwidth
            if air_time > duration + _ROUNDING:
                self._begun += duration * bandwidth
                return
            duration -= air_time
            self._waiting.popleft()
            self._bytes -= len(payload)
            self._begun = 0.0
            yield payload, tick, duration
