"""Plans in closed form, which need no solver."""

from itertools import pairwise

import numpy as np

import dvop_lib as dv


def stop_and_go(problem, sequence=None):
    """Fly straight legs from rest to rest: half of each leg accelerates, and half brakes."""
    sequence = tuple(range(len(problem.targets)) if sequence is None else sequence)
    vehicle = problem.vehicle
    spare_thrust = vehicle.max_thrust_acceleration - vehicle.gravity
    durations = []
    accelerations = []
    for here, there in pairwise(problem.waypoints(sequence)):
        length = np.linalg.norm(there - here)
        half_time = max(np.sqrt(length / spare_thrust), length / vehicle.max_speed)
        acceleration = (there - here) / (half_time**2 or 1)
        durations += [half_time, half_time]
        accelerations += [acceleration, -acceleration]
    visit_steps = 2 * np.arange(1, len(sequence) + 1)
    flight = dv.Trajectory(problem.start, (0, 0, 0), durations, accelerations, visit_steps)
    return dv.Plan(problem, "test", 0, sequence, flight)


def site(**changes):
    return dv.Problem(
        [(16, 0, 2), (16, 9, 2), (-5, 20, 12)],
        [5, 2.5, 1],
        start=(0, 0, 2),
        vehicle=dv.Vehicle(9, 14, gravity=10),
        budget=60,
        names=["Mast", "Süd", "Roof"],
    ).replace(**changes)
