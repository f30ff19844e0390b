"""Check the polygons of `keep_out` and `keep_in`. They are seen from above, and hold at every height."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_lib.model.values import Vector

Polygon = tuple[tuple[float, float], ...]
MAX_CORNERS = 2_000  # of all zones together
ON_THE_EDGE = 2e-7  # metres; a point that is no deeper in a zone lies on its edge, which is allowed
UNMAPPED = "outside the area for which the zones were read"


def checked_zones(keep_out: Any, keep_in: Any) -> tuple[tuple[Polygon, ...], Polygon | None]:
    """Return the polygons of `keep_out` and of `keep_in`, as a problem stores them."""
    outlines = [] if keep_out is None else values.items("keep_out", keep_out)
    corners = {name: values.items(name, outline) for name, outline in named_zones(outlines, keep_in)}
    check_corner_count(corners.values())
    polygons = {name: checked_polygon(name, points) for name, points in corners.items()}
    fence = polygons.pop("keep_in", None)
    return tuple(polygons.values()), fence


def check_corner_count(polygons: Iterable[Sized]) -> None:
    if (count := sum(map(len, polygons))) > MAX_CORNERS:
        raise InputError(f"the zones have {count:,} corners; the limit is {MAX_CORNERS:,}. Simplify the polygons")


def checked_mapped_area(value: Any) -> Polygon | None:
    if value is None:
        return None
    corners = values.items("mapped_area", value)
    check_corner_count([corners])
    return checked_polygon("mapped_area", corners)


def trespass(point: Vector, polygons: Mapping[str, Polygon]) -> tuple[str, float] | None:
    """Return the label of a polygon that the verifier would find the point on the wrong side of, and by how far."""
    from dvop_planner.model.constraint_verifier import depth  # late, or a change there would recompile every kernel

    x, y, _ = point
    for label, polygon in polygons.items():
        metres_inside = depth(complex(x, y), [complex(*corner) for corner in polygon])
        metres = metres_inside if label.startswith("keep_out") else -metres_inside
        if metres > ON_THE_EDGE:
            return label, metres
    return None


def named_zones(keep_out: Any, keep_in: Any) -> Iterator[tuple[str, Any]]:
    """Yield each polygon with its label, such as "keep_out[0]"."""
    for i, polygon in enumerate(keep_out):
        yield f"keep_out[{i}]", polygon
    if keep_in is not None:
        yield "keep_in", keep_in


def checked_polygon(name: str, points: list[Any]) -> Polygon:
    """Return the corners without heights, and without repeats such as the one that closes a ring."""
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
