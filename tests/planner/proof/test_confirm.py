"""Plans as the solvers make them, as a forger would change them, and from an `exact` that prunes too much."""

from dataclasses import replace

import pytest

import dvop_lib as dv
from dvop_planner.exact import triplets
from dvop_planner.proof import checker
from dvop_planner.proof.confirm import proof_faults
from tests.seeded_problems import any_problem, with_tight_budget


@pytest.mark.parametrize("seed", range(12))
def test_confirms_what_exact_proves(seed):
    plan = dv.solve(with_tight_budget(any_problem(100 + seed, 8), 0.3), "exact")
    assert plan.status == "optimal"
    assert proof_faults(plan) == []


@pytest.mark.slow
def test_catches_an_exact_that_prunes_too_much(monkeypatch, switch_off_heuristic):
    problems = [dv.instances.random_ball(seed, budget=20, size=9) for seed in range(8)]
    optima = [dv.solve(problem, "exact").reward for problem in problems]
    honest = triplets.section_bounds
    monkeypatch.setattr(triplets, "section_bounds", lambda *given, **named: 1.12 * honest(*given, **named))
    switch_off_heuristic()

    plans = [dv.solve(problem, "exact") for problem in problems]
    assert all(plan.status == "optimal" and dv.verify(plan) == [] for plan in plans)
    wrong = [plan.reward < optimum for plan, optimum in zip(plans, optima, strict=True)]
    assert any(wrong)
    assert [bool(proof_faults(plan)) for plan in plans] == wrong


def test_a_feasible_plan_is_held_to_its_bound_and_not_to_its_reward():
    problem = dv.instances.random_ball(0, budget=20, size=8)
    optimum = dv.solve(problem, "exact").reward
    poor = replace(dv.solve(problem.replace(budget=10), "exact"), problem=problem, status="feasible")
    assert poor.reward < optimum - 1
    assert proof_faults(replace(poor, reward_upper_bound=optimum + 0.5)) == []
    (fault,) = proof_faults(replace(poor, reward_upper_bound=optimum - 0.5))
    assert f"collects {optimum:g}, and may fit the budget" in fault


def test_a_long_route_needs_no_table_and_is_named_in_short(monkeypatch):
    plan = dv.route(dv.instances.random_ball(0, size=45))
    assert proof_faults(plan) == []
    monkeypatch.setattr(checker, "_ROUTE_CELLS", (4, 12))
    (fault,) = proof_faults(replace(plan, duration_lower_bound=plan.duration))
    assert fault.endswith("38, 39] and 5 more may be flown faster")
