import pytest

import dvop_lib as dv
from dvop_lib.flight import nlp
from dvop_lib.model.solution import Solution
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb
from dvop_planner.accelerated import search as accelerated_search
from dvop_planner.accelerated.costs import ConeCosts
from dvop_planner.accelerated.table import SubsetBound
from dvop_planner.flight.bracket import bracket
from tests.seeded_problems import any_problem, with_tight_budget


def accelerated(problem, stopping=None, warm=False, shared=None):
    return bnb.search(problem, stopping or StoppingCriterion(), 0, "table", "cone", warm=warm, shared=shared)


@pytest.mark.parametrize("seed", range(10))
def test_it_finds_the_best_of_all_orders(seed, assert_flies, brute_force):
    problem = with_tight_budget(any_problem(seed, size=4))
    solution = accelerated(problem).solution
    flown, possible = brute_force(problem)
    assert flown <= problem.reward_of(solution.sequence) <= possible
    assert_flies(problem, solution.sequence, solution.trajectory)


@pytest.mark.parametrize("flights", ["nlp", "cone"])
@pytest.mark.parametrize("milp", ["scip", "table"])
def test_any_parts_go_together(milp, flights, line, assert_flies):
    run = bnb.search(line, StoppingCriterion(), 0, milp, flights, warm=False)
    assert (run.solution.sequence, *run[1:]) == ((0, 1, 2), 4 + 3 + 2 + 1, 4, True)
    assert_flies(line, (0, 1, 2), run.solution.trajectory)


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


def test_a_solution_can_be_the_warm_start(line):
    flight = nlp.full(line, (0, 1, 2))
    assert accelerated(line, warm=Solution((0, 1, 2), flight, 3)) == (Solution((0, 1, 2), flight), 4, 1, True)
    with pytest.raises(dv.InputError, match=r"warm start takes 15\.3.* over the budget"):
        accelerated(line.replace(budget=15), warm=Solution((0, 1, 2), flight))


def test_the_table_holds_only_the_targets_in_reach(line):
    problem = line.replace(targets=[*[(i, 1000) for i in range(200)], *line.targets], rewards=None)
    assert accelerated(problem).solution.sequence == (200, 201, 202)
    with pytest.raises(dv.InputError, match='`milp="table"` takes up to 19 targets within reach, but 20 are'):
        accelerated(dv.instances.random_ball(0, budget=20, size=20))


@pytest.mark.parametrize("looks", [0, 10, 21, 25, 60])
def test_time_can_run_out_in_the_primitives_the_table_or_the_search(looks, assert_flies):
    class Running(StoppingCriterion):
        left = looks

        @property
        def expired(self):
            self.left -= 1
            return self.left < 0

    problem, shared = dv.instances.random_ball(0, budget=25, size=10), bnb.Shared()
    start = Solution((), bracket(problem, ()).trajectory)
    run = accelerated(problem, Running(), start, shared)
    assert not run.finished
    assert_flies(problem, run.solution.sequence, run.solution.trajectory)
    assert accelerated(problem, shared=shared) == accelerated(problem)  # nothing half made is shared
