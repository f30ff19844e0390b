"""Find in the header of a table each column's unit and its role, which is what it holds, such as x or reward."""

import re
import unicodedata
from collections import defaultdict
from typing import NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.words import quoted

_TITLES = {
    "x": {"x", "east", "easting"},
    "y": {"y", "north", "northing"},
    "z": {"z", "alt", "altitude", "height", "elevation", "up"},
    "lat": {"lat", "latitude"},
    "lon": {"lon", "long", "lng", "longitude"},
    "reward": {"reward", "rewards", "score", "scores", "priority"},
    "name": {"name", "names"},
}
_FALLBACK_NAME_TITLES = ("label", "id", "target", "point", "waypoint")
_FILLER_WORDS = {"coord", "coords", "coordinate", "pos", "position", "p", "local", "gps", "wgs", "wgs84", "84", "enu"}
_FILLER_WORDS |= {"agl", "asl", "msl", "amsl", "decimal", *_FALLBACK_NAME_TITLES}
_METRES = {
    word: metres
    for words, metres in {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1000.0,
        "cm centimetre centimetres centimeter centimeters": 0.01,
        "mm millimetre millimetres millimeter millimeters": 0.001,
        "ft foot feet": 0.3048,
    }.items()
    for word in words.split()
}
_DEGREES = dict.fromkeys(["°", "deg", "degree", "degrees", "dd"], 1.0)
_COMPASS = {"lat": {"n", "north"}, "lon": {"e", "east"}}
_LONGEST_TITLE = 200


class Column(NamedTuple):
    place: int
    title: str
    unit: str  # the words of the title besides its role

    def scale(self, role: str) -> float | None:
        """Return the metres or degrees per unit, or None for an unknown unit."""
        units = _DEGREES if role in ("lat", "lon") else _METRES
        return units.get(self.unit) if self.unit else 1.0


def count_header_roles(cells: list[str]) -> int:
    """Count the roles that the cells name. The count is 0 unless two different cells name horizontal coordinates."""
    found = _candidates(cells)
    for pair in _coordinate_pairs(found):
        places = {column.place for role in pair for column in found[role]}
        if len(places) > 1:
            return len(found)
    return 0


def find_columns(header: list[str], position_columns: int = 0) -> dict[str, Column]:
    """Return the column of each role: x and y, or lat and lon; and z, reward and name where the header has them.

    The first `position_columns` columns are a position on a map, with which no other column competes.
    """
    found = _candidates(header)
    if position_columns:
        found = {role: found[role] for role in found.keys() - {"x", "y"}} | _candidates(header[:position_columns])
    pairs = _coordinate_pairs(found)
    convertible_pairs = [pair for pair in pairs if all(_in_known_units(role, found[role]) for role in pair)]
    if len(convertible_pairs) > 1:
        raise InputError("the header has both x, y and lat, lon, so it is unclear which --start is in; remove one pair")
    horizontal = (convertible_pairs or pairs)[0]
    columns = {role: _choose(role, found[role]) for role in (*horizontal, "z", "reward") if role in found}
    names = sorted(found.get("name", []), key=lambda column: bool(column.unit))  # "name" comes before "site name"
    titles = [" ".join(_words(title)) for title in header]
    names += [Column(titles.index(title), title, "") for title in _FALLBACK_NAME_TITLES if title in titles]
    return columns | ({"name": names[0]} if names else {})


def _coordinate_pairs(found: dict[str, list[Column]]) -> list[tuple[str, str]]:
    return [(first, second) for first, second in (("x", "y"), ("lat", "lon")) if first in found and second in found]


def _in_known_units(role: str, candidates: list[Column]) -> list[Column]:
    return [column for column in candidates if column.scale(role)]


def _choose(role: str, candidates: list[Column]) -> Column:
    """A title such as "z error" counts only if there is no plain one, since its other words may be a unit."""
    plain = _in_known_units(role, candidates)
    first, *others = plain or candidates
    if others:
        raise InputError(f"both {quoted(first.title)} and {quoted(others[0].title)} could be {role}; rename one")
    if not plain and role != "reward":
        units = "decimal degrees" if role in _COMPASS else "m, km, cm, mm or ft"
        raise InputError(
            f"the column {quoted(first.title)} looks like {role}, but {quoted(first.unit)} is no unit that dvop "
            f"converts; give it in {units}, or rename it if it is something else"
        )
    return first


def _candidates(cells: list[str]) -> dict[str, list[Column]]:
    found = defaultdict(list)
    for place, title in enumerate(cells):
        words = _words(title)
        for role, titles in _TITLES.items():
            if not titles.isdisjoint(words):
                not_units = titles | _FILLER_WORDS | _COMPASS.get(role, set())
                unit = " ".join(word for word in words if word not in not_units).removeprefix("in ")
                found[role].append(Column(place, title, unit))
    return dict(found)


def _words(title: str) -> list[str]:
    title = unicodedata.normalize("NFKC", title[:_LONGEST_TITLE].replace("º", "°"))
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title)  # splits a title such as altitudeFt
    return re.findall(r"[^\W_]+|[°%′]|(?<=[(\[])['\"]", title.casefold())
