"""Whole scenarios drawn from a seed, over the scales and faults that `robust` is to survive."""

import numpy as np

from covey_core.geometry import quiet_gap, safe_speed
from covey_core.scenario.load import resolve
from covey_core.scenario.model import Body

STEP = 0.05


def draw(seed):
    rng = np.random.default_rng(seed)
    count, axes = int(rng.integers(2, 31)), int(rng.choice([2, 2, 3]))
    radius = float(np.exp(rng.uniform(np.log(0.025), np.log(0.5))))
    max_speed = radius * rng.uniform(8, 25)
    body = Body(
        radius=radius,
        sensing_radius=np.inf if rng.random() < 0.1 else radius * rng.uniform(10, 40),
        max_speed=max_speed,
        max_accel=max_speed * rng.uniform(1, 4),
    )
    fixed = rng.random() < 0.2
    side = radius * rng.uniform(10, 20) * count ** (1 / axes)
    starts = _scatter(rng, count, axes, side, radius * rng.uniform(2.2, 6))

    def formation():
        spare = 0 if fixed or rng.random() < 0.6 else int(rng.integers(-3, 4))
        return _formation(rng, max(1, count + spare), axes, body, side)

    events = []
    if rng.random() < 0.3:
        for agent in rng.choice(count, min(count - 1, rng.integers(1, 4)), replace=False):
            events.append({"at": rng.uniform(0, 15), "crash": [int(agent)]})
    if rng.random() < 0.25:
        events.append({"at": rng.uniform(1, 15), "formation": formation()})
    if rng.random() < 0.2:
        events.append({"at": rng.uniform(1, 15), "link": _link(rng)})
    return resolve(
        {
            "seed": seed,
            "agents": {**body.model_dump(), "positions": starts.tolist()},
            "formation": formation(),
            "policy": {"assignment": "fixed" if fixed else "negotiated"},
            "link": _link(rng),
            "clock": {"step": STEP, "max_time": 400.0},
            "events": sorted(events, key=lambda event: event["at"]),
        }
    )


def _formation(rng, count, axes, body, side):
    """Still, drifting or swaying, and never tighter or faster than the guard allows."""
    cap = safe_speed(body, STEP)
    drift = _direction(rng, axes) * cap * rng.uniform(0, 0.35) * (rng.random() < 0.5)
    sway = _direction(rng, axes) * body.radius * rng.uniform(0.5, 2.5) * (rng.random() < 0.3)
    rate = rng.uniform(0.5, 1.0)
    speed = np.linalg.norm(drift) + np.linalg.norm(sway)
    spacing = body.radius * rng.uniform(3, 8) + quiet_gap(speed, body, STEP)
    spacing += np.linalg.norm(sway) / rate
    extent = spacing * rng.uniform(1.4, 2.2) * count ** (1 / axes)
    corner = (side - extent) / 2 + rng.uniform(-0.5, 0.5, axes) * side
    table = {
        "positions": (corner + _scatter(rng, count, axes, extent, spacing)).tolist(),
        "velocity": drift.tolist(),
    }
    if sway.any():
        goals = list(range(0, count, 2))
        table["sway"] = [{"goals": goals, "velocity": sway.tolist(), "angular_frequency": rate}]
    return table


def _link(rng):
    return {
        "latency": float(rng.choice([0, 0, rng.uniform(0, 0.3), rng.uniform(0, 3)])),
        "jitter": float(rng.choice([0, rng.uniform(0, 0.5)])),
        "loss": float(
            rng.choice([0, rng.uniform(0, 0.5), rng.uniform(0.5, 1), 1], p=[0.45, 0.35, 0.1, 0.1])
        ),
    }


def _direction(rng, axes):
    vector = rng.normal(size=axes)
    return vector / np.linalg.norm(vector)


def _scatter(rng, count, axes, side, spacing):
    points = np.empty((0, axes))
    while len(points) < count:
        point = rng.uniform(0, side, axes)
        if (np.linalg.norm(points - point, axis=1) > spacing).all():
            points = np.vstack([points, point])
        else:
            side *= 1.001  # so that a tight draw cannot jam
    return points
