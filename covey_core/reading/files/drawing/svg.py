"""The outlines that someone who looks at an SVG drawing sees.

Left out: what is hidden, transparent, wholly covered by a later fill, clipped away or off the page,
and a rectangle that is only the backdrop. Ignored: bitmaps, markers such as arrowheads, dashes (the
line is taken whole) and holes in masks. Text is refused, since its outlines depend on the font.
"""

from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from covey_core.errors import InputError
from covey_core.reading.files.drawing.regions import area, bounds, contains, cut
from covey_core.reading.files.drawing.shapes import (
    Drawing,
    Shape,
    elements_by_id,
    is_whole,
    used_by,
)
from covey_core.reading.files.found import naming_file
from covey_core.reading.files.textfile import read_text
from covey_core.scenario.limits import MAX_DRAWING_BYTES, MAX_DRAWING_ELEMENTS
from covey_core.trajectory import Array

_WHITE = "#ffffff"
_WHOLE_PAGE = 0.99  # of its width and height: exports round the backdrop's size
_RECTANGULAR = 0.9  # of its bounding box's area: rounded corners pass, and a disc's 0.79 does not


def read_svg(path: Path) -> list[Array]:
    """The strokes of every shape that shows, transformed as drawn, with y pointing up.

    Raises InputError, and warns with an InputWarning of what may not be meant.
    """
    doubts: list[str] = []
    with naming_file(path, doubts):
        root, drawing = _parse(read_text(path, MAX_DRAWING_BYTES).lstrip())
        if drawing.has_text:
            raise InputError("holds text; convert it to paths, or spell it with the text key")
        if drawing.has_image:
            doubts.append("holds a bitmap, which is left out; trace it to paths to fly it")
        if not drawing.shapes:
            raise InputError(doubts[0] if doubts else "has no visible path or shape")
        if not all(np.isfinite(s).all() for shape in drawing.shapes for s in shape.strokes):
            raise InputError("has a coordinate that is not a finite number")
        if any(element.get("id") == "matplotlib.axis_1" for element in root.iter()):
            doubts.append('shows its axes, which are flown too; hide them with ax.axis("off")')
        return [stroke * (1, -1) for shape in _seen(drawing, doubts) for stroke in shape.strokes]


def _parse(text: str) -> tuple[ElementTree.Element, Drawing]:
    try:
        root = ElementTree.fromstring(text)
        _refuse_oversized(root)
        return root, Drawing(root)
    except RecursionError:
        raise InputError("nests too deeply, or a <use> in it refers to itself") from None
    except InputError:
        raise
    except Exception as error:  # svgelements raises whatever a bad attribute leads it to
        raise InputError(f"is not valid SVG: {str(error) or 'a shape is malformed'}") from None


def _refuse_oversized(root: ElementTree.Element) -> None:
    by_id = elements_by_id(root)

    def drawn(element: ElementTree.Element) -> Iterator[ElementTree.Element]:
        yield element
        for child in (*element, *used_by(element, by_id)):
            yield from drawn(child)

    size = 0
    for count, element in enumerate(drawn(root), 1):
        size += sum(map(len, element.attrib.values()))
        if count > MAX_DRAWING_ELEMENTS or size > MAX_DRAWING_BYTES:
            raise InputError(
                "with each <use> copied out, is over the limit of "
                f"{MAX_DRAWING_ELEMENTS:,} elements or {MAX_DRAWING_BYTES / 1e6:g} MB"
            )


def _seen(drawing: Drawing, doubts: list[str]) -> list[Shape]:
    painted = [shape for shape in drawing.shapes if shape.fill or shape.stroke]
    if not painted:
        doubts.append("paints nothing, so its unpainted outlines are flown; give them a stroke")
        return drawing.shapes
    figure = _without_backdrop(_uncovered(painted), drawing.page)
    if drawing.has_edges:
        figure = _on_page(figure, drawing.page, doubts)
    return figure or painted[-1:]  # a lone rectangle is the drawing, however large


def _on_page(shapes: list[Shape], page: Array, doubts: list[str]) -> list[Shape]:
    """The parts of `shapes` that lie on the page; or all of them, if none does."""
    low, high = bounds([page])
    kept, whole = [], True
    for shape in shapes:
        box = bounds(shape.strokes)
        is_within = (box[0] >= low).all() and (box[1] <= high).all()
        parts = shape.strokes if is_within else cut(shape.strokes, [page])
        whole &= is_whole(parts, shape.strokes)
        kept += [shape._replace(strokes=parts)] * bool(parts)
    if not whole:
        fate = "left out" if kept else "flown all the same, as nothing is on it"
        doubts.append(f"what lies off the page is {fate}; fit the page to the drawing")
    return kept or shapes


def _uncovered(shapes: list[Shape]) -> list[Shape]:
    """Without those that a later, opaque fill hides altogether."""
    boxes = np.array([bounds(shape.strokes) for shape in shapes])
    hidden = np.zeros(len(shapes), bool)
    for index, (strokes, fill, _) in enumerate(shapes):
        # A second outline may be a hole, and a gradient may fade.
        if not fill or fill.opacity < 1 or len(strokes) > 1 or not fill.colour.startswith("#"):
            continue
        under = ((boxes[:index, 0] > boxes[index, 0]) & (boxes[:index, 1] < boxes[index, 1])).all(1)
        for k in np.flatnonzero(under & ~hidden[:index]):
            hidden[k] = contains(strokes, np.vstack(shapes[k].strokes), on_edge=False).all()
    return [shape for shape, is_hidden in zip(shapes, hidden, strict=True) if not is_hidden]


def _without_backdrop(shapes: list[Shape], page: Array) -> list[Shape]:
    """Without the rectangles behind the drawing, or what is lost against their colour."""
    boxes = np.array([bounds(shape.strokes) for shape in shapes])
    kept = np.zeros(len(shapes), bool)
    background = None
    for index, shape in enumerate(shapes):
        colours = {paint.colour for paint in (shape.fill, shape.stroke) if paint}
        (low, high), later = boxes[index], boxes[index + 1 :]
        if shape.fill and len(colours) == 1 and _is_rectangle(shape):
            is_behind_all = (
                len(later) and (later[:, 0] >= low).all() and (later[:, 1] <= high).all()
            )
            is_paper = colours == {_WHITE} and is_behind_all and not kept.any()
            if is_paper or _covers(boxes[index], page):
                background = shape.fill.colour
                continue
        overlaps = ((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(axis=1)
        kept[index] = colours != {background} or (overlaps & kept).any()
    return [shape for shape, is_kept in zip(shapes, kept, strict=True) if is_kept]


def _is_rectangle(shape: Shape) -> bool:
    extent = np.ptp(bounds(shape.strokes), axis=0)
    return len(shape.strokes) == 1 and area(shape.strokes[0]) >= _RECTANGULAR * extent.prod()


def _covers(box: Array, page: Array) -> bool:
    low, high = bounds([page])
    shared = np.minimum(box[1], high) - np.maximum(box[0], low)
    return bool((shared >= _WHOLE_PAGE * (high - low)).all())
