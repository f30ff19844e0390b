"""The lower bound that any multipliers prove: the Lagrangian dual (docs/flight-time.md, "The dual bound")."""

from dvop_planner.flight.cone.algebra import Cone, Vec, dot, norm, times, zero
from dvop_planner.flight.cone.lanes import Lanes, broadcast, formula, maximum, minimum, sqrt, sweep
from dvop_planner.flight.cone.program import (
    Limit,
    Point,
    Program,
    apply_transposed,
    dot_offset,
    first_cone,
    floor_cone,
    length_cone,
    velocity_limit,
)

_ROUNDING = 1e-14  # this fraction of the multipliers' size is taken off a bound, to cover its rounding errors


@formula
def _dual_feasible(limit: Limit, z: Cone) -> Cone:
    """Return the multiplier z with the least head that keeps it in its cone, which gives the best bound.

    Only the tilt limit, which has a slope, keeps a greater head, since that helps at its apex.
    """
    return Cone(maximum(norm(z.tail), z.head * (limit.slope > 0.0)), z.tail)


@formula
def _least_over_velocity(program: Program, point: Point, k: int, coefficient: Vec) -> Lanes:
    """Return a lower bound on coefficient · u_k over the velocities that are allowed.

    The climb and descent rates enter by their multiplier. The speed limit then gives -V·|coefficient|.
    """
    shape = program.shape
    if (k == 0 and shape.start_given) or (k == len(program.steps) and shape.end_given):
        return dot(coefficient, point.u[k])
    least = broadcast(0.0)
    for row in range(shape.speed_cones, shape.velocity_cones):
        limit = velocity_limit(program, k, row)
        z = _dual_feasible(limit, point.z[first_cone(shape, k) + row])
        coefficient -= apply_transposed(limit, z)
        least -= dot_offset(limit, z) + 3 * _ROUNDING * shape.max_speed * z.head
    for row in range(shape.speed_cones):
        limit = program.limits[row]
        least -= limit.offset.head * norm(coefficient * limit.mask)
    return least


@sweep
def dual_bound(program: Program, point: Point) -> Lanes:
    """Return the least value of the Lagrangian under the speed and length constraints, at the point's multipliers.

    That bounds the optimum for any multipliers whatever, so a solve that fails can only weaken the bound.
    The route is walked backwards, gathering the coefficient of each velocity and each leg's term aσ + bT.
    """
    shape = program.shape
    bound = broadcast(0.0)
    size = broadcast(0.0)  # of the multipliers, to which the rounding errors are proportional
    deficit = broadcast(0.0)  # ε: the share of the objective that a negative b can cost
    coefficient = zero()  # of the velocity in hand, as far as it is known
    for i in range(len(program.legs) - 1, -1, -1):
        leg = program.legs[i]
        y = times(leg.projection, point.legs[i].multiplier)
        z_secant = maximum(point.z[length_cone(program, i) + 1].head, 0.0)
        a = leg.price - dot(leg.direction, y) + z_secant
        b = leg.weight + z_secant * leg.secant_slope
        size += shape.max_speed * norm(y) + z_secant * leg.secant_cap

        for k in range((i + 1) * shape.steps - 1, i * shape.steps - 1, -1):
            step = program.steps[k]
            costate = zero()  # λ_k, the multiplier of u_{k+1} - u_k
            for row in range(shape.velocity_cones, len(program.limits)):
                limit = program.limits[row]
                z = _dual_feasible(limit, point.z[first_cone(shape, k) + row])
                costate += apply_transposed(limit, z)
                b -= step.delta * dot_offset(limit, z)
                size += shape.max_speed * z.head
            bound += _least_over_velocity(program, point, k + 1, coefficient + y * step.omega - costate)
            coefficient = costate
            if shape.altitude_cones:
                z_floor = maximum(point.z[floor_cone(shape, k)].head, 0.0) * leg.altitude.has_floor
                z_ceiling = maximum(point.z[floor_cone(shape, k) + 1].head, 0.0) * leg.altitude.has_ceiling
                y = Vec(y.x, y.y, y.z - z_floor + z_ceiling)  # like y, they act on every earlier velocity of the leg
                a -= z_floor * leg.altitude.below + z_ceiling * leg.altitude.above
                size += shape.max_speed * (z_floor + z_ceiling)
        coefficient += y * leg.first_omega

        # On σT >= L, the least of aσ + bT is 2√(abL). A negative a is least at the top speed.
        bound += 2.0 * sqrt(maximum(a, 0.0) * maximum(b, 0.0) * leg.length)
        bound += minimum(a, 0.0) * leg.top_speed - z_secant * leg.secant_cap
        deficit = maximum(deficit, -b / leg.weight)
    bound += _least_over_velocity(program, point, 0, coefficient)
    return (bound - _ROUNDING * size) / (1.0 + deficit)
