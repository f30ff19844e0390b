"""Write a plan in degrees as a mission that a ground station can upload, with its fence."""

import json
from typing import Any

from dvop_planner.files.disk import FilePath, write_text
from dvop_planner.files.export_options import ExportOptions
from dvop_planner.files.missions import CHANGE_SPEED, CORNER_RADIUS, LAND, TAKE_OFF, WAYPOINT, Item
from dvop_planner.mission.waypoints import Mission, Waypoint, mission_of
from dvop_planner.model.autopilots import MISSION_RULES
from dvop_planner.model.geodesy import corners_in_degrees, to_degrees
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import counted, warn
from dvop_planner.reports.missions import distinct_zones, estimate_text, mission_warnings, possible_autopilots
from dvop_planner.reports.numbers import seconds

_MAV_FRAMES = {"sea": 0, "none": 2, "home": 3, "terrain": 10}
_QGC_ALTITUDE_MODES = {"home": 1, "sea": 2, "terrain": 4}  # without one, QGroundControl labels terrain as sea


def describe(plan: Plan, options: ExportOptions) -> str:
    mission = mission_of(plan, options.level)
    beginning = "a take-off" if mission.takes_off else "a start in the air"
    return (
        f"a mission from {beginning}, through {counted(len(plan.sequence), 'target')}, to a landing.\n"
        f"The plan takes {seconds(plan.duration)}, and the mission {estimate_text(mission, plan.problem.vehicle)}."
    )


def write_waypoints(plan: Plan, path: FilePath, options: ExportOptions) -> None:
    """Write QGC WPL 110. Mission Planner rejects NaN there, so every yaw is 0."""
    lines = ["QGC WPL 110"]
    for index, item in enumerate(_items(plan, options)):
        parameters = [f"{number:.10g}" for number in (*item.parameters, 0)]
        position = f"{item.lat:.8f}", f"{item.lon:.8f}", f"{item.alt:.6f}"
        cells = index, int(index == 0), _MAV_FRAMES[item.frame], item.command, *parameters, *position, 1
        lines.append("\t".join(map(str, cells)))
    if plan.problem.polygons:
        warn("this format holds no fence, so the autopilot does not know the zones; the format plan holds them")
    write_text(path, "\n".join(lines) + "\n")


def write_qgc_plan(plan: Plan, path: FilePath, options: ExportOptions) -> None:
    home, *items = _items(plan, options)
    speed = plan.problem.vehicle.max_speed
    mission = {
        "version": 2,
        "firmwareType": 0,  # any autopilot
        "vehicleType": 2,  # a multirotor
        "cruiseSpeed": speed,
        "hoverSpeed": speed,
        "plannedHomePosition": [home.lat, home.lon, home.alt],
        "items": [_qgc_item(item, number) for number, item in enumerate(items, 1)],
    }
    document = {"fileType": "Plan", "version": 1, "groundStation": "dvop", "mission": mission}
    document["geoFence"] = _qgc_fence(plan.problem)
    document["rallyPoints"] = {"version": 2, "points": []}
    write_text(path, json.dumps(document, indent=4) + "\n")


def _qgc_item(item: Item, number: int) -> dict[str, Any]:
    yaw = 0 if item.command == CHANGE_SPEED else None  # which faces the next point
    entry = {
        "type": "SimpleItem",
        "autoContinue": True,
        "command": item.command,
        "doJumpId": number,
        "frame": _MAV_FRAMES[item.frame],
        "params": [*item.parameters, yaw, item.lat, item.lon, item.alt],
    }
    if item.frame in _QGC_ALTITUDE_MODES:
        entry |= {"AltitudeMode": _QGC_ALTITUDE_MODES[item.frame], "Altitude": item.alt, "AMSLAltAboveTerrain": None}
    return entry


def _qgc_fence(problem: Problem) -> dict[str, Any]:
    """Return the zones as they were drawn, so that the clearance lies between the mission and its fence."""
    circles = []
    polygons = []
    point_count = 0
    for zone in distinct_zones(problem):
        entry = {"inclusion": zone.kind == "keep_in", "version": 1}
        points = corners_in_degrees(problem, [zone.centre] if zone.centre else zone.corners).tolist()
        point_count += len(points)
        if zone.centre:
            circles.append(entry | {"circle": {"center": points[0], "radius": zone.radius}})
        else:
            polygons.append(entry | {"polygon": points})
    for name in possible_autopilots(problem.vehicle):
        rules = MISSION_RULES[name]
        if point_count > rules.most_fence_points:
            warn(
                f"the fence has {point_count:,} points, but {rules.title} usually holds {rules.most_fence_points}, "
                "so the upload may fail; draw the zones with fewer corners, or as circles"
            )
    return {"version": 2, "circles": circles, "polygons": polygons}


def _items(plan: Plan, options: ExportOptions) -> list[Item]:
    """Return home, any take-off, the speed, the waypoints and the landing, each with three parameters."""
    problem = plan.problem
    frame = options.level.frame
    mission = mission_of(plan, options.level)

    def item(command: int, point: Waypoint) -> Item:
        [[lat, lon, _]] = to_degrees(problem, point.place).tolist()
        radius = CORNER_RADIUS if command == WAYPOINT and point.is_corner else 0
        return Item("", "", command, frame, [point.hold, radius, 0], round(lat, 11), round(lon, 11), point.altitude)

    home = item(WAYPOINT, mission.home._replace(is_corner=False))._replace(frame="sea")
    take_off = [item(TAKE_OFF, mission.departure)] if mission.takes_off else []
    speed = Item("", "", CHANGE_SPEED, "none", [1, problem.vehicle.max_speed, -1], 0, 0, 0)  # over ground; any throttle
    waypoints = [item(WAYPOINT, point) for point in mission.waypoints]
    items = [home, *take_off, speed, *waypoints, item(LAND, mission.landing)]
    _warn_of_autopilots(problem, mission, frame, len(items))
    for warning in mission_warnings(plan, mission):
        warn(warning)
    return items


def _warn_of_autopilots(problem: Problem, mission: Mission, frame: str, item_count: int) -> None:
    """Say where an autopilot will not take the mission as it is written."""
    if any(waypoint.hold % 1 for waypoint in mission.waypoints):
        warn("ArduCopter counts holds in whole seconds, so it cuts off their fractions")
    if frame == "terrain":
        warn("PX4 rejects altitudes above the terrain; ArduPilot flies them with terrain data or a rangefinder")
    for name in possible_autopilots(problem.vehicle):
        rules = MISSION_RULES[name]
        if item_count > rules.most_items:
            warn(
                f"the mission has {item_count:,} items, but {rules.title} usually holds {rules.most_items}, "
                "so the upload may fail; plan shorter flights, with a smaller `budget` and `sorties`"
            )
