"""The program of a route, in velocities: its data, a starting point, and the bound that any multipliers prove.

    minimise    Σ weight·T + price·σ             over legs of duration T and mean speed σ
    speed       |u_k| <= V
    thrust      |u_{k+1} - u_k + g δ_k T e_z| <= A δ_k T
    closure     Σ ω_k u_k = σ e                  with multiplier y
    length      σ T >= L
    secant      σ + slope·T <= cap               which, with the length, keeps T within a range

The cones lie in one array: speed and thrust by turns along the route, then the length and secant of each leg.
"""

from typing import Any, NamedTuple

import numpy as np

from dvop_lib.flight.cone.algebra import (
    Cone,
    Vec,
    constant,
    diagonal,
    dot,
    lorentz,
    norm,
    outer,
    reflected,
    times,
    zero,
)
from dvop_lib.flight.cone.lanes import (
    WIDTH,
    Lanes,
    formula,
    greater,
    lesser,
    record,
    root,
    spread,
    sweep,
    where,
    with_lane,
)

SAME_POINT = 4e-7  # metres; closer points have no direction between them that the verifier could tell
_GRADING = 2.0  # how far from a leg's ends its cells stay small, in times to reach full speed
_ROUNDING = 1e-14  # of the multipliers' size: taken off a bound, to cover its rounding errors

# The length cone is stated in σ·per_speed and T·per_time, which are both near 1.
Leg: Any = record("Leg", "direction length top_speed weight price slope cap per_speed per_time first_omega aim")
Step: Any = record("Step", "delta omega")  # from u_k to u_{k+1}; omega belongs to the latter
LegState: Any = record("LegState", "duration speed multiplier")


class Shape(NamedTuple):
    """What all programs of a batch share. Each limit takes `parts` cones: 1 for a magnitude, else one an axis."""

    speed: float
    thrust: float
    gravity: float
    parts: int
    cells: int
    inner: bool
    start_given: bool
    end_given: bool
    start_velocity: tuple[float, float, float]
    end_velocity: tuple[float, float, float]


class Program(NamedTuple):
    shape: Shape
    legs: np.ndarray
    steps: np.ndarray


class Point(NamedTuple):
    """An iterate, or a direction: velocities u, each leg's (T, σ, y), and the cones' slacks s and multipliers z."""

    u: np.ndarray
    legs: np.ndarray
    s: np.ndarray
    z: np.ndarray


@formula
def steps_per_leg(shape: Shape) -> int:
    return shape.cells if shape.inner else shape.cells + 1


@formula
def speed_cone(shape: Shape, k: int) -> int:
    return 2 * k * shape.parts


@formula
def thrust_cone(shape: Shape, k: int) -> int:
    return (2 * k + 1) * shape.parts


@formula
def length_cone(program: Program, i: int) -> int:
    """The secant follows it."""
    return thrust_cone(program.shape, len(program.steps)) + 2 * i


@formula
def axes(shape: Shape, part: int) -> Vec:
    """Which components a cone bounds. Two parts serve a planar problem, whose z stays 0."""
    whole = shape.parts == 1
    return constant(1.0 * (part == 0), 1.0 * (whole or part == 1), 1.0 * (part == shape.parts - 1))


@formula
def thrust_per_time(shape: Shape, delta: Lanes, part: int) -> Cone:
    nought = spread(0.0)
    return Cone(shape.thrust * delta, Vec(nought, nought, shape.gravity * (part == shape.parts - 1) * delta))


@formula
def length_per_speed(leg: Leg) -> Cone:
    return Cone(leg.per_speed, Vec(leg.per_speed, spread(0.0), spread(0.0)))


@formula
def length_per_time(leg: Leg) -> Cone:
    return Cone(leg.per_time, Vec(-leg.per_time, spread(0.0), spread(0.0)))


@formula
def _edge(position: float, grading: Lanes) -> Lanes:
    """Map an even mesh on [0, 1] to one whose cells shrink by `grading` towards both ends."""
    t = 2 * min(max(min(position, 1 - position), 0.0), 0.5)
    from_end = 0.5 * t * grading / (1 - t + t * grading)
    return from_end if position <= 0.5 else 1.0 - from_end


@sweep
def _mesh(program: Program, i: int, grading: Lanes, closed: Lanes) -> Lanes:
    """Write the steps of leg i and return ω of its first velocity. Any mesh gives a valid bound."""
    shape, count = program.shape, steps_per_leg(program.shape)
    edge = first = _edge(1 / shape.cells, grading)
    before, cell = spread(0.0), edge
    for j in range(count):
        following = _edge((j + 2) / shape.cells, grading)
        after = following - edge
        if shape.inner:  # velocities at the cells' edges
            program.steps[i * count + j] = Step(cell, 0.5 * (cell + after) * closed)
        else:  # the mean velocity of each cell, between the leg's first and last velocity
            program.steps[i * count + j] = Step(0.5 * (before + cell), cell * closed)
        before, cell, edge = cell, after, following
    return 0.5 * shape.inner * first * closed


@sweep
def _gather(table: np.ndarray, first: int, i: int) -> tuple[Lanes, ...]:
    x = y = z = weight = price = shortest = longest = to_plane = spread(0.0)
    for index in range(WIDTH):
        row = table[min(first + index, len(table) - 1), i]
        x, y, z = with_lane(x, row[0], index), with_lane(y, row[1], index), with_lane(z, row[2], index)
        weight, price = with_lane(weight, row[3], index), with_lane(price, row[4], index)
        shortest, longest = with_lane(shortest, row[5], index), with_lane(longest, row[6], index)
        to_plane = with_lane(to_plane, row[7], index)
    return x, y, z, weight, price, shortest, longest, to_plane


@sweep
def load(program: Program, table: np.ndarray, first: int) -> None:
    """Take eight routes from a table whose legs are (dx, dy, dz, weight, price, shortest, longest, to_plane)."""
    shape, count = program.shape, len(program.legs)
    agility = np.sqrt(shape.thrust**2 - shape.gravity**2)
    for i in range(count):
        x, y, z, weight, price, shortest, longest, to_plane = _gather(table, first, i)
        distance = norm(Vec(x, y, z))
        apart = distance > SAME_POINT
        length, direction = distance * apart, where(apart, Vec(x, y, z) / distance, zero())
        top_speed = spread(shape.speed)
        if shape.parts > 1:
            x, y, z = abs(direction)
            top_speed *= where(to_plane, greater(x + y + z, 1.0), 1.0 / greater(greater(x, y), greater(z, 0.5)))

        given = norm(constant(*shape.start_velocity)) * (i == 0) + norm(constant(*shape.end_velocity)) * (
            i == count - 1
        )
        reach = greater(length, SAME_POINT)
        duration = reach / top_speed + lesser(root(reach / agility), top_speed / agility) + given / agility
        duration = lesser(greater(duration, shortest), longest)
        shortest = greater(shortest, 0.5 * reach / top_speed)
        slope, cap = reach / (shortest * longest), reach / shortest + reach / longest

        # A leg of no length takes no time at any velocity, unless it is a whole flight between two that differ.
        loop = count == 1 and shape.start_given and shape.end_given and shape.start_velocity != shape.end_velocity
        grading = lesser(_GRADING * shape.speed / (agility * duration), 1.0)
        first_omega = _mesh(program, i, grading, greater(apart, loop))
        aim = where(to_plane, outer(direction, direction), diagonal(constant(1.0, 1.0, 1.0)))
        per_speed = duration / (1.5 * reach)
        program.legs[i] = Leg(
            direction, length, top_speed, weight, price, slope, cap, per_speed, 1.0 / duration, first_omega, aim
        )


@sweep
def start(program: Program, point: Point, shortfall: np.ndarray) -> None:
    """Begin hovering, on the central path. Where a cone is violated, its head is raised by `shortfall`."""
    shape, count = program.shape, steps_per_leg(program.shape)
    cost = spread(0.0)
    for k in range(len(point.u)):
        point.u[k] = zero()
        for cone in range(speed_cone(shape, k), thrust_cone(shape, k)):
            point.s[cone], shortfall[cone] = Cone(spread(shape.speed), zero()), spread(0.0)
    point.u[0], point.u[-1] = constant(*shape.start_velocity), constant(*shape.end_velocity)

    for i in range(len(program.legs)):
        leg = program.legs[i]
        duration, speed = 1.0 / leg.per_time, 1.0 / leg.per_speed
        point.legs[i] = LegState(duration, speed, zero())
        cost += leg.weight * duration + leg.price * speed
        for k in range(i * count, (i + 1) * count):
            for part in range(shape.parts):
                change, cone = (point.u[k + 1] - point.u[k]) * axes(shape, part), thrust_cone(shape, k) + part
                shortfall[cone] = 2.0 * norm(change)
                point.s[cone] = thrust_per_time(shape, program.steps[k].delta, part) * duration + Cone(
                    shortfall[cone], change
                )
        cone, nought = length_cone(program, i), spread(0.0)
        side = 2.0 * root(leg.length * leg.per_speed * leg.per_time)
        point.s[cone], shortfall[cone] = Cone(spread(2.0), Vec(nought, side, nought)), nought
        slack = leg.cap - speed - leg.slope * duration
        shortfall[cone + 1] = greater(0.3 * leg.cap - slack, 0.0)
        point.s[cone + 1] = Cone(slack + shortfall[cone + 1], zero())

    # A leg's multipliers do not shrink with its mesh, and a start that is too small stalls.
    centre = cost * (1.0 / (12 * len(program.legs)))
    for cone in range(len(point.s)):
        s = point.s[cone]
        point.z[cone] = reflected(s) * (centre / lorentz(s, s))


@formula
def _least_product(shape: Shape, coefficient: Vec) -> Lanes:
    """The least that coefficient · u can be within the speed limit."""
    size = spread(0.0)
    for part in range(shape.parts):
        size += norm(coefficient * axes(shape, part))
    return -shape.speed * size


@sweep
def dual_bound(program: Program, point: Point) -> Lanes:
    """Minimise the Lagrangian of thrust, closure and secant over speed and length, in closed form.

    That bounds the optimum for any multipliers whatever, so a solve that fails can only weaken the bound.
    """
    shape, count = program.shape, steps_per_leg(program.shape)
    bound = size = deficit = spread(0.0)
    coefficient = zero()  # of the velocity in hand
    for i in range(len(program.legs)):
        leg = program.legs[i]
        y = times(leg.aim, point.legs[i].multiplier)
        secant = greater(point.z[length_cone(program, i) + 1].head, 0.0)
        on_speed, on_time = leg.price - dot(leg.direction, y) + secant, leg.weight + secant * leg.slope
        coefficient += y * leg.first_omega
        for k in range(i * count, (i + 1) * count):
            costate, strength = zero(), spread(0.0)
            for cone in range(thrust_cone(shape, k), speed_cone(shape, k + 1)):
                costate += point.z[cone].tail
                strength += norm(point.z[cone].tail)
            coefficient += costate
            bound += (
                dot(coefficient, point.u[0]) if k == 0 and shape.start_given else _least_product(shape, coefficient)
            )
            on_time -= program.steps[k].delta * (shape.thrust * strength + shape.gravity * costate.z)
            coefficient = y * program.steps[k].omega - costate
            size += shape.speed * strength
        bound += 2.0 * root(greater(on_speed, 0.0) * greater(on_time, 0.0) * leg.length)
        bound += lesser(on_speed, 0.0) * leg.top_speed - secant * leg.cap
        deficit = greater(deficit, -on_time / leg.weight)  # a negative coefficient of T costs this share of the whole
        size += shape.speed * norm(y) + secant * leg.cap
    bound += dot(coefficient, point.u[-1]) if shape.end_given else _least_product(shape, coefficient)
    return (bound - _ROUNDING * size) / (1.0 + deficit)
