"""Lower bounds on the time around each target of a route, whose sum bounds the whole route (docs/exact.md).

A leg between two targets is shared. A short one gives each of them half of its time. A long one is cut where the flight
crosses the plane halfway along it, which charges each target for all that its own turn costs.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.flight.cone.solver import SEARCH_TOLERANCE, Conditions, solve_programs
from dvop_lib.model.problem import Problem

_CELLS = 10
_LONG = 1.2  # turning radii at full speed


def section_bounds(problem: Problem, paths: np.ndarray, cells: int, thresholds: ArrayLike = np.inf) -> np.ndarray:
    """Lower bounds on sections of routes, less the shares of their first and last target.

    Rows of `paths` index `Problem.waypoints`. All rows begin at the start or none does, and likewise for the end.
    """
    if not len(paths):
        return np.empty(0)
    vehicle, legs = problem.vehicle, np.diff(problem.waypoints()[paths], axis=1)
    from_start, to_end = paths[0, 0] == 0, paths[0, -1] == len(problem.targets) + 1
    shared = np.zeros(legs.shape[1], bool)
    shared[0], shared[-1] = not from_start, not to_end
    radius = vehicle.max_speed**2 / math.sqrt(vehicle.max_thrust_acceleration**2 - vehicle.gravity**2)
    # Under per-axis limits a flight reaches the plane sooner by flying askew, which makes the cut the weaker bound.
    cut = shared & (np.linalg.norm(legs, axis=2) > (math.inf if vehicle.per_axis else _LONG * radius))
    legs[cut] /= 2
    conditions = Conditions(
        vehicle, problem.start_velocity if from_start else "free", problem.end_velocity if to_end else "free"
    )
    weights = np.where(shared & ~cut, 0.5, 1)
    return solve_programs(
        legs, conditions, cells, weights=weights, to_plane=cut, thresholds=thresholds, tolerance=SEARCH_TOLERANCE
    ).bounds


def tabulate_triplets(problem: Problem, stop: Callable[[], bool] = lambda: False) -> np.ndarray:
    """`[i, j, k]` bounds the share of target j in i → j → k, indexed as `Problem.waypoints`.

    What no route within the budget can contain costs infinity, so the table serves any smaller budget too. Once `stop`
    says so, the rest are bounded by distance over speed.
    """
    points, vehicle = problem.waypoints(), problem.vehicle
    end, budget = len(points) - 1, (problem.budget or math.inf) * (1 + 1e-12)
    straight = vehicle.norm(points[:, None] - points) / vehicle.max_speed
    costs, targets = np.full((end + 1,) * 3, np.inf), np.arange(1, end)

    def fill(before: ArrayLike, via: ArrayLike, after: ArrayLike) -> None:
        paths = np.column_stack(np.broadcast_arrays(before, via, after))
        i, j, k = paths.T
        legs, ends = straight[i, j] + straight[j, k], straight[0, i] + straight[k, end]
        possible = legs + np.minimum(ends, straight[0, k] + straight[i, end]) <= budget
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
        costs[k, j, i] = costs[i, j, k]  # a flight reversed keeps its accelerations
    return costs
