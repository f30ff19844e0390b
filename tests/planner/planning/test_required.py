import pickle

import numpy as np
import pytest

import dvop_lib as dv
from tests.stored_cases import reference_cases

LINE = dv.Problem([(10, 0), (-10, 0), (-12, 0)], [0, 5, 5], start=(0, 0), vehicle=dv.Vehicle(4, 2, 0), budget=11)


@pytest.mark.parametrize("case", reference_cases("job_optima"), ids=lambda case: case["name"])
def test_the_optima_of_jobs_are_found_and_proved(case, assert_flyable):
    quick, proof = (dv.solve(case["problem"], method) for method in ("fast", "exact"))
    assert_flyable(quick)
    assert_flyable(proof)
    assert quick.reward == proof.reward == proof.reward_upper_bound == case["optimum"]


@pytest.mark.parametrize("method", ["fast", "exact"])
def test_a_required_target_is_visited_though_it_is_worth_nothing(method):
    assert dv.solve(LINE, method).reward == 10
    assert dv.solve(LINE.replace(required=[1, 0, 0]), method, warm_start=[1, 2]).sequence == (0,)


def test_budgets_share_their_tables_with_a_take_off_and_required_targets():
    problem = reference_cases("job_optima")[2]["problem"]
    plans = dv.solve_budgets(problem, [66, 80, 73])
    assert [plan.reward for plan in plans] == [dv.solve(plan.problem, "exact").reward for plan in plans]


def test_required_targets_that_do_not_fit_are_named():
    with pytest.raises(dv.OutOfReachError, match=r"budget of 11 s, and that is proved: east and west$") as raised:
        dv.solve(LINE.replace(required=[1, 1, 0], names=["east", "west", "far"]))
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_exact_proves_what_the_quick_bound_cannot():
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    ring = LINE.replace(targets=9 * np.column_stack([np.cos(angles), np.sin(angles)]), rewards=None, required=[1] * 9)
    needed = dv.solve(ring.replace(budget=100)).duration
    assert len(dv.solve(ring.replace(budget=1.002 * needed)).sequence) == 9
    with pytest.raises(dv.OutOfReachError, match="not proved"):
        dv.solve(ring.replace(budget=0.97 * needed))
    with pytest.raises(dv.OutOfReachError, match="that is proved"):
        dv.solve(ring.replace(budget=0.97 * needed), "exact")


@pytest.mark.parametrize("method", ["fast", "exact"])
def test_a_budget_that_the_take_off_uses_up_is_out_of_reach(method):
    problem = dv.Problem([(5, 0, 30)], start=(0, 0, 0), takeoff=True, autopilot="px4", budget=20)
    with pytest.raises(dv.OutOfReachError, match=r"needs 31\.5 s, but the budget is 20 s"):
        dv.solve(problem, method)


def test_a_required_target_may_need_another_before_it():
    """At 5 m/s eastwards, only a first leg to the east can be kept within 0.2 m."""
    fields = {"max_deviation": 0.2, "start_velocity": (5, 0, 0), "required": [0, 1], "budget": 30}
    problem = dv.Problem([(10, 0), (10, 10)], start=(0, 0), vehicle=dv.Vehicle(5, 15), **fields)
    assert dv.solve(problem).sequence == (0, 1)


def test_a_job_is_beyond_the_proof_checker():
    with pytest.raises(dv.InputError, match=r"beyond the proof checker: the problem has constraints \(holds\)"):
        dv.verify(dv.solve(LINE.replace(holds=[1, 1, 1]), "exact"), proof=True)
