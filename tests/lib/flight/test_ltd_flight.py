import json
import math

import numpy as np
import pytest

import dvop_lib as dv
from dvop_lib.flight import ltd
from dvop_lib.flight.ltd_flight import axis_flight, ltd_flight
from dvop_lib.model.errors import InputError
from dvop_planner.flight.bracket import bracket
from dvop_planner.model.documents import problem_from
from tests.awkward import KINDS, awkward_problem
from tests.helpers import any_problem, assert_flies, reference_file


def dash(end, vehicle, **conditions):
    return dv.Problem([], start=(0, 0, 0), end=end, vehicle=vehicle, **conditions)


@pytest.mark.parametrize("kind", KINDS)
def test_every_flight_can_be_flown(kind):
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
    assert ltd_flight(dash(end, dv.Vehicle(100, 15, gravity))).duration == pytest.approx(time, rel=2e-3)


def test_a_long_dash_gets_the_whole_speed():
    assert ltd_flight(dash((900, 400, 100), dv.Vehicle(3, 6, 0))).duration == pytest.approx(330.5, rel=5e-3)


def test_per_axis_limits_are_not_decomposed():
    flight = ltd_flight(dash((1, 2, 10), dv.Vehicle(100, 15, 9, "per-axis")))
    assert flight.duration == pytest.approx(math.sqrt(2 * 10 * (1 / 6 + 1 / 24)))


def test_free_ends_speed_up_to_the_limit():
    problem = dash((30, 0, 0), dv.Vehicle(3, 1.5, 0, "per-axis"), start_velocity="free", end_velocity="free")
    assert ltd_flight(problem).duration == pytest.approx(10, rel=1e-3)


def test_a_start_at_full_speed_keeps_it():
    problem = dash((30, 0, 0), dv.Vehicle(3, 1.5, 0), start_velocity=(3, 0, 0))
    assert ltd_flight(problem).duration == pytest.approx(11, rel=1e-3)


def test_a_target_on_a_moving_start_takes_no_time():
    problem = dash((30, 5, 0), dv.Vehicle(3, 1.5, 0), start_velocity=(1, 1, 0))
    assert ltd_flight(problem.replace(targets=[(0, 0, 0)], rewards=[1])).duration == ltd_flight(problem).duration


@pytest.mark.parametrize(("end", "gravity", "dimensions"), [((1, 1, 0), 0, 2), ((1, 1, 1), 0, 3), ((1, 1, 1), 10, 3)])
def test_equal_shares_use_the_whole_limits(end, gravity, dimensions):
    box = ltd.equal_shares(dash(end, dv.Vehicle(3, 11.5, gravity))).box
    assert box.caps[0] == pytest.approx(3 / math.sqrt(dimensions))
    assert np.linalg.norm(np.add(box.up, (0, 0, gravity))[:dimensions]) == pytest.approx(11.5)
    assert np.linalg.norm(np.subtract(box.down, (0, 0, gravity))[:dimensions]) == pytest.approx(11.5)


def test_ltd_is_never_under_the_cone_programs_bound_and_usually_near_it():
    ratios = [ltd_flight(p).duration / bracket(p, range(5), 0.01)[0] for p in map(any_problem, range(20))]
    assert min(ratios) >= 1
    assert np.median(ratios) < 1.2


def test_racing_tracks_match_the_planner_of_teissing_et_al():
    rows = [row for row in json.loads(reference_file("reference/routes.json").read_text()) if "racing" in row["name"]]
    assert len(rows) == 5
    for row in rows:
        duration = ltd_flight(problem_from(row["problem"])).duration
        assert row["lower_bound"] <= duration <= 1.02 * row["pmm_uav_planner_duration"]


def test_axis_flight_is_fastest_or_stretched():
    assert axis_flight(30, 0, 0, 2, 3).durations == pytest.approx((1.5, 8.5, 1.5))
    position, velocity, _ = axis_flight(30, 1, -1, 2, 3, duration=20).at(20)
    assert (position[0], velocity[0]) == pytest.approx((30, -1))


@pytest.mark.parametrize("arguments", [(30, 0, 0, 2, 3, 11), (30, 4, 0, 2, 3), (30, 0, 0, 0, 3), (0, 0, 0, 2, 3, -1)])
def test_axis_flight_refuses_the_impossible(arguments):
    with pytest.raises(InputError):
        axis_flight(*arguments)
