"""The tree of `exact`. A node is a *prefix*, the beginning of a route; nodes are bounded and branched in batches.

A prefix's lower bound has two parts: the time of its own subpaths, and the table's time to go after it, for the reward
that it still lacks.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dvop_planner.constraints.trajectories import TrajectorySolver
from dvop_planner.exact.rewards import next_above, reward_step, rounded_down
from dvop_planner.exact.time_to_go import SubsetTimeToGo, TimeToGo
from dvop_planner.flight.sections import section_bounds
from dvop_planner.flight.stretch import Effort
from dvop_planner.model.plan import Solution
from dvop_planner.model.problem import Problem

# The size of a batch, in nodes. A short search does better with small batches, and threads with large ones.
BATCH = 1024  # the first and smallest size
_WORK_PER_NODE = 100  # a batch grows by one node for this much work done
_MOST_BATCH_LEGS = 150_000  # so that a time limit is kept

PREFIX_CELLS = 3  # for each leg, in the outer program of a prefix
_ROUTE_CELLS = (4, 14)  # and in the two of a whole route

# After this many undecided routes, only those worth more are tried, since there can be exponentially many ties.
_MOST_UNDECIDED = 10


class Nodes(NamedTuple):
    """Prefixes of equal length, one a row."""

    paths: np.ndarray  # waypoints, beginning with the start
    rewards: np.ndarray
    times: np.ndarray  # lower bounds on the sum of the subpaths that lie within the prefix

    def at(self, index: np.ndarray | slice) -> "Nodes":
        return Nodes(self.paths[index], self.rewards[index], self.times[index])


class Tree:
    """Searches the routes that may be worth more than `best`. At any moment, none collects more than `upper_bound`."""

    table: TimeToGo  # `Strengthener` supplies both
    subsets: SubsetTimeToGo | None = None  # stronger than `table`, and used in its place once it is made

    def __init__(self, problem: Problem, best: Solution, stop: Callable[[], bool]) -> None:
        self.problem = problem
        self.best = best
        self.reward = problem.reward_of(best.sequence)
        self.upper_bound = math.fsum(problem.rewards)
        self.nodes = 0  # bounded so far
        self.work = 0  # the legs of the nodes bounded so far
        self._undecided: list[float] = []  # the rewards of routes that were neither flown nor refuted
        self._rewards = np.array([0, *problem.rewards])  # by waypoint, without the end
        self.reward_step = reward_step(problem)
        self._budget = problem.budget or math.inf
        self._solver = TrajectorySolver(problem)
        self._effort = Effort(stop=stop)

    def use(self, table: TimeToGo) -> None:
        """Switch to a table, even during a search. Its graph must hold every route that reaches `goal()` in time."""
        self.table = table
        levels_out_of_reach = 1 + np.flatnonzero(table.least_times()[1:] > self._budget)
        if len(levels_out_of_reach):
            self._refute_above((levels_out_of_reach[0] - 1) * table.grid.unit)

    def goal(self, threshold: float = 0.0) -> float:
        """Return the least reward that is still worth searching for.

        It exceeds both the best reward and `threshold`. Once many routes are undecided, it exceeds theirs too.
        """
        given_up = max(self._undecided) if len(self._undecided) >= _MOST_UNDECIDED else 0
        return next_above(max(self.reward, rounded_down(threshold, self.reward_step), given_up), self.reward_step)

    def explore(self, threshold: float = 0.0) -> Iterator[None]:
        """Fly or refute every route that reaches `goal(threshold)`. It yields before each batch, for other work."""
        root = Nodes(paths=np.zeros((1, 1), np.uint8), rewards=np.zeros(1), times=np.zeros(1))
        yield from self._branch(root, threshold)
        self._refute_above(threshold)

    def _refute_above(self, reward: float) -> None:
        """Record that all routes worth more are refuted, except the best and the undecided."""
        bound = min(self.upper_bound, rounded_down(max([reward, *self._undecided]), self.reward_step))
        self.upper_bound = float(bound) if bound >= next_above(self.reward, self.reward_step) else self.reward

    def _branch(self, parents: Nodes, threshold: float) -> Iterator[None]:
        """Search the subtrees of the parents depth first, one batch of their children at a time."""
        children = self._children(parents, self.goal(threshold))
        order = self.table.subpaths.order
        while len(children.paths):
            yield
            most_nodes = _MOST_BATCH_LEGS // children.paths.shape[1]
            size = max(min(self.work // _WORK_PER_NODE, most_nodes), BATCH)
            nodes = children.at(slice(size))
            children = children.at(slice(size, None))
            if self.table.subpaths.order != order:  # the table has changed, and their times are of other subpaths
                nodes = nodes._replace(times=np.zeros(len(nodes.times)))
            nodes = self._bounded(nodes, self.goal(threshold))
            nodes = self._try_as_whole_routes(nodes, threshold)
            if len(nodes.paths):
                yield from self._branch(nodes, threshold)

    def _visited(self, nodes: Nodes) -> np.ndarray:
        """Return a row of flags for each node, by waypoint. They are floats, for the tables' matrix products."""
        visited = np.zeros((len(nodes.paths), len(self._rewards)), np.float32)
        visited[np.arange(len(visited))[:, None], nodes.paths] = 1
        return visited

    def _children(self, parents: Nodes, goal: float) -> Nodes:
        """Extend each prefix by each target that the table allows, and sort the results by their bounds."""
        subpaths = self.table.subpaths
        visited = self._visited(parents)
        parent, arcs = subpaths.leaving(subpaths.state_after(parents.paths))
        target = subpaths.paths[arcs, -1] % subpaths.end  # the end counts as the start, which is visited
        is_new = visited[parent, target] == 0
        parent = parent[is_new]
        arcs = arcs[is_new]
        target = target[is_new]

        times = parents.times[parent] + subpaths.costs[arcs]
        rewards = parents.rewards[parent] + self._rewards[target]
        time_to_go = self.subsets or self.table
        bounds = times + time_to_go(goal - rewards, subpaths.heads[arcs], visited, parent)
        kept = np.flatnonzero(bounds <= self._budget)
        kept = kept[np.argsort(bounds[kept], kind="stable")]
        paths = np.column_stack([parents.paths[parent[kept]], target[kept]])
        return Nodes(paths, rewards[kept], times[kept])

    def _bounded(self, nodes: Nodes, goal: float) -> Nodes:
        """Bound each whole prefix by one outer program, and return the nodes that may still fit the budget."""
        # The goal and the table may have changed since the nodes were made, so they are looked up again.
        subpaths = self.table.subpaths
        states = subpaths.state_after(nodes.paths)
        is_in_graph = states >= 0
        nodes = nodes.at(is_in_graph)
        states = states[is_in_graph]
        time_to_go = self.subsets or self.table
        allowed = self._budget - time_to_go(goal - nodes.rewards, states, self._visited(nodes), np.arange(len(states)))
        fits = nodes.times <= allowed
        nodes = nodes.at(fits)
        allowed = allowed[fits]

        self.nodes += len(nodes.paths)
        self.work += nodes.paths.size
        shares = nodes.paths.shape[1] - 2  # the targets with both neighbours in the prefix
        if shares <= 1:  # the program would be that of a triplet
            return nodes
        bounds = section_bounds(self.problem, nodes.paths, PREFIX_CELLS, allowed, subpaths.prefix_shares(shares))
        times = np.maximum(nodes.times, bounds)
        return nodes._replace(times=times).at(times <= allowed)

    def _try_as_whole_routes(self, nodes: Nodes, threshold: float) -> Nodes:
        """Fly or refute the nodes that reach the goal as whole routes. Returns the nodes that are left to branch.

        Dropping a target never slows a trajectory, so a route that exceeds the budget refutes all that extend it. That
        is false under `max_deviation`, but the bounds ignore that limit.
        """
        route_bounds = np.zeros(len(nodes.paths))
        candidates = np.flatnonzero(nodes.rewards >= self.goal(threshold))
        end = len(self._rewards)
        for cells in _ROUTE_CELLS:
            routes = np.column_stack([nodes.paths[candidates], np.full(len(candidates), end)])
            route_bounds[candidates] = section_bounds(self.problem, routes, cells, self._budget)
            candidates = candidates[route_bounds[candidates] <= self._budget]

        richest_first = candidates[np.lexsort((route_bounds[candidates], -nodes.rewards[candidates]))]
        for row in richest_first:
            if nodes.rewards[row] >= self.goal(threshold):  # which rises with each route that fits
                route_bounds[row] = self._fly(tuple((nodes.paths[row, 1:] - 1).tolist()))
        return nodes.at(route_bounds <= self._budget)

    def _fly(self, sequence: tuple[int, ...]) -> float:
        """Refine the route's mesh until a trajectory fits or the route is refuted. Returns its lower bound."""
        lower, trajectory = self._solver.within_budget(sequence, math.inf, self._effort)
        if trajectory:
            self.best = Solution(sequence, trajectory)
            self.reward = self.problem.reward_of(sequence)
            self._refute_above(self.upper_bound)  # sets the bound to the new reward, if no route can lie between
        elif lower <= self._budget:
            self._undecided.append(self.problem.reward_of(sequence))
        return lower
