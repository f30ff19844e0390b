import numpy as np
import pytest

from dvop_lib.bounds import milp
from dvop_lib.bounds.milp_solvers import Solver
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search.bnb import Costs
from dvop_planner.accelerated.table import SubsetBound
from tests.seeded_problems import any_problem


@pytest.mark.parametrize("seed", range(6))
def test_the_subset_table_gives_the_same_bound_on_random_nodes(milp_name, seed, made_up_costs, total_cost, cone_flight):
    problem, rng = any_problem(seed, size=9, budget=100), np.random.default_rng(seed)
    if seed % 2:
        problem = problem.replace(rewards=None)  # many ties
    cost = Costs(problem, StoppingCriterion(), cone_flight).primitive if seed < 2 else made_up_costs(problem, seed)
    table, by_milp = SubsetBound(problem, cost), milp.MilpBound(problem, cost, Solver(milp_name, StoppingCriterion()))
    for _ in range(6):
        sequence, remaining = tuple(rng.permutation(9)[: rng.integers(1, 6)].tolist()), rng.uniform(1, 9)
        tabulated, solved = table(sequence, remaining), by_milp(sequence, remaining)
        assert problem.reward_of(tabulated.sequence) == problem.reward_of(solved.sequence)
        assert tabulated.cost == pytest.approx(total_cost(problem, cost, tabulated.sequence))
        assert tabulated.cost <= solved.cost + 1e-9
        most = problem.reward_of(sequence + solved.sequence[1:])
        assert [table.exceeds(sequence, remaining, most + margin) for margin in (-1e-9, 1e-9)] == [True, False]
