"""The sheets of an Excel workbook (.xlsx)."""

import warnings
from io import BytesIO
from itertools import islice
from typing import Any
from zipfile import ZipFile

from covey_core.errors import InputError
from covey_core.reading.files.numbers import readings
from covey_core.reading.files.sheet import Sheet, quoted, split_text, trimmed
from covey_core.reading.files.titles import role_of, words
from covey_core.scenario.limits import MAX_ROWS, MAX_UNPACKED_BYTES, MAX_WORKBOOK_COLUMNS

_OBSTACLE_WORDS = {"obstacle", "obstacles", "box", "boxes", "room", "walls"}


def is_workbook(data: bytes) -> bool:
    """By its content, since files are often misnamed. A workbook is a zip archive."""
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, subject: str, doubts: list[str]) -> Sheet:
    """The sheet whose name says `subject` ("start", "goal" or "obstacle"), or else the first."""
    sheets = _sheets(data)
    tables = [name for name, s in sheets.items() if any(row.number_count > 1 for row in s.rows)]
    if not tables:
        return next((sheet for sheet in sheets.values() if sheet.rows), Sheet([]))
    named = [name for name in tables if _subject(name) == subject]
    fitting = named or [name for name in tables if not _subject(name)] or tables
    if len(fitting) > 1:
        doubts.append(
            f"the sheet {fitting[0]!r} is read, and not {quoted(fitting[1:])}; to choose, call "
            f'one sheet "{subject}s"'
        )
    return sheets[fitting[0]]


def _subject(name: str) -> str | None:
    return "obstacle" if _OBSTACLE_WORDS & {*words(name)} else role_of(name)


def _sheets(data: bytes) -> dict[str, Sheet]:
    """The visible sheets, by name."""
    from openpyxl import load_workbook  # slow to import

    try:
        parts = ZipFile(BytesIO(data)).infolist()
        if not any(part.filename.startswith("xl/") for part in parts):
            raise InputError("is an archive, but no Excel workbook; save it as .xlsx or CSV")
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles and charts that it passes over
            values, formulas = (
                load_workbook(BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return {
                sheet.title: _sheet(sheet, formulas[sheet.title])
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever a damaged part leads it to
        raise InputError(f"is not a valid .xlsx workbook: {error}") from None


def _sheet(values: Any, formulas: Any) -> Sheet:
    """A formula that was never computed is kept as text, so that it is refused as such."""
    rows = []
    for number, pair in enumerate(zip(_cells(values), _cells(formulas), strict=True), 1):
        cells = [_text(value, formula) for value, formula in zip(*pair, strict=True)]
        if (row := trimmed(f"sheet {values.title!r}, row {number}", cells)).cells:
            rows.append(row)
        if rows and rows[-1] is row and number > MAX_ROWS:
            raise InputError(f"has more rows than the limit of {MAX_ROWS:,}")
    if rows and all(len(row.cells) == 1 for row in rows):  # CSV that Excel opened unsplit
        return split_text("\n".join(row.cells[0] for row in rows))
    return Sheet(rows)


def _cells(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), 2 * MAX_ROWS)
    return (row[:MAX_WORKBOOK_COLUMNS] for row in rows)


def _text(value: object, formula: object) -> str:
    """Numbers get a decimal point, even those typed as text with a comma."""
    if value is None:
        return formula if isinstance(formula, str) and '""' not in formula else ""
    text = str(value).replace("\u00a0", " ").strip()
    if "," in text and list(found := readings(text)) == [","]:
        return repr(found[","])
    return text
