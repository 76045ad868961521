"""One radio's queue, when its bandwidth is limited."""

from collections import deque
from collections.abc import Iterator

LONGEST_WAIT = 1.0  # s of air time; a broadcast that finds this much ahead of it is dropped
_ROUNDING = 1e-9  # s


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
        if self._bytes - self._begun >= LONGEST_WAIT * bandwidth:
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
