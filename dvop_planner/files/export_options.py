"""The options that every writer of an export gets, and the level that its altitudes are measured from."""

from typing import NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.constraints.takeoff import aloft
from dvop_planner.model.geodesy import to_degrees
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import warn


class ExportOptions(NamedTuple):
    dt: float  # seconds between samples; 0 for a format that holds no times
    altitude_frame: str | None


class Level(NamedTuple):
    """The level is what the written altitudes are measured from."""

    frame: str
    altitude: float = 0  # of that level, in the problem's own terms


def level_of(problem: Problem, stated: str | None) -> Level:
    if problem.origin is None:
        raise InputError(
            "this format is in degrees, but the plan is in metres with no origin; plan from lat and lon, or with `crs`"
        )
    problem.replace(altitude_frame=stated)  # which checks the name
    if problem.altitude_frame and stated not in (None, problem.altitude_frame):
        raise InputError(f"altitude_frame is {stated}, but the plan's is {problem.altitude_frame}")
    if frame := stated or problem.altitude_frame:
        return Level(frame)
    if aloft(problem, problem.start) != problem.start:  # it is on the ground, so heights above it suit any frame
        warn("the plan does not say what its altitudes are measured from, so they are written as above its start")
        return Level("home", float(to_degrees(problem, problem.start)[0, 2]))
    altitudes = to_degrees(problem, problem.waypoints())[:, 2].round(2) + 0.0
    warn(
        f"CHECK THE ALTITUDES: the plan does not say what they are measured from, so {altitudes.min():g} to "
        f"{altitudes.max():g} m are written as above home, the take-off point. "
        "Say which with `altitude_frame` home, sea or terrain"
    )
    return Level("home")  # if that is wrong it flies too high, whereas "sea" goes underground
