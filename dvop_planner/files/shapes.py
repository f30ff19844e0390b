"""The targets of a map: its points, with their properties as columns."""

from collections import Counter

from dvop_lib.model.errors import InputError
from dvop_planner.files.altitudes import altitude_frame
from dvop_planner.files.columns import find_columns
from dvop_planner.files.maps import Map, Shape
from dvop_planner.files.tables import Given, ProblemData, Table, read_tables, within_limit
from dvop_planner.model.geodesy import DEGREES, to_lat_lon
from dvop_planner.model.text import counted, listed, quoted, tallied, warn

_MOST_PROPERTIES = 1000
_FRAMES = {"absolute": "sea", "relativeToGround": "terrain", "clampToGround": None, "clampToSeaFloor": None}


def read_targets(chart: Map, given: Given, is_zone_file: bool) -> ProblemData:
    """Read the points as a table, with their properties as columns. The polygons of a zone file are read later."""
    shapes = chart.shapes
    if is_zone_file:
        shapes = [shape for shape in shapes if shape.kind not in ("polygon", "circle")]
    points = _points(shapes, chart.ignored)
    filled = list(dict.fromkeys(title for point in points for title, text in point.properties.items() if text.strip()))
    if len(filled) > _MOST_PROPERTIES:
        raise InputError(f"the points have more than {_MOST_PROPERTIES:,} properties, which is the limit")
    assigned = given.get("columns", {})
    columns = find_columns(filled, assigned, has_position=True)
    heights, frame = ([], None) if "z" in assigned else _heights(points, has_rival="z" in columns)
    if heights:
        columns |= find_columns(["z"], {}, has_position=True)
        columns.pop("ground", None)
    elif "z" in columns and "z" not in assigned:
        title = quoted(columns["z"].title)
        warn(f'the property {title} gives the altitudes; to ignore it, give `columns="z="`')
    read = {role: column.title for role, column in columns.items() if role != "z" or not heights}
    texts = {role: [point.properties.get(title, "").strip() for point in points] for role, title in read.items()}

    crs = map_crs(chart, given) or DEGREES
    lat, lon = to_lat_lon(crs, [point.rings[0][0][:2] for point in points]).T
    if crs not in (DEGREES, given.get("crs")):
        warn(f"converted {crs} to WGS 84, which is off by metres for some datums; heights are kept, as metres")
    position = {"lat": lat, "lon": lon} | ({"z": heights} if heights else {})
    # With an exponent, no number can be mistaken for one with a thousands mark.
    texts |= {role: [f"{number:.16e}" for number in numbers] for role, numbers in position.items()}
    columns = find_columns(["lat", "lon"], {}) | columns
    unread = [quoted(title) for title in filled if title not in read.values()]
    data = read_tables([Table("the properties", columns, [point.place for point in points], texts, unread)], given)
    return data._replace(fields=data.fields | {"altitude_frame": altitude_frame(frame, given)}) if frame else data


def map_crs(chart: Map, given: Given) -> str | None:
    """A GeoJSON that names no system is in that of `crs`, if its numbers cannot be degrees."""
    northings = (abs(corner[1]) for shape in chart.shapes for ring in shape.rings for corner in ring)
    return chart.crs or (given["crs"] if "crs" in given and max(northings, default=0) > 90 else None)


def _points(shapes: list[Shape], ignored: Counter[str]) -> list[Shape]:
    """Return the points of a map or, if it has none, the corners of its lines as points."""
    kinds = Counter(shape.kind for shape in shapes)
    kind = "point" if kinds["point"] else "line"
    count = kinds.pop(kind, 0)
    others = listed(tallied(kinds + ignored))
    if not count:
        raise InputError(f"the file holds no points{others and f', only {others}'}; mark each target with a point")
    points = within_limit(
        shape._replace(rings=[[position]]) for shape in shapes if shape.kind == kind for position in shape.rings[0]
    )
    if kind == "line":
        warn(f"the file holds no points, so the {len(points):,} corners of {counted(count, 'line')} are the targets")
    if others:
        advice = "; polygons are zones only if `keep_out` or `keep_in` names their file" if kinds["polygon"] else ""
        warn(f"ignored {others}{advice}")
    return points


def _heights(points: list[Shape], has_rival: bool) -> tuple[list[float], str | None]:
    """Return the altitudes in the coordinates, if they count, and their frame. A rival is a property for them."""
    modes = {point.mode for point in points if point.mode}
    frames = {_FRAMES.get(mode) for mode in modes}
    if len(frames) > 1 or not modes <= _FRAMES.keys():
        raise InputError(
            f"the altitudes are {listed(map(quoted, sorted(modes)))}, which dvop cannot bring to one level; "
            "make all absolute, or all relativeToGround"
        )
    heights = [height for point in points for height in point.rings[0][0][2:]]
    is_clamped = frames == {None}
    if is_clamped and any(heights):
        warn("the placemarks are clamped to the ground, so the altitudes in their coordinates are ignored")
    if is_clamped or not heights or (has_rival and not any(heights)):  # many programs write 0 for no altitude
        return [], None
    if len(heights) < len(points):
        places = {len(point.rings[0][0]): point.place for point in reversed(points)}
        raise InputError(f"a point of {places[2]} has no altitude, but one of {places[3]} has; give all one, or none")
    return heights, next(iter(frames), None)
