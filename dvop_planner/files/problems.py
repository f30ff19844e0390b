"""Read a problem from a file of any kind, and write one as JSON."""

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files import json_text
from dvop_planner.files.areas import Area, ZoneFile
from dvop_planner.files.columns import checked_titles
from dvop_planner.files.disk import FilePath, is_same_file, naming_in_errors, write_text
from dvop_planner.files.kinds import MISSION, read_areas, read_targets
from dvop_planner.files.source import Source
from dvop_planner.files.tables import OPTIONAL_NUMBERS, Given, ProblemData
from dvop_planner.model import geodesy
from dvop_planner.model.documents import (
    check_field_names,
    format_version,
    missing_fields,
    problem_document,
    problem_from,
)
from dvop_planner.model.problem import Problem, Vehicle
from dvop_planner.model.text import warn

_ZONES = ("keep_out", "keep_in")
_DEFAULTS = {column.role: column for column in OPTIONAL_NUMBERS.values()}  # such as `hold`, for targets that give none
_OPTIONS = ("columns", "crs", "clearance", *_DEFAULTS, *_ZONES)  # the keywords that do not simply replace a field
_HOW_TO_GIVE = {
    "start": "`start=(X, Y, Z)`",
    "budget": "`budget=SECONDS`",
    "max_speed": "`max_speed=M/S`",
    "max_thrust_acceleration": "`max_thrust_acceleration=M/S2`",
}


def read_problem(path: FilePath, *, encoding: str | None = None, **overrides: Any) -> Problem:
    """Read JSON, a sheet, a mission, a map or a benchmark. Keywords override or supply its fields or `vehicle`.

    `columns` assigns titles to roles, as in {"lat": "Breite"}. `crs` is the projected system of x, y and `start`.
    `hold` is the hold of the targets that give none. `keep_out` and `keep_in` add to the file's zones: each is the path
    of a map, a list of paths, or corners in the terms of `start`. `clearance` widens all zones, in metres.
    """
    if isinstance(overrides.get("vehicle"), Vehicle):
        limits = vars(overrides.pop("vehicle"))
        overrides = {name: limit for name, limit in limits.items() if limit is not None} | overrides
    return load_problem(path, overrides, encoding, needs_budget=False)


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem as JSON, with every field filled in."""
    version = format_version(problem)
    header = {"format_version": version} if version > 1 else {}
    write_text(path, json_text.render(header | problem_document(problem)) + "\n")


def load_problem(path: FilePath, overrides: Given, encoding: str | None, needs_budget: bool) -> Problem:
    """Read the file, lay the overrides over its fields, bring them into local metres, and add the zones.

    A budget of None among the overrides says that the problem is meant for `route`.
    """
    given = _checked(overrides)
    with naming_in_errors(path):
        source = Source(path, encoding, given.get("columns", {}))
        category, data = read_targets(source, given, is_zone_file=bool(_uses(path, given)))
        check_field_names(data.fields)
        replaced = overrides if data.places is None else given  # None gives a field of the file its default
        fields = data.fields | {name: value for name, value in replaced.items() if name not in _OPTIONS}
        if data.places is not None:
            has_zones = any([data.areas, given["keep_out"], given["keep_in"]])
            targets = data.fields["targets"]
            fields |= geodesy.in_local_metres(fields, targets, data.places, given.get("crs"), has_zones)
        _check_complete(fields, needs_budget, data.length_budget)
        fields |= _with_gaps_filled(fields, given)
    problem = _problem(fields, path, overrides)
    areas = [area._replace(place=f"{path}: {area.place}") for area in data.areas]
    areas += _given_areas(given, path, data, is_on_earth=problem.origin is not None)
    clearance = given.get("clearance", 0)
    if areas or (clearance and problem.polygons):
        from dvop_planner.files.zones import with_zones  # late, since it loads shapely

        problem = with_zones(problem, areas, clearance)
    elif clearance:
        warn("there are no zones, so `clearance` changes nothing")
    is_for_route = "budget" in overrides and overrides["budget"] is None
    if data.is_survey and not is_for_route:
        warn(
            "this is a survey: solve keeps its points but NOT ITS LINES, since it chooses an order of its own. "
            "To fly the lines, use route, which keeps the order"
        )
    should_take_off = problem.takeoff and ("takeoff" in given or category is MISSION)
    if should_take_off and problem.height_range[0] <= problem.start[2]:
        warn(
            "there is no take-off, since the floor is not above the start, so the flight may skim the ground there; "
            "give `floor`, or a start on the ground"
        )
    return problem


def _problem(fields: dict[str, Any], path: FilePath, overrides: Given) -> Problem:
    """Return the problem, or blame the file for a bad field unless a keyword gave that."""
    try:
        return problem_from(fields)
    except InputError as error:
        field = re.split(r"\W", str(error))[0]  # a message starts with its field
        raise error if field in overrides else InputError(f"{path}: {error}") from None


def _checked(overrides: Given) -> dict[str, Any]:
    """Return the keywords that are set, with the ends in degrees if they are in a grid, and the zones as lists."""
    check_field_names(name for name in overrides if name not in _OPTIONS)
    given = {name: value for name, value in overrides.items() if value is not None}
    given |= {name: column.check(name, given[name]) for name, column in _DEFAULTS.items() if name in given}
    if "clearance" in given:
        given["clearance"] = values.non_negative("clearance", given["clearance"])
    if "columns" in given:
        given["columns"] = checked_titles(given["columns"])
    if "crs" in given:
        given["crs"] = crs = geodesy.checked_grid(given["crs"])
        given |= {name: geodesy.grid_point(crs, name, given[name]) for name in ("start", "end") if name in given}
    for name in _ZONES:
        value = given.get(name, [])
        entries = [value] if isinstance(value, str | os.PathLike) else values.items(name, value)
        if all(isinstance(entry, str | os.PathLike) for entry in entries):
            given[name] = [Path(entry) for entry in entries]
        else:
            given[name] = [entries] if name == "keep_in" else entries
    return given


def _uses(path: FilePath, given: Given) -> tuple[str, ...]:
    """Return those of `keep_out` and `keep_in` that name this file."""
    files = {name: [source for source in given[name] if isinstance(source, Path)] for name in _ZONES}
    return tuple(name for name in _ZONES if any(is_same_file(source, path) for source in files[name]))


def _with_gaps_filled(fields: dict[str, Any], given: Given) -> dict[str, list[Any]]:
    """Return the optional columns of numbers, in which a target that gives none has the keyword's, or the default."""
    count = len(values.items("targets", fields["targets"]))
    filled = {}
    for name, column in OPTIONAL_NUMBERS.items():
        if fields.get(name) is None and column.role not in given:
            continue
        entries = [None] * count if fields.get(name) is None else values.items(name, fields[name])
        default = given.get(column.role, column.default)
        if default != column.default and all(entry is not None for entry in entries):
            warn(f"every target gives its own {column.role}, so `{column.role}` changes nothing")
        filled[name] = [default if entry is None else entry for entry in entries]
    return filled


def _given_areas(given: Given, targets_file: FilePath, data: ProblemData, is_on_earth: bool) -> list[Area]:
    """Return the areas of the keywords `keep_out` and `keep_in`, each a file or a list of corners."""
    areas = []
    for name in _ZONES:
        for i, source in enumerate(given[name]):
            fence = f"keep_in[{i}]" if name == "keep_in" else ""
            if isinstance(source, Path):
                file = ZoneFile(str(source), is_on_earth, is_same_file(source, targets_file), _uses(source, given))
                areas += _file_areas(source, given, file, fence)
            else:
                crs = None if data.places is None else given.get("crs", geodesy.DEGREES)
                corners = [values.vector(name, corner)[:2] for corner in values.items(name, source)]
                if len(corners) < 3:
                    raise InputError(f"{name}[{i}] must be a polygon of three or more different corners")
                ring = [corner[::-1] for corner in corners] if crs == geodesy.DEGREES else corners
                areas.append(Area(f"{name}[{i}]", [ring], crs, fence))
    return areas


def _file_areas(path: Path, given: Given, file: ZoneFile, fence: str) -> list[Area]:
    """Return the areas of a file. They are parts of `fence` if that is named, unless the file states their sides."""
    with naming_in_errors(path), _without_garbage_collection():
        areas = read_areas(Source(path, None, {}), given, file)
    if any(area.has_own_side for area in areas):
        is_read_twice = fence and len(file.uses) > 1
        return [] if is_read_twice else [area._replace(file=file.name) for area in areas]
    return [area._replace(file=file.name, fence=fence) for area in areas]


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A large map makes a million lists and no cycle, so looking for cycles would only double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _check_complete(fields: dict[str, Any], needs_budget: bool, length_budget: float | None) -> None:
    """Name everything that is missing at once."""
    if fields.get("targets") is None:
        raise InputError("targets is missing: give a list of positions")
    lacking = missing_fields(fields)
    if needs_budget and fields.get("budget") is None:
        lacking.append("budget")
    if missing := [name for name in _HOW_TO_GIVE if name in lacking]:
        message = f"missing {', '.join(missing)}: give {' '.join(_HOW_TO_GIVE[name] for name in missing)}"
        if "budget" in missing and length_budget is not None:
            message += f". The file's budget of {length_budget:.10g} is a length, not a time"
        raise InputError(message)
