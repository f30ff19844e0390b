from itertools import permutations

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.bounds.milp import MilpBound
from dvop_lib.bounds.milp_solvers import Solver
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search import bnb
from dvop_planner.exhaustive import search as exhaustive
from tests.seeded_problems import any_problem


def naive_nodes(problem, trajectory_solver):
    """Every order, one trajectory and one MILP at a time."""
    size, costs = len(problem.targets), bnb.Costs(problem, StoppingCriterion(), trajectory_solver)
    milp = MilpBound(problem, costs.primitive, Solver("scip", StoppingCriterion()))
    orders = [order for length in range(1, size + 1) for order in permutations(range(size), length)]
    valid = [order for order in orders if costs.full(order).duration <= problem.budget]
    for order in valid:
        remaining = problem.budget - costs.end_relaxed(order)
        bound = milp(order, remaining).sequence
        best = max(problem.reward_of(other) for other in valid if other[: len(order)] == order)
        yield len(order), remaining, problem.reward_of(order), problem.reward_of(order + bound[1:]), best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_nodes_are_those_of_a_naive_exploration(seed, cone_flight):
    problem = any_problem(seed, size=4, budget=7)
    expected, found = np.array(list(naive_nodes(problem, cone_flight))), exhaustive.explore(problem)
    columns = found.nodes[["length", "remaining", "reward", "reward_bound", "best_reward"]].to_numpy()
    assert 0 < len(expected) < 64
    np.testing.assert_allclose(columns, expected, atol=0.02)
    assert found.generated == 4 + (4 - expected[:, 0]).sum()
    np.testing.assert_allclose(found.nodes.reward_gap, 100 * (expected[:, 3] / expected[:, 4] - 1), atol=1e-9)


def test_the_gaps_of_a_right_angle():
    """Either target alone fits, and so do both in the listed order. Only the first node has a bounding sequence."""
    problem = dv.Problem([(9, 0), (18, 0)], start=(0, 0), end=(18, 9), vehicle=dv.Vehicle(3, 1.5, 0), budget=13)
    found, corner = exhaustive.explore(problem), bnb.Costs(problem, StoppingCriterion()).start_relaxed((0, 1))
    milp_cost = (9 / 3 + corner + (9 / 3 + 1)) / 2
    assert found.nodes.cost_gap.isna().tolist() == [False, True, True]
    assert found.summary() == pytest.approx(
        {
            "mean_reward_gap": 0,
            "max_reward_gap": 0,
            "mean_cost_gap": (gap := 100 * (1 - milp_cost / corner)),
            "mean_cost_gap_all_nodes": gap / 3,
            "max_cost_gap": gap,
            "open_exhaustive": 4,
            "open_bnb": 3,
            "cut": 25,
            "valid_nodes": 3,
            "optimum": 2,
        },
        rel=0.03,
    )


def test_at_the_papers_size_no_bound_is_violated():
    found = exhaustive.explore(dv.instances.random_ball(1, 10).replace(gravity=10, max_thrust_acceleration=11.5))
    assert found.nodes.reward_gap.min() == 0
    assert found.nodes.cost_gap.min() > 0


def test_a_dive_generates_the_published_least_count():
    targets = [(3 * i, 0) for i in range(1, 5)] + [(0, 50 + i) for i in range(11)]
    problem = dv.Problem(targets, start=(0, 0), end=(15, 0), vehicle=dv.Vehicle(3, 1.5, 0), budget=7.1)
    assert exhaustive.explore(problem).generated_by_bnb == 15 + 14 + 13 + 12 + 11 == 65


@pytest.mark.parametrize("targets", [[], [(50, 0)], [(0, 0), (1, 0), (1, 0)]], ids=["none", "far", "repeated"])
def test_degenerate_targets(targets):
    found = exhaustive.explore(dv.Problem(targets, start=(0, 0), vehicle=dv.Vehicle(3, 15), budget=5))
    assert found.summary()["valid_nodes"] == (15 if len(targets) == 3 else 0)


def test_what_cannot_be_explored_is_refused(monkeypatch):
    problem = dv.instances.random_ball(0, budget=15, size=8)
    with pytest.raises(dv.InputError, match="`budget` is missing"):
        exhaustive.explore(problem.replace(budget=None))
    with pytest.raises(dv.OutOfReachError):
        exhaustive.explore(problem.replace(end=(100, 0)))
    with pytest.raises(dv.InputError, match="up to 19 targets"):
        exhaustive.explore(dv.instances.chao_set_64(10))
    monkeypatch.setattr(exhaustive, "MAX_NODES", 1)
    with pytest.raises(dv.InputError, match="lower `budget`"):
        exhaustive.explore(problem)
