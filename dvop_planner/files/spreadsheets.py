"""Tables of targets from CSV and TSV files, and from the sheets of a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, takewhile

from dvop_lib.model.errors import InputError
from dvop_planner.files.columns import Column, find_columns, header_likeness
from dvop_planner.files.tables import Row, Table, table_of_rows
from dvop_planner.words import listed, quoted, warn

NO_HEADER = "found no header with the columns x and y, or lat and lon"

_DELIMITERS = "\t;,| "
_HEADER_WITHIN_ROWS, _HEADER_WITHIN_CHARACTERS = 100, 50_000
_MOST_LINES, _LONGEST_ROW = 100_000, 100_000
_NUMBER = re.compile(r"[+-]?\d[\d.,]*")
_TOTALS = {"total", "totals", "subtotal", "grand total", "sum", "average", "mean", "summe", "gesamt", "celkem"}
_BLANKS = " \t\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def read_csv(text: str) -> Table | None:
    """Its header is the early row, under any delimiter, that names the most columns. None if there is no such row."""
    headers = []
    for delimiter in _DELIMITERS:
        with suppress(InputError):
            for place, cells in islice(_rows(text[:_HEADER_WITHIN_CHARACTERS], delimiter), _HEADER_WITHIN_ROWS):
                cells = cells[1:] if (cells[0], delimiter) == ("#", " ") else cells  # as NumPy writes a header
                if likeness := header_likeness(cells):
                    headers.append(((delimiter != " ", likeness), Row(place, cells), delimiter))
    if not headers:
        return None
    _, header, delimiter = max(headers, key=lambda scored: scored[0])
    if not (table := _table(header, _rows(text, delimiter), delimiter)).rows:
        raise InputError(f"there are no targets below the header on {header.place}")
    return table


def read_sheet(rows: Iterable[Row]) -> Table | None:
    """The same for rows that are already split into cells."""
    trimmed = (Row(place, [cell.strip(_BLANKS) for cell in cells]) for place, cells in rows)
    filled = [row for row in trimmed if any(row.cells)]
    header = max(filled[:_HEADER_WITHIN_ROWS], key=lambda row: header_likeness(row.cells), default=None)
    return _table(header, iter(filled)) if header and header_likeness(header.cells) else None


def _table(header: Row, rows: Iterator[Row], delimiter: str = "") -> Table:
    try:
        columns = find_columns(header.cells)
    except InputError as error:
        raise InputError(f"{header.place}: {error}") from None
    above = list(takewhile(lambda row: row.place != header.place, rows))
    if lost := [row.place for row in above if sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells) > 1]:
        warn(f"ignored the numbers above the header on {header.place}: {listed(lost)}")
    targets = _targets(rows, header.cells, columns, delimiter)
    return table_of_rows(header, columns, targets, "," if delimiter == ";" else ".")


def _targets(rows: Iterable[Row], titles: list[str], columns: dict[str, Column], delimiter: str) -> Iterator[Row]:
    for place, cells in rows:
        if cells == titles or _is_comment(cells, columns):
            continue
        if any(cells[len(titles) :]) or (delimiter == " " and len(cells) < len(titles)):
            advice = "; a comma within a number or a name needs quotes around it" * (delimiter == ",")
            raise InputError(f"{place} has {len(cells)} cells, but the header has {len(titles)}{advice}")
        if totals := [cell for cell in cells if cell.lower().rstrip(": ") in _TOTALS]:
            raise InputError(f"{place}: {quoted(totals[0])} looks like no target; delete the row, or rename it")
        yield Row(place, cells)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, trimmed."""
    lines: dict[int, str] = {}  # of the row being read

    def remembered() -> Iterator[str]:
        length, nothing = 0, _BLANKS + delimiter
        numbered = ((n, line) for n, line in enumerate(io.StringIO(text), 1) if lines or line.strip(nothing))
        for count, (number, line) in enumerate(numbered):
            length = len(line) + (length if lines else 0)
            lines[number] = line.strip() + "\n" if delimiter == " " else line
            if length > _LONGEST_ROW:
                raise csv.Error
            if count > _MOST_LINES:
                raise InputError(f"line {number}: more than {_MOST_LINES:,} lines hold text, which is the limit")
            yield lines[number]

    try:
        for row in csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True):
            if len(lines) > 1:  # a cell with line breaks, or else a stray quote that swallowed rows
                list(csv.reader(lines.values(), delimiter=delimiter, skipinitialspace=True, strict=True))
            if any(cells := [cell.strip(_BLANKS) for cell in row]):
                yield Row(f"line {min(lines)}", cells)
            lines.clear()
    except csv.Error:
        raise InputError(f"line {min(lines)}: a quotation mark is never closed, or the row is far too long") from None


def _is_comment(row: list[str], columns: dict[str, Column]) -> bool:
    """A row that starts with #, unless that may be a name such as "#1"."""
    starts_with_number = any(column.place == 0 for role, column in columns.items() if role != "name")
    return row[0].startswith("#") and not any(row[1:]) and (row[0][1:2] in " #" or not starts_with_number)
