"""A step of its own for a start that moves towards a near floor or ceiling, and for an end that comes from one.

Such a trajectory must level off sooner than the first cell of a mesh ends, so the inner program has no solution there.
The step brakes the vertical speed to nothing, and the program takes over from where it ends.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_planner.flight.cone.limits import Conditions
from dvop_planner.flight.cone.solver import Result
from dvop_planner.flight.straight import greatest_acceleration
from dvop_planner.model.problem import REST, Problem, Velocity
from dvop_planner.model.vehicle import Vehicle

_LONGEST_CELL = 1.5  # times the outer program's first cell, which an inner one that is no trajectory may exceed


class Levelling(NamedTuple):
    """The step, seen from its end of the trajectory: at the last point, time runs backwards."""

    duration: float
    acceleration: np.ndarray
    move: np.ndarray
    level_velocity: np.ndarray


class Levelled(NamedTuple):
    """The steps at the two ends, of which one may be missing, and the route between them."""

    first: Levelling | None
    last: Levelling | None
    legs: np.ndarray
    conditions: Conditions


def has_moving_end(problem: Problem) -> bool:
    """Tell whether the start or the end has a given velocity, other than rest."""
    return not {problem.start_velocity, problem.end_velocity} <= {REST, "free"}


def moves_within_altitude_bounds(problem: Problem) -> bool:
    """Tell whether the start or the end has a given velocity, and there is a floor or a ceiling."""
    is_bounded = problem.floor is not None or problem.ceiling is not None
    return is_bounded and has_moving_end(problem)


def levelled(legs: np.ndarray, conditions: Conditions, outer: Result) -> Levelled | None:
    """Return the route with each end levelled off that needs it on the mesh of `outer`; None if neither does."""
    if not conditions.bounds_altitude:
        return None
    bounds = np.array([conditions.floor, conditions.ceiling])
    step_durations = outer.fractions[[0, -1]] * outer.durations[[0, -1]]
    changes = outer.velocities[[1, -1]] - outer.velocities[[0, -2]]
    wishes = changes / step_durations[:, None]
    cells = 2 * _LONGEST_CELL * step_durations  # the outer program's first step is half a cell
    vehicle = conditions.vehicle
    first = _levelling(vehicle, conditions.start_velocity, 1, bounds, cells[0], wishes[0])
    last = _levelling(vehicle, conditions.end_velocity, -1, bounds - legs[:, 2].sum(), cells[1], wishes[1])
    if not first and not last:
        return None

    legs = legs.copy()
    if first:
        legs[0] -= first.move
        floor, ceiling = (bounds - first.move[2]).tolist()
        conditions = conditions._replace(start_velocity=tuple(first.level_velocity), floor=floor, ceiling=ceiling)
    if last:
        legs[-1] += last.move
        conditions = conditions._replace(end_velocity=tuple(-last.level_velocity))
    return Levelled(first, last, legs, conditions)


def _levelling(
    vehicle: Vehicle, given: Velocity, forwards: int, bounds: np.ndarray, cell: float, wish: np.ndarray
) -> Levelling | None:
    """`bounds` are floor and ceiling, from the end in question. The acceleration is as near to `wish` as it may be."""
    if given == "free" or not given[2]:
        return None
    velocity = forwards * np.array(given)
    rate = abs(velocity[2])
    climbs = int(velocity[2] > 0)
    room = abs(bounds[climbs])
    hardest = vehicle.vertical_accelerations[climbs]
    spare_room = room - rate**2 / (2 * hardest)
    if not rate * cell / 2 > spare_room:
        return None

    away = -1 if climbs else 1
    gentlest = rate**2 / (2 * room)
    braking = min(max(away * wish[2], gentlest), hardest)
    duration = rate / braking
    for share in np.linspace(1, 0, 21):
        acceleration = np.array([*(share * wish[:2]), away * braking])
        level_velocity = (velocity + acceleration * duration) * [1, 1, 0]
        size = math.hypot(*acceleration)
        can_accelerate = size <= greatest_acceleration(vehicle, acceleration / size)
        if can_accelerate and vehicle.norm(level_velocity) <= vehicle.max_speed:
            break
    return Levelling(duration, acceleration, (velocity + level_velocity) * duration / 2, level_velocity)
