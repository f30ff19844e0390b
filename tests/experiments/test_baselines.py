from itertools import pairwise, permutations

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.flight import ltd
from dvop_lib.runtime.stopping import StoppingCriterion
from dvop_lib.solve import make_plan
from experiments.baselines import kop, vt_mpc
from experiments.baselines.guesses import OUR_GUESSES


def small(seed, velocity):
    rng = np.random.default_rng(seed)
    vehicle = dv.Vehicle(2, 1, gravity=0, limits="per-axis")
    ends = {"start_velocity": velocity, "end_velocity": velocity}
    return dv.Problem(rng.uniform(-4, 4, (4, 2)), rng.integers(1, 9, 4), start=(0, 0), vehicle=vehicle, **ends)


def least_times_by_enumeration(problem, speeds):
    """Every order of every subset, in double precision."""
    grid, limits = list(map(tuple, kop.velocity_grid(problem, speeds))), ltd.full_limits(problem)
    ends = grid if problem.start_velocity == "free" else [problem.start_velocity]
    points, velocities = problem.waypoints(), [ends, *[grid] * 4, ends]
    legs = {
        (i, j): np.array(
            [
                [ltd.fly(tuple(points[j] - points[i]), v, w, limits)[0].duration for w in velocities[j]]
                for v in velocities[i]
            ]
        )
        for i, j in permutations(range(6), 2)
    }
    for order in (order for count in range(1, 5) for order in permutations(range(4), count)):
        times = np.zeros(len(ends))
        for leg in pairwise([0, *(target + 1 for target in order), 5]):
            times = (times[:, None] + legs[leg]).min(axis=0)
        yield problem.reward_of(order), times.min()


@pytest.mark.parametrize(("seed", "velocity", "speeds"), [(0, "free", [1]), (1, "rest", [0.5]), (2, "rest", [0, 0.6])])
def test_the_kop_is_solved_exactly_and_its_flights_can_be_flown(seed, velocity, speeds, assert_flyable):
    problem, budgets = small(seed, velocity), [0.1, 10, 13, 16, 40]
    flights = list(least_times_by_enumeration(problem, speeds))
    solutions = kop.solve(problem, speeds, budgets)
    assert solutions[0] is None
    for budget, solution in zip(budgets[1:], solutions[1:], strict=True):
        reward, time = max((reward, -time) for reward, time in flights if time <= budget)
        plan = make_plan(problem.replace(budget=budget), "kop", 0, solution, StoppingCriterion())
        assert_flyable(plan)
        assert (plan.reward, plan.duration) == pytest.approx((reward, -time), abs=1e-4)


def test_the_grids_have_eight_headings_and_one_standstill():
    problem = small(0, "rest")
    assert len(kop.velocity_grid(problem, kop.KOP_6_SPEEDS)) == 5 * 8 + 1
    assert np.linalg.norm(kop.velocity_grid(problem, [0.5]), axis=1) == pytest.approx([1] * 8)


def test_vt_mpc_collects_what_lies_on_its_way_and_not_what_is_out_of_reach():
    vehicle = dv.Vehicle(3, 1.5, gravity=0)
    problem = dv.Problem([(4, 0), (2, 0.3), (0, 40)], [20, 20, 20], start=(0, 0), end=(6, 0), vehicle=vehicle, budget=6)
    flight = vt_mpc.solve(problem, seed=0)
    assert flight.converged
    assert flight.sequence == (1, 0)
    assert flight.times[-1] == pytest.approx(6)
    for point in (0, 0, 0), (2, 0.3, 0), (4, 0, 0), (6, 0, 0):
        assert np.linalg.norm(flight.positions - point, axis=1).min() < 0.05
    speeds = np.linalg.norm(np.diff(flight.positions, axis=0), axis=1) / np.diff(flight.times)
    assert speeds.max() < 3.1


def test_our_first_guesses_are_two_circles_and_a_tour_from_the_start():
    problem = dv.Problem([(8, 0), (0, 0), (1, 3)], [3, 1, 0], start=(6, -2), end=(5, -2), vehicle=dv.Vehicle(3, 15))
    # The centroid of the rewards is (6, 0).
    for name, second in ("anticlockwise", (8, 0)), ("clockwise", (4, 0)):
        assert OUR_GUESSES[name](problem, 4)[[0, 1, 2, 4], :2] == pytest.approx(
            np.array([(6, -2), second, (6, 2), (6, -2)])
        )
    nodes = [tuple(node) for node in OUR_GUESSES["tour"](problem, 20)[:, :2]]
    corners = [nodes.index(point) for point in [(6, -2), (8, 0), (1, 3), (0, 0), (5, -2)]]
    assert corners == sorted(corners)


def test_a_run_of_vt_mpc_that_is_cut_short_stays_near_its_guess_and_has_not_converged(monkeypatch):
    monkeypatch.setattr(vt_mpc, "MAX_WORK", 0)
    problem = dv.instances.tsiligirides_set_2(10)
    flight = vt_mpc.solve(problem, 0, "tour")
    assert not flight.converged
    assert flight.positions == pytest.approx(OUR_GUESSES["tour"](problem, 33), abs=0.1)


def test_a_problem_of_another_kind_is_refused():
    with pytest.raises(dv.InputError, match="per-axis"):
        kop.solve(dv.instances.tsiligirides_set_2(), [1], [10])
    with pytest.raises(dv.InputError, match="start at rest"):
        vt_mpc.solve(dv.instances.tsiligirides_set_2(10).replace(start_velocity="free"), 0)
