"""The estimate of a mission's time, against a linear program of its rules and against sums by hand."""

import dataclasses
import json
import math
import re

import numpy as np
import pytest
from pymap3d import geodetic2enu
from scipy.optimize import linprog

import dvop_lib as dv
from dvop_planner.flight.straight import straight_flight
from dvop_planner.mission.estimate import leg_seconds, mission_seconds, s_curve_seconds
from dvop_planner.mission.waypoints import mission_of, mission_through
from dvop_planner.model.autopilots import AUTOPILOTS, autopilot_of, preset_vehicle
from tests.planner.closed_form import inspection, stop_and_go
from tests.seeded_problems import any_problem, with_envelope

AGILE = dv.Vehicle(30, 30)  # which leaves every limit to the autopilot


def farthest(time, speed, acceleration, jerk, steps=150):
    """Return how far a point gets from rest to rest in this time, with a constant jerk in each step."""
    dt = time / steps
    ages = dt * (np.arange(1, steps + 1)[:, None] - np.arange(steps))

    def integral(order):
        return (ages.clip(0) ** order - (ages - dt).clip(0) ** order) / math.factorial(order)

    accelerations, speeds, positions = map(integral, (1, 2, 3))
    limits = np.repeat([acceleration, acceleration, speed], steps)
    rows = np.vstack([accelerations, -accelerations, speeds])
    return -linprog(-positions[-1], rows, limits, [accelerations[-1], speeds[-1]], [0, 0], (-jerk, jerk)).fun


@pytest.mark.parametrize("length", [0.5, 8, 40, 120])
@pytest.mark.parametrize("limits", [(12, 3, 4), (10, 2.5, 1), (1.5, 3, 4)])
def test_an_s_curve_is_the_fastest_motion_under_its_limits(length, limits):
    assert farthest(float(s_curve_seconds(length, *limits)), *limits) == pytest.approx(length, rel=5e-3)


def test_a_mission_is_the_sum_of_its_parts():
    problem = dv.Problem([(120, 0, 30)], start=(0, 0, 0), vehicle=AGILE, takeoff=True, holds=[7])
    leg = 120 / 12 + 12 / 3 + 3 / 4
    vertical = 30 / 1.5 + 2 * math.sqrt(1.5 / 4)  # too slow to reach the limit on acceleration
    slow_landing = 10 / 0.7 - 10 / 1.5
    seconds = mission_seconds(mission_of(stop_and_go(problem)), AGILE, "px4")
    assert seconds == pytest.approx(3 + vertical + leg + 7 + leg + vertical + slow_landing)


def test_a_moving_start_brakes_first():
    problem = dv.Problem([(120, 0, 30)], start=(0, 0, 30), end=(120, 0, 0), vehicle=AGILE, takeoff=True)
    at_rest, away = (
        mission_seconds(mission_through(problem, [0], None, None, velocity), AGILE, "px4")
        for velocity in [(0, 0, 0), (-6, 0, 0)]
    )
    braking = 6 / 3 + 3 / 4
    assert away - at_rest == pytest.approx(braking + 6 * braking / 2 / 12)


@pytest.mark.parametrize("seed", range(20))
def test_no_leg_is_estimated_under_the_vehicles_own_time(seed):
    vehicle = with_envelope(any_problem(seed), seed).vehicle if seed % 2 else preset_vehicle("px4", {})
    legs = np.random.default_rng(seed).normal(0, 1, (30, 3)) * np.geomspace(0.01, 300, 30)[:, None]
    own = [straight_flight(vehicle, (0, 0, 0), leg).duration for leg in legs]
    assert (leg_seconds(legs, vehicle, "px4") >= own).all()


def test_an_export_states_the_estimate_of_the_items_that_it_writes(tmp_path, caplog):
    plan = stop_and_go(inspection(budget=40, vehicle=AGILE))
    dv.export(plan, tmp_path / "m.plan")
    take_off, _, *waypoints, landing = json.loads((tmp_path / "m.plan").read_text())["mission"]["items"]
    lat, lon, alt = np.transpose([item["params"][4:] for item in (take_off, *waypoints, landing)])
    east, north, _ = geodetic2enu(lat, lon, 0 * alt, lat[0], lon[0], 0)
    legs = leg_seconds(np.diff(np.column_stack([east, north, alt]), axis=0), AGILE, "px4").sum()
    holds = sum(item["params"][0] for item in waypoints)
    expected = 3 + s_curve_seconds(2, 1.5, 3, 4) + legs + holds + 2 / 0.7 - 2 / 1.5
    assert int(re.search(r"an estimated (\d+) s on PX4", caplog.text)[1]) == math.ceil(expected)
    assert "MAY EXCEED THE BUDGET of 40 s" in caplog.text and "no autopilot has flown it" in caplog.text
    caplog.clear()
    dv.export(dataclasses.replace(plan, problem=plan.problem.replace(budget=200)), tmp_path / "m.plan")
    assert "an estimated" in caplog.text and "EXCEED" not in caplog.text


@pytest.mark.parametrize("name", AUTOPILOTS)
@pytest.mark.parametrize(
    "given",
    [
        {},
        {"max_speed": 10},
        {"max_speed": 4, "max_climb_rate": 1, "max_descent_rate": 1, "max_vertical_acceleration": 1},
        {"max_tilt": 10, "max_thrust_acceleration": 12},
        {"gravity": 3.7, "limits": "per-axis"},
    ],
)
def test_a_preset_is_recognised_with_some_limits_changed(name, given):
    assert autopilot_of(preset_vehicle(name, given)) == name


def test_a_vehicle_of_the_users_own_is_no_preset():
    assert autopilot_of(dv.Vehicle(12, 13.15)) is None
    own = {"max_tilt": 20, "max_vertical_acceleration": 2.5, "max_climb_rate": 5, "max_descent_rate": 1.5}
    assert autopilot_of(dv.Vehicle(9, 15, **own)) is None
