"""Every agent's path optimised together: what a central planner could achieve.

Minimise Σ ∫½‖u‖² over cubic splines from rest to rest that end on the goals at `arrival_time`, with
every pair 2R apart. The limits on speed and acceleration are left out. The method is an augmented
Lagrangian round scipy's L-BFGS, and shares nothing with the agents' refinement. The problem is not
convex, so the answer is the best of a few starts, and not a proven bound.
"""

import numpy as np
from scipy.optimize import minimize

from benchmarks.studies.measure import ends, measure
from covey_core.errors import CoveyError
from covey_core.runs.summary import Summary
from covey_core.scenario.model import Scenario
from covey_core.trajectory import Array, State, Trajectory

_PIECES = 10  # cubics in each path
_CHORDS = 60  # straight parts of each path, on which separation is checked
_PADDING = 1.003  # of 2R, for the tolerance and for a path's bow from its chords
_TOLERANCE = 1e-3  # of 2R
_ROUNDS, _ITERATIONS = 25, 60  # updates of the multipliers, and steps of L-BFGS between them
_FIRST_STIFFNESS, _STIFFENING = 30.0, 1.5  # ρ, for a flight of time 1; its growth in a round


def fly(scenario: Scenario) -> Summary:
    """The best joint plan that is found, measured as a run is. Raises CoveyError if none is."""
    problem = JointProblem(scenario)
    plans = [plan for guess in problem.guesses() if (plan := problem.solve(guess)) is not None]
    duration = scenario.policy.arrival_time
    shares = np.linspace(0, 1, round(duration / scenario.clock.step) + 1)
    for plan in sorted(plans, key=lambda plan: float((plan**2).sum())):
        position, velocity = problem.states(plan, shares)
        if (summary := measure(scenario, State(position, velocity / duration))).succeeded:
            return summary
    raise CoveyError("joint optimisation found no plan without a collision")


class JointProblem:
    """A plan (shapes, agents, axes) adds a weight of each shape to each agent's free cubic.

    The shapes have orthonormal accelerations, so that a plan adds an energy of ½‖plan‖².
    """

    def __init__(self, scenario: Scenario) -> None:
        starts, goals = ends(scenario)
        axes = 3 if np.ptp([starts[:, 2], goals[:, 2]]) else 2
        self._starts, self._ways = starts[:, :axes], (goals - starts)[:, :axes]
        self._contact = 2 * scenario.agents.body(0).radius
        self._shapes = _shapes()
        self._nodes = np.linspace(0, 1, _CHORDS + 1)
        self._at_nodes = self._shapes.sample(self._nodes)[0]
        no_plan = np.zeros((self._at_nodes.shape[1], *self._starts.shape))
        self._free = self.states(no_plan, self._nodes).position
        self._later = np.triu(np.ones((len(starts),) * 2, bool), 1)

    def states(self, plan: Array, shares: Array) -> State:
        """(times, agents, axes), at `shares` of a flight that takes a time of 1."""
        s, (position, velocity, _) = shares[:, None, None], self._shapes.sample(shares)
        return State(
            self._starts + self._ways * (3 * s**2 - 2 * s**3) + np.tensordot(position, plan, 1),
            self._ways * (6 * s - 6 * s**2) + np.tensordot(velocity, plan, 1),
        )

    def guesses(self) -> list[Array]:
        """Everyone flies nearly straight, keeps left, or keeps far to the right."""
        right = np.zeros_like(self._ways)
        right[:, :2] = self._ways[:, 1::-1] * (1, -1)
        right *= self._contact / np.maximum(np.linalg.norm(right, axis=1, keepdims=True), 1e-9)
        noise = np.random.default_rng(0).normal(0, self._contact / 20, right.shape)
        bend = np.linalg.lstsq(self._at_nodes, np.sin(np.pi * self._nodes) ** 2, rcond=None)[0]
        return [bend[:, None, None] * (side * right + noise) for side in (0, -1, len(right) / 5)]

    def solve(self, plan: Array) -> Array | None:
        """The local optimum that a guess leads to; None if a pair stays too close."""
        multipliers, stiffness = np.zeros((_CHORDS, *self._later.shape)), _FIRST_STIFFNESS
        for _ in range(_ROUNDS):
            plan = minimize(
                self._lagrangian,
                plan.ravel(),
                (multipliers, stiffness),
                method="L-BFGS-B",
                jac=True,
                options={"maxiter": _ITERATIONS, "ftol": 1e-7},
            ).x.reshape(plan.shape)
            rows, overlaps, _, _ = self._overlaps(plan, multipliers)
            before = multipliers[rows]
            multipliers[rows] = np.maximum(before + stiffness * overlaps, 0)
            # Small if no pair is too close, and none is pushed further apart than it needs to be.
            error = np.abs(multipliers[rows] - before).max(initial=0) / stiffness
            if error < _TOLERANCE * self._contact:
                return plan
            stiffness *= _STIFFENING
        return None

    def _lagrangian(self, flat: Array, multipliers: Array, stiffness: float) -> tuple[float, Array]:
        """½‖plan‖² + Σ max(λ + ρ·overlap, 0)²/2ρ, and its gradient."""
        plan = flat.reshape(-1, *self._starts.shape)
        (chord, i, j), overlaps, normals, along = self._overlaps(plan, multipliers)
        forces = np.maximum(multipliers[chord, i, j] + stiffness * overlaps, 0)
        pushes = np.zeros_like(self._free)
        for node, share in ((chord, 1 - along), (chord + 1, along)):
            push = (forces * share)[:, None] * normals
            np.add.at(pushes, (node, i), push)
            np.subtract.at(pushes, (node, j), push)
        gradient = plan - np.tensordot(self._at_nodes.T, pushes, 1)
        return float(flat @ flat + forces @ forces / stiffness) / 2, gradient.ravel()

    def _overlaps(
        self, plan: Array, multipliers: Array
    ) -> tuple[tuple[np.ndarray, ...], Array, Array, Array]:
        """Each (chord, i, j) that may matter: its overlap (m), and where and which way that is."""
        places = self._free + np.tensordot(self._at_nodes, plan, 1)
        steps, clearance = np.diff(places, axis=0), _PADDING * self._contact
        middles = places[:-1] + steps / 2
        reach = clearance + np.linalg.norm(steps, axis=2).max(1)[:, None]
        # ‖a − b‖² < r² is a·b > (a² − r²/2)/2 + (b² − r²/2)/2, which is quick for all pairs.
        own = ((middles**2).sum(2) - reach**2 / 2) / 2
        near = middles @ middles.transpose(0, 2, 1) - own[:, None] > own[:, :, None]
        rows = np.flatnonzero(near & self._later | (multipliers > 0))
        chord, i, j = np.unravel_index(rows, near.shape)
        start, motion = places[chord, i] - places[chord, j], steps[chord, i] - steps[chord, j]
        along = np.clip(-np.einsum("ij,ij->i", start, motion) / ((motion**2).sum(1) + 1e-30), 0, 1)
        offsets = start + along[:, None] * motion
        distances = np.linalg.norm(offsets, axis=1) + 1e-30
        return (chord, i, j), clearance - distances, offsets / distances[:, None], along


def _shapes() -> Trajectory:
    """Splines over [0, 1] that are at rest on 0 at both ends, one in each coordinate."""
    times = np.linspace(0, 1, _PIECES + 1)
    # The rows are the knots' positions, then their velocities; the columns are those that are free.
    knots = np.delete(np.eye(2 * len(times)), [0, _PIECES, _PIECES + 1, -1], axis=1)
    # u is linear on a piece, so two Gauss points integrate a product of two exactly.
    gauss = times[:-1, None] + (0.5 + np.array([-1, 1]) / np.sqrt(12)) / _PIECES
    controls = Trajectory.through(times, State(*np.split(knots, 2))).sample(gauss.ravel())[2]
    root = np.linalg.cholesky(controls.T @ controls / (2 * _PIECES))
    return Trajectory.through(times, State(*np.split(knots @ np.linalg.inv(root.T), 2)))
