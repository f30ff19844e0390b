import faulthandler
import sys

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.fast import schedule
from experiments.benchmarks._cases import kop_cases, random_cases
from tests import campaign
from tests.lib.problems import KINDS
from tests.seeded_problems import any_problem, awkward_problem, with_envelope, with_tight_budget
from tests.stored_cases import DATA


def test_close_to_known_optima():
    cases = [*kop_cases()[1::7], *next(random_cases())]
    shares = [dv.solve(problem).reward / optimum for problem, optimum in cases]
    assert max(shares) <= 1 and np.mean(shares) >= 0.99


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "barely hovering"])
def test_equals_brute_force_on_four_targets(kind, assert_flyable, brute_force):
    problem = with_tight_budget(awkward_problem(kind, 5, 4))
    plan = dv.solve(problem)
    assert_flyable(plan)
    assert plan.reward == pytest.approx(brute_force(problem)[0])
    assert (plan.status, plan.reward_upper_bound) == ("feasible", None)


def test_the_same_seed_gives_the_same_flight():
    problem = dv.instances.random_ball(0, 30, size=25)
    assert dv.solve(problem, seed=7).trajectory == dv.solve(problem, seed=7).trajectory


def test_a_warm_start_is_never_lost():
    problem, optimum = kop_cases()[38]  # fits its budget by 0.0001 s
    order = [9, 8, 7, 6, 0, 1, 16, 15, 13, 14, 17, 18, 2, 3, 4, 5]
    plan = dv.solve(problem, warm_start=order, time_limit=1e-6)
    assert plan.reward == dv.solve(problem, warm_start=plan).reward == optimum


def test_a_warm_start_over_the_budget_is_cut_down(assert_flyable):
    plan = dv.solve(dv.instances.tsiligirides_set_2(10), warm_start=range(19))
    assert_flyable(plan)
    assert plan.reward >= 105


def test_with_time_to_spare_the_order_is_still_short():
    circle = [
        (10 * np.cos(angle), 10 * np.sin(angle)) for angle in np.random.default_rng(0).permutation(12) * np.pi / 6
    ]
    plan = dv.solve(dv.Problem(circle, start=(10, 0), budget=1000, vehicle=dv.Vehicle(3, 1.5, 0)))
    assert len(plan.sequence) == 12 and plan.duration < 2 * np.pi * 10 / 3 + 2.1


@pytest.mark.slow
def test_hundreds_of_targets(monkeypatch, assert_flyable):
    monkeypatch.setattr(schedule, "_STEPS_PER_TARGET", 200)
    plan = dv.solve(dv.instances.random_ball(0, 150, size=500, radius=15))
    assert_flyable(plan)
    assert len(plan.sequence) > 100 and plan.duration > 145


@pytest.mark.parametrize("seed", range(4))
def test_equals_brute_force_within_an_envelope(seed, assert_flyable, brute_force):
    problem = with_tight_budget(with_envelope(any_problem(seed, 4), seed))
    plan = dv.solve(problem)
    assert_flyable(plan)
    assert plan.reward == pytest.approx(brute_force(problem)[0])


def test_a_loop_is_flown_up_its_steep_side_and_down_its_gentle_one():
    ramp = [(0, 5, 60), *((100 * i, 60, 60 - 10 * i) for i in range(1, 4)), (200, -60, 20), (100, -60, 10)]
    problem = dv.Problem(ramp, start=(0, 0, 0), autopilot="px4")
    forwards, backwards = (dv.route(problem.replace(targets=order)).duration for order in (ramp, ramp[::-1]))
    assert backwards > 1.15 * forwards
    assert len(dv.solve(problem.replace(budget=1.01 * forwards)).sequence) == len(ramp)


def test_a_survey_beats_the_lawnmower():
    rows = [(20 * (x if y % 2 == 0 else 7 - x), 20 * y, 30) for y in range(8) for x in range(8)]
    problem = dv.Problem(rows, start=(-20, 0, 30), autopilot="px4")
    mown = dv.route(problem).duration
    plan = dv.solve(problem.replace(targets=np.random.default_rng(0).permutation(rows), budget=mown))
    assert len(plan.sequence) == 64 and plan.duration < 0.99 * mown


@pytest.mark.slow
def test_a_distant_cluster_is_worth_the_way():
    rng = np.random.default_rng(0)
    near, far = rng.uniform(-40, 40, (60, 2)), rng.uniform(-1, 1, (60, 2)) + np.array([150, 0])
    problem = dv.Problem([*near, *far], start=(0, 0), budget=340, vehicle=dv.Vehicle(1, 100, 0))
    assert set(dv.solve(problem).sequence) >= set(range(60, 120))


def test_small_rewards_fill_what_huge_ones_leave():
    problem = dv.instances.random_ball(0, 25, size=12).replace(rewards=[1e4] * 4 + [1] * 8)
    assert dv.solve(problem).reward == dv.solve(problem, "exact", seed=1).reward


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("sinking_start", 5), ("sinking_start_slow", 6), ("one_target_fits", 2.1), ("near_wall_slow", 30)],
)
def test_an_end_that_moves_near_a_wall_leaves_no_plan_empty(name, optimum, assert_flyable):
    plan = dv.solve(dv.read_problem(DATA / "faults" / f"{name}.json"))
    assert_flyable(plan)
    assert plan.reward >= optimum - 1e-9


@pytest.mark.parametrize("method", ["fast", "exact"])
def test_the_smallest_rewards_are_collected_as_large_ones_are(method):
    problem = dv.read_problem(DATA / "faults/denormal_rewards.json")
    ordinary = problem.replace(rewards=[reward / 5e-324 for reward in problem.rewards])
    plan = dv.solve(problem, method)
    assert plan.reward / 5e-324 == dv.solve(ordinary, "exact").reward > 0
    assert dv.solve(problem.replace(rewards=[1, 0, 5e-324, 1e-323, 0]), method).reward == 1


def fault(name):
    return dv.read_problem(DATA / "faults" / f"{name}.json")


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "warm_start"), [*((seed, None) for seed in range(1, 9)), (2, [8, 7, 6, 5, 4, 1])])
def test_a_target_that_only_helps_to_reach_the_required_ones_is_not_added_twice(seed, warm_start, assert_flyable):
    plan = dv.solve(fault("moving_start_hangs"), seed=seed, warm_start=warm_start)
    assert_flyable(plan)
    assert plan.reward >= 24


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least"), [("empty_among_zones", 38), ("empty_in_corridor", 25)])
def test_bounds_that_are_blind_to_zones_leave_no_plan_empty(name, least, assert_flyable):
    plan = dv.solve(fault(name))
    assert_flyable(plan)
    assert plan.reward >= least


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "more_seconds"), [(0, 0), (1, 0), (2, 2), (3, 10)])
def test_more_budget_in_a_narrow_corridor_loses_no_reward(seed, more_seconds):
    problem = fault("more_budget_less_reward")
    assert dv.solve(problem.replace(budget=problem.budget + more_seconds), seed=seed).reward >= 14


@pytest.mark.parametrize("method", ["fast", "exact"])
def test_no_bound_counts_on_the_way_round_zones_whose_corners_touch(method):
    problem = fault("touching_zones")
    assert dv.route(problem.with_targets([3, 2])).duration < problem.budget
    assert set(dv.solve(problem, method).sequence) >= {2, 3}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_sample_of_the_campaign(seed):
    faulthandler.dump_traceback_later(campaign.WATCHDOG_SECONDS, exit=True, file=sys.__stderr__)
    try:
        assert (campaign.check(seed) or 0) <= 0.2
    finally:
        faulthandler.cancel_dump_traceback_later()
