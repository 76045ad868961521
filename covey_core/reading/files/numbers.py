"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
import unicodedata

from covey_core.errors import InputError

_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: str) -> dict[str, float]:
    """What `cell` would mean under each decimal mark that it allows; empty if it is no number."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = _THOUSANDS.sub("", text).removeprefix("'")
    return {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def decimal_mark(cells: list[tuple[str, str]], separator: str) -> str:
    """The one mark that all of a table's numbers, each with its place, agree on."""
    proofs: dict[str, tuple[str, str]] = {}
    for where, cell in cells:
        if len(marks := list(readings(cell))) == 1:
            proofs.setdefault(marks[0], (where, cell))
    if len(proofs) > 1:
        (first_where, first), (where, cell) = proofs.values()
        raise InputError(
            f"{where}: {cell!r} and {first!r} on {first_where} have different decimal "
            "marks; use a point or a comma throughout"
        )
    doubts = [(where, cell) for where, cell in cells if "," in cell]
    if proofs or not doubts:
        return next(iter(proofs), ".")
    if separator == ";" and not any("." in cell for _, cell in cells):
        return ","  # spreadsheets turn to semicolons because the comma is taken
    where, cell = doubts[0]
    raise InputError(
        f"{where}: {cell!r} could be {cell.replace(',', '.')} or {cell.replace(',', '')}; "
        "write it as one of those"
    )
