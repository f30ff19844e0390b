"""A problem keeps its zones as they were drawn, and they never contradict the polygons that a trajectory keeps to."""

import pytest

import dvop_lib as dv
from dvop_planner.model.documents import format_version, problem_document, problem_from


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


CRANE = {"name": "Crane", "kind": "keep_out", "kept_as": "keep_out[1]", "clearance": 2, "corners": box(12, -3, 18, 3)}
MAST = {"name": "Mast", "kind": "keep_out", "kept_as": "keep_out[2]", "centre": (0, 30), "radius": 5}
SITE = {"name": "Site", "kind": "keep_in", "kept_as": "keep_in", "clearance": 2, "corners": box(-52, -52, 52, 52)}
ROUND_THE_MAST = [(5.044 * (1j ** (k / 6)).real, 30 + 5.044 * (1j ** (k / 6)).imag) for k in range(24)]
PLAIN = dv.Problem(
    [(30, 0), (15, 0), (70, 0)],
    start=(0, 0),
    vehicle=dv.Vehicle(9, 15),
    budget=30,
    keep_out=[box(-20, -20, -10, -10), box(10, -5, 20, 5), ROUND_THE_MAST],
    keep_in=box(-50, -50, 50, 50),
)
NAMED = PLAIN.replace(zones=[CRANE, MAST, SITE])


def test_version_4_is_written_only_for_drawn_zones_or_a_mapped_area():
    problems = PLAIN, NAMED, NAMED.replace(zones=None), PLAIN.replace(mapped_area=box(-99, -99, 99, 99))
    assert [format_version(problem) for problem in problems] == [3, 4, 3, 4]
    assert all(problem_from(problem_document(problem)) == problem for problem in problems)


def test_a_polygon_without_a_drawn_zone_is_its_own():
    assert [zone.title for zone in NAMED.drawn_zones] == ["keep_out[0]", "Crane", "Mast", "Site"]
    assert [zone.corners for zone in PLAIN.drawn_zones] == [*PLAIN.keep_out, PLAIN.keep_in]


def test_drawn_zones_follow_their_polygons():
    first, crane, _ = NAMED.keep_out
    changed = NAMED.replace(keep_out=iter([crane, first, box(-5, 20, 5, 40)]))
    assert list(changed.zone_titles.values()) == ["Crane", "keep_out[1]", "keep_out[2]", "Site"]
    assert NAMED.replace(keep_out=None, keep_in=box(-40, -40, 40, 40)).zones == ()
    assert NAMED.replace(budget=5).zones is NAMED.zones


@pytest.mark.parametrize(
    ("zone", "fault"),
    [
        (CRANE | {"kept_as": "keep_out[7]"}, "does not have"),
        (CRANE | {"kept_as": "keep_out[0]"}, "does not keep a flight clear"),
        (CRANE | {"clearance": 3}, "does not keep a flight clear"),
        (CRANE | {"kind": "keep_in"}, "does not keep a flight clear"),
        (CRANE | {"clearance": 0}, "another shape"),
        (MAST | {"radius": 6}, "does not keep a flight clear"),
        (MAST | {"radius": 4}, "another shape"),
        (SITE | {"corners": box(-51, -52, 52, 52)}, "does not keep a flight clear"),
        (SITE | {"corners": box(-90, -90, 90, 90)}, "another shape"),
        (SITE | {"radius": 3}, "either corners, or a centre and a radius"),
        (SITE | {"colour": "red"}, "no other fields"),
    ],
)
def test_a_zone_that_contradicts_its_polygon_is_refused(zone, fault):
    with pytest.raises(dv.InputError, match=fault):
        PLAIN.replace(zones=[zone])


def test_an_end_in_a_zone_is_refused_by_its_name():
    with pytest.raises(dv.InputError, match=r"^start is 1 m inside Crane, with its clearance of 2 m$"):
        NAMED.replace(start=(11, 0))
    with pytest.raises(dv.InputError, match="end is 10 m outside Site"):
        NAMED.replace(end=(60, 0))


def test_the_mapped_area_outlasts_every_change_but_the_end_of_all_zones():
    mapped = NAMED.replace(mapped_area=box(-40, -40, 40, 40))
    assert mapped.replace(budget=1e5, keep_out=[box(1, 1, 2, 2)], keep_in=None).mapped_area == mapped.mapped_area
    assert mapped.replace(keep_out=None).mapped_area is None
    with pytest.raises(dv.InputError, match="end is 5 m outside the area for which the zones were read"):
        mapped.replace(end=(45, 0))
