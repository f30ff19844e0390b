"""A primal-dual interior-point method with Nesterov-Todd scaling and Mehrotra's corrector, on eight programs at once.

The first iterate may violate constraints. Each step removes the same part of every violation, so one number, the
`infeasibility`, tells how much is left. A lane's result does not depend on the other lanes.
"""

from typing import NamedTuple

import numpy as np

from dvop_lib.runtime.compiling import internal, kernel
from dvop_planner.flight.cone.algebra import (
    Cholesky,
    Cone,
    Scaling,
    Vec,
    cone_dot,
    corrected_dual,
    diagonal,
    eigenvalues,
    hessian_times,
    nesterov_todd,
    zero,
)
from dvop_planner.flight.cone.duality import dual_bound
from dvop_planner.flight.cone.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    empty,
    formula,
    lane,
    maximum,
    minimum,
    sweep,
    where,
    with_lane,
)
from dvop_planner.flight.cone.loading import limit_of, load, start
from dvop_planner.flight.cone.newton import AltitudeFactor, Factors, LegFactor, StepFactor, factorise, find_move
from dvop_planner.flight.cone.program import (
    AltitudeBounds,
    Leg,
    LegState,
    Point,
    Program,
    Shape,
    Step,
    first_cone,
    length_cone,
)

_ITERATIONS = 60
_TO_BOUNDARY = 0.98  # the share of the way to the nearest cone's boundary that a step may go


class Work(NamedTuple):
    """The iteration works in these arrays, which serve one batch of eight programs after another."""

    point: Point
    move: Point
    shortfall: np.ndarray  # by how much `start` raised the slack of each cone above its true value
    scalings: np.ndarray  # of Scaling, one for each cone
    factors: Factors


@formula
def _residual(work: Work, cone: int, infeasibility: Lanes) -> Cone:
    """Return the primal residual of a cone: by how much its slack still exceeds its true value."""
    return Cone(work.shortfall[cone] * infeasibility, zero())


@sweep
def scale_cones(work: Work, infeasibility: Lanes) -> Lanes:
    """Scale each cone, write the predictor's right-hand side to `move.z`, and return the complementarity gap Σ sᵀz."""
    gap = broadcast(0.0)
    for cone in range(len(work.scalings)):
        s = work.point.s[cone]
        z = work.point.z[cone]
        scaling = nesterov_todd(s, z)
        work.scalings[cone] = scaling
        work.move.z[cone] = hessian_times(scaling, _residual(work, cone, infeasibility))
        gap += cone_dot(s, z)
    return gap


@sweep
def correct(work: Work, infeasibility: Lanes, gap: Lanes) -> None:
    """Add Mehrotra's corrector to the right-hand side in `move.z`.

    If the predictor can take a step of length α, the corrector aims for (1 - α)³ times the mean gap of a cone.
    """
    inverse_step = broadcast(1.0)
    for cone in range(len(work.scalings)):
        ds = work.move.s[cone] - _residual(work, cone, infeasibility)
        least, greatest = eigenvalues(work.point.s[cone], work.scalings[cone].inverse_det_s, ds)
        # The eigenvalues of the predictor's dz are -1 minus those of its ds.
        inverse_step = maximum(inverse_step, maximum(-least, 1.0 + greatest))
    left = 1.0 - 1.0 / inverse_step
    target_gap = left * left * left * gap * (1.0 / len(work.scalings))
    for cone in range(len(work.scalings)):
        ds = work.move.s[cone] - _residual(work, cone, infeasibility)
        work.move.z[cone] += corrected_dual(work.scalings[cone], work.point.s[cone], ds, target_gap)


@sweep
def step_to_boundary(work: Work, infeasibility: Lanes) -> tuple[Lanes, Lanes]:
    """Complete the move with ds and dz, and return the primal and the dual step length, each at most 1."""
    least_primal = least_dual = broadcast(-_TO_BOUNDARY)  # the eigenvalue that gives a step of 1
    for cone in range(len(work.scalings)):
        scaling = work.scalings[cone]
        z = work.point.z[cone]
        change = work.move.s[cone]
        dz = work.move.z[cone] - hessian_times(scaling, change) - z
        work.move.z[cone] = dz
        ds = change - _residual(work, cone, infeasibility)
        work.move.s[cone] = ds
        least, _ = eigenvalues(work.point.s[cone], scaling.inverse_det_s, ds)
        least_primal = minimum(least_primal, least)
        least, _ = eigenvalues(z, scaling.inverse_det_z, dz)
        least_dual = minimum(least_dual, least)
    return -_TO_BOUNDARY / least_primal, -_TO_BOUNDARY / least_dual


@sweep
def advance(point: Point, move: Point, primal_step: Lanes, dual_step: Lanes, active: Lanes) -> None:
    """Move the point in the active lanes: its multipliers by the dual step length, and all else by the primal."""
    for k in range(len(point.u)):
        point.u[k] = where(active, point.u[k] + move.u[k] * primal_step, point.u[k])
    for i in range(len(point.legs)):
        state = point.legs[i]
        change = move.legs[i]
        step = LegState(change.duration * primal_step, change.speed * primal_step, change.multiplier * dual_step)
        point.legs[i] = where(active, state + step, state)
    for cone in range(len(point.s)):
        point.s[cone] = where(active, point.s[cone] + move.s[cone] * primal_step, point.s[cone])
        point.z[cone] = where(active, point.z[cone] + move.z[cone] * dual_step, point.z[cone])


@formula
def _cost(program: Program, point: Point) -> Lanes:
    """Return the objective Σ weight·T + price·σ."""
    cost = broadcast(0.0)
    for i in range(len(program.legs)):
        cost += program.legs[i].weight * point.legs[i].duration + program.legs[i].price * point.legs[i].speed
    return cost


@formula
def _any(flags: Lanes) -> bool:
    """Tell whether the flag of any lane is set."""
    total = 0.0
    for index in range(WIDTH):
        total += lane(flags, index)
    return total > 0


@sweep
def minimise(program: Program, work: Work, threshold: Lanes, tolerance: float) -> Lanes:
    """Iterate until each lane has converged or its bound exceeds its threshold, and return the best bounds."""
    point = work.point
    move = work.move
    start(program, point, work.shortfall)
    bound = broadcast(0.0)
    active = broadcast(1.0)  # a flag, so multiplying means "and"
    infeasibility = broadcast(1.0)
    for _ in range(_ITERATIONS):
        gap = scale_cones(work, infeasibility)
        factorise(program, work.scalings, work.factors)
        find_move(program, work.factors, point, move)  # the predictor
        correct(work, infeasibility, gap)
        find_move(program, work.factors, point, move)  # the corrector
        primal_step, dual_step = step_to_boundary(work, infeasibility)
        active *= abs(_cost(program, move)) < np.inf  # a lane that broke down keeps its last iterate
        advance(point, move, primal_step, dual_step, active)
        infeasibility *= 1.0 - primal_step

        bound = where(active, maximum(bound, dual_bound(program, point)), bound)
        cost = _cost(program, point)
        relative_gap = minimum(cost - bound, 10.0 * gap) / cost
        error = maximum(relative_gap, infeasibility)
        active *= (error > tolerance) * (bound < threshold)
        if not _any(active):
            break
    return bound


@internal()
def _allocate(shape: Shape, limits: np.ndarray, legs: int) -> tuple[Program, Work]:
    """Return uninitialised arrays for programs of that shape and that many legs."""
    # `empty` takes its type from an example. These are one of each kind, with n for a number and v for a vector.
    n = broadcast(0.0)
    v = zero()
    matrix = diagonal(v)
    cone = Cone(n, v)
    lower = Cholesky(v, n, n, n)
    state = LegState(n, n, v)
    leg = Leg(v, n, n, n, n, n, n, n, n, n, matrix, AltitudeBounds(n, n, n, n, n))

    steps = legs * shape.steps
    program = Program(shape, empty(len(limits), limit_of(limits[0], n)), empty(legs, leg), empty(steps, Step(n, n)))
    cones = length_cone(program, legs)  # the index after the last cone
    point = Point(empty(steps + 1, v), empty(legs, state), empty(cones, cone), empty(cones, cone))
    move = Point(empty(steps + 1, v), empty(legs, state), empty(cones, cone), empty(cones, cone))
    factors = Factors(
        empty(steps, StepFactor(lower, matrix, v, matrix)),
        empty(steps if shape.altitude_cones else 1, AltitudeFactor(v, v)),
        empty(legs, LegFactor(n, v, n, v, n, v, v, lower, matrix)),
        empty(1, lower),
    )
    return program, Work(point, move, empty(cones, n), empty(cones, Scaling(cone, n, n, n)), factors)


@formula
def _write_vector(out: np.ndarray, vector: Vec, index: int) -> None:
    """Copy the vector in the lane `index` to an array of three numbers."""
    out[0] = lane(vector.x, index)
    out[1] = lane(vector.y, index)
    out[2] = lane(vector.z, index)


@kernel
def solve_table(
    shape: Shape,
    limits: np.ndarray,
    routes: np.ndarray,
    legs: np.ndarray,
    tolerance: float,
    bounds: np.ndarray,
    legs_out: np.ndarray,
    velocities_out: np.ndarray,
    steps_out: np.ndarray,
) -> None:
    """Solve the program of each route, eight at a time, and fill the last four arrays, with a row for each route.

    All arrays but `bounds` hold the records of `records`. An output with no columns is skipped.
    """
    program, work = _allocate(shape, limits, legs.shape[1])
    for first in range(0, len(routes), WIDTH):
        threshold = is_inner = broadcast(0.0)
        for index in range(WIDTH):
            given = routes[min(first + index, len(routes) - 1)]  # spare lanes repeat the last route
            threshold = with_lane(threshold, given.threshold, index)
            is_inner = with_lane(is_inner, given.is_inner, index)
        load(program, limits, legs, first, is_inner)
        bound = minimise(program, work, threshold, tolerance)

        for index in range(min(WIDTH, len(routes) - first)):
            route = first + index
            bounds[route] = lane(bound, index)
            for i in range(legs.shape[1]):
                state = work.point.legs[i]
                leg_out = legs_out[route, i]
                _write_vector(leg_out.closure, state.multiplier, index)
                leg_out.duration = lane(state.duration, index)
                leg_out.mean_speed = lane(state.speed, index)
            for k in range(velocities_out.shape[1]):
                velocity_out = velocities_out[route, k]
                _write_vector(velocity_out.velocity, work.point.u[k], index)
                velocity_out.delta = lane(program.steps[k - 1].delta, index)
            for k in range(steps_out.shape[1]):
                costate = zero()
                for row in range(shape.speed_cones):  # the thrust has as many cones as the speed
                    costate += work.point.z[first_cone(shape, k) + shape.velocity_cones + row].tail
                step_out = steps_out[route, k]
                _write_vector(step_out.costate, costate, index)
                step_out.omega = lane(program.steps[k].omega, index)
