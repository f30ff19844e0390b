"""Tables of targets from CSV and TSV files, and from the sheets of a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, takewhile

from dvop_lib.model.errors import InputError
from dvop_planner.files.columns import Column, count_header_roles, find_columns
from dvop_planner.files.tables import Row, Table, table_of_rows
from dvop_planner.words import listed, quoted, warn

NO_HEADER = "found no header with the columns x and y, or lat and lon"

_DELIMITERS = "\t;,| "
_HEADER_WITHIN_ROWS = 100
_HEADER_WITHIN_CHARACTERS = 50_000
_MOST_LINES = 100_000
_LONGEST_ROW = 100_000
_NUMBER = re.compile(r"[+-]?\d[\d.,]*")
_TOTALS = {"total", "totals", "subtotal", "grand total", "sum", "average", "mean", "summe", "gesamt", "celkem"}
_BLANKS = " \t\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def read_csv(text: str) -> Table | None:
    """Read the table below the early row that, under any delimiter, names the most roles. Return None if none does."""
    headers = []
    for delimiter in _DELIMITERS:
        with suppress(InputError):
            for place, cells in islice(_rows(text[:_HEADER_WITHIN_CHARACTERS], delimiter), _HEADER_WITHIN_ROWS):
                if delimiter == " " and cells[0] == "#":  # as NumPy writes a header
                    cells = cells[1:]
                if role_count := count_header_roles(cells):
                    score = (delimiter != " ", role_count)  # any other delimiter beats the space
                    headers.append((score, Row(place, cells), delimiter))
    if not headers:
        return None
    _, header, delimiter = max(headers, key=lambda scored: scored[0])
    table = _table(header, _rows(text, delimiter), delimiter)
    if not table.rows:
        raise InputError(f"there are no targets below the header on {header.place}")
    return table


def read_sheet(rows: Iterable[Row]) -> Table | None:
    """Do as `read_csv` does, for rows that are already split into cells."""
    trimmed = (Row(place, [cell.strip(_BLANKS) for cell in cells]) for place, cells in rows)
    filled = [row for row in trimmed if any(row.cells)]
    header = max(filled[:_HEADER_WITHIN_ROWS], key=lambda row: count_header_roles(row.cells), default=None)
    return _table(header, iter(filled)) if header and count_header_roles(header.cells) else None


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
            advice = "; a comma within a number or a name needs quotes around it" if delimiter == "," else ""
            raise InputError(f"{place} has {len(cells)} cells, but the header has {len(titles)}{advice}")
        if totals := [cell for cell in cells if cell.lower().rstrip(": ") in _TOTALS]:
            raise InputError(f"{place}: {quoted(totals[0])} looks like no target; delete the row, or rename it")
        yield Row(place, cells)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty, with their cells trimmed. A quoted cell may span several lines."""
    lines: dict[int, str] = {}  # the lines of the row being read, by their numbers

    def recorded_lines() -> Iterator[str]:
        row_length = 0
        padding = _BLANKS + delimiter
        numbered = ((n, line) for n, line in enumerate(io.StringIO(text), 1) if lines or line.strip(padding))
        for count, (number, line) in enumerate(numbered):
            row_length = row_length + len(line) if lines else len(line)
            lines[number] = line.strip() + "\n" if delimiter == " " else line
            if row_length > _LONGEST_ROW:
                raise csv.Error
            if count > _MOST_LINES:
                raise InputError(f"line {number}: more than {_MOST_LINES:,} lines hold text, which is the limit")
            yield lines[number]

    try:
        for row in csv.reader(recorded_lines(), delimiter=delimiter, skipinitialspace=True):
            if len(lines) > 1:  # a strict second reading fails if a stray quote, and not a cell, spans the lines
                list(csv.reader(lines.values(), delimiter=delimiter, skipinitialspace=True, strict=True))
            if any(cells := [cell.strip(_BLANKS) for cell in row]):
                yield Row(f"line {min(lines)}", cells)
            lines.clear()
    except csv.Error:
        raise InputError(f"line {min(lines)}: a quotation mark is never closed, or the row is far too long") from None


def _is_comment(row: list[str], columns: dict[str, Column]) -> bool:
    """A comment is a lone cell that starts with #. Where numbers come first, "#N/A" is a bad number instead."""
    if not row[0].startswith("#") or any(row[1:]):
        return False
    numbers_come_first = any(column.place == 0 for role, column in columns.items() if role != "name")
    return row[0][1:2] in ("", " ", "#") or not numbers_come_first
