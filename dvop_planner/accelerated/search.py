"""Run the paper's branch and bound with our trajectory solver, with our table in place of its MILP, or with both."""

from collections.abc import Callable
from functools import cache, partial

from dvop_lib.bounds.milp import MilpBound, entry_time, targets_in_reach
from dvop_lib.bounds.milp_solvers import ExpiredError, Solver
from dvop_lib.model.errors import InputError
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search.bnb import Run, Shared, branch_and_bound, warm_start
from dvop_lib.search.costs import Costs
from dvop_planner.accelerated.costs import ConeCosts
from dvop_planner.accelerated.table import MAX_TARGETS, SubsetBound
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem


def search(
    problem: Problem,
    stopping: StoppingCriterion,
    seed: int,
    milp: str | None,
    flights: str | None,
    warm: bool | Solution,
    shared: Shared,
) -> Run:
    """Run the branch and bound with the parts that `milp` and `flights` choose.

    The arguments are those of `bnb.search`, which has checked them.
    """
    costs = shared_costs(problem, stopping, flights, shared)
    if milp != "table":
        bound = MilpBound(problem, costs.primitive, Solver(milp, stopping))
        return branch_and_bound(problem, stopping, costs, bound, warm_start(problem, stopping, seed, warm))

    size = len(targets_in_reach(problem))
    if size > MAX_TARGETS:
        raise InputError(
            f'`milp="table"` takes up to {MAX_TARGETS} targets within reach, but {size} are; '
            'use `milp="scip"`, or `method="exact"`'
        )
    best = warm_start(problem, stopping, seed, warm)
    try:
        table = shared_table(problem, costs, stopping, shared)
    except ExpiredError:
        return Run(best, generated=0, branched=0, finished=False)
    return branch_and_bound(problem, stopping, costs, table, best, _pruning_test(problem, costs, table))


def shared_costs(problem: Problem, stopping: StoppingCriterion, flights: str | None, shared: Shared) -> Costs:
    """Return the costs that `flights` chooses, which begin with the primitives solved for earlier budgets."""
    costs = ConeCosts(problem, stopping) if flights == "cone" else Costs(problem, stopping)
    costs.primitives = shared.primitives(problem, type(costs))
    return costs


def shared_table(problem: Problem, costs: Costs, stopping: StoppingCriterion, shared: Shared) -> SubsetBound:
    """Return the table of an earlier budget if it holds every target in reach, or else a new one."""
    targets = targets_in_reach(problem)
    if shared.table is None or not set(targets) <= set(shared.table.targets):
        shared.table = None  # so that two are never in memory
        shared.table = SubsetBound(problem, costs.primitive, targets, stopping)
    return shared.table


def _pruning_test(problem: Problem, costs: Costs, table: SubsetBound) -> Callable[[tuple[int, ...], float], bool]:
    """Return a test of whether a child may beat a reward, which needs no solve of the child's own trajectory.

    The child's flight time with a free end, the paper's C_rel, is at least that of its parent plus the last leg at top
    speed. It is also at least that of its grandparent plus the primitive of the last two legs.
    """
    assert problem.budget is not None
    budget = problem.budget
    last_leg_time = cache(partial(entry_time, problem))

    def may_beat(sequence: tuple[int, ...], reward: float) -> bool:
        spent = 0.0
        if len(sequence) > 1:
            spent = costs.end_relaxed(sequence[:-1]) + last_leg_time(sequence[-2], sequence[-1])
        if len(sequence) > 2:
            spent = max(spent, costs.end_relaxed(sequence[:-2]) + costs.primitive(*sequence[-3:]))
        return table.exceeds(sequence, budget - spent, reward)

    return may_beat
