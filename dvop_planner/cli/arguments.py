"""The flags of each command, and their help texts."""

import argparse
from collections.abc import Iterable
from typing import Any

from dvop_planner.files.exports import DEFAULT_STEPS, FORMATS, FORMATS_HELP
from dvop_planner.files.kinds import TARGET_FILES, ZONE_FILES
from dvop_planner.methods import FLIGHT_SOLVERS, METHODS, MILP_SOLVERS, methods_with
from dvop_planner.model.autopilots import AUTOPILOTS, MISSION_RULES
from dvop_planner.model.problem import ALTITUDE_FRAMES
from dvop_planner.model.text import listed, warn
from dvop_planner.reports.pictures import VIEWS

Flags = dict[str, dict[str, Any]]  # for the name of each argument, the settings of argparse's `add_argument`


def flag_of(argument: str) -> str:
    return "--" + argument.replace("_", "-")


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 12.5") from None


def _vector(text: str) -> list[float]:
    parts = text.strip("()[] ").split(",")
    if len(parts) not in (2, 3):
        raise argparse.ArgumentTypeError(f"{text!r} is not two or three numbers between commas, such as 0,0,2.5")
    return [_number(part) for part in parts]


def _velocity(text: str) -> list[float] | str:
    return _vector(text) if "," in text else text


def _sorties(text: str) -> int | str:
    try:
        return text if text == "all" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor all") from None


class _LastPoint(argparse.Action):
    """Keep the last value, as argparse does, but say so: a repeated point looks like a second vehicle or pad."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, point: Any, flag: str | None = None) -> None:
        if getattr(namespace, self.dest) is not None:
            numbers = ",".join(f"{number:.10g}" for number in point)
            warn(f"{flag} is given again, but a flight has one {self.dest}, so the last one counts: {numbers}")
        setattr(namespace, self.dest, point)


def _flag(reader: Any, placeholder: str, meaning: str, **settings: Any) -> dict[str, Any]:
    return {"type": reader, "metavar": placeholder, "help": meaning, **settings}


def _one_of(choices: Iterable[str]) -> str:
    """Return a placeholder that lists the choices, where it is the problem that checks them."""
    return "{" + ",".join(choices) + "}"


_METHODS_HELP = "; ".join(f"{name} is {method.origin} {method.purpose}" for name, method in METHODS.items())
_SEARCH_FLAGS: Flags = {
    "method": {"choices": list(METHODS), "default": "fast", "help": f"{_METHODS_HELP} (default: fast)"},
    "sorties": _flag(
        _sorties,
        "N|all",
        "plan up to N flights, each within the budget, or as few as visit all targets in reach; "
        "--out plan.json then writes plan-1.json and so on",
    ),
    "as_waypoints": {
        "action": "store_true",
        "help": "keep the estimated time of the exported mission within the budget; "
        f"needs --autopilot {listed(MISSION_RULES, conjunction='or')}",
    },
    "seed": _flag(int, "N", "of the random choices (default: 0)", default=0),
    "time_limit": _flag(_number, "S", "in wall seconds, without compilation"),
    "threads": _flag(int, "N", f"cores for {listed(methods_with('threads'))} (default: 1)", default=1),
    "milp": {
        "choices": MILP_SOLVERS,
        "help": "for the reward bound of bnb: force a MILP solver, or use a table of all subsets",
    },
    "flights": {
        "choices": FLIGHT_SOLVERS,
        "help": "for the flight times of bnb: IPOPT as published (nlp, the default), or the cone program",
    },
}
_FILE_FLAGS: Flags = {
    "out": _flag(str, "PLAN.json", "write the plan"),
    "plot": _flag(str, "PLAN.png", "draw the plan, as PNG, PDF, SVG or JPEG"),
    "view": {"choices": VIEWS, "help": "of the plot's map (default: the one that suits the targets)"},
    "encoding": _flag(str, "NAME", "of FILE, such as cp1250 (default: detected)"),
    "columns": _flag(
        str,
        "ROLE=TITLE,...",
        "what the columns or properties of FILE hold, as in lat=Breite,lon=Länge; z= ignores the heights",
    ),
    "crs": _flag(str, "EPSG:N", "the projected system of x, y, --start and --end, such as UTM"),
}
_FIELD_FLAGS: Flags = {
    "start": _flag(
        _vector,
        "X,Y,Z",
        "in metres; LAT,LON,ALT if the targets are in degrees (default for a mission: its home)",
        action=_LastPoint,
    ),
    "end": _flag(
        _vector, "X,Y,Z", "in the same terms (default: the start, or a mission's landing or return)", action=_LastPoint
    ),
    "budget": _flag(_number, "S", "longest flight time in seconds; route ignores it"),
    "max_speed": _flag(_number, "V", "in m/s"),
    "max_thrust_acceleration": _flag(_number, "A", "thrust over mass in m/s^2; hovering takes as much as gravity"),
    "gravity": _flag(_number, "G", "in m/s^2, along -z (default: 9.81)"),
    "limits": _flag(str, "{magnitude,per-axis}", "whether the limits bound the norm (default) or each component"),
    "start_velocity": _flag(_velocity, "VX,VY,VZ", "or rest (default), or free"),
    "end_velocity": _flag(_velocity, "VX,VY,VZ", "or rest (default), or free"),
    "autopilot": _flag(str, _one_of(AUTOPILOTS), "supplies the limits that are not given, speed and thrust too"),
    "max_tilt": _flag(_number, "DEG", "of the thrust from the vertical, over 0 and at most 90"),
    "max_vertical_acceleration": _flag(_number, "A", "in m/s^2, up and down"),
    "max_climb_rate": _flag(_number, "V", "in m/s"),
    "max_descent_rate": _flag(_number, "V", "in m/s, positive"),
    "floor": _flag(_number, "Z", "the least height; an altitude if the targets are in degrees"),
    "ceiling": _flag(_number, "Z", "the greatest height, in the same terms"),
    "altitude_frame": _flag(str, _one_of(ALTITUDE_FRAMES), "what altitudes are measured from, for export"),
}
_CONSTRAINT_FLAGS: Flags = {
    "hold": _flag(_number, "S", "seconds at rest at each target that gives no hold of its own"),
    "takeoff": {
        "action": argparse.BooleanOptionalAction,
        "help": "climb straight up from the start to the floor, and land likewise (default floor: the lowest target)",
    },
    "keep_out": _flag(
        str, "FILE", f"never enter the zones of this file, which is {ZONE_FILES}; repeatable", action="append"
    ),
    "keep_in": _flag(str, "FILE", "never leave the zones of such a file", action="append"),
    "clearance": _flag(_number, "M", "metres to keep from the edges of all zones"),
    "max_deviation": _flag(_number, "D", "metres from each leg's line, seen from above"),
}
_VERIFY_FLAGS: Flags = {
    "proof": {"action": "store_true", "help": "also confirm each plan's bound on reward or on time"},
}
_STEPS_HELP = ", ".join(f"{dt} for {name}" for name, dt in DEFAULT_STEPS.items())
_EXPORT_FLAGS: Flags = {
    "format": {"choices": list(FORMATS), "help": FORMATS_HELP},
    "dt": _flag(_number, "S", f"seconds between samples (default: {_STEPS_HELP})"),
    "altitude_frame": {
        "choices": ALTITUDE_FRAMES,
        "help": "what the altitudes of a mission or a map are measured from, if the plan does not say "
        "(default: home, with a warning)",
    },
    "origin": _flag(_vector, "LAT,LON,ALT", "for a plan in metres east, north and up: where its point 0,0,0 lies"),
    "out": _flag(str, "FILE", "the file to write", required=True),
}
PROBLEM_FLAGS = ("columns", "crs", *_FIELD_FLAGS, *_CONSTRAINT_FLAGS)  # which are keywords of `read_problem` too
ARGUMENTS = {*_SEARCH_FLAGS, *_FILE_FLAGS, *PROBLEM_FLAGS, *_VERIFY_FLAGS, *_EXPORT_FLAGS}  # all that have a flag


_COMMON = ("start", "budget", "autopilot", "takeoff", "keep_out", "clearance", "as_waypoints", "sorties", "out", "plot")
_PLANNING_GROUPS = {
    "files": _FILE_FLAGS,
    "problem fields, which override the file or supply what it lacks": _FIELD_FLAGS,
    "stops and zones": _CONSTRAINT_FLAGS,
}


def _add_solve_arguments(command: argparse.ArgumentParser) -> None:
    _add_planning_arguments(command, {"search": _SEARCH_FLAGS} | _PLANNING_GROUPS)


def _add_planning_arguments(command: argparse.ArgumentParser, groups: dict[str, Flags] = _PLANNING_GROUPS) -> None:
    """Add the input and the flags. The help lists the common ones first, and the others in their groups."""
    command.add_argument("file", metavar="FILE", help=TARGET_FILES)
    every = {name: settings for flags in groups.values() for name, settings in flags.items()}
    _add_flags(command.add_argument_group("common flags"), {name: every[name] for name in _COMMON if name in every})
    for title, flags in groups.items():
        _add_flags(command.add_argument_group(title), {name: flags[name] for name in flags if name not in _COMMON})


def _add_verify_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("plans", metavar="PLAN.json", nargs="+", help="from solve or route")
    _add_flags(command, _VERIFY_FLAGS)


def _add_export_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("plan", metavar="PLAN.json", help="from solve or route")
    _add_flags(command, _EXPORT_FLAGS)


def _add_flags(group: argparse._ActionsContainer, flags: Flags) -> None:
    for name, settings in flags.items():
        group.add_argument(flag_of(name), **settings)


ADD_ARGUMENTS = {
    "solve": _add_solve_arguments,
    "route": _add_planning_arguments,
    "verify": _add_verify_arguments,
    "export": _add_export_arguments,
}
