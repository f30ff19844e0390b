import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.constraints import via_points
from dvop_planner.constraints.steps import Steps
from dvop_planner.constraints.takeoff import airborne
from dvop_planner.flight.sections import route_bounds
from dvop_planner.flight.straight import straight_flight
from tests.seeded_problems import any_problem, with_envelope, with_job
from tests.stored_cases import reference_cases

LEVEL = dv.Vehicle(4, 2, 0)
WALL = [(20, -30), (21, -30), (21, 30), (20, 30)]


def test_a_hold_in_closed_form(assert_flyable):
    """40 m at 4 m/s, and 2 s for the two ramps; 7 s; then 2 m, which is too short to cruise."""
    plan = dv.route(dv.Problem([(40, 0)], start=(0, 0), end=(42, 0), vehicle=LEVEL, holds=[7]))
    assert_flyable(plan)
    assert plan.duration == pytest.approx(12 + 7 + 2) and plan.trajectory.visit_times == pytest.approx([12])
    assert 21 * 0.999 < plan.duration_lower_bound <= 21


def test_a_take_off_in_closed_form(assert_flyable):
    """Up at 3 m/s and down at 1.5 m/s, with ramps of 3 m/s². The target is at the top."""
    plan = dv.route(dv.Problem([(0, 0, 30)], start=(0, 0, 0), takeoff=True, autopilot="px4"))
    assert_flyable(plan)
    assert plan.trajectory.visit_times == pytest.approx([10 + 1]) and plan.duration == pytest.approx(11 + 20 + 0.5)


@pytest.mark.parametrize("seed", range(20))
def test_a_straight_flight_is_flyable_and_at_its_limits(seed, assert_flies):
    problem = with_envelope(any_problem(seed, 1), seed)
    problem = problem.replace(start_velocity="rest", end_velocity="rest", end=problem.targets[0])
    trajectory = straight_flight(problem.vehicle, problem.start, problem.end)
    assert_flies(problem, (), trajectory)
    faster = dv.Trajectory(
        problem.start,
        (0, 0, 0),
        np.divide(trajectory.durations, 1.001),
        np.multiply(trajectory.accelerations, 1.001**2),
        [],
    )
    assert dv.verify(dv.Plan(problem, "test", 0, (), faster))


def test_the_errors_of_many_pieces_do_not_add_up(assert_flies):
    steps = Steps(LEVEL, (0, 0, 0), (0, 0, 0))
    for metres in range(50):
        steps.fly(dv.Trajectory((metres, 0, 0), (0, 0, 0), [1, 1], [(1, 4e-7, 0), (-1, -3.9e-7, 0)], []))
        steps.settle((metres + 1, 0, 0))
        steps.hold(100)
    assert_flies(dv.Problem([], start=(0, 0), end=(50, 0), vehicle=LEVEL), (), steps.trajectory())


def test_coincident_targets_are_each_held(assert_flyable):
    places = [(0, 0), (9, 0), (9, 0), (9, 0), (0, 0)]
    problem = dv.Problem(places, start=(0, 0), vehicle=LEVEL, holds=[1, 2, 0, 3, 4], start_velocity=(1, 0, 0))
    assert_flyable(dv.route(problem))
    plan = dv.solve(problem.replace(start_velocity="rest", budget=2 * 4.25 + 1 + 2 + 3 + 0.1), "exact")
    assert_flyable(plan)
    assert (sorted(plan.sequence), plan.status) == ([0, 1, 2, 3], "optimal")


@pytest.mark.parametrize("seed", range(8))
def test_the_batched_bound_of_a_route_with_stops_is_true_and_close(seed):
    problem = airborne(with_job(with_envelope(any_problem(seed, 4), seed), seed, ground_rules=False))
    problem = problem.replace(holds=[1, 0, 2, seed % 2], start_velocity="rest", end_velocity="rest")
    [bound] = route_bounds(problem, [range(4)], 24, legs=7)
    assert 0.99 * (flown := dv.route(problem).duration) < bound <= flown


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("corridors"), ids=lambda case: case["name"])
def test_a_corridor_is_flown_within_two_percent_of_its_bound(case, assert_flyable):
    plan = dv.route(case["problem"])
    assert_flyable(plan)
    assert case["lower_bound"] * (1 - 1e-4) <= plan.duration <= 1.02 * case["lower_bound"]


def test_no_deviation_at_all_is_a_stop_at_each_corner(assert_flyable):
    plan = dv.route(dv.Problem([(40, 0), (40, 30)], start=(0, 0), vehicle=LEVEL, max_deviation=0))
    assert_flyable(plan)
    assert plan.duration == pytest.approx(120 / 4 + 3 * 2, rel=0.01)


def test_the_last_resort_alone_keeps_every_rule(monkeypatch, assert_flyable):
    monkeypatch.setattr(via_points.Line, "_add_via_points", lambda *_: False)
    problem = dv.Problem([(40, 5), (21, 0)], start=(0, 0), vehicle=LEVEL, keep_out=[WALL], max_deviation=0.1)
    for velocity in "rest", "free", (0.5, 0, 0):
        assert_flyable(dv.route(problem.replace(start_velocity=velocity, end_velocity=velocity)))


def test_a_start_that_cannot_brake_before_a_zone_is_told_so(assert_flyable):
    problem = dv.Problem([(0, 9)], start=(19, 0), vehicle=LEVEL, keep_out=[WALL], start_velocity=(4, 0, 0))
    with pytest.raises(dv.SolverError, match="no room to brake"):
        dv.route(problem)
    assert_flyable(dv.route(problem.replace(start=(15, 0))))


def test_a_long_line_is_flown_in_pieces_at_little_cost(monkeypatch, assert_flyable):
    targets = np.random.default_rng(0).uniform(-30, 15, (45, 2))
    problem = dv.Problem(targets, start=(0, 0), vehicle=LEVEL, keep_out=[WALL])
    whole = dv.route(problem)
    monkeypatch.setattr(via_points, "_LONG_LINE", 10)
    in_pieces = dv.route(problem)
    assert_flyable(in_pieces)
    assert whole.duration < in_pieces.duration < 1.005 * whole.duration
