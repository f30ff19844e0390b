"""Prove the best reward by a depth-first search that prunes with bounds in continuous time only (docs/exact.md)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dvop_lib.model.errors import InputError
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.watch import Watch
from dvop_planner.exact.strengthening import strengthen
from dvop_planner.exact.tree import Tree
from dvop_planner.exact.triplets import tabulate_triplets
from dvop_planner.exact.windows import Windows
from dvop_planner.fast.search import Heuristic, polished
from dvop_planner.sites import Sites, find_sites
from dvop_planner.threads import using_threads

MAX_SITES = 120
_HEURISTIC_UNTIL, _TRIPLETS_UNTIL = 0.3, 0.6  # of a time limit, which so leaves time for a first upper bound
_PATIENCE = 200_000  # legs bounded before a search counts as long
_SIDE_SHARE = 0.15  # of a long search's work, which goes to lowering the upper bound


@dataclass
class Tables:
    """What the budgets of one instance share. Each serves any budget up to the one that it was built for."""

    sites: Sites | None = None
    triplets: np.ndarray | None = None


def search(
    problem: Problem,
    watch: Watch,
    seed: int,
    warm_start: tuple[int, ...] = (),
    tables: Tables | None = None,
    threads: int = 1,
) -> Solution:
    """Start from `fast`, and refute anything better. If the watch expires, the upper bound is still true."""
    with using_threads(threads):
        return _search(problem, watch, seed, warm_start, tables or Tables())


def _search(problem: Problem, watch: Watch, seed: int, warm_start: tuple[int, ...], tables: Tables) -> Solution:
    sites = tables.sites = tables.sites or find_sites(problem)
    if (size := len(sites.problem.targets)) > MAX_SITES:
        raise InputError(
            f"exact takes up to {MAX_SITES} targets with a reward and within reach, but there are {size:,}; "
            "use --method fast"
        )
    reduced = sites.problem.replace(budget=problem.budget)
    heuristic = Heuristic(reduced, watch, seed, sites.of_targets(warm_start), _HEURISTIC_UNTIL)
    heuristic.run(coolings=7 if size < 16 else 14)
    best, bound = heuristic.best, math.fsum(reduced.rewards)
    if len(best.sequence) < size and not watch.expired:
        if tables.triplets is None:
            triplets_until = _TRIPLETS_UNTIL * watch.time_limit
            watch.show("bounding triplets")
            tables.triplets = tabulate_triplets(reduced, lambda: watch.expired or watch.seconds > triplets_until)
        tree = Tree(reduced, best, lambda: watch.expired)
        _prove(tree, Windows.of_triplets(tables.triplets), watch)
        best, bound = tree.best, tree.upper_bound
    return sites.restored(problem, polished(reduced, best._replace(reward_upper_bound=bound), watch))


def _prove(tree: Tree, windows: Windows, watch: Watch) -> None:
    """Three tasks take turns, by counts of work: better tables, the search itself, and a tighter upper bound."""
    tables, side = strengthen(tree, windows, lambda: watch.expired), _lower_the_bound(tree)
    next_table, side_work = next(tables), 0
    for _ in tree.explore():
        if watch.expired or tree.upper_bound <= tree.reward:
            return
        watch.show(f"reward {tree.reward:g}, at most {tree.upper_bound:g}; {tree.nodes:,} nodes")
        if tree.work >= next_table:
            next_table = next(tables, math.inf)
        if side_work < _SIDE_SHARE * (tree.work - _PATIENCE):
            before = tree.work
            next(side, None)
            side_work += tree.work - before


def _lower_the_bound(tree: Tree) -> Iterator[None]:
    """Refute rewards from the top down, which is cheap at first, so that a search stopped early has a small gap."""
    while (floor := tree.on_lattice(tree.upper_bound - (tree.upper_bound - tree.reward) / 6)) >= tree.goal():
        if floor >= tree.upper_bound:
            return
        yield from tree.explore(floor)
        if tree.upper_bound > floor:  # a route above the floor is undecided
            return
