"""Strokes: the polylines, (vertices, 2), that letters and drawings are made of."""

import numpy as np
from svgelements import Close, Line, Move, Path

from covey_core.trajectory import Array

_CURVE_STEPS = 48  # so a whole circle turns 7.5° a step, which is never taken for a corner


def strokes_of(path: Path) -> list[Array]:
    """One stroke each time that the pen goes down, with y turned to point up."""
    runs: list[list[Array]] = []
    for segment in path.segments():
        if isinstance(segment, Move) or segment.start is None:
            runs.append([np.array([tuple(segment.end)], float)])
        elif isinstance(segment, Line | Close):
            runs[-1].append(np.array([tuple(segment.end)], float))
        else:
            runs[-1].append(np.array(segment.npoint(np.linspace(0, 1, _CURVE_STEPS + 1)[1:])))
    return [np.vstack(run) * (1, -1) for run in runs if len(run) > 1]
