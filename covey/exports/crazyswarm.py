"""Crazyswarm's polynomial CSVs, one for each drone, checked as the firmware will hold them."""

from collections.abc import Iterator
from math import inf
from pathlib import Path

import numpy as np
from scipy.interpolate import PPoly
from scipy.spatial import KDTree

from covey.exports.clip import Clip
from covey.exports.fitting import DEGREE, MOST_PIECES, fit, subdivided
from covey.exports.flight_notes import flight_notes
from covey.exports.output import Refused, file_stems, write_folder
from covey_core.extremes import Extreme, closest_approach, top_accel, top_speed
from covey_core.geometry import obstacle_path
from covey_core.measure.separation import OVERLAP
from covey_core.trajectory import State, Trajectory, free_cubic

AXES = ("x", "y", "z", "yaw")
HEADER = ",".join(["duration", *(f"{axis}^{n}" for axis in AXES for n in range(DEGREE + 1))])
MOST_ERROR = 0.01  # m
AIMS = (1e-3, 1e-5)  # m: a loose fit is smoother and smaller; a tight one keeps narrow gaps open
CUBICS_PER_PIECE = 64  # enough to follow degree 7 to well under a micrometre
SEARCH_FRAMES = 1000


def write(clip: Clip, out: Path, clearance: float | None = None) -> list[str]:
    """`clearance` is the least distance allowed between drones' centres: 2R unless given."""
    if clip.duration == 0:
        raise Refused("there is no flight to export: it lasts 0 s")
    clearance = 2 * clip.run.scenario.agents.radius if clearance is None else clearance
    flown = [clip.path(agent) for agent in range(clip.agents)]
    stems = file_stems(clip.run.names)
    for aim in AIMS:
        texts = [_to_csv(fit(path, aim)) for path in flown]
        written = [_as_firmware_holds(text) for text in texts]
        error = max(map(_checked_error, flown, written, stems))
        closest, fault = _check_gaps(clip, written, stems, clearance)
        if fault is None:
            break
    else:
        raise Refused(
            f"unsafe to fly, so nothing was written: {fault}. Fly the scenario with a larger "
            "agents.radius, and give the drones' true least distance as --clearance"
        )
    write_folder(out, {f"{s}.csv": text.encode() for s, text in zip(stems, texts, strict=True)})
    pieces = max(text.count("\n") - 1 for text in texts)
    gap = f", least separation {closest:.4g} m" if clip.agents > 1 else ""
    return [
        f"one file a drone, of up to {pieces} pieces, within {error * 1000:.2g} mm of the run",
        f"in float32: top speed {max(top_speed(path).value for path in written):.3g} m/s, "
        f"top acceleration {max(top_accel(path).value for path in written):.3g} m/s²{gap}",
        *flight_notes(clip),
    ]


def _to_csv(pieces: PPoly) -> str:
    count = len(pieces.x) - 1
    ascending = pieces.c[::-1].transpose(1, 2, 0).reshape(count, -1)
    yaw = np.zeros((count, DEGREE + 1))
    rows = np.column_stack([np.diff(pieces.x), ascending, yaw]).astype(np.float32) + 0.0
    return "\n".join([HEADER, *(",".join(f"{v:.9g}" for v in row) for row in rows.tolist()), ""])


def _as_firmware_holds(text: str) -> Trajectory:
    """The file's numbers in float32, as short cubics so that their extremes can be solved for."""
    rows = np.loadtxt(text.splitlines()[1:], delimiter=",", dtype=np.float32).astype(float)
    ascending = rows[:, 1:].reshape(len(rows), len(AXES), DEGREE + 1)[:, :3]
    breaks = np.concatenate([[0.0], rows[:, 0].cumsum()])
    pieces = PPoly(ascending.transpose(2, 0, 1)[::-1], breaks)
    times = subdivided(breaks, CUBICS_PER_PIECE)
    # Each cubic ends on its own piece, or rounding's tiny steps would read as accelerations.
    starts, ends = times[:-1], np.nextafter(times[1:], -inf)
    cubics = free_cubic(
        State(pieces(starts), pieces(starts, 1)),
        State(pieces(ends), pieces(ends, 1)),
        ends - starts,
    )
    return Trajectory(times, cubics)


def _checked_error(flown: Trajectory, written: Trajectory, name: str) -> float:
    times = subdivided(np.union1d(flown.times, written.times), 3)
    error = float(np.linalg.norm(flown.sample(times)[0] - written.sample(times)[0], axis=1).max())
    if error <= MOST_ERROR:
        return error
    reach = np.abs(flown.coefficients[:, 0]).max()
    if np.spacing(np.float32(reach)) > error / 2:
        cause = f"float32 is too coarse {reach:.3g} m from the origin: move the scenario nearer"
    else:
        cause = f"{MOST_PIECES} pieces are too few: export a stretch at a time (--start, --end)"
    raise Refused(
        f"nothing was written: {name} would stray {error * 100:.3g} cm from the run, and "
        f"{MOST_ERROR * 100:g} cm is the limit. {cause}"
    )


def _check_gaps(
    clip: Clip, paths: list[Trajectory], names: list[str], clearance: float
) -> tuple[float, str | None]:
    """The least distance between drones, and the first clearance that is broken, if any."""
    closest, pair = Extreme(inf, 0.0), ""
    for a, b in _closest_candidates(paths, clip.duration):
        approach = closest_approach(paths[a], paths[b], below=closest.value)
        if approach.value < closest.value:
            closest, pair = approach, f"{names[a]} and {names[b]}"
    gaps = [(pair, closest, clearance)]
    for number, obstacle in enumerate(clip.run.scenario.obstacles):
        track = clip.rebased(obstacle_path(obstacle, clip.start, clip.end))
        needed = obstacle.radius + clearance / 2
        for name, path in zip(names, paths, strict=True):
            approach = closest_approach(path, track, below=needed)
            gaps.append((f"{name} and obstacle {number}", approach, needed))
    faults = (
        f"{who} come within {gap.value:.6g} m at t={clip.start + gap.time:.2f} s, "
        f"where {needed:.6g} m is needed"
        for who, gap, needed in gaps
        if gap.value < needed - OVERLAP
    )
    return closest.value, next(faults, None)


def _closest_candidates(paths: list[Trajectory], duration: float) -> Iterator[tuple[int, int]]:
    """Every pair that could be the closest, given how far drones can move between frames."""
    if len(paths) < 2:
        return
    times = np.linspace(0, duration, SEARCH_FRAMES + 1)
    trees = [KDTree(frame) for frame in np.stack([p.sample(times)[0] for p in paths], axis=1)]
    least_seen = min(np.min(tree.query(tree.data, [2])[0]) for tree in trees)
    drift = max(top_speed(path).value for path in paths) * duration / SEARCH_FRAMES
    pairs = set().union(*(tree.query_pairs(least_seen + drift + OVERLAP) for tree in trees))
    yield from sorted(pairs)
