"""What every picture of a run shares: each agent's colour, and where the camera starts."""

from math import atan2, degrees
from typing import NamedTuple

import numpy as np

from covey_core.maths.vectors import points
from covey_core.scenario.model import Scenario
from covey_core.world.geometry import is_planar
from covey_core.world.timeline import formations

Colour = tuple[int, int, int]

# Legible on both white and black. Eleven, so that no usual grid gets a column of one colour.
PALETTE = bytes.fromhex(
    "4c9be8 f2994a 3fbf8f e8616e a283ee e2b93b 35bdd1 ec7fbd 8dc252 7585f0 c98f68"
)


class View(NamedTuple):
    """Degrees. At azimuth 0 the camera looks along +y; at elevation 90, straight down."""

    azimuth: float
    elevation: float


FROM_ABOVE = View(0.0, 90.0)


def agent_colour(agent: int) -> Colour:
    """Red, green and blue, from 0 to 255."""
    red, green, blue = PALETTE[3 * agent % len(PALETTE) :][:3]
    return red, green, blue


def first_view(scenario: Scenario) -> View:
    """From above if all is level; otherwise facing an upright formation, so that words read."""
    specs = [spec for _, spec, _ in formations(scenario)]
    if all(is_planar(scenario.model_copy(update={"formation": f})) for f in specs):
        return FROM_ABOVE
    for formation in specs:
        goals = points(formation.positions)
        if len(goals) < 3:
            continue
        _, spreads, axes = np.linalg.svd(goals - goals.mean(0), full_matrices=False)
        x, y, z = axes[2] if axes[2, 1] >= 0 else -axes[2]
        if spreads[2] < 0.1 * spreads[1] and abs(z) < 0.5:
            return View(degrees(atan2(-x, y)) + 12, 16.0)
    has_walls = any(obstacle.size for obstacle in scenario.obstacles)
    return View(20.0, 52.0 if has_walls else 38.0)  # steep enough to see between them


def trail_time(scenario: Scenario) -> float:
    """How long (s) a trail lasts."""
    return 0.4 * scenario.policy.arrival_time
