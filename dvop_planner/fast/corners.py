"""A quick estimate of flight time, as a sum over corners and their pairs. It bounds nothing, and only steers `fast`."""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import inlined, leaf
from dvop_lib.model.problem import Problem

_SHARED, _WEAVING = 0.57, 0.24  # fitted to the outer program's times on annealed routes (docs/fast.md)


class Turn(NamedTuple):
    """A change of velocity at full speed: the time that it loses, the time that it takes, and its direction."""

    loss: float
    time: float
    x: float
    y: float
    z: float


class Course(NamedTuple):
    """In units of the speed limit, so that a distance is a time. Each pair is upwards, then downwards."""

    points: np.ndarray
    departures: np.ndarray  # velocities from the start and, backwards in time, from the end; NaN if free
    thrust: float
    gravity: float
    per_axis: bool
    enveloped: bool
    reversible: bool  # whether a stretch takes as long in both directions
    paces: tuple[float, float]  # time for a unit of height
    sluggishness: tuple[float, float]  # time for a unit of vertical velocity
    lift_to_lean: float  # upward thrust that the tilt limit asks for a unit of level thrust; 0 without one
    level_acceleration: float


def course_of(problem: Problem) -> Course:
    vehicle, speed = problem.vehicle, problem.vehicle.max_speed
    given = [[np.nan] * 3 if each == "free" else each for each in (problem.start_velocity, problem.end_velocity)]
    (climb, descent), (upwards, downwards) = vehicle.rates, vehicle.vertical_accelerations
    return Course(
        points=(problem.waypoints() - problem.start) / speed,
        departures=np.array(given) / [[speed], [-speed]],
        thrust=vehicle.max_thrust_acceleration / speed,
        gravity=vehicle.gravity / speed,
        per_axis=vehicle.per_axis,
        enveloped=bool(vehicle.envelope),
        reversible=climb == descent,
        paces=(speed / climb, speed / descent),
        sluggishness=(speed / upwards, speed / downwards),
        lift_to_lean=1 / math.tan(math.radians(vehicle.max_tilt)) if vehicle.max_tilt else 0.0,
        level_acceleration=vehicle.level_acceleration / speed,
    )


@inlined
def _squared_size(course: Course, x: float, y: float, z: float) -> float:
    return max(x * x, max(y * y, z * z)) if course.per_axis else x * x + y * y + z * z


@inlined
def _leg(course: Course, i: int, j: int) -> tuple[float, float, float]:
    p = course.points
    return p[j, 0] - p[i, 0], p[j, 1] - p[i, 1], p[j, 2] - p[i, 2]


@inlined
def cruise(course: Course, i: int, j: int) -> float:
    """The time from i to j at the top speed and rates."""
    x, y, z = _leg(course, i, j)
    return max(np.sqrt(_squared_size(course, x, y, z)), max(z * course.paces[0], -z * course.paces[1]))


@inlined
def distance(course: Course, i: int, j: int) -> float:
    """The cruise between i and j in the quicker direction."""
    x, y, z = _leg(course, i, j)
    return max(np.sqrt(_squared_size(course, x, y, z)), abs(z) * min(course.paces[0], course.paces[1]))


@inlined
def _time_to_change_rate(course: Course, z: float) -> float:
    return max(z * course.sluggishness[0], -z * course.sluggishness[1])


@inlined
def _time_to_change(course: Course, x: float, y: float, z: float) -> float:
    """The least time in which the velocity can change by (x, y, z): the longest that any one limit asks."""
    thrust, gravity = course.thrust, course.gravity
    if course.per_axis:
        time = max(abs(x), abs(y)) / thrust
    else:
        level = thrust * thrust - gravity * gravity
        time = (gravity * z + np.sqrt((gravity * z) ** 2 + level * (x * x + y * y + z * z))) / level
    if course.lift_to_lean:
        time = max(time, (course.lift_to_lean * np.sqrt(x * x + y * y) - z) / gravity)
    return max(time, _time_to_change_rate(course, z))


@leaf
def _departure(course: Course, i: int, j: int) -> float:
    """What the leg from the start or the end, i, loses by gathering speed towards j."""
    side = min(i, 1)
    length = cruise(course, j, i) if side else cruise(course, i, j)
    u, v, w = course.departures[side, 0], course.departures[side, 1], course.departures[side, 2]
    if length == 0 or np.isnan(u):
        return 0.0
    x, y, z = _leg(course, i, j)
    top = _squared_size(course, x, y, z) / length**2  # the square of the cruise's speed, which a rate may hold down
    reached = (u * u + v * v + w * w) / top + 2 * length * course.level_acceleration / np.sqrt(top)
    share = min(np.sqrt(reached), 1.0)
    x, y, z = x * share / length - u, y * share / length - v, z * share / length - w
    lag = _time_to_change(course, x, y, z) * min(np.sqrt(_squared_size(course, x, y, z) / top), 2.0) / 2
    return (length + lag) / share - length


@inlined
def turn_at(course: Course, i: int, j: int, k: int) -> Turn:
    """The start and the end neighbour themselves."""
    if i == j or j == k:
        return Turn(_departure(course, j, k if i == j else i), 0.0, 0.0, 0.0, 0.0)
    before, after = cruise(course, i, j), cruise(course, j, k)
    if before == 0 or after == 0:
        return Turn(0.0, 0.0, 0.0, 0.0, 0.0)
    (u, v, w), (x, y, z), a, b = _leg(course, i, j), _leg(course, j, k), 1 / before, 1 / after
    x, y, z = x * b - u * a, y * b - v * a, z * b - w * a
    straight, time = before + after, _time_to_change(course, x, y, z)
    slowed = np.sqrt(2 * time * straight) - straight  # short legs: one parabola through all three points
    rounded = time * _squared_size(course, x, y, z) / 8  # long legs: a parabola between two cruises
    if course.enveloped:  # the same for the height alone, against its own top speeds
        mean_rate = (1 / course.paces[0] + 1 / course.paces[1]) / 2
        rounded = max(rounded, _time_to_change_rate(course, z) * (z / mean_rate) ** 2 / 8)
    return Turn(slowed if 2 * straight < time else max(slowed, rounded), time, x, y, z)


@inlined
def corner(course: Course, i: int, j: int, k: int) -> float:
    """Half of each leg at full speed, and what the turn at j loses."""
    return (cruise(course, i, j) + cruise(course, j, k)) / 2 + turn_at(course, i, j, k).loss


@inlined
def coupling(one: Turn, leg: float, other: Turn) -> float:
    """What two turns add by being only `leg` apart. They share their braking, and lose more if they are opposed."""
    reach, shorter = 2 * (one.time + other.time), min(one.time, other.time)
    if leg >= reach or shorter < 1e-9 * leg:
        return 0.0
    sizes = (one.x**2 + one.y**2 + one.z**2) * (other.x**2 + other.y**2 + other.z**2)
    cosine = (one.x * other.x + one.y * other.y + one.z * other.z) / np.sqrt(sizes + 1e-300)
    return -((1 - leg / reach) ** 2) * (_SHARED * min(one.loss, other.loss) + _WEAVING * cosine * min(leg, shorter))
