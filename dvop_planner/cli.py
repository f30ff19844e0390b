"""The `dvop` command. docs/command-line.md is its manual."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NoReturn

import dvop_lib as dv
from dvop_lib.interrupts import plain_interrupts
from dvop_lib.model.autopilots import AUTOPILOTS
from dvop_lib.model.problem import ALTITUDE_FRAMES
from dvop_lib.solve import FLIGHT_SOLVERS, METHODS, MILP_SOLVERS, solve
from dvop_planner.files.disk import check_writable, is_stream, replacing
from dvop_planner.files.exports import DEFAULT_STEPS, FORMATS
from dvop_planner.files.plans import examine, write_plan
from dvop_planner.files.problems import load_problem
from dvop_planner.route import route
from dvop_planner.summary import demands_text
from dvop_planner.words import printable, warn

_FAULT, _BAD_INPUT, _OUT_OF_REACH, _SOLVER_FAILED, _INTERRUPTED = 1, 2, 3, 4, 130
_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_MOST_FAULTS = 20


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal cannot show
    try:
        with plain_interrupts():
            options = _parser().parse_args(_with_negatives_attached(sys.argv[1:] if arguments is None else arguments))
            return options.run(options)
    except dv.InputError as error:
        return _fail(_BAD_INPUT, error)
    except dv.OutOfReachError as error:
        return _fail(_OUT_OF_REACH, error)
    except (dv.SolverError, MemoryError) as error:
        return _fail(_SOLVER_FAILED, "out of memory" if isinstance(error, MemoryError) else error)
    except KeyboardInterrupt:
        return _fail(_INTERRUPTED, "interrupted")


def _solve(options: argparse.Namespace) -> int:
    problem = _prepare(options, needs_budget=True)
    settings = {name: getattr(options, name) for name in ("seed", "time_limit", "milp", "flights", "threads")}
    return _deliver(solve(problem, options.method, **settings), options)


def _route(options: argparse.Namespace) -> int:
    return _deliver(route(_prepare(options, needs_budget=False)), options)


def _verify(options: argparse.Namespace) -> int:
    status = 0
    for path in options.plans:
        try:
            faults, finding = examine(path, options.proof)
        except dv.InputError as error:
            status = _fail(_BAD_INPUT, error)
            continue
        more = [f"and {len(faults) - _MOST_FAULTS:,} more faults"] if faults[_MOST_FAULTS:] else []
        for verdict in faults[:_MOST_FAULTS] + more or [finding]:
            _say(printable(f"{path}: {verdict}"))
        status = max(status, _FAULT if faults else 0)
    return status


def _export(options: argparse.Namespace) -> int:
    _check_outputs(options.plan, out=options.out)
    plan = dv.read_plan(options.plan)
    dv.export(plan, options.out, options.format, options.dt, altitude_frame=options.altitude_frame)
    if options.format == "waypoints":
        report = f"{printable(options.out)}: home, {len(plan.sequence):,} targets and the end, as waypoints"
    else:
        dt = options.dt or DEFAULT_STEPS[options.format]
        report = f"{printable(options.out)}: {plan.duration:.3f} s of flight, sampled every {dt:g} s"
        report += f"\n{demands_text(plan)}"
    if is_stream(options.out):  # which may be standard output
        print(report, file=sys.stderr)
    else:
        _say(report)
    return 0


def _prepare(options: argparse.Namespace, needs_budget: bool) -> dv.Problem:
    """Find whatever is wrong with the input and the outputs before any time is spent."""
    if options.plot is not None and Path(options.plot).suffix.lower() not in _PICTURES:
        raise dv.InputError(f"--plot {options.plot}: the name must end in one of {', '.join(_PICTURES)}")
    _check_outputs(options.file, out=options.out, plot=options.plot)
    overrides = {name: value for name in _FIELD_FLAGS if (value := getattr(options, name)) is not None}
    if not needs_budget:
        overrides["budget"] = None
    return load_problem(options.file, overrides, options.encoding, needs_budget)


def _check_outputs(source: str, **outputs: str | None) -> None:
    taken = {"the input file": source}
    for flag, path in outputs.items():
        if path is not None:
            check_writable(path)
            for owner, other in taken.items():
                if _same_file(path, other):
                    raise dv.InputError(f"--{flag} {path} would overwrite {owner}; choose another name")
            taken[f"the file of --{flag}"] = path


def _same_file(one: str, other: str) -> bool:
    with suppress(OSError):
        return Path(one).samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _deliver(plan: dv.Plan, options: argparse.Namespace) -> int:
    """No file is replaced until all are ready."""
    text = dv.summary(plan)
    with ExitStack() as drafts:
        if options.plot is not None:
            _draw(plan, drafts.enter_context(replacing(options.plot)))
        if options.out is not None:
            write_plan(plan, options.out)
    _say(text)
    return 0


def _draw(plan: dv.Plan, path: Path) -> None:
    os.environ["MPLBACKEND"] = "agg"  # never a window, whatever the user's settings
    with warnings.catch_warnings(record=True) as caught:
        dv.plots.plot_plan(plan).savefig(path, dpi=150)
    if any("missing from font" in str(warning.message) for warning in caught):
        warn("the plot's font lacks some characters of the names")


def _say(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(status: int, message: object) -> int:
    print(printable(f"dvop: {message}"), file=sys.stderr)
    return status


def _number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 12.5") from None


def _vector(text: str) -> list[float]:
    if len(parts := text.strip("()[] ").split(",")) not in (2, 3):
        raise argparse.ArgumentTypeError(f"{text!r} is not two or three numbers between commas, such as 0,0,2.5")
    return [_number(part) for part in parts]


def _velocity(text: str) -> list[float] | str:
    return _vector(text) if "," in text else text


_FIELD_FLAGS: dict[str, tuple[Callable[[str], Any], str, str]] = {
    "start": (
        _vector,
        "X,Y,Z",
        "in metres; LAT,LON,ALT if the targets are in degrees (default for a mission: its home)",
    ),
    "end": (_vector, "X,Y,Z", "in the same terms (default: the start, or a mission's final landing)"),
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
    "altitude_frame": (str, f"{{{','.join(ALTITUDE_FRAMES)}}}", "what altitudes are measured from, for waypoints"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise dv.InputError(f"{message} (see {self.prog} --help)")


def _with_negatives_attached(arguments: Sequence[str]) -> list[str]:
    """`--start -1,0,2` as `--start=-1,0,2`, since argparse takes that value for a flag."""
    attached: list[str] = []
    for argument in arguments:
        if attached and re.fullmatch(r"--[a-z-]+", attached[-1]) and re.match(r"-([\d.]|inf|nan)", argument):
            attached[-1] += f"={argument}"
        else:
            attached.append(argument)
    return attached


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dvop",
        description="Plan which targets a multirotor visits within its flight time, and how it flies.",
        epilog="Exit status: 0 done, 1 verify found a fault, 2 bad input, 3 the end is out of reach, "
        "4 the solver failed, 130 interrupted.",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Callable[[argparse.Namespace], int], job: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=job, description=f"{job.capitalize()}.", allow_abbrev=False)
        added.set_defaults(run=run)
        return added

    solving = command("solve", _solve, "choose and order targets within the budget")
    methods = "fast (default) is a heuristic and exact proves the optimum; lns and bnb are the paper's"
    solving.add_argument("--method", choices=METHODS, default="fast", help=methods)
    solving.add_argument("--seed", type=int, default=0, metavar="N", help="of the random choices (default: 0)")
    solving.add_argument("--time-limit", type=_number, metavar="S", help="in wall seconds, without compilation")
    solving.add_argument("--threads", type=int, default=1, metavar="N", help="cores that exact may use (default: 1)")
    bounds = "for the reward bound of bnb: force a MILP solver, or use a table of all subsets"
    solving.add_argument("--milp", choices=MILP_SOLVERS, help=bounds)
    flights = "for the flight times of bnb: IPOPT as published (nlp, the default), or the cone program"
    solving.add_argument("--flights", choices=FLIGHT_SOLVERS, help=flights)
    routing = command("route", _route, "fly every target in the listed order as fast as possible")
    files = (
        "problem JSON; targets as CSV, XLSX, ODS, GeoJSON, KML, KMZ or GPX; a .plan or .waypoints mission; "
        "or a benchmark file"
    )
    for planner in solving, routing:
        planner.add_argument("file", metavar="FILE", help=files)
        planner.add_argument("--out", metavar="PLAN.json", help="write the plan")
        planner.add_argument("--plot", metavar="PLAN.png", help="draw the plan, as PNG, PDF, SVG or JPEG")
        planner.add_argument("--encoding", metavar="NAME", help="of FILE, such as cp1250 (default: detected)")
        fields = planner.add_argument_group("problem fields, which override the file or supply what it lacks")
        for name, (kind, metavar, meaning) in _FIELD_FLAGS.items():
            fields.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=meaning)

    verifying = command("verify", _verify, "check that plans can be flown as they claim")
    verifying.add_argument("plans", metavar="PLAN.json", nargs="+", help="from solve or route")
    verifying.add_argument("--proof", action="store_true", help="also confirm each plan's bound on reward or on time")

    exporting = command("export", _export, "write a plan for a flight stack")
    exporting.add_argument("plan", metavar="PLAN.json", help="from solve or route")
    formats = (
        "csv (default) has time, position, velocity and acceleration; mrs is for the MRS UAV System; "
        "waypoints is a mission for QGroundControl or Mission Planner, with only the order"
    )
    exporting.add_argument("--format", choices=FORMATS, default="csv", help=formats)
    steps = ", ".join(f"{dt} for {name}" for name, dt in DEFAULT_STEPS.items())
    exporting.add_argument("--dt", type=_number, metavar="S", help=f"seconds between samples (default: {steps})")
    frames = "what the waypoints' altitudes are measured from, if the plan does not say (default: home, with a warning)"
    exporting.add_argument("--altitude-frame", choices=ALTITUDE_FRAMES, help=frames)
    exporting.add_argument("--out", metavar="FILE", required=True, help="the file to write")
    return parser
