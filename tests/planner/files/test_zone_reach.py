"""Zones that a flight cannot reach are left out, and no later change lets a plan enter one in silence."""

import numpy as np
import pytest
import shapely

import dvop_lib as dv
from dvop_planner.constraints.reach import why_barred
from dvop_planner.model.geodesy import to_metres
from tests.planner.files.samples import box, feature, geojson, polygon
from tests.stored_cases import DATA

ZONES = DATA / "faults/zones"
FLAGS = {"start": (50, 14, 0), "takeoff": True, "autopilot": "px4"}
NEAR = box(14.002, 49.9995, 14.003, 50.0005)


@pytest.fixture
def read(tmp_path):
    def read(*features, targets=ZONES / "target.csv", use="keep_out", **overrides):
        (tmp_path / "zones").write_text(geojson(*features))
        return dv.read_problem(targets, **FLAGS | {use: tmp_path / "zones"} | overrides)

    return read


@pytest.fixture
def read_in_metres(read, tmp_path):
    def read_in_metres(targets, *features, **overrides):
        (tmp_path / "targets").write_text("x,y,z\n" + "".join(f"{x},{y},30\n" for x, y in targets))
        return read(*features, targets=tmp_path / "targets", start=(0, 0, 0), **overrides)

    return read_in_metres


def round_ring(x, y, radius, corners):
    angles = 2 * np.pi * (np.arange(corners + 1) % corners) / corners
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)]).tolist()


def layered(ring, lower, reference="AGL", uom="m"):
    zone = feature([ring], "Polygon", name="Approach")
    zone["geometry"]["layer"] = {"lower": lower, "upper": 9000, "lowerReference": reference, "uom": uom}
    return zone


@pytest.mark.parametrize(
    "far",
    [
        polygon(round_ring(14.28, 50, 0.01, 3000)),
        polygon(box(16.09, 49.98, 16.1, 49.99)),
        polygon([[14.07, 50], [14.071, 50.001], [14.071, 50], [14.07, 50.001], [14.07, 50]]),
        polygon([[14.07, 50], [14.08, 50], [14.09, 50], [14.07, 50]]),
        polygon(box(-166.001, -50.001, -165.999, -49.999)),
        polygon(box(179.9, 49.9, -179.9, 50.1)),
        feature([[14.1, 50], [14.2, 50]], "LineString"),
        feature([20, 50], radius=100_000),
    ],
)
def test_a_far_zone_meets_no_limit_or_check(read, caplog, far):
    problem = read(polygon(NEAR), far)
    assert problem.keep_out == read(polygon(NEAR)).keep_out and problem.mapped_area
    assert "left out 1 zone of 2" in caplog.text and "repaired" not in caplog.text


def test_a_map_with_no_zone_in_reach_is_doubted(read, caplog):
    assert read(polygon(box(15, 50, 15.1, 50.1))).keep_out == ()
    assert "NO ZONE of the 1 that it holds is near the flight" in caplog.text
    with pytest.raises(dv.InputError, match="start is far outside the area to keep in"):
        read(polygon(box(15, 50, 15.1, 50.1)), use="keep_in")


@pytest.mark.parametrize(
    "zone",
    [polygon(box(10, 45, 20, 55)), polygon(box(-180, -90, 180, 90)), feature([17, 50], radius=220_000)],
)
def test_a_zone_round_the_start_counts_however_far_its_corners_are(read, zone):
    with pytest.raises(dv.InputError, match=r"start is .* inside"):
        read(zone)


def test_a_long_edge_counts_along_its_parallel_and_as_the_shortest_line(read):
    on_the_parallel = to_metres(np.array([[50.0021, 14.003, 0]]), FLAGS["start"], True)[0]
    [north] = read(polygon(box(13.5, 50.002, 14.5, 50.1))).keep_out
    [south] = read(polygon(box(13.5, 49.9, 14.5, 49.998))).keep_out
    assert shapely.contains_xy(shapely.Polygon(north), *on_the_parallel[:2])
    assert shapely.contains_xy(shapely.Polygon(south), 0, -120)  # a chord of 72 km lies 120 m north of its parallel


@pytest.mark.slow
def test_only_the_near_part_of_a_large_zone_counts(read):
    coast = polygon(round_ring(14.003, 50.501, 0.5, 30_000))
    [corners] = read(coast).keep_out
    assert len(corners) <= 2000 and shapely.Polygon(corners).bounds[1] == pytest.approx(111.2, abs=0.1)
    fence = read(polygon(round_ring(14.003, 50.499, 0.5, 30_000)), use="keep_in").keep_in
    assert shapely.Polygon(fence).bounds[1] == pytest.approx(-111.2, abs=0.1)


def test_a_zone_on_the_way_round_another_is_in_reach(read_in_metres):
    wall, beyond, far = box(100, -9000, 110, 5000), box(-50, 4990, 300, 5500), box(30_000, 0, 30_100, 100)
    problem = read_in_metres([(400, 0)], *map(polygon, [wall, beyond, far]))
    assert [shapely.Polygon(corners).bounds for corners in problem.keep_out] == [
        shapely.Polygon(ring).bounds for ring in (wall, beyond)
    ]
    assert shapely.Polygon(problem.mapped_area).contains(shapely.box(-50, -9000, 300, 5500))


def test_closing_corners_are_not_counted(read_in_metres):
    octagons = [polygon(round_ring(50 + 20 * (i % 16), 50 + 20 * (i // 16), 5, 8)) for i in range(251)]
    assert sum(map(len, read_in_metres([(0, 400), (400, 0), (400, 400)], *octagons[:250]).keep_out)) == 2000
    with pytest.raises(dv.InputError, match="have 2,008 corners; the limit is 2,000"):
        read_in_metres([(0, 400), (400, 0), (400, 400)], *octagons)


@pytest.mark.parametrize("near", [[], [polygon(box(40, -10, 50, 10))]])
def test_a_larger_budget_or_a_new_target_does_not_lead_into_a_dropped_zone(read_in_metres, near):
    problem = read_in_metres([(100, 0), (9000, 0)], *near, polygon(round_ring(9000, 0, 100, 3000)), budget=60)
    outside = "outside the area for which the zones were read"
    assert why_barred(problem.replace(budget=1e5)) == {1: outside}
    assert why_barred(problem.replace(targets=[(5000, 0, 30), (0, 90, 30)])) == {0: outside}


@pytest.mark.parametrize("seed", range(10))
def test_no_dropped_zone_comes_within_its_clearance_of_the_mapped_area(read_in_metres, seed):
    rng = np.random.default_rng(seed)
    spread = rng.choice([1500, 6000, 20_000])
    centres = [centre for centre in rng.uniform(-spread, spread, (400, 2)) if np.hypot(*centre) > 200]
    rings = [round_ring(*centre, rng.uniform(10, 100), 10) for centre in centres]
    problem = read_in_metres(
        rng.uniform(-500, 500, (5, 2)), *map(polygon, rings), clearance=15, budget=rng.choice([None, 90])
    )
    allowed = shapely.Polygon(problem.mapped_area) - shapely.union_all(list(map(shapely.Polygon, problem.keep_out)))
    assert shapely.distance(allowed, shapely.polygons(rings)).min() >= 15 - 1e-6


def test_a_zone_far_above_the_ceiling_is_left_out_while_the_ceiling_stays_low(caplog):
    problem = dv.read_problem(ZONES / "target.csv", keep_out=ZONES / "zone_above.geojson", **FLAGS)
    assert (problem.keep_out, problem.mapped_area, problem.mapped_ceiling) == ((), None, 200)
    assert "begins over 100 m above the ceiling: the polygon of feature 1" in caplog.text
    assert problem.replace(ceiling=200).ceiling == 200
    for ceiling in 201, None:
        with pytest.raises(dv.InputError, match="ceiling is too high for the zones that were left out"):
            problem.replace(ceiling=ceiling)


@pytest.mark.parametrize(
    ("zone", "flags", "counts"),
    [
        (layered(NEAR, 131), {}, False),
        (layered(NEAR, 130), {}, True),
        (layered(NEAR, 400, uom="ft"), {}, True),
        (layered(NEAR, 500, uom="FL"), {}, True),
        (layered(NEAR, 500, "AMSL"), {}, True),
        (layered(NEAR, 500, "AMSL"), {"altitude_frame": "home"}, True),
        (layered(NEAR, 500, "AMSL"), {"altitude_frame": "sea"}, False),
        (layered(NEAR, 500), {"takeoff": False}, True),
        (layered(NEAR, 500), {"takeoff": False, "altitude_frame": "home"}, False),
        (layered(NEAR, 500), {"ceiling": 450}, True),
        (feature([NEAR], "Polygon", name="Approach", lowerLimit="1500 ft AGL"), {}, False),
        (feature([NEAR], "Polygon", name="Approach", lower=1500), {}, True),
    ],
)
def test_any_other_zone_counts_at_every_height(read, caplog, zone, flags, counts):
    assert len(read(zone, **flags).keep_out) == counts
    assert ("whatever heights the file gives them: Approach" in caplog.text) == counts
    assert ("above the ceiling: Approach" in caplog.text) != counts
