"""Entry velocities by gradient descent, after Teissing, Novosad, Pěnička and Saska (2024).

A path is an array with a row for each point of P(S) (eq:lns:path), and the columns below.
"""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import inlined, leaf
from dvop_lib.flight.axis import MIN, SYNC, ZERO
from dvop_lib.flight.ltd import Limits, Segment, fly, speed_caps
from dvop_lib.flight.vectors import clipped, dot, minus, norm, plus, scaled
from dvop_lib.model.values import Vector

POSITION, VELOCITY = 0, 3  # three columns each
TIME = 6  # of the segment that arrives here
POINT = 7  # 0 for the start, 1 + its index for a target, and the next number for the end
FREE = 8  # 1 at a start or end whose velocity may be chosen
COLUMNS = 9

# What the descent notes about the segment that arrives at a point: three columns each, then a flag.
_LABEL, _A1, _A2, _W, _CAP, _SETTLED = 0, 3, 6, 9, 12, 15
NOTES = 16


class Schedule(NamedTuple):
    step: float
    shrink: float
    smallest_step: float
    sweeps: int


PER_AXIS_RUN = Schedule(10.0, 0.2, 1e-3, 30)
LTD_RUN = Schedule(35.0, 0.1, 1e-2, 10)
CONVERGED = 1e-3  # seconds gained by a sweep
_NO_RISE = 1e-8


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
    fixed = Limits(limits.box, limits.speed, limits.thrust, limits.gravity, limits.braking, False)
    descend(path, notes, fixed)
    if limits.decompose:
        descend(path, notes, limits)


@inlined
def _guess(path: np.ndarray, j: int, limits: Limits) -> Vector:
    end = len(path) - 1
    for boundary in (0, end):
        if abs(j - boundary) == 1 and not is_movable(path, boundary) and position(path, j) == position(path, boundary):
            return velocity(path, boundary)  # any other would take a loop
    # A free start or end has one leg, which stands for both.
    return _initial_velocity(displacement(path, max(j, 1)), displacement(path, min(j + 1, end)), limits)


@inlined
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
    for j in range(1, end + 1):
        d = displacement(path, j)
        notes[j, _CAP], notes[j, _CAP + 1], notes[j, _CAP + 2] = speed_caps(d, limits)
        _note(path, notes, j, fly(d, velocity(path, j - 1), velocity(path, j), limits)[0])
    for sweep in range(schedule.sweeps):
        before = cost(path)
        for k in range(end + 1):
            j = end - k if sweep % 2 else k
            # A point that could not move cannot now, unless a neighbour has.
            if is_movable(path, j) and not notes[j, _SETTLED]:
                notes[j, _SETTLED] = 1
                _step(path, notes, j, limits, schedule)
        if not before - cost(path) >= CONVERGED:
            break


@inlined
def _step(path: np.ndarray, notes: np.ndarray, j: int, limits: Limits, schedule: Schedule) -> None:
    """Move the velocity at point j against the gradient, by the longest step that does not slow its two segments."""
    arrives, leaves = j > 0, j < len(path) - 1
    old_in, old_out = path[j, TIME] if arrives else 0.0, path[j + 1, TIME] if leaves else 0.0
    v = tried = velocity(path, j)
    x, y, z = _slope(path, notes, j, 0, limits), _slope(path, notes, j, 1, limits), _slope(path, notes, j, 2, limits)
    steps = schedule.step, schedule.step, schedule.step
    late = False, False, False
    while True:
        new = _moved(v[0], x, steps[0]), _moved(v[1], y, steps[1]), _moved(v[2], z, steps[2])
        if new == v:
            return
        if new != tried:  # several steps may be clipped to the same velocity
            tried, time, late = new, 0.0, (False, False, False)
            if arrives:
                incoming = fly(displacement(path, j), velocity(path, j - 1), new, limits)[0]
                time, late = time + incoming.duration, _late_axes(incoming, old_in, late)
            if leaves:
                outgoing = fly(displacement(path, j + 1), new, velocity(path, j + 1), limits)[0]
                time, late = time + outgoing.duration, _late_axes(outgoing, old_out, late)
            if time <= old_in + old_out + _NO_RISE:
                _set_velocity(path, j, new)
                if arrives:
                    _note(path, notes, j, incoming)
                if leaves:
                    _note(path, notes, j + 1, outgoing)
                return
        moved = new[0] != v[0], new[1] != v[1], new[2] != v[2]
        blamed = moved[0] and late[0], moved[1] and late[1], moved[2] and late[2]
        if not (blamed[0] or blamed[1] or blamed[2]):
            blamed = moved
        steps = (
            _shrunk(steps[0], blamed[0], schedule),
            _shrunk(steps[1], blamed[1], schedule),
            _shrunk(steps[2], blamed[2], schedule),
        )


class _Slope(NamedTuple):
    """The derivative of the flight time by one component of a velocity, and the range in which to trust it."""

    gradient: float
    low: float
    high: float


@leaf
def _slope(path: np.ndarray, notes: np.ndarray, j: int, i: int, limits: Limits) -> _Slope:
    v, end = path[j, VELOCITY + i], len(path) - 1
    incoming, outgoing = notes[j, _LABEL + i] if j > 0 else SYNC, notes[j + 1, _LABEL + i] if j < end else SYNC
    if incoming == ZERO or outgoing == ZERO or (incoming == SYNC and outgoing == SYNC):
        return _Slope(0.0, v, v)
    cap = min(notes[max(j, 1), _CAP + i], notes[min(j + 1, end), _CAP + i])
    gradient, low, high = 0.0, min(v, -cap), max(v, cap)
    for side in (-1, 1):
        if not 0 <= j + side <= end:
            continue
        # The outgoing segment is an incoming one with time running backwards.
        leg = max(j, j + side)
        d, other = path[leg, POSITION + i] - path[leg - 1, POSITION + i], path[j + side, VELOCITY + i]
        if notes[leg, _LABEL + i] == MIN:
            near, far = notes[leg, (_A2 if side < 0 else _A1) + i], notes[leg, (_A1 if side < 0 else _A2) + i]
            w = notes[leg, _W + i]
            if w != 0:
                gradient += side * (v - w) / (w * near)
            for acceleration in (near, far):  # break points, where the profile changes its form
                square = other * other - 2 * side * acceleration * d
                if square >= 0:
                    low, high = _narrowed(low, high, v, math.sqrt(square))
                    low, high = _narrowed(low, high, v, -math.sqrt(square))
        elif not limits.decompose:  # what the stretched axis can just reach in its present time
            time, up, down = path[leg, TIME], limits.box.up[i], limits.box.down[i]
            gain, loss = (up, down) if side < 0 else (down, up)
            lag = 2 * (d - other * time)
            square = (gain * time * time - lag) / (up + down)
            if 0 <= square <= time * time:
                low = max(low, min(v, other + gain * time - (up + down) * math.sqrt(square)))
            square = (loss * time * time + lag) / (up + down)
            if 0 <= square <= time * time:
                high = min(high, max(v, other - loss * time + (up + down) * math.sqrt(square)))
    return _Slope(gradient, low, high) if abs(gradient) < math.inf else _Slope(0.0, v, v)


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
def _late_axes(segment: Segment, time: float, late: tuple[bool, bool, bool]) -> tuple[bool, bool, bool]:
    return late[0] or segment.least[0] > time, late[1] or segment.least[1] > time, late[2] or segment.least[2] > time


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
        notes[j, _W + i] = axis.w
