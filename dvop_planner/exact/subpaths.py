"""Routes as paths in a graph whose arcs are *subpaths*: runs of consecutive waypoints (docs/exact.md).

A trajectory's time is the sum of one share for each target (see `flight.sections`). A subpath of order r has r + 2
waypoints and spans the shares of the inner r. Its cost is a lower bound on the mean of those shares under binomial
weights, such as ¼, ½, ¼. These make a subpath the mean of the two shorter ones within it, so no order is weaker than
the last. The subpaths of order 1 are the triplets. A route is padded with copies of its start and its end, so that the
weights of each share add up to 1 and the sum of the route's subpaths is a lower bound on its time.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from dvop_planner.flight.sections import section_bounds
from dvop_planner.model.problem import Problem

MOST_ORDER = 7  # the nine waypoints of such a subpath still pack into 63 bits
_BITS = 7  # of one waypoint
_CELLS = 5  # for each leg
_BURST = 20_000  # the subpaths solved between two calls of `stop`


class ArcsByHead(NamedTuple):
    """The arcs that lead to a target, sorted by their source, which is the waypoint before it, and then by head."""

    numbers: np.ndarray
    tails: np.ndarray
    heads: np.ndarray
    sources: np.ndarray
    targets: np.ndarray

    def divided(self, count: int) -> list["ArcsByHead"]:
        """Split the arcs into about `count` parts of equal size, keeping those of one source together."""
        even_cuts = len(self.sources) * np.arange(1, count) // count
        cuts = np.unique(self.sources.searchsorted(self.sources[even_cuts]))  # each moved to its source's first arc
        split_columns = [np.split(column, cuts) for column in self]
        return [ArcsByHead(*columns) for columns in zip(*split_columns, strict=True)]


class Subpaths:
    """The graph whose arcs are the subpaths of one order.

    `paths` has a row of waypoints for each arc, sorted, and `costs` has its bound. `end` is the end's waypoint.

    A *state* is the last r + 1 waypoints of a prefix. An arc leads from its tail state, which is its row less the last
    waypoint, to its head state, which is its row less the first. State 0 is the start.
    """

    def __init__(self, paths: np.ndarray, costs: np.ndarray, end: int) -> None:
        self.paths = paths
        self.costs = costs
        self.end = end
        self.order = paths.shape[1] - 2
        tails_and_heads = np.concatenate([pack(paths[:, :-1]), pack(paths[:, 1:])])
        self._packed_states, state_numbers = np.unique(tails_and_heads, return_inverse=True)
        self.tails, self.heads = np.split(state_numbers.astype(np.int32), 2)
        self.states = unpack(self._packed_states, self.order + 1)
        self._first_arcs = np.searchsorted(self.tails, np.arange(len(self.states) + 1, dtype=np.int32))

    @classmethod
    def of_triplets(cls, triplets: np.ndarray) -> "Subpaths":
        """Return the graph of order 1, with an arc for each finite entry of the table of triplets."""
        end = len(triplets) - 1
        costs = triplets.copy()
        costs[0, 0, :-1] = 0  # the padding, which spans no target's share
        costs[1:, end, end] = 0
        return cls(np.argwhere(costs < np.inf).astype(np.uint8), costs[costs < np.inf], end)

    def prefix_shares(self, count: int) -> np.ndarray:
        """Return the summed weight of each of a prefix's `count` shares in the subpaths that lie within the prefix.

        It is 1, except for the last r - 1 shares, which later subpaths span too: at order 3 it ends with ¾ and ¼.
        """
        last_weights = np.cumsum(_binomial(self.order))[::-1]
        return np.append(np.ones(count), last_weights)[-count:]

    def state_after(self, paths: np.ndarray) -> np.ndarray:
        """Return the state in which each prefix ends, or -1 if the graph does not have it."""
        wanted = pack(paths[:, -self.order - 1 :])
        found = np.searchsorted(self._packed_states, wanted).clip(max=len(self.states) - 1)
        return np.where(self._packed_states[found] == wanted, found, -1)

    def leaving(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """List the arcs that leave the states. Returns each arc's tail, as an index into `states`, and its number."""
        first_arcs = self._first_arcs[states]
        counts = self._first_arcs[states + 1] - first_arcs
        origins = np.repeat(np.arange(len(states)), counts)
        first_rows = np.cumsum(counts) - counts
        return origins, np.arange(len(origins)) + (first_arcs - first_rows)[origins]

    def only(self, arcs: np.ndarray) -> "Subpaths":
        """Return the graph of these arcs alone."""
        return Subpaths(self.paths[arcs], self.costs[arcs], self.end)

    def reversed(self) -> tuple["Subpaths", np.ndarray]:
        """Return the reversed graph, in which the start and the end swap numbers, and each state's number there."""
        renumbered = np.array([self.end, *range(1, self.end), 0], np.uint8)
        paths = renumbered[self.paths[:, ::-1]]
        in_order = np.argsort(pack(paths))
        backwards = Subpaths(paths[in_order], self.costs[in_order], self.end)
        return backwards, backwards.state_after(renumbered[self.states[:, ::-1]])

    @cached_property
    def by_head(self) -> ArcsByHead:
        arcs = np.flatnonzero(self.is_target(self.paths[:, -1]))
        sources = self.paths[arcs, -2].astype(np.int64)
        arcs = arcs[np.argsort(sources * len(self.states) + self.heads[arcs])]
        return ArcsByHead(arcs, self.tails[arcs], self.heads[arcs], self.paths[arcs, -2], self.paths[arcs, -1])

    def is_target(self, waypoints: np.ndarray) -> np.ndarray:
        return (waypoints != 0) & (waypoints != self.end)

    def lengthened(self, problem: Problem, pairs: np.ndarray, stop: Callable[[], bool]) -> "Subpaths":
        """Return the graph of the next order, with a subpath for each of the sorted `pairs` of consecutive arcs.

        Each costs the mean of its pair or, if that is more, the bound of its own outer program.
        """
        paths = np.column_stack([self.paths[pairs[:, 0]], self.paths[pairs[:, 1], -1]])
        costs = self.costs[pairs].mean(axis=1)
        weights = _binomial(self.order + 1)
        # Those with equally many copies of the start, and of the end, are solved together and without the padding.
        starts = (paths == 0).sum(axis=1, dtype=np.uint8)
        ends = (paths == self.end).sum(axis=1, dtype=np.uint8)
        for start_count, end_count in product(range(paths.shape[1]), repeat=2):
            first = max(start_count - 1, 0)  # of the shares that belong to targets
            last = len(weights) - max(end_count - 1, 0)
            if first >= last:
                continue
            rows = np.flatnonzero((starts == start_count) & (ends == end_count))
            if len(rows):
                bounds = self._bounds(problem, paths[rows, first : last + 2], weights[first:last], stop)
                costs[rows] = np.maximum(costs[rows], bounds)
        return Subpaths(paths, costs, self.end)

    def _bounds(self, problem: Problem, paths: np.ndarray, weights: np.ndarray, stop: Callable[[], bool]) -> np.ndarray:
        """Return the outer program's bound for each path. Once `stop` returns True, the rest get 0."""
        packed = pack(paths)
        climb, descent = problem.vehicle.rates
        if climb == descent and paths[0, 0] != 0 and paths[0, -1] != self.end:
            packed = np.minimum(packed, pack(paths[:, ::-1]))  # a trajectory flown backwards keeps its accelerations
        _, distinct, representatives = np.unique(packed, return_index=True, return_inverse=True)
        bounds = np.zeros(len(distinct))
        for first in range(0, len(distinct), _BURST):
            if not stop():
                rows = distinct[first : first + _BURST]
                bounds[first : first + _BURST] = section_bounds(problem, paths[rows], _CELLS, shares=weights)
        return bounds[representatives]


def pack(paths: np.ndarray) -> np.ndarray:
    """Encode each row of waypoints as one number, which sorts as the rows do. Leading copies of the start add 0."""
    return paths @ (1 << _shifts(paths.shape[1]))


def unpack(numbers: np.ndarray, length: int) -> np.ndarray:
    return ((numbers[:, None] >> _shifts(length)) % 2**_BITS).astype(np.uint8)


def _shifts(length: int) -> np.ndarray:
    return _BITS * np.arange(length - 1, -1, -1)


def _binomial(order: int) -> np.ndarray:
    return np.array([math.comb(order - 1, k) for k in range(order)]) / 2 ** (order - 1)
