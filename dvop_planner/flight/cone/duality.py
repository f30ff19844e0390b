"""The bound that any multipliers prove (docs/flight-time.md)."""

from dvop_planner.flight.cone.algebra import Cone, Vec, dot, norm, times, zero
from dvop_planner.flight.cone.lanes import Lanes, formula, greater, lesser, root, spread, sweep
from dvop_planner.flight.cone.program import (
    Limit,
    Point,
    Program,
    against_offset,
    first_cone,
    floor_cone,
    length_cone,
    pulled,
    speed_limit,
)

_ROUNDING = 1e-14  # of the multipliers' size: taken off a bound, to cover its rounding errors


@formula
def _admissible(limit: Limit, z: Cone) -> Cone:
    """A multiplier within its cone. A head over the least helps only at the apex of the tilt limit."""
    return Cone(greater(norm(z.tail), z.head * (limit.slope > 0.0)), z.tail)


@formula
def _least_over_velocity(program: Program, point: Point, k: int, coefficient: Vec) -> Lanes:
    """The least that coefficient · u_k can be: within the speed in closed form, within the rates by a multiplier."""
    shape, least = program.shape, spread(0.0)
    if (k == 0 and shape.start_given) or (k == len(program.steps) and shape.end_given):
        return dot(coefficient, point.u[k])
    for row in range(shape.parts, shape.speeds):
        limit = speed_limit(program, k, row)
        z = _admissible(limit, point.z[first_cone(shape, k) + row])
        coefficient -= pulled(limit, z)
        least -= against_offset(limit, z) + 3 * _ROUNDING * shape.speed * z.head
    for row in range(shape.parts):
        least -= program.limits[row].offset.head * norm(coefficient * program.limits[row].mask)
    return least


@sweep
def dual_bound(program: Program, point: Point) -> Lanes:
    """Minimise the Lagrangian over speed and length, in closed form.

    That bounds the optimum for any multipliers whatever, so a solve that fails can only weaken the bound.
    """
    shape, count = program.shape, program.shape.steps
    bound = size = deficit = spread(0.0)
    coefficient = zero()  # of the velocity in hand
    for i in range(len(program.legs) - 1, -1, -1):
        leg = program.legs[i]
        y = times(leg.aim, point.legs[i].multiplier)
        secant = greater(point.z[length_cone(program, i) + 1].head, 0.0)
        on_speed, on_time = leg.price - dot(leg.direction, y) + secant, leg.weight + secant * leg.slope
        size += shape.speed * norm(y) + secant * leg.cap
        for k in range((i + 1) * count - 1, i * count - 1, -1):
            step, costate = program.steps[k], zero()
            for row in range(shape.speeds, shape.speeds + shape.thrusts):
                limit = program.limits[row]
                z = _admissible(limit, point.z[first_cone(shape, k) + row])
                costate += pulled(limit, z)
                on_time -= step.delta * against_offset(limit, z)
                size += shape.speed * z.head
            bound += _least_over_velocity(program, point, k + 1, coefficient + y * step.omega - costate)
            coefficient = costate
            if shape.walls:  # they push on every earlier velocity of the leg
                up = greater(point.z[floor_cone(shape, k)].head, 0.0) * leg.walls.real_floor
                down = greater(point.z[floor_cone(shape, k) + 1].head, 0.0) * leg.walls.real_ceiling
                y = Vec(y.x, y.y, y.z - up + down)
                on_speed -= up * leg.walls.below + down * leg.walls.above
                size += shape.speed * (up + down)
        coefficient += y * leg.first_omega
        bound += 2.0 * root(greater(on_speed, 0.0) * greater(on_time, 0.0) * leg.length)
        bound += lesser(on_speed, 0.0) * leg.top_speed - secant * leg.cap
        deficit = greater(deficit, -on_time / leg.weight)  # a negative coefficient of T costs this share of the whole
    bound += _least_over_velocity(program, point, 0, coefficient)
    return (bound - _ROUNDING * size) / (1.0 + deficit)
