"""A quick estimate of a route's flight time. It bounds nothing, and only steers `fast` (docs/fast.md).

Each leg is a *cruise* at top speed. Each turn adds a *loss*, and two turns that are close add a *coupling*.
Waypoints are numbered as in `Problem.waypoints`.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import inlined, leaf
from dvop_lib.model.problem import Problem

# The weights of a coupling, fitted to the outer program's times on annealed routes (docs/fast.md).
_SHARED_BRAKING = 0.57
_WEAVING = 0.24


class Turn(NamedTuple):
    """The change from one cruise's velocity to the next."""

    loss: float  # the time that it adds to the two cruises
    time: float  # that the change of velocity takes
    x: float  # the change of velocity
    y: float
    z: float


class Course(NamedTuple):
    """A problem as the kernels read it. Lengths are divided by the top speed, so that a distance is a time."""

    points: np.ndarray  # the waypoints, measured from the start
    departures: np.ndarray  # the velocities from the start and, backwards in time, from the end; NaN if free
    thrust: float
    gravity: float
    per_axis: bool
    has_envelope: bool
    reversible: bool  # whether a string of waypoints takes as long in both directions
    paces: tuple[float, float]  # the time to climb a unit of height, and to descend it
    rate_change_times: tuple[float, float]  # the time to gain a unit of vertical velocity upwards, and downwards
    tilt_cotangent: float  # the upward thrust that the tilt limit asks for a unit of level thrust; 0 without one
    level_acceleration: float


def course_of(problem: Problem) -> Course:
    vehicle = problem.vehicle
    speed = vehicle.max_speed
    climb, descent = vehicle.rates
    upwards, downwards = vehicle.vertical_accelerations
    given = [[np.nan] * 3 if each == "free" else each for each in (problem.start_velocity, problem.end_velocity)]
    return Course(
        points=(problem.waypoints() - problem.start) / speed,
        departures=np.array(given) / [[speed], [-speed]],
        thrust=vehicle.max_thrust_acceleration / speed,
        gravity=vehicle.gravity / speed,
        per_axis=vehicle.per_axis,
        has_envelope=bool(vehicle.envelope),
        reversible=climb == descent,
        paces=(speed / climb, speed / descent),
        rate_change_times=(speed / upwards, speed / downwards),
        tilt_cotangent=1 / math.tan(math.radians(vehicle.max_tilt)) if vehicle.max_tilt else 0.0,
        level_acceleration=vehicle.level_acceleration / speed,
    )


@inlined
def _squared_size(course: Course, x: float, y: float, z: float) -> float:
    """The square of the norm that the speed limit bounds."""
    return max(x * x, max(y * y, z * z)) if course.per_axis else x * x + y * y + z * z


@inlined
def _leg(course: Course, i: int, j: int) -> tuple[float, float, float]:
    p = course.points
    return p[j, 0] - p[i, 0], p[j, 1] - p[i, 1], p[j, 2] - p[i, 2]


@inlined
def cruise(course: Course, i: int, j: int) -> float:
    """The time from i to j at the top speed, or at the rate of climb or descent if that takes longer."""
    x, y, z = _leg(course, i, j)
    return max(np.sqrt(_squared_size(course, x, y, z)), max(z * course.paces[0], -z * course.paces[1]))


@inlined
def distance(course: Course, i: int, j: int) -> float:
    """The cruise between i and j in the quicker of the two directions."""
    x, y, z = _leg(course, i, j)
    return max(np.sqrt(_squared_size(course, x, y, z)), abs(z) * min(course.paces[0], course.paces[1]))


@inlined
def _time_to_change_rate(course: Course, z: float) -> float:
    return max(z * course.rate_change_times[0], -z * course.rate_change_times[1])


@inlined
def _time_to_change(course: Course, x: float, y: float, z: float) -> float:
    """The least time t in which the velocity can change by (x, y, z): the longest that any one limit asks."""
    thrust = course.thrust
    gravity = course.gravity
    if course.per_axis:
        time = max(abs(x), abs(y)) / thrust
    else:  # the root of |(x, y, z + gravity t)| = thrust t
        spare = thrust * thrust - gravity * gravity
        time = (gravity * z + np.sqrt((gravity * z) ** 2 + spare * (x * x + y * y + z * z))) / spare
    if course.tilt_cotangent:
        time = max(time, (course.tilt_cotangent * np.sqrt(x * x + y * y) - z) / gravity)
    return max(time, _time_to_change_rate(course, z))


@leaf
def _departure_loss(course: Course, i: int, j: int) -> float:
    """What the leg from the start i to j loses by gathering speed. From the end i, it is the same backwards in time."""
    is_end = min(i, 1)
    length = cruise(course, j, i) if is_end else cruise(course, i, j)
    u, v, w = course.departures[is_end, 0], course.departures[is_end, 1], course.departures[is_end, 2]
    if length == 0 or np.isnan(u):
        return 0.0
    x, y, z = _leg(course, i, j)
    squared_speed = _squared_size(course, x, y, z) / length**2  # of the cruise; under 1 if a rate holds it down

    # A short leg reaches only a share of that speed, by v² = u² + 2 a s.
    gained = 2 * length * course.level_acceleration / np.sqrt(squared_speed)
    share = min(np.sqrt((u * u + v * v + w * w) / squared_speed + gained), 1.0)

    # While its velocity changes to that, the vehicle falls behind one that had it from the beginning.
    x, y, z = x * share / length - u, y * share / length - v, z * share / length - w
    lag = _time_to_change(course, x, y, z) * min(np.sqrt(_squared_size(course, x, y, z) / squared_speed), 2.0) / 2
    return (length + lag) / share - length


@inlined
def turn_at(course: Course, i: int, j: int, k: int) -> Turn:
    """The turn at j on the way from i to k. At the start i is j, and at the end k is j."""
    if i == j or j == k:
        return Turn(_departure_loss(course, j, k if i == j else i), 0.0, 0.0, 0.0, 0.0)
    before = cruise(course, i, j)
    after = cruise(course, j, k)
    if before == 0 or after == 0:
        return Turn(0.0, 0.0, 0.0, 0.0, 0.0)

    # The change of velocity is the second leg over its time, less the first leg over its time.
    u, v, w = _leg(course, i, j)
    x, y, z = _leg(course, j, k)
    per_before = 1 / before
    per_after = 1 / after
    x, y, z = x * per_after - u * per_before, y * per_after - v * per_before, z * per_after - w * per_before
    time = _time_to_change(course, x, y, z)

    cruises = before + after
    short_loss = np.sqrt(2 * time * cruises) - cruises  # short legs: one parabola through all three points
    long_loss = time * _squared_size(course, x, y, z) / 8  # long legs: a parabola between two cruises
    if course.has_envelope:  # the same for the height alone, against its own top speeds
        mean_rate = (1 / course.paces[0] + 1 / course.paces[1]) / 2
        long_loss = max(long_loss, _time_to_change_rate(course, z) * (z / mean_rate) ** 2 / 8)
    return Turn(short_loss if 2 * cruises < time else max(short_loss, long_loss), time, x, y, z)


@inlined
def corner(course: Course, i: int, j: int, k: int) -> float:
    """The share of j in a route's time, without couplings: half of each cruise, and the loss of its turn."""
    return (cruise(course, i, j) + cruise(course, j, k)) / 2 + turn_at(course, i, j, k).loss


@inlined
def coupling(one: Turn, leg: float, other: Turn) -> float:
    """What two turns add by being only `leg` apart. They share their braking, but lose more if they are opposed."""
    reach = 2 * (one.time + other.time)
    shorter = min(one.time, other.time)
    if leg >= reach or shorter < 1e-9 * leg:
        return 0.0
    squared_sizes = (one.x**2 + one.y**2 + one.z**2) * (other.x**2 + other.y**2 + other.z**2)
    cosine = (one.x * other.x + one.y * other.y + one.z * other.z) / np.sqrt(squared_sizes + 1e-300)
    saved = _SHARED_BRAKING * min(one.loss, other.loss) + _WEAVING * cosine * min(leg, shorter)
    return -((1 - leg / reach) ** 2) * saved
