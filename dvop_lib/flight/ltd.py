"""One segment between two states: synchronised axes, and Limited Thrust Decomposition (the paper's sec:ltd).

The axes switch at different times, so the limits of a segment are always a box whose corners obey the vehicle's.
Then thrust and speed hold at every instant, whatever the axes do.
"""

import math
from typing import NamedTuple

from dvop_lib.compiling import inlined, leaf
from dvop_lib.flight.axis import ROUNDING, ZERO, Move, Profile, after_gap, duration, minimum_time, synchronised
from dvop_lib.flight.vectors import clipped, minus, norm, plus, scaled, squared, within
from dvop_lib.model.problem import Problem
from dvop_lib.model.values import Vector

MAX_ITERATIONS = 20
THRUST_TOLERANCE = 0.01  # m/s², or this share of the thrust beyond hovering if that is less
_LEAST_SHARE = 1e-6  # of its equal share, kept by an axis that needs no acceleration


class Box(NamedTuple):
    """Per-axis limits: on acceleration along and against each axis, and on speed."""

    up: Vector
    down: Vector
    caps: Vector


class Limits(NamedTuple):
    """The fixed per-axis limits, and the magnitudes that LTD distributes if `decompose` is set."""

    box: Box
    speed: float
    thrust: float
    gravity: float
    decompose: bool


class Segment(NamedTuple):
    """The duration is infinite if there is no flight. `least` holds each axis' own minimum time."""

    duration: float
    axes: tuple[Profile, Profile, Profile]
    least: Vector
    caps: Vector


def equal_shares(problem: Problem) -> Limits:
    """The fixed limits of rLNS: Vmax/√d and, without gravity, Amax/√d. Per-axis limits stay as they are given."""
    vehicle = problem.vehicle
    speed, thrust, g = vehicle.max_speed, vehicle.max_thrust_acceleration, vehicle.gravity
    climbs = any(v != "free" and v[2] != 0 for v in (problem.start_velocity, problem.end_velocity))
    planar = not climbs and all(point[2] == problem.start[2] for point in (*problem.targets, problem.end))
    if vehicle.per_axis:
        box = Box((thrust, thrust, thrust - g), (thrust, thrust, thrust + g), (speed, speed, speed))
        return Limits(box, math.sqrt(3) * speed, thrust, g, False)
    spare = (thrust - g) * (thrust + g)
    b = thrust / math.sqrt(2) if planar and g == 0 else spare / (g + math.sqrt(g * g + 3 * spare))  # 2b² + (b+g)² = A²
    cap = speed / math.sqrt(2 if planar else 3)
    return Limits(Box((b, b, b), (b, b, b + 2 * g), (cap, cap, 0.0 if planar else cap)), speed, thrust, g, False)


def full_limits(problem: Problem) -> Limits:
    """The vehicle's own limits, which need decomposing unless they are per axis already."""
    return equal_shares(problem)._replace(decompose=not problem.vehicle.per_axis)


@leaf
def synchronise(d: Vector, v0: Vector, v1: Vector, box: Box) -> Segment:
    """Stretch the faster axes to the duration of the slowest. If that lies in an axis' gap, go on to the far edge."""
    move_x = Move(d[0], v0[0], v1[0], box.up[0], box.down[0], box.caps[0])
    move_y = Move(d[1], v0[1], v1[1], box.up[1], box.down[1], box.caps[1])
    move_z = Move(d[2], v0[2], v1[2], box.up[2], box.down[2], box.caps[2])
    x, y, z = minimum_time(move_x), minimum_time(move_y), minimum_time(move_z)
    least = duration(x), duration(y), duration(z)
    for _ in range(4):  # each axis has one gap at most
        time = max(duration(x), duration(y), duration(z))
        axes = _stretched(move_x, x, time), _stretched(move_y, y, time), _stretched(move_z, z, time)
        if not _is_valid(axes[0]):
            x = after_gap(move_x)
        elif not _is_valid(axes[1]):
            y = after_gap(move_y)
        elif not _is_valid(axes[2]):
            z = after_gap(move_z)
        else:
            return Segment(time, axes, least, box.caps)
    return Segment(math.inf, (x, y, z), least, box.caps)


@inlined
def _stretched(move: Move, fastest: Profile, time: float) -> Profile:
    if fastest.label == ZERO or duration(fastest) >= time * (1 - ROUNDING):
        return fastest
    return synchronised(move, time)


@inlined
def _is_valid(profile: Profile) -> bool:
    return profile.gamma <= 1 + 1e-10 and duration(profile) < math.inf


@leaf
def limited_thrust_decomposition(d: Vector, v0: Vector, v1: Vector, caps: Vector, limits: Limits) -> Segment:
    """Start from equal shares, and scale what the axes use up to the full thrust and speed until little is unused."""
    g, least = limits.gravity, _LEAST_SHARE * limits.box.up[0]
    spare = (limits.thrust - g) * (limits.thrust + g)
    enough = limits.thrust - THRUST_TOLERANCE * min(1.0, limits.thrust - g)
    box = Box(limits.box.up, limits.box.down, caps)
    best = segment = synchronise(d, v0, v1, box)
    for _ in range(MAX_ITERATIONS if limits.decompose else 0):
        x, y, z = segment.axes
        # Of all the accelerations in use, the one that climbs takes the most thrust.
        u = max(x.gamma * box.up[0], least), max(y.gamma * box.up[1], least), max(z.gamma * box.up[2], least)
        if not 0 < segment.duration < math.inf or squared((u[0], u[1], u[2] + g)) >= enough * enough:
            break
        k = spare / (g * u[2] + math.sqrt((g * u[2]) ** 2 + squared(u) * spare))  # |k u + g| = Amax
        up = scaled(u, k)
        peaks = _larger(_larger(v0, v1), (x.w, y.w, z.w))
        box = Box(up, (up[0], up[1], up[2] + 2 * g), _larger(peaks, scaled(peaks, limits.speed / norm(peaks))))
        segment = synchronise(d, v0, v1, box)
        if segment.duration < best.duration:
            best = segment
    return best


@leaf
def fly(d: Vector, v0: Vector, v1: Vector, limits: Limits) -> tuple[Segment, bool]:
    """The segment over the displacement d, and whether it begins and ends with a `ramp`.

    A start or end velocity beyond the equal caps leaves the other axes less speed, or none. It may then be quicker
    to slow down to the caps first.
    """
    caps, ends = limits.box.caps, _larger(v0, v1)
    if within(ends, caps):
        return limited_thrust_decomposition(d, v0, v1, _larger(caps, ends), limits), False
    (t0, inner0), (t1, inner1) = ramp(v0, limits), ramp(v1, limits)
    rest = minus(minus(d, scaled(plus(v0, inner0), t0 / 2)), scaled(plus(v1, inner1), t1 / 2))
    inner = limited_thrust_decomposition(rest, inner0, inner1, caps, limits)
    spare = limits.speed**2 - squared(ends)
    if spare >= -ROUNDING * limits.speed**2:
        room = minus(_larger(caps, ends), ends)
        extra = scaled(room, max(spare, 0.0) / max(room[0] + room[1] + room[2], 1e-300))
        caps = _raised(ends[0], extra[0]), _raised(ends[1], extra[1]), _raised(ends[2], extra[2])
        direct = limited_thrust_decomposition(d, v0, v1, caps, limits)
        if direct.duration <= t0 + inner.duration + t1:
            return direct, False
    return Segment(t0 + inner.duration + t1, inner.axes, inner.least, inner.caps), True


@leaf
def ramp(velocity: Vector, limits: Limits) -> tuple[float, Vector]:
    """The time to go between a velocity and the nearest one within the equal caps, and that one."""
    inner = clipped(velocity, limits.box.caps)
    change = minus(velocity, inner)
    return max(abs(change[0]), abs(change[1]), abs(change[2])) / limits.box.up[2], inner


@inlined
def _raised(speed: float, square: float) -> float:
    return max(speed, math.sqrt(speed * speed + square))


@inlined
def _larger(a: Vector, b: Vector) -> Vector:
    return max(abs(a[0]), abs(b[0])), max(abs(a[1]), abs(b[1])), max(abs(a[2]), abs(b[2]))
