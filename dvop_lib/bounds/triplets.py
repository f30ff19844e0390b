"""Lower bounds on flying through each three points. Each leg lies in two triplets, so half their sum bounds a route."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.cone.solver import Conditions, lower_bounds
from dvop_lib.model.problem import Problem

CELLS = 12


class Triplets(NamedTuple):
    """Seconds, indexed as `Problem.waypoints`: 0 is the start, 1 to n the targets and n + 1 the end.

    `costs[i, j, k]` bounds i → j → k, `first[j]` the leg from the start and `last[j]` the leg to the end. Velocities
    are free, except at the start and the end. What no route can contain costs infinity.
    """

    first: np.ndarray
    costs: np.ndarray
    last: np.ndarray


def tabulate_triplets(problem: Problem, cells: int = CELLS, stop: Callable[[], bool] = lambda: False) -> Triplets:
    """They hold at any budget. Those beyond the problem's, or left when `stop` says so, are distance over speed."""
    points, vehicle = problem.waypoints(), problem.vehicle
    end, budget = len(points) - 1, problem.budget or math.inf
    straight = vehicle.norm(points[:, None] - points) / vehicle.max_speed
    targets = np.arange(1, end)

    def bound(routes: np.ndarray, from_start: bool, to_end: bool) -> np.ndarray:
        times = straight[routes[:, :-1], routes[:, 1:]].sum(axis=1)
        useful = straight[0, routes[:, 0]] + times + straight[routes[:, -1], end] <= budget
        velocities = problem.start_velocity if from_start else "free", problem.end_velocity if to_end else "free"
        if not stop():
            solved = lower_bounds(points[routes[useful]], Conditions(vehicle, *velocities), cells)
            times[useful] = np.maximum(times[useful], solved)
        return times

    def rows(*columns: np.ndarray | int) -> np.ndarray:
        return np.column_stack(np.broadcast_arrays(*columns))

    first, last, costs = np.full(end + 1, np.inf), np.full(end + 1, np.inf), np.full((end + 1,) * 3, np.inf)
    first[targets], last[targets] = bound(rows(0, targets), True, False), bound(rows(targets, end), False, True)
    costs[0, targets, end] = bound(rows(0, targets, end), True, True)
    for j in range(1, end):
        others = targets[targets != j]
        costs[0, j, others] = bound(rows(0, j, others), True, False)
        costs[others, j, end] = bound(rows(others, j, end), False, True)
        i, k = (others[side] for side in np.triu_indices(len(others), 1))
        costs[i, j, k] = costs[k, j, i] = bound(
            rows(i, j, k), False, False
        )  # a flight reversed keeps its accelerations
    return Triplets(first, costs, last)
