"""What the properties of a map's feature say of a zone: its name, its radius or width, and its heights.

Programs and people title these in many ways. A property that seems to give an extent is either read or refused.
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.areas import Level
from dvop_planner.files.columns import METRES, title_words
from dvop_planner.files.numerals import Cell, values_by_mark
from dvop_planner.model.text import quoted


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNITS = METRES | {"'": 0.3048} | dict.fromkeys(["nm", "nmi"], 1852.0)
_UNITS |= dict.fromkeys(["mi", "mile", "miles"], 1609.344) | dict.fromkeys(["yd", "yard", "yards"], 0.9144)
_RADII = _words("radius mradius rad r rayon raio radio raggio straal radie poloměr polomer promień buffer")
_SHARES = {  # of a size that lies between the centre and the edge
    "point": dict.fromkeys(_RADII, 1.0) | dict.fromkeys(["diameter", "diam", "durchmesser"], 0.5),
    "line": dict.fromkeys(_RADII, 1.0) | dict.fromkeys(["width", "breite"], 0.5),
    "polygon": {},
}
_FILLERS = _words(
    "in of zone circle safety safe exclusion no fly nofly nfz keep out keepout keepin fence geofence protection "
    "corridor distance dist size value extent options properties geometry horizontal projection"
)
_UNIT_WORDS = _words("unit units uom")
_LOOKS = _words("marker stroke icon font label fill symbol border outline")
_LENGTHS = _words("length distance dist")  # which on a line are measured along it
_OTHER_SIZES = _words(
    "width size extent range diameter semi axis proximity clearance margin span dia radii buff standoff setback "
    "separation keepout exclusion abstand umkreis"
)
_PARTS_OF_SIZES = re.compile("radius|diamet|buffer")  # in a title without spaces, such as "zoneradius"
_GEOMETRY_WORDS = _words("wkt geom polygon coordinates bounds")
_ROUND_SHAPES = _words("circle ellipse rectangle sector cylinder")
_SIZE_IN_PROSE = re.compile(
    r"""(?<!border-)(radius|diameter|buffer|buff_dist|stand-?off|setback|umkreis|\brayon)\D{0,60}\d
    | \d\s?[a-z]{1,10}\s(radius|diameter|buffer|stand-?off|setback|umkreis)
    | \b(within|keep|stay)\b\D{0,30}\d[\d.,]{0,9}\s?(m|km|ft|nm|feet|met(er|re)s)\b
    | \br\s?=\s?\d
    | POLYGON\s*\(""",
    re.IGNORECASE | re.VERBOSE,
)
_HTML_TAG = re.compile(r"</?[a-zA-Z][^<>]*>")
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*(\D*)", re.DOTALL)
_HEIGHT_WORDS = _words("lower upper floor ceiling height alt altitude agl")
_BOTTOM_FILLERS = _words("layer limit geometry value vertical alt altitude height")
_REFERENCE_WORDS = _words("reference ref datum")
_FRAMES = {"agl": "terrain", "amsl": "sea", "msl": "sea", "asl": "sea"}
_NAME_TITLES = ("name", "name text", "title", "zone name", "label", "designator", "identifier")
_LONGEST_TEXT = 2_000
_DEEPEST = 4


class Property(NamedTuple):
    title: str
    words: frozenset[str]
    text: str

    def __str__(self) -> str:
        return f"{quoted(self.title)} is {quoted(self.text)}"


def flattened(members: Mapping[str, Any]) -> list[Property]:
    """Return the properties that are not empty. A nested one has the titles on the way to it, as in "extent radius"."""
    return [Property(title, _title_words(title), text) for title, text in _leaves("", members, 0) if text]


def zone_name(properties: list[Property]) -> str:
    by_title = {entry.title.lower().replace("_", " "): entry.text for entry in reversed(properties)}
    return next((by_title[title] for title in _NAME_TITLES if title in by_title), "")


def radius_of(kind: str, properties: list[Property], is_on_earth: bool) -> float:
    """Return the metres from a point or a line to the edge of its zone, or 0 if no property gives them."""
    shares = _SHARES[kind]
    sizes = [entry for entry in properties if _is_size(entry, kind) and entry.words.isdisjoint(_UNIT_WORDS)]
    radii = [_metres(size, kind, properties, is_on_earth) * shares[min(size.words & shares.keys())] for size in sizes]
    if radii and max(radii) > 1.01 * min(radii):
        raise InputError(f"its sizes disagree: {' and '.join(map(str, sizes[:3]))}; keep one")
    return max(radii, default=0)


def plain_radius(properties: list[Property]) -> Property | None:
    """Return a property that is titled as a circle's size, and not as that of something else, such as a turn."""
    known = {*_SHARES["point"], *_FILLERS, *_UNITS}
    sizes = (entry for entry in properties if _is_size(entry, "point") and entry.words <= known)
    return next((entry for entry in sizes if re.search("[1-9]", entry.text)), None)


def sign_of_an_extent(kind: str, properties: list[Property]) -> Property | None:
    """Return a property that suggests that a feature without a radius is more than a point or a line."""
    sizes = _OTHER_SIZES | _RADII - {"r", "radio"}
    if kind != "line":
        sizes |= _LENGTHS
    for entry in properties:
        if not entry.words.isdisjoint(_LOOKS):
            continue
        is_a_size = not entry.words.isdisjoint(sizes)
        is_a_size |= bool(_PARTS_OF_SIZES.search(entry.title.lower()))
        is_a_shape = entry.text.lower() in _ROUND_SHAPES and not entry.words.isdisjoint(["shape", "type", "subtype"])
        is_a_geometry = not entry.words.isdisjoint(_GEOMETRY_WORDS) and entry.text.count(",") > 2
        if (is_a_size and re.search("[1-9]", entry.text)) or is_a_shape or is_a_geometry:
            return entry
        if _SIZE_IN_PROSE.search(entry.text):
            return entry
    return None


def margin_of(properties: list[Property]) -> Property | None:
    """Return a property that seems to ask for a margin round a polygon."""
    margins = (entry for entry in properties if not entry.words.isdisjoint(["buffer", "clearance", "margin"]))
    return next((entry for entry in margins if re.search("[1-9]", entry.text)), None)


def has_heights(properties: list[Property]) -> bool:
    return any(not entry.words.isdisjoint(_HEIGHT_WORDS) for entry in properties)


def bottom_of(properties: list[Property]) -> Level | None:
    """Return the lower limit, if there is just one and both its unit and the level that it counts from are stated."""
    lower = [entry for entry in properties if not entry.words.isdisjoint(["lower", "floor"])]
    known = {"lower", "floor", *_BOTTOM_FILLERS, *_UNITS, *_FRAMES}
    limits = [entry for entry in lower if entry.words <= known]
    if len(limits) != 1 or not (parts := re.fullmatch(r"(\d{1,5}(?:\.\d{1,2})?)\s*(\D*)", limits[0].text)):
        return None
    said = {*limits[0].words, *title_words(parts[2])}
    for entry in properties:
        describes_it = entry in lower and not entry.words.isdisjoint(_REFERENCE_WORDS | _UNIT_WORDS)
        if describes_it or ("uom" in entry.words and entry.words <= {"uom", "dimensions", *_BOTTOM_FILLERS}):
            said.update(title_words(entry.text))
    scales = {METRES[word] for word in said if word in METRES}
    frames = {_FRAMES[word] for word in said if word in _FRAMES}
    if "layer" in said and not any("uom" in entry.words for entry in properties):
        scales = scales or {1.0}  # the default of ED-318
    return Level(float(parts[1]) * scales.pop(), frames.pop()) if len(scales) == len(frames) == 1 else None


def _leaves(title: str, value: Any, depth: int) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and depth < _DEEPEST:
        for name, member in value.items():
            yield from _leaves(f"{title} {name}".lstrip(), member, depth + 1)
    elif isinstance(value, list) and value and isinstance(value[0], dict) and depth < _DEEPEST:
        for member in value:
            yield from _leaves(title, member, depth + 1)
    elif value is not None:
        text = str(value)
        if "<" in text and title.lower().replace("_", " ") not in _NAME_TITLES:  # programs put tables in descriptions
            text = " ".join(_HTML_TAG.sub(" ", text).split())
        yield title, text.strip()[:_LONGEST_TEXT]


@lru_cache(maxsize=4096)
def _title_words(title: str) -> frozenset[str]:
    return frozenset(title_words(title))


def _is_size(entry: Property, kind: str) -> bool:
    own = entry.words & _SHARES[kind].keys()
    is_vague = own <= {"r", "rad", "radio"}  # such a word counts only beside a unit, or alone before a number
    if is_vague and not (entry.words <= {*own, *_UNITS} and entry.text[0].isdigit()):
        return False
    return bool(own) and entry.words.isdisjoint(_LOOKS)


def _metres(size: Property, kind: str, properties: list[Property], is_on_earth: bool) -> float:
    """The unit may stand in the title, after the number, or in a property of its own. Without one it is the metre."""
    if not (parts := _NUMBER_AND_UNIT.fullmatch(size.text)):
        raise InputError(f"{size}, which is not a number")
    units = [size.words - _SHARES[kind].keys() - _FILLERS, frozenset(title_words(parts[2]) or parts[2].split())]
    unit_properties = [entry for entry in properties if not entry.words.isdisjoint(_UNIT_WORDS)]
    units += [_title_words(entry.text) for entry in unit_properties if entry.words & size.words & _SHARES[kind].keys()]
    if not any(units) and size.title != "extent radius":  # which is in metres by ED-318
        units = [_title_words(entry.text) for entry in unit_properties if entry.words <= _UNIT_WORDS]
        if any(_scale(unit) != 1 for unit in units) and has_heights(properties):
            raise InputError(f"{size}, and the unit may be that of its heights alone; title it as in radius_m")
    scales = {_scale(unit) for unit in units if unit} or {1.0}
    if len(scales) > 1 or not (scale := scales.pop()):
        said = " and ".join(quoted(" ".join(sorted(unit))) for unit in units if unit)
        raise InputError(f"{size}, in {said}; give it one unit of m, km, ft, yd, mi or NM, as in radius_m")
    metres = values.positive(size.title, _number(size, parts[1]) * scale)
    if is_on_earth and metres < 1 and not any(units):
        raise InputError(f"{size}, which may be in km or in degrees; give its unit, as in radius_m or radius_km")
    return metres


def _number(size: Property, text: str) -> float:
    """A point is a decimal mark, as programs write it. A comma is one too, unless it may mark thousands."""
    readings = values_by_mark(Cell(size.title, "size", text))
    if not readings or ("," in text and len(set(readings.values())) > 1):
        raise InputError(f"{size}, which is not plainly a number; write it as in 1500 or 1.5")
    return readings.get(".") or next(iter(readings.values()))


def _scale(unit: frozenset[str]) -> float | None:
    """Return the metres in a unit, or None for one that is unknown."""
    if "nautical" in unit and unit <= {"nautical", "mile", "miles"}:
        return _UNITS["nm"]
    return _UNITS.get(min(unit)) if len(unit) == 1 else None
