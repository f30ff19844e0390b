import math

import numpy as np
import pandas as pd
import pytest

import dvop_lib as dv
from experiments.simulation import quadrotor
from experiments.simulation.tracking import closest_approach, read_log, tracking_errors


@pytest.fixture
def dash():
    """8 m along x in 4 s, past a target in the middle."""
    problem = dv.Problem([(4, 0, 5)], start=(0, 0, 5), end=(8, 0, 5), vehicle=dv.Vehicle(4, 15), budget=4)
    return dv.Plan(problem, "test", 0, (0,), dv.Trajectory((0, 0, 5), (0, 0, 0), [2, 2], [(2, 0, 0), (-2, 0, 0)], [1]))


def test_a_constant_offset_gives_its_own_length(dash):
    log = dash.trajectory.sample(0.3)
    errors = tracking_errors(log.assign(y=0.3, z=5.4), dash)
    assert [errors["rmse"], errors["miss"], errors["miss_xy"]] == pytest.approx([0.5, 0.5, 0.3])
    assert math.isnan(errors["peak_thrust"])


def test_lateness_counts_in_the_rmse_but_misses_no_target(dash):
    log = dash.trajectory.sample(0.001)
    errors = tracking_errors(log.assign(t=log.t + 0.01), dash)
    assert errors["rmse"] == pytest.approx(0.01 * 4 / math.sqrt(3), rel=0.01)
    assert errors["miss"] == pytest.approx(0, abs=1e-9)


def test_closest_approach_of_a_path_that_stands_still():
    assert closest_approach(np.zeros((3, 2)), np.array([3, 4])) == 5


def test_a_simulated_flight_read_back_as_a_log_gives_the_same_errors(dash, tmp_path):
    flown = quadrotor.simulate(dash.trajectory, 30, 3, seed=0)
    flown.assign(t=flown.t + 1024).rename(columns=str.upper).to_csv(tmp_path / "log.csv", encoding="utf-8-sig")
    direct, logged = tracking_errors(flown, dash), tracking_errors(read_log(tmp_path / "log.csv", 1024), dash)
    assert 0.01 < direct["rmse"] < 0.3
    for name in "rmse", "miss", "miss_xy":
        assert logged[name] == pytest.approx(direct[name])


def test_hovering_in_calm_air_takes_a_thrust_of_g():
    flown = quadrotor.simulate(dv.Trajectory((0, 0, 5), (0, 0, 0), [0.2], [(0, 0, 0)], []), 30, 0, seed=0)
    assert np.allclose(flown[["z", "thrust"]], [5, 9.81])


def test_the_rotors_give_no_more_than_the_available_thrust():
    climb = dv.Trajectory((0, 0, 0), (0, 0, 0), [0.5], [(0, 0, 10)], [])
    flown = quadrotor.simulate(climb, 12, 0, seed=0)
    assert flown.thrust.max() == pytest.approx(0.95 * 12, rel=1e-3)
    assert flown.z.iloc[-1] == pytest.approx((0.95 * 12 - 9.81) * 0.5**2 / 2, rel=0.2)  # less lag and drag
    assert quadrotor.simulate(climb, 12, 0, 0, stock_controller=True).thrust.max() == pytest.approx(12, rel=1e-3)


def test_the_logged_thrust_includes_translational_lift():
    flown = quadrotor.simulate(dv.Trajectory((0, 0, 5), (20, 0, 0), [0.01], [(0, 0, 0)], []), 30, 0, seed=0)
    assert flown.thrust[0] == pytest.approx(9.81 + 4 * 3.39e-3 * 20**2 / 0.5)  # four rotors' k_h v², over 0.5 kg


@pytest.mark.slow
def test_a_stock_controller_tracks_a_preset_and_loses_a_plan_with_no_envelope():
    def rmse(**limits):
        plan = dv.route(dv.Problem([(4, 2, 11)], start=(0, 0, 5), end=(8, 0, 8), **limits))
        return tracking_errors(quadrotor.simulate(plan.trajectory, 2 * 9.81, 0, 0, stock_controller=True), plan)["rmse"]

    assert rmse(autopilot="px4") < 0.3 < 1 < rmse(vehicle=dv.Vehicle(9, 15))


def test_the_vehicle_recovers_from_a_plan_that_thrusts_downwards():
    dive = dv.Trajectory((0, 0, 50), (0, 0, 0), [0.4, 2, 1], [(-3, -7, -22), (0.6, 1.4, 4.4), (0, 0, 0)], [])
    flown = quadrotor.simulate(dive, 50, 0, seed=0)
    assert flown[["x", "y", "z"]].iloc[-1].to_numpy() == pytest.approx(dive.at(dive.duration)[0], abs=0.1)


def test_wind_is_seeded_and_has_its_mean_and_gusts():
    wind = quadrotor.wind(400_000, 3, seed=1)
    assert np.array_equal(wind[:50], quadrotor.wind(50, 3, seed=1))
    assert not np.allclose(wind[:50], quadrotor.wind(50, 3, seed=2))
    assert np.linalg.norm(wind.mean(axis=0)) == pytest.approx(3, abs=0.15)
    assert wind.std(axis=0) == pytest.approx([1, 1, 1], abs=0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot read"),
        ("t,x,y\n0,0,0\n", "needs one column z"),
        ("t,x,y,z,Z\n0,0,0,0,0\n", "needs one column z"),
        ("t,x,y,z\n0,0,0,0\n1,0,,0\n", "sample 2 is not four numbers"),
        ("t,x,y,z\n0,0,0,0\n1,0,0,0\n1,0,0,0\n", "sample 3 is not later"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(dv.InputError, match=message):
        read_log(tmp_path / "log.csv")


@pytest.mark.parametrize("times", [[], [0, 1, 2], [1000, 1002, 1004]])
def test_a_log_must_cover_the_plan(dash, times):
    with pytest.raises(dv.InputError, match="does not cover"):
        tracking_errors(pd.DataFrame({"t": times, "x": 0, "y": 0, "z": 0}), dash)
