import logging
from itertools import permutations

import pytest

from dvop_lib.bounds.milp import Bound, MilpBound
from dvop_lib.bounds.milp_solvers import Solver
from dvop_lib.flight import nlp
from dvop_lib.model import instances
from dvop_lib.model.errors import InputError, SolverError
from dvop_lib.model.solution import Solution
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb


def cold_search(problem, fly=nlp.minimum_time, best=None, stopping=None, milp="scip"):
    stopping = stopping or StoppingCriterion()
    costs = bnb.Costs(problem, stopping, fly)
    return bnb.branch_and_bound(
        problem, stopping, costs, MilpBound(problem, costs.primitive, Solver(milp, stopping)), best
    )


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_orders(seed, any_problem, assert_flies):
    problem = any_problem(seed, size=3, budget=6)
    orders = [order for size in range(4) for order in permutations(range(3), size)]
    rewards = [problem.reward_of(order) for order in orders if nlp.full(problem, order).duration <= problem.budget]
    solution = cold_search(problem).solution
    assert problem.reward_of(solution.sequence) == max(rewards) > 0
    assert_flies(problem, solution.sequence, solution.trajectory)


def test_it_counts_the_children_of_branched_nodes(line):
    run = cold_search(line)
    assert (run.solution.sequence, run.generated, run.branched, run.finished) == ((0, 1, 2), 4 + 3 + 2 + 1, 4, True)


def test_as_published_it_starts_from_the_heuristics_solution(milp_name, assert_flies, line):
    run = bnb.search(line, StoppingCriterion(), 0, milp_name)
    assert (run.solution.sequence, run.branched, run.finished) == ((0, 1, 2), 1, True)
    assert_flies(line, run.solution.sequence, run.solution.trajectory)


def test_a_warm_start_does_not_prune_the_root(line):
    """With the printed root bound of 0, the search would end at once, on the warm start's reward."""
    assert cold_search(line, best=Solution((1,), nlp.full(line, (1,)))).solution.sequence == (0, 1, 2)


def test_an_optimal_warm_start_is_kept_and_prunes_all_but_the_root(line):
    warm = Solution((0, 1, 2), nlp.full(line, (0, 1, 2)))
    assert cold_search(line, best=warm) == (warm, 4, 1, True)


def test_the_priority_discounts_the_promise_by_its_tightness(line):
    problem = line.replace(rewards=[1, 2, 4, 8])
    costs = bnb.Costs(problem, StoppingCriterion())
    assert bnb.priority(problem, costs, (0,), Bound((0, 1, 2), 5.5)) == pytest.approx(1 + 6 * 5.5 / 11)
    assert bnb.priority(problem, costs, (0, 1), Bound((1,), 0)) == 3


def test_a_failed_solve_prunes_nothing_and_is_reported(caplog, line):
    def fly_only_the_optimum(points, *limits):
        if len(points) < 5:
            raise SolverError
        return nlp.minimum_time(points, *limits)

    with caplog.at_level(logging.WARNING, "dvop"):
        assert cold_search(line, fly_only_the_optimum).solution.sequence == (0, 1, 2)
    assert "could not be solved" in caplog.text


def test_an_end_out_of_reach_gives_no_solution(line):
    assert cold_search(line.replace(budget=15)).solution is None


def test_an_interrupt_among_the_primitives_keeps_the_best_so_far(line):
    stopping, late_flights = StoppingCriterion(), []

    def fly(points, vehicle, first, last):
        late_flights.append(stopping.interrupted)
        stopping.interrupted |= first == last == "free"
        return nlp.minimum_time(points, vehicle, first, last)

    run = cold_search(line, fly, stopping=stopping)
    assert (run.solution.sequence, run.finished) == ((), False)
    assert not any(late_flights)


def test_too_many_targets_in_reach_are_refused_at_once():
    with pytest.raises(InputError, match='up to 64 targets within reach, but 10,000 are; use `method="fast"`'):
        bnb.search(instances.random_ball(0, budget=20, size=10_000), StoppingCriterion(), 0)


def test_targets_out_of_reach_or_without_reward_do_not_count(line):
    far = [(i, 1000) for i in range(200)]
    problem = line.replace(targets=[(10, 0), *[(20, 0)] * 100, *far], rewards=[1] + [0] * 100 + [1] * 200)
    assert cold_search(problem).solution.sequence == (0,)


@pytest.mark.parametrize("targets", [[], [(0, 0), (20, 0), (20, 0), (40, 0)]], ids=["none", "repeated"])
def test_degenerate_targets_are_all_collected(targets, assert_flies, line):
    problem = line.replace(targets=targets, rewards=None)
    solution = cold_search(problem).solution
    assert len(solution.sequence) == len(targets)
    assert_flies(problem, solution.sequence, solution.trajectory)


@pytest.mark.parametrize("parts", [("cplex", None), (None, "ltd")])
def test_unknown_parts_are_refused(parts, line):
    with pytest.raises(InputError, match="must be one of"):
        bnb.search(line, StoppingCriterion(), 0, *parts)
