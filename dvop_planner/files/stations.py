"""The mission files of ground stations: QGroundControl's .plan, and Mission Planner's QGC WPL 110.

Each becomes a list of MAVLink's items, and missions.py says what those mean.
"""

import io
import math
import re
import reprlib
from collections import Counter
from collections.abc import Iterator
from typing import Any

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.fences import COMMANDS, Fence, checked_fences, listed_fences
from dvop_planner.files.missions import (
    CHANGE_SPEED,
    FRAMES,
    MOST_ITEMS,
    WAYPOINT,
    Item,
    Mission,
    is_unset,
    speed_item,
)
from dvop_planner.files.source import Source
from dvop_planner.files.tables import within_limit
from dvop_planner.model.text import quoted, warn

_ROW = "index, current, frame, command, four parameters, latitude, longitude, altitude and autocontinue"


def is_waypoint_file(file: Source) -> bool:
    return has_waypoint_header(file.text)


def has_waypoint_header(text: str) -> bool:
    return bool(re.match(r'"?QGC\s+WPL\s+\d+[\s,;"]*$', text[:200].lstrip().partition("\n")[0]))


def is_qgc_plan(file: Source) -> bool:
    return has_qgc_file_type(file.json)


def has_qgc_file_type(document: dict[str, Any]) -> bool:
    return document.get("fileType") == "Plan"


def read_waypoints(file: Source) -> Mission:
    lines = (line.replace('"', "").strip().strip(" \t,;") for line in io.StringIO(file.text))
    rows = ((f"line {number}", line) for number, line in enumerate(lines, 1) if line and line[0] != "#")
    if (version := next(rows)[1].split()[-1]) != "110":
        raise InputError(f"this is a mission in QGC WPL {version}, but dvop reads version 110; save it as a .plan")
    items = within_limit((_row(place, line) for place, line in rows), MOST_ITEMS, "items")
    home = None
    if items and items[0].name == "item 0" and items[0].command not in COMMANDS:  # a file of fences may lack home
        first = items.pop(0)
        if first.command != WAYPOINT:
            warn(f"item 0 is home in this format, so its command {first.command:g} is ignored")
        home = _home(first.lat, first.lon, first.alt if first.frame == "sea" else 0)
    ignored = Counter[str]()
    fences = checked_fences(listed_fences(item for item in items if item.command in COMMANDS), ignored)
    return Mission([item for item in items if item.command not in COMMANDS], home, fences, ignored)


def read_qgc_plan(file: Source) -> Mission:
    mission = _member(file.json, "mission", dict)
    fence = _member(file.json, "geoFence", dict)
    rally = _member(file.json, "rallyPoints", dict)
    ignored = Counter[str]()
    ignored["rally point"] = len(_member(rally, "points", list))
    ignored["fence return point"] = bool(fence.get("breachReturn"))
    entries = within_limit(_simple_entries(_member(mission, "items", list), ignored), MOST_ITEMS, "items")
    items = [_plan_item(number, entry) for number, entry in enumerate(entries, 1)]
    sets_a_speed = any(
        item.command == CHANGE_SPEED and item.parameters[0] < 2 and item.parameters[1] > 0 for item in items
    )
    if not sets_a_speed and type(speed := mission.get("hoverSpeed")) in (int, float):
        items.insert(0, speed_item(speed))  # which is the speed that its author expects, though it sets none
    is_survey = any("TransectStyleComplexItem" in entry for entry in _member(mission, "items", list))
    home = _numbers("plannedHomePosition", _member(mission, "plannedHomePosition", list) or [0, 0, 0], 3)
    return Mission(items, _home(*home), checked_fences(_drawn_fences(fence), ignored), ignored, is_survey)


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


def _drawn_fences(fence: dict[str, Any]) -> Iterator[Fence]:
    if corners := _member(fence, "polygon", list):  # an old file
        yield Fence(corners, is_inclusion=True)
    for entry in _member(fence, "polygons", list):
        yield Fence(_member(entry, "polygon", list), entry.get("inclusion", True))
    for entry in _member(fence, "circles", list):
        circle = _member(entry, "circle", dict)
        yield Fence([circle.get("center")], entry.get("inclusion", True), circle.get("radius") or 0)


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
