"""Check the polygons of `keep_out` and `keep_in`. They are seen from above, and hold at every height."""

from collections.abc import Iterator
from typing import Any

from dvop_lib.model import values
from dvop_lib.model.errors import InputError

Polygon = tuple[tuple[float, float], ...]
MAX_CORNERS = 2_000  # of all zones together


def checked_zones(keep_out: Any, keep_in: Any) -> tuple[tuple[Polygon, ...], Polygon | None]:
    outlines = [] if keep_out is None else values.items("keep_out", keep_out)
    corners = {name: values.items(name, outline) for name, outline in named_zones(outlines, keep_in)}
    if (count := sum(map(len, corners.values()))) > MAX_CORNERS:
        raise InputError(f"the zones have {count:,} corners; the limit is {MAX_CORNERS:,}. Simplify the polygons")
    polygons = {name: _polygon(name, points) for name, points in corners.items()}
    fence = polygons.pop("keep_in", None)
    return tuple(polygons.values()), fence


def named_zones(keep_out: Any, keep_in: Any) -> Iterator[tuple[str, Any]]:
    for i, polygon in enumerate(keep_out):
        yield f"keep_out[{i}]", polygon
    if keep_in is not None:
        yield "keep_in", keep_in


def _polygon(name: str, points: list[Any]) -> Polygon:
    """The corners without heights, and without repeats such as the one that closes a ring."""
    import shapely

    given = [values.vector(f"{name}[{i}]", point)[:2] for i, point in enumerate(points)]
    corners = [corner for corner, following in zip(given, [*given[1:], *given[:1]], strict=True) if corner != following]
    if len(corners) < 3:
        raise InputError(f"{name} must be a polygon of three or more different corners")
    shape = shapely.Polygon(corners)
    if not shape.convex_hull.area:
        raise InputError(f"{name} has no area: its corners lie on one line")
    if not shape.is_valid:
        place = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise InputError(f"{name} crosses or touches itself at x, y = {place}; list its corners in order round it")
    return tuple(corners)
