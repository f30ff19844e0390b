"""Bang-zero-bang motion along one axis (the paper's equation 6), at full acceleration or stretched to a duration.

A profile either peaks or dips. Each function mirrors a dip into a peak, by `sign`, and solves only that.
"""

import math
from typing import NamedTuple

from dvop_lib.runtime.compiling import inlined

# An axis idles, sets the duration of its segment, or is stretched to it.
ZERO, MIN, SYNC = 0.0, 1.0, 2.0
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
    """Accelerate at a1 for t1, cruise at w for t2, accelerate at a2 for t3. `gamma` is the share of the limits used."""

    t1: float
    t2: float
    t3: float
    a1: float
    a2: float
    w: float
    gamma: float
    label: float


@inlined
def duration(profile: Profile) -> float:
    return profile.t1 + profile.t2 + profile.t3


@inlined
def is_valid(profile: Profile) -> bool:
    return profile.gamma <= 1 + 1e-10 and duration(profile) < math.inf


@inlined
def minimum_time(move: Move) -> Profile:
    """The fastest profile. It peaks if there is more distance to cover than one ramp from v0 to v1 covers."""
    if move.distance == 0 and move.v0 == 0 and move.v1 == 0:
        return Profile(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, ZERO)
    excess = _beyond_ramp(move)
    if abs(excess) <= 10 * ROUNDING * abs(move.distance):  # rounding must not turn a ramp into a reversal
        return _full_acceleration(move, math.copysign(1.0, move.v0 + move.v1), 0.0)
    return _full_acceleration(move, math.copysign(1.0, excess), excess)


@inlined
def after_gap(move: Move) -> Profile:
    """The fastest profile that reverses. An axis that enters and leaves fast has no profile for some time before it."""
    return _full_acceleration(move, -math.copysign(1.0, move.v0 + move.v1), _beyond_ramp(move))


@inlined
def synchronised(move: Move, time: float) -> Profile:
    """The profile that lasts `time`, with both limits scaled by gamma. Ask `is_valid` whether it is within them."""
    bulge = move.distance - time * (move.v0 + move.v1) / 2
    sign = math.copysign(1.0, bulge)
    first, last = (move.up, move.down) if sign > 0 else (move.down, move.up)
    v0, v1, w = sign * move.v0, sign * move.v1, move.cap
    change = v1 - v0
    if bulge == 0 and change == 0:
        return Profile(0.0, time, 0.0, 0.0, 0.0, move.v0, 0.0, SYNC)

    # With a cruise at the cap, the ramps may lose `spare` metres; at full acceleration they lose `lost`.
    rise, fall = (w - v0) * (1 / first), (w - v1) * (1 / last)
    spare, lost = w * time - sign * move.distance, (rise * (w - v0) + fall * (w - v1)) / 2
    if spare <= 0 or (rise + fall) * spare < lost * time:
        gamma, stretch = lost / spare if spare > 0 else math.inf, spare / lost
        t1, t3 = rise * stretch, fall * stretch
        t2 = max(time - t1 - t3, 0.0)
    else:  # bang-bang: gamma is the positive root of a γ² - b γ - change² = 0
        a, b = first * last * time * time, 2 * abs(bulge) * (first + last) - (first - last) * time * change
        root = math.sqrt(b * b + 4 * a * change * change)
        gamma = (b + root) / (2 * a) if b >= 0 else 2 * change * change / (root - b)
        scale = 1 / (gamma * (first + last))
        t1, t2 = max((gamma * last * time + change) * scale, 0.0), 0.0
        t3 = max((gamma * first * time - change) * scale, 0.0)
        w = v0 + gamma * first * t1
    return Profile(t1, t2, t3, sign * gamma * first, -sign * gamma * last, sign * w, gamma, SYNC)


@inlined
def _beyond_ramp(move: Move) -> float:
    slowness = 1 / move.up if move.v1 > move.v0 else -(1 / move.down)
    return move.distance - (move.v1 - move.v0) * (move.v1 + move.v0) / 2 * slowness


@inlined
def _full_acceleration(move: Move, sign: float, excess: float) -> Profile:
    """One ramp from v0 to v1, and on top of its higher end a peak that covers the `excess` distance."""
    first, last = (move.up, move.down) if sign > 0 else (move.down, move.up)
    per_first, per_last = (1 / move.up, 1 / move.down) if sign > 0 else (1 / move.down, 1 / move.up)
    v0, v1 = sign * move.v0, sign * move.v1
    base, slowness = max(v0, v1), (per_first + per_last) / 2
    w, rise = move.cap, move.cap - base
    cruise = sign * excess - rise * (w + base) * slowness
    if cruise > 0:
        t2 = cruise * (1 / w)
    else:
        gain = sign * excess / slowness  # w² - base²
        w, t2 = math.sqrt(base * base + gain), 0.0
        rise = gain / (w + base) if base > 0 else w - base
    t1, t3 = (base - v0 + rise) * per_first, (base - v1 + rise) * per_last
    return Profile(t1, t2, t3, sign * first, -sign * last, sign * w, 1.0, MIN)
