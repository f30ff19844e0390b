"""A quick proof that LTD cannot fly a path within some time, whichever velocities it is given.

Give each point a multiplier λ, and let it run linearly in time along each segment. Over a segment of duration T,

    λ1·v1 - λ0·v0 = ∫ λ·a dt + (λ1 - λ0)·d / T  ≥  (λ1 - λ0)·d / T - T (Amax |m| + g mean λz),

where m holds each axis' mean |λ|, because the thrust stays in a box whose corners lie on the sphere of Amax (a
fixed box gives its half widths · m). Add T, minimise over the T that the speed limit allows, and sum over the segments:
the movable velocities cancel, which leaves a lower bound on the cost for any multipliers. Gradient ascent raises it.
It is tight where acceleration, not speed, is scarce.
"""

import math

import numpy as np

from dvop_lib.flight.ltd import Limits, speed_caps
from dvop_lib.flight.vectors import dot, minus, norm, plus, scaled, within
from dvop_lib.flight.via_velocities import displacement, is_movable, velocity
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, leaf

_ASCENTS = 8
_STEP = 0.7
_HOPE = 3  # give up when so many more of the last gain would not do
_LEAST_RATE = 0.05  # with none, a segment's term has no minimum
_ZERO = 0.0, 0.0, 0.0


@leaf
def takes_longer(path: np.ndarray, time: float, scratch: np.ndarray, limits: Limits) -> bool:
    """True only if C̃ of the path exceeds `time` for all movable velocities. `scratch` has a row for each point."""
    end, pull = len(path) - 1, limits.thrust + limits.gravity
    for j, leg in ((0, 1), (end, end)):
        if not (is_movable(path, j) or within(velocity(path, j), speed_caps(displacement(path, leg), limits))):
            return False  # a segment with ramps has more than one box
    for j in range(1, end + 1):
        if norm(displacement(path, j)) == 0:
            return False  # it hands a fixed velocity on
    for j in range(end + 1):  # against the turn at each point
        before = _heading(path, j) if j > 0 else scaled(velocity(path, j), 1 / limits.speed)
        after = _heading(path, j + 1) if j < end else scaled(velocity(path, j), 1 / limits.speed)
        free = (j == 0 or j == end) and is_movable(path, j)
        scratch[j, 0], scratch[j, 1], scratch[j, 2] = scaled(minus(before, after), 0.0 if free else 0.5 / pull)

    previous = -math.inf
    for _ in range(_ASCENTS):
        arrival, earlier = velocity(path, 0), 0.0
        here = _multiplier(scratch, 0)
        bound = dot(here, arrival) - dot(_multiplier(scratch, end), velocity(path, end))
        for j in range(end + 1):
            value, duration, departure, next_arrival, there = 0.0, 0.0, velocity(path, end), _ZERO, _ZERO
            if j < end:
                there = _multiplier(scratch, j + 1)
                value, duration, departure, next_arrival = _segment(displacement(path, j + 1), here, there, limits)
            if 0 < j < end or not is_movable(path, j):  # the gradient is the jump in the velocity
                step = scaled(minus(arrival, departure), _STEP / (pull * limits.thrust * (earlier + duration)))
                scratch[j, 0], scratch[j, 1], scratch[j, 2] = plus(here, step)
            bound, here, arrival, earlier = bound + value, there, next_arrival, duration
        if bound > time * (1 + 1e-6):
            return True
        if bound + _HOPE * abs(bound - previous) < time:
            break
        previous = bound
    return False


@inlined
def _segment(d: Vector, first: Vector, last: Vector, limits: Limits) -> tuple[float, float, Vector, Vector]:
    """The least T + λ1·v1 - λ0·v0, with the T, v0 and v1 that reach it."""
    x, y, z = _mean_size(first[0], last[0]), _mean_size(first[1], last[1]), _mean_size(first[2], last[2])
    sizes, box = (x[0], y[0], z[0]), limits.box
    if limits.decompose:
        thrusts, cruise = scaled(sizes, limits.thrust / max(norm(sizes), 1e-100)), norm(d) / limits.speed
    else:
        thrusts, cruise = scaled(plus(box.up, box.down), 0.5), max(abs(d[0]), abs(d[1]), abs(d[2])) / box.caps[0]
    rate = 1 - dot(thrusts, sizes) - limits.gravity * (first[2] + last[2]) / 2
    work = dot(minus(last, first), d)
    time = max(cruise, math.sqrt(max(work, 0.0) / max(rate, _LEAST_RATE)))
    value = time * rate + work / time if rate >= _LEAST_RATE else -math.inf
    ahead = thrusts[0] * x[1], thrusts[1] * y[1], thrusts[2] * z[1] + limits.gravity / 2
    behind = thrusts[0] * x[2], thrusts[1] * y[2], thrusts[2] * z[2] + limits.gravity / 2
    mean = scaled(d, 1 / time)
    return value, time, plus(mean, scaled(ahead, time)), minus(mean, scaled(behind, time))


@inlined
def _mean_size(a: float, b: float) -> Vector:
    """The mean absolute value along a line from a to b, and its derivatives by a and by b."""
    if a * b >= 0:
        slope = np.sign(a + b) / 2
        return abs(a + b) / 2, slope, slope
    per_span = 1 / abs(a - b)
    mean = (a * a + b * b) / 2 * per_span
    return mean, (a - math.copysign(mean, a)) * per_span, (b - math.copysign(mean, b)) * per_span


@inlined
def _heading(path: np.ndarray, j: int) -> Vector:
    return scaled(displacement(path, j), 1 / norm(displacement(path, j)))


@inlined
def _multiplier(scratch: np.ndarray, j: int) -> Vector:
    return scratch[j, 0], scratch[j, 1], scratch[j, 2]
