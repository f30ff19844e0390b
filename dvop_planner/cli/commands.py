"""What `dvop solve`, `route`, `verify` and `export` do. Each takes the parsed flags and returns an exit status."""

import argparse
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dvop_lib as dv
from dvop_lib.runtime.interrupts import deferred_interrupts
from dvop_lib.solve import solve
from dvop_planner.cli.arguments import FIELD_FLAGS, JOB_FLAGS
from dvop_planner.cli.numbered import numbered, numbers_taken
from dvop_planner.cli.start_up import load_bare_numba
from dvop_planner.files.disk import check_writable, is_same_file, is_stream, replacing
from dvop_planner.files.exports import DEFAULT_STEPS, chosen_format
from dvop_planner.files.plans import examine, write_plan
from dvop_planner.files.problems import load_problem
from dvop_planner.model.text import counted, listed, printable, warn
from dvop_planner.planning.route import route
from dvop_planner.reports.summary import demands_text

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
    if options.sorties is not None:
        return _solve_sorties(options)
    _check_paths(options, [options.out])
    problem = _read_input(options, needs_budget=True)
    settings = {name: getattr(options, name) for name in ("seed", "time_limit", "milp", "flights", "threads")}
    plan = solve(problem, options.method, **settings)
    return _write_outputs(plan, options.plot, {options.out: plan})


def _solve_sorties(options: argparse.Namespace) -> int:
    for flag in "milp", "flights":
        if getattr(options, flag) is not None:
            raise dv.InputError(f"--{flag} applies to the method bnb, and only the method fast plans --sorties")
    out, count = options.out, options.sorties
    taken = [] if out is None else numbers_taken(out)
    at_stake = [number for number in taken if count == "all" or number <= count]
    _check_paths(options, [None] if out is None else [numbered(out, number) for number in sorted({1, *at_stake})])
    problem = _read_input(options, needs_budget=True)
    settings = {name: getattr(options, name) for name in ("seed", "time_limit", "threads")}
    plans = dv.solve_sorties(problem, count, options.method, **settings)
    if out is None:
        return _write_outputs(plans, options.plot, {})

    files = {numbered(out, number): plan for number, plan in enumerate(plans, 1)}
    _check_paths(options, list(files))
    status = _write_outputs(plans, options.plot, files)
    _say(printable(f"Files    {listed(files, 'file')}"))
    if older := [numbered(out, number) for number in taken if number > len(plans)]:
        warn(f"older files with higher numbers lie beside these, and are no part of this job: {listed(older, 'file')}")
    return status


def _route(options: argparse.Namespace) -> int:
    _check_paths(options, [options.out])
    plan = route(_read_input(options, needs_budget=False))
    return _write_outputs(plan, options.plot, {options.out: plan})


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
    format = chosen_format(options.out, options.format)
    dv.export(plan, options.out, format, options.dt, altitude_frame=options.altitude_frame)
    targets = counted(len(plan.sequence), "target")
    if format == "kml":
        report = f"{printable(options.out)}: a map of the flight through {targets}"
    elif format not in DEFAULT_STEPS:
        report = f"{printable(options.out)}: a mission from a take-off, through {targets}, to a landing"
    else:
        dt = options.dt or DEFAULT_STEPS[format]
        report = f"{printable(options.out)}: {plan.duration:.3f} s of flight, sampled every {dt:g} s"
        report += f"\n{demands_text(plan)}"
    if is_stream(options.out):  # which may be standard output
        print(report, file=sys.stderr)
    else:
        _say(report)
    return ExitStatus.DONE


COMMANDS = {"solve": _solve, "route": _route, "verify": _verify, "export": _export}


def _check_paths(options: argparse.Namespace, plan_files: Sequence[str | None]) -> None:
    """Find whatever is wrong with the outputs of planning, before any time is spent."""
    if options.plot is not None and Path(options.plot).suffix.lower() not in _PICTURES:
        raise dv.InputError(f"--plot {options.plot}: the name must end in one of {', '.join(_PICTURES)}")
    for source in options.file, *(options.keep_out or []), *(options.keep_in or []):
        for path in plan_files:
            _check_outputs(source, out=path, plot=options.plot)
    if len({os.path.realpath(path or "") for path in plan_files}) < len(plan_files):
        raise dv.InputError(f"--out {options.out}: two of its numbered files are links to one file")


def _read_input(options: argparse.Namespace, needs_budget: bool) -> dv.Problem:
    flags = "columns", "crs", *FIELD_FLAGS, *JOB_FLAGS
    overrides = {name: value for name in flags if (value := getattr(options, name)) is not None}
    if not needs_budget:
        overrides["budget"] = None
    problem = load_problem(options.file, overrides, options.encoding, needs_budget)
    load_bare_numba()  # only now, so that bad input is refused quickly
    return problem


def _check_outputs(source: str, **outputs: str | None) -> None:
    """Refuse an output that cannot be written, or that would overwrite the input or another output."""
    taken = {"the input file": source}
    for flag, path in outputs.items():
        if path is not None:
            check_writable(path)
            for owner, other in taken.items():
                if is_same_file(path, other):
                    raise dv.InputError(f"--{flag} {path} would overwrite {owner}; choose another name")
            taken[f"the file of --{flag}"] = path


def _write_outputs(result: dv.Plan | list[dv.Plan], plot: str | None, files: Mapping[Any, dv.Plan]) -> int:
    """Write the plot and each plan that has a path, and print the summary. No file is replaced until all are ready."""
    text = dv.summary(result)
    with ExitStack() as drafts:
        if plot is not None:
            _draw(result, drafts.enter_context(replacing(plot)))
        for path, plan in files.items():
            if path is not None:
                draft = drafts.enter_context(replacing(path))
                try:
                    write_plan(plan, draft)
                except dv.InputError as error:  # which names the draft
                    raise dv.InputError(str(error).replace(str(draft), path)) from None
        with deferred_interrupts():
            drafts.close()
    _say(text)
    return ExitStatus.DONE


def _draw(result: dv.Plan | list[dv.Plan], path: Path) -> None:
    os.environ["MPLBACKEND"] = "agg"  # never a window, whatever the user's settings
    with warnings.catch_warnings(record=True) as caught:
        dv.plots.plot_plan(result).savefig(path, dpi=150)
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
