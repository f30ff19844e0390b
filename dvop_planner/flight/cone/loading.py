"""Build eight programs from the record arrays of `records`: their limits, their meshes, and a starting point."""

from typing import Any

import numpy as np

from dvop_lib.flight.legs import SAME_POINT
from dvop_planner.flight.cone.algebra import Cone, Vec, constant, diagonal, lorentz, norm, outer, reflected, zero
from dvop_planner.flight.cone.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    formula,
    maximum,
    minimum,
    record,
    sqrt,
    sweep,
    where,
    with_lane,
)
from dvop_planner.flight.cone.program import (
    AltitudeBounds,
    Leg,
    LegState,
    Limit,
    Point,
    Program,
    Shape,
    Step,
    apply_limit,
    first_cone,
    floor_cone,
    length_cone,
    velocity_limit,
)
from dvop_planner.flight.cone.records import LEG_INPUT

LegInput: Any = record("LegInput", LEG_INPUT.names)  # eight such records, with lanes for fields

_GRADING = 2.0  # cells stay small near a leg's ends, for this many times the time to reach full speed
_FAR = 100.0  # a missing floor or ceiling is put at this many times the distance that the leg could cover at full speed


@formula
def limit_of(row: Any, is_inner: Lanes) -> Limit:
    """Return a `LIMIT` record as lanes. It is shrunk in those that hold an inner program."""
    x, y, z = row.mask[0], row.mask[1], row.mask[2]
    offset = Cone(row.size - row.shrinkage * is_inner, constant(0.0, 0.0, row.lift))
    metric = constant(x * x, y * y, z * z - row.slope * row.slope)
    return Limit(constant(x, y, z), broadcast(row.slope), offset, metric)


@formula
def _edge(position: Lanes, grading: Lanes) -> Lanes:
    """Map an edge of an even mesh on [0, 1] to that of a mesh whose cells shrink by `grading` towards both ends."""
    t = 2 * maximum(minimum(position, 1 - position), 0.0)  # 0 at either end, and 1 in the middle
    from_end = 0.5 * t * grading / (1 - t + t * grading)
    return where(position > 0.5, 1.0 - from_end, from_end)


@sweep
def _mesh(program: Program, i: int, is_inner: Lanes, grading: Lanes, has_closure: Lanes) -> Lanes:
    """Write δ and ω for the steps of leg i, and return ω of its first velocity. Any mesh gives a valid bound.

    The inner program has velocities at the cells' edges. The outer one has the mean velocity of each cell, between
    the leg's first and last velocity. Without a closure every ω is 0.
    """
    steps = program.shape.steps
    cells = steps - 1 + is_inner
    first_cell = _edge(1 / cells, grading)
    previous_cell = broadcast(0.0)
    cell = first_cell
    edge = first_cell  # where `cell` ends
    for j in range(steps):
        next_edge = _edge((j + 2) / cells, grading)
        next_cell = next_edge - edge
        inner_step = Step(cell, 0.5 * (cell + next_cell) * has_closure)
        outer_step = Step(0.5 * (previous_cell + cell), cell * has_closure)
        program.steps[i * steps + j] = where(is_inner, inner_step, outer_step)
        previous_cell = cell
        cell = next_cell
        edge = next_edge
    return 0.5 * is_inner * first_cell * has_closure


@sweep
def _gather(table: np.ndarray, first: int, i: int) -> LegInput:
    """Return leg i of the eight routes from `first` on, one in each lane. Spare lanes repeat the last route."""
    x = y = z = length = broadcast(0.0)
    weight = price = broadcast(0.0)
    shortest = longest = to_plane = broadcast(0.0)
    below = above = first_rate = broadcast(0.0)
    for index in range(WIDTH):
        row = table[min(first + index, len(table) - 1), i]
        x = with_lane(x, row.displacement[0], index)
        y = with_lane(y, row.displacement[1], index)
        z = with_lane(z, row.displacement[2], index)
        length = with_lane(length, row.length, index)
        weight = with_lane(weight, row.weight, index)
        price = with_lane(price, row.price, index)
        shortest = with_lane(shortest, row.shortest, index)
        longest = with_lane(longest, row.longest, index)
        to_plane = with_lane(to_plane, row.to_plane, index)
        below = with_lane(below, row.below, index)
        above = with_lane(above, row.above, index)
        first_rate = with_lane(first_rate, row.first_rate, index)
    return LegInput(Vec(x, y, z), length, weight, price, shortest, longest, to_plane, below, above, first_rate)


@formula
def _top_speed(shape: Shape, direction: Vec, to_plane: Lanes) -> Lanes:
    """Return a speed that the mean speed along a leg in that direction cannot exceed."""
    top_speed = broadcast(shape.max_speed)
    if shape.speed_cones > 1:  # per-axis limits allow more on a diagonal
        x, y, z = abs(direction)
        top_speed *= where(to_plane, maximum(x + y + z, 1.0), 1.0 / maximum(maximum(x, y), maximum(z, 0.5)))
    # The climb or descent rate demands this many seconds for each metre of the leg. A leg to a plane need not climb.
    pace = maximum(direction.z * (1 / shape.climb_rate), direction.z * (-1 / shape.descent_rate))
    ignores_rates = to_plane + (pace * top_speed < 1.0)
    return where(ignores_rates, top_speed, minimum(top_speed, 1.0 / abs(pace)))


@sweep
def load(program: Program, limits: np.ndarray, table: np.ndarray, first: int, is_inner: Lanes) -> None:
    """Fill `program` from the `LIMIT` records, and from the `LEG_INPUT` records of the eight routes from `first` on."""
    shape = program.shape
    legs = len(program.legs)
    for row in range(len(limits)):
        program.limits[row] = limit_of(limits[row], is_inner)
    for i in range(legs):
        given = _gather(table, first, i)
        has_length = given.length > SAME_POINT
        length = given.length * has_length
        direction = where(norm(given.displacement) > SAME_POINT, given.displacement / length, zero())
        top_speed = _top_speed(shape, direction, given.to_plane)

        # Guess the duration, which sets the scales and the mesh: cruise, speed up, and undo any given velocity.
        given_speed = norm(constant(*shape.start_velocity)) * (i == 0)
        given_speed += norm(constant(*shape.end_velocity)) * (i == legs - 1)
        distance = maximum(length, SAME_POINT)  # safe to divide by
        duration = distance / top_speed
        duration += minimum(sqrt(distance / shape.acceleration), top_speed / shape.acceleration)
        duration += given_speed / shape.acceleration
        duration = minimum(maximum(duration, given.shortest), given.longest)

        # The secant of σ = L/T between the shortest and the longest T.
        shortest = maximum(given.shortest, 0.5 * distance / top_speed)
        secant_slope = distance / (shortest * given.longest)
        secant_cap = distance / shortest + distance / given.longest

        # A leg of no length takes no time at any velocity, unless it is a whole route between two that differ.
        is_loop = legs == 1 and shape.start_given and shape.end_given and shape.start_velocity != shape.end_velocity
        grading = minimum(_GRADING * shape.max_speed / (shape.acceleration * duration), 1.0)
        first_omega = _mesh(program, i, is_inner, grading, maximum(has_length, is_loop))
        projection = where(given.to_plane, outer(direction, direction), diagonal(constant(1.0, 1.0, 1.0)))

        far = _FAR * shape.max_speed * duration
        altitude = AltitudeBounds(
            below=minimum(far, given.below) / distance,
            above=minimum(far, given.above) / distance,
            has_floor=given.below < far,
            has_ceiling=given.above < far,
            first_rate=given.first_rate,
        )
        program.legs[i] = Leg(
            direction=direction,
            length=length,
            top_speed=top_speed,
            weight=given.weight,
            price=given.price,
            secant_slope=secant_slope,
            secant_cap=secant_cap,
            speed_scale=duration / (1.5 * distance),
            time_scale=1.0 / duration,
            first_omega=first_omega,
            projection=projection,
            altitude=altitude,
        )


@formula
def _start_linear(point: Point, shortfall: np.ndarray, cone: int, slack: Lanes, least: Lanes) -> None:
    """Start a linear constraint at its true slack, raised to `least` if it is below that."""
    shortfall[cone] = maximum(least - slack, 0.0)
    point.s[cone] = Cone(slack + shortfall[cone], zero())


@sweep
def start(program: Program, point: Point, shortfall: np.ndarray) -> None:
    """Write the first iterate into `point`: a hover, with multipliers on the central path.

    Where a cone is violated or narrow, the head of its slack is raised, and `shortfall` is set to by how much.
    """
    shape = program.shape
    for k in range(len(point.u)):
        point.u[k] = zero()
        for row in range(shape.velocity_cones):
            cone = first_cone(shape, k) + row
            offset = velocity_limit(program, k, row).offset
            shortfall[cone] = program.limits[row].offset.head - offset.head  # the narrowing near a floor or ceiling
            point.s[cone] = Cone(offset.head + shortfall[cone], offset.tail)
    point.u[0] = constant(*shape.start_velocity)
    point.u[-1] = constant(*shape.end_velocity)

    cost = broadcast(0.0)
    for i in range(len(program.legs)):
        leg = program.legs[i]
        duration = 1.0 / leg.time_scale
        speed = 1.0 / leg.speed_scale
        point.legs[i] = LegState(duration, speed, zero())
        cost += leg.weight * duration + leg.price * speed

        height = point.u[i * shape.steps].z * leg.first_omega
        for k in range(i * shape.steps, (i + 1) * shape.steps):
            for row in range(shape.velocity_cones, len(program.limits)):
                limit = program.limits[row]
                cone = first_cone(shape, k) + row
                change = apply_limit(limit, point.u[k + 1] - point.u[k])
                shortfall[cone] = 2.0 * (norm(change.tail) + abs(change.head))
                point.s[cone] = limit.offset * (program.steps[k].delta * duration) + change
                point.s[cone] += Cone(shortfall[cone], zero())
            if shape.altitude_cones:
                floor = floor_cone(shape, k)
                _start_linear(point, shortfall, floor, leg.altitude.below * speed + height, 0.3 * speed)
                _start_linear(point, shortfall, floor + 1, leg.altitude.above * speed - height, 0.3 * speed)
                _start_linear(point, shortfall, floor + 1, leg.altitude.above * speed - height, 0.3 * speed)

        # The scaled σ and T are both 1, so the length cone (σ + T, σ - T, 2√L) starts inside.
        cone = length_cone(program, i)
        nought = broadcast(0.0)
        twice_root = 2.0 * sqrt(leg.length * leg.speed_scale * leg.time_scale)
        point.s[cone] = Cone(broadcast(2.0), Vec(nought, twice_root, nought))
        shortfall[cone] = nought
        secant_slack = leg.secant_cap - speed - leg.secant_slope * duration
        _start_linear(point, shortfall, cone + 1, secant_slack, 0.3 * leg.secant_cap)

    # Each cone gets the same gap. It is set by the legs and not by the cones, because a leg's multipliers do not
    # shrink with its mesh, and a start that is too small stalls.
    gap = cost * (1.0 / (12 * len(program.legs)))
    for cone in range(len(point.s)):
        s = point.s[cone]
        point.z[cone] = reflected(s) * (gap / lorentz(s, s))
