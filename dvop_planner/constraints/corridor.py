"""What `max_deviation` asks of a start or an end that moves."""

import math

from dvop_lib.flight.legs import SAME_POINT
from dvop_lib.model.values import Vector
from dvop_planner.model.problem import REST, Problem, Velocity


def may_need_other_targets(problem: Problem) -> bool:
    """Tell whether a route may need a target to be flown at all: an end's velocity may suit only the leg to it."""
    return problem.max_deviation is not None and not problem.start_velocity == problem.end_velocity == REST


def can_keep_corridor(problem: Problem, after_start: Vector, before_end: Vector) -> bool:
    """Tell whether the velocities of the start and the end suit a line whose outermost corners are these."""
    # Gathering speed is braking, backwards in time.
    start_speed = _speed_off_line(problem.start, after_start, problem.start_velocity, forwards=1)
    end_speed = _speed_off_line(problem.end, before_end, problem.end_velocity, forwards=-1)
    return max(start_speed, end_speed) <= _most_speed_off_line(problem)


def _speed_off_line(place: Vector, towards: Vector, velocity: Velocity, forwards: int) -> float:
    """Return the speed, seen from above, across the segment that begins at the place or backwards out of it."""
    segment = complex(*towards[:2]) - complex(*place[:2])
    if velocity == "free" or abs(segment) <= SAME_POINT:
        return 0.0
    along_and_across = forwards * complex(*velocity[:2]) * segment.conjugate() / abs(segment)
    return max(-along_and_across.real, abs(along_and_across.imag))


def _most_speed_off_line(problem: Problem) -> float:
    """Return the greatest speed that the hardest braking sheds within `max_deviation`."""
    vehicle = problem.vehicle
    braking = vehicle.max_thrust_acceleration * (math.sqrt(2) if vehicle.per_axis else 1)
    if vehicle.max_tilt:
        upwards, _ = vehicle.vertical_accelerations
        braking = min(braking, (vehicle.gravity + upwards) * math.tan(math.radians(vehicle.max_tilt)))
    return math.inf if problem.max_deviation is None else math.sqrt(2 * braking * problem.max_deviation) + 1e-9
