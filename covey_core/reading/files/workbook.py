"""The sheets of an Excel workbook (.xlsx)."""

import warnings
from collections.abc import Iterator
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
    """Whether `data` is a zip archive, as workbooks are. Suffixes are too often wrong to go by."""
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, subject: str, doubts: list[str]) -> Sheet:
    """The sheet whose name says `subject` ("start", "goal" or "obstacle"), or else the first.

    Hidden sheets are passed over. Raises InputError if the workbook is damaged or over a limit.
    """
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
    """The rows of one worksheet, which openpyxl gives once as `values` and once as `formulas`."""
    rows = []
    for number, (row, written) in enumerate(zip(_rows(values), _rows(formulas), strict=True), 1):
        cells = [_value(value, formula) for value, formula in zip(row, written, strict=True)]
        if any(cell != "" for cell in cells):
            if number > MAX_ROWS:
                raise InputError(f"has more rows than the limit of {MAX_ROWS:,}")
            rows.append((f"sheet {values.title!r}, row {number}", cells))
    if rows and all(cell == "" for _, cells in rows for cell in cells[1:]):
        return split_text("\n".join(str(cells[0]) for _, cells in rows))  # CSV, opened unsplit
    typed = {cell for _, cells in rows for cell in cells if isinstance(cell, str)}
    as_points = _with_decimal_points(typed)
    return Sheet(
        [trimmed(where, (as_points.get(c, str(c)) for c in cells)) for where, cells in rows]
    )


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    # Formatting may give a sheet any number of empty rows and columns.
    for row in islice(sheet.iter_rows(values_only=True), 2 * MAX_ROWS):
        if (beyond := row[MAX_WORKBOOK_COLUMNS:]).count(None) < len(beyond):
            raise InputError(
                f"sheet {sheet.title!r} has more columns than the limit of {MAX_WORKBOOK_COLUMNS}; "
                "give each point a row"
            )
        yield row[:MAX_WORKBOOK_COLUMNS]


def _value(value: object, formula: object) -> str | float:
    """A number, or text. A formula that was never computed stays, to be refused as a formula."""
    if value is None:
        return formula if isinstance(formula, str) and '""' not in formula else ""
    if isinstance(value, float):
        return value
    return str(value).replace("\u00a0", " ").strip()


def _with_decimal_points(typed: set[str]) -> dict[str | float, str]:
    """Numbers that were typed as text with a decimal comma, each rewritten as true numbers are.

    Beside a "0,5", and with no text such as "0.5" to say otherwise, "1.200" is 1200.
    """
    found = {text: readings(text) for text in typed}
    proven = {mark for values in found.values() if len(values) == 1 for mark in values}
    return {
        text: repr(values[","])
        for text, values in found.items()
        if "," in values and ("." not in values or (proven == {","} and values["."] != values[","]))
    }
