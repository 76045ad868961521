"""How a path stands against every constraint, in continuous time. No plan skips this check."""

from bisect import bisect_left, bisect_right
from functools import cached_property
from math import comb, hypot, inf, isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agentd.planning.box import BoxPass, Planes, least_distances
from agentd.planning.minima import HULL, SQUARE, local_minima
from agentd.planning.scaled import DERIVATIVES, POWERS, Indices, ScaledProblem, Vector
from covey_core.trajectory import Array, Trajectory

_NEAR = 0.3  # a constraint is probed where the path comes within this share of its radius
_CROWD = 24  # with more pieces than this, it pays to rule most of them out by their bounds

# x ** POWERS @ _SHIFT is the 4×4 matrix that starts a cubic's own time x later.
_SHIFT = np.array(
    [[comb(j, i) * (j - i == power) for i in range(4) for j in range(4)] for power in range(4)],
    float,
)


class Violation(NamedTuple):
    """A moment at which a constraint is broken more deeply than just before or after."""

    depth: float
    constraint: int
    time: float
    offset: Vector  # from the centre, in the constraint's frame
    drift: Vector  # the offset's rate of change


class Probes(NamedTuple):
    """Moments at which the path is near a constraint. Moving along `normal` widens `gap`."""

    constraint: Indices
    time: Array
    gap: Array
    normal: Array

    def plus(self, other: "Probes") -> "Probes":
        return Probes._make(np.concatenate(both) for both in zip(self, other, strict=True))

    def where(self, keep: NDArray[np.bool_]) -> "Probes":
        return self if keep.all() else Probes._make(column[keep] for column in self)


class Checker:
    """Measures paths against one problem. Its arrays have an entry for each constraint."""

    def __init__(self, scaled: ScaledProblem) -> None:
        self.scaled = scaled
        self._pieces = scaled.pieces()
        constraints = scaled.constraints
        table = np.array(
            [(c.order, c.side, c.radius, c.tolerance, c.scale, *c.half_size) for c in constraints]
        )
        self.order = table[:, 0].astype(np.intp)
        self.side, self.radius, self.tolerance, self.scale = table.T[1:5]
        self.half_size = table[:, 5:]
        self.frame = np.array([constraint.frame for constraint in constraints])
        self.is_box = np.array([constraint.kind == "box" for constraint in constraints])
        self._only_discs = all(constraint.is_round_disc for constraint in constraints)

    def is_finite(self) -> bool:
        """Whether every number is finite. A NaN would compare as clear of everything."""
        numbers = self._pieces.centre, self._pieces.epoch, self.radius, self.half_size, self.frame
        return isfinite(sum(np.vdot(each, each) for each in numbers))

    def check(self, path: Trajectory) -> "PathCheck":
        """Cuts time into stretches on which the path and a constraint's centre are one cubic."""
        pieces, times = self._pieces, path.times
        begin = np.maximum(pieces.begin, times[:-1])
        span = np.minimum(pieces.end, times[1:]) - begin
        overlap = span > 0
        if path is not self.scaled.free and len(span) > _CROWD:
            overlap &= self._may_meet(path)
        theirs, ours = overlap.nonzero()
        constraint, begin, span = pieces.constraint[theirs], begin[overlap], span[overlap]
        if self._only_discs:
            curves = path.coefficients.take(ours, 0)
        else:
            derivatives = (DERIVATIVES[:, None] @ path.coefficients).reshape(-1, 4, 3)
            curves = derivatives.take(self.order[constraint] * (len(times) - 1) + ours, 0)
        offsets = _from(begin - times[ours], curves)
        offsets -= _from(begin - pieces.epoch[theirs], pieces.centre.take(theirs, 0))
        offsets *= span[:, None, None] ** POWERS[:, None]
        if not self._only_discs:
            offsets = offsets @ self.frame.take(constraint, 0).mT
        return PathCheck(self, constraint, begin, span, offsets)

    def _may_meet(self, path: Trajectory) -> NDArray[np.bool_]:
        """For each piece of a centre and each of the path, whether their bounds overlap."""
        (low, high), times = self._surroundings, path.times
        least, most = _bounds(path.coefficients, times[1:] - times[:-1])
        meet: NDArray[np.bool_] = np.logical_and.reduce(
            (low < most[:, None]) & (high > least[:, None])
        )
        return meet

    @cached_property
    def _surroundings(self) -> tuple[Array, Array]:
        """Corners (3, pieces, 1) of boxes that hold all that is near each piece of each disc."""
        constraint, begin, end, epoch, centre = self._pieces
        low, high = _bounds(_from(begin[:, 0] - epoch, centre), (end - begin)[:, 0])
        reach, discs = np.full((3, len(self.radius)), inf), len(self.scaled.problem.discs)
        reach[:, :discs] = (1 + _NEAR) * self.radius[:discs] / self.frame[:discs].sum(2).T
        return (low - reach[:, constraint])[:, :, None], (high + reach[:, constraint])[:, :, None]


class PathCheck:
    """A path's offsets from the constraints' centres: one cubic on [0, 1] for each stretch of time.

    Stretches are in order of constraint, and then of time.
    """

    def __init__(
        self, checker: Checker, constraint: Indices, begin: Array, span: Array, offsets: Array
    ) -> None:
        self._checker, self._constraints = checker, checker.scaled.constraints
        self.constraint, self.begin, self.span, self.offsets = constraint, begin, span, offsets
        self._side, self._radius = checker.side[constraint], checker.radius[constraint]
        products = (offsets @ offsets.transpose(0, 2, 1)).reshape(-1, 16)
        self._squares = products.dot(SQUARE) * self._side[:, None]  # side·‖offset‖²
        self._floor = np.minimum.reduce(self._squares, 1)
        self._indices: list[int] = constraint.tolist()
        self._minima: dict[int, list[float]] = {}
        self._boxes_in_reach: list[int] = []
        if checker.scaled.problem.boxes:
            boxes = checker.is_box[constraint]
            self._floor[boxes] = inf  # `box_pass` measures these
            least = least_distances(offsets, checker.half_size[constraint])
            self._boxes_in_reach = np.unique(constraint[boxes & (least <= self._radius)]).tolist()

    def box_pass(self, index: int) -> BoxPass:
        rows, half_size = self.stretches_of(index), self._constraints[index].half_size
        return BoxPass(half_size, self.begin[rows], self.span[rows], self.offsets[rows])

    def box_probes(self, index: int, planes: Planes) -> Probes:
        box, (times, distances, normals) = self._constraints[index], planes
        return Probes(
            np.full(len(times), index), times, distances - box.radius, normals @ box.frame
        )

    def stretches_of(self, constraint: int) -> slice:
        return slice(
            bisect_left(self._indices, constraint), bisect_right(self._indices, constraint)
        )

    def offset_at(self, stretch: int, f: float) -> tuple[Vector, Vector]:
        """The offset and its rate of change, a fraction `f` of the way through a stretch."""
        (x0, y0, z0), (x1, y1, z1), (x2, y2, z2), (x3, y3, z3) = self.offsets[stretch].tolist()
        span, g = self.span.item(stretch), 3.0 * f
        return (
            x0 + f * (x1 + f * (x2 + f * x3)),
            y0 + f * (y1 + f * (y2 + f * y3)),
            z0 + f * (z1 + f * (z2 + f * z3)),
        ), (
            (x1 + f * (x2 + x2 + g * x3)) / span,
            (y1 + f * (y2 + y2 + g * y3)) / span,
            (z1 + f * (z2 + z2 + g * z3)) / span,
        )

    def violations(self) -> list[Violation]:
        """Every violation, the deepest first. The path is valid if there is none."""
        found = []
        for stretch in self._within(self._radius):
            index = self._indices[stretch]
            constraint = self._constraints[index]
            for f in self._minima_of(stretch):
                offset, drift = self.offset_at(stretch, f)
                depth = constraint.side * (constraint.radius - hypot(*offset))
                if depth > constraint.tolerance:
                    time = self.begin.item(stretch) + f * self.span.item(stretch)
                    found.append(Violation(depth, index, time, offset, drift))
        for index in self._boxes_in_reach:
            box, passing = self._constraints[index], self.box_pass(index)
            for approach in passing.approaches(box.radius):
                if box.radius - approach.distance > box.tolerance:
                    distance, _ = passing.plane_at(approach, self._checker.scaled.open_axes)
                    time, _, offset, drift = approach
                    found.append(Violation(box.radius - distance, index, time, offset, drift))
        return sorted(found, reverse=True)

    def probes(self, deepest: dict[int, float]) -> Probes:
        """Even samples and the closest moments of each stretch that comes near its constraint.

        Only the constraints in `deepest` are probed, and none where its gap is under that value.
        """
        probes = self._ball_probes(deepest)
        for index, floor in deepest.items():
            if (box := self._constraints[index]).kind == "box":
                within, axes = box.radius + box.scale, self._checker.scaled.open_axes
                more = self.box_probes(index, self.box_pass(index).planes(within, axes))
                probes = probes.plus(more.where(more.gap >= floor))
        return probes

    def _ball_probes(self, deepest: dict[int, float]) -> Probes:
        near = self._within(self._radius * (1 + _NEAR * self._side))
        indices, stretches, fractions, floors = self._indices, [], [], []
        for k, following in zip(near, [*near[1:], None], strict=False):
            if indices[k] in deepest:
                places = [0.0]
                if self._constraints[indices[k]].order < 2:  # a linear control peaks at its ends
                    places += [1 / 3, 2 / 3, *(f for f in self._minima_of(k) if 0 < f < 1)]
                if following != k + 1 or indices[k + 1] != indices[k]:
                    places.append(1.0)
                fractions += places
                stretches += [k] * len(places)
                floors += [deepest[indices[k]]] * len(places)
        stretch, fraction = np.array(stretches, np.intp), np.array(fractions)
        offset = (fraction[:, None, None] ** POWERS @ self.offsets.take(stretch, 0))[:, 0]
        distance = np.sqrt(np.vecdot(offset, offset)) + 1e-300
        constraint, side = self.constraint[stretch], self._side[stretch]
        normal = offset * (side / distance)[:, None]
        probes = Probes(
            constraint,
            self.begin[stretch] + fraction * self.span[stretch],
            side * (distance - self._radius[stretch]),
            (normal[:, None] @ self._checker.frame[constraint])[:, 0],
        )
        return probes.where(probes.gap >= floors)

    def _within(self, radius: Array) -> list[int]:
        """The stretches that may cross a ball of this radius."""
        stretches: list[int] = (self._floor < self._side * radius * radius).nonzero()[0].tolist()
        return stretches

    def _minima_of(self, stretch: int) -> list[float]:
        """Fractions of a stretch at which its gap has a local minimum, its two ends included."""
        if stretch not in self._minima:
            a, b, c, d, e, f, g = self._squares[stretch].tolist()
            found = local_minima(b - a, c - b, d - c, e - d, f - e, g - f)
            self._minima[stretch] = [0.0] * (b >= a) + found + [1.0] * (g < f)
        return self._minima[stretch]


def _from(times: Array, cubics: Array) -> Array:
    """Each cubic, with its own time starting at its entry of `times`."""
    shifted: Array = (times[:, None] ** POWERS).dot(_SHIFT).reshape(-1, 4, 4) @ cubics
    return shifted


def _bounds(cubics: Array, spans: Array) -> tuple[Array, Array]:
    """Corners (3, cubics) of a box round each cubic."""
    hull = (HULL * spans[:, None, None] ** POWERS @ cubics).transpose(1, 2, 0).copy()
    return hull.min(0), hull.max(0)
