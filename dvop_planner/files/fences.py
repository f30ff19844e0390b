"""The fences of ground stations: those within a mission, and Mission Planner's .poly and .fen files."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.areas import Area, ZoneFile
from dvop_planner.files.maps import Map, Shape
from dvop_planner.files.missions import MOST_ITEMS, Item, Mission
from dvop_planner.files.source import Source
from dvop_planner.files.tables import Given
from dvop_planner.model.geodesy import DEGREES
from dvop_planner.model.text import quoted

_CORNERS = {5001: True, 5002: False}  # whether the command's fence is one to stay in
_CIRCLES = {5003: True, 5004: False}
COMMANDS = (*_CORNERS, *_CIRCLES)
_DEGREES = r"([+-]?\d{1,3}(?:[.,]\d+)?(?:[eE]-\d+)?)"
_ROW = re.compile(rf"{_DEGREES}(?:\s*;\s*|,?\s+|,){_DEGREES}")


class Fence(NamedTuple):
    """A fence as a mission gives it, not yet checked. A circle has a radius, and its centre as its one corner."""

    corners: Any
    is_inclusion: Any
    radius: Any = 0


def listed_fences(items: Iterator[Item]) -> Iterator[Fence]:
    """The first parameter of a fence's item is a circle's radius, or else the number of the polygon's corners."""
    for first in items:
        size = first.parameters[0]
        if first.command in _CIRCLES:
            yield Fence([(first.lat, first.lon)], _CIRCLES[int(first.command)], size)
        else:
            corners = [first, *islice(items, int(size) - 1 if 1 < size < MOST_ITEMS else 0)]
            if len(corners) < size or any(corner.command != first.command for corner in corners):
                raise InputError(f"{first.place}: this fence has fewer corners than the {size:g} that it states")
            yield Fence([(corner.lat, corner.lon) for corner in corners], _CORNERS[int(first.command)])


def checked_fences(fences: Iterable[Fence], ignored: Counter[str]) -> list[Area]:
    """Check each fence, and make an area of it."""
    areas = []
    for number, (corners, is_inclusion, radius) in enumerate(fences, 1):
        place = f"the mission's fence {number}"
        if not any(corners) and not radius:
            ignored["empty fence"] += 1
            continue
        if not values.non_negative(f"{place}: radius", radius) and len(corners) < 3:
            raise InputError(f"{place} has neither a radius nor three corners; complete it, or delete it")
        ring = [values.vector(f"{place}: a corner", corner)[1::-1] for corner in corners]
        fence = place if values.boolean(f"{place}: inclusion", is_inclusion) else ""
        areas.append(Area(place, [ring], DEGREES, fence, radius, has_own_side=True))
    return areas


def mission_areas(mission: Mission, _: Given, file: ZoneFile) -> list[Area]:
    """Return the fences of a mission that is given as a file of zones. Each keeps the side that the mission states."""
    kinds = {"keep_in" if area.fence else "keep_out" for area in mission.fences}
    if not kinds:
        raise InputError("the mission holds no fence")
    if kinds.isdisjoint(file.uses):
        [kind] = kinds
        side = "in" if kind == "keep_in" else "out of"
        raise InputError(f"its fences are all ones to stay {side}, so give it as `{kind}`, or turn them round")
    if file.has_targets:
        return []  # they are the problem's own zones already
    return [
        area._replace(place=f"{file.name}: {area.place}", fence=area.fence and f"{area.fence} of {file.name}")
        for area in mission.fences
    ]


def is_poly(file: Source) -> bool:
    return file.suffix == ".poly" and bool(file.plain_text)


def is_fen(file: Source) -> bool:
    return file.suffix == ".fen" and bool(file.plain_text)


def read_poly(file: Source) -> Map:
    return _polygon(_positions(file))


def read_fen(file: Source) -> Map:
    """The first row is where the vehicle returns to after a breach, and no corner."""
    return _polygon(_positions(file)[1:])


def _positions(file: Source) -> list[list[float]]:
    positions = []
    for number, line in enumerate(file.text.splitlines(), 1):
        if not (row := line.partition("#")[0].strip()):
            continue
        if not (numbers := _ROW.fullmatch(row)):
            raise InputError(f"line {number}: {quoted(row)} is not a latitude and a longitude, as in 49.2 16.4")
        lat, lon = (float(text.replace(",", ".")) for text in numbers.groups())
        positions.append([lon, lat])
    return positions


def _polygon(corners: list[list[float]]) -> Map:
    if len(corners) < 3:
        raise InputError("the file holds fewer than the three corners of a polygon")
    return Map([Shape("polygon", "its rows", [corners], {})], Counter())
