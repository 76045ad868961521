"""The paper's own answer to one disc in the plane: a cubic, a contact arc, and a cubic.

On the arc the agent circles its neighbour at a constant relative speed; at speed zero it copies
the neighbour's control. Agents do not fly this, since `solve` is never worse, but it is here to be
studied and compared. The paper's jump conditions say that the energy is stationary in the two
junction times, the entry angle and the speed, so those four are found by minimising it.

That avoids the paper's equations for the arc, which have a slip: its costate equation lacks a
factor 2 on μṡ, and so do the two differential equations that follow from it. Corrected, the
tangential one allows a constant relative speed while the neighbour flies a cubic.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint, minimize

from agentd.planning.problem import NoPlan, Problem
from covey_core.maths.extremes import closest_approach
from covey_core.trajectory import Array, State, Trajectory

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)  # Gauss's rule, for the energy on the arc
# Where each cubic is held clear, as shares of its time from the junction. Most lie near there.
_CHECKS = np.linspace(0.03, 0.995, 300) ** 2
_SHORTEST = 1e-3  # share of the horizon that a cubic takes at least
_MARGIN = 2e-5  # on the scaled gaps, for what a cubic may cut in between two checks
_TOLERANCE = 1e-7  # m that the path may lie inside the disc, as for any plan
_GUESSED_MIDDLE = 0.1, 0.9  # of the horizon: bounds that leave a first guess time for both cubics
_GUESSED_LENGTHS = 0.02, 0.4  # shares of the time on the arc: nearly a touch, and a long arc
_SLSQP_STEPS, _SLSQP_TOLERANCE = 60, 1e-10  # the tolerance is of a cost that is scaled to about 1


@dataclass(frozen=True, eq=False)
class ContactArc:
    """In contact from `entry_time` to `exit_time`, at the bearing angle + turn_rate·(t − entry)."""

    problem: Problem
    entry_time: float
    exit_time: float
    angle: float  # rad, of the agent from its neighbour
    turn_rate: float  # rad/s

    @property
    def relative_speed(self) -> float:
        """On the arc, in m/s."""
        return abs(self.turn_rate) * self.problem.discs[0].clearance

    def on_arc(self, times: ArrayLike) -> tuple[Array, Array, Array]:
        """Position, velocity and control, each (times, 2): the neighbour's, plus a circle's."""
        disc, rate = self.problem.discs[0], self.turn_rate
        bearing = self.angle + rate * (np.atleast_1d(times) - self.entry_time)
        offset = disc.clearance * np.stack([np.cos(bearing), np.sin(bearing)], 1)
        p, v, u = disc.path.sample(times)
        return p + offset, v + rate * offset[:, ::-1] * (-1, 1), u - rate**2 * offset

    def cubics(self) -> tuple[Trajectory, Trajectory]:
        """The free paths onto the arc, and off it."""
        problem = self.problem
        p, v, _ = self.on_arc([self.entry_time, self.exit_time])
        return (
            Trajectory.free(problem.start_time, problem.start, self.entry_time, State(p[0], v[0])),
            Trajectory.free(self.exit_time, State(p[1], v[1]), problem.deadline, problem.end),
        )

    def energy(self) -> float:
        """∫½‖u‖² in J/kg, by Gauss's rule on each of the neighbour's pieces along the arc."""
        knots = self.problem.discs[0].path.between(self.entry_time, self.exit_time).times
        halves = np.diff(knots)[:, None] / 2
        control = self.on_arc((knots[:-1, None] + halves * (1 + _NODES)).ravel())[2]
        on_arc = (halves * _WEIGHTS).ravel() @ (control**2).sum(1) / 2
        return float(on_arc) + sum(cubic.energy() for cubic in self.cubics())

    def is_clear(self) -> bool:
        """Whether both cubics stay out of the disc, in continuous time."""
        disc = self.problem.discs[0]
        closest = min(closest_approach(cubic, disc.path).value for cubic in self.cubics())
        return closest >= disc.clearance - _TOLERANCE


def contact_arc(problem: Problem) -> ContactArc:
    """The cheapest such path that stays clear of the problem's one disc. Limits are ignored.

    Raises `NoPlan` if the problem has any other obstacle, or if no such path is found.
    """
    if len(problem.discs) != 1 or problem.boxes or len(problem.start.position) != 2:
        raise NoPlan(problem, "the contact arc is built for one disc, in two dimensions")
    if not (problem.duration > 0 and problem.discs[0].clearance > 0):
        raise NoPlan(problem, "the contact arc needs a duration and a clearance above zero")
    arcs = [_improve(problem, guess) for guess in _guesses(problem)]
    clear = [arc for arc in arcs if arc.is_clear()]
    if not clear:
        raise NoPlan(problem, f"no contact arc stays clear of {problem.discs[0].name}")
    return min(clear, key=ContactArc.energy)


def _guesses(problem: Problem) -> list[Array]:
    """Short and long arcs round the closest approach: to its left, to its right, and at rest."""
    disc = problem.discs[0].path
    free = Trajectory.free(problem.start_time, problem.start, problem.deadline, problem.end)
    time = closest_approach(free, disc).time
    middle = float(np.clip((time - problem.start_time) / problem.duration, *_GUESSED_MIDDLE))
    (x, y), (vx, vy) = np.subtract(free.state_at(time), disc.state_at(time))
    turn = np.hypot(vx, vy) * problem.duration / problem.discs[0].clearance
    heading = np.arctan2(vy, vx)
    first_x, first_y = problem.start.position - disc.state_at(problem.start_time).position
    sides = [(heading - np.pi / 2, turn), (heading + np.pi / 2, -turn)]
    sides += [(np.arctan2(y, x), 0.0), (np.arctan2(first_y, first_x), 0.0)]
    return [
        np.array([middle * (1 - share), share, angle, rate])
        for (angle, rate), share in product(sides, _GUESSED_LENGTHS)
    ]


def _arc(problem: Problem, unknowns: Array) -> ContactArc:
    """The unknowns have no units: entry, share of the rest on the arc, mid-arc angle, turn."""
    entry, share, angle, turn = unknowns.tolist()
    length = share * (1 - entry)
    entry_time = problem.start_time + entry * problem.duration
    exit_time = entry_time + length * problem.duration
    return ContactArc(
        problem, entry_time, exit_time, angle - turn * length / 2, turn / problem.duration
    )


def _improve(problem: Problem, guess: Array) -> ContactArc:
    """The local optimum that SLSQP reaches from these unknowns."""
    disc, scale = problem.discs[0], _arc(problem, guess).energy() or 1.0

    def cost(unknowns: Array) -> float:
        return _arc(problem, unknowns).energy() / scale

    def room(unknowns: Array) -> Array:
        """The cubics' gaps, over the square of the time from the junction where they vanish."""
        onto, off = _arc(problem, unknowns).cubics()
        gaps = []
        for cubic, (junction, far) in ((onto, onto.times[::-1]), (off, off.times)):
            times = junction + _CHECKS * (far - junction)
            distance = np.linalg.norm(cubic.sample(times)[0] - disc.path.sample(times)[0], axis=1)
            gaps.append((distance / disc.clearance - 1) / _CHECKS**2 - _MARGIN)
        return np.concatenate(gaps)

    best = minimize(
        cost,
        guess,
        method="SLSQP",
        bounds=[(_SHORTEST, 1 - _SHORTEST), (0, 1 - _SHORTEST), (None, None), (None, None)],
        constraints=NonlinearConstraint(room, 0, np.inf),
        options={"maxiter": _SLSQP_STEPS, "ftol": _SLSQP_TOLERANCE},
    )
    return _arc(problem, best.x)
