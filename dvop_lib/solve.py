"""The front door's `solve`: pick a method from the table, check the request, and return a verified plan.

Importing any module of `dvop_lib` runs this one, because the function `dv.solve` has to hide the module of that name.
So it imports the planner only within its functions, and the paper's modules run without the planner.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from dvop_lib.runtime.interrupts import plain_interrupts

if TYPE_CHECKING:
    from dvop_lib.runtime.stopping import StoppingCriterion
    from dvop_planner.model.plan import Plan, Solution
    from dvop_planner.model.problem import Problem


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
    as_waypoints: bool = False,
) -> Plan:
    """Choose and order targets within the budget. The plan has passed the verifier.

    `fast` and `exact` are this project's heuristic and proof; `lns` and `bnb` are the paper's. `time_limit` is in wall
    seconds, without compilation. `milp` and `flights` choose the parts of `bnb`. `fast` and `exact` take a plan, or a
    sequence of targets, as `warm_start`. They use up to `threads` cores, which changes no plan unless
    there is a time limit. With `as_waypoints`, `fast` keeps the estimated time of the exported mission within the
    budget too, for a problem with the preset of PX4 or ArduPilot.
    Raises `OutOfReachError` if even the direct flight exceeds the budget, or the required targets do not fit.
    """
    from dvop_planner.methods import method_named
    from dvop_planner.planning.checks import as_modelled_by, check_budget, checked_options
    from dvop_planner.planning.plans import find_plan, no_worse_than

    chosen = method_named(method)
    problem = as_modelled_by(chosen, problem)
    check_budget(problem)
    options = checked_options(
        chosen,
        problem,
        seed=seed,
        time_limit=time_limit,
        threads=threads,
        warm_start=warm_start,
        milp=milp,
        flights=flights,
        as_waypoints=as_waypoints,
    )
    plan = find_plan(problem, chosen, options)
    return plan if as_waypoints else no_worse_than(warm_start, plan)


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
    """Return one plan for each budget. `exact` and `bnb` build their tables once, in the time of the first to use them.

    Ctrl-C raises as usual here, so that a list of plans is never partly proved.
    """
    from dvop_lib.model import values
    from dvop_planner.methods import method_named
    from dvop_planner.planning.checks import as_modelled_by, check_budget, checked_options
    from dvop_planner.planning.plans import find_plans

    chosen = method_named(method)
    problem = as_modelled_by(chosen, problem)
    problems = [problem.replace(budget=budget) for budget in values.items("budgets", budgets)]
    for each in problems:
        check_budget(each)
    options = checked_options(chosen, problem, seed=seed, threads=threads, milp=milp, flights=flights)
    return find_plans(problems, chosen, options)


def make_plan(problem: Problem, method: str, seed: int, found: Solution | None, watch: StoppingCriterion) -> Plan:
    """Return the verified plan of a search that the caller has run itself, or the direct flight if it found none."""
    from dvop_planner.model.problem import Problem
    from dvop_planner.planning import plans

    return plans.make_plan(Problem.of(problem), method, seed, found, watch)
