"""The paper's heuristic behind the front door."""

import pytest

import dvop_lib as dv
from dvop_lib.flight.ltd_flight import ltd_flight
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import lns


@pytest.mark.parametrize("limits", ["per-axis", "magnitude"])
def test_a_plan_is_the_searchs_solution_and_claims_no_proof(limits, assert_flyable):
    problem = dv.instances.tsiligirides_set_2(10, limits).replace(start_velocity="free", end_velocity="free")
    plan = dv.solve(problem, "lns")
    assert_flyable(plan)
    assert plan.sequence == lns.search(problem, StoppingCriterion(), 0).solution.sequence
    assert (plan.status, plan.reward_upper_bound) == ("feasible", None)


def test_solve_falls_back_when_ltd_cannot_fly_direct(assert_flyable):
    problem = dv.Problem([], start=(0, 0), end=(0, 9), start_velocity=(3, 0), vehicle=dv.Vehicle(3, 1.5, 0))
    problem = problem.replace(budget=0.99 * ltd_flight(problem).duration)
    assert lns.search(problem, StoppingCriterion(), 0).solution is None
    assert_flyable(dv.solve(problem, "lns"))
