"""Whole trajectories by LTD and the descent on velocities, from plain Python."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from dvop_lib.flight import axis, ltd
from dvop_lib.flight.path import WAYPOINT, Path, path_through
from dvop_lib.flight.via_velocities import new_workspace, optimise
from dvop_lib.model.errors import InputError, SolverError
from dvop_lib.model.problem import Problem
from dvop_lib.model.trajectory import Trajectory
from dvop_lib.model.values import Vector


class _Step(NamedTuple):
    duration: float
    acceleration: Vector


def ltd_flight(problem: Problem, sequence: Iterable[int] | None = None) -> Trajectory:
    """Fly through the targets of `sequence` (all by default) in that order. The duration is the paper's C̃(S)."""
    limits = ltd.full_limits(problem)
    return trajectory_of(fastest_path(problem, sequence, limits), limits)


def axis_flight(
    distance: float, v0: float, v1: float, acceleration: float, speed: float, duration: float | None = None
) -> Trajectory:
    """Fly one bang-zero-bang profile along x (equation 6): the fastest, or the one that is stretched to `duration`."""
    if not (acceleration > 0 and speed > 0 and max(abs(v0), abs(v1)) <= speed):
        raise InputError("`acceleration` and `speed` must be positive, and `v0` and `v1` within that speed")
    move = axis.Move(*map(float, (distance, v0, v1, acceleration, acceleration, speed)))
    profile = axis.minimum_time(move) if duration is None else axis.synchronised(move, float(duration))
    if not axis.is_valid(profile) or (duration is not None and not duration > 0):
        raise InputError(f"no profile within these limits lasts {duration:g} s")
    accelerations = [(a, 0, 0) for a in (profile.a1, 0, profile.a2)]
    return Trajectory((0, 0, 0), (v0, 0, 0), (profile.t1, profile.t2, profile.t3), accelerations, ())


def fastest_path(problem: Problem, sequence: Iterable[int] | None, limits: ltd.Limits) -> Path:
    """Return the path through `sequence`, with the fastest velocities that the descent finds."""
    path = path_through(problem, sequence)
    optimise(path, new_workspace(len(path)), limits)
    return path


def optimised_path(problem: Problem, sequence: Iterable[int] | None, limits: ltd.Limits) -> np.ndarray:
    """Return `fastest_path` as a table of numbers, with a row for each waypoint and its fields as the columns."""
    return structured_to_unstructured(fastest_path(problem, sequence, limits), float)


def path_of(problem: Problem, sequence: Iterable[int] | None = None) -> np.ndarray:
    """Return `path_through` as such a table."""
    return structured_to_unstructured(path_through(problem, sequence), float)


def trajectory_of(path: np.ndarray, limits: ltd.Limits) -> Trajectory:
    """Return the steps of constant acceleration along a path, a window of one, or its table."""
    if path.ndim == 2:
        path = unstructured_to_structured(path, WAYPOINT)
    displacements = np.diff(path["position"], axis=0).tolist()
    steps: list[_Step] = []
    arrivals = []
    for d, (v0, v1) in zip(displacements, pairwise(path["velocity"].tolist()), strict=True):
        steps += [step for step in _segment_steps(tuple(d), tuple(v0), tuple(v1), limits) if step.duration > 0]
        arrivals.append(len(steps))
    durations = [step.duration for step in steps]
    accelerations = [step.acceleration for step in steps]
    return Trajectory(path["position"][0], path["velocity"][0], durations, accelerations, arrivals[:-1])


def _segment_steps(d: Vector, v0: Vector, v1: Vector, limits: ltd.Limits) -> Iterator[_Step]:
    segment, ramped = ltd.fly(d, v0, v1, limits)
    if not math.isfinite(segment.duration):
        raise SolverError(f"LTD finds no trajectory over {d} from the velocity {v0} to {v1}")
    if ramped:
        yield from _ramp_step(v0, -1, d, limits)
    yield from _merged(segment.axes)
    if ramped:
        yield from _ramp_step(v1, 1, d, limits)


def _ramp_step(velocity: Vector, sign: int, d: Vector, limits: ltd.Limits) -> Iterator[_Step]:
    """Yield the step, if it takes one, from a velocity down to the caps (sign -1) or from them up to it (sign 1)."""
    time, inner = ltd.ramp(velocity, d, limits)
    if time > 0:
        yield _Step(time, tuple(sign * np.subtract(velocity, inner) / time))


def _merged(axes: tuple[axis.Profile, ...]) -> Iterator[_Step]:
    """Cut at every switch of any axis. Times are fractions, since a strong, short phase may end a very long segment."""
    total = max(Fraction(profile.t1) + Fraction(profile.t2) + Fraction(profile.t3) for profile in axes)
    cruises = [(Fraction(profile.t1), total - Fraction(profile.t3)) for profile in axes]
    switches = sorted({Fraction(0), total}.union(*cruises))
    for begin, end in pairwise(switches):
        x, y, z = (_acceleration_at(begin, profile, *cruise) for profile, cruise in zip(axes, cruises, strict=True))
        yield _Step(float(end - begin), (x, y, z))


def _acceleration_at(time: Fraction, profile: axis.Profile, cruise_start: Fraction, cruise_end: Fraction) -> float:
    if time < cruise_start:
        return profile.a1
    return 0.0 if time < cruise_end else profile.a2
