"""Turn the limits on a trajectory into the tables of numbers that the cone programs read.

Each limit on a velocity or an acceleration x has one form, |mask ∘ x + lift·e_z| <= size + slope·x_z.
The floor and the ceiling are the altitude bounds.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.legs import SAME_POINT
from dvop_planner.flight.cone.records import LIMIT
from dvop_planner.model.problem import Problem, Velocity
from dvop_planner.model.vehicle import Vehicle

_ALTITUDE_SLACK = 1e-7  # metres by which floor and ceiling yield, so that a program that touches them has an interior
_OUTER_SLACK = 1e-6  # the outer program is relaxed by this fraction of a leg's length, and of the top speed

# Each mask selects the axes that a limit acts on.
_X = (1, 0, 0)
_Y = (0, 1, 0)
_Z = (0, 0, 1)
_XY = (1, 1, 0)
_YZ = (0, 1, 1)
_XYZ = (1, 1, 1)


class Conditions(NamedTuple):
    """The conditions say which vehicle flies, with which first and last velocity, and between which heights.

    `floor` and `ceiling` are measured from a route's first point: one number, or one for each route.
    `margin` is the share by which the vehicle's limits shrink in the inner program.
    `spatial` keeps the vertical axis even where nothing climbs or falls.
    """

    vehicle: Vehicle
    start_velocity: Velocity = "free"
    end_velocity: Velocity = "free"
    floor: float | np.ndarray = -math.inf
    ceiling: float | np.ndarray = math.inf
    margin: float = 0.0
    spatial: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Conditions":
        """Return the conditions of a trajectory from the problem's start to its end."""
        floor, ceiling = (height - problem.start[2] for height in problem.height_range)
        return cls(problem.vehicle, problem.start_velocity, problem.end_velocity, floor, ceiling)

    @property
    def level(self) -> bool:
        """Tell whether the floor equals the ceiling."""
        return self._has_altitude_bound and bool(np.equal(self.floor, self.ceiling).all())

    @property
    def bounds_altitude(self) -> bool:
        """Tell whether the heights need constraints. Level flight needs none, being planar."""
        return self._has_altitude_bound and not self.level

    @property
    def _has_altitude_bound(self) -> bool:
        return not all(isinstance(height, float) and math.isinf(height) for height in (self.floor, self.ceiling))


class _Row(NamedTuple):
    """A row is one limit, in the form at the top of this file."""

    mask: tuple[float, float, float]
    size: float
    lift: float = 0
    slope: float = 0


class LimitTable(NamedTuple):
    """The table holds the limits on velocity and then those on acceleration, with their counts as in `Shape`."""

    rows: np.ndarray  # of LIMIT
    speed_cones: int
    velocity_cones: int
    acceleration_cones: int


def hover_room(vehicle: Vehicle) -> tuple[float, float]:
    """Return the speed and the acceleration that a hovering vehicle is allowed in every direction."""
    upwards, _ = vehicle.vertical_accelerations
    within_tilt = vehicle.gravity * math.sin(math.radians(vehicle.max_tilt)) if vehicle.max_tilt else math.inf
    return min(vehicle.rates), min(upwards, within_tilt)


@lru_cache(maxsize=64)
def limit_table(vehicle: Vehicle, planar: bool, bounds_altitude: bool, margin: float) -> LimitTable:
    """Return the vehicle's limits, which the inner program shrinks by the share `margin` of `hover_room`."""
    if not vehicle.per_axis:
        masks = [_XYZ]
    elif planar:
        masks = [_X, _YZ]  # z stays 0, so it needs no cone of its own
    else:
        masks = [_X, _Y, _Z]

    on_velocity = [_Row(mask, vehicle.max_speed) for mask in masks]
    if not planar and (bounds_altitude or vehicle.max_climb_rate or vehicle.max_descent_rate):
        # This is -descent <= x_z <= climb. It comes last, so that `velocity_limit` can narrow it.
        climb, descent = vehicle.rates
        on_velocity.append(_Row(_Z, size=(descent + climb) / 2, lift=(descent - climb) / 2))
    on_acceleration = _planar_accelerations(vehicle, masks) if planar else _spatial_accelerations(vehicle, masks)

    speed_room, acceleration_room = hover_room(vehicle)
    records = [(row.mask, row.lift, row.size, row.slope, margin * speed_room) for row in on_velocity]
    records += [(row.mask, row.lift, row.size, row.slope, margin * acceleration_room) for row in on_acceleration]
    return LimitTable(np.array(records, LIMIT), len(masks), len(on_velocity), len(on_acceleration))


def _planar_accelerations(vehicle: Vehicle, masks: list[tuple[int, int, int]]) -> list[_Row]:
    """Return the limits on acceleration with gravity taken out. By symmetry, the trajectory then stays planar."""
    thrust = vehicle.max_thrust_acceleration if vehicle.per_axis else vehicle.level_acceleration
    rows = [_Row(mask, thrust) for mask in masks]
    if vehicle.per_axis and vehicle.max_tilt:
        within_tilt = vehicle.gravity * math.tan(math.radians(vehicle.max_tilt))
        rows.append(_Row(_XY, min(within_tilt, 2 * thrust)))  # the cap never binds, and keeps 90° finite
    return rows


def _spatial_accelerations(vehicle: Vehicle, masks: list[tuple[int, int, int]]) -> list[_Row]:
    """Return the limits on acceleration in three dimensions: the thrust, the tilt and the vertical acceleration."""
    rows = [_Row((x, y, z), vehicle.max_thrust_acceleration, lift=vehicle.gravity * z) for x, y, z in masks]
    if vehicle.max_tilt:  # this is cos·|x_xy| <= sin·(g + x_z)
        tilt = math.radians(vehicle.max_tilt)
        cos, sin = math.cos(tilt), math.sin(tilt)
        rows.append(_Row((cos, cos, 0), size=vehicle.gravity * sin, slope=sin))
    if vehicle.max_vertical_acceleration:
        rows.append(_Row(_Z, vehicle.max_vertical_acceleration))
    return rows


def leg_lengths(legs: np.ndarray, conditions: Conditions) -> np.ndarray:
    """Return the length L of each leg.

    A loop from a point back to itself has none, but its altitude constraints need σ = L/T. So it gets a nominal length
    that constrains no trajectory: the top speed times a lower bound on the time for its change of velocity.
    """
    vehicle = conditions.vehicle
    first = conditions.start_velocity
    last = conditions.end_velocity
    is_whole_route = legs.shape[-2] == 1 and "free" not in (first, last)
    if is_whole_route and conditions.bounds_altitude and np.abs(legs).max() <= SAME_POINT:
        least_time = vehicle.norm(np.subtract(last, first)) / (vehicle.max_thrust_acceleration + vehicle.gravity)
        return np.full(legs.shape[:-1], least_time * vehicle.max_speed)
    return np.sqrt(np.vecdot(legs, legs))


def fill_altitude_bounds(table: np.ndarray, legs: np.ndarray, conditions: Conditions, is_outer: np.ndarray) -> None:
    """Write into `LEG_INPUT` records the room below and above each leg's first point, and the vertical speed there.

    `is_outer` is a column with a flag for each route. Only the outer program limits that speed.
    """
    lengths = np.sqrt(np.vecdot(legs, legs))
    rises = legs[..., 2]
    heights = np.cumsum(rises, axis=1) - rises
    floor = np.reshape(conditions.floor, (-1, 1))
    ceiling = np.reshape(conditions.ceiling, (-1, 1))
    rooms = np.stack([heights - floor, ceiling - heights], axis=-1).clip(min=0) + _ALTITUDE_SLACK

    table["first_rate"] = np.inf
    table["first_rate"][:, 1:] = np.where(is_outer, _passing_rates(conditions.vehicle, lengths, rooms[:, 1:]), np.inf)

    rooms += (_OUTER_SLACK * lengths * is_outer)[..., None]
    begins_on_plane = table["to_plane"][:, 0] > 0
    rooms[begins_on_plane, 0] = np.inf  # the height of such a first point is unknown
    table["below"] = rooms[..., 0]
    table["above"] = rooms[..., 1]


def _passing_rates(vehicle: Vehicle, lengths: np.ndarray, rooms: np.ndarray) -> np.ndarray:
    """Return the greatest vertical speed at each point between two legs, given its room to the floor and the ceiling.

    A vehicle that passes at the rate w, and goes on for the time t on both sides, moves at least w·t - a·t²/2 towards
    an altitude bound on one side, where a is its braking. So w <= room/t + a·t/2, which is least at t = √(2·room/a).
    In particular w is 0 at a point on the floor or the ceiling, which a mesh alone would only approach as 1/n.
    """
    shorter_leg = np.minimum(lengths[:, 1:], lengths[:, :-1])
    least_time = shorter_leg / (math.sqrt(3) * vehicle.max_speed)  # each of the two legs lasts at least this long
    braking = np.array(vehicle.vertical_accelerations)
    time = np.minimum(np.sqrt(2 * rooms / braking), least_time[..., None]).clip(min=1e-30)
    rates = (rooms / time + braking * time / 2).min(axis=-1) + _OUTER_SLACK * vehicle.max_speed
    return np.where(least_time * vehicle.max_speed > SAME_POINT, rates, np.inf)
