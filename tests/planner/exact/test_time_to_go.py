"""A bound that is too high would lose optima silently, so each one is held against brute force."""

from itertools import permutations, product

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.exact.arc_elimination import ArcElimination
from dvop_planner.exact.multipliers import find_multipliers
from dvop_planner.exact.rewards import reward_step
from dvop_planner.exact.subpaths import Subpaths, pack
from dvop_planner.exact.time_to_go import SubsetTimeToGo, TimeToGo, reward_grid
from dvop_planner.exact.triplets import tabulate_triplets
from dvop_planner.flight.bracket import bracket, fastest_flight
from dvop_planner.flight.sections import section_bounds
from tests.seeded_problems import any_problem, awkward_problem, with_envelope, with_tight_budget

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


def of_order(problem, order):
    """With every subpath, as if none were eliminated."""
    subpaths = Subpaths.of_triplets(tabulate_triplets(problem.replace(budget=None)))
    for _ in range(order - 1):
        pairs = np.column_stack(subpaths.leaving(subpaths.heads))
        oldest, newest = subpaths.paths[pairs[:, 0], 0], subpaths.paths[pairs[:, 1], -1]
        subpaths = subpaths.lengthened(problem, pairs[(oldest != newest) | (oldest % subpaths.end == 0)], never)
    return subpaths


def arcs_of(subpaths, path):
    """The numbers of the subpaths along a route."""
    padded = np.pad(path, subpaths.order, "edge")
    wanted = pack(np.lib.stride_tricks.sliding_window_view(padded, subpaths.order + 2))
    arcs = np.searchsorted(pack(subpaths.paths), wanted)
    assert (pack(subpaths.paths[arcs]) == wanted).all()
    return arcs


@pytest.mark.parametrize("kind", ["ordinary", "mixed legs", "kilometres", "full speed at both ends"])
@pytest.mark.parametrize("seed", range(4))
def test_a_prefix_and_the_subpaths_after_it_never_exceed_a_flight(kind, seed):
    problem, rng = awkward_problem(kind.replace("mixed legs", "ordinary"), seed, SIZE), np.random.default_rng(seed)
    if kind == "mixed legs":  # some are cut, and some are halved
        turning = problem.vehicle.max_speed**2 / 5
        problem = problem.replace(gravity=0, max_thrust_acceleration=turning, limits="magnitude")
    problem = with_envelope(problem, seed) if seed == 3 else problem
    graphs = [of_order(problem, order) for order in (1, 2, 3, 4)]
    for length in 1, 3, SIZE:
        order = rng.permutation(SIZE)[:length]
        path, flown = np.array([0, *order + 1, SIZE + 1]), fastest_flight(problem, order)[1].duration * (1 + 1e-7)
        sums = [subpaths.costs[arcs_of(subpaths, path)].sum() for subpaths in graphs]
        assert np.all(np.diff([*sums, flown]) >= -1e-9)
        for subpaths, cut in product(graphs, range(3, len(path))):
            prefix = section_bounds(problem, path[None, :cut], 4, shares=subpaths.prefix_shares(cut - 2))[0]
            assert prefix + subpaths.costs[arcs_of(subpaths, path)[cut - 1 :]].sum() <= flown


def test_longer_subpaths_close_most_of_the_gap_where_legs_are_short():
    problem = dv.instances.random_ball(0, size=SIZE, radius=3)
    path, flown = np.arange(SIZE + 2), fastest_flight(problem, range(SIZE))[1].duration
    first, fourth = (flown - (graph := of_order(problem, r)).costs[arcs_of(graph, path)].sum() for r in (1, 4))
    assert 0 < fourth < first / 2


def least_to_go(subpaths, rewards, path, needed, no_further):
    """With `no_further`, over the routes that go to the end as soon as they have what is needed."""
    unvisited = set(range(1, SIZE + 1)) - set(path)
    orders = (order for length in range(SIZE) for order in permutations(unvisited, length))
    enough = [order for order in orders if rewards[list(order)].sum() >= needed]
    kept = [order for order in enough if not (no_further and order and rewards[list(order[:-1])].sum() >= needed)]
    routes = [[*path, *order, SIZE + 1] for order in kept]
    return min((subpaths.costs[arcs_of(subpaths, route)[len(path) - 1 :]].sum() for route in routes), default=np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18))
def test_tables_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    problem = any_problem(seed, SIZE, budget=40)
    if whole_numbers := seed % 2:
        problem = problem.replace(rewards=rng.integers(1, 6, SIZE))
    rewards, subpaths = np.array([0, *problem.rewards]), of_order(problem, 1 + seed % 3)
    goal = np.ceil(rng.uniform(0.4, 0.95) * rewards.sum())
    grid = reward_grid(problem, goal, 100)
    tight = [TimeToGo(problem, subpaths, grid, SIZE)] * whole_numbers
    relaxed = [
        TimeToGo(problem, subpaths, reward_grid(problem, goal * reach, levels), neighbours, multipliers)
        for reach, levels in ((1, 100), (1.2, 7), (0.6, 30))
        for neighbours in (0, 2, SIZE)
        for multipliers in (
            None,
            rng.uniform(0, 2, SIZE + 1) * (rewards > 0),
            find_multipliers(problem, subpaths, grid, never),
        )
    ]
    relaxed.append(TimeToGo(problem, subpaths, grid, 2, stop=lambda: True))
    if subpaths.order == 1:
        tight.append(SubsetTimeToGo(problem, subpaths, goal, never))
        relaxed.append(SubsetTimeToGo(problem, subpaths, goal, lambda: True))
    for _ in range(8):
        path = [0, *rng.permutation(SIZE)[: rng.integers(1, 5)] + 1]
        needed = goal - rewards[path].sum()
        least, direct = (least_to_go(subpaths, rewards, path, needed, no_further) for no_further in (False, True))
        state = subpaths.state_after(np.array([path]))
        for seen in path, path[:-1]:  # a child is looked up before it is marked
            visited = np.isin(np.arange(SIZE + 1), seen).astype(np.float32)[None]
            question = np.array([needed]), state, visited, np.array([0])
            for table in tight:
                exactly = direct if isinstance(table, SubsetTimeToGo) else least
                assert min(exactly, 40) - 0.02 <= table(*question).item() <= exactly
            for table in relaxed:
                assert table(*question).item() <= least + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_arc_elimination_keeps_every_subpath_of_every_flight_that_reaches_the_goal(seed):
    rng, problem = np.random.default_rng(seed), any_problem(seed, 5)
    problem = with_tight_budget(with_envelope(problem, seed) if seed % 4 == 3 else problem, 0.5)
    flights, waiting = [], [()]
    while waiting:
        if bracket(problem, order := waiting.pop(), np.inf).trajectory:
            flights.append(order)
            waiting += [(*order, target) for target in range(5) if target not in order]
    goal = 0.8 * max(map(problem.reward_of, flights))
    routes = [[0, *np.add(order, 1), 6] for order in flights if problem.reward_of(order) >= goal]
    subpaths = of_order(problem, 1)
    for neighbours, levels in (2, 40), (4, 9), (0, 200):
        multipliers = np.append(0, rng.uniform(0, 0.3, 5))
        table = TimeToGo(problem, subpaths, reward_grid(problem, 1.2 * goal, levels), neighbours, multipliers)
        kept, pairs = ArcElimination(problem, table, goal, never).survivors(10**6)
        assert all(kept[arcs_of(subpaths, route)].all() for route in routes)
        subpaths = subpaths.lengthened(problem, pairs, never)
    assert all(subpaths.costs[arcs_of(subpaths, route)].sum() <= problem.budget for route in routes)
    assert len(subpaths.costs) < len(of_order(problem, 4).costs)


@pytest.mark.parametrize(
    ("rewards", "step"), [([20, 15, 30], 5), ([0.1, 0.3, 2], 0.1), ([7], 7), ([1e-3, 1e9], 1e-3), ([1 / 3, 1], 1e-16)]
)
def test_reward_step(rewards, step):
    problem = dv.instances.random_ball(0, size=len(rewards)).replace(rewards=rewards)
    assert reward_step(problem) == step
