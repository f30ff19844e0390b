"""Tables of targets from CSV and TSV files, and from the sheets of a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, compress, count, islice, takewhile

from dvop_lib.model.errors import InputError
from dvop_planner.files import litchi
from dvop_planner.files.columns import ROLES, Column, Titles, count_header_roles, find_columns, names_a_unit
from dvop_planner.files.source import Source
from dvop_planner.files.tables import Row, Table, within_limit
from dvop_planner.model.text import listed, quoted, warn

SUFFIXES = (".csv", ".tsv")

_DELIMITERS = "\t;,| "
_HEADER_WITHIN_ROWS = 100
_HEADER_WITHIN_CHARACTERS = 50_000
_MOST_LINES = 100_000
_LONGEST_ROW = 100_000
_NUMBER = re.compile(r"[+-]?\d[\d.,]*")
_TOTALS = {"total", "totals", "subtotal", "grand total", "sum", "average", "mean", "summe", "gesamt", "celkem"}
_BLANKS = " \t\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def is_csv(file: Source) -> bool:
    return any(count_header_roles(row.cells, file.titles) for _, row in _early_rows(file.plain_text))


def read_csv(file: Source) -> list[Table]:
    """Read the table below the early row that, under any delimiter, names the most roles."""
    headers = [  # any other delimiter beats the space
        ((delimiter != " ", role_count), row, delimiter)
        for delimiter, row in _early_rows(file.text)
        if (role_count := count_header_roles(row.cells, file.titles))
    ]
    _, header, delimiter = max(headers, key=lambda scored: scored[0])
    table = _table(header, _rows(file.text, delimiter), file.titles, delimiter)
    if not table.places:
        raise InputError(f"there are no targets below the header on {header.place}")
    return [table]


def read_sheet(rows: Iterable[Row], assigned: Titles) -> Table | None:
    """Do as `read_csv` does, for rows that are already split into cells. Return None if they have no header."""
    trimmed = (Row(place, [cell.strip(_BLANKS) for cell in cells]) for place, cells in rows)
    filled = [row for row in trimmed if any(row.cells)]
    header = max(filled[:_HEADER_WITHIN_ROWS], key=lambda row: count_header_roles(row.cells, assigned), default=None)
    return _table(header, iter(filled), assigned) if header and count_header_roles(header.cells, assigned) else None


def no_header_in(file: Source) -> InputError:
    """Return the refusal of a text that has no header. Rows that a delimiter splits show its titles best."""
    early_rows = list(_early_rows(file.text))
    split_rows = [row for delimiter, row in early_rows if delimiter != " " and len(row.cells) > 1]
    return no_header(split_rows or [row for _, row in early_rows], file.titles)


def no_header(rows: list[Row], assigned: Titles) -> InputError:
    """Return the refusal of these rows. It lists the titles of the first of the widest, if they are not numbers."""
    widest = max(rows, key=lambda row: sum(map(bool, row.cells)), default=Row("", []))
    cells = [cell for cell in widest.cells if cell]
    wanted = "the columns of `columns`, and with " if assigned else "the columns "
    refusal = f"found no header with {wanted}x and y, or lat and lon, above the targets"
    if len(cells) > 1 and not _has_numbers(widest):
        found = f"the titles on {widest.place} are {listed(map(quoted, cells))}"
        advice = 'Assign them, as in `columns="lat=TITLE,lon=TITLE"` or x=TITLE,y=TITLE'
        return InputError(f"{refusal}; {found}. {advice}")
    return InputError(
        f"{refusal}. Add a line that titles each column, such as x (east), y (north), z, name or reward. "
        "Mind the order: a surveyor's is point, northing, easting, elevation"
    )


def _early_rows(text: str) -> Iterator[tuple[str, Row]]:
    """Yield each row that could be the header, under each delimiter."""
    for delimiter in _DELIMITERS:
        with suppress(InputError):
            for place, cells in islice(_rows(text[:_HEADER_WITHIN_CHARACTERS], delimiter), _HEADER_WITHIN_ROWS):
                is_numpy_header = delimiter == " " and cells[0] == "#"
                yield delimiter, Row(place, cells[1:] if is_numpy_header else cells)


def _has_numbers(row: Row) -> bool:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells) > 1


def _table(header: Row, rows: Iterator[Row], assigned: Titles, delimiter: str = "") -> Table:
    above = list(takewhile(lambda row: row.place != header.place, rows))
    columns = _columns(header, assigned)
    first = list(islice(rows, 1))
    if first and (units := _units(first[0], columns)):
        columns = _columns(header, assigned, units)
    else:
        rows = chain(first, rows)
    if lost := [row.place for row in above if _has_numbers(row)]:
        warn(f"ignored the numbers above the header on {header.place}: {listed(lost)}")
    of_litchi = litchi.own_columns(header.cells)
    read = [*(column.place for column in columns.values()), *of_litchi.values()]
    unread = {place: quoted(title) for place, title in enumerate(header.cells) if title and place not in read}

    def narrowed(row: Row) -> Row:
        for place in compress(count(), row.cells):  # the places of the cells that are not empty
            if place not in unread and place not in read:
                unread[place] = f"the untitled column {place + 1}"
        return Row(row.place, [row.cells[place] if place < len(row.cells) else "" for place in read])

    targets = within_limit(map(narrowed, _targets(rows, header.cells, columns, delimiter)))
    by_place = {place: [row.cells[i] for row in targets] for i, place in enumerate(read)}
    texts = {role: by_place[column.place] for role, column in columns.items()}
    places = [row.place for row in targets]
    table = Table(header.place, columns, places, texts, list(unread.values()), "," if delimiter == ";" else ".")
    if of_litchi:
        return litchi.completed(table, {title: by_place[place] for title, place in of_litchi.items()}, assigned)
    return table


def _columns(header: Row, assigned: Titles, units: Sequence[str] = ()) -> dict[str, Column]:
    try:
        return find_columns(header.cells, assigned, units=units)
    except InputError as error:
        raise InputError(f"{header.place}: {error}") from None


def _units(row: Row, columns: dict[str, Column]) -> list[str]:
    """Return the units in a row under the header, or none if it is a target. Cells such as "-" name no unit."""
    axes = {column.place for role, column in columns.items() if role not in ROLES}
    under_axes = [cell for place, cell in enumerate(row.cells) if place in axes]
    if any(re.search(r"\d", re.sub("(?i)wgs.?84", "", cell)) for cell in under_axes):
        return []
    if not any(map(names_a_unit, under_axes)):
        return []
    return [cell if names_a_unit(cell) or place in axes else "" for place, cell in enumerate(row.cells)]


def _targets(rows: Iterable[Row], titles: list[str], columns: dict[str, Column], delimiter: str) -> Iterator[Row]:
    for place, cells in rows:
        is_a_rule = not "".join(cells).strip("-")
        if cells == titles or is_a_rule or _is_comment(cells, columns):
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
        for index, (number, line) in enumerate(numbered):
            row_length = row_length + len(line) if lines else len(line)
            lines[number] = line.strip() + "\n" if delimiter == " " else line
            if row_length > _LONGEST_ROW:
                raise csv.Error
            if index > _MOST_LINES:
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
