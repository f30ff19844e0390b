"""Numbers as people write them, with a decimal point or a decimal comma, and angles in minutes and seconds."""

import re
from typing import NamedTuple

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.files.columns import ROLES
from dvop_planner.model.text import quoted, warn

_GROUPING = {".": ", '’", ",": ". '’"}  # the thousands separators that go with each decimal mark
_NUMERALS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, groups in _GROUPING.items()
}
_ANGLE = re.compile(r"([NSEW+-]?) ?(\d+)(?:[°º: ] ?(\d+)(?:['′’: ] ?(\d+))?)?([.,]\d+)? ?[°º'′’´`\"″”]{0,2} ?([NSEW]?)")
_OTHER_SPELLINGS = {  # of an angle, with the usual one for each
    r"^(\D*\d+) ?(?:deg|[dD˚])": r"\1°",
    r"m( ?[\d.,]+ ?)s": r"'\1",
    r"(?<=\d) ?[m´`]": "'",
    r"[\"″]([.,]\d)": r"\1",
    r"^(\d+)-(\d+)-([\d.,]+ ?[NSEW])$": r"\1 \2 \3",
}
_HEMISPHERES = {"lat": {"N": 1, "S": -1}, "lon": {"E": 1, "W": -1}}
_LONGEST = 100


class Cell(NamedTuple):
    place: str  # such as "line 3"
    role: str
    text: str

    def __str__(self) -> str:
        return f"{self.place}: {self.role} {quoted(self.text)}"


def read_numbers(cells: list[Cell], usual_mark: str = ".") -> list[float]:
    """Read the cells of one file. A cell such as 1,234 takes its meaning from the other cells, or it is refused."""
    readings = [_readings(cell) for cell in cells]
    proven_marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
    possible_marks = list(proven_marks) or [usual_mark]
    mark = possible_marks[0] if len(possible_marks) == 1 else None
    ambiguous = [
        cell
        for cell, reading in zip(cells, readings, strict=True)
        if len(set(reading.values())) > 1 and (mark is None or mark not in cell.text)
    ]
    groups_thousands = mark and any("." in cell.text and "," in cell.text for cell in cells)  # as in 1,234.5
    if ambiguous and not groups_thousands:
        cell = ambiguous[0]
        digits = re.sub("[.,]", "", cell.text)
        mark = "." if "." in cell.text else ","
        is_in_all_coordinates = all(mark in other.text for other in cells if other.role in ("x", "y", "lat", "lon"))
        if proven_marks or not is_in_all_coordinates:
            raise InputError(f"{cell} is ambiguous: write {digits} for thousands, or {cell.text}0 for decimals")
        warn(f"{cell} is read as a number with three decimals, like all the coordinates, and not as {digits}")
    return [reading[mark] if mark in reading else next(iter(reading.values())) for reading in readings]


def values_by_mark(cell: Cell) -> dict[str | None, float]:
    """Return the cell's value under each decimal mark that fits it."""
    text = re.sub(r"\s", " ", cell.text).replace("−", "-")
    if len(text) > _LONGEST:
        return {}
    found: dict[str | None, float] = {
        mark: float(re.sub(f"[{groups}]", "", text).replace(",", "."))
        for mark, groups in _GROUPING.items()
        if _NUMERALS[mark].fullmatch(text)
    }
    return found or (_angle(text, _HEMISPHERES[cell.role]) if cell.role in _HEMISPHERES else {})


def _angle(text: str, signs: dict[str, int]) -> dict[str | None, float]:
    """Read degrees, maybe with minutes and seconds, such as 49°12'03.6"N or S 49 12,06."""
    for spelling, usual in _OTHER_SPELLINGS.items():
        text = re.sub(spelling, usual, text)
    if not (match := _ANGLE.fullmatch(re.sub(" +", " ", text.upper()))):
        return {}
    before, *wholes, fraction, after = match.groups("")
    parts = [float(whole) for whole in wholes if whole]
    parts[-1] += float("0." + fraction[1:])
    sign = (signs | {"": 1, "+": 1, "-": -1}).get(before + after)
    if sign is None or max(parts[1:], default=0) > 60:
        return {}
    return dict.fromkeys(_GROUPING, sign * sum(part / 60**i for i, part in enumerate(parts)))


def _readings(cell: Cell) -> dict[str | None, float]:
    if not (found := values_by_mark(cell)):
        if re.match(r"\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d$", cell.text):
            raise InputError(
                f"{cell} is a date or a time, not a number; format the cell as a number, and type it again"
            )
        if cell.text and cell.role in _HEMISPHERES:
            sides = " or ".join(_HEMISPHERES[cell.role])
            raise InputError(f"{cell} is not a number, nor an angle such as 49°12'03.6\" with {sides}")
        raise InputError(f"{cell} is not a number" if cell.text else f"{cell.place}: {cell.role} is empty")
    check = ROLES[cell.role].check if cell.role in ROLES else values.number
    check(f"{cell.place}: {cell.role}", min(found.values(), key=abs))
    return found
