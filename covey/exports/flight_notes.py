"""What a pilot must know before flying an export on real drones."""

import numpy as np

from covey.exports.clip import Clip

AT_REST = 0.01  # m/s


def flight_notes(clip: Clip) -> list[str]:
    notes = []
    positions, velocities, _ = clip.run.sample(np.linspace(clip.start, clip.end, 200))
    if positions[..., 2].max() + clip.lift <= 0:
        notes.append("warning: the whole flight is at or under z = 0; --height lifts a planar run")
    for moment, frame in (("start", velocities[0]), ("end", velocities[-1])):
        speed = np.linalg.norm(frame, axis=1).max()
        if speed > AT_REST:
            notes.append(f"warning: drones are not at rest at the {moment} (up to {speed:.2g} m/s)")
    return notes
