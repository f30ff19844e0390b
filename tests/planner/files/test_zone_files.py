"""Files of zones as authorities, ground stations and map editors write them. No zone is lost or misread."""

import json
import math

import numpy as np
import pytest
import shapely

import dvop_lib as dv
from dvop_planner.model.documents import format_version
from tests.planner.files.archives import zipped
from tests.planner.files.samples import box, feature, geojson, kml, placemark, plan_text, polygon, square
from tests.stored_cases import DATA

ZONES = DATA / "faults/zones"
SQUARE = shapely.box(150, -50, 250, 50)  # that of square.geojson, in metres
CENTRE = [14.00278957, 49.99999997]
RING = box(14.00209217, 49.99955044, 14.00348695, 50.00044948)
LINE = [[14.00278957, 49.9995], [14.00278957, 50.0005]]
KML_RING = " ".join(f"{lon},{lat},0" for lon, lat in RING)


@pytest.fixture
def read(tmp_path):
    """This function reads the one target, 400 m to the east, with a file of zones that has this content."""

    def read(content, name="zones", use="keep_out", **overrides):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        flags = {"start": (50, 14, 0), "takeoff": True, "autopilot": "px4", use: path}
        return dv.read_problem(ZONES / "target.csv", **flags | overrides)

    return read


def with_geometry(original, **members):
    return original | {"geometry": original["geometry"] | members}


def ed269(outline, **volume):
    return {"name": "Crane", "geometry": [{"uomDimensions": "M", "horizontalProjection": outline} | volume]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        *(
            (name, (ZONES / name).read_text())
            for name in ("square.geojson", "fence.waypoints", "site.poly", "ed269.json")
        ),
        ("a.fen", "#saved by a station\r\n50 14\r\n" + "".join(f"{lat} {lon}\r\n" for lon, lat in RING)),
        ("a.poly", "\ufeff" + "".join(f"{lat}\t{lon}\n" for lon, lat in RING).replace(".", ",")),
        ("a", "QGC WPL 110\n" + "".join(f"{i} 0 0 5002 4 0 0 0 {y} {x} 0 1\n" for i, (x, y) in enumerate(RING[:4]))),
        ("a", plan_text([], geoFence={"polygons": [{"inclusion": False, "polygon": [c[::-1] for c in RING]}]})),
        ("a", json.dumps([ed269({"type": "Polygon", "coordinates": [RING]})])),
        ("a", json.dumps({"UASZoneList": [ed269({"type": "Polygon", "coordinates": [RING]})]})),
        ("a", geojson(feature(RING, "LineString"))),
        ("a", geojson(polygon([[lon + 360, lat] for lon, lat in RING]))),
        ("a", kml(placemark(KML_RING, "", kind="LineString"))),
        ("a", zipped({"doc.kml": kml(placemark(KML_RING, "", kind="LinearRing"))})),
    ],
    ids=lambda value: str(value)[:20],
)
def test_every_kind_gives_the_same_square(read, name, content):
    problem = read(content, name)
    [corners] = problem.keep_out
    assert shapely.hausdorff_distance(shapely.Polygon(corners), SQUARE) < 0.01
    assert (len(corners), problem.keep_in, problem.mapped_area) == (4, None, None)


@pytest.mark.parametrize(
    "content",
    [
        *((ZONES / f"{name}.geojson").read_text() for name in ("ed318_circle", "radius_m", "radius_in_km")),
        *(
            geojson(feature(CENTRE, **properties))
            for properties in [
                {"shape": "Circle", "radius": 80.0},
                {"subType": "Circle", "radius": "80,0"},
                {"_mRadius": 80},
                {"options": {"radius": 80}, "marker-size": "3"},
                {"Radius (ft)": 262.467},
                {"radiusInMeters": 80},
                {"RADIUS_KM": "0.080"},
                {"radius": "0.0431965 NM"},
                {"radius": "80m", "height": 30, "unit": "ft"},
                {"radius": 262.467, "units": "feet"},
                {"radius": 0.0431965, "radiusUnit": "nautical miles"},
                {"diameter_m": 160},
                {"buffer_dist": 80},
                {"r": 80},
            ]
        ),
        geojson(with_geometry(feature(CENTRE), radius=80)),
        geojson(with_geometry(feature(CENTRE), extent={"radius": 80}, layer={"lower": 0, "uom": "ft"})),
        json.dumps(ed269({"type": "Circle", "center": CENTRE, "radius": 80})),
        kml(
            placemark("14.00278957,50", "", '<ExtendedData><Data name="radius"><value>80</value></Data></ExtendedData>')
        ),
    ],
    ids=lambda text: text[-50:],
)
def test_every_spelling_gives_the_same_circle(read, content):
    [zone] = read(content).zones
    assert (*zone.centre, zone.radius) == pytest.approx((200, 0, 80), abs=0.01)


def test_a_line_with_a_width_is_a_strip(read):
    [corners] = read(geojson(feature(LINE, "LineString", width_m=20, **{"stroke-width": 2}))).keep_out
    assert shapely.Polygon(corners).bounds == pytest.approx((190, -65.6, 210, 65.6), abs=0.1)


@pytest.mark.parametrize(
    "lost",
    [
        feature(CENTRE, radius="large"),
        feature(CENTRE, radius_px=12),
        feature(CENTRE, radius=4, radius_units="chains"),
        feature(CENTRE, radius_m="80 ft"),
        feature(CENTRE, radius=80, diameter=80),
        feature(CENTRE, radius=80, height=300, unit="ft"),
        feature(CENTRE, radius="1,500"),
        feature(CENTRE, radius=0.08),
        feature(CENTRE, shape="Circle"),
        feature(CENTRE, zoneradius=80),
        feature(CENTRE, width=30, length=60),
        feature(CENTRE, description="Keep a radius of 80 m"),
        *(feature(CENTRE, **{title: 80}) for title in ("BUFF_DIST", "distance_m", "standoff", "keepout_m", "Umkreis")),
        *(feature(CENTRE, note=text) for text in ("radius_m: 80", "Keep 80 m away", "No flying within 0.5 NM")),
        with_geometry(feature(CENTRE), extent={"subType": "Ellipse"}),
        with_geometry(feature(CENTRE), type="Circle", radius=80),
        feature(LINE, "LineString"),
        feature([], "Polygon"),
        feature([[]], "Polygon"),
        feature(CENTRE, radius=80) | {"geometry": None},
    ],
    ids=lambda lost: json.dumps(lost)[-50:],
)
def test_an_extent_that_cannot_be_read_is_refused_by_its_name(read, lost):
    named = lost | {"properties": lost["properties"] | {"name": "Crane"}}
    with pytest.raises(dv.InputError, match=r"feature 2 \('Crane'\)"):
        read(geojson(polygon(RING), named))


def test_plain_points_are_passed_over(read, caplog):
    styled = {"marker-size": "medium", "marker-symbol": "circle", "radius": None, "height": 12, "area": "North 2"}
    assert len(read(geojson(polygon(RING), feature(CENTRE, **styled), feature(CENTRE))).keep_out) == 1
    assert "ignored 2 points" in caplog.text


def described(html):
    return f"<description><![CDATA[{html}]]></description>"


@pytest.mark.parametrize(
    "element",
    [
        described("<tr><td>RADIUS_M</td>\n<td>80</td></tr>"),
        described("<tr><td>a</td><td>b</td></tr>" * 90 + "<tr><td>Radius</td><td>80</td></tr>"),
        described(f'<td>Radius</td><td style="{"color: red; " * 9}">80</td>'),
        "<Snippet>radius 80 m</Snippet>",
        '<ExtendedData><my:radius xmlns:my="mine">80</my:radius></ExtendedData>',
    ],
    ids=range(5),
)
def test_a_radius_anywhere_in_a_placemark_is_not_lost(read, element):
    with pytest.raises(dv.InputError, match=r"placemark 2.*seems to have an extent"):
        read(kml(placemark(KML_RING, "", kind="LinearRing"), placemark("14.001,50", "", element)))


def test_the_looks_of_a_description_are_no_extent(read):
    gate = placemark("14.001,50", "", described('<div style="border-radius: 4px">Gate 2</div>'))
    assert len(read(kml(placemark(KML_RING, "", kind="LinearRing"), gate)).keep_out) == 1


def test_in_the_file_of_targets_a_circle_never_becomes_a_target(open_file, tmp_path):
    def with_itself(*features):
        return open_file(geojson(polygon(RING), *features), start=(50, 14, 0), keep_out=tmp_path / "input")

    crane = feature([14, 50.001], name="Crane", radius=20)
    with pytest.raises(dv.InputError, match=r"feature 3 \('Crane'\) may be a target or a zone"):
        with_itself(feature([14, 50.002]), crane)
    assert len(with_itself(feature([14, 50.002], radius=2), crane).targets) == 2
    route = feature([[14, 50], [14, 50.002]], "LineString", Shape_Length=222, distance=222)
    assert len(with_itself(feature([14, 50.002]), feature([14, 50.001], turn_radius=3), route).targets) == 2


def test_the_label_of_a_polygon_is_passed_over(read):
    shapes = (
        f"<Point><coordinates>14,50</coordinates></Point><LinearRing><coordinates>{KML_RING}</coordinates></LinearRing>"
    )
    mark = f"<Placemark><description>Radius: 50 m</description><MultiGeometry>{shapes}</MultiGeometry></Placemark>"
    assert len(read(kml(mark)).keep_out) == 1


REFUSALS = {
    "format OpenAir": (ZONES / "zone_openair.txt").read_text(),
    "1 network link": kml(placemark(KML_RING, "", kind="LinearRing"), "<NetworkLink/>"),
    "'Walk'.* is open": kml(
        placemark(KML_RING, "", kind="LinearRing"),
        "<Placemark><name>Walk</name><Track><coord>14.002 50 0</coord><coord>14.003 50 0</coord></Track></Placemark>",
    ),
    r"placemark 1 \('Hall'\): its model": kml("<Placemark><name>Hall</name><Model/></Placemark>"),
    r"zone 1 \('Crane'\): .* is no Polygon": json.dumps(ed269({"type": "Circle", "center": CENTRE})),
    "latitude and longitude swapped": geojson(polygon([corner[::-1] for corner in RING])),
    "name the map's grid with `crs`": geojson(polygon(box(428_000, 5_539_000, 428_100, 5_539_100))),
    "may hold zones": zipped({"doc.kml": kml(placemark(KML_RING, "", kind="LinearRing")), "more.kmz": "PK"}),
    "holds no fence": plan_text([]),
    "all ones to stay in, so give it as `keep_in`": plan_text([], geoFence={"polygon": square(50, 14, 0.01)}),
    "neither a radius nor three corners": plan_text([], geoFence={"circles": [{"circle": {"center": [50, 14]}}]}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_cause(read, message):
    with pytest.raises(dv.InputError, match=message):
        read(REFUSALS[message])


def test_a_file_of_zones_is_no_file_of_targets():
    with pytest.raises(dv.InputError, match="holds zones, and no targets"):
        dv.read_problem(ZONES / "ed269.json")


def test_a_zone_keeps_its_name_shape_and_clearance(read, tmp_path):
    names = [{"text": "Crane", "lang": "en-GB"}]
    problem = read(geojson(feature([RING], "Polygon", name=names), feature([14.001, 50.001], radius=9)), clearance=20)
    crane, circle = problem.zones
    assert (crane.title, crane.clearance, circle.title, circle.corners) == ("Crane", 20, "keep_out[1]", ())
    assert shapely.hausdorff_distance(shapely.Polygon(crane.corners), SQUARE) < 0.01
    assert shapely.Polygon(problem.keep_out[0]).bounds == pytest.approx((130, -70, 270, 70), abs=0.01)
    dv.write_problem(problem, path := tmp_path / "problem.json")
    assert dv.read_problem(path) == dv.read_problem(path, clearance=20) == dv.read_problem(path, clearance=5) == problem
    assert format_version(read(geojson(polygon(RING)))) == 3


@pytest.mark.parametrize("seed", range(40))
def test_any_scribble_is_kept_clear_of(open_file, seed):
    rng = np.random.default_rng(seed)
    scribble = rng.uniform(-50, 50, (rng.integers(4, 15), 2))
    clearance = rng.choice([0, 0.3, 4, 25])
    problem = open_file("x,y\n0,300", start=(300, 0), keep_out=[scribble], clearance=clearance)
    kept = shapely.union_all([shapely.Polygon(corners) for corners in problem.keep_out])
    drawn = shapely.make_valid(shapely.Polygon(scribble))
    assert kept.buffer(1e-9).covers(drawn) and kept.boundary.distance(drawn) >= clearance - 1e-4


def test_a_bow_tie_is_repaired_on_the_safe_side_of_either_use(read, caplog):
    west, east, south, north = 13.99, 14.03, 49.99, 50.01
    bow_tie = geojson(polygon([[west, south], [east, north], [east, south], [west, north], [west, south]]))
    fence = shapely.Polygon(read(bow_tie, use="keep_in").keep_in)
    assert fence.area == pytest.approx(2868 * 2225 / 4, rel=0.01)
    [zone] = read(bow_tie, start=(50.02, 14, 0)).keep_out
    assert shapely.Polygon(zone).area == pytest.approx(2 * fence.area, rel=0.01)
    assert "repaired, on the safe side" in caplog.text


def test_a_hole_that_is_not_within_its_outline_is_a_zone(read):
    assert len(read(geojson(polygon(box(14.001, 50.001, 14.002, 50.002), RING))).keep_out) == 2


def test_a_large_circle_does_not_swallow_a_start_beside_it(read):
    [corners] = read(geojson(feature([14, 50 + 5003 / 111_229], radius=5000))).keep_out
    assert 1 <= shapely.Polygon(corners).distance(shapely.Point(0, 0)) <= 3.1


@pytest.mark.parametrize("turn", range(8))
def test_a_start_on_an_edge_survives_rounded_degrees(read, turn):
    along = np.array([math.cos(turn), math.sin(turn)]) * 3e-4
    corners = (np.array([along, -0.7 * along, along[::-1] * (1, -1)]) + np.array([14, 50])).round(9).tolist()
    problem = read(geojson(feature([corners], "Polygon", name="Wall")))
    assert shapely.Polygon(problem.keep_out[0]).distance(shapely.Point(0, 0)) < 1e-3
