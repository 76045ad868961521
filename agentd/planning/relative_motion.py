"""The free cubic's offset from one constraint's centre, in plain floats for speed."""

from bisect import bisect_right

from agentd.planning.check import PathCheck
from agentd.planning.scaled import PathConstraint

# Of the horizon: the least time from a touch point to an end, or to another touch point. A shorter
# piece would turn rounding errors in position into a large control.
SHORTEST_PIECE = 1e-5
# Trust region for a touch point's time, as a share of the time to the nearer end. Near an end the
# compliance changes too fast for Newton's model to hold further.
_LONGEST_STEP = 0.4

# An offset r, and then r′ and r″, each as x, y and z.
Kinematics = tuple[float, float, float, float, float, float, float, float, float]


class RelativeMotion:
    """For the constraint numbered `index`, which may be touched from time `first` to `last`."""

    def __init__(self, index: int, constraint: PathConstraint, free: PathCheck) -> None:
        self.index, self.constraint = index, constraint
        rows = free.segments_of(index)
        self._begins: list[float] = free.begin[rows].tolist()
        self._spans: list[float] = free.span[rows].tolist()
        self._cubics: list[list[list[float]]] = free.offsets[rows].tolist()
        self.first = max(self._begins[0], SHORTEST_PIECE)
        self.last = min(self._begins[-1] + self._spans[-1], 1 - SHORTEST_PIECE)

    def advance(self, time: float, step: float) -> tuple[float, bool]:
        """`time` + `step`, within the trust region, and whether `first` or `last` stopped it."""
        longest = _LONGEST_STEP * time if time < 0.5 else _LONGEST_STEP - _LONGEST_STEP * time
        time += longest if step > longest else -longest if step < -longest else step
        if self.first <= time <= self.last:
            return time, False
        return (self.first if time < self.first else self.last), True

    def at(self, time: float) -> Kinematics:
        segment = bisect_right(self._begins, time, 1) - 1
        rate = 1.0 / self._spans[segment]
        f, second_rate = (time - self._begins[segment]) * rate, 2.0 * rate * rate
        (x0, y0, z0), (x1, y1, z1), (x2, y2, z2), (x3, y3, z3) = self._cubics[segment]
        three_f = 3.0 * f
        return (
            x0 + f * (x1 + f * (x2 + f * x3)),
            y0 + f * (y1 + f * (y2 + f * y3)),
            z0 + f * (z1 + f * (z2 + f * z3)),
            rate * (x1 + f * (2.0 * x2 + three_f * x3)),
            rate * (y1 + f * (2.0 * y2 + three_f * y3)),
            rate * (z1 + f * (2.0 * z2 + three_f * z3)),
            second_rate * (x2 + three_f * x3),
            second_rate * (y2 + three_f * y3),
            second_rate * (z2 + three_f * z3),
        )
