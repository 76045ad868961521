"""Covey: fly a swarm into a moving formation, with no collisions and no central planner.

Each name loads on first use, so that importing the package costs nothing. See docs/api.md.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from covey.api import load_scenario, read_run, run, simulate, sweep
    from covey.planning import plan_trajectory
    from covey.sweeps.results import Results
    from covey_core.errors import CoveyError, InputError
    from covey_core.runs.recording import Recording
    from covey_core.runs.summary import Summary
    from covey_core.scenario.model import Scenario
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES.get(name, "covey.api")), name)


__all__ = [
    "CoveyError",
    "InputError",
    "Recording",
    "Results",
    "Scenario",
    "Summary",
    "load_scenario",
    "plan_trajectory",
    "read_run",
    "run",
    "simulate",
    "sweep",
]

# Where a name is loaded from, if not from covey.api.
_MODULES = {
    "CoveyError": "covey_core.errors",
    "InputError": "covey_core.errors",
    "plan_trajectory": "covey.planning",
}


def __dir__() -> list[str]:
    return __all__
