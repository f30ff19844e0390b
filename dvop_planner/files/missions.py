"""Targets from the missions of ground stations: QGroundControl's .plan, and the QGC WPL 110 of Mission Planner."""

import io
import math
import re
import reprlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.tables import LEVELS, Point, read_points
from dvop_planner.words import listed, quoted, tallied, warn

# MAVLink's MAV_FRAME and MAV_CMD.
_FRAMES: dict[float, str] = {0: "sea", 5: "sea", 3: "home", 6: "home", 10: "terrain", 11: "terrain"}
_TAKE_OFFS = {22, 84}
_LANDINGS = {21, 85}
_TIMED_HOLDS = {16, 19, 82}
_LOITERS = {17, 18, 31}
_FLOWN_TO = {*_TAKE_OFFS, *_LANDINGS, *_TIMED_HOLDS, *_LOITERS, 94}
_OTHERS: dict[float, str] = {
    command: noun
    for noun, commands in {
        "return command": [20],
        "delay": [93, 112],
        "jump": [177, 601],
        "speed change": [178],
        "home change": [179],
        "camera command": [80, *range(195, 199), *range(200, 207), 530, 531, 532, 1000, 2000, 2001, 2500, 2501],
        "fence point": range(5000, 5005),
        "rally point": [5100],
    }.items()
    for command in commands
}
_MOST_ITEMS = 65_536  # MAVLink counts them in 16 bits
_ROW = "index, current, frame, command, four parameters, latitude, longitude, altitude and autocontinue"


class _Item(NamedTuple):
    """A number that the file leaves out is NaN, as in MAVLink."""

    place: str
    name: str
    command: float
    frame: float
    parameters: list[float]  # the last three are the position


class _Home(NamedTuple):
    lat: float
    lon: float
    above_sea: float | None


class _Stop(NamedTuple):
    item: _Item
    position: tuple[float, float, float]
    frame: str  # "ground" for a height over the ground at home, which fits any frame


def is_waypoint_file(text: str) -> bool:
    return bool(re.match(r'"?QGC\s+WPL\s+\d+[\s,;"]*$', text[:200].lstrip().partition("\n")[0]))


def is_qgc_plan(document: dict[str, Any]) -> bool:
    return document.get("fileType") == "Plan"


def read_waypoint_file(text: str, given: Mapping[str, Any]) -> dict[str, Any]:
    lines = ((n, line.replace('"', "").strip().strip(" \t,;")) for n, line in enumerate(io.StringIO(text), 1))
    rows = ((f"line {n}", line) for n, line in lines if line and line[0] != "#")
    if (version := next(rows)[1].split()[-1]) != "110":
        raise InputError(f"this is a mission in QGC WPL {version}, but dvop reads version 110; save it as a .plan")
    items = _within_item_limit(_row(place, line) for place, line in rows)
    home = None
    if items and items[0].name == "item 0":
        first = items.pop(0)
        if first.command != 16:
            warn(f"item 0 is home in this format, so its command {first.command:g} is ignored")
        lat, lon, alt = first.parameters[4:]
        home = _home(lat, lon, alt if _FRAMES.get(first.frame) == "sea" else 0)
    return _fields(items, home, Counter(), given)


def read_qgc_plan(document: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    mission, fence, rally = (_member(document, name, dict) for name in ("mission", "geoFence", "rallyPoints"))
    ignored: Counter[str] = Counter()
    ignored["fence"] = len(_member(fence, "polygons", list)) + len(_member(fence, "circles", list))
    if fence.get("polygon"):  # an old file
        ignored["fence"] += 1
    ignored["rally point"] = len(_member(rally, "points", list))
    ignored["speed setting"] = len(mission.keys() & {"cruiseSpeed", "hoverSpeed"})
    entries = _within_item_limit(_simple_entries(_member(mission, "items", list), ignored))
    home = _member(mission, "plannedHomePosition", list)
    items = [_plan_item(number, entry) for number, entry in enumerate(entries, 1)]
    return _fields(items, _home(*_numbers("plannedHomePosition", home, 3)) if home else None, ignored, given)


def _row(place: str, line: str) -> _Item:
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
    return _Item(place, f"item {index:g}", command, frame, parameters)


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


def _plan_item(number: int, entry: Any) -> _Item:
    parameters = _member(entry, "params", list)
    if len(parameters) == 4:  # an old file
        parameters = parameters + _member(entry, "coordinate", list)
    place = f"item {entry['doJumpId'] if type(entry.get('doJumpId')) is int else number}"
    command, frame = (values.number(f"{place}: {name}", entry.get(name)) for name in ("command", "frame"))
    return _Item(place, place, command, frame, _numbers(f"{place}: params", parameters, 7))


def _member(parent: Any, name: str, kind: type) -> Any:
    """Return the named member of a JSON object, or an empty one of its kind if it is absent."""
    if not isinstance(parent, dict) or not isinstance(member := parent.get(name) or kind(), kind):
        raise InputError(f"this QGroundControl plan is damaged: no usable {name} in {reprlib.repr(parent)}")
    return member


def _numbers(name: str, entries: list[Any], count: int) -> list[float]:
    if len(entries) != count:
        raise InputError(f"{name} must have {count} numbers, not {len(entries)}")
    return [math.nan if entry is None or entry != entry else values.number(name, entry, 1e100) for entry in entries]


def _within_item_limit(entries: Iterable[Any]) -> list[Any]:
    if len(kept := list(islice(entries, _MOST_ITEMS + 1))) > _MOST_ITEMS:
        raise InputError(f"the mission has more than {_MOST_ITEMS:,} items, which is the limit")
    return kept


def _is_unset(number: float) -> bool:
    return number == 0 or math.isnan(number)


def _home(lat: float, lon: float, alt: float) -> _Home | None:
    """Ground stations write zeros for what they do not know."""
    return None if _is_unset(math.hypot(lat, lon)) else _Home(lat, lon, None if _is_unset(alt) else alt)


def _fields(items: list[_Item], home: _Home | None, ignored: Counter[str], given: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in given.items() if value is not None}
    start = values.vector("start", given["start"])[:2] if "start" in given else home and home[:2]
    stops = list(_stops(items, start, ignored))
    held = sum(hold for item in items if item.command in _TIMED_HOLDS and (hold := item.parameters[0]) > 0)
    holds = [f"holds of {held:g} s in all"] if held > 0 else []
    others = listed(holds + tallied(ignored))
    if any(noun.startswith("unexpanded") for noun in ignored):
        others += ". A pattern's waypoints are not in the file: upload the mission, download it and save that"
    if not stops:
        instead = f", only {others}" if others else ""
        raise InputError(f"the mission has no position to fly to{instead}")

    frame, zeros = _one_frame(stops, home)
    points = [
        Point(item.place, (lat, lon, alt + zeros[own]), {"name": item.name}) for item, (lat, lon, alt), own in stops
    ]
    ends: dict[str, Any] = {}
    if home and "ground" in zeros and "start" not in given:
        ends["start"] = home.lat, home.lon, zeros["ground"]
    if stops[-1].item.command in _LANDINGS and "end" not in given:
        ends["end"] = points[-1].position
    for name, (lat, lon, alt) in ends.items():
        where = "home, on the ground" if name == "start" else "the landing"
        warn(f"the {name} is {where}: --{name} {lat:.10g},{lon:.10g},{alt:.6g}")
    lowest = min(points, key=lambda point: point.position[2])
    if (depth := zeros.get("ground", -math.inf) - lowest.position[2]) > 0:
        warn(f"{lowest.place} is {depth:.4g} m lower than the ground at home; if that is not meant, check its frame")
    if others:
        warn(f"ignored {others}")
    return read_points(points, frame, ends | given)


def _stops(items: list[_Item], start: tuple[float, ...] | None, ignored: Counter[str]) -> Iterator[_Stop]:
    last = None
    for item in items:
        if item.command not in _FLOWN_TO:
            ignored[_OTHERS.get(item.command) or f"MAV_CMD {item.command:g} item"] += 1
            continue
        ignored["loiter"] += item.command in _LOITERS
        ignored["heading or radius setting"] += sum(not _is_unset(number) for number in item.parameters[1:4])
        lat, lon, alt = item.parameters[4:]
        frame = _FRAMES.get(item.frame)
        if is_here := _is_unset(lat) and _is_unset(lon):
            if not (here := last.position[:2] if last else start):
                raise InputError(
                    f"{item.place} is where the vehicle is, but there is no home; give --start LAT,LON,ALT"
                )
            lat, lon = here
        if item.command in _LANDINGS and _is_unset(alt):
            alt, frame = 0, "ground"
        elif is_here and _is_unset(alt):
            ignored["stationary item"] += 1
            continue
        elif frame is None:
            raise InputError(f"{item.place} is in frame {item.frame:g}; dvop reads degrees, in frames 0, 3 and 10")
        elif item.command in _TAKE_OFFS and frame == "home" and (lat, lon) == start:
            frame = "ground"
        if math.isnan(alt) and last:
            alt, frame = last.position[2], last.frame
        last = _Stop(item, (lat, lon, alt), frame)
        yield last


def _one_frame(stops: list[_Stop], home: _Home | None) -> tuple[str, dict[str, float]]:
    """Choose the problem's altitude frame. Return it, and how high in it the zero of each convertible frame lies."""
    examples = {stop.frame: stop.item.place for stop in reversed(stops)}
    frames = examples.keys() - {"ground"} or {"home"}
    frame = "home" if "home" in frames else max(frames)
    zeros = {frame: 0.0} if frame == "sea" else {frame: 0.0, "ground": 0.0}
    if home and home.above_sea is not None:
        zeros |= {"home": {"sea": -home.above_sea}, "sea": {"ground": home.above_sea}}.get(frame, {})
    if unconvertible := examples.keys() - zeros.keys():
        other = min(unconvertible)
        cause = "dvop knows no terrain" if "terrain" in frames else "the file lacks home's height above the sea"
        raise InputError(
            f"the altitude of {examples[frame]} is {LEVELS[frame]}, but that of {examples[other]} is "
            f"{LEVELS.get(other, 'above the ground at home')}, and {cause}; give all items one altitude frame"
        )
    if home and any(zeros[own] for own in examples):
        warn(f"brought all altitudes into one frame, with home {home.above_sea:g} m above the sea")
    return frame, zeros
