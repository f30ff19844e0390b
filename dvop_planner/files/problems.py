"""Read a problem from a file of any kind, and write one as JSON."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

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
from dvop_planner.files import containers, json_text, layouts, maps, missions, spreadsheets, workbooks
from dvop_planner.files.decoding import decode, read_bytes
from dvop_planner.files.disk import FilePath, naming_in_errors, write_text
from dvop_planner.files.layouts import Layout
from dvop_planner.files.tables import read_tables
from dvop_planner.words import listed, quoted

MAX_MEGABYTES = 20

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
    """Read JSON, a sheet, a mission, a map or a benchmark. Keywords override or supply its fields or `vehicle`."""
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
    check_field_names(overrides)
    with naming_in_errors(path):
        if containers.is_zip(data := read_bytes(path, MAX_MEGABYTES)):
            layout = _read_archive(data, encoding, dict(overrides))
        else:
            layout = _read_text(decode(data, encoding), Path(path).suffix.lower(), dict(overrides))
        check_field_names(layout.fields)
        _check_complete(layout, needs_budget)
    try:
        return problem_from(layout.fields)
    except InputError as error:
        field = re.split(r"\W", str(error))[0]  # a message starts with its field
        raise error if field in overrides else InputError(f"{path}: {error}") from None


def _read_archive(data: bytes, encoding: str | None, given: dict[str, Any]) -> Layout:
    parts = containers.unzip(data, MAX_MEGABYTES)
    if kml := [part for name, part in parts.items() if name.lower().endswith(".kml")]:
        return Layout(maps.read_kml(containers.parse_xml(*(decode(part, encoding) for part in kml)), given))
    if not workbooks.is_workbook(parts):
        raise InputError("this is a zip archive, but not KMZ, XLSX or ODS; unpack it, and give the file of targets")
    return Layout(read_tables(workbooks.read_workbook(parts), given))


def _read_text(text: str, suffix: str, given: dict[str, Any]) -> Layout:
    if missions.is_waypoint_file(text):
        return Layout(missions.read_waypoint_file(text, given))
    if containers.is_xml(text):
        return _read_xml(text, given)
    try:
        if suffix == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text):
            return _read_json(json_text.parse(text), given)
        return _read_rows(text, suffix, given)
    except InputError:
        if _is_yaml(text, suffix):  # asked last, since YAML has no signature
            raise InputError(f"this is YAML, which dvop does not read. {_WHAT_IS_READ}") from None
        raise


def _read_xml(text: str, given: dict[str, Any]) -> Layout:
    [root] = containers.parse_xml(text)
    if root.tag == "gpx":
        return Layout(maps.read_gpx(root, given))
    is_kml_fragment = root.tag in ("Document", "Folder", "Placemark") and "Placemark" in text
    if root.tag == "kml" or is_kml_fragment:
        return Layout(maps.read_kml([root], given))
    raise InputError(f"this is XML of another kind, with the root element {quoted(root.tag)}. {_WHAT_IS_READ}")


def _read_json(document: dict[str, Any], given: dict[str, Any]) -> Layout:
    if missions.is_qgc_plan(document):
        return Layout(missions.read_qgc_plan(document, given))
    if maps.is_geojson(document):
        return Layout(maps.read_geojson(document, given))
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
