"""An animated GIF of the swarm, for slides."""

from pathlib import Path

import numpy as np
from PIL import Image

from covey.exports.clip import Clip
from covey.exports.drawing import Painter
from covey.exports.output import whole_file
from covey.viewer.appearance import View, first_view
from covey_core.errors import InputError
from covey_core.words import counted

SLOWEST, FASTEST = 0.1, 50.0  # frames a second; browsers slow down anything faster
MOST_PIXELS = 1.5e9  # Pillow holds every frame in memory, at a byte a pixel
LAST_FRAME = 1200  # ms for which the end is held before the loop restarts
COLOURS = 64  # enough for the agents and their trails; more would enlarge the file
PALETTE_FRAMES = 8  # spread over the clip, from which the colours are chosen


def write(
    clip: Clip,
    out: Path,
    rate: float = 20.0,
    speed: float = 1.0,
    width: int = 720,
    azimuth: float | None = None,
    elevation: float | None = None,
) -> list[str]:
    """Write the file `out`, `width` pixels wide, and return lines to tell the user.

    `rate` is in frames a second of playback, which runs at `speed` times real time. The camera's
    angles are in degrees. Raises `InputError` for a rate or a size that a GIF cannot have.
    """
    if not SLOWEST <= rate <= FASTEST:
        raise InputError(f"a GIF's --rate is from {SLOWEST:g} to {FASTEST:g}")
    delay = 10 * round(100 / rate)  # ms: the format counts hundredths of a second
    sampling = 1000 / delay / speed  # frames for each second of the run
    if clip.duration * sampling * width**2 > MOST_PIXELS:
        raise InputError(
            f"{clip.duration * sampling:,.0f} frames are too many for a GIF of this width: "
            "raise --speed, lower --rate or --width, or choose a stretch with --start and --end"
        )
    usual = first_view(clip.run.scenario)
    view = View(
        usual.azimuth if azimuth is None else azimuth,
        usual.elevation if elevation is None else elevation,
    )
    painter, times = Painter(clip, width, view), clip.times(sampling).tolist()
    palette = _palette(painter, clip)
    frames = (painter.frame(t).quantize(palette=palette, dither=Image.Dither.NONE) for t in times)
    delays = [delay] * (len(times) - 1) + [max(delay, LAST_FRAME)]
    with whole_file(out) as file:
        first = next(frames)
        first.save(file, "GIF", save_all=True, append_images=frames, duration=delays, loop=0)
    return [f"{counted(len(times), 'frame')} of {first.width} × {first.height}"]


def _palette(painter: Painter, clip: Clip) -> Image.Image:
    """One palette for all frames: then only the pixels that change are stored, and none flicker."""
    times = np.linspace(clip.start, clip.end, PALETTE_FRAMES)
    pixels = np.vstack([np.asarray(painter.frame(time)) for time in times])
    return Image.fromarray(pixels).quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2)
