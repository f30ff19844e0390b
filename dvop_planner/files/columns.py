"""Find in the header of a table each column's unit and its role, which is what it holds, such as x or reward."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dvop_lib.model.errors import InputError
from dvop_planner.model.columns import COLUMNS
from dvop_planner.model.text import UNIT_SYMBOLS, listed, quoted, warn

ROLES = {column.role: column for column in COLUMNS.values()}  # the problem's per-target columns; the others are axes

_AXES = {"x": "metres", "y": "metres", "z": "metres", "ground": "metres", "lat": "degrees", "lon": "degrees"}
_QUANTITIES = _AXES | {role: column.quantity for role, column in ROLES.items()}
_TITLES = {
    "x": {"x", "east", "easting"},
    "y": {"y", "north", "northing"},
    "z": {"z", "alt", "altitude", "height", "elevation", "up", "agl"},
    "ground": {"ground", "terrain", "gnd", "dem", "dtm"},
    "lat": {"lat", "latitude"},
    "lon": {"lon", "long", "lng", "longitude"},
    **{role: set(column.titles) for role, column in ROLES.items()},
}
_FALLBACK_NAME_TITLES = ("label", "id", "target", "point", "waypoint")
_FILLER_WORDS = {"coord", "coords", "coordinate", "pos", "position", "p", "local", "gps", "wgs", "wgs84", "84", "enu"}
_FILLER_WORDS |= {"asl", "msl", "amsl", "decimal", *_FALLBACK_NAME_TITLES}
METRES = {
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
_UNITS: dict[str, dict[str, float]] = {
    "metres": METRES,
    "degrees": _DEGREES,
    "seconds": _SECONDS,
    "boolean": {},
    "number": METRES,  # which is not converted, but a length in its title does not make it another column
    "text": METRES,  # likewise
}
_QUANTITY_FILLERS = {"seconds": {"time", "duration"}, "boolean": {"is"}}
_ROLE_FILLERS = {"lat": {"n", "north"}, "lon": {"e", "east"}}
_ROLE_FILLERS["ground"] = {"z", "alt", "altitude", "height", "elevation", "elev", "ele", "level", "above", "sea"}
_ABOVE_THE_GROUND = re.compile(  # the spellings of "agl", among the words of a title
    r"\b(a g l|hag|h a g|ground clearance|terrain clearance|über grund|ü grund|ueber grund|(ground|terrain) rel(ative)?"
    r"|(above|abv|over|from|off|rel|relative)( ?to)? ?(the )?(ground|gnd|grnd|terrain|surface|sfc|dem|dtm)( ?level)?)\b"
)
_JOINED_TO_AGL = re.compile(
    r"\b(alt|altitude|height|hgt|h|z|m|ft)?(agl|above(?:ground|terrain)(?:level)?)(alt|altitude|height|m|ft)?\b"
)
_AGL_FILLERS = {"h", "ht", "hgt", "flight", "flying", "drone", "uav", "rel", "relative"}
_LONGEST_TITLE = 200
_PAIRS = ("x", "y"), ("lat", "lon")

Titles = Mapping[str, str]  # which the user assigns to roles; an empty one leaves its role without a column


class Column(NamedTuple):
    """A column of a file, as its header describes it."""

    place: int
    title: str
    unit: str  # the words of the title besides its role

    @property
    def is_above_ground(self) -> bool:
        return "agl" in title_words(self.title)

    def scale(self, role: str) -> float | None:
        """Return the metres, degrees or seconds per unit, or None for an unknown unit."""
        return _UNITS[_QUANTITIES[role]].get(self.unit) if self.unit else 1.0


def unit_symbol(role: str) -> str:
    """Return "m" or "s" for a role whose numbers are converted to that unit, and "" for any other."""
    return UNIT_SYMBOLS.get(_QUANTITIES[role], "")


def unit_scale(role: str, word: str) -> float | None:
    """Return the metres or seconds in a unit, or None if the role has no such unit."""
    return _UNITS[_QUANTITIES[role]].get(word.lower())


def names_a_unit(text: str) -> bool:
    return any(word in METRES | _DEGREES | _SECONDS or word == "agl" for word in title_words(text))


def names_the_ground(title: str) -> bool:
    return bool(_in_known_units("ground", _candidates([title], {}).get("ground", [])))


def checked_titles(assigned: Any) -> Titles:
    """Take a dictionary, or text such as "lat=Breite,lon=Länge"."""
    if isinstance(assigned, str):
        assigned = _parsed_titles(assigned)
    if not isinstance(assigned, Mapping) or not all(isinstance(title, str | None) for title in assigned.values()):
        raise InputError("columns must give each role one title, as in lat=Breite,lon=Länge")
    if unknown := [role for role in assigned if role not in _TITLES]:
        raise InputError(f"columns has no role {quoted(str(unknown[0]))}; the roles are {', '.join(_TITLES)}")
    return {role: (title or "").strip() for role, title in assigned.items()}


def _parsed_titles(text: str) -> Titles | None:
    """Return None if an entry lacks its equals sign, or repeats a role."""
    entries = [entry.partition("=") for entry in re.split(r",(?=\s*\w+\s*=)", text)]
    roles = {role for role, _, _ in entries}
    if len(roles) < len(entries) or not all(sign for _, sign, _ in entries):
        return None
    return {role.strip(): title for role, _, title in entries}


def count_header_roles(cells: list[str], assigned: Titles) -> int:
    """Count the roles that the cells name. The count is 0 unless two different cells name horizontal coordinates."""
    found = _candidates(cells, assigned)
    for pair in _coordinate_pairs(found):
        places = {column.place for role in pair for column in found[role]}
        if len(places) > 1:
            return len(found)
    return 0


def find_columns(
    header: list[str], assigned: Titles, has_position: bool = False, units: Sequence[str] = ()
) -> dict[str, Column]:
    """Return the column of each role that the header has. A map `has_position`, and takes none from a column.

    `units` is the row of units under the header, if there is one.
    """
    found = _candidates(header, assigned, units)
    _check_assigned(header, assigned, found, has_position)
    horizontal = () if has_position else _choose_pair(found)
    in_every_row = [role for role, column in ROLES.items() if not column.is_optional]
    columns = {role: _choose(role, found[role]) for role in (*horizontal, "z", *in_every_row) if role in found}
    grounds = _in_known_units("ground", found.get("ground", []))
    if grounds and "z" in columns and (columns["z"].is_above_ground or "ground" in assigned):
        columns["ground"] = _choose("ground", grounds)
    for role in ROLES:
        plain = _in_known_units(role, found.get(role, []))  # a title such as "tools required" means something else
        if plain and role not in (*in_every_row, "name"):
            columns[role] = plain[0]
    if names := _name_columns(header, assigned, found):
        columns["name"] = names[0]
    return columns


def _check_assigned(header: list[str], assigned: Titles, found: dict[str, list[Column]], has_position: bool) -> None:
    for role, title in assigned.items():
        if not title:
            continue
        if has_position and any(role in pair for pair in _PAIRS):
            raise InputError(f"a map gives the positions itself, so `columns` cannot assign {role}")
        if role not in found:
            raise InputError(f"no column is titled {quoted(title)}; found {listed(map(quoted, header)) or 'none'}")
        seems_to_have_a_unit = re.search(r"[(\[]", title)
        if unit_symbol(role) and seems_to_have_a_unit and not found[role][0].unit:
            warn(f"{quoted(title)} has no unit that dvop converts, so it is read as {unit_symbol(role)}")


def _choose_pair(found: dict[str, list[Column]]) -> tuple[str, ...]:
    """Return the roles of the horizontal coordinates: x and y, or lat and lon."""
    pairs = _coordinate_pairs(found)
    convertible_pairs = [pair for pair in pairs if all(_in_known_units(role, found[role]) for role in pair)]
    if len(convertible_pairs) > 1:
        raise InputError("the header has both x, y and lat, lon; choose the pair that `start` is in with `columns`")
    return (convertible_pairs or pairs)[0]


def _name_columns(header: list[str], assigned: Titles, found: dict[str, list[Column]]) -> list[Column]:
    """Return the columns that could name the targets, the best first: "name", then "site name", then "id"."""
    names = sorted(found.get("name", []), key=lambda column: bool(column.unit))
    titles = [] if "name" in assigned else [" ".join(title_words(title)) for title in header]
    places = [titles.index(title) for title in _FALLBACK_NAME_TITLES if title in titles]
    return names + [Column(place, header[place], "") for place in places]


def _coordinate_pairs(found: dict[str, list[Column]]) -> list[tuple[str, ...]]:
    return [pair for pair in _PAIRS if all(role in found for role in pair)]


def _in_known_units(role: str, candidates: list[Column]) -> list[Column]:
    return [column for column in candidates if column.scale(role)]


def _choose(role: str, candidates: list[Column]) -> Column:
    """A title such as "z error" counts only if there is no plain one, since its other words may be a unit."""
    plain = _in_known_units(role, candidates)
    if role == "z" and any(set(title_words(column.title)) & {"z", "alt", "altitude"} for column in plain):
        plain = [column for column in plain if set(title_words(column.title)) - METRES.keys() != {"agl"}]
    first, *others = plain or candidates
    if others:
        has_heights = role == "z" and first.is_above_ground != others[0].is_above_ground
        advice = ', or add one to the other with `columns="z=TITLE,ground=TITLE"`' if has_heights else ""
        raise InputError(
            f"both {quoted(first.title)} and {quoted(others[0].title)} could be {role}; choose with `columns`{advice}"
        )
    if not plain and _QUANTITIES[role] != "number":
        units = "decimal degrees" if role in ("lat", "lon") else "m, km, cm, mm or ft"
        raise InputError(
            f"the column {quoted(first.title)} looks like {role}, but {quoted(first.unit)} is no unit that dvop "
            f"converts; give it in {units}, or say what it is with `columns`"
        )
    return first


def _candidates(cells: list[str], assigned: Titles, unit_row: Sequence[str] = ()) -> dict[str, list[Column]]:
    """An assigned column has no other role, and an assigned coordinate rules out the other pair."""
    ruled_out: list[str] = []
    for pair, other_pair in _PAIRS, _PAIRS[::-1]:
        if any(assigned.get(role) for role in other_pair):
            ruled_out += pair
    free_roles = [role for role in _TITLES if role not in assigned and role not in ruled_out]
    found = defaultdict(list)
    for place, title in enumerate(cells):
        own_roles = [role for role, wanted in assigned.items() if wanted and _is_titled(title, wanted, cells)]
        if place < len(unit_row) and unit_row[place]:
            title = f"{title} ({unit_row[place].strip('()[]')})"
        words = list(dict.fromkeys(title_words(title)))
        for role in own_roles:
            units = [word for word in words if word in _UNITS[_QUANTITIES[role]]]
            found[role].append(Column(place, title, units[-1] if units else ""))
        for role in [] if own_roles else free_roles:
            if not _TITLES[role].isdisjoint(words):
                not_units = _TITLES[role] | _FILLER_WORDS | _ROLE_FILLERS.get(role, set())
                not_units |= _QUANTITY_FILLERS.get(_QUANTITIES[role], set())
                if role == "z" and "agl" in words:
                    not_units |= _AGL_FILLERS
                unit = " ".join(word for word in words if word not in not_units).removeprefix("in ")
                found[role].append(Column(place, title, unit))
    return dict(found)


def _is_titled(title: str, wanted: str, cells: list[str]) -> bool:
    """Letter case and punctuation count only where they tell two titles apart."""
    return title == wanted or (title_words(title) == title_words(wanted) != [] and wanted not in cells)


def title_words(title: str) -> list[str]:
    """Return the words in lower case, with "agl" for each way of saying "above the ground"."""
    title = unicodedata.normalize("NFKC", title[:_LONGEST_TITLE].replace("º", "°"))
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z]In)(?=[A-Z])", " ", title)  # splits a title such as altitudeFt
    words = " ".join(re.findall(r"[^\W_]+|[°%′]|(?<=[(\[])['\"]", title.casefold()))
    return _JOINED_TO_AGL.sub(r"\1 agl \3", _ABOVE_THE_GROUND.sub("agl", words)).split()
