"""The tree of `exact`: prefixes of routes, bounded and branched a batch at a time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dvop_lib.model.plan import Solution
from dvop_lib.model.problem import Problem
from dvop_planner.exact.time_to_go import SubsetTimeToGo, TimeToGo, reward_step
from dvop_planner.flight.bracket import bracket
from dvop_planner.flight.sections import section_bounds
from dvop_planner.flight.stretch import Effort

BATCH = 1024  # nodes
PREFIX_CELLS = 3
_ROUTE_CELLS = (4, 14)
_SUM_ERROR = 1e-13  # relative; more than adding up rewards can round away
_MOST_UNDECIDED = 10  # routes, after which only those worth more are tried: ties can be exponentially many


class Nodes(NamedTuple):
    """Prefixes of equal length, as waypoints. `times` bound the windows that lie within them."""

    paths: np.ndarray
    rewards: np.ndarray
    times: np.ndarray

    def at(self, index: np.ndarray | slice) -> "Nodes":
        return Nodes(self.paths[index], self.rewards[index], self.times[index])


class Tree:
    """The routes that may be worth more than `best`. No flight collects more than `upper_bound`, at any moment."""

    table: TimeToGo
    subsets: SubsetTimeToGo | None = None  # stronger than `table`, where it is made

    def __init__(self, problem: Problem, best: Solution, stop: Callable[[], bool]) -> None:
        self.problem = problem
        self.best, self.reward, self.upper_bound = best, problem.reward_of(best.sequence), math.fsum(problem.rewards)
        self.nodes = self.work = 0  # bounded so far, and their legs
        self._undecided = list[float]()  # the rewards of routes that were neither flown nor refuted
        self._rewards, self._step = np.array([0, *problem.rewards]), reward_step(problem)
        self._budget, self._effort = problem.budget or math.inf, Effort(stop=stop)

    def use(self, table: TimeToGo) -> None:
        """Its windows must include those of all flights that reach `goal()`. It may change during a search."""
        self.table = table
        if len(beyond := np.flatnonzero(table.least_times()[1:] > self._budget)):
            self._refute_above(max([beyond[0] * table.grid.unit, *self._undecided]))

    def goal(self, floor: float = 0.0) -> float:
        """The least reward that beats both `floor` and the best."""
        conceded = max(self._undecided) if len(self._undecided) >= _MOST_UNDECIDED else 0
        return self._above(max(self.reward, self.on_lattice(floor), conceded))

    def _above(self, beaten: float) -> float:
        return beaten + max(self._step * (1 - 1e-6) - beaten * _SUM_ERROR, beaten * 10 * _SUM_ERROR)

    def explore(self, floor: float = 0.0) -> Iterator[None]:
        """Fly or refute every route that reaches `goal(floor)`. Yields between batches."""
        yield from self._branch(Nodes(np.zeros((1, 1), np.uint8), np.zeros(1), np.zeros(1)), floor)
        self._refute_above(max([floor, *self._undecided]))

    def on_lattice(self, reward: float) -> float:
        """Rounded down to what a route can be worth."""
        if self._step <= reward * _SUM_ERROR:
            return reward
        return math.floor(reward / self._step * (1 + _SUM_ERROR) + 1e-6) * self._step

    def _refute_above(self, reward: float) -> None:
        bound = min(self.upper_bound, self.on_lattice(reward))
        self.upper_bound = float(bound) if bound >= self._above(self.reward) else self.reward

    def _branch(self, parents: Nodes, floor: float) -> Iterator[None]:
        children, order = self._children(parents, self.goal(floor)), self.table.windows.order
        for first in range(0, len(children.paths), BATCH):
            yield
            nodes = children.at(slice(first, first + BATCH))
            if self.table.windows.order != order:  # their times are those of other windows
                nodes = nodes._replace(times=np.zeros(len(nodes.times)))
            nodes = self._bounded(nodes, self.goal(floor))
            if len((nodes := nodes.at(self._decide(nodes, floor))).paths):
                yield from self._branch(nodes, floor)

    def _visited(self, nodes: Nodes) -> np.ndarray:
        visited = np.zeros((len(nodes.paths), len(self._rewards)), np.float32)
        visited[np.arange(len(visited))[:, None], nodes.paths] = 1
        return visited

    def _children(self, parents: Nodes, goal: float) -> Nodes:
        """Those that the table allows, with no solve, and the most promising first."""
        windows, visited = self.table.windows, self._visited(parents)
        parent, arcs = windows.leaving(windows.state_after(parents.paths))
        target = windows.paths[arcs, -1] % windows.end  # the end counts as the start, which is visited
        parent, arcs, target = (column[visited[parent, target] == 0] for column in (parent, arcs, target))
        times, rewards = parents.times[parent] + windows.costs[arcs], parents.rewards[parent] + self._rewards[target]
        totals = times + (self.subsets or self.table)(goal - rewards, windows.heads[arcs], visited, parent)
        kept = np.flatnonzero(totals <= self._budget)
        kept = kept[np.argsort(totals[kept], kind="stable")]
        return Nodes(np.column_stack([parents.paths[parent[kept]], target[kept]]), rewards[kept], times[kept])

    def _bounded(self, nodes: Nodes, goal: float) -> Nodes:
        """Those that may still fit once the outer program has bounded their whole prefix."""
        windows, states = self.table.windows, self.table.windows.state_after(nodes.paths)
        nodes, states = nodes.at(states >= 0), states[states >= 0]
        allowed = self._budget - (self.subsets or self.table)(
            goal - nodes.rewards, states, self._visited(nodes), np.arange(len(states))
        )
        nodes, allowed = nodes.at(nodes.times <= allowed), allowed[nodes.times <= allowed]
        self.nodes, self.work = self.nodes + len(allowed), self.work + nodes.paths.size
        if (count := nodes.paths.shape[1] - 2) <= 1:  # a triplet or less
            return nodes
        bounds = section_bounds(self.problem, nodes.paths, PREFIX_CELLS, allowed, windows.prefix_shares(count))
        times = np.maximum(nodes.times, bounds)
        return nodes._replace(times=times).at(times <= allowed)

    def _decide(self, nodes: Nodes, floor: float) -> np.ndarray:
        """Take the nodes that reach the goal on to the end. Returns which nodes are left to branch.

        Dropping a target never slows a flight, so a route that exceeds the budget refutes all that extend it.
        """
        times, whole = np.zeros(len(nodes.paths)), np.flatnonzero(nodes.rewards >= self.goal(floor))
        for cells in _ROUTE_CELLS:
            routes = np.column_stack([nodes.paths[whole], np.full(len(whole), len(self._rewards))])
            times[whole] = section_bounds(self.problem, routes, cells, self._budget)
            whole = whole[times[whole] <= self._budget]
        for i in whole[np.lexsort((times[whole], -nodes.rewards[whole]))]:
            if nodes.rewards[i] >= self.goal(floor):
                sequence = tuple((nodes.paths[i, 1:] - 1).tolist())
                times[i], flight = bracket(self.problem, sequence, math.inf, self._effort)
                if flight:
                    self.best, self.reward = Solution(sequence, flight), self.problem.reward_of(sequence)
                    self._refute_above(self.upper_bound)
                elif times[i] <= self._budget:
                    self._undecided.append(self.problem.reward_of(sequence))
        return times <= self._budget
