"""A swarm of any size, for the benchmarks of cost. They run in the released code too."""

from collections.abc import Mapping
from math import sqrt

from covey import load_scenario
from covey_core.scenario.model import Scenario

AREA = 0.9  # m² for each agent, as in the paper's scenario


def gathering(count: int, settings: Mapping[str, object]) -> Scenario:
    """A seeded scatter that gathers into a grid, at the same density for any `count`."""
    side = sqrt(AREA * count)
    agents = {"count": count, "area": [side, side], "sensing_radius": 1.3}
    return load_scenario({"agents": agents, "formation": {"shape": "grid"}}, settings)
