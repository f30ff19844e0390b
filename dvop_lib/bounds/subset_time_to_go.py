"""The time to go for one goal, remembering every visit: the strongest on triplets, for up to 20 targets."""

import math
from collections.abc import Callable

import numpy as np

from dvop_lib.bounds.bitsets import squeezed, subset_sums, without
from dvop_lib.bounds.time_to_go import NEVER, in_ticks
from dvop_lib.bounds.windows import Windows
from dvop_lib.compiling import leaf
from dvop_lib.model.problem import Problem

MOST_TARGETS = 20  # 0.7 GB
_ROW = 32  # previous waypoints, padded to a vector register
_BURST = 1 << 14  # subsets between looks at the clock


class SubsetTimeToGo:
    """Called as `TimeToGo` is. It bounds the routes that reach `goal`, and so those that reach any higher one."""

    def __init__(self, problem: Problem, triplets: Windows, goal: float, stop: Callable[[], bool]) -> None:
        size, self._states = len(problem.targets), triplets.states.astype(np.intp)
        self._tick = 1.5 * (problem.budget or math.inf) / NEVER
        ticks = np.full((size + 1, size + 2, _ROW), NEVER, np.uint16)
        inner = triplets.paths[:, 1] % triplets.end > 0
        previous, current, following = triplets.paths[inner].T
        ticks[current, following, previous] = in_ticks(triplets.costs[inner], self._tick)
        # [current, the other visited targets, previous]. What `stop` leaves unfilled stays 0, which is a bound.
        self._table = np.zeros((size + 1, 1 << (size - 1), _ROW), np.uint16)
        reached = subset_sums(problem.rewards) >= goal * (1 - 1e-13)
        for last in range(1 << size, 0, -_BURST):
            if not stop():
                _fill(self._table, ticks, reached, max(last - _BURST, 0), last)

    def __call__(self, needed: np.ndarray, states: np.ndarray, visited: np.ndarray, rows: np.ndarray) -> np.ndarray:
        subsets = (visited[:, 1:] @ 2.0 ** np.arange(visited.shape[1] - 1)).astype(np.intp)[rows]
        previous, current = self._states[states].T
        return self._table[current, squeezed(subsets, current - 1), previous] * self._tick


@leaf
def _fill(table: np.ndarray, ticks: np.ndarray, reached: np.ndarray, first: int, last: int) -> None:
    for subset in range(last - 1, first - 1, -1):
        for current in range(1, len(table)):
            if not (subset >> (current - 1)) & 1:
                continue
            row = table[current, without(subset, current - 1)]
            for previous in range(_ROW):
                row[previous] = ticks[current, -1, previous] if reached[subset] else NEVER
            for following in range(1, 0 if reached[subset] else len(table)):
                if not (subset >> (following - 1)) & 1:
                    rest, turns = table[following, without(subset, following - 1), current], ticks[current, following]
                    for previous in range(_ROW):
                        row[previous] = min(row[previous], np.uint16(turns[previous] + rest))
