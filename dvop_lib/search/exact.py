"""Prove the best reward by a depth-first search that prunes with bounds in continuous time only (docs/exact.md)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dvop_lib.bounds.subset_time_to_go import MOST_TARGETS, SubsetTimeToGo
from dvop_lib.bounds.time_to_go import TimeToGo, find_tolls, reward_grid
from dvop_lib.bounds.triplets import tabulate_triplets
from dvop_lib.model.errors import InputError
from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_lib.search.fast import Heuristic, polished
from dvop_lib.search.sites import Sites, find_sites
from dvop_lib.search.tree import Tree
from dvop_lib.watch import Watch

MAX_SITES = 120
_NEIGHBOURS = (5, 7, 9, 11, 13)
_COARSE, _FINE = 200, 1_000  # levels of reward up to the goal: at first, and later
_MOST_ENTRIES = 8e8  # of a table, at two bytes each
_ENTRIES_A_LEG = 500  # filling this many takes about as long as bounding one leg
_HEURISTIC_UNTIL, _TRIPLETS_UNTIL = 0.3, 0.6  # of a time limit, which so leaves time for a first upper bound
_PATIENCE = 200_000  # legs bounded before a search counts as long
_SIDE_SHARE = 0.15  # of a long search's work, which goes to lowering the upper bound


@dataclass
class Tables:
    """What the budgets of one instance share. Each serves any budget up to the one that it was built for."""

    sites: Sites | None = None
    triplets: np.ndarray | None = None


def search(
    problem: Problem, watch: Watch, seed: int, warm_start: tuple[int, ...] = (), tables: Tables | None = None
) -> Solution:
    """Start from `fast`, and refute anything better. If the watch expires, the upper bound is still true."""
    tables = tables or Tables()
    sites = tables.sites = tables.sites or find_sites(problem)
    if (size := len(sites.problem.targets)) > MAX_SITES:
        raise InputError(
            f"exact takes up to {MAX_SITES} targets with a reward and within reach, but there are {size:,}; "
            "use --method fast"
        )
    reduced = sites.problem.replace(budget=problem.budget)
    heuristic = Heuristic(reduced, watch, seed, sites.of_targets(warm_start), _HEURISTIC_UNTIL)
    heuristic.run(coolings=1 + size // 16)
    best, bound = heuristic.best, math.fsum(reduced.rewards)
    if len(best.sequence) < size and not watch.expired:
        if tables.triplets is None:
            triplets_until = _TRIPLETS_UNTIL * watch.time_limit
            watch.show("bounding triplets")
            tables.triplets = tabulate_triplets(reduced, lambda: watch.expired or watch.seconds > triplets_until)
        tree = Tree(reduced, tables.triplets, best, lambda: watch.expired)
        _prove(tree, watch)
        best, bound = tree.best, tree.upper_bound
    return sites.restored(problem, polished(reduced, best._replace(reward_upper_bound=bound), watch))


def _prove(tree: Tree, watch: Watch) -> None:
    """Three tasks take turns, by counts of work: better tables, the search itself, and a tighter upper bound."""
    tables, side = _strengthen(tree, lambda: watch.expired), _lower_the_bound(tree)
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


def _strengthen(tree: Tree, stop: Callable[[], bool]) -> Iterator[float]:
    """Give the tree ever stronger tables. Yields the amount of work after which the next one is worth its cost."""
    problem, size = tree.problem, len(tree.problem.targets)

    def most(factor: float) -> float:
        return min(tree.upper_bound, factor * max(tree.reward, min(problem.rewards)))

    first = TimeToGo(problem, tree.triplets, reward_grid(problem, most(4), 3 * _COARSE), _NEIGHBOURS[0], stop=stop)
    tree.use(first)
    while size <= MOST_TARGETS:
        yield tree.work + (size * size << size) / (2 * _ENTRIES_A_LEG)
        tree.tables, goal = [first], tree.goal()
        tree.tables.append(SubsetTimeToGo(problem, tree.triplets, goal, stop))
        while tree.goal() == goal:
            yield tree.work
    tolls = None
    for neighbours in _NEIGHBOURS:
        grid = reward_grid(problem, most(1.25), _FINE)
        if (entries := TimeToGo.entries(grid, neighbours)) > _MOST_ENTRIES:
            return
        yield tree.work + (entries if tolls is not None else _COARSE * size**3 / 2) / _ENTRIES_A_LEG
        if tolls is None:
            tolls = find_tolls(problem, tree.triplets, reward_grid(problem, tree.goal(), _COARSE), stop)
        tree.tables = [first]  # frees the last table before the next is made
        tree.use(TimeToGo(problem, tree.triplets, grid, neighbours, tolls, stop))


def _lower_the_bound(tree: Tree) -> Iterator[None]:
    """Refute rewards from the top down, which is cheap at first, so that a search stopped early has a small gap."""
    while (floor := tree.on_lattice(tree.upper_bound - (tree.upper_bound - tree.reward) / 6)) >= tree.goal():
        if floor >= tree.upper_bound:
            return
        yield from tree.explore(floor)
        if tree.upper_bound > floor:  # a route above the floor is undecided
            return
