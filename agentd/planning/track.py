"""The free cubic's offset from one constraint's centre, in plain floats for speed."""

from bisect import bisect_right

from agentd.planning.check import PathCheck
from agentd.planning.scaled import PathConstraint

EDGE = 1e-5  # of the horizon: no touch is closer than this to an end, or to another touch
_LONGEST_STEP = 0.4  # of the time to the nearer end, by which a touch may move at once

Motion = tuple[float, float, float, float, float, float, float, float, float]  # r, r′ and r″


class Track:
    """A touch of this constraint may happen from time `first` to time `last`."""

    def __init__(self, index: int, constraint: PathConstraint, free: PathCheck) -> None:
        self.index, self.constraint = index, constraint
        rows = free.stretches_of(index)
        self._begins: list[float] = free.begin[rows].tolist()
        self._spans: list[float] = free.span[rows].tolist()
        self._cubics: list[list[list[float]]] = free.offsets[rows].tolist()
        self.first = max(self._begins[0], EDGE)
        self.last = min(self._begins[-1] + self._spans[-1], 1 - EDGE)

    def advance(self, time: float, step: float) -> tuple[float, bool]:
        """Takes a safe part of the step, and says whether the constraint's span cut it short."""
        longest = _LONGEST_STEP * time if time < 0.5 else _LONGEST_STEP - _LONGEST_STEP * time
        time += longest if step > longest else -longest if step < -longest else step
        if self.first <= time <= self.last:
            return time, False
        return (self.first if time < self.first else self.last), True

    def at(self, time: float) -> Motion:
        piece = bisect_right(self._begins, time, 1) - 1
        rate = 1.0 / self._spans[piece]
        f, twice = (time - self._begins[piece]) * rate, 2.0 * rate * rate
        (x0, y0, z0), (x1, y1, z1), (x2, y2, z2), (x3, y3, z3) = self._cubics[piece]
        g = 3.0 * f
        return (
            x0 + f * (x1 + f * (x2 + f * x3)),
            y0 + f * (y1 + f * (y2 + f * y3)),
            z0 + f * (z1 + f * (z2 + f * z3)),
            rate * (x1 + f * (2.0 * x2 + g * x3)),
            rate * (y1 + f * (2.0 * y2 + g * y3)),
            rate * (z1 + f * (2.0 * z2 + g * z3)),
            twice * (x2 + g * x3),
            twice * (y2 + g * y3),
            twice * (z2 + g * z3),
        )
