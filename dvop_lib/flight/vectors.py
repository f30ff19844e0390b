"""Arithmetic on tuples of three numbers, which compiled code keeps in registers."""

import math

from dvop_lib.model.values import Vector
from dvop_lib.runtime.compiling import inlined


@inlined
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def squared(a: Vector) -> float:
    return dot(a, a)


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def largest(a: Vector) -> float:
    """Return the greatest absolute value of any component."""
    return max(abs(a[0]), abs(a[1]), abs(a[2]))


@inlined
def larger(a: Vector, b: Vector) -> Vector:
    """Return the greater absolute value of each component."""
    return max(abs(a[0]), abs(b[0])), max(abs(a[1]), abs(b[1])), max(abs(a[2]), abs(b[2]))


@inlined
def clipped(a: Vector, caps: Vector) -> Vector:
    return min(max(a[0], -caps[0]), caps[0]), min(max(a[1], -caps[1]), caps[1]), min(max(a[2], -caps[2]), caps[2])


@inlined
def within(a: Vector, caps: Vector) -> bool:
    """Tell whether no component exceeds its cap by more than rounding."""
    slack = 1 + 1e-11
    return abs(a[0]) <= caps[0] * slack and abs(a[1]) <= caps[1] * slack and abs(a[2]) <= caps[2] * slack
