"""A path is the paper's P(S) (equation 10): an array with a `WAYPOINT` for the start, each target and the end.

Segment j of a path is the one that arrives at its waypoint j.
"""

from collections.abc import Iterable

import numpy as np

from dvop_lib.flight.records import VECTOR, Record, load, record, store
from dvop_lib.flight.vectors import minus
from dvop_lib.model.problem import Problem
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined

Path = np.ndarray
WAYPOINT = record(
    position=VECTOR,
    velocity=VECTOR,
    duration=np.float64,  # of the segment that arrives here
    point=np.int64,  # 0 for the start, 1 + its index for a target, and the next number for the end
    free=np.bool_,  # whether this is a start or an end whose velocity may be chosen
)


def path_through(problem: Problem, sequence: Iterable[int] | None = None) -> Path:
    """Return the path through `sequence` (all targets by default), with only the given velocities filled in."""
    targets = list(range(len(problem.targets)) if sequence is None else sequence)
    path = np.zeros(len(targets) + 2, WAYPOINT)
    path["position"] = problem.waypoints(targets)
    path["point"] = np.array([-1, *targets, len(problem.targets)]) + 1
    for j, given in (0, problem.start_velocity), (-1, problem.end_velocity):
        if given == "free":
            path["free"][j] = True
        else:
            path["velocity"][j] = given
    return path


def sequence_of(path: Path) -> tuple[int, ...]:
    return tuple(point - 1 for point in path["point"][1:-1].tolist())


@inlined
def copy_waypoint(target: Record, source: Record) -> None:
    """Copy field by field, since numba assigns a whole record one byte at a time."""
    store(target.position, load(source.position))
    store(target.velocity, load(source.velocity))
    target.duration = source.duration
    target.point = source.point
    target.free = source.free


@inlined
def position(path: Path, j: int) -> Vector:
    return load(path[j].position)


@inlined
def velocity(path: Path, j: int) -> Vector:
    return load(path[j].velocity)


@inlined
def displacement(path: Path, j: int) -> Vector:
    """Return the displacement of segment j."""
    return minus(position(path, j), position(path, j - 1))


@inlined
def cost(path: Path) -> float:
    """Return the flight time, which is the paper's C̃."""
    total = 0.0
    for j in range(1, len(path)):
        total += path[j].duration
    return total


@inlined
def is_movable(path: Path, j: int) -> bool:
    """Tell whether the velocity at waypoint j may be chosen."""
    return 0 < j < len(path) - 1 or path[j].free
