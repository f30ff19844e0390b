"""Lower bounds on the time around each target of a route, whose sum bounds the whole route (docs/exact.md).

A leg between two targets is shared. A short one gives each of them half of its time. A long one is cut where the flight
crosses the plane halfway along it, which charges each target for all that its own turn costs.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle
from dvop_planner.flight.cone.solver import SEARCH_TOLERANCE, Conditions, solve_programs
from dvop_planner.threads import in_slices

_COARSE_TOLERANCE = 0.02  # over the cells squared, as the error of the mesh goes
_THREAD_LEGS = 200  # the fewest that are worth waking a thread for
_LONG = 1.2  # turning radii at full speed


def section_bounds(
    problem: Problem, paths: np.ndarray, cells: int, thresholds: ArrayLike = np.inf, shares: ArrayLike = 1.0
) -> np.ndarray:
    """Lower bounds on sections of routes, less the shares of their first and last target.

    Rows of `paths` index `Problem.waypoints`. All rows begin at the start or none does, and likewise for the end.
    `shares` weighs the share of each target in between.
    """
    if not len(paths):
        return np.empty(0)
    points, limits = problem.waypoints(), np.full(len(paths), thresholds)

    def bounds(part: slice) -> np.ndarray:
        return _section_bounds(problem, points, paths[part], cells, limits[part], shares)

    return np.concatenate(in_slices(bounds, len(paths), _THREAD_LEGS // paths.shape[1] + 1))


def _section_bounds(
    problem: Problem, points: np.ndarray, paths: np.ndarray, cells: int, thresholds: np.ndarray, shares: ArrayLike
) -> np.ndarray:
    vehicle, visited = problem.vehicle, points[paths]
    legs = visited[:, 1:] - visited[:, :-1]
    from_start, to_end = paths[0, 0] == 0, paths[0, -1] == len(points) - 1
    own = np.full(legs.shape[1] - 1, shares).tolist()
    first, last = (own[0], own[-1]) if own else (1, 1)
    # The weights of the shares at each leg's two ends. A leg from the start or to the end is its target's alone.
    before, after = np.array([[first * from_start, *own], [*own, last * to_end]])
    weights, owed = (before + after) / 2, np.zeros(len(paths))
    to_plane = np.zeros(legs.shape[:2], bool)
    if (before != after).any() and (cut := (before != after) & _is_cut(vehicle, legs)).any():
        to_plane = cut & (before * after == 0)
        legs[to_plane] /= 2
        weights = np.where(to_plane, before + after, np.where(cut, np.minimum(before, after), weights))
        # Within a section, the heavier half of a cut leg owes the difference for at least the time at top speed.
        owed = ((cut & ~to_plane) * np.sqrt(np.vecdot(legs, legs))) @ np.abs(before - after) / (2 * vehicle.max_speed)
    floor, ceiling = (w if math.isinf(w) else w - visited[:, 1, 2] + legs[:, 0, 2] for w in problem.height_range)
    velocities = problem.start_velocity if from_start else "free", problem.end_velocity if to_end else "free"
    conditions = Conditions(vehicle, *velocities, floor, ceiling)
    tolerance, limits = max(SEARCH_TOLERANCE, _COARSE_TOLERANCE / cells**2), thresholds - owed
    found = solve_programs(
        legs, conditions, cells, weights=weights, to_plane=to_plane, thresholds=limits, tolerance=tolerance
    )
    return owed + found.bounds


def _is_cut(vehicle: Vehicle, legs: np.ndarray) -> np.ndarray:
    """Where an axis or a rate sets a leg's speed, a flight reaches the plane sooner askew: the cut would be weak."""
    lengths = np.sqrt(np.vecdot(legs, legs))
    radius = math.inf if vehicle.per_axis else vehicle.max_speed**2 / vehicle.level_acceleration
    return (lengths > _LONG * radius) & (np.abs(legs[..., 2]) * vehicle.max_speed <= lengths * min(vehicle.rates))
