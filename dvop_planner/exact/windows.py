"""Routes as paths in a graph whose arcs are windows of consecutive waypoints (docs/exact.md).

A window of order r spans the shares of r targets, and costs a bound on their mean under binomial weights. The windows
of order 1 are the triplets. A route is padded with copies of its start and its end, so each share counts once in all.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dvop_lib.model.problem import Problem
from dvop_planner.flight.sections import section_bounds

MOST_ORDER = 7  # a window of up to 128 waypoints then still fits one number of 63 bits
_CELLS = 5
_BURST = 20_000  # windows between looks at the clock


class Windows:
    """`paths` has a row of waypoints for each arc, in the order of their `keys`.

    An arc leads from a state, its row less the last waypoint, to its row less the first. State 0 is the start.
    """

    def __init__(self, paths: np.ndarray, costs: np.ndarray, end: int) -> None:
        self.paths, self.costs, self.end, self.order = paths, costs, end, paths.shape[1] - 2
        arcs = keys(paths)
        tails, heads = arcs >> 7, arcs & (1 << 7 * (self.order + 1)) - 1
        self._state_keys, numbers = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        self.tails, self.heads = np.split(numbers.astype(np.int32), 2)
        self.states = (self._state_keys[:, None] >> 7 * np.arange(self.order, -1, -1) & 127).astype(np.uint8)
        self._first_arcs = np.searchsorted(self.tails, np.arange(len(self.states) + 1, dtype=np.int32))

    @classmethod
    def of_triplets(cls, triplets: np.ndarray) -> "Windows":
        end, costs = len(triplets) - 1, triplets.copy()
        costs[0, 0, :-1] = costs[1:, end, end] = 0
        return cls(np.argwhere(costs < np.inf).astype(np.uint8), costs[costs < np.inf], end)

    def prefix_shares(self, count: int) -> np.ndarray:
        """The weights that the last `count` shares of a prefix have in the windows that lie within it."""
        return np.append(np.ones(count), np.cumsum(_binomial(self.order))[::-1])[-count:]

    def state_after(self, paths: np.ndarray) -> np.ndarray:
        """Of each prefix; -1 if the graph has none."""
        wanted = keys(paths[:, -self.order - 1 :])
        found = np.searchsorted(self._state_keys, wanted).clip(max=len(self.states) - 1)
        return np.where(self._state_keys[found] == wanted, found, -1)

    def leaving(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each arc that leaves one of the states: the index of that state among them, and the arc."""
        first, counts = self._first_arcs[states], self._first_arcs[states + 1] - self._first_arcs[states]
        owners = np.repeat(np.arange(len(states)), counts)
        return owners, np.arange(len(owners)) + (first - np.cumsum(counts) + counts)[owners]

    def only(self, arcs: np.ndarray) -> "Windows":
        return Windows(self.paths[arcs], self.costs[arcs], self.end)

    def reversed(self) -> tuple["Windows", np.ndarray]:
        """The windows read from the end, which becomes waypoint 0, and the number that each state has there."""
        swap = np.array([self.end, *range(1, self.end), 0], np.uint8)
        paths = swap[self.paths[:, ::-1]]
        rows = np.argsort(keys(paths))
        backwards = Windows(paths[rows], self.costs[rows], self.end)
        return backwards, backwards.state_after(swap[self.states[:, ::-1]])

    @cached_property
    def by_head(self) -> np.ndarray:
        """The arcs to targets, by the last waypoint of their tail and then by their head."""
        arcs = np.flatnonzero(self.paths[:, -1] % self.end)
        return arcs[np.argsort(self.paths[arcs, -2].astype(np.int64) << 32 | self.heads[arcs])]

    def lengthened(self, problem: Problem, pairs: np.ndarray, stop: Callable[[], bool]) -> "Windows":
        """The windows one order up that sorted pairs of arcs make. Each costs at least the mean of its pair."""
        paths = np.column_stack([self.paths[pairs[:, 0]], self.paths[pairs[:, 1], -1]])
        costs, weights = self.costs[pairs].mean(axis=1), _binomial(self.order + 1)
        kinds = 16 * (paths == 0).sum(axis=1) + (paths == self.end).sum(axis=1)
        for kind in np.unique(kinds).tolist():  # by how much padding they have
            rows = np.flatnonzero(kinds == kind)
            first, last = max(kind // 16 - 1, 0), len(weights) - max(kind % 16 - 1, 0)
            if first < last:
                bounds = self._bounds(problem, paths[rows, first : last + 2], weights[first:last], stop)
                costs[rows] = np.maximum(costs[rows], bounds)
        return Windows(paths, costs, self.end)

    def _bounds(self, problem: Problem, paths: np.ndarray, weights: np.ndarray, stop: Callable[[], bool]) -> np.ndarray:
        names, (climb, descent) = keys(paths), problem.vehicle.rates
        if climb == descent and paths[0, 0] != 0 and paths[0, -1] != self.end:
            names = np.minimum(names, keys(paths[:, ::-1]))  # a flight reversed keeps its accelerations
        _, distinct, twins = np.unique(names, return_index=True, return_inverse=True)
        bounds = np.zeros(len(distinct))
        for first in range(0, len(distinct), _BURST):
            if not stop():
                rows = distinct[first : first + _BURST]
                bounds[first : first + _BURST] = section_bounds(problem, paths[rows], _CELLS, shares=weights)
        return bounds[twins]


def keys(paths: np.ndarray) -> np.ndarray:
    """Each row as one number, with seven bits a waypoint. Padding at the start adds nothing."""
    return paths @ (1 << 7 * np.arange(paths.shape[1] - 1, -1, -1))


def _binomial(order: int) -> np.ndarray:
    return np.array([math.comb(order - 1, k) for k in range(order)]) / 2 ** (order - 1)
