"""The classical orienteering problem as a MILP, with subtour cuts.

There is a binary variable for each leg, whose key is its two waypoints (i, j), and one for each visit, whose key is the
waypoint j. The linear relaxation finds most cuts first, and its reduced costs rule out most legs.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from dvop_lib.bounds.milp_solvers import ExpiredError, Program, Row, Solver
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_planner.model.problem import Problem

_TOLERANCE = 1e-5  # of the mean reward; more than the solvers' own
_FLOW_UNITS = 10**6  # in a leg, since the maximum flow takes whole numbers
_LEAST_VIOLATION = 0.02  # of a cut that is worth adding


class LegProgram:
    def __init__(self, problem: Problem, times: np.ndarray, stopping: StoppingCriterion) -> None:
        """`times` has the time of the leg from each waypoint to each other."""
        self._problem = problem
        self._stopping = stopping
        self._end = len(times) - 1
        self._targets = range(1, self._end)
        self._unit = math.fsum(problem.rewards) / len(problem.rewards)
        self.tolerance = _TOLERANCE * self._unit
        self._legs = [(i, j) for i in range(self._end) for j in range(1, self._end + 1) if i != j]
        self._rewards: dict[Any, float] = {j: problem.rewards[j - 1] / self._unit for j in self._targets}
        self._objective = dict.fromkeys(self._legs, 0.0) | self._rewards
        self._most_with = dict.fromkeys(self._objective, math.inf)  # the reward of a route in which the key is 1

        self._rows = [Row({leg: times[leg] for leg in self._legs}, problem.budget or math.inf)]
        self._rows.append(Row(self._leaving({0}), 1, equal=True))
        for j in self._targets:
            self._rows.append(Row(self._leaving({j}) | {j: -1}, 0, equal=True))
            self._rows.append(Row({leg: 1 for leg in self._legs if leg[1] == j} | {j: -1}, 0, equal=True))
            if problem.required and problem.required[j - 1]:
                self._rows.append(Row({j: 1}, 1, equal=True))

    def tighten(self) -> float:
        """Add the cuts that the linear relaxation violates, until there are none. Returns its bound on the reward."""
        bound = math.inf
        while not self._stopping.expired and (result := self._relaxed()).success:
            bound = -result.fun * self._unit + self.tolerance
            most = bound - result.lower.marginals * self._unit
            self._most_with = dict(zip(self._objective, most.tolist(), strict=True))
            cuts = self._subtour_cuts(dict(zip(self._objective, result.x.tolist(), strict=True)))
            if not cuts:
                break
            self._rows += cuts
        return bound

    def best_route(self, goal: float) -> tuple[int, ...] | None:
        """Return the targets of the best route, or None if it is worth less than `goal`."""
        if self._stopping.expired:
            raise ExpiredError
        kept = {
            key: gain for key, gain in self._objective.items() if key in self._rewards or self._most_with[key] >= goal
        }

        def within_kept(rows: list[Row]) -> list[Row]:
            return [row._replace(terms={key: size for key, size in row.terms.items() if key in kept}) for row in rows]

        def cuts(chosen: list[Any]) -> list[Row]:
            return within_kept(self._subtour_cuts(dict.fromkeys(chosen, 1.0)) or self._poverty_cuts(chosen, goal))

        reaches_goal = Row({j: -reward for j, reward in self._rewards.items()}, _TOLERANCE - goal / self._unit)
        chosen = Solver("scip", self._stopping).solve(Program(kept, within_kept([*self._rows, reaches_goal]), cuts))
        if chosen is None:
            return None
        following = dict(key for key in chosen if key not in self._rewards)
        path = [following[0]]
        while path[-1] != self._end:
            path.append(following[path[-1]])
        return tuple(waypoint - 1 for waypoint in path[:-1])

    def exclude(self, sequence: tuple[int, ...]) -> None:
        path = [0, *(target + 1 for target in sequence), self._end]
        self._rows.append(Row(dict.fromkeys(pairwise(path), 1), len(sequence)))

    def _leaving(self, waypoints: set[int]) -> dict[Any, float]:
        others = [j for j in range(1, self._end + 1) if j not in waypoints]
        return {(i, j): 1 for i in waypoints for j in others}

    def _relaxed(self) -> Any:
        columns = {key: column for column, key in enumerate(self._objective)}

        def system(equal: bool) -> tuple[csr_array, list[float]]:
            rows = [row for row in self._rows if row.equal == equal]
            sizes = [size for row in rows for size in row.terms.values()]
            places = [columns[key] for row in rows for key in row.terms]
            firsts = np.cumsum([0, *(len(row.terms) for row in rows)])
            return csr_array((sizes, places, firsts), (len(rows), len(columns))), [row.limit for row in rows]

        return linprog(-np.array(list(self._objective.values())), *system(False), *system(True), bounds=(0, 1))

    def _subtour_cuts(self, values: dict[Any, float]) -> list[Row]:
        """A route leaves every set of targets that it visits. A minimum cut finds the set that breaks this most."""
        capacities = np.zeros((self._end + 1,) * 2, np.int32)
        for key, value in values.items():
            if key not in self._rewards:
                capacities[key] = value * _FLOW_UNITS
        graph = csr_array(capacities)
        cuts = []
        covered: set[int] = set()
        for j in sorted(self._targets, key=lambda j: -values.get(j, 0)):
            least_flow = (values.get(j, 0) - _LEAST_VIOLATION) * _FLOW_UNITS
            if (
                j in covered
                or least_flow <= 0
                or (result := maximum_flow(graph, j, self._end)).flow_value >= least_flow
            ):
                continue
            residual = csr_array(capacities > result.flow.toarray())
            subtour = set(breadth_first_order(residual, j, return_predecessors=False).tolist())
            cuts.append(Row(dict.fromkeys(self._leaving(subtour), -1) | {j: 1}, 0))
            covered |= subtour
        return cuts

    def _poverty_cuts(self, chosen: list[Any], goal: float) -> list[Row]:
        """If the route misses the goal, as the solver's tolerance allows, some other target has to be visited."""
        visited = set(chosen) & set(self._targets)
        if self._problem.reward_of(j - 1 for j in visited) >= goal:
            return []
        return [Row({j: -1 for j in self._targets if j not in visited}, -1)]
