import pytest

import dvop_lib as dv
from dvop_lib.model.solution import Solution
from dvop_planner.fast import search as fast

METHODS = ["fast", "exact", "lns", "bnb"]
DIAGONAL = dv.Problem([(30, 0)], start=(0, 0, 0), end=(9, 6, 4), vehicle=dv.Vehicle(3, 11.5, 10))


@pytest.mark.parametrize("method", METHODS)
def test_being_out_of_reach_does_not_depend_on_the_method(method, assert_flyable):
    direct = dv.route(DIAGONAL.replace(targets=[], rewards=[]))
    plan = dv.solve(DIAGONAL.replace(budget=direct.duration), method)
    assert_flyable(plan)
    assert plan.sequence == ()
    with pytest.raises(dv.OutOfReachError, match=f"needs {direct.duration:.4g} s"):
        dv.solve(DIAGONAL.replace(budget=0.99 * direct.duration), method)


@pytest.mark.parametrize("method", METHODS)
def test_no_targets(method, assert_flyable):
    plan = dv.solve(dv.Problem([], start=(1, 2), budget=5, vehicle=dv.Vehicle(9, 15)), method)
    assert_flyable(plan)
    assert (plan.reward, plan.duration) == (0, 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_that_leaves_no_time_still_gives_a_flight(method, assert_flyable):
    assert_flyable(dv.solve(dv.instances.tsiligirides_set_2(20), method, time_limit=1e-6))


def test_a_plan_that_fails_the_verifier_is_not_returned(monkeypatch):
    problem = DIAGONAL.replace(budget=50)
    monkeypatch.setattr(
        fast, "search", lambda *_, **__: Solution((), dv.Trajectory(problem.start, (0, 0, 0), [], [], []))
    )
    with pytest.raises(dv.SolverError, match="the end is missed"):
        dv.solve(problem)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "fast, exact, lns, bnb"),
        ({"seed": -1}, "seed"),
        ({"time_limit": 0}, "time_limit must be positive"),
        ({"milp": "scip"}, "applies to the method bnb"),
        ({"method": "bnb", "milp": "highs"}, "gurobi, scip"),
        ({"warm_start": [1]}, "names target 1"),
        ({"warm_start": [0, 0]}, "repeats"),
        ({"method": "lns", "warm_start": [0]}, "fast and exact"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(dv.InputError, match=message):
        dv.solve(DIAGONAL.replace(budget=50), **options)


def test_solve_needs_a_budget():
    with pytest.raises(dv.InputError, match="budget is missing"):
        dv.solve(DIAGONAL)
