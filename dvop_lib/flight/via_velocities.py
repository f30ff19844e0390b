"""The velocities at a path's waypoints by gradient descent, after Teissing, Novosad, Pěnička and Saska (2024)."""

import math
from typing import NamedTuple

import numpy as np

from dvop_lib.flight.axis import IDLE, MIN, SYNC, Move, duration, minimum_time
from dvop_lib.flight.ltd import Box, Limits, speed_caps
from dvop_lib.flight.path import Path, cost, displacement, is_movable, position, velocity
from dvop_lib.flight.records import VECTOR, record, store
from dvop_lib.flight.segment_memo import MEMO_ENTRY, TIMING_FIELDS, Timing, store_timing, timing_of
from dvop_lib.flight.vectors import clipped, dot, larger, minus, norm, plus, scaled, within
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, leaf

VELOCITY = 3  # the first of the velocity's three columns in the table that `ltd_flight.optimised_path` returns

_CONVERGED = 1e-3  # seconds; a sweep that gains less is the last
_NO_RISE = 1e-8  # seconds that a step may lose to rounding
_ALMOST = 0.9  # at full acceleration two axes would only swap roles, which gains nothing and ends the descent


class _Schedule(NamedTuple):
    first_step: float
    shrink: float  # the factor on a step that is refused
    smallest_step: float
    sweeps: int


_PER_AXIS_RUN = _Schedule(first_step=10.0, shrink=0.2, smallest_step=1e-3, sweeps=30)
_LTD_RUN = _Schedule(first_step=35.0, shrink=0.1, smallest_step=1e-2, sweeps=10)

# What the descent notes about waypoint j and segment j.
_NOTE = record(
    **TIMING_FIELDS,
    speed_caps=VECTOR,
    settled=np.bool_,  # the velocity could not move, and cannot until a neighbour's has
)


class Workspace(NamedTuple):
    """The arrays that a descent writes to. Descents under the same limits may share one, and so share its memo."""

    notes: np.ndarray
    segment_memo: np.ndarray


def new_workspace(waypoints: int, memo_size: int = 1) -> Workspace:
    """Make room for paths of up to so many waypoints. The size of the memo is a power of two."""
    return Workspace(np.empty(waypoints, _NOTE), np.zeros(memo_size, MEMO_ENTRY))


@leaf
def optimise(path: Path, workspace: Workspace, limits: Limits) -> None:
    """Choose the movable velocities afresh: guess, descend within fixed shares, and descend from there with LTD."""
    for j in range(len(path)):
        if is_movable(path, j):
            store(path[j].velocity, _first_guess(path, j, limits))
    for run in range(2 if limits.decompose else 1):
        with_ltd = run > 0
        run_limits = Limits(limits.box, limits.speed, limits.thrust, limits.gravity, limits.braking_distance, with_ltd)
        descend(path, workspace, run_limits)


@inlined
def _first_guess(path: Path, j: int, limits: Limits) -> Vector:
    end = len(path) - 1
    for boundary in (0, end):
        if abs(j - boundary) == 1 and not is_movable(path, boundary) and position(path, j) == position(path, boundary):
            return velocity(path, boundary)  # any other would take a loop
    incoming, outgoing = _segments_at(path, j)
    return _velocity_in_turn(displacement(path, incoming), displacement(path, outgoing), limits)


@inlined
def _segments_at(path: Path, j: int) -> tuple[int, int]:
    """Return the segments into and out of waypoint j. A start or an end has one, which stands for both."""
    return max(j, 1), min(j + 1, len(path) - 1)


@leaf
def _velocity_in_turn(before: Vector, after: Vector, limits: Limits) -> Vector:
    """Head part of the way round the turn, at a speed that the legs are long enough to reach (see docs/lns.md)."""
    length_in = norm(before)
    length_out = norm(after)
    if length_in == 0 or length_out == 0:
        return 0.0, 0.0, 0.0
    heading_in = scaled(before, 1 / length_in)
    heading_out = scaled(after, 1 / length_out)
    cosine = min(max(dot(heading_in, heading_out), -1.0), 1.0)
    angle = math.acos(cosine)
    turned = angle * (0.5 + 0.6 * (length_in / (length_in + length_out) - 0.5))
    sideways = minus(heading_out, scaled(heading_in, cosine))
    direction = plus(scaled(heading_in, math.cos(turned)), scaled(sideways, math.sin(turned)))
    squared_speed = 0.0
    for i in range(3):
        squared_speed += limits.box.up[i] / 2 * (math.sqrt(abs(before[i])) + math.sqrt(abs(after[i]))) ** 2
    if angle < math.pi / 2:
        share = 1.0
    elif angle < 3 * math.pi / 4:
        share = 0.8
    else:
        share = 0.0
    guess = scaled(direction, share * math.sqrt(squared_speed) / 2)
    return clipped(clipped(guess, speed_caps(before, limits)), speed_caps(after, limits))


@leaf
def descend(path: Path, workspace: Workspace, limits: Limits) -> None:
    """Sweep over the waypoints, forwards and backwards in turn, until a sweep gains next to nothing."""
    notes = workspace.notes
    schedule = _LTD_RUN if limits.decompose else _PER_AXIS_RUN
    end = len(path) - 1
    independent_axes = not limits.decompose  # each has limits of its own, whatever the others do
    for j in range(1, end + 1):
        d = displacement(path, j)
        v0 = velocity(path, j - 1)
        v1 = velocity(path, j)
        caps = speed_caps(d, limits)
        store(notes[j].speed_caps, caps)
        independent_axes &= within(larger(v0, v1), caps)
        _note_segment(path, notes, j, timing_of(d, v0, v1, limits, workspace.segment_memo))
    for sweep in range(schedule.sweeps):
        cost_before = cost(path)
        for k in range(end + 1):
            j = end - k if sweep % 2 else k
            if is_movable(path, j) and not notes[j].settled:
                notes[j].settled = True
                _line_search(path, workspace, j, limits, schedule, independent_axes)
        if not cost_before - cost(path) >= _CONVERGED:
            break


@leaf
def _note_segment(path: Path, notes: np.ndarray, j: int, timing: Timing) -> None:
    path[j].duration = timing.duration
    store_timing(notes[j], timing)
    notes[j - 1].settled = False
    notes[j].settled = False


@inlined
def _line_search(
    path: Path, workspace: Workspace, j: int, limits: Limits, schedule: _Schedule, independent_axes: bool
) -> None:
    """Move the velocity at waypoint j against the gradient, by the longest step that does not slow its two segments."""
    v = velocity(path, j)
    x = _slope(path, workspace.notes, j, np.int64(0), limits)  # a bare literal would compile the function once for each
    y = _slope(path, workspace.notes, j, np.int64(1), limits)
    z = _slope(path, workspace.notes, j, np.int64(2), limits)
    steps = schedule.first_step, schedule.first_step, schedule.first_step
    tried = v
    delays = 0.0, 0.0, 0.0
    while True:
        new = _moved(v[0], x, steps[0]), _moved(v[1], y, steps[1]), _moved(v[2], z, steps[2])
        if new == v:
            return
        if new != tried:  # several steps may be clipped to the same velocity
            tried = new
            accepted, delays = _try_velocity(path, workspace, j, new, limits, independent_axes)
            if accepted:
                return
        # Shorten the steps of the axes that caused a delay or, if none did alone, of all that moved.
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
def _shrunk(step: float, blamed: bool, schedule: _Schedule) -> float:
    if blamed:
        step *= schedule.shrink
    return step if step >= schedule.smallest_step else 0.0


@inlined
def _try_velocity(
    path: Path, workspace: Workspace, j: int, new: Vector, limits: Limits, independent_axes: bool
) -> tuple[bool, Vector]:
    """Take this velocity unless it slows the path. Return whether it did, and the delay that each axis alone causes."""
    notes, memo = workspace
    incoming, outgoing = _segments_at(path, j)
    d_in = displacement(path, incoming)
    d_out = displacement(path, outgoing)
    v0_in, v1_in = (velocity(path, j - 1), new) if j > 0 else (new, velocity(path, 1))
    v0_out, v1_out = (new, velocity(path, outgoing)) if j < outgoing else (v0_in, v1_in)
    old_in = path[incoming].duration
    old_out = path[outgoing].duration
    longest = old_in + old_out + _NO_RISE
    if independent_axes:  # most steps fail on the minimum times alone, before any axis is stretched
        times_in = _minimum_times(path, notes, incoming, v0_in, v1_in, limits.box)
        times_out = _minimum_times(path, notes, outgoing, v0_out, v1_out, limits.box)
        if max(times_in) + max(times_out) > longest:
            return False, _delays(times_in, old_in, times_out, old_out)
    new_in = timing_of(d_in, v0_in, v1_in, limits, memo)
    new_out = new_in if outgoing == incoming else timing_of(d_out, v0_out, v1_out, limits, memo)
    accepted = new_in.duration + new_out.duration <= longest
    if accepted:
        store(path[j].velocity, new)
        _note_segment(path, notes, incoming, new_in)
        _note_segment(path, notes, outgoing, new_out)
    return accepted, _delays(new_in.minimum_times, old_in, new_out.minimum_times, old_out)


@inlined
def _minimum_times(path: Path, notes: np.ndarray, j: int, v0: Vector, v1: Vector, box: Box) -> Vector:
    """Return each axis' minimum time on segment j, if the segment had these velocities at its ends."""

    def of_axis(i: int) -> float:
        if v0[i] == path[j - 1].velocity[i] and v1[i] == path[j].velocity[i]:
            return notes[j].minimum_times[i]
        cap = max(notes[j].speed_caps[i], abs(v0[i]), abs(v1[i]))
        move = Move(displacement(path, j)[i], v0[i], v1[i], box.up[i], box.down[i], cap)
        return duration(minimum_time(move))

    return of_axis(0), of_axis(1), of_axis(2)


@inlined
def _delays(times_in: Vector, old_in: float, times_out: Vector, old_out: float) -> Vector:
    """Return for each axis the most by which its minimum time exceeds the old duration of either segment."""
    return (
        max(times_in[0] - old_in, times_out[0] - old_out),
        max(times_in[1] - old_in, times_out[1] - old_out),
        max(times_in[2] - old_in, times_out[2] - old_out),
    )


class _Slope(NamedTuple):
    """The derivative of the flight time by one component of a velocity, and the range in which to trust it."""

    gradient: float
    low: float
    high: float


@inlined
def _moved(v: float, slope: _Slope, step: float) -> float:
    return min(max(v - step * slope.gradient, slope.low), slope.high)


@leaf
def _slope(path: Path, notes: np.ndarray, j: int, i: np.int64, limits: Limits) -> _Slope:
    """Return the slope for axis i at waypoint j. Only a segment whose duration this axis sets adds to the gradient."""
    v = path[j].velocity[i]
    end = len(path) - 1
    role_in = notes[j].roles[i] if j > 0 else SYNC
    role_out = notes[j + 1].roles[i] if j < end else SYNC
    if role_in == IDLE or role_out == IDLE or (role_in == SYNC and role_out == SYNC):
        return _Slope(0.0, v, v)
    incoming, outgoing = _segments_at(path, j)
    cap = min(notes[incoming].speed_caps[i], notes[outgoing].speed_caps[i])
    gradient = 0.0
    low = min(v, -cap)
    high = max(v, cap)
    for segment in range(incoming, outgoing + 1):
        # The outgoing segment (side 1) is an incoming one (side -1) with time running backwards.
        side = -1 if segment == j else 1
        note = notes[segment]
        distance = path[segment].position[i] - path[segment - 1].position[i]
        other = path[j + side].velocity[i]  # at the segment's other end
        if note.roles[i] == MIN:
            a1 = note.a1[i]
            a2 = note.a2[i]
            peak = note.peaks[i]
            if peak != 0:
                gradient += (1 - v / peak) / a2 if side < 0 else (v / peak - 1) / a1
            for acceleration in (a1, a2):  # the profile changes its form where one ramp covers the whole distance
                square = other * other - 2 * side * acceleration * distance
                if square >= 0:
                    low, high = _narrowed(low, high, v, math.sqrt(square))
                    low, high = _narrowed(low, high, v, -math.sqrt(square))
        elif not limits.decompose:
            up = _ALMOST * limits.box.up[i]
            down = _ALMOST * limits.box.down[i]
            gain, loss = (up, down) if side < 0 else (down, up)
            low = max(low, min(v, _least_reachable(distance, other, note.duration, gain, loss)))
            high = min(high, max(v, -_least_reachable(-distance, -other, note.duration, loss, gain)))
    return _Slope(gradient, low, high) if abs(gradient) < math.inf else _Slope(0.0, v, v)


@inlined
def _least_reachable(distance: float, v0: float, time: float, gain: float, loss: float) -> float:
    """Return the end velocity of an axis that covers the distance in `time`, accelerating fully and then braking."""
    square = (gain * time * time + 2 * (v0 * time - distance)) / (gain + loss)  # of the time spent braking
    if 0 <= square <= time * time:
        return v0 + gain * time - (gain + loss) * math.sqrt(square)
    return -math.inf


@inlined
def _narrowed(low: float, high: float, v: float, break_point: float) -> tuple[float, float]:
    """Cut the range around v at a break point, unless v lies on that point."""
    if abs(break_point - v) <= 1e-9 * abs(v):
        return low, high
    if break_point < v:
        return max(low, break_point), high
    return low, min(high, break_point)
