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

_TOLERANCE = 1e-5  # as a fraction of the mean reward; more than the solvers' own
_FLOW_UNITS = 10**6  # the capacity of a leg whose variable is 1, since the maximum flow takes whole numbers
_LEAST_VIOLATION = 0.02  # of a cut that is worth adding


class LegProgram:
    """The MILP of one problem, with the cuts found so far. Rewards are divided by their mean, for the solvers' sake."""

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
        # For each variable, an upper bound on the reward of the routes in which it is 1.
        self._bound_if_chosen = dict.fromkeys(self._objective, math.inf)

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
        while not self._stopping.expired and (result := self._solve_relaxation()).success:
            bound = -result.fun * self._unit + self.tolerance
            reduced_costs = result.lower.marginals * self._unit
            self._bound_if_chosen = dict(zip(self._objective, (bound - reduced_costs).tolist(), strict=True))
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
            key: gain
            for key, gain in self._objective.items()
            if key in self._rewards or self._bound_if_chosen[key] >= goal
        }

        def restricted(row: Row) -> Row:
            """Leave out the legs that their reduced costs rule out."""
            return row._replace(terms={key: coefficient for key, coefficient in row.terms.items() if key in kept})

        def lazy_cuts(chosen: list[Any]) -> list[Row]:
            cuts = self._subtour_cuts(dict.fromkeys(chosen, 1.0)) or self._cover_cuts(chosen, goal)
            return [restricted(cut) for cut in cuts]

        reaches_goal = Row({j: -reward for j, reward in self._rewards.items()}, _TOLERANCE - goal / self._unit)
        rows = [restricted(row) for row in [*self._rows, reaches_goal]]
        chosen = Solver("scip", self._stopping).solve(Program(kept, rows, lazy_cuts))
        if chosen is None:
            return None
        following = dict(key for key in chosen if key not in self._rewards)
        path = [following[0]]
        while path[-1] != self._end:
            path.append(following[path[-1]])
        return tuple(waypoint - 1 for waypoint in path[:-1])

    def exclude(self, sequence: tuple[int, ...]) -> None:
        """Add a cut that forbids exactly this route."""
        path = [0, *(target + 1 for target in sequence), self._end]
        self._rows.append(Row(dict.fromkeys(pairwise(path), 1), len(sequence)))

    def _leaving(self, waypoints: set[int]) -> dict[Any, float]:
        """Return the terms of the sum of the legs that leave a set of waypoints."""
        others = [j for j in range(1, self._end + 1) if j not in waypoints]
        return {(i, j): 1 for i in waypoints for j in others}

    def _solve_relaxation(self) -> Any:
        """Solve the linear relaxation, and return SciPy's result, whose objective is minus the reward."""
        columns = {key: column for column, key in enumerate(self._objective)}

        def matrix_and_limits(equal: bool) -> tuple[csr_array, list[float]]:
            rows = [row for row in self._rows if row.equal == equal]
            coefficients = [coefficient for row in rows for coefficient in row.terms.values()]
            indices = [columns[key] for row in rows for key in row.terms]
            row_starts = np.cumsum([0, *(len(row.terms) for row in rows)])
            matrix = csr_array((coefficients, indices, row_starts), (len(rows), len(columns)))
            return matrix, [row.limit for row in rows]

        costs = -np.array(list(self._objective.values()))
        return linprog(costs, *matrix_and_limits(equal=False), *matrix_and_limits(equal=True), bounds=(0, 1))

    def _subtour_cuts(self, values: dict[Any, float]) -> list[Row]:
        """Return subtour elimination constraints that these values of the variables violate.

        A route must leave every set of targets in which it visits a target j. The minimum cut between j and the end is
        the set that violates this most.
        """
        capacities = np.zeros((self._end + 1,) * 2, np.int32)
        for key, value in values.items():
            if key not in self._rewards:
                capacities[key] = value * _FLOW_UNITS
        graph = csr_array(capacities)
        cuts = []
        covered: set[int] = set()
        for j in sorted(self._targets, key=lambda j: -values.get(j, 0)):
            least_flow = (values.get(j, 0) - _LEAST_VIOLATION) * _FLOW_UNITS
            if j in covered or least_flow <= 0:
                continue
            result = maximum_flow(graph, j, self._end)
            if result.flow_value >= least_flow:
                continue
            residual = csr_array(capacities > result.flow.toarray())
            subtour = set(breadth_first_order(residual, j, return_predecessors=False).tolist())
            cuts.append(Row(dict.fromkeys(self._leaving(subtour), -1) | {j: 1}, 0))
            covered |= subtour
        return cuts

    def _cover_cuts(self, chosen: list[Any], goal: float) -> list[Row]:
        """Return a cut that demands some other target, if the solver's tolerance let the route miss the goal."""
        visited = set(chosen) & set(self._targets)
        if self._problem.reward_of(j - 1 for j in visited) >= goal:
            return []
        return [Row({j: -1 for j in self._targets if j not in visited}, -1)]
