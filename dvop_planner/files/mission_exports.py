"""Write a plan in degrees as a mission that a ground station can upload, and an autopilot start from the ground."""

import json
from typing import Any

from dvop_planner.constraints.takeoff import aloft
from dvop_planner.files.disk import FilePath, write_text
from dvop_planner.files.export_options import ExportOptions, Level, level_of
from dvop_planner.files.missions import CHANGE_SPEED, CORNER_RADIUS, LAND, TAKE_OFF, WAYPOINT, Item
from dvop_planner.model.geodesy import corners_in_degrees, to_degrees
from dvop_planner.model.plan import Plan
from dvop_planner.model.text import counted, warn
from dvop_planner.model.zones import named_zones

_MAV_FRAMES = {"sea": 0, "none": 2, "home": 3, "terrain": 10}
_GROUND = 0.01  # metres within which a point is on the ground; ArduCopter counts whole centimetres
_LEAST_CLIMB = 2.5  # metres


def describe(plan: Plan, _: float) -> str:
    return f"a mission from a take-off, through {counted(len(plan.sequence), 'target')}, to a landing"


def write_waypoints(plan: Plan, path: FilePath, options: ExportOptions) -> None:
    """Write QGC WPL 110. Mission Planner rejects NaN there, so every yaw is 0."""
    level = level_of(plan.problem, options.altitude_frame)
    lines = ["QGC WPL 110"]
    for index, item in enumerate(_items(plan, level)):
        parameters = [f"{number:.10g}" for number in (*item.parameters, 0)]
        position = f"{item.lat:.8f}", f"{item.lon:.8f}", f"{item.alt:.6f}"
        cells = index, int(index == 0), _MAV_FRAMES[item.frame], item.command, *parameters, *position, 1
        lines.append("\t".join(map(str, cells)))
    if plan.problem.keep_out or plan.problem.keep_in:
        warn("this format holds no fence, so the autopilot does not know the zones; the format plan holds them")
    write_text(path, "\n".join(lines) + "\n")


def write_qgc_plan(plan: Plan, path: FilePath, options: ExportOptions) -> None:
    problem = plan.problem
    home, *items = _items(plan, level_of(problem, options.altitude_frame))
    entries = []
    for number, item in enumerate(items, 1):
        yaw = 0 if item.command == CHANGE_SPEED else None  # which faces the next point
        parameters = [*item.parameters, yaw, item.lat, item.lon, item.alt]
        entry = {"type": "SimpleItem", "autoContinue": True, "command": item.command, "doJumpId": number}
        entries.append(entry | {"frame": _MAV_FRAMES[item.frame], "params": parameters})
    fences = [
        {"inclusion": name == "keep_in", "polygon": corners_in_degrees(problem, corners).tolist(), "version": 1}
        for name, corners in named_zones(problem.keep_out, problem.keep_in)
    ]
    speed = problem.vehicle.max_speed
    home_position = [home.lat, home.lon, home.alt]
    mission: dict[str, Any] = {"version": 2, "firmwareType": 0, "vehicleType": 2}  # any autopilot; a multirotor
    mission |= {"cruiseSpeed": speed, "hoverSpeed": speed, "plannedHomePosition": home_position, "items": entries}
    document = {"fileType": "Plan", "version": 1, "groundStation": "dvop", "mission": mission}
    document["geoFence"] = {"version": 2, "circles": [], "polygons": fences}
    document["rallyPoints"] = {"version": 2, "points": []}
    write_text(path, json.dumps(document, indent=4) + "\n")


def _items(plan: Plan, level: Level) -> list[Item]:
    """Return home, the take-off, the speed, the waypoints and the landing, each with three parameters."""
    problem = plan.problem
    frame = level.frame

    def item(command: int, point: Any, hold: float = 0, radius: float = 0) -> Item:
        [[lat, lon, alt]] = to_degrees(problem, point).tolist()
        position = round(lat, 11), round(lon, 11), round(alt - level.altitude, 6) + 0.0
        return Item("", "", command, frame, [hold, radius, 0], *position)

    waypoints = []
    for leg, corners in enumerate(plan.detours or [()] * (len(plan.sequence) + 1)):
        waypoints += [item(WAYPOINT, corner, radius=CORNER_RADIUS) for corner in corners]
        if leg < len(plan.sequence):
            target = plan.sequence[leg]
            hold = problem.holds[target] if problem.holds else 0
            waypoints.append(item(WAYPOINT, problem.targets[target], hold))
    start = item(WAYPOINT, problem.start)
    end = item(LAND, problem.end)
    take_off = item(TAKE_OFF, aloft(problem, problem.start))
    above_end = item(WAYPOINT, aloft(problem, problem.end), radius=CORNER_RADIUS)
    only_lands = take_off.alt == start.alt and above_end.alt > end.alt
    pad = end if only_lands else start
    ground = pad.alt if frame == "sea" else 0
    if take_off.alt < ground + _GROUND:
        in_the_air = [waypoint.alt for waypoint in waypoints if waypoint.alt >= ground + _GROUND]
        take_off = take_off._replace(alt=min(in_the_air, default=ground + _LEAST_CLIMB))
        warn(f"the plan has no take-off, so the mission first climbs straight up to {take_off.alt:g} m")
    if above_end.alt > (take_off, *waypoints)[-1].alt + _GROUND:  # a landing is approached at the present altitude
        waypoints.append(above_end)
    if grounded := {i for i, waypoint in enumerate(waypoints) if abs(waypoint.alt - ground) < _GROUND}:
        waypoints = [point._replace(alt=take_off.alt) if i in grounded else point for i, point in enumerate(waypoints)]
        warn(f"raised {counted(len(grounded), 'waypoint')} from the level of the ground at home to {take_off.alt:g} m")
    if (lowest := min(point.alt for point in (take_off, *waypoints))) < ground:
        warn(f"a waypoint is {ground - lowest:g} m lower than the ground at home, so it may be in the ground")
    if above_end.alt == end.alt > ground + _GROUND:
        warn(f"the plan ends in the air, at {end.alt:g} m, but the mission lands there")
        end = end._replace(alt=ground)

    _warn_of_autopilots(waypoints, frame)
    speed = Item("", "", CHANGE_SPEED, "none", [1, problem.vehicle.max_speed, -1], 0, 0, 0)  # over ground; any throttle
    return [start._replace(frame="sea", alt=ground), take_off, speed, *waypoints, end]


def _warn_of_autopilots(waypoints: list[Item], frame: str) -> None:
    """Say where an autopilot will not fly the mission as the plan has it."""
    if any(waypoint.hold % 1 for waypoint in waypoints):
        warn("ArduCopter counts holds in whole seconds, so it cuts off their fractions")
    if frame == "terrain":
        warn("PX4 rejects altitudes above the terrain; ArduPilot flies them with terrain data or a rangefinder")
    warn(
        "a mission carries only the order, the holds and the top speed: the autopilot plans its own motion and cuts "
        "corners, so the budget, the envelope and the clearance no longer hold. It has no camera command or other "
        "action, even if the file of targets had"
    )
