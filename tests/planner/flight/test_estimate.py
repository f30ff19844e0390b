from itertools import permutations

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.flight import nlp
from dvop_planner.flight import estimate
from dvop_planner.flight.bracket import fastest_flight
from dvop_planner.flight.cone.solver import Conditions
from tests.seeded_problems import any_problem


def whole_routes(problem, sequences):
    routes = np.array([[0, *np.add(sequence, 1), -1] for sequence in sequences])
    return problem.waypoints(), routes, Conditions(problem.vehicle, problem.start_velocity, problem.end_velocity)


@pytest.mark.parametrize("seed", range(12))
def test_an_estimate_is_within_two_thousandths_of_the_bracket(seed):
    problem = any_problem(seed)
    [time] = estimate.flight_times(*whole_routes(problem, [range(5)]))
    lower, flight = fastest_flight(problem, range(5))
    assert lower * 0.998 <= time <= flight.duration * 1.002
    assert lower * 0.99 <= estimate.least_times(*whole_routes(problem, [range(5)])) <= flight.duration


def test_a_stretched_leg_is_not_underestimated():
    problem = dv.Problem([(1, 0)], start=(0, 0), end=(2, 0), vehicle=dv.Vehicle(3, 1.5, 0), start_velocity=(3, 0))
    [time] = estimate.flight_times(*whole_routes(problem, [[0]]))
    truth = 2 + 2 * (1 / 1.5) ** 0.5  # stop after 3 m, and come back by 1 m
    assert time == pytest.approx(truth, rel=5e-3)
    assert 0.97 * truth < estimate.least_times(*whole_routes(problem, [[0]])) <= truth


@pytest.mark.parametrize("seed", range(12))
def test_the_routes_that_fit_are_those_whose_estimate_does(seed):
    routes = whole_routes(any_problem(seed), permutations(range(5), 2))
    times = estimate.flight_times(*routes)
    for time in times.min() / 2, np.sort(times)[10], np.sort(times)[10] * (1 - 1e-9), times.max() * 2:
        assert estimate.fit_within(*routes, time).tolist() == (times <= time).tolist()


def test_a_time_does_not_depend_on_its_batch(monkeypatch):
    rng = np.random.default_rng(0)
    routes = whole_routes(dv.instances.random_ball(0), [rng.permutation(15)[:3] for _ in range(500)])
    times = estimate.flight_times(*routes)
    monkeypatch.setattr(estimate, "_BATCH", 64)
    assert estimate.flight_times(*routes).tolist() == times.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_the_cone_planner_agrees_with_ipopt(seed, assert_flies, cone_flight):
    problem = any_problem(seed, size=2)
    assert_flies(problem, (0, 1), nlp.full(problem, (0, 1), cone_flight))
    for program in nlp.full, nlp.end_relaxed, nlp.start_relaxed:
        assert 0.999 < program(problem, (0, 1)).duration / program(problem, (0, 1), cone_flight).duration < 1.02
