"""The table of the kinds of input file. A file is of the first kind that recognises its content."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.files import (
    benchmarks,
    dji,
    ed269,
    fences,
    json_text,
    maps,
    missions,
    shapes,
    spreadsheets,
    stations,
    tables,
    workbooks,
    zone_maps,
)
from dvop_planner.files.areas import Area, ZoneFile
from dvop_planner.files.containers import ARCHIVES
from dvop_planner.files.source import Source
from dvop_planner.files.tables import Given, ProblemData
from dvop_planner.model.documents import nearest_field
from dvop_planner.model.text import listed, quoted

_YAML_LINE = re.compile(r"""---|%YAML|\s*(- |-$|["']?[\w./ -]+["']?:( |$))""")


class Category(NamedTuple):
    """The kinds of one category are read into the same type of content, and share what that content means."""

    noun: str
    options: tuple[str, ...]  # those of `columns` and `crs` that apply
    problem_data: Callable[[Any, Given, bool], ProblemData] | None  # the last says if it is named as zones too
    areas: Callable[[Any, Given, ZoneFile], list[Area]] | None = None  # None if it cannot be a file of zones


class Kind(NamedTuple):
    names: tuple[str, ...]  # for help texts and refusals
    category: Category
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Any]  # which returns the content of its category
    suffixes: tuple[str, ...] = ()  # a file with one of these that nothing recognises is told of `opening`
    opening: str = ""


def _is_problem(file: Source) -> bool:
    """A problem has targets or, if it has lost them, mostly fields with familiar names."""
    if not file.is_json or _is_plan(file):
        return False
    names = _field_names(file)
    familiar_names = [name for name in names if nearest_field(name)]
    return "targets" in file.json or not names or len(familiar_names) > len(names) / 2


def _read_problem(file: Source) -> ProblemData:
    return ProblemData(json_text.without_version(file.json))


PROBLEM = Category("problem", (), lambda data, *_: data)
SPREADSHEET = Category("spreadsheet", ("columns", "crs"), lambda sheets, given, _: tables.read_tables(sheets, given))
MAP = Category("map", ("columns", "crs"), shapes.read_targets, zone_maps.read_areas)
MISSION = Category(
    "mission", ("crs",), lambda mission, given, _: missions.read_mission(mission, given), fences.mission_areas
)
BENCHMARK = Category("benchmark file", (), lambda data, *_: data)
ZONES = Category("file of zones", (), None, zone_maps.read_areas)
CATEGORIES = (PROBLEM, SPREADSHEET, MAP, MISSION, BENCHMARK, ZONES)

# A special kind comes before the general one that would recognise it too, as DJI does before KML.
KINDS = (
    Kind(("ED-269",), ZONES, ed269.is_ed269, ed269.read_ed269),
    Kind((".waypoints",), MISSION, stations.is_waypoint_file, stations.read_waypoints, (".waypoints",), "QGC WPL 110"),
    Kind((".plan",), MISSION, stations.is_qgc_plan, stations.read_qgc_plan, (".plan",), "{"),
    Kind(("DJI",), MISSION, dji.is_dji, dji.read_dji, (".wpml",), "<"),
    Kind(("GeoJSON",), MAP, maps.is_geojson, maps.read_geojson, (".geojson",), "{"),
    Kind(("KML", "KMZ"), MAP, maps.is_kml, maps.read_kml, (".kml",), "<"),
    Kind(("GPX",), MAP, maps.is_gpx, maps.read_gpx, (".gpx",), "<"),
    Kind((".poly",), ZONES, fences.is_poly, fences.read_poly),
    Kind((".fen",), ZONES, fences.is_fen, fences.read_fen),
    Kind(("JSON",), PROBLEM, _is_problem, _read_problem),
    Kind(("OPLib",), BENCHMARK, benchmarks.is_oplib, benchmarks.read_oplib),
    Kind(("CSV",), SPREADSHEET, spreadsheets.is_csv, spreadsheets.read_csv),
    Kind(("XLSX", "ODS"), SPREADSHEET, workbooks.is_workbook, workbooks.read_workbook),
    Kind(("classical", "TOP"), BENCHMARK, benchmarks.is_point_list, benchmarks.read_point_list),
)


def _described(categories: list[Category]) -> str:
    """Return a phrase such as "a problem (JSON) or a map (KML, GPX)"."""
    phrases = []
    for category in categories:
        names = [name for kind in KINDS if kind.category is category for name in kind.names]
        phrases.append(f"a {category.noun} ({', '.join(names)})")
    return listed(phrases, conjunction="or")


TARGET_FILES = _described([category for category in CATEGORIES if category.problem_data])
ZONE_FILES = _described([category for category in CATEGORIES if category.areas])


def read_areas(file: Source, given: Given, use: ZoneFile) -> list[Area]:
    """Return the zones of a file of any kind that can hold some."""
    if inner := [name for name in file.parts if name.lower().endswith(ARCHIVES)]:
        raise InputError(f"the archive {quoted(inner[0])} within this one may hold zones; unpack it, and give it too")
    for kind in KINDS:
        if kind.category.areas and kind.recognises(file):
            return kind.category.areas(kind.read(file), given, use)
    raise _openair(file) or _wrong_opening(file) or InputError(f"this is no map; give the zones as {ZONE_FILES}")


def read_targets(file: Source, given: Given, is_zone_file: bool) -> tuple[Category, ProblemData]:
    """Return the category of a file of targets, and what it gives of a problem."""
    category, content = _read_content(file)
    if category.problem_data is None:
        raise InputError("this file holds zones, and no targets; give it as `keep_out` or `keep_in`")
    _check_options(category, given)
    return category, category.problem_data(content, given, is_zone_file)


def _read_content(file: Source) -> tuple[Category, Any]:
    try:
        for kind in KINDS:
            if kind.recognises(file):
                return kind.category, kind.read(file)
        raise _refusal(file)
    except InputError:
        if _is_yaml(file):  # asked last, since YAML has no signature
            raise _other_kind("YAML, which dvop does not read") from None
        raise


def _check_options(category: Category, given: Given) -> None:
    """Refuse an option that applies only to other categories."""
    for option in dict.fromkeys(option for other in CATEGORIES for option in other.options):
        if given.get(option) and option not in category.options:
            nouns = listed(f"{other.noun}s" for other in CATEGORIES if option in other.options)
            raise InputError(f"`{option}` applies to {nouns}, and this file is a {category.noun}")


def _refusal(file: Source) -> InputError:
    """Say what a file is that no kind recognises, or what it lacks."""
    if file.is_archive:
        return InputError("this is a zip archive, but not KMZ, XLSX or ODS; unpack it, and give the file of targets")
    if file.is_xml:
        return _other_kind(f"XML of another kind, with the root element {quoted(file.xml.tag)}")
    if _is_plan(file):
        return InputError("this is a plan, not a problem; dvop verify and dvop export read plans")
    if file.is_json:
        fields = listed(map(quoted, _field_names(file)), "field")
        return _other_kind(f"JSON of another kind, with {fields}, but no 'targets'")
    return _openair(file) or _wrong_opening(file) or spreadsheets.no_header_in(file)


def _openair(file: Source) -> InputError | None:
    if all(re.search(rf"^\s?{record}[ \t]", file.plain_text, re.MULTILINE) for record in ("AC", "(DP|DC|DB|DA)")):
        return InputError(
            "this is airspace in the format OpenAir, which dvop does not read; convert it to GeoJSON or KML"
        )
    return None


def _wrong_opening(file: Source) -> InputError | None:
    for kind in KINDS:
        if file.suffix in kind.suffixes:
            found = quoted(file.first_line)
            return InputError(f"a {file.suffix} file starts with {kind.opening}, but this one with {found}")
    return None


def _other_kind(description: str) -> InputError:
    return InputError(f"this is {description}. Give the targets as {TARGET_FILES}")


def _is_plan(file: Source) -> bool:
    return {"problem", "trajectory"} <= file.json.keys()


def _field_names(file: Source) -> list[str]:
    return [name for name in file.json if name != "format_version"][:100]


def _is_yaml(file: Source) -> bool:
    if file.is_archive or file.is_xml or stations.is_waypoint_file(file):
        return False
    if file.suffix in (".yaml", ".yml") and not file.first_line.startswith("{"):
        return True
    if file.suffix in spreadsheets.SUFFIXES or benchmarks.has_oplib_keyword(file.text):
        return False
    lines = [line for line in file.text[:2000].splitlines()[:20] if line.strip() and line.lstrip()[0] != "#"]
    whole_lines = lines[:-1] or lines  # the last may be cut
    return bool(lines) and all(_YAML_LINE.match(line) for line in whole_lines)
