"""Read a problem from a file of any kind, and write one as JSON."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dvop_lib.model import values
from dvop_lib.model.documents import (
    check_field_names,
    format_version,
    missing_fields,
    nearest_field,
    problem_document,
    problem_from,
)
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem, Vehicle
from dvop_lib.model.zones import checked_zones
from dvop_planner.files import containers, json_text, layouts, maps, missions, spreadsheets, workbooks
from dvop_planner.files.decoding import decode, read_bytes
from dvop_planner.files.disk import FilePath, is_same_file, naming_in_errors, write_text
from dvop_planner.files.layouts import Layout
from dvop_planner.files.tables import Area, Table, read_tables
from dvop_planner.words import listed, quoted, warn

MAX_MEGABYTES = 20

_Content = str | dict[str, Any] | list[Table] | maps.Map  # text, JSON, the sheets of a workbook, or a map
_OPENINGS = {".plan": "{", ".geojson": "{", ".kml": "<", ".gpx": "<", ".waypoints": "QGC WPL 110"}
_YAML_LINE = re.compile(r"""---|%YAML|\s*(- |-$|["']?[\w./ -]+["']?:( |$))""")
_WHAT_IS_READ = (
    "Give the targets as a dvop problem in JSON, as CSV, XLSX, ODS, GeoJSON, KML, KMZ or GPX, "
    "or as a .plan or .waypoints mission"
)
_IF_TARGETS = "If the rows are targets, add a header such as: x y z reward"
_HOW_TO_GIVE = {
    "start": "--start X,Y,Z",
    "budget": "--budget SECONDS",
    "max_speed": "--max-speed M/S",
    "max_thrust_acceleration": "--max-thrust-acceleration M/S2",
}


def read_problem(path: FilePath, *, encoding: str | None = None, **overrides: Any) -> Problem:
    """Read JSON, a sheet, a mission, a map or a benchmark. Keywords override or supply its fields or `vehicle`.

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


def load_problem(path: FilePath, overrides: Mapping[str, Any], encoding: str | None, needs_budget: bool) -> Problem:
    given = dict(overrides)
    hold, clearance = (_size(name, given.pop(name, None)) for name in ("hold", "clearance"))
    zone_sources = {name: _zone_sources(name, given.pop(name, None)) for name in ("keep_out", "keep_in")}
    check_field_names(given)
    sources = [source for sources in zone_sources.values() for source in sources]
    with naming_in_errors(path):
        content = _unpack(path, encoding)
        has_zones = any(isinstance(source, Path) and is_same_file(source, path) for source in sources)
        layout = _layout(content, Path(path).suffix.lower(), given, has_zones)
        check_field_names(layout.fields)
        _check_complete(layout, needs_budget)
        fields = layout.fields | {"holds": _holds(layout.fields, hold)}
    if sources or clearance:
        is_problem_json = isinstance(content, dict) and not missions.is_qgc_plan(content)
        in_degrees = fields.get("origin") is not None and not is_problem_json and "origin" not in given
        fields |= _zones(fields, zone_sources, clearance or 0, in_degrees, path)
    try:
        problem = problem_from(fields)
    except InputError as error:
        field = re.split(r"\W", str(error))[0]  # a message starts with its field
        raise error if field in overrides else InputError(f"{path}: {error}") from None
    if problem.takeoff and problem.height_range[0] <= problem.start[2]:
        warn("there is no take-off, since the floor is not above the start; give --floor, or a start on the ground")
    return problem


def _size(name: str, value: Any) -> float | None:
    return None if value is None else values.non_negative(name, value)


def _holds(fields: dict[str, Any], default: float | None) -> list[Any]:
    """Return the holds, with the default for each target that gives none."""
    count = len(values.items("targets", fields["targets"]))
    holds = [None] * count if fields.get("holds") is None else values.items("holds", fields["holds"])
    if default and all(hold is not None for hold in holds):
        warn("every target gives its own hold, so --hold changes nothing")
    return [(default or 0) if hold is None else hold for hold in holds]


def _zone_sources(name: str, value: Any) -> list[Any]:
    """Return the paths of maps, and the polygons, that a keyword gives."""
    is_path = isinstance(value, str | os.PathLike)
    entries = [] if value is None else [value] if is_path else values.items(name, value)
    if all(isinstance(entry, str | os.PathLike) for entry in entries):
        return [Path(entry) for entry in entries]
    return [entries] if name == "keep_in" else entries


def _zones(
    fields: dict[str, Any], sources: dict[str, list[Any]], clearance: float, in_degrees: bool, targets: FilePath
) -> dict[str, Any]:
    """Join the zones of the file with those of the keywords."""
    from dvop_planner.files.zones import zone_fields  # late, since it loads shapely

    def areas(name: str, source: Any, in_degrees: bool) -> list[Area]:
        if not isinstance(source, Path):
            return [Area(name, [[values.vector(name, corner) for corner in values.items(name, source)]], in_degrees)]
        with naming_in_errors(source):
            if not isinstance(chart := _unpack(source, None), maps.Map):
                raise InputError("this is no map; give the zones as polygons in GeoJSON, KML or KMZ")
            return maps.areas(chart, str(source), fields.get("origin") is not None, is_same_file(source, targets))

    with naming_in_errors(targets):
        own_zones, own_fence = checked_zones(fields.get("keep_out"), fields.get("keep_in"))
    keep_out = [Area("keep_out", [polygon], False) for polygon in own_zones]
    keep_out += [area for source in sources["keep_out"] for area in areas("keep_out", source, in_degrees)]
    keep_in = [[Area("keep_in", [own_fence], False)]] if own_fence else []
    keep_in += [areas("keep_in", source, in_degrees) for source in sources["keep_in"]]
    if not keep_out and not keep_in:
        warn("there are no zones, so --clearance changes nothing")
    return zone_fields(keep_out, keep_in, clearance, fields)


def _unpack(path: FilePath, encoding: str | None) -> _Content:
    if containers.is_zip(data := read_bytes(path, MAX_MEGABYTES)):
        return _unpack_archive(data, encoding)
    text = decode(data, encoding)
    suffix = Path(path).suffix.lower()
    if missions.is_waypoint_file(text):
        return text
    if containers.is_xml(text):
        return _unpack_xml(text)
    if suffix == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text):
        with _naming_yaml(text, suffix):
            document = json_text.parse(text)
        return maps.read_geojson(document) if maps.is_geojson(document) else document
    return text


def _unpack_archive(data: bytes, encoding: str | None) -> _Content:
    parts = containers.unzip(data, MAX_MEGABYTES)
    if kml := [part for name, part in parts.items() if name.lower().endswith(".kml")]:
        return maps.read_kml(containers.parse_xml(*(decode(part, encoding) for part in kml)))
    if not workbooks.is_workbook(parts):
        raise InputError("this is a zip archive, but not KMZ, XLSX or ODS; unpack it, and give the file of targets")
    return workbooks.read_workbook(parts)


def _unpack_xml(text: str) -> maps.Map:
    [root] = containers.parse_xml(text)
    if root.tag == "gpx":
        return maps.read_gpx(root)
    is_kml_fragment = root.tag in ("Document", "Folder", "Placemark") and "Placemark" in text
    if root.tag == "kml" or is_kml_fragment:
        return maps.read_kml([root])
    raise InputError(f"this is XML of another kind, with the root element {quoted(root.tag)}. {_WHAT_IS_READ}")


def _layout(content: _Content, suffix: str, given: dict[str, Any], has_zones: bool) -> Layout:
    if isinstance(content, maps.Map):
        return Layout(maps.target_fields(content, given, has_zones))
    if isinstance(content, list):
        return Layout(read_tables(content, given))
    if isinstance(content, dict):
        return _read_json(content, given)
    if missions.is_waypoint_file(content):
        return Layout(missions.read_waypoint_file(content, given))
    with _naming_yaml(content, suffix):
        return _read_rows(content, suffix, given)


@contextmanager
def _naming_yaml(text: str, suffix: str) -> Iterator[None]:
    """YAML has no signature, so it is suspected only once another reading has failed."""
    try:
        yield
    except InputError:
        if _is_yaml(text, suffix):
            raise InputError(f"this is YAML, which dvop does not read. {_WHAT_IS_READ}") from None
        raise


def _read_json(document: dict[str, Any], given: dict[str, Any]) -> Layout:
    if missions.is_qgc_plan(document):
        return Layout(missions.read_qgc_plan(document, given))
    if {"problem", "trajectory"} <= document.keys():
        raise InputError("this is a plan, not a problem; dvop verify and dvop export read plans")
    names = [name for name in document if name != "format_version"][:100]
    familiar_names = [name for name in names if nearest_field(name)]
    if "targets" not in document and names and len(familiar_names) <= len(names) / 2:
        fields = listed(map(quoted, names), "field")
        raise InputError(f"this is JSON of another kind, with {fields}, but no 'targets'. {_WHAT_IS_READ}")
    return Layout(json_text.without_version(document) | given)


def _read_rows(text: str, suffix: str, given: dict[str, Any]) -> Layout:
    start = text.lstrip()[:100].partition("\n")[0]
    no_header = f"{spreadsheets.NO_HEADER}; the file starts with {quoted(start)}. Add a line such as: "
    if layouts.is_oplib(text):
        layout = layouts.read_oplib(text)
    elif table := spreadsheets.read_csv(text):
        return Layout(read_tables([table], given))
    elif suffix in _OPENINGS and not layouts.is_point_list(text):
        raise InputError(f"a {suffix} file starts with {_OPENINGS[suffix]}, but this one with {quoted(start)}")
    elif suffix in (".csv", ".tsv") or not layouts.is_point_list(text):
        raise InputError(no_header + "name,x,y,z,reward")
    else:
        try:
            layout = layouts.read_point_list(text)
        except InputError as error:
            if re.search(r"\d[,;]\s", start):
                raise InputError(no_header + "x,y,z,reward") from None
            raise InputError(f"as a benchmark file, {error}. {_IF_TARGETS}") from None
    return layout._replace(fields=layout.fields | given)


def _is_yaml(text: str, suffix: str) -> bool:
    lines = [line for line in text[:2000].splitlines()[:20] if line.strip() and line.lstrip()[0] != "#"]
    looks_like_yaml = bool(lines) and all(_YAML_LINE.match(line) for line in lines[:-1] or lines)  # the last may be cut
    has_yaml_name = suffix in (".yaml", ".yml") and not text.lstrip().startswith("{")
    return has_yaml_name or (looks_like_yaml and suffix not in (".csv", ".tsv") and not layouts.is_oplib(text))


def _check_complete(layout: Layout, needs_budget: bool) -> None:
    """Name everything that is missing at once."""
    if layout.fields.get("targets") is None:
        raise InputError("targets is missing: give a list of positions")
    lacking = missing_fields(layout.fields)
    if needs_budget and layout.fields.get("budget") is None:
        lacking.append("budget")
    if missing := [name for name in _HOW_TO_GIVE if name in lacking]:
        message = f"missing {', '.join(missing)}: give {' '.join(_HOW_TO_GIVE[name] for name in missing)}"
        if "budget" in missing and layout.length_budget is not None:
            message += f". The file's budget of {layout.length_budget:.10g} is a length, not a time"
        raise InputError(message)
