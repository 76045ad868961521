"""The planner's problem by another route: direct transcription, solved by IPOPT.

The control is constant on each of a number of equal intervals, and the dynamics are exact. It
shares no code with the planner, and assumes that every disc lasts for the whole problem.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from math import inf
from time import process_time
from typing import Any, NamedTuple

import casadi
import numpy as np

from agentd.planning import Problem
from benchmarks.planner_problems import free_path
from covey_core.trajectory import Array, State, Trajectory

# The default barrier is as large as these energies, and would drag a start off its chosen sides.
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 200, "mu_init": 1e-4}
_OPTIONS: dict[str, Any] = {"print_time": False, "ipopt": _IPOPT}
_MOST_STARTS, _RANDOM_STARTS = 16, 6  # guesses that choose sides, and guesses at random
_COARSE = 40  # intervals on which each guess is solved
_CLOSE_SECOND = 1.03  # a coarse solution within this ratio of the best fine one is refined too


class IpoptSolution(NamedTuple):
    energy: float  # infinite if IPOPT failed
    path: Trajectory
    guess: Trajectory  # that led to it
    seconds: float  # of CPU, in the solver alone


def optimum(problem: Problem, intervals: int = 240) -> IpoptSolution:
    """The best of many starts on a coarse grid, solved again on a fine one."""
    rough = [solve_from(problem, guess, _COARSE) for guess in _guesses(problem)]
    fine: list[IpoptSolution] = []
    best = min(rough, key=lambda solution: solution.energy)
    # A coarse grid can step over a disc, so its best may be no real path: try the next ones too.
    for coarse in sorted({f"{s.energy:.3e}": s for s in rough}.values(), key=lambda s: s.energy):
        if coarse.energy < _CLOSE_SECOND * min((s.energy for s in fine), default=inf):
            fine.append(solve_from(problem, coarse.path, intervals, 2)._replace(guess=coarse.guess))
    return min(fine, key=lambda solution: solution.energy, default=best)


def solve_from(
    problem: Problem, guess: Trajectory, intervals: int, checks: int = 1
) -> IpoptSolution:
    """One solve. Discs and speeds are checked `checks` times in each interval."""
    limits, axes = problem.limits, len(problem.start.position)
    speed, accel = limits.min_speed > 0 or limits.max_speed < inf, limits.max_accel < inf
    solver = _model(axes, intervals, checks, len(problem.discs), speed, accel)
    times = np.linspace(problem.start_time, problem.deadline, intervals + 1)
    checked = np.linspace(problem.start_time, problem.deadline, intervals * checks + 1)[1:-1]
    ranges = [(0.0, 0.0, 2 * axes * intervals)]
    ranges += [(disc.clearance**2, inf, len(checked)) for disc in problem.discs]
    ranges += [(limits.min_speed**2 or -inf, limits.max_speed**2, len(checked))] * speed
    ranges += [(-inf, limits.max_accel**2, intervals)] * accel
    least, most, counts = zip(*ranges, strict=True)
    centres = [disc.path.sample(checked)[0].ravel() for disc in problem.discs]
    p, v, u = guess.sample(times)
    arguments = {
        "x0": np.concatenate([p, v, u[:-1]]).ravel(),
        "p": np.concatenate([[times[1] - times[0]], *centres]),
        "lbx": _bounds(problem, intervals, -inf, limits.low),
        "ubx": _bounds(problem, intervals, inf, limits.high),
        "lbg": np.repeat(least, counts),
        "ubg": np.repeat(most, counts),
    }
    converted = {name: casadi.DM(value) for name, value in arguments.items()}
    began = process_time()
    answer = solver(**converted)
    seconds = process_time() - began
    p, v, _ = np.split(answer["x"].full().reshape(-1, axes), [intervals + 1, 2 * intervals + 2])
    energy = float(answer["f"]) if solver.stats()["success"] else inf
    return IpoptSolution(energy, Trajectory.through(times, State(p, v)), guess, seconds)


def _bounds(problem: Problem, intervals: int, none: float, wall: Array | None) -> Array:
    """Lower or upper bounds on the unknowns p, v and u: a wall, the end states, or `none`."""
    bounds = np.full((3 * intervals + 2, len(problem.start.position)), none)
    if wall is not None:
        bounds[: intervals + 1] = wall
    bounds[[0, intervals + 1]] = problem.start
    bounds[[intervals, 2 * intervals + 1]] = problem.end
    return bounds.ravel()


@cache
def _model(axes: int, intervals: int, checks: int, discs: int, speed: bool, accel: bool) -> Any:
    """The solver for problems of one shape. The step and the discs' centres are parameters."""
    symbol = casadi.SX.sym
    p, v = symbol("p", axes, intervals + 1), symbol("v", axes, intervals + 1)
    u, step = symbol("u", axes, intervals), symbol("step")
    centres = [symbol("centre", axes, intervals * checks - 1) for _ in range(discs)]

    def after(time: Any) -> tuple[Any, Any]:
        return p[:, :-1] + time * v[:, :-1] + time**2 / 2 * u, v[:, :-1] + time * u

    within = zip(*(after(step * k / checks) for k in range(checks)), strict=True)
    places, velocities = (casadi.vertcat(*rows).reshape((axes, -1))[:, 1:] for rows in within)
    constraints = [after(step)[0] - p[:, 1:], after(step)[1] - v[:, 1:]]
    constraints += [casadi.sum1((places - centre) ** 2) for centre in centres]
    constraints += [casadi.sum1(velocities**2)] * speed + [casadi.sum1(u**2)] * accel
    model = {
        "x": casadi.veccat(p, v, u),
        "p": casadi.veccat(step, *centres),
        "f": step * casadi.sumsqr(u) / 2,
        "g": casadi.veccat(*constraints),
    }
    return casadi.nlpsol("transcription", "ipopt", model, _OPTIONS)


def _guesses(problem: Problem) -> Iterator[Trajectory]:
    """The free path, bent to each side of each disc (twice, if there is none), and at random."""
    free = free_path(problem)
    times = np.linspace(problem.start_time, problem.deadline, 41)
    places, velocities, _ = free.sample(times)
    detours = []
    for disc in problem.discs:
        centres, disc_velocities, _ = disc.path.sample(times)
        k = 1 + np.linalg.norm(places - centres, axis=1)[1:-1].argmin()
        sides = 1.2 * disc.clearance * _across(velocities[k] - disc_velocities[k])
        detours.append([(times[k], centres[k] + side - places[k]) for side in sides])
    if problem.limits.min_speed or not detours:
        size = 0.1 * problem.duration * float(np.linalg.norm(velocities, axis=1).max())
        detours += [[(times[k], size * side) for side in _across(velocities[k])] for k in (13, 27)]
    random, choices = np.random.default_rng(0), list(product(*detours))
    picks = [choices[k] for k in random.permutation(len(choices))[:_MOST_STARTS]]
    for _ in range(_RANDOM_STARTS):
        picks.append(tuple((times[k], random.normal(0, 0.7, places.shape[1])) for k in (8, 20, 32)))
    for pick in picks:
        bent = places.copy()
        for time, shift in pick:
            bent += np.outer(np.exp(-(((times - time) / (0.12 * problem.duration)) ** 2)), shift)
        yield Trajectory.through(times, State(bent, np.gradient(bent, times, axis=0)))


def _across(motion: Array) -> Array:
    """Both ways along each direction that is square to `motion`."""
    square = np.linalg.svd(motion[None]).Vh[1:]
    return np.concatenate([square, -square])
