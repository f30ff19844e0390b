"""Exported missions are loaded by pymavlink, and judged by what PX4, ArduCopter and their ground stations demand."""

import dataclasses
import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pymavlink import mavwp

import dvop_lib as dv
from dvop_planner.model.geodesy import corners_in_degrees, to_degrees
from tests.planner.closed_form import inspection, stop_and_go
from tests.stored_cases import DATA

VEHICLE = dv.Vehicle(9, 14, gravity=10)
MISSIONS = sorted((DATA / "faults").glob("*.waypoints"))


def loaded(path):
    """Return rows of command, frame, first parameter, second parameter, latitude, longitude and altitude."""
    if path.suffix == ".plan":
        mission = json.loads(path.read_text())["mission"]
        assert [item["doJumpId"] for item in mission["items"]] == list(range(1, len(mission["items"]) + 1))
        assert all(item["params"][3] is None for item in mission["items"] if item["command"] != 178)
        items = [(i["command"], i["frame"], *i["params"][:2], *i["params"][4:]) for i in mission["items"]]
        return [(16, 0, 0, 0, *mission["plannedHomePosition"]), *items]
    assert all(len(line.split("\t")) == 12 and "nan" not in line for line in path.read_text().splitlines()[1:])
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    assert [item.current for item in loader.wpoints] == [1] + [0] * (loader.count() - 1)
    return [(i.command, i.frame, i.param1, i.param2, i.x, i.y, i.z) for i in loader.wpoints]


def flown(path):
    """Return the take-off, the waypoints and the landing of a mission that can be started from the ground."""
    home, take_off, speed, *waypoints, landing = loaded(path)
    assert (home[:2], take_off[0], speed[:4], landing[0]) == ((16, 0), 22, (178, 2, 1, 9), 21)
    assert {item[:2] for item in waypoints} <= {(16, take_off[1])}
    ground = home[6] if take_off[1] == 0 else 0
    assert all(item[6] > ground and any(item[4:6]) for item in (take_off, *waypoints))
    return take_off, waypoints, landing


@pytest.fixture(params=["m.waypoints", "m.plan"])
def out(request, tmp_path):
    return tmp_path / request.param


@pytest.fixture
def table(tmp_path):
    def table(start=(-33.9, 151.2, 30), altitudes=(45, 50.5), **fields):
        (tmp_path / "site.csv").write_text("lat,lon,alt\n-33.9001,151.2003,{}\n-33.81,151.25,{}".format(*altitudes))
        return stop_and_go(dv.read_problem(tmp_path / "site.csv", start=start, vehicle=VEHICLE, **fields))

    return table


@pytest.mark.parametrize("path", MISSIONS, ids=lambda path: path.stem)
def test_a_mission_is_read_back_as_the_same_problem(out, path):
    problem = dv.read_problem(path, vehicle=VEHICLE)
    dv.export(stop_and_go(problem), out)
    take_off, waypoints, _ = flown(out)
    assert min(item[6] for item in waypoints) >= take_off[6] == problem.origin.alt + 30
    again = dv.read_problem(out, vehicle=VEHICLE)
    assert again.waypoints() == pytest.approx(problem.waypoints(), abs=2e-3)
    assert again.replace(targets=problem.targets, end=problem.end, names=problem.names) == problem


def test_a_mission_takes_off_goes_round_its_zones_holds_and_lands(out, caplog):
    plan = stop_and_go(inspection(budget=None))
    dv.export(plan, out)
    take_off, waypoints, landing = flown(out)
    first, *_, last = plan.detours
    expected = to_degrees(plan.problem, [*first, *plan.problem.targets, *last, (0, 0, 2)])
    assert np.array([item[4:] for item in waypoints]) == pytest.approx(expected, abs=1e-8)
    assert (take_off[6], [item[2] for item in waypoints], landing[6]) == (2, [0, 0, 3, 0, 1.5, 0], 0)
    assert "no camera command" in caplog.text
    assert ("holds no fence" in caplog.text) == (out.suffix == ".waypoints")


def test_the_corners_of_detours_do_not_come_back_as_targets(out, caplog):
    plan = stop_and_go(inspection(budget=None))
    dv.export(plan, out)
    assert "whole seconds" in caplog.text
    caplog.clear()
    again = dv.read_problem(out, vehicle=VEHICLE)
    assert again.waypoints() == pytest.approx(plan.problem.waypoints(), abs=2e-3)
    assert (again.holds, again.floor, "ignored" in caplog.text) == (plan.problem.holds, 2, False)
    assert ("GIVE THE ZONES AGAIN" in caplog.text) == (out.suffix == ".waypoints")
    caplog.clear()
    zone = corners_in_degrees(plan.problem, plan.problem.keep_out[0]).tolist()
    assert len(dv.read_problem(out, vehicle=VEHICLE, keep_out=[zone]).targets) == 3
    assert "GIVE THE ZONES" not in caplog.text


def test_a_plan_holds_the_zones_as_its_fence(tmp_path):
    problem = inspection(budget=None)
    dv.export(stop_and_go(problem), tmp_path / "m.plan")
    again = dv.read_problem(tmp_path / "m.plan", vehicle=VEHICLE)
    for name in "targets", "holds", "keep_out", "keep_in", "floor", "end":
        assert np.array(getattr(again, name)) == pytest.approx(np.array(getattr(problem, name)), abs=1e-5)


@pytest.mark.parametrize(("frame", "code"), [("home", 3), ("terrain", 10)])
def test_a_flight_from_a_hover_takes_off_to_it_and_lands_under_its_end(table, out, caplog, frame, code):
    dv.export(table(altitude_frame=frame), out)
    take_off, waypoints, landing = flown(out)
    assert [take_off[1:], landing[1:]] == [(code, 0, 0, -33.9, 151.2, 30), (code, 0, 0, -33.9, 151.2, 0)]
    assert [item[4:] for item in waypoints] == [(-33.9001, 151.2003, 45), (-33.81, 151.25, 50.5), (-33.9, 151.2, 30)]
    assert "ends in the air, at 30 m, but the mission lands" in caplog.text
    assert ("PX4 rejects" in caplog.text) == (frame == "terrain")


def test_a_flight_that_ends_higher_than_its_last_target_climbs_there_before_it_lands(table, out, caplog):
    dv.export(table(altitude_frame="home", end=(-33.9, 151.21, 80)), out)
    assert flown(out)[1][-1][4:] == (-33.9, 151.21, 80)
    assert len(dv.read_problem(out, vehicle=VEHICLE).targets) == 2 and "ZONES" not in caplog.text


@pytest.mark.parametrize(
    ("frame", "ground", "altitudes", "written"),
    [("home", 0, (0, 20), [20, 20]), ("sea", 30, (45, 30), [45, 45]), ("home", 0, (0, 0), [2.5, 2.5])],
)
def test_no_waypoint_lies_on_the_ground(table, out, caplog, frame, ground, altitudes, written):
    dv.export(table((-33.9, 151.2, ground), altitudes, altitude_frame=frame, floor=ground), out)
    take_off, waypoints, landing = flown(out)
    assert ([item[6] for item in waypoints], take_off[6], landing[6]) == (written, written[0], ground)
    assert "the plan has no take-off" in caplog.text and "raised" in caplog.text


def test_a_waypoint_under_home_is_said(table, out, caplog):
    dv.export(table((-33.9, 151.2, 0), (45, -4), altitude_frame="home"), out)
    assert [item[6] for item in loaded(out)[3:]] == [45, -4, 45, 0]  # it climbs out before it lands
    assert "4 m lower than the ground at home" in caplog.text


def test_an_unknown_altitude_frame_is_never_taken_in_silence(table, out, caplog):
    dv.export(table(), out, altitude_frame="sea")
    assert (flown(out)[0][1], "CHECK" in caplog.text) == (0, False)
    dv.export(table(takeoff=True), out)  # from the ground, heights above the start are right in any frame
    assert [item[1:] for item in flown(out)[1][:2]] == [
        (3, 0, 0, -33.9001, 151.2003, 15),
        (3, 0, 0, -33.81, 151.25, 20.5),
    ]
    assert "as above its start" in caplog.text and "CHECK" not in caplog.text
    dv.export(table(), out)
    assert flown(out)[0][1] == 3
    assert "30 to 50.5 m are written as above home" in caplog.text and "`altitude_frame`" in caplog.text


def test_a_frame_cannot_contradict_the_plan(table, out):
    with pytest.raises(dv.InputError, match="altitude_frame is home, but the plan's is sea"):
        dv.export(table(altitude_frame="sea"), out, altitude_frame="home")
    with pytest.raises(dv.InputError, match="must be one of sea, home, terrain"):
        dv.export(table(), out, altitude_frame="ground")
    assert not out.exists()


def test_a_suffix_that_promises_another_format_is_pointed_out(table, tmp_path, caplog):
    dv.export(table(), tmp_path / "m.kmz", dt=60)
    assert (tmp_path / "m.kmz").read_text().startswith("t,x,y") and "so this file is CSV" in caplog.text


def test_kml_shows_the_path_the_targets_and_the_zones(tmp_path):
    names = ['<img src="x">&amp;', "]]>\x00", "Süd"]
    plan = stop_and_go(inspection(names=names, altitude_frame="sea", origin=(50, 14, 200)), [1, 0])
    dv.export(plan, path := tmp_path / "m.kml")
    root = ElementTree.parse(path).getroot()
    folders = [[name.text for name in folder.iterfind(".//{*}name")] for folder in root.iterfind(".//{*}Folder")]
    assert folders == [["Visited", r"]]>\x00", names[0]], ["Skipped", "Süd"]]
    assert {mode.text for mode in root.iterfind(".//{*}altitudeMode")} == {"absolute"}
    line = np.array([fix.split(",") for fix in root.findtext(".//{*}LineString/{*}coordinates").split()], float)
    for point in to_degrees(plan.problem, plan.problem.waypoints(plan.sequence)):
        assert min(math.dist(point[[1, 0, 2]], fix) for fix in line) < 1e-8

    again = dv.read_problem(path, start=(50, 14, 200), vehicle=VEHICLE, keep_out=path, keep_in=path)
    assert (again.rewards, again.holds, again.required) == ((2.5, 5, 1), (0, 3, 1.5), (True, False, False))
    assert [shapely.Polygon(zone).area for zone in (*again.keep_out, again.keep_in)] == pytest.approx([10, 1225], 1e-4)


def test_a_mission_descends_on_the_way_home(out):
    dv.export(stop_and_go(inspection(budget=None), [1, 2]), out)
    *_, roof, over_the_pad = flown(out)[1]
    assert (roof[6], over_the_pad[4:]) == (12, pytest.approx((50.076, 14.418, 2)))


def test_a_level_way_home_takes_no_waypoint(out):
    dv.export(stop_and_go(inspection(keep_out=None), [1]), out)
    assert len(flown(out)[1]) == 1


@pytest.mark.parametrize(("frame", "mode"), [("home", 1), ("sea", 2), ("terrain", 4)])
def test_items_have_the_altitude_mode_of_qgroundcontrol(table, tmp_path, frame, mode):
    dv.export(table(altitude_frame=frame), tmp_path / "m.plan")
    items = [item for item in json.loads((tmp_path / "m.plan").read_text())["mission"]["items"] if item["frame"] != 2]
    assert [(item["AltitudeMode"], item["Altitude"]) for item in items] == [(mode, item["params"][6]) for item in items]
    assert all("AMSLAltAboveTerrain" in item for item in items)


def test_the_balloons_of_kml_show_reward_and_hold(tmp_path):
    dv.export(stop_and_go(inspection(), [1, 0]), tmp_path / "m.kml")
    root = ElementTree.parse(tmp_path / "m.kml").getroot()
    [mast] = [mark for mark in root.iterfind(".//{*}Placemark") if mark.findtext("{*}name") == "Mast"]
    text = root.findtext(f".//{{*}}Style[@id='{mast.findtext('{*}styleUrl')[1:]}']//{{*}}text")
    for datum in mast.iterfind(".//{*}Data"):
        text = text.replace(f"$[{datum.get('name')}]", datum.findtext("{*}value"))
    assert text == "Visited: reward 5.0, hold 3.0 s, required False"


def test_a_plan_in_metres_is_placed_at_an_origin(out):
    plan = stop_and_go(inspection(budget=None))
    dv.export(plan, out)
    placed = out.read_text()
    dv.export(stop_and_go(plan.problem.replace(origin=None, z_is_altitude=False)), out, origin=plan.problem.origin)
    assert out.read_text() == placed
    with pytest.raises(dv.InputError, match="lies on the Earth already"):
        dv.export(plan, out, origin=(50, 14, 0))


@pytest.mark.parametrize(("stops", "named"), [(497, ["PX4"]), (715, ["PX4", "ArduPilot"]), (496, [])])
def test_a_mission_that_an_autopilot_cannot_hold_is_said(out, caplog, stops, named):
    targets = [(i % 2, i, 2) for i in range(stops)]
    problem = dv.Problem(
        targets, start=(0, 0, 0), vehicle=VEHICLE, takeoff=True, origin=(50, 14, 0), z_is_altitude=True
    )
    dv.export(stop_and_go(problem), out)
    assert len(loaded(out)) == stops + 4
    assert re.findall(r"items, but (\w+) usually holds", caplog.text) == named


def in_the_air(problem):
    """Return a plan that is made over the mast, and goes to the roof."""
    rest = problem.replace(start=problem.targets[0], required=None, keep_out=None, keep_in=None)
    return dataclasses.replace(stop_and_go(rest, [2]), method="replan")


@pytest.mark.parametrize("frame", [None, "home", "sea"])
@pytest.mark.parametrize("end", [(0, 0, 0), (5, 5, -3), (5, 5, 1)])
def test_a_mission_that_begins_in_the_air_has_no_take_off_and_the_first_ones_altitudes(out, caplog, frame, end):
    problem = inspection(origin=(50, 14, 300), altitude_frame=frame, end=end, budget=None)
    dv.export(stop_and_go(problem, [1, 2]), out)
    *_, roof, over_the_pad, landing = loaded(out)
    caplog.clear()
    dv.export(in_the_air(problem), out)
    home, speed, *rest = loaded(out)
    assert (speed[0], rest) == (178, [roof, over_the_pad, landing])
    assert home[4:6] == landing[4:6] and "take-off" not in caplog.text
    assert ("CHECK THE ALTITUDES" in caplog.text) == (frame is None and end[2] != 0)


def test_a_plan_in_metres_that_begins_in_the_air_is_measured_from_its_pad(out):
    problem = inspection(origin=None, z_is_altitude=False, altitude_frame=None, start=(0, 0, -5), end=(0, 0, -5))
    dv.export(in_the_air(problem), out, origin=(50, 14, 300))
    assert [item[6] for item in loaded(out)[2:]] == [17, 7, 0]


def test_a_moving_start_begins_in_the_air(out, caplog):
    problem = inspection(start=(-8, 0, 2), start_velocity=(4, 0, 0), keep_out=None, required=None, altitude_frame=None)
    rest = stop_and_go(problem.replace(start=(0, 0, 2), start_velocity="rest"), []).trajectory
    braking = dv.Trajectory(problem.start, (4, 0, 0), [4, *rest.durations], [(-1, 0, 0), *rest.accelerations], [])
    dv.export(dv.Plan(problem, "test", 0, (), braking), out)
    home, speed, landing = loaded(out)
    assert (speed[0], landing[0], landing[4:]) == (178, 21, home[4:]) and "take-off" not in caplog.text
