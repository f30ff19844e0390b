"""A quick estimate of a route's flight time. It bounds nothing, and only steers `fast` (docs/fast.md).

Each leg is a *cruise* at top speed. Each turn adds a *loss*, and two turns that are close add a *coupling*.
Waypoints are numbered as in `Problem.waypoints`, but with a start and an end for each sortie: the *terminals*.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import inlined, internal, leaf
from dvop_planner.constraints.reach import way_table
from dvop_planner.model.problem import REST, Problem

# The weights of a coupling, fitted to the outer program's times on annealed routes (docs/fast.md).
_SHARED_BRAKING = 0.57
_WEAVING = 0.24

_SWERVE = 0.75  # of a·t², by which a vehicle can move aside before it passes a point; over ½, since braking gains time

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


class Instance(NamedTuple):
    """The instance data: a problem as the kernels read it.

    Lengths are divided by the top speed, so that a distance is a time.
    """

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
    sorties: int

    # The constraints.
    has_stops: bool
    holds: np.ndarray  # of each waypoint
    rests: np.ndarray  # whether the vehicle is at rest at each waypoint
    has_zones: bool
    way_rows: np.ndarray  # the row, and the column, of each waypoint in `way_factors`
    way_factors: np.ndarray  # for each two places, their way round the zones over their distance, seen from above
    sideways_speed: float  # that can be shed within `max_deviation`; infinite without that limit
    prohibitive_time: float  # the loss of a leg that cannot be flown


def instance_of(problem: Problem, sorties: int = 1, sees_zones: bool = True) -> Instance:
    """Return the problem's instance data. Unless it `sees_zones`, that needs no table of the ways round them."""
    vehicle = problem.vehicle
    speed = vehicle.max_speed
    climb, descent = vehicle.rates
    upwards, downwards = vehicle.vertical_accelerations
    given = [[np.nan] * 3 if each == "free" else each for each in (problem.start_velocity, problem.end_velocity)]
    waypoints = waypoint_numbers(len(problem.targets), sorties)
    holds = np.array([0.0, *(problem.holds or [0.0] * len(problem.targets)), 0.0])
    rests = holds > 0
    rests[[0, -1]] = problem.start_velocity == REST, problem.end_velocity == REST
    ways = way_table(problem) if sees_zones else None
    deviation = math.inf if problem.max_deviation is None else problem.max_deviation
    return Instance(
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
        sorties=sorties,
        has_stops=bool(problem.holds),
        holds=holds[waypoints],
        rests=rests[waypoints],
        has_zones=ways is not None,
        way_rows=waypoints if ways is None else ways.rows[waypoints],
        way_factors=np.empty((0, 0), np.float32) if ways is None else ways.factors,
        sideways_speed=math.sqrt(2 * vehicle.level_acceleration * deviation) / speed,
        prohibitive_time=problem.budget or 0.0,
    )


course_of = instance_of  # its released name


def among(instance: Instance, targets: np.ndarray) -> Instance:
    """Return an instance of one sortie with only these targets."""
    kept = np.concatenate([[0], targets + instance.sorties, [-1]])
    columns = {name: getattr(instance, name)[kept] for name in ("points", "holds", "rests", "way_rows")}
    return instance._replace(sorties=1, **columns)


def waypoint_numbers(targets: int, sorties: int) -> np.ndarray:
    """The number in `Problem.waypoints` of each of an instance's waypoints."""
    return np.arange(1 - sorties, targets + sorties + 1).clip(0, targets + 1)


@step
def _squared_size(instance: Instance, x: float, y: float, z: float) -> float:
    """The square of the norm that the speed limit bounds."""
    return max(x * x, max(y * y, z * z)) if instance.per_axis else x * x + y * y + z * z


@step
def _leg(instance: Instance, i: int, j: int) -> tuple[float, float, float]:
    """The displacement from i to j, lengthened to the way round the zones."""
    p = instance.points
    x, y, z = p[j, 0] - p[i, 0], p[j, 1] - p[i, 1], p[j, 2] - p[i, 2]
    if instance.has_zones:
        factor = instance.way_factors[instance.way_rows[i], instance.way_rows[j]]
        return x * factor, y * factor, z
    return x, y, z


@inlined
def cruise(instance: Instance, i: int, j: int) -> float:
    """The time from i to j at the top speed, or at the rate of climb or descent if that takes longer."""
    x, y, z = _leg(instance, i, j)
    return max(np.sqrt(_squared_size(instance, x, y, z)), max(z * instance.paces[0], -z * instance.paces[1]))


@inlined
def distance(instance: Instance, i: int, j: int) -> float:
    """The cruise between i and j in the quicker of the two directions."""
    x, y, z = _leg(instance, i, j)
    return max(np.sqrt(_squared_size(instance, x, y, z)), abs(z) * min(instance.paces[0], instance.paces[1]))


@step
def _time_to_change_rate(instance: Instance, z: float) -> float:
    return max(z * instance.rate_change_times[0], -z * instance.rate_change_times[1])


@step
def _time_to_change(instance: Instance, x: float, y: float, z: float) -> float:
    """The least time t in which the velocity can change by (x, y, z): the longest that any one limit asks."""
    thrust = instance.thrust
    gravity = instance.gravity
    if instance.per_axis:
        time = max(abs(x), abs(y)) / thrust
    else:  # the root of |(x, y, z + gravity t)| = thrust t
        spare = thrust * thrust - gravity * gravity
        time = (gravity * z + np.sqrt((gravity * z) ** 2 + spare * (x * x + y * y + z * z))) / spare
    if instance.tilt_cotangent:
        time = max(time, (instance.tilt_cotangent * np.sqrt(x * x + y * y) - z) / gravity)
    return max(time, _time_to_change_rate(instance, z))


@step
def _leaves_corridor(instance: Instance, x: float, y: float, u: float, v: float) -> bool:
    """Tell whether a vehicle with the velocity (u, v) is too fast, sideways or backwards, for the leg (x, y)."""
    return max(abs(u * y - v * x), -(u * x + v * y)) > instance.sideways_speed * np.sqrt(x * x + y * y)


@step
def _time_to_turn_back(instance: Instance, x: float, y: float, z: float, u: float, v: float, w: float) -> float:
    """The time to brake, come back and turn again, if the velocity (u, v, w) carries the vehicle past (x, y, z)."""
    squared_speed = u * u + v * v + w * w
    braking_time = np.sqrt(squared_speed) / instance.level_acceleration
    passing_time = (x * u + y * v + z * w) / (squared_speed + 1e-300)
    miss = np.sqrt(max(x * x + y * y + z * z - passing_time**2 * squared_speed, 0.0))
    is_too_late_to_brake = 0 < passing_time < braking_time / 2
    is_too_late_to_swerve = miss > _SWERVE * instance.level_acceleration * passing_time**2
    return 3 * braking_time if is_too_late_to_brake and is_too_late_to_swerve else 0.0


@internal(_nrt=False)
def _departure_loss(instance: Instance, i: int, j: int, backwards: np.bool_) -> float:
    """What the leg from the start or a stop i to j loses by gathering speed. Backwards in time, it is the braking."""
    length = cruise(instance, j, i) if backwards else cruise(instance, i, j)
    x, y, z = _leg(instance, i, j)
    u = v = w = turning_back = 0.0
    if not instance.rests[i]:
        end = int(backwards)
        u, v, w = instance.departures[end, 0], instance.departures[end, 1], instance.departures[end, 2]
        if np.isnan(u):
            return 0.0
        is_direct = x == instance.points[j, 0] - instance.points[i, 0]  # a detour leaves in another direction
        if is_direct and _leaves_corridor(instance, x, y, u, v):
            return instance.prohibitive_time
        turning_back = _time_to_turn_back(instance, x, y, z, u, v, w)
    if length == 0:
        return 0.0
    squared_speed = _squared_size(instance, x, y, z) / length**2  # of the cruise; under 1 if a rate holds it down

    # A short run reaches only a share of that speed, by v² = u² + 2 a s. Between two stops, each has half of the leg.
    run = length / 2 if instance.has_stops and instance.rests[i] and instance.rests[j] else length
    gained = 2 * run * instance.level_acceleration / np.sqrt(squared_speed)
    share = min(np.sqrt((u * u + v * v + w * w) / squared_speed + gained), 1.0)

    # A vehicle with that velocity from the beginning takes run / share. While it changes to it, ours falls behind.
    x, y, z = x * share / length - u, y * share / length - v, z * share / length - w
    lag = _time_to_change(instance, x, y, z) * min(np.sqrt(_squared_size(instance, x, y, z) / squared_speed), 2.0) / 2
    return max((run + lag) / share - run, turning_back)


@step
def _loss_at_rest(instance: Instance, i: int, j: int, k: int) -> float:
    """The loss at a terminal or a stop j."""
    arriving = _departure_loss(instance, j, i, np.True_) if i != j else 0.0
    leaving = _departure_loss(instance, j, k, np.False_) if j != k else 0.0
    return arriving + leaving


@step
def _loss_in_corridor(instance: Instance, x: float, y: float, cruises: float) -> float:
    """What a turn by (x, y) loses by slowing down until the speed across its legs can be shed within the corridor."""
    sine = min(np.sqrt(x * x + y * y) / 2, 1.0)  # of half of the turn's angle
    if sine <= instance.sideways_speed:
        return 0.0
    braking = 1 - instance.sideways_speed / sine * np.sqrt(1 - sine * sine)
    on_short_legs = np.sqrt(2 * cruises / instance.level_acceleration) - cruises / 2
    is_short = cruises * instance.level_acceleration < 2
    return braking**2 * (on_short_legs if is_short else 1 / instance.level_acceleration)


@inlined
def turn_at(instance: Instance, i: int, j: int, k: int) -> Turn:
    """The turn at j on the way from i to k, without its hold. At a start i is j, and at an end k is j."""
    if i == j or j == k or (instance.has_stops and instance.rests[j]):
        return Turn(_loss_at_rest(instance, i, j, k), 0.0, 0.0, 0.0, 0.0)
    before = cruise(instance, i, j)
    after = cruise(instance, j, k)
    if before == 0 or after == 0:
        return Turn(0.0, 0.0, 0.0, 0.0, 0.0)

    # The change of velocity is the second leg over its time, less the first leg over its time.
    u, v, w = _leg(instance, i, j)
    x, y, z = _leg(instance, j, k)
    per_before = 1 / before
    per_after = 1 / after
    x, y, z = x * per_after - u * per_before, y * per_after - v * per_before, z * per_after - w * per_before
    time = _time_to_change(instance, x, y, z)

    cruises = before + after
    short_loss = np.sqrt(2 * time * cruises) - cruises  # short legs: one parabola through all three points
    long_loss = time * _squared_size(instance, x, y, z) / 8  # long legs: a parabola between two cruises
    if instance.has_envelope:  # the same for the height alone, against its own top speeds
        mean_rate = (1 / instance.paces[0] + 1 / instance.paces[1]) / 2
        long_loss = max(long_loss, _time_to_change_rate(instance, z) * (z / mean_rate) ** 2 / 8)
    has_no_room_to_cruise = 2 * cruises < time
    loss = short_loss if has_no_room_to_cruise else max(short_loss, long_loss)
    if instance.sideways_speed < 1:
        loss = max(loss, _loss_in_corridor(instance, x, y, cruises))
    return Turn(loss, time, x, y, z)


@inlined
def corner(course: Instance, i: int, j: int, k: int) -> float:
    """The time that j accounts for, without couplings and its hold: half of each cruise, and the loss of its turn."""
    return (cruise(course, i, j) + cruise(course, j, k)) / 2 + turn_at(course, i, j, k).loss


@leaf
def savings_of_skipping(instance: Instance, path: np.ndarray, savings: np.ndarray) -> None:
    """Fill in the time that leaving out each target of a path saves. The path begins and ends with a terminal twice."""
    for place in range(len(savings)):
        h, i, j, k, m = path[place], path[place + 1], path[place + 2], path[place + 3], path[place + 4]  # j is left out
        corners_with_it = (1, h, i, j), (1, i, j, k), (1, j, k, m)
        corners_without = (-1, h, i, k), (-1, i, k, m)
        savings[place] = instance.holds[j]
        for sign, before, at, after in corners_with_it + corners_without:
            savings[place] += sign * corner(instance, before, at, after)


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
