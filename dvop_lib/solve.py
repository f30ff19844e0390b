"""The entry points: pick a method, and verify its plan. Solvers are imported late, so that importing this is quick."""

import logging
from collections.abc import Callable, Iterable
from contextlib import closing, nullcontext, suppress
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING

from dvop_lib import planner
from dvop_lib.model import values
from dvop_lib.model.errors import InputError, OutOfReachError, SolverError
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_planner.model.documents import plan_document
from dvop_planner.model.plan import Plan, Solution
from dvop_planner.model.problem import NO_JOB, Problem
from dvop_planner.model.verifier import find_faults

if TYPE_CHECKING:
    from dvop_lib.runtime.stopping import StoppingCriterion

METHODS = ("fast", "exact", "lns", "bnb")
MILP_SOLVERS = ("gurobi", "scip", "table")
FLIGHT_SOLVERS = ("nlp", "cone")
_MOST_THREADS = 1024


@plain_interrupts()
def solve(
    problem: Problem,
    method: str = "fast",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    milp: str | None = None,
    flights: str | None = None,
    warm_start: Plan | Iterable[int] | None = None,
    threads: int = 1,
) -> Plan:
    """Choose and order targets within the budget. The plan has passed the verifier.

    `fast` and `exact` are this project's heuristic and proof; `lns` and `bnb` are the paper's. `time_limit` is in wall
    seconds, without compilation. `milp` and `flights` choose the parts of `bnb`. `fast` and `exact` take a plan, or a
    sequence of targets, as `warm_start`. They use up to `threads` cores, which changes no plan unless
    there is a time limit.
    Raises `OutOfReachError` if even the direct flight exceeds the budget, or the required targets do not fit.
    """
    problem = _as_modelled_by(method, problem)
    check_options(problem, method, seed, time_limit, milp, flights, threads)
    search = _search(method, int(seed), milp, flights, int(threads), _checked_warm_start(problem, method, warm_start))
    from dvop_lib.runtime.stopping import StoppingCriterion

    watch = StoppingCriterion(time_limit)
    stoppable = watch.interruptible() if method in ("exact", "bnb") else nullcontext()
    with closing(watch), stoppable:
        found = search(problem, watch)
    return make_plan(problem, method, int(seed), found, watch)


@plain_interrupts()
def solve_budgets(
    problem: Problem,
    budgets: Iterable[float],
    method: str = "exact",
    *,
    seed: int = 0,
    milp: str | None = None,
    flights: str | None = None,
    threads: int = 1,
) -> list[Plan]:
    """One plan for each budget. `exact` and `bnb` build their tables once, in the time of the first plan to use them.

    Ctrl-C raises as usual here, so that a list of plans is never partly proved.
    """
    problem = _as_modelled_by(method, problem)
    problems = [problem.replace(budget=budget) for budget in values.items("budgets", budgets)]
    for each in problems:
        check_options(each, method, seed, None, milp, flights, threads)
    from dvop_lib.runtime.stopping import StoppingCriterion

    plans, search = {}, _search(method, int(seed), milp, flights, int(threads))
    for each in sorted(set(problems), key=lambda each: -(each.budget or 0)):
        with closing(StoppingCriterion()) as watch:
            plans[each] = make_plan(each, method, int(seed), search(each, watch), watch)
    return [plans[each] for each in problems]


def _as_modelled_by(method: str, problem: Problem) -> Problem:
    """The paper's methods know no job, so they get the problem without one. The floor of a take-off goes with it."""
    if method not in ("lns", "bnb") or not problem.job:
        return problem
    ignored = ", ".join(problem.job + ["floor"] * problem.takeoff)
    logging.getLogger("dvop").warning(
        "dvop: %s is the paper's method, and plans without %s; --method fast or exact honours them", method, ignored
    )
    return problem.replace(**NO_JOB, floor=None if problem.takeoff else problem.floor)


def _search(
    method: str, seed: int, milp: str | None, flights: str | None, threads: int, start: tuple[int, ...] = ()
) -> Callable[[Problem, "StoppingCriterion"], Solution | None]:
    """The method's search, which keeps its tables from one budget to the next smaller one."""
    if method == "fast":
        return partial(planner.fast_search, seed=seed, warm_start=start, threads=threads)
    if method == "exact":
        return partial(planner.exact_search, seed=seed, warm_start=start, tables=planner.ExactTables(), threads=threads)
    if method == "lns":
        from dvop_lib.search import lns

        return lambda problem, watch: lns.search(problem, watch, seed).solution
    from dvop_lib.search import bnb

    shared = bnb.Shared()
    return lambda problem, watch: bnb.search(problem, watch, seed, milp, flights, shared=shared).solution


def make_plan(problem: Problem, method: str, seed: int, found: Solution | None, watch: "StoppingCriterion") -> Plan:
    """The verified plan of a search. One that found no flight falls back on the direct flight."""
    found = found or Solution((), _direct_flight(problem))
    sequence, bound = tuple(map(int, found.sequence)), found.reward_upper_bound
    status = "optimal" if bound is not None and bound <= problem.reward_of(sequence) else "feasible"
    detours = planner.detours(problem, sequence) if problem.job else None
    seconds = watch.cpu_seconds
    return verified(Plan(problem, method, seed, sequence, found.trajectory, status, bound, None, seconds, detours))


def _direct_flight(problem: Problem) -> Trajectory:
    """By the cone program, so that being out of reach is the same for all methods; without the planner, by the NLP."""
    with suppress(ImportError):
        return planner.direct_flight(problem)
    from dvop_lib.flight import nlp

    flight = nlp.full(problem, ())
    if problem.budget is not None and flight.duration > problem.budget:
        raise OutOfReachError(flight.duration, problem.budget)
    return flight


def verified(plan: Plan) -> Plan:
    if faults := find_faults(plan_document(plan)):
        raise SolverError(f"the flight that {plan.method} found failed verification: {'; '.join(faults)}")
    return plan


def check_options(
    problem: Problem,
    method: str,
    seed: int,
    time_limit: float | None,
    milp: str | None,
    flights: str | None,
    threads: int,
) -> None:
    if problem.budget is None:
        raise InputError("budget is missing: give the longest flight time in seconds, for example --budget 60")
    if method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if problem.envelope and method in ("lns", "bnb"):
        raise InputError(
            f"{method} is the paper's method, whose model has no {', '.join(problem.envelope)}; "
            "use --method fast or --method exact"
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    if not isinstance(threads, Integral) or not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads must be a whole number from 1 to {_MOST_THREADS}, not {threads!r}")
    if time_limit is not None:
        values.positive("time_limit", time_limit)
    for name, choice, choices in ("milp", milp, MILP_SOLVERS), ("flights", flights, FLIGHT_SOLVERS):
        if choice is not None and choice not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {choice!r}")
        if choice is not None and method != "bnb":
            raise InputError(f"{name} applies to the method bnb, not to {method}")


def _checked_warm_start(problem: Problem, method: str, warm_start: Plan | Iterable[int] | None) -> tuple[int, ...]:
    if warm_start is None:
        return ()
    if method not in ("fast", "exact"):
        raise InputError(f"warm_start applies to the methods fast and exact, not to {method}")
    sequence = warm_start.sequence if isinstance(warm_start, Plan) else values.items("warm_start", warm_start)
    for target in sequence:
        if not isinstance(target, Integral) or not 0 <= int(target) < len(problem.targets):
            raise InputError(f"warm_start names target {target!r}, but there are {len(problem.targets)}, from 0")
    if len(set(sequence)) < len(sequence):
        raise InputError("warm_start repeats a target")
    return tuple(map(int, sequence))
