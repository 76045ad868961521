"""How a path stands against every rule, in continuous time. No plan skips this check."""

from math import comb, hypot
from typing import NamedTuple

import numpy as np

from agentd.planning.course import DERIVATIVES, POWERS, Course, Indices
from agentd.planning.minima import local_minima
from covey_core.trajectory import Array, Trajectory

Vector = tuple[float, float, float]

_NEAR = 0.3  # a rule is probed where the path comes within this share of its radius
_FRACTIONS = (0.0, 1 / 3, 2 / 3)  # of a stretch, at which it is probed

# x ** POWERS @ _SHIFT is the 4×4 matrix that starts a cubic's own time x later.
_SHIFT = np.array(
    [[comb(j, i) * (j - i == power) for i in range(4) for j in range(4)] for power in range(4)],
    float,
)
# From the products cᵢ·cⱼ of a cubic's coefficients to the Bernstein form of its square.
_SQUARE = np.array(
    [[comb(k, i + j) / comb(6, i + j) for k in range(7)] for i in range(4) for j in range(4)]
)


class Breach(NamedTuple):
    """A moment at which a rule is broken more deeply than just before or after."""

    depth: float
    rule: int
    time: float
    offset: Vector  # from the ball's centre
    drift: Vector  # the offset's rate of change


class Probes(NamedTuple):
    """Moments at which the path is near a rule. Moving along `normal` widens `gap`."""

    rule: Indices
    time: Array
    gap: Array
    normal: Array


class Surveyor:
    """Measures paths against one course."""

    def __init__(self, course: Course) -> None:
        self.course = course
        self.pieces = course.pieces()
        table = np.array([(*rule[2:6], *rule.axes) for rule in course.rules])
        self.order = table[:, 0].astype(np.intp)
        self.side, self.radius, self.tolerance = table[:, 1], table[:, 2], table[:, 3]
        self.axes = table[:, 4:]
        self._only_discs = course.rules[-1].kind == "disc"

    def survey(self, path: Trajectory) -> "Survey":
        pieces, times = self.pieces, path.times
        begin = np.maximum(pieces.begin[:, None], times[:-1])
        span = np.minimum(pieces.end[:, None], times[1:]) - begin
        overlap = theirs, ours = (span > 0).nonzero()
        rule, begin, span = pieces.rule[theirs], begin[overlap], span[overlap]
        if self._only_discs:
            curves = path.coefficients[ours]
        else:
            curves = (DERIVATIVES[:, None] @ path.coefficients)[self.order[rule], ours]
        offsets = _from(begin - times[ours], curves)
        offsets -= _from(begin - pieces.epoch[theirs], pieces.centre[theirs])
        offsets *= (span[:, None] ** POWERS)[:, :, None]
        if not self._only_discs:
            offsets *= self.axes[rule, None]
        return Survey(self, rule, begin, span, offsets)


class Survey:
    """A path's offsets from the rules' centres: one cubic on [0, 1] for each stretch of time."""

    def __init__(
        self, surveyor: Surveyor, rule: Indices, begin: Array, span: Array, offsets: Array
    ) -> None:
        self._surveyor = surveyor
        self.rule, self.begin, self.span, self.offsets = rule, begin, span, offsets
        self._side, self._radius = surveyor.side[rule], surveyor.radius[rule]
        products = (offsets @ offsets.transpose(0, 2, 1)).reshape(-1, 16)
        # side·‖offset‖² never falls under its least Bernstein coefficient.
        self._squares = products.dot(_SQUARE) * self._side[:, None]
        self._floor = self._squares.min(1)
        self._minima: dict[int, list[float]] = {}

    def breaches(self) -> list[Breach]:
        """Every breach, the deepest first. The path is valid if there is none."""
        rules, found = self._surveyor.course.rules, []
        for stretch in self._within(0.0).tolist():
            index = self.rule.item(stretch)
            rule = rules[index]
            (x0, y0, z0), (x1, y1, z1), (x2, y2, z2), (x3, y3, z3) = self.offsets[stretch].tolist()
            for f in self._minima_of(stretch):
                x = x0 + f * (x1 + f * (x2 + f * x3))
                y = y0 + f * (y1 + f * (y2 + f * y3))
                z = z0 + f * (z1 + f * (z2 + f * z3))
                depth = rule.side * (rule.radius - hypot(x, y, z))
                if depth > rule.tolerance:
                    span = self.span.item(stretch)
                    time = self.begin.item(stretch) + f * span
                    drift = (
                        (x1 + f * (2 * x2 + 3 * f * x3)) / span,
                        (y1 + f * (2 * y2 + 3 * f * y3)) / span,
                        (z1 + f * (2 * z2 + 3 * f * z3)) / span,
                    )
                    found.append(Breach(depth, index, time, (x, y, z), drift))
        return sorted(found, reverse=True)

    def probes(self) -> Probes:
        """Even samples of every stretch that comes near its rule, and its closest moments."""
        near, rules = self._within(_NEAR).tolist(), self.rule.tolist()
        stretches, fractions = [], []
        for k, following in zip(near, [*near[1:], None], strict=False):
            # The control is linear on a stretch, so its ends tell all.
            places = (
                [0.0]
                if self._surveyor.course.rules[rules[k]].order == 2
                else [*_FRACTIONS, *(f for f in self._minima_of(k) if 0 < f < 1)]
            )
            if following != k + 1 or rules[k + 1] != rules[k]:
                places.append(1.0)
            fractions += places
            stretches += [k] * len(places)
        stretch, fraction = np.array(stretches, np.intp), np.array(fractions)
        offset = ((fraction[:, None] ** POWERS)[:, None] @ self.offsets[stretch])[:, 0]
        distance = np.sqrt((offset * offset).sum(1)) + 1e-300
        side = self._side[stretch]
        return Probes(
            self.rule[stretch],
            self.begin[stretch] + fraction * self.span[stretch],
            side * (distance - self._radius[stretch]),
            offset * (side / distance)[:, None],
        )

    def _within(self, share: float) -> Indices:
        """The stretches that may come within `share` of their rule's radius."""
        reach = self._radius * (1 + share * self._side) if share else self._radius
        return (self._floor < self._side * reach * reach).nonzero()[0]

    def _minima_of(self, stretch: int) -> list[float]:
        """Fractions of a stretch at which its gap has a local minimum, its two ends included."""
        if stretch not in self._minima:
            a, b, c, d, e, f, g = self._squares[stretch].tolist()
            found = local_minima((b - a, c - b, d - c, e - d, f - e, g - f))
            self._minima[stretch] = [0.0] * (b >= a) + found + [1.0] * (g < f)
        return self._minima[stretch]


def _from(times: Array, cubics: Array) -> Array:
    """Each cubic, with its own time starting at its entry of `times`."""
    shifted: Array = (times[:, None] ** POWERS).dot(_SHIFT).reshape(-1, 4, 4) @ cubics
    return shifted
