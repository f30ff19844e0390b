"""Find in the header of a table each column's unit and its role, which is what it holds, such as x or reward."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.model.text import listed, quoted, warn

_TITLES = {
    "x": {"x", "east", "easting"},
    "y": {"y", "north", "northing"},
    "z": {"z", "alt", "altitude", "height", "elevation", "up"},
    "lat": {"lat", "latitude"},
    "lon": {"lon", "long", "lng", "longitude"},
    "reward": {"reward", "rewards", "score", "scores", "priority"},
    "name": {"name", "names"},
    "hold": {"hold", "holds", "dwell"},
    "required": {"required", "mandatory"},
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
_DEGREES = dict.fromkeys(["°", "deg", "degree", "degrees", "dd", "dms"], 1.0)
_SECONDS = dict.fromkeys(["s", "sec", "secs", "seconds"], 1.0) | {"min": 60.0, "minutes": 60.0, "ms": 0.001}
_UNITS = {"lat": _DEGREES, "lon": _DEGREES, "hold": _SECONDS, "required": {}}
_ROLE_FILLERS = {
    "lat": {"n", "north"},
    "lon": {"e", "east"},
    "hold": {"time", "duration"},
    "required": {"is"},
}
_LONGEST_TITLE = 200
_PAIRS = ("x", "y"), ("lat", "lon")

Titles = Mapping[str, str]  # which the user assigns to roles; an empty one leaves its role without a column


class Column(NamedTuple):
    place: int
    title: str
    unit: str  # the words of the title besides its role

    def scale(self, role: str) -> float | None:
        """Return the metres, degrees or seconds per unit, or None for an unknown unit."""
        return _UNITS.get(role, _METRES).get(self.unit) if self.unit else 1.0


def checked_titles(assigned: Any) -> Titles:
    """Take a dictionary, or text such as "lat=Breite,lon=Länge"."""
    if isinstance(assigned, str):
        entries = [entry.partition("=") for entry in re.split(r",(?=\s*\w+\s*=)", assigned)]
        is_sound = all(sign for _, sign, _ in entries) and len({role for role, _, _ in entries}) == len(entries)
        assigned = is_sound and {role.strip(): title for role, _, title in entries}
    if not isinstance(assigned, Mapping) or not all(isinstance(title, str | None) for title in assigned.values()):
        raise InputError("columns must give each role one title, as in lat=Breite,lon=Länge")
    if unknown := [role for role in assigned if role not in _TITLES]:
        raise InputError(f"columns has no role {quoted(str(unknown[0]))}; the roles are {', '.join(_TITLES)}")
    return {role: (title or "").strip() for role, title in assigned.items()}


def count_header_roles(cells: list[str], assigned: Titles) -> int:
    """Count the roles that the cells name. The count is 0 unless two different cells name horizontal coordinates."""
    found = _candidates(cells, assigned)
    for pair in _coordinate_pairs(found):
        places = {column.place for role in pair for column in found[role]}
        if len(places) > 1:
            return len(found)
    return 0


def find_columns(header: list[str], assigned: Titles, has_position: bool = False) -> dict[str, Column]:
    """Return the column of each role that the header has. A map `has_position`, and takes none from a column."""
    found = _candidates(header, assigned)
    for role, title in assigned.items():
        if title and has_position and any(role in pair for pair in _PAIRS):
            raise InputError(f"a map gives the positions itself, so --columns cannot assign {role}")
        if title and role not in found:
            raise InputError(f"no column is titled {quoted(title)}; found {listed(map(quoted, header)) or 'none'}")
        if title and role in (*"xyz", "hold") and not found[role][0].unit and re.search(r"[(\[]", title):
            warn(f"{quoted(title)} has no unit that dvop converts, so it is read as {'s' if role == 'hold' else 'm'}")
    pairs = [()] if has_position else _coordinate_pairs(found)
    convertible_pairs = [pair for pair in pairs if all(_in_known_units(role, found[role]) for role in pair)]
    if len(convertible_pairs) > 1:
        raise InputError("the header has both x, y and lat, lon; choose the pair that --start is in with --columns")
    horizontal = (convertible_pairs or pairs)[0]
    columns = {role: _choose(role, found[role]) for role in (*horizontal, "z", "reward") if role in found}
    for role in "hold", "required":  # a title such as "tools required" means something else
        if plain := _in_known_units(role, found.get(role, [])):
            columns[role] = plain[0]
    names = sorted(found.get("name", []), key=lambda column: bool(column.unit))  # "name" comes before "site name"
    titles = [] if "name" in assigned else [" ".join(_words(title)) for title in header]
    places = [titles.index(title) for title in _FALLBACK_NAME_TITLES if title in titles]
    names += [Column(place, header[place], "") for place in places]
    return columns | ({"name": names[0]} if names else {})


def _coordinate_pairs(found: dict[str, list[Column]]) -> list[tuple[str, ...]]:
    return [pair for pair in _PAIRS if all(role in found for role in pair)]


def _in_known_units(role: str, candidates: list[Column]) -> list[Column]:
    return [column for column in candidates if column.scale(role)]


def _choose(role: str, candidates: list[Column]) -> Column:
    """A title such as "z error" counts only if there is no plain one, since its other words may be a unit."""
    plain = _in_known_units(role, candidates)
    first, *others = plain or candidates
    if others:
        raise InputError(
            f"both {quoted(first.title)} and {quoted(others[0].title)} could be {role}; choose with --columns"
        )
    if not plain and role != "reward":
        units = "decimal degrees" if role in ("lat", "lon") else "m, km, cm, mm or ft"
        raise InputError(
            f"the column {quoted(first.title)} looks like {role}, but {quoted(first.unit)} is no unit that dvop "
            f"converts; give it in {units}, or say what it is with --columns"
        )
    return first


def _candidates(cells: list[str], assigned: Titles) -> dict[str, list[Column]]:
    """An assigned column has no other role, and an assigned coordinate rules out the other pair."""
    ruled_out = {role for pair, other in (_PAIRS, _PAIRS[::-1]) if any(map(assigned.get, other)) for role in pair}
    free_roles = [role for role in _TITLES if role not in assigned and role not in ruled_out]
    found = defaultdict(list)
    for place, title in enumerate(cells):
        words = _words(title)
        own_roles = [role for role, wanted in assigned.items() if wanted and _is_titled(title, wanted, cells)]
        for role in own_roles:
            units = [word for word in words if word in _UNITS.get(role, _METRES)]
            found[role].append(Column(place, title, units[-1] if units else ""))
        for role in [] if own_roles else free_roles:
            if not _TITLES[role].isdisjoint(words):
                not_units = _TITLES[role] | _FILLER_WORDS | _ROLE_FILLERS.get(role, set())
                unit = " ".join(word for word in words if word not in not_units).removeprefix("in ")
                found[role].append(Column(place, title, unit))
    return dict(found)


def _is_titled(title: str, wanted: str, cells: list[str]) -> bool:
    """Letter case and punctuation count only where they tell two titles apart."""
    return title == wanted or (_words(title) == _words(wanted) != [] and wanted not in cells)


def _words(title: str) -> list[str]:
    title = unicodedata.normalize("NFKC", title[:_LONGEST_TITLE].replace("º", "°"))
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title)  # splits a title such as altitudeFt
    return re.findall(r"[^\W_]+|[°%′]|(?<=[(\[])['\"]", title.casefold())
