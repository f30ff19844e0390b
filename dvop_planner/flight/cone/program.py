"""The program of a route, in velocities, and where each of its cones lies (docs/flight-time.md).

    minimise    Σ weight·T + price·σ             over legs of duration T and mean speed σ
    speed       |u_k| <= V                       and each other limit on velocity
    thrust      |u_{k+1} - u_k + g δ_k T e_z| <= A δ_k T       and each other limit on acceleration
    altitude    -σ·below <= h_k <= σ·above       where h_k = Σ ω_m u_{m,z} over the leg's m <= k
    closure     Σ ω_k u_k = σ e                  with multiplier y
    length      σ T >= L
    secant      σ + slope·T <= cap               which, with the length, keeps T within a range

A leg has the length L and the unit direction e. The altitude bounds are the floor and the ceiling. Step k leads from
the velocity u_k to u_{k+1}, and δ and ω are constants of the mesh.

The cones lie in one array: those of speed, thrust and altitude for each step in turn, and then the length and the
secant of each leg.
"""

from typing import Any, NamedTuple

import numpy as np

from dvop_planner.flight.cone.algebra import Cone, Vec
from dvop_planner.flight.cone.lanes import Lanes, broadcast, formula, record, where

Leg: Any = record(
    "Leg",
    [
        "direction",  # e
        "length",  # L
        "top_speed",  # which σ cannot exceed
        "weight",  # of T in the objective
        "price",  # of σ in the objective
        "secant_slope",
        "secant_cap",
        "speed_scale",  # the length cone is stated in σ·speed_scale and T·time_scale, which are both near 1
        "time_scale",
        "first_omega",  # ω of the leg's first velocity
        "projection",  # onto the directions in which the closure holds: all, or e alone for a leg to a plane
        "altitude",  # its AltitudeBounds
    ],
)
AltitudeBounds: Any = record(
    "AltitudeBounds",
    [
        "below",  # the room under the leg's first point, divided by L
        "above",
        "has_floor",  # 1 or 0; a missing floor or ceiling is replaced by a distant one, which the dual bound ignores
        "has_ceiling",
        "first_rate",  # the greatest vertical speed at the leg's first point
    ],
)
Step: Any = record("Step", "delta omega")  # δ of the step, and ω of the velocity after it
LegState: Any = record("LegState", "duration speed multiplier")  # T, σ and y
# A row of limits.py, as the cone offset + (slope·x_z, mask ∘ x). Its metric is mask² - slope²·e_z.
Limit: Any = record("Limit", "mask slope offset metric")


class Shape(NamedTuple):
    """All programs of a batch share these sizes and constants."""

    max_speed: float
    climb_rate: float
    descent_rate: float
    acceleration: float  # a typical one, for the mesh and the starting point
    speed_cones: int  # those velocity cones that bound the speed itself, which come first: one, or one per axis
    velocity_cones: int  # on each velocity
    acceleration_cones: int  # on each step
    altitude_cones: int  # on each step: 2 or 0
    steps: int  # in each leg
    start_given: bool
    end_given: bool
    start_velocity: tuple[float, float, float]  # zero unless it is given
    end_velocity: tuple[float, float, float]


class Program(NamedTuple):
    """These are the data of eight programs, one in each lane."""

    shape: Shape
    limits: np.ndarray  # of Limit: those on velocity, then those on acceleration
    legs: np.ndarray  # of Leg
    steps: np.ndarray  # of Step, leg after leg


class Point(NamedTuple):
    """A point is an iterate of the interior-point method, or a direction in which one moves."""

    u: np.ndarray  # the velocities
    legs: np.ndarray  # of LegState
    s: np.ndarray  # the slack of each cone
    z: np.ndarray  # the multiplier of each cone


@formula
def first_cone(shape: Shape, k: int) -> int:
    """Return the index of the first cone of velocity k and step k. Adding a limit's row gives that limit's cone."""
    return k * (shape.velocity_cones + shape.acceleration_cones + shape.altitude_cones)


@formula
def floor_cone(shape: Shape, k: int) -> int:
    """Return the index of the floor's cone in step k. The ceiling's is the next."""
    return first_cone(shape, k) + shape.velocity_cones + shape.acceleration_cones


@formula
def length_cone(program: Program, i: int) -> int:
    """Return the index of the length cone of leg i. The secant's is the next."""
    return first_cone(program.shape, len(program.steps)) + program.shape.velocity_cones + 2 * i


@formula
def apply_limit(limit: Limit, x: Vec) -> Cone:
    """Return the linear part of a limit's cone, at the velocity or change of velocity x."""
    return Cone(limit.slope * x.z, limit.mask * x)


@formula
def apply_transposed(limit: Limit, z: Cone) -> Vec:
    """Apply the transpose of `apply_limit` to z, which gives the coefficient of x in zᵀ·apply_limit(x)."""
    masked = limit.mask * z.tail
    return Vec(masked.x, masked.y, masked.z + limit.slope * z.head)


@formula
def dot_offset(limit: Limit, z: Cone) -> Lanes:
    """Return the inner product of z with the limit's offset, whose tail is vertical."""
    return limit.offset.head * z.head + limit.offset.tail.z * z.tail.z


@formula
def velocity_limit(program: Program, k: int, row: int) -> Limit:
    """Return the limit of that row on velocity k.

    With altitude bounds, the last row limits the vertical speed. It is narrowed where a leg begins near one of them.
    """
    shape = program.shape
    limit = program.limits[row]
    if not shape.altitude_cones or row < shape.velocity_cones - 1:
        return limit
    if k % shape.steps or k == len(program.steps):  # no leg begins at this velocity
        return limit
    rate = program.legs[k // shape.steps].altitude.first_rate
    nought = broadcast(0.0)
    is_narrower = rate < limit.offset.head - abs(limit.offset.tail.z)
    offset = where(is_narrower, Cone(rate, Vec(nought, nought, nought)), limit.offset)
    return Limit(limit.mask, limit.slope, offset, limit.metric)


@formula
def length_per_speed(leg: Leg) -> Cone:
    """Return the derivative by σ of the length cone |(σ - T, 2√L)| <= σ + T, in its scaled variables."""
    return Cone(leg.speed_scale, Vec(leg.speed_scale, broadcast(0.0), broadcast(0.0)))


@formula
def length_per_time(leg: Leg) -> Cone:
    """Return the derivative of the same cone by T."""
    return Cone(leg.time_scale, Vec(-leg.time_scale, broadcast(0.0), broadcast(0.0)))
