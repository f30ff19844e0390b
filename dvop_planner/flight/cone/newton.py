"""The Newton system of the program, solved in time linear in the route by a Riccati recursion.

Going from the end to the start, the cost to go is a quadratic in the velocity u in hand and in its leg's (T, y). Each
step eliminates the change of velocity d, and each leg's first velocity eliminates σ, T and y. Eliminating d, not u,
avoids a cancellation that would ruin very short legs. Altitude bounds add the height h and σ to the quadratic.

In names, t stands for T and v for σ. A name such as `u_t` is that block of the quadratic's Hessian, and one such as
`rhs_u` is that block of the right-hand side. `factorise` eliminates in the Hessian, once an iteration. `find_move`
then solves for one right-hand side: it eliminates backwards, and substitutes forwards.
"""

from typing import Any, NamedTuple

import numpy as np

from dvop_planner.flight.cone.algebra import (
    Cone,
    Matrix,
    Scaling,
    Vec,
    cholesky,
    cone_dot,
    constant,
    diagonal,
    dot,
    gram,
    hessian_times,
    outer,
    pivot,
    solve_lower,
    solve_upper,
    times,
    transposed,
    upward,
    zero,
)
from dvop_planner.flight.cone.lanes import Lanes, broadcast, formula, record, sweep
from dvop_planner.flight.cone.program import (
    AltitudeBounds,
    LegState,
    Limit,
    Point,
    Program,
    apply_limit,
    apply_transposed,
    dot_offset,
    first_cone,
    floor_cone,
    length_cone,
    length_per_speed,
    length_per_time,
)

# The blocks of the Hessian that only the altitude bounds fill.
AltitudeBlocks: Any = record("AltitudeBlocks", "u_h u_v h_h h_v v_v h_t v_t h_y v_y")
# The Cholesky factor L of a step's pivot, and L⁻¹ times each block that couples d to a variable that remains.
StepFactor: Any = record("StepFactor", "pivot u t y")
AltitudeFactor: Any = record("AltitudeFactor", "h v")
# The three pivots of a leg, those of σ, T and y, each followed by its couplings to the variables that remain.
LegFactor: Any = record("LegFactor", "inverse_v_v u_v v_t v_y inverse_t_t u_t t_y pivot u")

_REGULARISATION = 1e-13  # of the closure, so that a leg without one still has a pivot


class Factors(NamedTuple):
    """`factorise` leaves the factorised Newton system in these arrays."""

    steps: np.ndarray  # of StepFactor
    altitude: np.ndarray  # of AltitudeFactor, one for each step if there are altitude bounds
    legs: np.ndarray  # of LegFactor
    start: np.ndarray  # one Cholesky factor, that of the route's first velocity


@formula
def _limit_hessian(limit: Limit, scaling: Scaling) -> Matrix:
    """Return GᵀHG, where G is the linear part of the limit and H the scaling of its cone."""
    point = apply_transposed(limit, scaling.point)
    return outer(point, point * (2.0 * scaling.ratio)) + diagonal(limit.metric * scaling.ratio)


@formula
def _velocity_hessian(program: Program, scalings: np.ndarray, k: int) -> Matrix:
    """Return what the limits on velocity k add to the block u_u."""
    hessian = diagonal(zero())
    for row in range(program.shape.velocity_cones):
        hessian += _limit_hessian(program.limits[row], scalings[first_cone(program.shape, k) + row])
    return hessian


@formula
def _acceleration_hessian(program: Program, scalings: np.ndarray, k: int) -> tuple[Matrix, Vec, Lanes]:
    """Return the blocks d_d, d_t and t_t of the limits on the acceleration in step k."""
    shape = program.shape
    delta = program.steps[k].delta
    d_d = diagonal(zero())
    d_t = zero()
    t_t = broadcast(0.0)
    for row in range(shape.velocity_cones, len(program.limits)):
        limit = program.limits[row]
        scaling = scalings[first_cone(shape, k) + row]
        scaled_offset = hessian_times(scaling, limit.offset)
        d_d += _limit_hessian(limit, scaling)
        d_t += apply_transposed(limit, scaled_offset)
        t_t += dot_offset(limit, scaled_offset)
    return d_d, d_t * delta, t_t * delta * delta


@formula
def _add_altitude_bounds(
    blocks: AltitudeBlocks, room: AltitudeBounds, floor_scaling: Lanes, ceiling_scaling: Lanes
) -> AltitudeBlocks:
    """Return the blocks with one step's constraints σ·below + h >= 0 and σ·above - h >= 0 added."""
    below = floor_scaling * room.below
    above = ceiling_scaling * room.above
    h_h = blocks.h_h + floor_scaling + ceiling_scaling
    h_v = blocks.h_v + below - above
    v_v = blocks.v_v + below * room.below + above * room.above
    return AltitudeBlocks(blocks.u_h, blocks.u_v, h_h, h_v, v_v, blocks.h_t, blocks.v_t, blocks.h_y, blocks.v_y)


@formula
def _substitute_height(
    blocks: AltitudeBlocks, omega: Lanes, u_u: Matrix, u_t: Vec, u_y: Matrix
) -> tuple[AltitudeBlocks, Matrix, Vec, Matrix]:
    """Substitute h + ω·u_z for h, so that h is the height before the velocity in hand. Return the changed blocks."""
    rise = upward(omega)
    u_h = blocks.u_h + rise * blocks.h_h
    u_v = blocks.u_v + rise * blocks.h_v
    u_u += outer(rise, u_h) + outer(blocks.u_h, rise)
    u_t += rise * blocks.h_t
    u_y += outer(rise, blocks.h_y)
    changed = AltitudeBlocks(
        u_h, u_v, blocks.h_h, blocks.h_v, blocks.v_v, blocks.h_t, blocks.v_t, blocks.h_y, blocks.v_y
    )
    return changed, u_u, u_t, u_y


@formula
def _altitude_complement(blocks: AltitudeBlocks, step: StepFactor, altitude: AltitudeFactor) -> AltitudeBlocks:
    """Return the Schur complement of these blocks, which remains once a step's d is eliminated."""
    return blocks - AltitudeBlocks(
        u_h=dot(step.u, altitude.h),
        u_v=dot(step.u, altitude.v),
        h_h=dot(altitude.h, altitude.h),
        h_v=dot(altitude.h, altitude.v),
        v_v=dot(altitude.v, altitude.v),
        h_t=dot(altitude.h, step.t),
        v_t=dot(altitude.v, step.t),
        h_y=dot(step.y, altitude.h),
        v_y=dot(step.y, altitude.v),
    )


@sweep
def factorise(program: Program, scalings: np.ndarray, factors: Factors) -> None:
    """Factorise the Newton system for the cones' scalings, from the last step to the first, into `factors`."""
    shape = program.shape
    last_step = len(program.steps) - 1
    identity = diagonal(constant(1.0, 1.0, 1.0))
    nought = broadcast(0.0)
    u_u = diagonal(zero())  # the one block that passes from leg to leg
    for i in range(len(program.legs) - 1, -1, -1):
        leg = program.legs[i]
        first_step = i * shape.steps
        u_t = t_y = zero()
        u_y = y_y = diagonal(zero())  # y is a multiplier, so its block is negative; y_y holds it without the sign
        t_t = t_t_removed = nought  # kept apart, so that `pivot` can guard their difference
        blocks = AltitudeBlocks(zero(), zero(), nought, nought, nought, nought, nought, zero(), zero())

        # Eliminate each step's change of velocity d.
        for k in range(first_step + shape.steps - 1, first_step - 1, -1):
            d_d, d_t, step_t_t = _acceleration_hessian(program, scalings, k)
            t_t += step_t_t
            if k == last_step and shape.end_given:  # the last velocity cannot move, so d = -u
                u_u = d_d
                u_t = -d_t
            else:
                u_u += _velocity_hessian(program, scalings, k + 1)
                u_y += leg.projection * program.steps[k].omega
                lower = cholesky(u_u + d_d)
                step = StepFactor(
                    pivot=lower,
                    u=solve_lower(lower, u_u),
                    t=solve_lower(lower, u_t + d_t),
                    y=solve_lower(lower, u_y),
                )
                factors.steps[k] = step
                u_u -= gram(step.u, step.u)
                u_t -= dot(step.u, step.t)
                u_y -= gram(step.u, step.y)
                t_t_removed += dot(step.t, step.t)
                t_y -= dot(step.y, step.t)
                y_y += gram(step.y, step.y)
                if shape.altitude_cones:
                    altitude = AltitudeFactor(solve_lower(lower, blocks.u_h), solve_lower(lower, blocks.u_v))
                    factors.altitude[k] = altitude
                    blocks = _altitude_complement(blocks, step, altitude)
            if shape.altitude_cones:
                floor = floor_cone(shape, k)
                blocks = _add_altitude_bounds(blocks, leg.altitude, scalings[floor].ratio, scalings[floor + 1].ratio)
                omega = program.steps[k - 1].omega if k > first_step else leg.first_omega
                blocks, u_u, u_t, u_y = _substitute_height(blocks, omega, u_u, u_t, u_y)

        # Add the length cone and the secant, and eliminate σ.
        cone = length_cone(program, i)
        by_speed = length_per_speed(leg)
        by_time = length_per_time(leg)
        secant_scaling = scalings[cone + 1].ratio
        scaled_by_speed = hessian_times(scalings[cone], by_speed)
        inverse_v_v = 1.0 / (cone_dot(by_speed, scaled_by_speed) + secant_scaling + abs(blocks.v_v))
        v_t = cone_dot(by_time, scaled_by_speed) + secant_scaling * leg.secant_slope + blocks.v_t
        v_y = blocks.v_y - leg.direction
        if shape.altitude_cones:
            coupling = blocks.u_v * inverse_v_v
            u_u -= outer(coupling, blocks.u_v)
            u_t -= coupling * v_t
            u_y -= outer(coupling, v_y)

        # Eliminate T.
        length_t_t = cone_dot(by_time, hessian_times(scalings[cone], by_time))
        t_t += length_t_t + secant_scaling * leg.secant_slope * leg.secant_slope
        inverse_t_t = 1.0 / pivot(t_t, t_t_removed + v_t * v_t * inverse_v_v)
        t_y -= v_y * (v_t * inverse_v_v)
        y_y += outer(v_y, v_y) * inverse_v_v + outer(t_y, t_y) * inverse_t_t

        # Eliminate y. In the directions where no closure holds, it gets a pivot of the leg's own scale.
        unconstrained = identity * (1 + _REGULARISATION) - leg.projection
        lower = cholesky(y_y + unconstrained * (leg.time_scale / (leg.speed_scale * leg.speed_scale)))
        y_u = transposed(u_y + leg.projection * leg.first_omega - outer(u_t, t_y * inverse_t_t))
        solved = solve_lower(lower, y_u)
        factors.legs[i] = LegFactor(inverse_v_v, blocks.u_v, v_t, v_y, inverse_t_t, u_t, t_y, lower, solved)
        u_u += gram(solved, solved) - outer(u_t, u_t) * inverse_t_t
    factors.start[0] = cholesky(u_u + _velocity_hessian(program, scalings, 0))


@formula
def _velocity_rhs(program: Program, cone_rhs: np.ndarray, k: int) -> Vec:
    """Return what the limits on velocity k add to the right-hand side of u."""
    total = zero()
    for row in range(program.shape.velocity_cones):
        total += program.limits[row].mask * cone_rhs[first_cone(program.shape, k) + row].tail
    return total


@formula
def _acceleration_rhs(program: Program, cone_rhs: np.ndarray, k: int) -> tuple[Vec, Lanes]:
    """Return what the limits on the acceleration in step k add to the right-hand sides of d and of T."""
    shape = program.shape
    rhs_d = zero()
    rhs_t = broadcast(0.0)
    for row in range(shape.velocity_cones, len(program.limits)):
        limit = program.limits[row]
        rhs = cone_rhs[first_cone(shape, k) + row]
        rhs_d += apply_transposed(limit, rhs)
        rhs_t += dot_offset(limit, rhs)
    return rhs_d, rhs_t * program.steps[k].delta


@sweep
def _eliminate_rhs(program: Program, factors: Factors, point: Point, move: Point) -> Vec:
    """Eliminate in the right-hand side, in the order of `factorise`, and return that of the route's first velocity.

    The partly solved right-hand sides of the other variables are left in `move.u` and `move.legs`.
    """
    shape = program.shape
    last_step = len(program.steps) - 1
    rhs_u = zero()
    for i in range(len(program.legs) - 1, -1, -1):
        leg = program.legs[i]
        state = point.legs[i]
        first_step = i * shape.steps
        cone = length_cone(program, i)
        rhs_length = move.z[cone]
        rhs_secant = move.z[cone + 1].head
        rhs_v = cone_dot(length_per_speed(leg), rhs_length) - rhs_secant
        rhs_v = rhs_v + dot(leg.direction, state.multiplier) - leg.price
        rhs_t = cone_dot(length_per_time(leg), rhs_length) - rhs_secant * leg.secant_slope - leg.weight
        rhs_y = leg.direction * state.speed - point.u[first_step] * leg.first_omega  # becomes the closure's residual
        rhs_h = broadcast(0.0)

        # Eliminate each step's change of velocity d.
        for k in range(first_step + shape.steps - 1, first_step - 1, -1):
            omega = program.steps[k].omega
            rhs_d, step_rhs_t = _acceleration_rhs(program, move.z, k)
            rhs_t += step_rhs_t
            rhs_y -= point.u[k + 1] * omega
            if k == last_step and shape.end_given:
                rhs_u = -rhs_d
            else:
                rhs_u += _velocity_rhs(program, move.z, k + 1) - state.multiplier * omega
                step = factors.steps[k]
                solved = solve_lower(step.pivot, rhs_u + rhs_d)
                move.u[k + 1] = solved
                rhs_u -= dot(step.u, solved)
                rhs_t -= dot(step.t, solved)
                rhs_y -= dot(step.y, solved)
                if shape.altitude_cones:
                    rhs_h -= dot(factors.altitude[k].h, solved)
                    rhs_v -= dot(factors.altitude[k].v, solved)
            if shape.altitude_cones:
                rhs_floor = move.z[floor_cone(shape, k)].head
                rhs_ceiling = move.z[floor_cone(shape, k) + 1].head
                rhs_h = rhs_h + rhs_floor - rhs_ceiling
                rhs_v = rhs_v + rhs_floor * leg.altitude.below + rhs_ceiling * leg.altitude.above
                omega_before = program.steps[k - 1].omega if k > first_step else leg.first_omega
                rhs_u += upward(rhs_h * omega_before)

        # Eliminate σ, T and y.
        factor = factors.legs[i]
        solved_v = rhs_v * factor.inverse_v_v
        solved_t = (rhs_t - factor.v_t * solved_v) * factor.inverse_t_t
        rhs_y = times(leg.projection, rhs_y) - factor.v_y * solved_v - factor.t_y * solved_t
        solved_y = solve_lower(factor.pivot, rhs_y)
        move.legs[i] = LegState(solved_t, solved_v, solved_y)
        from_leg = dot(factor.u, solved_y) - factor.u_t * solved_t - factor.u_v * solved_v
        rhs_u += from_leg - state.multiplier * leg.first_omega
    return rhs_u + _velocity_rhs(program, move.z, 0)


@formula
def _move_velocity(program: Program, move: Point, k: int, du: Vec) -> None:
    """Write du as the move of velocity k, and what it changes in that velocity's cones."""
    move.u[k] = du
    for row in range(program.shape.velocity_cones):
        move.s[first_cone(program.shape, k) + row] = Cone(broadcast(0.0), du * program.limits[row].mask)


@sweep
def find_move(program: Program, factors: Factors, point: Point, move: Point) -> None:
    """Solve the Newton system at `point` for the right-hand side of each cone, which is given in `move.z`.

    The direction is written to `move.u` and `move.legs`, and the change of each cone's value to `move.s`.
    """
    shape = program.shape
    last_step = len(program.steps) - 1
    rhs_u = _eliminate_rhs(program, factors, point, move)
    du = zero() if shape.start_given else solve_upper(factors.start[0], solve_lower(factors.start[0], rhs_u))
    _move_velocity(program, move, 0, du)
    for i in range(len(program.legs)):
        # Given the move du of the leg's first velocity, substitute back for y, T and σ.
        leg = program.legs[i]
        factor = factors.legs[i]
        solved = move.legs[i]
        dy = solve_upper(factor.pivot, times(factor.u, du) - solved.multiplier)
        dt = solved.duration - (dot(factor.u_t, du) + dot(factor.t_y, dy)) * factor.inverse_t_t
        dv = solved.speed - (dot(factor.u_v, du) + dot(factor.v_y, dy) + factor.v_t * dt) * factor.inverse_v_v
        move.legs[i] = LegState(dt, dv, dy)
        cone = length_cone(program, i)
        move.s[cone] = length_per_speed(leg) * dv + length_per_time(leg) * dt
        move.s[cone + 1] = Cone(-dv - leg.secant_slope * dt, zero())

        # Substitute back for each step's d, which gives the next velocity.
        dh = du.z * leg.first_omega
        for k in range(i * shape.steps, (i + 1) * shape.steps):
            step = program.steps[k]
            if k == last_step and shape.end_given:
                d = -du
            else:
                step_factor = factors.steps[k]
                rest = move.u[k + 1] - times(step_factor.u, du) - step_factor.t * dt - times(step_factor.y, dy)
                if shape.altitude_cones:
                    rest -= factors.altitude[k].h * dh + factors.altitude[k].v * dv
                d = solve_upper(step_factor.pivot, rest)
            du += d
            _move_velocity(program, move, k + 1, du)
            for row in range(shape.velocity_cones, len(program.limits)):
                limit = program.limits[row]
                move.s[first_cone(shape, k) + row] = limit.offset * (step.delta * dt) + apply_limit(limit, d)
            if shape.altitude_cones:
                move.s[floor_cone(shape, k)] = Cone(leg.altitude.below * dv + dh, zero())
                move.s[floor_cone(shape, k) + 1] = Cone(leg.altitude.above * dv - dh, zero())
                dh += du.z * step.omega
