"""Check a problem and the options of a solve against the table of methods."""

from collections.abc import Iterable
from numbers import Integral

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.methods import FLIGHT_SOLVERS, METHODS, MILP_SOLVERS, Method, Options, methods_with
from dvop_planner.model.autopilots import MISSION_RULES, autopilot_of
from dvop_planner.model.plan import Plan
from dvop_planner.model.problem import NO_CONSTRAINTS, REST, Problem
from dvop_planner.model.text import listed, warn

_MOST_THREADS = 1024


def as_modelled_by(method: Method, problem: Problem) -> Problem:
    """Return the problem without the fields that the method drops, and warn of them. Refuse any that it cannot keep."""
    problem = Problem.of(problem)
    if changes := {name: NO_CONSTRAINTS[name] for name in problem.constraints if name in method.drops}:
        if "takeoff" in changes:
            changes["floor"] = None  # the floor of a take-off goes with it
        warn(
            f"{method.name} is {method.origin} method, and plans without {', '.join(changes)}; "
            f"{_methods_that_honour(changes) or 'no method'} honours them"
        )
        problem = problem.replace(**changes)
    if refused := [name for name in (*problem.envelope, *problem.constraints) if name not in method.honours]:
        others = _methods_that_honour(refused)
        advice = f"; use {others}" if others else ""
        raise InputError(f"{method.name} is {method.origin} method, whose model has no {', '.join(refused)}{advice}")
    return problem


def check_budget(problem: Problem) -> None:
    if problem.budget is None:
        raise InputError("budget is missing: give the longest flight time in seconds, for example `budget=60`")


def checked_options(
    method: Method,
    problem: Problem,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int = 1,
    warm_start: Plan | Iterable[int] | None = None,
    milp: str | None = None,
    flights: str | None = None,
    as_waypoints: bool = False,
) -> Options:
    """Return the options, if each is sound and applies to the method. One that uses a single core ignores `threads`."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    if not isinstance(threads, Integral) or not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads must be a whole number from 1 to {_MOST_THREADS}, not {threads!r}")
    if time_limit is not None:
        time_limit = values.positive("time_limit", time_limit)
    for name, choice, choices in ("milp", milp, MILP_SOLVERS), ("flights", flights, FLIGHT_SOLVERS):
        if choice is not None and choice not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {choice!r}")
    for name, value in ("milp", milp), ("flights", flights), ("warm_start", warm_start):
        if value is not None and name not in method.options:
            raise InputError(f"{name} applies to {the_methods(methods_with(name))}, not to {method.name}")
    if as_waypoints := values.boolean("as_waypoints", as_waypoints):
        _check_as_waypoints(method, problem)
    sequence = () if warm_start is None else _checked_warm_start(problem, warm_start)
    return Options(int(seed), time_limit, int(threads), sequence, milp, flights, as_waypoints)


def _check_as_waypoints(method: Method, problem: Problem) -> None:
    if "as_waypoints" not in method.options:
        raise InputError(f"`as_waypoints` applies to {the_methods(methods_with('as_waypoints'))}, not to {method.name}")
    if autopilot_of(problem.vehicle) not in MISSION_RULES:
        choices = " or ".join(f'`autopilot="{name}"`' for name in MISSION_RULES)
        raise InputError(
            f"`as_waypoints` needs {choices}, to know how the mission is flown. "
            "It tells them by their limits, so leave the preset's tilt or thrust as it is"
        )
    for name in "start_velocity", "end_velocity":
        if getattr(problem, name) != REST:
            raise InputError(f"`as_waypoints` plans a mission from rest to rest, but `{name}` is given")


def the_methods(names: list[str]) -> str:
    """Return a phrase such as "the method bnb" or "the methods fast and exact"."""
    noun = "method" if len(names) == 1 else "methods"
    return f"the {noun} {listed(names)}"


def _methods_that_honour(fields: Iterable[str]) -> str:
    """Return the methods that honour all of these fields, as choices of `method`. There may be none."""
    wanted = set(fields)
    choices = [f'`method="{name}"`' for name, method in METHODS.items() if wanted <= set(method.honours)]
    return " or ".join(choices)


def _checked_warm_start(problem: Problem, warm_start: Plan | Iterable[int]) -> tuple[int, ...]:
    sequence = warm_start.sequence if isinstance(warm_start, Plan) else values.items("warm_start", warm_start)
    for target in sequence:
        if not isinstance(target, Integral) or not 0 <= int(target) < len(problem.targets):
            raise InputError(f"warm_start names target {target!r}, but there are {len(problem.targets)}, from 0")
    if len(set(sequence)) < len(sequence):
        raise InputError("warm_start repeats a target")
    return tuple(map(int, sequence))
