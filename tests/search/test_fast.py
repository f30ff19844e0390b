import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.flight.corners import corner, course_of
from dvop_lib.search import annealing, fast
from dvop_lib.watch import Watch
from experiments.benchmarks._cases import kop_cases, random_cases
from tests.awkward import KINDS, awkward_problem
from tests.helpers import any_problem, assert_flyable, brute_force, with_tight_budget


def test_close_to_known_optima():
    cases = [*kop_cases()[1::7], *next(random_cases())]
    shares = [dv.solve(problem).reward / optimum for problem, optimum in cases]
    assert max(shares) <= 1 and np.mean(shares) >= 0.99


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "barely hovering"])
def test_equals_brute_force_on_four_targets(kind):
    problem = with_tight_budget(awkward_problem(kind, 5, 4))
    plan = dv.solve(problem)
    assert_flyable(plan)
    assert plan.reward == pytest.approx(brute_force(problem)[0])
    assert (plan.status, plan.reward_upper_bound) == ("feasible", None)


def test_the_same_seed_gives_the_same_flight():
    problem = dv.instances.random_ball(0, 30, size=25)
    assert dv.solve(problem, seed=7).trajectory == dv.solve(problem, seed=7).trajectory


def test_a_warm_start_is_never_lost(monkeypatch):
    problem, optimum = kop_cases()[38]  # fits its budget by 0.0001 s
    order = [9, 8, 7, 6, 0, 1, 16, 15, 13, 14, 17, 18, 2, 3, 4, 5]
    monkeypatch.setattr(fast, "_MOST_STEPS", 1)
    plan = dv.solve(problem, warm_start=order)
    assert plan.reward == dv.solve(problem, warm_start=plan).reward == optimum


def test_a_warm_start_over_the_budget_is_cut_down():
    plan = dv.solve(dv.instances.tsiligirides_set_2(10), warm_start=range(19))
    assert_flyable(plan)
    assert plan.reward >= 105


def test_with_time_to_spare_the_order_is_still_short():
    circle = [
        (10 * np.cos(angle), 10 * np.sin(angle)) for angle in np.random.default_rng(0).permutation(12) * np.pi / 6
    ]
    plan = dv.solve(dv.Problem(circle, start=(10, 0), budget=1000, vehicle=dv.Vehicle(3, 1.5, 0)))
    assert len(plan.sequence) == 12 and plan.duration < 2 * np.pi * 10 / 3 + 2.1


def test_hundreds_of_targets(monkeypatch):
    monkeypatch.setattr(fast, "_MOST_STEPS", 200)
    plan = dv.solve(dv.instances.random_ball(0, 150, size=500, radius=15))
    assert_flyable(plan)
    assert len(plan.sequence) > 100 and plan.duration > 145


@pytest.mark.parametrize("seed", range(6))
def test_annealing_keeps_its_books(seed):
    problem = any_problem(seed, 30)
    field = annealing.field_of(problem, seed)
    route, spare = annealing.route_through(field, (3, 1, 4)), annealing.route_through(field, ())
    pool = annealing.empty_pool(field, 8, np.zeros(101, np.int64))
    size, reward, time = annealing.anneal(field, route, spare, annealing.Terms(12.0, 0.0, 5.0, 2.0, 34), pool, 500)
    for stops in route.stops[:size], *(stops[:size] for stops, size in zip(pool.stops, pool.sizes, strict=True)):
        assert [*stops[:2], *stops[-2:]] == [0, 0, 31, 31] and len(set(stops)) == len(stops) - 2
    stops = route.stops[:size]
    assert reward == pytest.approx(problem.reward_of(stops[2:-2] - 1))
    assert (
        time == pytest.approx(sum(corner(field.course, *stops[at : at + 3]) for at in range(size - 2))) and time <= 12
    )


def test_the_corner_estimate_is_exact_for_going_there_and_back():
    course = course_of(dv.Problem([(12, 0)], start=(0, 0), vehicle=dv.Vehicle(3, 1.5, 0)))
    assert corner(course, 0, 0, 1) + corner(course, 0, 1, 2) + corner(course, 1, 2, 2) == pytest.approx(12)


def test_a_short_time_limit_flies_a_short_route_rather_than_none(monkeypatch):
    """On a clock that only flights advance, by a millisecond a leg."""
    clock, bracket = [0.0], fast.bracket

    def timed(problem, sequence, *given, **options):
        clock[0] += 1e-3 * (len(sequence) + 1)
        return bracket(problem, sequence, *given, **options)

    monkeypatch.setattr(fast, "bracket", timed)
    monkeypatch.setattr(Watch, "seconds", property(lambda _: clock[0]))
    plan = dv.solve(dv.instances.random_ball(0, 1e6, size=2000, radius=100), time_limit=0.3)
    assert len(plan.sequence) > 30 and clock[0] <= 0.33
