"""Place areas in a problem's metres. Whatever is rounded or repaired errs on the safe side."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely

from dvop_lib.model.errors import InputError
from dvop_planner.files.areas import Area
from dvop_planner.model.geodesy import DEGREES, to_lat_lon, to_metres
from dvop_planner.model.problem import Origin

KNOWN_METRES = 120_000  # along each axis from the origin; shapes on the Earth are cut off somewhere beyond that
_WINDOW_DEGREES = 1.4  # of latitude, to either side of the origin
_LONG_EDGE_DEGREES = 0.05  # a shorter edge is the same within 1 m, whether straight on a map or on the ground
_STEP_DEGREES = 0.02
_SAG = 0.02  # the share of its length by which such an edge may bend within the window
_LEAST_CIRCLE_CORNERS = 24  # which stray from the circle by under 1 % of its radius
_MOST_CIRCLE_CORNERS = 360
_CIRCLE_STRAY = 2.0  # metres; a large circle gets more corners, to stray no farther
_MITRE_LIMIT = 1.5  # in clearances; a right angle stays one corner, and a sharper one is cut off there
_ROUND_EXCESS = 1.05  # by which a rounded corner of four chords must be widened to stay outside its arc
_WELD = 0.05  # metres by which a repaired zone is grown, so that no way leads through the point where it crosses


class Placed(NamedTuple):
    """An area with its shape in metres. While the shape is a whole circle, it has a centre."""

    area: Area
    shape: shapely.Geometry
    centre: tuple[float, float] | None = None
    is_repaired: bool = False


def bounding_boxes(areas: Sequence[Area], origin: Origin | None) -> np.ndarray:
    """Return a box round each area, or None for one that is far away. This is quick for a whole country's zones."""
    bounds = np.full((len(areas), 4), np.nan)
    for crs in {area.crs for area in areas}:
        own = [i for i, area in enumerate(areas) if area.crs == crs]
        bounds[own] = _bounds([areas[i] for i in own], origin)
    return shapely.box(*bounds.T)


def placed(area: Area, origin: Origin | None) -> Placed:
    rings = [_degrees(area, ring, origin) if area.crs else _corners(ring) for ring in area.rings]
    on_earth = origin if area.crs else None
    if area.is_circle:
        [[x, y]] = _metres(rings[0], on_earth).tolist()
        return Placed(area, circle((x, y), area.radius, is_fence=bool(area.fence)), (x, y))
    if area.radius or area.fault:
        lines = _readings(shapely.LineString([rings[0][0], *rings[0]]), on_earth)  # which may be a single point
        return Placed(area, shapely.union_all([grown(line, area.radius or _WELD) for line in lines]))

    if len(np.unique(rings[0], axis=0)) < 3:
        raise InputError(f"{area.place} must have three or more different corners")
    outline, *holes = (ring for ring in rings if len(ring) > 2)
    shape = shapely.Polygon(outline, holes)
    if is_repaired := not shape.is_valid:
        shape = _repaired(shape, is_fence=bool(area.fence))
    if not shape.area:
        raise InputError(f"{area.place} has no area: its corners lie on one line")
    first, *others = _readings(shape, on_earth)
    for other in others:
        first = first & other if area.fence else first | other
    return Placed(area, first, is_repaired=is_repaired)


def welded(zone: Placed) -> shapely.Geometry:
    return grown(zone.shape, _WELD) if zone.is_repaired and not zone.area.fence else zone.shape


def circle(centre: tuple[float, float], radius: float, is_fence: bool) -> shapely.Polygon:
    """A fence has its corners on the circle, and any other zone its edges."""
    if radius <= 0:
        return shapely.Polygon()
    corners = circle_corners(radius)
    reach = radius if is_fence else radius / math.cos(math.pi / corners)
    return shapely.Point(centre).buffer(reach, quad_segs=corners // 4)


def circle_corners(radius: float) -> int:
    needed = math.pi * math.sqrt(radius / (2 * _CIRCLE_STRAY))
    return min(max(4 * math.ceil(needed / 4), _LEAST_CIRCLE_CORNERS), _MOST_CIRCLE_CORNERS)


def grown(shape: shapely.Geometry, metres: float) -> shapely.Geometry:
    """Return the shape with its outline moved outwards by this much or more; by a negative length, inwards."""
    if not metres:
        return shape
    mitred = shape.buffer(metres, cap_style="square", join_style="mitre", mitre_limit=_MITRE_LIMIT)
    outline = shape.boundary if shape.area else shape
    if mitred.is_empty or mitred.boundary.distance(outline) >= abs(metres) * (1 - 1e-6):
        return mitred
    return shape.buffer(metres * _ROUND_EXCESS, quad_segs=4)  # mitres may cut too close where edges are short


def polygons_of(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area]


def _bounds(areas: list[Area], origin: Origin | None) -> np.ndarray:
    """Return the west, south, east and north of areas that share a coordinate system."""
    counts = [sum(map(len, area.rings)) for area in areas]
    firsts = np.cumsum([0, *counts[:-1]])
    corners = _corners(list(chain.from_iterable(ring for area in areas for ring in area.rings)))
    radii = np.array([area.radius for area in areas])

    def boxes(points: np.ndarray, margins: np.ndarray | float = 0) -> np.ndarray:
        lows = np.minimum.reduceat(points, firsts) - np.reshape(margins, (-1, 1))
        highs = np.maximum.reduceat(points, firsts) + np.reshape(margins, (-1, 1))
        return np.hstack([lows, highs])

    if not areas[0].crs:
        return boxes(corners, 2 * radii)
    origin = _checked_origin(areas[0], origin)
    degrees = to_lat_lon(areas[0].crs, corners)[:, ::-1]
    if (wrong := np.flatnonzero((np.abs(degrees) > (540, 90)).any(axis=1))).size:
        raise _not_degrees(areas[np.searchsorted(firsts, wrong[0], "right") - 1], degrees[wrong[0]])
    west, _, east, _ = boxes(degrees).T
    is_wide = east - west > 90  # so that wrapping its longitudes may turn it inside out
    degrees[:, 0] = origin.lon + (degrees[:, 0] - origin.lon + 180) % 360 - 180
    in_degrees = shapely.box(*boxes(degrees).T)
    is_within = shapely.covers(_window(origin), in_degrees) & ~is_wide
    bounds = boxes(_metres(degrees, origin), 2 * radii)
    bounds += np.outer(_SAG * (bounds[:, 2:] - bounds[:, :2]).max(axis=1), (-1, -1, 1, 1))
    bounds[~is_within] = np.nan
    is_doubtful = ~is_within & (is_wide | (radii > 0) | shapely.intersects(_window(origin), in_degrees))
    for i in np.flatnonzero(is_doubtful):
        if areas[i].is_circle:
            bounds[i] = _bounds_of_far_circle(areas[i], degrees[firsts[i]], origin)
        else:
            bounds[i] = _bounds_in_window(areas[i], origin)
    return bounds


def _bounds_in_window(area: Area, origin: Origin) -> np.ndarray | float:
    """Return the bounds of the part of an area that is in the window, or NaN if there is none."""
    corners = np.vstack([_degrees(area, ring, origin) for ring in area.rings])
    part = shapely.box(*corners.min(axis=0) - 1e-9, *corners.max(axis=0) + 1e-9) & _window(origin)
    if part.is_empty:
        return np.nan
    points = _metres(shapely.get_coordinates(part.segmentize(10 * _STEP_DEGREES)), origin)
    margin = 2 * area.radius + _SAG * np.ptp(points, axis=0).max()
    return np.hstack([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _bounds_of_far_circle(area: Area, centre: np.ndarray, origin: Origin) -> np.ndarray | float:
    lon, lat = centre
    places = np.array([[lat, lon, origin.alt]])
    [position] = to_metres(places, origin, z_is_altitude=False)
    if np.linalg.norm(position) - area.radius > 1.5 * KNOWN_METRES:
        return np.nan
    return np.tile(position[:2], 2) + 2 * area.radius * np.array([-1, -1, 1, 1])


def _corners(ring: Sequence[Sequence[float]]) -> np.ndarray:
    return np.column_stack([[corner[0] for corner in ring], [corner[1] for corner in ring]]).astype(float)


def _degrees(area: Area, ring: Sequence[Sequence[float]], origin: Origin | None) -> np.ndarray:
    """Return rows of longitude and latitude, with the longitudes counted on from the origin's across the date line."""
    origin = _checked_origin(area, origin)
    lat, lon = to_lat_lon(area.crs or DEGREES, _corners(ring)).T
    if not len(lon):
        return np.empty((0, 2))
    crosses_the_date_line = 180 < np.ptp(lon) < 360 and np.abs(lon).min() > 90
    lon = lon % 360 if crosses_the_date_line else lon
    turns = round((origin.lon - (lon.min() + lon.max()) / 2) / 360)
    return np.column_stack([lon + 360 * turns, lat])


def _checked_origin(area: Area, origin: Origin | None) -> Origin:
    if origin is None:
        raise InputError(f"{area.place} lies on the Earth, but the targets are in metres; place them with `crs`")
    return origin


def _not_degrees(area: Area, corner: np.ndarray) -> InputError:
    return InputError(
        f"{area.place} has a corner at lat {corner[1]:.10g} and lon {corner[0]:.10g}, but their limits are ±90 and "
        "±180; check their order, or name the map's grid with `crs`"
    )


@lru_cache(maxsize=1)
def _window(origin: Origin) -> shapely.Polygon:
    """Return the longitudes and latitudes round the origin within which shapes are placed."""
    poleward = min(abs(origin.lat) + _WINDOW_DEGREES, 90)
    half_width = min(_WINDOW_DEGREES / math.cos(math.radians(poleward)), 180)
    lon, lat = origin.lon, origin.lat
    return shapely.box(lon - half_width, lat - _WINDOW_DEGREES, lon + half_width, lat + _WINDOW_DEGREES)


def _metres(corners: np.ndarray, origin: Origin | None) -> np.ndarray:
    if origin is None or not len(corners):
        return corners
    places = np.column_stack([corners[:, ::-1], np.full(len(corners), origin.alt)])
    return to_metres(places, origin, z_is_altitude=True)[:, :2]


def _readings(shape: shapely.Geometry, origin: Origin | None) -> list[shapely.Geometry]:
    """Return a shape in metres. If it has long edges, return it also with those straight on the map."""
    if origin is None:
        return [shape]
    if not (window := _window(origin)).covers(shape):
        shape = shapely.multipolygons(polygons_of(shape & window)) if shape.area else shape & window
    if shape is None or shape.is_empty:
        return [shapely.Polygon()]
    readings = [shape]
    if shapely.get_num_coordinates(shape.segmentize(_LONG_EDGE_DEGREES)) > shapely.get_num_coordinates(shape):
        readings.append(shape.segmentize(_STEP_DEGREES))
    in_metres = shapely.transform(readings, lambda corners: _metres(corners, origin))
    return [part if part.is_valid else shapely.make_valid(part, method="structure") for part in in_metres]


def _repaired(polygon: shapely.Polygon, is_fence: bool) -> shapely.Geometry:
    """A zone gets all that any of its rings encloses, but for sound holes. A fence keeps only what is surely inside."""
    outline = shapely.Polygon(polygon.exterior)
    holes = [shapely.Polygon(ring) for ring in polygon.interiors]
    if is_fence:
        inside = shapely.union_all(polygons_of(shapely.make_valid(outline)))  # by the even-odd rule, as autopilots do
        return inside - shapely.union_all([_enclosed(hole) for hole in holes]) if holes else inside
    filled = _enclosed(outline)
    sound = [hole for hole in holes if hole.is_valid and filled.contains_properly(hole)]
    unsound = [_enclosed(hole) for hole in holes if not any(hole is other for other in sound)]
    return shapely.union_all([filled - shapely.union_all(sound) if sound else filled, *unsound])


def _enclosed(polygon: shapely.Polygon) -> shapely.Geometry:
    faces = shapely.polygonize(shapely.get_parts(shapely.node(polygon.exterior)))
    return shapely.union_all(shapely.get_parts(faces))
