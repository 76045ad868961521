"""Every agent's path optimised together, by IPOPT: what a central planner could achieve.

Minimise Σ ∫½‖u‖² over cubic splines that end on the goals at `arrival_time`, with every pair 2R
apart. The problem is not convex, so this is the best of a few starts, and not a proven bound.
"""

from functools import cache
from itertools import combinations
from math import hypot
from typing import Any

import casadi
import numpy as np

from benchmarks.studies.measure import ends, measure
from covey_core.errors import CoveyError
from covey_core.scenario.model import Scenario
from covey_core.summary import Summary
from covey_core.trajectory import Array, State, Trajectory

_PIECES = 10
_ROUGH, _FINE = 60, 400  # times at which separation is checked
_RANDOM_STARTS = 2
# The default barrier is as large as these energies, and would drag a start off its chosen sides.
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 300, "mu_init": 1e-4, "tol": 1e-6}
_OPTIONS: dict[str, Any] = {"print_time": False, "ipopt": _IPOPT}


def fly(scenario: Scenario) -> Summary:
    """The limits on speed and acceleration are left out, since a ring swap never meets them."""
    rough = [_solve(scenario, guess, _ROUGH) for guess in _guesses(scenario)]
    energy, knots = _solve(scenario, min(rough, key=lambda found: found[0])[1], _FINE)
    if np.isinf(energy):
        raise CoveyError("IPOPT found no joint plan")
    duration = scenario.policy.arrival_time
    times = np.linspace(0, duration, round(duration / scenario.clock.step) + 1)
    p, v, _ = _spline(knots, duration).sample(times)
    return measure(scenario, State(*(part.reshape(len(times), -1, 2) for part in (p, v))))


def _spline(knots: Array, duration: float) -> Trajectory:
    """`knots` has a row for each knot's positions, then for its velocities: x₀, y₀, x₁, ..."""
    return Trajectory.through(np.linspace(0, duration, _PIECES + 1), State(*np.split(knots, 2)))


def _guesses(scenario: Scenario) -> list[Array]:
    """Everyone keeps right, everyone keeps left, and each takes a random side."""
    starts, goals = ends(scenario)
    way = goals - starts
    right = way[:, ::-1] * (1, -1) / np.linalg.norm(way, axis=1, keepdims=True)
    draws = np.random.default_rng(scenario.seed).normal(size=(_RANDOM_STARTS, len(way), 1))
    s = np.linspace(0, 1, _PIECES + 1)[:, None, None]
    guesses = []
    for sides in (1, -1, *draws):
        bend = 3 * scenario.agents.radius * sides * right * np.sin(np.pi * s) ** 2
        p = (starts + way * (3 * s**2 - 2 * s**3) + bend).reshape(len(s), -1)
        v = np.gradient(p, scenario.policy.arrival_time / _PIECES, axis=0)
        v[[0, -1]] = 0
        guesses.append(np.concatenate([p, v]))
    return guesses


def _solve(scenario: Scenario, guess: Array, checks: int) -> tuple[float, Array]:
    """The energy, infinite if IPOPT failed, and the knots. The ends stay as `guess` has them."""
    body, duration = scenario.agents, scenario.policy.arrival_time
    solver = _model(len(body.positions), duration, checks)
    slack = np.full_like(guess, np.inf)
    slack[[0, _PIECES, _PIECES + 1, -1]] = 0
    # Between fine checks a pair moves along a chord, whose middle must still be 2R away.
    clearance = hypot(2 * body.radius, body.max_speed * duration / _FINE)
    x, slack = guess.ravel("F"), slack.ravel("F")
    answer = solver(x0=x, lbx=x - slack, ubx=x + slack, lbg=clearance**2)
    energy = float(answer["f"]) if solver.stats()["success"] else np.inf
    return energy, answer["x"].full().reshape(guess.shape, order="F")


@cache
def _model(agents: int, duration: float, checks: int) -> Any:
    knots = casadi.SX.sym("knots", 2 * (_PIECES + 1), 2 * agents)
    # A spline is linear in its knots, so the spline through the identity is the matrix of that map.
    basis = _spline(np.eye(knots.shape[0]), duration)
    at_checks = basis.sample(np.linspace(0, duration, checks + 1)[1:-1])[0]
    places = casadi.horzsplit(casadi.sparsify(casadi.DM(at_checks)) @ knots, 2)
    # u is linear on a piece, so two Gauss points integrate its square exactly.
    span = duration / _PIECES
    gauss = basis.times[:-1, None] + span * (0.5 + np.array([-1, 1]) / np.sqrt(12))
    controls = casadi.sparsify(casadi.DM(basis.sample(gauss.ravel())[2])) @ knots
    model = {
        "x": casadi.vec(knots),
        "f": casadi.sumsqr(controls) * span / 4,
        "g": casadi.vertcat(*(casadi.sum2((a - b) ** 2) for a, b in combinations(places, 2))),
    }
    return casadi.nlpsol("joint", "ipopt", model, _OPTIONS)
