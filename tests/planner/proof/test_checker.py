"""The checker never confirms a false claim, whatever it is told, and with honest hints it confirms the true ones."""

import ast
import sys
from decimal import Decimal, localcontext
from functools import cache
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.model.documents import problem_document
from dvop_planner.proof import checker
from tests.lib.problems import KINDS
from tests.planner.proof import hostile
from tests.seeded_problems import any_problem, awkward_problem, with_tight_budget

each_lie = pytest.mark.parametrize("kind", hostile.KINDS)


def unrefuted(problem, claim, kind="honest"):
    return checker.unrefuted_route(problem_document(problem), claim, hostile.hints(kind, problem))


def confirms(problem, claim, kind="honest"):
    sequence = range(len(problem.targets))
    return checker.confirms_duration(problem_document(problem), sequence, claim, hostile.hints(kind, problem))


def query_of(problem, cells):
    legs = np.diff(problem.waypoints(), axis=0)[None]
    return checker.Query(
        legs=legs,
        weights=np.ones(legs.shape[1]),
        shortest=np.zeros(legs.shape[:2]),
        longest=np.full(legs.shape[:2], np.inf),
        start_velocity=problem.start_velocity,
        end_velocity=problem.end_velocity,
        cells=cells,
        wanted=np.array([np.inf]),
    )


def line(*places, rewards=None, end=0, **fields):
    """Targets along x, at speed 3 and thrust 1.5. From rest to rest, d metres take 2√(d/1.5) s up to 6 m."""
    targets = [(x, 0) for x in places]
    vehicle = dv.Vehicle(3, 1.5, gravity=0)
    return dv.Problem(targets, rewards, start=(0, 0), end=(end, 0), vehicle=vehicle, **fields)


@cache
def flown(seed):
    return dv.route(any_problem(seed, 3))


@cache
def relabelled(seed):
    """A problem whose budget just fits a flight, and the optimum of a smaller budget, which collects less."""
    problem = with_tight_budget(any_problem(seed, 5), 0.5)
    worse = better = dv.solve(problem, "exact")
    while worse.reward == better.reward:
        better, worse = worse, dv.solve(problem.replace(budget=0.998 * worse.duration), "exact")
    assert worse.status == "optimal"
    return problem.replace(budget=better.duration), worse.reward_upper_bound


@pytest.fixture
def impatient(monkeypatch):
    """Lies that never run out of cuts would be followed for seconds."""
    monkeypatch.setattr(checker, "_ROUTE_CELLS", (4, 12, 36))
    monkeypatch.setattr(checker, "_MOST_ROUNDS", 6)


def test_imports_only_numpy_and_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"numpy"}


@pytest.mark.slow
@each_lie
def test_a_relabelled_plan_is_never_confirmed(kind, impatient):
    for seed in range(6):
        problem, claim = relabelled(seed)
        route = unrefuted(problem, claim, kind)
        assert route is not None
        assert problem.reward_of(route) > claim


@each_lie
def test_a_time_that_was_beaten_is_never_confirmed(kind, impatient):
    for seed in range(8):
        plan = flown(seed)
        assert not confirms(plan.problem, plan.duration * (1 + 1e-6), kind)


def bound_in_decimals(problem, query, hint, limit):
    """The closed form of docs/proof.md for one route, term by term."""
    exact = np.vectorize(Decimal, otypes=[object])
    vehicle = problem.vehicle
    speed, thrust, gravity = exact([vehicle.max_speed, vehicle.max_thrust_acceleration, vehicle.gravity])

    def dual(vector):
        return sum(abs(vector)) if vehicle.per_axis else (vector @ vector).sqrt()

    def at_end(coefficient, velocity):
        return -speed * dual(coefficient) if velocity == "free" else coefficient @ exact(velocity)

    legs = np.diff(exact(problem.waypoints()), axis=0)
    meshes, costates, closures = (exact(part[0]) for part in hint[:3])
    total = at_end(costates[0, 0], query.start_velocity) + at_end(-costates[-1, -1], query.end_velocity)
    total -= speed * sum(dual(after[0] - before[-1]) for before, after in pairwise(costates))
    cruise = 0
    for d, h, costate, y in zip(legs, meshes, costates, closures, strict=True):
        h = h / sum(h)
        total -= speed * sum(dual(costate[k + 1] - costate[k] + h[k] * y) for k in range(len(h)))
        loads = [thrust * dual(each) + gravity * each[2] for each in costate]
        a = -y @ d
        b = 1 - sum(h[k] * (loads[k] + loads[k + 1]) / 2 for k in range(len(h)))
        shortest = (max(abs(d)) if vehicle.per_axis else dual(d)) / speed
        times = [shortest, Decimal(limit), *([(a / b).sqrt()] if a * b > 0 else [])]
        total += min(a / t + b * t for t in times if shortest <= t <= limit)
        cruise += shortest
    return max(total, cruise)


@pytest.mark.parametrize("seed", range(30))
def test_rounding_only_lowers_a_bound_and_only_a_little(seed):
    problem = awkward_problem(["ordinary", "barely hovering", "map grid"][seed % 3], seed, 3)
    query = query_of(problem, 12)
    hint = hostile.hints("honest", problem)(query)
    bound = Decimal(checker.lower_bounds(problem_document(problem), query, hint, 1e5)[0])
    with localcontext(prec=60):
        true = bound_in_decimals(problem, query, hint, 1e5)
    assert true * Decimal(1 - 1e-7) < bound < true


@pytest.mark.parametrize(
    ("problem", "least"),
    [
        (line(end=1.5), 2),
        (line(5, 5, 10, end=12), 6),
        (line(1.5), 4),
        (line(end=12, start_velocity="free", end_velocity="free"), 4),
        (line(0, start_velocity=(3, 0), end_velocity=(-3, 0)), 4),
        (line(0, start_velocity=(1.5, 0)), 1 + 2**0.5),
        (line(end=0.5, start_velocity=(3, 0)), 2 + 2 * (2.5 / 1.5) ** 0.5),  # overshoots, so ranges must be split
        (line(end=1.5).replace(end=(1.5, 1.5, -1.5), limits="per-axis"), 2),
        (line().replace(end=(0, 0, 3), gravity=10, max_thrust_acceleration=15), 1 + 3 / 10 + 3 / 50),
    ],
)
def test_confirms_just_under_a_closed_form_and_not_over_it(problem, least):
    assert confirms(problem, least * (1 - 1e-4))
    assert not confirms(problem, least * (1 + 1e-8))


def test_a_stretched_route_is_confirmed_only_by_its_cuts():
    problem = line(end=0.5, start_velocity=(3, 0))
    honest = hostile.hints("honest", problem)
    assert confirms(problem, 4.5)
    assert not checker.confirms_duration(
        problem_document(problem), [], 4.5, lambda query: honest(query)._replace(cuts=0 * query.shortest)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_confirms_the_bound_of_route(kind):
    for seed in range(3):
        plan = dv.route(awkward_problem(kind, seed, 3))
        assert confirms(plan.problem, plan.duration_lower_bound)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"barely hovering", "full speed at both ends"}))  # too slow
def test_confirms_the_optimum_of_brute_force_and_nothing_less(kind, brute_force):
    problem = with_tight_budget(awkward_problem(kind, len(kind), 4), 0.4)
    most_flown, most_possible = brute_force(problem)
    assert unrefuted(problem, most_possible) is None
    assert unrefuted(problem, most_flown * (1 - 1e-9) - 1e-9) is not None


@pytest.mark.parametrize("seed", range(4))
def test_the_search_keeps_a_beginning_of_every_route_that_fits(seed):
    problem = with_tight_budget(any_problem(seed, 5).replace(rewards=[1] * 5), 0.75)
    trajectories = checker._Trajectories(
        problem_document(problem), problem.waypoints(), problem.budget, hostile.hints("honest", problem)
    )
    survivors = list(checker._Search(trajectories, np.bitwise_count(np.arange(32)) > 3).survivors())
    paths = np.array([(0, *order, 6) for order in permutations(range(1, 6), 4)])
    fitting = paths[trajectories.bounds(paths, 12, np.inf) <= 0.999 * problem.budget].tolist()
    assert 0 < len(fitting) <= len(survivors) < len(paths)
    assert all(path in survivors for path in fitting)


def test_coincident_targets_count_together_and_those_at_an_end_always():
    problem = line(0, 1.5, 1.5, -1.5, 0.1, 9, rewards=[1, 2, 4, 5, 0, 50], budget=4.01)
    assert unrefuted(problem, 7) is None
    assert unrefuted(problem, 6.9) == [0, 1, 2]
    assert unrefuted(problem, 0.5) == [0]
    assert unrefuted(problem.replace(budget=3.99), 1) is None


@pytest.mark.parametrize("large", [1e10, 1e13, 1e14])
def test_a_large_reward_hides_no_small_one(large):
    problem = line(1.5, 1, rewards=[large, 1], budget=4.01)
    assert sorted(unrefuted(problem, large)) == [0, 1]
    assert unrefuted(problem, large + 1) is None


def test_routes_whose_rewards_differ_only_by_rounding_are_equal():
    problem = line(1, 1.5, -1.5, rewards=[0.1, 0.2, 0.3], budget=4.01)
    assert problem.reward_of([0, 1]) > 0.3
    assert unrefuted(problem, 0.3) is None


@pytest.mark.parametrize("claim", [np.nan, -np.inf, -1, 0, 1.5])
def test_without_a_budget_only_the_sum_of_all_rewards_is_a_bound(claim):
    assert unrefuted(line(1, 2), claim) is not None
    assert unrefuted(line(1, 2), 2) is None


@pytest.mark.parametrize("claim", [np.nan, np.inf, 1e200])
def test_an_absurd_time_is_not_confirmed(claim):
    assert not confirms(line(1), claim)


def test_only_distinct_targets_with_a_reward_and_in_reach_count_towards_the_limit():
    places = [*np.linspace(1, 2, 20), 1, 0, 1.234, 99]
    problem = line(*places, rewards=[1] * 22 + [0, 1], budget=2)
    assert unrefuted(problem, 1) is None
    with pytest.raises(checker.TooManyTargetsError, match="21 targets"):
        unrefuted(problem.replace(rewards=[1] * 24), 1)
