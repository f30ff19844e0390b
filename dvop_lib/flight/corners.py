"""A quick estimate of flight time, as a sum over corners. It bounds nothing, and only steers the heuristic."""

from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import inlined, leaf
from dvop_lib.model.problem import Problem


class Course(NamedTuple):
    """In units of the speed limit, so that a distance is a time."""

    points: np.ndarray
    departures: np.ndarray  # velocities from the start and, backwards in time, from the end; NaN if free
    thrust: float
    gravity: float
    per_axis: bool


def course_of(problem: Problem) -> Course:
    vehicle, speed = problem.vehicle, problem.vehicle.max_speed
    points = (problem.waypoints() - problem.start) / speed
    given = [[np.nan] * 3 if each == "free" else each for each in (problem.start_velocity, problem.end_velocity)]
    departures = np.array(given) / [[speed], [-speed]]
    return Course(
        points, departures, vehicle.max_thrust_acceleration / speed, vehicle.gravity / speed, vehicle.per_axis
    )


@inlined
def _size(course: Course, x: float, y: float, z: float) -> float:
    return max(abs(x), max(abs(y), abs(z))) if course.per_axis else np.sqrt(x * x + y * y + z * z)


@inlined
def distance(course: Course, i: int, j: int) -> float:
    p = course.points
    return _size(course, p[j, 0] - p[i, 0], p[j, 1] - p[i, 1], p[j, 2] - p[i, 2])


@inlined
def _time_to_change(course: Course, x: float, y: float, z: float) -> float:
    """The least time in which the velocity can change by (x, y, z)."""
    thrust, gravity = course.thrust, course.gravity
    if course.per_axis:
        return max(max(abs(x), abs(y)) / thrust, max(z / (thrust - gravity), -z / (thrust + gravity)))
    level = thrust * thrust - gravity * gravity
    return (gravity * z + np.sqrt((gravity * z) ** 2 + level * (x * x + y * y + z * z))) / level


@leaf
def _departure(course: Course, i: int, j: int) -> float:
    """What the leg from the start or the end, i, loses by gathering speed towards j."""
    p, length, side = course.points, distance(course, i, j), min(i, 1)
    u, v, w = course.departures[side, 0], course.departures[side, 1], course.departures[side, 2]
    if length == 0 or np.isnan(u):
        return 0.0
    speed = min(np.sqrt(u * u + v * v + w * w + 2 * length * np.sqrt(course.thrust**2 - course.gravity**2)), 1.0)
    scale = speed / length
    x, y, z = (p[j, 0] - p[i, 0]) * scale - u, (p[j, 1] - p[i, 1]) * scale - v, (p[j, 2] - p[i, 2]) * scale - w
    return (length + _time_to_change(course, x, y, z) * _size(course, x, y, z) / 2) / speed - length


@inlined
def corner(course: Course, i: int, j: int, k: int) -> float:
    """Half of each leg at full speed, and what the turn at j loses. The start and the end neighbour themselves."""
    p, before, after = course.points, distance(course, i, j), distance(course, j, k)
    straight = before + after
    if i == j or j == k:
        return straight / 2 + _departure(course, j, k if i == j else i)
    if before == 0 or after == 0:
        return straight / 2
    a, b = 1 / before, 1 / after
    x = (p[k, 0] - p[j, 0]) * b - (p[j, 0] - p[i, 0]) * a
    y = (p[k, 1] - p[j, 1]) * b - (p[j, 1] - p[i, 1]) * a
    z = (p[k, 2] - p[j, 2]) * b - (p[j, 2] - p[i, 2]) * a
    turn = _time_to_change(course, x, y, z)
    slowed = np.sqrt(2 * turn * straight) - straight  # short legs: one parabola through all three points
    rounded = turn * _size(course, x, y, z) ** 2 / 8  # long legs: a parabola between two cruises
    return straight / 2 + (slowed if 2 * straight < turn else max(slowed, rounded))
