"""One segment between two states: synchronised axes, and Limited Thrust Decomposition (the paper's section 4.1.1).

The axes switch at different times, so the limits of a segment are always a box whose corners obey the vehicle's.
Then thrust and speed hold at every instant, whatever the axes do. A segment covers the displacement d, and has the
velocities v0 and v1 at its ends.
"""

import math
from typing import NamedTuple

from dvop_lib.flight import axis
from dvop_lib.flight.axis import ROUNDING, Move, Profile
from dvop_lib.flight.vectors import clipped, larger, largest, minus, norm, plus, scaled, squared, within
from dvop_lib.model.problem import Problem
from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined, leaf

MAX_ITERATIONS = 20
THRUST_TOLERANCE = 0.01  # m/s², or this share of the thrust beyond hovering if that is less
_LEAST_SHARE = 1e-6  # of its equal share, kept by an axis that needs no acceleration


class Box(NamedTuple):
    """Per-axis limits: on acceleration along and against each axis, and on speed."""

    up: Vector
    down: Vector
    caps: Vector


class Limits(NamedTuple):
    """Each axis' equal share of the vehicle's limits, and the magnitudes that they are shares of."""

    box: Box
    speed: float
    thrust: float
    gravity: float
    braking_distance: float  # for `speed_caps`; 0 keeps the caps equal
    decompose: bool  # whether LTD may share the limits out anew


class Segment(NamedTuple):
    duration: float  # infinite if there is no trajectory
    axes: tuple[Profile, Profile, Profile]
    minimum_times: Vector  # of each axis on its own


def equal_shares(problem: Problem) -> Limits:
    """Return the fixed limits of rLNS: Vmax/√d and, without gravity, Amax/√d. Per-axis limits stay as they are."""
    speed = problem.vehicle.max_speed
    thrust = problem.vehicle.max_thrust_acceleration
    g = problem.vehicle.gravity
    if problem.vehicle.per_axis:
        box = Box(up=(thrust, thrust, thrust - g), down=(thrust, thrust, thrust + g), caps=(speed, speed, speed))
        return Limits(box, math.sqrt(3) * speed, thrust, g, braking_distance=0.0, decompose=False)
    planar = _is_planar(problem)
    if planar and g == 0:
        share = thrust / math.sqrt(2)
    else:  # the root of 2 share² + (share + g)² = Amax²
        spare = (thrust - g) * (thrust + g)
        share = spare / (g + math.sqrt(g * g + 3 * spare))
    cap = speed / math.sqrt(2 if planar else 3)
    box = Box(up=(share, share, share), down=(share, share, share + 2 * g), caps=(cap, cap, 0.0 if planar else cap))
    return Limits(box, speed, thrust, g, braking_distance=0.0, decompose=False)


def _is_planar(problem: Problem) -> bool:
    climbs = any(v != "free" and v[2] != 0 for v in (problem.start_velocity, problem.end_velocity))
    return not climbs and all(point[2] == problem.start[2] for point in (*problem.targets, problem.end))


def full_limits(problem: Problem, equal_caps: bool = False) -> Limits:
    """Return the vehicle's own limits, which need decomposing unless they are per axis already."""
    limits = equal_shares(problem)
    if problem.vehicle.per_axis:
        return limits
    level_acceleration = math.sqrt((limits.thrust - limits.gravity) * (limits.thrust + limits.gravity))
    braking_distance = 0.0 if equal_caps else limits.speed**2 / (2 * level_acceleration)
    return limits._replace(braking_distance=braking_distance, decompose=True)


@inlined
def speed_caps(d: Vector, limits: Limits) -> Vector:
    """Share out Vmax for a segment to start from, in proportion to each axis' distance plus one braking distance.

    LTD itself hardly moves speed between axes that cruise, since a stretched axis keeps its cap.
    """
    if limits.braking_distance == 0:
        return limits.box.caps
    vertical = abs(d[2]) + limits.braking_distance if limits.box.caps[2] > 0 else 0.0
    needs = abs(d[0]) + limits.braking_distance, abs(d[1]) + limits.braking_distance, vertical
    return scaled(needs, limits.speed / norm(needs))


@inlined
def synchronise(d: Vector, v0: Vector, v1: Vector, box: Box) -> Segment:
    """Stretch the faster axes to the duration of the slowest. If that lies in an axis' gap, go on to the gap's end."""
    move_x = Move(d[0], v0[0], v1[0], box.up[0], box.down[0], box.caps[0])
    move_y = Move(d[1], v0[1], v1[1], box.up[1], box.down[1], box.caps[1])
    move_z = Move(d[2], v0[2], v1[2], box.up[2], box.down[2], box.caps[2])
    x = axis.minimum_time(move_x)
    y = axis.minimum_time(move_y)
    z = axis.minimum_time(move_z)
    minimum_times = axis.duration(x), axis.duration(y), axis.duration(z)
    for _ in range(4):  # each axis has one gap at most
        time = max(axis.duration(x), axis.duration(y), axis.duration(z))
        axes = _stretched(move_x, x, time), _stretched(move_y, y, time), _stretched(move_z, z, time)
        if not axis.is_valid(axes[0]):
            x = axis.after_gap(move_x)
        elif not axis.is_valid(axes[1]):
            y = axis.after_gap(move_y)
        elif not axis.is_valid(axes[2]):
            z = axis.after_gap(move_z)
        else:
            return Segment(time, axes, minimum_times)
    return Segment(math.inf, (x, y, z), minimum_times)


@inlined
def _stretched(move: Move, fastest: Profile, time: float) -> Profile:
    if fastest.role == axis.IDLE or axis.duration(fastest) >= time * (1 - ROUNDING):
        return fastest
    return axis.synchronised(move, time)


@leaf
def limited_thrust_decomposition(d: Vector, v0: Vector, v1: Vector, caps: Vector, limits: Limits) -> Segment:
    """Synchronise, and scale what the axes use up to the full thrust and speed, until little thrust is unused."""
    g = limits.gravity
    least = _LEAST_SHARE * limits.box.up[0]
    spare = (limits.thrust - g) * (limits.thrust + g)
    enough = limits.thrust - THRUST_TOLERANCE * min(1.0, limits.thrust - g)
    box = Box(limits.box.up, limits.box.down, caps)
    segment = synchronise(d, v0, v1, box)
    best = segment
    for _ in range(MAX_ITERATIONS if limits.decompose else 0):
        x, y, z = segment.axes
        # Of all the accelerations in use, the one that climbs takes the most thrust.
        used = max(x.gamma * box.up[0], least), max(y.gamma * box.up[1], least), max(z.gamma * box.up[2], least)
        if not 0 < segment.duration < math.inf or squared((used[0], used[1], used[2] + g)) >= enough * enough:
            break
        # The factor solves |factor · used + g| = Amax.
        factor = spare / (g * used[2] + math.sqrt((g * used[2]) ** 2 + squared(used) * spare))
        up = scaled(used, factor)
        peaks = larger(larger(v0, v1), (x.peak, y.peak, z.peak))
        down = up[0], up[1], up[2] + 2 * g
        box = Box(up, down, larger(peaks, scaled(peaks, limits.speed / norm(peaks))))
        segment = synchronise(d, v0, v1, box)
        if segment.duration < best.duration:
            best = segment
    return best


@leaf
def fly(d: Vector, v0: Vector, v1: Vector, limits: Limits) -> tuple[Segment, bool]:
    """Return the segment, and whether its axes' profiles lie between a `ramp` at each end."""
    caps = speed_caps(d, limits)
    end_speeds = larger(v0, v1)
    if within(end_speeds, caps):
        return limited_thrust_decomposition(d, v0, v1, larger(caps, end_speeds), limits), False
    return _fly_beyond_caps(d, v0, v1, caps, limits)


@leaf
def _fly_beyond_caps(d: Vector, v0: Vector, v1: Vector, caps: Vector, limits: Limits) -> tuple[Segment, bool]:
    """Fly a segment with a given velocity beyond its caps, in the quicker of two ways."""
    # Either ramp down to the caps, and up again at the end.
    t0, inner_v0 = ramp(v0, d, limits)
    t1, inner_v1 = ramp(v1, d, limits)
    on_ramps = plus(scaled(plus(v0, inner_v0), t0 / 2), scaled(plus(v1, inner_v1), t1 / 2))
    inner = limited_thrust_decomposition(minus(d, on_ramps), inner_v0, inner_v1, caps, limits)

    # Or keep the speed, and share what is left of Vmax among the axes that are under their caps.
    end_speeds = larger(v0, v1)
    room = minus(larger(caps, end_speeds), end_speeds)
    spare = limits.speed**2 - squared(end_speeds)
    if spare >= -ROUNDING * limits.speed**2:
        extra = scaled(room, max(spare, 0.0) / max(room[0] + room[1] + room[2], ROUNDING * limits.speed))
        new_caps = (
            math.sqrt(end_speeds[0] ** 2 + extra[0]),
            math.sqrt(end_speeds[1] ** 2 + extra[1]),
            math.sqrt(end_speeds[2] ** 2 + extra[2]),
        )
        direct = limited_thrust_decomposition(d, v0, v1, larger(new_caps, end_speeds), limits)
        if direct.duration <= t0 + inner.duration + t1:
            return direct, False
    return Segment(t0 + inner.duration + t1, inner.axes, inner.minimum_times), True


@leaf
def ramp(velocity: Vector, d: Vector, limits: Limits) -> tuple[float, Vector]:
    """Return the time between a velocity and the nearest one within the segment's caps, and that nearest one."""
    inner = clipped(velocity, speed_caps(d, limits))
    return largest(minus(velocity, inner)) / limits.box.up[2], inner
