"""The guard in situations made by hand, and its conditions worked out by brute force."""

from functools import cache

import numpy as np

from agentd.guard import Guard
from agentd.situation import Situation
from covey.inline import Swarm
from covey_core.checks.allowance import allowances
from covey_core.checks.guard_advice import proof_warnings
from covey_core.reading.load import resolve
from covey_core.scenario.model import Body, Bounds, Obstacle, Sensing
from covey_core.wire.messages import Tick, pack_rows

STEP = 0.05


@cache
def _plain_briefing():
    tables = {"agents": {"positions": [[0, 0]]}, "formation": {"positions": [[1, 0]]}}
    return Swarm(resolve(tables)).broker.briefing(0)


def briefing(*, planar=True, world=None, obstacles=(), sensing=None, worst_case=True, **body):
    changes = {
        "body": Body(**body),
        "planar": planar,
        "world": world and Bounds(**world),
        "obstacles": tuple(Obstacle(**each) for each in obstacles),
        "sensing": Sensing(**sensing or {}),
        "worst_case_margins": worst_case,
    }
    return _plain_briefing().model_copy(update=changes)


def show(situation, own, bodies=(), builds=(), ids=None):
    """`own` and each of `bodies` are a position and then a velocity, six numbers."""
    ids = range(1, len(bodies) + 1) if ids is None else ids
    rows = np.column_stack([ids, np.reshape(bodies, (-1, 6))])
    builds = pack_rows(np.array(builds, float))
    situation.sense(Tick(tick=0, own=tuple(own), bodies=pack_rows(rows), builds=builds))


def guard_at(own, bodies=(), builds=(), **settings):
    situation = Situation(briefing(**settings))
    show(situation, own, bodies, builds)
    return Guard(situation)


def braking_path(state, max_accel, times):
    """(times, 3)."""
    position, velocity = np.split(np.asarray(state, float), 2)
    stopping = np.linalg.norm(velocity) / max_accel
    t = np.clip(times, 0, stopping)[:, None]
    return position + velocity * (t - t**2 / (2 * stopping + 1e-300))


def controlled_path(state, control, max_accel, times):
    """Positions (times, 3) when `control` is flown and the body then brakes; and its end state."""
    position, velocity = np.split(np.asarray(state, float), 2)
    path, start = np.empty((len(times), 3)), 0.0
    for duration, *accels in control:
        first, last = np.split(np.array(accels), 2)
        s = np.append(times - start, duration)[:, None]
        cubic = position + velocity * s + first * s**2 / 2 + (last - first) * s**3 / (6 * duration)
        path[times >= start] = cubic[:-1][times >= start]
        position, velocity = cubic[-1], velocity + (first + last) * duration / 2
        start += duration
    end = np.append(position, velocity)
    path[times >= start] = braking_path(end, max_accel, times[times >= start] - start)
    return path, end


def directions(rng, count, planar=False):
    vectors = rng.normal(size=(count, 3)) * [1, 1, not planar]
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_control(rng, max_accel):
    """One to three thrusts within the limit, and often at it."""
    durations = STEP * rng.dirichlet(np.ones(rng.integers(1, 4)))
    sizes = max_accel * np.minimum(rng.uniform(0, 1.5, (2 * len(durations), 1)), 1)
    accels = directions(rng, len(sizes)) * sizes
    if rng.random() < 0.5:
        accels[:] = accels[0]
    return tuple(map(tuple, np.column_stack([durations, accels.reshape(-1, 6)]).tolist()))


def safety_is_proved(scenario):
    """Whether the guard is on, and the scenario meets every condition of its proof."""
    return scenario.policy.traits.guarded and not any(proof_warnings(allowances(scenario)))
