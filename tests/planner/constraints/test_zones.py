import dataclasses

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

import dvop_lib as dv
from dvop_planner.constraints import reach
from dvop_planner.constraints.airspace import Airspace
from dvop_planner.preprocessing import candidates
from tests import zoned
from tests.stored_cases import DATA

VEHICLE = dv.Vehicle(5, 3, 0)


def box(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north)


@pytest.mark.parametrize("seed", [*range(60, 72), 629])
def test_awkward_zones(seed):
    zoned.check(seed)


@pytest.mark.parametrize("seed", range(5))
def test_ways_equal_those_of_a_graph_of_all_corners(seed):
    rng = np.random.default_rng(seed)
    zones = tuple(tuple(map(tuple, centre + rng.uniform(-30, 30, (3, 2)))) for centre in rng.uniform(0, 100, (6, 2)))
    union = shapely.union_all(list(map(shapely.Polygon, zones)))
    places = rng.uniform(0, 100, (12, 2))
    places = places[~shapely.intersects_xy(union, places)]
    nodes = np.vstack([places, *zones])
    segments = shapely.linestrings(np.stack(np.broadcast_arrays(nodes[:, None], nodes), axis=2))
    edges = np.where(shapely.intersects(union.buffer(-1e-9), segments), 0, shapely.length(segments))
    expected = shortest_path(edges)[: len(places), : len(places)]
    table = Airspace(zones, None).way_table(places)
    ways = table.factors[np.ix_(table.rows, table.rows)] * np.linalg.norm(places[:, None] - places, axis=2)
    assert ways == pytest.approx(expected, abs=0.02) and table.factors.max() > 1.05
    problem = dv.Problem([], start=places[0], vehicle=VEHICLE, keep_out=zones)
    assert (reach.least_way_times(problem, places[0], places) <= expected[0] / VEHICLE.max_speed).all()


@pytest.mark.parametrize("method", ["fast", "exact"])
def test_a_rich_target_behind_a_long_wall_loses_to_nearer_poorer_ones(method, assert_flyable):
    problem = dv.Problem([(20, 0), (-15, 8), (-15, -8)], [10, 2, 2], start=(0, 0), vehicle=VEHICLE, budget=14.5)
    assert dv.solve(problem, method).reward == 10
    plan = dv.solve(problem.replace(keep_out=[box(9, -25, 10, 25)]), method)
    assert_flyable(plan)
    assert (plan.reward, plan.detours) == (4, None)


def test_a_detour_keeps_a_metre_from_the_zone_and_climbs_evenly():
    problem = dv.Problem([], start=(0, 0, 0), end=(100, 0, 10), vehicle=VEHICLE, keep_out=[box(40, -10, 60, 20)])
    [corners] = dv.route(problem).detours
    assert np.array(corners) == pytest.approx(np.array([(39, -11, 3.93), (61, -11, 6.07)]), abs=0.01)


def test_exact_claims_no_more_than_its_bound_without_the_zone():
    problem = dv.Problem([(30, 0)], start=(0, 0), vehicle=VEHICLE, budget=15.5, keep_out=[box(14, -9, 16, 9)])
    plan = dv.solve(problem, "exact")
    assert (plan.reward, plan.reward_upper_bound, plan.status) == (0, 1, "feasible")


RING = [box(20, -10, 22, 10), box(38, -10, 40, 10), box(22, 8, 38, 10), box(22, -10, 38, -8)]
BARRED = dv.Problem(
    [(5, 5), (21, 0), (30, 0), (90, 0)],
    start=(0, 0),
    vehicle=VEHICLE,
    budget=99,
    keep_out=RING,
    keep_in=box(-9, -50, 80, 50),
)


def test_barred_targets_are_skipped_with_a_reason():
    assert reach.why_barred(BARRED) == {1: "inside keep_out[0]", 2: "cut off by the zones", 3: "outside keep_in"}
    plan = dv.solve(BARRED, "exact")
    assert (plan.sequence, plan.status) == ((0,), "optimal")


def test_barred_places_that_must_be_reached_are_bad_input():
    with pytest.raises(dv.InputError, match=r"target 1 is inside keep_out\[0\], but route"):
        dv.route(BARRED)
    with pytest.raises(dv.InputError, match="target 2 is required, but is cut off"):
        dv.solve(BARRED.replace(required=[0, 0, 1, 0]))
    with pytest.raises(dv.InputError, match="cut the end off"):
        dv.solve(BARRED.replace(end=(30, 0)))


def test_too_many_targets_among_zones_are_refused(monkeypatch):
    monkeypatch.setattr(candidates, "MOST_AMONG_ZONES", 1)
    with pytest.raises(dv.InputError, match="up to 1 targets"):
        dv.solve(BARRED.replace(keep_out=None))


def test_messages_call_a_zone_by_its_name():
    plan = dv.read_plan(DATA / "version_4/plan.json")
    problem = plan.problem
    assert reach.why_barred(problem.replace(targets=[(120, 0, 30), (0, 500, 30)], rewards=None, names=None)) == {
        0: "inside Crane",
        1: "outside Site",
    }
    straight = dv.route(problem.replace(keep_out=None))
    assert "the flight enters Crane" in dv.verify(dataclasses.replace(straight, problem=problem))


@pytest.mark.parametrize("method", ["fast", "exact"])
@pytest.mark.parametrize("keep_out", [None, [box(9, -3, 10, 3)]])
def test_no_plan_leaves_the_mapped_area(method, keep_out):
    fields = {"start": (0, 0), "vehicle": dv.Vehicle(5, 15), "budget": 100, "keep_out": keep_out}
    free = dv.Problem([(20, 0), (90, 0)], **fields)
    mapped = free.replace(mapped_area=box(-50, -50, 50, 50))
    assert dv.solve(mapped, method).sequence == (0,)
    with pytest.raises(dv.InputError, match="target 1 is outside the area for which the zones were read"):
        dv.route(mapped)
    beyond = dataclasses.replace(dv.route(free), problem=mapped)
    assert dv.verify(beyond) == ["the flight leaves the area for which the zones were read"]


def test_a_start_on_an_edge_survives_an_export(tmp_path):
    problem = dv.read_problem(DATA / "faults/zones/on_an_edge.json")
    dv.export(dv.route(problem.with_targets([0, 2, 1])), tmp_path / "mission.plan")
    back = dv.read_problem(tmp_path / "mission.plan", vehicle=problem.vehicle)
    assert (len(back.keep_out), len(dv.route(back).sequence)) == (3, 3)
