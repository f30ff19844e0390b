"""Choose the zones of a map that matter to a problem, and say where that choice holds.

Zones are dropped only outside an area round the waypoints, or far above the ceiling. The problem stores these limits
as `mapped_area` and `mapped_ceiling`, which every plan must keep, so no later budget or detour leads into one.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from dvop_lib.model.errors import InputError
from dvop_planner.files.areas import Area
from dvop_planner.files.zone_shapes import (
    KNOWN_METRES,
    Placed,
    bounding_boxes,
    circle_corners,
    grown,
    placed,
    polygons_of,
)
from dvop_planner.model.geodesy import DEGREES
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import counted, listed, shortened, warn
from dvop_planner.model.zones import MAX_CORNERS

_WIDE_MARGIN = 2_000.0  # metres round the flight within which a few zones are kept, for the pilot's map and fence
_LEAST_MARGIN = 50.0  # metres, besides the room to turn at top speed
_FEW_CORNERS = 500  # which cost the solvers little
_WORTH_CUTTING = 100  # corners; a zone that would lose fewer at the edge of the area stays whole
_MOST_WIDENINGS = 10
_MOST_SUSPECTS = 100  # of each widening; among more zones than that, the corners run out first
_NEAR_DEGREES = 0.2
_HEADROOM = 100.0  # metres from the ceiling to a zone that is left out, which allow for ground that is not level


class Choice(NamedTuple):
    zones: list[Placed]
    mapped_area: shapely.Polygon | None  # None if no zone is dropped or cut
    mapped_ceiling: float | None


class _Atlas:
    """The areas with their boxes. An area is placed only when its box does not tell enough."""

    def __init__(self, areas: list[Area], problem: Problem) -> None:
        self.areas = areas
        self.boxes = bounding_boxes(areas, problem.origin)
        self.clearance = max(area.clearance for area in areas)
        self._origin = problem.origin
        self._is_own = np.array([not area.file for area in areas])
        self._placed: dict[int, Placed] = {}

    def touching(self, region: shapely.Polygon) -> list[int]:
        """Return the areas whose boxes come within their clearance of the region, and those that are never dropped."""
        return np.flatnonzero(self._is_own | shapely.intersects(self._surroundings(region), self.boxes)).tolist()

    def corners(self, region: shapely.Polygon, among: np.ndarray) -> int:
        """Count the corners that these areas have in the region."""
        surroundings = self._surroundings(region)
        is_inside = shapely.covers(surroundings, self.boxes)
        count = 0
        for i in self.touching(region):
            area = self.areas[i]
            if not among[i] or area.fault:
                continue
            if is_inside[i] or _corner_count(area) < _WORTH_CUTTING:
                count += _corner_count(area)
            elif zone := self.part_in(i, surroundings):
                count += sum(len(part.exterior.coords) - 1 for part in polygons_of(zone.shape))
        return count

    def parts_in(self, region: shapely.Polygon, among: np.ndarray) -> dict[int, Placed]:
        surroundings = self._surroundings(region)
        return {i: zone for i in self.touching(region) if among[i] and (zone := self.part_in(i, surroundings))}

    def part_in(self, i: int, surroundings: shapely.Polygon) -> Placed | None:
        """Return the whole zone or, if much of it is outside the surroundings, the part within. None if none is."""
        zone = self._whole(i)
        if zone.area.fault and surroundings.intersects(zone.shape):
            raise InputError(f"{zone.area.place} {zone.area.fault}")
        if self._is_own[i] or surroundings.covers(zone.shape):
            return zone
        if not surroundings.intersects(zone.shape):
            return None
        part = zone.shape & surroundings
        saved = shapely.get_num_coordinates(zone.shape) - shapely.get_num_coordinates(part)
        is_far = bool(zone.area.crs) and np.abs(zone.shape.bounds).max() > KNOWN_METRES
        return zone._replace(shape=part) if not zone.centre and (saved > _WORTH_CUTTING or is_far) else zone

    def with_detours(self, site: shapely.Geometry, among: np.ndarray) -> shapely.Geometry:
        """Widen a convex site until no zone's outline lies across its edge. No shortest way then leaves it."""
        gap = 2 * self.clearance + 1
        taken = ~among
        for _ in range(_MOST_WIDENINGS):
            edge = site.boundary if site.area else site
            suspects = np.flatnonzero(~taken & shapely.dwithin(edge, self.boxes, gap)).tolist()
            across = [i for i in suspects[:_MOST_SUSPECTS] if site.dwithin(self._whole(i).shape.boundary, gap)]
            if not across:
                break
            taken[across] = True
            site = shapely.GeometryCollection([site, *(self._whole(i).shape for i in across)]).convex_hull
        return site

    def is_whole(self, i: int, zone: Placed) -> bool:
        return zone is self._whole(i)

    def _whole(self, i: int) -> Placed:
        if i not in self._placed:
            self._placed[i] = placed(self.areas[i], self._origin)
        return self._placed[i]

    def _surroundings(self, region: shapely.Polygon) -> shapely.Polygon:
        surroundings = grown(region, 2 * self.clearance + 1)
        shapely.prepare(surroundings)
        return surroundings


def zones_in_reach(areas: list[Area], problem: Problem) -> Choice:
    """Return the zones that matter, placed in the problem's metres, and say which are left out."""
    atlas = _Atlas(areas, problem)
    _check_far_areas(atlas, problem)
    headrooms = np.array([_headroom(area, problem) for area in areas])
    is_low = headrooms <= _HEADROOM
    for region, most_corners in _regions(atlas, is_low, problem):
        if (corners := atlas.corners(region, is_low)) <= most_corners:
            break
    else:
        raise InputError(
            f"the zones in reach have {corners:,} corners; the limit is {MAX_CORNERS:,}. "
            "Simplify the polygons, or plan for a smaller site"
        )
    zones = atlas.parts_in(region, is_low)
    above = [i for i in atlas.touching(region) if not is_low[i]]
    _mention(areas, set(zones), above)
    is_all = len(zones) + len(above) == len(areas) and all(atlas.is_whole(i, zone) for i, zone in zones.items())
    mapped_ceiling = None
    if problem.ceiling is not None and above:
        mapped_ceiling = problem.ceiling + float(headrooms[above].min()) - _HEADROOM
    return Choice(list(zones.values()), None if is_all else region, mapped_ceiling)


def _regions(atlas: _Atlas, among: np.ndarray, problem: Problem) -> Iterator[tuple[shapely.Polygon, int]]:
    """Yield convex regions from the widest to the narrowest, each with the most corners at which it is chosen."""
    site = shapely.multipoints(problem.waypoints()[:, :2]).convex_hull
    vehicle = problem.vehicle
    margin = min(_LEAST_MARGIN + 2 * vehicle.max_speed**2 / vehicle.level_acceleration, KNOWN_METRES)
    world = shapely.box(-KNOWN_METRES, -KNOWN_METRES, KNOWN_METRES, KNOWN_METRES)
    if not any(area.crs and area.file for area in atlas.areas):
        world = shapely.box(-1e9, -1e9, 1e9, 1e9)
    within_budget = _within_budget(problem, margin) & world if problem.budget else world

    with_detours = atlas.with_detours(site, among)
    needed = _widened(with_detours, margin + 2 * atlas.clearance) & world
    yield (needed | (_widened(with_detours, _WIDE_MARGIN) & within_budget)).convex_hull, _FEW_CORNERS
    yield needed, _FEW_CORNERS
    yield needed & within_budget, MAX_CORNERS
    wider = _WIDE_MARGIN  # among many zones there may be no end to the detours, so the flight is kept near its site
    while wider > margin:
        yield _widened(site, wider) & within_budget, MAX_CORNERS
        wider /= 2
    yield _widened(site, margin) & within_budget, MAX_CORNERS


def _widened(site: shapely.Geometry, metres: float) -> shapely.Polygon:
    """Return the octagon that keeps this far from the site, or farther."""
    corners = shapely.get_coordinates(site)
    upright = shapely.box(*corners.min(axis=0) - metres, *corners.max(axis=0) + metres)
    turn = np.array([[1, 1], [1, -1]]) / math.sqrt(2)  # which is its own inverse
    turned = corners @ turn
    slanted = shapely.box(*turned.min(axis=0) - metres, *turned.max(axis=0) + metres)
    return upright & shapely.transform(slanted, lambda points: points @ turn)


def _within_budget(problem: Problem, margin: float) -> shapely.Polygon:
    """Return a region that no trajectory within the budget leaves: none gets half its length from the ends' middle."""
    assert problem.budget
    vehicle = problem.vehicle
    length = problem.budget * vehicle.max_speed * (math.sqrt(2) if vehicle.per_axis else 1)
    start, end = np.array(problem.start[:2]), np.array(problem.end[:2])
    return _widened(shapely.Point((start + end) / 2), max(length, math.dist(start, end)) / 2 + margin)


def _corner_count(area: Area) -> int:
    if area.is_circle:
        return circle_corners(area.radius + area.clearance)
    outline = area.rings[0]
    is_closed = tuple(outline[0][:2]) == tuple(outline[-1][:2]) if len(outline) else False
    return 2 * len(outline) if area.radius else len(outline) - is_closed


def _headroom(area: Area, problem: Problem) -> float:
    """Return how far the zone begins above the ceiling, or 0 if the two are not measured from comparable levels."""
    if area.fence or area.bottom is None or problem.ceiling is None:
        return 0
    zero = problem.origin.alt if problem.origin else 0  # the altitude of z = 0
    frame = problem.altitude_frame
    if area.bottom.frame == "sea":
        return area.bottom.metres - (zero + problem.ceiling) if frame == "sea" else 0
    grounds = [-zero] if frame in ("home", "terrain") else []
    if problem.takeoff:
        grounds += [z for _, _, z in (problem.start, problem.end) if z < problem.height_range[0]]
    return area.bottom.metres - (problem.ceiling - min(grounds)) if grounds else 0


def _check_far_areas(atlas: _Atlas, problem: Problem) -> None:
    """Refuse far areas that cannot be dropped, and a file whose zones would be near if it had latitude first."""
    is_far = shapely.is_missing(atlas.boxes)
    files_near = {area.file for area, far in zip(atlas.areas, is_far, strict=True) if not far}
    for area, far in zip(atlas.areas, is_far, strict=True):
        if far and not area.file:
            raise InputError(f"{area.place} is over 100 km from the start; check the order of latitude and longitude")
        is_suspect = far and area.crs == DEGREES and area.file not in files_near
        if is_suspect and problem.origin and math.dist(area.rings[0][0][:2], problem.origin[:2]) < _NEAR_DEGREES:
            raise InputError(f"{area.place} seems to have latitude and longitude swapped, which puts it far away")


def _mention(areas: list[Area], kept: set[int], above: list[int]) -> None:
    """Say of each file how many of its zones are out of reach, which are above the flight, and how heights count."""
    by_file = defaultdict(list)
    for i, area in enumerate(areas):
        by_file[area.file].append(i)
    by_file.pop("", None)
    fence_parts = Counter(areas[i].fence for i in kept)
    for file, own in by_file.items():
        fences = {areas[i].fence for i in own if not areas[i].is_mission_fence} - {""}
        only_fences = all(areas[i].fence for i in own)
        if any(not fence_parts[fence] for fence in fences) or (only_fences and kept.isdisjoint(own)):
            raise InputError(f"{file}: the start is far outside the area to keep in")
        high = [areas[i] for i in sorted(set(own) & set(above))]
        far = len(set(own) - kept) - len(high)
        if far == len(own):
            warn(f"{file}: NO ZONE of the {far:,} that it holds is near the flight; check that it is the right map")
        elif far:
            warn(f"{file}: left out {counted(far, 'zone')} of {len(own):,}, beyond the reach of the flight")
        if high:
            titles = listed(dict.fromkeys(map(_title, high)), "zone")
            warn(f"{file}: left out what begins over {_HEADROOM:g} m above the ceiling: {titles}")
        if limited := dict.fromkeys(_title(areas[i]) for i in own if i in kept and areas[i].has_heights):
            warn(
                f"{file}: these count at every height, whatever heights the file gives them: {listed(limited, 'zone')}"
            )


def _title(area: Area) -> str:
    return shortened(area.name) or area.place.removeprefix(f"{area.file}: ")
