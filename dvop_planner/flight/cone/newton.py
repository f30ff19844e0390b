"""The Newton system of the program, solved in time linear in the route by a Riccati recursion.

Going from the end to the start, the cost to go is a quadratic in the velocity u in hand and in its leg's (T, y). Each
step eliminates the change of velocity d, and each leg's first velocity eliminates σ, T and y. Eliminating d, not u,
avoids a cancellation that would ruin very short legs. A name such as `u_t` is that block of the quadratic's Hessian.

Between walls the quadratic also has the height h and the mean speed σ, written v in names. Those are the `Heights`.
"""

from typing import Any, NamedTuple

import numpy as np

from dvop_planner.flight.cone.algebra import (
    Cone,
    Matrix,
    Scaling,
    Vec,
    cholesky,
    constant,
    diagonal,
    dot,
    gram,
    hessian_times,
    inner,
    outer,
    pivot,
    solve_lower,
    solve_upper,
    times,
    transposed,
    upward,
    zero,
)
from dvop_planner.flight.cone.lanes import Lanes, formula, record, spread, sweep
from dvop_planner.flight.cone.program import (
    LegState,
    Limit,
    Point,
    Program,
    Walls,
    against_offset,
    applied,
    first_cone,
    floor_cone,
    length_cone,
    length_per_speed,
    length_per_time,
    pulled,
)

Heights: Any = record("Heights", "u_h u_v h_h h_v v_v h_t v_t h_y v_y")
# The Cholesky factor of a pivot, and its solves with the blocks that couple the pivot to what remains.
StepFactor: Any = record("StepFactor", "pivot u t y")
HeightFactor: Any = record("HeightFactor", "h v")
LegFactor: Any = record("LegFactor", "per_speed u_v v_t v_y per_time u_t t_y pivot u")

_SOFTNESS = 1e-13  # of closure, so that a leg without one still has a pivot


class Factors(NamedTuple):
    steps: np.ndarray
    heights: np.ndarray
    legs: np.ndarray
    start: np.ndarray


@formula
def _limit_hessian(limit: Limit, scaling: Scaling) -> Matrix:
    point = pulled(limit, scaling.point)
    return outer(point, point * (2.0 * scaling.ratio)) + diagonal(limit.metric * scaling.ratio)


@formula
def _speed_hessian(program: Program, scalings: np.ndarray, k: int) -> Matrix:
    hessian = diagonal(zero())
    for row in range(program.shape.speeds):
        hessian += _limit_hessian(program.limits[row], scalings[first_cone(program.shape, k) + row])
    return hessian


@formula
def _thrust_hessian(program: Program, scalings: np.ndarray, k: int) -> tuple[Matrix, Vec, Lanes]:
    shape, delta = program.shape, program.steps[k].delta
    d_d, d_t, t_t = diagonal(zero()), zero(), spread(0.0)
    for row in range(shape.speeds, shape.speeds + shape.thrusts):
        limit, scaling = program.limits[row], scalings[first_cone(shape, k) + row]
        product = hessian_times(scaling, limit.offset)
        d_d += _limit_hessian(limit, scaling)
        d_t += pulled(limit, product)
        t_t += against_offset(limit, product)
    return d_d, d_t * delta, t_t * delta * delta


@formula
def _with_walls(q: Heights, walls: Walls, floor: Lanes, ceiling: Lanes) -> Heights:
    below, above = floor * walls.below, ceiling * walls.above
    h_h, h_v, v_v = q.h_h + floor + ceiling, q.h_v + below - above, q.v_v + below * walls.below + above * walls.above
    return Heights(q.u_h, q.u_v, h_h, h_v, v_v, q.h_t, q.v_t, q.h_y, q.v_y)


@formula
def _sheared(q: Heights, omega: Lanes, u_u: Matrix, u_t: Vec, u_y: Matrix) -> tuple[Heights, Matrix, Vec, Matrix]:
    """In terms of the height before the velocity in hand, which adds ω·u_z to it."""
    rise = upward(omega)
    u_h, u_v = q.u_h + rise * q.h_h, q.u_v + rise * q.h_v
    u_u += outer(rise, u_h) + outer(q.u_h, rise)
    sheared = Heights(u_h, u_v, q.h_h, q.h_v, q.v_v, q.h_t, q.v_t, q.h_y, q.v_y)
    return sheared, u_u, u_t + rise * q.h_t, u_y + outer(rise, q.h_y)


@formula
def _eliminated(q: Heights, step: StepFactor, h: Vec, v: Vec) -> Heights:
    _, u, t, y = step
    return q - Heights(
        dot(u, h), dot(u, v), dot(h, h), dot(h, v), dot(v, v), dot(h, t), dot(v, t), dot(y, h), dot(y, v)
    )


@sweep
def factorise(program: Program, scalings: np.ndarray, factors: Factors) -> None:
    shape, count, last = program.shape, program.shape.steps, len(program.steps) - 1
    identity, nought = diagonal(constant(1.0, 1.0, 1.0)), spread(0.0)
    u_u = diagonal(zero())
    for i in range(len(program.legs) - 1, -1, -1):
        leg, cone = program.legs[i], length_cone(program, i)
        u_t, u_y, t_t, t_removed, t_y, y_y = zero(), diagonal(zero()), nought, nought, zero(), diagonal(zero())
        q = Heights(zero(), zero(), nought, nought, nought, nought, nought, zero(), zero())
        for k in range((i + 1) * count - 1, i * count - 1, -1):
            d_d, d_t, own_t_t = _thrust_hessian(program, scalings, k)
            t_t += own_t_t
            if k == last and shape.end_given:  # d = -u
                u_u, u_t = d_d, -d_t
            else:
                u_u += _speed_hessian(program, scalings, k + 1)
                u_y += leg.aim * program.steps[k].omega
                lower = cholesky(u_u + d_d)
                u, t, y = solve_lower(lower, u_u), solve_lower(lower, u_t + d_t), solve_lower(lower, u_y)
                step = factors.steps[k] = StepFactor(lower, u, t, y)
                u_u, u_t, u_y = u_u - gram(u, u), u_t - dot(u, t), u_y - gram(u, y)
                t_removed, t_y, y_y = t_removed + dot(t, t), t_y - dot(y, t), y_y + gram(y, y)
                if shape.walls:
                    h, v = factors.heights[k] = HeightFactor(solve_lower(lower, q.u_h), solve_lower(lower, q.u_v))
                    q = _eliminated(q, step, h, v)
            if shape.walls:
                floor = floor_cone(shape, k)
                q = _with_walls(q, leg.walls, scalings[floor].ratio, scalings[floor + 1].ratio)
                omega = program.steps[k - 1].omega if k > i * count else leg.first_omega
                q, u_u, u_t, u_y = _sheared(q, omega, u_u, u_t, u_y)

        on_speed, on_time, secant = length_per_speed(leg), length_per_time(leg), scalings[cone + 1].ratio
        product = hessian_times(scalings[cone], on_speed)
        per_speed = 1.0 / (inner(on_speed, product) + secant + abs(q.v_v))
        v_t, v_y = inner(on_time, product) + secant * leg.slope + q.v_t, q.v_y - leg.direction
        if shape.walls:
            share = q.u_v * per_speed
            u_u, u_t, u_y = u_u - outer(share, q.u_v), u_t - share * v_t, u_y - outer(share, v_y)
        t_t += inner(on_time, hessian_times(scalings[cone], on_time)) + secant * leg.slope * leg.slope
        per_time = 1.0 / pivot(t_t, t_removed + v_t * v_t * per_speed)
        t_y -= v_y * (v_t * per_speed)
        y_y += outer(v_y, v_y) * per_speed + outer(t_y, t_y) * per_time
        lower = cholesky(
            y_y + (identity * (1 + _SOFTNESS) - leg.aim) * (leg.per_time / (leg.per_speed * leg.per_speed))
        )
        u = solve_lower(lower, transposed(u_y + leg.aim * leg.first_omega - outer(u_t, t_y * per_time)))
        factors.legs[i] = LegFactor(per_speed, q.u_v, v_t, v_y, per_time, u_t, t_y, lower, u)
        u_u += gram(u, u) - outer(u_t, u_t) * per_time
    factors.start[0] = cholesky(u_u + _speed_hessian(program, scalings, 0))


@formula
def _speed_force(program: Program, forces: np.ndarray, k: int) -> Vec:
    total = zero()
    for row in range(program.shape.speeds):
        total += program.limits[row].mask * forces[first_cone(program.shape, k) + row].tail
    return total


@formula
def _thrust_force(program: Program, forces: np.ndarray, k: int) -> tuple[Vec, Lanes]:
    """On the step's change of velocity, and on its leg's duration."""
    shape, on_d, on_t = program.shape, zero(), spread(0.0)
    for row in range(shape.speeds, shape.speeds + shape.thrusts):
        limit, force = program.limits[row], forces[first_cone(shape, k) + row]
        on_d, on_t = on_d + pulled(limit, force), on_t + against_offset(limit, force)
    return on_d, on_t * program.steps[k].delta


@sweep
def _sweep_back(program: Program, factors: Factors, point: Point, move: Point) -> Vec:
    """Eliminate the right-hand side, leaving its pieces in `move`. Returns what acts on the first velocity."""
    shape, count, last = program.shape, program.shape.steps, len(program.steps) - 1
    on_u = zero()
    for i in range(len(program.legs) - 1, -1, -1):
        leg, state, cone = program.legs[i], point.legs[i], length_cone(program, i)
        length, secant = move.z[cone], move.z[cone + 1].head
        on_v = inner(length_per_speed(leg), length) - secant + dot(leg.direction, state.multiplier) - leg.price
        on_t = inner(length_per_time(leg), length) - secant * leg.slope - leg.weight
        on_y, on_h = leg.direction * state.speed - point.u[i * count] * leg.first_omega, spread(0.0)
        for k in range((i + 1) * count - 1, i * count - 1, -1):
            omega, (on_d, own_on_t) = program.steps[k].omega, _thrust_force(program, move.z, k)
            on_t, on_y = on_t + own_on_t, on_y - point.u[k + 1] * omega
            if k == last and shape.end_given:
                on_u = -on_d
            else:
                on_u += _speed_force(program, move.z, k + 1) - state.multiplier * omega
                factor = factors.steps[k]
                piece = move.u[k + 1] = solve_lower(factor.pivot, on_u + on_d)
                on_u, on_t, on_y = on_u - dot(factor.u, piece), on_t - dot(factor.t, piece), on_y - dot(factor.y, piece)
                if shape.walls:
                    on_h, on_v = on_h - dot(factors.heights[k].h, piece), on_v - dot(factors.heights[k].v, piece)
            if shape.walls:
                up, down = move.z[floor_cone(shape, k)].head, move.z[floor_cone(shape, k) + 1].head
                on_h, on_v = on_h + up - down, on_v + up * leg.walls.below + down * leg.walls.above
                on_u += upward(on_h * (program.steps[k - 1].omega if k > i * count else leg.first_omega))

        block = factors.legs[i]
        on_v *= block.per_speed
        on_t = (on_t - block.v_t * on_v) * block.per_time
        piece = solve_lower(block.pivot, times(leg.aim, on_y) - block.v_y * on_v - block.t_y * on_t)
        move.legs[i] = LegState(on_t, on_v, piece)
        on_u += dot(block.u, piece) - block.u_t * on_t - block.u_v * on_v - state.multiplier * leg.first_omega
    return on_u + _speed_force(program, move.z, 0)


@formula
def _set_speed_changes(program: Program, move: Point, k: int, du: Vec) -> None:
    move.u[k] = du
    for row in range(program.shape.speeds):
        move.s[first_cone(program.shape, k) + row] = Cone(spread(0.0), du * program.limits[row].mask)


@sweep
def find_move(program: Program, factors: Factors, point: Point, move: Point) -> None:
    """Given the force of each cone in `move.z`, write the Newton direction and the change of each cone's value."""
    shape, count, last = program.shape, program.shape.steps, len(program.steps) - 1
    on_u = _sweep_back(program, factors, point, move)
    du = zero() if shape.start_given else solve_upper(factors.start[0], solve_lower(factors.start[0], on_u))
    _set_speed_changes(program, move, 0, du)
    for i in range(len(program.legs)):
        leg, block, pieces, cone = program.legs[i], factors.legs[i], move.legs[i], length_cone(program, i)
        dy = solve_upper(block.pivot, times(block.u, du) - pieces.multiplier)
        dt = pieces.duration - (dot(block.u_t, du) + dot(block.t_y, dy)) * block.per_time
        dv = pieces.speed - (dot(block.u_v, du) + dot(block.v_y, dy) + block.v_t * dt) * block.per_speed
        move.legs[i] = LegState(dt, dv, dy)
        move.s[cone] = length_per_speed(leg) * dv + length_per_time(leg) * dt
        move.s[cone + 1] = Cone(-dv - leg.slope * dt, zero())
        dh = du.z * leg.first_omega
        for k in range(i * count, (i + 1) * count):
            step = program.steps[k]
            if k == last and shape.end_given:
                d = -du
            else:
                factor = factors.steps[k]
                rest = move.u[k + 1] - times(factor.u, du) - factor.t * dt - times(factor.y, dy)
                if shape.walls:
                    rest -= factors.heights[k].h * dh + factors.heights[k].v * dv
                d = solve_upper(factor.pivot, rest)
            du += d
            _set_speed_changes(program, move, k + 1, du)
            for row in range(shape.speeds, shape.speeds + shape.thrusts):
                limit = program.limits[row]
                move.s[first_cone(shape, k) + row] = limit.offset * (step.delta * dt) + applied(limit, d)
            if shape.walls:
                move.s[floor_cone(shape, k)] = Cone(leg.walls.below * dv + dh, zero())
                move.s[floor_cone(shape, k) + 1] = Cone(leg.walls.above * dv - dh, zero())
                dh += du.z * step.omega
