"""Lower bounds on the time around each target of a route, whose sum bounds the whole route (docs/exact.md).

Each target has a *share* of the trajectory's time: its hold, and its part of the legs before and after it.
A leg between two targets is shared. A short one gives each of them half of its time. A long one is cut where the
trajectory crosses the plane halfway along it, which charges each target for all that its own turn costs.
The bounds ignore zones and deviation, which only slow a trajectory.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dvop_planner.flight.cone.solver import SEARCH_TOLERANCE, Conditions, Result, solve_programs
from dvop_planner.model.problem import REST, Problem
from dvop_planner.model.vehicle import Vehicle
from dvop_planner.runtime.threads import in_slices

_COARSE_TOLERANCE = 0.02  # to be divided by the square of the cells a leg, as the error of the mesh is
_THREAD_LEGS = 200  # the fewest that are worth waking a thread for
_LONG = 1.2  # turning radii at full speed


def section_bounds(
    problem: Problem, paths: np.ndarray, cells: int, thresholds: ArrayLike = np.inf, shares: ArrayLike = 1.0
) -> np.ndarray:
    """Return, for each section of a route, a lower bound on the sum of the shares of its inner targets.

    Rows of `paths` index `Problem.waypoints`. All rows begin at the start or none does, and likewise for the end.
    `shares` weighs the share of each target in between. Each leg has `cells` cells, and a section's solve stops once
    its bound exceeds its threshold.
    """
    if not len(paths):
        return np.empty(0)
    points = problem.waypoints()
    each_threshold = np.full(len(paths), thresholds)

    def bounds(part: slice) -> np.ndarray:
        return _section_bounds(problem, points, paths[part], cells, each_threshold[part], shares)

    fewest_paths = _THREAD_LEGS // paths.shape[1] + 1
    return np.concatenate(in_slices(bounds, len(paths), fewest_paths))


def route_bounds(
    problem: Problem, sequences: Sequence[Sequence[int]], cells: int, threshold: float = np.inf, legs: int = 0
) -> np.ndarray:
    """Return a lower bound on the time of the whole trajectory through each sequence of targets.

    They are solved together, each padded with legs of no length to the longest or to `legs`.
    """
    end = len(problem.targets)
    legs = max([legs, *(len(sequence) + 1 for sequence in sequences)])
    paths = [[-1, *sequence, *[end] * (legs - len(sequence))] for sequence in sequences]
    return section_bounds(problem, np.array(paths) + 1, cells, threshold)


def _section_bounds(
    problem: Problem, points: np.ndarray, paths: np.ndarray, cells: int, thresholds: np.ndarray, shares: ArrayLike
) -> np.ndarray:
    """Do the work of `section_bounds` on one thread."""
    vehicle = problem.vehicle
    visited = points[paths]
    legs = visited[:, 1:] - visited[:, :-1]
    from_start = paths[0, 0] == 0
    to_end = paths[0, -1] == len(points) - 1

    before, after = _end_weights(legs.shape[1], shares, from_start, to_end)
    weights = (before + after) / 2
    to_plane = np.zeros(legs.shape[:2], bool)
    surcharge = np.zeros(len(paths))
    may_be_cut = before != after  # only then does it matter where a leg is divided
    if problem.holds:
        holds = np.array([0, *problem.holds, 0])[paths]
        surcharge += (holds[:, 1:-1] * shares).sum(axis=1)
        may_be_cut = may_be_cut & ((holds[:, :-1] == 0) | (holds[:, 1:] == 0))  # halving loses nothing between stops
    if may_be_cut.any() and (cut := may_be_cut & _is_cut(vehicle, legs)).any():
        # Where one half of a cut leg has no weight, the program sees only the other half, which ends on the plane.
        to_plane = cut & (before * after == 0)
        legs[to_plane] /= 2
        # Any other cut leg gets its lesser weight. Its heavier half pays the difference for its time at top speed.
        weights = np.where(cut, np.minimum(before, after), weights)
        weights = np.where(to_plane, before + after, weights)
        cut_lengths = (cut & ~to_plane) * np.sqrt(np.vecdot(legs, legs))
        surcharge += (cut_lengths * np.abs(before - after)).sum(axis=1) / (2 * vehicle.max_speed)

    # Heights count from where the first leg begins, which has moved if that leg was halved.
    floor, ceiling = (
        bound if math.isinf(bound) else bound - visited[:, 1, 2] + legs[:, 0, 2] for bound in problem.height_range
    )
    start_velocity = problem.start_velocity if from_start else "free"
    end_velocity = problem.end_velocity if to_end else "free"
    spatial = bool((points[:, 2] != points[0, 2]).any())  # by all points, so that a thread's slice does not decide it
    conditions = Conditions(vehicle, start_velocity, end_velocity, floor, ceiling, spatial=spatial)
    solve = partial(solve_programs, cells=cells, tolerance=max(SEARCH_TOLERANCE, _COARSE_TOLERANCE / cells**2))
    if problem.holds:
        return surcharge + _between_stops(
            solve, legs, conditions, np.broadcast_to(weights, to_plane.shape), to_plane, holds > 0
        )
    result = solve(legs, conditions, weights=weights, to_plane=to_plane, thresholds=thresholds - surcharge)
    return surcharge + result.bounds


def _between_stops(
    solve: Callable[..., Result],
    legs: np.ndarray,
    conditions: Conditions,
    weights: np.ndarray,
    to_plane: np.ndarray,
    stops: np.ndarray,
) -> np.ndarray:
    """Cut each section at its stops into pieces, which are independent, and return the sum of their bounds.

    `stops` has a flag for each point. Pieces with equally many legs, and the same kinds of ends, are solved together.
    """
    stops[:, [0, -1]] &= ~to_plane[:, [0, -1]]  # the program does not see the stop beyond a plane
    is_cut = stops.copy()
    is_cut[:, [0, -1]] = True
    rows, firsts = np.nonzero(is_cut[:, :-1])
    lasts = np.nonzero(is_cut[:, 1:])[1] + 1
    kinds = np.column_stack([lasts - firsts, stops[rows, firsts], stops[rows, lasts]])

    heights = np.cumsum(legs[..., 2], axis=1) - legs[..., 2]  # at which each leg begins
    floors, ceilings = (np.reshape(bound, (-1, 1)) - heights for bound in (conditions.floor, conditions.ceiling))
    bounds = np.zeros(len(legs))
    for length, from_rest, to_rest in np.unique(kinds, axis=0):
        pieces = (kinds == (length, from_rest, to_rest)).all(axis=1)
        row, first = rows[pieces], firsts[pieces]
        own_legs = row[:, None], first[:, None] + np.arange(length)
        own_conditions = Conditions(
            conditions.vehicle,
            REST if from_rest else conditions.start_velocity,
            REST if to_rest else conditions.end_velocity,
            floors[row, first] if np.isfinite(floors).any() else -math.inf,
            ceilings[row, first] if np.isfinite(ceilings).any() else math.inf,
            spatial=conditions.spatial,
        )
        result = solve(legs[own_legs], own_conditions, weights=weights[own_legs], to_plane=to_plane[own_legs])
        np.add.at(bounds, row, result.bounds)
    return bounds


def _end_weights(legs: int, shares: ArrayLike, from_start: bool, to_end: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the weight of the share at the beginning of each leg of a section, and that at its end.

    The first and the last target have no weight. A leg from the start or to the end belongs whole to its target, so
    it has that target's weight at both ends.
    """
    between = np.full(legs - 1, shares).tolist()
    first, last = (between[0], between[-1]) if between else (1, 1)
    before = np.array([first if from_start else 0, *between])
    after = np.array([*between, last if to_end else 0])
    return before, after


def _is_cut(vehicle: Vehicle, legs: np.ndarray) -> np.ndarray:
    """Tell for each leg whether it is divided at the plane halfway along, rather than by halving its time.

    Where an axis or a rate sets a leg's speed, a trajectory reaches the plane sooner askew, so the cut would be weak.
    """
    lengths = np.sqrt(np.vecdot(legs, legs))
    turning_radius = math.inf if vehicle.per_axis else vehicle.max_speed**2 / vehicle.level_acceleration
    is_long = lengths > _LONG * turning_radius
    is_shallow = np.abs(legs[..., 2]) * vehicle.max_speed <= lengths * min(vehicle.rates)
    return is_long & is_shallow
