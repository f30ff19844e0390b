"""A bound that is too high would lose optima silently, so each one is held against brute force."""

from itertools import permutations

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.bounds.subset_time_to_go import SubsetTimeToGo
from dvop_lib.bounds.time_to_go import TimeToGo, find_tolls, reward_grid, reward_step
from dvop_lib.bounds.triplets import section_bounds, tabulate_triplets
from dvop_lib.flight.bracket import fastest_flight
from tests.awkward import awkward_problem
from tests.helpers import any_problem, with_envelope

SIZE = 6


def never():
    return False


def triplet_sum(triplets, path):
    return triplets[path[:-2], path[1:-1], path[2:]].sum()


@pytest.mark.parametrize(
    "kind", ["ordinary", "kilometres", "huge thrust", "nearly repeated", "full speed at both ends"]
)
@pytest.mark.parametrize("seed", range(8))
def test_a_prefix_and_the_triplets_after_it_never_exceed_a_flight(kind, seed):
    problem = awkward_problem(kind, seed, SIZE)
    if seed % 2 and kind != "huge thrust":
        problem = with_envelope(problem, seed)
    triplets, rng = tabulate_triplets(problem), np.random.default_rng(seed)
    for length in 1, 3, SIZE:
        order = rng.permutation(SIZE)[:length]
        path, flown = np.array([0, *order + 1, SIZE + 1]), fastest_flight(problem, order)[1].duration * (1 + 1e-7)
        assert triplet_sum(triplets, path) <= flown
        for cut in range(3, len(path)):
            assert section_bounds(problem, path[None, :cut], 4)[0] + triplet_sum(triplets, path[cut - 2 :]) <= flown


def test_cutting_long_legs_charges_for_whole_turns():
    problem = dv.Problem([(20, 0), (1, 0), (21, 0)], start=(0, 0), vehicle=dv.Vehicle(3, 1.5, 0))
    assert triplet_sum(tabulate_triplets(problem), np.arange(5)) == pytest.approx(80 / 3 + 4 * 2, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_the_budget_removes_only_triplets_that_cannot_fit(seed):
    problem = any_problem(seed, SIZE)
    triplets, pruned = tabulate_triplets(problem), tabulate_triplets(problem.replace(budget=7))
    assert np.all(tabulate_triplets(problem, stop=lambda: True) <= triplets * 1.001)
    for order in permutations(range(SIZE), 3):
        path = np.array([0, *np.add(order, 1), SIZE + 1])
        length = problem.vehicle.norm(np.diff(problem.waypoints(order), axis=0)).sum()
        if length <= 7 * problem.vehicle.max_speed:
            assert triplet_sum(pruned, path) == pytest.approx(triplet_sum(triplets, path), rel=1e-3)


def least_to_go(triplets, rewards, path, needed, may_end_early=False):
    """A grid that rounds up may end a route early, which bounds its flight too, since no visit saves time."""
    ending = triplets[path[-2], path[-1], -1]
    if needed <= 0:
        return ending
    least = np.inf
    for k in set(range(1, SIZE + 1)) - set(path):
        rest = least_to_go(triplets, rewards, [*path, k], needed - rewards[k], may_end_early)
        least = min(least, triplets[path[-2], path[-1], k] + rest)
    return max(least, ending) if may_end_early else least


@pytest.mark.parametrize("seed", range(16))
def test_tables_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    problem = any_problem(seed, SIZE, budget=40)
    if whole_numbers := seed % 2:
        problem = problem.replace(rewards=rng.integers(1, 6, SIZE))
    rewards, triplets = np.array([0, *problem.rewards]), tabulate_triplets(problem)
    goal = np.ceil(rng.uniform(0.4, 0.95) * rewards.sum())
    grid = reward_grid(problem, goal, 100)
    tight = [SubsetTimeToGo(problem, triplets, goal, never)] + [TimeToGo(problem, triplets, grid, SIZE)] * whole_numbers
    relaxed = [
        TimeToGo(problem, triplets, reward_grid(problem, goal * reach, levels), neighbours, tolls)
        for reach, levels in ((1, 100), (1.2, 7), (0.6, 30))
        for neighbours in (0, 2, SIZE)
        for tolls in (None, rng.uniform(0, 2, SIZE + 1) * (rewards > 0), find_tolls(problem, triplets, grid, never))
    ]
    relaxed += [
        SubsetTimeToGo(problem, triplets, goal, lambda: True),
        TimeToGo(problem, triplets, grid, 2, stop=lambda: True),
    ]
    for _ in range(12):
        path = [0, *rng.permutation(SIZE)[: rng.integers(1, 5)] + 1]
        needed = goal - rewards[path].sum()
        least, allowed = (least_to_go(triplets, rewards, path, needed, early) for early in (False, True))
        for seen in path, path[:-1]:  # a child is looked up before it is marked
            visited = np.isin(np.arange(SIZE + 1), seen).astype(np.float32)[None]
            state = np.array([[needed]]), np.array([[path[-2]]]), np.array([[path[-1]]]), visited
            for table in tight:
                assert min(least, 40) - 0.02 <= table(*state).item() <= least
            for table in relaxed:
                assert table(*state).item() <= allowed + 1e-9


@pytest.mark.parametrize(
    ("rewards", "step"), [([20, 15, 30], 5), ([0.1, 0.3, 2], 0.1), ([7], 7), ([1e-3, 1e9], 1e-3), ([1 / 3, 1], 1e-16)]
)
def test_reward_step(rewards, step):
    problem = dv.instances.random_ball(0, size=len(rewards)).replace(rewards=rewards)
    assert reward_step(problem) == step
