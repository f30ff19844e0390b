"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
from typing import NamedTuple

from dvop_lib.model import values
from dvop_lib.model.errors import InputError
from dvop_planner.words import quoted, warn

_GROUPING = {".": ", '’", ",": ". '’"}  # by decimal mark
_NUMERALS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, groups in _GROUPING.items()
}
_LONGEST = 100


class Cell(NamedTuple):
    place: str  # such as "line 3"
    role: str
    text: str

    def __str__(self) -> str:
        return f"{self.place}: {self.role} {quoted(self.text)}"


def read_numbers(cells: list[Cell], usual_mark: str = ".") -> list[float]:
    """The numbers in the cells of one file. The others decide what a cell such as 1,234 means, or it is refused."""
    readings = [_readings(cell) for cell in cells]
    shown = {next(iter(reading)) for reading in readings if len(reading) == 1}
    mark = next(iter(shown)) if len(shown) == 1 else None if shown else usual_mark
    unsure = [
        cell
        for cell, reading in zip(cells, readings, strict=True)
        if len(set(reading.values())) > 1 and (mark is None or mark not in cell.text)
    ]
    if unsure and not (mark and any("." in cell.text and "," in cell.text for cell in cells)):  # as in 1,234.5
        cell, plain = unsure[0], re.sub("[.,]", "", unsure[0].text)
        mark = "." if "." in cell.text else ","
        if shown or not all(mark in other.text for other in cells if other.role in ("x", "y", "lat", "lon")):
            raise InputError(f"{cell} is ambiguous: write {plain} for thousands, or {cell.text}0 for decimals")
        warn(f"{cell} is read as a number with three decimals, like all the coordinates, and not as {plain}")
    return [reading[mark] if mark in reading else next(iter(reading.values())) for reading in readings]


def _readings(cell: Cell) -> dict[str | None, float]:
    """The cell's value under each decimal mark that fits it."""
    text = re.sub(r"\s", " ", cell.text).replace("−", "-")
    if cell.role in ("lat", "lon"):
        text = text.removesuffix("°")
    found: dict[str | None, float] = {
        mark: float(re.sub(f"[{groups}]", "", text).replace(",", "."))
        for mark, groups in _GROUPING.items()
        if len(cell.text) <= _LONGEST and _NUMERALS[mark].fullmatch(text)
    }
    if not found:
        raise InputError(f"{cell} is not a number" if text else f"{cell.place}: {cell.role} is empty")
    check = values.non_negative if cell.role == "reward" else values.number
    check(f"{cell.place}: {cell.role}", min(found.values(), key=abs), 1e100 if cell.role == "reward" else 1e9)
    return found
