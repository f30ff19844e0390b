"""Prove the best reward by a depth-first branch and bound whose bounds all hold in continuous time (docs/exact.md).

1. `fast` finds a good plan. The *goal* is the least reward that would beat it.
2. A trajectory's time is the sum of one *share* for each target: its hold, and its part of the legs on either side.
   `triplets` bounds each share from below with the outer cone program, a relaxation that every trajectory satisfies.
   `subpaths` makes a graph of those bounds, and `time_to_go` tabulates on it the least time to collect a given reward.
3. `tree` searches all routes. It *refutes* a route by a lower bound on its time that exceeds the budget. For a route
   that reaches the goal and cannot be refuted, it computes a trajectory.
4. The longer the search takes, the stronger the tables that `strengthening` builds for it.

Where every one of many targets is a stop, the legs are independent, and `classical` takes the place of steps 2 to 4.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from threadpoolctl import ThreadpoolController

from dvop_lib.model.errors import InputError
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.exact import classical
from dvop_planner.exact.rewards import rounded_down
from dvop_planner.exact.strengthening import Strengthener
from dvop_planner.exact.subpaths import Subpaths
from dvop_planner.exact.tree import Tree
from dvop_planner.exact.triplets import tabulate_triplets
from dvop_planner.fast.deadline import Deadline
from dvop_planner.fast.first_use import compile_side_by_side
from dvop_planner.fast.required import through_required
from dvop_planner.fast.search import Request, best_sorties, polished
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem
from dvop_planner.preprocessing.candidates import Candidates, find_candidates
from dvop_planner.preprocessing.required import RequiredError, only_required, required_targets
from dvop_planner.runtime.threads import using_threads

MAX_TARGETS = 120

# The heuristic and the triplets stop at these fractions of a time limit, which leaves time for a first upper bound.
_HEURISTIC_UNTIL = 0.3
_TRIPLETS_UNTIL = 0.6

_LONG_SEARCH = 200_000  # the work, in legs bounded, after which a second search lowers the upper bound
_TOP_DOWN_SHARE = 0.15  # of the further work, which goes to that second search
_BLAS = ThreadpoolController().select(user_api="blas")  # its idle threads would spin, and take cores from ours


@dataclass
class Tables:
    """What the solves of one instance at several budgets share. It serves any budget up to the first one solved."""

    candidates: Candidates | None = None
    triplets: np.ndarray | None = None


def search(
    problem: Problem,
    stopping: StoppingCriterion,
    seed: int,
    warm_start: tuple[int, ...] = (),
    tables: Tables | None = None,
    threads: int = 1,
) -> Solution | None:
    """Return the best solution with an upper bound on the reward, or None if not even the direct trajectory fits.

    If the search is stopped early, the bound still holds.
    """
    tables = tables or Tables()
    candidates = tables.candidates.with_budget_of(problem) if tables.candidates else find_candidates(problem)
    tables.candidates = candidates
    size = len(candidates.problem.targets)
    if size > MAX_TARGETS:
        raise InputError(
            f"exact takes up to {MAX_TARGETS} targets with a reward and within reach, but there are {size:,}; "
            'use `method="fast"`'
        )
    compile_side_by_side()
    with using_threads(threads), _BLAS.limit(limits=1):
        base = _route_through_required(candidates, stopping, seed)
        best = _optimise(candidates.problem, base, candidates.of_targets(warm_start), tables, stopping, seed)
    if best is None:
        return None
    return candidates.restored(polished(candidates.problem, best, Deadline(stopping, stopping.time_limit)))


def _route_through_required(candidates: Candidates, stopping: StoppingCriterion, seed: int) -> tuple[Solution, ...]:
    """Find a route that visits every required target within the budget, or raise `RequiredError`.

    If the heuristic finds none, an exact search maximises the number of required targets visited. That either finds
    such a route or, unless it is stopped or left undecided, proves that there is none.
    """
    try:
        return through_required(candidates, 1, Deadline(stopping, math.inf), seed)
    except RequiredError as error:
        if error.is_proved:
            raise
    required = required_targets(candidates.problem)
    best = _optimise(only_required(candidates.problem), (), (), Tables(), stopping, seed)
    if best and len(best.sequence) == len(required):
        return (Solution(tuple(required[i] for i in best.sequence), best.trajectory),)
    is_proved = best is not None and (best.reward_upper_bound or 0) < len(required)
    raise RequiredError(candidates.original, 1, is_proved=is_proved)


def _optimise(
    problem: Problem,
    base: tuple[Solution, ...],
    warm_start: tuple[int, ...],
    tables: Tables,
    stopping: StoppingCriterion,
    seed: int,
) -> Solution | None:
    """Find an incumbent with the heuristic, which starts from `base`, and then improve it until it is proved."""
    annealing_runs = 7 if len(problem.targets) < 16 else 14
    deadline = Deadline(stopping, _HEURISTIC_UNTIL * stopping.time_limit)
    found = best_sorties(problem, Request(1, deadline, seed, annealing_runs, base, warm_start))
    if not found:
        return None
    incumbent = found[0]._replace(reward_upper_bound=math.fsum(problem.rewards))
    if problem.reward_of(incumbent.sequence) == incumbent.reward_upper_bound or stopping.expired:
        return incumbent
    if classical.applies_to(problem):
        return classical.prove(problem, incumbent, stopping)

    with_bonuses = _with_bonuses(problem, incumbent)
    best = _prove(with_bonuses, incumbent, _triplets(problem, tables, stopping), stopping)
    if not problem.required:
        return best
    gap = (best.reward_upper_bound or 0) - with_bonuses.reward_of(best.sequence)
    return best._replace(reward_upper_bound=problem.reward_of(best.sequence) + gap)


def _with_bonuses(problem: Problem, incumbent: Solution) -> Problem:
    """Replace the requirement to visit a target by a bonus on its reward.

    The bonus is all the reward that the incumbent leaves out, so no route that skips a required target can beat it.
    """
    if not problem.required:
        return problem
    rewards = [Fraction(repr(reward)) for reward in problem.rewards]  # as written, which keeps their common divisor
    bonus = sum(rewards) - sum(rewards[i] for i in incumbent.sequence)
    raised = [
        float(reward + bonus * is_required) for reward, is_required in zip(rewards, problem.required, strict=True)
    ]
    return problem.replace(rewards=raised, required=None)


def _triplets(problem: Problem, tables: Tables, stopping: StoppingCriterion) -> np.ndarray:
    """Return the table of triplets, which is computed only for the first budget."""
    if tables.triplets is None:
        deadline = _TRIPLETS_UNTIL * stopping.time_limit
        stopping.show("bounding triplets")
        tables.triplets = tabulate_triplets(problem, lambda: stopping.expired or stopping.seconds > deadline)
    return tables.triplets


def _prove(problem: Problem, incumbent: Solution, triplets: np.ndarray, stopping: StoppingCriterion) -> Solution:
    """Run the branch and bound until its upper bound meets the best reward, or it is stopped.

    Two other tasks run between its batches, when the work counted so far makes them due: building stronger tables, and
    a second search that lowers the upper bound.
    """
    tree = Tree(problem, incumbent, stop=lambda: stopping.expired)
    steps = Strengthener(tree, Subpaths.of_triplets(triplets), stop=lambda: stopping.expired).steps()
    next_step = next(steps)
    top_down = _refute_from_the_top(tree)
    top_down_work = 0
    for _ in tree.explore():
        if stopping.expired or tree.upper_bound <= tree.reward:
            break
        stopping.show(f"reward {tree.reward:g}, at most {tree.upper_bound:g}; {tree.nodes:,} nodes")
        if tree.work >= next_step.due:
            next_step.take()
            next_step = next(steps)
        if top_down_work < _TOP_DOWN_SHARE * (tree.work - _LONG_SEARCH):
            work_before = tree.work
            next(top_down, None)
            top_down_work += tree.work - work_before
    return tree.best._replace(reward_upper_bound=tree.upper_bound)


def _refute_from_the_top(tree: Tree) -> Iterator[None]:
    """Lower the upper bound step by step, by proving that no route reaches the top sixth of the gap.

    The main search lowers the upper bound only when it ends. High rewards are far cheaper to refute than the goal.
    """
    while True:
        gap = tree.upper_bound - tree.reward
        threshold = rounded_down(tree.upper_bound - gap / 6, tree.reward_step)
        if not tree.goal() <= threshold < tree.upper_bound:
            return
        yield from tree.explore(threshold)
        if tree.upper_bound > threshold:  # some route above it could be neither flown nor refuted
            return
