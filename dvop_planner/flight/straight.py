"""The fastest trajectory along a straight line from rest to rest, in closed form: speed up, cruise and brake."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model.trajectory import Trajectory
from dvop_planner.model.problem import REST
from dvop_planner.model.vehicle import Vehicle


def straight_flight(vehicle: Vehicle, start: ArrayLike, end: ArrayLike) -> Trajectory:
    leg = np.subtract(end, start)
    length = math.hypot(*leg)
    if not length:
        return Trajectory(start, REST, [], [], [])
    direction = leg / length
    speeding_up = greatest_acceleration(vehicle, direction)
    braking = greatest_acceleration(vehicle, -direction)
    top_speed = 1 / float(vehicle.cruise_times(direction))

    ramp_time = 1 / speeding_up + 1 / braking  # of both ramps, for each m/s
    speed = min(top_speed, math.sqrt(2 * length / ramp_time))
    cruise = length / speed - speed * ramp_time / 2
    steps = [(speed / speeding_up, speeding_up), (cruise, 0.0), (speed / braking, -braking)]
    if speed < top_speed or cruise <= 0:
        del steps[1]
    durations, sizes = zip(*steps, strict=True)
    return Trajectory(start, REST, durations, np.outer(sizes, direction) + 0.0, [])  # adding zero turns -0.0 into 0.0


def greatest_acceleration(vehicle: Vehicle, direction: np.ndarray) -> float:
    """Return the most acceleration along a unit vector that every limit allows."""
    x, y, z = direction.tolist()
    thrust, gravity = vehicle.max_thrust_acceleration, vehicle.gravity
    upwards, downwards = vehicle.vertical_accelerations

    # Each limit is stated as the time that it asks for a change of 1 m/s.
    times = [z / upwards, -z / downwards]
    if vehicle.per_axis:
        times.append(max(abs(x), abs(y)) / thrust)
    else:  # the root of |direction + gravity·t·e_z| = thrust·t
        spare = thrust**2 - gravity**2
        times.append((gravity * z + math.sqrt((gravity * z) ** 2 + spare)) / spare)
    if vehicle.max_tilt:
        times.append((math.hypot(x, y) / math.tan(math.radians(vehicle.max_tilt)) - z) / gravity)
    return 1 / max(times)
