"""What the items of a mission mean to an autopilot: targets with holds, a take-off, and a landing or a return."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.altitudes import LEVELS, altitude_frame
from dvop_planner.files.areas import Area
from dvop_planner.files.tables import Given, ProblemData, mention_speed, within_limit
from dvop_planner.model.autopilots import AUTOPILOTS
from dvop_planner.model.text import counted, listed, warn

# MAVLink's MAV_FRAME and MAV_CMD.
FRAMES: dict[float, str] = {0: "sea", 5: "sea", 3: "home", 6: "home", 10: "terrain", 11: "terrain"}
WAYPOINT = 16
RETURN = 20
LAND = 21
TAKE_OFF = 22
CHANGE_SPEED = 178
_DELAY = 93
_LAND_START = 189
# Our exports give the corner of a detour this acceptance radius, in metres. It keeps PX4 near the corner, and marks it.
CORNER_RADIUS = 0.987
MOST_ITEMS = 65_536  # MAVLink counts them in 16 bits
_PHOTOS_BY_DISTANCE = 206
_BARE_STOP = 0.001  # seconds; a problem knows a stop only as a hold
_NEAR = 5e-5  # degrees, or some 5 m
_TAKE_OFFS = {TAKE_OFF, 84}
_LANDINGS = {LAND, 85}
_ENDINGS = {*_LANDINGS, RETURN}
_TIMED = {WAYPOINT, 19, 82}  # their first parameter is a hold
_FLOWN_IN_PART: dict[float, str] = {17: "loiter", 18: "loiter", 31: "loiter", 36: "arc's curve", 94: "payload drop"}
_FLOWN_IN_PART |= dict.fromkeys(_LANDINGS, "intermediate landing")
_OTHERS: dict[float, str] = {
    command: noun
    for noun, commands in {
        "intermediate return": [RETURN],
        "intermediate take-off": _TAKE_OFFS,
        "delay": [_DELAY, 112],
        "jump": [177, 601],
        "speed setting": [CHANGE_SPEED],
        "home change": [179],
        "camera command": [80, *range(195, 199), *range(200, 207), 530, 531, 532, 1000, 2000, 2001, 2500, 2501],
        "fence point": range(5000, 5005),
        "rally point": [5100],
    }.items()
    for command in commands
}


class Item(NamedTuple):
    """One command of a mission. A number that the file leaves out is NaN, as in MAVLink."""

    place: str
    name: str
    command: float
    frame: str  # "ground" for a height over the ground at home, which fits any frame
    parameters: Sequence[float] = (0, 0)
    lat: float = math.nan
    lon: float = math.nan
    alt: float = math.nan
    is_stop: bool = False  # whether the vehicle comes to rest there even without a hold

    @property
    def is_here(self) -> bool:
        return is_unset(self.lat) and is_unset(self.lon)

    @property
    def hold(self) -> float:
        return self.parameters[0] if self.command in (*_TIMED, _DELAY) and not is_unset(self.parameters[0]) else 0

    @property
    def is_corner(self) -> bool:
        return self.command == WAYPOINT and not self.hold and abs(self.parameters[1] - CORNER_RADIUS) < 1e-6


class Mission(NamedTuple):
    items: list[Item]
    home: values.Vector | None  # its altitude is above the sea, or unset
    fences: list[Area]
    ignored: Counter[str]
    is_survey: bool = False


def speed_item(speed: float) -> Item:
    return Item("", "", CHANGE_SPEED, "none", [1, speed])


def is_unset(number: float) -> bool:
    return number == 0 or math.isnan(number)


def read_mission(mission: Mission, given: Given) -> ProblemData:
    """Return the targets with their holds, the ends and the fences, and name every item that is ignored."""
    home = mission.home
    fences = mission.fences
    ignored = mission.ignored
    items, ending, unreached = _to_the_end(mission.items)
    items = _without_speeds_kept(items, given)
    if not any([fences, given["keep_out"], given["keep_in"]]):
        _mention_lost_zones(items, ending)
    take_off = next((item for item in items if item.command in _TAKE_OFFS), None)
    lost = defaultdict(list, {noun: [""] * count for noun, count in ignored.items()})
    stops = _stops([item for item in items if not item.is_corner], take_off, _start(home, given), lost)
    lost["unreached item"] += [item.name for item in unreached]
    targets = within_limit(stop for stop in stops if stop.command not in _TAKE_OFFS)
    others = listed(_named(noun, names) for noun, names in sorted(lost.items()) if names)
    if any(noun.startswith("unexpanded") for noun in ignored):
        others += ". A pattern's waypoints are not in the file: upload the mission, download it and save that"
    if not stops:
        raise InputError(f"the mission has no position to fly to{others and f', only {others}'}")

    frame, zeros = _one_frame(stops, home)
    ground = zeros.get("ground")
    floor, lowest = min((stop.alt + zeros[stop.frame], stop.place) for stop in stops)
    if ground is not None and floor < ground:
        warn(f"{lowest} is {ground - floor:.4g} m lower than the ground at home; if that is not meant, check its frame")
    fields = _default_ends(home, ending, stops[-1], zeros, given)
    touches_the_ground = bool(fields or take_off)
    if given.get("takeoff") or ("takeoff" not in given and touches_the_ground and _can_take_off(given)):
        fields |= {"takeoff": True, "floor": min(floor, values.number("ceiling", given.get("ceiling", floor)))}
    if others:
        warn(f"ignored {others}; a mission exported from the plan will lack them")
    fields |= {
        "targets": np.reshape([(stop.lat, stop.lon, stop.alt + zeros[stop.frame]) for stop in targets], (-1, 3)),
        "names": [stop.name for stop in targets],
        "holds": _holds(targets, given),
        "altitude_frame": altitude_frame(frame, given),
    }
    takes_photos = any(item.command == _PHOTOS_BY_DISTANCE and item.parameters[0] > 0 for item in items)
    return ProblemData(fields, [stop.place for stop in targets], fences, is_survey=mission.is_survey or takes_photos)


def _holds(targets: list[Item], given: Given) -> list[float | None]:
    """Return each target's own hold, or None. A stop without one gets the shortest, unless `hold` gives it another."""
    holds = [values.non_negative(f"{target.place}: hold", target.hold) or None for target in targets]
    stops = {i for i, target in enumerate(targets) if target.is_stop and not holds[i] and not given.get("hold")}
    if stops:
        warn(f"the mission stops at {counted(len(stops), 'waypoint')}, so each has a hold of {_BARE_STOP:g} s")
    return [_BARE_STOP if i in stops else hold for i, hold in enumerate(holds)]


def _default_ends(
    home: values.Vector | None, ending: Item | None, last_stop: Item, zeros: dict[str, float], given: Given
) -> dict[str, Any]:
    """Return home as the start and the landing as the end, where the user gives none and the mission does."""
    ends: dict[str, Any] = {}
    if "start" not in given and home and "ground" in zeros:
        ends["start"] = home[0], home[1], zeros["ground"]
    pad = home or _start(home, given)
    if "end" not in given and ending and (end := _landing(ending, last_stop, pad, zeros, given)):
        ends["end"] = end
    for name, (lat, lon, alt) in ends.items():
        where = "home, on the ground" if name == "start" else "the landing"
        warn(f"the {name} is {where}: `{name}=({lat:.10g}, {lon:.10g}, {alt:.6g})`")
    return ends


def _start(home: values.Vector | None, given: Given) -> values.Vector | None:
    return values.vector("start", given["start"]) if "start" in given else home


def _named(noun: str, names: list[str]) -> str:
    """Return a phrase such as "2 jumps (item 3 and item 5)"."""
    known = listed(dict.fromkeys(filter(None, names)))
    return counted(len(names), noun) + (known and f" ({known})")


def _to_the_end(items: list[Item]) -> tuple[list[Item], Item | None, list[Item]]:
    """Split off the landing or the return that ends the mission, and the items after it, which are never reached.

    Those may be further landings and returns, and an approach for emergencies, which starts with its own marker.
    """
    ending = None
    for item in items:
        if item.command == _LAND_START and ending:
            break
        if item.command in _ENDINGS:
            ending = ending or item
        elif item.command in (*_TAKE_OFFS, *_TIMED, *_FLOWN_IN_PART):
            ending = None
    last = next((i for i, item in enumerate(items) if item is ending), len(items))
    return items[:last], ending, items[last + 1 :]


def _without_speeds_kept(items: list[Item], given: Given) -> list[Item]:
    """A speed is not lost if it is the vehicle's top speed, as in a mission that was exported for that vehicle."""
    preset = AUTOPILOTS.get(str(given.get("autopilot")))
    top = given.get("max_speed", preset and preset.speed)
    items = [item for item in items if item.command != CHANGE_SPEED or item.parameters[1] != top]
    settings = [item.parameters[:2] for item in items if item.command == CHANGE_SPEED]
    speeds = [speed for kind, speed in settings if kind < 2 and speed > 0]  # the other kinds are vertical
    if speeds:
        mention_speed(min(speeds), given)
    return items


def _mention_lost_zones(items: list[Item], ending: Item | None) -> None:
    """A corner above the landing is a last climb, and no detour."""
    pad = ending and (ending.lat, ending.lon)
    if corners := sum(item.is_corner and (item.lat, item.lon) != pad for item in items):
        warn(
            f"GIVE THE ZONES AGAIN, by `keep_out` or `keep_in`: the mission goes round them by "
            f"{counted(corners, 'corner')}, but the file does not hold them, so this flight may cross them"
        )


def _stops(items: list[Item], take_off: Item | None, start: Any, lost: dict[str, list[str]]) -> list[Item]:
    """Return the take-off and the targets, each with a whole position. Add to `lost` the items' names, by kind."""
    stops: list[Item] = []
    kept = []  # the places of the items with altitude 0
    with_altitude = (item for item in items if item.command in (*_TAKE_OFFS, *_TIMED) and not is_unset(item.alt))
    level = next(with_altitude, Item("", "", 0, "ground", alt=0))  # the item whose altitude the vehicle has
    for item in items:
        is_stationary = item.command == _DELAY or (item.is_here and (is_unset(item.alt) or item.command in _LANDINGS))
        if is_stationary and item.hold > 0 and stops and stops[-1].command not in _TAKE_OFFS:
            stops[-1] = stops[-1]._replace(command=WAYPOINT, parameters=[stops[-1].hold + item.hold])
            continue
        if item is not take_off and item.command not in (*_TIMED, *_FLOWN_IN_PART):
            lost[_OTHERS.get(item.command) or f"MAV_CMD {item.command:g} item"].append(item.name)
            continue
        is_idle = is_stationary and not item.hold
        if item.command in _FLOWN_IN_PART or (is_idle and item is not take_off):
            lost[_FLOWN_IN_PART.get(item.command, "stationary item")].append(item.name)
        if is_idle:
            continue
        lost["heading or radius setting"] += [item.name for number in item.parameters[1:] if not is_unset(number)]
        if item.is_here and not (stops or start):
            raise InputError(
                f"{item.place} is where the vehicle is, but there is no home; give `start=(LAT, LON, ALT)`"
            )
        if item.is_here:
            lat, lon = (stops[-1].lat, stops[-1].lon) if stops else start[:2]
            item = item._replace(lat=lat, lon=lon)
        if is_unset(item.alt) or item.command in _LANDINGS:
            if item.alt == 0 and item.command not in _LANDINGS:
                kept.append(item.place)
            item = item._replace(alt=level.alt, frame=level.frame)
        if item.frame not in (*LEVELS, "ground"):
            raise InputError(f"{item.place} is in {item.frame}; dvop reads degrees, in frames 0, 3 and 10")
        level = item
        if item.command in _TAKE_OFFS and start:
            away = math.dist((item.lat, item.lon), start[:2])
            if away > _NEAR:
                lost["take-off position"].append(item.name)
            level = item._replace(frame="ground") if item.frame == "home" and not away else item
        stops.append(level)
    if kept:
        warn(f"an altitude of 0 keeps the present altitude, as in ArduCopter; PX4 would descend to it: {listed(kept)}")
    return stops


def _landing(ending: Item, last: Item, home: Any, zeros: dict[str, float], given: Given) -> values.Vector | None:
    """The ground is taken to be level with home, or else with the start, unless the landing's own altitude is lower."""
    levels = [zeros["ground"]] if "ground" in zeros else []
    if ending.command == RETURN:
        return (home[0], home[1], levels[0]) if home and levels else None
    if not is_unset(ending.alt) and ending.frame in zeros:
        levels.append(ending.alt + zeros[ending.frame])
    if not levels and "start" not in given:
        raise InputError(f"{ending.place} lands, but the file lacks home's height above the sea; give `start`")
    spot = last if ending.is_here else ending
    return spot.lat, spot.lon, min(levels or values.vector("start", given["start"])[2:])


def _can_take_off(given: Given) -> bool:
    for name in "start_velocity", "end_velocity":
        velocity = given.get(name, "rest")
        is_at_rest = velocity == "rest" if isinstance(velocity, str) else not any(values.vector(name, velocity))
        if not is_at_rest:
            warn(f"{name} is given, so the flight neither takes off nor lands vertically; check its first and last leg")
            return False
    return True


def _one_frame(stops: list[Item], home: values.Vector | None) -> tuple[str, dict[str, float]]:
    """Choose the problem's altitude frame. Return it, and how high in it the zero of each convertible frame lies."""
    examples = {stop.frame: stop.place for stop in reversed(stops)}
    frames = examples.keys() - {"ground"} or {"home"}
    frame = "home" if "home" in frames else max(frames)
    zeros = {frame: 0.0, "ground": 0.0} if frame in ("home", "terrain") else {frame: 0.0}
    if home and not is_unset(home[2]):
        if frame == "home":
            zeros["sea"] = -home[2]
        elif frame == "sea":
            zeros["ground"] = home[2]
    if unconvertible := examples.keys() - zeros.keys():
        other = min(unconvertible)
        cause = "dvop knows no terrain" if "terrain" in frames else "the file lacks home's height above the sea"
        raise InputError(
            f"the altitude of {examples[frame]} is {LEVELS[frame]}, but that of {examples[other]} is "
            f"{LEVELS.get(other, 'above the ground at home')}, and {cause}; give all items one altitude frame"
        )
    if home and any(zeros[own] for own in examples):
        warn(f"brought all altitudes into one frame, with home {home[2]:g} m above the sea")
    return frame, zeros
