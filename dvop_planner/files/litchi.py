"""What the further columns of a Litchi table mean: stays are holds, and whatever else changes the flight is named."""

import re
from collections import Counter

from dvop_lib.model.errors import InputError
from dvop_planner.files.columns import Column, Titles
from dvop_planner.files.numerals import Cell, read_numbers
from dvop_planner.files.tables import Table
from dvop_planner.model.text import listed, quoted, tallied, warn

_TITLES = re.compile(r"action(type|param)\d+|altitudemode|curvesize|speed|photo_(time|dist)interval")
_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
_NO_ACTION = -1
_STAY = 0
_FRAMES = {0: "home", 1: "terrain"}
_SHARP_TURN = 0.7  # the curve size, in metres or feet, that Litchi writes for no curve is less


def own_columns(header: list[str]) -> dict[str, int]:
    """Return the place of each of Litchi's columns by its title without the unit, or none for another table."""
    titles = [title.lower().partition("(")[0].strip() for title in header]
    if not {"actiontype1", "actionparam1"} <= set(titles):
        return {}
    return {title: place for place, title in enumerate(titles) if _TITLES.fullmatch(title)}


def completed(table: Table, texts: dict[str, list[str]], assigned: Titles) -> Table:
    """Return the table with the holds, the altitude frame and the speed that Litchi's columns give."""
    numbers = {title: _numbers(table, title, cells) for title, cells in texts.items()}
    lost = Counter[str]()
    stays = [0.0] * len(table.places)  # in milliseconds
    for title in filter(lambda title: title.startswith("actiontype"), numbers):
        parameters = numbers.get(title.replace("type", "param"), [None] * len(stays))
        for row, (action, parameter) in enumerate(zip(numbers[title], parameters, strict=True)):
            if action == _STAY:
                stays[row] += parameter or 0
            lost["camera or heading action"] += action not in (None, _NO_ACTION, _STAY)
    lost["curved turn"] = sum((size or 0) > _SHARP_TURN for size in numbers.get("curvesize", []))
    intervals = [number for title in numbers if title.startswith("photo") for number in numbers[title]]
    lost["photo interval"] = sum((interval or 0) > 0 for interval in intervals)
    if "hold" in table.columns or "hold" in assigned:
        lost["stay"] = sum(map(bool, stays))
    elif any(stays):
        holds = [f"{stay:.0f}" if stay else "" for stay in stays]
        table = table._replace(
            columns=table.columns | {"hold": Column(-1, "stay", "ms")}, texts=table.texts | {"hold": holds}
        )
    if others := listed(tallied(lost)):
        warn(f"ignored {others}; a mission exported from the plan will lack them")
    warn("a Litchi table does not say how its flight ends, nor whether it stops at each waypoint; `hold` makes it stop")
    speeds = [speed for speed in numbers.get("speed", []) if speed and speed > 0]
    return table._replace(
        frame=_frame(table, numbers.get("altitudemode", [])),
        speed=min(speeds, default=None),
        is_survey=bool(lost["photo interval"]),
    )


def _numbers(table: Table, title: str, texts: list[str]) -> list[float | None]:
    """Return None for an empty cell. A spreadsheet may have put a thousands mark into a stay's whole milliseconds."""
    numbers: dict[str, float | None] = dict.fromkeys(["", "-"])
    for place, text in zip(table.places, texts, strict=True):
        if text not in numbers:
            has_thousands = title.startswith("actionparam") and _THOUSANDS.fullmatch(text)
            plain = re.sub("[.,]", "", text) if has_thousands else text.replace(",", ".")
            [numbers[text]] = read_numbers([Cell(place, title, plain)])
    return [numbers[text] for text in texts]


def _frame(table: Table, modes: list[float | None]) -> str:
    places = {mode or 0: place for mode, place in zip(modes, table.places, strict=False)}
    if unknown := places.keys() - _FRAMES.keys():
        raise InputError(f"{places[min(unknown)]}: altitudemode {quoted(f'{min(unknown):g}')} is neither 0 nor 1")
    if len(places) > 1:
        raise InputError(
            f"the altitude on {places[0]} is above home, but that on {places[1]} is above the ground, "
            "and dvop knows no terrain; give all rows one altitudemode"
        )
    return _FRAMES[int(min(places, default=0))]
