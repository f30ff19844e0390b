"""The Newton system of the program, solved in time linear in the route by a Riccati recursion.

Going from the end to the start, the cost to go is a quadratic in the velocity u in hand and in its leg's (T, y). Each
step eliminates the change of velocity d, and each leg's first velocity eliminates σ, T and y. Eliminating d, not u,
avoids a cancellation that would ruin very short legs. A name such as `u_t` is that block of the quadratic's Hessian.
"""

from typing import Any, NamedTuple

import numpy as np

from dvop_lib.flight.cone.algebra import (
    Cone,
    Matrix,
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
    tail_hessian,
    times,
    transposed,
    zero,
)
from dvop_lib.flight.cone.lanes import Lanes, formula, record, spread, sweep
from dvop_lib.flight.cone.program import (
    LegState,
    Point,
    Program,
    Shape,
    axes,
    length_cone,
    length_per_speed,
    length_per_time,
    speed_cone,
    steps_per_leg,
    thrust_cone,
    thrust_per_time,
)

# The Cholesky factor of a pivot, and its solves with the blocks that couple the pivot to what remains.
StepFactor: Any = record("StepFactor", "pivot u t y")
LegFactor: Any = record("LegFactor", "per_speed speed_t per_time u_t t_y pivot u")

_SOFTNESS = 1e-13  # of closure, so that a leg without one still has a pivot


class Factors(NamedTuple):
    steps: np.ndarray
    legs: np.ndarray
    start: np.ndarray


@formula
def _speed_hessian(shape: Shape, scalings: np.ndarray, k: int) -> Matrix:
    hessian = diagonal(zero())
    for part in range(shape.parts):
        hessian += tail_hessian(scalings[speed_cone(shape, k) + part], axes(shape, part))
    return hessian


@formula
def _thrust_hessian(program: Program, scalings: np.ndarray, k: int) -> tuple[Matrix, Vec, Lanes]:
    shape = program.shape
    d_d, d_t, t_t = diagonal(zero()), zero(), spread(0.0)
    for part in range(shape.parts):
        scaling, per_time = scalings[thrust_cone(shape, k) + part], thrust_per_time(shape, program.steps[k].delta, part)
        product = hessian_times(scaling, per_time)
        d_d += tail_hessian(scaling, axes(shape, part))
        d_t += product.tail
        t_t += inner(per_time, product)
    return d_d, d_t, t_t


@sweep
def factorise(program: Program, scalings: np.ndarray, factors: Factors) -> None:
    shape, count, last = program.shape, steps_per_leg(program.shape), len(program.steps) - 1
    identity = diagonal(constant(1.0, 1.0, 1.0))
    u_u = diagonal(zero())
    for i in range(len(program.legs) - 1, -1, -1):
        leg, cone = program.legs[i], length_cone(program, i)
        u_t, u_y, t_t, t_removed, t_y, y_y = (
            zero(),
            diagonal(zero()),
            spread(0.0),
            spread(0.0),
            zero(),
            diagonal(zero()),
        )
        for k in range((i + 1) * count - 1, i * count - 1, -1):
            d_d, d_t, own_t_t = _thrust_hessian(program, scalings, k)
            t_t += own_t_t
            if k == last and shape.end_given:  # d = -u
                u_u, u_t = d_d, -d_t
                continue
            u_u += _speed_hessian(shape, scalings, k + 1)
            u_y += leg.aim * program.steps[k].omega
            lower = cholesky(u_u + d_d)
            u, t, y = solve_lower(lower, u_u), solve_lower(lower, u_t + d_t), solve_lower(lower, u_y)
            factors.steps[k] = StepFactor(lower, u, t, y)
            u_u, u_t, u_y = u_u - gram(u, u), u_t - dot(u, t), u_y - gram(u, y)
            t_removed, t_y, y_y = t_removed + dot(t, t), t_y - dot(y, t), y_y + gram(y, y)

        on_speed, on_time, secant = length_per_speed(leg), length_per_time(leg), scalings[cone + 1].ratio
        product = hessian_times(scalings[cone], on_speed)
        per_speed, speed_t = 1.0 / (inner(on_speed, product) + secant), inner(on_time, product) + secant * leg.slope
        t_t += inner(on_time, hessian_times(scalings[cone], on_time)) + secant * leg.slope * leg.slope
        per_time = 1.0 / pivot(t_t, t_removed + speed_t * speed_t * per_speed)
        t_y += leg.direction * (speed_t * per_speed)
        y_y += outer(leg.direction, leg.direction) * per_speed + outer(t_y, t_y) * per_time
        lower = cholesky(
            y_y + (identity * (1 + _SOFTNESS) - leg.aim) * (leg.per_time / (leg.per_speed * leg.per_speed))
        )
        u = solve_lower(lower, transposed(u_y + leg.aim * leg.first_omega - outer(u_t, t_y * per_time)))
        factors.legs[i] = LegFactor(per_speed, speed_t, per_time, u_t, t_y, lower, u)
        u_u += gram(u, u) - outer(u_t, u_t) * per_time
    factors.start[0] = cholesky(u_u + _speed_hessian(shape, scalings, 0))


@formula
def _total(forces: np.ndarray, first: int, parts: int) -> Cone:
    total = forces[first]
    for cone in range(first + 1, first + parts):
        total += forces[cone]
    return total


@sweep
def _sweep_back(program: Program, factors: Factors, point: Point, move: Point) -> Vec:
    """Eliminate the right-hand side, leaving its pieces in `move`. Returns what acts on the first velocity."""
    shape, count, last = program.shape, steps_per_leg(program.shape), len(program.steps) - 1
    on_u = zero()
    for i in range(len(program.legs) - 1, -1, -1):
        leg, state, cone = program.legs[i], point.legs[i], length_cone(program, i)
        length, secant = move.z[cone], move.z[cone + 1].head
        on_speed = inner(length_per_speed(leg), length) - secant + dot(leg.direction, state.multiplier) - leg.price
        on_t = inner(length_per_time(leg), length) - secant * leg.slope - leg.weight
        on_y = leg.direction * state.speed - point.u[i * count] * leg.first_omega
        for k in range((i + 1) * count - 1, i * count - 1, -1):
            step, thrust = program.steps[k], _total(move.z, thrust_cone(shape, k), shape.parts)
            on_t += step.delta * (shape.thrust * thrust.head + shape.gravity * thrust.tail.z)
            on_y -= point.u[k + 1] * step.omega
            if k == last and shape.end_given:
                on_u = -thrust.tail
                continue
            on_u += _total(move.z, speed_cone(shape, k + 1), shape.parts).tail - state.multiplier * step.omega
            factor = factors.steps[k]
            piece = move.u[k + 1] = solve_lower(factor.pivot, on_u + thrust.tail)
            on_u, on_t, on_y = on_u - dot(factor.u, piece), on_t - dot(factor.t, piece), on_y - dot(factor.y, piece)

        block = factors.legs[i]
        on_speed *= block.per_speed
        on_t = (on_t - block.speed_t * on_speed) * block.per_time
        piece = solve_lower(block.pivot, times(leg.aim, on_y) + leg.direction * on_speed - block.t_y * on_t)
        move.legs[i] = LegState(on_t, on_speed, piece)
        on_u += dot(block.u, piece) - block.u_t * on_t - state.multiplier * leg.first_omega
    return on_u + _total(move.z, 0, shape.parts).tail


@sweep
def find_move(program: Program, factors: Factors, point: Point, move: Point) -> None:
    """Given the force of each cone in `move.z`, write the Newton direction and the change of each cone's value."""
    shape, count, last = program.shape, steps_per_leg(program.shape), len(program.steps) - 1
    on_u = _sweep_back(program, factors, point, move)
    du = zero() if shape.start_given else solve_upper(factors.start[0], solve_lower(factors.start[0], on_u))
    move.u[0] = du
    for part in range(shape.parts):
        move.s[part] = Cone(spread(0.0), du * axes(shape, part))
    for i in range(len(program.legs)):
        leg, block, pieces, cone = program.legs[i], factors.legs[i], move.legs[i], length_cone(program, i)
        dy = solve_upper(block.pivot, times(block.u, du) - pieces.multiplier)
        dt = pieces.duration - (dot(block.u_t, du) + dot(block.t_y, dy)) * block.per_time
        dspeed = pieces.speed + (dot(leg.direction, dy) - block.speed_t * dt) * block.per_speed
        move.legs[i] = LegState(dt, dspeed, dy)
        move.s[cone] = length_per_speed(leg) * dspeed + length_per_time(leg) * dt
        move.s[cone + 1] = Cone(-dspeed - leg.slope * dt, zero())
        for k in range(i * count, (i + 1) * count):
            if k == last and shape.end_given:
                d = -du
            else:
                factor = factors.steps[k]
                d = solve_upper(factor.pivot, move.u[k + 1] - times(factor.u, du) - factor.t * dt - times(factor.y, dy))
            du = move.u[k + 1] = du + d
            for part in range(shape.parts):
                change = thrust_per_time(shape, program.steps[k].delta, part) * dt
                move.s[thrust_cone(shape, k) + part] = Cone(change.head, change.tail + d * axes(shape, part))
                move.s[speed_cone(shape, k + 1) + part] = Cone(spread(0.0), du * axes(shape, part))
