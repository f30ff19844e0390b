"""Call the compiled solver from Python, for many routes at once that have the same number of legs."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dvop_planner.flight.cone.interior_point import solve_table
from dvop_planner.flight.cone.limits import Conditions, fill_altitude_bounds, leg_lengths, limit_table
from dvop_planner.flight.cone.program import Shape
from dvop_planner.flight.cone.records import LEG_INPUT, LEG_OUTPUT, ROUTE_INPUT, STEP_OUTPUT, VELOCITY_OUTPUT
from dvop_planner.model.problem import REST
from dvop_planner.model.vehicle import Vehicle

SEARCH_TOLERANCE = 5e-4  # relative; the error of a coarse mesh is larger


class Result(NamedTuple):
    """Each array has a row for each route. The symbols are those of docs/flight-time.md."""

    bounds: np.ndarray  # the dual bound on the objective
    durations: np.ndarray  # T of each leg
    mean_speeds: np.ndarray  # σ of each leg
    # These two are the inner program's trajectory.
    velocities: np.ndarray  # u at each edge of a cell
    fractions: np.ndarray  # each step's share of its leg's duration
    # These three are the outer program's, with `multipliers`. They are the hints of `proof`.
    meshes: np.ndarray  # h of each cell, by leg
    costates: np.ndarray  # λ, the multiplier of each step's thrust constraint
    closures: np.ndarray  # y, the multiplier of each leg's closure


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
    """Minimise Σ weight·T + price·σ for each route of `legs`, which are displacements in an array (routes, legs, 3).

    Each leg has `cells` cells. `inner` chooses the inner program, for all routes or for each. Beside an inner program,
    an outer one has one cell fewer, and so as many steps. The outer program's bounds hold in continuous time,
    converged or not. The solve of a route stops once its bound exceeds its threshold.

    `weights`, `prices`, `shortest`, `longest` and `to_plane` are given for each leg, or broadcast. Each T lies between
    `shortest` and `longest`. A last leg `to_plane` may end anywhere on the plane through its end that is normal to it,
    and a first one may begin so.
    """
    route_count, leg_count, _ = legs.shape
    any_inner = any(inner) if isinstance(inner, list) else inner
    steps = int(cells) if any_inner else int(cells) + 1
    shape, limits = _shape_and_limits(legs, conditions, steps)

    routes = np.empty(route_count, ROUTE_INPUT)
    routes["threshold"] = thresholds
    routes["is_inner"] = inner

    table = np.empty((route_count, leg_count), LEG_INPUT)
    table["displacement"] = legs
    table["length"] = leg_lengths(legs, conditions)
    table["weight"] = weights
    table["price"] = prices
    table["shortest"] = shortest
    table["longest"] = longest
    table["to_plane"] = to_plane
    if shape.altitude_cones:
        fill_altitude_bounds(table, legs, conditions, is_outer=routes["is_inner"][:, None] == 0)
    else:
        for field in "below", "above", "first_rate":
            table[field] = np.inf

    velocity_count = leg_count * steps + 1 if any_inner else 0
    costates_per_leg = steps if multipliers and not any_inner else 0
    bounds = np.empty(route_count)
    legs_out = np.empty((route_count, leg_count), LEG_OUTPUT)
    velocities_out = np.empty((route_count, velocity_count), VELOCITY_OUTPUT)
    steps_out = np.empty((route_count, leg_count * costates_per_leg), STEP_OUTPUT)
    solve_table(shape, limits, routes, table, tolerance, bounds, legs_out, velocities_out, steps_out)

    # In the outer program ω is the mesh, followed by a 0 for the leg's last velocity.
    meshes = steps_out["omega"].reshape(route_count, leg_count, costates_per_leg)[..., :-1]
    if multipliers:  # a leg of no length has no closure and so no ω, and any mesh serves it
        meshes = np.where(meshes.any(axis=2, keepdims=True), meshes, 1 / cells)
    return Result(
        bounds=bounds,
        durations=legs_out["duration"],
        mean_speeds=legs_out["mean_speed"],
        velocities=velocities_out["velocity"],
        fractions=velocities_out["delta"][:, 1:],
        meshes=meshes,
        costates=steps_out["costate"],
        closures=legs_out["closure"],
    )


def _shape_and_limits(legs: np.ndarray, conditions: Conditions, steps: int) -> tuple[Shape, np.ndarray]:
    """Return what the programs of these routes share: their `Shape`, and their `LIMIT` records."""
    vehicle = conditions.vehicle
    start = conditions.start_velocity
    end = conditions.end_velocity
    first = REST if start == "free" else start
    last = REST if end == "free" else end
    nothing_vertical = vehicle.gravity == first[2] == last[2] == 0 and not legs[..., 2].any()
    planar = (nothing_vertical and not conditions.spatial) or conditions.level
    bounds_altitude = not planar and conditions.bounds_altitude
    limits = limit_table(vehicle, planar, bounds_altitude, conditions.margin)
    shape = Shape(
        max_speed=vehicle.max_speed,
        climb_rate=vehicle.max_climb_rate or math.inf,
        descent_rate=vehicle.max_descent_rate or math.inf,
        acceleration=_typical_acceleration(vehicle, planar),
        speed_cones=limits.speed_cones,
        velocity_cones=limits.velocity_cones,
        acceleration_cones=limits.acceleration_cones,
        altitude_cones=2 if bounds_altitude else 0,
        steps=steps,
        start_given=start != "free",
        end_given=end != "free",
        start_velocity=first,
        end_velocity=last,
    )
    return shape, limits.rows


@lru_cache(maxsize=64)
def _typical_acceleration(vehicle: Vehicle, planar: bool) -> float:
    """Return the acceleration that the mesh is graded for.

    It is that of level flight or, if an envelope makes the vertical motion slower, the geometric mean of the two.
    """
    level = min(math.sqrt(vehicle.max_thrust_acceleration**2 - vehicle.gravity**2), vehicle.level_acceleration)
    if planar or not vehicle.envelope:
        return level
    vertical = min(vehicle.vertical_accelerations) * vehicle.max_speed / max(vehicle.rates)
    return math.sqrt(level * min(level, vertical))
