"""Draws the frames of an animation: the swarm from a fixed, orthographic camera."""

from collections.abc import Iterable
from math import cos, floor, log10, radians, sin

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from covey.exports.clip import Clip
from covey.viewer.look import FROM_ABOVE, View, agent_colour, trail_time
from covey_core.trajectory import Array

Colour = tuple[int, int, int]

NIGHT, GRID, SOLID = (11, 17, 32), (24, 34, 54), (57, 69, 94)
FAINT = (125, 139, 166)
OVERSAMPLING = 3  # Pillow draws hard edges, so draw large and shrink
MARGIN = 0.04  # of the width
ASPECTS = (0.42, 0.66)  # the least and the greatest height, over the width
VISIBLE = 1 / 180  # of the width: no body is drawn with a smaller radius
TRAIL_SHADES = (0.16, 0.32, 0.55)
POINTS_PER_SHADE = 6
SURVEY_FRAMES = 200


class Painter:
    def __init__(self, clip: Clip, width: int, view: View) -> None:
        self._clip = clip
        turn, tilt = radians(view.azimuth), radians(view.elevation)
        right = np.array([cos(turn), sin(turn), 0])
        down = -np.array([-sin(turn) * sin(tilt), cos(turn) * sin(tilt), cos(tilt)])
        self._axes = np.column_stack([right, down])
        self._away = np.cross(right, down)

        times = np.linspace(clip.start, clip.end, SURVEY_FRAMES)
        seen = np.vstack([*clip.run.sample(times)[0], *map(clip.goals, times)])
        flat = seen @ self._axes
        extent = np.ptp(flat, axis=0) + 4 * clip.run.scenario.agents.radius
        aspect = np.clip((1 - 2 * MARGIN) * extent[1] / extent[0] + 2 * MARGIN, *ASPECTS)
        self._size = OVERSAMPLING * np.array([width, round(width * aspect)])
        self._unit = OVERSAMPLING * width / 720  # a line's width
        self._scale = float(((self._size - 2 * MARGIN * self._size[0]) / extent).min())  # px/m
        self._centre = (flat.min(0) + flat.max(0)) / 2
        self._floor = float(seen[:, 2].min())
        self._radius = max(clip.run.scenario.agents.radius * self._scale, VISIBLE * self._size[0])
        self._font = ImageFont.load_default(max(13 * self._unit, 9 * OVERSAMPLING))
        self._backdrop = self._draw_backdrop(seen, is_map=view == FROM_ABOVE)

    def frame(self, time: float) -> Image.Image:
        clip, image = self._clip, self._backdrop.copy()
        draw = ImageDraw.Draw(image)
        since = max(time - trail_time(clip.run.scenario), 0)
        times = np.linspace(since, time, len(TRAIL_SHADES) * POINTS_PER_SHADE + 1)
        trails = clip.run.sample(times)[0]
        for x, y, z in trails[-1].tolist():  # plumb lines show height; from above they vanish
            self._line(draw, np.array([(x, y, z), (x, y, self._floor)]), GRID)
        for goal in self._pixels(clip.goals(time)).tolist():
            ring = self._radius + 2.5 * self._unit
            draw.circle(goal, ring, outline=SOLID, width=round(self._unit))
        for k, shade in enumerate(TRAIL_SHADES):
            part = trails[k * POINTS_PER_SHADE : (k + 1) * POINTS_PER_SHADE + 1]
            for agent in range(clip.agents):
                self._line(draw, part[:, agent], _faded(agent_colour(agent), shade), 2)
        self._draw_bodies(draw, time, trails[-1])
        caption = f"t = {time:.1f} s" + "  (partial run)" * clip.run.partial
        corner = (14 * self._unit, self._size[1] - 12 * self._unit)
        draw.text(corner, caption, FAINT, self._font, "ls")
        return image.reduce(OVERSAMPLING)

    def _draw_bodies(self, draw: ImageDraw.ImageDraw, time: float, positions: Array) -> None:
        crashed = self._clip.crashed(time)
        bodies = [(at, size * self._scale, SOLID) for at, size in self._clip.obstacles(time)]
        bodies += [
            (at, self._radius, FAINT if agent in crashed else agent_colour(agent))
            for agent, at in enumerate(positions)
        ]
        for centre, radius, colour in sorted(bodies, key=lambda body: -body[0] @ self._away):
            draw.circle(self._pixels(centre).tolist(), radius, colour)

    def _line(
        self, draw: ImageDraw.ImageDraw, points: Array, colour: Colour, weight: float = 1
    ) -> None:
        draw.line(self._pixels(points).ravel().tolist(), colour, round(weight * self._unit))

    def _pixels(self, points: Array) -> Array:
        return np.asarray((points @ self._axes - self._centre) * self._scale + self._size / 2)

    def _draw_backdrop(self, seen: Array, is_map: bool) -> Image.Image:
        """A grid on the floor, and a bar as long as one of its cells."""
        image = Image.new("RGB", tuple(self._size.tolist()), NIGHT)
        draw = ImageDraw.Draw(image)
        cell = _round_up(max(self._size[0] / 16 / self._scale, np.ptp(seen, axis=0).max() / 40))
        beyond = self._size[0] / self._scale if is_map else 0
        low = np.floor((seen.min(0)[:2] - beyond) / cell)
        high = np.ceil((seen.max(0)[:2] + beyond) / cell)
        xs, ys = (cell * np.arange(first, last + 1) for first, last in zip(low, high, strict=True))
        crossings = np.stack(np.broadcast_arrays(xs[:, None], ys, self._floor), -1)
        for line in [*crossings, *crossings.swapaxes(0, 1)]:
            self._line(draw, line[[0, -1]], GRID)

        right, bottom = (self._size - 14 * self._unit).tolist()
        draw.line([right - cell * self._scale, bottom, right, bottom], FAINT, round(2 * self._unit))
        draw.text((right, bottom - 6 * self._unit), f"{cell:g} m", FAINT, self._font, "rs")
        return image


def _faded(colour: Iterable[int], share: float) -> Colour:
    """`share` of the way from the background to `colour`."""
    red, green, blue = (round(n + share * (c - n)) for n, c in zip(NIGHT, colour, strict=True))
    return red, green, blue


def _round_up(length: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** floor(log10(length))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= length)
