"""Make a problem's `keep_out` and `keep_in` from polygons and circles. Whatever is rounded errs on the safe side."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.zones import MAX_CORNERS, checked_zones
from dvop_planner.files.tables import Area
from dvop_planner.geodesy import placed
from dvop_planner.words import warn

_CIRCLE_CORNERS = 24  # which stray from the circle by under 1 % of its radius
_MITRE_LIMIT = 1.5  # in clearances; a right angle stays one corner, and a sharper one is cut off there


def zone_fields(
    keep_out: list[Area], keep_in: list[list[Area]], clearance: float, fields: dict[str, Any]
) -> dict[str, Any]:
    """The flight avoids every area of `keep_out`, and stays within some area of each list of `keep_in`."""
    areas = [*keep_out, *(area for group in keep_in for area in group)]
    corners = sum(_CIRCLE_CORNERS if area.radius else len(ring) - 1 for area in areas for ring in area.rings)
    if corners > MAX_CORNERS:
        raise InputError(f"the zones have {corners:,} corners; the limit is {MAX_CORNERS:,}. Simplify the polygons")
    start = shapely.Point(values.vector("start", fields["start"])[:2])
    origin = fields.get("origin")

    fences = [_union([_shape(area, origin, is_fence=True) for area in group]) for group in keep_in]
    fences = [_grown(fence, -clearance) for fence in fences]
    outlines = []
    for area in keep_out:
        shape = _shape(area, origin, is_fence=False)
        is_the_site = any(area in group for group in keep_in) and shape.intersects(start)  # one file for both flags
        for zone in [] if is_the_site else _parts(_grown(shape, clearance)):
            if holes := [hole for hole in map(shapely.Polygon, zone.interiors) if hole.intersects(start)]:
                fences += holes  # no flight leaves the hole that it starts in, nor enters any other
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


def _shape(area: Area, origin: Any, is_fence: bool) -> shapely.Geometry:
    outline, *holes = (_in_metres(area, ring, origin) for ring in area.rings)
    if area.radius:  # a fence has its corners on the circle, and any other zone its edges
        reach = area.radius / (1 if is_fence else math.cos(math.pi / _CIRCLE_CORNERS))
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
    if not area.in_degrees:
        return corners
    if origin is None:
        raise InputError(f"{area.place} is in degrees, but the targets are in metres, with no place on the Earth")
    origin = values.vector("origin", origin)
    places = np.column_stack([corners, np.full(len(corners), origin[2])])
    return placed(places, [f"{area.place}: a corner"] * len(places), origin, z_is_altitude=True)[:, :2]


def _union(shapes: list[shapely.Geometry]) -> shapely.Geometry:
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def _grown(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    return shape.buffer(metres, join_style="mitre", mitre_limit=_MITRE_LIMIT) if metres else shape


def _parts(shape: shapely.Geometry) -> Iterator[shapely.Polygon]:
    return (part for part in shapely.get_parts(shape) if part.area)
