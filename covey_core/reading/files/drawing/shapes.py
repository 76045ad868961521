"""Walk an SVG as a renderer does, and list the shapes that it would draw."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import svgelements
from svgelements import Matrix

from covey_core.reading.figures.strokes import strokes_of
from covey_core.reading.files.drawing.regions import Region, area, bounds, cut
from covey_core.reading.files.drawing.style import (
    INITIAL,
    Paint,
    Style,
    StyleSheet,
    paint,
    parse_opacity,
    tag_of,
)
from covey_core.trajectory import Array

_BASIC_SHAPES = {
    "circle": svgelements.Circle,
    "ellipse": svgelements.Ellipse,
    "line": svgelements.SimpleLine,
    "polyline": svgelements.Polyline,
    "polygon": svgelements.Polygon,
    "rect": svgelements.Rect,
}
_HORIZONTAL = ("x", "cx", "rx", "x1", "x2", "width")
_VERTICAL = ("y", "cy", "ry", "y1", "y2", "height")
_NEVER_CHOSEN = ("foreignObject", "desc", "title", "metadata")  # by a <switch>
_FONT_SIZE = 16.0  # px, a browser's default: what 1em stands for
_UNSTATED_PAGE = 1000.0  # px: what 100% stands for in a drawing that states no size


class Shape(NamedTuple):
    strokes: list[Array]  # on the page, with y pointing down
    fill: Paint | None
    stroke: Paint | None


class _Context(NamedTuple):
    """What an element takes from those above it."""

    lineage: tuple[Element, ...]
    style: Style
    matrix: Matrix
    viewport: tuple[float, float]
    opacity: float = 1.0


class Drawing:
    """An SVG's page and its `shapes`, in the order of painting and cut to their clips and masks."""

    def __init__(self, root: Element) -> None:
        self._by_id = elements_by_id(root)
        self._sheet = StyleSheet(root)
        self._clips: dict[tuple[Element, str], Region] = {}
        self.has_text = self.has_image = False
        box = _view_box(root)
        size = [root.get(key, "100%") for key in ("width", "height")]
        if box is None and not any(side.endswith("%") for side in size):
            box = (0.0, 0.0, _length(size[0], 0), _length(size[1], 0))
        self.has_edges = box is not None  # else the page is as large as the window that shows it
        box = box or (0.0, 0.0, _UNSTATED_PAGE, _UNSTATED_PAGE)
        self.page = _rectangle(*box)
        self.shapes = list(self._shapes(root, _Context((), INITIAL, Matrix(), box[2:])))

    def _shapes(self, element: Element, above: _Context) -> Iterator[Shape]:
        context = self._entered(element, above)
        if context.style.get("display", "").lower() == "none":
            return
        shapes = list(self._content(element, context))
        for key in ("clip-path", "mask"):
            link = re.search(r"#[^)'\"\s]+", context.style.get(key, ""))
            if shapes and link and link[0] in self._by_id:
                region = self._clip(self._by_id[link[0]], context, shapes)
                shapes = [part for shape in shapes if (part := _clipped(shape, region)).strokes]
        yield from shapes

    def _entered(self, element: Element, above: _Context) -> _Context:
        lineage = (*above.lineage, element)
        style = self._sheet.style(lineage, above.style)
        matrix = Matrix(style.get("transform", "").replace("none", ""))
        matrix.render(ppi=svgelements.DEFAULT_PPI, relative_length=above.viewport[0])
        opacity = above.opacity * parse_opacity(style.get("opacity", "1"))
        return _Context(lineage, style, matrix * above.matrix, above.viewport, opacity)

    def _content(self, element: Element, context: _Context) -> Iterator[Shape]:
        """Anything not named here, such as <defs>, <mask> or <marker>, is not drawn in place."""
        tag, children = tag_of(element), list(element)
        is_used = len(context.lineage) > 1 and tag_of(context.lineage[-2]) == "use"
        if tag == "use":
            children = used_by(element, self._by_id)
            x, y = (_lengths(context).get(key, 0.0) for key in "xy")
            context = context._replace(matrix=Matrix.translate(x, y) * context.matrix)
        elif (tag == "svg" and len(context.lineage) > 1) or (tag == "symbol" and is_used):
            context = _in_viewport(element, context, is_used)
        elif tag == "switch":  # Illustrator puts its own data first, for itself alone
            children = [c for c in children if not c.get("requiredExtensions")]
            children = [c for c in children if tag_of(c) not in _NEVER_CHOSEN][:1]
        elif tag not in ("svg", "g", "a"):
            yield from self._leaf(element, context)
            return
        for child in children:
            yield from self._shapes(child, context)

    def _leaf(self, element: Element, context: _Context) -> Iterator[Shape]:
        tag = tag_of(element)
        if context.style.get("visibility", "").lower() in ("hidden", "collapse"):
            return
        fill, stroke = (paint(context.style, kind, context.opacity) for kind in ("fill", "stroke"))
        if tag in ("text", "flowRoot") and "".join(element.itertext()).strip():
            self.has_text |= bool(fill or stroke)
        self.has_image |= tag == "image" and context.opacity > 0
        if tag != "path" and tag not in _BASIC_SHAPES:
            return
        strokes = [_moved(s * (1, -1), context.matrix) for s in strokes_of(_path(tag, context))]
        if fill and not stroke:  # a fill closes an open outline, and leaves no mark on a line
            filled = [_closed(s) for s in strokes if _has_inside(s)]
            strokes, fill = (filled, fill) if filled else (strokes, None)
        if strokes:
            yield Shape(strokes, fill, stroke)

    def _clip(self, clip: Element, context: _Context, shapes: list[Shape]) -> Region:
        """The region in which a <clipPath> or <mask> lets `shapes` show."""
        matrix = context.matrix
        if "objectBoundingBox" in (clip.get("clipPathUnits"), clip.get("maskContentUnits")):
            own = [_moved(s, ~matrix) for shape in shapes for s in shape.strokes]
            (left, top), (right, bottom) = bounds(own).tolist()
            matrix = Matrix(right - left, 0, 0, bottom - top, left, top) * matrix
        key = (clip, repr(matrix))
        if key not in self._clips:
            self._clips[key] = []  # in case it refers to itself
            inner = self._entered(clip, _Context((), INITIAL, matrix, context.viewport))
            flags = self.has_text, self.has_image
            found = [shape for child in clip for shape in self._shapes(child, inner)]
            self.has_text, self.has_image = flags
            if tag_of(clip) == "mask":  # which hides by black, unless it goes by alpha
                dark = "" if inner.style.get("mask-type") == "alpha" else "#000000"
                found = [s for s in found if any(p and p.colour != dark for p in s[1:])]
            self._clips[key] = [stroke for shape in found for stroke in shape.strokes]
        return self._clips[key]


def elements_by_id(root: Element) -> dict[str, Element]:
    """The elements that can be referred to, by "#id"."""
    return {f"#{element.get('id')}": element for element in root.iter() if element.get("id")}


def used_by(element: Element, by_id: dict[str, Element]) -> list[Element]:
    """The one element that `element` copies, if it is a <use>."""
    links = [value for key, value in element.items() if key.endswith("href")]
    return [by_id[link] for link in links[:1] if link in by_id and tag_of(element) == "use"]


def is_whole(parts: list[Array], strokes: list[Array]) -> bool:
    """Whether cutting `strokes` into `parts` took nothing away."""
    return [id(part) for part in parts] == [id(stroke) for stroke in strokes]


def _clipped(shape: Shape, region: Region) -> Shape:
    parts = cut(shape.strokes, region)
    if shape.fill and not is_whole(parts, shape.strokes):  # the fill now ends at the region's edge
        if is_whole(cut(region, shape.strokes), region):
            return shape._replace(strokes=region)
        parts += cut(region, shape.strokes, on_edge=False)
    return shape._replace(strokes=parts)


def _path(tag: str, context: _Context) -> svgelements.Path:
    if tag == "path":
        return svgelements.Path(context.style.get("d", ""))
    shape = _BASIC_SHAPES[tag]({"points": context.style.get("points", ""), **_lengths(context)})
    required = {"circle": ["r"], "rect": ["width", "height"]}.get(tag, [])
    if shape.is_degenerate() or not all(key in context.style for key in required):
        return svgelements.Path()
    return svgelements.Path(shape)


def _lengths(context: _Context) -> dict[str, float]:
    """The element's positions and sizes, in px."""
    width, height = context.viewport
    whole = dict.fromkeys(_HORIZONTAL, width) | dict.fromkeys(_VERTICAL, height)
    whole["r"] = float(np.hypot(width, height) / np.sqrt(2))
    given = {key: text for key in whole if (text := context.style.get(key, "auto")) != "auto"}
    return {key: _length(text, whole[key]) for key, text in given.items()}


def _length(text: str, whole: float) -> float:
    """A length such as "2cm" in px. `whole` is what 100% stands for."""
    sizes = {"font_size": _FONT_SIZE, "font_height": _FONT_SIZE / 2}
    length = svgelements.Length(text.replace("rem", "em"))
    return float(length.value(ppi=svgelements.DEFAULT_PPI, relative_length=whole, **sizes))


def _view_box(element: Element) -> tuple[float, float, float, float] | None:
    numbers = [float(part) for part in element.get("viewBox", "").replace(",", " ").split()]
    if len(numbers) != 4 or min(numbers[2:]) <= 0:
        return None
    return numbers[0], numbers[1], numbers[2], numbers[3]


def _in_viewport(element: Element, context: _Context, is_used: bool) -> _Context:
    """Inside a <symbol> or an inner <svg>, which fits its viewBox to the size it is given."""
    given = _lengths(context)
    if is_used:
        use = _lengths(context._replace(style=dict(context.lineage[-2].items())))
        given |= {key: use[key] for key in ("width", "height") if key in use}
    width, height = (
        given.get("width", context.viewport[0]),
        given.get("height", context.viewport[1]),
    )
    box = _view_box(element) or (0.0, 0.0, width, height)
    fit = svgelements.Viewbox.viewbox_transform(
        given.get("x", 0),
        given.get("y", 0),
        width,
        height,
        *box,
        element.get("preserveAspectRatio"),
    )
    return context._replace(matrix=Matrix(fit) * context.matrix, viewport=box[2:])


def _moved(stroke: Array, matrix: Matrix) -> Array:
    linear = np.array([[matrix.a, matrix.b], [matrix.c, matrix.d]], float)
    moved: Array = stroke @ linear + (float(matrix.e), float(matrix.f))
    return moved


def _rectangle(x: float, y: float, width: float, height: float) -> Array:
    return np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (width, height) + (x, y)


def _closed(stroke: Array) -> Array:
    return stroke if np.allclose(stroke[0], stroke[-1]) else np.vstack([stroke, stroke[:1]])


def _has_inside(stroke: Array) -> bool:
    """Whether its vertices are not all in line. A bow tie has an inside, though no net area."""
    return bool(area(stroke) > 0 or np.linalg.matrix_rank(stroke - stroke[0]) == 2)
