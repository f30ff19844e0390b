"""Plans in closed form, which need no solver."""

from itertools import pairwise

import numpy as np

import dvop_lib as dv


def stop_and_go(problem, sequence=None):
    """Straight legs from rest to rest: half of each leg accelerates, half brakes."""
    sequence = tuple(range(len(problem.targets)) if sequence is None else sequence)
    vehicle, durations, accelerations = problem.vehicle, [], []
    for here, there in pairwise(problem.waypoints(sequence)):
        length, spare = np.linalg.norm(there - here), vehicle.max_thrust_acceleration - vehicle.gravity
        half = max(np.sqrt(length / spare), length / vehicle.max_speed)
        push = (there - here) / (half**2 or 1)
        durations += [half, half]
        accelerations += [push, -push]
    visits = 2 * np.arange(1, len(sequence) + 1)
    return dv.Plan(
        problem, "test", 0, sequence, dv.Trajectory(problem.start, (0, 0, 0), durations, accelerations, visits)
    )


def site(**changes):
    return dv.Problem(
        [(16, 0, 2), (16, 9, 2), (-5, 20, 12)],
        [5, 2.5, 1],
        start=(0, 0, 2),
        vehicle=dv.Vehicle(9, 14, gravity=10),
        budget=60,
        names=["Mast", "Süd", "Roof"],
    ).replace(**changes)
