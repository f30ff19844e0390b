"""Give a problem its zones: each as it is drawn, and the polygon that keeps a trajectory clear of it."""

import dataclasses
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import shapely

from dvop_lib.model.errors import InputError
from dvop_planner.files.areas import Area
from dvop_planner.files.zone_reach import Choice, zones_in_reach
from dvop_planner.files.zone_shapes import Placed, circle, grown, polygons_of, welded
from dvop_planner.model.drawn_zones import SLACK, Zone
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import listed, warn
from dvop_planner.model.zones import ON_THE_EDGE, Polygon, check_corner_count

_ROUNDING = SLACK / 2  # metres by which degrees in a file may put a point on the wrong side of the edge that it is on


class _Outline(NamedTuple):
    """A zone without holes, as an autopilot's fence can hold it."""

    source: Placed
    polygon: shapely.Polygon
    is_fence: bool
    name: str

    @property
    def centre(self) -> tuple[float, float] | None:
        return self.source.centre

    def with_clearance(self) -> shapely.Geometry:
        area = self.source.area
        metres = -area.clearance if self.is_fence else area.clearance
        return circle(self.centre, area.radius + metres, self.is_fence) if self.centre else grown(self.polygon, metres)

    def zone(self, kept_as: str) -> Zone:
        area = self.source.area
        kind: Any = "keep_in" if self.is_fence else "keep_out"
        zone = Zone(name=self.name, kind=kind, kept_as=kept_as, clearance=area.clearance)
        if self.centre:
            return dataclasses.replace(zone, centre=self.centre, radius=area.radius)
        return dataclasses.replace(zone, corners=_corners(self.polygon))


def with_zones(problem: Problem, areas: list[Area], clearance: float) -> Problem:
    """Return the problem with these zones added to its own. One of its own with a wider clearance keeps that."""
    areas = [area._replace(clearance=max(area.clearance, clearance)) for area in _own_areas(problem) + areas]
    choice = zones_in_reach(areas, problem)
    if repaired := dict.fromkeys(zone.area.place for zone in choice.zones if zone.is_repaired):
        warn(f"repaired, on the safe side, the edges that cross or touch in {listed(repaired, 'polygon')}")
    start = shapely.Point(problem.start[:2])
    outlines = _zone_outlines(choice.zones, start) + _fence_outlines(choice.zones, start)
    check_corner_count(outline.polygon.exterior.coords[1:] for outline in outlines)
    return problem.replace(**_zone_fields(outlines, problem), **_mapped_fields(choice, problem, clearance))


def _own_areas(problem: Problem) -> list[Area]:
    areas = []
    for i, zone in enumerate(problem.drawn_zones):
        rings = [[zone.centre] if zone.centre else zone.corners]
        fence = f"keep_in {i}" if zone.kind == "keep_in" else ""
        areas.append(Area(f"{zone.title} ({i})", rings, None, fence, zone.radius, zone.name, zone.clearance))
    return areas


def _zone_outlines(zones: list[Placed], start: shapely.Point) -> list[_Outline]:
    """No trajectory leaves the hole that it starts in, so that is a fence. None enters any other, so it is filled."""
    in_fences = {zone.area.place for zone in zones if zone.area.fence}
    outlines = []
    for zone in zones:
        is_also_the_fence = zone.area.place in in_fences and zone.shape.intersects(start)  # its file is given as both
        if zone.area.fence or is_also_the_fence:
            continue
        for part in polygons_of(welded(zone)):
            if hole := _hole_round(start, part):
                outlines.append(_Outline(zone, hole, True, zone.area.name and f"the hole in {zone.area.name}"))
            else:
                outlines.append(_Outline(zone, shapely.Polygon(part.exterior), False, zone.area.name))
    return outlines


def _fence_outlines(zones: list[Placed], start: shapely.Point) -> list[_Outline]:
    """Return the part of each fence that is at the start, and its holes as zones."""
    outlines = []
    for parts in _fences(zones, start):
        shape = parts[0].shape if len(parts) == 1 else shapely.union_all([part.shape for part in parts])
        piece = _piece_at(start, shape, parts[0].area.clearance)
        largest = max(parts, key=lambda part: (part.shape & piece).area)
        is_alone = (piece - largest.shape).area <= 1e-9 * piece.area
        source = largest if is_alone else largest._replace(centre=None)
        name = largest.area.name
        outlines.append(_Outline(source, shapely.Polygon(piece.exterior), True, name))
        holes = map(shapely.Polygon, piece.interiors)
        outlines += [_Outline(source, hole, False, name and f"a hole in {name}") for hole in holes]
    return outlines


def _fences(zones: list[Placed], start: shapely.Point) -> list[list[Placed]]:
    """Return the parts of each fence. Of a mission's several fences, those that do not hold the start are left out."""
    fences = defaultdict(list)
    for zone in zones:
        if zone.area.fence:
            fences[zone.area.fence].append(zone)
    of_missions = {name: parts[0].shape for name, parts in fences.items() if parts[0].area.is_mission_fence}
    apart = [name for name, shape in of_missions.items() if shape.distance(start) > _ROUNDING]
    if len(apart) < len(of_missions):
        for name in apart:
            warn(f"ignored {name}, which does not hold the start, since a problem has one area to keep in")
            del fences[name]
    if len(fences) > 1:
        warn(f"a problem has one area to keep in, so keep_in is where the {len(fences)} fences overlap")
    return list(fences.values())


def _zone_fields(outlines: list[_Outline], problem: Problem) -> dict[str, Any]:
    """Return `keep_out`, `keep_in`, and as `zones` those outlines that the polygons do not tell all about."""
    start = shapely.Point(problem.start[:2])
    waypoints = shapely.STRtree(shapely.points(problem.waypoints()[:, :2]))
    keep_out: list[Polygon] = []
    rooms = []  # the shapes that a trajectory stays in
    members = defaultdict(list)  # the outlines that each polygon stands for
    for outline in outlines:
        shape = outline.with_clearance()
        if outline.source.area.crs:
            shape = _clear_of(waypoints, shape, outline.is_fence)
        room = shape if outline.is_fence else _hole_round(start, shape)  # a clearance may close a zone round the start
        if room is None:
            members[f"keep_out[{len(keep_out)}]"].append(outline)
            keep_out.append(_corners(shape))
        else:
            members["keep_in"].append(outline)
            rooms.append(room)

    keep_in = None
    if rooms:
        overlap = rooms[0] if len(rooms) == 1 else shapely.intersection_all(rooms)
        keep_in = _corners(_piece_at(start, overlap, members["keep_in"][0].source.area.clearance))
    zones = []
    for label, own in members.items():
        if any(outline.name or outline.centre or outline.source.area.clearance for outline in own):
            zones += [outline.zone(label) for outline in own]
    return {"keep_out": keep_out, "keep_in": keep_in, "zones": zones}


def _mapped_fields(choice: Choice, problem: Problem, clearance: float) -> dict[str, Any]:
    """Return the limits within which both the problem's own zones and the new ones are known."""
    region = choice.mapped_area
    if problem.mapped_area:
        own = grown(shapely.Polygon(problem.mapped_area), -clearance)  # the dropped zones need this clearance too
        region = _piece_at(shapely.Point(problem.start[:2]), own & region if region else own, clearance)
    ceilings = [height for height in (choice.mapped_ceiling, problem.mapped_ceiling) if height is not None]
    return {"mapped_area": region and _corners(region), "mapped_ceiling": min(ceilings, default=None)}


def _clear_of(waypoints: shapely.STRtree, shape: shapely.Geometry, is_fence: bool) -> shapely.Geometry:
    """Move the outline by a few millimetres at most, if only rounding has put waypoints on its wrong side."""
    if shape.is_empty:
        return shape
    near = waypoints.geometries[waypoints.query(shape.boundary, "dwithin", _ROUNDING)]
    misplaced = near[shapely.intersects(shape, near) != is_fence]
    depth = np.max(shapely.distance(shape.boundary, misplaced), initial=0)
    if depth <= ON_THE_EDGE / 2:
        return shape
    moved = shape.buffer(depth + ON_THE_EDGE if is_fence else -depth - ON_THE_EDGE, join_style="mitre")
    return moved if len(polygons_of(moved)) == len(polygons_of(shape)) else shape


def _piece_at(start: shapely.Point, room: shapely.Geometry, clearance: float) -> shapely.Polygon:
    pieces = sorted(polygons_of(room), key=start.distance)
    if not pieces:
        raise InputError(f"keep_in leaves no room to fly, with a clearance of {clearance:g} m")
    if len(pieces) > 1:
        warn(f"the area to keep in has {len(pieces):,} separate parts, so keep_in is the one at the start")
    return pieces[0]


def _hole_round(start: shapely.Point, zone: shapely.Polygon) -> shapely.Polygon | None:
    return next((hole for hole in map(shapely.Polygon, zone.interiors) if hole.distance(start) <= _ROUNDING), None)


def _corners(polygon: shapely.Polygon) -> Polygon:
    return tuple(polygon.exterior.coords[:-1])
