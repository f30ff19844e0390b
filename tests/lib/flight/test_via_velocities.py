import math

import numpy as np
import pytest

from dvop_lib.flight import ltd, via_velocities
from dvop_lib.flight.ltd_flight import fastest_path, trajectory_of
from dvop_lib.flight.path import cost, path_through, velocity
from dvop_lib.flight.via_velocities import descend, new_workspace
from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle


def test_a_point_on_the_way_is_passed_without_slowing():
    problem = Problem([(3, 0)], start=(0, 0), end=(10, 0), vehicle=Vehicle(100, 2, 0, "per-axis"))
    path = fastest_path(problem, None, ltd.full_limits(problem))
    assert cost(path) == pytest.approx(2 * math.sqrt(10 / 2), rel=1e-3)
    assert velocity(path, 1) == pytest.approx((math.sqrt(2 * 2 * 3), 0, 0), rel=1e-2)


def test_descent_comes_close_to_a_grid_search():
    gaps = []
    for seed in range(12):
        target, end = np.random.default_rng(seed).uniform(-5, 5, (2, 2)).tolist()
        problem = Problem([target], start=(0, 0), end=end, vehicle=Vehicle(2, 1, 0, "per-axis"))
        limits, rest = ltd.full_limits(problem), (0.0, 0.0, 0.0)
        there, on = map(tuple, np.diff(problem.waypoints(), axis=0).tolist())
        grid = [(x / 10, y / 10, 0.0) for x in range(-20, 21) for y in range(-20, 21)]
        best = min(ltd.fly(there, rest, v, limits)[0].duration + ltd.fly(on, v, rest, limits)[0].duration for v in grid)
        gaps.append(cost(fastest_path(problem, None, limits)) / best - 1)
    assert np.mean(gaps) < 0.01


@pytest.mark.parametrize("seed", range(20))
def test_descent_never_slows_a_flight_nor_moves_a_given_velocity(seed, any_problem):
    problem = any_problem(seed)
    limits, path = ltd.full_limits(problem), path_through(problem)
    stopping = trajectory_of(path, limits).duration
    descend(path, new_workspace(len(path)), limits)
    assert cost(path) == pytest.approx(trajectory_of(path, limits).duration, rel=1e-12)
    assert cost(path) <= stopping + 1e-6
    for row, given in (0, problem.start_velocity), (-1, problem.end_velocity):
        assert given in ("free", tuple(path["velocity"][row]))


@pytest.mark.parametrize("seed", range(40))
def test_refusing_a_step_on_the_minimum_times_changes_no_descent(seed, monkeypatch, any_problem):
    problem = any_problem(seed)
    limits, quick, plain = ltd.equal_shares(problem), path_through(problem), path_through(problem)
    descend(quick, new_workspace(len(quick)), limits)

    step = via_velocities._line_search
    monkeypatch.setattr(via_velocities, "_line_search", lambda *arguments: step(*arguments[:-1], False))
    descend.py_func(plain, new_workspace(len(plain)), limits)
    for field in "velocity", "duration":
        assert quick[field] == pytest.approx(plain[field], abs=1e-6)
