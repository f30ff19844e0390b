import logging
from itertools import permutations

import pytest

import dvop_lib as dv
from dvop_lib.bounds.milp import Bound, MilpBound
from dvop_lib.bounds.milp_solvers import Solver
from dvop_lib.flight import nlp
from dvop_lib.model.plan import Solution
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb
from dvop_planner.accelerated import search as accelerated_search
from dvop_planner.accelerated.costs import ConeCosts
from dvop_planner.accelerated.table import SubsetBound
from dvop_planner.flight.bracket import bracket
from tests.helpers import any_problem, assert_flies, assert_flyable, brute_force, with_tight_budget
from tests.lib.bounds.test_milp import needs_gurobi

# The first three targets fit in 40/3 + 2 s, and only in this order.
LINE = dv.Problem(
    [(10, 0), (20, 0), (30, 0), (20, 30)], start=(0, 0), end=(40, 0), vehicle=dv.Vehicle(3, 1.5, gravity=0), budget=16
)


def cold_search(problem, fly=nlp.minimum_time, best=None, watch=None, milp="scip"):
    watch = watch or StoppingCriterion()
    costs = bnb.Costs(problem, watch, fly)
    return bnb.branch_and_bound(problem, watch, costs, MilpBound(problem, costs.primitive, Solver(milp, watch)), best)


def accelerated(problem, watch=None, warm=False, shared=None):
    return bnb.search(problem, watch or StoppingCriterion(), 0, "table", "cone", warm=warm, shared=shared)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_orders(seed):
    problem = any_problem(seed, size=3, budget=6)
    orders = [order for size in range(4) for order in permutations(range(3), size)]
    rewards = [problem.reward_of(order) for order in orders if nlp.full(problem, order).duration <= problem.budget]
    solution = cold_search(problem).solution
    assert problem.reward_of(solution.sequence) == max(rewards) > 0
    assert_flies(problem, solution.sequence, solution.trajectory)


@pytest.mark.parametrize("milp", ["gurobi", "scip"])
@pytest.mark.parametrize("seed", range(4, 8))
def test_it_finds_the_optimum_of_exact(seed, milp):
    if milp == "gurobi":
        needs_gurobi()
    problem = any_problem(seed, size=4, budget=7)
    plan, optimum = dv.solve(problem, "bnb", milp=milp), dv.solve(problem, "exact")
    assert optimum.status == "optimal"
    assert plan.reward == optimum.reward == problem.reward_of(cold_search(problem, milp=milp).solution.sequence) > 0
    assert_flyable(plan)


def test_the_nlp_prunes_a_route_that_fits():
    problem, route = dv.instances.tsiligirides_set_2(25), [9, 8, 7, 6, 0, 1, 16, 15, 13, 14, 17, 18, 2, 3, 4, 5]
    assert problem.reward_of(route) == 405
    assert_flies(problem, route, bracket(problem, route).flight)
    assert nlp.full(problem, route).duration > 25.03


def test_the_nlp_can_cost_the_optimum():
    problem = dv.instances.random_ball(2, budget=10).replace(max_thrust_acceleration=13, gravity=10)
    problem = problem.replace(targets=problem.waypoints([3, 2, 8, 13, 4])[1:-1], rewards=None)
    assert_flies(problem, range(5), bracket(problem, range(5)).flight)
    assert len(cold_search(problem).solution.sequence) == 4
    assert len(accelerated(problem).solution.sequence) == 5


def test_it_counts_the_children_of_branched_nodes():
    run = cold_search(LINE)
    assert (run.solution.sequence, run.generated, run.branched, run.finished) == ((0, 1, 2), 4 + 3 + 2 + 1, 4, True)


def test_a_warm_start_does_not_prune_the_root():
    """With the printed root bound of 0, the search would end at once, on the warm start's reward."""
    assert cold_search(LINE, best=Solution((1,), nlp.full(LINE, (1,)))).solution.sequence == (0, 1, 2)


def test_an_optimal_warm_start_is_kept_and_prunes_all_but_the_root():
    warm = Solution((0, 1, 2), nlp.full(LINE, (0, 1, 2)))
    assert cold_search(LINE, best=warm) == (warm, 4, 1, True)


def test_the_priority_discounts_the_promise_by_its_tightness():
    problem = LINE.replace(rewards=[1, 2, 4, 8])
    costs = bnb.Costs(problem, StoppingCriterion())
    assert bnb.priority(problem, costs, (0,), Bound((0, 1, 2), 5.5)) == pytest.approx(1 + 6 * 5.5 / 11)
    assert bnb.priority(problem, costs, (0, 1), Bound((1,), 0)) == 3


def test_a_failed_solve_prunes_nothing_and_is_reported(caplog):
    def fly_only_the_optimum(points, *limits):
        if len(points) < 5:
            raise dv.SolverError
        return nlp.minimum_time(points, *limits)

    with caplog.at_level(logging.WARNING, "dvop"):
        assert cold_search(LINE, fly_only_the_optimum).solution.sequence == (0, 1, 2)
    assert "could not be solved" in caplog.text


def test_an_end_out_of_reach_gives_no_solution():
    assert cold_search(LINE.replace(budget=15)).solution is None


def test_an_interrupt_among_the_primitives_keeps_the_best_so_far():
    watch, late_flights = StoppingCriterion(), []

    def fly(points, vehicle, first, last):
        late_flights.append(watch.interrupted)
        watch.interrupted |= first == last == "free"
        return nlp.minimum_time(points, vehicle, first, last)

    run = cold_search(LINE, fly, watch=watch)
    assert (run.solution.sequence, run.finished) == ((), False)
    assert not any(late_flights)


def test_too_many_targets_in_reach_are_refused_at_once():
    with pytest.raises(dv.InputError, match="up to 64 targets within reach, but 10,000 are; use --method fast"):
        dv.solve(dv.instances.random_ball(0, budget=20, size=10_000), "bnb")


def test_targets_out_of_reach_or_without_reward_do_not_count():
    far = [(i, 1000) for i in range(200)]
    problem = LINE.replace(targets=[(10, 0), *[(20, 0)] * 100, *far], rewards=[1] + [0] * 100 + [1] * 200)
    assert cold_search(problem).solution.sequence == (0,)


@pytest.mark.parametrize("targets", [[], [(0, 0), (20, 0), (20, 0), (40, 0)]], ids=["none", "repeated"])
def test_degenerate_targets_are_all_collected(targets):
    problem = LINE.replace(targets=targets, rewards=None)
    solution = cold_search(problem).solution
    assert len(solution.sequence) == len(targets)
    assert_flies(problem, solution.sequence, solution.trajectory)


def test_a_plan_claims_no_proof():
    plan = dv.solve(LINE, "bnb")
    assert (plan.reward, plan.status, plan.reward_upper_bound) == (3, "feasible", None)
    assert_flyable(plan)


def test_a_time_limit_stops_the_search_and_keeps_its_best_plan(monkeypatch):
    """On a clock that advances by a second with each flight that is solved."""
    flights, solve_flight = [], bnb.Costs._flight
    monkeypatch.setattr(StoppingCriterion, "seconds", property(lambda _: len(flights)))
    monkeypatch.setattr(bnb.Costs, "_flight", lambda *given: flights.append(solve_flight(*given)) or flights[-1])
    monkeypatch.setattr(bnb, "warm_start", lambda *_: None)
    assert dv.solve(LINE, "bnb", milp="scip").reward == 3
    limit = len(flights) - 2
    flights.clear()
    plan = dv.solve(LINE, "bnb", milp="scip", time_limit=limit)
    assert len(flights) == limit
    assert 0 < plan.reward < 3
    assert_flyable(plan)


@pytest.mark.parametrize("seed", range(10))
def test_accelerated_it_finds_the_best_of_all_orders(seed):
    problem = with_tight_budget(any_problem(seed, size=4))
    solution = accelerated(problem).solution
    flown, possible = brute_force(problem)
    assert flown <= problem.reward_of(solution.sequence) <= possible
    assert_flies(problem, solution.sequence, solution.trajectory)


@pytest.mark.parametrize("flights", ["nlp", "cone"])
@pytest.mark.parametrize("milp", ["scip", "table"])
def test_any_parts_go_together(milp, flights):
    run = bnb.search(LINE, StoppingCriterion(), 0, milp, flights, warm=False)
    assert (run.solution.sequence, *run[1:]) == ((0, 1, 2), 4 + 3 + 2 + 1, 4, True)
    assert_flies(LINE, (0, 1, 2), run.solution.trajectory)


@pytest.mark.parametrize("seed", range(8))
def test_the_solves_that_are_spared_change_no_node(seed):
    class EverySolve(ConeCosts):
        fits = bnb.Costs.fits

    problem = with_tight_budget(any_problem(seed, size=7))
    costs = EverySolve(problem, StoppingCriterion())
    assert accelerated(problem) == bnb.branch_and_bound(
        problem, StoppingCriterion(), costs, SubsetBound(problem, costs.primitive)
    )


def test_sharing_changes_no_result_and_makes_one_table(monkeypatch):
    problem, shared = dv.instances.random_ball(0, size=8), bnb.Shared()
    budgets = [problem.replace(budget=budget) for budget in (4, 20, 12, 4)]
    others = [budgets[1].replace(max_thrust_acceleration=3), budgets[1].replace(rewards=range(8))]
    alone, tables = [accelerated(each) for each in budgets + others], []
    monkeypatch.setattr(
        accelerated_search, "SubsetBound", lambda *given: tables.append(given[0]) or SubsetBound(*given)
    )
    assert [accelerated(each, shared=shared) for each in budgets + others] == alone
    assert tables == budgets[:2] + others  # few targets are in reach of the first


def test_a_solution_can_be_the_warm_start():
    flight = nlp.full(LINE, (0, 1, 2))
    assert accelerated(LINE, warm=Solution((0, 1, 2), flight, 3)) == (Solution((0, 1, 2), flight), 4, 1, True)
    with pytest.raises(dv.InputError, match=r"warm start takes 15\.3.* over the budget"):
        accelerated(LINE.replace(budget=15), warm=Solution((0, 1, 2), flight))


def test_the_table_holds_only_the_targets_in_reach():
    problem = LINE.replace(targets=[*[(i, 1000) for i in range(200)], *LINE.targets], rewards=None)
    assert accelerated(problem).solution.sequence == (200, 201, 202)
    with pytest.raises(dv.InputError, match="table takes up to 19 targets within reach, but 20 are"):
        accelerated(dv.instances.random_ball(0, budget=20, size=20))


@pytest.mark.parametrize("parts", [("cplex", None), (None, "ltd")])
def test_unknown_parts_are_refused(parts):
    with pytest.raises(dv.InputError, match="must be one of"):
        bnb.search(LINE, StoppingCriterion(), 0, *parts)


@pytest.mark.parametrize("looks", [0, 10, 21, 25, 60])
def test_time_can_run_out_in_the_primitives_the_table_or_the_search(looks):
    class Running(StoppingCriterion):
        left = looks

        @property
        def expired(self):
            self.left -= 1
            return self.left < 0

    problem, shared = dv.instances.random_ball(0, budget=25, size=10), bnb.Shared()
    start = Solution((), bracket(problem, ()).flight)
    run = accelerated(problem, Running(), start, shared)
    assert not run.finished
    assert_flies(problem, run.solution.sequence, run.solution.trajectory)
    assert accelerated(problem, shared=shared) == accelerated(problem)  # nothing half made is shared
