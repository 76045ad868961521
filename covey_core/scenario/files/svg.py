"""The outlines in an SVG drawing."""

from collections.abc import Iterator
from io import StringIO
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import svgelements

from covey_core.errors import InputError
from covey_core.limits import MAX_DRAWING_BYTES, MAX_DRAWING_ELEMENTS
from covey_core.scenario.figures.strokes import strokes_of
from covey_core.scenario.files.textfile import read_text
from covey_core.trajectory import Array


def read_svg(path: Path) -> list[Array]:
    """The strokes of every visible shape, transformed as drawn."""
    text = read_text(path, MAX_DRAWING_BYTES).lstrip()
    try:
        _refuse_oversized(ElementTree.fromstring(text), path)
        drawing = svgelements.SVG.parse(StringIO(text), on_error="raise")
        strokes = [
            s for shape in _shapes(drawing, path) for s in strokes_of(svgelements.Path(shape))
        ]
    except RecursionError:
        raise InputError(f"{path} nests too deeply, or a <use> in it refers to itself") from None
    except InputError:
        raise
    except Exception as error:  # svgelements raises whatever a bad attribute leads it to
        raise InputError(
            f"{path} is not valid SVG: {str(error) or 'a shape is malformed'}"
        ) from None
    if not strokes:
        raise InputError(f"{path} has no visible path or shape")
    if not all(np.isfinite(stroke).all() for stroke in strokes):
        raise InputError(f"{path} has a coordinate that is not a finite number")
    return strokes


def _refuse_oversized(root: ElementTree.Element, path: Path) -> None:
    by_id = {f"#{element.get('id')}": element for element in root.iter()}

    def drawn(element: ElementTree.Element) -> Iterator[ElementTree.Element]:
        yield element
        links = (value for key, value in element.items() if key.endswith("href"))
        for child in (*element, *(by_id[link] for link in links if link in by_id)):
            yield from drawn(child)

    size = 0
    for count, element in enumerate(drawn(root), 1):
        size += sum(map(len, element.attrib.values()))
        if count > MAX_DRAWING_ELEMENTS or size > MAX_DRAWING_BYTES:
            raise InputError(
                f"{path}, with each <use> copied out, is over the limit of "
                f"{MAX_DRAWING_ELEMENTS:,} elements or {MAX_DRAWING_BYTES / 1e6:g} MB"
            )


def _shapes(drawing: svgelements.SVG, path: Path) -> list[svgelements.Shape]:
    elements = [e for e in drawing.elements() if e.values.get("visibility") != "hidden"]
    if any(isinstance(e, svgelements.Text) and (e.text or "").strip() for e in elements):
        raise InputError(f"{path} holds text; convert it to paths, or spell it with the text key")
    shapes = [e for e in elements if isinstance(e, svgelements.Shape)]
    # Icons pad themselves with an unpainted box, and exports lay a backdrop over the whole page.
    painted = [s for s in shapes if _paints(s.fill) or _paints(s.stroke)] or shapes
    return [s for s in painted if not _is_backdrop(s, drawing)] or painted


def _paints(colour: svgelements.Color | None) -> bool:
    return colour is not None and colour.value is not None


def _is_backdrop(shape: svgelements.Shape, drawing: svgelements.SVG) -> bool:
    if not isinstance(shape, svgelements.Rect) or _paints(shape.stroke) or not shape.bbox():
        return False
    left, top, right, bottom = shape.bbox()
    return bool(right - left >= 0.99 * drawing.width and bottom - top >= 0.99 * drawing.height)
