"""The flags of each command, and their help texts."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from dvop_lib.model.errors import InputError
from dvop_lib.solve import FLIGHT_SOLVERS, METHODS, MILP_SOLVERS
from dvop_planner.files.exports import DEFAULT_STEPS, FORMATS
from dvop_planner.model.autopilots import AUTOPILOTS
from dvop_planner.model.problem import ALTITUDE_FRAMES


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the value of every flag, and the name of the command as `command`."""
    return _parser().parse_args(_with_negatives_attached(arguments))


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


# Each field of a problem that has a flag maps to the reader of its value, its placeholder and its help text.
FIELD_FLAGS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "start": (
        _vector,
        "X,Y,Z",
        "in metres; LAT,LON,ALT if the targets are in degrees (default for a mission: its home)",
    ),
    "end": (_vector, "X,Y,Z", "in the same terms (default: the start, or a mission's landing or return)"),
    "budget": (_number, "S", "longest flight time in seconds; route ignores it"),
    "max_speed": (_number, "V", "in m/s"),
    "max_thrust_acceleration": (_number, "A", "thrust over mass in m/s^2; hovering takes as much as gravity"),
    "gravity": (_number, "G", "in m/s^2, along -z (default: 9.81)"),
    "limits": (str, "{magnitude,per-axis}", "whether the limits bound the norm (default) or each component"),
    "start_velocity": (_velocity, "VX,VY,VZ", "or rest (default), or free"),
    "end_velocity": (_velocity, "VX,VY,VZ", "or rest (default), or free"),
    "autopilot": (str, f"{{{','.join(AUTOPILOTS)}}}", "supplies the limits that are not given, speed and thrust too"),
    "max_tilt": (_number, "DEG", "of the thrust from the vertical, over 0 and at most 90"),
    "max_vertical_acceleration": (_number, "A", "in m/s^2, up and down"),
    "max_climb_rate": (_number, "V", "in m/s"),
    "max_descent_rate": (_number, "V", "in m/s, positive"),
    "floor": (_number, "Z", "the least height; an altitude if the targets are in degrees"),
    "ceiling": (_number, "Z", "the greatest height, in the same terms"),
    "altitude_frame": (str, f"{{{','.join(ALTITUDE_FRAMES)}}}", "what altitudes are measured from, for export"),
}
JOB_FLAGS: dict[str, dict[str, Any]] = {
    "hold": {"type": _number, "metavar": "S", "help": "seconds at rest at each target that gives no hold of its own"},
    "takeoff": {
        "action": argparse.BooleanOptionalAction,
        "help": "climb straight up from the start to the floor, and land likewise (default floor: the lowest target)",
    },
    "keep_out": {"action": "append", "metavar": "FILE", "help": "never enter the polygons of this map; repeatable"},
    "keep_in": {"action": "append", "metavar": "FILE", "help": "never leave the polygons of this map"},
    "clearance": {"type": _number, "metavar": "M", "help": "metres to keep from the edges of all zones"},
    "max_deviation": {"type": _number, "metavar": "D", "help": "metres from each leg's line, seen from above"},
}


class _Parser(argparse.ArgumentParser):
    """This parser raises an error, where argparse's own prints the usage and exits."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _with_negatives_attached(arguments: Sequence[str]) -> list[str]:
    """Rewrite `--start -1,0,2` as `--start=-1,0,2`, since argparse takes that value for a flag."""
    attached: list[str] = []
    for argument in arguments:
        follows_flag = attached and re.fullmatch(r"--[a-z-]+", attached[-1])
        is_negative_number = re.match(r"-([\d.]|inf|nan)", argument)
        if follows_flag and is_negative_number:
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dvop",
        description="Plan which targets a multirotor visits within its flight time, and how it flies.",
        epilog="Exit status: 0 done, 1 verify found a fault, 2 bad input, "
        "3 the end or the required targets are out of reach, 4 the solver failed, 130 interrupted.",
    )
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)

    def add_command(name: str, job: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=job, description=f"{job.capitalize()}.", allow_abbrev=False)

    solve = add_command("solve", "choose and order targets within the budget")
    _add_search_flags(solve)
    _add_planning_flags(solve)

    route = add_command("route", "fly every target in the listed order as fast as possible")
    _add_planning_flags(route)

    verify = add_command("verify", "check that plans can be flown as they claim")
    _add_verify_flags(verify)

    export = add_command("export", "write a plan for a flight stack")
    _add_export_flags(export)
    return parser


def _add_search_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--method",
        choices=METHODS,
        default="fast",
        help="fast (default) is a heuristic and exact proves the optimum; lns and bnb are the paper's",
    )
    command.add_argument(
        "--sorties",
        type=_sorties,
        metavar="N|all",
        help="plan up to N flights, each within the budget, or as few as visit all targets in reach; "
        "--out plan.json then writes plan-1.json and so on",
    )
    command.add_argument("--seed", type=int, default=0, metavar="N", help="of the random choices (default: 0)")
    command.add_argument("--time-limit", type=_number, metavar="S", help="in wall seconds, without compilation")
    command.add_argument("--threads", type=int, default=1, metavar="N", help="cores for fast and exact (default: 1)")
    command.add_argument(
        "--milp",
        choices=MILP_SOLVERS,
        help="for the reward bound of bnb: force a MILP solver, or use a table of all subsets",
    )
    command.add_argument(
        "--flights",
        choices=FLIGHT_SOLVERS,
        help="for the flight times of bnb: IPOPT as published (nlp, the default), or the cone program",
    )


def _add_planning_flags(command: argparse.ArgumentParser) -> None:
    """Add what `solve` and `route` share: the input, the outputs and the fields of the problem."""
    command.add_argument(
        "file",
        metavar="FILE",
        help="problem JSON; targets as CSV, XLSX, ODS, GeoJSON, KML, KMZ or GPX; a .plan, .waypoints or DJI mission; "
        "or a benchmark file",
    )
    command.add_argument("--out", metavar="PLAN.json", help="write the plan")
    command.add_argument("--plot", metavar="PLAN.png", help="draw the plan, as PNG, PDF, SVG or JPEG")
    command.add_argument("--encoding", metavar="NAME", help="of FILE, such as cp1250 (default: detected)")
    command.add_argument(
        "--columns",
        metavar="ROLE=TITLE,...",
        help="what the columns or properties of FILE hold, as in lat=Breite,lon=Länge; z= ignores the heights",
    )
    command.add_argument("--crs", metavar="EPSG:N", help="the projected system of x, y, --start and --end, such as UTM")
    fields = command.add_argument_group("problem fields, which override the file or supply what it lacks")
    for name, (reader, placeholder, meaning) in FIELD_FLAGS.items():
        flag = "--" + name.replace("_", "-")
        fields.add_argument(flag, type=reader, metavar=placeholder, help=meaning)
    job = command.add_argument_group("stops, take-off and zones")
    for name, settings in JOB_FLAGS.items():
        job.add_argument("--" + name.replace("_", "-"), **settings)


def _add_verify_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("plans", metavar="PLAN.json", nargs="+", help="from solve or route")
    command.add_argument("--proof", action="store_true", help="also confirm each plan's bound on reward or on time")


def _add_export_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("plan", metavar="PLAN.json", help="from solve or route")
    command.add_argument(
        "--format",
        choices=FORMATS,
        help="csv has time, position, velocity and acceleration; mrs is for the MRS UAV System; waypoints and plan "
        "are missions for Mission Planner and QGroundControl; kml is for Google Earth "
        "(default: one of the last three by the suffix of --out, or else csv)",
    )
    steps = ", ".join(f"{dt} for {name}" for name, dt in DEFAULT_STEPS.items())
    command.add_argument("--dt", type=_number, metavar="S", help=f"seconds between samples (default: {steps})")
    command.add_argument(
        "--altitude-frame",
        choices=ALTITUDE_FRAMES,
        help="what the altitudes of a mission or a map are measured from, if the plan does not say "
        "(default: home, with a warning)",
    )
    command.add_argument("--out", metavar="FILE", required=True, help="the file to write")
