"""The limits of a flight as the tables of numbers that the cone programs read.

Each limit on a velocity or an acceleration x has one form, |mask ∘ x + lift·e_z| <= size + slope·x_z.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.legs import SAME_POINT
from dvop_lib.model.problem import Problem, Velocity
from dvop_lib.model.vehicle import Vehicle

_GIVE = 1e-7  # metres by which floor and ceiling yield, so that a program that touches them has an interior
_OUTER_GIVE = 1e-6  # of a leg's length, and of the speed: a bound may relax what it likes

_Row = tuple[float, ...]


class Conditions(NamedTuple):
    """Who flies, with which velocity at the first and the last point, and between which heights.

    `floor` and `ceiling` are measured from a route's first point: one number, or one for each route.
    `margin` is the share by which the vehicle's limits shrink in the inner program.
    """

    vehicle: Vehicle
    start_velocity: Velocity = "free"
    end_velocity: Velocity = "free"
    floor: float | np.ndarray = -math.inf
    ceiling: float | np.ndarray = math.inf
    margin: float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> "Conditions":
        floor, ceiling = (height - problem.start[2] for height in problem.height_range)
        return cls(problem.vehicle, problem.start_velocity, problem.end_velocity, floor, ceiling)

    @property
    def level(self) -> bool:
        return self._has_wall and bool(np.equal(self.floor, self.ceiling).all())

    @property
    def walled(self) -> bool:
        """Whether heights need constraints. Level flight needs none, being planar."""
        return self._has_wall and not self.level

    @property
    def _has_wall(self) -> bool:
        return not all(isinstance(wall, float) and math.isinf(wall) for wall in (self.floor, self.ceiling))


def hover_room(vehicle: Vehicle) -> tuple[float, float]:
    """The speed and the acceleration that are allowed in every direction."""
    leaning = vehicle.gravity * math.sin(math.radians(vehicle.max_tilt)) if vehicle.max_tilt else math.inf
    return min(vehicle.rates), min(vehicle.vertical_accelerations[0], leaning)


@lru_cache(maxsize=64)
def limit_tables(
    vehicle: Vehicle, planar: bool, walled: bool, margin: float
) -> tuple[np.ndarray, tuple[int, int, int]]:
    """Rows of (mask, lift, size, slope, shrinkage) on velocity and then on acceleration; and how many bound the
    speed itself, the velocity and the acceleration.

    A planar flight stays in its plane by symmetry, once gravity is taken out of its limits.
    """
    flat, upright = (1, 1, 0), (0, 0, 1)
    axes = [(1, 0, 0), (0, 1, 1)] if planar else [(1, 0, 0), (0, 1, 0), upright]
    masks = axes if vehicle.per_axis else [(1, 1, 1)]
    on_velocity: list[_Row] = [(*mask, 0, vehicle.max_speed, 0) for mask in masks]
    if planar:
        thrust = vehicle.max_thrust_acceleration if vehicle.per_axis else vehicle.level_acceleration
        on_acceleration: list[_Row] = [(*mask, 0, thrust, 0) for mask in masks]
        if vehicle.per_axis and vehicle.max_tilt:
            leaning = vehicle.gravity * math.tan(math.radians(vehicle.max_tilt))
            on_acceleration.append((*flat, 0, min(leaning, 2 * thrust), 0))
    else:
        on_acceleration = [(*mask, vehicle.gravity * mask[2], vehicle.max_thrust_acceleration, 0) for mask in masks]
        if vehicle.max_tilt:
            cos, sin = math.cos(math.radians(vehicle.max_tilt)), math.sin(math.radians(vehicle.max_tilt))
            on_acceleration.append((cos, cos, 0, 0, vehicle.gravity * sin, sin))
        if vehicle.max_vertical_acceleration:
            on_acceleration.append((*upright, 0, vehicle.max_vertical_acceleration, 0))
        if walled or vehicle.max_climb_rate or vehicle.max_descent_rate:  # last, where `wall_tables` can tighten it
            climb, descent = vehicle.rates
            on_velocity.append((*upright, (descent - climb) / 2, (descent + climb) / 2, 0))
    speed, acceleration = (margin * room for room in hover_room(vehicle))
    rows = [(*row, speed) for row in on_velocity] + [(*row, acceleration) for row in on_acceleration]
    return np.array(rows, float), (len(masks), len(on_velocity), len(on_acceleration))


def leg_lengths(legs: np.ndarray, conditions: Conditions) -> np.ndarray:
    """L of each leg. A loop between walls gets one that no flight can feel, since its heights need σ = L/T."""
    vehicle, first, last = conditions[:3]
    if legs.shape[-2] == 1 and "free" not in (first, last) and conditions.walled and np.abs(legs).max() <= SAME_POINT:
        least_time = vehicle.norm(np.subtract(last, first)) / (vehicle.max_thrust_acceleration + vehicle.gravity)
        return np.full(legs.shape[:-1], least_time * vehicle.max_speed)
    return np.sqrt(np.vecdot(legs, legs))


def wall_tables(legs: np.ndarray, to_plane: np.ndarray, conditions: Conditions, outer: np.ndarray) -> np.ndarray:
    """For each leg: the room below and above its first point, and the greatest vertical speed there.

    A flight that passes at the rate w, and goes on for the time t on both sides, moves at least w·t - a·t²/2 towards
    a wall on one of them. So w is 0 at a point on a wall, which a mesh alone would only approach as 1/n.
    """
    vehicle, lengths = conditions.vehicle, np.sqrt(np.vecdot(legs, legs))
    heights = np.cumsum(legs[..., 2], axis=1) - legs[..., 2]
    floor, ceiling = (np.reshape(wall, (-1, 1)) for wall in (conditions.floor, conditions.ceiling))
    rooms = np.stack([heights - floor, ceiling - heights], axis=-1).clip(min=0) + _GIVE
    rates = np.full(lengths.shape, np.inf)
    reach = np.minimum(lengths[:, 1:], lengths[:, :-1]) / (math.sqrt(3) * vehicle.max_speed)
    braking = np.array(vehicle.vertical_accelerations)
    time = np.minimum(np.sqrt(2 * rooms[:, 1:] / braking), reach[..., None]).clip(min=1e-30)
    fastest = (rooms[:, 1:] / time + braking * time / 2).min(axis=-1) + _OUTER_GIVE * vehicle.max_speed
    rates[:, 1:] = np.where(outer & (reach * vehicle.max_speed > SAME_POINT), fastest, np.inf)
    rooms += (_OUTER_GIVE * lengths * outer)[..., None]
    rooms[to_plane[:, 0], 0] = np.inf  # such a first leg begins anywhere on its plane
    return np.concatenate([rooms, rates[..., None]], axis=-1)
