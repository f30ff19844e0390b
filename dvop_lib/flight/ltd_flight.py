"""Whole flights by the LTD planner, from plain Python."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from dvop_lib.flight import axis, ltd
from dvop_lib.flight.via_velocities import (
    COLUMNS,
    FREE,
    NOTES,
    POINT,
    POSITION,
    VELOCITY,
    optimise,
)
from dvop_lib.model.errors import InputError, SolverError
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.values import Vector

Step = tuple[float, Vector]


def ltd_flight(problem: Problem, sequence: Iterable[int] | None = None) -> Trajectory:
    """The flight through the targets of `sequence` (all by default) in that order. Its duration is the paper's C̃(S)."""
    limits = ltd.full_limits(problem)
    return trajectory_of(optimised_path(problem, sequence, limits), limits)


def axis_flight(
    distance: float, v0: float, v1: float, acceleration: float, speed: float, duration: float | None = None
) -> Trajectory:
    """One bang-zero-bang profile along x (equation 6): the fastest, or the one that is stretched to `duration`."""
    if not (acceleration > 0 and speed > 0 and max(abs(v0), abs(v1)) <= speed):
        raise InputError("acceleration and speed must be positive, and v0 and v1 within the speed")
    move = axis.Move(*map(float, (distance, v0, v1, acceleration, acceleration, speed)))
    profile = axis.minimum_time(move) if duration is None else axis.synchronised(move, float(duration))
    if not axis.is_valid(profile) or (duration is not None and not duration > 0):
        raise InputError(f"no profile within these limits lasts {duration:g} s")
    accelerations = [(a, 0, 0) for a in (profile.a1, 0, profile.a2)]
    return Trajectory((0, 0, 0), (v0, 0, 0), (profile.t1, profile.t2, profile.t3), accelerations, ())


def path_of(problem: Problem, sequence: Iterable[int] | None = None) -> np.ndarray:
    """P(S), with only the given start and end velocities filled in."""
    targets = list(range(len(problem.targets)) if sequence is None else sequence)
    path = np.zeros((len(targets) + 2, COLUMNS))
    path[:, POSITION : POSITION + 3] = problem.waypoints(targets)
    path[:, POINT] = np.array([-1, *targets, len(problem.targets)]) + 1
    for row, given in (0, problem.start_velocity), (-1, problem.end_velocity):
        if given == "free":
            path[row, FREE] = 1
        else:
            path[row, VELOCITY : VELOCITY + 3] = given
    return path


def optimised_path(problem: Problem, sequence: Iterable[int] | None, limits: ltd.Limits) -> np.ndarray:
    path = path_of(problem, sequence)
    optimise(path, np.empty((len(path), NOTES)), limits)
    return path


def trajectory_of(path: np.ndarray, limits: ltd.Limits) -> Trajectory:
    """The steps of constant acceleration along a path, or along a window of one."""
    positions, velocities = path[:, POSITION : POSITION + 3], path[:, VELOCITY : VELOCITY + 3]
    steps: list[Step] = []
    arrivals = []
    for d, (v0, v1) in zip(np.diff(positions, axis=0).tolist(), pairwise(velocities.tolist()), strict=True):
        steps += [step for step in _segment_steps(tuple(d), tuple(v0), tuple(v1), limits) if step[0] > 0]
        arrivals.append(len(steps))
    return Trajectory(positions[0], velocities[0], [t for t, _ in steps], [a for _, a in steps], arrivals[:-1])


def _segment_steps(d: Vector, v0: Vector, v1: Vector, limits: ltd.Limits) -> Iterator[Step]:
    segment, ramped = ltd.fly(d, v0, v1, limits)
    if not math.isfinite(segment.duration):
        raise SolverError(f"LTD finds no flight over {d} from the velocity {v0} to {v1}")
    if ramped:
        yield from _ramp_step(v0, -1, d, limits)
    yield from _merged(segment.axes)
    if ramped:
        yield from _ramp_step(v1, 1, d, limits)


def _ramp_step(velocity: Vector, sign: int, d: Vector, limits: ltd.Limits) -> Iterator[Step]:
    time, inner = ltd.ramp(velocity, d, limits)
    if time > 0:
        yield time, tuple(sign * np.subtract(velocity, inner) / time)


def _merged(axes: tuple[axis.Profile, ...]) -> Iterator[Step]:
    """Cut at every switch of any axis. Times are fractions, since a strong, short phase may end a very long segment."""
    total = max(Fraction(p.t1) + Fraction(p.t2) + Fraction(p.t3) for p in axes)
    switches = [(Fraction(p.t1), total - Fraction(p.t3)) for p in axes]
    for begin, end in pairwise(sorted({Fraction(0), total}.union(*switches))):
        x, y, z = (p.a1 if begin < a else 0.0 if begin < b else p.a2 for p, (a, b) in zip(axes, switches, strict=True))
        yield float(end - begin), (x, y, z)
