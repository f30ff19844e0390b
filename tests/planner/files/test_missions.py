import json

import numpy as np
import pytest

import dvop_lib as dv
from dvop_planner.geodesy import to_degrees
from tests.helpers import reference_file

HOME = 50, 14, 200
A = (50.001, 14)
B = (50.001, 14.002)


def waypoint_text(items, home=HOME):
    """Write a mission of items such as (command, frame, lat, lon, alt), with a hold at the end if there is one."""
    lines = ["QGC WPL 110"]
    for index, (command, frame, lat, lon, alt, *hold) in enumerate([(16, 0, *home), *items]):
        numbers = index, int(not index), frame, command, sum(hold), 0, 0, 0, lat, lon, alt, 1
        lines.append("\t".join(map(str, numbers)).replace("None", "nan"))
    return "\n".join(lines) + "\n"


def simple(command, frame, lat, lon, alt, hold=0):
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": [hold, 0, 0, None, lat, lon, alt]}


def plan_text(items, home=HOME, **members):
    mission = {"plannedHomePosition": home, "items": [simple(*i) if isinstance(i, tuple) else i for i in items]}
    return json.dumps({"fileType": "Plan", "groundStation": "QGroundControl", "mission": mission, **members})


def assert_places(problem, expected):
    """Return the start, the targets and the end, in degrees."""
    assert to_degrees(problem, problem.waypoints()) == pytest.approx(np.array(expected), abs=1e-7)


@pytest.fixture(params=[waypoint_text, plan_text])
def mission(request, open_file):
    return lambda items, home=HOME, **overrides: open_file(request.param(items, home), **overrides)


@pytest.mark.parametrize(
    ("frame", "name", "ground"), [(0, "sea", 200), (5, "sea", 200), (3, "home", 0), (6, "home", 0), (10, "terrain", 0)]
)
def test_altitudes_stay_in_the_files_frame_and_home_is_the_start(mission, caplog, frame, name, ground):
    problem = mission([(16, frame, *A, 230), (82, frame, *B, 240)])
    assert_places(problem, [(50, 14, ground), (*A, 230), (*B, 240), (50, 14, ground)])
    assert (problem.altitude_frame, problem.names) == (name, ("item 1", "item 2"))
    assert f"--start 50,14,{ground}" in caplog.text and "ignored" not in caplog.text


def test_it_is_the_problem_of_the_same_points_in_a_sheet(mission, open_file):
    flags = {"start": (50, 14.001, 25), "floor": 20, "ceiling": 60}
    sheet = open_file("name,lat,lon,alt\nitem 1,50.05,14,30\nitem 2,50,14.05,40", **flags)
    problem = mission([(16, 3, 50.05, 14, 30), (16, 3, 50, 14.05, 40)], **flags)
    assert problem == sheet.replace(altitude_frame="home")
    assert (problem.z_is_altitude, problem.floor, problem.targets[0][2]) == (True, -5, 5)


def test_what_is_not_flown_to_is_no_target_and_is_named(mission, caplog):
    others = [(command, 3, *B, 5) for command in (80, 195, 201, 179, 5001, 5100, 177, 178, 20, 31010)]
    problem = mission([(16, 3, *A, 30, 60), *others, (19, 3, *A, 35, 30), (17, 3, *A, 40)])
    assert_places(problem, [(50, 14, 0), (*A, 30), (*A, 35), (*A, 40), (50, 14, 0)])
    assert caplog.messages[-2] == (
        "dvop: ignored holds of 90 s in all, 1 MAV_CMD 31010 item, 3 camera commands, 1 fence point, 1 home change, "
        "1 jump, 1 loiter, 1 rally point, 1 return command and 1 speed change"
    )


@pytest.mark.parametrize("here", [(0, 0), (None, None)])
def test_here_is_where_the_vehicle_is_and_a_last_landing_is_the_end(mission, here):
    items = [(22, 3, *here, 10), (16, 3, *A, 30), (19, 3, *here, 0, 5), (16, 3, *here, 50), (21, 3, *here, 0)]
    assert_places(mission(items), [(50, 14, 0), (50, 14, 10), (*A, 30), (*A, 50), (*A, 0), (*A, 0)])
    moved = mission(items[:2] + items[-1:], start=(*B, 0), end=(*B, 5))
    assert_places(moved, [(*B, 0), (*B, 10), (*A, 30), (*A, 0), (*B, 5)])


@pytest.mark.parametrize(
    ("items", "frame", "altitudes"),
    [
        ([(16, 0, *A, 230), (16, 3, *B, 40)], "home", [30, 40]),
        ([(22, 3, 0, 0, 10), (16, 0, *A, 230), (21, 0, *B, 0)], "sea", [210, 230, 200]),
        ([(22, 3, 0, 0, 10), (16, 10, *A, 30), (21, 3, *B, 0)], "terrain", [10, 30, 0]),
        ([(16, 3, *A, 30), (16, 3, *B, None)], "home", [30, 30]),
    ],
)
def test_frames_are_converted_where_home_allows_it(mission, items, frame, altitudes):
    problem = mission(items)
    assert problem.altitude_frame == frame
    assert to_degrees(problem, problem.targets)[:, 2] == pytest.approx(altitudes, abs=1e-6)


def test_a_flag_cannot_relabel_the_files_frame(mission):
    assert mission([(16, 3, *A, 30)], altitude_frame="home").altitude_frame == "home"
    with pytest.raises(dv.InputError, match="above home, so --altitude-frame can only be home"):
        mission([(16, 3, *A, 30)], altitude_frame="sea")


def test_a_target_under_the_ground_at_home_is_pointed_out(mission, caplog):
    mission([(16, 0, *A, 30)])
    assert "170 m lower than the ground at home" in caplog.text


@pytest.mark.parametrize(
    ("items", "home", "message"),
    [
        ([(16, 10, *A, 30), (16, 3, *B, 30)], HOME, "above home, but .* above the terrain, and dvop knows no terrain"),
        ([(16, 10, *A, 30), (16, 0, *B, 230)], HOME, "dvop knows no terrain"),
        ([(16, 0, *A, 230), (16, 3, *B, 30)], (50, 14, 0), "lacks home's height"),
        ([(16, 0, *A, 230), (21, 0, *B, 0)], (50, 14, 0), "lacks home's height"),
        ([(16, 0, *A, 230)], (50, 14, 0), "start is missing"),
        ([(16, 3, *A, 30)], (0, 0, 0), "start is missing"),
        ([(22, 3, 0, 0, 30)], (0, 0, 0), "there is no home"),
        ([(16, 1, 5, 5, -3)], HOME, "is in frame 1"),
        ([(16, 3, 501234567, 141234567, 30)], HOME, "their limits are ±90"),
        ([(16, 3, 50, None, 30)], HOME, "lon 'nan' is not a number"),
        ([(203, 2, 0, 0, 0)], HOME, "no position to fly to, only 1 camera command"),
        pytest.param([(16, 3, *A, 30)] * 10_001, HOME, "more than 10,000 targets", id="too many"),
    ],
)
def test_refusals_name_the_cause(mission, items, home, message):
    with pytest.raises(dv.InputError, match=message):
        mission(items, home)


def test_a_plan_with_a_survey_a_structure_scan_an_old_item_and_a_fence(open_file, caplog):
    survey = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [simple(16, 3, *A, 30)]}}
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan"}
    old = {"command": 16, "frame": 3, "params": [0, 0, 0, 0], "coordinate": [*B, 40], "doJumpId": 7}
    problem = open_file(plan_text([survey, scan, old], geoFence={"circles": [{}]}, rallyPoints={"points": [HOME]}))
    assert_places(problem, [(50, 14, 0), (*A, 30), (*B, 40), (50, 14, 0)])
    assert problem.names == ("item 1", "item 7")
    assert "ignored 1 fence, 1 rally point and 1 unexpanded structure scan" in caplog.text


TEXT = waypoint_text([(16, 3, 50.001, 14.002, 30.125)])


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\t", "  "),
        TEXT.replace("\t", ","),
        TEXT.replace("\t", ", "),
        TEXT.replace(".", ","),
        TEXT.replace(".", ",").replace("\t", ";"),
        "\n" + TEXT.replace("\n", " \r\n\r\n# checked\n"),
        TEXT.encode("utf-16"),
        '"' + TEXT.replace("\t", '"\t"').replace("\n", '"\n"')[:-1],
    ],
)
def test_waypoint_files_as_people_save_them(open_file, content):
    assert open_file(content) == open_file(TEXT)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("110", "120"), "QGC WPL 120"),
        (TEXT[:-4], "line 3 does not have the 12 values"),
        (TEXT.replace("30.125", "high"), "line 3: 'high' is not a number"),
        (plan_text([7]), "plan is damaged"),
        (plan_text([{"command": 16, "frame": 3, "params": [0]}]), "item 1: params must have 7 numbers"),
        (plan_text([(16, 3, "50", 14, 30)]), "item 1: params must be a number"),
    ],
)
def test_damage_is_placed(open_file, text, message):
    with pytest.raises(dv.InputError, match=message):
        open_file(text)


@pytest.mark.parametrize("text", [TEXT, plan_text([])])
def test_a_mission_is_not_taken_for_a_plan_of_dvop(tmp_path, text):
    (tmp_path / "mission").write_text(text)
    with pytest.raises(dv.InputError, match="ground station's mission"):
        dv.verify(tmp_path / "mission")


@pytest.mark.parametrize("name", ["dronekit_mpmission.txt", "mission_planner_sample.txt"])
def test_real_waypoint_files_give_the_positions_that_pymavlink_loads(name):
    from pymavlink import mavwp

    path = reference_file(f"missions/{name}")
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    home, *flown = [(item.x, item.y, item.z) for item in loader.wpoints if item.command != 20]
    assert_places(dv.read_problem(path, autopilot="px4"), [home, *flown, home])


def test_real_plans():
    def read(name):
        return dv.read_problem(reference_file(f"missions/qgroundcontrol_sample{name}.plan"), autopilot="px4")

    assert [target[2] for target in read("").targets] == [50] * 4
    document = json.loads(reference_file("missions/qgroundcontrol_sample_with_survey.plan").read_text())
    drawn = document["mission"]["items"][1]["TransectStyleComplexItem"]["VisualTransectPoints"]
    survey = read("_with_survey")
    assert to_degrees(survey, survey.targets)[:, :2] == pytest.approx(np.array(drawn), abs=1e-9)
    for name, cause in ("_with_structured_scan", "structure scan"), ("_without_mission", ""):
        with pytest.raises(dv.InputError, match=f"no position to fly to.*{cause}"):
            read(name)
