"""A quick estimate of a route's flight time. It bounds nothing, and only steers `fast` (docs/fast.md).

Each leg is a *cruise* at top speed. Each turn adds a *loss*, and two turns that are close add a *coupling*.
Waypoints are numbered as in `Problem.waypoints`, but with a start and an end for each flight: the *terminals*.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import inlined, internal
from dvop_planner.constraints.reach import way_factors
from dvop_planner.model.problem import REST, Problem

# The weights of a coupling, fitted to the outer program's times on annealed routes (docs/fast.md).
_SHARED_BRAKING = 0.57
_WEAVING = 0.24

# The decorators of the kernels that only kernels call.
step = internal(_nrt=False, forceinline=True)
large_step = internal(_nrt=False, inline="always")  # with one caller: it is not compiled alone too, which saves seconds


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
    flights: int

    # Of a job.
    has_stops: bool
    holds: np.ndarray  # of each waypoint
    rests: np.ndarray  # whether the vehicle is at rest at each waypoint
    has_zones: bool
    way_factors: np.ndarray  # for each two waypoints, their way round the zones over their distance, seen from above
    sideways_speed: float  # that can be shed within `max_deviation`; infinite without that limit


def course_of(problem: Problem, flights: int = 1) -> Course:
    vehicle = problem.vehicle
    speed = vehicle.max_speed
    climb, descent = vehicle.rates
    upwards, downwards = vehicle.vertical_accelerations
    given = [[np.nan] * 3 if each == "free" else each for each in (problem.start_velocity, problem.end_velocity)]
    waypoints = waypoint_numbers(len(problem.targets), flights)
    holds = np.array([0.0, *(problem.holds or [0.0] * len(problem.targets)), 0.0])
    rests = holds > 0
    rests[[0, -1]] = problem.start_velocity == REST, problem.end_velocity == REST
    factors = way_factors(problem)
    deviation = math.inf if problem.max_deviation is None else problem.max_deviation
    return Course(
        points=(problem.waypoints()[waypoints] - problem.start) / speed,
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
        flights=flights,
        has_stops=bool(problem.holds),
        holds=holds[waypoints],
        rests=rests[waypoints],
        has_zones=factors is not None,
        way_factors=np.empty((0, 0), np.float32) if factors is None else factors[np.ix_(waypoints, waypoints)],
        sideways_speed=math.sqrt(2 * vehicle.level_acceleration * deviation) / speed,
    )


def waypoint_numbers(targets: int, flights: int) -> np.ndarray:
    """The number in `Problem.waypoints` of each of a course's waypoints."""
    return np.arange(1 - flights, targets + flights + 1).clip(0, targets + 1)


@step
def _squared_size(course: Course, x: float, y: float, z: float) -> float:
    """The square of the norm that the speed limit bounds."""
    return max(x * x, max(y * y, z * z)) if course.per_axis else x * x + y * y + z * z


@step
def _leg(course: Course, i: int, j: int) -> tuple[float, float, float]:
    """The displacement from i to j, lengthened to the way round the zones."""
    p = course.points
    x, y, z = p[j, 0] - p[i, 0], p[j, 1] - p[i, 1], p[j, 2] - p[i, 2]
    if course.has_zones:
        return x * course.way_factors[i, j], y * course.way_factors[i, j], z
    return x, y, z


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


@step
def _time_to_change_rate(course: Course, z: float) -> float:
    return max(z * course.rate_change_times[0], -z * course.rate_change_times[1])


@step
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


@internal(_nrt=False)
def _departure_loss(course: Course, i: int, j: int, backwards: np.bool_) -> float:
    """What the leg from the start or a stop i to j loses by gathering speed. Backwards in time, it is the braking."""
    length = cruise(course, j, i) if backwards else cruise(course, i, j)
    u = v = w = 0.0
    if not course.rests[i]:
        end = int(backwards)
        u, v, w = course.departures[end, 0], course.departures[end, 1], course.departures[end, 2]
    if length == 0 or np.isnan(u):
        return 0.0
    x, y, z = _leg(course, i, j)
    squared_speed = _squared_size(course, x, y, z) / length**2  # of the cruise; under 1 if a rate holds it down

    # A short run reaches only a share of that speed, by v² = u² + 2 a s. Between two stops, each has half of the leg.
    run = length / 2 if course.has_stops and course.rests[i] and course.rests[j] else length
    gained = 2 * run * course.level_acceleration / np.sqrt(squared_speed)
    share = min(np.sqrt((u * u + v * v + w * w) / squared_speed + gained), 1.0)

    # A vehicle with that velocity from the beginning takes run / share. While it changes to it, ours falls behind.
    x, y, z = x * share / length - u, y * share / length - v, z * share / length - w
    lag = _time_to_change(course, x, y, z) * min(np.sqrt(_squared_size(course, x, y, z) / squared_speed), 2.0) / 2
    return (run + lag) / share - run


@step
def _loss_at_rest(course: Course, i: int, j: int, k: int) -> float:
    """The loss at a terminal or a stop j."""
    arriving = _departure_loss(course, j, i, np.True_) if i != j else 0.0
    leaving = _departure_loss(course, j, k, np.False_) if j != k else 0.0
    return arriving + leaving


@step
def _loss_in_corridor(course: Course, x: float, y: float, cruises: float) -> float:
    """What a turn by (x, y) loses by slowing down until the speed across its legs can be shed within the corridor."""
    sine = min(np.sqrt(x * x + y * y) / 2, 1.0)  # of half of the turn's angle
    if sine <= course.sideways_speed:
        return 0.0
    braking = 1 - course.sideways_speed / sine * np.sqrt(1 - sine * sine)
    on_short_legs = np.sqrt(2 * cruises / course.level_acceleration) - cruises / 2
    is_short = cruises * course.level_acceleration < 2
    return braking**2 * (on_short_legs if is_short else 1 / course.level_acceleration)


@inlined
def turn_at(course: Course, i: int, j: int, k: int) -> Turn:
    """The turn at j on the way from i to k, without its hold. At a start i is j, and at an end k is j."""
    if i == j or j == k or (course.has_stops and course.rests[j]):
        return Turn(_loss_at_rest(course, i, j, k), 0.0, 0.0, 0.0, 0.0)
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
    has_no_room_to_cruise = 2 * cruises < time
    loss = short_loss if has_no_room_to_cruise else max(short_loss, long_loss)
    if course.sideways_speed < 1:
        loss = max(loss, _loss_in_corridor(course, x, y, cruises))
    return Turn(loss, time, x, y, z)


@inlined
def corner(course: Course, i: int, j: int, k: int) -> float:
    """The time that j accounts for, without couplings and its hold: half of each cruise, and the loss of its turn."""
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
