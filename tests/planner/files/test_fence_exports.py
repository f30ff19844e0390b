"""The fence of an exported mission is the zones as they were drawn, and the mission keeps the clearance from it."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from pymap3d import enu2geodetic, geodetic2enu

import dvop_lib as dv
from dvop_planner.constraints.reach import why_barred
from tests.planner.closed_form import inspection, stop_and_go
from tests.stored_cases import DATA

ZONES = DATA / "faults/zones"
FLIGHT = {"start": (50, 14, 0), "takeoff": True, "vehicle": dv.Vehicle(9, 14)}
ROUNDING = 1e-4  # metres


@pytest.fixture
def exported(tmp_path):
    """This function flies every target that the zones allow, and returns the exported document."""

    def exported(problem):
        allowed = sorted(set(range(len(problem.targets))) - set(why_barred(problem)))
        dv.export(stop_and_go(problem, allowed), tmp_path / "m.plan")
        return json.loads((tmp_path / "m.plan").read_text())

    return exported


def least_distance(document):
    """Return how near the straight legs come to the fence, in metres. It is 0 or less if one is on the wrong side."""
    home = document["mission"]["plannedHomePosition"][:2]

    def in_metres(places):
        lat, lon = np.reshape(places, (-1, 2)).T
        return np.column_stack(geodetic2enu(lat, lon, 0 * lat, *home, 0)[:2])

    points = in_metres([item["params"][4:6] for item in document["mission"]["items"] if item["frame"] != 2])
    legs = shapely.LineString(points)
    distances = []
    for entry in document["geoFence"]["polygons"]:
        shape = shapely.Polygon(in_metres(entry["polygon"]))
        is_on_the_right_side = shape.contains(legs) if entry["inclusion"] else shape.disjoint(legs)
        distances.append(shape.exterior.distance(legs) * is_on_the_right_side)
    for entry in document["geoFence"]["circles"]:
        [centre] = in_metres(entry["circle"]["center"])
        radius = entry["circle"]["radius"]
        farthest = np.linalg.norm(points - centre, axis=1).max()
        distances.append(radius - farthest if entry["inclusion"] else legs.distance(shapely.Point(centre)) - radius)
    return min(distances)


def test_the_fence_is_not_grown_by_the_clearance(exported, tmp_path):
    problem = dv.read_problem(ZONES / "target.csv", keep_out=ZONES / "square.geojson", clearance=20, **FLIGHT)
    document = exported(problem)
    [ring] = json.loads((ZONES / "square.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    [fence] = document["geoFence"]["polygons"]
    assert np.array(sorted(fence["polygon"])) == pytest.approx(
        np.array(sorted(each[::-1] for each in ring[1:])), abs=1e-9
    )
    assert 20 <= least_distance(document) < 22
    again = dv.read_problem(tmp_path / "m.plan", vehicle=problem.vehicle, clearance=20)
    assert shapely.Polygon(again.keep_out[0]).area == pytest.approx(shapely.Polygon(problem.keep_out[0]).area)


def test_circles_stay_circles(exported, caplog):
    fence = exported(dv.read_problem(ZONES / "target.csv", keep_out=ZONES / "four_circles.geojson", **FLIGHT))[
        "geoFence"
    ]
    assert (len(fence["circles"]), fence["polygons"], "usually holds" in caplog.text) == (4, [], False)


@pytest.mark.parametrize("seed", range(20))
def test_every_leg_keeps_the_clearance_from_the_fence(exported, tmp_path, seed):
    rng = np.random.default_rng(seed)
    home = (rng.uniform(-70, 70), rng.uniform(-179, 179), 0)
    clearance = rng.choice([0.5, 3, 12])

    def lon_lat(points):
        east, north = np.reshape(points, (-1, 2)).T
        lat, lon, _ = enu2geodetic(east, north, 0 * east, *home)
        return np.column_stack([lon, lat]).tolist()

    def write_zones(name, centres, radius):
        features = []
        for centre in centres:
            angles = np.linspace(0, 2 * np.pi, 7, endpoint=False) + rng.uniform(0, 0.8, 7)
            ring = lon_lat(centre + radius * rng.uniform(0.5, 1, (7, 1)) * np.c_[np.cos(angles), np.sin(angles)])
            polygon = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
            circle = {"type": "Point", "coordinates": lon_lat(centre)[0], "extent": {"radius": radius}}
            features.append(
                {"type": "Feature", "properties": {}, "geometry": circle if rng.random() < 0.4 else polygon}
            )
        (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / name

    rows = [f"{lat},{lon},{rng.uniform(10, 30)}" for lon, lat in lon_lat(rng.uniform(-250, 250, (25, 2)))]
    (tmp_path / "site.csv").write_text("\n".join(["lat,lon,alt", *rows]))
    keep_out = write_zones("out.geojson", rng.uniform(60, 180, (6, 2)) * rng.choice([-1, 1], (6, 2)), 45)
    keep_in = write_zones("in.geojson", np.zeros((1, 2)), 330)
    fields = FLIGHT | {"start": home, "keep_out": keep_out, "keep_in": keep_in, "clearance": clearance}
    document = exported(dv.read_problem(tmp_path / "site.csv", **fields))
    assert clearance - ROUNDING <= least_distance(document) < clearance + 1.5


def test_a_start_on_the_edge_of_a_zone_is_read_back(exported, tmp_path):
    problem = dv.read_problem(ZONES / "on_an_edge.json").replace(budget=None, vehicle=FLIGHT["vehicle"])
    exported(problem)
    assert dv.read_problem(tmp_path / "m.plan", vehicle=problem.vehicle).keep_out


@pytest.mark.parametrize(("corners", "named"), [(64, []), (65, ["PX4"]), (71, ["PX4", "ArduPilot"])])
def test_a_fence_that_an_autopilot_cannot_hold_is_said(exported, caplog, corners, named):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    exported(inspection(keep_out=None, keep_in=90 * np.c_[np.cos(angles), np.sin(angles)]))
    assert [name for name in ("PX4", "ArduPilot") if f"{corners} points, but {name}" in caplog.text] == named


def test_kml_names_the_zones(tmp_path):
    crane = {"name": "<Crane>", "kind": "keep_out", "kept_as": "keep_out[0]", "clearance": 0.5}
    crane["corners"] = [(7.5, -3.5), (8.5, -3.5), (8.5, 0.5), (7.5, 0.5)]
    dv.export(stop_and_go(inspection(zones=[crane]), [1]), tmp_path / "m.kml")
    marks = ElementTree.parse(tmp_path / "m.kml").getroot().iterfind(".//{*}Placemark")
    assert [mark.findtext("{*}name") for mark in marks if mark.find("{*}Polygon") is not None] == ["<Crane>", "keep_in"]
