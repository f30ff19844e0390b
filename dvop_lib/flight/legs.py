"""The legs of a route, and how closely a trajectory follows them. The NLP and the cone program share these."""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.model.problem import REST, Velocity
from dvop_lib.model.values import Vector

SAME_POINT = 4e-7  # metres; closer points have no direction between them that the verifier could tell


def distinct_legs(points: np.ndarray, first: Velocity, last: Velocity) -> tuple[np.ndarray, np.ndarray]:
    """Merge coincident neighbours. Return the legs, and for each point in between how many of them lead to it.

    If all points coincide there is no leg, unless the velocity has to change: that takes a loop.
    """
    rows = points.tolist()
    kept = rows[:1]
    legs_flown = []
    for point in rows[1:]:
        if math.dist(point, kept[-1]) > SAME_POINT * (1 + 1e-9):
            kept.append(point)
        legs_flown.append(len(kept) - 1)
    if len(kept) == 1 and first != "free" and last != "free" and math.dist(first, last) > SAME_POINT:
        kept *= 2
    return np.diff(kept, axis=0), np.array(legs_flown[:-1], dtype=int)


def given_velocity(first: Velocity, last: Velocity) -> Vector:
    """Return the velocity of a trajectory with no leg."""
    return next((velocity for velocity in (first, last) if velocity != "free"), REST)


class Motion(NamedTuple):
    velocities: np.ndarray  # before the first step, and after each
    moves: np.ndarray  # of each step
    misses: np.ndarray  # of the point that ends each leg and, if it is given, of the last velocity


def motion(
    legs: np.ndarray, last: Velocity, velocity: np.ndarray, durations: np.ndarray, accelerations: np.ndarray
) -> Motion:
    """Integrate equation 47, with equally many steps for each leg. The sums are in extended precision."""
    velocities = np.cumsum(np.vstack([velocity, accelerations * durations[:, None]]), axis=0, dtype=np.longdouble)
    moves = (velocities[1:] + velocities[:-1]) * durations[:, None] / 2
    misses = np.cumsum(moves.reshape(len(legs), -1, 3).sum(axis=1) - legs, axis=0)
    if last != "free":
        misses = np.vstack([misses, velocities[-1] - last])
    return Motion(velocities, moves, misses.astype(float))
