"""The code that notebooks 1 to 6 teach, taken from their cells and run on random input in place of their examples."""

import ast
import math
from functools import cache
from itertools import pairwise, permutations

import nbformat
import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.bounds.milp import arrival_time, entry_time
from dvop_lib.flight import nlp
from dvop_lib.flight.ltd_flight import ltd_flight
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.search.bnb import Costs
from dvop_planner.exact.triplets import tabulate_triplets
from dvop_planner.fast.corners import corner, course_of
from experiments import ROOT
from tests.seeded_problems import any_problem, with_tight_budget

AS_STATED = {"limits": "magnitude", "start_velocity": "rest", "end_velocity": "rest"}
FREE_ENDS = {"start_velocity": "free", "end_velocity": "free"}
DEFINITIONS = ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef


@cache
def statements(number):
    (path,) = (ROOT / "notebooks").glob(f"{number:02}_*.ipynb")
    cells = [cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    return ast.parse("\n".join(cells)).body


class Notebook:
    """A notebook's functions and classes, the variables `given`, and its own first assignment of each in `derived`."""

    def __init__(self, number, derived=(), **given):
        vars(self).update(given)
        for statement in statements(number):
            if isinstance(statement, DEFINITIONS) or self._assigns(statement, set(derived) - set(vars(self))):
                exec(compile(ast.Module([statement], []), f"notebook {number}", "exec"), vars(self))

    @staticmethod
    def _assigns(statement, names):
        targets = ast.walk(statement.targets[0]) if isinstance(statement, ast.Assign) else ()
        return any(isinstance(node, ast.Name) and node.id in names for node in targets)


def zeroed(rng, vector, chance):
    """Each component may be zero, or only nearly so, like the cosine of a right angle."""
    return vector * rng.choice([1, 0, 1e-16], size=3, p=[1 - chance, 2 * chance / 3, chance / 3])


def legal_velocity(rng, vehicle, axes):
    """Any velocity within the limit. Many are at top speed, or lie along an axis."""
    direction = zeroed(rng, rng.normal(size=3) * axes, chance=0.25)
    speed = vehicle.max_speed * rng.choice([0, 1, rng.random(), rng.random() ** (1 / 3)], p=[0.1, 0.2, 0.2, 0.5])
    return speed * direction / (vehicle.norm(direction) or 1)


def any_leg(seed):
    """A problem without targets. Some of its axes have no distance to cover, or no velocity, or neither."""
    rng, vehicle = np.random.default_rng([seed, 1]), any_problem(seed).vehicle
    axes = [1, 1, rng.random() < 0.7]
    end = zeroed(rng, rng.uniform(-1, 1, 3) * rng.choice([0.3, 5, 50]) * axes, chance=0.2)
    first, last = (legal_velocity(rng, vehicle, axes) for _ in range(2))
    last = first if rng.random() < 0.1 else last
    return dv.Problem([], start=(0, 0, 0), end=end, start_velocity=first, end_velocity=last, vehicle=vehicle)


def awkward_problem(seed, size):
    """With end velocities up to the top speed. Some have a target without reward, or two points at one place."""
    rng, problem = np.random.default_rng([seed, 1]), any_problem(seed, size)
    targets, rewards = list(problem.targets), np.ceil(problem.rewards)
    targets[-1] = [problem.end, targets[-2], targets[-1]][seed % 3]
    rewards[0] *= seed % 4 != 1
    moving = [name for name in FREE_ENDS if getattr(problem, name) not in ("free", (0, 0, 0))]
    velocities = {name: legal_velocity(rng, problem.vehicle, [1, 1, 1]) for name in moving}
    return problem.replace(targets=targets, rewards=rewards, **velocities)


def without_gravity(problem):
    vehicle = problem.vehicle
    return problem.replace(gravity=0, max_thrust_acceleration=vehicle.max_thrust_acceleration - vehicle.gravity)


def joined(legs):
    """The legs as one flight. Only the first one's position and velocity are taken on trust."""
    steps = [step for leg in legs for step in zip(leg.durations, leg.accelerations, strict=True)]
    visits = np.cumsum([len(leg.durations) for leg in legs])[:-1]
    return dv.Trajectory(legs[0].start, legs[0].initial_velocity, [t for t, _ in steps], [a for _, a in steps], visits)


def orders(targets):
    return [order for size in range(len(targets) + 1) for order in permutations(targets, size)]


@pytest.mark.parametrize("seed", range(6))
def test_1_brute_force_finds_the_optimum_of_exact(seed):
    problem = with_tight_budget(awkward_problem(seed, 4))
    book = Notebook(1, ["everything", "sequences"], problem=problem)
    assert problem.reward_of(book.brute_force(book.really)) == dv.solve(problem, "exact").reward
    assert book.brute_force(lambda _: 2 * problem.budget) is None


@pytest.mark.parametrize("seed", range(6))
def test_1_stopping_takes_the_sum_of_the_fastest_legs_and_top_speed_less_than_any_flight(seed):
    problem = without_gravity(awkward_problem(seed, 3).replace(**AS_STATED))
    book = Notebook(1, problem=problem)
    legs = [dv.Problem([], start=a, end=b, vehicle=problem.vehicle) for a, b in pairwise(problem.waypoints())]
    assert book.with_stops(range(3)) == pytest.approx(sum(dv.route(leg).duration for leg in legs), rel=2e-3)
    assert book.at_top_speed(range(3)) < dv.route(problem).duration_lower_bound


def test_2_every_way_to_fly_a_leg_passes_the_verifier(assert_flies):
    book, seen = Notebook(2), set()
    for problem in map(any_leg, range(600)):
        d, vs, ve = np.array([problem.end, problem.start_velocity, problem.end_velocity])
        if problem.vehicle.per_axis:
            ways = {"per axis": book.fly(d, vs, ve, problem.vehicle)}
        else:
            ways = book.ltd_legs(d, vs, ve, problem.vehicle)
        for leg in ways.values():
            flight = book.as_trajectory(leg, problem.start, vs)
            assert flight.duration == pytest.approx(leg.time)
            assert_flies(problem, (), flight)
        seen.add(tuple(ways))
    assert len(seen) == 4  # per axis, within the caps, ramps alone, and both ways


def test_2_a_leg_takes_as_long_as_the_librarys():
    book = Notebook(2)
    for problem in map(any_leg, range(600)):
        d, vs, ve = np.array([problem.end, problem.start_velocity, problem.end_velocity])
        level = not (d[2] or vs[2] or ve[2])
        if level and problem.vehicle.gravity and not problem.vehicle.per_axis:
            continue  # the library gives the idle z axis no speed at first, and the notebook some
        axes = slice(2 if level else 3)
        leg = book.fly(d[axes], vs[axes], ve[axes], problem.vehicle)
        assert leg.time == pytest.approx(ltd_flight(problem).duration, rel=1e-4), problem


@pytest.mark.parametrize("seed", range(12))
def test_2_no_step_of_the_descent_slows_a_flight_and_the_last_can_be_flown(seed, assert_flies):
    book, problem = Notebook(2), awkward_problem(seed, 3)
    first_run, second_run = book.both_runs(problem)
    velocities = second_run[-1]
    legs = book.legs_of(problem, velocities, rounds=20)
    flight = joined(list(map(book.as_trajectory, legs, problem.waypoints(), velocities)))
    assert_flies(problem, range(3), flight)
    for run, rounds in (first_run, 0), (second_run, 20):
        times = [book.total_time(problem, each, rounds) for each in run]
        assert all(later <= earlier + 1e-7 for earlier, later in pairwise(times))


@pytest.mark.parametrize("limits", ["magnitude", "per-axis"])
def test_2_the_descent_with_free_ends_comes_near_the_librarys_on_average(limits):
    book, ratios = Notebook(2), []
    for seed in range(6):
        problem = any_problem(seed, 3).replace(limits=limits, **FREE_ENDS)
        _, second_run = book.both_runs(problem)
        ratios.append(book.total_time(problem, second_run[-1], rounds=20) / ltd_flight(problem).duration)
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)  # stopping at every point would give over 1.15


def test_2_the_slope_is_the_derivative_of_an_axis_time():
    book, rng = Notebook(2), np.random.default_rng(0)
    for d, other, v, up, down in rng.uniform([-9, -3, -3, 1, 1], [9, 3, 3, 5, 25], (200, 5)):
        less, here, more = (book.at_full_acceleration(d, other, v + h, up, down, 3)[0] for h in (-1e-6, 0, 1e-6))
        derivative, _ = book.slope(v, d, other, here, fixed_share=True)
        assert derivative == pytest.approx((more.time - less.time) / 2e-6, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_2_the_nlp_lies_just_above_the_cone_programs_bound(seed):
    problem = awkward_problem(seed, 2)
    time = Notebook(2).solve_nlp(problem.waypoints(), problem.vehicle, problem.start_velocity, problem.end_velocity)
    assert 1 - 1e-4 <= time / dv.route(problem).duration_lower_bound <= 1.1


def lns_notebook(seed):
    return Notebook(3, ["settings"], rng=np.random.default_rng(seed))


# With 114 a leg has no length, so a rounded velocity costs a whole loop. With 136 only the end's velocity is not level.
@pytest.mark.parametrize("seed", [*range(16), 114, 136])
def test_3_the_search_returns_a_flyable_route_that_has_its_stated_time_and_reward(seed, assert_flies):
    book, problem = lns_notebook(seed), awkward_problem(seed, 4)
    direct, whole = ltd_flight(problem, ()).duration, ltd_flight(problem).duration
    problem = problem.replace(budget=1.001 * direct + 0.01 + [0.5, 0.8, 0.3, 0][seed % 4] * abs(whole - direct))
    route, stage = book.search(problem, iterations=2, keep=1)
    flight = joined(book.legs(route, stage))
    assert_flies(problem, book.sequence(route), flight)
    assert book.cost(route) == pytest.approx(flight.duration)
    assert book.reward(route) == problem.reward_of(book.sequence(route))


@pytest.mark.parametrize("limits", ["magnitude", "per-axis"])
@pytest.mark.parametrize("seed", range(2))
def test_3_with_free_ends_the_search_collects_what_the_best_order_by_ltd_does(seed, limits):
    book, problem = lns_notebook(seed), any_problem(seed, 4).replace(limits=limits, **FREE_ENDS)
    times = {order: ltd_flight(problem, order).duration for order in orders(range(4))}
    problem = problem.replace(budget=0.9 * min(time for order, time in times.items() if len(order) == 4))
    best = max(problem.reward_of(order) for order, time in times.items() if time <= problem.budget)
    route, _ = book.search(problem, iterations=4, keep=2)
    assert book.reward(route) >= best
    assert any(route[0].velocity) and any(route[-1].velocity)


def test_3_the_search_says_when_nothing_fits():
    problem = any_problem(0, 3).replace(end=(30, 0, 0), budget=1)
    assert lns_notebook(0).search(problem, iterations=2, keep=1) is None


class RandomCosts:
    """Primitives of unrelated times, among which subtours are common."""

    def __init__(self, seed, size):
        self.times = np.random.default_rng(seed).exponential(4, (size, size, size + 1))

    def primitive(self, before, via, after):
        return self.times[before, via, -1 if after is None else after]


@pytest.mark.parametrize("seed", range(12))
def test_4_the_milp_finds_the_richest_chain_that_enumeration_does(seed):
    problem, costs = awkward_problem(seed, 6), RandomCosts(seed, 6)

    def cost_of(chain):
        primitives = sum(map(costs.primitive, chain, chain[1:], [*chain[2:], None]))
        return (entry_time(problem, *chain[:2]) + primitives + arrival_time(problem, chain[-1])) / 2

    remaining = 0.5 * seed
    fitting = [order for order in orders(range(1, 6)) if not order or cost_of((0, *order)) <= remaining]
    chain, cost = Notebook(4, problem=problem, costs=costs).bounding_sequence((0,), remaining)
    assert problem.reward_of(chain[1:]) == max(map(problem.reward_of, fitting))
    assert cost == pytest.approx(cost_of(chain) if chain[1:] else 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_4_branch_and_bound_finds_the_best_order_that_the_nlp_flies(seed):
    problem = with_tight_budget(awkward_problem(seed, 3), share=0.7)
    book = Notebook(4, ["everything"], problem=problem, costs=Costs(problem, StoppingCriterion()))
    best = book.branch_and_bound()
    richer = [order for order in orders(range(3)) if problem.reward_of(order) > problem.reward_of(best)]
    assert nlp.full(problem, best).duration <= problem.budget
    assert all(nlp.full(problem, order).duration > problem.budget for order in richer)


def test_4_the_priority_is_the_reward_so_far_when_no_further_target_fits():
    problem = awkward_problem(0, 3).replace(**FREE_ENDS)  # its last target is at the end, so no time is left to fly
    assert Notebook(4, problem=problem).priority((1, 2), (2,), 0) == problem.reward_of((1, 2))


@pytest.mark.parametrize("seed", range(10))
def test_5_the_two_programs_bracket_the_librarys_flight_on_any_mesh(seed, assert_flies):
    book, problem = Notebook(5), awkward_problem(seed, 3).replace(**AS_STATED)
    mesh = np.random.default_rng(seed).dirichlet(np.full(5, 10))
    plan, flight = dv.route(problem), book.inner_flight(problem, mesh)
    assert 0.85 * plan.duration < book.outer_bound(problem, mesh) <= plan.duration
    assert plan.duration_lower_bound <= flight.duration < 1.25 * plan.duration
    roomier = {name: (1 + 1e-5) * getattr(problem.vehicle, name) for name in ("max_speed", "max_thrust_acceleration")}
    assert_flies(problem.replace(**roomier), range(3), flight)  # IPOPT meets its constraints only to a tolerance


@pytest.mark.parametrize("seed", range(12))
def test_6_the_estimate_is_the_librarys(seed):
    problem = without_gravity(awkward_problem(seed, 4).replace(**AS_STATED))
    estimate = Notebook(6, ["points", "top_speed"], problem=problem).estimate(np.arange(6))
    distinct = problem.replace(targets=problem.targets[: 4 if seed % 3 == 2 else 3], rewards=None)
    end = len(distinct.targets) + 1
    path = [0, *range(end + 1), end]
    assert estimate == pytest.approx(sum(corner(course_of(distinct), *path[i : i + 3]) for i in range(end + 1)))


@pytest.mark.parametrize("seed", range(8))
def test_6_the_tree_flies_the_optimum_of_brute_force_and_refutes_more(seed, brute_force):
    problem = with_tight_budget(awkward_problem(seed, 5))
    book = Notebook(6, ["rewards"], crowded=problem)
    optimum, _ = brute_force(problem)
    assert book.search(optimum)["flown"] > 0
    assert not {"flown", "undecided"} & set(book.search(optimum + 1))


@pytest.mark.parametrize("seed", range(4))
def test_6_the_time_to_go_is_the_least_sum_over_all_orders(seed):
    problem = awkward_problem(seed, 5)
    book, triplets = Notebook(6, ["rewards"], crowded=problem), tabulate_triplets(problem)
    for needed in np.linspace(0, sum(problem.rewards), 6):
        rich = [order for order in orders(range(1, 5)) if problem.reward_of(order) >= needed]
        paths = [np.array([-1, 0, *order, 5]) + 1 for order in rich]
        least = min((triplets[path[:-2], path[1:-1], path[2:]].sum() for path in paths), default=math.inf)
        assert book.time_to_go(0, 1, frozenset({1}), needed) == pytest.approx(least)
