"""DJI's missions, in WPML. They become MAVLink's items, and whatever else changes the flight is named."""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import count
from xml.etree.ElementTree import Element

from dvop_lib.model.errors import InputError
from dvop_planner.files.maps import kml_rings, kml_roots, xml_number
from dvop_planner.files.missions import LAND, RETURN, TAKE_OFF, WAYPOINT, Item, Mission, speed_item
from dvop_planner.files.source import Source
from dvop_planner.model.text import listed, quoted, shortened, warn

_FRAMES = {"relativeToStartPoint": "home", "EGM96": "sea", "WGS84": "ellipsoid"}
_FRAMES |= dict.fromkeys(["aboveGroundLevel", "realTimeFollowSurface"], "terrain")
_ENDINGS = {"goHome": RETURN, "autoLand": LAND}
_SPEEDS = ("autoFlightSpeed", "waypointSpeed", "globalTransitionalSpeed")
_REROUTING = ("waylineAvoidLimitAreaMode", "missionAutoRerouteMode", "transitionalAutoRerouteMode")
_PHOTOS_ON_THE_WAY = ("multipleTiming", "multipleDistance")


def is_dji(file: Source) -> bool:
    return any(map(_has_waypoints, _roots(file)))


def read_dji(file: Source) -> Mission:
    """Read DJI's waylines, or its template. It holds no home, and always takes off."""
    root = next(filter(_has_waypoints, _roots(file)))
    items = [Item("the take-off", "", TAKE_OFF, "home")]
    speeds = dict.fromkeys(part.text for part in root.iter() if part.tag in _SPEEDS and part.text)
    items += [speed_item(xml_number("a wayline", "speed", speed)) for speed in speeds]
    ignored = Counter[str]()
    numbers = count(1)
    folders = root.findall(".//Placemark/..")
    for folder in folders:
        marks = folder.findall("Placemark[Point]")
        ignored["area to map"] += len(folder.findall("Placemark")) - len(marks)
        ignored["action before a wayline"] += len(folder.findall("startActionGroup//action"))
        for mark in sorted(marks, key=lambda mark: xml_number("a waypoint", "index", mark.findtext("index"))):
            items.append(_waypoint(f"waypoint {next(numbers)}", mark, folder, ignored))
    if len(folders) > 1:
        warn(f"the file holds {len(folders)} waylines, which are read as one flight")

    ending = _text(root, ".//finishAction") or "noAction"
    if ending in _ENDINGS:
        items.append(Item("the finishAction", "", _ENDINGS[ending], "home"))
    elif ending != "noAction":
        ignored[f"{quoted(ending)} ending"] += 1
    _mention_settings([root, *_roots(file)], returns_home=ending == "goHome")
    is_mapping = any(_text(other, ".//templateType").startswith("mapping") for other in _roots(file))
    takes_photos = any((part.text or "").strip() in _PHOTOS_ON_THE_WAY for part in root.iter("actionTriggerType"))
    return Mission(items, None, [], ignored, is_survey=is_mapping or takes_photos)


def _waypoint(place: str, mark: Element, folder: Element, ignored: Counter[str]) -> Item:
    mode = _text(folder, "executeHeightMode") or _text(folder, ".//heightMode") or "relativeToStartPoint"
    if mode not in _FRAMES:
        raise InputError(f"the height mode {quoted(mode)} is none of {', '.join(_FRAMES)}")
    if not (rings := kml_rings(place, mark.findall("Point")[0])):
        raise InputError(f"{place} has no coordinates")
    lon, lat, *_ = rings[0][0]
    height = _text(mark, "executeHeight") or _setting(mark, "height", "Height", folder, "globalHeight")
    altitude = xml_number(place, "height", height) or sys.float_info.min  # DJI's 0 is not "unset"

    hovers = [xml_number(place, "hoverTime", hover.text) for hover in mark.iter("hoverTime")]
    ignored["camera or heading action"] += len(mark.findall(".//action")) - len(hovers)
    heading = _setting(mark, "*/waypointHeadingMode", "HeadingParam", folder, "globalWaypointHeadingParam/*")
    ignored["heading"] += heading not in ("", "followWayline")
    turn = _setting(mark, "*/waypointTurnMode", "TurnParam", folder, "globalWaypointTurnMode")
    ignored["early turn"] += turn == "coordinateTurn"
    is_straight = _setting(mark, "useStraightLine", "TurnParam", folder, "globalUseStraightLine") == "1"
    ignored["curved leg"] += turn.endswith("WithContinuityCurvature") and not is_straight
    stops = turn.startswith("toPointAndStop")
    return Item(place, place, WAYPOINT, _FRAMES[mode], [sum(hovers), 0], lat, lon, altitude, stops)


def _setting(mark: Element, path: str, switch: str, folder: Element, global_path: str) -> str:
    """Return a waypoint's own setting, or its wayline's if it has none or is told to use that."""
    uses_global = _text(mark, f"useGlobal{switch}") == "1"
    return (not uses_global and _text(mark, path)) or _text(folder, global_path)


def _mention_settings(roots: list[Element], returns_home: bool) -> None:
    """Name how the mission leaves and returns, since a plan has one floor for all of its flight."""

    def setting(tag: str) -> str:
        return next((shortened(text) for root in roots if (text := _text(root, f".//{tag}"))), "")

    unflown = []
    if height := setting("takeOffSecurityHeight"):
        unflown.append(f"its take-off height of {height} m")
    if setting("flyToWaylineMode") == "safely":
        unflown.append("its level approach to the first waypoint")
    if returns_home:
        height = setting("globalRTHHeight")
        unflown.append(f"its return height of {height} m" if height else "the aircraft's own return height")
    if any(setting(tag) == "1" for tag in _REROUTING):
        unflown.append("its rerouting round obstacles and zones")
    if unflown:
        warn(
            f"the plan does not keep to {listed(unflown)}: it climbs only to the floor, and flies directly to the "
            "first target and from the last. Check those two legs for obstacles"
        )
    if pad := setting("takeOffRefPoint"):
        warn(f"the mission was drawn for a take-off at {pad}, but the plan starts at `start`")


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def _roots(file: Source) -> Iterator[Element]:
    """Yield the documents that may be DJI's. Its waylines are what is flown, so they come first."""
    yield from file.xml_parts(".wpml")
    yield from kml_roots(file)


def _has_waypoints(root: Element) -> bool:
    signs = ("executeHeight", "ellipsoidHeight", "height", "useGlobalHeight", "globalHeight", "missionConfig")
    return root.find(".//Placemark[Point][index]") is not None and any(part.tag in signs for part in root.iter())
