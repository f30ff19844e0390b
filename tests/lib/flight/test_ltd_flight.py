import math

import numpy as np
import pytest

from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_flight import axis_flight, ltd_flight, optimised_path, trajectory_of
from dvop_lib.flight.via_velocities import VELOCITY
from dvop_lib.model.errors import InputError
from dvop_lib.model.problem import Problem
from dvop_lib.model.vehicle import Vehicle


def dash(end, vehicle, **conditions):
    return Problem([], start=(0, 0, 0), end=end, vehicle=vehicle, **conditions)


def test_every_flight_can_be_flown(kind, awkward_problem, assert_flies):
    for seed in range(60):
        problem = awkward_problem(kind, seed)
        assert_flies(problem, range(len(problem.targets)), ltd_flight(problem))


@pytest.mark.parametrize(
    ("end", "gravity", "time"),
    [
        ((3, 4, 12), 0, 2 * math.sqrt(13 / 15)),
        ((6, 8, 0), 9, 2 * math.sqrt(10 / 12)),  # 12 m/s² are left in level flight
        ((0, 0, 10), 9, math.sqrt(2 * 10 * (1 / 6 + 1 / 24))),
    ],
)
def test_ltd_gives_a_straight_dash_the_whole_thrust(end, gravity, time):
    assert ltd_flight(dash(end, Vehicle(100, 15, gravity))).duration == pytest.approx(time, rel=2e-3)


def test_a_long_dash_gets_the_whole_speed():
    assert ltd_flight(dash((900, 400, 100), Vehicle(3, 6, 0))).duration == pytest.approx(330.5, rel=5e-3)


def test_per_axis_limits_are_not_decomposed():
    flight = ltd_flight(dash((1, 2, 10), Vehicle(100, 15, 9, "per-axis")))
    assert flight.duration == pytest.approx(math.sqrt(2 * 10 * (1 / 6 + 1 / 24)))


def test_free_ends_speed_up_to_the_limit():
    problem = dash((30, 0, 0), Vehicle(3, 1.5, 0, "per-axis"), start_velocity="free", end_velocity="free")
    assert ltd_flight(problem).duration == pytest.approx(10, rel=1e-3)


def test_a_start_at_full_speed_keeps_it():
    problem = dash((30, 0, 0), Vehicle(3, 1.5, 0), start_velocity=(3, 0, 0))
    assert ltd_flight(problem).duration == pytest.approx(11, rel=1e-3)


def test_a_target_on_a_moving_start_takes_no_time():
    problem = dash((30, 5, 0), Vehicle(3, 1.5, 0), start_velocity=(1, 1, 0))
    assert ltd_flight(problem.replace(targets=[(0, 0, 0)], rewards=[1])).duration == ltd_flight(problem).duration


@pytest.mark.parametrize(("end", "gravity", "dimensions"), [((1, 1, 0), 0, 2), ((1, 1, 1), 0, 3), ((1, 1, 1), 10, 3)])
def test_equal_shares_use_the_whole_limits(end, gravity, dimensions):
    box = ltd.equal_shares(dash(end, Vehicle(3, 11.5, gravity))).box
    assert box.caps[0] == pytest.approx(3 / math.sqrt(dimensions))
    assert np.linalg.norm(np.add(box.up, (0, 0, gravity))[:dimensions]) == pytest.approx(11.5)
    assert np.linalg.norm(np.subtract(box.down, (0, 0, gravity))[:dimensions]) == pytest.approx(11.5)


@pytest.mark.parametrize("seed", range(5))
def test_the_table_of_a_path_has_its_velocities_and_gives_its_trajectory(seed, any_problem):
    problem = any_problem(seed)
    limits = ltd.full_limits(problem)
    table = optimised_path(problem, None, limits)
    trajectory = ltd_flight(problem)
    _, velocities, _ = trajectory.at([0, *trajectory.visit_times, trajectory.duration])
    assert table[:, VELOCITY : VELOCITY + 3] == pytest.approx(velocities, abs=1e-9)
    assert trajectory_of(table, limits) == trajectory


def test_axis_flight_is_fastest_or_stretched():
    assert axis_flight(30, 0, 0, 2, 3).durations == pytest.approx((1.5, 8.5, 1.5))
    position, velocity, _ = axis_flight(30, 1, -1, 2, 3, duration=20).at(20)
    assert (position[0], velocity[0]) == pytest.approx((30, -1))


@pytest.mark.parametrize("arguments", [(30, 0, 0, 2, 3, 11), (30, 4, 0, 2, 3), (30, 0, 0, 0, 3), (0, 0, 0, 2, 3, -1)])
def test_axis_flight_refuses_the_impossible(arguments):
    with pytest.raises(InputError):
        axis_flight(*arguments)
