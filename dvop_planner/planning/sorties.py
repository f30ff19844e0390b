"""Plan several flights of one vehicle together, with no target twice (docs/jobs.md)."""

from contextlib import closing
from dataclasses import replace
from numbers import Integral
from typing import Literal

from dvop_lib.model.errors import InputError
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_lib.solve import METHODS, check_options, make_plan
from dvop_planner.constraints.reach import check_required, why_barred
from dvop_planner.model.plan import Plan, Solution
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import using_threads

MOST_SORTIES = 100


@plain_interrupts()
def solve_sorties(
    problem: Problem,
    count: int | Literal["all"],
    method: str = "fast",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int = 1,
) -> list[Plan]:
    """Plan up to `count` flights from start to end, each within the budget, for the most reward in all.

    With "all", visit every target that can be reached, in as few flights as the search finds. Flights that would be
    empty are left out, but there is always one. Each plan's problem lists every target, and requires only its own.
    The flights are not kept apart in time or space.
    """
    _check_count(count)
    if method != "fast" and method in METHODS:
        raise InputError(f"{method} plans a single flight; only the method fast plans sorties")
    check_options(problem, method, seed, time_limit, None, None, threads)
    from dvop_lib.runtime.stopping import StoppingCriterion  # late, like the next two, since they load the compiler
    from dvop_planner.fast.first_use import compile_side_by_side
    from dvop_planner.fast.sorties import search_all, search_sorties

    check_required(problem, why_barred(problem))  # before any wait for the compiler
    compile_side_by_side()
    with closing(StoppingCriterion(time_limit)) as stopping, using_threads(int(threads)):
        if count == "all":
            solutions = search_all(problem, MOST_SORTIES, stopping, int(seed))
        else:
            solutions = search_sorties(problem, int(count), stopping, int(seed))
    plans = [make_plan(_requiring_its_own(problem, found), method, int(seed), found, stopping) for found in solutions]
    return [replace(plan, cpu_seconds=stopping.cpu_seconds / len(plans)) for plan in plans]


def _check_count(count: object) -> None:
    is_in_range = isinstance(count, Integral) and not isinstance(count, bool) and 1 <= int(count) <= MOST_SORTIES
    if not is_in_range and not (isinstance(count, str) and count == "all"):
        raise InputError(f"sorties must be a whole number from 1 to {MOST_SORTIES}, or all, not {count!r}")


def _requiring_its_own(problem: Problem, found: Solution) -> Problem:
    own = set(found.sequence)
    required = problem.required and [is_required and i in own for i, is_required in enumerate(problem.required)]
    return problem.replace(required=required)
