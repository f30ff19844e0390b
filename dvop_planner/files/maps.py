"""The shapes of GeoJSON, KML and GPX. No link is followed, and a coordinate that is no number is refused."""

import re
import reprlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from dvop_lib.model.errors import InputError
from dvop_planner.files.source import Source
from dvop_planner.files.tables import within_limit
from dvop_planner.model.geodesy import DEGREES
from dvop_planner.model.text import counted, listed, quoted, warn

FEATURE_LIMIT = 50_000, "points or other features"
_MOST_COMMAS = 1_500_000  # a position of KML has one or two
_KINDS = {"Point": "point", "LineString": "line", "Track": "line", "Polygon": "polygon", "LinearRing": "polygon"}
_GEOMETRIES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
_COLLECTIONS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
_GEOJSON_TYPES = ("Feature", *_COLLECTIONS, *_GEOMETRIES)
_FEATURE_MEMBERS = ("type", "geometry", "properties", "id", "bbox", "crs")
_STRUCTURE = {*_FEATURE_MEMBERS, *_COLLECTIONS.values(), "coordinates"}
_CRS = re.compile(
    r"(?:urn:ogc:def:crs:|https?://www.opengis.net/def/crs/)?(?:EPSG[:/](?:[\d.]*[:/])?(\d{4,6})|.*CRS:?84h?)"
)
_NUMBER = re.compile(r"\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?\s*", re.ASCII)
_KML_GROUPS = {"MultiGeometry", "MultiTrack", "ExtendedData", "SchemaData"}
_KML_LOOKS = {"Style", "StyleMap", "styleUrl", "LookAt", "Camera", "open", "visibility", "balloonVisibility"}
_KML_OTHERS = {"NetworkLink": "network link", "GroundOverlay": "overlay", "PhotoOverlay": "overlay"}
_GPX_POINTS = {"wpt": "waypoint", "rtept": "route point", "trkpt": "track point"}


class Shape(NamedTuple):
    kind: str
    place: str
    rings: Sequence[Sequence[Sequence[float]]]  # a polygon's outline and holes, or one list; longitude first
    properties: dict[str, str]
    mode: str | None = None  # of its altitudes, in KML's words
    members: Mapping[str, Any] = {}  # all that the file says of it, as it stands there
    is_flight: bool = False  # whether it is the path in one of our exports


class Map(NamedTuple):
    shapes: list[Shape]
    ignored: Counter[str]
    crs: str | None = DEGREES  # None for a GeoJSON that names none


def with_name(place: str, name: str) -> str:
    return f"{place} ({quoted(name)})" if name else place


def is_geojson(file: Source) -> bool:
    return file.json.get("type") in _GEOJSON_TYPES


def is_kml(file: Source) -> bool:
    return bool(kml_roots(file))


def is_gpx(file: Source) -> bool:
    return file.xml.tag == "gpx"


def kml_roots(file: Source) -> list[Element]:
    """Return the root element of a KML file, or those of all that a KMZ holds."""
    root = file.xml
    is_fragment = root.tag in ("Document", "Folder", "Placemark") and any(True for _ in root.iter("Placemark"))
    return [root] if root.tag == "kml" or is_fragment else file.xml_parts(".kml")


def read_geojson(file: Source) -> Map:
    document = file.json
    chart = Map([], Counter())
    systems = set()
    is_collection = document["type"] == "FeatureCollection" and isinstance(document.get("features"), list)
    features = document["features"] if is_collection else [document]
    for number, feature in enumerate(within_limit(features, *FEATURE_LIMIT), 1):
        place = f"feature {number}"
        try:
            nodes = list(_geojson_nodes(feature, {}))
            chart.shapes.extend(_geojson_shapes(place, nodes))
        except InputError as error:
            raise InputError(f"{with_name(place, _geojson_name(feature))}: {error}") from None
        for node, _ in nodes:
            if crs := node.get("crs") or document.get("crs"):
                systems.add(_crs(crs))
            if node["type"] == "Feature":
                chart.ignored.update(f"{quoted(name)} member" for name in node if name not in _FEATURE_MEMBERS)
    if len(systems) > 1:
        raise InputError(f"the file mixes the coordinate systems {listed(sorted(systems))}; export it in one")
    return chart._replace(crs=next(iter(systems), None))


def read_kml(file: Source) -> Map:
    """Read the placemarks of all folders, in the order of the file."""
    roots = kml_roots(file)
    if sum((part.text or "").count(",") for root in roots for part in root.iter("coordinates")) > _MOST_COMMAS:
        raise InputError(f"the map's coordinates have more than {_MOST_COMMAS:,} commas, which is the limit")
    ignored = Counter(_KML_OTHERS[part.tag] for root in roots for part in root.iter() if part.tag in _KML_OTHERS)
    chart = Map([], ignored)
    placemarks = within_limit((mark for root in roots for mark in root.iter("Placemark")), *FEATURE_LIMIT)
    for number, placemark in enumerate(placemarks, 1):
        place = f"placemark {number}"
        if placemark.find(".//Placemark") is not None:
            raise InputError(f"{place} holds another placemark, which KML does not allow")
        shapes = []
        properties: dict[str, str] = {}
        remarks = []  # of the elements that are not read, which may still tell of a zone's size
        for part, mode in _kml_members(placemark, "clampToGround"):
            if part.tag in _KINDS:
                rings = kml_rings(with_name(place, placemark.findtext("name", "").strip()), part)
                kind = _KINDS[part.tag] if rings else f"empty {_KINDS[part.tag]}"
                is_flight = placemark.findtext("styleUrl") == "#flight"
                shapes.append(Shape(kind, place, rings, properties, mode, {}, is_flight and kind != "polygon"))
            elif part.tag == "Model":
                shapes.append(Shape("model", place, [], {}))
            elif part.tag in ("name", "description", "Data", "SimpleData"):
                properties[part.get("name", part.tag)] = part.findtext("value", part.text) or ""
            elif part.tag not in (*_KML_LOOKS, "altitudeMode", "interpolate"):
                ignored[f"<{part.tag[:60]}> element"] += 1
                if text := (part.text or "").strip():
                    remarks.append(f"{part.tag}: {text}")
        members = properties | {"other elements": " ".join(remarks)}
        shapes = shapes or [Shape("empty placemark", place, [], {})]
        chart.shapes.extend(shape._replace(members=members) for shape in shapes)
    return chart


def read_gpx(file: Source) -> Map:
    """Read the waypoints, then the points of routes, then those of tracks."""
    shapes = []
    counts = Counter[str]()
    for tag, noun in _GPX_POINTS.items():
        for point in within_limit(file.xml.iter(tag), *FEATURE_LIMIT):
            counts[noun] += 1
            place = f"{noun} {counts[noun]}"
            parts = (*point, *point.iterfind("extensions/*"))
            properties = {part.tag: "".join(part.itertext()) for part in parts if part.tag != "extensions"}
            position = [xml_number(place, name, point.get(name)) for name in ("lon", "lat")]
            if elevation := properties.pop("ele", "").strip():
                position.append(xml_number(place, "ele", elevation))
            shapes.append(Shape("point", place, [[position]], properties, "absolute", properties))
    if len(counts) > 1 or counts["track point"]:
        warn(f"read {listed(counted(count, noun) for noun, count in counts.items())}, each as a target")
    return Map(shapes, Counter())


def xml_number(place: str, name: str, text: str | None) -> float:
    if not text or not _NUMBER.fullmatch(text):
        raise InputError(f"{place}: {name} {quoted(text or '')} is not a number such as 12.5")
    return float(text)


def kml_rings(place: str, shape: Element) -> list[list[list[float]]]:
    """Return the positions of a point, a line or a track as one list; or a polygon's outline, and then its holes."""
    holes = shape.findall("innerBoundaryIs//coordinates")
    lists = [*shape.iterfind("coordinates"), *shape.iterfind("outerBoundaryIs//coordinates"), *holes]
    texts = [" ".join((part.text or "").split()).replace(", ", ",").replace(" ,", ",") for part in lists]
    track = [",".join((fix.text or "").split()) for fix in shape.iter("coord")]
    rings = [[text] if shape.tag == "Point" else text.split() for text in texts] or [track]
    offset = xml_number(place, "altitudeOffset", shape.findtext("altitudeOffset") or "0")

    def position(text: str) -> list[float]:
        if text.count(",") not in (1, 2) or not all(map(_NUMBER.fullmatch, text.split(","))):
            raise InputError(f"{place}: the coordinates {quoted(text)} are not LON,LAT or LON,LAT,ALT")
        lon, lat, *height = map(float, text.split(","))
        return [lon, lat, sum(height) + offset] if height or offset else [lon, lat]

    return [[position(text) for text in ring] for ring in rings if ring]


def _kml_members(parent: Element, mode: str) -> Iterator[tuple[Element, str]]:
    """Yield each shape and datum with its altitude mode, which a track may take from its group."""
    for part in parent:
        own_mode = (part.findtext("altitudeMode") or mode).strip()
        yield from _kml_members(part, own_mode) if part.tag in _KML_GROUPS else [(part, own_mode)]


def _geojson_nodes(node: Any, outer: dict[str, Any], depth: int = 0) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield the node, and then each feature and geometry within it, with all that it and the nodes round it say."""
    if not isinstance(node, dict) or node.get("type") not in _GEOJSON_TYPES or depth > 20:
        raise InputError(f"not valid GeoJSON: {reprlib.repr(node)} is no feature or geometry, or lies too deep")
    properties = node["properties"] if isinstance(node.get("properties"), dict) else {}
    said = outer | properties | {name: value for name, value in node.items() if name not in _STRUCTURE}
    yield node, said
    members: Any = [node["geometry"]] if node["type"] == "Feature" and node.get("geometry") else []
    if (name := _COLLECTIONS.get(node["type"])) and not isinstance(members := node.get(name), list):
        raise InputError(f"not valid GeoJSON: a {node['type']} needs a list of {name}")
    for member in members:
        yield from _geojson_nodes(member, said, depth + 1)


def _geojson_shapes(place: str, nodes: list[tuple[dict[str, Any], dict[str, Any]]]) -> list[Shape]:
    """Return the shapes of one feature. A point with an `extent` is a circle, as in ED-318, and so no target."""
    shapes = []
    properties: dict[str, str] = {}
    for node, said in nodes:
        if node["type"] == "Feature":
            properties = _geojson_properties(node)
        elif node["type"] in _GEOMETRIES:
            kind = _KINDS[node["type"].removeprefix("Multi")]
            kind = "circle" if kind == "point" and node.get("extent") else kind
            parts = [Shape(kind, place, rings, properties, members=said) for rings in geojson_parts(node)]
            shapes += parts or [Shape(f"empty {kind}", place, [], {}, members=said)]
    return shapes or [Shape("empty feature", place, [], {}, members=nodes[0][1])]


def _geojson_name(feature: Any) -> str:
    match feature:
        case {"properties": {"name": str(name) | [{"text": str(name)}, *_]}}:
            return name
    return ""


def _geojson_properties(feature: dict[str, Any]) -> dict[str, str]:
    if not isinstance(properties := feature.get("properties") or {}, dict):
        raise InputError(f"not valid GeoJSON: the properties {reprlib.repr(properties)} are no object")
    given = {title: value for title, value in ({"id": feature.get("id")} | properties).items() if value is not None}
    return {title: value if isinstance(value, str) else reprlib.repr(value) for title, value in given.items()}


def geojson_parts(geometry: dict[str, Any]) -> list[Any]:
    """Return the rings of each part of a geometry."""
    name = geometry["type"]
    depth = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiPolygon": 3}.get(name, 2)
    coordinates = [] if geometry.get("coordinates") == [] else _positions(geometry.get("coordinates"), depth, name)
    parts = coordinates if name in ("MultiLineString", "MultiPolygon") else [coordinates]
    parts = [part for part in parts if part]
    if "Polygon" in name and any(not rings[0] for rings in parts):
        raise InputError("a polygon has no corners")
    if name == "Point":
        return [[[position]] for position in parts]
    return parts if "Polygon" in name else [[positions] for positions in parts]


def _positions(coordinates: Any, depth: int, name: str) -> list[Any]:
    match coordinates:
        case [float(x), float(y)] if not depth and abs(x) < 1e9 and abs(y) < 1e9:  # the usual one, quickly
            return coordinates
        case [*members] if depth:
            return [_positions(member, depth - 1, name) for member in members]
        case [_, _, *_] if all(type(number) in (int, float) and abs(number) < 1e9 for number in coordinates):
            return coordinates[:3]
    raise InputError(f"the coordinates {reprlib.repr(coordinates)} are not two or three numbers, nested as in a {name}")


def _crs(crs: Any) -> str:
    match crs:
        case {"type": "name", "properties": {"name": str(name)}} if found := _CRS.fullmatch(name[:200]):
            return DEGREES if found[1] in (None, "4979") else f"EPSG:{found[1]}"
    raise InputError(
        f"the coordinate system {reprlib.repr(crs)} is not named by an EPSG code, and dvop follows no link; "
        "export the file in WGS 84 (EPSG:4326)"
    )
