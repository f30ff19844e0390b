import dataclasses
import re
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely

import dvop_lib as dv
from dvop_planner import cli
from dvop_planner.model.geodesy import heights
from dvop_planner.reports.warnings import figures, hazards
from tests.planner.closed_form import round_the_crane, site, stop_and_go, yard
from tests.stored_cases import DATA

VEHICLE = "--max-speed 12 --max-thrust-acceleration 15"
FAULTS = {
    "far": f"--start 0,0,0 {VEHICLE}",
    "sag": f"--start 0,0,0 {VEHICLE}",
    "overshoot": "--start 0,0,0 --end 210,0,0 --max-speed 15 --max-thrust-acceleration 15",
    "descent": f"--start 0,0,0 {VEHICLE}",
    "lawnmower": "--start 0,0,30 --autopilot px4",
    "north_south": "--start 50,14,30 --max-speed 20 --max-thrust-acceleration 15",
}


@pytest.fixture
def fly(tmp_path, monkeypatch, capsys, caplog):
    """This function returns what `route` says, what `export` says, and the exported samples."""
    monkeypatch.chdir(tmp_path)

    def said(*arguments):
        caplog.clear()
        assert cli.main(arguments) == 0
        return " ".join([*capsys.readouterr().out.split(), *caplog.messages])

    def fly(name, flags=""):
        summary = said("route", str(DATA / f"faults/{name}.csv"), *f"{FAULTS[name]} {flags} --out plan.json".split())
        return summary, said("export", "plan.json", "--out", "flight.csv"), pd.read_csv("flight.csv")

    return fly


def number(before, text):
    """Return the number that follows the words `before` in the text."""
    return float(re.search(rf"{before} (-?[\d.]+)", text)[1])


def parabola(climb, push, seconds, **changes):
    """Return a vertical flight of one step, from the climb rate `climb` under the acceleration `push`."""
    problem = site(start_velocity="free", end_velocity="free", **changes)
    flight = dv.Trajectory(problem.start, (0, 0, climb), [seconds], [(0, 0, push)], [])
    return dv.Plan(problem, "test", 0, (), flight)


def test_a_flight_from_a_pad_gives_its_tilt_rates_and_heights_twice(fly):
    *texts, samples = fly("far")
    tilt = np.degrees(np.arctan2(np.hypot(samples.ax, samples.ay), samples.az + 9.81)).max()
    assert samples.z.min() < -1
    for text in texts:
        assert number("Tilts by up to", text) == pytest.approx(tilt, abs=3)
        assert number("Climbs at up to", text) == pytest.approx(samples.vz.max(), abs=0.2)
        assert number("descends at up to", text) == pytest.approx(-samples.vz.min(), abs=0.2)
        assert number("a height of", text) == pytest.approx(samples.z.min(), abs=0.06)
        assert "--floor 0" in text and "--max-tilt" in text


def test_the_advised_floor_mends_the_flight_from_a_pad(fly):
    *texts, samples = fly("far", "--floor 0")
    assert number("Time", texts[0]) == pytest.approx(168.64, rel=1e-3)
    assert samples.z.min() >= -1e-6
    assert all("a height of 0 m" in text and "sinks" not in text for text in texts)


@pytest.mark.parametrize("flags", ["--floor 30 --ceiling 32", "--floor 30 --ceiling 30", "--autopilot mrs"])
def test_a_mission_of_20_km_keeps_its_exported_altitudes(fly, flags):
    *texts, samples = fly("north_south", flags)
    assert samples.alt.between(30 - 1e-6, (32 if "32" in flags else 30) + 1e-6).all()
    assert (samples.lat.max(), samples.lat.min()) == pytest.approx((50.09, 49.91), abs=1e-5)
    assert all("an altitude of 30 m" in text and "clearance" not in text for text in texts)


def test_a_preset_leaves_no_warning(fly, caplog):
    summary, _, _ = fly("sag", "--autopilot mrs --max-speed 8 --max-deviation 20")
    assert "Warning" not in summary
    assert cli.main(["export", "plan.json", "--format", "mrs", "--dt", "0.05", "--out", "flight.txt"]) == 0
    [message] = caplog.messages
    assert "select MRS's constraint set 'fast'" in message


def test_a_sag_is_measured_from_its_own_leg(fly):
    for text in fly("sag")[:2]:
        assert number("sinks to .*?,", text) == pytest.approx(4.5, abs=0.1)
        assert "limit it with --takeoff --floor 30" in text  # the start is under that floor


def test_a_take_off_is_advised_only_where_it_helps():
    flight = dv.Trajectory((0, 0, 2), (0, 0, 30), [1, 2], [(0, 0, -32), (0, 0, 2)], [1])  # it sags from 16 m to 15 m
    problem = site(targets=[(0, 0, 16)], rewards=None, names=None, end=(0, 0, 16), max_speed=30, gravity=0)
    for changes, remedy in (
        ({}, "with `takeoff=True` `floor=16`"),
        ({"start_velocity": "free"}, "the lower points apart"),
    ):
        assert remedy in next(hazards(dv.Plan(problem.replace(**changes), "test", 0, (0,), flight)))


@pytest.mark.parametrize("plan", [round_the_crane(), stop_and_go(yard(required=None), [])])
def test_a_take_off_is_neither_a_sag_nor_an_overshoot(plan):
    assert figures(plan)["Heights"] == "Flies at a height of 8 m, apart from the take-off and landing."
    assert not list(hazards(plan))


def test_a_swing_off_a_lawnmowers_lines_is_said(fly):
    *texts, samples = fly("lawnmower")
    plan = dv.read_plan("plan.json")
    legs = shapely.linestrings(list(pairwise(plan.problem.waypoints()[:, :2])))
    leg_of_sample = np.searchsorted(plan.trajectory.visit_times, samples.t)
    departure = shapely.distance(legs[leg_of_sample], shapely.points(samples.x, samples.y)).max()
    assert departure > 10
    for text in texts:
        assert number("Swings up to", text) == number("swings", text) == pytest.approx(departure, abs=0.06)
        assert "limit it with --max-deviation" in text


@pytest.mark.parametrize(("swing", "limit", "warns"), [(1.9, None, False), (2.1, None, True), (2.1, 3, False)])
def test_a_swing_is_a_warning_only_if_it_is_wide_and_has_no_limit(swing, limit, warns):
    flight = dv.Trajectory((0, 0, 2), (5, swing, 0), [4], [(0, -swing / 2, 0)], [])
    plan = dv.Plan(site(end=(20, 0, 2), max_deviation=limit), "test", 0, (), flight)
    assert figures(plan)["Sideways"] == f"Swings up to {swing} m wide of the leg from the start to the end."
    assert any("`max_deviation`" in hazard for hazard in hazards(plan)) == warns


def test_an_overshoot_is_said(fly):
    for text in fly("overshoot")[:2]:
        assert number("climbs to .*?,", text) == pytest.approx(2.5, abs=0.1)
        assert "limit it with --ceiling 120" in text


def test_a_drop_to_the_pad_is_said(fly):
    assert all("descends at up to 12 m/s" in text for text in fly("descent")[:2])


def test_heights_are_the_exported_altitudes(fly):
    *texts, samples = fly("north_south")
    lowest = samples.loc[samples.alt.idxmin()]
    assert lowest.alt < 30 - 7.8  # the Earth's curve alone, under a straight line of 20 km
    for text in texts:
        assert number("an altitude of", text) == number("sinks to", text) == pytest.approx(lowest.alt, abs=0.06)


@pytest.mark.parametrize(
    ("plan", "warning"),
    [
        (parabola(-3, 2, 3), "sinks to -0.25 m on the way from the start to the end, 2.2 m below that leg"),
        (parabola(-3, 2, 3, origin=(50, 14, 300.05)), "sinks to 299.8 m"),
        (parabola(-3, 2, 3, origin=(50, 14, 300)), "limit it with `floor=302`"),
        (parabola(-3, 2, 3, start=(0, 0, 1.239), end=(0, 0, 1.239)), "`floor=1.23`"),
        (parabola(3, -2, 3, start=(0, 0, 1.231), end=(0, 0, 1.231)), "`ceiling=1.24`"),
        (parabola(3, -2, 3), "climbs to 4.2 m on the way from the start to the end, 2.2 m above that leg"),
        (parabola(6, -12, 1, ceiling=9), "downwards for 1 s, which is inverted flight. Limit it with `max_tilt`"),
        (parabola(5, -10, 1, ceiling=9, max_tilt=30), "falls almost freely for 1 s"),
    ],
)
def test_closed_forms(plan, warning):
    [said] = hazards(plan)
    assert warning in said


def test_what_a_given_limit_allows_is_a_fact_and_no_warning():
    plan = parabola(-3, 2, 3, floor=-1)
    assert not list(hazards(plan))
    assert "a height of -0.25 m to 2 m. It sinks to -0.25 m on the way" in figures(plan)["Heights"]
    steep = site(vehicle=dv.Vehicle(90, 30, gravity=10))
    assert "tilt reaches 63°" in next(hazards(stop_and_go(steep, [0])))  # atan(20 / 10)
    assert not list(hazards(stop_and_go(steep.replace(max_tilt=70), [0])))


@pytest.mark.parametrize("limits", [{}, {"ceiling": 9}])
def test_an_overshoot_of_two_centimetres_is_not_worth_a_word(limits):
    plan = parabola(0.2, -1, 0.4, **limits)
    assert not list(hazards(plan)) and "above" not in figures(plan)["Heights"]


def test_a_deep_sag_aloft_does_not_hide_a_dip_into_the_ground():
    problem = site(targets=[(0, 0, 32), (0, 0, 32)], rewards=None, names=None)
    flight = dv.Trajectory((0, 0, 2), (0, 0, -1), [4, 1, 2], [(0, 0, 4.25), (0, 0, -32), (0, 0, 16)], [1, 3])
    plan = dv.Plan(problem.replace(end=(0, 0, 32)), "test", 0, (0, 1), flight)
    assert re.findall(r"(\S+) m below", " ".join(hazards(plan))) == ["0.12", "8"]


def test_steps_with_no_thrust_or_no_time_have_no_tilt():
    flight = dv.Trajectory((0, 0, 2), (0, 0, 0), [1, 0], [(1e-9, 0, -10 - 1e-9), (9, 0, 0)], [])
    assert "Tilt" not in figures(dataclasses.replace(parabola(0, 0, 1), trajectory=flight))


def test_without_gravity_the_tilt_is_that_on_earth():
    plan = stop_and_go(site(vehicle=dv.Vehicle(90, 9.81, gravity=0)), [0])
    assert figures(plan)["Tilt"].startswith("Tilts by up to 45°, if flown under")


@pytest.mark.parametrize("seed", range(12))
def test_sags_and_overshoots_agree_with_dense_samples(seed):
    rng = np.random.default_rng(seed)
    flight = dv.Trajectory((0, 0, 0), (20, 0, 0), rng.uniform(0, 200, 9), rng.normal(0, 2e-3, (9, 3)), [3, 6])
    stops = [0, *flight.visit_times, flight.duration]
    start, *targets, end = flight.at(stops)[0]
    frame = {"origin": [None, (50, 14, 300), (-70, 170, 0)][seed % 3], "z_is_altitude": seed % 3 == 2}
    problem = dv.Problem(targets, start=start, end=end, vehicle=dv.Vehicle(30, 15), **frame)
    text = " ".join(hazards(dv.Plan(problem, "test", 0, (0, 1), flight)))
    legs = [heights(problem, flight.at(np.linspace(*ends, 3000))[0]) for ends in pairwise(stops)]
    for preposition, side in ("below", -1), ("above", 1):
        worst = max((side * leg).max() - (side * leg[[0, -1]]).max() for leg in legs)
        said = max(map(float, re.findall(rf"(\S+) m {preposition}", text)), default=0)
        assert said == pytest.approx(worst, abs=0.01 if 0.1 < worst < 1 else 0.1)
