"""What `dvop solve`, `route`, `verify` and `export` do. Each takes the parsed flags and returns an exit status."""

import argparse
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dvop_lib as dv
from dvop_lib import route, solve
from dvop_lib.runtime.interrupts import deferred_interrupts
from dvop_planner.cli.arguments import PROBLEM_FLAGS
from dvop_planner.cli.console import Console, ExitStatus
from dvop_planner.cli.numbered import numbered, numbers_taken
from dvop_planner.cli.start_up import load_bare_numba
from dvop_planner.files.disk import check_writable, is_same_file, is_stream, replacing
from dvop_planner.files.exports import chosen_format, describe_export
from dvop_planner.files.plans import examine, write_plan
from dvop_planner.files.problems import load_problem
from dvop_planner.methods import methods_with
from dvop_planner.model.text import listed, printable, warn
from dvop_planner.planning.checks import the_methods
from dvop_planner.planning.sorties import who_plans_sorties

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_MOST_FAULTS = 20


def _solve(options: argparse.Namespace, console: Console) -> int:
    if options.sorties is not None:
        return _solve_sorties(options, console)
    _check_paths(options, [options.out])
    problem = _read_input(options, console, needs_budget=True)
    plan = solve(
        problem,
        options.method,
        seed=options.seed,
        time_limit=options.time_limit,
        milp=options.milp,
        flights=options.flights,
        threads=options.threads,
        as_waypoints=options.as_waypoints,
    )
    return _write_outputs(plan, options, {options.out: plan}, console)


def _solve_sorties(options: argparse.Namespace, console: Console) -> int:
    for flag in "milp", "flights":
        if getattr(options, flag) is not None:
            methods = the_methods(methods_with(flag))
            raise dv.InputError(f"--{flag} applies to {methods}, and {who_plans_sorties()} --sorties")
    out = options.out
    count = options.sorties
    if out is None:
        _check_paths(options, [None])
    else:  # the first file is sure to be written, and existing ones up to the count may be replaced
        at_stake = [number for number in numbers_taken(out) if count == "all" or number <= count]
        _check_paths(options, [numbered(out, number) for number in sorted({1, *at_stake})])
    problem = _read_input(options, console, needs_budget=True)
    plans = dv.solve_sorties(
        problem,
        count,
        options.method,
        seed=options.seed,
        time_limit=options.time_limit,
        threads=options.threads,
        as_waypoints=options.as_waypoints,
    )
    if out is None:
        return _write_outputs(plans, options, {}, console)

    files = {numbered(out, number): plan for number, plan in enumerate(plans, 1)}
    _check_paths(options, list(files))
    status = _write_outputs(plans, options, files, console)
    console.say(printable(f"Files    {listed(files, 'file')}"))
    if older := [numbered(out, number) for number in numbers_taken(out) if number > len(plans)]:
        warn(f"older files with higher numbers lie beside these, and are no part of this job: {listed(older, 'file')}")
    return status


def _route(options: argparse.Namespace, console: Console) -> int:
    _check_paths(options, [options.out])
    plan = route(_read_input(options, console, needs_budget=False))
    return _write_outputs(plan, options, {options.out: plan}, console)


def _verify(options: argparse.Namespace, console: Console) -> int:
    status = ExitStatus.DONE
    for path in options.plans:
        try:
            faults, finding = examine(path, options.proof)
        except dv.InputError as error:
            status = console.fail(ExitStatus.BAD_INPUT, error)
            continue
        lines = faults[:_MOST_FAULTS] if faults else [finding]
        if len(faults) > _MOST_FAULTS:
            lines.append(f"and {len(faults) - _MOST_FAULTS:,} more faults")
        for line in lines:
            console.say(printable(f"{path}: {line}"))
        if faults and status == ExitStatus.DONE:
            status = ExitStatus.FAULT
    return status


def _export(options: argparse.Namespace, console: Console) -> int:
    _check_outputs(options.plan, out=options.out)
    plan = dv.read_plan(options.plan)
    _keep_names(console, plan.problem)
    format = chosen_format(options.out, options.format)
    dv.export(plan, options.out, format, options.dt, altitude_frame=options.altitude_frame, origin=options.origin)
    description = describe_export(plan, format, options.dt, options.altitude_frame, options.origin)
    report = f"{printable(options.out)}: {description}"
    if is_stream(options.out):  # which may be standard output
        console.say_aside(report)
    else:
        console.say(report)
    return ExitStatus.DONE


COMMANDS = {"solve": _solve, "route": _route, "verify": _verify, "export": _export}


def _check_paths(options: argparse.Namespace, plan_files: Sequence[str | None]) -> None:
    """Find whatever is wrong with the outputs of planning, before any time is spent."""
    if options.plot is not None and Path(options.plot).suffix.lower() not in _PICTURES:
        raise dv.InputError(f"--plot {options.plot}: the name must end in one of {', '.join(_PICTURES)}")
    if options.view is not None and options.plot is None:
        raise dv.InputError("--view is for the picture that --plot writes, so give that too")
    for source in options.file, *(options.keep_out or []), *(options.keep_in or []):
        for path in plan_files:
            _check_outputs(source, out=path, plot=options.plot)
    if len({os.path.realpath(path or "") for path in plan_files}) < len(plan_files):
        raise dv.InputError(f"--out {options.out}: two of its numbered files are links to one file")


def _read_input(options: argparse.Namespace, console: Console, needs_budget: bool) -> dv.Problem:
    """Read the problem with the flags that override it, and get ready to solve it."""
    overrides = {name: value for name in PROBLEM_FLAGS if (value := getattr(options, name)) is not None}
    if not needs_budget:
        overrides["budget"] = None
    problem = load_problem(options.file, overrides, options.encoding, needs_budget)
    _keep_names(console, problem)
    load_bare_numba()  # only now, so that bad input is refused quickly
    return problem


def _keep_names(console: Console, problem: dv.Problem) -> None:
    console.keep_as_text(problem.names)
    console.keep_as_text(zone.name for zone in problem.zones)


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


def _write_outputs(
    result: dv.Plan | list[dv.Plan], options: argparse.Namespace, files: Mapping[Any, dv.Plan], console: Console
) -> int:
    """Write the plot and each plan that has a path, and print the summary. No file is replaced until all are ready."""
    text = dv.summary(result, time_limit=vars(options).get("time_limit"))
    with ExitStack() as drafts:
        if options.plot is not None:
            _draw(result, drafts.enter_context(replacing(options.plot)), options.view)
        for path, plan in files.items():
            if path is not None:
                draft = drafts.enter_context(replacing(path))
                try:
                    write_plan(plan, draft)
                except dv.InputError as error:  # which names the draft
                    raise dv.InputError(str(error).replace(str(draft), path)) from None
        with deferred_interrupts():
            drafts.close()
    console.say(text)
    return ExitStatus.DONE


def _draw(result: dv.Plan | list[dv.Plan], path: Path, view: str | None) -> None:
    os.environ["MPLBACKEND"] = "agg"  # never a window, whatever the user's settings
    with warnings.catch_warnings(record=True) as caught:
        dv.plots.plot_plan(result, view=view).savefig(path, dpi=150)
    if any("missing from font" in str(warning.message) for warning in caught):
        warn("the plot's font lacks some characters of the names")
