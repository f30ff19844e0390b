"""What `dvop solve`, `route`, `verify` and `export` do. Each takes the parsed flags and returns an exit status."""

import argparse
import os
import sys
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path

import dvop_lib as dv
from dvop_lib.solve import solve
from dvop_planner.cli.arguments import FIELD_FLAGS
from dvop_planner.files.disk import check_writable, is_stream, replacing
from dvop_planner.files.exports import DEFAULT_STEPS
from dvop_planner.files.plans import examine, write_plan
from dvop_planner.files.problems import load_problem
from dvop_planner.route import route
from dvop_planner.summary import demands_text
from dvop_planner.words import printable, warn

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_MOST_FAULTS = 20


class ExitStatus:
    DONE = 0
    FAULT = 1
    BAD_INPUT = 2
    OUT_OF_REACH = 3
    SOLVER_FAILED = 4
    INTERRUPTED = 130


def _solve(options: argparse.Namespace) -> int:
    problem = _read_input(options, needs_budget=True)
    settings = {name: getattr(options, name) for name in ("seed", "time_limit", "milp", "flights", "threads")}
    return _write_outputs(solve(problem, options.method, **settings), options)


def _route(options: argparse.Namespace) -> int:
    problem = _read_input(options, needs_budget=False)
    return _write_outputs(route(problem), options)


def _verify(options: argparse.Namespace) -> int:
    status = ExitStatus.DONE
    for path in options.plans:
        try:
            faults, finding = examine(path, options.proof)
        except dv.InputError as error:
            status = fail(ExitStatus.BAD_INPUT, error)
            continue
        lines = faults[:_MOST_FAULTS] if faults else [finding]
        if len(faults) > _MOST_FAULTS:
            lines.append(f"and {len(faults) - _MOST_FAULTS:,} more faults")
        for line in lines:
            _say(printable(f"{path}: {line}"))
        if faults and status == ExitStatus.DONE:
            status = ExitStatus.FAULT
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
    return ExitStatus.DONE


COMMANDS = {"solve": _solve, "route": _route, "verify": _verify, "export": _export}


def _read_input(options: argparse.Namespace, needs_budget: bool) -> dv.Problem:
    """Read the problem, and find whatever is wrong with it or with the outputs before any time is spent."""
    if options.plot is not None and Path(options.plot).suffix.lower() not in _PICTURES:
        raise dv.InputError(f"--plot {options.plot}: the name must end in one of {', '.join(_PICTURES)}")
    _check_outputs(options.file, out=options.out, plot=options.plot)
    overrides = {name: value for name in FIELD_FLAGS if (value := getattr(options, name)) is not None}
    if not needs_budget:
        overrides["budget"] = None
    return load_problem(options.file, overrides, options.encoding, needs_budget)


def _check_outputs(source: str, **outputs: str | None) -> None:
    """Refuse an output that cannot be written, or that would overwrite the input or another output."""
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


def _write_outputs(plan: dv.Plan, options: argparse.Namespace) -> int:
    """Write the plot and the plan, and print the summary. No file is replaced until all are ready."""
    text = dv.summary(plan)
    with ExitStack() as drafts:
        if options.plot is not None:
            draft = drafts.enter_context(replacing(options.plot))
            _draw(plan, draft)
        if options.out is not None:
            write_plan(plan, options.out)
    _say(text)
    return ExitStatus.DONE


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
        null_device = os.open(os.devnull, os.O_WRONLY)
        os.dup2(null_device, sys.stdout.fileno())  # or else the flush at exit would fail too


def fail(status: int, message: object) -> int:
    """Print the message as an error, and return the status."""
    print(printable(f"dvop: {message}"), file=sys.stderr)
    return status
