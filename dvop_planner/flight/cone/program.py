"""The program of a route, in velocities, and where each of its cones lies.

    minimise    Σ weight·T + price·σ             over legs of duration T and mean speed σ
    speed       |u_k| <= V                       and each other limit on velocity
    thrust      |u_{k+1} - u_k + g δ_k T e_z| <= A δ_k T       and each other limit on acceleration
    walls       -σ·below <= h_k <= σ·above       where h_k = Σ ω_m u_{m,z} over the leg's m <= k
    closure     Σ ω_k u_k = σ e                  with multiplier y
    length      σ T >= L
    secant      σ + slope·T <= cap               which, with the length, keeps T within a range

The cones lie in one array: speed, thrust and walls by turns along the route, then the length and secant of each leg.
"""

from typing import Any, NamedTuple

import numpy as np

from dvop_planner.flight.cone.algebra import Cone, Vec
from dvop_planner.flight.cone.lanes import Lanes, formula, record, spread, where

# The length cone is stated in σ·per_speed and T·per_time, which are both near 1.
Leg: Any = record("Leg", "direction length top_speed weight price slope cap per_speed per_time first_omega aim walls")
# The rooms are over L. A wall that is not `real` stands far off, and counts in no bound.
Walls: Any = record("Walls", "below above real_floor real_ceiling first_rate")
Step: Any = record("Step", "delta omega")  # from u_k to u_{k+1}; omega belongs to the latter
LegState: Any = record("LegState", "duration speed multiplier")
Limit: Any = record("Limit", "mask slope offset metric")  # a row of limits.py; metric is mask² - slope²·e_z


class Shape(NamedTuple):
    """What all programs of a batch share. Of the cones on a velocity, the first `parts` bound its speed."""

    speed: float
    climb_rate: float
    descent_rate: float
    agility: float
    parts: int
    speeds: int
    thrusts: int
    walls: int
    steps: int  # of each leg
    start_given: bool
    end_given: bool
    start_velocity: tuple[float, float, float]
    end_velocity: tuple[float, float, float]


class Program(NamedTuple):
    shape: Shape
    limits: np.ndarray  # on velocity, then on acceleration
    legs: np.ndarray
    steps: np.ndarray


class Point(NamedTuple):
    """An iterate, or a direction: velocities u, each leg's (T, σ, y), and the cones' slacks s and multipliers z."""

    u: np.ndarray
    legs: np.ndarray
    s: np.ndarray
    z: np.ndarray


@formula
def first_cone(shape: Shape, k: int) -> int:
    """Of velocity k and the step after it. The limits follow in the order of their table."""
    return k * (shape.speeds + shape.thrusts + shape.walls)


@formula
def floor_cone(shape: Shape, k: int) -> int:
    """The ceiling follows it."""
    return first_cone(shape, k) + shape.speeds + shape.thrusts


@formula
def length_cone(program: Program, i: int) -> int:
    """The secant follows it."""
    return first_cone(program.shape, len(program.steps)) + program.shape.speeds + 2 * i


@formula
def applied(limit: Limit, x: Vec) -> Cone:
    """The linear part of a limit's cone."""
    return Cone(limit.slope * x.z, limit.mask * x)


@formula
def pulled(limit: Limit, force: Cone) -> Vec:
    """The transpose of `applied`."""
    x, y, z = limit.mask * force.tail
    return Vec(x, y, z + limit.slope * force.head)


@formula
def against_offset(limit: Limit, force: Cone) -> Lanes:
    return limit.offset.head * force.head + limit.offset.tail.z * force.tail.z


@formula
def speed_limit(program: Program, k: int, row: int) -> Limit:
    """Between walls, the last row is narrowed at a leg's first velocity, if that is near one."""
    shape, limit, count = program.shape, program.limits[row], program.shape.steps
    if not shape.walls or row < shape.speeds - 1 or k % count or k == len(program.steps):
        return limit
    rate, nought = program.legs[k // count].walls.first_rate, spread(0.0)
    narrow = rate < limit.offset.head - abs(limit.offset.tail.z)
    offset = where(narrow, Cone(rate, Vec(nought, nought, nought)), limit.offset)
    return Limit(limit.mask, limit.slope, offset, limit.metric)


@formula
def length_per_speed(leg: Leg) -> Cone:
    return Cone(leg.per_speed, Vec(leg.per_speed, spread(0.0), spread(0.0)))


@formula
def length_per_time(leg: Leg) -> Cone:
    return Cone(leg.per_time, Vec(-leg.per_time, spread(0.0), spread(0.0)))
