"""Draws the frames of an animation: the swarm from a fixed, orthographic camera."""

from collections.abc import Iterable
from math import cos, floor, hypot, log10, radians, sin

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from covey.exports.clip import Clip
from covey.viewer.appearance import FROM_ABOVE, Colour, View, agent_colour, trail_time
from covey_core.trajectory import Array
from covey_core.world.clearance import Indices

BACKGROUND, GRID, SOLID = (11, 17, 32), (24, 34, 54), (57, 69, 94)
FAINT = (125, 139, 166)
BOX_FACE, BOX_EDGE = (*SOLID, 110), (84, 98, 128)  # faces are see-through, so no wall hides a drone
# Of the corners of a box: four round the bottom, then the four above them.
BOX_FACES = np.array(
    [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
)
OVERSAMPLING = 3  # Pillow draws hard edges, so draw large and shrink
MARGIN = 0.04  # of the width
ASPECTS = (0.42, 0.66)  # the least and the greatest height, over the width
LEAST_RADIUS = 1 / 180  # of the width: no body is drawn with a smaller radius
TRAIL_SHADES = (0.16, 0.32, 0.55)
POINTS_PER_SHADE = 6
FRAMING_SAMPLES = 200  # times at which to look for how far the scene reaches


class Painter:
    """Draws `clip` at any time, `width` pixels wide, framed so that the whole flight shows."""

    def __init__(self, clip: Clip, width: int, view: View) -> None:
        self._clip = clip
        turn, tilt = radians(view.azimuth), radians(view.elevation)
        right = np.array([cos(turn), sin(turn), 0])
        down = -np.array([-sin(turn) * sin(tilt), cos(turn) * sin(tilt), cos(tilt)])
        self._axes = np.column_stack([right, down])
        self._away = np.cross(right, down)

        times = np.linspace(clip.start, clip.end, FRAMING_SAMPLES)
        seen = np.vstack([*clip.run.sample(times)[0], *map(clip.goals, times)])
        flat = seen @ self._axes
        # Seen from this tilt, the downwash ellipsoid is this many times as tall as it is wide.
        self._tallness = hypot(sin(tilt), clip.run.scenario.agents.downwash * cos(tilt))
        extent = np.ptp(flat, axis=0) + 2 * clip.fleet.radius.max() * np.array(
            [2, 1 + self._tallness]
        )
        aspect = np.clip((1 - 2 * MARGIN) * extent[1] / extent[0] + 2 * MARGIN, *ASPECTS)
        self._size = OVERSAMPLING * np.array([width, round(width * aspect)])
        self._line_width = OVERSAMPLING * width / 720  # px
        self._scale = float(((self._size - 2 * MARGIN * self._size[0]) / extent).min())  # px/m
        self._centre = (flat.min(0) + flat.max(0)) / 2
        self._floor = float(seen[:, 2].min())
        self._radii = np.maximum(clip.fleet.radius * self._scale, LEAST_RADIUS * self._size[0])
        self._font = ImageFont.load_default(max(13 * self._line_width, 9 * OVERSAMPLING))
        self._backdrop = self._draw_backdrop(seen, is_map=view == FROM_ABOVE)
        is_box = clip.obstacles.radii == 0
        self._moving_boxes = np.flatnonzero(is_box & clip.obstacles.is_moving)
        self._draw_boxes(self._backdrop, np.flatnonzero(is_box & ~clip.obstacles.is_moving), 0.0)

    def frame(self, time: float) -> Image.Image:
        """The picture at `time` (s)."""
        clip, image = self._clip, self._backdrop.copy()
        self._draw_boxes(image, self._moving_boxes, time)
        draw = ImageDraw.Draw(image)
        since = max(time - trail_time(clip.run.scenario), 0)
        times = np.linspace(since, time, len(TRAIL_SHADES) * POINTS_PER_SHADE + 1)
        trails = clip.run.sample(times)[0]
        for x, y, z in trails[-1].tolist():  # plumb lines show height; from above they vanish
            self._line(draw, np.array([(x, y, z), (x, y, self._floor)]), GRID)
        for goal in self._pixels(clip.goals(time)).tolist():
            ring = self._radii.min() + 2.5 * self._line_width
            draw.circle(goal, ring, outline=SOLID, width=round(self._line_width))
        for k, shade in enumerate(TRAIL_SHADES):
            part = trails[k * POINTS_PER_SHADE : (k + 1) * POINTS_PER_SHADE + 1]
            for agent in range(clip.agent_count):
                self._line(draw, part[:, agent], _faded(agent_colour(agent), shade), 2)
        if self._tallness > 1.05:  # or the outline would only blur the body's edge
            self._draw_downwash(draw, trails[-1])
        self._draw_bodies(draw, time, trails[-1])
        caption = f"t = {time:.1f} s" + "  (partial run)" * clip.run.partial
        corner = (14 * self._line_width, self._size[1] - 12 * self._line_width)
        draw.text(corner, caption, FAINT, self._font, "ls")
        return image.reduce(OVERSAMPLING)

    def _draw_boxes(self, image: Image.Image, boxes: Indices, time: float) -> None:
        draw, obstacles = ImageDraw.Draw(image, "RGBA"), self._clip.obstacles
        for box in boxes.tolist():
            outline = obstacles.corners(box) + obstacles.velocities[box, :2] * time
            heights = np.repeat(self._clip.box_heights(box, time), 4)
            corners = np.column_stack([np.tile(outline, (2, 1)), heights])
            for face in corners[BOX_FACES]:
                # On a box, this offset is the face's outward normal.
                if (face.mean(0) - corners.mean(0)) @ self._away < 0:
                    draw.polygon(self._pixels(face).ravel().tolist(), BOX_FACE)
                    self._line(draw, face[[0, 1, 2, 3, 0]], BOX_EDGE)

    def _draw_downwash(self, draw: ImageDraw.ImageDraw, positions: Array) -> None:
        for agent, centre in enumerate(self._pixels(positions)):
            half = self._radii[agent] * np.array([1, self._tallness])
            bounds = [*(centre - half).tolist(), *(centre + half).tolist()]
            colour = _faded(agent_colour(agent), 0.55)
            draw.ellipse(bounds, outline=colour, width=round(self._line_width))

    def _draw_bodies(self, draw: ImageDraw.ImageDraw, time: float, positions: Array) -> None:
        """Agents and round obstacles, the furthest first."""
        clip, crashed = self._clip, self._clip.crashed(time)
        obstacles = zip(clip.obstacle_centres(time), clip.obstacles.radii, strict=True)
        bodies = [(at, radius * self._scale, SOLID) for at, radius in obstacles if radius]
        bodies += [
            (at, self._radii[agent], FAINT if agent in crashed else agent_colour(agent))
            for agent, at in enumerate(positions)
        ]
        for centre, radius, colour in sorted(bodies, key=lambda body: -body[0] @ self._away):
            draw.circle(self._pixels(centre).tolist(), radius, colour)

    def _line(
        self, draw: ImageDraw.ImageDraw, points: Array, colour: Colour, weight: float = 1
    ) -> None:
        draw.line(self._pixels(points).ravel().tolist(), colour, round(weight * self._line_width))

    def _pixels(self, points: Array) -> Array:
        """Where points (..., 3) of the world fall in the oversampled picture, (..., 2)."""
        return np.asarray((points @ self._axes - self._centre) * self._scale + self._size / 2)

    def _draw_backdrop(self, seen: Array, is_map: bool) -> Image.Image:
        """A grid on the floor, and a bar as long as one of its cells."""
        image = Image.new("RGB", tuple(self._size.tolist()), BACKGROUND)
        draw = ImageDraw.Draw(image)
        cell = _round_up(max(self._size[0] / 16 / self._scale, np.ptp(seen, axis=0).max() / 40))
        beyond = self._size[0] / self._scale if is_map else 0
        low = np.floor((seen.min(0)[:2] - beyond) / cell)
        high = np.ceil((seen.max(0)[:2] + beyond) / cell)
        xs, ys = (cell * np.arange(first, last + 1) for first, last in zip(low, high, strict=True))
        crossings = np.stack(np.broadcast_arrays(xs[:, None], ys, self._floor), -1)
        for line in [*crossings, *crossings.swapaxes(0, 1)]:
            self._line(draw, line[[0, -1]], GRID)

        right, bottom = (self._size - 14 * self._line_width).tolist()
        draw.line(
            [right - cell * self._scale, bottom, right, bottom], FAINT, round(2 * self._line_width)
        )
        draw.text((right, bottom - 6 * self._line_width), f"{cell:g} m", FAINT, self._font, "rs")
        return image


def _faded(colour: Iterable[int], share: float) -> Colour:
    """`share` of the way from the background to `colour`."""
    red, green, blue = (round(n + share * (c - n)) for n, c in zip(BACKGROUND, colour, strict=True))
    return red, green, blue


def _round_up(length: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** floor(log10(length))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= length)
