"""Tell the kind of a file by its content, and hand it to its reader."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from dvop_lib.model.errors import InputError
from dvop_planner.files import containers, json_text, layouts, maps, spreadsheets, stations, workbooks
from dvop_planner.files.columns import Titles
from dvop_planner.files.decoding import decode, read_bytes
from dvop_planner.files.disk import FilePath
from dvop_planner.files.missions import Mission
from dvop_planner.files.tables import Layout, Table
from dvop_planner.model.documents import nearest_field
from dvop_planner.model.text import listed, quoted

MAX_MEGABYTES = 20

Content = Layout | list[Table] | maps.Map | Mission

_OPENINGS = {".plan": "{", ".geojson": "{", ".kml": "<", ".wpml": "<", ".gpx": "<", ".waypoints": "QGC WPL 110"}
_YAML_LINE = re.compile(r"""---|%YAML|\s*(- |-$|["']?[\w./ -]+["']?:( |$))""")
_WHAT_IS_READ = (
    "Give the targets as a dvop problem in JSON, as CSV, XLSX, ODS, GeoJSON, KML, KMZ or GPX, "
    "or as a .plan or .waypoints mission"
)


def read_content(path: FilePath, encoding: str | None, titles: Titles) -> Content:
    if containers.is_zip(data := read_bytes(path, MAX_MEGABYTES)):
        return _read_archive(containers.unzip(data, MAX_MEGABYTES), encoding, titles)
    text = decode(data, encoding)
    suffix = Path(path).suffix.lower()
    if stations.is_waypoint_file(text):
        return stations.read_waypoint_file(text)
    if containers.is_xml(text):
        return _read_xml(*containers.parse_xml(text))
    try:
        if suffix == ".json" or re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text):
            return _read_json(json_text.parse(text))
        return _read_rows(text, suffix, titles)
    except InputError:
        if _is_yaml(text, suffix):  # asked last, since YAML has no signature
            raise InputError(f"this is YAML, which dvop does not read. {_WHAT_IS_READ}") from None
        raise


def _read_archive(parts: dict[str, bytes], encoding: str | None, titles: Titles) -> Content:
    for suffix in ".wpml", ".kml":  # DJI's waylines are what is flown, so they come before its template
        texts = [decode(part, encoding) for name, part in parts.items() if name.lower().endswith(suffix)]
        roots = containers.parse_xml(*texts)
        if dji := [root for root in roots if stations.is_dji(root)]:
            return stations.read_dji(dji[0])
    return maps.read_kml(roots) if roots else workbooks.read_workbook(parts, titles)


def _read_xml(root: Element) -> Content:
    if root.tag == "gpx":
        return maps.read_gpx(root)
    is_kml_fragment = root.tag in ("Document", "Folder", "Placemark") and any(True for _ in root.iter("Placemark"))
    if root.tag == "kml" or is_kml_fragment:
        return stations.read_dji(root) if stations.is_dji(root) else maps.read_kml([root])
    raise InputError(f"this is XML of another kind, with the root element {quoted(root.tag)}. {_WHAT_IS_READ}")


def _read_json(document: dict[str, Any]) -> Content:
    if stations.is_qgc_plan(document):
        return stations.read_qgc_plan(document)
    if maps.is_geojson(document):
        return maps.read_geojson(document)
    if {"problem", "trajectory"} <= document.keys():
        raise InputError("this is a plan, not a problem; dvop verify and dvop export read plans")
    names = [name for name in document if name != "format_version"][:100]
    familiar_names = [name for name in names if nearest_field(name)]
    if "targets" not in document and names and len(familiar_names) <= len(names) / 2:
        fields = listed(map(quoted, names), "field")
        raise InputError(f"this is JSON of another kind, with {fields}, but no 'targets'. {_WHAT_IS_READ}")
    return Layout(json_text.without_version(document))


def _read_rows(text: str, suffix: str, titles: Titles) -> Content:
    start = text.lstrip()[:100].partition("\n")[0]
    if layouts.is_oplib(text):
        return layouts.read_oplib(text)
    if table := spreadsheets.read_csv(text, titles):
        return [table]
    if suffix in _OPENINGS and not layouts.is_point_list(text):
        raise InputError(f"a {suffix} file starts with {_OPENINGS[suffix]}, but this one with {quoted(start)}")
    if suffix not in (".csv", ".tsv") and layouts.is_point_list(text):
        try:
            return layouts.read_point_list(text)
        except InputError as error:
            if not re.search(r"\d[,;]\s", start):
                advice = "If the rows are targets, add a header such as: x y z reward"
                raise InputError(f"as a benchmark file, {error}. {advice}") from None
    rows = [row for delimiter, row in spreadsheets.early_rows(text) if delimiter != " " and row.cells[1:]]
    raise spreadsheets.no_header(rows or [row for _, row in spreadsheets.early_rows(text)], titles)


def _is_yaml(text: str, suffix: str) -> bool:
    lines = [line for line in text[:2000].splitlines()[:20] if line.strip() and line.lstrip()[0] != "#"]
    looks_like_yaml = bool(lines) and all(_YAML_LINE.match(line) for line in lines[:-1] or lines)  # the last may be cut
    has_yaml_name = suffix in (".yaml", ".yml") and not text.lstrip().startswith("{")
    return has_yaml_name or (looks_like_yaml and suffix not in (".csv", ".tsv") and not layouts.is_oplib(text))
