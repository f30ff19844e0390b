"""The zones of a map: its polygons, its points with a radius, and its lines that are closed or have a width."""

from collections import Counter

import numpy as np

from dvop_lib.model.errors import InputError
from dvop_planner.files import zone_properties
from dvop_planner.files.areas import Area, ZoneFile
from dvop_planner.files.maps import Map, Shape, with_name
from dvop_planner.files.shapes import map_crs
from dvop_planner.files.tables import Given
from dvop_planner.files.zone_properties import Property
from dvop_planner.model.geodesy import DEGREES
from dvop_planner.model.text import counted, listed, tallied, warn

_SMALLEST_SPREAD = 0.1  # zones that span less are in degrees, and not in metres
_UNREADABLE = ("empty polygon", "empty line", "model")
_MAY_HIDE_ZONES = ("network link", "overlay")
_NO_WIDTH = "is open and has no width; close it, give it a property such as width_m, or delete it"


def read_areas(chart: Map, given: Given, file: ZoneFile) -> list[Area]:
    """Return every zone of the map, or refuse it. Only what has no extent is passed over."""
    if hidden := tallied({noun: chart.ignored[noun] for noun in _MAY_HIDE_ZONES}):
        raise InputError(f"the file has {listed(hidden)}, which dvop cannot read; save only the zones' own shapes")
    if file.has_targets:
        _refuse_circles_among_targets(chart)
    crs = map_crs(chart, given) or (DEGREES if file.is_on_earth else None)
    areas = []
    passed_over = Counter[str]()
    margins = []
    with_polygons = {shape.place for shape in chart.shapes if shape.kind == "polygon"}
    for shape in chart.shapes:
        properties = zone_properties.flattened(shape.members)
        name = zone_properties.zone_name(properties)
        place = with_name(shape.place, name)
        try:
            found = _areas(shape, properties, file, is_label=shape.place in with_polygons)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if not found:
            passed_over[shape.kind] += 1
            continue
        if not found[0].radius and (margin := zone_properties.margin_of(properties)):
            margins.append(f"{place}, whose {margin}")
        has_heights = zone_properties.has_heights(properties) or any(shape.rings[0][0][2:])
        bottom = zone_properties.bottom_of(properties) if has_heights else None
        for area in found:
            area = area._replace(place=f"{file.name}: the {area.place} of {place}", crs=crs, name=name)
            areas.append(area._replace(has_heights=has_heights, bottom=bottom))

    unused = listed(tallied(passed_over + chart.ignored))
    if not areas:
        raise InputError(f"the file holds no polygons{unused and f', only {unused}'}; draw each zone as a polygon")
    if unused and not file.has_targets:
        warn(f"{file.name}: ignored {unused}; a zone is a polygon, a point with a radius, or a line with a width")
    if margins:
        others = f", like {counted(len(margins) - 1, 'other')}" if margins[1:] else ""
        warn(f"{file.name}: {margins[0]}, is taken as it is drawn{others}; only `clearance` widens a polygon")
    if crs is None:
        _check_metres(areas, file)
    return areas


def _refuse_circles_among_targets(chart: Map) -> None:
    """A radius that every point has is a column of the targets. One that only some have may mark those as zones."""
    points = [(shape, zone_properties.flattened(shape.members)) for shape in chart.shapes if shape.kind == "point"]
    radii = [zone_properties.plain_radius(properties) for _, properties in points]
    if all(radii):
        return
    for (shape, properties), radius in zip(points, radii, strict=True):
        if radius:
            raise InputError(
                f"{with_name(shape.place, zone_properties.zone_name(properties))} may be a target or a zone, since "
                f"{radius}; move the circles to a file of their own, or remove that property from the targets"
            )


def _areas(shape: Shape, properties: list[Property], file: ZoneFile, is_label: bool) -> list[Area]:
    """Return the areas of one shape, each with the noun for it as its place. A polygon's own point only labels it."""
    if shape.kind == "polygon":
        return [Area("polygon", shape.rings, None)]
    if shape.kind in _UNREADABLE:
        raise InputError(f"its {shape.kind} has no outline that dvop can read; draw it as a polygon, or delete it")
    if shape.is_flight or (shape.kind == "point" and file.has_targets):
        return []
    if shape.kind == "line":
        return _line_areas(shape, properties, file)
    radius = zone_properties.radius_of("point", properties, file.is_on_earth) if shape.rings else 0
    if not radius and shape.kind.endswith("circle"):
        raise InputError("its extent is no circle with a centre and a radius; draw it as a polygon")
    if not radius and not is_label and (sign := zone_properties.sign_of_an_extent("point", properties)):
        raise InputError(
            f"it seems to have an extent, since {sign}, but dvop cannot read that; "
            "draw it as a polygon, or as a point with a property such as radius_m"
        )
    return [Area("circle", [[centre]], None, radius=radius) for centre in shape.rings[0]] if radius else []


def _line_areas(shape: Shape, properties: list[Property], file: ZoneFile) -> list[Area]:
    """A closed line is the outline of a zone. An open one beside the targets is a route, unless it has a width."""
    [line] = shape.rings
    areas = []
    if radius := zone_properties.radius_of("line", properties, file.is_on_earth):
        areas.append(Area("line", [line], None, radius=radius))
    if len(line) > 3 and line[0][:2] == line[-1][:2]:
        areas.append(Area("closed line", [line], None))
    if areas or (file.has_targets and not zone_properties.sign_of_an_extent("line", properties)):
        return areas
    return [Area("line", [line], None, fault=_NO_WIDTH)]


def _check_metres(areas: list[Area], file: ZoneFile) -> None:
    corners = [corner[:2] for area in areas if not area.is_circle for ring in area.rings for corner in ring]
    if corners and np.ptp(corners, axis=0).max() < _SMALLEST_SPREAD:
        raise InputError("the zones look like degrees, but the targets are in metres; place them with `crs`")
    warn(f"{file.name}: the targets are in metres, so the coordinates of its zones are read as x and y in metres too")
