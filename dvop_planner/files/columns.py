"""What the header of a table says: which column holds what, and in which unit."""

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
_NAMES_AT_A_PINCH = ("label", "id", "target", "point", "waypoint")
_FILLERS = {"coord", "coords", "coordinate", "pos", "position", "p", "local", "gps", "wgs", "wgs84", "84", "enu"}
_FILLERS |= {"agl", "asl", "msl", "amsl", "decimal", *_NAMES_AT_A_PINCH}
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
        """Metres or degrees per unit; None for an unknown unit."""
        return {"": 1.0, **(_DEGREES if role in _COMPASS else _METRES)}.get(self.unit)


def header_likeness(cells: list[str]) -> int:
    """How many roles the cells name; 0 unless two different cells name the horizontal coordinates."""
    found = _candidates(cells)
    for pair in ("x", "y"), ("lat", "lon"):
        if found.keys() >= set(pair) and len({column.place for role in pair for column in found[role]}) > 1:
            return len(found)
    return 0


def find_columns(header: list[str], settled: int = 0) -> dict[str, Column]:
    """The column of each role: x and y, or lat and lon; and z, reward and name where the header has them.

    The first `settled` columns are a position on a map, with which no other column competes.
    """
    found = _candidates(header)
    if settled:
        found = {role: found[role] for role in found.keys() - {"x", "y"}} | _candidates(header[:settled])
    pairs = [pair for pair in (("x", "y"), ("lat", "lon")) if found.keys() >= set(pair)]
    plain = [pair for pair in pairs if all(any(c.scale(role) for c in found[role]) for role in pair)]
    if len(plain) > 1:
        raise InputError("the header has both x, y and lat, lon, so it is unclear which --start is in; remove one pair")
    columns = {role: _choose(role, found[role]) for role in (*(plain or pairs)[0], "z", "reward") if role in found}
    names = sorted(found.get("name", []), key=lambda column: bool(column.unit))
    titles = [" ".join(_words(title)) for title in header]
    names += [Column(titles.index(title), title, "") for title in _NAMES_AT_A_PINCH if title in titles]
    return columns | ({"name": names[0]} if names else {})


def _choose(role: str, candidates: list[Column]) -> Column:
    """A title such as "z error" counts only if there is no plain one, since its other words may be a unit."""
    plain = [column for column in candidates if column.scale(role)]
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
                rest = [word for word in words if word not in titles | _FILLERS | _COMPASS.get(role, set())]
                unit = " ".join(rest).removeprefix("in ")
                found[role].append(Column(place, title, unit))
    return dict(found)


def _words(title: str) -> list[str]:
    title = unicodedata.normalize("NFKC", title[:_LONGEST_TITLE].replace("º", "°"))
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title)  # altitudeFt
    return re.findall(r"[^\W_]+|[°%′]|(?<=[(\[])['\"]", title.casefold())
