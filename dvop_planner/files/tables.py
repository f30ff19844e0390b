"""The table of targets that every sheet, map and mission becomes, and the fields of a problem that it gives."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, count, islice
from typing import Any, NamedTuple

import numpy as np

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import MAX_TARGETS
from dvop_planner.files.columns import Column, find_columns
from dvop_planner.files.numerals import Cell, read_numbers
from dvop_planner.geodesy import to_metres
from dvop_planner.words import listed, quoted, warn

LEVELS = {"sea": "above the sea", "home": "above home", "terrain": "above the terrain"}
_FARTHEST_KM = 100


class Row(NamedTuple):
    place: str  # such as "line 3"
    cells: list[str]


class Table(NamedTuple):
    place: str  # of the header
    columns: dict[str, Column]
    rows: list[Row]  # with a cell for each of `columns`
    unread: list[str]
    decimal_mark: str


class Point(NamedTuple):
    place: str
    position: Sequence[float]  # latitude, longitude and, if it is known, altitude
    properties: dict[str, str]


def within_limit(rows: Iterable[Any]) -> list[Any]:
    """Return the rows or points as a list, and stop reading them once they pass the limit on targets."""
    if len(kept := list(islice(rows, MAX_TARGETS + 1))) > MAX_TARGETS:
        raise InputError(f"{kept[-1].place}: there are more than {MAX_TARGETS:,} targets, which is the limit")
    return kept


def table_of_rows(header: Row, columns: dict[str, Column], rows: Iterable[Row], decimal_mark: str = ".") -> Table:
    """Make a table of the cells that have a role, and note the other columns as unread."""
    places = [column.place for column in columns.values()]
    unread = {place: quoted(title) for place, title in enumerate(header.cells) if title and place not in places}

    def narrowed(row: Row) -> Row:
        for place in compress(count(), row.cells):  # the places of the cells that are not empty
            if place not in unread and place not in places:
                unread[place] = f"the untitled column {place + 1}"
        return Row(row.place, [row.cells[place] if place < len(row.cells) else "" for place in places])

    return Table(header.place, columns, within_limit(map(narrowed, rows)), list(unread.values()), decimal_mark)


def read_points(points: list[Point], frame: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """Read points as a table that starts with their positions. `frame` is that of their altitudes, if it is known."""
    in_2d = [point.place for point in points if len(point.position) == 2]
    in_3d = [point.place for point in points if len(point.position) == 3]
    if in_2d and in_3d:
        raise InputError(f"{in_2d[0]} has no altitude, but {in_3d[0]} has one; give one to all points or to none")
    axes = ["lat", "lon", "altitude"] if in_3d else ["lat", "lon"]
    titles = list(dict.fromkeys(title for point in points for title in point.properties))
    rows = (  # with an exponent, no number can be mistaken for one with a thousands mark
        Row(place, [*(f"{number:.16e}" for number in position), *(properties.get(title, "") for title in titles)])
        for place, position, properties in points
    )
    columns = find_columns(axes + titles, position_columns=len(axes))
    if "z" not in columns:
        warn("the points have no altitudes, so all targets are at the altitude of the start")
    if frame and "altitude" in axes:
        if given.get("altitude_frame") not in (None, frame):
            raise InputError(f"the file's altitudes are {LEVELS[frame]}, so --altitude-frame can only be {frame}")
        caveat = "; dvop knows no terrain, and takes it for level" if frame == "terrain" else ""
        warn(f"altitudes are {LEVELS[frame]}, also in --start, --end, --floor and --ceiling{caveat}")
        given = {**given, "altitude_frame": frame}
    return read_tables([table_of_rows(Row("the properties", axes + titles), columns, rows)], given)


def read_tables(tables: list[Table], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a problem, from the tables and from those `given`, with every position in local metres."""
    first = tables[0]
    for table in tables:
        if unshared := (table.columns.keys() ^ first.columns.keys()) - {"name"}:
            raise InputError(f"only one of {first.place} and {table.place} has {listed(sorted(unshared))}")
    places = [row.place for row in within_limit(row for table in tables for row in table.rows)]
    parts = [_numbers(table) for table in tables]
    numbers = {role: np.concatenate([part[role] for part in parts]) for role in parts[0]}
    names = [_by_role(table, row).get("name", "") for table in tables for row in table.rows]
    if unread := dict.fromkeys(title for table in tables for title in table.unread):
        absent = " or ".join(role for role in ("z", "reward") if role not in numbers)  # its title may be misspelt
        opening = f"found no column for {absent}, and " if absent else ""
        warn(f"{opening}ignored {listed(unread, 'column')}")

    has_names = any("name" in table.columns for table in tables)
    fields = {"rewards": numbers.get("reward"), "names": names if has_names else None}
    if "lat" in numbers:
        return fields | dict(given) | _in_local_metres(numbers, places, given)
    _mention_degrees(numbers["x"], numbers["y"])
    if "z" not in numbers and given.get("start") is not None:
        _, _, start_z = values.vector("start", given["start"])
        if start_z != 0:
            warn(f"there is no z column, so the targets are at z = 0, although the start is at z = {start_z:g}")
    return fields | {"targets": np.transpose([numbers[axis] for axis in "xyz" if axis in numbers])} | dict(given)


def _by_role(table: Table, row: Row) -> dict[str, str]:
    return dict(zip(table.columns, row.cells, strict=True))


def _numbers(table: Table) -> dict[str, np.ndarray]:
    """Return the numbers of each role, with lengths in metres."""
    columns = {role: column for role, column in table.columns.items() if role != "name"}
    cells = [Cell(row.place, role, _by_role(table, row)[role]) for row in table.rows for role in columns]
    matrix = np.reshape(read_numbers(cells, table.decimal_mark), (-1, len(columns)))
    numbers = dict(zip(columns, matrix.T, strict=True))
    lengths = {axis: columns[axis] for axis in "xyz" if axis in columns}
    if converted := {axis: column for axis, column in lengths.items() if column.scale(axis) != 1}:
        titles = ", ".join(quoted(column.title) for column in converted.values())
        if bare := [quoted(column.title) for column in lengths.values() if not column.unit]:
            raise InputError(f"{table.place}: {bare[0]} has no unit beside {titles}; give it one, such as (m)")
        numbers |= {axis: numbers[axis] * column.scale(axis) for axis, column in converted.items()}
        warn(f"converted {titles} to metres; lengths in --start and --end are metres too")
    return numbers


def _mention_degrees(x: np.ndarray, y: np.ndarray) -> None:
    """Map tools export longitude and latitude under the titles X and Y."""
    spread = max(np.ptp(x), np.ptp(y))
    largest = np.abs([x, y]).max()
    if 0 < spread < 0.1 and 1 < largest <= 180:
        warn(
            f"x and y are read as metres, so all targets lie within {100 * spread:.2g} cm of each other; "
            "if they are degrees, title the columns lon and lat"
        )


def _in_local_metres(table: dict[str, np.ndarray], rows: list[str], given: Mapping[str, Any]) -> dict[str, Any]:
    """Convert degrees to metres east, north and up from the start. A point with no altitude gets the start's."""
    form = "LAT,LON,ALT" if "z" in table else "LAT,LON"
    if given.get("start") is None:
        raise InputError(f"start is missing: the targets are in degrees, so give --start {form}")
    ends: dict[str, values.Vector] = {}
    for name in "start", "end":
        place = given["start"] if given.get(name) is None else given[name]
        lat, lon, alt = values.vector(name, place)
        if len(place) == 2 and "z" in table:
            raise InputError(f"{name} needs an altitude, measured like those of the targets: --{name} {form}")
        if name == "end" and len(place) == 2:
            alt = ends["start"][2]
        ends[name] = lat, lon, alt
    origin = ends["start"]
    targets = np.column_stack(np.broadcast_arrays(table["lat"], table["lon"], table.get("z", origin[2])))
    places = np.vstack([*ends.values(), targets])
    labels = [*ends, *(f"{row}: the target" for row in rows)]
    for label, (lat, lon, _) in zip(labels, places, strict=True):
        if abs(lat) > 90 or abs(lon) > 180:
            raise InputError(f"{label} has lat {lat:.10g} and lon {lon:.10g}, but their limits are ±90 and ±180")
    limits = {name: values.number(name, given[name]) for name in ("floor", "ceiling") if given.get(name) is not None}
    z_is_altitude = bool(limits or given.get("autopilot"))
    local = to_metres(places, origin, z_is_altitude)
    for label, km in zip(labels, np.linalg.norm(local, axis=1) / 1000, strict=True):
        if km > _FARTHEST_KM:
            raise InputError(
                f"{label} is {km:,.0f} km from the start, beyond the limit of {_FARTHEST_KM} km. "
                f"The targets are in degrees, so --start and --end are {form}, in this order"
            )
    positions = {"start": local[0], "end": local[1], "targets": local[2:]}
    local_limits = {name: np.round(altitude - origin[2], 9) + 0.0 for name, altitude in limits.items()}
    return positions | {"origin": origin, "z_is_altitude": z_is_altitude} | local_limits
