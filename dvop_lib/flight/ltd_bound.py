"""A quick proof that LTD cannot fly a path within some time, whichever velocities it is given.

Give each point a multiplier λ, and let it run linearly in time along each segment. Over a segment of duration T,

    λ1·v1 - λ0·v0 = ∫ λ·a dt + (λ1 - λ0)·d / T  ≥  (λ1 - λ0)·d / T - T (Amax |m| + g mean λz),

where m holds each axis' mean |λ|, because the thrust stays in a box whose corners lie on the sphere of Amax (a
fixed box gives its half widths · m). Add T, minimise over the T that the speed limit allows, and sum over the segments:
the movable velocities cancel, which leaves a lower bound on the cost for any multipliers. Gradient ascent raises it.
It is tight where acceleration, not speed, is scarce.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.ltd import Limits, speed_caps
from dvop_lib.flight.path import Path, displacement, is_movable, velocity
from dvop_lib.flight.records import load, store
from dvop_lib.flight.vectors import dot, largest, minus, norm, plus, scaled, within
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, leaf

_ASCENTS = 8
_STEP = 0.7
_HOPE = 3  # give up when so many more of the last gain would not do
_LEAST_RATE = 0.05  # with none, a segment's term has no minimum


class _Term(NamedTuple):
    """The least T + λ1·v1 - λ0·v0 of one segment, with the T, v0 and v1 that reach it."""

    value: float
    duration: float
    v0: Vector
    v1: Vector


class _MeanSize(NamedTuple):
    """The mean absolute value along a line, and its derivatives by the values at the line's ends."""

    value: float
    by_first: float
    by_last: float


@leaf
def takes_longer(path: Path, time: float, multipliers: np.ndarray, limits: Limits) -> bool:
    """Return True only if the path's cost exceeds `time` for all movable velocities.

    `multipliers` is scratch space, with a row of three numbers for each waypoint.
    """
    if not _bound_holds(path, limits):
        return False
    _guess_multipliers(path, multipliers, limits)
    previous = -math.inf
    for _ in range(_ASCENTS):
        bound = _ascend(path, multipliers, limits)
        if bound > time * (1 + 1e-6):
            return True
        if bound + _HOPE * abs(bound - previous) < time:
            break
        previous = bound
    return False


@inlined
def _bound_holds(path: Path, limits: Limits) -> bool:
    end = len(path) - 1
    for j in range(1, end + 1):
        if norm(displacement(path, j)) == 0:
            return False  # a segment of no length hands a fixed velocity on
    for j, segment in ((0, 1), (end, end)):
        if not (is_movable(path, j) or within(velocity(path, j), speed_caps(displacement(path, segment), limits))):
            return False  # a segment with ramps has more than one box
    return True


@inlined
def _guess_multipliers(path: Path, multipliers: np.ndarray, limits: Limits) -> None:
    """Point each multiplier against the turn at its waypoint. That of a free start or end is zero."""
    end = len(path) - 1
    for j in range(end + 1):
        before = _heading(path, j) if j > 0 else scaled(velocity(path, j), 1 / limits.speed)
        after = _heading(path, j + 1) if j < end else scaled(velocity(path, j), 1 / limits.speed)
        size = 0.0 if path[j].free else 0.5 / (limits.thrust + limits.gravity)
        store(multipliers[j], scaled(minus(before, after), size))


@inlined
def _ascend(path: Path, multipliers: np.ndarray, limits: Limits) -> float:
    """Return the bound of the present multipliers, and move them one step along its gradient."""
    end = len(path) - 1
    pull = limits.thrust + limits.gravity
    first = velocity(path, 0)
    last = velocity(path, end)
    bound = dot(load(multipliers[0]), first) - dot(load(multipliers[end]), last)
    incoming = _Term(0.0, 0.0, first, first)
    for j in range(end + 1):
        here = load(multipliers[j])
        if j < end:
            outgoing = _least_term(displacement(path, j + 1), here, load(multipliers[j + 1]), limits)
        else:
            outgoing = _Term(0.0, 0.0, last, last)
        if not path[j].free:
            gradient = minus(incoming.v1, outgoing.v0)  # the jump in the velocity
            step = _STEP / (pull * limits.thrust * (incoming.duration + outgoing.duration))
            store(multipliers[j], plus(here, scaled(gradient, step)))
        bound += outgoing.value
        incoming = outgoing
    return bound


@inlined
def _least_term(d: Vector, first: Vector, last: Vector, limits: Limits) -> _Term:
    """Minimise the term of the segment over the displacement d, whose multiplier runs from `first` to `last`."""
    x = _mean_size(first[0], last[0])
    y = _mean_size(first[1], last[1])
    z = _mean_size(first[2], last[2])
    sizes = x.value, y.value, z.value
    if limits.decompose:
        thrusts = scaled(sizes, limits.thrust / max(norm(sizes), 1e-100))
        cruise_time = norm(d) / limits.speed
    else:
        thrusts = scaled(plus(limits.box.up, limits.box.down), 0.5)
        cruise_time = largest(d) / limits.box.caps[0]
    rate = 1 - dot(thrusts, sizes) - limits.gravity * (first[2] + last[2]) / 2
    work = dot(minus(last, first), d)
    time = max(cruise_time, math.sqrt(max(work, 0.0) / max(rate, _LEAST_RATE)))
    value = time * rate + work / time if rate >= _LEAST_RATE else -math.inf
    ahead = thrusts[0] * x.by_first, thrusts[1] * y.by_first, thrusts[2] * z.by_first + limits.gravity / 2
    behind = thrusts[0] * x.by_last, thrusts[1] * y.by_last, thrusts[2] * z.by_last + limits.gravity / 2
    mean_velocity = scaled(d, 1 / time)
    return _Term(value, time, plus(mean_velocity, scaled(ahead, time)), minus(mean_velocity, scaled(behind, time)))


@inlined
def _mean_size(first: float, last: float) -> _MeanSize:
    if first * last >= 0:
        slope = np.sign(first + last) / 2
        return _MeanSize(abs(first + last) / 2, slope, slope)
    per_span = 1 / abs(first - last)
    mean = (first * first + last * last) / 2 * per_span
    by_first = (first - math.copysign(mean, first)) * per_span
    by_last = (last - math.copysign(mean, last)) * per_span
    return _MeanSize(mean, by_first, by_last)


@inlined
def _heading(path: Path, j: int) -> Vector:
    d = displacement(path, j)
    return scaled(d, 1 / norm(d))
