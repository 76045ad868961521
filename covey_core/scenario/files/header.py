"""Find a table's header among its titles, comments and rows of units."""

import re
from typing import NamedTuple

from covey_core.errors import InputError
from covey_core.scenario.files.numbers import readings
from covey_core.scenario.files.sheet import HEAD, Row, Sheet, other_splits, quoted, trimmed
from covey_core.scenario.files.titles import (
    AXES,
    Title,
    parse_title,
    unit_of,
    unit_remarked,
    words,
)

# A row that has both titles of one of these pairs is a header.
_HORIZONTAL = ({"x", "y"}, {"east", "north"}, {"latitude", "longitude"})


class Table(NamedTuple):
    header: Row | None  # it has titles for x and y
    rows: list[Row]  # the data
    separator: str
    other_header: Row | None = None  # a header with no titles for x and y
    remarked_unit: float | None = None  # in metres, from a title or comment above the data

    @property
    def titles(self) -> list[Title]:
        return [parse_title(cell) for cell in self.header.cells] if self.header else []


def find_table(sheet: Sheet, doubts: list[str]) -> Table:
    """Tell the header and the data from the rest. Raises InputError if there is neither."""
    rows, separator = _upright(sheet.rows), sheet.separator
    first = next((k for k, row in enumerate(rows) if _holds_data(row, separator)), len(rows))
    for index, row in enumerate(rows[:HEAD]):
        # A comment is the header only if no plain row above the data is one.
        if row.is_comment and any(_is_header(r) and not r.is_comment for r in rows[index:first]):
            continue
        if row.number_count and not row.is_comment:
            continue
        if header := _as_header(row, rows[index + 1 :], separator):
            below = [r for r in rows[index:] if r.cells != row.cells and not r.is_comment]
            header = _under_spanning_titles(header, rows[index - 1]) if index else header
            header, below = _with_units_row(header, below)
            return Table(header, below, separator, None, _remarked_unit(rows[:index]))
    if first == len(rows):
        raise InputError("holds no rows of numbers")
    data = [row for row in rows[first:] if not row.is_comment]
    above = [row for row in rows[:first] if not row.is_comment]
    other = above[-1] if above and len(above[-1].cells) == len(data[0].cells) else None
    numbered = other if other and _is_numbered(other) else None
    if not other and _is_numbered_header(data, doubts):
        numbered, data = data[0], data[1:]
    if numbered:  # it says only that a first column with no title is an index
        other = None
        data = [Row(row.where, row.cells[not numbered.cells[0] :] or [""]) for row in data]
    return Table(None, data, separator, other, _remarked_unit(rows[:first]))


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2... or 1, 2, 3..., as an index is."""
    values = [next(iter(readings(cell).values()), None) for cell in cells]
    return any(values == list(range(first, first + len(cells))) for first in (0, 1))


def _upright(rows: list[Row]) -> list[Row]:
    """Turn round a table that has a row for each axis, beginning with its title."""
    plain = [row for row in rows if not row.is_comment]
    labels = Row("", [row.cells[0] for row in plain])
    numeric = [row for row in plain if parse_title(row.cells[0]).quantity in AXES]
    if len(plain) > 12 or not _is_header(labels) or not all(r.number_count for r in numeric):
        return rows
    width = max(len(row.cells) for row in plain)
    columns = [trimmed(f"column {k + 1}", (row.cell(k) for row in plain)) for k in range(width)]
    return [column for column in columns if column.cells]


def _holds_data(row: Row, separator: str) -> bool:
    """A row with a number may be a point with a slip in it, so it is never taken for a title."""
    if row.is_comment:
        return False
    if separator == " ":  # spaces also split a title such as "Flight 3"
        return bool(readings(row.cells[0])) or row.number_count > 1
    return row.number_count > 0


def _is_header(row: Row) -> bool:
    quantities = {parse_title(cell).quantity for cell in row.cells}
    return any(pair <= quantities for pair in _HORIZONTAL)


def _as_header(row: Row, below: list[Row], separator: str) -> Row | None:
    """The titles in `row`, one for each column of the data, or None if it is no header."""
    data = [each for each in below[:HEAD] if _holds_data(each, separator)]
    width = max((len(each.cells) for each in data), default=len(row.cells))
    if _is_header(row) and (row.cells[0] == "#" or not row.is_comment):
        if len(row.cells) == width or (separator != " " and not row.is_comment):
            return row
        if len(row.cells) == width - 1 and counts_up([each.cells[0] for each in data]):
            return Row(row.where, ["", *row.cells])  # R and pandas print no title for the index
    for split in other_splits(row, separator):
        # Prose such as "x and y in metres" must not pass for titles, whatever its length.
        is_prose = {"and", "in", "are", "of"} & {cell.lower() for cell in split.cells}
        if len(split.cells) == width and _is_header(split) and not is_prose:
            return split
    if _is_header(row) and all(parse_title(cell).quantity for cell in row.cells):
        return None if row.is_comment and len(row.cells) > width else row
    return None


def _under_spanning_titles(header: Row, above: Row) -> Row:
    """Merged cells put "Start" and "Goal" each over its own x, y and z."""
    if len({*header.cells}) == len(header.cells) or not any(above.cells[1:]):
        return header
    cells, spanning = [], ""
    for column, cell in enumerate(header.cells):
        spanning = above.cell(column) or spanning
        is_axis = parse_title(cell).quantity in AXES
        cells.append(f"{spanning} {cell}".strip() if is_axis else cell or above.cell(column))
    return Row(header.where, cells)


def _with_units_row(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """Move a row such as ",mm,mm,mm" into the header."""
    if not rows or rows[0].number_count or sum(map(bool, map(unit_of, rows[0].cells))) < 2:
        return header, rows
    cells = [
        f"{cell} {rows[0].cell(k)}" if unit_of(rows[0].cell(k)) else cell
        for k, cell in enumerate(header.cells)
    ]
    return Row(header.where, cells), rows[1:]


def _remarked_unit(rows: list[Row]) -> float | None:
    return next(filter(None, (unit_remarked(" ".join(row.cells)) for row in rows)), None)


def _is_numbered(header: Row) -> bool:
    """Such as MATLAB's "Var1,Var2", R's "V1,V2" and Excel's "Column1,Column2"."""
    parts = [words(cell) for cell in header.cells if cell]
    stems = {tuple(part[:-1]) for part in parts}
    return len(stems) == 1 and counts_up(["".join(part[-1:]) for part in parts])


def _is_numbered_header(rows: list[Row], doubts: list[str]) -> bool:
    """Whether the first row is the "0,1,2" that pandas writes for columns with no names."""
    first, indexed = rows[0], not rows[0].cells[0]
    cells = first.cells[indexed:]
    if len(rows) < 2 or len(cells) < 2 or cells != [str(k) for k in range(len(cells))]:
        return False
    if indexed and all(row.cells[0] for row in rows[1:]):
        return True
    # pandas writes every float with a decimal mark, which these cells lack.
    if all(re.search("[.,eE]", cell) for row in rows[1:] for cell in row.cells[indexed:]):
        doubts.append(
            f"{first.where}: {quoted(cells)} is taken for a header of numbered columns; "
            "if it is data, add a header that names the columns"
        )
        return True
    doubts.append(
        f"{first.where}: {quoted(cells)} is read as data, but may be a header of numbered "
        "columns; name the columns in a header"
    )
    return False
