"""Holds simulated time to the wall clock."""

_CATCH_UP = 0.5  # s of wall time: after a longer stall the run resumes its pace, and does not race


class Pacer:
    """`speed` is simulated seconds for each real one; 0 is as fast as possible."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._origin: float | None = None  # the wall time of t = 0

    def delay(self, time: float, now: float) -> float:
        """How long (s) to wait before simulated `time`, if the wall clock reads `now`."""
        if not self._speed:
            return 0.0
        on_time = now - time / self._speed
        self._origin = on_time if self._origin is None else max(self._origin, on_time - _CATCH_UP)
        return max(0.0, self._origin - on_time)
