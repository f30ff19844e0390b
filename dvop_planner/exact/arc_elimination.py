"""Arc elimination: drop each subpath for which the least times before, in and after it exceed the budget together."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dvop_lib.runtime.compiling import leaf
from dvop_planner.exact.time_to_go import TimeToGo
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import in_slices

_BATCH = 20_000  # the arcs whose pairs are in memory at once
_THREAD_ARCS = 1_000  # the fewest that are worth waking a thread for
_BACKWARD_NEIGHBOURS = 5


class ArcElimination:
    """A test that every subpath passes if some trajectory within the budget uses it and collects `goal` or more.

    The time after a subpath comes from `table`, and the time before it from a like table of the reversed graph.
    """

    def __init__(self, problem: Problem, table: TimeToGo, goal: float, stop: Callable[[], bool]) -> None:
        self._subpaths = table.subpaths
        self._stop = stop
        self._goal_level = int(table.grid.level(goal))
        self._units = np.pad(table.grid.units[1:], 1)  # by waypoint; the start and the end have none
        self._multipliers = np.append(table.multipliers, 0)
        self._allowed = (problem.budget or np.inf) + table.multipliers.sum()  # all times here include multipliers

        backwards, state_backwards = table.subpaths.reversed()
        grid = table.grid._replace(levels=self._goal_level + 1)
        neighbours = min(table.neighbours, _BACKWARD_NEIGHBOURS)
        backward_table = TimeToGo(problem, backwards, grid, neighbours, table.multipliers, stop)
        self._time_before = backward_table.by_state(self._goal_level)[state_backwards]
        self._time_after = table.by_state(self._goal_level)

    def survivors(self, most_pairs: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Return a flag for each arc, set if it passes, and the sorted pairs of consecutive arcs that pass together.

        The pairs are None if there are more than `most_pairs`.
        """
        singles = np.arange(len(self._subpaths.costs))[:, None]
        kept = np.concatenate(in_slices(lambda part: self._may_fit(singles[part]), len(singles), _THREAD_ARCS))
        if not most_pairs:
            return kept, None
        pairs = []
        for batch in np.array_split(np.flatnonzero(kept), 1 + kept.sum() // _BATCH):
            pairs += in_slices(partial(self._pairs, kept, batch), len(batch), _THREAD_ARCS)
            if self._stop() or sum(map(len, pairs)) > most_pairs:
                return kept, None
        return kept, np.concatenate(pairs)

    def _pairs(self, kept: np.ndarray, arcs: np.ndarray, part: slice) -> np.ndarray:
        """Return the pairs of consecutive arcs that pass the test and whose first arc is in `arcs[part]`."""
        subpaths = self._subpaths
        origins, second = subpaths.leaving(subpaths.heads[arcs[part]])
        first = arcs[part][origins]
        oldest = subpaths.paths[first, 0]
        repeats_a_target = (oldest == subpaths.paths[second, -1]) & subpaths.is_target(oldest)
        pairs = np.column_stack([first, second])[kept[second] & ~repeats_a_target]
        return pairs[self._may_fit(pairs)]

    def _may_fit(self, chains: np.ndarray) -> np.ndarray:
        """Tell whether each row of consecutive arcs may be part of a route that reaches the goal in time."""
        subpaths = self._subpaths
        paths = np.column_stack([subpaths.paths[chains[:, 0]], subpaths.paths[chains[:, 1:], -1]])
        needed = (self._goal_level - self._units[paths].sum(axis=1)).clip(min=0)
        tails = subpaths.tails[chains[:, 0]]
        heads = subpaths.heads[chains[:, -1]]
        time_outside = np.empty(len(chains))
        _least_time_outside(self._time_before, self._time_after, tails, heads, needed, time_outside)
        total_time = time_outside + subpaths.costs[chains].sum(axis=1) + self._multipliers[paths].sum(axis=1)
        fits = total_time <= self._allowed
        is_all_padding = (paths[:, -1] == 0) | (paths[:, 0] == subpaths.end)  # stays, so that the graph keeps its ends
        return fits | is_all_padding


@leaf
def _least_time_outside(
    before: np.ndarray, after: np.ndarray, tails: np.ndarray, heads: np.ndarray, needed: np.ndarray, least: np.ndarray
) -> None:
    """Write to `least` the least time before each tail plus after its head, however `needed` is split between them."""
    for row in range(len(least)):
        time_before = before[tails[row]]
        time_after = after[heads[row]]
        best = np.float32(np.inf)
        for level in range(needed[row] + 1):
            best = min(best, time_before[level] + time_after[needed[row] - level])
        least[row] = best
