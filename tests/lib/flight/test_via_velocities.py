import math

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.flight import ltd, via_velocities
from dvop_lib.flight.ltd_flight import optimised_path, path_of, trajectory_of
from dvop_lib.flight.via_velocities import NOTES, VELOCITY, cost, descend, velocity
from tests.helpers import any_problem


def test_a_point_on_the_way_is_passed_without_slowing():
    problem = dv.Problem([(3, 0)], start=(0, 0), end=(10, 0), vehicle=dv.Vehicle(100, 2, 0, "per-axis"))
    path = optimised_path(problem, None, ltd.full_limits(problem))
    assert cost(path) == pytest.approx(2 * math.sqrt(10 / 2), rel=1e-3)
    assert velocity(path, 1) == pytest.approx((math.sqrt(2 * 2 * 3), 0, 0), rel=1e-2)


def test_descent_comes_close_to_a_grid_search():
    gaps = []
    for seed in range(12):
        target, end = np.random.default_rng(seed).uniform(-5, 5, (2, 2)).tolist()
        problem = dv.Problem([target], start=(0, 0), end=end, vehicle=dv.Vehicle(2, 1, 0, "per-axis"))
        limits, rest = ltd.full_limits(problem), (0.0, 0.0, 0.0)
        there, on = map(tuple, np.diff(problem.waypoints(), axis=0).tolist())
        grid = [(x / 10, y / 10, 0.0) for x in range(-20, 21) for y in range(-20, 21)]
        best = min(ltd.fly(there, rest, v, limits)[0].duration + ltd.fly(on, v, rest, limits)[0].duration for v in grid)
        gaps.append(cost(optimised_path(problem, None, limits)) / best - 1)
    assert np.mean(gaps) < 0.01


@pytest.mark.parametrize("seed", range(20))
def test_descent_never_slows_a_flight_nor_moves_a_given_velocity(seed):
    problem = any_problem(seed)
    limits, path = ltd.full_limits(problem), path_of(problem)
    stopping = trajectory_of(path, limits).duration
    descend(path, np.empty((len(path), NOTES)), limits)
    assert cost(path) == pytest.approx(trajectory_of(path, limits).duration, rel=1e-12)
    assert cost(path) <= stopping + 1e-6
    for row, given in (0, problem.start_velocity), (-1, problem.end_velocity):
        assert given in ("free", tuple(path[row, VELOCITY : VELOCITY + 3]))


@pytest.mark.parametrize("seed", range(40))
def test_refusing_a_step_on_the_minimum_times_changes_no_descent(seed, monkeypatch):
    problem = any_problem(seed)
    limits, quick, plain = ltd.equal_shares(problem), path_of(problem), path_of(problem)
    descend(quick, np.empty((len(quick), NOTES)), limits)

    step = via_velocities._step
    monkeypatch.setattr(via_velocities, "_step", lambda *arguments: step(*arguments[:-1], False))
    descend.py_func(plain, np.empty((len(plain), NOTES)), limits)
    assert quick == pytest.approx(plain, abs=1e-6)
