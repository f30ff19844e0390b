"""The points of a plan's mission, with their altitudes as they are written. The exports and the estimate share them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dvop_lib.model.values import Vector
from dvop_planner.constraints.takeoff import aloft
from dvop_planner.model.geodesy import heights
from dvop_planner.model.plan import Detours, Plan
from dvop_planner.model.problem import REST, Problem
from dvop_planner.model.text import counted

_GROUND = 0.01  # metres within which a point is on the ground; ArduCopter counts whole centimetres
_LEAST_CLIMB = 2.5  # metres


class Level(NamedTuple):
    """The level is what the written altitudes are measured from."""

    frame: str
    altitude: float = 0  # of that level, in the problem's own terms


class Waypoint(NamedTuple):
    place: Vector  # in the problem's metres
    altitude: float  # above the level
    hold: float = 0
    is_corner: bool = False  # a point on the way, as opposed to a target


class Mission(NamedTuple):
    home: Waypoint  # on the ground
    departure: Waypoint  # where the take-off ends, or where the vehicle is if it has none
    velocity: Vector | None  # at the departure, if the mission begins in the air
    waypoints: list[Waypoint]
    landing: Waypoint
    remarks: list[str]  # on where the mission differs from the plan

    @property
    def takes_off(self) -> bool:
        return self.velocity is None


def begins_in_the_air(plan: Plan) -> bool:
    """Tell whether the vehicle is flying already when it gets this plan."""
    return plan.method == "replan" or (plan.problem.takeoff and plan.problem.start_velocity != REST)


def known_level(problem: Problem, pads: Sequence[Vector]) -> Level | None:
    """Return the problem's own level, or else that of the first of these pads under its floor. There may be neither."""
    if problem.altitude_frame:
        return Level(problem.altitude_frame)
    for pad in pads:
        if aloft(problem, pad) != pad:  # it is on the ground, so heights above it suit any frame
            return Level("home", float(heights(problem, pad)[0]))
    return None


def pads_of(plan: Plan) -> list[Vector]:
    """Return where the vehicle may have taken off, the likeliest place first."""
    problem = plan.problem
    if not begins_in_the_air(plan):
        return [problem.start, problem.end]
    first_start = (0.0, 0.0, 0.0)  # of a problem that was read from a file in degrees
    return [first_start, problem.end] if problem.origin else [problem.end]


def mission_of(plan: Plan, level: Level | None = None) -> Mission:
    """Return the plan's mission. Without a level, it has the one that an export assumes."""
    level = level or known_level(plan.problem, pads_of(plan))
    velocity = plan.trajectory.initial_velocity if begins_in_the_air(plan) else None
    return mission_through(plan.problem, plan.sequence, plan.detours, level, velocity)


def mission_through(
    problem: Problem,
    sequence: Sequence[int],
    detours: Detours | None,
    level: Level | None,
    velocity: Vector | None = None,
) -> Mission:
    """Return a mission that an autopilot can start from the ground or, given a `velocity`, in the air."""
    level = level or Level("home")
    ends = problem.start, aloft(problem, problem.start), aloft(problem, problem.end), problem.end
    start, above_start, above_end, end = _placed(problem, [Waypoint(place, 0, is_corner=True) for place in ends], level)
    waypoints = _placed(problem, _on_the_way(problem, sequence, detours), level)
    remarks = []

    lands_vertically = above_end.altitude > end.altitude
    only_lands = velocity is not None or (above_start == start and lands_vertically)
    pad = end if only_lands else start
    ground = pad.altitude if level.frame == "sea" else 0

    safe_altitude = above_start.altitude
    if safe_altitude < ground + _GROUND:
        in_the_air = [point.altitude for point in waypoints if point.altitude >= ground + _GROUND]
        safe_altitude = min(in_the_air, default=ground + _LEAST_CLIMB)
        if velocity is None:
            remarks.append(f"the plan has no take-off, so the mission first climbs straight up to {safe_altitude:g} m")
    if velocity is None:
        home = start._replace(altitude=ground)
        departure = above_start._replace(altitude=safe_altitude)
    else:
        home = end._replace(altitude=ground)
        departure = start
        if above_start != start:
            waypoints.insert(0, above_start)

    if grounded := [i for i, point in enumerate(waypoints) if abs(point.altitude - ground) < _GROUND]:
        for i in grounded:
            waypoints[i] = waypoints[i]._replace(altitude=safe_altitude)
        raised = counted(len(grounded), "waypoint")
        remarks.append(f"raised {raised} from the level of the ground at home to {safe_altitude:g} m")
    if not lands_vertically and end.altitude > ground + _GROUND:
        remarks.append(f"the plan ends in the air, at {end.altitude:g} m, but the mission lands there")
        end = end._replace(altitude=ground)
    elif not lands_vertically or abs(above_end.altitude - ground) < _GROUND:
        above_end = above_end._replace(altitude=safe_altitude)

    # A landing is approached at the present altitude, so climbing or descending on the way there takes a waypoint.
    if abs(above_end.altitude - (departure, *waypoints)[-1].altitude) > _GROUND:
        waypoints.append(above_end)
    if (lowest := min(point.altitude for point in (departure, *waypoints))) < ground:
        remarks.append(f"a waypoint is {ground - lowest:g} m lower than the ground at home, so it may be in the ground")
    return Mission(home, departure, velocity, waypoints, end, remarks)


def _on_the_way(problem: Problem, sequence: Sequence[int], detours: Detours | None) -> list[Waypoint]:
    """Return the targets and the corners of the detours in their order, as yet without altitudes."""
    waypoints = []
    for leg, corners in enumerate(detours or [()] * (len(sequence) + 1)):
        waypoints += [Waypoint(corner, 0, is_corner=True) for corner in corners]
        if leg < len(sequence):
            target = sequence[leg]
            waypoints.append(Waypoint(problem.targets[target], 0, problem.holds[target] if problem.holds else 0))
    return waypoints


def _placed(problem: Problem, waypoints: list[Waypoint], level: Level) -> list[Waypoint]:
    places = np.reshape([point.place for point in waypoints], (-1, 3))
    if problem.origin and problem.z_is_altitude:  # much quicker than by way of degrees, for a search that asks often
        altitudes = places[:, 2] + problem.origin.alt
    else:
        altitudes = heights(problem, places)
    written = (altitudes - level.altitude).round(6) + 0.0  # adding zero turns -0.0 into 0.0
    return [point._replace(altitude=altitude) for point, altitude in zip(waypoints, written.tolist(), strict=True)]
