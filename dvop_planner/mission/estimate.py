"""A cautious estimate of how long an autopilot takes for a mission. No autopilot has flown one to check it.

The vehicle stops at every waypoint. Each leg is straight, and its speed follows an S-curve: speed, acceleration and
jerk are limited. Each limit is the autopilot's stock value, or the vehicle's where that is lower. So the estimate of a
leg is never less than the time in which the plan's own vehicle can fly it.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from dvop_planner.mission.waypoints import Mission
from dvop_planner.model.autopilots import AUTOPILOTS, MISSION_RULES
from dvop_planner.model.vehicle import Vehicle


def mission_seconds(mission: Mission, vehicle: Vehicle, autopilot: str) -> float:
    """Return the time from the take-off, or from the start in the air, to the touchdown."""
    points = np.array([(*point.place[:2], point.altitude) for point in (mission.departure, *mission.waypoints)])
    last_altitude = points[-1, 2]
    points = np.vstack([points, (*mission.landing.place[:2], last_altitude)])
    if mission.velocity is None:
        leaving = _take_off_seconds(mission.departure.altitude - mission.home.altitude, vehicle, autopilot)
    else:
        leaving = _braking_seconds(np.array(mission.velocity), vehicle, autopilot)
        points[0] += np.array(mission.velocity) * leaving / 2
    legs = leg_seconds(np.diff(points, axis=0), vehicle, autopilot)
    holds = math.fsum(point.hold for point in mission.waypoints)
    landing = _landing_seconds(max(last_altitude - mission.landing.altitude, 0), vehicle, autopilot)
    return float(leaving + legs.sum() + holds + landing)


def leg_seconds(legs: ArrayLike, vehicle: Vehicle, autopilot: str) -> np.ndarray:
    """Return the time from rest to rest for each displacement. The last axis holds x, y and z."""
    legs = np.asarray(legs, float)
    lengths = np.linalg.norm(legs, axis=-1)
    rise = np.divide(legs[..., 2], lengths, out=np.zeros_like(lengths), where=lengths > 0)
    speed, acceleration = limits_along(rise, vehicle, autopilot)
    return s_curve_seconds(lengths, speed, acceleration, MISSION_RULES[autopilot].jerk)


def s_curve_seconds(length: ArrayLike, speed: ArrayLike, acceleration: ArrayLike, jerk: float) -> np.ndarray:
    """Return the least time for a length from rest to rest, under limits on speed, acceleration and jerk."""
    length = np.asarray(length)
    acceleration = np.minimum(acceleration, np.sqrt(np.multiply(speed, jerk)))  # the most that is reached
    jerk_time = acceleration / jerk
    ramp_time = np.divide(speed, acceleration) + jerk_time
    with_cruise = np.divide(length, speed) + ramp_time
    without_cruise = jerk_time + np.sqrt(jerk_time**2 + 4 * length / acceleration)
    by_jerk_alone = np.cbrt(32 * length / jerk)
    reaches_acceleration = length >= 2 * acceleration * jerk_time**2
    reaches_speed = length >= np.multiply(speed, ramp_time)
    return np.where(reaches_speed, with_cruise, np.where(reaches_acceleration, without_cruise, by_jerk_alone))


def limits_along(rise: ArrayLike, vehicle: Vehicle, autopilot: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the top speed, and the acceleration both for speeding up and for braking, along a straight line.

    `rise` is the vertical part of the line's unit vector.
    """
    stock = AUTOPILOTS[autopilot]
    rise = np.asarray(rise)
    vertical = np.abs(rise)
    level = np.sqrt(np.maximum(1 - vertical**2, 0))
    climb, descent = rates(vehicle, autopilot)
    pace = np.maximum(1 / min(vehicle.max_speed, stock.speed), np.maximum(rise / climb, -rise / descent))

    # Each limit is stated as the time that it asks for a change of 1 m/s.
    gravity = vehicle.gravity
    spare_thrust = vehicle.max_thrust_acceleration**2 - gravity**2
    times = [
        level / stock.level_acceleration,
        vertical / min(stock.vertical_acceleration, *vehicle.vertical_accelerations),
        (gravity * vertical + np.sqrt((gravity * vertical) ** 2 + spare_thrust)) / spare_thrust,
    ]
    if vehicle.max_tilt:
        times.append((level / math.tan(math.radians(vehicle.max_tilt)) + vertical) / gravity)
    return 1 / pace, 1 / np.max(times, axis=0)


def rates(vehicle: Vehicle, autopilot: str) -> tuple[float, float]:
    """Return the speeds of the fastest climb and of the fastest descent."""
    stock = AUTOPILOTS[autopilot]
    climb, descent = vehicle.rates
    return min(climb, stock.climb_rate), min(descent, stock.descent_rate)


def _take_off_seconds(height: float, vehicle: Vehicle, autopilot: str) -> float:
    rules = MISSION_RULES[autopilot]
    speed, acceleration = limits_along(1, vehicle, autopilot)
    climb = s_curve_seconds(max(height, 0), np.minimum(speed, rules.take_off_rate), acceleration, rules.jerk)
    return rules.spool_up + float(climb)


def _landing_seconds(height: float, vehicle: Vehicle, autopilot: str) -> float:
    """Return the time of a descent at the usual rate, and of what its slow last part adds."""
    rules = MISSION_RULES[autopilot]
    _, descent = rates(vehicle, autopilot)
    delay_per_metre = max(1 / rules.landing_rate - 1 / descent, 0)
    return float(leg_seconds((0, 0, -height), vehicle, autopilot)) + min(height, rules.slow_below) * delay_per_metre


def _braking_seconds(velocity: np.ndarray, vehicle: Vehicle, autopilot: str) -> float:
    if not (speed := float(np.linalg.norm(velocity))):
        return 0.0
    jerk = MISSION_RULES[autopilot].jerk
    _, limit = limits_along(velocity[2] / speed, vehicle, autopilot)
    acceleration = min(float(limit), math.sqrt(speed * jerk))
    return speed / acceleration + acceleration / jerk
