"""Forests and mazes drawn from a seed, each with traffic in both directions."""

import numpy as np

from covey_core.reading.load import resolve

RADIUS = 0.15


def draw_room(seed):
    """Even seeds are forests, and odd ones mazes."""
    rng = np.random.default_rng([seed, 1])
    starts, goals, obstacles, (low, high), due = (_maze if seed % 2 else _forest)(rng)
    faulty = rng.random() < 0.3
    return resolve(
        {
            "seed": seed,
            "agents": {"positions": starts, "radius": RADIUS, "sensing_radius": 3.0},
            "formation": {"positions": goals},
            "policy": {"assignment": "fixed", "arrival_time": due},
            "link": {"latency": rng.uniform(0, 0.3), "loss": rng.uniform(0, 0.2)} if faulty else {},
            "world": {"min": low, "max": high},
            "obstacles": obstacles,
            "clock": {"max_time": 200.0},
        }
    )


def _forest(rng):
    """Four to ten agents swap across a ring 8 m wide, among boxes and discs that may touch."""
    count = int(rng.integers(4, 11))
    angles = rng.uniform(0, 2 * np.pi) + np.arange(count) * 2 * np.pi / count
    starts = 4 * np.c_[np.cos(angles), np.sin(angles)]
    obstacles = []
    for _ in range(rng.integers(10, 31)):
        angle, distance = rng.uniform(0, 2 * np.pi), 3 * np.sqrt(rng.random())
        tree = {"position": [distance * np.cos(angle), distance * np.sin(angle)]}
        if rng.random() < 0.5:
            obstacles.append(tree | {"radius": rng.uniform(0.15, 0.4)})
        else:
            size = rng.uniform(0.3, 0.7, 2).tolist()
            obstacles.append(tree | {"size": size, "rotate_degrees": rng.uniform(0, 90)})
    return starts.tolist(), (-starts).tolist(), obstacles, ([-5, -5], [5, 5]), 25.0


def _maze(rng):
    """Two to four agents on each side of a maze with one way through, one or two bodies wide."""
    cells, width, wall = int(rng.integers(3, 5)), rng.choice([0.5, 0.5, 0.9]), 0.2
    pitch = width + wall
    doors = {((-1, int(rng.integers(cells))), 0), ((cells - 1, int(rng.integers(cells))), 0)}
    trail, seen = [(0, 0)], {(0, 0)}
    while trail:  # a depth-first walk opens one door into each cell
        x, y = trail[-1]
        steps = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
        if fresh := [c for c in steps if c not in seen and 0 <= min(c) <= max(c) < cells]:
            cell = fresh[rng.integers(len(fresh))]
            doors.add((min(cell, trail[-1]), int(cell[0] == x)))
            trail.append(cell)
            seen.add(cell)
        else:
            trail.pop()
    walls = [((x, y), 0) for x in range(-1, cells) for y in range(cells)]
    walls += [((x, y), 1) for x in range(cells) for y in range(-1, cells)]
    obstacles = [
        {
            "position": [(x + 1 - axis / 2) * pitch, (y + 0.5 + axis / 2) * pitch],
            "size": [pitch + wall, wall] if axis else [wall, pitch + wall],
        }
        for (x, y), axis in walls
        if ((x, y), axis) not in doors
    ]
    side = cells * pitch
    rows = side / 2 + 0.5 * (np.arange(count := rng.integers(2, 5)) - (count - 1) / 2)
    left, right = ([[x, y] for y in rows.tolist()] for x in (-1.0, side + 1.0))
    bounds = [-2.0, 0.0], [side + 2.0, side]
    return left + right, right[::-1] + left[::-1], obstacles, bounds, 30.0
