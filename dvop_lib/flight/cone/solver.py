"""The cone programs from Python: many routes with the same number of legs in one call."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.flight.cone.interior_point import solve_table
from dvop_lib.flight.cone.program import Shape
from dvop_lib.model.problem import REST, Vehicle, Velocity

SEARCH_TOLERANCE = 5e-4  # relative; the error of a coarse mesh is larger


class Conditions(NamedTuple):
    """Who flies, and with which velocity at the first and the last point."""

    vehicle: Vehicle
    start_velocity: Velocity = "free"
    end_velocity: Velocity = "free"


class Result(NamedTuple):
    """One row a route. `velocities` and `fractions`, each step's share of its leg, are the inner program's."""

    bounds: np.ndarray
    durations: np.ndarray
    mean_speeds: np.ndarray
    velocities: np.ndarray
    fractions: np.ndarray
    meshes: np.ndarray  # these four are the outer program's, on request: all that its bound is computed from
    costates: np.ndarray
    closures: np.ndarray
    secants: np.ndarray


def solve_programs(
    legs: np.ndarray,
    conditions: Conditions,
    cells: int,
    *,
    inner: bool = False,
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

    Each T lies between `shortest` and `longest`. A leg `to_plane` may end anywhere on the plane through its end that
    is normal to it. The outer program's bounds hold in continuous time, converged or not.
    A route is left alone once its bound exceeds its threshold.
    """
    vehicle, start, end = conditions
    routes, count, _ = legs.shape
    first, last = (REST if velocity == "free" else velocity for velocity in (start, end))
    planar = vehicle.gravity == first[2] == last[2] == 0 and not legs[..., 2].any()
    parts = (2 if planar else 3) if vehicle.per_axis else 1
    limits = vehicle.max_speed, vehicle.max_thrust_acceleration, vehicle.gravity
    shape = Shape(*limits, parts, int(cells), inner, start != "free", end != "free", first, last)

    table, stops = np.empty((routes, count, 8)), np.empty(routes)
    table[..., :3], stops[:] = legs, thresholds
    table[..., 3], table[..., 4], table[..., 5], table[..., 6] = weights, prices, shortest, longest
    table[..., 7] = to_plane
    bounds, states = np.empty(routes), np.empty((routes, count, 6))
    flights = np.empty((routes, count * cells + 1 if inner else 0, 4))
    steps = np.empty((routes, count * (cells + 1) if multipliers and not inner else 0, 4))
    solve_table(shape, table, stops, tolerance, bounds, states, flights, steps)
    meshes = steps[..., 3].reshape(routes, count, steps.shape[1] // count)[..., :-1]
    meshes = np.where(meshes.any(axis=2, keepdims=True), meshes, 1 / cells)  # a leg of no length has no closure
    flown = states[..., 4], states[..., 5], flights[..., :3], flights[:, 1:, 3]
    return Result(bounds, *flown, meshes, steps[..., :3], states[..., :3], states[..., 3])
