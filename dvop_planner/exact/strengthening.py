"""Give the tree of `exact` ever stronger tables, each when the search has done enough to make it worth its cost.

Work is counted in legs bounded, not in seconds, so the result does not depend on the machine or on the threads.
"""

import math
from collections.abc import Callable, Iterator

from dvop_planner.exact.arc_elimination import Sieve
from dvop_planner.exact.time_to_go import TOLL_ROUNDS, Grid, SubsetTimeToGo, TimeToGo, find_tolls, reward_grid
from dvop_planner.exact.tree import Tree
from dvop_planner.exact.windows import MOST_ORDER, Windows
from dvop_planner.subsets import MOST_TARGETS

_FIRST_NEIGHBOURS, _MOST_NEIGHBOURS = 5, 13
_COARSE, _FINE = 200, 1_000  # levels of reward up to the goal: for tolls, and for tables
_MOST_ENTRIES = 4e8  # of a table, at two bytes each
_MOST_WINDOWS = 5_000_000
_ARCS_A_LEG, _ENTRIES_A_LEG = 300, 100  # a table takes as long over so many as the search over one leg
_EAGERNESS = 3  # a step may cost this many times the search before it


def strengthen(tree: Tree, windows: Windows, stop: Callable[[], bool]) -> Iterator[float]:
    """Before each step but the first, it yields the amount of work at which to take it."""
    problem, size = tree.problem, len(tree.problem.targets)

    def grid(reach: float, levels: int) -> Grid:
        affordable = max(int(_MOST_ENTRIES / 4 / len(windows.states)), 3)
        return reward_grid(problem, min(tree.upper_bound, reach * tree.goal()), min(levels, affordable))

    def table_work(arcs: int) -> float:
        return arcs * grid(1, _COARSE).levels / _ARCS_A_LEG

    tree.use(TimeToGo(problem, windows, grid(4, 3 * _COARSE), _FIRST_NEIGHBOURS, stop=stop))
    while size <= MOST_TARGETS:
        yield tree.work + (size * size << size) / (5 * _EAGERNESS * _ENTRIES_A_LEG)
        tree.subsets, goal = None, tree.goal()  # frees the last table before the next is made
        tree.subsets = SubsetTimeToGo(problem, windows, goal, stop)
        while tree.goal() == goal:
            yield tree.work

    yield tree.work + 4 * table_work(len(windows.costs)) / _EAGERNESS
    windows = windows.only(Sieve(problem, tree.table, tree.goal(), stop).sift(0)[0])
    yield tree.work + 2 * TOLL_ROUNDS * table_work(len(windows.costs)) / _EAGERNESS
    tolls = None
    while True:
        tolls, fine = find_tolls(problem, windows, grid(1, _COARSE), stop, tolls), grid(1.15, _FINE)
        entries = min(_MOST_ENTRIES, _ENTRIES_A_LEG * (tree.work + TOLL_ROUNDS * table_work(len(windows.costs))))
        neighbours = int(math.log2(max(entries / fine.levels / len(windows.states), 1)))
        del tree.table
        tree.use(TimeToGo(problem, windows, fine, min(neighbours, _MOST_NEIGHBOURS), tolls, stop))

        yield tree.work + max(4 * table_work(len(windows.costs)) / _EAGERNESS, tree.work / 4)
        kept, pairs = Sieve(problem, tree.table, tree.goal(), stop).sift(_MOST_WINDOWS * (windows.order < MOST_ORDER))
        if pairs is None:
            windows = windows.only(kept)
            yield 2 * tree.work
        else:
            cost = len(pairs) * (windows.order + 3) / 2 + TOLL_ROUNDS * table_work(len(pairs))
            yield tree.work + cost / _EAGERNESS * max(windows.order / 2, 1) ** 2  # each order gains less than the last
            windows = windows.lengthened(problem, pairs, stop)
