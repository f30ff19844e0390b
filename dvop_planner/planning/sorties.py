"""Plan several sorties of one vehicle together, with no target twice (docs/jobs.md)."""

from contextlib import closing
from dataclasses import replace
from numbers import Integral

from dvop_lib.model.errors import InputError
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_planner.methods import METHODS, SortieCount, method_named
from dvop_planner.model.plan import Plan, Solution
from dvop_planner.model.problem import Problem
from dvop_planner.planning.checks import as_modelled_by, check_budget, checked_options, the_methods
from dvop_planner.planning.plans import make_plan

MOST_SORTIES = 100


@plain_interrupts()
def solve_sorties(
    problem: Problem,
    count: SortieCount,
    method: str = "fast",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int = 1,
    as_waypoints: bool = False,
) -> list[Plan]:
    """Plan up to `count` sorties from start to end, each within the budget, for the most reward in all.

    With "all", visit every target that can be reached, in as few sorties as the search finds. Sorties that would be
    empty are left out, but there is always one. Each plan's problem lists every target, and requires only its own.
    The sorties are not kept apart in time or space. `as_waypoints` is as in `solve`, for each of them.
    """
    count = _checked_count(count)
    chosen = method_named(method)
    if chosen.prepare_sorties is None:
        raise InputError(f"{method} plans a single flight; {who_plans_sorties()} sorties")
    problem = as_modelled_by(chosen, problem)
    check_budget(problem)
    options = checked_options(
        chosen, problem, seed=seed, time_limit=time_limit, threads=threads, as_waypoints=as_waypoints
    )
    from dvop_lib.runtime.stopping import StoppingCriterion  # late, since it loads the compiler

    search = chosen.prepare_sorties(problem, options)
    if options.as_waypoints:
        from dvop_planner.planning.waypoints import sorties_as_waypoints

        search = sorties_as_waypoints(chosen.prepare_sorties, problem, options)
    with closing(StoppingCriterion(options.time_limit)) as stopping:
        solutions = search(count, MOST_SORTIES, stopping)
    plans = [make_plan(_requiring_its_own(problem, each), method, options.seed, each, stopping) for each in solutions]
    return [replace(plan, cpu_seconds=stopping.cpu_seconds / len(plans)) for plan in plans]


def who_plans_sorties() -> str:
    """Return a phrase such as "only the method fast plans"."""
    names = [name for name, method in METHODS.items() if method.prepare_sorties]
    verb = "plans" if len(names) == 1 else "plan"
    return f"only {the_methods(names)} {verb}"


def _checked_count(count: object) -> SortieCount:
    if isinstance(count, str) and count == "all":
        return "all"
    if isinstance(count, Integral) and not isinstance(count, bool) and 1 <= int(count) <= MOST_SORTIES:
        return int(count)
    raise InputError(f"sorties must be a whole number from 1 to {MOST_SORTIES}, or all, not {count!r}")


def _requiring_its_own(problem: Problem, found: Solution) -> Problem:
    if problem.required is None:
        return problem
    visited = set(found.sequence)
    return problem.replace(required=[is_required and i in visited for i, is_required in enumerate(problem.required)])
