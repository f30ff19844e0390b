"""What the readers share: a table of targets, the areas of zones, and the fields of a problem that they give."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress, islice
from typing import Any, NamedTuple

import numpy as np

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.columns import ROLES, Column, unit_symbol
from dvop_planner.files.numerals import Cell, read_numbers, values_by_mark
from dvop_planner.model.columns import COLUMNS
from dvop_planner.model.geodesy import grid_unit, to_lat_lon
from dvop_planner.model.problem import MAX_TARGETS
from dvop_planner.model.text import counted, listed, quoted, warn

LEVELS = {
    "sea": "above the sea",
    "home": "above home",
    "terrain": "above the terrain",
    "ellipsoid": "above the ellipsoid, which is up to 106 m from the sea",
}
_OPTIONAL_ROLES = {role for role, column in ROLES.items() if column.is_optional}  # a cell of these may be empty
_UNIT_IN_A_CELL = {"m": r"(?<=\d)\s?m$", "s": r"(?<=\d)\s?s(ec)?$"}
_YES = {"yes", "y", "true", "1", "1.0", "x"}
_NO = {"no", "n", "false", "0", "0.0"}

# A target whose cell in one of these columns is empty gets the value of the keyword that is named after the role.
OPTIONAL_NUMBERS = {
    name: column
    for name, column in COLUMNS.items()
    if column.is_optional and column.quantity not in ("text", "boolean")
}

Given = Mapping[str, Any]  # the keywords of `read_problem` that are set


class Area(NamedTuple):
    """An area is an outline with its holes or, if it has a radius, a circle round its one position."""

    place: str
    rings: Sequence[Sequence[Sequence[float]]]  # with east, or longitude, first
    crs: str | None  # None for the problem's own metres
    fence: str = ""  # the name of the fence that it is a part of; a zone to keep out of has none
    radius: float = 0


class ProblemData(NamedTuple):
    """What a file gives of a problem, in the file's own terms."""

    fields: dict[str, Any]
    places: list[str] | None = None  # of the targets, if they are latitude, longitude and maybe altitude
    areas: Sequence[Area] = ()
    length_budget: float | None = None


class Row(NamedTuple):
    place: str  # such as "line 3"
    cells: list[str]

    def __str__(self) -> str:
        return f"{self.place}: {quoted(' '.join(self.cells))}"


class Table(NamedTuple):
    place: str  # of the header
    columns: dict[str, Column]
    places: list[str]  # of the rows, such as "line 3"
    texts: dict[str, list[str]]  # of each role
    unread: list[str]
    decimal_mark: str = "."

    def cells(self, role: str) -> list[Cell]:
        """Return the cells of a role. They are empty if the table has no column for it."""
        texts = self.texts.get(role) or [""] * len(self.places)
        return [Cell(place, role, text) for place, text in zip(self.places, texts, strict=True)]


def within_limit(entries: Iterable[Any], most: int = MAX_TARGETS, noun: str = "targets") -> list[Any]:
    """Return the entries as a list, and stop reading them once they pass their limit."""
    if len(kept := list(islice(entries, most + 1))) > most:
        place = f"{kept[-1].place}: " if hasattr(kept[-1], "place") else ""
        raise InputError(f"{place}there are more than {most:,} {noun}, which is the limit")
    return kept


def altitude_frame(frame: str, given: Given) -> str | None:
    """Say what the file's altitudes are measured from, and return the problem's name for that."""
    name = None if frame == "ellipsoid" else frame
    if given.get("altitude_frame") not in (None, name):
        raise InputError(
            f"the file's altitudes are {LEVELS[frame]}, so `altitude_frame` can only be {name or 'absent'}"
        )
    caveat = "; dvop knows no terrain, and takes it for level" if frame == "terrain" else ""
    warn(f"altitudes are {LEVELS[frame]}, also in `start`, `end`, `floor` and `ceiling`{caveat}")
    return name


def read_tables(tables: list[Table], given: Given) -> ProblemData:
    """Return the targets of all the tables, in their order, with every per-target column."""
    first = tables[0]
    for table in tables:
        if unshared := (table.columns.keys() ^ first.columns.keys()) - _OPTIONAL_ROLES:
            raise InputError(f"only one of {first.place} and {table.place} has {listed(sorted(unshared))}")
    places = [cell.place for cell in within_limit(cell for table in tables for cell in table.cells("name"))]
    parts = [_numbers(table, given.get("crs")) for table in tables]
    numbers = {role: np.concatenate([part[role] for part in parts]) for role in parts[0]}
    fields = {name: _entries(column.role, tables, numbers) for name, column in COLUMNS.items()}
    _mention_unread(tables)

    in_degrees = "lat" in numbers or "crs" in given
    if "z" not in numbers:
        numbers |= _default_heights(len(places), in_degrees, given)
    targets = np.transpose([numbers[axis] for axis in ("x", "y", "lat", "lon", "z") if axis in numbers])
    if "x" in numbers and in_degrees:
        targets = to_lat_lon(given["crs"], targets)
    elif "x" in numbers:
        _mention_degrees(targets[:, :2], first.columns, given)
    return ProblemData({"targets": targets} | fields, places if in_degrees else None)


def _entries(role: str, tables: list[Table], numbers: dict[str, np.ndarray]) -> list[Any] | None:
    """Return a per-target column, with None for an empty cell among numbers. Return None if no table has it."""
    if not any(role in table.columns for table in tables):
        return None
    if role in numbers:
        return [None if np.isnan(number) else number for number in numbers[role]]
    cells = [cell for table in tables for cell in table.cells(role)]
    if ROLES[role].quantity == "text":
        return [cell.text for cell in cells]
    _mention_odd([cell for cell in cells if cell.text.lower() not in _YES | _NO], "yes or no")
    return [cell.text.lower() in _YES for cell in cells]


def _numbers(table: Table, crs: str | None) -> dict[str, np.ndarray]:
    """Return the numbers of each role, in seconds, in metres or in the grid's unit. An empty optional cell is NaN."""
    by_role = {role: table.cells(role) for role in table.columns if role not in _OPTIONAL_ROLES}
    _refuse_gaps(table, by_role)
    by_role |= {column.role: _optional_numbers(table, column.role) for column in OPTIONAL_NUMBERS.values()}

    row_by_row = chain.from_iterable(zip(*by_role.values(), strict=True))
    cells = [cell for cell in row_by_row if cell.text or cell.role not in _OPTIONAL_ROLES]
    read = dict(zip(cells, read_numbers(cells, table.decimal_mark), strict=True))
    numbers = {role: np.array([read.get(cell, np.nan) for cell in by_role[role]]) for role in by_role}
    return numbers | {role: numbers[role] * scale for role, scale in _scales(table, crs).items()}


def _refuse_gaps(table: Table, by_role: dict[str, list[Cell]]) -> None:
    """Refuse a row that has a position, but leaves another of these roles empty."""
    east, north, *others = by_role
    has_position = [all(texts) for texts in zip(table.texts[east], table.texts[north], strict=True)]
    for role in others:
        if gaps := [cell.place for cell in compress(by_role[role], has_position) if not cell.text]:
            title = table.columns[role].title
            column = role if title == role else f"{quoted(title)}, which gives {role},"
            raise InputError(f'{gaps[0]}: {column} is empty; fill it in, or ignore all of it with `columns="{role}="`')


def _scales(table: Table, crs: str | None) -> dict[str, float]:
    """Return the metres or seconds in the unit of each column. The x and y of a grid stay in the grid's unit."""
    columns = table.columns
    scales = {role: column.scale(role) or 1 for role, column in columns.items() if unit_symbol(role)}
    if crs and "x" in columns:
        unit = grid_unit(crs)
        for axis in "xy":
            if abs(scales.pop(axis) / unit - 1) > 1e-5 and columns[axis].unit:
                raise InputError(f"{table.place}: {quoted(columns[axis].title)} is not in the unit of {crs}")
        if unit != 1 and "z" in columns and not columns["z"].unit:
            raise InputError(f"{table.place}: {crs} is not in metres, so give the heights a unit, such as (ft) or (m)")
    lengths = [role for role in scales if unit_symbol(role) == "m"]
    if titles := ", ".join(quoted(columns[role].title) for role in lengths if scales[role] != 1):
        if bare := [quoted(columns[role].title) for role in lengths if not columns[role].unit]:
            raise InputError(f"{table.place}: {bare[0]} has no unit beside {titles}; give it one, such as (m)")
        warn(f"converted {titles} to metres; {'heights' if crs else 'lengths'} in `start` and `end` are metres too")
    return scales


def _optional_numbers(table: Table, role: str) -> list[Cell]:
    """Return the cells, of which those that are no numbers are emptied. One may carry its unit, as in "20 s"."""
    cells = table.cells(role)
    if role in table.columns and unit_symbol(role) and table.columns[role].scale(role) == 1:
        cells = [cell._replace(text=re.sub(_UNIT_IN_A_CELL[unit_symbol(role)], "", cell.text)) for cell in cells]
    _mention_odd([cell for cell in cells if not values_by_mark(cell)], "a plain number")
    return [cell if values_by_mark(cell) else cell._replace(text="") for cell in cells]


def _mention_unread(tables: list[Table]) -> None:
    """Name the columns that are ignored, and the roles that one of them may be meant for, under a misspelt title."""
    if unread := dict.fromkeys(title for table in tables for title in table.unread):
        absent = [role for role in ("z", *ROLES) if role not in _OPTIONAL_ROLES and role not in tables[0].columns]
        opening = f"found no column for {' or '.join(absent)}, and " if absent else ""
        warn(f"{opening}ignored {listed(unread, 'column')}")


def _mention_odd(cells: list[Cell], expected: str) -> None:
    if odd := [cell for cell in cells if cell.text]:
        others = f", like {counted(len(odd) - 1, 'other cell')} of that column" if odd[1:] else ""
        warn(f"{odd[0]} is not {expected}, so it counts as empty{others}")


def _default_heights(count: int, in_degrees: bool, given: Given) -> dict[str, np.ndarray]:
    if given.get("takeoff") and "floor" in given:
        floor = values.number("floor", given["floor"])
        warn(f"the targets have no heights, so they are at the floor of {floor:g} m")
        return {"z": np.full(count, floor)}
    if in_degrees:
        warn("the targets have no altitudes, so all are at the altitude of the start")
    elif start_z := values.vector("start", given.get("start", (0, 0)))[2]:
        warn(f"there is no z column, so the targets are at z = 0, although the start is at z = {start_z:g}")
    return {}


def _mention_degrees(points: np.ndarray, columns: dict[str, Column], given: Given) -> None:
    """Map tools export longitude and latitude under the titles X and Y, and people also the other way round."""
    spread = np.ptp(points, axis=0).max()
    if 0 < spread < 0.1 and 1 < np.abs(points).max() <= 180:
        start = values.vector("start", given.get("start", (0, 0)))
        fits_the_start = np.abs(points[0] - start[:2]).max() < 1 and abs(start[0]) <= 90
        lat, lon = "xy" if fits_the_start or abs(points[0, 1]) > 90 else "yx"
        warn(
            f"x and y are read as metres, so all targets lie within {100 * spread:.2g} cm of each other; if they are "
            f'degrees, give `columns="lat={columns[lat].title},lon={columns[lon].title}"` and `start=(LAT, LON, ALT)`'
        )
