"""The least sum of windows that collects a given reward and reaches the end (docs/exact.md)."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import leaf
from dvop_lib.model.problem import Problem
from dvop_planner.exact.windows import Windows
from dvop_planner.subsets import onward_costs, squeezed, subset_sums
from dvop_planner.threads import in_slices

NEVER = 2**15 - 1  # ticks; times are rounded down to 16 bits, and the sum of two must fit
TOLL_ROUNDS = 16
_TOLL_NEIGHBOURS = 5  # at order 1; longer windows remember enough themselves
_THREAD_ENTRIES = 200_000  # the fewest that are worth waking a thread for


def reward_step(problem: Problem) -> float:
    """The greatest common divisor of the rewards as written: two routes' rewards differ by a multiple of it."""
    rewards = [Fraction(repr(reward)) for reward in problem.rewards]
    denominator = math.lcm(*(reward.denominator for reward in rewards))
    return math.gcd(*(int(reward * denominator) for reward in rewards)) / denominator


def in_ticks(times: np.ndarray, tick: float) -> np.ndarray:
    """Rounded down."""
    return np.minimum(times / tick, NEVER).astype(np.uint16, order="C")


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


class _Arcs(NamedTuple):
    """In the order of `Windows.by_head`. Each goes from the waypoint `sources` to a target."""

    tails: np.ndarray
    heads: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    ticks: np.ndarray


class TimeToGo:
    """A lower bound on the windows after a state, for any goal and up to the budget: an ng-route table.

    It is tabulated for the reward still needed, the state, and which of its last waypoint's nearest `neighbours` are
    visited; other targets may be visited again. Each visit pays that target's toll, and the tolls of all unvisited
    targets are refunded, so a true route gains nothing by tolls and one that repeats a target loses.
    """

    def __init__(
        self,
        problem: Problem,
        triplets: np.ndarray | Windows,
        grid: Grid,
        neighbours: int,
        tolls: np.ndarray | None = None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        size, budget = len(grid.units), problem.budget or math.inf
        self.windows = windows = triplets if isinstance(triplets, Windows) else Windows.of_triplets(triplets)
        self.neighbours, self.tolls = min(neighbours, size - 2), np.zeros(size) if tolls is None else tolls
        self._tick = 1.5 * (budget + self.tolls.sum()) / NEVER
        self._bits, self._recalled = _neighbourhoods(problem, self.neighbours)
        self._ticks = in_ticks(windows.costs + np.append(self.tolls, 0)[windows.paths[:, -1]], self._tick)

        # Indexed [level, state, memory], so that the last axis runs through vector registers.
        table = np.empty((grid.levels, len(windows.states), 1 << self.neighbours), np.uint16)
        finish = np.where(windows.states[:, 0] == windows.end, 0, NEVER).astype(np.uint16)
        _relax(finish, windows.tails, windows.heads, self._ticks)
        table[0], self._table, self.grid = finish[:, None], table, grid
        rows = windows.by_head
        sources, targets = windows.paths[rows, -2], windows.paths[rows, -1]
        arcs = _Arcs(windows.tails[rows], windows.heads[rows], sources, targets, self._ticks[rows])
        for level in range(1, grid.levels):
            if stop() or table[level - 1, 0, 0] * self._tick - self.tolls.sum() > budget:
                self.grid = grid._replace(levels=level)  # higher levels are bounded by the last one
                break
            table[level] = NEVER
            in_slices(partial(self._fill, level, arcs), len(rows), _THREAD_ENTRIES >> max(self.neighbours, 4))

    def _fill(self, level: int, arcs: _Arcs, part: slice) -> None:
        """A thread takes all the arcs from a waypoint, so no two write one row."""
        first, last = (
            arcs.sources.searchsorted(arcs.sources[i]) if i < len(arcs.sources) else i for i in (part.start, part.stop)
        )
        own, rest = _Arcs(*(column[first:last] for column in arcs)), np.empty(1 << self.neighbours, np.uint16)
        _fill_level(self._table, level, self.grid.units, self._recalled, own, rest)

    def __call__(self, needed: np.ndarray, states: np.ndarray, visited: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each state, `rows` names its row of flags in `visited`, where its last waypoint need not be marked."""
        last, unvisited = self.windows.states[states, -1], 1 - visited
        memory = (visited @ self._bits)[rows, last].astype(np.intp)
        refund = (unvisited @ self.tolls)[rows] - unvisited[rows, last] * self.tolls[last]
        return self._table[self.grid.level(needed), states, memory] * self._tick - refund

    def least_times(self) -> np.ndarray:
        """For each level, a lower bound on a whole route that reaches it."""
        return self._table[: self.grid.levels, 0, 0] * self._tick - self.tolls.sum()

    def by_state(self, most: int) -> np.ndarray:
        """Seconds with tolls, indexed [state, level up to `most`], if no other visit than the state's is known."""
        states, bits = self.windows.states, np.pad(self._bits, (0, 1)).astype(np.intp)
        levels, memory = np.arange(most + 1).clip(max=self.grid.levels - 1), bits[states, states[:, -1:]].sum(axis=1)
        ticks = self._table[levels, np.arange(len(states))[:, None], memory[:, None]]
        return ticks * np.float32(self._tick * (1 - 1e-6))  # less what single precision may round up

    def visits(self) -> np.ndarray:
        """How often the cheapest relaxed route to the top level visits each waypoint."""
        windows, units, level = self.windows, self.grid.units, self.grid.levels - 1
        counts, state, memory = np.zeros(len(units)), 0, 0
        while level > 0 and self._table[level, state, memory] < NEVER:
            arcs = windows.leaving(np.array([state]))[1]
            arcs = arcs[windows.paths[arcs, -1] % windows.end > 0]
            targets, heads = windows.paths[arcs, -1], windows.heads[arcs]
            kept, levels = self._recalled[windows.states[state, -1], targets, memory], (level - units[targets]).clip(0)
            best = np.where(kept < 0, np.inf, self._ticks[arcs] + self._table[levels, heads, kept]).argmin()
            counts[targets[best]] += 1
            level, state, memory = levels[best], heads[best], kept[best]
        return counts


class SubsetTimeToGo:
    """Called as `TimeToGo` is, but it remembers every visit, which is the strongest bound on triplets.

    It bounds the routes that go to the end as soon as they reach `goal`. Dropping a target never slows a flight, so
    that bounds all flights which reach `goal`, or any higher one.
    """

    def __init__(self, problem: Problem, triplets: Windows, goal: float, stop: Callable[[], bool]) -> None:
        size, self._tick = len(problem.targets), 1.5 * (problem.budget or math.inf) / NEVER
        self._states = triplets.states.astype(np.intp) - 1  # as targets, among which the start is -1
        inner = triplets.paths[:, 1] % triplets.end > 0
        j, i, k = triplets.paths[inner].T.astype(np.intp) - 1
        turns = np.full((size + 1, size, size), NEVER, np.uint16)
        turns[k, i, np.where(j < 0, i, j)] = in_ticks(triplets.costs[inner], self._tick)
        reached = subset_sums(problem.rewards) >= goal * (1 - 1e-13)
        self._table = onward_costs(turns, reached[::-1].copy(), NEVER, stop)  # reversed, by what is left unvisited

    def __call__(self, needed: np.ndarray, states: np.ndarray, visited: np.ndarray, rows: np.ndarray) -> np.ndarray:
        left = ((1 - visited[:, 1:]) @ 2.0 ** np.arange(len(self._table))).astype(np.intp)[rows]
        j, i = self._states[states].T
        return self._table[i, squeezed(left, i), np.where(j < 0, i, j)] * self._tick


def find_tolls(
    problem: Problem, windows: Windows, grid: Grid, stop: Callable[[], bool], start: np.ndarray | None = None
) -> np.ndarray:
    """Raise the bound on routes to the top level by subgradient ascent. Any tolls >= 0 give valid bounds."""
    size = len(grid.units)
    best = tolls = np.zeros(size) if start is None else start
    highest, direction = -np.inf, np.zeros(size)
    steps = np.geomspace(0.4, 0.03, 2 * TOLL_ROUNDS) if start is None else np.geomspace(0.2, 0.03, TOLL_ROUNDS)
    for step in steps * (problem.budget or math.inf) / size:
        table = TimeToGo(problem, windows, grid, _TOLL_NEIGHBOURS // windows.order, tolls, stop)
        if stop():
            break
        if table.grid.levels < grid.levels:  # out of reach already
            return tolls
        if (least := table.least_times()[-1]) > highest:
            best, highest = tolls, least
        surplus = table.visits() - 1
        direction = 0.75 * direction + 0.25 * np.where(tolls > 0, surplus, np.maximum(surplus, 0))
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
def _relax(finish: np.ndarray, tails: np.ndarray, heads: np.ndarray, ticks: np.ndarray) -> None:
    """The cheapest way to the end when no reward is needed, by Bellman and Ford."""
    changed = True
    while changed:
        changed = False
        for arc in range(len(tails) - 1, -1, -1):
            total = np.uint16(ticks[arc] + finish[heads[arc]])
            if total < finish[tails[arc]]:
                finish[tails[arc]], changed = total, True


@leaf
def _fill_level(
    table: np.ndarray, level: int, units: np.ndarray, recalled: np.ndarray, arcs: _Arcs, rest: np.ndarray
) -> None:
    """Push each head's row of memories, as its tails see it, to those tails."""
    head, least = -1, np.uint16(NEVER)
    for arc in range(len(arcs.tails)):
        if arcs.heads[arc] != head:
            head, target = arcs.heads[arc], arcs.targets[arc]
            onward, kept = table[max(level - units[target], 0), head], recalled[arcs.sources[arc], target]
            least = onward[0]
            for memory in range(len(rest) if least < NEVER else 0):
                rest[memory] = NEVER if kept[memory] < 0 else onward[np.uint16(kept[memory])]
        turn = arcs.ticks[arc]
        if turn + least < NEVER:
            row = table[level, arcs.tails[arc]]
            for memory in range(len(rest)):
                row[memory] = min(row[memory], np.uint16(turn + rest[memory]))
