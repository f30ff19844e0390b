"""A primal-dual interior-point method with Nesterov-Todd scaling and Mehrotra's corrector, on eight programs at once.

A lane's result does not depend on the other lanes.
"""

from typing import NamedTuple

import numpy as np

from dvop_lib.compiling import internal, kernel
from dvop_planner.flight.cone.algebra import (
    Cholesky,
    Cone,
    Scaling,
    Vec,
    corrected_dual,
    diagonal,
    eigenvalues,
    hessian_times,
    inner,
    nesterov_todd,
    zero,
)
from dvop_planner.flight.cone.duality import dual_bound
from dvop_planner.flight.cone.lanes import (
    WIDTH,
    Lanes,
    empty,
    formula,
    greater,
    lane,
    lesser,
    spread,
    sweep,
    where,
    with_lane,
)
from dvop_planner.flight.cone.loading import limit_of, load, start
from dvop_planner.flight.cone.newton import Factors, HeightFactor, LegFactor, StepFactor, factorise, find_move
from dvop_planner.flight.cone.program import (
    Leg,
    LegState,
    Point,
    Program,
    Shape,
    Step,
    Walls,
    first_cone,
    length_cone,
)

_ITERATIONS = 60
_TO_BOUNDARY = 0.98


class Work(NamedTuple):
    point: Point
    move: Point
    shortfall: np.ndarray
    scalings: np.ndarray
    factors: Factors


@formula
def _excess(work: Work, cone: int, infeasibility: Lanes) -> Cone:
    """By how much a slack still exceeds its cone's true value."""
    return Cone(work.shortfall[cone] * infeasibility, zero())


@sweep
def scale_cones(work: Work, infeasibility: Lanes) -> Lanes:
    """Scale each cone, set the predictor's forces, and return the complementarity gap."""
    gap = spread(0.0)
    for cone in range(len(work.scalings)):
        s, z = work.point.s[cone], work.point.z[cone]
        scaling = work.scalings[cone] = nesterov_todd(s, z)
        work.move.z[cone] = hessian_times(scaling, _excess(work, cone, infeasibility))
        gap += inner(s, z)
    return gap


@sweep
def correct(work: Work, infeasibility: Lanes, gap: Lanes) -> None:
    """Aim for the gap that the predictor's step length promises, and set the corrector's forces."""
    slowest = spread(1.0)
    for cone in range(len(work.scalings)):
        ds = work.move.s[cone] - _excess(work, cone, infeasibility)
        least, most = eigenvalues(work.point.s[cone], work.scalings[cone].inverse_det_s, ds)
        slowest = greater(slowest, greater(-least, 1.0 + most))  # those of dz are -1 minus those of ds
    left = 1.0 - 1.0 / slowest
    centre = left * left * left * gap * (1.0 / len(work.scalings))
    for cone in range(len(work.scalings)):
        ds = work.move.s[cone] - _excess(work, cone, infeasibility)
        work.move.z[cone] += corrected_dual(work.scalings[cone], work.point.s[cone], ds, centre)


@sweep
def step_to_boundary(work: Work, infeasibility: Lanes) -> tuple[Lanes, Lanes]:
    """Complete the move with ds and dz, and return the primal and the dual step length."""
    primal = dual = spread(-_TO_BOUNDARY)
    for cone in range(len(work.scalings)):
        scaling, z, change = work.scalings[cone], work.point.z[cone], work.move.s[cone]
        dz = work.move.z[cone] = work.move.z[cone] - hessian_times(scaling, change) - z
        ds = work.move.s[cone] = change - _excess(work, cone, infeasibility)
        primal = lesser(primal, eigenvalues(work.point.s[cone], scaling.inverse_det_s, ds)[0])
        dual = lesser(dual, eigenvalues(z, scaling.inverse_det_z, dz)[0])
    return -_TO_BOUNDARY / primal, -_TO_BOUNDARY / dual


@sweep
def advance(point: Point, move: Point, primal: Lanes, dual: Lanes, active: Lanes) -> None:
    for k in range(len(point.u)):
        point.u[k] = where(active, point.u[k] + move.u[k] * primal, point.u[k])
    for i in range(len(point.legs)):
        state, change = point.legs[i], move.legs[i]
        moved = state + LegState(change.duration * primal, change.speed * primal, change.multiplier * dual)
        point.legs[i] = where(active, moved, state)
    for cone in range(len(point.s)):
        point.s[cone] = where(active, point.s[cone] + move.s[cone] * primal, point.s[cone])
        point.z[cone] = where(active, point.z[cone] + move.z[cone] * dual, point.z[cone])


@formula
def _cost(program: Program, point: Point) -> Lanes:
    cost = spread(0.0)
    for i in range(len(program.legs)):
        cost += program.legs[i].weight * point.legs[i].duration + program.legs[i].price * point.legs[i].speed
    return cost


@formula
def _any(flags: Lanes) -> bool:
    total = 0.0
    for index in range(WIDTH):
        total += lane(flags, index)
    return total > 0


@sweep
def minimise(program: Program, work: Work, threshold: Lanes, tolerance: float) -> Lanes:
    """Iterate until each lane has converged or its bound exceeds its threshold. Returns the bounds."""
    point, move = work.point, work.move
    start(program, point, work.shortfall)
    bound, active, infeasibility = spread(0.0), spread(1.0), spread(1.0)
    for _ in range(_ITERATIONS):
        gap = scale_cones(work, infeasibility)
        factorise(program, work.scalings, work.factors)
        find_move(program, work.factors, point, move)
        correct(work, infeasibility, gap)
        find_move(program, work.factors, point, move)
        primal, dual = step_to_boundary(work, infeasibility)
        active *= abs(_cost(program, move)) < np.inf  # a lane that broke down keeps its last iterate
        advance(point, move, primal, dual, active)
        infeasibility *= 1.0 - primal
        bound = where(active, greater(bound, dual_bound(program, point)), bound)
        cost = _cost(program, point)
        error = greater(lesser(cost - bound, 10.0 * gap) / cost, infeasibility)
        active *= (error > tolerance) * (bound < threshold)
        if not _any(active):
            break
    return bound


@internal()
def _allocate(shape: Shape, limits: np.ndarray, legs: int) -> tuple[Program, Work]:
    n, v = spread(0.0), zero()
    matrix, cone, lower, steps = diagonal(v), Cone(n, v), Cholesky(v, n, n, n), legs * shape.steps
    leg = Leg(v, n, n, n, n, n, n, n, n, n, matrix, Walls(n, n, n, n, n))
    program = Program(shape, empty(len(limits), limit_of(limits[0], n)), empty(legs, leg), empty(steps, Step(n, n)))
    cones = length_cone(program, legs)
    point = Point(empty(steps + 1, v), empty(legs, LegState(n, n, v)), empty(cones, cone), empty(cones, cone))
    move = Point(empty(steps + 1, v), empty(legs, LegState(n, n, v)), empty(cones, cone), empty(cones, cone))
    factors = Factors(
        empty(steps, StepFactor(lower, matrix, v, matrix)),
        empty(steps if shape.walls else 1, HeightFactor(v, v)),
        empty(legs, LegFactor(n, v, n, v, n, v, v, lower, matrix)),
        empty(1, lower),
    )
    return program, Work(point, move, empty(cones, n), empty(cones, Scaling(cone, n, n, n)), factors)


@formula
def _write(entry: np.ndarray, vector: Vec, number: Lanes, index: int) -> None:
    entry[0], entry[1], entry[2] = lane(vector.x, index), lane(vector.y, index), lane(vector.z, index)
    entry[3] = lane(number, index)


@kernel
def solve_table(
    shape: Shape, limits: np.ndarray, table: np.ndarray, routes: np.ndarray, tolerance: float,
    bounds: np.ndarray, legs: np.ndarray, flights: np.ndarray, costates: np.ndarray,
) -> None:  # fmt: skip
    """Write each route's bound, each leg's (y, T, σ) and, where there is room, (u, δ) and (λ, ω) by step."""
    program, work = _allocate(shape, limits, table.shape[1])
    for first in range(0, len(table), WIDTH):
        threshold = inner = spread(0.0)
        for index in range(WIDTH):
            own = routes[min(first + index, len(table) - 1)]
            threshold, inner = with_lane(threshold, own[0], index), with_lane(inner, own[1], index)
        load(program, limits, table, first, inner)
        bound = minimise(program, work, threshold, tolerance)
        for index in range(min(WIDTH, len(table) - first)):
            row = first + index
            bounds[row] = lane(bound, index)
            for i in range(table.shape[1]):
                state = work.point.legs[i]
                _write(legs[row, i], state.multiplier, state.duration, index)
                legs[row, i, 4] = lane(state.speed, index)
            for k in range(flights.shape[1]):
                _write(flights[row, k], work.point.u[k], program.steps[k - 1].delta, index)
            for k in range(costates.shape[1]):
                costate = zero()
                for part in range(shape.parts):
                    costate += work.point.z[first_cone(shape, k) + shape.speeds + part].tail
                _write(costates[row, k], costate, program.steps[k].omega, index)
