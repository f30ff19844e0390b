"""Convert between map grids, degrees with altitudes, and a problem's metres east, north and up from its origin.

The Earth curves away under a plane, by 7.8 m at 10 km. Where `z_is_altitude`, the frame bends with it: z is the
altitude above the origin's, so that a floor or a ceiling is one value of z.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector
from dvop_planner.model.problem import Problem
from dvop_planner.model.text import missing_library, shortened, warn

DEGREES = "EPSG:4326"  # WGS 84
_FARTHEST_KM = 100


def checked_grid(crs: Any) -> str:
    """Return the name of a projected coordinate system."""
    name = f"EPSG:{crs}" if str(crs).isdigit() else str(crs)
    if not _transformer(name).source_crs.is_projected:
        raise InputError(
            f"crs must be a projected system, such as EPSG:32633, but {shortened(name)} is none. "
            'Columns in degrees need only their roles, as in `columns="lon=X,lat=Y"`'
        )
    return name


def grid_unit(crs: str) -> float:
    """Return the metres in one unit of a projected system."""
    return _transformer(crs).source_crs.axis_info[0].unit_conversion_factor


def grid_point(crs: str, name: str, point: Any) -> list[float]:
    """Convert the start or the end to degrees, and say where that is, since a wrong grid fits any numbers."""
    x, y, z = values.vector(name, point)
    [[lat, lon]] = to_lat_lon(crs, [(x, y)])
    grid = _transformer(crs).source_crs
    west, south, east, north = grid.area_of_use.bounds if grid.area_of_use else (-180, -90, 180, 90)
    is_within = south - 1 <= lat <= north + 1 and (lon - west + 1) % 360 <= ((east - west) % 360 or 360) + 2
    doubt = (
        "" if is_within else ". That is OUTSIDE the area for which it is meant: check the code, and east before north"
    )
    title = grid.name.partition(" (with axis order")[0]
    warn(f"in {title}, the {name} is at latitude {lat:.7f} and longitude {lon:.7f}{doubt}")
    return [lat, lon, z][: len(point)]


def to_lat_lon(crs: str, points: ArrayLike) -> np.ndarray:
    """Convert rows that start with east and north, in any system, to rows that start with latitude and longitude."""
    east, north, *heights = np.asarray(points, dtype=float).T
    if crs != DEGREES:
        east, north = _transformer(crs).transform(east.tolist(), north.tolist())
        if not np.isfinite([east, north]).all():
            raise InputError(f"some coordinates have no place on the Earth in {shortened(crs)}")
    return np.column_stack([north, east, *heights])


@cache
def _transformer(crs: str) -> Any:
    try:
        import pyproj
    except ImportError:
        raise missing_library("pyproj", "another coordinate system than WGS 84") from None
    pyproj.network.set_network_enabled(False)
    try:
        transformer = pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        transformer = None
    source = transformer and transformer.source_crs
    if not source or not (source.is_projected or source.is_geographic):
        raise InputError(f"the coordinate system {shortened(crs)} is unknown; name one by its code, as in EPSG:32633")
    return transformer


def in_local_metres(
    fields: Mapping[str, Any], targets: np.ndarray, labels: Sequence[str], crs: str | None, has_zones: bool
) -> dict[str, Any]:
    """Convert the targets, the ends, the floor and the ceiling from degrees and altitudes, with the start as origin.

    A point with no altitude gets the start's. `crs` is the grid in which the user gives the ends.
    """
    has_altitudes = targets.shape[1] == 3
    all_axes = ("X", "Y", "Z") if crs else ("LAT", "LON", "ALT")
    form = ",".join(all_axes[: targets.shape[1]])
    if fields.get("start") is None:
        raise InputError(f"start is missing: the targets are in {crs or 'degrees'}, so give `start=({form})`")
    origin = values.vector("start", fields["start"])
    ends = {}
    for name in "start", "end":
        point = fields.get(name, fields["start"])
        lat, lon, alt = values.vector(name, point)
        if len(point) == 2 and has_altitudes:
            raise InputError(f"{name} needs an altitude, measured like those of the targets: `{name}=({form})`")
        ends[name] = lat, lon, alt if len(point) == 3 else origin[2]
    if not has_altitudes:
        targets = np.column_stack([targets, np.full(len(targets), origin[2])])
    limits = {name: values.number(name, fields[name]) for name in ("floor", "ceiling") if name in fields}
    z_is_altitude = bool(limits or has_zones or fields.get("autopilot") or fields.get("takeoff"))
    labels = [*ends, *(f"{label}: the target" for label in labels)]
    advice = f". In {crs or 'degrees'}, `start` and `end` are {form}, in this order"
    start, end, *local = placed(np.vstack([*ends.values(), targets]), labels, origin, z_is_altitude, advice)
    local_limits = {name: np.round(altitude - origin[2], 9) + 0.0 for name, altitude in limits.items()}
    return {
        "start": start,
        "end": end,
        "targets": local,
        "origin": origin,
        "z_is_altitude": z_is_altitude,
    } | local_limits


def placed(
    places: np.ndarray, labels: Sequence[str], origin: Vector, z_is_altitude: bool, advice: str = ""
) -> np.ndarray:
    """Do as `to_metres` does, but refuse by its label a place that is not on the Earth, or not near the origin."""
    for label, (lat, lon, _) in zip(labels, places, strict=True):
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(f"{label} has lat {lat:.10g} and lon {lon:.10g}, but their limits are ±90 and ±180")
    for label, km in zip(labels, np.linalg.norm(to_metres(places, origin, False), axis=1) / 1000, strict=True):
        if km > _FARTHEST_KM:
            raise InputError(f"{label} is {km:,.0f} km from the start, beyond the limit of {_FARTHEST_KM} km{advice}")
    return to_metres(places, origin, z_is_altitude)


def to_metres(places: np.ndarray, origin: Vector, z_is_altitude: bool) -> np.ndarray:
    """Convert rows of latitude, longitude and altitude to rows of x, y and z."""
    from pymap3d import geodetic2enu

    lat, lon, alt = places.T
    if z_is_altitude:
        origin_altitude = origin[2]
        x, y, _ = geodetic2enu(lat, lon, np.full(len(alt), origin_altitude), *origin)
        z = alt - origin_altitude
    else:
        x, y, z = geodetic2enu(lat, lon, alt, *origin)
    return np.column_stack([x, y, z]).round(9) + 0.0  # adding zero turns -0.0 into 0.0


def to_degrees(problem: Problem, points: ArrayLike) -> np.ndarray:
    """Convert rows of x, y and z to rows of latitude, longitude and altitude."""
    from pymap3d import enu2geodetic

    assert problem.origin is not None
    x, y, z = np.reshape(points, (-1, 3)).T
    if not problem.z_is_altitude:
        return np.column_stack(enu2geodetic(x, y, z, *problem.origin))
    drop = np.zeros(len(z))  # how far below the tangent plane the origin's altitude lies, at each x and y
    for _ in range(3):  # each round gains four digits or more
        lat, lon, alt = enu2geodetic(x, y, -drop, *problem.origin)
        drop += alt - problem.origin.alt
    return np.column_stack([lat, lon, problem.origin.alt + z])


def corners_in_degrees(problem: Problem, corners: Sequence[tuple[float, float]]) -> np.ndarray:
    """Convert the corners of a zone to rows of latitude and longitude."""
    return to_degrees(problem, [(x, y, 0) for x, y in corners])[:, :2]


def heights(problem: Problem, points: ArrayLike) -> np.ndarray:
    """Return the heights as the user measures them: the exported altitudes if the problem has an origin, else z."""
    if problem.origin is None:
        return np.reshape(points, (-1, 3))[:, 2]
    return to_degrees(problem, points)[:, 2]
