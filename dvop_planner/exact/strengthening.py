"""Give the tree of `exact` ever stronger tables, each when the search has done enough to make it worth its cost.

Work is counted in legs bounded, not in seconds, so the result does not depend on the machine or on the threads.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from dvop_planner.exact.arc_elimination import ArcElimination
from dvop_planner.exact.held_karp import MOST_TARGETS
from dvop_planner.exact.multipliers import ROUNDS, find_multipliers
from dvop_planner.exact.subpaths import MOST_ORDER, Subpaths
from dvop_planner.exact.time_to_go import Grid, SubsetTimeToGo, TimeToGo, reward_grid
from dvop_planner.exact.tree import Tree

_EAGERNESS = 3  # a step may cost this many times the work of the search since the step before it

# The neighbours whose visits an ng-route table remembers.
_FIRST_NEIGHBOURS = 5
_MOST_NEIGHBOURS = 13

# The levels of reward up to the goal: for finding multipliers, and for the tables that the tree uses.
_COARSE_LEVELS = 200
_FINE_LEVELS = 1_000

_MOST_ENTRIES = 4e8  # of a table, at two bytes each
_MOST_SUBPATHS = 5_000_000

# A table handles this many arcs or entries in the time that the search takes to bound one leg.
_ARCS_PER_LEG = 300
_ENTRIES_PER_LEG = 100
_SUBSET_ENTRIES_PER_LEG = 500


class Step(NamedTuple):
    """One step towards a stronger table."""

    due: float  # the tree's work from which the step is worth its cost
    take: Callable[[], None]


class Strengthener:
    """Gives the tree its first table at once, and then offers the steps to better ones."""

    def __init__(self, tree: Tree, subpaths: Subpaths, stop: Callable[[], bool]) -> None:
        self._tree = tree
        self._problem = tree.problem
        self._subpaths = subpaths
        self._stop = stop
        self._multipliers: np.ndarray | None = None
        self._pairs: np.ndarray | None = None  # the pairs of subpaths that join into those of the next order
        first_grid = self._grid(reach=4, levels=3 * _COARSE_LEVELS)
        tree.use(TimeToGo(self._problem, subpaths, first_grid, _FIRST_NEIGHBOURS, stop=stop))

    def steps(self) -> Iterator[Step]:
        """Return an endless series of steps. Each step must be taken before the next is asked for."""
        return self._subset_steps() if len(self._problem.targets) <= MOST_TARGETS else self._subpath_steps()

    def _subset_steps(self) -> Iterator[Step]:
        """With few targets, one table remembers every visit. It is made again whenever the goal has risen."""
        tree = self._tree
        size = len(self._problem.targets)
        cost = size * size * 2**size / _SUBSET_ENTRIES_PER_LEG
        while True:
            yield Step(self._due(cost), self._tabulate_subsets)
            goal = tree.goal()
            while tree.goal() == goal:
                yield Step(tree.work, take=lambda: None)

    def _subpath_steps(self) -> Iterator[Step]:
        """With more targets, each round eliminates arcs, lengthens the subpaths, and makes a new table of them."""
        tree = self._tree
        yield Step(self._due(4 * self._table_cost()), partial(self._eliminate_arcs, most_pairs=0))
        yield Step(self._due(2 * ROUNDS * self._table_cost()), self._tabulate)
        while True:
            most_pairs = _MOST_SUBPATHS if self._subpaths.order < MOST_ORDER else 0
            due = max(self._due(4 * self._table_cost()), 1.25 * tree.work)
            yield Step(due, partial(self._eliminate_arcs, most_pairs))
            if self._pairs is None:  # the elimination left too many pairs to lengthen the subpaths
                yield Step(2 * tree.work, self._tabulate)
            else:
                yield Step(self._due(self._lengthening_cost(len(self._pairs))), self._lengthen_and_tabulate)

    def _tabulate_subsets(self) -> None:
        self._tree.subsets = None  # frees the last table before the next is made
        self._tree.subsets = SubsetTimeToGo(self._problem, self._subpaths, self._tree.goal(), self._stop)

    def _eliminate_arcs(self, most_pairs: int) -> None:
        """Find the pairs that make longer subpaths or, if there are too many, just drop the useless subpaths.

        It judges the subpaths of the tree's table, so a new table must be made before it is called again.
        """
        elimination = ArcElimination(self._problem, self._tree.table, self._tree.goal(), self._stop)
        kept, self._pairs = elimination.survivors(most_pairs)
        if self._pairs is None:
            self._subpaths = self._subpaths.only(kept)

    def _lengthen_and_tabulate(self) -> None:
        assert self._pairs is not None
        self._subpaths = self._subpaths.lengthened(self._problem, self._pairs, self._stop)
        self._tabulate()

    def _tabulate(self) -> None:
        """Improve the multipliers, and make a table that remembers as many neighbours as the work so far affords."""
        problem = self._problem
        subpaths = self._subpaths
        tree = self._tree
        coarse_grid = self._grid(reach=1, levels=_COARSE_LEVELS)
        self._multipliers = find_multipliers(problem, subpaths, coarse_grid, self._stop, self._multipliers)

        grid = self._grid(reach=1.15, levels=_FINE_LEVELS)
        entries = min(_ENTRIES_PER_LEG * (tree.work + ROUNDS * self._table_cost()), _MOST_ENTRIES)
        memories = max(entries / grid.levels / len(subpaths.states), 1)
        neighbours = min(int(math.log2(memories)), _MOST_NEIGHBOURS)
        del tree.table  # so that two are never in memory
        tree.use(TimeToGo(problem, subpaths, grid, neighbours, self._multipliers, self._stop))

    def _grid(self, reach: float, levels: int) -> Grid:
        """Return a grid of rewards up to `reach` times the goal, with fewer levels if memory demands it."""
        affordable = max(int(_MOST_ENTRIES / 4 / len(self._subpaths.states)), 3)
        most = min(self._tree.upper_bound, reach * self._tree.goal())
        return reward_grid(self._problem, most, min(levels, affordable))

    def _due(self, cost: float) -> float:
        """Return the tree's work at which a step of this cost is to be taken."""
        return self._tree.work + cost / _EAGERNESS

    def _table_cost(self, arcs: int | None = None) -> float:
        """Estimate the work of one coarse table, on this many arcs or else on the present subpaths."""
        arcs = len(self._subpaths.costs) if arcs is None else arcs
        return arcs * self._grid(reach=1, levels=_COARSE_LEVELS).levels / _ARCS_PER_LEG

    def _lengthening_cost(self, pairs: int) -> float:
        """Estimate the work of bounding the subpaths of the next order, and of finding multipliers for them."""
        order = self._subpaths.order
        legs_solved = pairs * (order + 3) / 2  # a subpath and its reverse share one solve
        penalty = max(order / 2, 1) ** 2  # each order gains less than the last, so it is put off for longer
        return (legs_solved + ROUNDS * self._table_cost(pairs)) * penalty
