from itertools import chain

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.planning import sorties
from dvop_planner.preprocessing.candidates import why_out_of_reach
from dvop_planner.preprocessing.required import required_targets
from experiments.benchmarks.jobs import pole_job
from tests.seeded_problems import any_problem
from tests.stored_cases import reference_cases

# Each arm takes 2 · (20 / 4 + 2) = 14 s, and no two fit one flight.
STAR = dv.Problem(
    [(20, 0), (0, 20), (-20, 0), (0, -20)], [1, 2, 3, 4], start=(0, 0), vehicle=dv.Vehicle(4, 2, 0), budget=14.5
)


@pytest.fixture
def planned(assert_flyable):
    """Return a function that gives the plans and their targets, once they have kept every promise."""

    def plan_sorties(problem, count, **options):
        plans = dv.solve_sorties(problem, count, **options)
        targets = list(chain(*(plan.sequence for plan in plans)))
        assert len(set(targets)) == len(targets) and set(required_targets(problem)) <= set(targets)
        assert count == "all" or 1 <= len(plans) <= count
        for plan in plans:
            assert_flyable(plan)
            assert plan.problem.replace(required=problem.required) == problem
            assert set(required_targets(plan.problem)) == set(required_targets(problem)) & set(plan.sequence)
        return plans, sorted(targets)

    return plan_sorties


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("job_optima"), ids=lambda case: case["name"])
def test_the_optimum_of_two_is_found_and_more_never_collect_less(case, planned):
    problem = case["problem"]
    one, two, three, every = (problem.reward_of(planned(problem, count)[1]) for count in (1, 2, 3, "all"))
    assert (one, two) == (case["optimum"], case["optimum_of_two_sorties"])
    assert two <= three <= every == sum(problem.rewards)


def test_one_sortie_is_the_plan_of_solve():
    problem = dv.instances.random_ball(0, 20)
    assert dv.solve_sorties(problem, 1, seed=3)[0].trajectory == dv.solve(problem, seed=3).trajectory


def test_the_richest_arms_are_flown_and_no_flight_is_empty(planned):
    assert planned(STAR, 2)[1] == [2, 3]
    assert planned(STAR.replace(required=[1, 0, 0, 0]), 2)[1] == [0, 3]
    assert len(planned(STAR, 100)[0]) == len(planned(STAR, "all")[0]) == 4


def test_targets_at_the_start_go_to_one_flight(planned):
    assert planned(STAR.replace(targets=[(0, 0), *STAR.targets[1:]], required=[1, 0, 0, 0]), 3)[1] == [0, 1, 2, 3]


def test_all_visits_targets_without_a_reward_and_names_those_out_of_reach(planned):
    problem = STAR.replace(targets=[(20, 0), (0, 22), (-500, 0), (0, -20)], rewards=[0, 1, 1, 1])
    plans, targets = planned(problem, "all")
    assert (len(plans), targets, list(why_out_of_reach(problem))) == (2, [0, 3], [1, 2])
    assert planned(problem.replace(budget=1), "all")[1] == []
    with pytest.raises(dv.OutOfReachError, match=r"that is proved: target 1$"):
        dv.solve_sorties(problem.replace(required=[1, 1, 0, 0]), "all")


def test_required_targets_that_need_more_flights_are_out_of_reach():
    with pytest.raises(dv.OutOfReachError, match=r"2 flights of 14\.5 s"):
        dv.solve_sorties(STAR.replace(required=[1, 1, 1, 0]), 2)


def test_the_pole_job_takes_two_flights(planned):
    plans, targets = planned(pole_job(), "all")
    assert (len(plans), len(targets)) == (2, 60)


def test_clusters_get_a_flight_each_and_the_seed_decides_the_plans(planned):
    rng = np.random.default_rng(0)
    targets = np.repeat(STAR.targets, 5, axis=0)[:, :2] + rng.uniform(-1, 1, (20, 2))
    problem = STAR.replace(targets=targets, rewards=None, budget=20)
    plans, _ = planned(problem, "all")
    assert sorted(sorted({target // 5 for target in plan.sequence}) for plan in plans) == [[0], [1], [2], [3]]
    again = dv.solve_sorties(problem, "all", threads=2)
    assert [plan.trajectory for plan in again] == [plan.trajectory for plan in plans]


@pytest.mark.parametrize("count", [0, -1, 101, 2.0, True, "some", None])
def test_a_bad_count_is_refused(count):
    with pytest.raises(dv.InputError, match="from 1 to 100, or all"):
        dv.solve_sorties(STAR, count)


def test_all_stops_at_the_limit(monkeypatch):
    monkeypatch.setattr(sorties, "MOST_SORTIES", 3)
    with pytest.raises(dv.InputError, match="all 4 targets in 3 sorties, which is the limit"):
        dv.solve_sorties(STAR, "all")


@pytest.mark.parametrize("method", ["exact", "lns", "bnb"])
def test_other_methods_refuse_by_name(method):
    with pytest.raises(dv.InputError, match=f"{method} plans a single flight"):
        dv.solve_sorties(STAR, 2, method)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_with_tight_budgets_spare_flights_collect_all_that_fits_alone(seed, planned):
    problem = any_problem(seed, 4)
    alone = sorted(dv.route(problem.with_targets([i])).duration for i in range(4))
    problem = problem.replace(budget=1.003 * alone[2])
    in_reach = sorted(set(range(4)) - set(why_out_of_reach(problem)))
    rewards = [problem.reward_of(planned(problem, count)[1]) for count in (1, 2, 3)]
    assert rewards == sorted(rewards) and planned(problem, 4)[1] == planned(problem, "all")[1] == in_reach
    assert planned(problem.replace(required=[i in in_reach for i in range(4)]), 4)[1] == in_reach


def test_of_two_equally_rich_plans_the_one_with_fewer_batteries_wins(planned):
    mast = dv.Problem([(0, 0, 10), (0, 0, 20)], start=(0, 0, 0), vehicle=dv.Vehicle(5, 15), takeoff=True, holds=[2, 1])
    assert len(planned(mast.replace(budget=20), 2)[0]) == 1
