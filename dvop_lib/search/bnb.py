"""The paper's branch and bound (section 5.2). It claims no proof."""

import heapq
import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from dvop_lib.bounds.milp import Bound, MilpBound, Triplet, targets_in_reach
from dvop_lib.bounds.milp_solvers import ExpiredError, Solver
from dvop_lib.flight import nlp
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.model.solution import Solution
from dvop_lib.model.tolerances import SLACK
from dvop_lib.runtime.interrupts import plain_interrupts
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import lns
from dvop_lib.search.costs import Costs

RewardBound = Callable[[Sequence[int], float], Bound]

MAX_TARGETS = 64  # in reach; each MILP has a variable for each triplet of them


class Run(NamedTuple):
    solution: Solution | None  # None if no trajectory within the budget was found
    generated: int  # the children of all branched nodes, which is the paper's N_open
    branched: int
    finished: bool  # not stopped by the time limit or Ctrl-C


class Shared:
    """Carries the primitives and the table from one budget to the next. The largest should come first."""

    def __init__(self) -> None:
        self.table: Any = None  # the accelerated search's
        self._owner: tuple[Problem, type[Costs]] | None = None
        self._primitives: dict[Triplet, float] = {}

    def primitives(self, problem: Problem, kind: type[Costs]) -> dict[Triplet, float]:
        """Return the costs of the primitives solved so far. All is forgotten if more has changed than the budget."""
        owner = problem.replace(budget=None), kind
        if owner != self._owner:
            self._owner = owner
            self._primitives = {}
            self.table = None
        return self._primitives


class _Node(NamedTuple):
    rank: float  # minus the priority, since a heap gives its least entry first
    sequence: tuple[int, ...]
    reward_bound: float


@plain_interrupts()
def search(
    problem: Problem,
    watch: StoppingCriterion,
    seed: int,
    milp: str | None = None,
    flights: str | None = None,
    *,
    warm: bool | Solution = True,
    shared: Shared | None = None,
) -> Run:
    """Search as published, by default: with costs by IPOPT, the bound by a MILP solver, and a warm start by the LNS.

    `flights="cone"` and `milp="table"` are our quicker parts. `warm` may be False, or a solution to start from.
    """
    _check_options(len(targets_in_reach(problem)), milp, flights)
    shared = shared or Shared()
    if flights == "cone" or milp == "table":
        from dvop_planner.planning.accelerated import accelerated_search  # late, so that the rest runs without it

        return accelerated_search(problem, watch, seed, milp, flights, warm, shared)
    costs = Costs(problem, watch)
    costs.primitives = shared.primitives(problem, Costs)
    bound = MilpBound(problem, costs.primitive, Solver(milp, watch))
    return branch_and_bound(problem, watch, costs, bound, warm_start(problem, watch, seed, warm))


def branch_and_bound(
    problem: Problem,
    watch: StoppingCriterion,
    costs: Costs,
    bound: RewardBound,
    best: Solution | None = None,
    may_beat: Callable[[tuple[int, ...], float], bool] = lambda sequence, reward: True,
) -> Run:
    """Run the paper's Algorithm 4, with `best` as the warm start.

    `may_beat(sequence, reward)` is False for a child that is sure to be pruned, which spares the solve of its cost.
    """
    targets = targets_in_reach(problem)
    best_reward = -1 if best is None else problem.reward_of(best.sequence)
    queue = [_Node(0, (), math.inf)]
    generated = 0
    branched = 0
    finished = False
    with suppress(ExpiredError):
        while queue:
            _, parent, reward_bound = heapq.heappop(queue)
            if reward_bound <= best_reward or not costs.fits(parent):
                continue
            if problem.reward_of(parent) > best_reward and (trajectory := costs.full(parent)):
                best = Solution(parent, trajectory)
                best_reward = problem.reward_of(parent)
            generated += len(problem.targets) - len(parent)
            branched += 1
            costs.progress = f"reward {max(best_reward, 0):g}, {generated:,} nodes, {len(queue):,} waiting, "
            children = [(*parent, i) for i in targets if i not in parent and may_beat((*parent, i), best_reward)]
            for node in _promising_nodes(problem, costs, bound, children, best_reward):
                heapq.heappush(queue, node)
        finished = not watch.expired
    if costs.failures:
        logging.getLogger("dvop").warning("dvop: %d flights could not be solved; they pruned nothing", costs.failures)
    return Run(best, generated, branched, finished)


def _promising_nodes(
    problem: Problem, costs: Costs, bound: RewardBound, children: list[tuple[int, ...]], best_reward: float
) -> Iterator[_Node]:
    """Yield a node for each child that fits the budget, and whose bound on the reward beats the best reward."""
    assert problem.budget is not None
    promising = []
    costs.prepare(nlp.end_relaxed, children)
    for sequence in children:
        remaining = problem.budget - costs.end_relaxed(sequence)  # equation 21
        if remaining < 0:
            continue
        bounding = bound(sequence, remaining)
        reward_bound = problem.reward_of(sequence + bounding.sequence[1:])  # equation 20
        if reward_bound > best_reward:
            promising.append((sequence, bounding, reward_bound))
    costs.prepare(nlp.start_relaxed, (bounding.sequence for _, bounding, _ in promising if bounding.sequence[1:]))
    for sequence, bounding, reward_bound in promising:
        yield _Node(-priority(problem, costs, sequence, bounding), sequence, reward_bound)


def priority(problem: Problem, costs: Costs, sequence: tuple[int, ...], bounding: Bound) -> float:
    """Return p_o of equation 31: the reward so far, plus the reward that the bound promises times its tightness."""
    promised = problem.reward_of(bounding.sequence[1:])
    relaxed_cost = costs.start_relaxed(bounding.sequence) if promised else 0
    return problem.reward_of(sequence) + promised * (bounding.cost / relaxed_cost if relaxed_cost else 1)


def _check_options(targets: int, milp: str | None, flights: str | None) -> None:
    if milp not in (None, "gurobi", "scip", "table"):
        raise InputError(f"milp must be one of gurobi, scip, table, not {milp!r}")
    if flights not in (None, "nlp", "cone"):
        raise InputError(f"flights must be one of nlp, cone, not {flights!r}")
    if targets > MAX_TARGETS:
        raise InputError(
            f'bnb takes up to {MAX_TARGETS} targets within reach, but {targets:,} are; use `method="fast"`'
        )


def warm_start(problem: Problem, watch: StoppingCriterion, seed: int, warm: bool | Solution) -> Solution | None:
    """Return the first incumbent: the given solution, that of the LNS if `warm` is True, or else none."""
    if not isinstance(warm, Solution):
        return lns.search(problem, watch, seed).solution if warm else None
    if warm.trajectory.duration > (problem.budget or math.inf) * (1 + SLACK):
        raise InputError(f"the warm start takes {warm.trajectory.duration:g} s, which is over the budget")
    return Solution(warm.sequence, warm.trajectory)  # without any bound that another method proved
