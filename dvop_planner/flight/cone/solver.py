"""The cone programs from Python: many routes with the same number of legs in one call."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model.problem import REST
from dvop_lib.model.vehicle import Vehicle
from dvop_planner.flight.cone.interior_point import solve_table
from dvop_planner.flight.cone.limits import Conditions, leg_lengths, limit_tables, wall_tables
from dvop_planner.flight.cone.program import Shape

SEARCH_TOLERANCE = 5e-4  # relative; the error of a coarse mesh is larger


class Result(NamedTuple):
    """One row a route. `velocities` and `fractions`, each step's share of its leg, are the inner program's."""

    bounds: np.ndarray
    durations: np.ndarray
    mean_speeds: np.ndarray
    velocities: np.ndarray
    fractions: np.ndarray
    meshes: np.ndarray  # these three are the outer program's, on request: the hints of `proof`
    costates: np.ndarray
    closures: np.ndarray


def solve_programs(
    legs: np.ndarray,
    conditions: Conditions,
    cells: int,
    *,
    inner: bool | list[bool] = False,
    weights: ArrayLike = 1.0,
    prices: ArrayLike = 0.0,
    shortest: ArrayLike = 0.0,
    longest: ArrayLike = np.inf,
    to_plane: ArrayLike = False,
    thresholds: ArrayLike = np.inf,
    tolerance: float = 1e-4,
    multipliers: bool = False,
) -> Result:
    """Minimise Σ weight·T + price·σ for each route of `legs`, displacements in an array (routes, legs, 3).

    Each T lies between `shortest` and `longest`. A last leg `to_plane` may end anywhere on the plane through its end
    that is normal to it, and a first one begin so. The outer program's bounds hold in continuous time, converged or
    not. A route is left alone once its bound exceeds its threshold. Beside an inner program, an outer one has one cell
    fewer, and so as many steps.
    """
    routes, count, _ = legs.shape
    any_inner = any(inner) if isinstance(inner, list) else inner
    shape, limits = _shape(legs, conditions, int(cells) + (not any_inner))
    table, by_route = np.empty((routes, count, 12)), np.empty((routes, 2))
    by_route[:, 0], by_route[:, 1] = thresholds, inner
    table[..., :3], table[..., 3] = legs, leg_lengths(legs, conditions)
    table[..., 4], table[..., 5], table[..., 6], table[..., 7] = weights, prices, shortest, longest
    table[..., 8] = to_plane
    table[..., 9:] = wall_tables(legs, table[..., 8] > 0, conditions, by_route[:, 1:] == 0) if shape.walls else np.inf
    bounds, states = np.empty(routes), np.empty((routes, count, 5))
    flights = np.empty((routes, count * cells + 1 if any_inner else 0, 4))
    steps = np.empty((routes, count * (cells + 1) if multipliers and not any_inner else 0, 4))
    solve_table(shape, limits, table, by_route, tolerance, bounds, states, flights, steps)
    meshes = steps[..., 3].reshape(routes, count, steps.shape[1] // count)[..., :-1]
    if multipliers:
        meshes = np.where(meshes.any(axis=2, keepdims=True), meshes, 1 / cells)  # a leg of no length has no closure
    flown = states[..., 3], states[..., 4], flights[..., :3], flights[:, 1:, 3]
    return Result(bounds, *flown, meshes, steps[..., :3], states[..., :3])


def _shape(legs: np.ndarray, conditions: Conditions, steps: int) -> tuple[Shape, np.ndarray]:
    vehicle, start, end = conditions[:3]
    first, last = (REST if velocity == "free" else velocity for velocity in (start, end))
    flat = vehicle.gravity == first[2] == last[2] == 0 and not legs[..., 2].any()
    planar = flat or conditions.level
    walled = not planar and conditions.walled
    limits, (parts, speeds, thrusts) = limit_tables(vehicle, planar, walled, conditions.margin)
    motion = vehicle.max_speed, vehicle.max_climb_rate or math.inf, vehicle.max_descent_rate or math.inf
    cones, given = (parts, speeds, thrusts, 2 * walled), (start != "free", end != "free")
    return Shape(*motion, _agility(vehicle, planar), *cones, steps, given[0], given[1], first, last), limits


@lru_cache(maxsize=64)
def _agility(vehicle: Vehicle, planar: bool) -> float:
    """The acceleration that the mesh is graded for: the level one, or its geometric mean with a slower vertical one."""
    level = min(math.sqrt(vehicle.max_thrust_acceleration**2 - vehicle.gravity**2), vehicle.level_acceleration)
    if planar or not vehicle.envelope:
        return level
    vertical = min(vehicle.vertical_accelerations) * vehicle.max_speed / max(vehicle.rates)
    return math.sqrt(level * min(level, vertical))
