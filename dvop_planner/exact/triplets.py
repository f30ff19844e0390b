"""The table of triplets: a lower bound on each target's share of the time, between any two neighbours."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dvop_planner.flight.sections import section_bounds
from dvop_planner.model.problem import Problem

_CELLS = 10


def tabulate_triplets(problem: Problem, stop: Callable[[], bool] = lambda: False) -> np.ndarray:
    """Return a table whose entry `[i, j, k]` bounds the share of target j in i → j → k.

    The indices are those of `Problem.waypoints`. A triplet that no route within the budget can contain costs infinity,
    so the table serves any smaller budget too. Once `stop` returns True, the rest are bounded by distance over speed.
    """
    points = problem.waypoints()
    end = len(points) - 1
    budget = (problem.budget or math.inf) * (1 + 1e-12)
    cruise = problem.vehicle.cruise_times(points - points[:, None])
    climb, descent = problem.vehicle.rates
    reversible = climb == descent  # a trajectory flown backwards keeps its accelerations
    costs = np.full((end + 1,) * 3, np.inf)

    def fill(before: ArrayLike, via: ArrayLike, after: ArrayLike) -> None:
        paths = np.column_stack(np.broadcast_arrays(before, via, after))
        i, j, k = paths.T
        own_legs = cruise[i, j] + cruise[j, k]
        other_legs = cruise[0, i] + cruise[k, end]
        if reversible:  # the entry serves both directions
            other_legs = np.minimum(other_legs, cruise[0, k] + cruise[i, end])
        possible = own_legs + other_legs <= budget
        bounds = own_legs[possible] / 2 if stop() else section_bounds(problem, paths[possible], _CELLS)
        costs[i[possible], j[possible], k[possible]] = bounds

    targets = np.arange(1, end)
    fill(0, targets, end)
    for j in range(1, end):
        others = targets[targets != j]
        fill(0, j, others)
        fill(others, j, end)
        i, k = others[np.array(np.triu_indices(len(others), 1))]  # each pair of other targets once
        fill(i, j, k)
        if reversible:
            costs[k, j, i] = costs[i, j, k]
        else:
            fill(k, j, i)
    return costs
