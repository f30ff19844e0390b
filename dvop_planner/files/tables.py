"""What the readers share: a table of targets, and the fields of a problem that it gives."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress, islice
from typing import Any, NamedTuple

import numpy as np

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files import altitudes
from dvop_planner.files.areas import Area
from dvop_planner.files.columns import ROLES, Column, unit_scale, unit_symbol
from dvop_planner.files.numerals import Cell, read_numbers, values_by_mark
from dvop_planner.model.autopilots import AUTOPILOTS
from dvop_planner.model.columns import COLUMNS
from dvop_planner.model.geodesy import grid_unit, to_lat_lon
from dvop_planner.model.problem import MAX_TARGETS
from dvop_planner.model.text import counted, listed, quoted, warn

_OPTIONAL_ROLES = {role for role, column in ROLES.items() if column.is_optional}  # a cell of these may be empty
_UNIT_IN_A_CELL = re.compile(r"(?<=\d)\s*([A-Za-z]{1,11})\.?$")
_YES = {"yes", "y", "true", "1", "1.0", "x"}
_NO = {"no", "n", "false", "0", "0.0"}

# A target whose cell in one of these columns is empty gets the value of the keyword that is named after the role.
OPTIONAL_NUMBERS = {
    name: column
    for name, column in COLUMNS.items()
    if column.is_optional and column.quantity not in ("text", "boolean")
}

Given = Mapping[str, Any]  # the keywords of `read_problem` that are set


class ProblemData(NamedTuple):
    """What a file gives of a problem, in the file's own terms."""

    fields: dict[str, Any]
    places: list[str] | None = None  # of the targets, if they are latitude, longitude and maybe altitude
    areas: Sequence[Area] = ()
    length_budget: float | None = None
    is_survey: bool = False  # whether the lines between its targets matter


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
    frame: str | None = None  # of the altitudes, if the kind of table states one
    speed: float | None = None  # the slowest that it sets
    is_survey: bool = False

    @property
    def level(self) -> str | None:
        """What its heights are measured from, if it says so."""
        return "terrain" if "z" in self.columns and self.columns["z"].is_above_ground else self.frame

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


def mention_speed(speed: float, given: Given) -> None:
    """Say how to keep to a mission's speed, if the plan would fly faster."""
    preset = AUTOPILOTS.get(str(given.get("autopilot")))
    top = given.get("max_speed", preset and preset.speed)
    if top is not None and speed < values.number("max_speed", top):
        warn(f"the plan flies at the vehicle's top speed; to keep to the mission's, give `max_speed={speed:.6g}`")


def read_tables(tables: list[Table], given: Given) -> ProblemData:
    """Return the targets of all the tables, in their order, with every per-target column."""
    first = tables[0]
    for table in tables:
        if unshared := (table.columns.keys() ^ first.columns.keys()) - _OPTIONAL_ROLES:
            raise InputError(f"only one of {first.place} and {table.place} has {listed(sorted(unshared))}")
        if table.level != first.level and "ground" not in first.columns:
            raise InputError(f"the heights of {first.place} and {table.place} are measured from different levels")
    places = [cell.place for cell in within_limit(cell for table in tables for cell in table.cells("name"))]
    parts = [_numbers(table, given.get("crs")) for table in tables]
    numbers = {role: np.concatenate([part[role] for part in parts]) for role in parts[0]}
    fields: dict[str, Any] = {name: _entries(column.role, tables, numbers) for name, column in COLUMNS.items()}
    _mention_unread(tables)

    in_degrees = "lat" in numbers or "crs" in given
    if "z" in numbers and (frame := _frame(first, numbers, given, in_degrees)):
        fields["altitude_frame"] = frame
    if "ground" in numbers:
        numbers["z"] = numbers["z"] + numbers["ground"]
    if speeds := [table.speed for table in tables if table.speed]:
        mention_speed(min(speeds), given)
    if "z" not in numbers:
        numbers |= _default_heights(len(places), in_degrees, given)
    targets = np.transpose([numbers[axis] for axis in ("x", "y", "lat", "lon", "z") if axis in numbers])
    if "x" in numbers and in_degrees:
        targets = to_lat_lon(given["crs"], targets)
    elif "x" in numbers:
        _mention_degrees(targets[:, :2], first.columns, given)
    return ProblemData({"targets": targets} | fields, places if in_degrees else None, is_survey=first.is_survey)


def _frame(table: Table, numbers: dict[str, np.ndarray], given: Given, in_degrees: bool) -> str | None:
    height = table.columns["z"]
    if "ground" in numbers:
        return altitudes.frame_of_sums(
            (table.columns["ground"].title, height.title), numbers["ground"], given, in_degrees
        )
    if height.is_above_ground:
        return altitudes.frame_of_heights(height.title, numbers["z"], given)
    altitudes.mention_rivals(height.title, table.unread, given)
    return table.frame and altitudes.altitude_frame(table.frame, given)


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
    table, factors = _without_units_in_cells(table)
    by_role = {role: table.cells(role) for role in table.columns if role not in _OPTIONAL_ROLES}
    _refuse_gaps(table, by_role)
    by_role |= {column.role: _optional_numbers(table, column.role) for column in OPTIONAL_NUMBERS.values()}

    row_by_row = chain.from_iterable(zip(*by_role.values(), strict=True))
    cells = [cell for cell in row_by_row if cell.text or cell.role not in _OPTIONAL_ROLES]
    read = dict(zip(cells, read_numbers(cells, table.decimal_mark), strict=True))
    numbers = {role: np.array([read.get(cell, np.nan) for cell in by_role[role]]) for role in by_role}
    numbers |= {role: numbers[role] * factor for role, factor in factors.items()}
    return numbers | {role: numbers[role] * scale for role, scale in _scales(table, crs).items()}


def _without_units_in_cells(table: Table) -> tuple[Table, dict[str, np.ndarray]]:
    """Take the units off cells such as "10 m". Return also the factors that bring them into their column's unit."""
    columns = dict(table.columns)
    texts = dict(table.texts)
    factors = {}
    for role in filter(unit_symbol, table.columns):
        ends = [_UNIT_IN_A_CELL.search(text) for text in texts[role]]
        units = [end[1].lower() if end and unit_scale(role, end[1]) else "" for end in ends]
        if not any(units):
            continue
        if unit_symbol(role) == "m":
            columns[role] = _with_unit_of_cells(columns[role], table.cells(role), units)
        scale = columns[role].scale(role) or 1
        factors[role] = np.array([(unit_scale(role, unit) or scale) / scale for unit in units])
        texts[role] = [
            _UNIT_IN_A_CELL.sub("", text) if unit else text for text, unit in zip(texts[role], units, strict=True)
        ]
    return table._replace(columns=columns, texts=texts), factors


def _with_unit_of_cells(column: Column, cells: list[Cell], units: list[str]) -> Column:
    """A cell's unit must be that of its title. Without one there, the cells are all in metres or all have units."""
    role = cells[0].role
    if all(units) and not column.unit:
        return column._replace(unit=units[0])
    for cell, unit in zip(cells, units, strict=True):
        if unit and unit_scale(role, unit) != column.scale(role):
            rival = f"the title is {quoted(column.title)}" if column.unit else "other cells have no unit"
            raise InputError(f"{cell} is in {unit}, but {rival}; give the whole column one unit")
    return column._replace(unit=column.unit or "m")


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
    """Return the cells, of which those that are no numbers are emptied."""
    cells = table.cells(role)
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
