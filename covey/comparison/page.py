"""The page that replays two runs together."""

from pathlib import Path

import numpy as np

from covey.comparison.outline import Comparison
from covey.viewer.document import render, run_name
from covey.viewer.replay import whole_run
from covey_core.maths.vectors import points
from covey_core.runs.folder import replace_text
from covey_core.runs.recording import Recording
from covey_core.trajectory import Array
from covey_core.world.geometry import start_states

SHARED_EXTENT = 2  # runs share a camera if together they are at most this many times the smaller


def write_page(comparison: Comparison, path: Path) -> None:
    """Write the page as `path`. Raises `ServiceError` if it cannot be written."""
    first, second = comparison.runs
    origin = _shared_origin(first, second)
    data = {
        "runs": [whole_run(run.folder, origin)[0] for run in comparison.runs],
        "names": [run_name(run.folder) for run in comparison.runs],
        "hasTwins": first.scenario.agents.positions == second.scenario.agents.positions,
        "verdict": {
            "tone": "compared",
            "headline": comparison.headline,
            "remarks": comparison.remarks,
        },
        "changes": list(map(tuple, comparison.settings)),
        "results": list(map(tuple, comparison.results)),
        "findings": [finding._asdict() for finding in comparison.findings],
        "divergence": comparison.divergence and comparison.divergence.time,
    }
    page = render(
        first.folder, "comparison.js", tone="compared", headline=comparison.headline, data=data
    )
    replace_text(path, page)


def _shared_origin(first: Recording, second: Recording) -> Array | None:
    """Runs in much the same place get one origin, and so one camera. None if they are not."""
    places = [
        np.vstack([start_states(scenario.agents).position, points(scenario.formation.positions)])
        for scenario in (first.scenario, second.scenario)
    ]
    smaller = min(np.ptp(each, axis=0).max() for each in places)
    is_shared = np.ptp(np.vstack(places), axis=0).max() <= SHARED_EXTENT * smaller
    return places[0].mean(0) if is_shared else None
