"""Bang-zero-bang motion along one axis (the paper's equation 6), at full acceleration or stretched to a duration.

The velocity either rises and then falls, or falls and then rises. Each function mirrors the second case into the
first, by `sign`, and solves only that.
"""

import math
from typing import NamedTuple

from dvop_lib.runtime.compiling import inlined

# The role of an axis in its segment.
IDLE = 0.0  # it stays at rest
MIN = 1.0  # it flies in minimum time, and so sets the duration
SYNC = 2.0  # it is stretched to that duration

ROUNDING = 1e-13


class Move(NamedTuple):
    """Cover `distance` from velocity v0 to v1, with acceleration in [-down, up] and speed up to `cap`."""

    distance: float
    v0: float
    v1: float
    up: float
    down: float
    cap: float


class Profile(NamedTuple):
    """Accelerate at a1 for t1, cruise at the velocity `peak` for t2, and accelerate at a2 for t3."""

    t1: float
    t2: float
    t3: float
    a1: float
    a2: float
    peak: float
    gamma: float  # the share of the acceleration limits that is used
    role: float


@inlined
def duration(profile: Profile) -> float:
    return profile.t1 + profile.t2 + profile.t3


@inlined
def is_valid(profile: Profile) -> bool:
    return profile.gamma <= 1 + 1e-10 and duration(profile) < math.inf


@inlined
def minimum_time(move: Move) -> Profile:
    """Return the fastest profile. It rises first if one ramp from v0 to v1 would fall short of the distance."""
    if move.distance == 0 and move.v0 == 0 and move.v1 == 0:
        return Profile(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, IDLE)
    excess = _distance_beyond_ramp(move)
    if abs(excess) <= 10 * ROUNDING * abs(move.distance):  # rounding must not turn a ramp into a reversal
        return _full_acceleration(move, math.copysign(1.0, move.v0 + move.v1), 0.0)
    return _full_acceleration(move, math.copysign(1.0, excess), excess)


@inlined
def after_gap(move: Move) -> Profile:
    """Return the fastest profile that reverses.

    An axis that enters and leaves fast can be stretched only a little without reversing. No profile has a duration in
    the gap between that and this one.
    """
    return _full_acceleration(move, -math.copysign(1.0, move.v0 + move.v1), _distance_beyond_ramp(move))


@inlined
def synchronised(move: Move, time: float) -> Profile:
    """Return the profile that lasts `time`, with both limits scaled by gamma. `is_valid` says if it is within them."""
    bulge = move.distance - time * (move.v0 + move.v1) / 2  # beyond what a constant acceleration covers
    sign = math.copysign(1.0, bulge)
    first, last = (move.up, move.down) if sign > 0 else (move.down, move.up)
    v0 = sign * move.v0
    v1 = sign * move.v1
    peak = move.cap
    change = v1 - v0
    if bulge == 0 and change == 0:
        return Profile(0.0, time, 0.0, 0.0, 0.0, move.v0, 0.0, SYNC)

    # With a cruise at the cap, the two ramps may lose `spare` metres. At full acceleration they lose `lost`.
    rise_time = (peak - v0) * (1 / first)
    fall_time = (peak - v1) * (1 / last)
    spare = peak * time - sign * move.distance
    lost = (rise_time * (peak - v0) + fall_time * (peak - v1)) / 2
    if spare <= 0 or (rise_time + fall_time) * spare < lost * time:
        gamma = lost / spare if spare > 0 else math.inf
        stretch = spare / lost
        t1 = rise_time * stretch
        t3 = fall_time * stretch
        t2 = max(time - t1 - t3, 0.0)
    else:  # no cruise: gamma is the positive root of a γ² - b γ - change² = 0
        a = first * last * time * time
        b = 2 * abs(bulge) * (first + last) - (first - last) * time * change
        root = math.sqrt(b * b + 4 * a * change * change)
        gamma = (b + root) / (2 * a) if b >= 0 else 2 * change * change / (root - b)
        scale = 1 / (gamma * (first + last))
        t1 = max((gamma * last * time + change) * scale, 0.0)
        t2 = 0.0
        t3 = max((gamma * first * time - change) * scale, 0.0)
        peak = v0 + gamma * first * t1
    return Profile(t1, t2, t3, sign * gamma * first, -sign * gamma * last, sign * peak, gamma, SYNC)


@inlined
def _distance_beyond_ramp(move: Move) -> float:
    """Return the distance that is left after one ramp from v0 to v1 at full acceleration."""
    slowness = 1 / move.up if move.v1 > move.v0 else -(1 / move.down)
    return move.distance - (move.v1 - move.v0) * (move.v1 + move.v0) / 2 * slowness


@inlined
def _full_acceleration(move: Move, sign: float, excess: float) -> Profile:
    """Return one ramp from v0 to v1, and on top of its higher end a peak that covers the `excess` distance."""
    first, last = (move.up, move.down) if sign > 0 else (move.down, move.up)
    per_first, per_last = (1 / move.up, 1 / move.down) if sign > 0 else (1 / move.down, 1 / move.up)
    v0 = sign * move.v0
    v1 = sign * move.v1
    base = max(v0, v1)
    slowness = (per_first + per_last) / 2
    peak = move.cap
    rise = move.cap - base
    cruise_distance = sign * excess - rise * (peak + base) * slowness
    if cruise_distance > 0:
        t2 = cruise_distance * (1 / peak)
    else:
        gain = sign * excess / slowness  # peak² - base²
        peak = math.sqrt(base * base + gain)
        t2 = 0.0
        rise = gain / (peak + base) if base > 0 else peak - base
    t1 = (base - v0 + rise) * per_first
    t3 = (base - v1 + rise) * per_last
    return Profile(t1, t2, t3, sign * first, -sign * last, sign * peak, 1.0, MIN)
