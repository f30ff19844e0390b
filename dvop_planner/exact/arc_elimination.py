"""Find the windows that may lie on a route that reaches the goal: the time up to one and after it must fit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dvop_lib.compiling import leaf
from dvop_lib.model.problem import Problem
from dvop_planner.exact.time_to_go import TimeToGo
from dvop_planner.threads import in_slices

_BATCH = 20_000  # arcs, whose pairs are held at once
_FEW = 1_000  # arcs, not worth waking a thread for


class Sieve:
    """It keeps every window of every flight within the budget that collects `goal` or more."""

    def __init__(self, problem: Problem, table: TimeToGo, goal: float, stop: Callable[[], bool]) -> None:
        self._windows, self._level = table.windows, int(table.grid.level(goal))
        self._units, self._tolls = np.pad(table.grid.units[1:], 1), np.append(table.tolls, 0)
        self._allowed = (problem.budget or np.inf) + table.tolls.sum()
        backwards, numbers = table.windows.reversed()
        grid = table.grid._replace(levels=self._level + 1)
        behind = TimeToGo(problem, backwards, grid, min(table.neighbours, 5), table.tolls, stop)
        self._before, self._after = behind.by_state(self._level)[numbers], table.by_state(self._level)
        self._stop = stop

    def sift(self, most: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Flags for the arcs that pass, and sorted rows of two that pass together, unless there are over `most`."""
        every = np.arange(len(self._windows.costs))[:, None]
        kept, pairs = np.concatenate(in_slices(lambda part: self._passes(every[part]), len(every), _FEW)), []
        if not most:
            return kept, None
        for batch in np.array_split(np.flatnonzero(kept), 1 + kept.sum() // _BATCH):
            pairs += in_slices(partial(self._pairs, kept, batch), len(batch), _FEW)
            if self._stop() or sum(map(len, pairs)) > most:
                return kept, None
        return kept, np.concatenate(pairs)

    def _pairs(self, kept: np.ndarray, arcs: np.ndarray, part: slice) -> np.ndarray:
        windows = self._windows
        owners, second = windows.leaving(windows.heads[arcs[part]])
        first = arcs[part][owners]
        oldest = windows.paths[first, 0]
        simple = (oldest != windows.paths[second, -1]) | (oldest % windows.end == 0)
        rows = np.column_stack([first, second])[simple & kept[second]]
        return rows[self._passes(rows)]

    def _passes(self, chains: np.ndarray) -> np.ndarray:
        """Whether each row of consecutive arcs can be flown in time."""
        windows, least = self._windows, np.empty(len(chains))
        paths = np.column_stack([windows.paths[chains[:, 0]], windows.paths[chains[:, 1:], -1]])
        needed = (self._level - self._units[paths].sum(axis=1)).clip(min=0)
        _least_around(
            self._before, self._after, windows.tails[chains[:, 0]], windows.heads[chains[:, -1]], needed, least
        )
        fits = least + windows.costs[chains].sum(axis=1) + self._tolls[paths].sum(axis=1) <= self._allowed
        return fits | (paths[:, -1] == 0) | (paths[:, 0] == windows.end)  # padding stays, so the graph keeps its ends


@leaf
def _least_around(
    before: np.ndarray, after: np.ndarray, tails: np.ndarray, heads: np.ndarray, needed: np.ndarray, least: np.ndarray
) -> None:
    """Over all ways to share the reward that is needed between what comes before and what comes after."""
    for row in range(len(least)):
        behind, ahead, best = before[tails[row]], after[heads[row]], np.float32(np.inf)
        for level in range(needed[row] + 1):
            best = min(best, behind[level] + ahead[needed[row] - level])
        least[row] = best
