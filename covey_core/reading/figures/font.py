"""A single-stroke font that stays legible with nine or ten points a letter."""

import unicodedata

import numpy as np
from svgelements import Path

from covey_core.errors import InputError
from covey_core.reading.figures.strokes import strokes_of
from covey_core.trajectory import Array

# In the glyphs' units. At ten points a letter, points lie about 2 apart along a stroke.
_LETTER_GAP = 4.2  # about twice that, so that the points of two letters do not run together
_WORD_GAP = 3.5  # added for each space
_LINE_HEIGHT = 13.0  # from baseline to baseline: a letter, and a little over a letter's gap

# SVG paths, 8 high with y down. Strokes that join share a vertex, so that a point lands on it.
_GLYPHS = {
    "A": "M0 8 L.75 6 L3 0 L5.25 6 L6 8 M.75 6 H5.25",
    "B": "M0 4 V0 H2.3 A2 2 0 0 1 2.3 4 H0 V8 H2.7 A2 2 0 0 0 2.7 4 H2.3",
    "C": "M5 .9 A3.1 4 0 1 0 5 7.1",
    "D": "M0 0 V8 H1.5 A3.5 4 0 0 0 1.5 0 Z",
    "E": "M4.2 0 H0 V4 V8 H4.2 M0 4 H2.9",
    "F": "M4.2 0 H0 V4 V8 M0 4 H2.9",
    "G": "M4.8 .6 A3.2 4 0 1 0 5.6 6.7 V4.5 H3.4",
    "H": "M0 0 V4 V8 M4.4 0 V4 V8 M0 4 H4.4",
    "I": "M0 0 V8",
    "J": "M4 0 V6 A2 2 0 0 1 0 6",
    "K": "M0 0 V4 V8 M4.5 0 L0 4 L4.5 8",
    "L": "M0 0 V8 H4.2",
    "M": "M0 8 V0 L3.5 5 L7 0 V8",
    "N": "M0 8 V0 L5.4 8 V0",
    "O": "M3.1 0 A3.1 4 0 0 1 3.1 8 A3.1 4 0 0 1 3.1 0",
    "P": "M0 8 V4 V0 H2.4 A2 2 0 0 1 2.4 4 H0",
    "Q": "M5.12 6.83 A3 4 0 0 1 .88 1.17 A3 4 0 0 1 5.12 6.83 M3.6 5.3 L5.12 6.83 L6.6 8.3",
    "R": "M0 8 V4 V0 H2.3 A2 2 0 0 1 2.3 4 H0 M2.3 4 L4.6 8",
    "S": "M4.4 .8 C3 -.6 0 -.1 0 2 C0 4.4 4.6 3.6 4.6 6 C4.6 8.1 1.4 8.6 0 7.2",
    "T": "M0 0 H2.9 H5.8 M2.9 0 V8",
    "U": "M0 0 V5.6 A2.4 2.4 0 0 0 4.8 5.6 V0",
    "V": "M0 0 L3 8 L6 0",
    "W": "M0 0 L2.2 8 L4.4 2 L6.6 8 L8.8 0",
    "X": "M0 0 L2.7 4 L5.4 8 M5.4 0 L2.7 4 L0 8",
    "Y": "M0 0 L2.8 4 L5.6 0 M2.8 4 V8",
    "Z": "M0 0 H5 L0 8 H5",
    "0": "M2.2 0 A2.2 4 0 0 1 2.2 8 A2.2 4 0 0 1 2.2 0",
    "1": "M0 1.6 L1.8 0 V8",
    "2": "M0 1.6 C.6 -.8 4.4 -.5 4.4 2.1 C4.4 4 2 5.6 0 8 H4.5",
    "3": "M0 .7 C2 -.7 4.2 .2 4.2 2 S2.8 4 1.8 4 C3 4 4.4 4.3 4.4 6 S2 8.7 0 7.3",
    "4": "M4 8 V6 V0 L0 6 H4 H5.8",
    "5": "M4.3 0 H0 V3.6 C2.4 3 4.5 3.7 4.5 5.7 S2 8.6 0 7.5",
    "6": "M3.8 0 C1.4 0 0 2.4 0 5.7 A2.3 2.3 0 0 0 4.6 5.7 A2.3 2.3 0 0 0 0 5.7",
    "7": "M0 0 H4.6 L1.4 8",
    "8": "M2.3 4 A2.1 2 0 0 1 2.3 0 A2.1 2 0 0 1 2.3 4 A2.3 2 0 0 0 2.3 8 A2.3 2 0 0 0 2.3 4",
    "9": "M.8 8 C3.2 8 4.6 5.6 4.6 2.3 A2.3 2.3 0 0 0 0 2.3 A2.3 2.3 0 0 0 4.6 2.3",
    "!": "M0 0 V4.6 M0 8 h0",
    "?": "M0 1.4 C.6 -.7 4.2 -.4 4.2 1.8 C4.2 3.4 2.1 3.4 2.1 5.2 M2.1 8 h0",
    ".": "M0 8 h0",
    ",": "M.8 7.6 L0 9.4",
    ":": "M0 2.5 h0 M0 6.5 h0",
    "'": "M0 0 V2",
    "-": "M0 4 H4",
    "+": "M0 4 H2.2 H4.4 M2.2 1.8 V4 V6.2",
    "=": "M0 2.7 H4 M0 5.3 H4",
    "/": "M0 8 L4 0",
    "<": "M4 1 L0 4 L4 7",
    ">": "M0 1 L4 4 L0 7",
    "(": "M1.8 0 Q-1.8 4 1.8 8",
    ")": "M0 0 Q3.6 4 0 8",
    "♥": "M4 8 C2 6 0 4.4 0 2.2 C0 -.4 3.4 -.8 4 2 C4.6 -.8 8 -.4 8 2.2 C8 4.4 6 6 4 8",
}


def lettering(text: str) -> list[Array]:
    """The strokes of `text` in capitals without accents, each line centred under the one before.

    Raises InputError if it is blank, or has a character that the font lacks.
    """
    letters = unicodedata.normalize("NFKD", text.upper())
    plain = "".join(c for c in letters if unicodedata.category(c) != "Mn")
    if not plain.strip():
        raise InputError("has nothing to spell")
    lines = enumerate(plain.splitlines())
    return [stroke - (0, row * _LINE_HEIGHT) for row, line in lines for stroke in _line(line)]


def _line(line: str) -> list[Array]:
    strokes, x = [], 0.0
    for character in line.strip():
        if character.isspace():
            x += _WORD_GAP
            continue
        if character not in _GLYPHS:
            marks = " ".join(c for c in _GLYPHS if not c.isalnum())
            raise InputError(f"cannot spell {character!r}; there are A to Z, 0 to 9 and {marks}")
        glyph = strokes_of(Path(_GLYPHS[character]))
        across = np.vstack(glyph)[:, 0]
        strokes += [np.add(stroke, (x - across.min(), 0)) for stroke in glyph]
        x += np.ptp(across) + _LETTER_GAP
    return [stroke - (x / 2, 0) for stroke in strokes]
