"""From tables of numbers to eight programs: their limits, their meshes, and a point to start from."""

import numpy as np

from dvop_lib.flight.legs import SAME_POINT
from dvop_planner.flight.cone.algebra import Cone, Vec, constant, diagonal, lorentz, norm, outer, reflected, zero
from dvop_planner.flight.cone.lanes import WIDTH, Lanes, formula, greater, lesser, root, spread, sweep, where, with_lane
from dvop_planner.flight.cone.program import (
    Leg,
    LegState,
    Limit,
    Point,
    Program,
    Shape,
    Step,
    Walls,
    applied,
    first_cone,
    floor_cone,
    length_cone,
    speed_limit,
)

_GRADING = 2.0  # how far from a leg's ends its cells stay small, in times to reach full speed
_FAR = 100.0  # durations of the leg at full speed: where a missing wall stands


@formula
def limit_of(row: np.ndarray, inner: Lanes) -> Limit:
    x, y, z, lift, size, slope = row[0], row[1], row[2], row[3], row[4], row[5]
    offset = Cone(size - row[6] * inner, constant(0.0, 0.0, lift))
    return Limit(constant(x, y, z), spread(slope), offset, constant(x * x, y * y, z * z - slope * slope))


@formula
def _edge(position: Lanes, grading: Lanes) -> Lanes:
    """Map an even mesh on [0, 1] to one whose cells shrink by `grading` towards both ends."""
    t = 2 * greater(lesser(position, 1 - position), 0.0)
    from_end = 0.5 * t * grading / (1 - t + t * grading)
    return where(position > 0.5, 1.0 - from_end, from_end)


@sweep
def _mesh(program: Program, i: int, inner: Lanes, grading: Lanes, closed: Lanes) -> Lanes:
    """Write the steps of leg i and return ω of its first velocity. Any mesh gives a valid bound.

    The inner program has velocities at the cells' edges. The outer one has the mean velocity of each cell, between
    the leg's first and last velocity.
    """
    count = program.shape.steps
    cells = count - 1 + inner
    edge = first = _edge(1 / cells, grading)
    before, cell = spread(0.0), edge
    for j in range(count):
        following = _edge((j + 2) / cells, grading)
        after = following - edge
        at_edges, of_means = Step(cell, 0.5 * (cell + after) * closed), Step(0.5 * (before + cell), cell * closed)
        program.steps[i * count + j] = where(inner, at_edges, of_means)
        before, cell, edge = cell, after, following
    return 0.5 * inner * first * closed


@sweep
def _gather(table: np.ndarray, first: int, i: int, column: int) -> Vec:
    """Three columns of leg i in eight routes."""
    x = y = z = spread(0.0)
    for index in range(WIDTH):
        row = table[min(first + index, len(table) - 1), i]
        x, y = with_lane(x, row[column], index), with_lane(y, row[column + 1], index)
        z = with_lane(z, row[column + 2], index)
    return Vec(x, y, z)


@formula
def _top_speed(shape: Shape, direction: Vec, to_plane: Lanes) -> Lanes:
    """No mean speed along the leg exceeds it."""
    top_speed = spread(shape.speed)
    if shape.parts > 1:
        x, y, z = abs(direction)
        top_speed *= where(to_plane, greater(x + y + z, 1.0), 1.0 / greater(greater(x, y), greater(z, 0.5)))
    slowness = greater(direction.z * (1 / shape.climb_rate), direction.z * (-1 / shape.descent_rate))
    return where(to_plane + (slowness * top_speed < 1.0), top_speed, lesser(top_speed, 1.0 / abs(slowness)))


@sweep
def load(program: Program, limits: np.ndarray, table: np.ndarray, first: int, inner: Lanes) -> None:
    """Take eight routes from the table that `solve_programs` writes."""
    shape, count = program.shape, len(program.legs)
    for row in range(len(limits)):
        program.limits[row] = limit_of(limits[row], inner)
    for i in range(count):
        offset, (length, weight, price) = _gather(table, first, i, 0), _gather(table, first, i, 3)
        (shortest, longest, to_plane), (below, above, rate) = _gather(table, first, i, 6), _gather(table, first, i, 9)
        apart = length > SAME_POINT
        length, direction = length * apart, where(norm(offset) > SAME_POINT, offset / length, zero())
        top_speed = _top_speed(shape, direction, to_plane)

        given = norm(constant(*shape.start_velocity)) * (i == 0)
        given += norm(constant(*shape.end_velocity)) * (i == count - 1)
        reach, agility = greater(length, SAME_POINT), shape.agility
        duration = reach / top_speed + lesser(root(reach / agility), top_speed / agility) + given / agility
        duration = lesser(greater(duration, shortest), longest)
        shortest = greater(shortest, 0.5 * reach / top_speed)
        slope, cap = reach / (shortest * longest), reach / shortest + reach / longest

        # A leg of no length takes no time at any velocity, unless it is a whole flight between two that differ.
        loop = count == 1 and shape.start_given and shape.end_given and shape.start_velocity != shape.end_velocity
        grading = lesser(_GRADING * shape.speed / (agility * duration), 1.0)
        first_omega = _mesh(program, i, inner, grading, greater(apart, loop))
        aim = where(to_plane, outer(direction, direction), diagonal(constant(1.0, 1.0, 1.0)))
        far = _FAR * shape.speed * duration
        walls = Walls(lesser(far, below) / reach, lesser(far, above) / reach, below < far, above < far, rate)
        per_speed = duration / (1.5 * reach)
        program.legs[i] = Leg(
            direction, length, top_speed, weight, price, slope, cap, per_speed, 1.0 / duration, first_omega, aim, walls
        )


@formula
def _lift(point: Point, shortfall: np.ndarray, cone: int, slack: Lanes, least: Lanes) -> None:
    """Start a linear constraint with at least that slack."""
    shortfall[cone] = greater(least - slack, 0.0)
    point.s[cone] = Cone(slack + shortfall[cone], zero())


@sweep
def start(program: Program, point: Point, shortfall: np.ndarray) -> None:
    """Begin hovering, on the central path. Where a cone is violated or narrow, its head is raised by `shortfall`."""
    shape, count = program.shape, program.shape.steps
    cost = spread(0.0)
    for k in range(len(point.u)):
        point.u[k] = zero()
        for row in range(shape.speeds):
            cone, offset = first_cone(shape, k) + row, speed_limit(program, k, row).offset
            shortfall[cone] = program.limits[row].offset.head - offset.head
            point.s[cone] = Cone(offset.head + shortfall[cone], offset.tail)
    point.u[0], point.u[-1] = constant(*shape.start_velocity), constant(*shape.end_velocity)

    for i in range(len(program.legs)):
        leg = program.legs[i]
        duration, speed = 1.0 / leg.per_time, 1.0 / leg.per_speed
        point.legs[i] = LegState(duration, speed, zero())
        cost += leg.weight * duration + leg.price * speed
        height = point.u[i * count].z * leg.first_omega
        for k in range(i * count, (i + 1) * count):
            for row in range(shape.speeds, shape.speeds + shape.thrusts):
                limit, cone = program.limits[row], first_cone(shape, k) + row
                change = applied(limit, point.u[k + 1] - point.u[k])
                shortfall[cone] = 2.0 * (norm(change.tail) + abs(change.head))
                point.s[cone] = limit.offset * (program.steps[k].delta * duration) + change
                point.s[cone] += Cone(shortfall[cone], zero())
            if shape.walls:
                _lift(point, shortfall, floor_cone(shape, k), leg.walls.below * speed + height, 0.3 * speed)
                _lift(point, shortfall, floor_cone(shape, k) + 1, leg.walls.above * speed - height, 0.3 * speed)
        cone, nought = length_cone(program, i), spread(0.0)
        side = 2.0 * root(leg.length * leg.per_speed * leg.per_time)
        point.s[cone], shortfall[cone] = Cone(spread(2.0), Vec(nought, side, nought)), nought
        _lift(point, shortfall, cone + 1, leg.cap - speed - leg.slope * duration, 0.3 * leg.cap)

    # A leg's multipliers do not shrink with its mesh, and a start that is too small stalls.
    centre = cost * (1.0 / (12 * len(program.legs)))
    for cone in range(len(point.s)):
        s = point.s[cone]
        point.z[cone] = reflected(s) * (centre / lorentz(s, s))
