"""Tables with other titles, with angles in minutes and seconds, and in map grids."""

import numpy as np
import pytest
from pyproj import Geod

import dvop_lib as dv
from dvop_planner.model.geodesy import to_degrees
from tests.planner.files.samples import box, feature, geojson, polygon
from tests.stored_cases import DATA

START = 49.2, 16.4, 0
UTM_START = 602000, 5450200, 251


@pytest.fixture
def read(open_file):
    return lambda content, **overrides: open_file(content, **{"start": START, **overrides})


@pytest.fixture
def stored():
    return lambda name, **flags: dv.read_problem(DATA / "faults" / name, autopilot="px4", **{"start": START, **flags})


def places(problem):
    return to_degrees(problem, problem.targets)


@pytest.mark.parametrize(
    "columns",
    [
        "lat=Breite,lon=Länge,z=Höhe (ft),reward=risk, in %,name=Mast",
        {"lat": "breite", "lon": "LÄNGE", "z": "Höhe [ft]", "reward": "risk, in %", "name": "Mast"},
    ],
)
def test_assigned_titles_outrank_the_usual_ones(read, caplog, columns):
    text = "Mast;Breite;Länge;Höhe (ft);risk, in %;x;y;score;name\nA;49,201;16,4;100;3;1;2;9;B"
    problem = read(text, columns=columns)
    assert places(problem) == pytest.approx(np.array([(49.201, 16.4, 30.48)]))
    assert (problem.rewards, problem.names) == ((3,), ("A",))
    assert "ignored 'x', 'y', 'score' and 'name'" in caplog.text


def test_an_empty_title_leaves_a_role_out_and_an_unknown_unit_is_said(read, caplog):
    problem = read("id,x,y,z,hold,priority\nA,1,2,3,4,5", columns="z=,hold=,reward=,name=")
    assert (problem.targets, problem.holds, problem.rewards, problem.names) == (((1, 2, 0),), None, (1,), None)
    read("x,y,h (yd)\n1,2,3", columns="z=h (yd)")
    assert "'h (yd)' has no unit that dvop converts" in caplog.text


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("reward=rsk", "line 1: no column is titled 'rsk'; found 'x', 'y' and 'risk'"),
        ("lat=Breite,lon=Länge", "the titles on line 1 are 'x', 'y' and 'risk'"),
        ("rewrad=risk", "no role 'rewrad'; the roles are x, y"),
        ("risk", "each role one title"),
        ("z=x,z=y", "each role one title"),
        ({"z": 3}, "each role one title"),
    ],
)
def test_a_wrong_assignment_is_refused(read, columns, message):
    with pytest.raises(dv.InputError, match=message):
        read("x,y,risk\n1,2,3", columns=columns)


@pytest.mark.parametrize("flags", [{"columns": "z="}, {"crs": 32633, "start": UTM_START}])
def test_a_problem_in_json_takes_neither_columns_nor_a_grid(read, flags):
    with pytest.raises(dv.InputError, match="applies to spreadsheets"):
        read('{"targets": [[1, 2]]}', **flags)


def test_the_advice_for_a_table_leads_to_the_right_reading(stored, read, caplog):
    with pytest.raises(dv.InputError, match=r"are 'case_id', 't_hh', 'xlong' and 'ylat'. Assign them, as in `columns"):
        stored("prefixed_headers.csv")
    assert places(stored("prefixed_headers.csv", columns="lon=xlong,lat=ylat"))[0] == pytest.approx([49.201, 16.401, 0])
    with pytest.raises(dv.InputError, match="a surveyor's is point, northing, easting"):
        stored("pnezd_headerless.csv", start=UTM_START)
    stored("xy_lat_first.csv")
    assert '`columns="lat=X,lon=Y"`' in caplog.text
    assert places(stored("xy_lat_first.csv", columns="lat=X,lon=Y"))[0] == pytest.approx([49.201, 16.401, 30])
    read("X,Y\n16.401,49.201\n16.403,49.202")
    assert '`columns="lat=Y,lon=X"`' in caplog.text


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("33°12'03.6\"S", "70°24'03.6\"W"),
        ("S 33° 12′ 3,6″", "W 70º 24’ 3,6''"),
        ("-33:12:03.6", "-70 24 03.6"),
        ("33°12.06'S", "w70 24,06"),
        ("33d12m03.6sS", "70 deg 24' 3.60\" W"),
        ("33-12-03.6S", "070-24-03,6 W"),
        ("33˚12´03.6´´S", "70°24'03\".6W"),
        ("33.201°S", "70,401 W"),
        ("-33.201°", "−70.401°"),
    ],
)
def test_degrees_minutes_and_seconds(read, lat, lon):
    problem = read(f"lat\tlon\n{lat}\t{lon}", start=(-33.2, -70.4, 0))
    assert places(problem)[0] == pytest.approx([-33.201, -70.401, 0], abs=1e-8)


def test_quoted_angles_and_a_negative_angle_under_one_degree(stored, read):
    assert places(stored("dms.csv")) == pytest.approx(np.array([(49.201, 16.401, 0), (49.202, 16.403, 0)]))
    assert places(read("lat;lon\n51°30';-0°06'", start=(51.5, 0, 0)))[0] == pytest.approx([51.5, -0.1, 0], abs=1e-6)


@pytest.mark.parametrize("lat", ["49°12'E", "49°72'N", "-49°12'S", "N49°12'S", "49.5°12'N", "49°12'O"])
def test_an_angle_that_cannot_be_is_refused(read, lat):
    with pytest.raises(dv.InputError, match=r"line 2: lat .* is not a number"):
        read(f"lat;lon\n{lat};16.4")


def test_a_grid_is_placed_on_the_earth_in_true_metres(read, stored, caplog):
    """UTM's central meridian has the easting 500 km and the scale 0.9996, and zone 33's is 15° east."""
    problem = read("x,y\n500000,9996", start=(500000, 0, 0), crs="EPSG:32633", floor=0)
    assert problem.origin == pytest.approx((0, 15, 0))
    assert problem.targets[0] == pytest.approx((0, 10_000, 0), abs=0.01)
    assert "UTM zone 33N, the start is at latitude 0.0000000 and longitude 15.0000000" in caplog.text

    survey = stored("pnezd_utm.csv", start=UTM_START, crs="EPSG:32633")
    (lat0, lon0, _), (lat1, lon1, alt1), _ = places(survey)
    true_length = Geod(ellps="WGS84").inv(lon0, lat0, lon1, lat1)[2] * (1 + 251 / 6.38e6)  # at the site's height
    assert np.hypot(*np.subtract(*survey.targets[:2])[:2]) == pytest.approx(true_length, rel=1e-6)
    assert (alt1, "OUTSIDE" in caplog.text) == (pytest.approx(252), False)


def test_a_grid_in_feet_is_converted_once(read):
    flags = {"start": (6_000_000, 2_100_000, 0), "crs": 2227, "floor": 0}
    for titles in "x,y,z (ft)", "x (ft),y (ft),z (ft)":
        [(x, y, z)] = read(f"{titles}\n6001000,2100000,100", **flags).targets
        assert (np.hypot(x, y), z) == pytest.approx((304.8, 30.48), rel=2e-4)
    for titles, message in ("x (m),y (m),z (m)", "not in the unit of EPSG:2227"), ("x,y,z", "give the heights a unit"):
        with pytest.raises(dv.InputError, match=message):
            read(f"{titles}\n6001000,2100000,100", **flags)


def test_maps_and_zones_may_be_in_the_grid_too(read, tmp_path):
    ring = box(602010, 5450210, 602020, 5450220)
    (site := tmp_path / "site").write_text(geojson(feature([602030, 5450240, 280]), polygon(ring)))
    flags = {"start": UTM_START, "crs": "EPSG:32633"}
    from_the_map = dv.read_problem(site, vehicle=dv.Vehicle(9, 15), keep_out=site, **flags)
    assert from_the_map == read("x,y,z\n602030,5450240,280", keep_out=[ring], **flags)
    assert np.linalg.norm(from_the_map.keep_out[0][0]) == pytest.approx(np.hypot(10, 10), rel=1e-3)


def test_a_wrong_grid_is_refused_or_doubted(read, caplog):
    for crs, message in ("EPSG:99999", "is unknown"), ("UTM", "is unknown"), (4326, '`columns="lon=X,lat=Y"`'):
        with pytest.raises(dv.InputError, match=message):
            read("x,y\n602030,5450240", start=UTM_START, crs=crs)
    with pytest.raises(dv.InputError, match="In EPSG:32633, `start` and `end` are X,Y,"):
        read("x,y\n602030,5450240", crs=32633)
    read("x,y\n5450240,602030", start=(5450200, 602000), crs=32633)
    assert "OUTSIDE the area" in caplog.text
