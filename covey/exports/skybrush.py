"""Skybrush Studio's zipped show: one CSV of times, positions and colours for each drone."""

from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from covey.exports.clip import Clip
from covey.exports.output import file_stems, whole_file
from covey.exports.safety import check_above_ground, flight_warnings
from covey.viewer.appearance import agent_colour
from covey_core.errors import InputError

HEADER = "Time [msec],x [m],y [m],z [m],Red,Green,Blue"
HIGHEST_RATE = 1000.0  # Hz: times are whole milliseconds


def write(clip: Clip, out: Path, rate: float = 4.0, ground: float = 0.0) -> list[str]:
    """Write the zip `out`, sampled at `rate` (Hz), and return lines to tell the user.

    Raises `ExportRefused` if a drone goes under z = `ground` (m), and `InputError` for too high a
    rate. Separation between the samples is not checked.
    """
    if rate > HIGHEST_RATE:
        raise InputError(f"Skybrush counts milliseconds, so --rate is at most {HIGHEST_RATE:g}")
    check_above_ground(clip, ground)
    milliseconds = np.unique(np.rint((clip.times(rate) - clip.start) * 1000).astype(int))
    times = np.minimum(clip.start + milliseconds / 1000, clip.end)
    with whole_file(out) as file, ZipFile(file, "w", ZIP_DEFLATED) as archive:
        for agent, stem in enumerate(file_stems(clip.run.names)):
            positions = clip.run.trajectories[agent].sample(times)[0] + (0, 0, clip.lift)
            colour = ",".join(map(str, agent_colour(agent)))
            rows = (
                f"{time},{x:z.6f},{y:z.6f},{z:z.6f},{colour}"
                for time, (x, y, z) in zip(milliseconds.tolist(), positions.tolist(), strict=True)
            )
            archive.writestr(f"{stem}.csv", "\r\n".join([HEADER, *rows, ""]))
    notes = [
        f"{len(times):,} samples of each drone, at {rate:g} Hz",
        *flight_warnings(clip, ground),
    ]
    if clip.run.summary.collisions:
        notes.append("warning: bodies collided in this run")
    return notes
