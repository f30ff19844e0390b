"""The table of triplets: a lower bound on each target's share of the time, between any two neighbours."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model.problem import Problem
from dvop_planner.flight.sections import section_bounds

_CELLS = 10


def tabulate_triplets(problem: Problem, stop: Callable[[], bool] = lambda: False) -> np.ndarray:
    """`[i, j, k]` bounds the share of target j in i → j → k, indexed as `Problem.waypoints`.

    What no route within the budget can contain costs infinity, so the table serves any smaller budget too. Once `stop`
    says so, the rest are bounded by distance over speed.
    """
    points, vehicle = problem.waypoints(), problem.vehicle
    end, budget = len(points) - 1, (problem.budget or math.inf) * (1 + 1e-12)
    straight = vehicle.cruise_times(points - points[:, None])
    reversible = vehicle.rates[0] == vehicle.rates[1]  # a flight reversed keeps its accelerations
    costs, targets = np.full((end + 1,) * 3, np.inf), np.arange(1, end)

    def fill(before: ArrayLike, via: ArrayLike, after: ArrayLike) -> None:
        paths = np.column_stack(np.broadcast_arrays(before, via, after))
        i, j, k = paths.T
        legs, ends = straight[i, j] + straight[j, k], straight[0, i] + straight[k, end]
        possible = legs + (np.minimum(ends, straight[0, k] + straight[i, end]) if reversible else ends) <= budget
        costs[i[possible], j[possible], k[possible]] = (
            legs[possible] / 2 if stop() else section_bounds(problem, paths[possible], _CELLS)
        )

    fill(0, targets, end)
    for j in range(1, end):
        others = targets[targets != j]
        i, k = (others[side] for side in np.triu_indices(len(others), 1))
        fill(0, j, others)
        fill(others, j, end)
        fill(i, j, k)
        if reversible:
            costs[k, j, i] = costs[i, j, k]
        else:
            fill(k, j, i)
    return costs
