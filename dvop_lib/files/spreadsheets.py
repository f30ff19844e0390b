"""Targets from CSV and TSV files, in metres or in degrees."""

import csv
import io
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from dvop_lib.files.columns import Column, find_columns, header_likeness
from dvop_lib.files.geodesy import to_metres
from dvop_lib.files.numerals import Cell, read_numbers
from dvop_lib.files.words import quoted, warn
from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import MAX_TARGETS

_DELIMITERS = "\t;,| "
_HEADER_WITHIN_ROWS, _HEADER_WITHIN_CHARACTERS = 100, 50_000
_MOST_LINES, _LONGEST_ROW = 100_000, 100_000
_FARTHEST_KM = 100
_TOTALS = {"total", "totals", "subtotal", "grand total", "sum", "average", "mean", "summe", "gesamt", "celkem"}
_BLANKS = " \t\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


class Header(NamedTuple):
    line: int
    delimiter: str
    titles: list[str]


def find_header(text: str) -> Header | None:
    """The early row, and the delimiter, that name the most columns. Rows above it are titles."""
    headers = []
    for delimiter in _DELIMITERS:
        with suppress(InputError):
            for line, cells in islice(_rows(text[:_HEADER_WITHIN_CHARACTERS], delimiter), _HEADER_WITHIN_ROWS):
                cells = cells[1:] if (cells[0], delimiter) == ("#", " ") else cells  # as NumPy writes a header
                if likeness := header_likeness(cells):
                    headers.append(((delimiter != " ", likeness), Header(line, delimiter, cells)))
    return max(headers, key=lambda scored: scored[0])[1] if headers else None


def read_spreadsheet(text: str, header: Header, given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a problem: the sheet's, and those `given` besides it, with every position in local metres."""
    try:
        columns = find_columns(header.titles)
    except InputError as error:
        raise InputError(f"line {header.line}: {error}") from None
    cells = list(_cells(text, header, columns))
    if not cells:
        raise InputError(f"there are no targets below the header on line {header.line}")
    roles = [role for role in columns if role != "name"]
    numbers = read_numbers([cell for cell in cells if cell.role != "name"], "," if header.delimiter == ";" else ".")
    table = dict(zip(roles, np.reshape(numbers, (-1, len(roles))).T, strict=True))
    _convert_to_metres(table, columns, header.line)
    _mention_unread(header, columns)

    fields = {"rewards": table.get("reward"), "names": [cell.text for cell in cells if cell.role == "name"] or None}
    if "lat" in table:
        return fields | dict(given) | _around_start(table, [cell.line for cell in cells[:: len(columns)]], given)
    _mention_degrees(table["x"], table["y"])
    if "z" not in table and given.get("start") is not None and (height := values.vector("start", given["start"])[2]):
        warn(f"there is no z column, so the targets are at z = 0, although the start is at z = {height:g}")
    return fields | {"targets": np.transpose([table[axis] for axis in "xyz" if axis in table])} | dict(given)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The first line and the trimmed cells of each row that is not empty."""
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
                yield min(lines), cells
            lines.clear()
    except csv.Error:
        raise InputError(f"line {min(lines)}: a quotation mark is never closed, or the row is far too long") from None


def _cells(text: str, header: Header, columns: dict[str, Column]) -> Iterator[Cell]:
    """The cells that have a role, row by row."""
    count, width = 0, len(header.titles)
    for line, row in _rows(text, header.delimiter):
        if line <= header.line or row == header.titles or _is_comment(row, columns):
            continue
        if any(row[width:]) or (header.delimiter == " " and len(row) < width):
            advice = "; a comma within a number or a name needs quotes around it" * (header.delimiter == ",")
            raise InputError(f"line {line} has {len(row)} cells, but the header has {width}{advice}")
        if totals := [cell for cell in row if cell.lower().rstrip(": ") in _TOTALS]:
            raise InputError(f"line {line}: {quoted(totals[0])} looks like no target; delete the row, or rename it")
        if (count := count + 1) > MAX_TARGETS:
            raise InputError(f"line {line}: there are more than {MAX_TARGETS:,} targets, which is the limit")
        for role, column in columns.items():
            yield Cell(line, role, row[column.place] if column.place < len(row) else "")


def _is_comment(row: list[str], columns: dict[str, Column]) -> bool:
    """A row that starts with #, unless that may be a name such as "#1"."""
    starts_with_number = any(column.place == 0 for role, column in columns.items() if role != "name")
    return row[0].startswith("#") and not any(row[1:]) and (row[0][1:2] in " #" or not starts_with_number)


def _convert_to_metres(table: dict[str, np.ndarray], columns: dict[str, Column], line: int) -> None:
    lengths = {axis: columns[axis] for axis in "xyz" if axis in columns}
    converted = {axis: column for axis, column in lengths.items() if column.scale(axis) != 1}
    if not converted:
        return
    titles = ", ".join(quoted(column.title) for column in converted.values())
    if bare := [column.title for column in lengths.values() if not column.unit]:
        raise InputError(f"line {line}: {quoted(bare[0])} has no unit beside {titles}; give it one, such as (m)")
    for axis, column in converted.items():
        table[axis] = table[axis] * column.scale(axis)
    warn(f"converted {titles} to metres; lengths in --start and --end are metres too")


def _mention_unread(header: Header, columns: dict[str, Column]) -> None:
    """A misspelt title must not pass for a column that was left out."""
    read = {column.place for column in columns.values()}
    unread = [quoted(title) for place, title in enumerate(header.titles) if title and place not in read]
    if unread and (absent := [role for role in ("z", "reward") if role not in columns]):
        warn(f"found no column for {' or '.join(absent)}, and ignored {', '.join(unread[:10])}")


def _mention_degrees(x: np.ndarray, y: np.ndarray) -> None:
    """Map tools export longitude and latitude under the titles X and Y."""
    spread, size = max(np.ptp(x), np.ptp(y)), max(np.abs(x).max(), np.abs(y).max())
    if 0 < spread < 0.1 and 1 < size <= 180:
        warn(
            f"x and y are read as metres, so all targets lie within {100 * spread:.2g} cm of each other; "
            "if they are degrees, title the columns lon and lat"
        )


def _around_start(table: dict[str, np.ndarray], lines: list[int], given: Mapping[str, Any]) -> dict[str, Any]:
    """East, north and up from the start. Without altitudes, everything is at the start's."""
    form = "LAT,LON,ALT" if "z" in table else "LAT,LON"
    if given.get("start") is None:
        raise InputError(f"start is missing: the targets are in degrees, so give --start {form}")
    ends: dict[str, values.Vector] = {}
    for name in "start", "end":
        place = given["start"] if given.get(name) is None else given[name]
        lat, lon, alt = values.vector(name, place)
        if len(place) == 2 and "z" in table:
            raise InputError(f"{name} needs an altitude, measured like those of the targets: --{name} {form}")
        ends[name] = lat, lon, ends["start"][2] if ends and len(place) == 2 else alt
    origin = ends["start"]
    targets = np.column_stack(np.broadcast_arrays(table["lat"], table["lon"], table.get("z", origin[2])))
    places = np.vstack([*ends.values(), targets])
    labels = [*ends, *(f"line {line}: the target" for line in lines)]
    for label, (lat, lon, _) in zip(labels, places, strict=True):
        if abs(lat) > 90 or abs(lon) > 180:
            raise InputError(f"{label} has lat {lat:.10g} and lon {lon:.10g}, but their limits are ±90 and ±180")
    walls = {name: values.number(name, given[name]) for name in ("floor", "ceiling") if given.get(name) is not None}
    z_is_altitude = bool(walls or given.get("autopilot"))
    local = to_metres(places, origin, z_is_altitude)
    for label, km in zip(labels, np.linalg.norm(local, axis=1) / 1000, strict=True):
        if km > _FARTHEST_KM:
            raise InputError(
                f"{label} is {km:,.0f} km from the start, beyond the limit of {_FARTHEST_KM} km. "
                f"The targets are in degrees, so --start and --end are {form}, in this order"
            )
    fields = {
        "start": local[0],
        "end": local[1],
        "targets": local[2:],
        "origin": origin,
        "z_is_altitude": z_is_altitude,
    }
    return fields | {name: np.round(altitude - origin[2], 9) + 0.0 for name, altitude in walls.items()}
