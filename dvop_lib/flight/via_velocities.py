"""Entry velocities by gradient descent, after Teissing, Novosad, Pěnička and Saska (2024).

A path is an array with a row for each point of P(S) (equation 10), and the columns below.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.axis import MIN, SYNC, ZERO, Move, duration, minimum_time
from dvop_lib.flight.ltd import Box, Limits, Segment, fly, speed_caps
from dvop_lib.flight.vectors import clipped, dot, larger, minus, norm, plus, scaled, within
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, leaf

POSITION, VELOCITY = 0, 3  # three columns each
TIME = 6  # of the segment that arrives here
POINT = 7  # 0 for the start, 1 + its index for a target, and the next number for the end
FREE = 8  # 1 at a start or end whose velocity may be chosen
COLUMNS = 9

# What the descent notes about the segment that arrives at a point: three columns each, then a flag.
_LABEL, _A1, _A2, _W, _CAP, _LEAST, _SETTLED = 0, 3, 6, 9, 12, 15, 18
NOTES = 19


class Schedule(NamedTuple):
    step: float
    shrink: float
    smallest_step: float
    sweeps: int


PER_AXIS_RUN = Schedule(10.0, 0.2, 1e-3, 30)
LTD_RUN = Schedule(35.0, 0.1, 1e-2, 10)
CONVERGED = 1e-3  # seconds gained by a sweep
_NO_RISE = 1e-8
_ALMOST = 0.9  # at full acceleration two axes would only swap roles, which gains nothing and ends the descent


@inlined
def position(path: np.ndarray, j: int) -> Vector:
    return path[j, POSITION], path[j, POSITION + 1], path[j, POSITION + 2]


@inlined
def velocity(path: np.ndarray, j: int) -> Vector:
    return path[j, VELOCITY], path[j, VELOCITY + 1], path[j, VELOCITY + 2]


@inlined
def displacement(path: np.ndarray, j: int) -> Vector:
    """Of the segment that arrives at point j."""
    return minus(position(path, j), position(path, j - 1))


@inlined
def cost(path: np.ndarray) -> float:
    """The paper's C̃."""
    total = 0.0
    for j in range(1, len(path)):
        total += path[j, TIME]
    return total


@inlined
def is_movable(path: np.ndarray, j: int) -> bool:
    return 0 < j < len(path) - 1 or path[j, FREE] == 1


@leaf
def optimise(path: np.ndarray, notes: np.ndarray, limits: Limits) -> None:
    """Choose the movable velocities afresh: guess, descend within fixed shares, and descend from there with LTD.

    `notes` is scratch space, with a row for each point.
    """
    for j in range(len(path)):
        if is_movable(path, j):
            _set_velocity(path, j, _guess(path, j, limits))
    for run in range(2 if limits.decompose else 1):
        descend(path, notes, Limits(limits.box, limits.speed, limits.thrust, limits.gravity, limits.braking, run > 0))


@inlined
def _guess(path: np.ndarray, j: int, limits: Limits) -> Vector:
    end = len(path) - 1
    for boundary in (0, end):
        if abs(j - boundary) == 1 and not is_movable(path, boundary) and position(path, j) == position(path, boundary):
            return velocity(path, boundary)  # any other would take a loop
    # A free start or end has one leg, which stands for both.
    return _initial_velocity(displacement(path, max(j, 1)), displacement(path, min(j + 1, end)), limits)


@leaf
def _initial_velocity(before: Vector, after: Vector, limits: Limits) -> Vector:
    """Part of the way round the turn, at a speed that the legs are long enough to reach, and slower in a sharp turn."""
    l1, l2 = norm(before), norm(after)
    if l1 == 0 or l2 == 0:
        return 0.0, 0.0, 0.0
    h1, h2 = scaled(before, 1 / l1), scaled(after, 1 / l2)
    cosine = min(max(dot(h1, h2), -1.0), 1.0)
    angle = math.acos(cosine)
    turn = angle * (0.5 + 0.6 * (l1 / (l1 + l2) - 0.5))
    sideways = minus(h2, scaled(h1, cosine))  # (h1 × h2) × h1
    direction = plus(scaled(h1, math.cos(turn)), scaled(sideways, math.sin(turn)))
    reach = 0.0
    for i in range(3):
        reach += limits.box.up[i] / 2 * (math.sqrt(abs(before[i])) + math.sqrt(abs(after[i]))) ** 2
    factor = 1.0 if angle < math.pi / 2 else 0.8 if angle < 3 * math.pi / 4 else 0.0
    guess = scaled(direction, factor * math.sqrt(reach) / 2)
    return clipped(clipped(guess, speed_caps(before, limits)), speed_caps(after, limits))


@leaf
def descend(path: np.ndarray, notes: np.ndarray, limits: Limits) -> None:
    """One run: sweep over the points, forwards and backwards in turn, until a sweep gains next to nothing."""
    schedule, end = LTD_RUN if limits.decompose else PER_AXIS_RUN, len(path) - 1
    boxed = not limits.decompose  # whether each axis has limits of its own, whatever the others do
    for j in range(1, end + 1):
        d, v0, v1 = displacement(path, j), velocity(path, j - 1), velocity(path, j)
        notes[j, _CAP], notes[j, _CAP + 1], notes[j, _CAP + 2] = caps = speed_caps(d, limits)
        boxed &= within(larger(v0, v1), caps)
        _note(path, notes, j, fly(d, v0, v1, limits)[0])
    for sweep in range(schedule.sweeps):
        before = cost(path)
        for k in range(end + 1):
            j = end - k if sweep % 2 else k
            # A point that could not move cannot now, unless a neighbour has.
            if is_movable(path, j) and not notes[j, _SETTLED]:
                notes[j, _SETTLED] = 1
                _step(path, notes, j, limits, schedule, boxed)
        if not before - cost(path) >= CONVERGED:
            break


@inlined
def _step(path: np.ndarray, notes: np.ndarray, j: int, limits: Limits, schedule: Schedule, boxed: bool) -> None:
    """Move the velocity at point j against the gradient, by the longest step that does not slow its two segments."""
    v = tried = velocity(path, j)
    x = _slope(path, notes, j, np.int64(0), limits)  # a bare literal would compile the function once for each
    y = _slope(path, notes, j, np.int64(1), limits)
    z = _slope(path, notes, j, np.int64(2), limits)
    steps, delays = (schedule.step, schedule.step, schedule.step), (0.0, 0.0, 0.0)
    while True:
        new = _moved(v[0], x, steps[0]), _moved(v[1], y, steps[1]), _moved(v[2], z, steps[2])
        if new == v:
            return
        if new != tried:  # several steps may be clipped to the same velocity
            tried = new
            accepted, delays = _try(path, notes, j, new, limits, boxed)
            if accepted:
                return
        moved = new[0] != v[0], new[1] != v[1], new[2] != v[2]
        blamed = moved[0] and delays[0] > 0, moved[1] and delays[1] > 0, moved[2] and delays[2] > 0
        if not (blamed[0] or blamed[1] or blamed[2]):
            blamed = moved
        steps = (
            _shrunk(steps[0], blamed[0], schedule),
            _shrunk(steps[1], blamed[1], schedule),
            _shrunk(steps[2], blamed[2], schedule),
        )


@inlined
def _try(path: np.ndarray, notes: np.ndarray, j: int, new: Vector, limits: Limits, boxed: bool) -> tuple[bool, Vector]:
    """Take this velocity unless it slows the flight. Also returns by how much each axis alone delays a segment."""
    first, last = max(j, 1), min(j + 1, len(path) - 1)  # the same segment twice at a free start or end
    d_in, d_out = displacement(path, first), displacement(path, last)
    in0, in1 = (velocity(path, j - 1), new) if j > 0 else (new, velocity(path, 1))
    out0, out1 = (new, velocity(path, last)) if j < last else (in0, in1)
    old_in, old_out = path[first, TIME], path[last, TIME]
    if boxed:  # most steps fail on the minimum times alone, before any axis is stretched
        least_in = _least_times(path, notes, first, in0, in1, limits.box)
        least_out = _least_times(path, notes, last, out0, out1, limits.box)
        if max(least_in) + max(least_out) > old_in + old_out + _NO_RISE:
            return False, _delays(least_in, old_in, least_out, old_out)
    incoming, outgoing = fly(d_in, in0, in1, limits)[0], fly(d_out, out0, out1, limits)[0]
    accepted = incoming.duration + outgoing.duration <= old_in + old_out + _NO_RISE
    if accepted:
        _set_velocity(path, j, new)
        _note(path, notes, first, incoming)
        _note(path, notes, last, outgoing)
    return accepted, _delays(incoming.least, old_in, outgoing.least, old_out)


@inlined
def _least_times(path: np.ndarray, notes: np.ndarray, j: int, v0: Vector, v1: Vector, box: Box) -> Vector:
    """Each axis' minimum time to point j, if the segment had these velocities. Those that keep theirs are noted."""

    def of_axis(i: int) -> float:
        if v0[i] == path[j - 1, VELOCITY + i] and v1[i] == path[j, VELOCITY + i]:
            return notes[j, _LEAST + i]
        cap = max(notes[j, _CAP + i], abs(v0[i]), abs(v1[i]))
        return duration(minimum_time(Move(displacement(path, j)[i], v0[i], v1[i], box.up[i], box.down[i], cap)))

    return of_axis(0), of_axis(1), of_axis(2)


@inlined
def _delays(a: Vector, old_a: float, b: Vector, old_b: float) -> Vector:
    return max(a[0] - old_a, b[0] - old_b), max(a[1] - old_a, b[1] - old_b), max(a[2] - old_a, b[2] - old_b)


class _Slope(NamedTuple):
    """The derivative of the flight time by one component of a velocity, and the range in which to trust it."""

    gradient: float
    low: float
    high: float


@leaf
def _slope(path: np.ndarray, notes: np.ndarray, j: int, i: np.int64, limits: Limits) -> _Slope:
    """For axis i at point j. Only a segment whose duration this axis sets adds to the gradient."""
    v, end = path[j, VELOCITY + i], len(path) - 1
    incoming, outgoing = notes[j, _LABEL + i] if j > 0 else SYNC, notes[j + 1, _LABEL + i] if j < end else SYNC
    if incoming == ZERO or outgoing == ZERO or (incoming == SYNC and outgoing == SYNC):
        return _Slope(0.0, v, v)
    cap = min(notes[max(j, 1), _CAP + i], notes[min(j + 1, end), _CAP + i])
    gradient, low, high = 0.0, min(v, -cap), max(v, cap)
    # The outgoing segment (side 1) is an incoming one (side -1) with time running backwards.
    for side in range(-1 if j > 0 else 1, 2 if j < end else 0, 2):
        leg = max(j, j + side)
        d, other = path[leg, POSITION + i] - path[leg - 1, POSITION + i], path[j + side, VELOCITY + i]
        if notes[leg, _LABEL + i] == MIN:
            a1, a2, w = notes[leg, _A1 + i], notes[leg, _A2 + i], notes[leg, _W + i]
            if w != 0:
                gradient += (1 - v / w) / a2 if side < 0 else (v / w - 1) / a1
            for acceleration in (a1, a2):  # break points, where the profile changes its form
                square = other * other - 2 * side * acceleration * d
                if square >= 0:
                    low, high = _narrowed(low, high, v, math.sqrt(square))
                    low, high = _narrowed(low, high, v, -math.sqrt(square))
        elif not limits.decompose:
            up, down = _ALMOST * limits.box.up[i], _ALMOST * limits.box.down[i]
            gain, loss = (up, down) if side < 0 else (down, up)
            low = max(low, min(v, _least_reachable(d, other, path[leg, TIME], gain, loss)))
            high = min(high, max(v, -_least_reachable(-d, -other, path[leg, TIME], loss, gain)))
    return _Slope(gradient, low, high) if abs(gradient) < math.inf else _Slope(0.0, v, v)


@inlined
def _least_reachable(d: float, v0: float, time: float, gain: float, loss: float) -> float:
    """The end velocity of a stretched axis that covers d in `time` by full acceleration and then full braking."""
    square = (gain * time * time + 2 * (v0 * time - d)) / (gain + loss)  # of the time spent braking
    return v0 + gain * time - (gain + loss) * math.sqrt(square) if 0 <= square <= time * time else -math.inf


@inlined
def _narrowed(low: float, high: float, v: float, break_point: float) -> tuple[float, float]:
    if abs(break_point - v) <= 1e-9 * abs(v):
        return low, high
    return (max(low, break_point), high) if break_point < v else (low, min(high, break_point))


@inlined
def _moved(v: float, slope: _Slope, step: float) -> float:
    return min(max(v - step * slope.gradient, slope.low), slope.high)


@inlined
def _shrunk(step: float, blamed: bool, schedule: Schedule) -> float:
    step = step * schedule.shrink if blamed else step
    return step if step >= schedule.smallest_step else 0.0


@inlined
def _set_velocity(path: np.ndarray, j: int, value: Vector) -> None:
    path[j, VELOCITY], path[j, VELOCITY + 1], path[j, VELOCITY + 2] = value


@leaf
def _note(path: np.ndarray, notes: np.ndarray, j: int, segment: Segment) -> None:
    path[j, TIME] = segment.duration
    notes[j - 1, _SETTLED] = notes[j, _SETTLED] = 0
    for i in range(3):
        axis = segment.axes[i]
        notes[j, _LABEL + i], notes[j, _A1 + i], notes[j, _A2 + i] = axis.label, axis.a1, axis.a2
        notes[j, _W + i], notes[j, _LEAST + i] = axis.w, segment.least[i]
