"""Drone zones in the format ED-269. Each zone is a list of volumes, which become the shapes of a map."""

import reprlib
from collections import Counter
from typing import Any

from dvop_lib.model.errors import InputError
from dvop_planner.files import json_text
from dvop_planner.files.maps import FEATURE_LIMIT, Map, Shape, geojson_parts, with_name
from dvop_planner.files.source import Source
from dvop_planner.files.tables import within_limit
from dvop_planner.model.text import warn

_OUTLINE = "horizontalProjection"


def is_ed269(file: Source) -> bool:
    return file.is_json and f'"{_OUTLINE}"' in file.text and any(map(_has_volumes, _zones(file)))


def read_ed269(file: Source) -> Map:
    shapes = []
    for number, zone in enumerate(within_limit(_zones(file), *FEATURE_LIMIT), 1):
        place = f"zone {number}"
        if not _has_volumes(zone):
            raise InputError(f"{with_name(place, _name(zone))} has no list of volumes, each with a {_OUTLINE}")
        try:
            shapes += [shape for volume in zone["geometry"] for shape in _shapes(place, _name(zone), volume)]
        except InputError as error:
            raise InputError(f"{with_name(place, _name(zone))}: {error}") from None
    if any(shape.kind == "circle" and str(shape.members.get("uomDimensions")).upper() == "FT" for shape in shapes):
        warn("programs disagree on whether ED-269's radii follow its heights into feet, so they are read as metres")
    return Map(shapes, Counter())


def _zones(file: Source) -> list[Any]:
    """Authorities publish a bare list of zones, an object with such a list under some name, or a single zone."""
    document = json_text.parse(f'{{"features": {file.text}}}') if file.text.lstrip()[0] == "[" else file.json
    if "geometry" in document:
        return [document]
    lists = (member for member in document.values() if isinstance(member, list) and any(map(_has_volumes, member)))
    return [zone for zones in lists for zone in zones]


def _has_volumes(zone: Any) -> bool:
    volumes = zone.get("geometry") if isinstance(zone, dict) else None
    if not volumes or not isinstance(volumes, list):
        return False
    return all(isinstance(volume, dict) and _OUTLINE in volume for volume in volumes)


def _name(zone: Any) -> str:
    return str(zone.get("name") or zone.get("identifier") or "") if isinstance(zone, dict) else ""


def _shapes(place: str, name: str, volume: dict[str, Any]) -> list[Shape]:
    members = {title: value for title, value in volume.items() if title != _OUTLINE} | {"name": name}
    match outline := volume[_OUTLINE]:
        case {"type": "Circle", "center": [_, _, *_] as centre, "radius": int() | float() | str() as radius} if radius:
            [rings] = geojson_parts({"type": "Point", "coordinates": centre})
            return [Shape("circle", place, rings, {}, members=members | {"radius_m": radius})]
        case {"type": "Polygon" | "MultiPolygon"} if parts := geojson_parts(outline):
            return [Shape("polygon", place, rings, {}, members=members) for rings in parts]
    raise InputError(f"{reprlib.repr(outline)} is no Polygon with coordinates, nor a Circle with a center and a radius")
