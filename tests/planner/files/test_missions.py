import json

import numpy as np
import pytest
import shapely

import dvop_lib as dv
from dvop_planner.model.geodesy import to_degrees
from tests.planner.files.archives import zipped
from tests.planner.files.samples import HOME, plan_text, simple, square, waypoint_text, wpml
from tests.stored_cases import DATA

A = (50.001, 14)
B = (50.001, 14.002)


@pytest.fixture(params=[waypoint_text, plan_text])
def mission(request, open_file):
    return lambda items, home=HOME, **overrides: open_file(request.param(items, home), **overrides)


@pytest.mark.parametrize(
    ("frame", "name", "ground"), [(0, "sea", 200), (5, "sea", 200), (3, "home", 0), (6, "home", 0), (10, "terrain", 0)]
)
def test_altitudes_stay_in_the_files_frame_and_home_is_the_start(assert_places, mission, caplog, frame, name, ground):
    problem = mission([(16, frame, *A, 230), (82, frame, *B, 240)])
    assert_places(problem, [(50, 14, ground), (*A, 230), (*B, 240), (50, 14, ground)])
    assert (problem.altitude_frame, problem.names) == (name, ("item 1", "item 2"))
    assert f"`start=(50, 14, {ground})`" in caplog.text and "ignored" not in caplog.text


def test_it_is_the_problem_of_the_same_points_in_a_sheet(mission, open_file):
    flags = {"start": (50, 14.001, 25), "floor": 20, "ceiling": 60}
    sheet = open_file("name,lat,lon,alt\nitem 1,50.05,14,30\nitem 2,50,14.05,40", **flags)
    problem = mission([(16, 3, 50.05, 14, 30), (16, 3, 50, 14.05, 40)], **flags)
    assert problem == sheet.replace(altitude_frame="home")
    assert (problem.z_is_altitude, problem.floor, problem.targets[0][2]) == (True, -5, 5)


def test_what_is_not_flown_to_is_no_target_and_is_named(assert_places, mission, caplog):
    others = [(command, 3, *B, 5) for command in (80, 195, 201, 179, 5000, 5100, 177, 178, 20, 31010)]
    problem = mission([(16, 3, *A, 30, 60), *others, (19, 3, *A, 35, 30), (17, 3, *A, 40)])
    assert_places(problem, [(50, 14, 0), (*A, 30), (*A, 35), (*A, 40), (50, 14, 0)])
    assert problem.holds == (60, 30, 0)
    assert caplog.messages[-2] == (
        "dvop: ignored 1 MAV_CMD 31010 item (item 11), 3 camera commands (item 2, item 3 and item 4), 1 fence point "
        "(item 6), 1 home change (item 5), 1 intermediate return (item 10), 1 jump (item 8), 1 loiter (item 13), 1 "
        "rally point (item 7) and 1 speed setting (item 9); a mission exported from the plan will lack them"
    )


@pytest.mark.parametrize("here", [(0, 0), (None, None)])
def test_here_is_where_the_vehicle_is_and_a_last_landing_is_the_end(assert_places, mission, here):
    waits = [(19, 3, *here, 0, 5), (93, 2, *here, 0, 2)]
    items = [(22, 3, *here, 10), (16, 3, *A, 30, 1), *waits, (16, 3, *here, 50), (21, 3, *here, 0)]
    problem = mission(items)
    assert_places(problem, [(50, 14, 0), (*A, 30), (*A, 50), (*A, 0)])
    assert (problem.takeoff, problem.floor, problem.holds) == (True, 10, (8, 0))
    assert mission(items, hold=3).holds == (8, 3)
    moved = mission(items[:2] + items[-1:], start=(*B, 0), end=(*B, 5))
    assert_places(moved, [(*B, 0), (*A, 30), (*B, 5)])


@pytest.mark.parametrize(
    ("name", "altitudes", "end", "holds"),
    [
        ("land_glide", [30], (49.209, 16.414, 0), None),
        ("land_alt30", [30], (49.202, 16.403, 0), None),
        ("takeoff_skipped", [30, 30, 30], (49.2, 16.4, 0), None),
        ("alt0_keeps_height", [30, 30], (49.2, 16.4, 0), None),
        ("arc_waypoint", [30, 30], (49.2, 16.4, 0), None),
        ("hold_jump", [30, 30], (49.2, 16.4, 0), (30, 30)),
        ("sea_return", [518, 518], (47.397742, 8.545594, 488), None),
    ],
)
def test_a_mission_takes_off_holds_and_lands(caplog, name, altitudes, end, holds):
    problem = dv.read_problem(DATA / f"faults/{name}.waypoints", autopilot="ardupilot")
    assert (problem.takeoff, problem.floor, problem.ceiling, problem.holds) == (True, 30, 30, holds)
    assert to_degrees(problem, problem.targets)[:, 2] == pytest.approx(altitudes)
    assert to_degrees(problem, problem.end)[0] == pytest.approx(end)
    assert ("0 keeps the present altitude" in caplog.text) == name.startswith("alt0")
    assert ("ignored 1 jump" in caplog.text) == (name == "hold_jump")


def test_landings_and_returns_of_every_kind(assert_places, mission, caplog):
    out = [(22, 3, 0, 0, 20), (16, 3, *A, 30)]
    assert_places(mission([*out, (21, 3, *B, -12)]), [(50, 14, 0), (*A, 30), (*B, -12)])
    assert_places(mission([*out, (20, 2, 0, 0, 0), (21, 3, 0, 0, 0)]), [(50, 14, 0), (*A, 30), (50, 14, 0)])
    assert_places(mission([*out, (20, 2, 0, 0, 0)], start=(*B, 25)), [(*B, 25), (*A, 30), (50, 14, 0)])
    assert_places(mission([out[0], (21, 3, *B, 0)]), [(50, 14, 0), (*B, 0)])
    delivery = mission([*out, (21, 3, *B, 0), (22, 3, 0, 0, 20), (16, 3, *A, 40)])
    assert_places(delivery, [(50, 14, 0), (*A, 30), (*B, 30), (*A, 40), (50, 14, 0)])
    assert "1 intermediate landing (item 3) and 1 intermediate take-off (item 4)" in caplog.text


def test_what_follows_the_end_is_never_reached(assert_places, mission, caplog):
    out = [(22, 3, 0, 0, 30), (16, 3, *A, 30)]
    back = (20, 2, 0, 0, 0)
    assert_places(mission([*out, back, (21, 3, *B, 0)]), [(50, 14, 0), (*A, 30), (50, 14, 0)])
    assert_places(mission([*out, (21, 3, *B, 0), back]), [(50, 14, 0), (*A, 30), (*B, 0)])
    with_an_approach = mission([*out, back, (189, 2, 0, 0, 0), (16, 3, *B, 10), (21, 3, *B, 0)])
    assert with_an_approach == mission([*out, back])
    assert "3 unreached items (item 4, item 5 and item 6)" in caplog.text


def test_a_delay_is_a_hold_whatever_position_it_carries(mission):
    assert mission([(16, 3, *A, 30), (93, 3, *B, 40, 10), (16, 3, *B, 30)]).holds == (10, 0)


def test_a_speed_is_lost_unless_it_is_the_vehicles(open_file, tmp_path, caplog):
    text = waypoint_text([(178, 2, 0, 0, 0, 1), (16, 3, *A, 30)]).replace("178\t1\t0", "178\t1\t10")
    open_file(text, max_speed=10)
    dv.read_problem(tmp_path / "input", autopilot="ardupilot")
    assert "speed" not in caplog.text
    dv.read_problem(tmp_path / "input", autopilot="px4")
    assert "give `max_speed=10`" in caplog.text and "1 speed setting (item 1)" in caplog.text


@pytest.mark.parametrize(("altitude", "flags"), [(-5, {}), (30, {"start": HOME})])
def test_a_take_off_that_cannot_happen_is_said(mission, caplog, altitude, flags):
    mission([(22, 3, 0, 0, 30), (16, 3, *A, altitude)], **flags)
    assert "there is no take-off" in caplog.text


def test_flags_outrank_the_take_off(mission, caplog):
    items = [(22, 3, 0, 0, 20), (16, 3, *A, 30), (21, 3, *B, 0)]
    assert (mission(items, floor=25).floor, mission(items, takeoff=False).floor) == (25, None)
    assert mission(items, start_velocity=(0, 0)).takeoff and "vertically" not in caplog.text
    assert not mission(items, start_velocity=(1, 0, 0)).takeoff
    assert "neither takes off nor lands vertically" in caplog.text
    assert mission(items, ceiling=15).height_range == (15, 15)
    assert not mission(items[1:2], start=(*B, 10)).takeoff


def test_fences_are_the_same_zones_in_both_formats(open_file):
    site, zone, centre = square(50, 14, 0.01), square(*B, 0.0002), [50.002, 14]
    drawn = {
        "polygons": [{"inclusion": True, "polygon": site}, {"inclusion": False, "polygon": zone}],
        "circles": [{"inclusion": False, "circle": {"center": centre, "radius": 20}}],
    }
    listed = [*((5001, 0, *c, 0, 4) for c in site), *((5002, 0, *c, 0, 4) for c in zone), (5004, 0, *centre, 0, 20)]
    problem = open_file(plan_text([(16, 3, *A, 30)], geoFence=drawn), clearance=1)
    assert problem == open_file(waypoint_text([(16, 3, *A, 30), *listed]), clearance=1)
    sizes = [shapely.Polygon(corners).area for corners in (problem.keep_in, *problem.keep_out)]
    assert sizes == pytest.approx([(2224.6 - 2) * (1433.9 - 2), (44.5 + 2) * (28.7 + 2), np.pi * 21**2], rel=0.01)
    old = open_file(plan_text([(16, 3, *A, 30)], geoFence={"polygon": site, "version": 1}), clearance=1)
    assert old.keep_in == problem.keep_in


def test_fences_that_a_problem_cannot_hold_are_named(open_file, caplog):
    polygons = [square(50, 14, 0.002), square(50.002, 14, 0.003), square(50.1, 14, 0.001)]
    fence = {"polygons": [{"inclusion": True, "polygon": p} for p in polygons], "breachReturn": [50, 14, 9]}
    problem = open_file(plan_text([(16, 3, *A, 30)], geoFence=fence))
    corners = to_degrees(problem, [(x, y, 0) for x, y in problem.keep_in])
    assert np.ptp(corners[:, :2], axis=0) == pytest.approx([0.003, 0.004], rel=1e-3)
    assert all(words in caplog.text for words in ("ignored the mission's fence 3", "2 fences overlap", "return point"))


@pytest.mark.parametrize("name", ["dji_heights", "djifly_no_points"])
def test_djis_heights_are_above_home(name):
    problem = dv.read_problem(DATA / f"faults/{name}.kmz", start=(49.2, 16.4, 0), autopilot="px4")
    assert ([z for _, _, z in problem.targets], problem.altitude_frame, problem.takeoff) == ([40, 80, 60], "home", True)


def test_djis_template_and_its_waylines(assert_places, open_file, caplog):
    hover = "<wpml:action><wpml:hoverTime>4</wpml:hoverTime></wpml:action><wpml:action/>"
    template = wpml(
        (2, "<wpml:useGlobalHeight>1</wpml:useGlobalHeight><wpml:height>5</wpml:height>"),
        (1, f"<wpml:useGlobalHeight>0</wpml:useGlobalHeight><wpml:height>230</wpml:height>{hover}"),
        folder="<wpml:param><wpml:heightMode>EGM96</wpml:heightMode></wpml:param><wpml:globalHeight>250</wpml:globalHeight>",
    )
    problem = open_file(template, start=HOME)
    assert_places(problem, [HOME, (50.001, 14, 230), (50.002, 14, 250), HOME])
    assert (problem.altitude_frame, problem.holds) == ("sea", (4, 0))
    assert "ignored 1 camera or heading action" in caplog.text

    mode = "<wpml:executeHeightMode>WGS84</wpml:executeHeightMode>"
    waylines = wpml((1, "<wpml:executeHeight>275</wpml:executeHeight>"), folder=mode)
    both = zipped({"wpmz/template.kml": template, "wpmz/waylines.wpml": waylines})
    problem = open_file(both, start=(50, 14, 245))
    assert (problem.targets[0][2], problem.altitude_frame, "above the ellipsoid" in caplog.text) == (30, None, True)
    with pytest.raises(dv.InputError, match="above the ellipsoid"):
        open_file(both, start=HOME, altitude_frame="sea")


def test_djis_landing_is_under_its_last_waypoint(assert_places, open_file):
    text = wpml(
        (1, "<wpml:executeHeight>30</wpml:executeHeight>"), ending="<wpml:finishAction>autoLand</wpml:finishAction>"
    )
    assert_places(open_file(text, start=(50, 14, 0)), [(50, 14, 0), (50.001, 14, 30), (50.001, 14, 0)])
    text = text.replace("<Folder>", "<Folder><wpml:executeHeightMode>WGS84</wpml:executeHeightMode>")
    assert_places(open_file(text, start=(50, 14, 12)), [(50, 14, 12), (50.001, 14, 30), (50.001, 14, 12)])


def test_djis_global_height_needs_no_switch_and_its_0_is_a_height(open_file):
    text = wpml((1, ""), (2, "<wpml:height>0</wpml:height>"), folder="<wpml:globalHeight>50</wpml:globalHeight>")
    assert [z for _, _, z in open_file(text, start=(50, 14, 0)).targets] == [50, 0]
    assert open_file(text.replace("wpml:height", "wpml:other"), start=(50, 14, 0)).floor == 50


@pytest.mark.parametrize(
    ("items", "frame", "altitudes"),
    [
        ([(16, 0, *A, 230), (16, 3, *B, 40)], "home", [30, 40]),
        ([(22, 3, 0, 0, 10), (16, 0, *A, 230), (21, 0, *B, 0)], "sea", [230]),
        ([(22, 3, 0, 0, 10), (16, 10, *A, 30), (21, 3, *B, 0)], "terrain", [30]),
        ([(16, 3, *A, 30), (16, 3, *B, None)], "home", [30, 30]),
    ],
)
def test_frames_are_converted_where_home_allows_it(mission, items, frame, altitudes):
    problem = mission(items)
    assert problem.altitude_frame == frame
    assert to_degrees(problem, problem.targets)[:, 2] == pytest.approx(altitudes, abs=1e-6)


def test_a_flag_cannot_relabel_the_files_frame(mission):
    assert mission([(16, 3, *A, 30)], altitude_frame="home").altitude_frame == "home"
    with pytest.raises(dv.InputError, match="above home, so `altitude_frame` can only be home"):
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
        ([(16, 3, 50, None, 30)], HOME, "lon nan, but their limits"),
        ([(16, 3, *A, 30, -5)], HOME, "hold must not be negative"),
        ([(203, 2, 0, 0, 0)], HOME, "no position to fly to, only 1 camera command"),
        pytest.param([(16, 3, *A, 30)] * 10_001, HOME, "more than 10,000 targets", id="too many"),
    ],
)
def test_refusals_name_the_cause(mission, items, home, message):
    with pytest.raises(dv.InputError, match=message):
        mission(items, home)


def test_a_plan_with_a_survey_a_structure_scan_an_old_item_and_a_fence(assert_places, open_file, caplog):
    survey = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [simple(16, 3, *A, 30)]}}
    scan = {"type": "ComplexItem", "complexItemType": "StructureScan"}
    old = {"command": 16, "frame": 3, "params": [0, 0, 0, 0], "coordinate": [*B, 40], "doJumpId": 7}
    problem = open_file(plan_text([survey, scan, old], geoFence={"circles": [{}]}, rallyPoints={"points": [HOME]}))
    assert_places(problem, [(50, 14, 0), (*A, 30), (*B, 40), (50, 14, 0)])
    assert problem.names == ("item 1", "item 7")
    assert "ignored 1 empty fence, 1 rally point and 1 unexpanded structure scan" in caplog.text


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
        (waypoint_text([(5001, 0, *A, 0, 4)] * 3), "line 3: this fence has fewer corners"),
        (plan_text([], geoFence={"polygons": [{"polygon": [1, 2, 3]}]}), "fence 1: a corner must be a list"),
        (wpml((0, "<wpml:height>high</wpml:height>")), "waypoint 1: height 'high' is not a number"),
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
def test_real_waypoint_files_give_the_positions_that_pymavlink_loads(assert_places, name, reference_file):
    from pymavlink import mavwp

    path = reference_file(f"missions/{name}")
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    home, *flown = [(item.x, item.y, item.z) for item in loader.wpoints if not item.seq or item.command == 16]
    assert_places(dv.read_problem(path, autopilot="px4"), [home, *flown, home])


def test_real_plans(reference_file):
    def read(name):
        return dv.read_problem(reference_file(f"missions/qgroundcontrol_sample{name}.plan"), autopilot="px4")

    assert [target[2] for target in read("").targets] == [50] * 3
    document = json.loads(reference_file("missions/qgroundcontrol_sample_with_survey.plan").read_text())
    drawn = document["mission"]["items"][1]["TransectStyleComplexItem"]["VisualTransectPoints"]
    survey = read("_with_survey")
    assert to_degrees(survey, survey.targets)[:, :2] == pytest.approx(np.array(drawn), abs=1e-9)
    for name, cause in ("_with_structured_scan", "structure scan"), ("_without_mission", ""):
        with pytest.raises(dv.InputError, match=f"no position to fly to.*{cause}"):
            read(name)


def test_a_real_fence_and_real_waylines(reference_file):
    fenced = dv.read_problem(reference_file("missions/px4_geofence.plan"), autopilot="px4")
    assert ([len(zone) for zone in fenced.keep_out], len(fenced.keep_in), len(fenced.targets)) == ([4, 24], 4, 3)
    dji = dv.read_problem(reference_file("missions/dji_fly_waylines.wpml"), autopilot="px4", start=(34.99, -106.62, 0))
    assert [z for _, _, z in dji.targets] == [50] * 12
