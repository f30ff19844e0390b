"""The paper's branch and bound behind the front door, and against our cone program and `exact`."""

import pytest

import dvop_lib as dv
from dvop_lib.flight import nlp
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb
from dvop_planner.flight.bracket import bracket
from tests.seeded_problems import any_problem


def cold_sequence(problem, milp, flights=None):
    return bnb.search(problem, StoppingCriterion(), 0, milp, flights, warm=False).solution.sequence


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4, 8))
def test_it_finds_the_optimum_of_exact(seed, milp_name, assert_flyable):
    problem = any_problem(seed, size=4, budget=7)
    plan, optimum = dv.solve(problem, "bnb", milp=milp_name), dv.solve(problem, "exact")
    assert optimum.status == "optimal"
    assert plan.reward == optimum.reward == problem.reward_of(cold_sequence(problem, milp_name)) > 0
    assert_flyable(plan)


@pytest.mark.slow
def test_the_nlp_prunes_a_route_that_fits(assert_flies):
    problem, route = dv.instances.tsiligirides_set_2(25), [9, 8, 7, 6, 0, 1, 16, 15, 13, 14, 17, 18, 2, 3, 4, 5]
    assert problem.reward_of(route) == 405
    assert_flies(problem, route, bracket(problem, route).trajectory)
    assert nlp.full(problem, route).duration > 25.03


@pytest.mark.slow
def test_the_nlp_can_cost_the_optimum(assert_flies):
    problem = dv.instances.random_ball(2, budget=10).replace(max_thrust_acceleration=13, gravity=10)
    problem = problem.replace(targets=problem.waypoints([3, 2, 8, 13, 4])[1:-1], rewards=None)
    assert_flies(problem, range(5), bracket(problem, range(5)).trajectory)
    assert len(cold_sequence(problem, "scip")) == 4
    assert len(cold_sequence(problem, "table", "cone")) == 5


def test_a_plan_claims_no_proof(line, assert_flyable):
    plan = dv.solve(line, "bnb")
    assert (plan.reward, plan.status, plan.reward_upper_bound) == (3, "feasible", None)
    assert_flyable(plan)


def test_a_time_limit_stops_the_search_and_keeps_its_best_plan(monkeypatch, line, assert_flyable):
    """On a clock that advances by a second with each flight that is solved."""
    flights, solve_flight = [], bnb.Costs._trajectory
    monkeypatch.setattr(StoppingCriterion, "seconds", property(lambda _: len(flights)))
    monkeypatch.setattr(bnb.Costs, "_trajectory", lambda *given: flights.append(solve_flight(*given)) or flights[-1])
    monkeypatch.setattr(bnb, "warm_start", lambda *_: None)
    assert dv.solve(line, "bnb", milp="scip").reward == 3
    limit = len(flights) - 2
    flights.clear()
    plan = dv.solve(line, "bnb", milp="scip", time_limit=limit)
    assert len(flights) == limit
    assert 0 < plan.reward < 3
    assert_flyable(plan)


def test_too_many_targets_in_reach_are_refused_at_once():
    with pytest.raises(dv.InputError, match='up to 64 targets within reach, but 10,000 are; use `method="fast"`'):
        dv.solve(dv.instances.random_ball(0, budget=20, size=10_000), "bnb")
