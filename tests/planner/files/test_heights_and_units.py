"""Heights above the ground, units in cells and under titles, and what DJI's, Litchi's and surveys' files hold."""

import json

import pytest

import dvop_lib as dv
from dvop_planner.model.geodesy import heights
from tests.planner.files.archives import xlsx_parts, zipped
from tests.planner.files.samples import feature, geojson, plan_text, simple, wpml
from tests.stored_cases import DATA

FAULTS = DATA / "faults"
PAD = 50, 14, 0


def test_the_hillside_is_flown_at_ground_plus_height(caplog):
    problem = dv.read_problem(FAULTS / "hillside.csv", start=(46.8, 9.8, 1200), takeoff=True, autopilot="px4")
    assert heights(problem, problem.targets)[[0, -1]] == pytest.approx([1232.1, 1373.4])
    assert problem.altitude_frame == "sea"
    assert "The ground between the targets is unknown" in caplog.text and "THE START" not in caplog.text
    dv.read_problem(FAULTS / "hillside.csv", start=(46.8, 9.8, 0), autopilot="px4")
    assert "THE START IS 1207 m LOWER than the ground" in caplog.text


def test_without_its_ground_the_hillside_is_above_the_terrain(caplog):
    flags = {"columns": "ground=", "autopilot": "px4"}
    problem = dv.read_problem(FAULTS / "hillside.csv", start=(46.8, 9.8, 0), **flags)
    assert (problem.altitude_frame, problem.ceiling) == ("terrain", 25)
    assert "the ground at and between the targets is unknown" in caplog.text
    dv.read_problem(FAULTS / "hillside.csv", start=(46.8, 9.8, 1200), **flags)
    assert "THE START IS 1200 m ABOVE THE GROUND" in caplog.text
    with pytest.raises(dv.InputError, match="`altitude_frame` can only be terrain"):
        dv.read_problem(FAULTS / "hillside.csv", start=(46.8, 9.8, 0), altitude_frame="home", **flags)


AGL = "AGL|agl_m|altAGL|ALT_AGL|heightagl|Height (m AGL)|alt [mAGL]|Height a.g.l.|height above ground (m)|HAG"
AGL += "|Altitude above ground level|heightAboveTerrain|AGLHeight|z_rel_ground|ground clearance"
AGL += "|h_agl|hgt_agl|Flight height (m AGL)|HEIGHTABOVEGROUNDLEVEL|Height above DEM"


@pytest.mark.parametrize("title", AGL.split("|"))
@pytest.mark.parametrize("ground", [None, "ground (m)", "Terrain elevation", "ground_elev_msl"])
def test_the_spellings_in_sheets_and_maps(open_file, title, ground):
    cells = {title: 25} | ({ground: 100} if ground else {})
    sheet = f"lat,lon,{','.join(cells)}\n50.001,14,{','.join(map(str, cells.values()))}"
    for content in sheet, geojson(feature([14, 50.001], **cells)):
        problem = open_file(content, start=PAD)
        assert heights(problem, problem.targets) == pytest.approx([125 if ground else 25])
        assert problem.altitude_frame == ("sea" if ground else "terrain")


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        ("lat,lon,height,ground (m)\n50.001,14,30,250", "'ground (m)'"),
        ("lat,lon,z,agl\n50.001,14,250,30", "'agl'"),
        (geojson(feature([14, 50.001, 250], height_agl=30)), "'height_agl'"),
        ("lat,lon,alt amsl,ground\n50.001,14,280,250", None),
        ("lat,lon,height,ground speed\n50.001,14,30,5", None),
    ],
    ids=range(5),
)
def test_altitudes_that_may_be_half_of_a_sum_get_a_warning(open_file, caplog, content, unused):
    open_file(content, start=PAD)
    assert f"{unused} IS NOT ADDED" in caplog.text if unused else "NOT ADDED" not in caplog.text


def test_other_columns_beside_a_height_above_the_ground(open_file):
    assert open_file("x,y,alt,agl,ground\n1,2,130,30,100", start=(0, 0)).targets == ((1, 2, 130),)
    assert open_file("x,y,agl,ground speed\n1,2,30,9", start=(0, 0)).targets == ((1, 2, 30),)
    with pytest.raises(dv.InputError, match="z=TITLE,ground=TITLE"):
        open_file("x,y,elevation,agl\n1,2,100,30", start=(0, 0))
    with pytest.raises(dv.InputError, match="z=TITLE,ground=TITLE"):
        open_file("x,y,elevation,h_agl\n1,2,100,30", start=(0, 0))
    assert open_file("x,y,elevation,agl\n1,2,100,30", start=(0, 0), columns="ground=elevation").targets == (
        (1, 2, 130),
    )


@pytest.mark.parametrize(
    "content",
    [
        "x,y,z,hold\n10 m,20m,30.48,2 min\n0,0,0 m,5",
        "x;y;z;hold\n10 m;20 m;100 ft;120 s\n0 km;0 m;0 m;5 sec",
        "x (m),y,z,hold\n-,-,---,-\n10 m,20,30.48 metres,120\n0,0,0,5",
        "name,x,y,z,hold\n-,m,[m],(ft),ms\n,10,20,100,120000\n,0,0,0,5000",
        zipped(xlsx_parts(A=[["x", "y", "z", "hold"], ["m", "m", "m", "s"], [10, 20, 30.48, 120], [0, 0, 0, 5]])),
    ],
    ids=range(5),
)
def test_units_in_cells_and_in_a_row_of_their_own(open_file, content):
    problem = open_file(content, start=(0, 0))
    assert (*problem.targets[0], *problem.holds) == pytest.approx((10, 20, 30.48, 120, 5))


def test_a_row_of_units_may_say_above_the_ground(open_file):
    assert open_file("lat,lon,height\n°,deg,m AGL\n50.001,14,25", start=PAD).altitude_frame == "terrain"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,z (m)\n1,2,30 ft", "line 2: z '30 ft' is in ft, but the title"),
        ("x,y,z\n1,2,30 ft\n1,2,30", "other cells have no unit"),
        ("x,y,z\n1,2,30 cubits", "is not a number"),
        ("x,y,z\nm,m,cubits\n1,2,3", "'cubits' is no unit"),
    ],
)
def test_units_in_doubt_are_refused(open_file, content, message):
    with pytest.raises(dv.InputError, match=message):
        open_file(content, start=(0, 0))


def test_litchis_stays_are_holds_and_the_rest_is_named(open_file, caplog):
    problem = dv.read_problem(FAULTS / "litchi_stay.csv", start=PAD, autopilot="px4")
    assert (problem.holds, problem.altitude_frame) == ((20, 20, 20), "terrain")
    assert "`max_speed=3`" in caplog.text
    header = (
        "latitude,longitude,altitude(m),curvesize(m),actiontype1,actionparam1,actiontype2,actionparam2,altitudemode"
    )
    rows = f"{header}\n50.001,14,30,5,0,1500,0,2.000,0\n50.002,14,30,0.2,1,0,-1,0,"
    problem = open_file(rows + "0", start=PAD, hold=1)
    assert (problem.holds, problem.altitude_frame) == ((3.5, 1), "home")
    assert "ignored 1 camera or heading action and 1 curved turn" in caplog.text
    with pytest.raises(dv.InputError, match="give all rows one altitudemode"):
        open_file(rows + "1", start=PAD)


def test_djis_stops_are_holds(open_file):
    assert set(dv.read_problem(FAULTS / "dji_stops.wpml", start=PAD, autopilot="px4").holds) == {0.001}
    assert set(dv.read_problem(FAULTS / "dji_stops.wpml", start=PAD, autopilot="px4", hold=4).holds) == {4}
    passes = "<p><waypointTurnMode>toPointAndPassWithContinuityCurvature</waypointTurnMode></p>"
    template = wpml(
        (0, passes),
        (1, f"<useGlobalTurnParam>1</useGlobalTurnParam>{passes}"),
        folder="<globalHeight>9</globalHeight><globalWaypointTurnMode>toPointAndStopWithX</globalWaypointTurnMode>",
    )
    assert open_file(template, start=PAD).holds == (0, 0.001)


def test_djis_heights_of_leaving_and_returning_are_named(caplog):
    dv.read_problem(FAULTS / "dji_safe_height.wpml", start=PAD, autopilot="px4")
    assert all(words in caplog.text for words in ("take-off height of 60 m", "return height of 100 m", "curved legs"))


def test_the_speed_that_a_plan_sets_beats_its_estimate(tmp_path, caplog):
    speed = {"command": 178, "frame": 2, "params": [1, 9, -1, 0, 0, 0, 0]}
    document = json.loads(plan_text([speed, (16, 3, 50.001, 14, 30)]))
    document["mission"]["hoverSpeed"] = 5
    (tmp_path / "a.plan").write_text(json.dumps(document))
    dv.read_problem(tmp_path / "a.plan", autopilot="px4")
    assert "`max_speed=9`" in caplog.text and "max_speed=5" not in caplog.text


@pytest.mark.parametrize(
    "item",
    [
        {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": [simple(16, 3, 50.002, 14, 30)]}},
        simple(206, 2, 0, 0, 0, hold=20),
    ],
)
def test_solve_is_said_to_lose_the_lines_of_a_survey(open_file, caplog, item):
    waypoint = 16, 3, 50.001, 14, 30
    open_file(plan_text([waypoint]), budget=100)
    open_file(plan_text([waypoint, item]), budget=None)
    assert "NOT ITS LINES" not in caplog.text
    open_file(plan_text([waypoint, item]), budget=100)
    assert "NOT ITS LINES" in caplog.text
