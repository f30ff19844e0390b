from itertools import pairwise

import clarabel
import numba
import numpy as np
import pytest
from scipy import sparse

import dvop_lib as dv
from dvop_planner.flight.cone.solver import Conditions, solve_programs
from dvop_planner.flight.stretch import split
from dvop_planner.model.problem import Origin
from tests.seeded_problems import any_problem, with_envelope


def by_clarabel(legs, conditions, meshes, inner, weights, to_plane):
    """The program of docs/flight-time.md, written out row by row. An expression is a row with its constant last."""
    vehicle = conditions.vehicle
    steps = meshes.shape[1] + (not inner)
    unknowns = np.eye(3 * (len(legs) * steps + 1) + 2 * len(legs) + 1)
    velocity_count = 3 * (len(legs) * steps + 1)
    u = unknowns[:velocity_count].reshape(-1, 3, len(unknowns))
    times, speeds = np.split(unknowns[velocity_count:-1], 2)
    one = unknowns[-1]
    equations = []
    cones = []

    def limit(size, vector):
        cones.extend([[size, row] for row in vector] if vehicle.per_axis else [[size, *vector]])

    for velocity in u:
        limit(vehicle.max_speed * one, velocity)
        for sign, rate in (1, vehicle.max_climb_rate), (-1, vehicle.max_descent_rate):
            cones.extend([[rate * one - sign * velocity[2]]] if rate else [])
    for velocity, given in (u[0], conditions.start_velocity), (u[-1], conditions.end_velocity):
        if given != "free":
            equations.extend(velocity - np.outer(given, one))
    for i, (leg, cells) in enumerate(zip(legs, meshes, strict=True)):
        own, length, padded = u[i * steps : (i + 1) * steps + 1], np.linalg.norm(leg), np.pad(cells, 1)
        halves = (padded[1:] + padded[:-1]) / 2
        omega, delta = (halves, cells) if inner else (padded, halves)
        for (before, after), share in zip(pairwise(own), delta, strict=True):
            thrust = after - before + np.outer([0, 0, vehicle.gravity * share], times[i])
            limit(vehicle.max_thrust_acceleration * share * times[i], thrust)
            if vehicle.max_tilt:
                tilt = np.radians(vehicle.max_tilt)
                cones.append([np.sin(tilt) * thrust[2], *np.cos(tilt) * thrust[:2]])
            if vehicle.max_vertical_acceleration:
                cones.append([vehicle.max_vertical_acceleration * share * times[i], after[2] - before[2]])
        height, risen = legs[:i, 2].sum(), np.cumsum(omega[:, None] * own[:, 2], axis=0)[:-1]
        for sign, bound_height in (1, conditions.floor), (-1, conditions.ceiling):
            if np.isfinite(bound_height):
                cones.extend([sign * (rise + speeds[i] * (height - bound_height) / length)] for rise in risen)
        closure = np.tensordot(omega, own, 1) - np.outer(leg / length, speeds[i])
        equations.extend([leg @ closure] if to_plane[i] else closure)
        cones.append([speeds[i] + times[i], speeds[i] - times[i], 2 * np.sqrt(length) * one])

    rows, settings = np.vstack([equations, *cones]), clarabel.DefaultSettings()
    settings.verbose, size = False, len(one) - 1
    kinds = [
        clarabel.ZeroConeT(len(equations)),
        *((clarabel.SecondOrderConeT if cone[1:] else clarabel.NonnegativeConeT)(len(cone)) for cone in cones),
    ]
    matrices = sparse.csc_matrix((size, size)), (weights @ times)[:-1], sparse.csc_matrix(-rows[:, :-1]), rows[:, -1]
    return clarabel.DefaultSolver(*matrices, kinds, settings).solve().obj_val


@pytest.mark.parametrize("inner", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_clarabel(seed, inner):
    problem, rng = any_problem(seed, 3), np.random.default_rng(seed)
    legs, conditions, cells = np.diff(problem.waypoints(), axis=0), Conditions.of(problem), int(rng.integers(3, 9))
    weights, to_plane = rng.uniform(0.5, 1, 4), (rng.random(4) < 0.25) & (not problem.vehicle.per_axis)
    meshes = solve_programs(legs[None], conditions, cells, inner=True).fractions.reshape(4, cells)
    ours = solve_programs(
        legs[None], conditions, cells, inner=inner, weights=weights, to_plane=to_plane, tolerance=1e-8
    )
    theirs = by_clarabel(legs, conditions, meshes, inner, weights, to_plane)
    assert ours.bounds[0] == pytest.approx(theirs, rel=2e-6)
    assert ours.durations[0] @ weights == pytest.approx(theirs, rel=2e-6)


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_clarabel_in_an_envelope(seed):
    problem = with_envelope(any_problem(seed, 3), seed)
    legs, conditions, plain = np.diff(problem.waypoints(), axis=0), Conditions.of(problem), (np.ones(4), [False] * 4)
    flight, bound = (solve_programs(legs[None], conditions, 7, inner=side, tolerance=1e-8) for side in (True, False))
    meshes = flight.fractions.reshape(4, 7)
    assert flight.bounds[0] == pytest.approx(by_clarabel(legs, conditions, meshes, True, *plain), rel=1e-4)
    theirs = by_clarabel(legs, conditions, meshes, False, *plain)
    if all(abs(z - bound_height) > 1 for z in problem.waypoints()[1:-1, 2] for bound_height in problem.height_range):
        assert bound.bounds[0] == pytest.approx(theirs, rel=1e-4)
    else:  # ours also limits the vertical speed near the floor or the ceiling
        assert theirs * (1 - 1e-4) <= bound.bounds[0] <= flight.bounds[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_the_bound_holds_however_early_the_solver_stops(seed):
    problem = any_problem(seed, 4) if seed < 15 else with_envelope(any_problem(seed, 4), seed)
    legs, conditions = np.diff(problem.waypoints(), axis=0)[None], Conditions.of(problem)
    optimum = solve_programs(legs, conditions, 5, tolerance=1e-8).durations.sum()
    for tolerance in 10, 0.5, 0.1, 1e-2, 1e-4, 1e-15:
        assert 0 <= solve_programs(legs, conditions, 5, tolerance=tolerance).bounds[0] <= optimum * (1 + 1e-7)
    assert 0.8 * optimum < solve_programs(legs, conditions, 5, thresholds=0.8 * optimum).bounds[0] <= optimum


@pytest.mark.parametrize("seed", range(20))
def test_outer_is_below_inner_on_any_meshes_also_with_stretched_legs(seed):
    problem = any_problem(seed, 3).replace(start_velocity=(1.1, -1.1, 0))
    legs, conditions = np.diff(problem.waypoints(), axis=0) / 10, Conditions.of(problem)
    outer = [split(legs, conditions, cells, 100).bound for cells in (3, 8, 30)]
    inner = [split(legs, conditions, cells, 100, inner=True).bound for cells in (5, 30)]
    assert max(outer) <= min(inner) * (1 + 1e-4)
    assert outer[-1] >= 0.98 * inner[-1]


def test_splitting_finds_the_time_that_stretch_hides():
    conditions = Conditions(dv.Vehicle(3, 1.5, 0), (3.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    legs = np.array([[1.0, 0, 0]])
    assert solve_programs(legs[None], conditions, 40).bounds[0] == pytest.approx(2, rel=1e-3)  # it merely brakes
    assert split(legs, conditions, 40, 100).bound == pytest.approx(2 + 2 * np.sqrt(2 / 1.5), rel=2e-3)


def test_a_route_gets_the_same_bound_in_any_company():
    legs, conditions = np.random.default_rng(0).uniform(-5, 5, (21, 4, 3)), Conditions(dv.Vehicle(3, 12))
    alone = [solve_programs(route[None], conditions, 4).bounds[0] for route in legs]
    assert solve_programs(legs, conditions, 4).bounds.tolist() == alone


def test_a_leg_of_no_length_takes_no_time():
    legs = np.array([[[6.0, 0, 0], [0, 0, 0], [6, 0, 0]]])
    assert solve_programs(legs, Conditions(dv.Vehicle(3, 1.5, 0)), 4).bounds[0] == pytest.approx(4, rel=1e-4)


def test_other_compiled_code_still_compares_named_tuples():
    assert numba.njit(lambda a, b: a < b)(Origin(1.0, 2.0, 3.0), Origin(1.0, 3.0, 0.0))
