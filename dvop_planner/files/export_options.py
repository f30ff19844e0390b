"""The options that every writer of an export gets, and the level that its altitudes are measured from."""

from dataclasses import replace
from typing import Any, NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.mission.waypoints import Level, begins_in_the_air, known_level, pads_of
from dvop_planner.model.geodesy import heights
from dvop_planner.model.plan import Plan

_SAME_LEVEL = 0.01  # metres


class ExportOptions(NamedTuple):
    dt: float  # seconds between samples; 0 for a format that holds no times
    level: Level = Level("home")  # for a format in degrees


def at_origin(plan: Plan, origin: Any) -> Plan:
    """Return a plan in metres with its point (0, 0, 0) at this place. Its z becomes the altitude above that."""
    if origin is None:
        return plan
    problem = plan.problem.replace(origin=origin)
    if own := plan.problem.origin:
        if own != problem.origin:
            place = ", ".join(f"{number:.10g}" for number in own)
            raise InputError(f"`origin` is for a plan in metres, but this one lies on the Earth already, at {place}")
        return plan
    return replace(plan, problem=problem.replace(z_is_altitude=True))


def level_of(plan: Plan, stated: str | None, origin: Any) -> tuple[Level, str]:
    """Return the level of the plan once it is at the origin, and a warning if that level is only assumed."""
    problem = at_origin(plan, origin).problem
    if problem.origin is None:
        raise InputError(
            "this format is in degrees, but the plan is in metres with no origin; "
            "say where its point (0, 0, 0) lies with `origin=(LAT, LON, ALT)`"
        )
    problem.replace(altitude_frame=stated)  # which checks the name
    if problem.altitude_frame and stated not in (None, problem.altitude_frame):
        raise InputError(f"altitude_frame is {stated}, but the plan's is {problem.altitude_frame}")
    if frame := stated or problem.altitude_frame:
        return Level(frame), ""
    if level := known_level(problem, pads_of(plan)):
        pad = (
            "its start"
            if level.altitude == heights(problem, problem.start)[0]
            else f"a pad at {round(level.altitude, 2) + 0.0:g} m"
        )
        assumed = f"the plan does not say what its altitudes are measured from, so they are written as above {pad}"
        landing = known_level(problem, [problem.end]) or level
        if begins_in_the_air(plan) and abs(landing.altitude - level.altitude) > _SAME_LEVEL:
            other = round(landing.altitude, 2) + 0.0
            assumed = f"CHECK THE ALTITUDES: {assumed}. That is wrong if home is the pad at {other:g} m, where it lands"
        return level, assumed
    altitudes = heights(problem, problem.waypoints()).round(2) + 0.0
    return Level("home"), (  # if that is wrong it flies too high, whereas "sea" goes underground
        f"CHECK THE ALTITUDES: the plan does not say what they are measured from, so {altitudes.min():g} to "
        f"{altitudes.max():g} m are written as above home. Say which with `altitude_frame` home, sea or terrain"
    )
