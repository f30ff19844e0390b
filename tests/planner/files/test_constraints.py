"""Holds, required targets, take-off and zones, as files and keywords give them."""

import json
import math

import numpy as np
import pytest
import shapely

import dvop_lib as dv
from dvop_planner.model.geodesy import to_degrees
from tests.planner.files.archives import xlsx_parts, zipped
from tests.planner.files.samples import START, box, crs, feature, geojson, kml, polygon
from tests.stored_cases import DATA

POLES = DATA / "faults/poles_nofly.geojson"
METRES = "x,y,z\n100,0,10\n0,100,20"
DEGREES = "lat,lon,alt\n50.001,14.002,230"


def area(corners):
    return shapely.Polygon(corners).area


@pytest.fixture
def read(open_file):
    return lambda content, **overrides: open_file(content, **{"start": (0, 0, 0), **overrides})


@pytest.fixture
def zones(tmp_path):
    def zones(*features, name="zones", **members):
        (tmp_path / name).write_text(features[0] if isinstance(features[0], str) else geojson(*features, **members))
        return tmp_path / name

    return zones


@pytest.mark.parametrize(
    ("title", "cell"), [("hold", "30"), ("Dwell time (s)", "30,0"), ("hold_min", "0.5"), ("hold", "30 s")]
)
def test_a_hold_is_in_seconds_and_the_default_fills_only_empty_cells(read, caplog, title, cell):
    text = f"x;y;{title}\n1;2;{cell}\n3;4;\n5;6;0"
    assert read(text).holds == (30, 0, 0)
    assert read(text, hold=7).holds == (30, 7, 0)
    assert not caplog.text


def test_the_ways_to_say_required(read, caplog):
    answers = ["yes", "No", "TRUE", "false", "1", "0", "x", ""]
    problem = read("x,y,Mandatory?\n" + "".join(f"1,2,{answer}\n" for answer in answers))
    assert problem.required == (True, False) * 4
    assert not caplog.text


def test_a_cell_that_is_not_understood_is_named_and_counts_as_empty(read, caplog):
    problem = read("x,y,hold,required\n1,2,cargo,ladder\n3,4,5,yes\n5,6,n/a,")
    assert (problem.holds, problem.required) == ((0, 5, 0), (False, True, False))
    assert "line 2: hold 'cargo' is not a plain number, so it counts as empty, like 1 other cell" in caplog.text
    assert "line 2: required 'ladder' is not yes or no" in caplog.text


def test_a_title_that_only_contains_the_word_is_ignored(read, caplog):
    assert read("x,y,hold reason,photos required\n1,2,3,1").job == []
    assert "ignored 'hold reason' and 'photos required'" in caplog.text


def test_sheets_and_properties_need_not_all_give_them(read):
    sheets = xlsx_parts(A=[["x", "y", "dwell", "required"], [1, 2, 5, 1]], B=[["x", "y"], [3, 4]])
    points = geojson(feature([14, 50], hold=5, required=True), feature([14, 50.001]))
    for problem in read(zipped(sheets), hold=2), read(points, start=START, hold=2):
        assert (problem.holds, problem.required) == ((5, 2), (True, False))


def test_a_negative_hold_is_refused(read):
    with pytest.raises(dv.InputError, match="line 3: hold must not be negative"):
        read("x,y,hold\n1,2,3\n1,2,-3")
    with pytest.raises(dv.InputError, match=r"^hold must not be negative"):
        read(METRES, hold=-1)


def test_a_take_off_in_degrees_climbs_to_the_altitude_of_the_lowest_target(read):
    problem = read("lat,lon,alt\n50.05,14,230\n50,14.001,240", start=START, takeoff=True)
    assert (problem.z_is_altitude, problem.floor, problem.targets[0][2]) == (True, 30, 30)


def test_after_a_take_off_targets_without_heights_are_at_the_floor(read, caplog):
    assert read("x,y\n1,2", takeoff=True, floor=25).targets == ((1, 2, 25),)
    assert read(geojson(feature([14, 50.001])), start=START, takeoff=True, floor=225).targets[0][2] == 25
    assert "no take-off" not in caplog.text
    read("x,y\n1,2", takeoff=True)
    assert "there is no take-off" in caplog.text


def test_a_polygon_beside_the_targets_counts_only_if_a_flag_names_the_file(caplog):
    flags = {"start": (49.2, 16.4, 0), "autopilot": "px4"}
    problem = dv.read_problem(POLES, keep_out=POLES, **flags)
    assert (problem.holds, sum(problem.required), "ignored" in caplog.text) == ((20,) * 60, 5, False)
    drawn = json.loads(POLES.read_text())["features"][-1]["geometry"]["coordinates"][0][:-1]
    corners = to_degrees(problem, [(x, y, 0) for x, y in problem.keep_out[0]])
    assert corners[:, 1::-1] == pytest.approx(np.array(drawn), abs=1e-9)
    assert dv.read_problem(POLES, **flags).keep_out == ()
    assert "ignored 1 polygon; polygons are zones only if `keep_out`" in caplog.text


def test_kml_another_system_and_corners_give_the_same_zone(read, zones):
    ring = box(14.001, 50, 14.002, 50.0005)
    text = " ".join(f"{lon},{lat}" for lon, lat in ring)
    outline = f"<outerBoundaryIs><LinearRing><coordinates>{text}</coordinates></LinearRing></outerBoundaryIs>"
    mercator = [[6378137 * math.radians(x), 6378137 * math.atanh(math.sin(math.radians(y)))] for x, y in ring]
    expected = shapely.Polygon(read(DEGREES, start=START, keep_out=zones(polygon(ring))).keep_out[0])
    assert expected.area == pytest.approx(71.7 * 55.6, rel=1e-3)
    for source in (
        zones(kml(f"<Placemark><Polygon>{outline}</Polygon></Placemark>"), name="a"),
        [zones(polygon(mercator), crs=crs("EPSG:3857"), name="b")],
        [[(lat, lon) for lon, lat in ring]],
    ):
        [corners] = read(DEGREES, start=START, keep_out=source).keep_out
        assert (expected ^ shapely.Polygon(corners)).area < 1e-3


def test_holes_and_parts(read, zones, caplog):
    site = feature([[box(-10, -10, 200, 200), box(20, 20, 30, 30)], [box(300, 0, 310, 10)]], "MultiPolygon")
    problem = read(METRES, keep_in=zones(site))
    assert (area(problem.keep_in), [area(zone) for zone in problem.keep_out]) == (210**2, [100])
    assert "2 separate parts" in caplog.text and "in metres too" in caplog.text
    round_the_start = polygon(box(-20, -20, 20, 20), box(-5, -5, 5, 5))
    elsewhere = polygon(box(30, 30, 60, 60), box(40, 40, 50, 50))
    problem = read(METRES, keep_out=zones(round_the_start, elsewhere))
    assert (area(problem.keep_in), [area(zone) for zone in problem.keep_out]) == (100, [900])


def test_one_file_can_hold_the_site_and_its_zones(read, zones):
    both = zones(polygon(box(20, 20, 30, 30)), polygon(box(-10, -10, 200, 200)))
    problem = read(METRES, keep_in=both, keep_out=both, clearance=1)
    assert (area(problem.keep_in), [area(zone) for zone in problem.keep_out]) == (208**2, [144])


def test_circles_err_on_the_safe_side(read, zones):
    problem = read(
        METRES, keep_out=zones(feature([50, 50], radius=10)), keep_in=zones(feature([0, 0], Radius=200), name="in")
    )
    assert shapely.LinearRing(problem.keep_out[0]).distance(shapely.Point(50, 50)) == pytest.approx(10)
    assert np.linalg.norm(problem.keep_in, axis=1) == pytest.approx(200)


@pytest.mark.parametrize("seed", range(20))
def test_the_clearance_is_kept_everywhere(read, seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(12) + rng.random(12)) * np.pi / 6
    star = rng.uniform(10, 60, (12, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    clearance = rng.uniform(0.1, 5)
    fence = read(METRES, keep_in=star, clearance=clearance).keep_in
    [zone] = read(METRES, start=(500, 0), keep_out=[star], clearance=clearance).keep_out
    assert area(fence) < area(star) < area(zone)
    for corners in fence, zone:
        assert shapely.LinearRing(corners).distance(shapely.LinearRing(star)) == pytest.approx(clearance)


def test_a_problem_keeps_its_constraints_in_json_and_flags_add_to_its_zones(read, zones, tmp_path):
    constraints = {"holds": [5, 0], "required": [0, 1], "takeoff": True, "max_deviation": 2}
    problem = read(METRES, keep_out=[box(20, 20, 30, 30)], keep_in=box(-10, -10, 200, 200), **constraints)
    dv.write_problem(problem, path := tmp_path / "problem.json")
    assert json.loads(path.read_text())["format_version"] == 3
    assert (len(problem.constraints), dv.read_problem(path)) == (6, problem)
    changed = dv.read_problem(path, keep_out=zones(polygon(box(40, 40, 45, 45))), keep_in=box(-99, -99, 150, 150))
    assert (area(changed.keep_in), [area(zone) for zone in changed.keep_out]) == (160**2, [100, 25])


CIRCLE = [[50 + math.cos(k / 500), 50 + math.sin(k / 500)] for k in [*range(3000), 0]]
REFUSALS = {
    "zones: the polygon of feature 1 has no area": [polygon([[5, 5], [6, 6], [9, 9], [5, 5]])],
    "3,000 corners; the limit is 2,000": [polygon(CIRCLE)],
    "zones: the file holds no polygons, only 1 point": [feature([1, 2])],
    "feature 1: radius must be positive": [feature([1, 2], radius=-1)],
    "look like degrees": [polygon(box(14.001, 50, 14.002, 50.001))],
    "lies on the Earth, but the targets are in metres": [polygon(box(14, 50, 15, 51)) | {"crs": crs("EPSG:4326")}],
    "start is 5 m inside keep_out": [polygon(box(-5, -5, 5, 5))],
    "zones: this is no map": ["x,y\n1,2"],
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_cause(read, zones, message):
    with pytest.raises(dv.InputError, match=message):
        read(METRES, keep_out=zones(*REFUSALS[message]))


def test_corners_far_from_the_site_or_a_fence_without_room_is_refused(read, zones):
    with pytest.raises(dv.InputError, match=r"keep_out\[0\] is over 100 km from the start"):
        read(DEGREES, start=START, keep_out=[box(-50, -166.001, -49.999, -166)])  # the antipode
    with pytest.raises(dv.InputError, match="no room to fly, with a clearance of 6 m"):
        read(METRES, keep_in=box(-5, -5, 5, 5), clearance=6)
