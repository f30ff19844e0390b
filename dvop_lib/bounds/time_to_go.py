"""The least sum of triplets that collects a given reward and reaches the end: an ng-route table (docs/exact.md)."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import leaf
from dvop_lib.model.problem import Problem

NEVER = 2**15 - 1  # ticks; times are rounded down to 16 bits, and the sum of two must fit
_TOLL_NEIGHBOURS, _TOLL_ROUNDS = 5, 25


def reward_step(problem: Problem) -> float:
    """The greatest common divisor of the rewards as written: two routes' rewards differ by a multiple of it."""
    rewards = [Fraction(repr(reward)) for reward in problem.rewards]
    denominator = math.lcm(*(reward.denominator for reward in rewards))
    return math.gcd(*(int(reward * denominator) for reward in rewards)) / denominator


def in_ticks(triplets: np.ndarray, tick: float) -> np.ndarray:
    """Rounded down, and indexed [current, next, previous]."""
    return np.minimum(triplets[:-1, :-1].transpose(1, 2, 0) / tick, NEVER).astype(np.uint16, order="C")


class Grid(NamedTuple):
    """Rewards in whole units, rounded up. A table has a level for each number of units still needed."""

    unit: float
    units: np.ndarray  # of each waypoint but the end
    levels: int

    def level(self, needed: np.ndarray | float) -> np.ndarray:
        return np.ceil(np.clip(needed, 0, (self.levels - 1) * self.unit) / self.unit - 1e-7).astype(np.intp)


def reward_grid(problem: Problem, most: float, most_levels: int) -> Grid:
    """One that reaches `most`, and is exact if the rewards' common divisor allows."""
    unit = max(reward_step(problem), most / (most_levels - 1))
    levels = math.ceil(most / unit - 1e-7) + 1
    units = np.ceil(np.minimum([0, *problem.rewards], levels * unit) / unit * (1 - 1e-12))
    return Grid(unit, np.maximum(units, 1).astype(np.int64), levels)


class TimeToGo:
    """A lower bound on the shares of the current target and all later ones, for any goal and up to the budget.

    A state is the reward still needed, the current and the previous waypoint, and which of the current one's nearest
    `neighbours` are visited; other targets may be visited again. Each visit pays that target's toll, and the tolls of
    all unvisited targets are refunded, so a true route gains nothing by tolls and one that repeats a target loses.
    """

    def __init__(
        self,
        problem: Problem,
        triplets: np.ndarray,
        grid: Grid,
        neighbours: int,
        tolls: np.ndarray | None = None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        size, budget = len(grid.units), problem.budget or math.inf
        self.neighbours, self.tolls = min(neighbours, size - 2), np.zeros(size) if tolls is None else tolls
        self._tick = 1.5 * (budget + self.tolls.sum()) / NEVER
        self._bits, self._recalled = _neighbourhoods(problem, self.neighbours)
        self._ticks = in_ticks(triplets + np.append(self.tolls, 0), self._tick)

        # Indexed [level, current, previous, memory], so that the longest axis runs through vector registers.
        table = np.empty((grid.levels, size, size, 1 << self.neighbours), np.uint16)
        table[0] = self._ticks[:, -1, :, None]
        self._table, self.grid, rest = table, grid, np.empty(table.shape[3], np.uint16)
        for level in range(1, grid.levels):
            if stop() or (level > 1 and self._first_visits(level - 1).min() - self.tolls.sum() > budget):
                self.grid = grid._replace(levels=level)  # higher levels are bounded by the last one
                break
            _fill_level(table, level, grid.units, self._ticks, self._recalled, rest)

    @staticmethod
    def entries(grid: Grid, neighbours: int) -> int:
        """Of such a table; each takes two bytes."""
        return grid.levels * len(grid.units) ** 2 << neighbours

    def __call__(
        self, needed: np.ndarray, previous: np.ndarray, current: np.ndarray, visited: np.ndarray
    ) -> np.ndarray:
        """`visited` has a row of flags over the waypoints for each row of the other arguments, which broadcast."""
        rows, unvisited = np.arange(len(visited))[:, None], 1 - visited
        memory = (visited @ self._bits)[rows, current].astype(np.intp)
        refund = (unvisited @ self.tolls)[:, None] - unvisited[rows, current] * self.tolls[current]
        return self._table[self.grid.level(needed), current, previous, memory] * self._tick - refund

    def least_times(self) -> np.ndarray:
        """For each level, a lower bound on a whole route that reaches it."""
        return self._first_visits(np.arange(self.grid.levels)[:, None]).min(axis=1) - self.tolls.sum()

    def visits(self) -> np.ndarray:
        """How often the cheapest relaxed route to the top level visits each waypoint."""
        units, level = self.grid.units, self.grid.levels - 1
        counts, everywhere = np.zeros(len(units)), np.arange(len(units))
        previous, current, memory = 0, int(self._first_visits(level).argmin()) + 1, 0
        while level > 0:
            counts[current], level = counts[current] + 1, level - units[current]
            kept = self._recalled[current, :, memory]
            rest = self._table[np.maximum(level - units, 0), everywhere, current, kept]
            totals = np.where(kept < 0, np.inf, self._ticks[current, :-1, previous] + rest)
            previous, current = current, int(totals[1:].argmin()) + 1
            memory = max(kept[current], 0)
        return counts

    def _first_visits(self, level: np.ndarray | int) -> np.ndarray:
        targets = np.arange(1, len(self.tolls))
        return self._table[np.maximum(level - self.grid.units[1:], 0), targets, 0, 0] * self._tick + self.tolls[1:]


def find_tolls(problem: Problem, triplets: np.ndarray, grid: Grid, stop: Callable[[], bool]) -> np.ndarray:
    """Raise the bound on routes to the top level by subgradient ascent. Any tolls >= 0 give valid bounds."""
    size = len(grid.units)
    best = tolls = direction = np.zeros(size)
    highest = -np.inf
    for step in np.geomspace(0.3, 0.01, _TOLL_ROUNDS) * (problem.budget or math.inf) / size:
        table = TimeToGo(problem, triplets, grid, _TOLL_NEIGHBOURS, tolls, stop)
        if stop():
            break
        if table.grid.levels < grid.levels:  # out of reach already
            return tolls
        if (least := table.least_times()[-1]) > highest:
            best, highest = tolls, least
        surplus = table.visits() - 1
        direction = 0.6 * direction + 0.4 * np.where(tolls > 0, surplus, np.maximum(surplus, 0))
        tolls = np.maximum(tolls + step * direction, 0)
    return best


def _neighbourhoods(problem: Problem, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`bits[i, j]` is the bit of target i in the memory of j, or 0.

    `recalled[j, k, m]` is the memory of k on coming from j with memory m, or -1 if that remembers k.
    """
    points = problem.waypoints()[:-1]
    distances = problem.vehicle.norm(points[:, None] - points)
    distances[:, 0] = np.inf
    np.fill_diagonal(distances, np.inf)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :count]
    bits = np.zeros(distances.shape, np.float32)
    bits[nearest, np.arange(len(points))[:, None]] = 1 << np.arange(count)
    memories = np.arange(1 << count, dtype=np.int16)
    flags = (memories >> np.arange(count)[:, None] & 1).astype(np.float32)
    recalled = (bits[nearest].transpose(0, 2, 1) @ flags + bits[:, :, None]).astype(np.int16)
    recalled[memories & bits.T.astype(np.int16)[:, :, None] > 0] = -1
    return bits, recalled


@leaf
def _fill_level(
    table: np.ndarray, level: int, units: np.ndarray, ticks: np.ndarray, recalled: np.ndarray, rest: np.ndarray
) -> None:
    for current in range(1, len(units)):
        table[level, current] = NEVER
        for following in range(1, len(units)):
            onward, kept = table[max(level - units[following], 0), following, current], recalled[current, following]
            for memory in range(len(rest)):
                rest[memory] = NEVER if kept[memory] < 0 else onward[np.uint16(kept[memory])]
            for previous in range(len(units)):
                turn, row = ticks[current, following, previous], table[level, current, previous]
                if turn < NEVER:
                    for memory in range(len(rest)):
                        row[memory] = min(row[memory], np.uint16(turn + rest[memory]))
