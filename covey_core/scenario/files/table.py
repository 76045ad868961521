"""Points from CSV and its kin, with or without a header. Skybrush's static form is one."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from covey_core.errors import InputError
from covey_core.limits import MAX_ROW_LENGTH, MAX_ROWS
from covey_core.scenario.files.found import Point, point, refuse_too_many
from covey_core.scenario.files.numbers import decimal_mark, readings

_SEPARATORS = ";\t| ,"  # the comma is last, since it may be a decimal mark
_AXIS = re.compile(
    r"(?:(?:pos|position|initial|start|goal|p) ?)*([xyz])(?: ?pos| position)?(?: (\w+))?"
)
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
_METRES |= dict.fromkeys(("metres", "meters"), 1.0)
_NAME_TITLES = ("name", "drone name", "drone", "robot", "agent", "label", "drone id", "id")
_HEAD = 200  # rows, in which the separator and the header must show
_ADD_HEADER = "name the columns in a header, such as name,x,y,z"


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class _Columns(NamedTuple):
    axes: dict[int, float]  # the columns of x, y and perhaps z, each with its unit in metres
    name: int | None
    width: int


def parse_table(text: str) -> list[Point]:
    lines = _lines(text)
    separator = max(_SEPARATORS, key=lambda candidate: _fit(lines, candidate))
    rows = list(_rows(lines, separator))
    columns, rows = _under_header(rows) or _without_header(rows, separator)
    refuse_too_many(len(rows))
    cells = [(row.line, row.cell(column)) for row in rows for column in columns.axes]
    mark = decimal_mark(cells, separator)
    return [_point(row, columns, mark) for row in rows]


def _lines(text: str) -> list[str]:
    # A spreadsheet may pad its export with any number of empty rows.
    lines = text.rstrip(f"{_SEPARATORS}\n").split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(f"has more rows than the limit of {MAX_ROWS:,}")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_ROW_LENGTH:
            raise InputError(f"line {number}: is over the limit of {MAX_ROW_LENGTH:,} characters")
    return lines


def _rows(lines: list[str], separator: str) -> Iterator[_Row]:
    """The rows that hold anything, without the empty cells at their ends."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _fit(lines: list[str], separator: str) -> int:
    """How many of the first rows this separator splits into a header or two or more numbers."""
    sample = [*islice(filter(str.strip, lines), _HEAD)]
    rows = [row for row in _rows(sample, separator) if not _is_comment(row)]
    if separator == " ":  # a space that follows a comma is only padding
        rows = [row for row in rows if not any(cell.endswith(",") for cell in row.cells)]
    return sum(_count_numbers(row) >= 2 or len(_titled_axes(row)) >= 2 for row in rows)


def _count_numbers(row: _Row) -> int:
    return sum(bool(readings(cell)) for cell in row.cells)


def _is_comment(row: _Row) -> bool:
    """A drone called "#1" and a spreadsheet's "#N/A" begin no comment: numbers follow them."""
    first = row.cells[0]
    is_cell = re.fullmatch(r"#(\d+|N/A|[A-Z/0]+[!?])", first) and _count_numbers(row)
    return first.startswith("#") and not is_cell


def _title(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", cell.lower()))


def _titled_axes(row: _Row) -> list[tuple[str, int, str]]:
    """The axis, column and unit of each title such as "X", "x_m" or "pos x [cm]"."""
    matches = ((k, _AXIS.fullmatch(_title(cell))) for k, cell in enumerate(row.cells))
    return [(match[1], k, match[2] or "m") for k, match in matches if match]


def _under_header(rows: list[_Row]) -> tuple[_Columns, list[_Row]] | None:
    """Whatever stands above the header is a title."""
    for index, row in enumerate(rows[:_HEAD]):
        if {"x", "y"} <= {axis for axis, _, _ in _titled_axes(row)} and not _count_numbers(row):
            below = [r for r in rows[index:] if r.cells != row.cells and not _is_comment(r)]
            # numpy writes its header as a comment, whose mark is no column.
            marked = row.cells[0] == "#" and below and len(below[0].cells) < len(row.cells)
            return _named_columns(_Row(row.line, row.cells[1:]) if marked else row), below
    return None


def _named_columns(header: _Row) -> _Columns:
    axes: dict[int, float] = {}
    for wanted in "xyz":
        titled = [(k, unit) for axis, k, unit in _titled_axes(header) if axis == wanted]
        lengths = [(k, _METRES[unit]) for k, unit in titled if unit in _METRES]
        if len(lengths) > 1:
            raise InputError(
                f"line {header.line}: more than one column could be {wanted}; keep one"
            )
        if titled and not lengths:
            title = header.cells[titled[0][0]]
            raise InputError(f"line {header.line}: {title!r} is not in m, cm, mm, km, ft or in")
        axes.update(lengths)
    titles = [_title(cell) for cell in header.cells]
    if len(axes) == 2:
        heights = [k for k, title in enumerate(titles) if re.match("height|alt", title)]
        for k in heights:
            raise InputError(f"line {header.line}: if {header.cells[k]!r} is z, call it z")
    name = next((titles.index(title) for title in _NAME_TITLES if title in titles), None)
    return _Columns(axes, name, len(titles))


def _without_header(rows: list[_Row], separator: str) -> tuple[_Columns, list[_Row]]:
    rows = [row for row in rows if not _is_comment(row)]
    # A row with a number may be a point with a slip in it, so it is never passed over as a title.
    first = next((k for k, row in enumerate(rows) if _holds_data(row, separator)), None)
    if first is None:
        raise InputError("holds no rows of numbers")
    columns = _guessed_columns(rows[first:])
    above = rows[first - 1]
    if first and separator != " " and len(above.cells) == columns.width:
        raise InputError(f"line {above.line}: no columns are called x and y; {_ADD_HEADER}")
    return columns, rows[first:]


def _holds_data(row: _Row, separator: str) -> bool:
    if separator == " ":  # spaces also split a title such as "Flight 3"
        return bool(readings(row.cells[0])) or _count_numbers(row) > 1
    return _count_numbers(row) > 0


def _guessed_columns(rows: list[_Row]) -> _Columns:
    """x,y[,z], or name,x,y[,z], or Skybrush's name,x,y,z,red,green,blue."""
    row = rows[0]
    start = min(next(k for k, cell in enumerate(each.cells) if cell) for each in rows)
    cells = row.cells[start:]
    coloured = len(cells) == 7 and all(
        re.fullmatch(r"\d{1,3}([.,]0*)?", cell) for cell in cells[4:]
    )
    # One word among numbers is a slip, and does not make names of them.
    named = coloured or not any(readings(each.cell(start)) for each in rows)
    count = 3 if coloured else len(cells) - named
    if count not in (2, 3):
        shown = ", ".join(repr(cell[:20]) for cell in cells[:8])
        raise InputError(
            f"line {row.line}: cannot tell which of {shown} are x, y and z; {_ADD_HEADER}"
        )
    axes = dict.fromkeys(range(start + named, start + named + count), 1.0)
    return _Columns(axes, start if named else None, len(row.cells))


def _point(row: _Row, columns: _Columns, mark: str) -> Point:
    where = f"line {row.line}"
    if len(row.cells) > columns.width:
        raise InputError(
            f"{where}: has {len(row.cells)} cells where {columns.width} are expected; "
            "a decimal comma needs quotes, or semicolons between the cells"
        )
    if _title(row.cell(columns.name)) in ("total", "sum", "average", "mean"):
        raise InputError(f"{where}: {row.cell(columns.name)!r} seems to sum up the rest; remove it")
    position = []
    for axis, (column, unit) in zip("xyz", columns.axes.items(), strict=False):
        cell = row.cell(column)
        if mark not in (values := readings(cell)):
            fault = f"is {cell[:40]!r}, not a number" if cell else "is missing"
            raise InputError(f"{where}: {axis} {fault}")
        position.append(values[mark] * unit)
    return point(where, tuple(position), row.cell(columns.name))
