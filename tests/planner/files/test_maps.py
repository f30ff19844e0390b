import math
import sys

import pytest

import dvop_lib as dv
from dvop_planner.model.geodesy import to_degrees
from tests.planner.files.archives import xlsx_parts, zipped
from tests.planner.files.samples import (
    DOOR,
    GEOJSON,
    GPX,
    KML,
    MAST,
    POINT,
    START,
    crs,
    feature,
    geojson,
    gpx,
    kml,
    placemark,
)
from tests.stored_cases import DATA

SHEET = "name,lat,lon,alt,reward\nMast,50.001,14.002,230.125,5\nSüd Tür,50.002,14.001,240,2.5"
RING = [[14, 50], [14.001, 50], [14, 50.001], [14, 50]]


SAME_AS_SHEET = {
    "GeoJSON": (GEOJSON, None),
    "KML": (KML, "sea"),
    "KML in a code page": (KML.replace("?>", ' encoding="ISO-8859-2"?>').encode("iso-8859-2"), "sea"),
    "KML above the ground": (KML.replace("absolute", "relativeToGround"), "terrain"),
    "KMZ": (zipped({"doc.kml": kml(MAST), "files/icon.png": "PNG", "files/more.KML": kml(DOOR)}), "sea"),
    "GPX": (GPX, "sea"),
}


@pytest.fixture
def read(open_file):
    return lambda content, **overrides: open_file(content, **{"start": START, **overrides})


@pytest.mark.parametrize("variant", SAME_AS_SHEET)
def test_a_map_is_the_problem_of_the_same_points_in_a_sheet(read, caplog, variant):
    content, frame = SAME_AS_SHEET[variant]
    problem = read(content, floor=190)
    assert problem == read(SHEET, floor=190).replace(altitude_frame=frame)
    assert problem.z_is_altitude and "ignored" not in caplog.text


def test_properties_follow_the_rules_of_columns_but_the_geometry_gives_the_position(assert_places, read, caplog):
    properties = {"X": 1, "latitude": 2, "Height (ft)": 1000, "Priority": 3, "label": "A", "visibility": [30]}
    problem = read(geojson(feature([14.001, 50, 0], **properties) | {"title": "B"}))
    assert_places(problem, [START, (50, 14.001, 304.8), START])
    assert (problem.rewards, problem.names) == ((3,), ("A",))
    assert "ignored 'X', 'latitude' and 'visibility'" in caplog.text and "1 'title' member" in caplog.text


def test_other_shapes_beside_points_are_counted(assert_places, read, caplog):
    members = [{"type": "MultiPoint", "coordinates": RING[1:3]}, {"type": "Polygon", "coordinates": [RING]}]
    collection = {"type": "Feature", "geometry": {"type": "GeometryCollection", "geometries": members}}
    problem = read(geojson(collection, feature(RING, "LineString"), {"type": "Feature", "geometry": None}))
    assert_places(problem, [START, (50, 14.001, 200), (50.001, 14, 200), START])
    assert "ignored 1 empty feature, 1 line and 1 polygon" in caplog.text and "have no altitudes" in caplog.text


def test_a_path_clamped_to_the_ground_gives_its_corners_at_the_height_of_the_start(assert_places, read, caplog):
    problem = read(kml(placemark("14.001,50,7 14,50.001,9", None, "<wpml:height>30</wpml:height>", "LineString")))
    assert_places(problem, [START, (50, 14.001, 200), (50.001, 14, 200), START])
    assert problem.altitude_frame is None
    assert all(words in caplog.text for words in ("2 corners of 1 line", "clamped to the ground", "1 <height> element"))


def test_a_kml_track_is_a_line(assert_places, read, caplog):
    data = '<ExtendedData><Data name="timestamp"><value>noon</value></Data></ExtendedData>'
    fixes = "<when>2020-01-01</when><when>2020-01-02</when><gx:coord>14 50 210</gx:coord><gx:coord>14 50 220</gx:coord>"
    problem = read(
        kml(f"<Placemark>{data}<gx:Track><altitudeMode>absolute</altitudeMode>{fixes}</gx:Track></Placemark>")
    )
    assert_places(problem, [START, (50, 14, 210), (50, 14, 220), START])
    assert "ignored 'timestamp'" in caplog.text


def test_gpx_waypoints_routes_and_tracks_are_all_read(assert_places, read, caplog):
    track = '<trk><trkseg><trkpt lat="50.003" lon="14"><time>2020-01-01T00:00:00Z</time></trkpt></trkseg></trk>'
    problem = read(
        gpx(f'<wpt lat="50.001" lon="14"><ele/><hold>5</hold></wpt><rte><rtept lat="50.002" lon="14"/></rte>{track}')
    )
    assert_places(problem, [START, (50.001, 14, 200), (50.002, 14, 200), (50.003, 14, 200), START])
    assert "1 waypoint, 1 route point and 1 track point" in caplog.text and "ignored 'time'" in caplog.text
    assert problem.holds == (5, 0, 0)


def test_another_coordinate_system_is_converted(assert_places, read, caplog):
    """Web Mercator has x = R lon and y = R artanh(sin lat)."""
    x = 6378137 * math.radians(14.001)
    y = 6378137 * math.atanh(math.sin(math.radians(50.002)))
    problem = read(geojson(feature([x, y, 230]), crs=crs("urn:ogc:def:crs:EPSG::3857")))
    assert_places(problem, [START, (50.002, 14.001, 230), START])
    assert "converted EPSG:3857" in caplog.text


REFUSALS = {
    "no points, only 2 polygons": geojson(feature([RING], "Polygon"), feature([[RING]], "MultiPolygon")),
    "no points, only 1 polygon;": kml(
        "<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>14,50 14.1,50 14,50.1 14,50</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
    ),
    "the file holds no points;": geojson(),
    "feature 2: reward is empty": geojson(feature([14, 50], reward=1), feature([14, 50], reward=None)),
    "feature 1 has no altitude, but one of feature 2 has": geojson(POINT, feature([14, 50, 230])),
    "has no altitude, but one of feature 1": geojson(feature([[14, 50], [14, 50, 230]], "MultiPoint")),
    "nested as in a LineString": geojson(feature([14, 50], "LineString")),
    "are not two or three numbers": geojson(feature(["14", "50"])),
    "is no feature or geometry": geojson(POINT, {"geometry": POINT["geometry"]}),
    "EPSG:99999 is unknown": geojson(POINT, crs=crs("EPSG:99999")),
    "mixes the coordinate systems": geojson(
        POINT | {"crs": crs("EPSG:4267")}, crs=crs("urn:ogc:def:crs:OGC:1.3:CRS84")
    ),
    "'absolute' and 'clampToGround', which": kml(MAST, placemark("14,50", None)),
    "placemark 2: the coordinates '14,5,50,2'": kml(MAST, placemark("14,5,50,2")),
    "placemark 1: the coordinates '14,50 14,51'": kml(placemark("14,50 14,51")),
    "waypoint 1: lat '50,001' is not a number": gpx('<wpt lat="50,001" lon="14"/>'),
    "their limits are ±90": gpx('<wpt lat="50" lon="374"/>'),
    "line 2, column .*: not valid XML": kml(MAST)[:-20],
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_cause(read, message):
    with pytest.raises(dv.InputError, match=message):
        read(REFUSALS[message])


def test_only_workbooks_and_other_systems_need_a_library_and_the_message_gives_the_command(read, monkeypatch):
    for module in "pyproj", "python_calamine":
        monkeypatch.setitem(sys.modules, module, None)
    assert [len(read(content).targets) for content in (GEOJSON, KML, GPX)] == [2, 2, 2]
    with pytest.raises(dv.InputError, match="pip install python-calamine"):
        read(zipped(xlsx_parts(A=[])))
    with pytest.raises(dv.InputError, match="pip install pyproj"):
        read(geojson(POINT, crs=crs("EPSG:4258")))


@pytest.mark.parametrize(
    ("name", "start", "frame", "altitudes"),
    [
        ("offset.kml", (47.3987, 8.5456, 0), "terrain", [42, 42]),
        ("track.kml", (47.3987, 8.5456, 500), "sea", [520, 530]),
        ("open_ring.kml", (49.2, 16.4, 5), None, [5]),
        ("osm_height_all.geojson", (49.2, 16.4, 0), None, [85, 85]),
    ],
)
def test_heights_as_other_programs_write_them(read, caplog, name, start, frame, altitudes):
    problem = read((DATA / "faults" / name).read_bytes(), start=start)
    assert problem.altitude_frame == frame
    assert to_degrees(problem, problem.targets)[:, 2] == pytest.approx(altitudes, abs=1e-6)
    assert ("the property 'height' gives the altitudes" in caplog.text) == name.startswith("osm")


def test_a_property_that_only_some_points_have_is_named_and_can_be_ignored(read):
    towers = (DATA / "faults/osm_height_some.geojson").read_bytes()
    with pytest.raises(dv.InputError, match=r"feature 1: 'height', which gives z, is empty; .* `columns=.z=.`"):
        read(towers, start=(49.2, 16.4, 7))
    problem = read(towers, start=(49.2, 16.4, 7), columns="z=")
    assert to_degrees(problem, problem.targets)[:, 2] == pytest.approx([7, 7], abs=1e-6)


def test_columns_assign_properties_but_no_positions(assert_places, read):
    chart = geojson(feature([14, 50.001, 5], Höhe=240, risk=3, name="A", ref="B"))
    problem = read(chart, columns={"z": "Höhe", "reward": "risk", "name": "ref"})
    assert_places(problem, [START, (50.001, 14, 240), START])
    assert (problem.rewards, problem.names) == ((3,), ("B",))
    with pytest.raises(dv.InputError, match="a map gives the positions itself"):
        read(chart, columns="lat=risk")


def test_a_real_route(read, reference_file):
    problem = read(reference_file("missions/route.gpx").read_bytes(), start=(45.2787641494, 13.726695478))
    assert problem.names == tuple(f"#{number:03}" for number in range(1, 56))
    assert problem.targets[0] == pytest.approx((0, 0, 0), abs=1e-6)
