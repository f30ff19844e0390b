"""Drop the windows that no route to the goal can use, since the time before, in and after them exceeds the budget."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dvop_lib.runtime.compiling import leaf
from dvop_planner.exact.time_to_go import TimeToGo
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import in_slices

_BATCH = 20_000  # arcs, whose pairs are held at once
_THREAD_ARCS = 1_000  # the fewest that are worth waking a thread for
_BACKWARD_NEIGHBOURS = 5


class ArcElimination:
    """It keeps every window of every flight within the budget that collects `goal` or more.

    The time after a window comes from the table, and the time before it from the same table of the reversed graph.
    """

    def __init__(self, problem: Problem, table: TimeToGo, goal: float, stop: Callable[[], bool]) -> None:
        self._windows = table.windows
        self._stop = stop
        self._goal_level = int(table.grid.level(goal))
        self._units = np.pad(table.grid.units[1:], 1)  # by waypoint; the start and the end have none
        self._multipliers = np.append(table.multipliers, 0)
        self._allowed = (problem.budget or np.inf) + table.multipliers.sum()  # all times here include multipliers

        backwards, state_backwards = table.windows.reversed()
        grid = table.grid._replace(levels=self._goal_level + 1)
        neighbours = min(table.neighbours, _BACKWARD_NEIGHBOURS)
        backward_table = TimeToGo(problem, backwards, grid, neighbours, table.multipliers, stop)
        self._time_before = backward_table.by_state(self._goal_level)[state_backwards]
        self._time_after = table.by_state(self._goal_level)

    def survivors(self, most_pairs: int) -> tuple[np.ndarray, np.ndarray | None]:
        """A flag for each arc that is kept; and the sorted pairs of consecutive arcs that pass the same test together.

        The pairs are None if there are more than `most_pairs`.
        """
        singles = np.arange(len(self._windows.costs))[:, None]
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
        """The pairs that may fit and whose first arc is in that part of `arcs`."""
        windows = self._windows
        owners, second = windows.leaving(windows.heads[arcs[part]])
        first = arcs[part][owners]
        oldest = windows.paths[first, 0]
        repeats_a_target = (oldest == windows.paths[second, -1]) & windows.is_target(oldest)
        pairs = np.column_stack([first, second])[kept[second] & ~repeats_a_target]
        return pairs[self._may_fit(pairs)]

    def _may_fit(self, chains: np.ndarray) -> np.ndarray:
        """Whether each row of consecutive arcs may be part of a route that reaches the goal in time."""
        windows = self._windows
        paths = np.column_stack([windows.paths[chains[:, 0]], windows.paths[chains[:, 1:], -1]])
        needed = (self._goal_level - self._units[paths].sum(axis=1)).clip(min=0)
        tails = windows.tails[chains[:, 0]]
        heads = windows.heads[chains[:, -1]]
        around = np.empty(len(chains))
        _least_around(self._time_before, self._time_after, tails, heads, needed, around)
        fits = around + windows.costs[chains].sum(axis=1) + self._multipliers[paths].sum(axis=1) <= self._allowed
        is_all_padding = (paths[:, -1] == 0) | (paths[:, 0] == windows.end)  # stays, so that the graph keeps its ends
        return fits | is_all_padding


@leaf
def _least_around(
    before: np.ndarray, after: np.ndarray, tails: np.ndarray, heads: np.ndarray, needed: np.ndarray, least: np.ndarray
) -> None:
    """Fill in the least time before each tail plus after its head, over all ways to share the reward needed."""
    for row in range(len(least)):
        time_before = before[tails[row]]
        time_after = after[heads[row]]
        best = np.float32(np.inf)
        for level in range(needed[row] + 1):
            best = min(best, time_before[level] + time_after[needed[row] - level])
        least[row] = best
