"""Targets from GeoJSON, KML and GPX.

GDAL reads them, but takes a mistyped coordinate for 0 and skips what it does not know. So each file is checked first,
and cut down to its features, which also rids it of every link.
"""

import json
import re
import reprlib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from dvop_lib.model.errors import InputError
from dvop_planner.files import gdal
from dvop_planner.files.columns import find_columns
from dvop_planner.files.tables import Point, read_points, within_limit
from dvop_planner.words import counted, listed, quoted, tallied, warn

_MOST_FEATURES = 50_000
_SHAPES = {"Point": "point", "LineString": "line", "Polygon": "polygon"}
_GEOJSON_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", *_SHAPES, *(f"Multi{s}" for s in _SHAPES))
_CRS = re.compile(
    r"(?:urn:ogc:def:crs:|https?://www.opengis.net/def/crs/)?(?:EPSG[:/](?:[\d.]*[:/])?(\d{4,6})|.*CRS:?84h?)"
)
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_KML_TUPLE = re.compile(rf"{_NUMBER}(,{_NUMBER}){{1,2}}", re.ASCII)
_KML_SHAPES = {"Point": "point", "LineString": "line", "gx:Track": "line", "Polygon": "polygon"}
_KML_OWN = "own "  # keeps a placemark's data apart from the columns that GDAL adds
_KML_LOOKS = {"Style", "StyleMap", "styleUrl", "LookAt", "Camera", "open", "visibility", "gx:balloonVisibility"}
_KML_OTHERS = {"NetworkLink": "network link", "GroundOverlay": "overlay", "PhotoOverlay": "overlay"}
_KML_FRAMES = {"absolute": "sea", "relativeToGround": "terrain", "clampToGround": None, "clampToSeaFloor": None}
_GPX_LAYERS = {"waypoints": "waypoint", "route_points": "route point", "track_points": "track point"}
_GPX_TAGS = "wpt", "rtept", "trkpt"
_GPX_ADDED = {"route_fid", "route_point_id", "track_fid", "track_seg_id", "track_seg_point_id"}  # by GDAL


class _Shape(NamedTuple):
    kind: str
    place: str
    positions: list[list[float]]  # longitude first
    properties: dict[str, str]


def is_geojson(document: dict[str, Any]) -> bool:
    return document.get("type") in _GEOJSON_TYPES


def read_geojson(document: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    systems: set[str] = set()
    ignored: Counter[str] = Counter()
    plain = _plain_geojson(document, systems, ignored)
    if len(systems) > 1:
        raise InputError(f"the file mixes the coordinate systems {listed(sorted(systems))}; export it in one")
    if crs := next(iter(systems - {"EPSG:4326", "EPSG:4979"}), None):
        plain["crs"] = {"type": "name", "properties": {"name": crs}}
    [layer] = gdal.read_layers(json.dumps(plain).encode(), "GeoJSON")
    if crs and layer.crs != crs:
        raise InputError(f"the coordinate system {crs} is unknown; export the file in WGS 84 (EPSG:4326)")
    if crs:
        warn(f"converted {crs} to WGS 84, which is off by metres for some datums; heights are kept, as metres")
    shapes = _shapes(layer, "feature", len(plain.get("features", [plain])))
    _, points = _points(shapes, ignored)
    return _fields(points, None, given)


def read_kml(roots: list[Element], given: Mapping[str, Any]) -> dict[str, Any]:
    """Read the placemarks of all folders, in the order of the file."""
    ignored = Counter(_KML_OTHERS[part.tag] for root in roots for part in root.iter() if part.tag in _KML_OTHERS)
    document = SubElement(kml := Element("kml"), "Document")
    placemarks = _within_feature_limit([placemark for root in roots for placemark in root.iter("Placemark")])
    for number, placemark in enumerate(placemarks, 1):
        document.append(_plain_placemark(f"placemark {number}", placemark, ignored))
    shapes = []
    for layer in gdal.read_layers(tostring(kml), "KML") if placemarks else []:
        own = {title.removeprefix(_KML_OWN): cells for title, cells in layer.columns.items() if _KML_OWN in title}
        shapes += _shapes(layer._replace(columns=own), "placemark", len(placemarks))
    kind, points = _points(shapes, ignored)

    read = [shape for shape in document.iterfind("*/MultiGeometry/*") if _KML_SHAPES[shape.tag] == kind]
    modes = {(s.findtext("altitudeMode") or s.findtext("gx:altitudeMode") or "clampToGround").strip() for s in read}
    frames = {_KML_FRAMES.get(mode) for mode in modes}
    if len(frames) > 1 or any(mode not in _KML_FRAMES for mode in modes):
        raise InputError(
            f"the altitudes are {listed(map(quoted, sorted(modes)))}, which dvop cannot bring to one level; "
            "make all absolute, or all relativeToGround"
        )
    if not (frame := frames.pop()):
        if any(any(point.position[2:]) for point in points):
            warn("the placemarks are clamped to the ground, so the altitudes in their coordinates are ignored")
        points = [point._replace(position=point.position[:2]) for point in points]
    return _fields(points, frame, given)


def read_gpx(root: Element, given: Mapping[str, Any]) -> dict[str, Any]:
    """Read the waypoints, then the points of routes, then those of tracks."""
    counts = Counter[str]()
    members: dict[str, int] = Counter(part.tag for tag in _GPX_TAGS for point in root.iter(tag) for part in point)
    for tag, noun in zip(_GPX_TAGS, _GPX_LAYERS.values(), strict=True):
        for point in _within_feature_limit([*root.iter(tag)]):
            counts[noun] += 1
            texts = {"lat": point.get("lat", ""), "lon": point.get("lon", ""), "ele": point.findtext("ele") or "0"}
            for name, text in texts.items():
                if not re.fullmatch(_NUMBER, text.strip(), re.ASCII):
                    raise InputError(f"{noun} {counts[noun]}: {name} {quoted(text)} is not a number such as 12.5")
    root.attrib = {"version": "1.0" if root.get("version") == "1.0" else "1.1"}
    layers = gdal.read_layers(tostring(root), "GPX", *_GPX_LAYERS)
    shapes = []
    for layer, noun in zip(layers, _GPX_LAYERS.values(), strict=True):
        members = {tag: count for tag, count in members.items() if tag not in layer.columns}
        own = {title: cells for title, cells in layer.columns.items() if title not in _GPX_ADDED}
        shapes += _shapes(layer._replace(columns=own), noun, counts[noun])
    for shape in shapes:
        if "ele" in shape.properties:
            shape.positions[0].append(float(shape.properties.pop("ele")))
    unknown = Counter({f"<{tag[:60]}> element": n for tag, n in members.items() if tag not in ("extensions", "link")})
    _, points = _points(shapes, unknown)
    if len(counts) > 1 or counts["track point"]:
        warn(f"read {listed(counted(count, noun) for noun, count in counts.items())}, each as a target")
    return _fields(points, "sea", given)


def _within_feature_limit(features: list[Any]) -> list[Any]:
    if len(features) > _MOST_FEATURES:
        raise InputError(f"the map has {len(features):,} points or other features; the limit is {_MOST_FEATURES:,}")
    return features


def _plain_geojson(node: Any, systems: set[str], ignored: Counter[str], depth: int = 0) -> Any:
    """Keep only the members that hold features, with every property as text. Note the coordinate systems met."""
    if not isinstance(node, dict) or not is_geojson(node) or depth > 20:
        raise InputError(f"not valid GeoJSON: {reprlib.repr(node)} is no feature or geometry, or lies too deep")
    plain = {"type": node["type"]}
    if node.get("crs") is not None:
        systems.add(_crs(node["crs"]))
    if node["type"] == "Feature":
        properties = node.get("properties") or {}
        if not isinstance(properties, dict):
            raise InputError(f"not valid GeoJSON: the properties {reprlib.repr(properties)} are no object")
        plain["properties"] = {
            title: value if isinstance(value, str) else reprlib.repr(value)
            for title, value in ({"id": node.get("id")} | properties).items()
            if value is not None
        }
        plain["geometry"] = node.get("geometry") and _plain_geojson(node["geometry"], systems, ignored, depth + 1)
        ignored.update(f"{quoted(name)} member" for name in node if name not in (*plain, "id", "bbox", "crs"))
    elif node["type"].endswith("Collection"):
        name = "features" if node["type"] == "FeatureCollection" else "geometries"
        if not isinstance(node.get(name), list):
            raise InputError(f"not valid GeoJSON: a {node['type']} needs a list of {name}")
        members = _within_feature_limit(node[name])
        plain[name] = [_plain_geojson(member, systems, ignored, depth + 1) for member in members]
    else:
        plain["coordinates"] = node.get("coordinates")
        if len({len(position) for position in _positions(plain["coordinates"])}) > 1:
            raise InputError(f"only some of the coordinates {reprlib.repr(node['coordinates'])} have a height")
    return plain


def _crs(crs: Any) -> str:
    match crs:
        case {"type": "name", "properties": {"name": str(name)}} if found := _CRS.fullmatch(name[:200]):
            return f"EPSG:{found[1] or 4326}"
    raise InputError(
        f"the coordinate system {reprlib.repr(crs)} is not named by an EPSG code, and dvop follows no link; "
        "export the file in WGS 84 (EPSG:4326)"
    )


def _positions(coordinates: Any, depth: int = 0) -> Iterator[list[float]]:
    match coordinates:
        case [] | [list(), *_] if depth < 3:
            for member in coordinates:
                yield from _positions(member, depth + 1)
        case [_, _, *_] if all(type(number) in (int, float) and abs(number) < 1e9 for number in coordinates):
            yield coordinates[:3]
        case _:
            raise InputError(f"the coordinates {reprlib.repr(coordinates)} are not two or three numbers")


def _plain_placemark(place: str, placemark: Element, ignored: Counter[str]) -> Element:
    """One list of shapes and one of data. GDAL would drop the data of a schema that is missing, so none needs one."""
    if placemark.find(".//Placemark") is not None:
        raise InputError(f"{place} holds another placemark, which KML does not allow")
    plain = Element("Placemark")
    data, shapes = SubElement(plain, "ExtendedData"), SubElement(plain, "MultiGeometry")
    for part in _kml_members(placemark):
        if part.tag in _KML_SHAPES:
            shapes.append(part)
            _check_coordinates(place, part)
        elif part.tag in ("name", "description", "Data", "SimpleData"):
            entry = SubElement(data, "Data", name=_KML_OWN + part.get("name", part.tag))
            SubElement(entry, "value").text = part.findtext("value", part.text)
        elif part.tag not in _KML_LOOKS:
            ignored[f"<{part.tag[:60]}> element"] += 1
    return plain


def _kml_members(parent: Element) -> Iterator[Element]:
    for part in parent:
        is_group = part.tag in ("MultiGeometry", "gx:MultiTrack", "ExtendedData", "SchemaData")
        yield from _kml_members(part) if is_group else [part]


def _check_coordinates(place: str, shape: Element) -> None:
    for coordinates in shape.iter("coordinates"):
        text = " ".join((coordinates.text or "").split()).replace(", ", ",").replace(" ,", ",")
        for position in [text] if shape.tag == "Point" else text.split():
            if not _KML_TUPLE.fullmatch(position):
                raise InputError(f"{place}: the coordinates {quoted(position)} are not LON,LAT or LON,LAT,ALT")


def _shapes(layer: gdal.Layer, noun: str, count: int) -> list[_Shape]:
    if len(layer.geometries) != count:
        raise InputError(f"{len(layer.geometries):,} of the file's {counted(count, noun)} could be read")
    shapes = []
    for i, geometry in enumerate(layer.geometries):
        properties = {title: text for title, cells in layer.columns.items() if (text := cells[i].strip())}
        shapes += [_Shape(kind, f"{noun} {i + 1}", positions, properties) for kind, positions in _parts(geometry, noun)]
    return shapes


def _parts(geometry: dict[str, Any] | None, noun: str) -> Iterator[tuple[str, list[list[float]]]]:
    if geometry and geometry.get("geometries"):
        for member in geometry["geometries"]:
            yield from _parts(member, noun)
    elif geometry and geometry.get("coordinates"):
        yield _SHAPES[geometry["type"].removeprefix("Multi")], list(_positions(geometry["coordinates"]))
    else:
        yield f"empty {noun}", []


def _points(shapes: list[_Shape], ignored: Counter[str]) -> tuple[str, list[Point]]:
    """Return "point" and the points of a map or, if it has none, "line" and the corners of its lines."""
    kinds = Counter(shape.kind for shape in shapes)
    kind = "point" if kinds["point"] else "line"
    if not kinds[kind]:
        others = listed(tallied(kinds + ignored))
        instead = f", only {others}" if others else ""
        raise InputError(f"the file holds no points{instead}; mark each target with a point")
    points = within_limit(
        Point(shape.place, [lat, lon, *height], shape.properties)
        for shape in shapes
        if shape.kind == kind
        for lon, lat, *height in shape.positions
    )
    if kind == "line":
        lines = counted(kinds["line"], "line")
        warn(f"the file holds no points, so the {len(points):,} corners of {lines} are the targets")
    del kinds[kind]
    if others := listed(tallied(kinds + ignored)):
        warn(f"ignored {others}")
    return kind, points


def _fields(points: list[Point], frame: str | None, given: Mapping[str, Any]) -> dict[str, Any]:
    if not any(any(point.position[2:]) for point in points):  # many programs write 0 for no altitude
        titles = dict.fromkeys(title for point in points for title in point.properties)
        if "z" in find_columns(["lat", "lon", *titles], position_columns=2):
            points = [point._replace(position=point.position[:2]) for point in points]
    return read_points(points, frame, given)
