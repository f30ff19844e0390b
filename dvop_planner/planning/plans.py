"""Run a method's search, and make a verified plan of what it finds.

The imports within functions load the compiler, which a command that only reads or checks a file never needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

from dvop_lib.model.errors import SolverError
from dvop_planner.methods import Method, Options
from dvop_planner.model.documents import plan_document
from dvop_planner.model.plan import Plan, Solution
from dvop_planner.model.problem import Problem
from dvop_planner.model.verifier import find_faults

if TYPE_CHECKING:
    from dvop_lib.runtime.stopping import StoppingCriterion


def find_plan(problem: Problem, method: Method, options: Options) -> Plan:
    """Search within the time limit, and return the verified plan. The problem and the options have been checked."""
    from dvop_lib.runtime.stopping import StoppingCriterion

    search = method.prepare(options)
    if options.as_waypoints:
        from dvop_planner.planning.waypoints import search_as_waypoints

        search = search_as_waypoints(search, options.seed)
    stopping = StoppingCriterion(options.time_limit)
    with closing(stopping), stopping.interruptible() if method.is_interruptible else nullcontext():
        found = search(problem, stopping)
    return make_plan(problem, method.name, options.seed, found, stopping)


def no_worse_than(warm_start: object, plan: Plan) -> Plan:
    """Return the plan, with the trajectory of a warm start that there was no time to fly again, if that is better."""
    if not isinstance(warm_start, Plan) or warm_start.reward <= plan.reward or warm_start.problem != plan.problem:
        return plan
    return verified(
        replace(plan, sequence=warm_start.sequence, trajectory=warm_start.trajectory, detours=warm_start.detours)
    )


def find_plans(problems: Sequence[Problem], method: Method, options: Options) -> list[Plan]:
    """Return a plan for each of several problems that differ only in their budgets. Ctrl-C raises as usual."""
    from dvop_lib.runtime.stopping import StoppingCriterion

    search = method.prepare(options)
    plans = {}
    for problem in sorted(set(problems), key=lambda each: each.budget or 0, reverse=True):  # so that tables are reused
        with closing(StoppingCriterion()) as stopping:
            found = search(problem, stopping)
            plans[problem] = make_plan(problem, method.name, options.seed, found, stopping)
    return [plans[problem] for problem in problems]


def make_plan(problem: Problem, method: str, seed: int, found: Solution | None, stopping: StoppingCriterion) -> Plan:
    """Return the verified plan of a search's solution.

    A search that found none gets the direct flight from the cone program, so that being out of reach means the same
    for every method.
    """
    if found is None:
        from dvop_planner.constraints.trajectories import direct_flight

        found = Solution((), direct_flight(problem))
    sequence = tuple(map(int, found.sequence))
    bound = found.reward_upper_bound
    is_optimal = bound is not None and bound <= problem.reward_of(sequence)
    corners = None
    if problem.constraints:
        from dvop_planner.constraints.reach import detours

        corners = detours(problem, sequence)
    plan = Plan(
        problem,
        method,
        seed,
        sequence,
        found.trajectory,
        status="optimal" if is_optimal else "feasible",
        reward_upper_bound=bound,
        cpu_seconds=stopping.cpu_seconds,
        detours=corners,
    )
    return verified(plan)


def verified(plan: Plan) -> Plan:
    """Return the plan if the verifier passes it, and otherwise raise a `SolverError`."""
    if faults := find_faults(plan_document(plan)):
        raise SolverError(f"the flight that {plan.method} found failed verification: {'; '.join(faults)}")
    return plan
