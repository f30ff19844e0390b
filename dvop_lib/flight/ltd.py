"""One segment between two states: synchronised axes, and Limited Thrust Decomposition (the paper's section 4.1.1).

The axes switch at different times, so the limits of a segment are always a box whose corners obey the vehicle's.
Then thrust and speed hold at every instant, whatever the axes do.
"""

import math
from typing import NamedTuple

from dvop_lib.flight import axis
from dvop_lib.flight.axis import ROUNDING, Move, Profile
from dvop_lib.flight.vectors import clipped, larger, minus, norm, plus, scaled, squared, within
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
    """The equal shares, and the magnitudes that they are shares of."""

    box: Box
    speed: float
    thrust: float
    gravity: float
    braking: float  # the distance that `speed_caps` needs; 0 keeps the caps equal
    decompose: bool  # whether LTD may share out anew


class Segment(NamedTuple):
    """The duration is infinite if there is no flight. `least` holds each axis' own minimum time."""

    duration: float
    axes: tuple[Profile, Profile, Profile]
    least: Vector


def equal_shares(problem: Problem) -> Limits:
    """The fixed limits of rLNS: Vmax/√d and, without gravity, Amax/√d. Per-axis limits stay as they are given."""
    vehicle = problem.vehicle
    speed, thrust, g = vehicle.max_speed, vehicle.max_thrust_acceleration, vehicle.gravity
    climbs = any(v != "free" and v[2] != 0 for v in (problem.start_velocity, problem.end_velocity))
    planar = not climbs and all(point[2] == problem.start[2] for point in (*problem.targets, problem.end))
    if vehicle.per_axis:
        box = Box((thrust, thrust, thrust - g), (thrust, thrust, thrust + g), (speed, speed, speed))
        return Limits(box, math.sqrt(3) * speed, thrust, g, 0.0, False)
    spare = (thrust - g) * (thrust + g)
    b = thrust / math.sqrt(2) if planar and g == 0 else spare / (g + math.sqrt(g * g + 3 * spare))  # 2b² + (b+g)² = A²
    cap = speed / math.sqrt(2 if planar else 3)
    return Limits(Box((b, b, b), (b, b, b + 2 * g), (cap, cap, 0.0 if planar else cap)), speed, thrust, g, 0.0, False)


def full_limits(problem: Problem, equal_caps: bool = False) -> Limits:
    """The vehicle's own limits, which need decomposing unless they are per axis already."""
    limits = equal_shares(problem)
    if problem.vehicle.per_axis:
        return limits
    level = math.sqrt((limits.thrust - limits.gravity) * (limits.thrust + limits.gravity))
    return limits._replace(braking=0.0 if equal_caps else limits.speed**2 / (2 * level), decompose=True)


@inlined
def speed_caps(d: Vector, limits: Limits) -> Vector:
    """The shares of Vmax that a segment starts from: in proportion to each axis' distance plus one braking distance.

    LTD itself hardly moves speed between axes that cruise, since a stretched axis keeps its cap.
    """
    if limits.braking == 0:
        return limits.box.caps
    climb = abs(d[2]) + limits.braking if limits.box.caps[2] > 0 else 0.0
    needs = abs(d[0]) + limits.braking, abs(d[1]) + limits.braking, climb
    return scaled(needs, limits.speed / norm(needs))


@inlined
def synchronise(d: Vector, v0: Vector, v1: Vector, box: Box) -> Segment:
    """Stretch the faster axes to the duration of the slowest. If that lies in an axis' gap, go on to the far edge."""
    move_x = Move(d[0], v0[0], v1[0], box.up[0], box.down[0], box.caps[0])
    move_y = Move(d[1], v0[1], v1[1], box.up[1], box.down[1], box.caps[1])
    move_z = Move(d[2], v0[2], v1[2], box.up[2], box.down[2], box.caps[2])
    x, y, z = axis.minimum_time(move_x), axis.minimum_time(move_y), axis.minimum_time(move_z)
    least = axis.duration(x), axis.duration(y), axis.duration(z)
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
            return Segment(time, axes, least)
    return Segment(math.inf, (x, y, z), least)


@inlined
def _stretched(move: Move, fastest: Profile, time: float) -> Profile:
    if fastest.label == axis.ZERO or axis.duration(fastest) >= time * (1 - ROUNDING):
        return fastest
    return axis.synchronised(move, time)


@leaf
def limited_thrust_decomposition(d: Vector, v0: Vector, v1: Vector, caps: Vector, limits: Limits) -> Segment:
    """Synchronise, and scale what the axes use up to the full thrust and speed, until little thrust is unused."""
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
        up, peaks = scaled(u, k), larger(larger(v0, v1), (x.w, y.w, z.w))
        box = Box(up, (up[0], up[1], up[2] + 2 * g), larger(peaks, scaled(peaks, limits.speed / norm(peaks))))
        segment = synchronise(d, v0, v1, box)
        if segment.duration < best.duration:
            best = segment
    return best


@leaf
def fly(d: Vector, v0: Vector, v1: Vector, limits: Limits) -> tuple[Segment, bool]:
    """The segment over the displacement d, and whether its axes lie between a `ramp` at each end."""
    caps, ends = speed_caps(d, limits), larger(v0, v1)
    if within(ends, caps):
        return limited_thrust_decomposition(d, v0, v1, larger(caps, ends), limits), False
    return _fly_beyond_caps(d, v0, v1, caps, limits)


@leaf
def _fly_beyond_caps(d: Vector, v0: Vector, v1: Vector, caps: Vector, limits: Limits) -> tuple[Segment, bool]:
    """A given velocity beyond its cap leaves the other axes less speed, or none. Slowing down first may be quicker."""
    (t0, inner0), (t1, inner1) = ramp(v0, d, limits), ramp(v1, d, limits)
    rest = minus(d, plus(scaled(plus(v0, inner0), t0 / 2), scaled(plus(v1, inner1), t1 / 2)))
    inner = limited_thrust_decomposition(rest, inner0, inner1, caps, limits)
    ends = larger(v0, v1)
    room, spare = minus(larger(caps, ends), ends), limits.speed**2 - squared(ends)
    if spare >= -ROUNDING * limits.speed**2:
        extra = scaled(room, max(spare, 0.0) / max(room[0] + room[1] + room[2], ROUNDING * limits.speed))
        left = (
            math.sqrt(ends[0] ** 2 + extra[0]),
            math.sqrt(ends[1] ** 2 + extra[1]),
            math.sqrt(ends[2] ** 2 + extra[2]),
        )
        direct = limited_thrust_decomposition(d, v0, v1, larger(left, ends), limits)
        if direct.duration <= t0 + inner.duration + t1:
            return direct, False
    return Segment(t0 + inner.duration + t1, inner.axes, inner.least), True


@leaf
def ramp(velocity: Vector, d: Vector, limits: Limits) -> tuple[float, Vector]:
    """The time to go between a velocity and the nearest one within the segment's caps, and that one."""
    inner = clipped(velocity, speed_caps(d, limits))
    change = minus(velocity, inner)
    return max(abs(change[0]), abs(change[1]), abs(change[2])) / limits.box.up[2], inner
