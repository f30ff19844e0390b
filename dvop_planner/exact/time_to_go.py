"""Tables of the *time to go*: the least sum of subpaths that collects a given reward and reaches the end.

`TimeToGo` and `SubsetTimeToGo` are lower bounds (docs/exact.md). They store whole *ticks* of 16 bits, with each time
rounded down.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import leaf
from dvop_planner.exact.held_karp import onward_costs, squeezed, subset_sums
from dvop_planner.exact.rewards import reward_step
from dvop_planner.exact.subpaths import Subpaths
from dvop_planner.model.problem import Problem
from dvop_planner.runtime.threads import in_slices, side_by_side, thread_count

NEVER = 2**15 - 1  # the ticks of what is impossible; the sum of two still fits 16 bits
_CLEARED_LEVELS = 16  # initialised at a time, so that levels which are never reached take no memory
_THREAD_ENTRIES = 200_000  # the fewest that are worth waking a thread for


def _in_ticks(times: np.ndarray, tick: float) -> np.ndarray:
    return np.minimum(times / tick, NEVER).astype(np.uint16, order="C")


class Grid(NamedTuple):
    """Rewards in whole units, each rounded up so that a true route always has enough.

    A table has one *level* for each number of units that may still be needed.
    """

    unit: float
    units: np.ndarray  # the reward of each waypoint but the end
    levels: int

    def level(self, needed: np.ndarray | float) -> np.ndarray:
        """Return the level of a reward. One beyond the grid gets the top level, which only weakens the bound."""
        return np.ceil(np.clip(needed, 0, (self.levels - 1) * self.unit) / self.unit - 1e-7).astype(np.intp)


def reward_grid(problem: Problem, most: float, most_levels: int) -> Grid:
    """Return a grid that reaches the reward `most`. Its unit is the rewards' common divisor, if the levels allow."""
    unit = max(reward_step(problem), most / (most_levels - 1))
    levels = math.ceil(most / unit - 1e-7) + 1
    rewards = np.minimum([0, *problem.rewards], levels * unit)
    units = np.ceil(rewards / unit * (1 - 1e-12))
    return Grid(unit, np.maximum(units, 1).astype(np.int64), levels)


class TimeToGo:
    """The ng-route relaxation of vehicle routing, by dynamic programming over the reward still needed.

    An entry is indexed by that reward's level, by the state of the graph of subpaths, and by a *memory*: a bit for each
    of the last waypoint's nearest `neighbours`, set if it is visited. Other targets are forgotten, and may be visited
    again, so the table ranges over all true routes and more.

    `triplets` is the table of triplets, or a graph of subpaths of any order. `tolls` are the Lagrange multipliers, in
    seconds, of the constraints that each target is visited at most once. Each visit adds its target's multiplier, and a
    look-up subtracts those of all unvisited targets. So they never raise the cost of a true route, but penalise a route
    that repeats a target.
    """

    def __init__(
        self,
        problem: Problem,
        triplets: np.ndarray | Subpaths,
        grid: Grid,
        neighbours: int,
        tolls: np.ndarray | None = None,
        stop: Callable[[], bool] = lambda: False,
    ) -> None:
        subpaths = triplets if isinstance(triplets, Subpaths) else Subpaths.of_triplets(triplets)
        self.subpaths = subpaths
        self.grid = grid
        self.neighbours = min(neighbours, len(problem.targets) - 1)
        self._budget = problem.budget or math.inf
        self._memory_bits, self._next_memory = _neighbourhoods(problem, self.neighbours)

        # The memory is the last axis, so that it runs through vector registers.
        self._table = np.empty((grid.levels, len(subpaths.states), 2**self.neighbours), np.uint16)
        entries = len(subpaths.by_head.numbers) * 2 ** max(self.neighbours, 4)
        self._parts = subpaths.by_head.divided(min(thread_count(), entries // _THREAD_ENTRIES))
        self.fill(np.zeros(len(grid.units)) if tolls is None else tolls, stop)

    def fill(self, multipliers: np.ndarray, stop: Callable[[], bool]) -> None:
        """Fill the table, or fill it again, level by level. Threads share each level by the sources of its arcs."""
        subpaths = self.subpaths
        table = self._table
        parts = self._parts
        self.multipliers = multipliers
        self._tick = 1.5 * (self._budget + multipliers.sum()) / NEVER
        self._ticks = np.empty(len(subpaths.costs), np.uint16)
        by_waypoint = np.append(multipliers, 0)

        def convert_costs(arcs: slice) -> None:
            self._ticks[arcs] = _in_ticks(subpaths.costs[arcs] + by_waypoint[subpaths.paths[arcs, -1]], self._tick)

        in_slices(convert_costs, len(self._ticks), _THREAD_ENTRIES // 4)
        to_the_end = np.where(subpaths.states[:, 0] == subpaths.end, 0, NEVER).astype(np.uint16)
        _shortest_paths(to_the_end, subpaths.tails, subpaths.heads, self._ticks)
        table[0] = to_the_end[:, None]
        ticks = side_by_side(lambda part: self._ticks[part.numbers], parts)

        def fill_part(level: int, number: int) -> None:
            arcs = parts[number]
            onward = np.empty(2**self.neighbours, np.uint16)
            _fill_level(
                table,
                level,
                self.grid.units,
                self._next_memory,
                arcs.tails,
                arcs.heads,
                arcs.sources,
                arcs.targets,
                ticks[number],
                onward,
            )

        for level in range(1, self.grid.levels):
            last_is_out_of_reach = table[level - 1, 0, 0] * self._tick - multipliers.sum() > self._budget
            if stop() or last_is_out_of_reach:
                self.grid = self.grid._replace(levels=level)  # higher levels are bounded by the last one
                return
            if (level - 1) % _CLEARED_LEVELS == 0:
                next_levels = table[level : level + _CLEARED_LEVELS]
                side_by_side(lambda rows: rows.fill(NEVER), np.array_split(next_levels, len(parts)))
            side_by_side(partial(fill_part, level), range(len(parts)))

    def __call__(self, needed: np.ndarray, states: np.ndarray, visited: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the time to go, in seconds, from each of the states with the reward that is `needed` there.

        `rows` gives each state its row of flags in `visited`. Its own last waypoint need not be flagged there, so that
        all children can use their parent's row.
        """
        last = self.subpaths.states[states, -1]
        memory = (visited @ self._memory_bits)[rows, last].astype(np.intp)
        unvisited = 1 - visited
        unvisited_multipliers = (unvisited @ self.multipliers)[rows] - unvisited[rows, last] * self.multipliers[last]
        return self._table[self.grid.level(needed), states, memory] * self._tick - unvisited_multipliers

    def least_times(self) -> np.ndarray:
        """Return, for each level, a lower bound on the time of a whole route that reaches it."""
        return self._table[: self.grid.levels, 0, 0] * self._tick - self.multipliers.sum()

    def by_state(self, top_level: int) -> np.ndarray:
        """Return the time to go in seconds, multipliers included, by state and level.

        Only the state's own waypoints count as visited, so the time holds for every prefix that ends in that state.
        """
        states = self.subpaths.states
        memory_bits = np.pad(self._memory_bits, (0, 1)).astype(np.intp)  # with the end, which has none
        memory = memory_bits[states, states[:, -1:]].sum(axis=1)
        levels = np.arange(top_level + 1).clip(max=self.grid.levels - 1)
        tick = np.float32(self._tick * (1 - 1e-6))  # less what single precision may round up
        seconds = np.empty((len(states), len(levels)), np.float32)

        def look_up(part: slice) -> None:
            seconds[part] = self._table[levels, np.arange(len(states))[part, None], memory[part, None]] * tick

        in_slices(look_up, len(states), _THREAD_ENTRIES // len(levels) + 1)
        return seconds

    def visits(self) -> np.ndarray:
        """Count how often the table's cheapest route to its top level visits each waypoint."""
        subpaths = self.subpaths
        counts = np.zeros(len(self.grid.units))
        level = self.grid.levels - 1
        state = 0  # the start
        memory = 0
        while level > 0 and self._table[level, state, memory] < NEVER:
            _, arcs = subpaths.leaving(np.array([state]))
            arcs = arcs[subpaths.is_target(subpaths.paths[arcs, -1])]
            targets = subpaths.paths[arcs, -1]
            levels = (level - self.grid.units[targets]).clip(min=0)
            memories = self._next_memory[subpaths.states[state, -1], targets, memory]
            totals = self._ticks[arcs] + self._table[levels, subpaths.heads[arcs], memories]
            best = np.where(memories < 0, np.inf, totals).argmin()
            counts[targets[best]] += 1
            level = levels[best]
            state = subpaths.heads[arcs[best]]
            memory = memories[best]
        return counts


class SubsetTimeToGo:
    """A table that remembers every visit, which is the strongest bound on triplets. It is called as `TimeToGo` is.

    It bounds the routes that go to the end as soon as they reach `goal`. Dropping a target never slows a trajectory,
    so that bounds all trajectories which reach `goal`, or any higher one.
    """

    def __init__(self, problem: Problem, triplets: Subpaths, goal: float, stop: Callable[[], bool]) -> None:
        # `held_karp` numbers the targets from 0, so the start is -1 here. In its table, a target that follows the start
        # stands as its own predecessor.
        size = len(problem.targets)
        self._tick = 1.5 * (problem.budget or math.inf) / NEVER
        self._states = triplets.states.astype(np.intp) - 1

        spans_a_share = triplets.is_target(triplets.paths[:, 1])
        before, via, after = triplets.paths[spans_a_share].T.astype(np.intp) - 1
        turns = np.full((size + 1, size, size), NEVER, np.uint16)
        turns[after, via, np.where(before < 0, via, before)] = _in_ticks(triplets.costs[spans_a_share], self._tick)

        done_by_visited = subset_sums(problem.rewards) >= goal * (1 - 1e-13)
        done_by_unvisited = done_by_visited[::-1].copy()
        self._table = onward_costs(turns, done_by_unvisited, NEVER, stop)

    def __call__(self, needed: np.ndarray, states: np.ndarray, visited: np.ndarray, rows: np.ndarray) -> np.ndarray:
        bits = 2.0 ** np.arange(len(self._table))
        unvisited = ((1 - visited[:, 1:]) @ bits).astype(np.intp)[rows]
        before, last = self._states[states].T
        return self._table[last, squeezed(unvisited, last), np.where(before < 0, last, before)] * self._tick


def _neighbourhoods(problem: Problem, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the two tables that define memories of the `count` nearest targets.

    `bits[i, j]` is the bit that stands for target i in the memory at j, or 0 if i is not among j's nearest.
    `next_memory[j, k, m]` is the memory at k after coming from j with the memory m; or -1 if m says that k is visited.
    """
    points = problem.waypoints()[:-1]
    distances = problem.vehicle.norm(points[:, None] - points)
    distances[:, 0] = np.inf  # the start is nobody's neighbour
    np.fill_diagonal(distances, np.inf)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :count]
    bits = np.zeros(distances.shape, np.float32)
    bits[nearest, np.arange(len(points))[:, None]] = 2 ** np.arange(count)

    memories = np.arange(2**count, dtype=np.int16)
    is_set = ((memories >> np.arange(count)[:, None]) & 1).astype(np.float32)  # by place in a memory, and memory
    carried_over = bits[nearest].transpose(0, 2, 1) @ is_set  # the targets that j remembers and k has a bit for
    next_memory = (carried_over + bits[:, :, None]).astype(np.int16)  # and j itself
    remembers_k = (memories & bits.T.astype(np.int16)[:, :, None]) > 0
    next_memory[remembers_k] = -1
    return bits, next_memory


@leaf
def _shortest_paths(to_the_end: np.ndarray, tails: np.ndarray, heads: np.ndarray, ticks: np.ndarray) -> None:
    """Lower each state's entry to the cost of its shortest path to the end, by Bellman-Ford. That is level 0."""
    changed = True
    while changed:
        changed = False
        for arc in range(len(tails) - 1, -1, -1):
            total = np.uint16(ticks[arc] + to_the_end[heads[arc]])
            if total < to_the_end[tails[arc]]:
                to_the_end[tails[arc]] = total
                changed = True


@leaf
def _fill_level(
    table: np.ndarray,
    level: int,
    units: np.ndarray,
    next_memory: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    ticks: np.ndarray,
    onward: np.ndarray,
) -> None:
    """For each arc and memory: table[level, tail] = min(itself, the arc's ticks + table[a lower level, head]).

    Arcs with one head come together, and share `onward`: the head's entries, by the memory before the arc.
    """
    head = -1
    least_onward = np.uint16(NEVER)
    for arc in range(len(tails)):
        if heads[arc] != head:
            head = heads[arc]
            target = targets[arc]
            head_row = table[max(level - units[target], 0), head]
            memory_after = next_memory[sources[arc], target]
            least_onward = head_row[0]  # an empty memory forbids nothing
            if least_onward < NEVER:
                for memory in range(len(onward)):
                    onward[memory] = NEVER if memory_after[memory] < 0 else head_row[np.uint16(memory_after[memory])]
        cost = ticks[arc]
        if cost + least_onward < NEVER:
            tail_row = table[level, tails[arc]]
            for memory in range(len(onward)):
                tail_row[memory] = min(tail_row[memory], np.uint16(cost + onward[memory]))
