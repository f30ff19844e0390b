"""The mission files of ground stations: QGroundControl's .plan, Mission Planner's QGC WPL 110, and DJI's WPML.

Each becomes a list of MAVLink's items, and missions.py says what those mean.
"""

import io
import math
import re
import reprlib
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count, islice
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.maps import kml_rings, kml_roots, xml_number
from dvop_planner.files.missions import CHANGE_SPEED, FRAMES, LAND, RETURN, TAKE_OFF, WAYPOINT, Item, Mission, is_unset
from dvop_planner.files.source import Source
from dvop_planner.files.tables import Area, within_limit
from dvop_planner.model.geodesy import DEGREES
from dvop_planner.model.text import quoted, warn

_MOST_ITEMS = 65_536  # MAVLink counts them in 16 bits
_ROW = "index, current, frame, command, four parameters, latitude, longitude, altitude and autocontinue"
_FENCE_CORNERS = {5001: True, 5002: False}  # whether the command's fence is one to stay in
_FENCE_CIRCLES = {5003: True, 5004: False}
_DJI_FRAMES = {"relativeToStartPoint": "home", "EGM96": "sea", "WGS84": "ellipsoid"}
_DJI_FRAMES |= dict.fromkeys(["aboveGroundLevel", "realTimeFollowSurface"], "terrain")
_DJI_ENDINGS = {"goHome": RETURN, "autoLand": LAND}


class _Fence(NamedTuple):
    """A fence as the file gives it, not yet checked. A circle has a radius, and its centre as its one corner."""

    corners: Any
    is_inclusion: Any
    radius: Any = 0


def is_waypoint_file(file: Source) -> bool:
    return has_waypoint_header(file.text)


def has_waypoint_header(text: str) -> bool:
    return bool(re.match(r'"?QGC\s+WPL\s+\d+[\s,;"]*$', text[:200].lstrip().partition("\n")[0]))


def is_qgc_plan(file: Source) -> bool:
    return has_qgc_file_type(file.json)


def has_qgc_file_type(document: dict[str, Any]) -> bool:
    return document.get("fileType") == "Plan"


def is_dji(file: Source) -> bool:
    return next(_dji_roots(file), None) is not None


def read_waypoints(file: Source) -> Mission:
    lines = (line.replace('"', "").strip().strip(" \t,;") for line in io.StringIO(file.text))
    rows = ((f"line {number}", line) for number, line in enumerate(lines, 1) if line and line[0] != "#")
    if (version := next(rows)[1].split()[-1]) != "110":
        raise InputError(f"this is a mission in QGC WPL {version}, but dvop reads version 110; save it as a .plan")
    items = within_limit((_row(place, line) for place, line in rows), _MOST_ITEMS, "items")
    home = None
    if items and items[0].name == "item 0":
        first = items.pop(0)
        if first.command != WAYPOINT:
            warn(f"item 0 is home in this format, so its command {first.command:g} is ignored")
        home = _home(first.lat, first.lon, first.alt if first.frame == "sea" else 0)
    ignored = Counter[str]()
    fence_commands = _FENCE_CORNERS | _FENCE_CIRCLES
    fences = _fences(_listed_fences(item for item in items if item.command in fence_commands), ignored)
    return Mission([item for item in items if item.command not in fence_commands], home, fences, ignored)


def read_qgc_plan(file: Source) -> Mission:
    mission = _member(file.json, "mission", dict)
    fence = _member(file.json, "geoFence", dict)
    rally = _member(file.json, "rallyPoints", dict)
    ignored = Counter[str]()
    ignored["rally point"] = len(_member(rally, "points", list))
    ignored["fence return point"] = bool(fence.get("breachReturn"))
    entries = within_limit(_simple_entries(_member(mission, "items", list), ignored), _MOST_ITEMS, "items")
    items = [_plan_item(number, entry) for number, entry in enumerate(entries, 1)]
    if type(speed := mission.get("hoverSpeed")) in (int, float):
        items.insert(0, _speed(speed))
    home = _numbers("plannedHomePosition", _member(mission, "plannedHomePosition", list) or [0, 0, 0], 3)
    return Mission(items, _home(*home), _fences(_drawn_fences(fence), ignored), ignored)


def read_dji(file: Source) -> Mission:
    """Read DJI's waylines, or its template. It holds no home, and always takes off."""
    root = next(_dji_roots(file))
    items = [Item("the take-off", "", TAKE_OFF, "home")]
    ignored = Counter[str]()
    numbers = count(1)
    for folder in root.iterfind(".//Placemark/.."):
        mode = folder.findtext("executeHeightMode") or folder.findtext(".//heightMode") or "relativeToStartPoint"
        if mode.strip() not in _DJI_FRAMES:
            raise InputError(f"the height mode {quoted(mode)} is none of {', '.join(_DJI_FRAMES)}")
        global_height = folder.findtext("globalHeight")
        speeds = {speed.text for speed in folder.iter() if speed.tag in ("autoFlightSpeed", "waypointSpeed")}
        items += [_speed(xml_number("a wayline", "speed", speed)) for speed in speeds if speed]
        marks = folder.findall("Placemark[Point]")
        ignored["area to map"] += len(folder.findall("Placemark")) - len(marks)
        for mark in sorted(marks, key=lambda mark: xml_number("a waypoint", "index", mark.findtext("index"))):
            place = f"waypoint {next(numbers)}"
            if not (rings := kml_rings(place, mark.findall("Point")[0])):
                raise InputError(f"{place} has no coordinates")
            lon, lat, *_ = rings[0][0]
            is_global = mark.findtext("useGlobalHeight", "").strip() == "1"
            height = mark.findtext("executeHeight") or (not is_global and mark.findtext("height")) or global_height
            hovers = [xml_number(place, "hoverTime", hover.text) for hover in mark.iter("hoverTime")]
            ignored["camera or heading action"] += len(mark.findall(".//action")) - len(hovers)
            position = lat, lon, xml_number(place, "height", height) or sys.float_info.min  # DJI's 0 is not "unset"
            items.append(Item(place, place, WAYPOINT, _DJI_FRAMES[mode.strip()], [sum(hovers), 0], *position))
    if (ending := root.findtext(".//finishAction", "noAction").strip()) in _DJI_ENDINGS:
        items.append(Item("the finishAction", "", _DJI_ENDINGS[ending], "home"))
    elif ending != "noAction":
        ignored[f"{quoted(ending)} ending"] += 1
    return Mission(items, None, [], ignored)


def _dji_roots(file: Source) -> Iterator[Element]:
    """Yield the documents that hold DJI's waypoints. Its waylines are what is flown, so they come first."""
    yield from filter(_has_dji_waypoints, file.xml_parts(".wpml"))
    yield from filter(_has_dji_waypoints, kml_roots(file))


def _has_dji_waypoints(root: Element) -> bool:
    signs = ("executeHeight", "ellipsoidHeight", "height", "useGlobalHeight", "globalHeight", "missionConfig")
    return root.find(".//Placemark[Point][index]") is not None and any(part.tag in signs for part in root.iter())


def _speed(speed: float) -> Item:
    return Item("", "", CHANGE_SPEED, "none", [1, speed])


def _item(place: str, name: str, command: float, frame: float, parameters: list[float]) -> Item:
    lat, lon, alt = parameters[4:]
    return Item(place, name, command, FRAMES.get(frame, f"frame {frame:g}"), parameters[:4], lat, lon, alt)


def _row(place: str, line: str) -> Item:
    words = [word.rstrip(",") for word in re.split(r"[\s;]+", line, maxsplit=12)]
    if len(words) != 12:
        words = re.split(r"[\s,]+", line, maxsplit=12)
    if len(words) != 12:
        raise InputError(f"{place} does not have the 12 values of a mission item: {_ROW}")
    numbers = []
    for word in words:
        try:
            numbers.append(float(word.replace(",", ".")))  # some locales leave a decimal comma
        except ValueError:
            raise InputError(f"{place}: {quoted(word)} is not a number") from None
    index, _, frame, command, *parameters, _ = _numbers(place, numbers, 12)
    return _item(place, f"item {index:g}", command, frame, parameters)


def _simple_entries(entries: list[Any], ignored: Counter[str]) -> Iterator[Any]:
    """Yield the entries, with each survey or corridor scan replaced by its own items."""
    for entry in entries:
        if _member(entry, "type", str) != "ComplexItem":
            yield entry
        elif inner := _member(_member(entry, "TransectStyleComplexItem", dict), "Items", list):
            yield from inner
        else:
            kind = re.sub("(?<=[a-z])(?=[A-Z])", " ", _member(entry, "complexItemType", str)[:60]).lower()
            ignored[f"unexpanded {kind or 'pattern'}"] += 1


def _plan_item(number: int, entry: Any) -> Item:
    parameters = _member(entry, "params", list)
    if len(parameters) == 4:  # an old file
        parameters = parameters + _member(entry, "coordinate", list)
    place = f"item {entry['doJumpId'] if type(entry.get('doJumpId')) is int else number}"
    command, frame = (values.number(f"{place}: {name}", entry.get(name)) for name in ("command", "frame"))
    return _item(place, place, command, frame, _numbers(f"{place}: params", parameters, 7))


def _listed_fences(items: Iterator[Item]) -> Iterator[_Fence]:
    """The first parameter of a fence's item is a circle's radius, or else the number of the polygon's corners."""
    for first in items:
        size = first.parameters[0]
        if first.command in _FENCE_CIRCLES:
            yield _Fence([(first.lat, first.lon)], _FENCE_CIRCLES[int(first.command)], size)
        else:
            corners = [first, *islice(items, int(size) - 1 if 1 < size < _MOST_ITEMS else 0)]
            if len(corners) < size or any(corner.command != first.command for corner in corners):
                raise InputError(f"{first.place}: this fence has fewer corners than the {size:g} that it states")
            yield _Fence([(corner.lat, corner.lon) for corner in corners], _FENCE_CORNERS[int(first.command)])


def _drawn_fences(fence: dict[str, Any]) -> Iterator[_Fence]:
    if corners := _member(fence, "polygon", list):  # an old file
        yield _Fence(corners, is_inclusion=True)
    for entry in _member(fence, "polygons", list):
        yield _Fence(_member(entry, "polygon", list), entry.get("inclusion", True))
    for entry in _member(fence, "circles", list):
        circle = _member(entry, "circle", dict)
        yield _Fence([circle.get("center")], entry.get("inclusion", True), circle.get("radius") or 0)


def _fences(fences: Iterable[_Fence], ignored: Counter[str]) -> list[Area]:
    """Check each fence, and make an area of it."""
    areas = []
    for number, (corners, is_inclusion, radius) in enumerate(fences, 1):
        name = f"the mission's fence {number}"
        if not values.non_negative(f"{name}: radius", radius) and len(corners) < 3:
            ignored["empty fence"] += 1
            continue
        ring = [values.vector(f"{name}: a corner", corner)[1::-1] for corner in corners]
        fence = name if values.boolean(f"{name}: inclusion", is_inclusion) else ""
        areas.append(Area(name, [ring], DEGREES, fence, radius))
    return areas


def _member(parent: Any, name: str, kind: type) -> Any:
    """Return the named member of a JSON object, or an empty one of its kind if it is absent."""
    if not isinstance(parent, dict) or not isinstance(member := parent.get(name) or kind(), kind):
        raise InputError(f"this QGroundControl plan is damaged: no usable {name} in {reprlib.repr(parent)}")
    return member


def _numbers(name: str, entries: list[Any], length: int) -> list[float]:
    if len(entries) != length:
        raise InputError(f"{name} must have {length} numbers, not {len(entries)}")
    return [math.nan if entry is None or entry != entry else values.number(name, entry, 1e100) for entry in entries]


def _home(lat: float, lon: float, alt: float) -> values.Vector | None:
    """Ground stations write zeros for what they do not know."""
    return None if is_unset(math.hypot(lat, lon)) else (lat, lon, alt)
