"""Make a problem's `keep_out` and `keep_in` from polygons and circles. Whatever is rounded errs on the safe side."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.tables import Area
from dvop_planner.model.geodesy import placed, to_lat_lon
from dvop_planner.model.text import warn
from dvop_planner.model.zones import MAX_CORNERS, checked_zones

_CIRCLE_CORNERS = 24  # which stray from the circle by under 1 % of its radius
_MITRE_LIMIT = 1.5  # in clearances; a right angle stays one corner, and a sharper one is cut off there


def zone_fields(areas: list[Area], clearance: float, start: Any, origin: Any) -> dict[str, Any]:
    """Return `keep_out` and `keep_in`, which keep a trajectory in some area of each fence, and out of all others."""
    corners = sum(_CIRCLE_CORNERS if area.radius else len(ring) - 1 for area in areas for ring in area.rings)
    if corners > MAX_CORNERS:
        raise InputError(f"the zones have {corners:,} corners; the limit is {MAX_CORNERS:,}. Simplify the polygons")
    start = shapely.Point(values.vector("start", start)[:2])
    shapes = [(area, _shape(area, origin)) for area in areas]
    fences = [_grown(fence, -clearance) for fence in _fences(shapes, start)]
    in_fences = {area.place for area in areas if area.fence}
    outlines = []
    for area, shape in shapes:
        is_also_the_fence = area.place in in_fences and shape.intersects(start)  # in a file given for both purposes
        if area.fence or is_also_the_fence:
            continue
        for zone in _parts(_grown(shape, clearance)):
            if holes := [hole for hole in map(shapely.Polygon, zone.interiors) if hole.intersects(start)]:
                fences += holes  # no trajectory leaves the hole that it starts in, nor enters any other
            else:
                outlines.append(zone.exterior)
    if not fences:
        return {"keep_out": [ring.coords for ring in outlines], "keep_in": None}

    pieces = sorted(_parts(fences[0] if len(fences) == 1 else shapely.intersection_all(fences)), key=start.distance)
    if not pieces:
        raise InputError(f"keep_in leaves no room to fly, with a clearance of {clearance:g} m")
    if len(pieces) > 1:
        warn(f"the area to keep in has {len(pieces):,} separate parts, so keep_in is the one at the start")
    outlines += pieces[0].interiors
    return {"keep_out": [ring.coords for ring in outlines], "keep_in": pieces[0].exterior.coords}


def _fences(shapes: list[tuple[Area, shapely.Geometry]], start: shapely.Point) -> list[shapely.Geometry]:
    """Return the shape of each fence. Of a mission's several fences, those that do not hold the start are left out."""
    parts = defaultdict(list)
    for area, shape in shapes:
        parts[area.fence].append(shape)
    fences = {name: own[0] if len(own) == 1 else shapely.union_all(own) for name, own in parts.items() if name}
    drawn = [name for name in fences if not name.startswith("keep_in")]
    apart = [name for name in drawn if not fences[name].intersects(start)]
    if len(apart) < len(drawn):
        for name in apart:
            warn(f"ignored {name}, which does not hold the start, since a problem has one area to keep in")
            del fences[name]
    if len(fences) > 1:
        warn(f"a problem has one area to keep in, so keep_in is where the {len(fences)} fences overlap")
    return list(fences.values())


def _shape(area: Area, origin: Any) -> shapely.Geometry:
    outline, *holes = (_in_metres(area, ring, origin) for ring in area.rings)
    if area.radius:  # a fence has its corners on the circle, and any other zone its edges
        reach = area.radius / (1 if area.fence else math.cos(math.pi / _CIRCLE_CORNERS))
        return shapely.Point(outline[0]).buffer(reach, quad_segs=_CIRCLE_CORNERS // 4)
    for ring in outline, *holes:
        try:
            checked_zones(None, ring)
        except InputError as error:
            raise InputError(str(error).replace("keep_in", area.place)) from None
    shape = shapely.Polygon(outline, holes)
    if not shape.is_valid:
        raise InputError(f"{area.place} has a hole that crosses its outline or another hole, or lies outside it")
    return shape


def _in_metres(area: Area, ring: Sequence[Sequence[float]], origin: Any) -> np.ndarray:
    corners = np.reshape([corner[:2] for corner in ring], (-1, 2))
    if area.crs is None:
        return corners
    if origin is None:
        raise InputError(f"{area.place} lies on the Earth, but the targets are in metres; place them with `crs`")
    origin = values.vector("origin", origin)
    places = np.column_stack([to_lat_lon(area.crs, corners), np.full(len(corners), origin[2])])
    return placed(places, [f"{area.place}: a corner"] * len(places), origin, z_is_altitude=True)[:, :2]


def _grown(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    return shape.buffer(metres, join_style="mitre", mitre_limit=_MITRE_LIMIT) if metres else shape


def _parts(shape: shapely.Geometry) -> Iterator[shapely.Polygon]:
    return (part for part in shapely.get_parts(shape) if part.area)
